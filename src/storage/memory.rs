//! Storage in memory, for indexes that are built when a collection is opened.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read, Write};
use std::path::PathBuf;
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::Mutex;

use super::{Lock, Sink, Storage};
use crate::error::Result;

/// Clones share their files.
#[derive(Clone, Default)]
pub(crate) struct Memory {
    files: Arc<Mutex<BTreeMap<String, Bytes>>>,
}

/// A file being written. It appears in its folder when it is dropped.
struct Draft {
    folder: Memory,
    name: String,
    bytes: Vec<u8>,
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sink for Draft {
    fn sync(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // Boxing gives back the capacity that was not used.
        let bytes = std::mem::take(&mut self.bytes).into_boxed_slice();
        self.folder.files.lock().insert(std::mem::take(&mut self.name), bytes.into());
    }
}

impl Storage for Memory {
    fn path(&self, name: &str) -> PathBuf {
        name.into()
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn Sink>> {
        Ok(Box::new(Draft { folder: self.clone(), name: name.into(), bytes: Vec::new() }))
    }

    fn open(&self, name: &str) -> io::Result<Bytes> {
        self.files.lock().get(name).cloned().ok_or(io::ErrorKind::NotFound.into())
    }

    fn stream(&self, name: &str) -> io::Result<Box<dyn Read + Send>> {
        Ok(Box::new(Cursor::new(self.open(name)?)))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let mut files = self.files.lock();
        let bytes = files.remove(from).ok_or(io::ErrorKind::NotFound)?;
        files.insert(to.into(), bytes);
        Ok(())
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.files.lock().remove(name).map(drop).ok_or(io::ErrorKind::NotFound.into())
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.files.lock().keys().cloned().collect())
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    fn lock(&self) -> Result<Lock> {
        Ok(Box::new(()))
    }
}
