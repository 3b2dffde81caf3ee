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
    pub const ALL: [Self; 7] = [
        Self::ClassicalIdf,
        Self::BinaryTerm,
        Self::Coordination,
        Self::Probability,
        Self::StandardTf,
        Self::BestProbabilistic,
        Self::BestFullyWeighted,
    ];

    /// As GIFT's configuration spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::ClassicalIdf => "ClassicalIDF",
            Self::BinaryTerm => "BinaryTerm",
            Self::Coordination => "Coordination",
            Self::Probability => "Probability",
            Self::StandardTf => "StandardTF",
            Self::BestProbabilistic => "BestProbabilistic",
            Self::BestFullyWeighted => "BestFullyWeighted",
        }
    }
}

/// GIFT's codes for its four groups of features.
const COLOUR_BLOCKS: usize = 0;
const COLOUR_HISTOGRAM: usize = 1;
const TEXTURE_BLOCKS: usize = 2;
const TEXTURE_HISTOGRAM: usize = 3;

/// The percentage of a query's features that GIFT's stock algorithms keep where they prune.
const STOCK_PERCENTAGE: f64 = 70.0;
const UNPRUNED: f64 = 100.0;

/// Keeps only the features whose id leaves `remainder` when divided by `modulus`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Modulo {
    pub modulus: u64,
    pub remainder: u64,
}

/// GIFT's score board reduction, a form of accumulator limiting: part of the way through the
/// query's features, only the leading documents stay in the race.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Reduction {
    /// The fraction of the features after which it happens.
    pub after_fraction: f64,
    /// The documents that stay, for each result that is wanted.
    pub kept_per_result: usize,
}

/// One of GIFT's searches, with its pruning.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Search {
    pub weighting: Weighting,
    /// Whether each group of features is left out, by group code.
    pub excluded: [bool; 4],
    /// The share of the query's features that is used, heaviest first.
    pub percentage: f64,
    pub modulo: Option<Modulo>,
    pub reduction: Option<Reduction>,
    /// The time that the scan may take, in seconds.
    pub seconds: Option<f64>,
    /// Departs from GIFT's scores where its formulas are questionable; see docs/gift.md.
    pub repaired: bool,
}

impl Search {
    /// Classical IDF over all groups.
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
    /// The weighted mean of several methods' scores.
    Mean(Vec<WeightedMethod>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct WeightedMethod {
    pub weight: f64,
    pub method: Method,
}

impl Method {
    /// GIFT's default, "separate normalisation": the mean of one search for each group.
    pub fn separate() -> Self {
        let only = |group: usize, percentage: f64| {
            let excluded = std::array::from_fn(|code| code != group);
            WeightedMethod { weight: 1.0, method: Self::Search(Search { excluded, ..Search::classical(percentage) }) }
        };
        Self::Mean(vec![
            only(COLOUR_HISTOGRAM, UNPRUNED),
            only(COLOUR_BLOCKS, STOCK_PERCENTAGE),
            only(TEXTURE_HISTOGRAM, UNPRUNED),
            only(TEXTURE_BLOCKS, STOCK_PERCENTAGE),
        ])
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
            "a-cidf" => Method::Search(Search::classical(STOCK_PERCENTAGE)),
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
