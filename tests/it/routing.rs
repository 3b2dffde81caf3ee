//! Routing and filing from the command line, and routers in the library.

mod filing;
mod lazy_examples;
mod stored;
mod watching;

use serde_json::Value;

use crate::support::{Run, Scratch, assert_has, tree};

/// Examples of two categories in `sorted`, and an inbox of a plane, a train and a stranger.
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

fn route(scratch: &Scratch, inputs: &str) -> Vec<Value> {
    scratch.giftr(&format!("route --examples sorted --min-confidence 0.3 {inputs}")).json()
}

#[test]
fn each_file_gets_its_category_or_none() {
    let rows = route(&sorted(), "inbox");
    let categories = Vec::from_iter(rows.iter().map(|row| row["category"].as_str()));
    assert_eq!(categories, [Some("planes"), Some("=trains"), None]);
}

#[test]
fn a_result_names_the_runner_up_and_the_nearest_example() {
    let scratch = sorted();
    let plane = &route(&scratch, "inbox")[0];
    assert_eq!(plane["runner_up"], "=trains");
    assert_eq!(plane["nearest_example"].as_str(), scratch.path("sorted/planes/1.txt").to_str());
}

#[test]
fn a_result_does_not_depend_on_the_other_files() {
    let scratch = sorted();
    assert_eq!(route(&scratch, "inbox/rail.txt")[0], route(&scratch, "inbox")[1]);
}

#[test]
fn csv_keeps_a_name_from_being_taken_for_a_formula() {
    let printed = sorted().giftr("route --examples sorted --csv inbox").ok();
    assert_has(&printed.out, &["path,category,score,confidence", "rail.txt,'=trains,"]);
}

#[test]
fn the_centroid_rule_also_leaves_a_stranger_out() {
    let printed = sorted().giftr("route --examples sorted --algorithm centroid --min-confidence 0.3 inbox").ok();
    assert_has(&printed.out, &["(none of these)"]);
}

#[test]
fn a_confidence_above_1_is_a_usage_error() {
    let printed = sorted().giftr("route --examples sorted --min-confidence 50 inbox").exits(2);
    assert_has(&printed.err, &["from 0 to 1"]);
}

#[test]
fn a_report_writes_nothing() {
    let scratch = sorted();
    let before = tree(&scratch.path(""));
    route(&scratch, "inbox");
    assert_eq!(tree(&scratch.path("")), before);
}
