//! What every weighting compiles to. The score of a document d is
//!
//! ```text
//! score(d) = scale(d) · (Σ parts + bias(d) + offset)
//! a part   = part_scale(d) · Σ weight(f) · shape(x[d, f])
//! ```
//!
//! where f runs over the part's features that d has, and `x[d, f]` is d's value of f.

use std::sync::Arc;

use bytes::Bytes;

use crate::index::{DocAddress, PostingsField, PostingsSegment, Statistic};
use crate::rank::shape::Shape;
use crate::storage::frame::f32_at;
use crate::vector::FeatureId;

/// A feature of the query.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub feature: FeatureId,
    pub weight: f64,
    /// For the clipped shapes: the most of a document's value that counts.
    pub clip: f64,
}

impl Term {
    /// A term without a clip.
    pub fn new(feature: FeatureId, weight: f64) -> Self {
        Self { feature, weight, clip: f64::INFINITY }
    }
}

/// A number for every row of every segment, such as a norm. It is kept as little-endian `f32`, so
/// that a mapped file serves without being copied.
#[derive(Clone, Debug)]
pub(super) struct PerDocument {
    segments: Arc<[Bytes]>,
}

impl PerDocument {
    /// The numbers of one segment, as `collect` takes them.
    pub fn encode(values: impl IntoIterator<Item = f32>) -> Bytes {
        values.into_iter().flat_map(f32::to_le_bytes).collect()
    }

    /// A function of a stored statistic.
    pub fn derived(field: &PostingsField, statistic: Statistic, derive: impl Fn(f32) -> f32) -> Self {
        let of_segment = |segment: &PostingsSegment| {
            Self::encode((0..segment.rows() as u32).map(|row| derive(segment.statistics.get(row, statistic))))
        };
        field.segments.iter().map(of_segment).collect()
    }

    pub fn at(&self, address: DocAddress) -> f64 {
        f32_at(&self.segments[address.segment], address.row as usize).into()
    }

    /// The numbers of one segment by row, still encoded.
    pub fn of_segment(&self, segment: usize) -> &[[u8; 4]] {
        let (values, _) = self.segments[segment].as_chunks();
        values
    }
}

/// From the encoded numbers of each segment, in the field's order.
impl FromIterator<Bytes> for PerDocument {
    fn from_iter<I: IntoIterator<Item = Bytes>>(segments: I) -> Self {
        Self { segments: segments.into_iter().collect() }
    }
}

/// Terms that share a shape and a scale.
#[derive(Clone, Debug)]
pub(super) struct Part {
    pub shape: Shape,
    /// By ascending feature.
    pub terms: Vec<Term>,
    /// Never negative, so that it keeps the order of bounds; 1 if absent.
    pub scale: Option<PerDocument>,
}

/// `bias(d) = factor · values(d)`.
#[derive(Clone, Debug)]
pub(super) struct Bias {
    pub values: PerDocument,
    pub factor: f64,
}

/// The default plan scores every document 0.
#[derive(Clone, Debug, Default)]
pub(super) struct Plan {
    pub parts: Vec<Part>,
    pub bias: Option<Bias>,
    pub offset: f64,
    /// Never negative, so that it keeps the order of bounds; 1 if absent.
    pub scale: Option<PerDocument>,
    /// Whether each document's shaped values, times their parts' scales, have at most length 1.
    /// That gives `omit` a tighter bound.
    pub has_unit_documents: bool,
}

impl Plan {
    /// The plain sum of `parts`.
    pub fn of(parts: impl IntoIterator<Item = Part>) -> Self {
        Self { parts: parts.into_iter().filter(|part| !part.terms.is_empty()).collect(), ..Self::default() }
    }

    /// The plan whose scores are `factor` times this one's.
    pub fn times(mut self, factor: f64) -> Self {
        for term in self.parts.iter_mut().flat_map(|part| &mut part.terms) {
            term.weight *= factor;
        }
        if let Some(bias) = &mut self.bias {
            bias.factor *= factor;
        }
        self.offset *= factor;
        self
    }
}
