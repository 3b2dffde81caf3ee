//! The one scan that runs every plan. Estimates with error bounds choose candidates, and exact
//! scores rank them, so the result is that of scoring every document exactly.

use std::cell::Cell;
use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;

use super::exact::Scorer;
use super::filter::Filter;
use super::plan::{Plan, Term};
use super::tile::{Blocks, Buffers, Position, Run, STRIDE};
use crate::error::Result;
use crate::index::block::{TILE, tile_width};
use crate::index::{Inverted, Place, Snapshot};
use crate::simd::Isa;

/// Scoring one document exactly costs about as much as estimating this many.
const EXACT_COST: usize = 512;

/// From this many exact scores on, they are worth spreading over threads.
const PARALLEL_SCORES: usize = 256;
const TERMS_PER_TASK: usize = 64;

/// A document and its score. The greater is the better: by score, then by id, as in GIFT.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scored {
    pub score: f64,
    pub place: Place,
}

impl Eq for Scored {}

impl Ord for Scored {
    fn cmp(&self, other: &Self) -> Ordering {
        self.score.total_cmp(&other.score).then(self.place.cmp(&other.place))
    }
}

impl PartialOrd for Scored {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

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

/// The greatest `limit` of what is pushed.
struct Best(BinaryHeap<Reverse<Scored>>, usize);

impl Best {
    fn push(&mut self, scored: Scored) {
        if self.0.len() < self.1 {
            self.0.push(Reverse(scored));
        } else if let Some(mut worst) = self.0.peek_mut().filter(|worst| worst.0 < scored) {
            *worst = Reverse(scored);
        }
    }

    /// What must be beaten, once there are enough.
    fn bar(&self) -> Option<Scored> {
        self.0.peek().filter(|_| self.0.len() == self.1).map(|worst| worst.0)
    }
}

/// A score that the last wanted document is known to reach. Tiles raise it for each other.
struct Bar(AtomicU32);

impl Bar {
    fn get(&self) -> f32 {
        f32::from_bits(self.0.load(Relaxed))
    }

    fn raise(&self, score: f32) {
        let _ = self.0.fetch_update(Relaxed, Relaxed, |old| (score > f32::from_bits(old)).then_some(score.to_bits()));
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
    bar: Bar,
}

/// The best documents under `plan`, best first.
pub(crate) fn scan(isa: Isa, snapshot: &Snapshot, plan: &Plan, selection: Selection) -> Result<Vec<Scored>> {
    if selection.limit == 0 {
        return Ok(Vec::new());
    }
    let scan = Scan {
        isa,
        snapshot,
        plan,
        selection,
        bar: Bar(AtomicU32::new((selection.min_score as f32).next_down().to_bits())),
    };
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
                candidates
                    .extend(scan.places_in(segment_index, tile).map(|place| Scored { score: f64::INFINITY, place }));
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
    let of_tile = |(at, blocks): &(Position, Blocks)| scan.candidates_of(*at, blocks);
    let (found, scorer): (Vec<_>, _) =
        if tiles.iter().map(|(at, _)| tile_width(at.segment.rows(), at.tile)).sum::<usize>() > TILE {
            rayon::join(|| tiles.par_iter().with_max_len(1).map(of_tile).collect(), || Scorer::new(snapshot, plan))
        } else {
            (tiles.iter().map(of_tile).collect(), Scorer::new(snapshot, plan))
        };
    candidates.extend(found.into_iter().flatten().filter(|candidate| candidate.score >= scan.bar.get().into()));
    scan.rank(&scorer, candidates)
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
    fn admits(&self, place: Place) -> bool {
        self.selection.filter.map_or_else(|| self.snapshot.is_live(place), |filter| filter.contains(place))
    }

    fn places_in(&self, segment: usize, tile: usize) -> Box<dyn Iterator<Item = Place> + '_> {
        let rows = tile * TILE..self.snapshot.segments[segment].rows().min((tile + 1) * TILE);
        match self.selection.filter {
            Some(filter) => Box::new(filter.places_in(segment, tile)),
            None => {
                Box::new(rows.map(move |row| Place { segment, row: row as u32 }).filter(|&place| self.admits(place)))
            }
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

    /// The documents of a tile that may be among the best, each with the most it can score.
    fn candidates_of(&self, at: Position, blocks: &Blocks) -> Vec<Scored> {
        let mut buffers = BUFFERS.take();
        let mut estimates = buffers.estimate(self.isa, self.plan, at, blocks);
        let (mut certain, mut bar) = (Best(BinaryHeap::new(), self.selection.limit), self.bar.get());
        let (mut candidates, mut room) = (Vec::new(), [[0.0; STRIDE]; 2]);
        for start in (0..at.rows()).step_by(STRIDE) {
            let rows = STRIDE.min(at.rows() - start);
            let Some([lows, highs]) = estimates.take(self.isa, start, bar, &mut room, rows) else { continue };
            for (row, (&low, &high)) in (start..).zip(lows.iter().zip(highs)) {
                let place = Place { segment: at.segment_index, row: (at.tile * TILE + row) as u32 };
                if high < bar || !self.admits(place) {
                    continue;
                }
                // Extreme weights can overflow an estimate; then only the exact score tells.
                let bounded = low.is_finite() && high.is_finite();
                candidates.push(Scored { score: if bounded { f64::from(high) + 0.0 } else { f64::INFINITY }, place });
                if bounded && low > bar {
                    certain.push(Scored { score: low.into(), place });
                    bar = certain.bar().map_or(bar, |last| bar.max(last.score as f32));
                }
            }
        }
        BUFFERS.set(buffers);
        self.bar.raise(bar);
        candidates.retain(|candidate| candidate.score >= bar.into());
        candidates
    }

    /// Scores candidates exactly, most promising first, until no other can make it.
    fn rank(&self, scorer: &Scorer, candidates: Vec<Scored>) -> Result<Vec<Scored>> {
        let mut best = Best(BinaryHeap::new(), self.selection.limit);
        let mut candidates = BinaryHeap::from(candidates);
        let exactly = |candidate: &Scored| scorer.score(candidate.place).map(|score| Scored { score, ..*candidate });
        for round in 0.. {
            // The first round fills the list; later ones grow, in case many scores are close.
            let size = if round == 0 { self.selection.limit } else { 1 << round.min(12) };
            let bar = best.bar();
            let chosen: Vec<Scored> = std::iter::from_fn(|| candidates.pop())
                .take(size)
                .take_while(|&candidate| Some(candidate) > bar)
                .collect();
            let scored: Result<Vec<Scored>> = if chosen.len() < PARALLEL_SCORES {
                chosen.iter().map(exactly).collect()
            } else {
                chosen.par_iter().map(exactly).collect()
            };
            scored?
                .into_iter()
                .filter(|scored| scored.score >= self.selection.min_score)
                .for_each(|scored| best.push(scored));
            if chosen.len() < size {
                break;
            }
        }
        Ok(best.0.into_sorted_vec().into_iter().map(|entry| entry.0).collect())
    }
}
