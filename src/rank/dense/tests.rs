//! Every instruction set's scan against an exhaustive scorer in double precision.

use std::sync::Arc;

use rand::prelude::*;

use super::dot::{RoundedQuery, dot};
use super::profile::{self, Centre};
use super::scan::{Direction, scan};
use crate::field::{Embedding, Field, FieldType, Value, Values};
use crate::index::{DocId, Document, EmbeddingField, Snapshot, Writer};
use crate::kinds::Tuning;
use crate::progress::Progress;
use crate::rank::{Filter, Scored, Selection};
use crate::simd::Isa;
use crate::storage::Memory;

/// Not a multiple of any register's width.
const DIMENSIONS: usize = 77;
const FIELD: Field = Field::new("embedding", FieldType::Embedding { dimensions: DIMENSIONS });
/// What rounding the query to 16 bits may cost a score.
const TOLERANCE: f64 = 2e-4;

fn random_embedding(random: &mut StdRng) -> Embedding {
    Embedding::from_floats(&Vec::from_iter((0..DIMENSIONS).map(|_| random.random_range(-0.6..1.0))))
}

/// Two segments, the first of more than one task. Every fifth document has no embedding, and every
/// seventh is deleted.
fn corpus() -> (Arc<Snapshot>, EmbeddingField) {
    let mut random = StdRng::seed_from_u64(1);
    let mut writer = Writer::open(Arc::new(Memory::default()), Box::new(()), vec![FIELD], usize::MAX).unwrap();
    for size in [9000, 700] {
        for number in 0..size {
            let value = if number % 5 == 0 { Value::Empty } else { Value::Embedding(random_embedding(&mut random)) };
            writer.add(Document { values: Values::of(&FIELD, value), ..Document::default() }).unwrap();
        }
        writer.flush(&mut Progress::none()).unwrap();
    }
    (0..9700).step_by(7).for_each(|id| writer.delete(DocId(id)));
    writer.flush(&mut Progress::none()).unwrap();
    profile::refresh(&mut writer, &FIELD, &Tuning::neutral(1), true, &mut Progress::none()).unwrap();
    let snapshot = writer.commit(&mut Progress::none()).unwrap();
    let field = snapshot.embeddings(&FIELD).unwrap();
    (snapshot, field)
}

fn assert_scans_match_oracle(is_centred: bool, filter_share: Option<f64>) {
    let mut random = StdRng::seed_from_u64(2);
    let (snapshot, field) = corpus();
    let centre = Centre::read(&field).unwrap().filter(|_| is_centred);
    let filter =
        filter_share.map(|share| Filter::new(&snapshot, snapshot.addresses().filter(|_| random.random_bool(share))));
    let weights = random_embedding(&mut random).to_floats();

    let admitted =
        snapshot.addresses().filter(|&address| filter.as_ref().is_none_or(|filter| filter.contains(address)));
    let oracle = |address| {
        let unit = field.embedding(address)?.to_floats();
        let compared = centre.as_ref().map_or(unit.clone(), |centre| centre.centred(&unit));
        Some(Scored { score: dot(&weights, &compared), address })
    };
    let mut expected: Vec<Scored> = admitted.filter_map(oracle).collect();
    expected.sort_by(|a, b| b.cmp(a));

    let direction = Direction::new(&weights, centre.as_ref());
    for limit in [20, usize::MAX] {
        let selection = Selection { filter: filter.as_ref(), ..Selection::first(limit) };
        let found = scan(Isa::best(), &field, &direction, selection);
        assert_eq!(found.len(), expected.len().min(limit));
        for (found, expected) in found.iter().zip(&expected) {
            let own_score = oracle(found.address).unwrap().score;
            assert!((found.score - own_score).abs() < TOLERANCE, "{found:?} should score {own_score}");
            assert!((found.score - expected.score).abs() < TOLERANCE, "{found:?} is at the rank of {expected:?}");
        }
        for isa in Isa::available() {
            assert_eq!(scan(isa, &field, &direction, selection), found, "{isa:?}");
        }
    }
}

#[test]
fn the_scan_gives_the_cosines() {
    assert_scans_match_oracle(false, None);
}

#[test]
fn the_scan_gives_the_centred_cosines() {
    assert_scans_match_oracle(true, None);
}

#[test]
fn a_wide_filter_is_obeyed() {
    assert_scans_match_oracle(true, Some(0.6));
}

#[test]
fn a_narrow_filter_is_obeyed() {
    assert_scans_match_oracle(true, Some(0.01));
}

#[test]
fn nothing_below_the_lowest_score_is_a_result() {
    let (_, field) = corpus();
    let direction = Direction::new(&random_embedding(&mut StdRng::seed_from_u64(3)).to_floats(), None);
    let best = scan(Isa::best(), &field, &direction, Selection::first(10));
    let selection = Selection { min_score: best[9].score, ..Selection::first(usize::MAX) };
    assert_eq!(scan(Isa::best(), &field, &direction, selection), best);
}

#[test]
fn the_largest_product_of_a_long_vector_does_not_overflow() {
    let dimensions = 4096;
    let codes = vec![i8::MIN.cast_unsigned(); dimensions];
    for isa in Isa::available() {
        let product = RoundedQuery::new(&vec![-1.0; dimensions]).product(isa, &codes);
        assert!((product / (128.0 * dimensions as f32) - 1.0).abs() < 1e-6, "{isa:?}: {product}");
    }
}
