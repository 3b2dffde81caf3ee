//! The migration of the stored format-1 collections, failed at every write.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use super::{Collection, CollectionWriter, DEFAULT_MEMORY, Example, Query, Settings, Start};
use crate::error::Result;
use crate::gift::config::CollectionConfig;
use crate::index::tests::{files, problems};
use crate::index::{DocId, MANIFEST};
use crate::kinds::Kinds;
use crate::progress::Progress;
use crate::storage::faulty::Faulty;
use crate::storage::{Disk, Memory, Storage};
use crate::vector::FeatureVector;

type Files = BTreeMap<String, Vec<u8>>;

fn fill(storage: &dyn Storage, files: &Files) -> io::Result<()> {
    for (name, bytes) in files {
        let mut file = storage.create(name)?;
        file.write_all(bytes)?;
        file.sync()?;
    }
    storage.sync()
}

fn write(storage: impl Storage + 'static) -> Result<()> {
    let settings = Settings::read(&storage, &Kinds::built_in())?;
    let mut writer =
        CollectionWriter::new(Arc::new(storage), Box::new(()), settings, DEFAULT_MEMORY, Start::LastCommit)?;
    writer.commit(&mut Progress::none())
}

/// All that can be asked about one document.
#[derive(Debug, PartialEq)]
struct Answers {
    id: DocId,
    name: String,
    features: FeatureVector,
    feature_names: Vec<Option<String>>,
    dimensions: Option<(u32, u32)>,
    ranking: Vec<(DocId, f64)>,
}

fn answers(storage: &Memory) -> Vec<Answers> {
    let collection =
        Collection::of_index(&CollectionConfig::default(), Arc::new(storage.clone()), &Kinds::built_in()).unwrap();
    let answer = |id| {
        let features = collection.features(id).unwrap();
        let hits = collection.search(&Query::like(Example::Document(id))).unwrap();
        Answers {
            id,
            name: collection.element(id).unwrap().name,
            feature_names: features.iter().take(3).map(|(feature, _)| collection.description(feature).name).collect(),
            features,
            dimensions: collection.dimensions(collection.address(id).unwrap()),
            ranking: hits.into_iter().map(|hit| (hit.element.id, hit.score)).collect(),
        }
    };
    // The first and the last lie in different segments, where there are two.
    [collection.ids().next(), collection.ids().last()].into_iter().flatten().map(answer).collect()
}

fn assert_migration_survives_any_crash(name: &str) {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1/home/collections").join(name);
    let original = files(&Disk::new(stored));
    let untouched = Memory::default();
    fill(&untouched, &original).unwrap();
    let expected = answers(&untouched);

    let mut survivors_by_format = [0, 0];
    for steps in 0.. {
        let storage = Faulty::failing_after(steps);
        if fill(&storage, &original).is_err() {
            continue;
        }
        let outcome = write(storage.clone());
        for survivor in storage.after_power_loss() {
            let left = files(&survivor);
            let is_migrated = left[MANIFEST] != original[MANIFEST];
            survivors_by_format[usize::from(is_migrated)] += 1;
            // So the release that wrote it can still open it.
            for (name, bytes) in original.iter().filter(|_| !is_migrated) {
                assert!(left.get(name) == Some(bytes), "step {steps} changed {name} before the commit");
            }
            assert_eq!(problems(&survivor), [""; 0], "step {steps}");
            assert_eq!(answers(&survivor), expected, "step {steps}");

            write(survivor.clone()).unwrap();
            let old_files: Vec<String> =
                files(&survivor).into_iter().filter(is_of_format_1).map(|(name, _)| name).collect();
            assert_eq!(old_files, [""; 0], "step {steps}");
        }
        if outcome.is_ok() {
            break;
        }
    }
    assert!(survivors_by_format.iter().all(|&count| count > 3), "{survivors_by_format:?}");
}

fn is_of_format_1((_, bytes): &(String, Vec<u8>)) -> bool {
    bytes.get(8..12) == Some(&1u32.to_le_bytes())
}

#[test]
fn a_classic_collection_is_migrated_whole_or_not_at_all() {
    assert_migration_survives_any_crash("classic");
}

#[test]
fn a_learned_collection_is_migrated_whole_or_not_at_all() {
    assert_migration_survives_any_crash("learned");
}

#[test]
fn a_text_collection_is_migrated_whole_or_not_at_all() {
    assert_migration_survives_any_crash("text");
}

#[test]
fn a_collection_of_vectors_is_migrated_whole_or_not_at_all() {
    assert_migration_survives_any_crash("vectors");
}
