//! However the lists were built, they are the same.

use std::collections::{BTreeMap, BTreeSet};

use super::{ALL_KINDS, commit, files, problems, random_documents, vector_of, writer};
use crate::field::FEATURES;
use crate::index::{DocId, Document, MergeGoal, Snapshot, Writer};
use crate::progress::Progress;
use crate::storage::{Memory, Storage};
use crate::vector::FeatureId;

struct Build {
    storage: Memory,
    /// The number of sorted runs that the lists were merged from.
    runs: usize,
}

fn build(documents: &[Document], budget: usize) -> Build {
    let storage = Memory::default();
    let mut writer = writer(storage.clone(), budget).unwrap();
    for document in documents {
        writer.add(document.clone()).unwrap();
    }
    let spilled = storage.list().unwrap().iter().filter(|name| name.contains(".run")).count();
    commit(&mut writer, &[]).unwrap();
    Build { storage, runs: spilled + 1 }
}

#[test]
fn any_budget_gives_the_bytes_of_the_in_memory_build() {
    let mut run_counts = BTreeSet::new();
    for (seed, count) in (0..).zip([1, 2, 3, 97, 513, 1201]) {
        let documents = random_documents(seed, count, 2 * ALL_KINDS);
        let in_memory = build(&documents, usize::MAX);
        assert_eq!(in_memory.runs, 1);
        assert_eq!(problems(&in_memory.storage), [""; 0]);
        for budget in [1, 5_000, 11_000, 30_000, 70_000, 150_000] {
            let Build { storage, runs } = build(&documents, budget);
            assert!(files(&storage) == files(&in_memory.storage), "{count} documents, budget {budget}");
            run_counts.insert(runs);
        }
    }
    assert!(run_counts.contains(&2), "no build had a single merge: {run_counts:?}");
    assert!(run_counts.contains(&1201), "no build had a run for each of an odd number of documents: {run_counts:?}");
}

/// GIFT's own indexer loses postings from there on.
#[test]
fn no_posting_is_lost_beyond_two_to_the_twenty() {
    let documents = random_documents(1, 70_000, 3 * ALL_KINDS);
    let mut expected: BTreeMap<FeatureId, Vec<(u32, f32)>> = BTreeMap::new();
    for (row, document) in (0..).zip(&documents) {
        for (feature, value) in vector_of(document).iter() {
            expected.entry(feature).or_default().push((row, value));
        }
    }
    assert!(expected.values().map(Vec::len).sum::<usize>() > 1 << 20);

    let Build { storage, runs } = build(&documents, 3 << 20);
    assert!(runs > 4, "{runs} runs");
    assert!(files(&storage) == files(&build(&documents, usize::MAX).storage));
    let field = Snapshot::open(&storage, None).unwrap().postings(&FEATURES).unwrap();
    for (feature, postings) in expected {
        let stored = field.postings(feature).unwrap().into_iter().map(|(address, value)| (address.row, value));
        assert!(stored.eq(postings), "feature {feature}");
    }
}

/// An index of several commits with every third document deleted, and a fresh one of the others.
fn worn_and_fresh() -> (Writer, Writer) {
    let documents = random_documents(2, 900, ALL_KINDS);
    let mut worn = writer(Memory::default(), usize::MAX).unwrap();
    for batch in documents.chunks(170) {
        commit(&mut worn, batch).unwrap();
    }
    (0..900).step_by(3).for_each(|id| worn.delete(DocId(id)));
    commit(&mut worn, &[]).unwrap();

    let live: Vec<Document> = (0..900).filter(|id| id % 3 != 0).map(|id| documents[id].clone()).collect();
    let mut fresh = writer(Memory::default(), usize::MAX).unwrap();
    commit(&mut fresh, &live).unwrap();
    (worn, fresh)
}

#[test]
fn segments_with_deletions_have_the_frequencies_of_a_fresh_build() {
    let (worn, fresh) = worn_and_fresh();
    let features = |writer: &Writer| writer.staged().postings(&FEATURES).unwrap().features();
    assert_eq!(features(&worn), features(&fresh));
}

#[test]
fn merged_segments_have_the_lists_of_a_fresh_build() {
    let (mut worn, fresh) = worn_and_fresh();
    worn.merge(MergeGoal::Compact, &mut Progress::none()).unwrap();
    let lists = |writer: &Writer| {
        let segments = writer.staged().postings(&FEATURES).unwrap().segments;
        Vec::from_iter(segments.iter().map(|segment| segment.inverted.lists.body().clone()))
    };
    assert!(lists(&worn) == lists(&fresh));
}
