//! Vector arithmetic on 16 lanes of `f32`, whatever the CPU's own width.
//!
//! Only exactly rounded operations are used, and sums are taken in a fixed order, so every level gives the
//! same bits. Functions that take vectors are inlined into a caller marked `#[simd]`.

pub(crate) mod gamma;
pub(crate) mod math;
pub(crate) mod random;

use std::str::FromStr;

use fearless_simd::prelude::*;
use fearless_simd::{Level, f32x16};

pub(crate) const LANES: usize = 16;

/// Sixteen numbers that are worked on at once. `S` is the instruction set.
pub(crate) type Lanes<S> = f32x16<S>;

#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, values: &[f32], at: usize) -> Lanes<S> {
    Lanes::from_slice(simd, &values[at..at + LANES])
}

#[inline(always)]
pub(crate) fn store<S: Simd>(vector: Lanes<S>, values: &mut [f32], at: usize) {
    vector.store_slice(&mut values[at..at + LANES]);
}

/// 0, 1, …, 15.
#[inline(always)]
pub(crate) fn lane_numbers<S: Simd>(simd: S) -> Lanes<S> {
    Lanes::from_slice(
        simd,
        &[
            0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.,
        ],
    )
}

/// One number in the first lane and another in the rest, so that one pass evaluates both.
#[inline(always)]
pub(crate) fn both<S: Simd>(simd: S, [first, second]: [f32; 2]) -> Lanes<S> {
    let is_first = lane_numbers(simd).simd_eq(0.0);
    is_first.select(Lanes::splat(simd, first), Lanes::splat(simd, second))
}

/// The lanes whose bit is set in a mask, from the first on.
#[inline(always)]
pub(crate) fn set_lanes(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then_some(mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(lane)
    })
}

/// An instruction set that this CPU has. Results are the same on all of them.
#[derive(Clone, Copy, Debug)]
pub struct SimdLevel {
    name: &'static str,
    pub(crate) level: Level,
}

impl SimdLevel {
    /// Every level that this CPU can run, fastest first.
    pub fn available() -> Vec<Self> {
        let mut levels = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            levels.extend(Level::new().as_avx512().map(|simd| Self {
                name: "avx512",
                level: Level::Avx512(simd),
            }));
            levels.extend(Level::new().as_avx2().map(|simd| Self {
                name: "avx2",
                level: Level::Avx2(simd),
            }));
        }
        #[cfg(target_arch = "aarch64")]
        levels.extend(Level::new().as_neon().map(|simd| Self {
            name: "neon",
            level: Level::Neon(simd),
        }));
        levels.push(Self {
            name: "portable",
            level: Level::fallback(),
        });
        levels
    }

    pub fn best() -> Self {
        Self::available()[0]
    }

    pub fn name(self) -> &'static str {
        self.name
    }
}

impl FromStr for SimdLevel {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let levels = Self::available();
        levels
            .iter()
            .copied()
            .find(|level| level.name == name)
            .ok_or_else(|| {
                let names: Vec<_> = levels.iter().map(|level| level.name).collect();
                format!(
                    "this CPU has no level `{name}`; use one of {}",
                    names.join(", ")
                )
            })
    }
}

/// Evaluates `$body` with `$simd` bound to the token of a [`SimdLevel`].
macro_rules! with_simd {
    ($level:expr, $simd:ident => $body:expr) => {
        match $level.level {
            #[cfg(target_arch = "x86_64")]
            fearless_simd::Level::Avx512($simd) => $body,
            #[cfg(target_arch = "x86_64")]
            fearless_simd::Level::Avx2($simd) => $body,
            #[cfg(target_arch = "aarch64")]
            fearless_simd::Level::Neon($simd) => $body,
            _ => {
                let $simd = fearless_simd::Fallback::new();
                $body
            }
        }
    };
}
pub(crate) use with_simd;
