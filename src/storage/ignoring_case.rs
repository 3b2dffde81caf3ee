//! Storage that keeps the case of names and ignores it, as macOS and Windows do.

use std::io::{self, Read};
use std::path::PathBuf;

use bytes::Bytes;

use super::{Lock, Memory, Sink, Storage};
use crate::error::Result;

#[derive(Default)]
pub(crate) struct IgnoringCase {
    files: Memory,
}

impl IgnoringCase {
    /// The name of the file that `name` leads to.
    fn resolve(&self, name: &str) -> String {
        let mut present = self.files.list().unwrap_or_default().into_iter();
        present.find(|other| other.eq_ignore_ascii_case(name)).unwrap_or(name.into())
    }
}

impl Storage for IgnoringCase {
    fn path(&self, name: &str) -> PathBuf {
        name.into()
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn Sink>> {
        self.files.create(&self.resolve(name))
    }

    fn open(&self, name: &str) -> io::Result<Bytes> {
        self.files.open(&self.resolve(name))
    }

    fn stream(&self, name: &str) -> io::Result<Box<dyn Read + Send>> {
        self.files.stream(&self.resolve(name))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.files.rename(&self.resolve(from), &self.resolve(to))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.files.remove(&self.resolve(name))
    }

    fn list(&self) -> io::Result<Vec<String>> {
        self.files.list()
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    fn lock(&self) -> Result<Lock> {
        self.files.lock()
    }
}
