//! Flipped bits and cut files, in every file of an index.

use std::io::Write;

use rand::prelude::*;

use super::{ALL_FIELDS, commit, contents, files, full_documents, problems, writer_of};
use crate::index::{DocId, Manifest, Snapshot, salvage};
use crate::storage::{Memory, Storage};

/// Damages one file after another in many ways, and calls `examine` with the file's name each time.
fn for_each_damage(mut examine: impl FnMut(&Memory, &str)) {
    let storage = whole_index();
    let mut random = StdRng::seed_from_u64(7);
    let store = |name: &str, bytes: &[u8]| storage.create(name).unwrap().write_all(bytes).unwrap();
    for (name, whole) in files(&storage) {
        // The first rounds go through the header, with the version in it.
        for round in 0..80 {
            let mut bytes = whole.clone();
            let at = if round < 12 { round } else { random.random_range(0..whole.len()) };
            if round % 15 == 14 {
                bytes.truncate(at);
            } else {
                bytes[at] ^= 1 << random.random_range(0..8);
            }
            store(&name, &bytes);
            examine(&storage, &name);
        }
        store(&name, &whole);
    }
}

fn whole_index() -> Memory {
    let storage = Memory::default();
    let mut writer = writer_of(storage.clone(), &ALL_FIELDS, usize::MAX).unwrap();
    writer.delete(DocId(1));
    commit(&mut writer, &full_documents(6, 40)).unwrap();
    storage
}

#[test]
fn check_names_any_damage_as_damage() {
    for_each_damage(|storage, name| {
        let problems = problems(storage);
        assert!(
            problems.iter().any(|problem| problem.starts_with(&format!("{name} is damaged"))),
            "{name}: {problems:?}"
        );
    });
}

#[test]
fn no_damage_panics_a_reader() {
    let mut opened = 0;
    for_each_damage(|storage, _| {
        let Ok(snapshot) = Snapshot::open(storage, None) else { return };
        opened += 1;
        for address in snapshot.addresses() {
            let _ = snapshot.document(address);
        }
        for field in ALL_FIELDS.iter().filter_map(|field| snapshot.vectors(field)) {
            for (feature, _) in field.features() {
                let _ = field.postings(feature);
            }
        }
    });
    assert!(opened > 100, "only {opened} damaged indexes could be opened");
}

#[test]
fn no_salvaged_value_is_wrong() {
    let whole = contents(&Snapshot::open(&whole_index(), None).unwrap());
    let mut compared = 0;
    for_each_damage(|storage, name| {
        let manifest = Manifest::read(storage).or_else(|_| Manifest::recover(storage)).unwrap();
        for (id, salvaged) in salvage(storage, &manifest).documents().map(Result::unwrap) {
            for (field, value) in ALL_FIELDS.iter().filter_map(|field| Some((field, salvaged.values.get(field)?))) {
                let (_, original) = whole.iter().find(|(own_id, _)| *own_id == id).expect("the document is live");
                assert_eq!((&salvaged.key, Some(value)), (&original.key, original.values.get(field)), "{name}");
                compared += 1;
            }
        }
    });
    assert!(compared > 0);
}
