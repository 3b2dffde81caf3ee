//! What a router derives from its members, and how that places a vector.

use std::collections::BTreeMap;

use super::members::{Member, Members, Origin};
use super::rule::{Decision, DecisionRule, Training};
use super::rules::Weigher;
use crate::rank::ridge::Products;
use crate::rank::view::View;
use crate::vector::FeatureVector;

/// Where a document belongs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Routed {
    /// The best category.
    pub category: String,
    /// Its score: about 0 for a stranger and 1 for a typical member.
    pub score: f64,
    /// From 0 to 1. It is low if two categories are close, or if the document resembles none.
    pub confidence: f64,
    /// The second best category and its score.
    pub runner_up: Option<(String, f64)>,
    /// The label of the best category's most similar example; for a file, its path.
    pub nearest_example: String,
}

impl Routed {
    pub(crate) fn reaches(&self, min_confidence: f64) -> bool {
        self.confidence >= min_confidence
    }
}

/// A rule's decision, with the names of the categories that it scores.
pub(super) struct Classifier {
    /// Sorted.
    names: Vec<String>,
    decision: Box<dyn Decision>,
}

impl Classifier {
    pub fn fit<'a>(rule: &dyn DecisionRule, view: &'a View, members: impl Iterator<Item = &'a Member>) -> Self {
        let mut by_name = BTreeMap::<&str, Vec<&FeatureVector>>::new();
        for member in members {
            by_name.entry(&member.category).or_default().push(&member.vector);
        }
        let names = by_name.keys().map(|&name| name.to_owned()).collect();
        let training = Training { view, categories: by_name.into_values().collect() };
        Self { names, decision: rule.fit(&training) }
    }

    /// Every category with its score, in the order of their names.
    pub fn scores(&self, vector: &FeatureVector) -> impl Iterator<Item = (&str, f64)> {
        // A program's own rule may give too few scores, or some that are not numbers.
        let padded = self.decision.scores(vector).into_iter().chain(std::iter::repeat(0.0));
        let finite = padded.map(|score| if score.is_finite() { score } else { 0.0 });
        self.names.iter().map(String::as_str).zip(finite)
    }
}

/// It refers to members by position, so it holds only while members are at most appended.
pub(super) struct Fitted {
    classifier: Classifier,
    /// The positions of [`Members::stated`].
    stated: Vec<usize>,
    /// The unit vectors of the stated members, in that order, and what makes such vectors.
    stated_units: Products,
    weigher: Weigher,
}

impl Fitted {
    pub fn new(rule: &dyn DecisionRule, view: &View, members: &Members) -> Self {
        let stated = members.stated();
        let stated_members = || stated.iter().map(|&position| &members.all()[position]);
        let accumulated = members.with_origin(Origin::Accumulated).take(members.accumulated_in_use());
        let classifier = Classifier::fit(rule, view, stated_members().chain(accumulated));

        let weigher = Weigher::new(view.clone(), stated_members().map(|member| &member.vector));
        let units: Vec<FeatureVector> = stated_members().map(|member| weigher.unit(&member.vector)).collect();
        Self { classifier, stated, stated_units: Products::new(&units), weigher }
    }

    /// Every category with its score, best first.
    pub fn ranking(&self, vector: &FeatureVector) -> Vec<(&str, f64)> {
        let mut ranking: Vec<_> = self.classifier.scores(vector).collect();
        ranking.sort_by(|(_, a), (_, b)| b.total_cmp(a));
        ranking
    }

    pub fn route(&self, members: &Members, vector: &FeatureVector) -> Routed {
        let mut ranking = self.ranking(vector);
        let stated_category = self.stated_category(members, vector);
        if let Some(stated) = stated_category {
            // The sort is stable, so it moves that category to the front and nothing else.
            ranking.sort_by_key(|&(name, _)| name != stated);
        }
        let (category, score) = ranking[0];
        let runner_up = ranking.get(1).copied();
        let confidence = match stated_category {
            Some(_) => 1.0,
            None => self.classifier.decision.confidence(score, runner_up.map(|(_, second)| second)).clamp(0.0, 1.0),
        };
        Routed {
            category: category.into(),
            score,
            confidence,
            runner_up: runner_up.map(|(name, second)| (name.to_owned(), second)),
            nearest_example: self.nearest_example(members, category, vector).unwrap_or_default().into(),
        }
    }

    fn stated_members<'a>(&self, members: &'a Members) -> impl Iterator<Item = &'a Member> {
        self.stated.iter().map(|&position| &members.all()[position])
    }

    /// Where a person put this very vector. Examples that contradict each other settle nothing,
    /// but a lesson overrules them.
    fn stated_category<'a>(&self, members: &'a Members, vector: &FeatureVector) -> Option<&'a str> {
        let same: Vec<&Member> = self.stated_members(members).filter(|member| member.vector == *vector).collect();
        let latest = *same.last()?;
        let is_settled = latest.origin == Origin::Taught || same.iter().all(|other| other.category == latest.category);
        is_settled.then_some(&latest.category)
    }

    /// The label of the category's stated member that is most like `vector`.
    fn nearest_example<'a>(&self, members: &'a Members, category: &str, vector: &FeatureVector) -> Option<&'a str> {
        let cosines = self.stated_units.with(&self.weigher.unit(vector));
        let candidates = self.stated_members(members).zip(cosines).filter(|(member, _)| member.category == category);
        let (nearest, _) = candidates.max_by(|(_, a), (_, b)| a.total_cmp(b))?;
        Some(&nearest.label)
    }
}
