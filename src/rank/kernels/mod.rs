//! The inner loops of the scan. They add many lists into one tile's 16-bit sums, which the caller
//! has scaled so that they cannot overflow. Every instruction set gives the same sums.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;

use crate::simd::{Isa, Level};

/// Lists that are read side by side. The processor follows only so many streams.
const GROUP: usize = 16;
/// So many sums stay in the first-level cache while sparse lists scatter into them.
const SCATTER_SPAN: usize = 8192;

/// One block of postings with its weight. A posting without a value adds `weight`; one with a
/// value byte adds `min(byte << 8, clip) * weight >> 16`.
#[derive(Clone, Copy)]
pub(super) struct Lane<'a> {
    pub members: &'a [u8],
    pub codes: &'a [u8],
    pub weight: u16,
    pub clip: u16,
}

impl Lane<'_> {
    #[inline(always)]
    fn weigh(&self, code: u8) -> u16 {
        ((u32::from((u16::from(code) << 8).min(self.clip)) * u32::from(self.weight)) >> 16) as u16
    }
}

/// Lanes by the loop that adds them.
#[derive(Default)]
pub(super) struct Batch<'a> {
    pub bitmaps: Vec<Lane<'a>>,
    /// Bitmaps with a value byte for each set bit.
    pub packed: Vec<Lane<'a>>,
    pub columns: Vec<Lane<'a>>,
    pub places: Vec<Lane<'a>>,
}

/// Each group of lanes, with the lanes to prefetch while it is added.
fn groups<'l, 'a>(lanes: &'l [Lane<'a>]) -> impl Iterator<Item = (&'l [Lane<'a>], &'l [Lane<'a>])> {
    lanes.chunks(GROUP).zip(lanes.chunks(GROUP).skip(1).chain([&[][..]]))
}

#[inline(always)]
#[allow(unsafe_code)]
fn prefetch(bytes: &[u8], at: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing, so any address will do, and every x86-64 has SSE.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(bytes.as_ptr().wrapping_add(at).cast());
    }
    let _ = (bytes, at);
}

impl Batch<'_> {
    /// `sums` covers the tile's padded width, as do the bitmaps and columns.
    #[allow(unsafe_code)]
    pub fn add_to(&self, isa: Isa, sums: &mut [u16]) {
        match isa.level() {
            Level::Portable => portable::add_dense(self, sums),
            // SAFETY: an `Isa` of this level exists only if the processor has its features.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { avx2::add_dense(self, sums) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { avx512::add_dense(self, sums) },
        }
        scatter(&self.places, sums);
    }
}

fn scatter(lanes: &[Lane], sums: &mut [u16]) {
    let mut rests = lanes.to_vec();
    for end in (0..sums.len()).step_by(SCATTER_SPAN).map(|start| start + SCATTER_SPAN) {
        let end = end.min(sums.len());
        let sums = &mut sums[..end];
        for index in 0..rests.len() {
            let ahead = rests[(index + 4) % rests.len()].members;
            (0..ahead.len().min(384)).step_by(64).for_each(|at| prefetch(ahead, at));
            let lane = rests[index];
            let places = lane.members.as_chunks().0.iter().map(|&place| usize::from(u16::from_le_bytes(place)));
            let mut add =
                |place: usize, share: u16| sums.get_mut(place).map(|sum| *sum = sum.wrapping_add(share)).is_some();
            let added = if lane.codes.is_empty() {
                places.take_while(|&place| add(place, lane.weight)).count()
            } else {
                places.zip(lane.codes).take_while(|&(place, &code)| add(place, lane.weigh(code))).count()
            };
            rests[index] = Lane {
                members: &lane.members[2 * added..],
                codes: lane.codes.get(added..).unwrap_or_default(),
                ..lane
            };
        }
    }
}

/// `N` bytes from `position` on. Near the end they are a copy in `spare`, padded with zeros.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn window<'a, const N: usize>(codes: &'a [u8], position: usize, spare: &'a mut Option<[u8; N]>) -> &'a [u8; N] {
    let rest = codes.get(position..).unwrap_or_default();
    rest.first_chunk().unwrap_or_else(|| {
        let padded = spare.insert([0; N]);
        padded[..rest.len()].copy_from_slice(rest);
        padded
    })
}
