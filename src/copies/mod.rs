//! Finds pictures that were resized, recompressed, mirrored, turned or cropped.
//!
//! Every picture has a perceptual hash, or *code*, for each of many windows of its sketch. Looking
//! up the codes of a *probe* picture gives candidates, by multi-probe locality-sensitive hashing.
//! Lining each candidate up with the probe then decides.

mod codes;
mod geometry;
mod table;
mod verify;

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::index::{ColumnField, DocAddress, Snapshot};
use crate::kinds::sketch::Sketch;
use crate::progress::Progress;
use crate::rank::Scored;
use codes::{Grid, PROBE, SEARCH, STORED};
use geometry::{ORIENTATIONS, Plane, UPRIGHT, Window, plane};
use table::{CodeTable, Entry};
use verify::{Alignment, best_correlation};

/// The Hamming distance up to which two codes may be of the same window.
const MAX_DISTANCE: u32 = 10;
/// The best hits in a picture from which lining up may start.
const HITS_PER_CANDIDATE: usize = 8;
/// The candidates that are verified for each picture when a whole collection is grouped.
const CANDIDATES_FOR_GROUPING: usize = 16;
/// The candidates that are verified for a single example.
const CANDIDATES_FOR_SEARCH: usize = 256;
/// The similarity from which a search reports a picture.
const LIKELY_COPY: f32 = 0.9;
/// Grouping chains pictures together, so it asks for more than a search does.
const DUPLICATE: f32 = 0.97;
/// The pictures that are handled in parallel between two progress reports.
const PICTURES_PER_ROUND: usize = 256;

/// A stored window that resembles a window of the probe. The nearest sorts first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Hit {
    distance: u32,
    picture: u32,
    probe_orientation: u8,
    stored_window: u16,
    probe_window: u16,
}

/// A picture that may be a copy of the probe. The one with the nearest hit sorts first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// Nearest first; at least one, and all of one picture.
    hits: Vec<Hit>,
}

impl Candidate {
    fn picture(&self) -> usize {
        self.hits[0].picture as usize
    }
}

/// A picture whose copies are wanted.
struct Probe {
    /// By orientation.
    planes: Vec<Plane>,
    /// The windows that are looked up.
    grid: &'static Grid,
}

impl Probe {
    fn new(sketch: Sketch, grid: &'static Grid) -> Self {
        Self { planes: (0..ORIENTATIONS).map(|orientation| plane(sketch.greys, orientation)).collect(), grid }
    }
}

/// The codes of all pictures of a snapshot. Here a picture is known by its index in `addresses`.
pub(crate) struct CopyIndex {
    addresses: Vec<DocAddress>,
    /// `None` if the documents are not pictures.
    sketches: Option<ColumnField>,
    table: CodeTable,
}

fn sketch_at(sketches: Option<&ColumnField>, address: DocAddress) -> Result<Option<Sketch<'_>>> {
    let Some(sketches) = sketches else { return Ok(None) };
    Ok(Sketch::decode(sketches.bytes(address)?))
}

fn rounds(pictures: usize) -> impl Iterator<Item = Range<usize>> {
    (0..pictures).step_by(PICTURES_PER_ROUND).map(move |start| start..pictures.min(start + PICTURES_PER_ROUND))
}

impl CopyIndex {
    pub fn new(snapshot: &Snapshot, sketches: Option<ColumnField>, progress: &mut Progress) -> Result<Self> {
        let addresses: Vec<DocAddress> = snapshot.addresses().collect();
        let codes_of = |picture: usize| {
            let Some(sketch) = sketch_at(sketches.as_ref(), addresses[picture])? else { return Ok(Vec::new()) };
            Ok(STORED.codes(&plane(sketch.greys, UPRIGHT)))
        };
        let mut entries = Vec::new();
        for round in rounds(addresses.len()) {
            progress.report("hashing", round.start, addresses.len())?;
            let codes_by_picture: Vec<_> = round.clone().into_par_iter().map(codes_of).collect::<Result<_>>()?;
            for (picture, codes) in round.zip(codes_by_picture) {
                let picture = picture as u32;
                entries.extend(codes.iter().map(|code| Entry { bits: code.bits, picture, window: code.window }));
            }
        }
        Ok(Self { addresses, sketches, table: CodeTable::new(entries) })
    }

