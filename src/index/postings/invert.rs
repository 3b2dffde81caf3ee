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
const IO_BUFFER: usize = 1 << 18;
/// The bookkeeping for a feature and for a document of a run, in bytes, allocator slack included.
const FEATURE_COST: usize = 96;
const DOCUMENT_COST: usize = 48;

/// A feature's place in the run being sorted: first counts, then write positions.
#[derive(Clone, Copy, Default, PartialEq)]
struct Slot {
    rows: u32,
    /// Only values other than 1 are kept.
    values: u32,
}

/// The documents of one run, still in their compact forward encoding.
#[derive(Default)]
struct Pending {
    vectors: Vec<Box<[u8]>>,
    slots: FeatureMap<Slot>,
    /// What the run will take while it is sorted.
    memory: usize,
}

/// A run sorted by feature, then row. The top bit of a row says that it has a value.
struct Sorted {
    /// Each feature with the end of its rows and of its values.
    ends: Vec<(FeatureId, Slot)>,
    rows: Vec<u32>,
    values: Vec<f32>,
    next: usize,
}

const HAS_VALUE: u32 = 1 << 31;

impl Pending {
    /// A counting sort: stable, so the rows of each feature ascend.
    fn sort(mut self) -> Sorted {
        let mut ends = self.slots.to_sorted();
        let mut total = Slot::default();
        for (feature, slot) in &mut ends {
            *self.slots.entry(*feature) = total;
            total = Slot { rows: total.rows + slot.rows, values: total.values + slot.values };
            *slot = total;
        }
        let (mut rows, mut values) = (vec![0; total.rows as usize], vec![0.0; total.values as usize]);
        for (row, vector) in (0..).zip(self.vectors) {
            forward::decode(&vector, |feature, value| {
                let slot = self.slots.entry(feature);
                rows[slot.rows as usize] = if value == 1.0 { row } else { row | HAS_VALUE };
                slot.rows += 1;
                if value != 1.0 {
                    values[slot.values as usize] = value;
                    slot.values += 1;
                }
            });
        }
        Sorted { ends, rows, values, next: 0 }
    }
}

impl Lists<Postings> for Sorted {
    fn peek(&self) -> Option<FeatureId> {
        self.ends.get(self.next).map(|entry| entry.0)
    }

    fn take(&mut self, list: &mut Postings) -> Result<()> {
        let (start, end) =
            (self.next.checked_sub(1).map_or(Slot::default(), |last| self.ends[last].1), self.ends[self.next].1);
        self.next += 1;
        let rows = &self.rows[start.rows as usize..end.rows as usize];
        let mut values = self.values[start.values as usize..end.values as usize].iter();
        list.rows.extend(rows.iter().map(|row| row & !HAS_VALUE));
        if values.len() > 0 {
            list.values
                .extend(rows.iter().map(|row| if row & HAS_VALUE == 0 { 1.0 } else { *values.next().unwrap_or(&1.0) }));
        }
        list.values.resize(list.rows.len(), 1.0);
        Ok(())
    }
}

/// A feature's postings in a run file: pieces of a first row, a document count, a length and an
/// encoded list. Merge passes join pieces without decoding them.
#[derive(Default)]
struct Pieces(Vec<u8>);

/// Encodes the lists of a sorted run as one piece each.
struct Encoder {
    sorted: Sorted,
    first_row: u32,
    documents: usize,
    scratch: Postings,
}

impl Lists<Pieces> for Encoder {
    fn peek(&self) -> Option<FeatureId> {
        self.sorted.peek()
    }

    fn take(&mut self, Pieces(bytes): &mut Pieces) -> Result<()> {
        self.scratch.clear();
        self.sorted.take(&mut self.scratch)?;
        bytes.extend([self.first_row, self.documents as u32, 0].iter().flat_map(|word| word.to_le_bytes()));
        let start = bytes.len();
        self.scratch.encode(self.documents, bytes);
        let length = (bytes.len() - start) as u32;
        bytes[start - 4..start].copy_from_slice(&length.to_le_bytes());
        Ok(())
    }
}

/// Reads a run file: for each feature its id, a length and its pieces.
struct RunReader {
    input: BufReader<Box<dyn Read + Send>>,
    path: PathBuf,
    next: Option<(FeatureId, u64)>,
}

impl RunReader {
    fn open(storage: &dyn Storage, name: &str) -> Result<Self> {
        let path = storage.path(name);
        let mut reader = Self {
            input: BufReader::with_capacity(IO_BUFFER, storage.stream(name).on("read", &path)?),
            path,
            next: None,
        };
        reader.advance().on("read", &reader.path)?;
        Ok(reader)
    }

    fn advance(&mut self) -> io::Result<()> {
        self.next = None;
        if !self.input.fill_buf()?.is_empty() {
            let mut header = [0; 16];
            self.input.read_exact(&mut header)?;
            self.next = Some((FeatureId(u64_at(&header, 0)), u64_at(&header, 1)));
        }
        Ok(())
    }
}

impl Lists<Pieces> for RunReader {
    fn peek(&self) -> Option<FeatureId> {
        self.next.map(|next| next.0)
    }

