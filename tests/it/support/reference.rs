//! The outputs of the original GIFT in `../shared/gift-reference`.

use std::collections::BTreeMap;
use std::fs;

use super::mrml::Ranking;
use super::{Scratch, shared};

pub const CAT: &str = "http://localhost/images/cat.png";

pub fn read(path: &str) -> String {
    String::from_utf8_lossy(&fs::read(shared("gift-reference").join(path)).unwrap()).into()
}

/// A GIFT home that was copied here from `/srv/gift`.
pub fn home() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy(&shared("gift-reference/collection"), "home/collection");
    scratch.write("home/gift-config.mrml", read("gift-config.mrml"));
    scratch
}

/// Our ranking has GIFT's scores times `factor`. GIFT leaves out what we score 0 (its fault 6).
#[track_caller]
pub fn assert_agrees(case: &str, ours: &Ranking, theirs: &Ranking, factor: f64) {
    let mut scores: BTreeMap<&str, f64> = ours.iter().map(|(url, score)| (url.as_str(), *score)).collect();
    for (url, expected) in theirs {
        let score = scores.remove(url.as_str()).unwrap_or_else(|| panic!("{case}: {url} is missing"));
        assert!((score - factor * expected).abs() <= 1e-5, "{case}: {url} has {score}, not {}", factor * expected);
    }
    assert!(scores.values().all(|&score| score == 0.0), "{case}: GIFT does not list {scores:?}");
    assert!(ours.is_sorted_by(|a, b| a.1 >= b.1), "{case}");
}
