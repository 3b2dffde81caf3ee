//! giftr's own ranking: the cosine after subtracting the collection's mean m, with one example
//! expanded by its neighbours and several combined by ridge regression.
//!
//! The query stays sparse, because (w + c·m)·(d − m) = w·d + c·(m·d) − (w + c·m)·m, and m·d and
//! |d − m| are stored for every document.

use super::Evidence;
use super::exact::Scorer;
use super::plan::{Part, Plan, Term};
use super::profile::{Norms, Profile, inverse_distance};
use super::ranker::Ranker;
use super::ridge::{self, Products};
use super::scan::Selection;
use super::top::Scored;
use super::weighting::rocchio_factors;
use crate::error::Result;
use crate::index::DocAddress;
use crate::kinds::FeatureKind;
use crate::vector::{FeatureId, FeatureVector};

/// The first scan's results that are compared with the example exactly.
const SHORTLIST: usize = 40;
const NEIGHBOURS: usize = 10;
/// A neighbour counts by how far it stands out above the one at this rank. So an object with only
/// a few pictures is not diluted by strangers.
const BACKGROUND_RANK: usize = 20;
/// From this similarity on, a document is a copy of the example.
const COPY: f64 = 0.9999;

/// The query features that are kept for finding neighbours, and for the final ranking.
fn query_lengths(kind: FeatureKind) -> (usize, usize) {
    match kind {
        FeatureKind::Classic => (512, 2048),
        FeatureKind::Learned | FeatureKind::Text => (128, 384),
        // Nothing is known about the user's features, so they are cut late.
        FeatureKind::Vectors => (2048, 8192),
    }
}

/// A unit vector and its relation to the mean.
struct Point {
    unit: FeatureVector,
    mean_product: f64,
    inverse_distance: f64,
}

pub(super) struct Space<'a> {
    pub ranker: &'a Ranker,
    pub profile: Profile,
    pub norms: Norms,
}