    fn take(&mut self, Pieces(bytes): &mut Pieces) -> Result<()> {
        let length = self.next.map_or(0, |next| next.1);
        let read = (&mut self.input).take(length).read_to_end(bytes).on("read", &self.path)?;
        if read as u64 != length {
            return Err(Error::damaged(&self.path, "it is cut short"));
        }
        self.advance().on("read", &self.path)
    }
}

/// Decodes the last merge pass for the inverted file.
struct Decoder(TwoWay<RunReader>, Pieces);

impl Lists<Postings> for Decoder {
    fn peek(&self) -> Option<FeatureId> {
        self.0.peek()
    }

    fn take(&mut self, list: &mut Postings) -> Result<()> {
        self.1.0.clear();
        self.0.take(&mut self.1)?;
        let mut rest = &self.1.0[..];
        while let Some(header) = rest.split_off(..12) {
            let piece = rest.split_off(..u32_at(header, 2) as usize);
            let decoded =
                piece.and_then(|piece| list.extend_from(piece, u32_at(header, 1) as usize, u32_at(header, 0)));
            decoded.ok_or_else(|| Error::damaged(&self.0.0.path, "a run is malformed"))?;
        }
        Ok(())
    }
}

pub(super) struct Inverter {
    storage: Arc<dyn Storage>,
    /// The segment's file number, which its runs share.
    number: u64,
    pending: Pending,
    spilled_rows: u32,
    postings: usize,
    runs: Vec<String>,
    runs_written: usize,
}

impl Inverter {
    pub fn new(storage: Arc<dyn Storage>, number: u64) -> Self {
        Self {
            storage,
            number,
            pending: Pending::default(),
            spilled_rows: 0,
            postings: 0,
            runs: Vec::new(),
            runs_written: 0,
        }
    }

    /// Adds the next row, as entries and in its forward encoding.
    pub fn add(&mut self, entries: &[(FeatureId, f32)], encoded: &[u8], budget: usize) -> Result<()> {
        // The cap keeps a run's positions within 31 bits.
        if self.pending.memory > budget.min(u32::MAX as usize) {
            self.spill()?;
        }
        let pending = &mut self.pending;
        let (mut new_features, mut values) = (0, 0);
        for &(feature, value) in entries {
            let slot = pending.slots.entry(feature);
            new_features += usize::from(slot.rows == 0);
            values += usize::from(value != 1.0);
            slot.rows += 1;
            slot.values += u32::from(value != 1.0);
        }
        pending.vectors.push(encoded.into());
        pending.memory += DOCUMENT_COST + encoded.len() + 4 * (entries.len() + values) + FEATURE_COST * new_features;
        self.postings += entries.len();
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        let pending = std::mem::take(&mut self.pending);
        let documents = pending.vectors.len();
        let run = self.write_run(Encoder {
            sorted: pending.sort(),
            first_row: self.spilled_rows,
            documents,
            scratch: Postings::default(),
        })?;
        self.spilled_rows += documents as u32;
        self.runs.push(run);
        Ok(())
    }

    fn write_run(&mut self, mut lists: impl Lists<Pieces>) -> Result<String> {
        self.runs_written += 1;
        let name = format!("{:06}.run{}", self.number, self.runs_written);
        let path = self.storage.path(&name);
        let mut out = BufWriter::with_capacity(IO_BUFFER, self.storage.create(&name).on("create", &path)?);
        let mut pieces = Pieces::default();
        while let Some(feature) = lists.peek() {
            pieces.0.clear();
            lists.take(&mut pieces)?;
            let parts: [&[u8]; 3] = [&feature.0.to_le_bytes(), &(pieces.0.len() as u64).to_le_bytes(), &pieces.0];
            parts.into_iter().try_for_each(|part| out.write_all(part)).on("write", &path)?;
        }
        out.flush().on("write", &path)?;
        Ok(name)
    }

    /// Opens one run or two for merging. Their space is freed when they have been read.
    fn consume(&self, runs: &[String]) -> Result<TwoWay<RunReader>> {
        let open = |name: &String| {
            let reader = RunReader::open(&*self.storage, name)?;
            self.storage.remove(name).on("remove", &reader.path).map(|()| reader)
        };
        Ok(TwoWay(open(&runs[0])?, runs.get(1).map(open).transpose()?))
    }

    pub fn finish(mut self, out: &mut InvertedWriter, progress: &mut Progress) -> Result<()> {
        if self.runs.is_empty() {
            return write_lists(self.pending.sort(), out, STAGE, self.postings, progress);
        }
        self.spill()?;
        while self.runs.len() > 2 {
            for pair in std::mem::take(&mut self.runs).chunks(2) {
                progress.report(STAGE, 0, self.postings)?;
                let merged = if let [odd] = pair { odd.clone() } else { self.write_run(self.consume(pair)?)? };
                self.runs.push(merged);
            }
        }
        write_lists(Decoder(self.consume(&self.runs)?, Pieces::default()), out, STAGE, self.postings, progress)
    }
}
