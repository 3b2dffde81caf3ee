//! Bounds on a number that is not known exactly.

use std::ops::AddAssign;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    /// From `-radius` to `radius`.
    pub fn around_zero(radius: f64) -> Self {
        Self { low: -radius, high: radius }
    }

    /// From 0 to `end`, which may be negative.
    pub fn from_zero_to(end: f64) -> Self {
        Self { low: end.min(0.0), high: end.max(0.0) }
    }

    /// `factor` may be negative.
    pub fn times(self, factor: f64) -> Self {
        let one_end = self.low * factor;
        let other_end = self.high * factor;
        Self { low: one_end.min(other_end), high: one_end.max(other_end) }
    }

    pub fn middle(self) -> f64 {
        (self.low + self.high) / 2.0
    }

    /// Half the width as an `f32`, with a margin for narrowing it and the middle to that type.
    pub fn padded_radius(self) -> f32 {
        const MARGIN: f64 = 1.001;
        (MARGIN * (self.high - self.low) / 2.0) as f32
    }
}

/// The bounds of a sum are the sums of the bounds.
impl AddAssign for Interval {
    fn add_assign(&mut self, other: Self) {
        self.low += other.low;
        self.high += other.high;
    }
}
