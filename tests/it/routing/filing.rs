//! Copying and moving files into their categories' folders, and undoing that.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::Duration;

use rand::prelude::*;

use super::sorted;
use crate::support::{Run, Running, assert_has, tree};

const MOVE_AMONG_THE_EXAMPLES: &str = "route --examples sorted --min-confidence 0.3 --move-to sorted inbox";

#[test]
fn a_dry_run_writes_nothing() {
    let scratch = sorted();
    let before = tree(&scratch.path(""));
    scratch.giftr("route --examples sorted --router r --accumulate --move-to sorted --dry-run inbox").ok();
    assert_eq!(tree(&scratch.path("")), before);
}

#[test]
fn copying_twice_makes_one_copy_and_leaves_the_originals() {
    let scratch = sorted();
    let inbox = tree(&scratch.path("inbox"));
    for _ in 0..2 {
        scratch.giftr("route --examples sorted --copy-to copies inbox").ok();
    }
    assert_eq!(tree(&scratch.path("copies")).len(), 3);
    assert_eq!(tree(&scratch.path("inbox")), inbox);
}

#[test]
fn moving_never_overwrites() {
    let scratch = sorted();
    let inbox = tree(&scratch.path("inbox"));
    let mut expected = tree(&scratch.path("sorted"));
    expected.insert("planes/1 (2).txt".into(), inbox[Path::new("1.txt")].clone());
    expected.insert("=trains/rail.txt".into(), inbox[Path::new("rail.txt")].clone());
    scratch.giftr(MOVE_AMONG_THE_EXAMPLES).ok();
    assert_eq!(tree(&scratch.path("sorted")), expected);
}

#[test]
fn a_stranger_stays_in_the_inbox() {
    let scratch = sorted();
    scratch.giftr(MOVE_AMONG_THE_EXAMPLES).ok();
    assert_eq!(Vec::from_iter(tree(&scratch.path("inbox")).into_keys()), [Path::new("soup.txt")]);
}

#[test]
fn a_move_can_be_undone() {
    let scratch = sorted();
    let folders = || ["sorted", "inbox"].map(|folder| tree(&scratch.path(folder)));
    let before = folders();
    scratch.giftr(MOVE_AMONG_THE_EXAMPLES).ok();
    scratch.giftr("route --undo").ok();
    assert_eq!(folders(), before);
}

#[test]
fn undoing_can_be_tried_again_when_the_target_is_back() {
    let scratch = sorted();
    scratch.giftr("route --examples sorted --move-to filed inbox").ok();
    scratch.rename("filed", "unmounted");
    assert_has(&scratch.giftr("route --undo").fails(), &["not mounted", "try again"]);
    scratch.rename("unmounted", "filed");
    assert_has(&scratch.giftr("route --undo").ok().err, &["3 files put back"]);
}

#[test]
fn a_move_that_is_killed_loses_no_file() {
    let scratch = sorted();
    for number in 0..60 {
        scratch.write(format!("inbox/n{number}.txt"), format!("wing {number} ").repeat(2000));
    }
    let inbox = tree(&scratch.path("inbox"));
    let same_file_system = tempfile::tempdir().unwrap();
    // On Linux, /dev/shm is another file system, where a move is a copy and a removal.
    let other_file_system = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();

    let mut random = StdRng::seed_from_u64(1);
    let mut interrupted_runs = 0;
    for target in [same_file_system.path(), other_file_system.path()].repeat(8) {
        let mover = scratch.giftr("route --examples sorted inbox --move-to").arg(target).start();
        let files_left_at_the_kill = inbox.len() - random.random_range(1..40);
        while scratch.path("inbox").read_dir().unwrap().count() > files_left_at_the_kill {
            std::thread::sleep(Duration::from_micros(random.random_range(0..300)));
        }
        drop(mover);

        let left = tree(&scratch.path("inbox"));
        interrupted_runs += usize::from(!left.is_empty());
        let survivors: BTreeSet<Vec<u8>> = left.into_values().chain(tree(target).into_values()).collect();
        for (name, bytes) in &inbox {
            assert!(survivors.contains(bytes), "{} is lost", name.display());
        }
        scratch.giftr("route --undo").ok();
        assert!(tree(&scratch.path("inbox")) == inbox, "undoing did not restore the inbox");
    }
    assert_ne!(interrupted_runs, 0);
}

#[test]
fn filing_goes_on_when_nobody_reads_the_output() {
    let scratch = sorted();
    for number in 0..200 {
        scratch.write(format!("inbox/n{number}.txt"), "wing");
    }
    let Running(mover) = &mut scratch.giftr("route --examples sorted --move-to filed inbox").start();
    drop(mover.stdout.take());
    assert_eq!(mover.wait().unwrap().code(), Some(0));
    assert_eq!(tree(&scratch.path("inbox")).len(), 0);
}
