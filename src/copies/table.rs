//! The codes of all stored windows, for finding those whose key is a given one.

use rayon::prelude::*;

use super::codes::KEY_BITS;

/// Bounds the work for a key that a great many pictures share.
const MAX_BUCKET: usize = 1024;

/// The code of one window of one picture.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Entry {
    pub bits: u64,
    pub picture: u32,
    pub window: u16,
}

pub(super) struct CodeTable {
    /// Sorted, so that equal keys lie together.
    entries: Vec<Entry>,
    /// For each value of a code's top `slot_bits`, where its entries start; then the end of all.
    slot_starts: Vec<usize>,
    /// As many as give about one slot for each entry.
    slot_bits: u32,
}

fn top_bits(code: u64, count: u32) -> usize {
    (code >> (u64::BITS - count)) as usize
}

fn key_of(code: u64) -> usize {
    top_bits(code, KEY_BITS as u32)
}

impl CodeTable {
    pub fn new(mut entries: Vec<Entry>) -> Self {
        entries.par_sort_unstable();
        let slot_bits = entries.len().max(2).ilog2().min(KEY_BITS as u32);
        let mut slot_starts = vec![0; (1 << slot_bits) + 1];
        for entry in &entries {
            slot_starts[top_bits(entry.bits, slot_bits) + 1] += 1;
        }
        for slot in 1..slot_starts.len() {
            slot_starts[slot] += slot_starts[slot - 1];
        }
        Self { entries, slot_starts, slot_bits }
    }

    /// The entries with the same key as `code`.
    pub fn bucket(&self, code: u64) -> impl Iterator<Item = &Entry> {
        let slot = top_bits(code, self.slot_bits);
        let in_slot = &self.entries[self.slot_starts[slot]..self.slot_starts[slot + 1]];
        let key = key_of(code);
        let first = in_slot.partition_point(|entry| key_of(entry.bits) < key);
        in_slot[first..].iter().take(MAX_BUCKET).take_while(move |entry| key_of(entry.bits) == key)
    }
}
