//! Exponentials, logarithms and the normal distribution on vectors.
//!
//! The polynomials are minimax fits in relative error; the tests bound each function against `f64`.

use std::any::TypeId;
use std::f32::consts::{LN_2, LOG2_E};

use fearless_simd::prelude::*;
use fearless_simd::{Fallback, i32x16, u32x16};

use super::Lanes;

/// The least exponent that [`exp2`] follows. Sums and products of its results stay normal numbers.
pub(crate) const EXP2_FLOOR: f32 = -100.0;

/// The normal density at 0.
pub(crate) const NORMAL_PEAK: f32 = 0.398_942_3;

/// a·b + c with one rounding, on every CPU.
#[inline(always)]
pub(crate) fn fma<S: Simd>(
    a: Lanes<S>,
    b: impl SimdInto<Lanes<S>, S>,
    c: impl SimdInto<Lanes<S>, S>,
) -> Lanes<S> {
    if TypeId::of::<S>() == TypeId::of::<Fallback>() {
        return emulated_fma(a, b.simd_into(a.simd), c.simd_into(a.simd));
    }
    a.mul_add_precise(b, c)
}

/// Without the instruction it takes hundreds, and a copy at each use would be most of the time to compile.
#[inline(never)]
fn emulated_fma<S: Simd>(a: Lanes<S>, b: Lanes<S>, c: Lanes<S>) -> Lanes<S> {
    a.mul_add_precise(b, c)
}

#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: Lanes<S>, rising: [f32; N]) -> Lanes<S> {
    let mut sum = Lanes::splat(x.simd, rising[N - 1]);
    for power in (0..N - 1).rev() {
        sum = fma(sum, x, rising[power]);
    }
    sum
}

/// Adding 1.5·2²³ to a number leaves the nearest integer in the low bits.
const ROUNDER: f32 = 12_582_912.0;

/// 2ˣ for x between -½ and ½.
#[inline(always)]
fn exp2_of_fraction<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let rising = [
        0.999_999_3,
        0.693_121_8,
        0.240_247_44,
        0.055_917_867,
        0.009_570_102,
    ];
    polynomial(x, rising)
}

/// 2ˣ for x up to 127.
#[inline(always)]
pub(crate) fn exp2<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let x = x.max(EXP2_FLOOR);
    let rounded = x + ROUNDER;
    let power = exp2_of_fraction(x - (rounded - ROUNDER));
    // Adding the integer part to the exponent's bits multiplies by its power of two.
    (power.bitcast::<u32x16<S>>() + (rounded.bitcast::<u32x16<S>>() << 23)).bitcast()
}

/// `sum` + 2ˣ, in as many operations as [`exp2`] alone.
#[inline(always)]
pub(crate) fn add_exp2<S: Simd>(sum: Lanes<S>, x: Lanes<S>) -> Lanes<S> {
    // With the 127 that an exponent's bits carry, the shifted integer is its own power of two.
    const TO_EXPONENT: f32 = ROUNDER + 127.0;
    let x = x.max(EXP2_FLOOR);
    let rounded = x + TO_EXPONENT;
    let of_integer: Lanes<S> = (rounded.bitcast::<u32x16<S>>() << 23).bitcast();
    fma(
        exp2_of_fraction(x - (rounded - TO_EXPONENT)),
        of_integer,
        sum,
    )
}

#[inline(always)]
pub(crate) fn exp<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    exp2((x * LOG2_E).min(120.0))
}

/// eˣ - 1 - x, with its relative precision kept near 0.
#[inline(always)]
pub(crate) fn exp_excess<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let near = x.clamp(-0.5, 0.5);
    let inverse_factorials = [2.0f32, 6.0, 24.0, 120.0, 720.0, 5040.0].map(f32::recip);
    let series = near * near * polynomial(near, inverse_factorials);
    x.abs().simd_lt(0.5).select(series, exp(x) - 1.0 - x)
}

