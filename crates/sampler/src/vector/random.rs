//! Random variates, 16 at a time, from one xoshiro128++ generator (Blackman and Vigna) per lane.

use fearless_simd::prelude::*;
use fearless_simd::{i32x16, u32x16};
use fearless_simd_macros::simd;
use npleap_survival::Stream;

use super::math::{ln, tail, tail_quantile};
use super::{LANES, Lanes, set_lanes};

/// Vectors drawn at a time. Long runs of independent work keep the CPU's pipelines full.
const BUFFER: usize = 16;

/// Past this, truncated normals come from rejection rather than from the inverse distribution function.
const FAR_TAIL: f32 = 5.0;

pub(crate) struct Random<S: Simd> {
    pub(super) simd: S,
    state: [u32x16<S>; 4],
    normals: [Lanes<S>; BUFFER],
    normals_left: usize,
    log_uniforms: [Lanes<S>; BUFFER],
    log_uniforms_left: usize,
    single_uniforms: OneByOne,
    single_normals: OneByOne,
    single_log_uniforms: OneByOne,
    /// Serves the rare draws that are not worth a vector.
    pub stream: Stream,
}

/// A vector of variates that are handed out singly.
#[derive(Default)]
struct OneByOne {
    values: [f32; LANES],
    left: usize,
}

impl OneByOne {
    #[inline(always)]
    fn is_empty(&self) -> bool {
        self.left == 0
    }

    #[inline(always)]
    fn refill<S: Simd>(&mut self, values: Lanes<S>) {
        (self.values, self.left) = (values.to_array(), LANES);
    }

    #[inline(always)]
    fn take(&mut self) -> f32 {
        self.left -= 1;
        self.values[self.left % LANES]
    }
}

#[inline(always)]
fn rotate<S: Simd>(x: u32x16<S>, by: u32) -> u32x16<S> {
    (x << by) | (x >> (32 - by))
}

impl<S: Simd> Random<S> {
    /// Takes its whole state from `parent`.
    pub fn new(simd: S, parent: &mut Stream) -> Self {
        let state = std::array::from_fn(|_| u32x16::from_fn(simd, |_| parent.bits() as u32));
        let empty = [Lanes::splat(simd, 0.0); BUFFER];
        Self {
            simd,
            state,
            normals: empty,
            normals_left: 0,
            log_uniforms: empty,
            log_uniforms_left: 0,
            single_uniforms: OneByOne::default(),
            single_normals: OneByOne::default(),
            single_log_uniforms: OneByOne::default(),
            stream: Stream::new(parent.bits(), "lanes", 0),
        }
    }

    #[inline(always)]
    fn bits(&mut self) -> u32x16<S> {
        let [a, b, c, d] = self.state;
        let result = rotate(a + d, 7) + a;
        let (c, d) = (c ^ a, d ^ b);
        self.state = [a ^ d, b ^ c, c ^ (b << 9), rotate(d, 11)];
        result
    }

    /// Uniform on the open interval (0, 1), in steps of 2⁻²³.
    #[inline(always)]
    pub fn uniform(&mut self) -> Lanes<S> {
        // Random bits under the exponent of 1 are uniform on [1, 2); the shift centres them in their steps.
        ((self.bits() >> 9) | 0x3f80_0000).bitcast::<Lanes<S>>() - (1.0 - f32::EPSILON / 2.0)
    }

    /// Uniform on (0, ½], in steps of 2⁻³² near zero, from the high 31 bits.
    #[inline(always)]
    fn uniform_to_half(bits: u32x16<S>) -> Lanes<S> {
        ((bits >> 1).bitcast::<i32x16<S>>().to_float::<Lanes<S>>() + 0.5) * (0.5 / 2_147_483_648.0)
    }

    #[inline(always)]
    pub fn scalar_uniform(&mut self) -> f32 {
        if self.single_uniforms.is_empty() {
            let values = self.uniform();
            self.single_uniforms.refill(values);
        }
        self.single_uniforms.take()
    }

    #[inline(always)]
    pub fn scalar_normal(&mut self) -> f32 {
        if self.single_normals.is_empty() {
            let values = self.normal();
            self.single_normals.refill(values);
        }
        self.single_normals.take()
    }

