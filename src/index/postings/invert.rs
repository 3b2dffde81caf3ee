//! Sort-based inversion (Witten, Moffat and Bell, *Managing Gigabytes*, 5.2): sorted runs within
//! a memory budget, then two-way merge passes. If everything fits there is one run and no merge.

use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::PathBuf;
use std::sync::Arc;

use super::forward;
use super::inverted::InvertedWriter;
use super::list::Postings;
use super::merge::{Lists, TwoWay, write_lists};
use crate::error::{Error, IoContext, Result};
use crate::feature_map::FeatureMap;
use crate::progress::Progress;
use crate::storage::Storage;
use crate::storage::frame::{u32_at, u64_at};
use crate::vector::FeatureId;

const STAGE: &str = "inverting";
const IO_BUFFER_BYTES: usize = 1 << 18;
/// The bookkeeping for a feature and for a document of a run, in bytes, allocator slack included.
const FEATURE_COST: usize = 96;
const DOCUMENT_COST: usize = 48;
/// A run takes four bytes for each posting, so this keeps its positions and rows within 31 bits.
const MAX_RUN_BYTES: usize = u32::MAX as usize;
/// Set in a sorted run's row if its posting has a value other than 1. Only those values are kept.
const HAS_VALUE: u32 = 1 << 31;

/// A number of rows and of values: how many a feature has in a run, or a position in a sorted one.
#[derive(Clone, Copy, Default, PartialEq)]
struct Extent {
    rows: u32,
    values: u32,
}

/// The documents of one run, still in their compact forward encoding.
#[derive(Default)]
struct UnsortedRun {
    vectors: Vec<Box<[u8]>>,
    counts: FeatureMap<Extent>,
    /// The bytes that the run will take while it is sorted.
    memory: usize,
}

/// A run sorted by feature, then row.
struct SortedRun {
    /// Each feature, with where its postings end in `rows` and `values`.
    ends: Vec<(FeatureId, Extent)>,
    rows: Vec<u32>,
    values: Vec<f32>,
    /// The index in `ends` of the next list to be taken.
    next: usize,
    /// Where that list starts.
    position: Extent,
}

impl UnsortedRun {
    fn add(&mut self, entries: &[(FeatureId, f32)], encoded: &[u8]) {
        let mut new_features = 0;
        let mut values = 0;
        for &(feature, value) in entries {
            let count = self.counts.entry(feature);
            new_features += usize::from(count.rows == 0);
            values += usize::from(value != 1.0);
            count.rows += 1;
            count.values += u32::from(value != 1.0);
        }
        self.vectors.push(encoded.into());
        let sorted_bytes = size_of::<u32>() * entries.len() + size_of::<f32>() * values;
        self.memory += DOCUMENT_COST + encoded.len() + sorted_bytes + FEATURE_COST * new_features;
    }

    /// A counting sort: stable, so the rows of each feature ascend.
    fn sort(self) -> SortedRun {
        // To save memory, the counts become `ends` in one place and the write positions in the other.
        let mut ends = self.counts.to_sorted();
        let mut write_positions = self.counts;
        let mut total = Extent::default();
        for (feature, count_then_end) in &mut ends {
            *write_positions.entry(*feature) = total;
            total.rows += count_then_end.rows;
            total.values += count_then_end.values;
            *count_then_end = total;
        }

        let mut rows = vec![0; total.rows as usize];
        let mut values = vec![0.0; total.values as usize];
        for (row, vector) in (0..).zip(self.vectors) {
            forward::decode(&vector, |feature, value| {
                let position = write_positions.entry(feature);
                rows[position.rows as usize] = if value == 1.0 { row } else { row | HAS_VALUE };
                position.rows += 1;
                if value != 1.0 {
                    values[position.values as usize] = value;
                    position.values += 1;
                }
            });
        }
        SortedRun { ends, rows, values, next: 0, position: Extent::default() }
    }
}

impl Lists<Postings> for SortedRun {
    fn peek(&self) -> Option<FeatureId> {
        self.ends.get(self.next).map(|&(feature, _)| feature)
    }

    fn take(&mut self, list: &mut Postings) -> Result<()> {
        let (_, end) = self.ends[self.next];
        let start = std::mem::replace(&mut self.position, end);
        self.next += 1;
        let rows = &self.rows[start.rows as usize..end.rows as usize];
        let values = &self.values[start.values as usize..end.values as usize];

        list.rows.extend(rows.iter().map(|row| row & !HAS_VALUE));
        if values.is_empty() {
            list.values.resize(list.rows.len(), 1.0);
        } else {
            let mut values = values.iter().copied();
            let value_of = |row: &u32| if row & HAS_VALUE == 0 { 1.0 } else { values.next().unwrap_or(1.0) };
            list.values.extend(rows.iter().map(value_of));
        }
        Ok(())
    }
}

