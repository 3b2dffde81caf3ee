//! Writes a postings field of one segment: by inverting new vectors, or by merging lists.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::Arc;

use super::forward::{self, ForwardWriter};
use super::invert::Inverter;
use super::inverted::InvertedWriter;
use super::merge::{SegmentLists, TwoWay, write_lists};
use super::names;
use super::segment::PostingsSegment;
use super::statistics::{RowStatistics, StatisticsWriter, statistics_of};
use crate::error::Result;
use crate::field::Terms;
use crate::index::files::{FileList, FileType, NewFiles};
use crate::index::manifest::FieldEntry;
use crate::progress::Progress;
use crate::storage::Storage;
use crate::vector::{FeatureId, FeatureVector};

/// Larger weights would overflow the statistics.
const MAX_WEIGHT: f32 = 1e15;
/// What a named feature costs in memory besides its name.
const NAME_COST: usize = 64;

/// Says why the format cannot hold a vector, if it cannot.
pub(in crate::index) fn validate(vector: &FeatureVector) -> Result<(), String> {
    for (FeatureId(feature), weight) in vector.iter() {
        let fits = weight.abs() <= MAX_WEIGHT && feature < 2 * FeatureId::FIRST_NAMED;
        if !fits {
            return Err(format!(
                "feature {feature} has weight {weight}; ids must be below 2^53 and weights between -1e15 and 1e15"
            ));
        }
    }
    Ok(())
}

/// The files that are filled row by row.
struct Rows {
    forward: ForwardWriter,
    statistics: StatisticsWriter,
}

impl Rows {
    fn create(files: NewFiles) -> Result<Self> {
        let forward = ForwardWriter::new(files.create(FileType::Forward)?);
        Ok(Self { forward, statistics: StatisticsWriter::default() })
    }

    fn add(&mut self, encoded: &[u8], statistics: RowStatistics) -> Result<()> {
        self.statistics.add(statistics);
        self.forward.add(encoded)
    }

    /// Writes the field's other files too. `names` are ordered by feature.
    fn finish(
        self,
        files: NewFiles,
        names: &[(FeatureId, &str)],
        write_lists: impl FnOnce(&mut InvertedWriter) -> Result<()>,
    ) -> Result<FieldEntry> {
        let mut lists = InvertedWriter::create(files, self.statistics.rows())?;
        write_lists(&mut lists)?;
        let mut written = FileList::from_iter(lists.finish(files)?);
        written.set(files.reference(FileType::Forward, self.forward.finish()?));
        written.set(files.write(FileType::Statistics, &self.statistics.columns.each_ref().map(Vec::as_slice))?);
        written.set(files.write(FileType::FeatureNames, &[&names::encode(names)])?);
        Ok(FieldEntry { files: written, mass: self.statistics.mass })
    }
}

pub(in crate::index) struct PostingsWriter {
    rows: Rows,
    inverter: Inverter,
    names: BTreeMap<FeatureId, String>,
    names_memory: usize,
    encoded: Vec<u8>,
}

impl PostingsWriter {
    pub fn create(storage: Arc<dyn Storage>, number: u64) -> Result<Self> {
        Ok(Self {
            rows: Rows::create(NewFiles { storage: &*storage, number })?,
            inverter: Inverter::new(storage, number),
            names: BTreeMap::new(),
            names_memory: 0,
            encoded: Vec::new(),
        })
    }

    /// Adds the next row, without its features of weight 0. `budget` is the memory for inversion.
    pub fn add(&mut self, terms: Terms, budget: usize) -> Result<()> {
        let mut entries = terms.vector.by_feature();
        if entries.iter().any(|&(_, weight)| weight == 0.0) {
            entries.to_mut().retain(|&(_, weight)| weight != 0.0);
        }
        self.encoded.clear();
        forward::encode(&entries, &mut self.encoded);
        self.rows.add(&self.encoded, statistics_of(entries.iter().map(|&(_, weight)| weight)))?;
        for name in terms.names {
            if let Entry::Vacant(vacant) = self.names.entry(FeatureId::named(&name)) {
                self.names_memory += NAME_COST + name.len();
                vacant.insert(name);
            }
        }
        // The names cannot be spilled, so they shrink the sorted runs, but never to nothing.
        let budget_for_runs = budget.saturating_sub(self.names_memory).max(budget / 2);
        self.inverter.add(&entries, &self.encoded, budget_for_runs)
    }

    pub fn finish(self, files: NewFiles, progress: &mut Progress) -> Result<FieldEntry> {
        let names: Vec<_> = self.names.iter().map(|(&feature, name)| (feature, name.as_str())).collect();
        self.rows.finish(files, &names, |lists| self.inverter.finish(lists, progress))
    }
}

/// Writes the live rows of one or two segments as a new one.
pub(in crate::index) fn merge_segments(
    files: NewFiles,
    sources: &[&PostingsSegment],
    progress: &mut Progress,
) -> Result<FieldEntry> {
    let live: Vec<usize> = sources.iter().map(|source| source.live_rows().count()).collect();
    let total_rows = live.iter().sum();
    let mut rows = Rows::create(files)?;
    let mut names = BTreeMap::new();
    let mut total_postings = 0;
    for source in sources {
        for row in source.live_rows() {
            progress.report("copying", rows.statistics.rows(), total_rows)?;
            rows.add(source.forward.encoded(row)?, source.statistics.of_row(row))?;
        }
        let mut count_live = source.counter();
        for feature in source.features() {
            let postings = count_live(feature) as usize;
            total_postings += postings;
            if let Some(name) = source.names.name(feature).filter(|_| postings > 0) {
                names.insert(feature, name);
            }
        }
    }
    let first = SegmentLists::new(sources[0], 0);
    let second = sources.get(1).map(|second| SegmentLists::new(second, live[0] as u32));
    let lists = TwoWay { first, second };
    rows.finish(files, &Vec::from_iter(names), |out| write_lists(lists, out, "merging", total_postings, progress))
}
