//! Indexing, searching and looking at collections from the command line.

use std::process::Stdio;

use image::imageops;

use crate::support::{Run, Scratch, assert_has, column, demo, encoded, png, tree};

#[test]
fn a_folder_is_indexed_searched_inspected_and_removed() {
    let scratch = Scratch::with_pictures(12);
    scratch.write("pictures/notes.txt", "not a picture");
    scratch.write("pictures/sub/copy.png", png(3));
    let before = tree(&scratch.path("pictures"));
    assert_has(
        &scratch.giftr("index pictures").ok().err,
        &["notes.txt: not a picture", "13 documents", "1 skipped", "giftr model install"],
    );

    scratch.write("outside.png", png(3));
    for algorithm in ["best", "cosine", "adefault", "a-cidf"] {
        let hits = scratch.giftr(&format!("search outside.png --algorithm {algorithm} --limit 5")).json();
        assert_eq!(column(&hits, "name")[..2], ["sub/copy.png", "3.png"], "{algorithm}");
        assert_eq!((hits.len(), hits[1]["path"].as_str()), (5, scratch.path("pictures/3.png").to_str()));
        assert!((hits[0]["score"].as_f64().unwrap() - 1.0).abs() < 1e-6 && hits[2]["score"].as_f64().unwrap() < 0.9);
        let unlike =
            scratch.giftr(&format!("search pictures/1.png --not pictures/2.png --algorithm {algorithm}")).json();
        assert_eq!((column(&unlike, "name")[0], column(&unlike, "name")[12]), ("1.png", "2.png"), "{algorithm}");
    }
    assert_eq!(column(&scratch.giftr("search pictures/1.png --under pictures/sub").json(), "name"), ["sub/copy.png"]);
    assert_eq!(scratch.giftr("search outside.png --min-score 0.99").json().len(), 2);

    assert_eq!(scratch.giftr("list").json()[0]["documents"], 13);
    let feature = scratch.giftr("inspect pictures/3.png").json()[0]["feature"].clone();
    assert!(
        column(&scratch.giftr(&format!("inspect --feature {feature}")).json(), "url")
            .iter()
            .any(|url| url.ends_with("/3.png"))
    );
    scratch.giftr("check").ok();
    scratch.giftr("remove pictures").ok();
    assert!(tree(&scratch.path("home/collections")).is_empty() && tree(&scratch.path("pictures")) == before);
}

#[test]
fn errors_name_the_cause_and_the_remedy() {
    let scratch = Scratch::with_pictures(2);
    assert_has(&scratch.giftr("search pictures/0.png").fails(), &["no collections", "giftr index"]);
    assert_has(&scratch.giftr("index nowhere").fails(), &["nowhere", "No such file"]);
    assert_has(&scratch.giftr("index pictures --features learned").fails(), &["giftr model install"]);
    scratch.giftr("index pictures -c a").ok();
    assert_has(&scratch.giftr("search missing.png").fails(), &["missing.png"]);
    assert_has(&scratch.giftr("search --text words").fails(), &["only text collections"]);
    assert_has(&scratch.giftr("search pictures/0.png --algorithm x").fails(), &["\"x\"", "adefault"]);
    assert_has(&scratch.giftr("index pictures -c a --features text").fails(), &["classic", "-c"]);
    scratch.giftr("index pictures -c b").ok();
    assert_has(&scratch.giftr("search pictures/0.png").fails(), &["-c: a, b"]);
    for usage in ["search", "index pictures --memory lots", "route pictures", "search a --min-score nan"] {
        scratch.giftr(usage).exits(2);
    }
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert_eq!(scratch.giftr("search pictures/0.png -c a").stdout(Stdio::from(writer)).ok().err, "");
}

#[test]
fn more_results_do_not_reorder_the_first_on_any_instruction_set() {
    let scratch = Scratch::new();
    scratch.giftr("index --memory 100K").arg(demo("")).ok();
    let search = |limit: usize, set: &str| {
        scratch.giftr(&format!("search --limit {limit}")).arg(demo("fish/discus.jpg")).env("GIFTR_SIMD", set).json()
    };
    let all = search(1000, "");
    assert!(all.len() > 100 && all[0]["name"] == "fish/discus.jpg");
    for (limit, set) in [(1, "portable"), (7, "avx2"), (60, "portable"), (60, "")] {
        assert_eq!(search(limit, set), all[..limit]);
    }
}

