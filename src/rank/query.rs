//! Compiles examples to a plan by the chosen method, and runs it.

use super::algorithm::Method;
use super::best::Space;
use super::exact::Scorer;
use super::filter::Filter;
use super::plan::Plan;
use super::profile::{Norms, Profile};
use super::ranker::Ranker;
use super::scan::Selection;
use super::top::Scored;
use super::weighting::{QueryFeature, prune, query_features};
use super::{Evidence, bm25};
use crate::error::{Result, invalid};
use crate::index::DocAddress;
use crate::vector::{FeatureId, FeatureVector};

/// A query, ready to run.
pub(crate) struct Compiled {
    pub(super) plan: Plan,
    /// Documents that score 1, whatever the plan says.
    copies: Vec<DocAddress>,
    /// Only so many times the result size of the best under this other plan may be results.
    qualifier: Option<(Plan, usize)>,
    /// Whether documents that score 0 are left out.
    matches_only: bool,
}

impl Compiled {
    fn of(plan: Plan) -> Self {
        Self { plan, copies: Vec::new(), qualifier: None, matches_only: false }
    }
}

impl Ranker {
    fn space(&self) -> Result<Option<Space<'_>>> {
        let Some(annex) = &self.snapshot.annex else { return Ok(None) };
        Ok(Some(Space {
            ranker: self,
            profile: Profile::read(annex)?,
            norms: Norms::read(&self.snapshot, &self.view)?,
        }))
    }

    pub fn compile(&self, method: &Method, examples: &[Evidence]) -> Result<Compiled> {
        let nothing = || Compiled::of(Plan::default());
        match method {
            Method::Best => {
                let (plan, copies) = self.space()?.map(|space| space.best(examples)).transpose()?.unwrap_or_default();
                Ok(Compiled { copies, ..Compiled::of(plan) })
            }
            Method::Cosine => Ok(self.space()?.map_or_else(nothing, |space| Compiled::of(space.cosine(examples)))),
            Method::Search(search) => {
                let pruned = prune(search, &query_features(self, examples), self.snapshot.len());
                let mut compiled = pruned.plan(self, usize::MAX)?.map_or_else(nothing, Compiled::of);
                if let Some((fraction, factor)) = search.reduction {
                    let early = ((fraction * pruned.features.len() as f64) as usize).saturating_sub(1);
                    compiled.qualifier = pruned.plan(self, early)?.filter(|_| early > 0).map(|plan| (plan, factor));
                }
                Ok(compiled)
            }
            Method::Mean(_) => {
                Ok(self.summable_plan(method, &query_features(self, examples))?.map_or_else(nothing, Compiled::of))
            }
        }
    }

    /// GIFT's searches are plain sums, so a mean of them is one plan. A search that has nothing to
    /// score with does not count in the mean.
    fn summable_plan(&self, method: &Method, query: &[QueryFeature]) -> Result<Option<Plan>> {
        match method {
            Method::Search(search) => prune(search, query, self.snapshot.len()).plan(self, usize::MAX),
            Method::Mean(children) => {
                let (mut parts, mut total) = (Vec::new(), 0.0);
                for (weight, child) in children {
                    if let Some(plan) = self.summable_plan(child, query)? {
                        parts.extend(plan.times(*weight).parts);
                        total += weight.abs();
                    }
                }
                Ok((total > 0.0).then(|| Plan::of(parts).times(1.0 / total)))
            }
            Method::Best | Method::Cosine => {
                invalid!("only MRML queries can merge `best` or `cosine` with other algorithms")
            }
        }
    }

    pub fn compile_words(&self, words: &FeatureVector) -> Compiled {
        Compiled { matches_only: true, ..Compiled::of(bm25::plan(&self.snapshot, words)) }
    }

    /// The best documents, best first.
    pub fn run(&self, query: &Compiled, wanted: Selection) -> Result<Vec<Scored>> {
        let qualified;
        let mut selection = Selection { ..wanted };
        if query.matches_only {
            selection.min_score = selection.min_score.max(1e-30);
        }
        if let Some((plan, factor)) = &query.qualifier {
            let early = self.scan(
                plan,
                Selection { filter: selection.filter, ..Selection::first(selection.limit.saturating_mul(*factor)) },
            )?;
            qualified = Filter::new(&self.snapshot, early.into_iter().map(|scored| scored.address));
            selection.filter = Some(&qualified);
        }
        let mut ranking = self.scan(&query.plan, selection)?;
        if !query.copies.is_empty() {
            let mut copies = query.copies.clone();
            copies.retain(|&address| {
                selection.min_score <= 1.0 && selection.filter.is_none_or(|filter| filter.contains(address))
            });
            copies.sort_by(|a, b| b.cmp(a));
            ranking.retain(|scored| copies.binary_search_by(|copy| scored.address.cmp(copy)).is_err());
            ranking.splice(..0, copies.into_iter().map(|address| Scored { score: 1.0, address }));
            ranking.truncate(selection.limit);
        }
        Ok(ranking)
    }

    /// What each feature that a document shares with the query adds to its score.
    pub fn contributions(&self, query: &Compiled, address: DocAddress) -> Result<Vec<(FeatureId, f64)>> {
        Scorer::new(&self.snapshot, &query.plan).contributions(address)
    }
}
