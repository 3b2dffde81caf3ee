//! Parts that are merged, and snapshots that replicas follow.

use serde_json::json;

use crate::support::{Run, Scratch, assert_has, column, eventually, png};

#[test]
fn merged_parts_rank_as_one_build_and_a_repeated_part_counts_once() {
    let scratch = Scratch::with_pictures(9);
    (0..9).for_each(|number| {
        _ = scratch.write(format!("texts/{number}.txt"), format!("shared word{number} word{}", number / 2))
    });
    for (kind, extension, query) in [("pictures", "png", "pictures/4.png"), ("texts", "txt", "--text word4")] {
        for part in 0..3 {
            scratch.write(
                "list",
                (3 * part..3 * part + 3).map(|number| format!("{kind}/{number}.{extension}\n")).collect::<String>(),
            );
            scratch.giftr(&format!("--home parts/{kind}{part} index --files-from list")).ok();
        }
        scratch.giftr(&format!("index {kind} -c whole-{kind}")).ok();
        std::fs::rename(scratch.path(kind), scratch.path("away")).unwrap();
        scratch.giftr(&format!("merge parts/{kind}0 parts/{kind}1 parts/{kind}1 -c {kind}")).ok();
        assert_has(
            &scratch.giftr(&format!("merge parts/{kind}0 parts/{kind}2 -c {kind}")).ok().err,
            &["9 documents (3 new)"],
        );
        scratch.rename("away", kind);
        let [merged, whole] =
            ["", "whole-"].map(|prefix| scratch.giftr(&format!("search {query} -c {prefix}{kind}")).json());
        assert!(
            merged.len() > 1
                && column(&merged, "url") == column(&whole, "url")
                && merged[1]["score"] == whole[1]["score"]
        );
        scratch.giftr(&format!("check -c {kind}")).ok();
    }
    assert_has(
        &scratch.giftr("merge parts/pictures0 parts/texts0 -c mixed").fails(),
        &["parts/texts0 has text features", "classic"],
    );
}

#[test]
fn snapshots_taken_during_updates_are_whole_and_a_replica_follows_them() {
    let scratch = Scratch::with_pictures(2);
    scratch.giftr("index pictures").ok();
    scratch.giftr("snapshot replica").ok();
    let replica = scratch.serve("--home replica --read-only");
    (2..150).for_each(|seed| _ = scratch.write(format!("pictures/{seed}.png"), png(seed)));
    let mut writer = scratch.giftr("index pictures --commit-interval 0").env("RAYON_NUM_THREADS", "1").start();
    eventually("the replica has every picture", || {
        scratch.giftr("snapshot replica").ok();
        scratch.giftr("--home replica check").ok();
        assert_eq!(replica.http.search("pictures", &json!({"examples": [{"id": 1}]}))[0]["name"], "1.png");
        replica.http.size_of("pictures") == 150
    });
    assert!(writer.0.wait().unwrap().success());
    assert_has(&scratch.giftr("snapshot pictures").fails(), &["neither empty nor"]);
}

#[test]
fn a_merge_takes_a_file_of_vectors_whole_and_refuses_what_would_not_last() {
    let scratch = Scratch::new();
    for (part, file, records) in
        [("old", "v", "1 1:1 # a\n1 1:1 # b"), ("new", "v", "1 2:1 # a"), ("other", "w", "1 1:1 # a")]
    {
        scratch.write(format!("{file}.svm"), records);
        scratch.giftr(&format!("--home {part} index {file}.svm")).ok();
    }
    assert_has(&scratch.giftr("merge old new -c v").ok().err, &["1 document "]);
    assert_has(&scratch.giftr("merge other -c v").fails(), &["\"a\" is in two files"]);
    scratch.write("folder/x.svm", "1 1:1");
    scratch.giftr("index folder").ok();
    assert_has(&scratch.giftr("merge other -c folder").fails(), &["next update would drop"]);
}
