//! What the x86 kernels share: reading several lists side by side, ahead of their use.

use super::{Octet, prefetch};

/// The lists that are read side by side, while their sums are in registers or the first-level cache.
pub(super) const STREAMS: usize = 16;
/// How many bytes ahead each list is fetched.
pub(super) const AHEAD: usize = 512;

/// Defines a change of type between plain numbers.
macro_rules! cast {
    ($($name:ident: $from:ty => $to:ty;)*) => {$(
        #[inline(always)]
        fn $name(value: $from) -> $to {
            // SAFETY: the compiler checks the sizes, and every bit pattern is valid for each type.
            unsafe { std::mem::transmute::<$from, $to>(value) }
        }
    )*};
}
pub(super) use cast;

/// A list that is read in pieces of `N` bytes, with what the kernel needs beside it.
pub(super) struct Stream<'a, const N: usize, T> {
    pieces: &'a [[u8; N]],
    /// The list that takes its turn in the next group.
    next: &'a [u8],
    /// Only ever prefetched, so it may point anywhere.
    ahead: *const u8,
    pub extra: T,
}

impl<const N: usize, T> Stream<'_, N, T> {
    #[inline(always)]
    pub fn piece(&self, index: usize) -> &[u8; N] {
        (0..N.div_ceil(64)).for_each(|line| prefetch(self.ahead, N * index + 64 * line));
        &self.pieces[index]
    }
}

/// The lists have one length, and are then taken in groups of `STREAMS`.
pub(super) fn streams<'a, const N: usize, T>(
    lists: impl Iterator<Item = (&'a [u8], T)> + Clone,
) -> Vec<Stream<'a, N, T>> {
    let mut later = lists.clone().skip(STREAMS);
    let stream = |(list, extra): (&'a [u8], T)| {
        let next = later.next().map_or(list, |next| next.0);
        Stream { pieces: list.as_chunks().0, next, ahead: list.as_ptr().wrapping_add(AHEAD), extra }
    };
    lists.map(stream).collect()
}

/// Near the end of a group's lists, starts to fetch the next group's. Call it before each piece.
#[inline(always)]
pub(super) fn approach<const N: usize, T>(group: &mut [Stream<N, T>], index: usize) {
    if N * index + AHEAD == N * group[0].pieces.len() {
        group.iter_mut().for_each(|stream| stream.ahead = stream.next.as_ptr().wrapping_sub(N * index));
    }
}

/// The bitmaps of all octets, in a row.
pub(super) fn bitmaps<'a, const N: usize>(octets: &[Octet<'a>]) -> Vec<Stream<'a, N, ()>> {
    streams(octets.iter().flat_map(|octet| octet.bitmaps).map(|bitmap| (bitmap, ())))
}

/// For each combination of four bitmaps, the sum of their weights.
pub(super) fn tables(octet: &Octet) -> [[u8; 16]; 2] {
    let sum = |first: usize, bits: usize| (0..4).map(|bit| octet.weights[first + bit] * (bits >> bit & 1) as u8).sum();
    [0, 4].map(|first| std::array::from_fn(|bits| sum(first, bits)))
}