#[test]
fn changed_copies_find_their_original_and_are_grouped() {
    let scratch = Scratch::new();
    scratch.copy(&demo("castles-and-palaces"), "pictures");
    scratch.giftr("index pictures").ok();
    assert!(scratch.giftr("duplicates").json().is_empty());
    let picture = image::open(demo("castles-and-palaces/chambord.jpg")).unwrap();
    let (width, height) = (picture.width(), picture.height());
    let copies = [
        picture.resize(width / 2, height / 2, imageops::Triangle),
        picture.fliph(),
        picture.rotate90(),
        picture.crop_imm(width / 5, height / 10, width * 7 / 10, height * 7 / 10),
    ];
    for (number, copy) in copies.into_iter().enumerate() {
        let file = scratch.write(format!("pictures/copy{number}.jpg"), encoded(copy, image::ImageFormat::Jpeg));
        assert_eq!(column(&scratch.giftr("search --copies").arg(file).json(), "name"), ["chambord.jpg"], "{number}");
    }
    scratch.giftr("index pictures").ok();
    let groups = scratch.giftr("duplicates").json();
    assert_eq!((groups.len(), groups[0]["paths"].as_array().unwrap().len()), (1, 5));
}

#[test]
fn texts_are_found_by_words_and_by_example_in_any_encoding() {
    let scratch = Scratch::new();
    let text = "Le café était très animé à Noël.\nThe wings of the planes";
    let utf16: Vec<u8> =
        format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_be_bytes).collect();
    scratch.write("docs/clean.txt", text);
    scratch.write("docs/utf16.txt", utf16);
    scratch.write("docs/latin.md", encoding_rs::WINDOWS_1252.encode(text).0);
    scratch
        .write("docs/trains.html", "<html><script>wing()</script><p>Trains run on rails; a train is long.</p></html>");
    scratch.giftr("index docs").ok();
    let hits = scratch.giftr("search --text").arg("WING CAFÉ").json();
    assert!(hits.len() == 3 && hits.iter().all(|hit| hit["score"] == hits[0]["score"]));
    scratch.write("query.txt", "a rail for the train");
    assert_eq!(scratch.giftr("search query.txt").json()[0]["name"], "trains.html");

    scratch.write("queries.tsv", "1\trails\n");
    scratch.write("qrels.txt", "1 0 trains 1\n1 0 absent 1\n");
    assert_eq!(scratch.giftr("eval --queries queries.tsv --judgements qrels.txt").json()[0]["map"], 0.5);
    scratch.write("queries.tsv", "\"1\"\t\"rails\"\n2\twing\n");
    let told = scratch.giftr("eval --queries queries.tsv --judgements qrels.txt").output().unwrap();
    assert!(String::from_utf8_lossy(&told.stdout).contains("1 queries"));
    assert!(String::from_utf8_lossy(&told.stderr).contains("line 2: left out"));
}

#[test]
fn ready_made_vectors_are_searched_and_a_bad_line_changes_nothing() {
    let scratch = Scratch::new();
    let lines = "{\"id\": \"a\", \"features\": {\"red\": 1, \"7\": 2}}\n{\"id\": \"b\", \"features\": {\"red\": -1}}\n";
    scratch.write("vectors/named.jsonl", lines);
    scratch.write("vectors/numbered.svm", "\u{feff}+1 7:3 9:1 # c\r\n\r\n");
    scratch.write("vectors/d.fts", [1, 9, 1f32.to_bits()].map(u32::to_le_bytes).concat());
    scratch.giftr("index vectors").ok();
    let search = || scratch.giftr("search a --algorithm cosine").json();
    let hits = search();
    assert_eq!(column(&hits, "name"), ["a", "c", "d.fts", "b"]);
    assert_has(&scratch.giftr("search z").fails(), &["z: no such file", "no document"]);
    scratch.write("vectors/named.jsonl", format!("{lines}{{\"id\": \"c\", \"features\": {{\"x\": 1}}}}"));
    assert_has(&scratch.giftr("index vectors").fails(), &["named.jsonl, line 3", "repeated"]);
    assert_eq!(search(), hits);
}

#[test]
fn completions_and_manual_pages_cover_the_commands() {
    let scratch = Scratch::new();
    assert_has(&scratch.giftr("completions bash").ok().out, &["duplicates", "--min-confidence"]);
    assert_has(&scratch.giftr("man").ok().out, &[".TH giftr"]);
    scratch.giftr("man pages").ok();
    assert!(scratch.path("pages/giftr-route.1").exists());
}
