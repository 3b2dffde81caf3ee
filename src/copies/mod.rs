//! Finds pictures that were resized, recompressed, mirrored, turned or cropped. Codes of windows
//! of the sketches give candidates by lookup, and lining the sketches up decides.

mod codes;
mod verify;

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::index::{ColumnField, DocAddress, Snapshot};
use crate::kinds::sketch::Sketch;
use crate::progress::Progress;
use crate::rank::Scored;
use codes::{Grid, KEY_BITS, PROBE, Plane, SEARCH, STORED, plane};
use verify::{placement, verify};

/// Bounds the work for a key that a great many pictures share.
const MAX_BUCKET: usize = 1024;
const MAX_DIFFERING_BITS: u32 = 10;
/// The best hits in a picture from which lining up may start.
const STARTS: usize = 8;
/// The candidates that are verified for each picture of a collection, and for a single example.
const CANDIDATES_EACH: usize = 16;
const CANDIDATES_ONCE: usize = 256;
/// Grouping chains pictures together, so it asks for more than a search does.
const DUPLICATE: f32 = 0.97;
const LIKELY_COPY: f32 = 0.9;
const ROUND: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    bits: u64,
    picture: u32,
    window: u16,
}

/// A stored window that resembles a window of the probe. The nearest sorts first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Hit {
    distance: u32,
    picture: u32,
    symmetry: u8,
    stored: u16,
    probed: u16,
}

/// The codes of all pictures of a snapshot.
pub(crate) struct CopyIndex {
    addresses: Vec<DocAddress>,
    /// `None` if the documents are not pictures.
    sketches: Option<ColumnField>,
    entries: Vec<Entry>,
    /// Where the entries start whose codes begin with each value of `bits` bits.
    starts: Vec<usize>,
    bits: u32,
}

fn sketch_of(sketches: Option<&ColumnField>, address: DocAddress) -> Result<Option<Sketch<'_>>> {
    sketches.map_or(Ok(None), |sketches| Ok(Sketch::decode(sketches.bytes(address)?)))
}

fn orientations(sketch: Sketch) -> Vec<Plane> {
    (0..8).map(|symmetry| plane(sketch.greys, symmetry)).collect()
}

impl CopyIndex {
    pub fn new(snapshot: &Snapshot, sketches: Option<ColumnField>, progress: &mut Progress) -> Result<Self> {
        let addresses: Vec<DocAddress> = snapshot.addresses().collect();
        let entries_of = |picture: usize| {
            let codes = sketch_of(sketches.as_ref(), addresses[picture])?
                .map_or(Vec::new(), |sketch| STORED.codes(&plane(sketch.greys, 0)));
            Ok(codes.into_iter().map(move |code| Entry {
                bits: code.bits,
                picture: picture as u32,
                window: code.window,
            }))
        };
        let mut entries = Vec::new();
        for start in (0..addresses.len()).step_by(ROUND) {
            progress.report("hashing", start, addresses.len())?;
            let round: Vec<_> =
                (start..addresses.len().min(start + ROUND)).into_par_iter().map(entries_of).collect::<Result<_>>()?;
            entries.extend(round.into_iter().flatten());
        }
        entries.par_sort_unstable();
        let bits = entries.len().max(2).ilog2().min(KEY_BITS as u32);
        let mut starts = vec![0; (1 << bits) + 1];
        entries.iter().for_each(|entry| starts[(entry.bits >> (64 - bits)) as usize + 1] += 1);
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        Ok(Self { addresses, sketches, entries, starts, bits })
    }

    /// The entries with the same key as `code`.
    fn bucket(&self, code: u64) -> impl Iterator<Item = &Entry> {
        let (slot, key) = ((code >> (64 - self.bits)) as usize, |bits: u64| bits >> (64 - KEY_BITS));
        let near = &self.entries[self.starts[slot]..self.starts[slot + 1]];
        near[near.partition_point(|entry| key(entry.bits) < key(code))..]
            .iter()
            .take(MAX_BUCKET)
            .take_while(move |entry| key(entry.bits) == key(code))
    }

