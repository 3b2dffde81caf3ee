//! The ways to rank.

use std::str::FromStr;

use crate::error::Error;

/// GIFT's weighting functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Weighting {
    ClassicalIdf,
    BinaryTerm,
    Coordination,
    Probability,
    StandardTf,
    BestProbabilistic,
    BestFullyWeighted,
}

impl Weighting {
    pub const NAMED: [(&str, Self); 7] = [
        ("ClassicalIDF", Self::ClassicalIdf),
        ("BinaryTerm", Self::BinaryTerm),
        ("Coordination", Self::Coordination),
        ("Probability", Self::Probability),
        ("StandardTF", Self::StandardTf),
        ("BestProbabilistic", Self::BestProbabilistic),
        ("BestFullyWeighted", Self::BestFullyWeighted),
    ];
}

/// One of GIFT's searches, with its pruning.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Search {
    pub weighting: Weighting,
    /// By group code.
    pub excluded: [bool; 4],
    /// The share of the query's features that is used, heaviest first.
    pub percentage: f64,
    /// Only features whose id leaves the second as remainder by the first.
    pub modulo: Option<(u64, u64)>,
    /// After this fraction of the features, only so many times the result size stay in the race.
    pub reduction: Option<(f64, usize)>,
    /// The time that the scan may take, in seconds.
    pub seconds: Option<f64>,
    /// Departs from GIFT's scores where its formulas are questionable; see docs/gift.md.
    pub repaired: bool,
}

impl Search {
    pub fn classical(percentage: f64) -> Self {
        Self {
            weighting: Weighting::ClassicalIdf,
            excluded: [false; 4],
            percentage,
            modulo: None,
            reduction: None,
            seconds: None,
            repaired: false,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Method {
    Best,
    /// Plain cosine with Rocchio feedback: the baseline that `Best` is measured against.
    Cosine,
    Search(Search),
    /// The weighted mean of several methods.
    Mean(Vec<(f64, Method)>),
}

impl Method {
    /// GIFT's default: each group searched and normalised apart, blocks pruned to 70 %.
    pub fn separate() -> Self {
        let only = |group: usize| Search {
            excluded: std::array::from_fn(|code| code != group),
            ..Search::classical(if group % 2 == 1 { 100.0 } else { 70.0 })
        };
        Self::Mean([1, 0, 3, 2].map(|group| (1.0, Self::Search(only(group)))).into())
    }
}

/// A way to rank. Parse it from its id, or take it from a configuration with
/// [`Home::algorithm`](crate::Home::algorithm).
///
/// | Id | Ranking |
/// | --- | --- |
/// | `best` | giftr's own, and the default |
/// | `cosine` | Plain cosine with Rocchio feedback |
/// | `adefault` | GIFT's default on classic features, `best` on others |
/// | `a-cidf` | GIFT's single search over all feature groups |
#[derive(Clone, Debug, PartialEq)]
pub struct Algorithm {
    pub(crate) method: Method,
    /// Whether it stands for `best` on collections that are not classic.
    pub(crate) classic_only: bool,
}

impl Algorithm {
    pub(crate) const IDS: [&str; 4] = ["best", "adefault", "a-cidf", "cosine"];
}

impl Default for Algorithm {
    fn default() -> Self {
        Self { method: Method::Best, classic_only: false }
    }
}

impl FromStr for Algorithm {
    type Err = Error;

    fn from_str(id: &str) -> Result<Self, Error> {
        let method = match id {
            "best" => Method::Best,
            "cosine" => Method::Cosine,
            "adefault" => Method::separate(),
            "a-cidf" => Method::Search(Search::classical(70.0)),
            _ => {
                return Err(Error::Invalid(format!(
                    "no algorithm has the id {id:?}; choose one of {}",
                    Self::IDS.join(", ")
                )));
            }
        };
        Ok(Self { method, classic_only: id == "adefault" })
    }
}