    fn sketch_of(&self, picture: usize) -> Result<Option<Sketch<'_>>> {
        sketch_at(self.sketches.as_ref(), self.addresses[picture])
    }

    /// The likely copies of a picture, in no order.
    pub fn copies_of(&self, sketch: Sketch) -> Result<Vec<Scored>> {
        let probe = Probe::new(sketch, &SEARCH);
        let verify = |candidate: &Candidate| {
            let score = self.similarity(&probe, candidate)?.into();
            Ok(Scored { score, address: self.addresses[candidate.picture()] })
        };
        let candidates = self.candidates(&probe);
        let mut found: Vec<Scored> =
            candidates.par_iter().take(CANDIDATES_FOR_SEARCH).map(verify).collect::<Result<_>>()?;
        found.retain(|scored| scored.score >= LIKELY_COPY.into());
        Ok(found)
    }

    /// The groups of two or more documents that are copies of each other, or have the same `identity`.
    pub fn groups(
        &self,
        identity: impl Fn(DocAddress) -> Result<u128>,
        progress: &mut Progress,
    ) -> Result<Vec<Vec<DocAddress>>> {
        let mut sets = DisjointSets::new(self.addresses.len());
        let mut first_with_identity = FxHashMap::default();
        for (picture, &address) in self.addresses.iter().enumerate() {
            let first = *first_with_identity.entry(identity(address)?).or_insert(picture);
            sets.unite(picture, first);
        }

        // A round sees the groups of the earlier rounds, and verifies no pair that they have joined.
        for round in rounds(self.addresses.len()) {
            progress.report("comparing", round.start, self.addresses.len())?;
            let sets_joined_by = |picture| self.sets_joined_by(picture, &sets);
            let joined: Vec<_> = round.clone().into_par_iter().map(sets_joined_by).collect::<Result<_>>()?;
            for (picture, roots) in round.zip(joined) {
                for root in roots {
                    sets.unite(picture, root);
                }
            }
        }

        let mut groups: BTreeMap<usize, Vec<DocAddress>> = BTreeMap::new();
        for (picture, &address) in self.addresses.iter().enumerate() {
            groups.entry(sets.root(picture)).or_default().push(address);
        }
        Ok(groups.into_values().filter(|group| group.len() > 1).collect())
    }

    /// The roots of the sets that have a copy of a picture, its own among them.
    fn sets_joined_by(&self, picture: usize, sets: &DisjointSets) -> Result<Vec<usize>> {
        let mut roots = vec![sets.root(picture)];
        let Some(sketch) = self.sketch_of(picture)? else { return Ok(roots) };
        let probe = Probe::new(sketch, &PROBE);
        let mut verified = 0;
        for candidate in self.candidates(&probe) {
            let root = sets.root(candidate.picture());
            if roots.contains(&root) {
                continue;
            }
            if self.similarity(&probe, &candidate)? >= DUPLICATE {
                roots.push(root);
            }
            verified += 1;
            if verified == CANDIDATES_FOR_GROUPING {
                break;
            }
        }
        Ok(roots)
    }

    /// Nearest first.
    fn candidates(&self, probe: &Probe) -> Vec<Candidate> {
        let mut hits = self.hits(probe);
        hits.sort_unstable_by_key(|hit| (hit.picture, *hit));
        let mut candidates: Vec<Candidate> = hits
            .chunk_by(|a, b| a.picture == b.picture)
            .map(|hits| Candidate { hits: hits[..hits.len().min(HITS_PER_CANDIDATE)].into() })
            .collect();
        candidates.sort_unstable();
        candidates
    }

    /// Looks up each of the probe's codes as it is, and with its two weakest key bits flipped.
    fn hits(&self, probe: &Probe) -> Vec<Hit> {
        let mut hits = Vec::new();
        for (probe_orientation, plane) in (0..).zip(&probe.planes) {
            for code in probe.grid.codes(plane) {
                let [weakest, second_weakest] = code.weakest;
                for flips in [0, weakest, second_weakest, weakest | second_weakest] {
                    for entry in self.table.bucket(code.bits ^ flips) {
                        let distance = (entry.bits ^ code.bits).count_ones();
                        if distance <= MAX_DISTANCE {
                            hits.push(Hit {
                                distance,
                                picture: entry.picture,
                                probe_orientation,
                                stored_window: entry.window,
                                probe_window: code.window,
                            });
                        }
                    }
                }
            }
        }
        hits
    }

    /// The correlation of a candidate with the probe, once they are lined up.
    fn similarity(&self, probe: &Probe, candidate: &Candidate) -> Result<f32> {
        let Some(stored) = self.sketch_of(candidate.picture())? else { return Ok(0.0) };
        let starts = candidate.hits.iter().map(|hit| Alignment {
            other: &probe.planes[usize::from(hit.probe_orientation)],
            placement: Window::placement(STORED.window(hit.stored_window), probe.grid.window(hit.probe_window)),
        });
        Ok(best_correlation(&plane(stored.greys, UPRIGHT), starts))
    }
}

/// Union-find. Each set is named by its root, which is its smallest member.
struct DisjointSets {
    /// A root is its own parent.
    parents: Vec<usize>,
}

impl DisjointSets {
    fn new(members: usize) -> Self {
        Self { parents: (0..members).collect() }
    }

    fn root(&self, mut member: usize) -> usize {
        while self.parents[member] != member {
            member = self.parents[member];
        }
        member
    }

    fn unite(&mut self, a: usize, b: usize) {
        let root_of_a = self.root(a);
        let root_of_b = self.root(b);
        // Pointing `a` and `b` at the root too keeps paths short.
        for member in [a, b, root_of_a, root_of_b] {
            self.parents[member] = root_of_a.min(root_of_b);
        }
    }
}