/// log₂ x for x ≥ 0; zero and subnormal numbers give about -127.
#[inline(always)]
pub(crate) fn log2<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    // x is 2ᵏ·(1 + excess), with 1 + excess between √½ and √2. Taking off the bits of √½ leaves k in the
    // exponent's place.
    const HALF_ROOT_TWO: i32 = 0x3f35_04f3;
    let bits = x.bitcast::<i32x16<S>>() - HALF_ROOT_TWO;
    let excess = ((bits & 0x007f_ffff) + HALF_ROOT_TWO).bitcast::<Lanes<S>>() - 1.0;
    let ratio = polynomial(
        excess,
        [
            1.442_694_9,
            -0.721_352_8,
            0.480_923_24,
            -0.360_239_63,
            0.287_098_68,
            -0.248_876_94,
            0.234_042_6,
            -0.145_811_7,
        ],
    );
    fma(excess, ratio, (bits >> 23).to_float::<Lanes<S>>())
}

#[inline(always)]
pub(crate) fn ln<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    log2(x) * LN_2
}

/// exp(-z²/2).
#[inline(always)]
pub(crate) fn bell<S: Simd>(z: Lanes<S>) -> Lanes<S> {
    exp2(z * (z * (-0.5 * LOG2_E)))
}

/// P(Z > |z|) / exp(-z²/2), which is Mills's ratio over √(2π).
#[inline(always)]
pub(crate) fn scaled_tail<S: Simd>(z: Lanes<S>) -> Lanes<S> {
    let t = Lanes::splat(z.simd, 4.0) / (z.abs() + 4.0);
    t * polynomial(
        t,
        [
            0.099_735_45,
            0.099_741_444,
            0.093_513_66,
            0.079_769_73,
            0.074_011_944,
            0.006_416_601,
            0.086_182_96,
            -0.039_372_355,
        ],
    )
}

/// P(Z > z), given `bell(z)`.
#[inline(always)]
pub(crate) fn tail_from_bell<S: Simd>(z: Lanes<S>, bell: Lanes<S>) -> Lanes<S> {
    // The floor keeps the product a normal number however large z is.
    let far = bell * scaled_tail(z.abs().min(1e3));
    z.simd_gt(0.0).select(far, Lanes::splat(z.simd, 1.0) - far)
}

/// P(Z > z), with its relative precision kept down to 2⁻¹⁰⁰.
#[inline(always)]
pub(crate) fn tail<S: Simd>(z: Lanes<S>) -> Lanes<S> {
    tail_from_bell(z, bell(z))
}

/// P(Z > z) within 2·10⁻⁶, at half the cost: formula 26.2.19 of Abramowitz and Stegun (1964).
#[inline(always)]
pub(crate) fn quick_tail<S: Simd>(z: Lanes<S>) -> Lanes<S> {
    let mut power = polynomial(
        z.abs().min(12.0),
        [
            1.0,
            0.049_867_347,
            0.021_141_006,
            0.003_277_626_3,
            0.000_038_003_6,
            0.000_048_890_6,
            0.000_005_383,
        ],
    );
    for _ in 0..4 {
        power *= power;
    }
    let far = Lanes::splat(z.simd, 0.5) / power;
    z.simd_gt(0.0).select(far, Lanes::splat(z.simd, 1.0) - far)
}

/// log P(Z > z), for any z.
#[inline(always)]
pub(crate) fn ln_tail<S: Simd>(z: Lanes<S>) -> Lanes<S> {
    let (upper, scaled) = (z.simd_gt(0.0), scaled_tail(z));
    let logarithm = ln(upper.select(scaled, fma(-bell(z), scaled, 1.0)));
    upper.select(fma(z * -0.5, z, logarithm), logarithm)
}

/// The z with P(Z > z) = p, for p at least 10⁻¹⁷ from 0 and 1.
#[inline(always)]
pub(crate) fn tail_quantile<S: Simd>(p: Lanes<S>) -> Lanes<S> {
    // As in Giles's inverse error function: polynomials in -log(4p(1 - p)), and in its root far out.
    let depth = (-log2(p * fma(p, -4.0, 4.0))).clamp(0.0, 56.0);
    let centre = polynomial(
        depth - 4.0,
        [
            2.217_919_8,
            0.239_283_64,
            -3.469_135e-3,
            -4.813_369e-4,
            6.788_078e-5,
            -2.011_997e-6,
            -3.935_398e-7,
            3.642_685e-8,
        ],
    );
    let (is_central, side) = (depth.simd_lt(8.0), fma(p, -2.0, 1.0));
    if is_central.all_true() {
        return centre * side;
    }
    let far = polynomial(
        depth.sqrt() - 5.0,
        [
            5.662_698,
            1.189_026,
            8.699_909e-4,
            -6.421_928e-4,
            1.586_323e-4,
            1.515_112e-5,
            1.276_664e-5,
            -2.217_061e-5,
            5.131_228e-6,
        ],
    );
    is_central.select(centre, far) * side
}

