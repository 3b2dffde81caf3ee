//! Sixteen floats at a time, with the same result on every processor.
//!
//! The vectors are explicit because the order of a sum must not be left to the compiler: a difference
//! in the last bit can tip the rounding to 8 bits in the next layer, and then it grows.
#![allow(unsafe_code)]

pub(super) const LANES: usize = 16;

/// Adding this to a float of magnitude below 2²² rounds it to an integer, which ends up in the low bits.
pub(super) const ROUNDER: f32 = 12_582_912.0;

/// Operations lane by lane. Only [`vectorised`] may name an implementation other than [`Portable`].
pub(super) trait Lanes: Copy {
    /// Whether a vector takes one of 32 registers, and not two or more of them.
    const IS_ONE_REGISTER: bool = false;

    fn load(values: &[f32; LANES]) -> Self;
    fn splat(value: f32) -> Self;
    fn from_integers(values: &[i32; LANES]) -> Self;
    fn to_array(self) -> [f32; LANES];
    /// Rounds values from 0 to 255 to the nearest integer, and ties to the even one.
    fn to_bytes(self) -> [u8; LANES];
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    fn div(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    /// `self * factor + term`, rounded once.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// The float whose exponent field is the low bits of this one, and whose fraction is zero.
    fn low_bits_as_exponent(self) -> Self;

    #[inline(always)]
    fn sum(self) -> f32 {
        self.fold(|a, b| a + b)
    }

    #[inline(always)]
    fn least(self) -> f32 {
        self.fold(lesser)
    }

    #[inline(always)]
    fn greatest(self) -> f32 {
        self.fold(greater)
    }

    /// Combines the lanes as a tree, half with half.
    #[inline(always)]
    fn fold(self, combine: impl Fn(f32, f32) -> f32) -> f32 {
        let mut lanes = self.to_array();
        for half in [8, 4, 2, 1] {
            for lane in 0..half {
                lanes[lane] = combine(lanes[lane], lanes[lane + half]);
            }
        }
        lanes[0]
    }
}

/// As x86's instruction, which unlike `f32::min` has no special case for NaN.
#[inline(always)]
fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

const FRACTION_BITS: i32 = 23;

#[derive(Clone, Copy)]
pub(super) struct Portable([f32; LANES]);

impl Portable {
    #[inline(always)]
    fn zip(self, other: Self, combine: impl Fn(f32, f32) -> f32) -> Self {
        let (Self(mut lanes), Self(others)) = (self, other);
        for lane in 0..LANES {
            lanes[lane] = combine(lanes[lane], others[lane]);
        }
        Self(lanes)
    }
}

impl Lanes for Portable {
    #[inline(always)]
    fn load(values: &[f32; LANES]) -> Self {
        Self(*values)
    }

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    fn from_integers(values: &[i32; LANES]) -> Self {
        Self(values.map(|value| value as f32))
    }

    #[inline(always)]
    fn to_array(self) -> [f32; LANES] {
        self.0
    }

    #[inline(always)]
    fn to_bytes(self) -> [u8; LANES] {
        self.to_array().map(|value| (value + ROUNDER).to_bits() as u8)
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.zip(other, |a, b| a + b)
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.zip(other, |a, b| a - b)
    }

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self.zip(other, |a, b| a * b)
    }

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        self.zip(other, |a, b| a / b)
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.zip(other, lesser)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        self.zip(other, greater)
    }

    #[inline(always)]
    fn mul_add(self, Self(factors): Self, Self(terms): Self) -> Self {
        let mut lanes = self.to_array();
        for lane in 0..LANES {
            lanes[lane] = if cfg!(target_arch = "aarch64") {
                lanes[lane].mul_add(factors[lane], terms[lane])
            } else {
                // Without the instruction, `mul_add` is a slow call. A double holds the product exactly,
                // and rounding twice changes about one sum in 2²⁹, by its last bit.
                (f64::from(lanes[lane]) * f64::from(factors[lane]) + f64::from(terms[lane])) as f32
            };
        }
        Self(lanes)
    }

    #[inline(always)]
    fn low_bits_as_exponent(self) -> Self {
        Self(self.to_array().map(|value| f32::from_bits(value.to_bits() << FRACTION_BITS)))
    }
}

#[cfg(target_arch = "x86_64")]
pub(super) mod x86 {
    //! SAFETY, for the whole module: `vectorised` uses each type only on a processor that has its
    //! instructions, and every transmutation is between plain numbers of the same total size.

    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{FRACTION_BITS, LANES, Lanes};

    #[derive(Clone, Copy)]
    #[repr(C)]
    pub struct Avx2 {
        low: __m256,
        high: __m256,
    }

