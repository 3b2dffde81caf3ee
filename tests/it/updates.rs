//! Collections that change.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;

use giftr::{Example, Extractor, Home, IndexOptions, Progress, Query};
use rand::prelude::*;
use serde_json::json;

use crate::support::{GIFTR, Run, Scratch, assert_has, column, eventually, png};

fn counts(scratch: &Scratch, words: &str) -> [u64; 5] {
    let report = &scratch.giftr(&format!("index {words}")).json()[0];
    ["added", "changed", "recognised", "removed", "unchanged"].map(|name| report[name].as_u64().unwrap())
}

#[test]
fn only_new_and_changed_files_are_extracted() {
    let scratch = Scratch::with_pictures(10);
    assert_eq!(counts(&scratch, "pictures"), [10, 0, 0, 0, 0]);
    assert_eq!(counts(&scratch, "pictures"), [0, 0, 0, 0, 10]);
    scratch.write("pictures/new.png", png(20));
    scratch.write("pictures/1.png", png(21));
    scratch.rename("pictures/2.png", "pictures/renamed.png");
    fs::remove_file(scratch.path("pictures/3.png")).unwrap();
    assert_eq!(counts(&scratch, "pictures"), [1, 1, 1, 1, 7]);
    scratch.giftr("compact").ok();
    let figures = &scratch.giftr("inspect").json()[0];
    assert_eq!([&figures["documents"], &figures["segments"], &figures["deleted_documents"]], [10, 1, 0]);

    scratch.rename("pictures", "moved");
    assert_eq!(counts(&scratch, "moved -c pictures"), [0, 0, 0, 0, 10]);
    assert_eq!(scratch.giftr("search moved/5.png").json()[0]["path"].as_str(), scratch.path("moved/5.png").to_str());
}

#[test]
fn a_missing_drive_does_not_empty_the_collection() {
    let scratch = Scratch::with_pictures(10);
    scratch.giftr("index pictures").ok();
    for gone in [0..7, 7..10] {
        gone.for_each(|number| fs::remove_file(scratch.path(format!("pictures/{number}.png"))).unwrap());
        assert_has(&scratch.giftr("index pictures").fails(), &["are missing", "--confirm-removal"]);
        assert_eq!(scratch.giftr("list").json()[0]["documents"], 10);
    }
    assert_eq!(counts(&scratch, "pictures --confirm-removal"), [0, 0, 0, 10, 0]);
}

#[test]
fn an_unreadable_subfolder_keeps_its_documents() {
    let scratch = Scratch::with_pictures(2);
    scratch.write("pictures/locked/a.png", png(5));
    scratch.giftr("index pictures").ok();
    let set_mode =
        |mode| fs::set_permissions(scratch.path("pictures/locked"), fs::Permissions::from_mode(mode)).unwrap();
    set_mode(0);
    // Root reads every folder, unless it gives up that right.
    let mut index = match rustix::process::geteuid().is_root() {
        true => {
            scratch.program("setpriv", &format!("--bounding-set=-dac_override,-dac_read_search {GIFTR} index pictures"))
        }
        false => scratch.giftr("index pictures"),
    };
    let printed = index.ok();
    set_mode(0o700);
    assert_has(&printed.err, &["locked: Permission denied", "3 documents"]);
}

#[test]
fn a_server_follows_other_writers_and_its_folder() {
    let scratch = Scratch::with_pictures(3);
    let server = scratch.serve("pictures");
    let writer = Home::new(scratch.path("home")).writer("pictures", &Extractor::classic(), 1 << 20).unwrap();
    scratch.write("pictures/3.png", png(3));
    assert_has(&scratch.giftr("index pictures").fails(), &["another giftr is writing"]);
    assert_eq!(server.http.search("pictures", &json!({"examples": [{"id": 0}]})).len(), 3);
    drop(writer);
    scratch.giftr("index pictures").ok();
    assert_eq!(server.http.size_of("pictures"), 4);

    let watching = scratch.serve("--watch");
    let mut growing = fs::File::create(scratch.path("pictures/growing.png")).unwrap();
    for part in png(9).chunks(png(9).len().div_ceil(5)) {
        growing.write_all(part).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(200));
    }
    fs::remove_file(scratch.path("pictures/0.png")).unwrap();
    let names = || column(&watching.http.search("pictures", &json!({"examples": [{"id": 1}]})), "name").join(" ");
    eventually("the changes are indexed", || names().contains("growing.png") && !names().contains("0.png"));
}

