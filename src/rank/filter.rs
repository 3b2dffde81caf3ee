//! A subset of a snapshot's documents.

use crate::index::block::TILE;
use crate::index::{DocAddress, Snapshot};

/// A bit for each row of each segment.
#[derive(Clone)]
pub(crate) struct Filter(Vec<Vec<u64>>);

impl Filter {
    /// `places` are live.
    pub fn new(snapshot: &Snapshot, addresses: impl IntoIterator<Item = DocAddress>) -> Self {
        let mut words: Vec<Vec<u64>> =
            snapshot.segments.iter().map(|segment| vec![0; segment.rows().div_ceil(64)]).collect();
        for DocAddress { segment, row } in addresses {
            words[segment][row as usize / 64] |= 1 << (row % 64);
        }
        Self(words)
    }

    pub fn contains(&self, DocAddress { segment, row }: DocAddress) -> bool {
        self.0[segment][row as usize / 64] >> (row % 64) & 1 == 1
    }

    pub fn len(&self) -> usize {
        self.0.iter().flatten().map(|word| word.count_ones() as usize).sum()
    }

    fn words(&self, segment: usize, tile: usize) -> &[u64] {
        self.0[segment].chunks(TILE / 64).nth(tile).unwrap_or_default()
    }

    pub fn count_in(&self, segment: usize, tile: usize) -> usize {
        self.words(segment, tile).iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn addresses_in(&self, segment: usize, tile: usize) -> impl Iterator<Item = DocAddress> + '_ {
        let occupied = self.words(segment, tile).iter().enumerate().filter(|entry| *entry.1 != 0);
        occupied.flat_map(move |(at, word)| {
            (0..64)
                .filter(move |bit| word >> bit & 1 == 1)
                .map(move |bit| DocAddress { segment, row: (tile * TILE + at * 64 + bit) as u32 })
        })
    }
}
