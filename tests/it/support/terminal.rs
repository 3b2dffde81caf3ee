//! Running a command in a pseudo-terminal, as a person would.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::FromRawFd;
use std::process::Command;
use std::ptr::null_mut;
use std::thread;

/// Other tests' processes may have inherited the terminal, so its closing cannot be waited for.
const END: &str = "<end>";

/// Runs the command with `typed` as its input, and returns all that the screen got.
#[track_caller]
pub fn in_terminal(command: &mut Command, typed: &str, status: i32) -> String {
    let (mut user_side, mut program_side) = open_terminal();
    user_side.write_all(typed.as_bytes()).unwrap();
    // A program stops when nobody reads its terminal. The thread hands its side back, to keep it open.
    let reader = thread::spawn(move || (read_until_end(&mut user_side), user_side));

    let side = || program_side.try_clone().unwrap();
    let outcome = command.stdin(side()).stdout(side()).stderr(side()).status().unwrap();
    program_side.write_all(END.as_bytes()).unwrap();
    let (screen, _user_side) = reader.join().unwrap();
    assert_eq!(outcome.code(), Some(status), "{command:?}\n{screen}");
    screen
}

/// The user's side and the program's.
fn open_terminal() -> (File, File) {
    let mut user_side = 0;
    let mut program_side = 0;
    // SAFETY: the two pointers are valid, the others may be null, and the descriptors are new and ours.
    unsafe {
        assert_eq!(libc::openpty(&mut user_side, &mut program_side, null_mut(), null_mut(), null_mut()), 0);
        (File::from_raw_fd(user_side), File::from_raw_fd(program_side))
    }
}

fn read_until_end(user_side: &mut File) -> String {
    let mut screen = Vec::new();
    while !screen.ends_with(END.as_bytes()) {
        let mut byte = [0];
        user_side.read_exact(&mut byte).unwrap();
        screen.extend(byte);
    }
    String::from_utf8(screen).unwrap()
}
