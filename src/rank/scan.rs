//! The one scan that runs every plan. Estimates with error bounds choose candidates, and exact
//! scores rank them, so the result is that of scoring every document exactly.

use std::cell::Cell;
use std::collections::BinaryHeap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use super::exact::Scorer;
use super::filter::Filter;
use super::omit::{Cut, Governor};
use super::plan::{Plan, Term};
use super::quantise::Fast;
use super::tile::{Blocks, Buffers, Position, Run, STRIDE};
use super::top::{Scored, Top};
use crate::error::Result;
use crate::index::block::{TILE, tile_width};
use crate::index::{DocAddress, Inverted, Snapshot};
use crate::simd::Isa;

/// Scoring one document exactly costs about as much as estimating this many.
const EXACT_COST: usize = 512;

/// From this many exact scores on, they are worth spreading over threads.
const PARALLEL_SCORES: usize = 64;
const TERMS_PER_TASK: usize = 64;

/// Lists are left out only for so few results. With more, the bar is too low to gain by it.
const MOST_FOR_OMITTING: usize = 128;
/// The candidates to aim for in a tile. With more, scoring them costs more than is saved.
const CANDIDATES: usize = 20;
/// A tile with more than this is estimated again, with all lists.
const MOST_CANDIDATES: usize = 300;

/// Which of the ranking is wanted.
#[derive(Clone, Copy)]
pub(crate) struct Selection<'a> {
    pub limit: usize,
    pub min_score: f64,
    pub filter: Option<&'a Filter>,
}

impl Selection<'_> {
    pub fn first(limit: usize) -> Self {
        Self { limit, min_score: f64::NEG_INFINITY, filter: None }
    }
}

thread_local! {
    static BUFFERS: Cell<Buffers> = Cell::default();
}

struct Scan<'a> {
    isa: Isa,
    snapshot: &'a Snapshot,
    plan: &'a Plan,
    selection: Selection<'a>,
    scorer: Scorer<'a>,
    standings: Mutex<Standings>,
}

/// What the tiles so far have found.
struct Standings {
    /// By exact scores.
    top: Top,
    /// A score that the last wanted document is known to reach.
    bar: f32,
    tiles: usize,
}

/// The best documents under `plan`, best first.
pub(crate) fn scan(isa: Isa, snapshot: &Snapshot, plan: &Plan, selection: Selection) -> Result<Vec<Scored>> {
    if selection.limit == 0 {
        return Ok(Vec::new());
    }
    let bar = (selection.min_score as f32).next_down();
    let standings = Mutex::new(Standings { top: Top::new(selection.limit), bar, tiles: 0 });
    let scan = Scan { isa, snapshot, plan, selection, scorer: Scorer::new(snapshot, plan), standings };
    let wants_all = selection.limit >= selection.filter.map_or(snapshot.len(), Filter::len)
        && selection.min_score == f64::NEG_INFINITY;
    let (mut candidates, mut tiles) = (Vec::new(), Vec::new());
    for (segment_index, segment) in snapshot.segments.iter().enumerate() {
        let mut wanted = Vec::new();
        for tile in 0..segment.rows().div_ceil(TILE) {
            let few = selection.filter.is_some_and(|filter| {
                filter.count_in(segment_index, tile) * EXACT_COST <= tile_width(segment.rows(), tile)
            });
            if wants_all || few {
                candidates.extend(
                    scan.addresses_in(segment_index, tile).map(|address| Scored { score: f64::INFINITY, address }),
                );
            }
            wanted.push(!(wants_all || few));
        }
        let blocks = scan.find_blocks(segment_index, &wanted)?;
        tiles.extend(
            blocks
                .into_iter()
                .enumerate()
                .filter(|entry| wanted[entry.0])
                .map(|(tile, blocks)| (Position { segment, segment_index, tile }, blocks)),
        );
    }
    let governor = scan.governor(&tiles);
    let of_tile = |(at, blocks): &(Position, Blocks)| match &governor {
        Some(governor) if at.rows() >= TILE / 4 => scan.candidates_omitting(*at, blocks, governor),
        _ => Ok(scan.candidates_of(*at, blocks, Cut::default()).0),
    };
    let found: Result<Vec<_>> = if tiles.iter().map(|(at, _)| at.rows()).sum::<usize>() > TILE {
        tiles.par_iter().with_max_len(1).map(of_tile).collect()
    } else {
        tiles.iter().map(of_tile).collect()
    };
    let bar = scan.standings().bar.into();
    candidates.extend(found?.into_iter().flatten().filter(|candidate| candidate.score >= bar));
    scan.rank(candidates)
}

