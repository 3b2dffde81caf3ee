//! Routing and filing from the command line.

use std::collections::BTreeSet;
use std::io::Write;
use std::time::Duration;

use rand::prelude::*;

use crate::support::{Run, Scratch, assert_has, column, eventually, tree};

fn sorted() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("sorted/planes/1.txt", "wing runway pilot jet airport");
    scratch.write("sorted/planes/2.txt", "pilot cockpit wing flight");
    scratch.write("sorted/=trains/1.txt", "rail station driver locomotive track");
    scratch.write("inbox/1.txt", "the pilot taxied the jet to the runway");
    scratch.write("inbox/rail.txt", "a locomotive left the station track");
    scratch.write("inbox/soup.txt", "onions carrots broth");
    scratch
}

#[test]
fn files_are_reported_with_their_categories() {
    let scratch = sorted();
    let (before, rows) =
        (tree(&scratch.path("")), scratch.giftr("route --examples sorted --min-confidence 0.3 inbox").json());
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| row["category"].as_str())),
        [Some("planes"), Some("=trains"), None]
    );
    assert!(
        rows[0]["runner_up"] == "=trains" && rows[0]["nearest_example"].as_str().unwrap().ends_with("planes/1.txt")
    );
    assert_eq!(scratch.giftr("route --examples sorted --min-confidence 0.3 inbox/rail.txt").json()[0], rows[1]);
    assert_has(
        &scratch.giftr("route --examples sorted --csv inbox").ok().out,
        &["path,category,score,confidence", "rail.txt,'=trains,"],
    );
    assert_has(
        &scratch.giftr("route --examples sorted --algorithm centroid --min-confidence 0.3 inbox").ok().out,
        &["(none of these)"],
    );
    scratch.giftr("route --examples sorted --move-to sorted --dry-run inbox").ok();
    assert!(tree(&scratch.path("")) == before);
}

#[test]
fn a_stored_router_answers_as_the_live_one_learns_and_notices_new_examples() {
    let scratch = sorted();
    let live = scratch.giftr("route --examples sorted --router r inbox").json();
    assert_eq!(scratch.giftr("route --router r inbox").json(), live);

    scratch.write("later.txt", "they taxied");
    let in_one_run = scratch.giftr("route --examples sorted --accumulate inbox later.txt").json();
    scratch.giftr("route --router r --accumulate inbox").ok();
    assert_eq!(scratch.giftr("route --router r later.txt").json()[0], in_one_run[3]);

    scratch.giftr("router teach r soups inbox/soup.txt").ok();
    assert_eq!(column(&scratch.giftr("router show r").json(), "category"), ["=trains", "planes", "soups"]);
    scratch.giftr("router reset r").ok();
    assert_eq!(scratch.giftr("route --router r inbox").json(), live);

    scratch.write("sorted/food/1.txt", "broth of onions");
    assert_eq!(scratch.giftr("route --router r inbox/soup.txt").json()[0]["category"], "food");
    scratch.giftr("router remove r").ok();
    assert!(scratch.giftr("router list").json().is_empty());
}

#[test]
fn filing_never_overwrites_and_a_move_can_be_undone() {
    let scratch = sorted();
    let (examples, inbox) = (tree(&scratch.path("sorted")), tree(&scratch.path("inbox")));
    (0..2).for_each(|_| _ = scratch.giftr("route --examples sorted --copy-to copies inbox").ok());
    assert_eq!((tree(&scratch.path("copies")).len(), tree(&scratch.path("inbox"))), (3, inbox.clone()));

    scratch.giftr("route --examples sorted --min-confidence 0.3 --move-to sorted inbox").ok();
    let filed = tree(&scratch.path("sorted"));
    assert!(filed.len() == 5 && examples.iter().all(|(name, bytes)| filed[name] == *bytes));
    assert!(scratch.path("sorted/planes/1 (2).txt").exists() && tree(&scratch.path("inbox")).len() == 1);
    scratch.giftr("route --undo").ok();
    assert_eq!((tree(&scratch.path("sorted")), tree(&scratch.path("inbox"))), (examples, inbox));
}

