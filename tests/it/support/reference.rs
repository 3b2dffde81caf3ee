//! The outputs of the original GIFT in `../shared/gift-reference`.

use std::collections::BTreeMap;
use std::fs;

use super::mrml::Ranking;
use super::{Scratch, shared};

pub const CAT: &str = "http://localhost/images/cat.png";

/// GIFT sums in single precision, and prints six decimals.
const TOLERANCE: f64 = 1e-5;

/// A text file of the reference.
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
    let mut unmatched: BTreeMap<&str, f64> = ours.iter().map(|(url, score)| (url.as_str(), *score)).collect();
    for (url, their_score) in theirs {
        let score = unmatched.remove(url.as_str()).unwrap_or_else(|| panic!("{case}: {url} is missing"));
        let expected = factor * their_score;
        assert!((score - expected).abs() <= TOLERANCE, "{case}: {url} has {score}, not {expected}");
    }
    unmatched.retain(|_, score| *score != 0.0);
    assert_eq!(unmatched, BTreeMap::new(), "{case}: GIFT does not list these");
    assert!(ours.is_sorted_by(|(_, earlier), (_, later)| earlier >= later), "{case}: {ours:?} is out of order");
}
