//! What every weighting compiles to:
//!
//! `score(d) = scale(d) · (Σ parts + bias(d) + offset)`, where a part is
//! `part_scale(d) · Σ weight(f) · shape(x[d, f])` over those of its features that `d` has.

use std::sync::Arc;

use bytes::Bytes;

use crate::index::{DocAddress, Segment, Snapshot, Statistic};
use crate::storage::frame::f32_at;
use crate::vector::FeatureId;

/// How a document's value `x` enters a term.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    /// 1
    Presence,
    /// x
    Linear,
    /// min(x, clip): histogram intersection.
    Clipped,
    /// min(x, clip) · x
    ClippedTimesValue,
    /// min(x, clip) / x
    ClippedOverValue,
    /// √x, with the sign of x.
    Root,
    /// 1 + ln x, for counts.
    Logarithm,
    /// x / (x + base + slope · the document's length): BM25.
    Saturating { base: f64, slope: f64 },
}

impl Shape {
    #[inline(always)]
    pub fn apply(self, x: f32, clip: f64, length: impl FnOnce() -> f32) -> f64 {
        let x = f64::from(x);
        match self {
            Self::Presence => 1.0,
            Self::Linear => x,
            Self::Clipped => x.min(clip),
            Self::ClippedTimesValue => x.min(clip) * x,
            Self::ClippedOverValue => x.min(clip) / x,
            Self::Root => x.abs().sqrt().copysign(x),
            Self::Logarithm if x <= 1.0 => x,
            Self::Logarithm => 1.0 + logarithm(x),
            Self::Saturating { base, slope } => x / (x + base + slope * f64::from(length())),
        }
    }

    /// The shape of a value in a vector that is not a document of the index.
    #[inline(always)]
    pub fn of(self, x: f32, clip: f64) -> f64 {
        self.apply(x, clip, || 0.0)
    }
}

/// Inlined, it would be computed for every shape, in case it is needed.
#[inline(never)]
fn logarithm(x: f64) -> f64 {
    std::hint::black_box(x).ln()
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    pub feature: FeatureId,
    pub weight: f64,
    /// For the clipped shapes.
    pub clip: f64,
}

impl Term {
    pub fn new(feature: FeatureId, weight: f64) -> Self {
        Self { feature, weight, clip: f64::INFINITY }
    }
}

/// A number for every row of every segment, as little-endian `f32`.
#[derive(Clone, Debug)]
pub(crate) struct Column(pub Arc<[Bytes]>);

impl Column {
    pub fn encode(values: impl IntoIterator<Item = f32>) -> Bytes {
        values.into_iter().flat_map(f32::to_le_bytes).collect()
    }

    /// A function of a stored statistic.
    pub fn derived(snapshot: &Snapshot, statistic: Statistic, derive: impl Fn(f32) -> f32) -> Self {
        let of_segment = |segment: &Segment| {
            Self::encode((0..segment.entry.documents).map(|row| derive(segment.documents.statistic(row, statistic))))
        };
        Self(snapshot.segments.iter().map(of_segment).collect())
    }

    pub fn at(&self, address: DocAddress) -> f64 {
        f32_at(&self.0[address.segment], address.row as usize).into()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub shape: Shape,
    /// By ascending feature.
    pub terms: Vec<Term>,
    /// Never negative.
    pub scale: Option<Column>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Plan {
    pub parts: Vec<Part>,
    /// A column and its factor.
    pub bias: Option<(Column, f64)>,
    pub offset: f64,
    /// Never negative.
    pub scale: Option<Column>,
    /// Whether each document's shaped values, times their parts' scales, have at most length 1.
    pub has_unit_documents: bool,
}

impl Plan {
    pub fn of(parts: impl IntoIterator<Item = Part>) -> Self {
        Self { parts: parts.into_iter().filter(|part| !part.terms.is_empty()).collect(), ..Self::default() }
    }

    pub fn times(mut self, factor: f64) -> Self {
        self.parts.iter_mut().flat_map(|part| &mut part.terms).for_each(|term| term.weight *= factor);
        self.bias.iter_mut().for_each(|bias| bias.1 *= factor);
        self.offset *= factor;
        self
    }
}