#[test]
fn a_move_that_is_killed_loses_no_file() {
    let (scratch, mut random, mut interrupted) = (sorted(), StdRng::seed_from_u64(1), 0);
    (0..60)
        .for_each(|number| _ = scratch.write(format!("inbox/n{number}.txt"), format!("wing {number} ").repeat(2000)));
    let inbox = tree(&scratch.path("inbox"));
    // On Linux, /dev/shm is another file system, where a move is a copy and a removal.
    let targets =
        [tempfile::tempdir().unwrap(), tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap()];
    for target in targets.iter().cycle().take(16).map(|target| target.path()) {
        let (mover, moved) =
            (scratch.giftr("route --examples sorted inbox --move-to").arg(target).start(), random.random_range(1..40));
        while scratch.path("inbox").read_dir().unwrap().count() > inbox.len() - moved {
            std::thread::sleep(Duration::from_micros(random.random_range(0..300)));
        }
        drop(mover);
        let left = tree(&scratch.path("inbox"));
        interrupted += usize::from(!left.is_empty());
        let found: BTreeSet<Vec<u8>> = left.into_values().chain(tree(target).into_values()).collect();
        assert!(inbox.values().all(|bytes| found.contains(bytes)));
        scratch.giftr("route --undo").ok();
        assert!(tree(&scratch.path("inbox")) == inbox);
    }
    assert!(interrupted > 0);
}

#[test]
fn a_watched_inbox_is_filed_as_documents_arrive() {
    let scratch = sorted();
    let mut watcher =
        scratch.giftr("route --examples sorted --watch inbox --min-confidence 0.3 --move-to filed").start();
    eventually("the first files are filed", || scratch.path("filed/planes/1.txt").exists());
    scratch.write("inbox/new.txt", "the driver of the locomotive");
    eventually("the new file is filed", || scratch.path("filed/=trains/new.txt").exists());
    assert_eq!((watcher.stop(rustix::process::Signal::TERM), tree(&scratch.path("inbox")).len()), (Some(0), 1));
}

#[test]
fn a_watcher_waits_for_writers_learns_and_keeps_its_journal() {
    let scratch = sorted();
    let mut open = std::fs::File::create(scratch.path("inbox/open.txt")).unwrap();
    open.write_all(b"the pilot on the runway").unwrap();
    scratch.write("inbox/jet.txt.part", "the jet on the runway");
    let mut watcher = scratch.giftr("route --examples sorted --router r --watch inbox --move-to filed").start();
    eventually("the closed files are filed", || tree(&scratch.path("filed")).len() >= 3);
    assert_has(&scratch.giftr("route --undo").fails(), &["still moving"]);
    assert!(scratch.path("inbox/jet.txt.part").exists());
    assert!(scratch.path("inbox/open.txt").exists() || !cfg!(target_os = "linux"));

    scratch.giftr("router teach r drafts inbox/open.txt").ok();
    drop(open);
    eventually("the lesson is applied", || scratch.path("filed/drafts/open.txt").exists());
    watcher.stop(rustix::process::Signal::TERM);
    scratch.rename("filed", "unmounted");
    assert_has(&scratch.giftr("route --undo").fails(), &["not mounted", "try again"]);
    scratch.rename("unmounted", "filed");
    assert_has(&scratch.giftr("route --undo").ok().err, &["4 files put back"]);
}

#[test]
fn filing_goes_on_when_nobody_reads_the_output() {
    let scratch = sorted();
    (0..200).for_each(|number| _ = scratch.write(format!("inbox/n{number}.txt"), "wing"));
    let mut mover = scratch.giftr("route --examples sorted --move-to filed inbox").start();
    drop(mover.0.stdout.take());
    assert!(mover.0.wait().unwrap().success() && tree(&scratch.path("inbox")).is_empty());
}

#[test]
fn the_latest_word_on_an_example_holds() {
    let scratch = sorted();
    scratch.write("sorted/planes/misfiled.txt", "locomotive on the track");
    scratch.giftr("route --examples sorted --router r").ok();
    scratch.giftr("router teach r =trains sorted/planes/misfiled.txt").ok();
    assert!(scratch.giftr("router show r").json().iter().all(|row| row["misfiled"].as_array().unwrap().is_empty()));

    scratch.giftr("router teach r =trains inbox/soup.txt").ok();
    scratch.rename("inbox/soup.txt", "sorted/planes/soup.txt");
    assert_eq!(scratch.giftr("route --router r sorted/planes/soup.txt").json()[0]["category"], "planes");
}