/// A feature's postings in a run file: a *piece* from each of the original runs that has any. Merge
/// passes join pieces without decoding them.
///
/// A piece is three 32-bit words, which are its run's first row, its run's number of documents and
/// its own length, and then an encoded list.
#[derive(Default)]
struct Pieces {
    bytes: Vec<u8>,
}

const PIECE_HEADER_BYTES: usize = 3 * size_of::<u32>();

impl Pieces {
    /// Appends the piece for a list of a run of `documents` that starts at `first_row`.
    fn push(&mut self, list: &Postings, first_row: u32, documents: usize) {
        let header_start = self.bytes.len();
        let list_start = header_start + PIECE_HEADER_BYTES;
        self.bytes.resize(list_start, 0);
        list.encode(documents, &mut self.bytes);
        let header = [first_row, documents as u32, (self.bytes.len() - list_start) as u32];
        self.bytes[header_start..list_start].copy_from_slice(header.map(u32::to_le_bytes).as_flattened());
    }

    /// Appends the postings of all pieces to `list`. Returns `None` if one is malformed.
    fn decode(&self, list: &mut Postings) -> Option<()> {
        let mut rest = &self.bytes[..];
        while let Some(header) = rest.split_off(..PIECE_HEADER_BYTES) {
            let [first_row, documents, length] = [0, 1, 2].map(|word| u32_at(header, word));
            list.extend_from(rest.split_off(..length as usize)?, documents as usize, first_row)?;
        }
        Some(())
    }
}

/// Encodes the lists of a sorted run as one piece each.
struct Encoder {
    run: SortedRun,
    first_row: u32,
    documents: usize,
    scratch: Postings,
}

impl Lists<Pieces> for Encoder {
    fn peek(&self) -> Option<FeatureId> {
        self.run.peek()
    }

    fn take(&mut self, pieces: &mut Pieces) -> Result<()> {
        self.scratch.clear();
        self.run.take(&mut self.scratch)?;
        pieces.push(&self.scratch, self.first_row, self.documents);
        Ok(())
    }
}

/// What comes before each feature's pieces in a run file, as two 64-bit words.
#[derive(Clone, Copy)]
struct ListHeader {
    feature: FeatureId,
    /// Of the pieces, in bytes.
    length: u64,
}

impl ListHeader {
    fn write(self, out: &mut impl Write) -> io::Result<()> {
        let FeatureId(id) = self.feature;
        out.write_all([id, self.length].map(u64::to_le_bytes).as_flattened())
    }

    /// `None` at the end of the file.
    fn read(input: &mut impl BufRead) -> io::Result<Option<Self>> {
        if input.fill_buf()?.is_empty() {
            return Ok(None);
        }
        let mut bytes = [0; 2 * size_of::<u64>()];
        input.read_exact(&mut bytes)?;
        Ok(Some(Self { feature: FeatureId(u64_at(&bytes, 0)), length: u64_at(&bytes, 1) }))
    }
}

/// Reads a run file.
struct RunReader {
    input: BufReader<Box<dyn Read + Send>>,
    path: PathBuf,
    /// The header of the pieces that `input` is at.
    next: Option<ListHeader>,
}

impl RunReader {
    fn open(storage: &dyn Storage, name: &str) -> Result<Self> {
        let path = storage.path(name);
        let mut input = BufReader::with_capacity(IO_BUFFER_BYTES, storage.stream(name).on("read", &path)?);
        let next = ListHeader::read(&mut input).on("read", &path)?;
        Ok(Self { input, path, next })
    }
}

impl Lists<Pieces> for RunReader {
    fn peek(&self) -> Option<FeatureId> {
        self.next.map(|header| header.feature)
    }

    fn take(&mut self, pieces: &mut Pieces) -> Result<()> {
        let length = self.next.map_or(0, |header| header.length);
        let read = self.input.by_ref().take(length).read_to_end(&mut pieces.bytes).on("read", &self.path)?;
        if read as u64 != length {
            return Err(Error::damaged(&self.path, "it is cut short"));
        }
        self.next = ListHeader::read(&mut self.input).on("read", &self.path)?;
        Ok(())
    }
}

