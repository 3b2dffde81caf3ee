//! Bytes in memory, within a bound. What was not used since the cache last filled goes first.

use std::collections::HashMap;

use bytes::Bytes;
use parking_lot::Mutex;

/// What an entry costs besides its bytes.
const OVERHEAD: usize = 256;

/// Each generation may fill half of the cache. When `recent` has, it takes the place of `older`.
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
        let cost = bytes.len() + OVERHEAD;
        let mut generations = self.generations.lock();
        if generations.recent_bytes + cost > self.capacity / 2 {
            generations.older = std::mem::take(&mut generations.recent);
            generations.recent_bytes = 0;
        }
        generations.recent_bytes += cost;
        generations.recent.insert(key.into(), bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cache_for_ten() -> Cache {
        Cache::new(10 * 2 * OVERHEAD)
    }

    fn insert(cache: &Cache, key: usize) {
        cache.insert(&key.to_string(), vec![0; OVERHEAD].into());
    }

    #[test]
    fn an_entry_that_is_used_stays() {
        let cache = cache_for_ten();
        for key in 0..100 {
            insert(&cache, key);
            assert!(cache.get("0").is_some(), "it was dropped for {key}");
        }
    }

    #[test]
    fn no_more_is_kept_than_the_capacity_allows() {
        let cache = cache_for_ten();
        for key in 0..100 {
            insert(&cache, key);
        }
        let generations = cache.generations.lock();
        assert_eq!(generations.recent.len() + generations.older.len(), 10);
    }
}
