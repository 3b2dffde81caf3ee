//! Tests of the index as a whole, and the random documents that other modules' tests use too.

mod crashes;
mod damage;
mod fields;
mod inversion;

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::prelude::*;

use super::{DocId, Document, Snapshot, Writer, check};
use crate::error::{Error, Result};
use crate::field::{ColumnType, Embedding, FEATURES, Field, FieldType, Terms, Value, Values};
use crate::progress::Progress;
use crate::storage::Storage;
use crate::vector::{FeatureId, FeatureVector};

/// On both sides of each threshold between two layouts.
const DENSITIES: [f64; 7] = [0.002, 0.006, 0.025, 0.045, 0.09, 0.2, 0.8];
const VALUE_SORTS: u64 = 5;
/// So many features have every density with every sort of values.
pub(crate) const ALL_KINDS: u64 = DENSITIES.len() as u64 * VALUE_SORTS;

const WORDS: Field = Field::new("words", FieldType::Postings);
const EMBEDDING: Field = Field::new("embedding", FieldType::Embedding { dimensions: 5 });
const INTEGER: Field = Field::new("integer", FieldType::Column(ColumnType::Integer));
const BYTES: Field = Field::new("bytes", FieldType::Column(ColumnType::Bytes));
const ALL_FIELDS: [Field; 5] = [FEATURES, WORDS, EMBEDDING, INTEGER, BYTES];

/// Documents with features only.
pub(crate) fn random_documents(seed: u64, count: usize, features: u64) -> Vec<Document> {
    let mut random = StdRng::seed_from_u64(seed);
    let mut entry = move |feature: u64| {
        let value = match feature / DENSITIES.len() as u64 % VALUE_SORTS {
            0 => 1.0,
            1 => f32::from(random.random_range(1..=255u8)) / 255.0,
            2 => f32::from(random.random_range(1..=15u8)) / 15.0,
            3 => f32::from(random.random_range(1..=9u8)),
            _ => random.random_range(-2.0..2.0),
        };
        random.random_bool(DENSITIES[feature as usize % DENSITIES.len()]).then_some((FeatureId(feature), value))
    };
    let document = |number| {
        let vector: FeatureVector = (0..features).filter_map(&mut entry).collect();
        let values = Values::of(&FEATURES, Value::Terms(vector.into()));
        Document { key: format!("{seed}/{number}").into(), values, ..Document::default() }
    };
    (0..count).map(document).collect()
}

pub(crate) fn vector_of(document: &Document) -> &FeatureVector {
    let Some(Value::Terms(terms)) = document.values.get(&FEATURES) else { panic!("the document has no features") };
    &terms.vector
}

/// Documents with all fields. In each but the features, some are empty and some pending.
fn full_documents(seed: u64, count: usize) -> Vec<Document> {
    let mut random = StdRng::seed_from_u64(seed);
    let mut documents = random_documents(seed, count, ALL_KINDS);
    for document in &mut documents {
        let word = format!("word{}", random.random_range(0..9));
        let values = [
            (
                WORDS,
                Value::Terms(Terms {
                    vector: [(FeatureId::named(&word), 2.0)].into_iter().collect(),
                    names: vec![word],
                }),
            ),
            (EMBEDDING, Value::Embedding(Embedding::from_floats(&random.random::<[f32; 5]>()))),
            (INTEGER, Value::Integer(random.random_range(-99..99))),
            (BYTES, Value::Bytes(vec![random.random(); random.random_range(1..9)])),
        ];
        for (field, value) in values {
            match random.random_range(0..6) {
                0 => {}
                1 => document.values.set(&field, Value::Empty),
                _ => document.values.set(&field, value),
            }
        }
    }
    documents
}

/// A writer of features only.
pub(crate) fn writer(storage: impl Storage + 'static, budget: usize) -> Result<Writer> {
    writer_of(storage, &[FEATURES], budget)
}

fn writer_of(storage: impl Storage + 'static, fields: &[Field], budget: usize) -> Result<Writer> {
    Writer::open(Arc::new(storage), Box::new(()), fields.into(), budget)
}

pub(crate) fn commit(writer: &mut Writer, documents: &[Document]) -> Result<Arc<Snapshot>> {
    for document in documents {
        writer.add(document.clone())?;
    }
    writer.commit(&mut Progress::none())
}

pub(crate) fn files(storage: &dyn Storage) -> BTreeMap<String, Vec<u8>> {
    storage.list().unwrap().into_iter().map(|name| (name.clone(), storage.read(&name).unwrap())).collect()
}

pub(crate) fn problems(storage: &dyn Storage) -> Vec<String> {
    check(storage, &mut Progress::none()).unwrap().iter().map(Error::to_string).collect()
}

type Contents = Vec<(DocId, Document)>;

fn contents(snapshot: &Snapshot) -> Contents {
    snapshot.addresses().map(|address| (snapshot.id(address), snapshot.document(address).unwrap())).collect()
}
