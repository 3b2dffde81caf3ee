//! Copies of an example, and groups of duplicates.

use super::accessor::{Collection, Element};
use super::search::{Query, min_score};
use crate::copies::CopyIndex;
use crate::error::{Result, invalid};
use crate::index::DocAddress;
use crate::kinds::sketch::Sketch;
use crate::progress::Progress;
use crate::rank::Scored;

impl Collection {
    fn has_sketches(&self) -> bool {
        self.extractor().kind().is_picture() && self.gift_files().is_none()
    }

    /// The width and height of a picture, upright.
    pub(crate) fn dimensions(&self, address: DocAddress) -> Option<(u32, u32)> {
        Sketch::from_note(self.snapshot().note(address).ok()?)
            .filter(|_| self.has_sketches())
            .map(|sketch| (sketch.width, sketch.height))
    }

    fn copy_index(&self, progress: &mut Progress) -> Result<&CopyIndex> {
        if let Some(index) = self.0.copies.get() {
            return Ok(index);
        }
        let index = CopyIndex::new(self.snapshot(), progress)?;
        Ok(self.0.copies.get_or_init(|| index))
    }

    pub(crate) fn rank_copies(&self, query: &Query) -> Result<Vec<Scored>> {
        if !self.has_sketches() {
            invalid!("copies can be searched only in pictures that giftr has indexed");
        }
        let (snapshot, mut found) = (self.snapshot(), Vec::new());
        let examples = self.read_examples(query)?;
        if examples.is_empty() || query.text.is_some() || examples.iter().any(|example| example.1 < 0.0) {
            invalid!("a search for copies takes positive examples only");
        }
        for (example, _) in examples {
            let Some(sketch) = Sketch::from_note(&example.note) else {
                invalid!("a search for copies needs pictures as examples")
            };
            found.extend(self.copy_index(&mut Progress::none())?.copies_of(snapshot, sketch)?);
            // Featureless pictures have no codes, but their exact copies are known all the same.
            found.extend(
                snapshot
                    .addresses()
                    .filter(|&address| snapshot.note(address).is_ok_and(|note| note == example.note))
                    .map(|address| Scored { score: 1.0, address }),
            );
        }
        let (filter, min_score) = (self.filter(&query.under), min_score(query)?);
        let mut seen = rustc_hash::FxHashSet::default();
        found.sort_by(|a, b| b.cmp(a));
        found.retain(|scored| {
            scored.score >= min_score
                && filter.as_ref().is_none_or(|filter| filter.contains(scored.address))
                && seen.insert(scored.address)
        });
        found.truncate(query.limit);
        Ok(found)
    }

    /// The groups of pictures that are copies of each other, each with its largest picture first.
    /// In other collections, the groups of documents with the same features.
    pub fn duplicates(&self, progress: &mut Progress) -> Result<Vec<Vec<Element>>> {
        let snapshot = self.snapshot();
        let identity = |address: DocAddress| {
            if self.has_sketches() && snapshot.stamp(address).hash != 0 {
                return Ok(snapshot.stamp(address).hash);
            }
            let (vector, mut hasher) = (snapshot.vector(address)?, xxhash_rust::xxh3::Xxh3::new());
            vector.store(&mut hasher).expect("a hasher takes every write");
            Ok(if vector.is_empty() { snapshot.id(address).0.into() } else { hasher.digest128() })
        };
        let elements = |mut group: Vec<DocAddress>| {
            group.sort_by_key(|&address| {
                std::cmp::Reverse((
                    self.dimensions(address).map(|(width, height)| u64::from(width) * u64::from(height)),
                    snapshot.stamp(address).size,
                ))
            });
            group.into_iter().map(|address| self.element_at(address)).collect()
        };
        let groups =
            self.copy_index(progress)?.groups(snapshot, identity, progress)?.into_iter().map(elements).collect();
        snapshot.ensure_intact().and(groups)
    }
}
