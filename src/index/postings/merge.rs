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
pub(super) struct TwoWay<A>(pub A, pub Option<A>);

impl<L, A: Lists<L>> Lists<L> for TwoWay<A> {
    fn peek(&self) -> Option<FeatureId> {
        self.0.peek().into_iter().chain(self.1.as_ref().and_then(A::peek)).min()
    }

    fn take(&mut self, list: &mut L) -> Result<()> {
        let feature = self.peek();
        [&mut self.0]
            .into_iter()
            .chain(&mut self.1)
            .filter(|source| source.peek() == feature)
            .try_for_each(|source| source.take(list))
    }
}

/// Writes every list of `lists` to the inverted file.
pub(super) fn write_lists(
    mut lists: impl Lists<Postings>,
    out: &mut InvertedWriter,
    stage: &'static str,
    total: usize,
    progress: &mut Progress,
) -> Result<()> {
    let (mut postings, mut done) = (Postings::default(), 0);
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
    new_rows: Vec<Option<u32>>,
    next: usize,
    scratch: Postings,
}

impl<'a> SegmentLists<'a> {
    pub fn new(segment: &'a PostingsSegment, first_row: u32) -> Self {
        let mut new_rows = vec![None; segment.rows()];
        segment.live_rows().zip(first_row..).for_each(|(row, new)| new_rows[row as usize] = Some(new));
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
            if let Some(&Some(new)) = self.new_rows.get(row as usize) {
                list.push(new, value);
            }
        }
        Ok(())
    }
}
