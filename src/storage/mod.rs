//! Where files live: a folder, or memory. Everything that giftr must not lose is written through
//! [`Storage`], so that tests can fail it at any step.

mod disk;
#[cfg(test)]
pub(crate) mod faulty;
pub(crate) mod frame;
#[cfg(test)]
pub(crate) mod ignoring_case;
pub(crate) mod mapping;
mod memory;

use std::io::{self, Read, Write};
use std::path::PathBuf;

use bytes::Bytes;

use crate::error::{IoContext, Result};
pub(crate) use disk::{Disk, LOCK_FILE, create_folder, sync_folder};
pub(crate) use memory::Memory;

/// A file being written.
pub(crate) trait Sink: Write + Send {
    /// Makes what was written survive a power loss.
    fn sync(&mut self) -> io::Result<()>;
}

/// Excludes other writers until it is dropped.
pub(crate) type Lock = Box<dyn Send + Sync>;

/// One flat folder of files.
pub(crate) trait Storage: Send + Sync {
    /// How messages name a file.
    fn path(&self, name: &str) -> PathBuf;
    /// A new, empty file. One of that name is replaced.
    fn create(&self, name: &str) -> io::Result<Box<dyn Sink>>;
    /// The whole file, mapped if that is possible.
    fn open(&self, name: &str) -> io::Result<Bytes>;
    /// The file from its start, for reading once.
    fn stream(&self, name: &str) -> io::Result<Box<dyn Read + Send>>;
    /// Atomically replaces `to`, if it exists.
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;
    fn remove(&self, name: &str) -> io::Result<()>;
    /// The names of all files, in no order.
    fn list(&self) -> io::Result<Vec<String>>;
    /// Makes the creations, renames and removals so far survive a power loss.
    fn sync(&self) -> io::Result<()>;
    /// Fails at once if another writer holds the lock.
    fn lock(&self) -> Result<Lock>;

    /// Waits for the lock; for writers that hold it only briefly.
    fn wait_for_lock(&self) -> Result<Lock> {
        self.lock()
    }

    /// A copy of a whole file, for those that are replaced in place.
    fn read(&self, name: &str) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.stream(name).and_then(|mut file| file.read_to_end(&mut bytes)).on("read", self.path(name))?;
        Ok(bytes)
    }

    /// Replaces a file, so that a crash leaves either the old contents or the new. The files
    /// created before it are durable first. The caller excludes other writers.
    fn replace(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let draft = format!("{name}.new");
        let attempt = || {
            let mut file = self.create(&draft)?;
            file.write_all(bytes)?;
            file.sync()?;
            drop(file);
            // Without this, the rename could reach the disk before the files that `bytes` name.
            self.sync()?;
            self.rename(&draft, name)?;
            self.sync()
        };
        attempt().inspect_err(|_| drop(self.remove(&draft))).on("write", self.path(name))
    }
}
