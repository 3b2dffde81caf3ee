//! Examples that an iterator gives, in a form that can be cloned and shared between threads.

use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use bytes::Bytes;

use crate::error::{Error, Result};

#[derive(Clone)]
pub(super) enum LazyExample {
    File(PathBuf),
    Bytes { label: String, bytes: Bytes },
}

/// Each clone gives all of the iterator's examples, although the iterator runs only once.
#[derive(Clone)]
pub(super) struct LazyExamples {
    /// The standard mutex, because its poisoning tells the clones that a panic has cut the examples
    /// short. That is also what makes a `Category` unwind safe.
    source: Arc<Mutex<Source>>,
    /// How many examples this clone has given.
    position: usize,
}

/// Invariant: as long as there are several clones, `kept` is all that has been taken from `rest`.
struct Source {
    kept: Vec<LazyExample>,
    rest: Box<dyn Iterator<Item = LazyExample> + Send>,
}

impl LazyExamples {
    pub fn new(examples: impl Iterator<Item = LazyExample> + Send + 'static) -> Self {
        let source = Source { kept: Vec::new(), rest: Box::new(examples.fuse()) };
        Self { source: Arc::new(Mutex::new(source)), position: 0 }
    }
}

impl Iterator for LazyExamples {
    type Item = Result<LazyExample>;

    fn next(&mut self) -> Option<Self::Item> {
        let Ok(mut source) = self.source.lock() else {
            return Some(Err(Error::Invalid("the iterator of a category's examples has panicked before".into())));
        };
        let example = match source.kept.get(self.position) {
            Some(kept) => kept.clone(),
            None => {
                let example = source.rest.next()?;
                let has_clones = Arc::strong_count(&self.source) > 1;
                if has_clones {
                    source.kept.push(example.clone());
                }
                example
            }
        };
        self.position += 1;
        Some(Ok(example))
    }
}

impl fmt::Debug for LazyExamples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LazyExamples").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn three_files() -> LazyExamples {
        LazyExamples::new(["a", "b", "c"].into_iter().map(|name| LazyExample::File(name.into())))
    }

    #[test]
    fn nothing_is_kept_without_a_clone() {
        let mut examples = three_files();
        assert_eq!(examples.by_ref().count(), 3);
        assert_eq!(examples.source.lock().unwrap().kept.len(), 0);
    }

    #[test]
    fn a_clone_goes_on_where_a_dropped_one_stopped() {
        let mut first = three_files();
        let second = first.clone();
        first.next();
        drop(first);
        let path = |example| match example {
            Ok(LazyExample::File(path)) => path,
            _ => panic!("not a file"),
        };
        assert_eq!(Vec::from_iter(second.map(path)), ["a", "b", "c"].map(PathBuf::from));
    }
}
