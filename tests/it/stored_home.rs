//! A home that format version 1 wrote. Every later version must open it; never write it again.

use crate::support::{Run, Scratch, column, project, tree};

#[test]
fn the_home_of_format_version_1_gives_its_recorded_answers_and_can_be_changed() {
    let (scratch, stored) = (Scratch::new(), project("tests/format-1"));
    scratch.copy(&stored, "");
    let answers = std::fs::read_to_string(stored.join("answers.jsonl")).unwrap();
    for case in answers.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()) {
        let (rows, expected) =
            (scratch.giftr(case["command"].as_str().unwrap()).json(), case["rows"].as_array().unwrap());
        let field = if case["command"].as_str().unwrap().starts_with("route") { "category" } else { "name" };
        assert_eq!(column(&rows, field), column(expected, field), "{case}");
        assert!(
            rows.iter()
                .zip(expected)
                .all(|(a, b)| (a["score"].as_f64().unwrap() - b["score"].as_f64().unwrap()).abs() < 1e-6),
            "{case}"
        );
    }
    assert!(tree(&scratch.path("home")) == tree(&stored.join("home")));

    let collections = scratch.giftr("list").json();
    assert_eq!(column(&collections, "features"), ["classic", "learned", "text", "vectors"]);
    for name in column(&collections, "name") {
        ["check", "compact", "check"]
            .iter()
            .for_each(|command| _ = scratch.giftr(&format!("{command} -c {name}")).ok());
    }
    assert_eq!(scratch.giftr("index files/pictures -c classic").json()[0]["added"], 0);
}