fn scores(home: &Home, algorithm: &str) -> BTreeMap<String, f64> {
    let mut all = BTreeMap::new();
    let single = Query::like(Example::Bytes(png(1000)));
    for (number, mut query) in
        [single.clone(), single.and(Example::Bytes(png(1001))).not(Example::Bytes(png(1002)))].into_iter().enumerate()
    {
        (query.algorithm, query.limit) = (algorithm.parse().unwrap(), usize::MAX);
        let hits = home.collection(None).unwrap().search(&query).unwrap();
        all.extend(hits.into_iter().map(|hit| (format!("{number} {}", hit.element.name), hit.score)));
    }
    all
}

#[test]
fn after_any_history_scores_are_those_of_a_fresh_build() {
    for seed in 0..3 {
        let (scratch, mut random) = (Scratch::with_pictures(14), StdRng::seed_from_u64(seed));
        let mut model: Vec<String> = (0..14).map(|number| format!("pictures/{number}.png")).collect();
        let mut options = IndexOptions::folder(scratch.path("pictures"));
        (options.confirm_removal, options.memory) = (true, 50_000);
        for step in 100..125 {
            for content in (0..random.random_range(1..4)).map(|change| 4 * step + change) {
                let (chosen, new) = (random.random_range(0..model.len()), format!("pictures/{content}.png"));
                match random.random_range(0..4) {
                    0 => _ = scratch.write(&model[chosen], png(content)),
                    1 => scratch.rename(&std::mem::replace(&mut model[chosen], new.clone()), &new),
                    2 if model.len() > 2 => fs::remove_file(scratch.path(model.swap_remove(chosen))).unwrap(),
                    _ => model.push(scratch.write(&new, png(content)).display().to_string()),
                }
            }
            let home = Home::new(scratch.path("home")).in_memory(random.random());
            assert_eq!(home.index(&options, &mut Progress::none()).unwrap().documents, model.len());
            if step % 4 != 0 {
                continue;
            }
            let compacts = random.random_bool(0.5);
            if compacts {
                scratch.giftr("compact").ok();
            }
            let fresh = Home::new(scratch.path(format!("fresh-{step}")));
            fresh.index(&options, &mut Progress::none()).unwrap();
            for algorithm in ["adefault", "a-cidf"].into_iter().chain(compacts.then_some("best")) {
                let (updated, expected) = (scores(&home, algorithm), scores(&fresh, algorithm));
                assert!(updated.keys().eq(expected.keys()));
                assert!(
                    updated.values().zip(expected.values()).all(|(a, b)| (a - b).abs() < 1e-6),
                    "seed {seed}, step {step}, {algorithm}"
                );
            }
            assert!(home.collection(None).unwrap().check(&mut Progress::none()).unwrap().is_empty());
        }
    }
}

#[test]
fn a_namesake_gets_a_collection_of_its_own_and_a_moved_folder_does_not() {
    let scratch = Scratch::new();
    let collection = |source: &str| scratch.giftr(&format!("index {source}")).json()[0]["collection"].clone();
    for drive in ["a", "b"] {
        scratch.write(format!("{drive}/docs/1.txt"), format!("words from drive-{drive}{drive}"));
        scratch.write(format!("{drive}/songs.jsonl"), json!({"id": drive, "features": {"x": 1}}).to_string());
    }
    assert_eq!(["a/songs.jsonl", "b/songs.jsonl", "a/songs.jsonl"].map(collection), ["songs", "songs-2", "songs"]);
    assert_eq!(collection("a/docs"), "docs");
    scratch.rename("a", "moved");
    assert_eq!(["b/docs", "moved/docs"].map(collection), ["docs-2", "docs"]);
}

#[test]
fn the_removal_guard_counts_documents_and_is_not_fooled_by_equal_sizes() {
    let scratch = Scratch::new();
    (0..9).for_each(|number| _ = scratch.write(format!("texts/{number}.txt"), format!("word{number}")));
    scratch.write("vectors/many.svm", "1 1:1\n".repeat(9));
    ["one", "two"].iter().for_each(|name| _ = scratch.write(format!("vectors/{name}.svm"), "1 1:1\n"));
    ["texts", "vectors"].iter().for_each(|folder| _ = counts(&scratch, folder));
    scratch.rename("texts", "away");
    scratch.write("texts/new.txt", "other");
    fs::remove_file(scratch.path("vectors/many.svm")).unwrap();
    for folder in ["texts", "vectors"] {
        assert_has(&scratch.giftr(&format!("index {folder}")).fails(), &["--confirm-removal"]);
    }
}