    #[inline(always)]
    pub fn scalar_log_uniform(&mut self) -> f32 {
        if self.single_log_uniforms.is_empty() {
            let values = self.log_uniform();
            self.single_log_uniforms.refill(values);
        }
        self.single_log_uniforms.take()
    }

    #[inline(always)]
    pub fn normal(&mut self) -> Lanes<S> {
        if self.normals_left == 0 {
            refill_normals(self.simd, self);
        }
        self.normals_left -= 1;
        self.normals[self.normals_left % BUFFER]
    }

    /// The logarithm of a uniform: minus an exponential.
    #[inline(always)]
    pub fn log_uniform(&mut self) -> Lanes<S> {
        if self.log_uniforms_left == 0 {
            refill_log_uniforms(self.simd, self);
        }
        self.log_uniforms_left -= 1;
        self.log_uniforms[self.log_uniforms_left % BUFFER]
    }

    /// Standard normal variates, each conditioned to exceed its bound.
    #[inline(always)]
    pub fn normal_above(&mut self, bound: Lanes<S>) -> Lanes<S> {
        let near = bound.min(FAR_TAIL);
        let uniform = (Self::uniform_to_half(self.bits()) * 2.0).min(1.0 - f32::EPSILON);
        let mut value = tail_quantile(uniform * tail(near)).max(near);
        for lane in set_lanes(bound.simd_gt(FAR_TAIL).to_bitmask()) {
            value[lane] = far_normal(&mut self.stream, bound[lane].into()) as f32;
        }
        value
    }
}

/// Marsaglia's (1964) rejection sampler for the normal's tail.
#[cold]
fn far_normal(stream: &mut Stream, bound: f64) -> f64 {
    loop {
        let z = (bound * bound + 2.0 * stream.exponential()).sqrt();
        if stream.uniform() * z <= bound {
            return z;
        }
    }
}

#[simd]
#[inline(never)]
fn refill_normals<S: Simd>(_simd: S, random: &mut Random<S>) {
    for slot in 0..BUFFER {
        let bits = random.bits();
        // The high bits give the size by inversion, and the lowest the sign.
        let magnitude = tail_quantile(Random::uniform_to_half(bits));
        random.normals[slot] = (magnitude.bitcast::<u32x16<S>>() ^ (bits << 31)).bitcast();
    }
    random.normals_left = BUFFER;
}

#[simd]
#[inline(never)]
fn refill_log_uniforms<S: Simd>(_simd: S, random: &mut Random<S>) {
    for slot in 0..BUFFER {
        random.log_uniforms[slot] = ln(Random::uniform_to_half(random.bits()) * 2.0);
    }
    random.log_uniforms_left = BUFFER;
}

#[cfg(test)]
mod tests {
    use npleap_survival::math::{self as scalar, ln_normal_tail, mean_and_variance};
    use statrs::distribution::{ContinuousCDF, Exp, Gamma, Normal};

    use super::*;
    use crate::testing::{FALSE_ALARM, critical_z};
    use crate::vector::gamma::GammaSupply;
    use crate::vector::{SimdLevel, with_simd};

    const VECTORS: usize = 10_000;

    macro_rules! sample {
        ($random:ident, $simd:ident => $draw:expr) => {
            with_simd!(SimdLevel::best(), $simd => {
                let mut $random = Random::new($simd, &mut Stream::new(1, "test", 0));
                (0..VECTORS).flat_map(|_| $draw.to_array()).map(f64::from).collect::<Vec<_>>()
            })
        };
    }

    /// The Kolmogorov-Smirnov test, with its critical value from the Dvoretzky-Kiefer-Wolfowitz inequality.
    #[track_caller]
    fn assert_follows(mut sample: Vec<f64>, cdf: impl Fn(f64) -> f64) {
        sample.sort_by(f64::total_cmp);
        let n = sample.len() as f64;
        let critical = (scalar::ln(2.0 / FALSE_ALARM) / (2.0 * n)).sqrt();
        for (rank, &x) in sample.iter().enumerate() {
            let gap = cdf(x) - (rank as f64 + 0.5) / n;
            assert!(gap.abs() < critical, "{gap} at {x}");
        }
    }

