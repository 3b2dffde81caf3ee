//! Parts and orientations of a sketch.

use crate::kinds::sketch::SIDE;

/// A sketch's greys, centred on mid-grey.
pub(super) type Plane = [[f32; SIDE]; SIDE];

/// The ways to mirror a picture and turn it by right angles. Each is a set of the three bits below.
pub(super) const ORIENTATIONS: u8 = 8;
pub(super) const UPRIGHT: u8 = 0;
const MIRRORED: u8 = 1;
const UPSIDE_DOWN: u8 = 2;
const TRANSPOSED: u8 = 4;

const MID_GREY: f32 = 128.0;

/// A sketch in one of its orientations.
pub(super) fn plane(greys: &[u8; SIDE * SIDE], orientation: u8) -> Plane {
    let has = |change: u8| orientation & change != 0;
    let grey_at = |row: usize, column: usize| {
        let row = if has(UPSIDE_DOWN) { SIDE - 1 - row } else { row };
        let column = if has(MIRRORED) { SIDE - 1 - column } else { column };
        if has(TRANSPOSED) { greys[column * SIDE + row] } else { greys[row * SIDE + column] }
    };
    std::array::from_fn(|row| std::array::from_fn(|column| f32::from(grey_at(row, column)) - MID_GREY))
}

/// A part of an axis along which the picture runs from 0 to 1.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub start: f32,
    pub end: f32,
}

impl Span {
    pub fn length(self) -> f32 {
        self.end - self.start
    }
}

/// A rectangle in a picture's plane. It may reach beyond the picture.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub vertical: Span,
    pub horizontal: Span,
}

#[derive(Clone, Copy)]
pub(super) enum Edge {
    Top,
    Bottom,
    Left,
    Right,
}

impl Edge {
    pub const ALL: [Self; 4] = [Self::Top, Self::Bottom, Self::Left, Self::Right];
}

impl Window {
    /// Where all of picture b lies in picture a, if these two windows show the same thing.
    pub fn placement(in_a: Self, in_b: Self) -> Self {
        in_a.combine(in_b, |in_a, in_b| {
            let length = in_a.length() / in_b.length();
            let start = in_a.start - length * in_b.start;
            Span { start, end: start + length }
        })
    }

    /// The part that is inside the picture.
    pub fn clamped(self) -> Self {
        let clamp = |span: Span| Span { start: span.start.clamp(0.0, 1.0), end: span.end.clamp(0.0, 1.0) };
        Self { vertical: clamp(self.vertical), horizontal: clamp(self.horizontal) }
    }

    /// The same rectangle, as seen in a picture that lies at `frame`.
    pub fn relative_to(self, frame: Self) -> Self {
        self.combine(frame, |span, frame| Span {
            start: (span.start - frame.start) / frame.length(),
            end: (span.end - frame.start) / frame.length(),
        })
    }

    /// With one edge moved down or to the right by `distance`.
    pub fn nudged(mut self, edge: Edge, distance: f32) -> Self {
        match edge {
            Edge::Top => self.vertical.start += distance,
            Edge::Bottom => self.vertical.end += distance,
            Edge::Left => self.horizontal.start += distance,
            Edge::Right => self.horizontal.end += distance,
        }
        self
    }

    pub fn has_sides_of_at_least(self, length: f32) -> bool {
        self.vertical.length() >= length && self.horizontal.length() >= length
    }

    fn combine(self, other: Self, on_axis: impl Fn(Span, Span) -> Span) -> Self {
        Self {
            vertical: on_axis(self.vertical, other.vertical),
            horizontal: on_axis(self.horizontal, other.horizontal),
        }
    }
}
