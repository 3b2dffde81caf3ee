//! Adds sparse lists, a posting at a time.

use super::{Lane, prefetch};
use crate::index::block::SKIP;

/// So many sums stay in the first-level cache while all lists add to them.
const SPAN: usize = 8192;
/// While one list is added, the part of the list so many further on is fetched.
const AHEAD: usize = 6;

pub(super) fn add(places: &[Lane], gaps: &[Lane], sums: &mut [u16]) {
    let (mut places, mut gaps) = (places.to_vec(), Vec::from_iter(gaps.iter().map(|&lane| (lane, 0))));
    for start in (0..sums.len()).step_by(SPAN) {
        let end = sums.len().min(start + SPAN);
        for index in 0..gaps.len() {
            let later = gaps[(index + AHEAD) % gaps.len()].0.members;
            (0..4).for_each(|line| prefetch(later, 64 * line));
            let (lane, place) = &mut gaps[index];
            add_gaps(lane, place, &mut sums[..end]);
        }
        for index in 0..places.len() {
            let later = places[(index + AHEAD) % places.len()];
            (0..4).for_each(|line| prefetch(later.members, 64 * line));
            (0..2).for_each(|line| prefetch(later.codes, 64 * line));
            add_places(&mut places[index], &mut sums[..end]);
        }
    }
}

/// Adds the postings that fall within `sums`, and leaves the rest in `lane`.
fn add_places(lane: &mut Lane, sums: &mut [u16]) {
    let places = lane.members.as_chunks().0.iter().map(|&place| usize::from(u16::from_le_bytes(place)));
    let mut add = |place: usize, share: u16| sums.get_mut(place).map(|sum| *sum = sum.wrapping_add(share)).is_some();
    let added = if lane.codes.is_empty() {
        places.take_while(|&place| add(place, lane.weight)).count()
    } else {
        places.zip(lane.codes).take_while(|&(place, &code)| add(place, lane.weigh(code))).count()
    };
    lane.members = &lane.members[2 * added..];
    lane.codes = lane.codes.get(added..).unwrap_or_default();
}

/// The same for gaps, which count on from `last`.
fn add_gaps(lane: &mut Lane, last: &mut usize, sums: &mut [u16]) {
    let (mut place, weight) = (*last, lane.weight);
    let mut add = |gap: u8| {
        let Some(sum) = sums.get_mut(place + usize::from(gap)) else { return false };
        *sum = sum.wrapping_add(std::hint::select_unpredictable(gap == SKIP, 0, weight));
        place += usize::from(gap);
        true
    };
    lane.members = &lane.members[lane.members.iter().take_while(|&&gap| add(gap)).count()..];
    *last = place;
}