    /// The best hits in each picture, nearest picture first.
    fn candidates(&self, probe: &[Plane], grid: &Grid) -> Vec<Vec<Hit>> {
        let mut hits = Vec::new();
        for (symmetry, plane) in (0..).zip(probe) {
            for code in grid.codes(plane) {
                let [first, second] = code.weakest;
                for entry in
                    [0, first, second, first | second].into_iter().flat_map(|flips| self.bucket(code.bits ^ flips))
                {
                    let distance = (entry.bits ^ code.bits).count_ones();
                    hits.extend((distance <= MAX_DIFFERING_BITS).then_some(Hit {
                        distance,
                        picture: entry.picture,
                        symmetry,
                        stored: entry.window,
                        probed: code.window,
                    }));
                }
            }
        }
        hits.sort_unstable_by_key(|hit| (hit.picture, *hit));
        let mut pictures: Vec<Vec<Hit>> =
            hits.chunk_by(|a, b| a.picture == b.picture).map(|hits| hits[..hits.len().min(STARTS)].into()).collect();
        pictures.sort_unstable();
        pictures
    }

    fn similarity(&self, probe: &[Plane], grid: &Grid, hits: &[Hit]) -> Result<f32> {
        let Some(stored) = sketch_of(self.sketches.as_ref(), self.addresses[hits[0].picture as usize])? else {
            return Ok(0.0);
        };
        let starts = hits.iter().map(|hit| {
            (&probe[usize::from(hit.symmetry)], placement(STORED.window(hit.stored), grid.window(hit.probed)))
        });
        Ok(verify(&plane(stored.greys, 0), starts))
    }

    /// The likely copies of a picture, in no order.
    pub fn copies_of(&self, sketch: Sketch) -> Result<Vec<Scored>> {
        let probe = orientations(sketch);
        let score = |hits: &Vec<Hit>| {
            Ok(Scored {
                score: self.similarity(&probe, &SEARCH, hits)?.into(),
                address: self.addresses[hits[0].picture as usize],
            })
        };
        let mut found: Vec<Scored> =
            self.candidates(&probe, &SEARCH).par_iter().take(CANDIDATES_ONCE).map(score).collect::<Result<_>>()?;
        found.retain(|scored| scored.score >= LIKELY_COPY.into());
        Ok(found)
    }

    /// The groups of two or more documents that are copies of each other, or have the same `identity`.
    pub fn groups(
        &self,
        identity: impl Fn(DocAddress) -> Result<u128>,
        progress: &mut Progress,
    ) -> Result<Vec<Vec<DocAddress>>> {
        let mut forest = Forest((0..self.addresses.len()).collect());
        let mut first_with = FxHashMap::default();
        for (picture, &address) in self.addresses.iter().enumerate() {
            forest.join(picture, *first_with.entry(identity(address)?).or_insert(picture));
        }
        for start in (0..self.addresses.len()).step_by(ROUND) {
            progress.report("comparing", start, self.addresses.len())?;
            let round = (start..self.addresses.len().min(start + ROUND)).into_par_iter();
            let links: Vec<_> = round.map(|picture| self.links(picture, &forest)).collect::<Result<_>>()?;
            (start..)
                .zip(links)
                .for_each(|(picture, others)| others.into_iter().for_each(|other| forest.join(picture, other)));
        }
        let mut groups: BTreeMap<usize, Vec<DocAddress>> = BTreeMap::new();
        self.addresses
            .iter()
            .enumerate()
            .for_each(|(picture, &address)| groups.entry(forest.root(picture)).or_default().push(address));
        Ok(groups.into_values().filter(|group| group.len() > 1).collect())
    }

    /// The roots of the groups that a picture joins, its own among them.
    fn links(&self, picture: usize, forest: &Forest) -> Result<Vec<usize>> {
        let mut joined = vec![forest.root(picture)];
        let Some(probe) = sketch_of(self.sketches.as_ref(), self.addresses[picture])?.map(orientations) else {
            return Ok(joined);
        };
        let mut tried = 0;
        for hits in self.candidates(&probe, &PROBE) {
            let root = forest.root(hits[0].picture as usize);
            if tried < CANDIDATES_EACH && !joined.contains(&root) {
                tried += 1;
                joined.extend((self.similarity(&probe, &PROBE, &hits)? >= DUPLICATE).then_some(root));
            }
        }
        Ok(joined)
    }
}

/// Disjoint sets, each named by its smallest member.
struct Forest(Vec<usize>);

impl Forest {
    fn root(&self, mut member: usize) -> usize {
        while self.0[member] != member {
            member = self.0[member];
        }
        member
    }

    fn join(&mut self, a: usize, b: usize) {
        let roots = [self.root(a), self.root(b)];
        [a, b, roots[0], roots[1]].into_iter().for_each(|member| self.0[member] = roots[0].min(roots[1]));
    }
}
