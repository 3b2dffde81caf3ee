//! Adds sparse lists, a posting at a time.

use super::{Lane, prefetch};
use crate::index::block::SKIP;

/// So many sums stay in the first-level cache while all lists add to them.
const SPAN: usize = 8192;
/// While one list is added, the part of the list so many further on is fetched.
const AHEAD: usize = 6;
/// Postings are added so many at a time, since going a little beyond the span does no harm.
const STEP: usize = 8;

pub(super) fn add(places: &[Lane], gaps: &[Lane], sums: &mut [u16]) {
    let (mut places, mut gaps) = (places.to_vec(), Vec::from_iter(gaps.iter().map(|&lane| (lane, 0))));
    for start in (0..sums.len()).step_by(SPAN) {
        let end = sums.len().min(start + SPAN);
        for index in 0..gaps.len() {
            let later = gaps[(index + AHEAD) % gaps.len()].0.members;
            (0..4).for_each(|line| prefetch(later.as_ptr(), 64 * line));
            let (lane, place) = &mut gaps[index];
            add_gaps(lane, place, end, sums);
        }
        for index in 0..places.len() {
            let later = places[(index + AHEAD) % places.len()];
            (0..4).for_each(|line| prefetch(later.members.as_ptr(), 64 * line));
            (0..2).for_each(|line| prefetch(later.codes.as_ptr(), 64 * line));
            add_places(&mut places[index], end, sums);
        }
    }
}

#[inline(always)]
fn add_at(sums: &mut [u16], place: usize, share: u16) {
    if let Some(sum) = sums.get_mut(place) {
        *sum = sum.wrapping_add(share);
    }
}

/// Adds at least the postings before `end`, and leaves the rest in `lane`.
fn add_places(lane: &mut Lane, end: usize, sums: &mut [u16]) {
    let (mut added, place) = (0, |bytes: &[u8; 2]| usize::from(u16::from_le_bytes(*bytes)));
    for step in lane.members.as_chunks().0.chunks(STEP).take_while(|step| place(&step[0]) < end) {
        match lane.codes.get(added..).filter(|codes| !codes.is_empty()) {
            Some(codes) => step.iter().zip(codes).for_each(|(at, &code)| add_at(sums, place(at), lane.weigh(code))),
            None => step.iter().for_each(|at| add_at(sums, place(at), lane.weight)),
        }
        added += step.len();
    }
    lane.members = &lane.members[2 * added..];
    lane.codes = lane.codes.get(added..).unwrap_or_default();
}

/// The same for gaps, which count on from `last`.
fn add_gaps(lane: &mut Lane, last: &mut usize, end: usize, sums: &mut [u16]) {
    let (mut place, mut gaps, weight) = (*last, lane.members, lane.weight);
    let mut add = |place: &mut usize, gap: u8| {
        *place += usize::from(gap);
        add_at(sums, *place, std::hint::select_unpredictable(gap == SKIP, 0, weight));
    };
    while place < end {
        let Some((step, rest)) = gaps.split_first_chunk::<STEP>() else {
            std::mem::take(&mut gaps).iter().for_each(|&gap| add(&mut place, gap));
            break;
        };
        step.iter().for_each(|&gap| add(&mut place, gap));
        gaps = rest;
    }
    (lane.members, *last) = (gaps, place);
}
