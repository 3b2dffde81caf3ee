//! The non-linear functions, from arithmetic alone, since the C library's differ between systems.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2};

use super::lanes::{Lanes, ROUNDER};

/// The coefficients start with that of the highest power.
#[inline(always)]
fn polynomial<V: Lanes, const TERMS: usize>(x: V, coefficients: [f32; TERMS]) -> V {
    let mut sum = V::splat(coefficients[0]);
    for &coefficient in &coefficients[1..] {
        sum = sum.mul_add(x, V::splat(coefficient));
    }
    sum
}

/// 2 to the power of `x`, for `x` up to 0, with a relative error below 4e-6.
#[inline(always)]
pub(super) fn exp2<V: Lanes>(x: V) -> V {
    /// Lower powers count as this one. They are nothing beside 1, and subnormal products are slow.
    const LOWEST_POWER: f32 = -60.0;
    const EXPONENT_BIAS: f32 = 127.0;
    const TAYLOR_SERIES: [f32; 6] = {
        let square = LN_2 * LN_2;
        [square * square * LN_2 / 120.0, square * square / 24.0, square * LN_2 / 6.0, square / 2.0, LN_2, 1.0]
    };

    let x = x.max(V::splat(LOWEST_POWER));
    let offset = V::splat(ROUNDER + EXPONENT_BIAS);
    let whole_in_low_bits = x.add(offset);
    let fraction = x.sub(whole_in_low_bits.sub(offset));
    polynomial(fraction, TAYLOR_SERIES).mul(whole_in_low_bits.low_bits_as_exponent())
}

/// `x` times the normal distribution function of `x`, which is `max(x, 0) − |x| · erfc(|x| / √2) / 2`.
#[inline(always)]
pub(super) fn gelu<V: Lanes>(x: V) -> V {
    /// `erfc(z)` is this polynomial to the power of −16, within 3e-7 (Abramowitz and Stegun, 7.1.28).
    const ERFC_BASE: [f32; 7] = [4.30638e-5, 2.765672e-4, 1.520143e-4, 9.270527e-3, 4.228201e-2, 7.052308e-2, 1.0];
    /// From here on the second term is lost in rounding, and its power would overflow.
    const FLAT_FROM: f32 = 8.0;

    let zero = V::splat(0.0);
    let magnitude = x.max(zero.sub(x)).min(V::splat(FLAT_FROM));
    let base = polynomial(magnitude.mul(V::splat(FRAC_1_SQRT_2)), ERFC_BASE);
    let square = base.mul(base);
    let fourth = square.mul(square);
    let eighth = fourth.mul(fourth);
    magnitude.div(eighth.mul(eighth)).mul_add(V::splat(-0.5), x.max(zero))
}
