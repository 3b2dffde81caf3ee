//! Drawing without replacement.

use rand::prelude::*;
use rustc_hash::FxHashMap;

/// The numbers below `len` in random order, at a cost that grows only with how many are taken.
///
/// It is the Fisher-Yates shuffle of an array that is never made: position p holds p, unless
/// `moved` says otherwise.
pub(crate) fn shuffled(len: usize, seed: Option<u64>) -> impl Iterator<Item = usize> {
    let mut random = StdRng::seed_from_u64(seed.unwrap_or_else(rand::random));
    let mut moved = FxHashMap::default();
    (0..len).map(move |next| {
        let chosen = random.random_range(next..len);
        let displaced = moved.get(&next).copied().unwrap_or(next);
        moved.insert(chosen, displaced).unwrap_or(chosen)
    })
}
