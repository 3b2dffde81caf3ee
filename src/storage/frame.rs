//! The frame around every stored file: magic number and version before, length and checksum after.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use bytes::Bytes;

use super::{Sink, Storage};
use crate::error::{Error, IoContext, Result};

pub(crate) const FORMAT_VERSION: u32 = 1;
const HEADER: usize = 12;
const FOOTER: usize = 12;

/// Three letters that say what a file holds. They end its magic number and, in an index, its name.
pub(crate) type Tag = &'static str;

fn header(tag: Tag) -> Vec<u8> {
    [b"GIFTR", tag.to_ascii_uppercase().as_bytes(), &FORMAT_VERSION.to_le_bytes()].concat()
}

/// A small file with its frame.
pub(crate) fn framed(tag: Tag, body: &[u8]) -> Vec<u8> {
    let mut bytes = [&header(tag), body, &(body.len() as u64).to_le_bytes()].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// Checksums what passes through. It sits below the buffer, where the writes are large.
struct Summing(Box<dyn Sink>, crc32fast::Hasher);

impl Write for Summing {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.write(bytes).inspect(|&written| self.1.update(&bytes[..written]))
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.0.flush()
    }
}

/// Streams a file's body into its frame.
pub(crate) struct FrameWriter {
    out: BufWriter<Summing>,
    path: PathBuf,
    length: u64,
}

impl FrameWriter {
    pub fn create(storage: &dyn Storage, name: &str, tag: Tag) -> Result<Self> {
        let path = storage.path(name);
        let sink = Summing(storage.create(name).on("create", &path)?, crc32fast::Hasher::new());
        // Whole 2 MiB writes let the kernel cache the file in huge pages, which map much faster.
        let mut out = BufWriter::with_capacity(2 << 20, sink);
        out.write_all(&header(tag)).on("write", &path)?;
        Ok(Self { out, path, length: 0 })
    }

    /// The length of the body so far.
    pub fn position(&self) -> u64 {
        self.length
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        self.length += bytes.len() as u64;
        while !bytes.is_empty() {
            if self.out.buffer().len() == self.out.capacity() {
                self.out.flush().on("write", &self.path)?;
            }
            let (now, later) = bytes.split_at(bytes.len().min(self.out.capacity() - self.out.buffer().len()));
            self.out.write_all(now).on("write", &self.path)?;
            bytes = later;
        }
        Ok(())
    }

    /// Closes the frame, syncs the file and returns its checksum.
    pub fn finish(mut self) -> Result<u32> {
        let mut close = || {
            self.out.write_all(&self.length.to_le_bytes())?;
            self.out.flush()?;
            let Summing(sink, hasher) = self.out.get_mut();
            let checksum = hasher.clone().finalize();
            sink.write_all(&checksum.to_le_bytes())?;
            sink.sync().map(|()| checksum)
        };
        close().on("write", &self.path)
    }
}

/// An opened file whose header and length are right. Its body is not yet trusted.
#[derive(Clone)]
pub(crate) struct Frame {
    path: PathBuf,
    whole: Bytes,
    body: Bytes,
    checksum: u32,
}

impl Frame {
    pub fn new(path: PathBuf, whole: Bytes, tag: Tag) -> Result<Self> {
        if whole.len() < HEADER + FOOTER {
            return Err(Error::damaged(path, "it is cut short"));
        }
        if whole[..8] != header(tag)[..8] {
            return Err(Error::damaged(path, "its magic number is wrong"));
        }
        match u32_at(&whole[8..], 0) {
            FORMAT_VERSION => {}
            0 => return Err(Error::damaged(path, "its format version is 0")),
            got => return Err(Error::Version { path, expected: FORMAT_VERSION, got }),
        }
        let body = whole.slice(HEADER..whole.len() - FOOTER);
        let frame = Self { path, checksum: u32_at(&whole[whole.len() - 4..], 0), whole, body };
        frame.verify_length().map(|()| frame)
    }

    /// Opens a small file and verifies all of it.
    pub fn verified(path: PathBuf, whole: Vec<u8>, tag: Tag) -> Result<Self> {
        let frame = Self::new(path, whole.into(), tag)?;
        frame.verify().map(|()| frame)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn body(&self) -> &Bytes {
        &self.body
    }

    pub fn size(&self) -> u64 {
        self.whole.len() as u64
    }

    /// The checksum that the footer claims.
    pub fn checksum(&self) -> u32 {
        self.checksum
    }

    pub fn damaged(&self, cause: &str) -> Error {
        Error::damaged(&self.path, cause)
    }

    pub fn verify_length(&self) -> Result<()> {
        let footer = &self.whole[self.whole.len() - FOOTER..];
        let intact = u64_at(footer, 0) == self.body.len() as u64 && u32_at(footer, 2) == self.checksum;
        if intact { Ok(()) } else { Err(self.damaged("it is cut short or has grown")) }
    }

    /// Reads the whole file and compares its checksum.
    pub fn verify(&self) -> Result<()> {
        self.verify_length()?;
        let intact = crc32fast::hash(&self.whole[..self.whole.len() - 4]) == self.checksum;
        if intact { Ok(()) } else { Err(self.damaged("its checksum is wrong")) }
    }
}

/// The `index`-th of the `N`-byte items in `bytes`. Callers have checked the length.
#[inline(always)]
pub(crate) fn item_at<const N: usize>(bytes: &[u8], index: usize) -> [u8; N] {
    bytes.as_chunks().0[index]
}

#[inline(always)]
pub(crate) fn u32_at(bytes: &[u8], index: usize) -> u32 {
    u32::from_le_bytes(item_at(bytes, index))
}

#[inline(always)]
pub(crate) fn u64_at(bytes: &[u8], index: usize) -> u64 {
    u64::from_le_bytes(item_at(bytes, index))
}

#[inline(always)]
pub(crate) fn f32_at(bytes: &[u8], index: usize) -> f32 {
    f32::from_le_bytes(item_at(bytes, index))
}

/// The first index in `0..len` at which `is_before` is false.
pub(crate) fn partition_point(len: usize, mut is_before: impl FnMut(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, len);
    while low < high {
        let middle = low + (high - low) / 2;
        (low, high) = if is_before(middle) { (middle + 1, high) } else { (low, middle) };
    }
    low
}
