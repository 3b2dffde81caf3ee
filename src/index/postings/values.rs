//! Lossless encodings of feature values.

/// How the values of one block of postings, or of one forward record, are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    /// Every value is 1, and none is stored.
    One = 0,
    /// A byte n from 1 to 255 stands for n/255.
    Fraction = 1,
    /// A byte n from 1 to 255 stands for n.
    Count = 2,
    /// A little-endian `f32`.
    Float = 3,
}

/// n/255 for each byte n. Looking it up is faster than dividing.
static FRACTIONS: [f32; 256] = {
    let mut table = [0.0; 256];
    let mut n = 0;
    while n < 256 {
        table[n] = n as f32 / 255.0;
        n += 1;
    }
    table
};

// What is called for every posting is always inlined, so that a loop can test the encoding once.
impl Encoding {
    /// The encoding whose number is in the two lowest bits.
    pub fn from_bits(bits: u8) -> Self {
        [Self::One, Self::Fraction, Self::Count, Self::Float][usize::from(bits & 0b11)]
    }

    /// The smallest encoding that holds all of `values` exactly. None of them is 0.
    pub fn narrowest(values: impl Iterator<Item = f32> + Clone) -> Self {
        // Unlike `all`, this has no early exit, and so vectorises.
        if values.clone().fold(true, |all, value| all & (value == 1.0)) {
            return Self::One;
        }
        let holds_all = |encoding: &Self| values.clone().all(|value| encoding.decode(encoding.code(value)) == value);
        [Self::Fraction, Self::Count].into_iter().find(holds_all).unwrap_or(Self::Float)
    }

    /// Bytes per value.
    pub fn width(self) -> usize {
        match self {
            Self::One => 0,
            Self::Fraction | Self::Count => 1,
            Self::Float => 4,
        }
    }

    /// The byte for a value, in an encoding of width 1.
    #[inline(always)]
    pub fn code(self, value: f32) -> u8 {
        if self == Self::Fraction { (value * 255.0 + 0.5) as u8 } else { value as u8 }
    }

    /// The value of a byte, in an encoding of width 1.
    #[inline(always)]
    pub fn decode(self, code: u8) -> f32 {
        if self == Self::Fraction { FRACTIONS[usize::from(code)] } else { f32::from(code) }
    }

    /// Appends a value that this encoding holds.
    #[inline(always)]
    pub fn push(self, value: f32, out: &mut Vec<u8>) {
        match self {
            Self::One => {}
            Self::Fraction | Self::Count => out.push(self.code(value)),
            Self::Float => out.extend(value.to_le_bytes()),
        }
    }

    /// The `index`-th value, or `None` beyond the end.
    #[inline(always)]
    pub fn get(self, bytes: &[u8], index: usize) -> Option<f32> {
        match self {
            Self::One => Some(1.0),
            Self::Fraction | Self::Count => bytes.get(index).map(|&code| self.decode(code)),
            Self::Float => {
                let (floats, _) = bytes.as_chunks();
                floats.get(index).copied().map(f32::from_le_bytes)
            }
        }
    }
}
