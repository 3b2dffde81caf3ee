//! Killed runs, full disks and damaged files, with the real binary.

use std::fs;
use std::time::{Duration, Instant};

use rand::prelude::*;
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{GIFTR, Run, Scratch, assert_has, eventually, png, tree};

const INDEX: &str = "home/collections/pictures";

fn ranking(scratch: &Scratch, home: &str) -> Vec<(Value, Value)> {
    let hits = scratch.giftr(&format!("--home {home} search pictures/0.png --algorithm adefault")).json();
    hits.into_iter().map(|hit| (hit["name"].clone(), hit["score"].clone())).collect()
}

fn documents(scratch: &Scratch) -> u64 {
    scratch.giftr("list").json().first().map_or(0, |collection| collection["documents"].as_u64().unwrap())
}

#[test]
fn killing_at_random_moments_keeps_every_commit_and_the_next_run_goes_on() {
    let (scratch, mut random) = (Scratch::with_pictures(200), StdRng::seed_from_u64(1));
    let start = Instant::now();
    scratch.giftr("--home whole index pictures").ok();
    let (whole_run, mut seen) = (start.elapsed(), vec![0]);
    for round in 0..14 {
        let mut index = scratch.giftr("index pictures --commit-interval 0 --memory 100K");
        let mut run = index.env("RAYON_NUM_THREADS", "1").start();
        std::thread::sleep(whole_run.mul_f64(random.random_range(0.0..0.5)));
        run.stop(if round % 4 == 3 { Signal::INT } else { Signal::KILL });
        seen.push(documents(&scratch));
        if seen[round + 1] > 0 {
            scratch.giftr("check").ok();
        }
    }
    assert!(seen.is_sorted() && seen.iter().any(|&count| 0 < count && count < 200), "{seen:?}");
    assert_eq!(scratch.giftr("index pictures").json()[0]["unchanged"], seen[14]);
    assert_eq!(ranking(&scratch, "home"), ranking(&scratch, "whole"));
    scratch.giftr("compact").ok();
    assert_eq!(tree(&scratch.path(INDEX)).len(), tree(&scratch.path("whole/collections/pictures")).len(), "leftovers");
}

#[test]
fn killing_a_writer_of_routers_or_the_configuration_leaves_them_whole() {
    let (scratch, mut random) = (Scratch::new(), StdRng::seed_from_u64(2));
    scratch.write("sorted/a/1.txt", "first example");
    let start = Instant::now();
    scratch.giftr("route --examples sorted --router r").ok();
    let (mut sizes, whole_run) = (vec![(0, 0)], start.elapsed());
    for round in 0..40 {
        scratch.write("lesson.txt", format!("lesson {round}"));
        let runs = [
            scratch.giftr("router teach r a lesson.txt").start(),
            scratch.giftr(&format!("index sorted -c c{round}")).start(),
        ];
        std::thread::sleep(whole_run.mul_f64(random.random_range(0.0..4.0)) + Duration::from_millis(round));
        drop(runs);
        let collections = scratch.giftr("list").json();
        assert!(collections.iter().all(|collection| collection["documents"] == 1), "{collections:?}");
        sizes.push((collections.len(), scratch.giftr("router show r").json()[0]["taught"].as_u64().unwrap()));
    }
    assert!(sizes.is_sorted_by(|a, b| a.0 <= b.0 && a.1 <= b.1) && sizes[40].1 > 0, "{sizes:?}");
}

#[test]
fn a_full_disk_gives_an_error_and_leaves_the_last_commit() {
    let scratch = Scratch::with_pictures(3);
    scratch.giftr("index pictures").ok();
    let before = tree(&scratch.path("home"));
    (3..40).for_each(|seed| _ = scratch.write(format!("pictures/{seed}.png"), png(seed)));
    let message = scratch.program("sh", "-c").arg(format!("ulimit -f 20; exec '{GIFTR}' index pictures")).fails();
    assert_has(&message, &["cannot write", INDEX]);
    assert!(tree(&scratch.path("home")) == before);
}

#[test]
fn a_damaged_file_is_named_and_repaired() {
    let scratch = Scratch::with_pictures(8);
    scratch.giftr("index pictures").ok();
    fs::remove_file(scratch.path("pictures/7.png")).unwrap();
    scratch.giftr("index pictures").ok();
    let (whole, expected) = (tree(&scratch.path(INDEX)), ranking(&scratch, "home"));
    for (name, bytes) in whole.iter().filter(|file| !file.1.is_empty()) {
        let mut altered = bytes.clone();
        altered[bytes.len() / 2] ^= 0x10;
        for damaged in [&altered[..], &bytes[..bytes.len() / 2]] {
            fs::remove_dir_all(scratch.path(INDEX)).unwrap();
            whole.iter().for_each(|(name, bytes)| _ = scratch.write(scratch.path(INDEX).join(name), bytes));
            scratch.write(scratch.path(INDEX).join(name), damaged);
            assert_has(&scratch.giftr("check").fails(), &[name.to_str().unwrap(), "--repair"]);
            assert!(matches!(scratch.giftr("search pictures/0.png").output().unwrap().status.code(), Some(0 | 1)));
            scratch.giftr("check --repair").ok();
            scratch.giftr("check").ok();
            assert_eq!(ranking(&scratch, "home"), expected, "{name:?}");
        }
    }
}

#[test]
fn a_file_that_shrinks_under_a_server_gives_an_error_and_no_signal() {
    let scratch = Scratch::with_pictures(20);
    let (server, query) = (scratch.serve("pictures"), json!({"examples": [{"id": 0}]}));
    server.http.search("pictures", &query);
    let inverted =
        tree(&scratch.path(INDEX)).into_keys().find(|name| name.extension().is_some_and(|tag| tag == "inv")).unwrap();
    fs::File::options().write(true).open(scratch.path(INDEX).join(&inverted)).unwrap().set_len(100).unwrap();
    assert_has(&server.http.post("collections/pictures/search", &query).problem(500), &[inverted.to_str().unwrap()]);
    scratch.giftr("check --repair").ok();
    eventually("the repair is served", || server.http.post("collections/pictures/search", &query).status != 500);
}

#[test]
fn a_repair_needs_no_manifest_and_does_not_give_up_documents_unasked() {
    let scratch = Scratch::with_pictures(8);
    for count in [8, 7] {
        scratch.write("list", String::from_iter((0..count).map(|number| format!("pictures/{number}.png\n"))));
        scratch.giftr("index --files-from list -c pictures").ok();
    }
    scratch.rename("pictures", "unmounted");
    let manifest = scratch.path(INDEX).join("manifest");
    let mut newer = fs::read(&manifest).unwrap();
    newer[8] = 2;
    scratch.write(&manifest, newer);
    assert_has(&scratch.giftr("check --repair").fails(), &["format version 2"]);

    scratch.write(&manifest, "damaged");
    assert_has(&scratch.giftr("check --repair").ok().out, &["7 documents from the forward file"]);

    let forward = tree(&scratch.path(INDEX)).into_keys().find(|name| name.extension().is_some_and(|tag| tag == "fwd"));
    scratch.write(scratch.path(INDEX).join(forward.unwrap()), "damaged");
    let before = tree(&scratch.path(INDEX));
    assert_has(&scratch.giftr("check --repair").fails(), &["not mounted", "--confirm-removal"]);
    assert!(tree(&scratch.path(INDEX)) == before);
    scratch.rename("unmounted", "pictures");
    assert_has(&scratch.giftr("check --repair").ok().out, &["7 from the originals"]);
}
