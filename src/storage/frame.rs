//! The frame around every stored file: magic number and version before, length and checksum after.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;

use super::{Sink, Storage};
use crate::error::{Error, IoContext, Result};

/// The version that is written. Every earlier one is read.
pub(crate) const FORMAT_VERSION: u32 = 2;

const MAGIC_BYTES: usize = 8;
const CHECKSUM_BYTES: usize = size_of::<u32>();
/// The magic number and the version.
const HEADER_BYTES: usize = MAGIC_BYTES + size_of::<u32>();
/// The body's length and the checksum.
const FOOTER_BYTES: usize = size_of::<u64>() + CHECKSUM_BYTES;
/// Writes of whole huge pages let the kernel cache the file in such pages, which map much faster.
const WRITE_BYTES: usize = 2 << 20;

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
struct Checksummed {
    sink: Box<dyn Sink>,
    hasher: crc32fast::Hasher,
}

impl Write for Checksummed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.sink.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }
}

/// Streams a file's body into its frame.
pub(crate) struct FrameWriter {
    out: BufWriter<Checksummed>,
    path: PathBuf,
    length: u64,
}

impl FrameWriter {
    pub fn create(storage: &dyn Storage, name: &str, tag: Tag) -> Result<Self> {
        let path = storage.path(name);
        let sink = storage.create(name).on("create", &path)?;
        let mut out = BufWriter::with_capacity(WRITE_BYTES, Checksummed { sink, hasher: crc32fast::Hasher::new() });
        out.write_all(&header(tag)).on("write", &path)?;
        Ok(Self { out, path, length: 0 })
    }

    /// The length of the body so far.
    pub fn position(&self) -> u64 {
        self.length
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        self.length += bytes.len() as u64;
        // Left to itself, the buffer would be written before it is quite full.
        while !bytes.is_empty() {
            if self.out.buffer().len() == self.out.capacity() {
                self.out.flush().on("write", &self.path)?;
            }
            let room = self.out.capacity() - self.out.buffer().len();
            let (now, later) = bytes.split_at(bytes.len().min(room));
            self.out.write_all(now).on("write", &self.path)?;
            bytes = later;
        }
        Ok(())
    }

    /// Closes the frame, syncs the file and returns its checksum.
    pub fn finish(mut self) -> Result<u32> {
        self.write_footer().on("write", &self.path)
    }

    fn write_footer(&mut self) -> io::Result<u32> {
        self.out.write_all(&self.length.to_le_bytes())?;
        self.out.flush()?;
        let Checksummed { sink, hasher } = self.out.get_mut();
        let checksum = hasher.clone().finalize();
        sink.write_all(&checksum.to_le_bytes())?;
        sink.sync()?;
        Ok(checksum)
    }
}

/// An opened file whose header and length are right. Its body is not yet trusted.
#[derive(Clone)]
pub(crate) struct Frame {
    path: Arc<Path>,
    whole: Bytes,
    body: Bytes,
    version: u32,
    checksum: u32,
}

impl Frame {
    pub fn new(path: PathBuf, whole: Bytes, tag: Tag) -> Result<Self> {
        if whole.len() < HEADER_BYTES + FOOTER_BYTES {
            return Err(Error::damaged(path, "it is cut short"));
        }
        if whole[..MAGIC_BYTES] != header(tag)[..MAGIC_BYTES] {
            return Err(Error::damaged(path, "its magic number is wrong"));
        }
        let frame = Self {
            path: path.into(),
            body: whole.slice(HEADER_BYTES..whole.len() - FOOTER_BYTES),
            version: u32_at(&whole[MAGIC_BYTES..], 0),
            checksum: u32_at(&whole[whole.len() - CHECKSUM_BYTES..], 0),
            whole,
        };
        frame.verify_length()?;
        if frame.version == 0 {
            return Err(frame.damaged("its format version is 0"));
        }
        if frame.version > FORMAT_VERSION {
            // The checksum covers the version, so it tells a newer file from a damaged one.
            frame.verify()?;
            return Err(Error::Version { path: frame.path().into(), expected: FORMAT_VERSION, got: frame.version });
        }
        Ok(frame)
    }

    /// Opens a small file and verifies all of it.
    pub fn verified(path: PathBuf, whole: Vec<u8>, tag: Tag) -> Result<Self> {
        let frame = Self::new(path, whole.into(), tag)?;
        frame.verify()?;
        Ok(frame)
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

    pub fn version(&self) -> u32 {
        self.version
    }

    /// The checksum that the footer claims.
    pub fn checksum(&self) -> u32 {
        self.checksum
    }

    pub fn damaged(&self, cause: &str) -> Error {
        Error::damaged(self.path(), cause)
    }

    /// Reads the footer again, which a mapped file loses when it shrinks.
    pub fn verify_length(&self) -> Result<()> {
        let (length, checksum) = self.whole[self.whole.len() - FOOTER_BYTES..].split_at(size_of::<u64>());
        let intact = u64_at(length, 0) == self.body.len() as u64 && u32_at(checksum, 0) == self.checksum;
        if intact { Ok(()) } else { Err(self.damaged("it is cut short or has grown")) }
    }

    /// Reads the whole file and compares its checksum.
    pub fn verify(&self) -> Result<()> {
        self.verify_length()?;
        let intact = crc32fast::hash(&self.whole[..self.whole.len() - CHECKSUM_BYTES]) == self.checksum;
        if intact { Ok(()) } else { Err(self.damaged("its checksum is wrong")) }
    }
}

/// The `index`-th of the `N`-byte items in `bytes`. Callers have checked the length.
#[inline(always)]
pub(crate) fn item_at<const N: usize>(bytes: &[u8], index: usize) -> [u8; N] {
    let (items, _) = bytes.as_chunks();
    items[index]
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

/// The `index`-th of the pieces that lie one after another in `bytes`, where `ends` has the end of
/// each as a `u64`. `None` if there is no such piece, or it lies outside `bytes`.
#[inline(always)]
pub(crate) fn piece_at<'a>(bytes: &'a [u8], ends: &[u8], index: usize) -> Option<&'a [u8]> {
    let (ends, _) = ends.as_chunks();
    let end_of = |index: usize| ends.get(index).map(|&end| u64::from_le_bytes(end) as usize);
    let start = if index == 0 { 0 } else { end_of(index - 1)? };
    bytes.get(start..end_of(index)?)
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

#[cfg(test)]
mod tests {
    use super::*;

    fn with_version(version: u8) -> Vec<u8> {
        let mut bytes = framed("man", b"body");
        bytes[MAGIC_BYTES] = version;
        bytes
    }

    fn open(bytes: Vec<u8>) -> Error {
        Frame::new("file".into(), bytes.into(), "man").err().expect("the frame is refused")
    }

    #[test]
    fn a_damaged_version_is_damage() {
        assert_eq!(open(with_version(9)).to_string(), "file is damaged: its checksum is wrong");
    }

    #[test]
    fn a_newer_version_with_the_right_checksum_is_refused_by_name() {
        let mut bytes = with_version(9);
        bytes.truncate(bytes.len() - CHECKSUM_BYTES);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        assert_eq!(open(bytes).to_string(), "file has format version 9, but this giftr reads up to 2; upgrade giftr");
    }
}
