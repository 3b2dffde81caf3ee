//! Leaves the lists that matter least out of the estimates. The most that they could add widens
//! the error instead, so the ranking stays exact, at the price of more exact scores. Each tile
//! tells the next how much can be left out.

use std::sync::Mutex;

use super::plan::{Part, Plan};
use super::quantise::Fast;

/// What the lists that were left out can add to a score before its final scale.
#[derive(Default)]
pub(super) struct Omitted {
    /// Of the negative and of the positive terms.
    harms: [f64; 2],
}

/// A term adds at most its peak. With unit documents, terms together add at most the length of
/// their weights, so there the squares add up. Other scales have no bound.
fn harm(plan: &Plan, part: &Part, term: &Fast) -> Option<f64> {
    if plan.has_unit_documents { Some(term.weight.powi(2)) } else { part.scale.is_none().then(|| term.peak()) }
}

fn bound(plan: &Plan, harms: f64) -> f64 {
    if plan.has_unit_documents { harms.sqrt() } else { harms }
}

impl Omitted {
    /// Leaves a term out if its harm, for the time that it takes, is less than `least_worth`.
    pub fn takes(&mut self, plan: &Plan, part: &Part, term: &Fast, width: usize, least_worth: f64) -> bool {
        let small = harm(plan, part, term).filter(|&harm| harm < least_worth * term.cost(width));
        small.map(|harm| self.harms[usize::from(term.weight > 0.0)] += harm).is_some()
    }

    pub fn range(&self, plan: &Plan) -> [f64; 2] {
        [-bound(plan, self.harms[0]), bound(plan, self.harms[1])]
    }
}

/// How much a tile leaves out.
#[derive(Clone, Copy, Default)]
pub(super) struct Cut {
    pub least_worth: f64,
    /// About how far this can raise an estimate.
    rise: f64,
}

pub(super) struct Governor {
    /// Ascending.
    cuts: Vec<Cut>,
    current: Mutex<Cut>,
}

impl Governor {
    /// From the terms of one tile, which stand for those of all.
    pub fn new<'a>(plan: &Plan, terms: impl Iterator<Item = (&'a Part, Fast<'a>)>, width: usize) -> Self {
        let rate = |(part, term): (&Part, Fast)| harm(plan, part, &term).map(|harm| (harm / term.cost(width), harm));
        let mut terms: Vec<(f64, f64)> = terms.filter_map(rate).collect();
        terms.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let cuts = terms.into_iter().scan(0.0, |harms, (least_worth, harm)| {
            let rise = bound(plan, *harms);
            *harms += harm;
            Some(Cut { least_worth, rise })
        });
        Self { cuts: cuts.collect(), current: Mutex::default() }
    }

    pub fn cut(&self) -> Cut {
        self.current.lock().map_or_else(|_| Cut::default(), |cut| *cut)
    }

    /// With `used`, a tile's estimates could have been higher by `room` without too many candidates.
    pub fn adjust(&self, used: Cut, room: f32) {
        let affordable = self.cuts.partition_point(|cut| cut.rise < used.rise + f64::from(room));
        if let Ok(mut current) = self.current.lock() {
            *current = self.cuts[..affordable].last().copied().unwrap_or_default();
        }
    }
}