/// Decodes the last merge pass for the inverted file.
struct Decoder {
    runs: TwoWay<RunReader>,
    scratch: Pieces,
}

impl Lists<Postings> for Decoder {
    fn peek(&self) -> Option<FeatureId> {
        self.runs.peek()
    }

    fn take(&mut self, list: &mut Postings) -> Result<()> {
        self.scratch.bytes.clear();
        self.runs.take(&mut self.scratch)?;
        self.scratch.decode(list).ok_or_else(|| Error::damaged(&self.runs.first.path, "a run is malformed"))
    }
}

/// Takes the documents of one segment by row, and writes their postings by feature.
pub(super) struct Inverter {
    storage: Arc<dyn Storage>,
    /// The segment's file number, which its runs share.
    number: u64,
    pending: UnsortedRun,
    /// The rows that are in run files, all of which come before those of `pending`.
    spilled_rows: u32,
    /// All that were added, for reporting progress.
    postings: usize,
    /// The names of the run files that are still to be merged, in the order of their rows.
    runs: Vec<String>,
    /// For giving each run file a new name.
    runs_written: usize,
}

impl Inverter {
    pub fn new(storage: Arc<dyn Storage>, number: u64) -> Self {
        Self {
            storage,
            number,
            pending: UnsortedRun::default(),
            spilled_rows: 0,
            postings: 0,
            runs: Vec::new(),
            runs_written: 0,
        }
    }

    /// Adds the next row, as entries and in its forward encoding.
    pub fn add(&mut self, entries: &[(FeatureId, f32)], encoded: &[u8], budget: usize) -> Result<()> {
        if self.pending.memory > budget.min(MAX_RUN_BYTES) {
            self.spill()?;
        }
        self.pending.add(entries, encoded);
        self.postings += entries.len();
        Ok(())
    }

    /// Sorts the pending documents into a run file.
    fn spill(&mut self) -> Result<()> {
        let pending = std::mem::take(&mut self.pending);
        let documents = pending.vectors.len();
        let lists =
            Encoder { run: pending.sort(), first_row: self.spilled_rows, documents, scratch: Postings::default() };
        let name = self.write_run(lists)?;
        self.spilled_rows += documents as u32;
        self.runs.push(name);
        Ok(())
    }

    /// Writes a new run file, and returns its name.
    fn write_run(&mut self, mut lists: impl Lists<Pieces>) -> Result<String> {
        self.runs_written += 1;
        let name = format!("{:06}.run{}", self.number, self.runs_written);
        let path = self.storage.path(&name);
        let mut out = BufWriter::with_capacity(IO_BUFFER_BYTES, self.storage.create(&name).on("create", &path)?);
        let mut pieces = Pieces::default();
        while let Some(feature) = lists.peek() {
            pieces.bytes.clear();
            lists.take(&mut pieces)?;
            ListHeader { feature, length: pieces.bytes.len() as u64 }.write(&mut out).on("write", &path)?;
            out.write_all(&pieces.bytes).on("write", &path)?;
        }
        out.flush().on("write", &path)?;
        Ok(name)
    }

    /// Opens one run or two for merging, and removes their names. Their space is freed when they have been read.
    fn consume(&self, runs: &[String]) -> Result<TwoWay<RunReader>> {
        let open = |name: &String| -> Result<RunReader> {
            let reader = RunReader::open(&*self.storage, name)?;
            self.storage.remove(name).on("remove", &reader.path)?;
            Ok(reader)
        };
        Ok(TwoWay { first: open(&runs[0])?, second: runs.get(1).map(open).transpose()? })
    }

    /// Writes every list to the inverted file.
    pub fn finish(mut self, out: &mut InvertedWriter, progress: &mut Progress) -> Result<()> {
        if self.runs.is_empty() {
            return write_lists(self.pending.sort(), out, STAGE, self.postings, progress);
        }
        self.spill()?;
        // Each pass halves the number of runs. The last merge goes straight to the inverted file.
        while self.runs.len() > 2 {
            for pair in std::mem::take(&mut self.runs).chunks(2) {
                progress.report(STAGE, 0, self.postings)?;
                let merged = match pair {
                    [unpaired] => unpaired.clone(),
                    _ => self.write_run(self.consume(pair)?)?,
                };
                self.runs.push(merged);
            }
        }
        let lists = Decoder { runs: self.consume(&self.runs)?, scratch: Pieces::default() };
        write_lists(lists, out, STAGE, self.postings, progress)
    }
}
