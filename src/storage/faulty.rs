//! Storage that fails from a chosen step on, and tells what a power loss would leave of it.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read, Write};
use std::path::PathBuf;
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::{Mutex, MutexGuard};

use super::{Lock, Memory, Sink, Storage};
use crate::error::Result;

/// A file's contents, apart from its name.
#[derive(Default)]
struct Inode {
    bytes: Vec<u8>,
    /// How many of them would survive a power loss.
    synced_length: usize,
}

/// Each name with the index of its inode.
type Folder = BTreeMap<String, usize>;

#[derive(Default)]
struct State {
    /// Every change is a step: creating, writing, syncing, renaming and removing. Reading is not.
    steps_left: usize,
    inodes: Vec<Inode>,
    folder: Folder,
    /// The folder when it was last synced.
    synced_folder: Folder,
}

/// Clones share their files and their steps.
#[derive(Clone)]
pub(crate) struct Faulty {
    state: Arc<Mutex<State>>,
}

impl Faulty {
    /// Empty storage, in which the first `steps` changes succeed and all later ones fail.
    pub fn failing_after(steps: usize) -> Self {
        Self { state: Arc::new(Mutex::new(State { steps_left: steps, ..State::default() })) }
    }

    /// Three states that a power loss can leave, all without the unsynced contents: none of the
    /// unsynced changes to the folder, all of them, and only those to names that were there.
    pub fn after_power_loss(&self) -> [Memory; 3] {
        let state = self.state.lock();
        let mut without_new_names = state.folder.clone();
        without_new_names.retain(|name, _| state.synced_folder.contains_key(name));
        [&state.synced_folder, &state.folder, &without_new_names].map(|folder| {
            let survivor = Memory::default();
            for (name, &inode) in folder {
                let Inode { bytes, synced_length } = &state.inodes[inode];
                survivor.create(name).unwrap().write_all(&bytes[..*synced_length]).unwrap();
            }
            survivor
        })
    }

    /// Uses up a step, and gives the state for changing it; or fails as a full disk does.
    fn step(&self) -> io::Result<MutexGuard<'_, State>> {
        let mut state = self.state.lock();
        state.steps_left = state.steps_left.checked_sub(1).ok_or(io::ErrorKind::StorageFull)?;
        Ok(state)
    }
}

struct FaultyFile {
    storage: Faulty,
    inode: usize,
}

impl Write for FaultyFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.storage.step()?.inodes[self.inode].bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sink for FaultyFile {
    fn sync(&mut self) -> io::Result<()> {
        let mut state = self.storage.step()?;
        let inode = &mut state.inodes[self.inode];
        inode.synced_length = inode.bytes.len();
        Ok(())
    }
}

impl Storage for Faulty {
    fn path(&self, name: &str) -> PathBuf {
        name.into()
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn Sink>> {
        let mut state = self.step()?;
        let inode = state.inodes.len();
        state.inodes.push(Inode::default());
        state.folder.insert(name.into(), inode);
        Ok(Box::new(FaultyFile { storage: self.clone(), inode }))
    }

    fn open(&self, name: &str) -> io::Result<Bytes> {
        let state = self.state.lock();
        let &inode = state.folder.get(name).ok_or(io::ErrorKind::NotFound)?;
        Ok(state.inodes[inode].bytes.clone().into())
    }

    fn stream(&self, name: &str) -> io::Result<Box<dyn Read + Send>> {
        Ok(Box::new(Cursor::new(self.open(name)?)))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let mut state = self.step()?;
        let inode = state.folder.remove(from).ok_or(io::ErrorKind::NotFound)?;
        state.folder.insert(to.into(), inode);
        Ok(())
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.step()?.folder.remove(name).ok_or(io::ErrorKind::NotFound)?;
        Ok(())
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.state.lock().folder.keys().cloned().collect())
    }

    fn sync(&self) -> io::Result<()> {
        let mut state = self.step()?;
        state.synced_folder = state.folder.clone();
        Ok(())
    }

    fn lock(&self) -> Result<Lock> {
        Ok(Box::new(()))
    }
}
