//! Which segments to merge next.

use std::ops::Range;

use super::manifest::SegmentEntry;

/// How far merging goes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    /// Each segment more than twice the size of the next, so there are few of them and a
    /// document is rewritten a logarithmic number of times; none more than a third deleted.
    Tidy,
    /// One segment without deletions.
    Compact,
}

/// The one segment to rewrite or the two neighbours to merge. Only neighbours are merged, which
/// keeps document ids ascending.
pub(super) fn next_merge(segments: &[SegmentEntry], goal: Goal) -> Option<Range<usize>> {
    let due = |first: &usize| goal == Goal::Compact || segments[*first].live() <= 2 * segments[first + 1].live();
    let cheapest = (0..segments.len().saturating_sub(1))
        .filter(due)
        .min_by_key(|&first| segments[first].live() + segments[first + 1].live());
    let wasteful =
        |segment: &SegmentEntry| segment.deleted > if goal == Goal::Compact { 0 } else { segment.documents / 3 };
    cheapest.map(|first| first..first + 2).or_else(|| segments.iter().position(wasteful).map(|only| only..only + 1))
}
