//! Fields of every type through additions, deletions, merges and new values.

use super::{
    ALL_FIELDS, BYTES, EMBEDDING, INTEGER, WORDS, commit, contents, full_documents, problems, writer, writer_of,
};
use crate::field::{Embedding, FEATURES, Value, Values};
use crate::index::{DocId, Document, MergeGoal, Snapshot, Writer};
use crate::progress::Progress;
use crate::storage::Memory;

fn indexed(storage: &Memory, documents: &[Document]) -> Writer {
    let mut writer = writer_of(storage.clone(), &ALL_FIELDS, usize::MAX).unwrap();
    for batch in documents.chunks(25) {
        commit(&mut writer, batch).unwrap();
    }
    writer
}

fn stored(storage: &Memory) -> Vec<Document> {
    assert_eq!(problems(storage), [""; 0]);
    contents(&Snapshot::open(storage, None).unwrap()).into_iter().map(|(_, document)| document).collect()
}

#[test]
fn every_value_reads_back_as_it_was_added() {
    let storage = Memory::default();
    let documents = full_documents(1, 60);
    indexed(&storage, &documents);
    assert_eq!(stored(&storage), documents);
}

#[test]
fn a_merge_keeps_every_value_and_what_is_pending() {
    let storage = Memory::default();
    let mut documents = full_documents(2, 60);
    let mut writer = indexed(&storage, &documents);
    for id in [59, 30, 0] {
        writer.delete(DocId(id));
        documents.remove(id as usize);
    }
    writer.merge(MergeGoal::Compact, &mut Progress::none()).unwrap();
    assert_eq!(commit(&mut writer, &[]).unwrap().segments.len(), 1);
    assert_eq!(stored(&storage), documents);
}

#[test]
fn in_a_new_field_every_document_is_pending() {
    let storage = Memory::default();
    commit(&mut writer(storage.clone(), usize::MAX).unwrap(), &full_documents(3, 10)).unwrap();
    let snapshot = commit(&mut writer_of(storage, &ALL_FIELDS, usize::MAX).unwrap(), &[]).unwrap();
    let pending = ALL_FIELDS.map(|field| snapshot.pending(&[field]).count());
    assert_eq!(pending, [0, 10, 10, 10, 10]);
}

#[test]
fn new_values_give_the_index_of_a_fresh_build_and_keep_the_ids() {
    let storage = Memory::default();
    let mut documents = full_documents(4, 60);
    let mut narrow = writer(storage.clone(), usize::MAX).unwrap();
    for batch in documents.chunks(25) {
        commit(&mut narrow, batch).unwrap();
    }
    narrow.delete(DocId(7));
    commit(&mut narrow, &[]).unwrap();
    drop(narrow);

    // So small a budget that the values are written in several parts.
    let mut wide = writer_of(storage.clone(), &ALL_FIELDS, 2000).unwrap();
    for (id, document) in (0..).zip(&documents) {
        let mut values = document.values.clone();
        values.take(&FEATURES);
        wide.set_values(DocId(id), values, &mut Progress::none()).unwrap();
    }
    let snapshot = commit(&mut wide, &[]).unwrap();
    documents.remove(7);
    let ids = (0..60).filter(|&id| id != 7).map(DocId);
    assert_eq!(contents(&snapshot), Vec::from_iter(ids.zip(documents.clone())));
    assert_eq!(problems(&storage), [""; 0]);

    let fresh = indexed(&Memory::default(), &documents).staged();
    assert_eq!(snapshot.postings(&WORDS).unwrap().features(), fresh.postings(&WORDS).unwrap().features());
}

#[test]
fn a_dropped_field_leaves_no_file() {
    let storage = Memory::default();
    drop(indexed(&storage, &full_documents(5, 10)));
    commit(&mut writer_of(storage.clone(), &[INTEGER], usize::MAX).unwrap(), &[]).unwrap();
    let mut endings: Vec<String> =
        super::files(&storage).into_keys().map(|name| name.replace(char::is_numeric, "")).collect();
    endings.sort();
    assert_eq!(endings, [".col", ".doc", ".pen", "manifest", "manifest.spare"]);
}

fn refusal(values: Values) -> String {
    let mut writer = indexed(&Memory::default(), &[]);
    writer.add(Document { key: "a".into(), values, ..Document::default() }).unwrap_err().to_string()
}

#[test]
fn a_value_of_another_type_is_refused() {
    assert_eq!(refusal(Values::of(&BYTES, Value::Integer(1))), "a: its value does not fit the field bytes");
}

#[test]
fn an_embedding_of_another_length_is_refused() {
    let short = Value::Embedding(Embedding::from_floats(&[1.0]));
    assert_eq!(refusal(Values::of(&EMBEDDING, short)), "a: its value does not fit the field embedding");
}