impl Space<'_> {
    fn unit(&self, mut vector: FeatureVector) -> FeatureVector {
        let mut find = self.profile.finder();
        self.ranker.view.normalise(&mut vector, |feature| find(feature).1);
        vector
    }

    fn mean_product(&self, entries: impl Iterator<Item = (FeatureId, f64)>) -> f64 {
        let mut find = self.profile.finder();
        entries.map(|(feature, weight)| weight * f64::from(find(feature).0)).sum()
    }

    fn example(&self, vector: &FeatureVector) -> Point {
        let unit = self.unit(vector.clone());
        let mean_product = self.mean_product(unit.iter().map(|(feature, value)| (feature, value.into())));
        Point { inverse_distance: inverse_distance(&unit, mean_product, self.profile.mean_square), unit, mean_product }
    }

    fn document(&self, address: DocAddress) -> Result<Point> {
        let unit = self.unit(self.ranker.snapshot.vector(address)?);
        Ok(Point {
            unit,
            mean_product: self.norms.mean_product.at(address),
            inverse_distance: self.norms.inverse_distance.at(address),
        })
    }

    /// The plan for the dot product of `weights` with each document's unit vector.
    fn dot_plan(&self, weights: &[(FeatureId, f64)]) -> Plan {
        let view = &self.ranker.view;
        let mut parts: Vec<Part> = self
            .norms
            .factors
            .iter()
            .map(|factors| Part { shape: view.shape, terms: Vec::new(), scale: Some(factors.clone()) })
            .collect();
        let (mut find, mut group_of) = (self.profile.finder(), view.schema.group_finder());
        for &(feature, weight) in weights {
            let rarity = if view.by_rarity { find(feature).1.into() } else { 1.0 };
            parts[group_of(feature)].terms.push(Term::new(feature, weight * rarity));
        }
        Plan { has_unit_documents: !view.by_rarity, ..Plan::of(parts) }
    }

    /// The plan for the centred cosine with a combination of points, cut to `length` features.
    fn plan(&self, points: &[(&Point, f64)], length: usize) -> Plan {
        let scaled = || points.iter().map(|(point, factor)| (&point.unit, factor * point.inverse_distance));
        let mut weights = FeatureVector::precise_combination(scaled());
        if weights.len() > length {
            weights.select_nth_unstable_by(length, |a, b| b.1.abs().total_cmp(&a.1.abs()).then(a.0.cmp(&b.0)));
            weights.truncate(length);
            weights.sort_unstable_by_key(|entry| entry.0);
        }
        let (means, mean_square) = (-scaled().map(|entry| entry.1).sum::<f64>(), self.profile.mean_square);
        let mean_product = self.mean_product(weights.iter().copied());
        let square = weights.iter().map(|entry| entry.1 * entry.1).sum::<f64>()
            + 2.0 * means * mean_product
            + means * means * mean_square;
        let plan = Plan {
            bias: Some((self.norms.mean_product.clone(), means)),
            offset: -(mean_product + means * mean_square),
            scale: Some(self.norms.inverse_distance.clone()),
            ..self.dot_plan(&weights)
        };
        plan.times(if square > 1e-12 { 1.0 / square.sqrt() } else { 0.0 })
    }

    /// The documents nearest to `example` by its uncut centred cosine: the copies, and the others.
    fn neighbours(&self, example: &Point) -> Result<(Vec<DocAddress>, Vec<Scored>)> {
        let rough = self.plan(&[(example, 1.0)], query_lengths(self.ranker.view.kind).0);
        let uncut = self.plan(&[(example, 1.0)], usize::MAX);
        let scorer = Scorer::new(&self.ranker.snapshot, &uncut);
        let rescore = |found: Scored| scorer.score(found.address).map(|score| Scored { score, ..found });
        let mut nearest: Vec<Scored> =
            self.ranker.scan(&rough, Selection::first(SHORTLIST))?.into_iter().map(rescore).collect::<Result<_>>()?;
        nearest.sort_by(|a, b| b.cmp(a));
        let others = nearest.split_off(nearest.partition_point(|found| found.score >= COPY));
        if others.is_empty() && nearest.len() == SHORTLIST {
            nearest = self.ranker.scan(&uncut, Selection { min_score: COPY, ..Selection::first(usize::MAX) })?;
        }
        Ok((nearest.into_iter().map(|copy| copy.address).collect(), others))
    }

    fn expanded(&self, example: &Point, others: &[Scored]) -> Result<Plan> {
        let background = others.get(BACKGROUND_RANK).map_or(f64::INFINITY, |found| found.score.max(0.0));
        let near: Vec<&Scored> = others.iter().take(NEIGHBOURS).filter(|found| found.score > background).collect();
        let points: Vec<Point> = near.iter().map(|found| self.document(found.address)).collect::<Result<_>>()?;
        let factors = near.iter().map(|found| ((found.score - background) / (near[0].score - background)).powi(3));
        let combination: Vec<_> = [(example, 1.0)].into_iter().chain(points.iter().zip(factors)).collect();
        let plan = self.plan(&combination, query_lengths(self.ranker.view.kind).1);
        // Neighbours resemble the query that they are part of, however unlike the example they
        // are. Holding the nearest to its own similarity keeps scores comparable between queries.
        let Some(nearest) = near.first() else { return Ok(plan) };
        let inflated = Scorer::new(&self.ranker.snapshot, &plan).score(nearest.address)?;
        Ok(if inflated > nearest.score { plan.times(nearest.score / inflated) } else { plan })
    }

    fn discriminative(&self, points: &[Point], examples: &[Evidence]) -> Plan {
        let products = Products::new(points.iter().map(|point| &point.unit));
        let row = |a: &Point| {
            let centred = |(b, product): (&Point, f64)| {
                (product - a.mean_product - b.mean_product + self.profile.mean_square)
                    * a.inverse_distance
                    * b.inverse_distance
            };
            points.iter().zip(products.with(&a.unit)).map(centred).collect()
        };
        let any_positive = examples.iter().any(|example| example.relevance > 0.0);
        let targets =
            examples.iter().map(|example| if any_positive { example.relevance.max(0.0) } else { example.relevance });
        let factors = ridge::solve(points.iter().map(row).collect(), vec![targets.collect()]).remove(0);
        self.plan(&points.iter().zip(factors).collect::<Vec<_>>(), query_lengths(self.ranker.view.kind).1)
    }

    /// The plan, and the copies of the example if only one is positive.
    pub fn best(&self, examples: &[Evidence]) -> Result<(Plan, Vec<DocAddress>)> {
        let points: Vec<Point> = examples.iter().map(|example| self.example(&example.vector)).collect();
        let positives: Vec<&Point> =
            points.iter().zip(examples).filter(|entry| entry.1.relevance > 0.0).map(|entry| entry.0).collect();
        let (copies, others) = if let [only] = positives[..] { self.neighbours(only)? } else { Default::default() };
        let plan = if let ([only], [_]) = (&positives[..], examples) {
            self.expanded(only, &others)?
        } else {
            self.discriminative(&points, examples)
        };
        Ok((plan, copies))
    }

    pub fn cosine(&self, examples: &[Evidence]) -> Plan {
        let units: Vec<FeatureVector> = examples.iter().map(|example| self.unit(example.vector.clone())).collect();
        let weights = FeatureVector::precise_combination(units.iter().zip(rocchio_factors(examples)));
        let square: f64 = weights.iter().map(|entry| entry.1 * entry.1).sum();
        self.dot_plan(&weights).times(if square > 0.0 { 1.0 / square.sqrt() } else { 0.0 })
    }
}
