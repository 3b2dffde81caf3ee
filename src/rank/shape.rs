//! The functions that a document's value goes through before it is weighted: in text retrieval,
//! the tf part of a weighting.

/// How a document's value `x` enters a term of its score.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    /// 1
    Presence,
    /// x
    Linear,
    /// min(x, clip): histogram intersection, where `clip` is the query's value.
    Clipped,
    /// min(x, clip) · x
    ClippedTimesValue,
    /// min(x, clip) / x
    ClippedOverValue,
    /// √x, with the sign of x.
    Root,
    /// 1 + ln x, for counts.
    Logarithm,
    /// x / (x + base + slope · the document's length): BM25's saturating tf.
    Saturating { base: f64, slope: f64 },
}

impl Shape {
    /// `length` gives the document's length. It is a function because only one shape needs it.
    /// Always inlined, so that a loop over postings does not make a call for each.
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

    /// `apply`, for the shapes that do not depend on a document's length.
    #[inline(always)]
    pub fn of(self, x: f32, clip: f64) -> f64 {
        self.apply(x, clip, || 0.0)
    }
}

/// Hidden from the optimiser, which would otherwise compute it for every shape in case it is needed.
#[inline(never)]
fn logarithm(x: f64) -> f64 {
    std::hint::black_box(x).ln()
}