    #[test]
    fn variates_follow_their_distributions() {
        assert_follows(sample!(random, simd => random.uniform()), |x| x);
        assert_follows(sample!(random, simd => random.normal()), |x| {
            Normal::standard().cdf(x)
        });
        let exponential = Exp::new(1.0).unwrap();
        assert_follows(sample!(random, simd => -random.log_uniform()), |x| {
            exponential.cdf(x)
        });
        for shape in [0.2, 0.5, 1.0, 2.5, 40.0] {
            let sample = sample!(random, simd => random.gamma(Lanes::splat(simd, shape)));
            let exact = Gamma::new(shape.into(), 1.0).unwrap();
            assert_follows(sample, |x| exact.cdf(x));
        }
    }

    #[test]
    fn truncated_normals_are_right_however_far_the_bound() {
        for bound in [-30.0, -1.0, 0.0, 2.0, 4.99, 5.01, 40.0] {
            let sample = sample!(random, simd => random.normal_above(Lanes::splat(simd, bound)));
            // On the log scale, since the tail itself underflows at 40.
            let ln_above_bound = ln_normal_tail(bound.into());
            assert_follows(sample, |z| {
                1.0 - scalar::exp(ln_normal_tail(z) - ln_above_bound)
            });
        }
    }

    #[test]
    fn single_and_supplied_gammas_follow_their_distribution() {
        for shape in [0.05, 0.5, 1.0, 2.5, 400.0] {
            let exact = Gamma::new(shape.into(), 1.0).unwrap();
            let single =
                sample!(random, simd => Lanes::from_fn(simd, |_| random.scalar_gamma(shape)));
            // The least values of the least shape are lost to underflow.
            let above: Vec<f64> = single.into_iter().filter(|&x| x > 1e-35).collect();
            let start = exact.cdf(1e-35);
            assert_follows(above, |x| (exact.cdf(x) - start) / (1.0 - start));
        }
        let mut supply = GammaSupply::new(1.5);
        let vectors = sample!(random, simd => supply.take(3..9, &mut random));
        let supplied: Vec<f64> = vectors
            .chunks(LANES)
            .flat_map(|it| it[3..9].to_vec())
            .collect();
        let repeats = supplied.windows(2).filter(|it| it[0] == it[1]).count();
        assert!(repeats < 3, "{repeats}");
        assert_follows(supplied, |x| Gamma::new(1.5, 1.0).unwrap().cdf(x));
    }

    #[test]
    fn relaxing_keeps_a_gamma_and_turns_it_over() {
        for shape in [0.5, 1.0, 3.0, 60.0, 1e5] {
            let exact = Gamma::new(shape.into(), 1.0).unwrap();
            let (mut products, mean) = (0.0, f64::from(shape));
            let relaxed = sample!(random, simd => {
                let shapes = Lanes::splat(simd, shape);
                let mut value = random.gamma(shapes);
                // Any bias of one step builds up over several.
                for _ in 0..10 {
                    value = random.relax_gamma(shapes, value, -0.9);
                }
                let next = random.relax_gamma(shapes, value, -0.9);
                products += (f64::from(value[0]) - mean) * (f64::from(next[0]) - mean);
                next
            });
            assert_follows(relaxed, |x| exact.cdf(x));
            let correlation = products / VECTORS as f64 / mean;
            assert!(shape < 3.0 || correlation < -0.6, "{shape}: {correlation}");
        }
    }

    #[test]
    fn gammas_of_large_shape_keep_their_mean_and_variance() {
        let shapes = [3.0, 40.0, 1e3, 1e6];
        let critical = critical_z(2 * shapes.len());
        for shape in shapes {
            let sample = sample!(random, simd => random.gamma(Lanes::splat(simd, shape as f32)));
            let (mean, variance) = mean_and_variance(sample.iter().copied());
            let n = sample.len() as f64;
            assert!(
                (mean - shape).abs() < critical * (shape / n).sqrt(),
                "{mean}"
            );
            let relative_sd = ((2.0 + 6.0 / shape) / n).sqrt();
            assert!(
                (variance / shape - 1.0).abs() < critical * relative_sd,
                "{variance}"
            );
        }
    }
}
