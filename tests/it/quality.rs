//! Floors under the quality figures in docs/quality.md, measured with `giftr eval`.

use serde_json::Value;

use crate::support::{Run, Scratch, shared};

#[track_caller]
fn assert_reaches(rows: &[Value], task: &str, field: &str, floor: f64) {
    let row = rows.iter().find(|row| row["task"] == task).unwrap();
    assert!(row[field].as_f64().unwrap() >= floor, "{row}");
}

#[test]
#[ignore = "needs ../shared/data"]
fn classic_features_on_corel1k() {
    let rows = Scratch::new().giftr("eval --algorithm best --algorithm adefault").arg(shared("data/corel1k")).json();
    assert_reaches(&rows, "search", "map", 0.60);
    assert_reaches(&rows, "search", "feedback_map", 0.68);
    assert_reaches(&rows, "route", "accuracy", 0.70);
    assert!((rows[1]["map"].as_f64().unwrap() - 0.552).abs() < 0.01, "{}", rows[1]);
}

#[test]
#[ignore = "needs ../shared/data and the model"]
fn learned_features_on_corel1k() {
    let scratch = Scratch::new();
    scratch.install_model();
    let rows = scratch.giftr("eval --algorithm best").arg(shared("data/corel1k")).json();
    assert_reaches(&rows, "search", "map", 0.93);
    assert_reaches(&rows, "route", "accuracy", 0.953);
}

#[test]
#[ignore = "needs ../shared/data"]
fn text_on_bbc_and_cranfield() {
    let scratch = Scratch::new();
    assert_reaches(
        &scratch.giftr("eval --algorithm best --max-queries 20").arg(shared("data/bbc")).json(),
        "route",
        "accuracy",
        0.83,
    );
    let mut cranfield = scratch.giftr("eval docs --algorithm best --queries queries.tsv --judgements qrels.txt");
    assert_reaches(&cranfield.current_dir(shared("data/cranfield")).json(), "search", "map", 0.30);
}
