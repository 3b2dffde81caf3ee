//! Bytes in memory, within a bound. What was not used since the cache last filled goes first.

use std::collections::HashMap;

use bytes::Bytes;
use parking_lot::Mutex;

/// What an entry costs besides its bytes.
const OVERHEAD: usize = 256;

#[derive(Default)]
struct Generations {
    recent: HashMap<String, Bytes>,
    recent_bytes: usize,
    older: HashMap<String, Bytes>,
}

pub(super) struct Cache {
    generations: Mutex<Generations>,
    capacity: usize,
}

impl Cache {
    pub fn new(capacity: usize) -> Self {
        Self { generations: Mutex::default(), capacity }
    }

    pub fn get(&self, key: &str) -> Option<Bytes> {
        let mut generations = self.generations.lock();
        if let Some(bytes) = generations.recent.get(key) {
            return Some(bytes.clone());
        }
        let bytes = generations.older.remove(key)?;
        drop(generations);
        self.insert(key, bytes.clone());
        Some(bytes)
    }

    pub fn insert(&self, key: &str, bytes: Bytes) {
        let mut generations = self.generations.lock();
        if generations.recent_bytes + bytes.len() + OVERHEAD > self.capacity / 2 {
            (generations.older, generations.recent_bytes) = (std::mem::take(&mut generations.recent), 0);
        }
        generations.recent_bytes += bytes.len() + OVERHEAD;
        generations.recent.insert(key.into(), bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_used_stays_and_the_rest_is_bounded() {
        let cache = Cache::new(20 * OVERHEAD);
        for key in 0..100 {
            cache.insert(&key.to_string(), vec![0; OVERHEAD].into());
            assert!(cache.get("0").is_some());
        }
        let generations = cache.generations.lock();
        assert!(generations.recent.len() + generations.older.len() <= 10);
    }
}
