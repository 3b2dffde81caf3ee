//! Which segments to merge next.

use std::ops::Range;

use super::manifest::SegmentEntry;

/// A tidy segment has more than this many times the documents of the next. So there are few
/// segments, and a document is rewritten a logarithmic number of times.
const SIZE_RATIO: usize = 2;
/// A tidy segment has at most one deleted row in so many.
const ROWS_PER_DELETION: u32 = 3;

/// How far merging goes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum MergeGoal {
    /// Few segments, with few deletions.
    Tidy,
    /// One segment without deletions.
    Compact,
}

/// The one segment to rewrite or the two neighbours to merge. Only neighbours are merged, which
/// keeps document ids ascending.
pub(super) fn next_merge(segments: &[SegmentEntry], goal: MergeGoal) -> Option<Range<usize>> {
    let is_due = |&first: &usize| {
        goal == MergeGoal::Compact || segments[first].live() <= SIZE_RATIO * segments[first + 1].live()
    };
    let due_pairs = (0..segments.len().saturating_sub(1)).filter(is_due);
    if let Some(cheapest) = due_pairs.min_by_key(|&first| segments[first].live() + segments[first + 1].live()) {
        return Some(cheapest..cheapest + 2);
    }
    let is_wasteful = |segment: &SegmentEntry| match goal {
        MergeGoal::Tidy => segment.deleted > segment.rows / ROWS_PER_DELETION,
        MergeGoal::Compact => segment.deleted > 0,
    };
    segments.iter().position(is_wasteful).map(|only| only..only + 1)
}
