//! Routers that are stored under a name.

use giftr::{Error, Home};
use serde_json::Value;

use super::sorted;
use crate::support::{Run, Scratch, assert_has, column};

/// With the router `r`.
fn with_router() -> Scratch {
    let scratch = sorted();
    scratch.giftr("route --examples sorted --router r").ok();
    scratch
}

fn route(scratch: &Scratch, words: &str) -> Vec<Value> {
    scratch.giftr(&format!("route --router r {words}")).json()
}

#[test]
fn a_stored_router_answers_as_the_live_one() {
    let scratch = sorted();
    let live = scratch.giftr("route --examples sorted --router r inbox").json();
    assert_eq!(route(&scratch, "inbox"), live);
}

#[test]
fn what_is_accumulated_counts_in_the_next_run() {
    let scratch = with_router();
    scratch.write("later.txt", "they taxied");
    let in_one_run = scratch.giftr("route --examples sorted --accumulate inbox later.txt").json();
    route(&scratch, "--accumulate inbox");
    assert_eq!(route(&scratch, "later.txt")[0], in_one_run[3]);
}

#[test]
fn teaching_creates_a_category() {
    let scratch = with_router();
    scratch.giftr("router teach r soups inbox/soup.txt").ok();
    assert_eq!(column(&scratch.giftr("router show r").json(), "category"), ["=trains", "planes", "soups"]);
}

#[test]
fn teaching_only_unreadable_files_fails() {
    let scratch = with_router();
    scratch.write("empty.txt", "");
    assert_has(&scratch.giftr("router teach r soups empty.txt").fails(), &["is empty", "none of the files"]);
}

#[test]
fn a_reset_forgets_what_was_taught_and_accumulated() {
    let scratch = with_router();
    let at_first = route(&scratch, "inbox");
    route(&scratch, "--accumulate inbox");
    scratch.giftr("router teach r soups inbox/soup.txt").ok();
    assert_has(&scratch.giftr("router reset r").ok().err, &["forgot 1 taught and 2 accumulated"]);
    assert_eq!(route(&scratch, "inbox"), at_first);
}

#[test]
fn new_examples_in_the_folder_are_noticed() {
    let scratch = with_router();
    scratch.write("sorted/food/1.txt", "broth of onions");
    assert_eq!(route(&scratch, "inbox/soup.txt")[0]["category"], "food");
}

#[test]
fn a_router_outlives_its_example_folder() {
    let scratch = with_router();
    scratch.rename("sorted", "elsewhere");
    let printed = scratch.giftr("route --router r inbox/1.txt").ok();
    assert_has(&printed.err, &["using the stored examples of r", "1 routed"]);
}

#[test]
fn a_lesson_overrules_an_example() {
    let scratch = sorted();
    scratch.write("sorted/planes/misfiled.txt", "locomotive on the track");
    scratch.giftr("route --examples sorted --router r").ok();
    scratch.giftr("router teach r =trains sorted/planes/misfiled.txt").ok();
    let rows = scratch.giftr("router show r").json();
    assert_eq!(Vec::from_iter(rows.iter().map(|row| row["misfiled"].as_array().unwrap().len())), [0, 0]);
}

#[test]
fn a_new_example_overrules_a_lesson() {
    let scratch = with_router();
    scratch.giftr("router teach r =trains inbox/soup.txt").ok();
    scratch.rename("inbox/soup.txt", "sorted/planes/soup.txt");
    assert_eq!(route(&scratch, "sorted/planes/soup.txt")[0]["category"], "planes");
}

#[test]
fn a_removed_router_is_not_listed() {
    let scratch = with_router();
    scratch.giftr("router remove r").ok();
    assert_eq!(scratch.giftr("router list").json().len(), 0);
}

#[test]
fn an_unknown_router_gets_advice() {
    for command in ["route --router r inbox", "router show r", "router reset r", "router remove r"] {
        assert_has(&sorted().giftr(command).fails(), &["no router is called \"r\"", "giftr router list"]);
    }
}

#[test]
fn the_library_says_not_found_for_an_unknown_router() {
    let scratch = Scratch::new();
    let home = Home::new(scratch.path("home"));
    for error in [home.router("r").unwrap_err(), home.remove_router("r").unwrap_err()] {
        assert!(matches!(error, Error::NotFound(_)), "{error:?}");
    }
}
