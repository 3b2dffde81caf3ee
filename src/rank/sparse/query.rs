//! Compiles examples to a plan by the chosen method, and runs it.

use super::best::Space;
use super::bm25;
use super::exact::Scorer;
use super::plan::Plan;
use super::profile::{Norms, Profile};
use super::ranker::Ranker;
use super::weighting::{QueryFeature, prune, query_features};
use crate::error::{Result, invalid};
use crate::index::DocAddress;
use crate::rank::algorithm::{Method, Search, WeightedMethod};
use crate::rank::feedback::with_copies_first;
use crate::rank::{Evidence, Filter, Scored, Selection};
use crate::vector::{FeatureId, FeatureVector};

/// As a minimum score, it admits any match and no document that scores 0.
const ANY_MATCH: f64 = 1e-30;

/// A query, ready to run. The default one scores every document 0.
#[derive(Default)]
pub(crate) struct Compiled {
    plan: Plan,
    /// Documents that come first with the score 1, whatever the plan says.
    copies: Vec<DocAddress>,
    first_pass: Option<FirstPass>,
    /// Whether documents that score 0 are left out.
    matches_only: bool,
}

/// GIFT's score board reduction: only the best under a shorter plan may be results.
struct FirstPass {
    plan: Plan,
    kept_per_result: usize,
}

impl Compiled {
    fn of(plan: Plan) -> Self {
        Self { plan, ..Self::default() }
    }
}

impl Ranker {
    pub fn compile(&self, method: &Method, examples: &[Evidence]) -> Result<Compiled> {
        match method {
            Method::Best => {
                let Some(space) = self.space()? else { return Ok(Compiled::default()) };
                let (plan, copies) = space.best(examples)?;
                Ok(Compiled { copies, ..Compiled::of(plan) })
            }
            Method::Cosine => {
                let Some(space) = self.space()? else { return Ok(Compiled::default()) };
                Ok(Compiled::of(space.cosine(examples)))
            }
            Method::Search(search) => self.compile_search(search, &query_features(self, examples)),
            Method::Mean(_) => {
                let plan = self.summable_plan(method, &query_features(self, examples))?;
                Ok(Compiled::of(plan.unwrap_or_default()))
            }
        }
    }

    /// BM25, which ranks only the documents that have one of the words.
    pub fn compile_words(&self, words: &FeatureVector) -> Compiled {
        Compiled { matches_only: true, ..Compiled::of(bm25::plan(&self.field, words)) }
    }

    /// `None` for an index that has no profile, since nothing was ever committed to it.
    fn space(&self) -> Result<Option<Space<'_>>> {
        let Some(stored) = &self.field.profile else { return Ok(None) };
        let profile = Profile::read(stored)?;
        let norms = Norms::read(&self.field, &self.view)?;
        Ok(Some(Space { ranker: self, profile, norms }))
    }

    fn compile_search(&self, search: &Search, query: &[QueryFeature]) -> Result<Compiled> {
        let pruned = prune(search, query, self.field.len());
        let mut compiled = Compiled::of(pruned.plan(self)?.unwrap_or_default());
        if let Some(reduction) = search.reduction {
            // GIFT reduces when it comes to the feature of this number, counting from 1.
            let reduced_at = (reduction.after_fraction * pruned.feature_count() as f64) as usize;
            if reduced_at > 1 {
                let plan = pruned.plan_of_first(self, reduced_at - 1)?;
                compiled.first_pass = plan.map(|plan| FirstPass { plan, kept_per_result: reduction.kept_per_result });
            }
        }
        Ok(compiled)
    }

    /// GIFT's searches are plain sums, so a mean of them is one plan. A search that has nothing to
    /// score with gives `None`, and does not count in a mean.
    fn summable_plan(&self, method: &Method, query: &[QueryFeature]) -> Result<Option<Plan>> {
        match method {
            Method::Search(search) => prune(search, query, self.field.len()).plan(self),
            Method::Mean(children) => {
                let mut parts = Vec::new();
                let mut total_weight = 0.0;
                for WeightedMethod { weight, method } in children {
                    if let Some(plan) = self.summable_plan(method, query)? {
                        parts.extend(plan.times(*weight).parts);
                        total_weight += weight.abs();
                    }
                }
                Ok((total_weight > 0.0).then(|| Plan::of(parts).times(1.0 / total_weight)))
            }
            Method::Best | Method::Cosine => {
                invalid!("only MRML queries can merge `best` or `cosine` with other algorithms")
            }
        }
    }

    /// The best documents, best first.
    pub fn run(&self, query: &Compiled, wanted: Selection) -> Result<Vec<Scored>> {
        let survivors = query.first_pass.as_ref().map(|pass| self.survivors(pass, wanted)).transpose()?;
        let selection = Selection {
            limit: wanted.limit,
            min_score: if query.matches_only { wanted.min_score.max(ANY_MATCH) } else { wanted.min_score },
            filter: survivors.as_ref().or(wanted.filter),
        };
        let ranking = self.scan(&query.plan, selection)?;
        Ok(with_copies_first(ranking, &query.copies, selection))
    }

    /// The documents that stay in the race after a first pass.
    fn survivors(&self, pass: &FirstPass, wanted: Selection) -> Result<Filter> {
        let kept = wanted.limit.saturating_mul(pass.kept_per_result);
        let leaders = self.scan(&pass.plan, Selection { filter: wanted.filter, ..Selection::first(kept) })?;
        Ok(Filter::of_segments(
            self.field.segments.iter().map(|segment| segment.rows()),
            leaders.into_iter().map(|leader| leader.address),
        ))
    }

    /// What each feature that a document shares with the query adds to its score.
    pub fn contributions(&self, query: &Compiled, address: DocAddress) -> Result<Vec<(FeatureId, f64)>> {
        Scorer::new(&self.field, &query.plan).contributions(address)
    }
}