/// Each lane plus all the lanes before it.
#[inline(always)]
pub(crate) fn running_sum<S: Simd>(mut x: Lanes<S>) -> Lanes<S> {
    x += x.shift_elements_right::<1>(0.0);
    x += x.shift_elements_right::<2>(0.0);
    x += x.shift_elements_right::<4>(0.0);
    x + x.shift_elements_right::<8>(0.0)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::LN_2;

    use npleap_survival::math as scalar;
    use statrs::distribution::{ContinuousCDF, Normal};

    use super::*;
    use crate::vector::{SimdLevel, with_simd};

    /// A function on one number, at a level.
    macro_rules! on_lanes {
        ($function:ident) => {
            |level: SimdLevel, x: f32| with_simd!(level, simd => $function(Lanes::splat(simd, x))[3])
        };
    }

    /// Asserts at every level that the error is at most `tolerance(x, exact)`, for each x = `argument(u)`
    /// on a grid of u from 0 to 1.
    #[track_caller]
    fn assert_agrees(
        function: impl Fn(SimdLevel, f32) -> f32,
        argument: impl Fn(f64) -> f64,
        exact: impl Fn(f64) -> f64,
        tolerance: impl Fn(f64, f64) -> f64,
    ) {
        for level in SimdLevel::available() {
            for step in 0..=4000 {
                let x = argument(f64::from(step) / 4000.0) as f32;
                let (found, exact) = (function(level, x), exact(x.into()));
                assert!(
                    (f64::from(found) - exact).abs() <= tolerance(x.into(), exact),
                    "{} at {x}: {found} for {exact}",
                    level.name()
                );
            }
        }
    }

    #[test]
    fn exponential_and_logarithm_match_f64() {
        let power_of_two = |x| scalar::exp(x * LN_2);
        assert_agrees(
            on_lanes!(exp2),
            |u| 226.0 * u - 100.0,
            power_of_two,
            |_, exact| 3e-6 * exact,
        );
        let tolerance = |_, exact: f64| 4e-7 * exact.abs();
        assert_agrees(
            on_lanes!(ln),
            |u| scalar::exp(170.0 * u - 85.0),
            scalar::ln,
            tolerance,
        );
        assert_agrees(on_lanes!(ln), |u| 0.5 + u, scalar::ln, tolerance);
    }

    #[test]
    fn the_exponentials_excess_keeps_its_digits_near_zero() {
        for side in [-1.0, 1.0] {
            assert_agrees(
                on_lanes!(exp_excess),
                |u| side * scalar::exp(16.0 * u - 13.0),
                |x| scalar::exp_m1(x) - x,
                |_, exact| 4e-5 * exact,
            );
        }
    }

    #[test]
    fn normal_functions_match_f64_into_the_far_tails() {
        let normal = Normal::standard();
        let sf = |z| normal.sf(z);
        assert_agrees(on_lanes!(quick_tail), |u| 30.0 * u - 15.0, sf, |_, _| 2e-6);
        assert_agrees(
            on_lanes!(tail),
            |u| 51.5 * u - 40.0,
            |z| normal.sf(z),
            |z, exact| (5e-6 + 1e-7 * z * z) * exact,
        );
        // This goes far past where the tail itself underflows.
        assert_agrees(
            on_lanes!(ln_tail),
            |u| 400.0 * u - 40.0,
            scalar::ln_normal_tail,
            |_, exact| 5e-6 - 2e-7 * exact,
        );
        let quantile = |p| -normal.inverse_cdf(p);
        assert_agrees(
            on_lanes!(tail_quantile),
            |u| scalar::exp(-1.0 - 38.0 * u),
            quantile,
            |_, exact| 2e-6 * exact,
        );
        assert_agrees(
            on_lanes!(tail_quantile),
            |u| 1e-5 + 0.99998 * u,
            quantile,
            |_, exact| 2e-6 * exact.abs() + 1e-7,
        );
    }
}
