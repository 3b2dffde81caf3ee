//! Reading GIFT's files in the states that people have them in, and writing them.

use std::collections::BTreeSet;
use std::fs;

use crate::support::reference::{self, CAT};
use crate::support::{Run, Scratch, assert_has, png, shared, tree};

/// Each list's feature, the bits of its collection frequency, and its postings as a set.
fn lists(file: &[u8]) -> Vec<(u32, u32, BTreeSet<[u32; 2]>)> {
    let words: Vec<u32> = file.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect();
    let (mut rest, mut lists) = (&words[..], Vec::new());
    while let Some(&[feature, frequency, count, _]) = rest.split_off(..4) {
        lists.push((
            feature,
            frequency,
            rest.split_off(..2 * count as usize).unwrap().as_chunks().0.iter().copied().collect(),
        ));
    }
    lists
}

#[track_caller]
fn assert_is_reference(folder: &std::path::Path) {
    let ours = tree(folder);
    for (name, theirs) in tree(&shared("gift-reference/collection")) {
        let without_padding =
            |file: &[u8]| Vec::from_iter(file.chunks(24).map(|record| [&record[..4], &record[8..]].concat()));
        let same = match name.to_str().unwrap() {
            "url2fts.xml" => true,
            "InvertedFile.db" => lists(&ours[&name]) == lists(&theirs),
            "InvertedFileOffset.db" => without_padding(&ours[&name]) == without_padding(&theirs),
            _ => ours[&name] == theirs,
        };
        assert!(same, "{name:?} differs");
    }
}

fn remove_all(scratch: &Scratch, ending: &str) {
    let files = tree(&scratch.path("home")).into_keys().filter(|name| name.to_str().unwrap().ends_with(ending));
    files.for_each(|name| fs::remove_file(scratch.path("home").join(name)).unwrap());
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn the_reference_pictures_export_as_the_reference_collection() {
    let scratch = Scratch::new();
    scratch.giftr("index --features classic").arg(shared("gift-reference/images")).ok();
    scratch.giftr("gift export exported").ok();
    assert_is_reference(&scratch.path("exported/gift-indexing-data/images"));
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn a_moved_home_is_served_unchanged_and_from_the_inverted_file_alone() {
    let scratch = reference::home();
    let before = tree(&scratch.path("home"));
    let expected = scratch.serve("").mrml.like(CAT).ranking();
    assert_has(&scratch.giftr("check").ok().out, &["whole"]);
    assert_eq!(scratch.giftr("inspect").json()[0]["postings_in_gift_file"], 35556);
    assert!(tree(&scratch.path("home")) == before);

    remove_all(&scratch, ".fts");
    let offsets = &before[std::path::Path::new("collection/InvertedFileOffset.db")];
    for end in [24, 24, 12].into_iter().zip([4, 8, 8]) {
        let records: Vec<_> = offsets.chunks(24).map(|record| [&record[..4], &record[end.1..end.0]].concat()).collect();
        scratch.write("home/collection/InvertedFileOffset.db", records.concat());
        assert_eq!(scratch.serve("").mrml.like(CAT).ranking(), expected, "{} bytes a record", records[0].len());
    }
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn the_inverted_file_is_generated_on_request() {
    let scratch = reference::home();
    ["File.db", "Offset.db", ".ADI"].iter().for_each(|ending| remove_all(&scratch, ending));
    let config =
        reference::read("gift-config.mrml").replace("cui-base-dir", "cui-generate-inverted-file='Yes' cui-base-dir");
    scratch.write("home/gift-config.mrml", config);
    assert_eq!(scratch.serve("").mrml.like(CAT).ranking()[0].0, CAT);
    assert_is_reference(&scratch.path("home/collection"));
}

/// A GIFT home of four pictures in `home`, and the URL of one.
fn exported() -> (Scratch, String) {
    let scratch = Scratch::with_pictures(4);
    scratch.giftr("--home own index pictures").ok();
    scratch.giftr("--home own gift export home").ok();
    let url = format!("file://{}", scratch.path("pictures/2.png").display());
    (scratch, url)
}

#[test]
fn check_reports_the_postings_that_gifts_indexer_lost() {
    let (scratch, url) = exported();
    let path = scratch.path("home/gift-indexing-data/pictures/InvertedFile.db");
    let (whole, expected) = (fs::read(&path).unwrap(), scratch.serve("").mrml.like(&url).ranking());
    let lost = lists(&whole).last().unwrap().2.len();
    fs::write(&path, &whole[..whole.len() - 16 - 8 * lost]).unwrap();
    assert_has(&scratch.giftr("check").fails(), &["InvertedFile.db", &format!("lost {lost} of")]);
    assert_eq!(scratch.serve("").mrml.like(&url).ranking(), expected);
}

#[test]
fn the_old_image_list_and_an_edited_configuration_work() {
    let (scratch, url) = exported();
    let (expected, data) = (scratch.serve("").mrml.like(&url).ranking(), "home/gift-indexing-data/pictures");
    fs::remove_file(scratch.path(data).join("url2fts.xml")).unwrap();
    let line = |n| format!("{} {n} /old/place/{n}_png.fts\r\n", url.replace("2.png", &format!("{n}.png")));
    scratch.write(format!("{data}/url2fts"), (0..4).map(line).collect::<String>());
    let collections = "<collection collection-id='b' collection-name='Caf\u{e9}' cui-base-dir='/gone/gift-indexing-data/pictures'\r\n cui-feature-file-location='url2fts' cui-in-memory='Yes'/>\r\n<!-- gone --><collection collection-id='a' cui-base-dir='/nowhere/'/>";
    let config = format!("<mrml>\r\n{collections}</mrml>");
    for bytes in [encoding_rs::WINDOWS_1252.encode(&config).0.into_owned(), format!("\u{feff}{config}").into()] {
        scratch.write("home/gift-config.mrml", bytes);
        let server = scratch.serve("");
        assert_eq!(server.mrml.ask("<get-collections/>").all("collection", "collection-name"), ["Café"]);
        assert_eq!(server.mrml.like(&url).ranking(), expected);
    }
    assert_has(&scratch.giftr("list").ok().out, &["url2fts.xml is neither in /nowhere"]);

    scratch.write("more/new.png", png(9));
    scratch.giftr("index more").ok();
    assert_has(&fs::read_to_string(scratch.path("home/gift-config.mrml")).unwrap(), &[collections]);
    scratch.write("home/gift-config.mrml", "<mrml>\n<collection collection-id=a/>\n</mrml>");
    assert_has(&scratch.giftr("list").fails(), &["gift-config.mrml, line 2"]);
}
