//! Scored documents, and the best of them so far.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use crate::index::DocAddress;

/// A document and its score. The greater is the better: by score, then by id, as in GIFT.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scored {
    pub score: f64,
    pub address: DocAddress,
}

impl Eq for Scored {}

impl Ord for Scored {
    fn cmp(&self, other: &Self) -> Ordering {
        self.score.total_cmp(&other.score).then(self.address.cmp(&other.address))
    }
}

impl PartialOrd for Scored {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The greatest `limit` of what is pushed.
pub(super) struct Top {
    heap: BinaryHeap<Reverse<Scored>>,
    limit: usize,
}

impl Top {
    pub fn new(limit: usize) -> Self {
        Self { heap: BinaryHeap::new(), limit }
    }

    pub fn push(&mut self, scored: Scored) {
        if self.missing() > 0 {
            self.heap.push(Reverse(scored));
        } else if let Some(mut worst) = self.heap.peek_mut().filter(|worst| worst.0 < scored) {
            *worst = Reverse(scored);
        }
    }

    pub fn missing(&self) -> usize {
        self.limit - self.heap.len()
    }

    /// What must be beaten, once there are enough.
    pub fn bar(&self) -> Option<Scored> {
        self.heap.peek().filter(|_| self.missing() == 0).map(|worst| worst.0)
    }

    pub fn into_best_first(self) -> Vec<Scored> {
        self.heap.into_sorted_vec().into_iter().map(|entry| entry.0).collect()
    }
}