fn blocks_by_tile<'a>(inverted: &'a Inverted, terms: &'a [Term], wanted: &[bool]) -> Result<Vec<Run<'a>>> {
    let mut tiles: Vec<Run> =
        wanted.iter().map(|&wanted| Vec::with_capacity(usize::from(wanted) * terms.len())).collect();
    let mut find = inverted.table.finder();
    let lists: Vec<_> = terms.iter().filter_map(|term| Some((term, find(term.feature)?))).collect();
    for (term, list) in lists {
        inverted.for_each_block(list, |block| {
            if wanted[block.tile] {
                tiles[block.tile].push((term, block));
            }
        })?;
    }
    Ok(tiles)
}

impl<'a> Scan<'a> {
    fn standings(&self) -> MutexGuard<'_, Standings> {
        self.standings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn admits(&self, address: DocAddress) -> bool {
        self.selection.filter.map_or_else(|| self.snapshot.is_live(address), |filter| filter.contains(address))
    }

    fn addresses_in(&self, segment: usize, tile: usize) -> Box<dyn Iterator<Item = DocAddress> + '_> {
        let rows = tile * TILE..self.snapshot.segments[segment].rows().min((tile + 1) * TILE);
        match self.selection.filter {
            Some(filter) => Box::new(filter.addresses_in(segment, tile)),
            None => Box::new(
                rows.map(move |row| DocAddress { segment, row: row as u32 }).filter(|&address| self.admits(address)),
            ),
        }
    }

    /// The blocks of the plan's terms in each wanted tile of a segment.
    fn find_blocks(&self, segment: usize, wanted: &[bool]) -> Result<Vec<Blocks<'a>>> {
        if !wanted.contains(&true) {
            return Ok(Vec::new());
        }
        let inverted = &self.snapshot.segments[segment].inverted;
        let mut tiles: Vec<Blocks> = vec![vec![Vec::new(); self.plan.parts.len()]; wanted.len()];
        for (index, part) in self.plan.parts.iter().enumerate() {
            let of_terms = |terms| blocks_by_tile(inverted, terms, wanted);
            // Each list's directory is a cache miss, and in a new process a page fault.
            let shares: Vec<_> = match wanted {
                [_] => vec![of_terms(&part.terms)?],
                _ => part.terms.par_chunks(TERMS_PER_TASK).map(of_terms).collect::<Result<_>>()?,
            };
            for share in shares {
                tiles.iter_mut().zip(share).for_each(|(tile, blocks)| tile[index].push(blocks));
            }
        }
        Ok(tiles)
    }

    /// Decides what to leave out, if there are enough tiles to learn from.
    fn governor(&self, tiles: &[(Position, Blocks)]) -> Option<Governor> {
        let (_, blocks) = tiles.iter().filter(|(at, _)| at.rows() == TILE).nth(1)?;
        let terms = self.plan.parts.iter().zip(blocks).flat_map(|(part, runs)| {
            runs.iter().flatten().filter_map(move |&(term, block)| Some((part, Fast::new(part.shape, term, block)?)))
        });
        (self.selection.limit <= MOST_FOR_OMITTING).then(|| Governor::new(self.plan, terms, TILE))
    }

    /// The documents of a tile that may be among the best, each with the most it can score; and
    /// that most for each stride.
    fn candidates_of(&self, at: Position, blocks: &Blocks, cut: Cut) -> (Vec<Scored>, Vec<f32>) {
        let mut buffers = BUFFERS.take();
        let mut estimates = buffers.estimate(self.isa, self.plan, at, blocks, cut.least_worth);
        let (mut certain, mut bar) = (Top::new(self.selection.limit), self.standings().bar);
        let (mut candidates, mut peaks, mut room) = (Vec::new(), Vec::new(), [[0.0; STRIDE]; 2]);
        for start in (0..at.rows()).step_by(STRIDE) {
            let [lows, highs] = room.each_mut().map(|room| &mut room[..STRIDE.min(at.rows() - start)]);
            let peak = estimates.take(self.isa, start, lows, highs);
            peaks.push(peak);
            if peak < bar {
                continue;
            }
            for (row, (&low, &high)) in (start..).zip(lows.iter().zip(&*highs)) {
                let address = DocAddress { segment: at.segment_index, row: (at.tile * TILE + row) as u32 };
                if high < bar || !self.admits(address) {
                    continue;
                }
                candidates.push(Scored { score: f64::from(high) + 0.0, address });
                if high.is_finite() && low > bar {
                    certain.push(Scored { score: low.into(), address });
                    bar = certain.bar().map_or(bar, |last| bar.max(last.score as f32));
                }
            }
        }
        BUFFERS.set(buffers);
        let mut standings = self.standings();
        standings.bar = standings.bar.max(bar);
        candidates.retain(|candidate| candidate.score >= standings.bar.into());
        (candidates, peaks)
    }

    /// The same from fewer lists. Such estimates are too vague to raise the bar, so the most
    /// promising candidates get their exact scores at once.
    fn candidates_omitting(&self, at: Position, blocks: &Blocks, governor: &Governor) -> Result<Vec<Scored>> {
        let mut cut = governor.cut();
        let (mut candidates, mut peaks) = self.candidates_of(at, blocks, cut);
        if cut.least_worth > 0.0 && candidates.len() > MOST_CANDIDATES {
            cut = Cut::default();
            (candidates, peaks) = self.candidates_of(at, blocks, cut);
        }
        // The n-th tile has about one n-th of the best so far.
        let promising = (3 * self.selection.limit).div_ceil(2 * self.standings().tiles + 3);
        candidates.sort_unstable();
        let scored = self.score(&candidates.split_off(candidates.len().saturating_sub(promising)))?;

        let mut standings = self.standings();
        scored.into_iter().for_each(|scored| standings.top.push(scored));
        standings.tiles += 1;
        standings.bar =
            standings.top.bar().map_or(standings.bar, |last| standings.bar.max((last.score as f32).next_down()));
        let (_, too_many, _) = peaks.select_nth_unstable_by(CANDIDATES * at.rows() / TILE, |a, b| b.total_cmp(a));
        governor.adjust(cut, standings.bar - *too_many);
        Ok(candidates)
    }

    /// The exact scores of those that reach the minimum.
    fn score(&self, candidates: &[Scored]) -> Result<Vec<Scored>> {
        let exactly = |some: &[Scored]| {
            some.iter().for_each(|one| self.snapshot.segments[one.address.segment].forward.warm(one.address.row));
            Vec::from_iter(some.iter().map(|one| self.scorer.score(one.address).map(|score| Scored { score, ..*one })))
        };
        let scored: Result<Vec<Scored>> = if candidates.len() < PARALLEL_SCORES {
            exactly(candidates).into_iter().collect()
        } else {
            candidates.par_chunks(PARALLEL_SCORES / 2).flat_map_iter(exactly).collect()
        };
        Ok(scored?.into_iter().filter(|scored| scored.score >= self.selection.min_score).collect())
    }

    /// Scores candidates exactly, most promising first, until no other can make it.
    fn rank(&self, candidates: Vec<Scored>) -> Result<Vec<Scored>> {
        let mut top = std::mem::replace(&mut self.standings().top, Top::new(0));
        let mut candidates = BinaryHeap::from(candidates);
        for round in 0.. {
            // The first round fills the list; later ones grow, in case many scores are close.
            let (size, bar) = (top.missing().max(1 << round.min(12)), top.bar());
            let chosen: Vec<Scored> = std::iter::from_fn(|| candidates.pop())
                .take(size)
                .take_while(|&candidate| Some(candidate) > bar)
                .collect();
            self.score(&chosen)?.into_iter().for_each(|scored| top.push(scored));
            if chosen.len() < size {
                break;
            }
        }
        Ok(top.into_best_first())
    }
}