    macro_rules! on_both_halves {
        ($($method:ident: $intrinsic:ident),*) => {$(
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                unsafe { Self { low: $intrinsic(self.low, other.low), high: $intrinsic(self.high, other.high) } }
            }
        )*};
    }

    impl Lanes for Avx2 {
        on_both_halves!(add: _mm256_add_ps, sub: _mm256_sub_ps, mul: _mm256_mul_ps, div: _mm256_div_ps);
        on_both_halves!(min: _mm256_min_ps, max: _mm256_max_ps);

        #[inline(always)]
        fn load(values: &[f32; LANES]) -> Self {
            unsafe { transmute::<[f32; LANES], Self>(*values) }
        }

        #[inline(always)]
        fn splat(value: f32) -> Self {
            let half = unsafe { _mm256_set1_ps(value) };
            Self { low: half, high: half }
        }

        #[inline(always)]
        fn from_integers(values: &[i32; LANES]) -> Self {
            unsafe {
                let [low, high] = transmute::<[i32; LANES], [__m256i; 2]>(*values);
                Self { low: _mm256_cvtepi32_ps(low), high: _mm256_cvtepi32_ps(high) }
            }
        }

        #[inline(always)]
        fn to_array(self) -> [f32; LANES] {
            unsafe { transmute::<Self, [f32; LANES]>(self) }
        }

        #[inline(always)]
        fn to_bytes(self) -> [u8; LANES] {
            unsafe {
                // Packing works within 128 bits, so it leaves the quarters in the order 0, 2, 1, 3.
                let shuffled = _mm256_packs_epi32(_mm256_cvtps_epi32(self.low), _mm256_cvtps_epi32(self.high));
                let words = _mm256_permute4x64_epi64::<0b11_01_10_00>(shuffled);
                let bytes = _mm_packus_epi16(_mm256_castsi256_si128(words), _mm256_extracti128_si256::<1>(words));
                transmute::<__m128i, [u8; LANES]>(bytes)
            }
        }

        #[inline(always)]
        fn mul_add(self, factor: Self, term: Self) -> Self {
            unsafe {
                Self {
                    low: _mm256_fmadd_ps(self.low, factor.low, term.low),
                    high: _mm256_fmadd_ps(self.high, factor.high, term.high),
                }
            }
        }

        #[inline(always)]
        fn low_bits_as_exponent(self) -> Self {
            unsafe {
                Self {
                    low: _mm256_castsi256_ps(_mm256_slli_epi32::<FRACTION_BITS>(_mm256_castps_si256(self.low))),
                    high: _mm256_castsi256_ps(_mm256_slli_epi32::<FRACTION_BITS>(_mm256_castps_si256(self.high))),
                }
            }
        }
    }

    #[derive(Clone, Copy)]
    #[repr(transparent)]
    pub struct Avx512 {
        all: __m512,
    }

    macro_rules! on_all {
        ($($method:ident: $intrinsic:ident),*) => {$(
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self { all: unsafe { $intrinsic(self.all, other.all) } }
            }
        )*};
    }

    impl Lanes for Avx512 {
        const IS_ONE_REGISTER: bool = true;

        on_all!(add: _mm512_add_ps, sub: _mm512_sub_ps, mul: _mm512_mul_ps, div: _mm512_div_ps);
        on_all!(min: _mm512_min_ps, max: _mm512_max_ps);

        #[inline(always)]
        fn load(values: &[f32; LANES]) -> Self {
            unsafe { transmute::<[f32; LANES], Self>(*values) }
        }

        #[inline(always)]
        fn splat(value: f32) -> Self {
            Self { all: unsafe { _mm512_set1_ps(value) } }
        }

        #[inline(always)]
        fn from_integers(values: &[i32; LANES]) -> Self {
            Self { all: unsafe { _mm512_cvtepi32_ps(transmute::<[i32; LANES], __m512i>(*values)) } }
        }

        #[inline(always)]
        fn to_array(self) -> [f32; LANES] {
            unsafe { transmute::<Self, [f32; LANES]>(self) }
        }

        #[inline(always)]
        fn to_bytes(self) -> [u8; LANES] {
            unsafe { transmute::<__m128i, [u8; LANES]>(_mm512_cvtepi32_epi8(_mm512_cvtps_epi32(self.all))) }
        }

        #[inline(always)]
        fn mul_add(self, factor: Self, term: Self) -> Self {
            Self { all: unsafe { _mm512_fmadd_ps(self.all, factor.all, term.all) } }
        }

        #[inline(always)]
        fn low_bits_as_exponent(self) -> Self {
            const SHIFT: u32 = FRACTION_BITS as u32;
            Self { all: unsafe { _mm512_castsi512_ps(_mm512_slli_epi32::<SHIFT>(_mm512_castps_si512(self.all))) } }
        }
    }
}

/// Defines a function whose body is compiled once for each implementation `V` of [`Lanes`]; it takes
/// a `Processor` before its own arguments. Whatever uses `V` must be `#[inline(always)]` and no
/// closure, or it is compiled without the processor's instructions and becomes very slow.
macro_rules! vectorised {
    ($(#[$meta:meta])* $vis:vis fn $name:ident<$lanes:ident>($($arg:ident: $type:ty),* $(,)?) $body:block) => {
        $(#[$meta])*
        #[allow(unsafe_code)]
        $vis fn $name(processor: $crate::models::network::Processor, $($arg: $type),*) {
            use $crate::models::network::{lanes, processor::Instructions};

            #[inline(always)]
            fn body<$lanes: lanes::Lanes>($($arg: $type),*) $body

            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx2,fma")]
            fn avx2($($arg: $type),*) { body::<lanes::x86::Avx2>($($arg),*) }

            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx2,fma,avx512f")]
            fn avx512($($arg: $type),*) { body::<lanes::x86::Avx512>($($arg),*) }

            match processor.instructions() {
                Instructions::Portable => body::<lanes::Portable>($($arg),*),
                // SAFETY: such a `Processor` exists only if the processor has these features.
                #[cfg(target_arch = "x86_64")]
                Instructions::Avx2 | Instructions::Avx2Vnni => unsafe { avx2($($arg),*) },
                // SAFETY: as above.
                #[cfg(target_arch = "x86_64")]
                Instructions::Avx512Vnni => unsafe { avx512($($arg),*) },
            }
        }
    };
}
pub(super) use vectorised;
