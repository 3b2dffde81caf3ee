//! The two-way merge of sorted posting lists, for runs and segments alike.

use super::inverted::InvertedWriter;
use super::list::Postings;
use super::segment::PostingsSegment;
use crate::error::Result;
use crate::progress::Progress;
use crate::vector::FeatureId;

/// Lists by ascending feature, each handed over as an `L`.
pub(super) trait Lists<L> {
    /// The feature of the next list.
    fn peek(&self) -> Option<FeatureId>;
    /// Appends the next list to `list`.
    fn take(&mut self, list: &mut L) -> Result<()>;
}

/// Merges two sources. All documents of the first come before those of the second, so merging
/// two lists is appending one to the other.
pub(super) struct TwoWay<S> {
    pub first: S,
    /// Without it, the first is passed on as it is.
    pub second: Option<S>,
}

impl<L, S: Lists<L>> Lists<L> for TwoWay<S> {
    fn peek(&self) -> Option<FeatureId> {
        match (self.first.peek(), self.second.as_ref().and_then(S::peek)) {
            (Some(in_first), Some(in_second)) => Some(in_first.min(in_second)),
            (in_first, in_second) => in_first.or(in_second),
        }
    }

    fn take(&mut self, list: &mut L) -> Result<()> {
        let feature = self.peek();
        if self.first.peek() == feature {
            self.first.take(list)?;
        }
        if let Some(second) = &mut self.second
            && second.peek() == feature
        {
            second.take(list)?;
        }
        Ok(())
    }
}

/// Writes every list of `lists` to the inverted file. Progress is counted in postings, of `total`.
pub(super) fn write_lists(
    mut lists: impl Lists<Postings>,
    out: &mut InvertedWriter,
    stage: &'static str,
    total: usize,
    progress: &mut Progress,
) -> Result<()> {
    let mut postings = Postings::default();
    let mut done = 0;
    while let Some(feature) = lists.peek() {
        progress.report(stage, done, total)?;
        postings.clear();
        lists.take(&mut postings)?;
        out.add(feature, &postings)?;
        done += postings.rows.len();
    }
    Ok(())
}

/// A segment's lists without its deleted rows, and with the others renumbered.
pub(super) struct SegmentLists<'a> {
    segment: &'a PostingsSegment,
    /// For each row, its number in the merged segment; `None` if it is deleted.
    new_rows: Vec<Option<u32>>,
    /// The index of the next list.
    next: usize,
    scratch: Postings,
}

impl<'a> SegmentLists<'a> {
    pub fn new(segment: &'a PostingsSegment, first_row: u32) -> Self {
        let mut new_rows = vec![None; segment.rows()];
        for (row, new_row) in segment.live_rows().zip(first_row..) {
            new_rows[row as usize] = Some(new_row);
        }
        Self { segment, new_rows, next: 0, scratch: Postings::default() }
    }
}

impl Lists<Postings> for SegmentLists<'_> {
    fn peek(&self) -> Option<FeatureId> {
        let table = &self.segment.inverted.table;
        (self.next < table.len()).then(|| table.feature(self.next))
    }

    fn take(&mut self, list: &mut Postings) -> Result<()> {
        self.scratch.clear();
        self.segment.inverted.read(self.next, &mut self.scratch)?;
        self.next += 1;
        for (&row, &value) in self.scratch.rows.iter().zip(&self.scratch.values) {
            if let Some(&Some(new_row)) = self.new_rows.get(row as usize) {
                list.push(new_row, value);
            }
        }
        Ok(())
    }
}
