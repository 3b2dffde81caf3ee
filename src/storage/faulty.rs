//! Storage that fails from a chosen step on, and tells what a power loss would leave of it.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read, Write};
use std::path::PathBuf;
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::Mutex;

use super::{Lock, Memory, Sink, Storage};
use crate::error::Result;

#[derive(Default)]
struct State {
    steps_left: usize,
    /// Each file's contents, and how much of them was synced.
    contents: Vec<(Vec<u8>, usize)>,
    names: BTreeMap<String, usize>,
    synced_names: BTreeMap<String, usize>,
}

#[derive(Clone)]
pub(crate) struct Faulty(Arc<Mutex<State>>);

impl Faulty {
    pub fn failing_after(steps: usize) -> Self {
        Self(Arc::new(Mutex::new(State { steps_left: steps, ..State::default() })))
    }

    /// Three states that a power loss can leave, all without the unsynced contents: none of the
    /// unsynced changes to the folder, all of them, and only those to names that were there.
    pub fn after_power_loss(&self) -> [Memory; 3] {
        let state = self.0.lock();
        let mut overtaken = state.names.clone();
        overtaken.retain(|name, _| state.synced_names.contains_key(name));
        [&state.synced_names, &state.names, &overtaken].map(|names| {
            let survivor = Memory::default();
            for (name, &file) in names {
                let (bytes, synced) = &state.contents[file];
                survivor.create(name).unwrap().write_all(&bytes[..*synced]).unwrap();
            }
            survivor
        })
    }

    fn step<T>(&self, change: impl FnOnce(&mut State) -> Option<T>) -> io::Result<T> {
        let mut state = self.0.lock();
        state.steps_left = state.steps_left.checked_sub(1).ok_or(io::ErrorKind::StorageFull)?;
        change(&mut state).ok_or(io::ErrorKind::NotFound.into())
    }
}

struct FaultyFile(Faulty, usize);

impl Write for FaultyFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.step(|state| state.contents[self.1].0.write(bytes).ok())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sink for FaultyFile {
    fn sync(&mut self) -> io::Result<()> {
        self.0.step(|state| state.contents.get_mut(self.1).map(|(bytes, synced)| *synced = bytes.len()))
    }
}

impl Storage for Faulty {
    fn path(&self, name: &str) -> PathBuf {
        name.into()
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn Sink>> {
        let file = self.step(|state| {
            state.contents.push(Default::default());
            state.names.insert(name.into(), state.contents.len() - 1);
            Some(state.contents.len() - 1)
        })?;
        Ok(Box::new(FaultyFile(self.clone(), file)))
    }

    fn open(&self, name: &str) -> io::Result<Bytes> {
        let state = self.0.lock();
        let file = state.names.get(name).ok_or(io::ErrorKind::NotFound)?;
        Ok(state.contents[*file].0.clone().into())
    }

    fn stream(&self, name: &str) -> io::Result<Box<dyn Read + Send>> {
        Ok(Box::new(Cursor::new(self.open(name)?)))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.step(|state| state.names.remove(from).map(|file| _ = state.names.insert(to.into(), file)))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.step(|state| state.names.remove(name).map(drop))
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.0.lock().names.keys().cloned().collect())
    }

    fn sync(&self) -> io::Result<()> {
        self.step(|state| {
            state.synced_names = state.names.clone();
            Some(())
        })
    }

    fn lock(&self) -> Result<Lock> {
        Ok(Box::new(()))
    }
}
