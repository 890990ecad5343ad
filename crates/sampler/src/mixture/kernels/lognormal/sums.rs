//! The sufficient statistics of the log times in one atom.

use fearless_simd::f64x4;
use fearless_simd::prelude::*;

/// The count, sum and sum of squares of some log times. A fourth number lets one instruction add them all.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct Sums([f64; 4]);

/// One atom's sums, by arm.
pub(super) type AtomSums = [Sums; 2];

impl Sums {
    /// The sums of one patient.
    #[inline(always)]
    pub fn of(log_time: f32) -> Self {
        let y = f64::from(log_time);
        Self([1.0, y, y * y, 0.0])
    }

    #[inline(always)]
    pub fn count(&self) -> f64 {
        let Self([count, ..]) = *self;
        count
    }

    /// Σ (y - from).
    #[inline(always)]
    pub fn deviations(&self, from: f64) -> f64 {
        let Self([count, sum, ..]) = *self;
        sum - count * from
    }

    /// Σ (y - from)².
    #[inline(always)]
    pub fn squared_deviations(&self, from: f64) -> f64 {
        let Self([count, sum, squares, _]) = *self;
        squares + from * (count * from - 2.0 * sum)
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, Self(other): &Self) {
        let Self(own) = self;
        (f64x4::from_slice(simd, own) + f64x4::from_slice(simd, other)).store_slice(own);
    }
}
