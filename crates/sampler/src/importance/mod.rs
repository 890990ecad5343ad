//! The log-normal model's posterior in (β₀, log σ, β₁) by importance sampling, for `vague`, `napp` and `rmix`.
//!
//! `docs/sampler.md` derives the weights and their effective sample size.

mod point;
mod prior;
mod proposal;
mod target;

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use npleap_survival::{Patient, Stream};

use self::point::Point;
pub use self::prior::{Prior, Scale, ScaleMixture};
use self::proposal::Proposal;
use self::target::Target;
use crate::fit::{Fit, FitFailure, Request};
use crate::posterior::draws::FunctionalDraws;
use crate::posterior::functionals::{Atom, LanesHold, record};
use crate::posterior::resampling::{Resampled, relative_weights};
use crate::posterior::summary::{Dependence, Posterior};
use crate::vector::math::exp;
use crate::vector::random::Random;
use crate::vector::{LANES, Lanes, with_simd};

#[derive(Clone, Copy)]
struct Particle {
    point: Point<f32>,
    /// The prior's own parameter, drawn given the point.
    reported: f32,
    log_weight: f64,
}

/// Draws until the request's precision or its cap is reached. The patients must be of both arms.
pub fn fit(
    prior: &Prior,
    patients: &[Patient],
    request: &Request,
    stream: Stream,
) -> Result<Fit, FitFailure> {
    let target = Target::new(prior, patients);
    let proposal = Proposal::around_modes(&target)
        .ok_or_else(|| FitFailure("the posterior has no mode".into()))?;
    with_simd!(request.simd, simd => sample(simd, &target, &proposal, request, stream))
}

fn sample<S: Simd>(
    simd: S,
    target: &Target,
    proposal: &Proposal,
    request: &Request,
    mut stream: Stream,
) -> Result<Fit, FitFailure> {
    let mut random = Random::new(simd, &mut stream);
    let cap = request.precision.max_sweeps as usize;
    let mut particles = Vec::new();
    let mut wanted = (1.6 * request.first_aim()).max(256.0);
    loop {
        let count = (wanted as usize).min(cap);
        add_particles(simd, target, proposal, &mut random, count, &mut particles);
        let weights = relative_weights(particles.iter().map(|particle| particle.log_weight));
        let Resampled { picks, copies } = Resampled::new(&weights, stream.uniform());
        let draws: Vec<Particle> = picks.iter().map(|&pick| particles[pick]).collect();
        if draws.len() < 2 {
            return Err(FitFailure("the posterior could not be evaluated".into()));
        }
        let mut functionals = FunctionalDraws::new(request, 0.0);
        record_draws(simd, &draws, &mut functionals);
        let mut parameters = Vec::new();
        if let Some(parameter) = target.prior.parameter() {
            parameters.push((parameter, draws.iter().map(|draw| draw.reported).collect()));
        }
        let posterior = Posterior {
            request,
            chains: vec![&functionals],
            parameters,
            dependence: Dependence::Resampled(&copies),
        };
        let progress = posterior.progress();
        if progress >= 1.0 || particles.len() >= cap {
            return Ok(posterior.into_fit(particles.len() as u64));
        }
        wanted = particles.len() as f64 * (1.1 / progress).min(request.greatest_growth());
    }
}

/// Adds particles until there are at least `count`.
#[simd]
#[inline(never)]
fn add_particles<S: Simd>(
    simd: S,
    target: &Target,
    proposal: &Proposal,
    random: &mut Random<S>,
    count: usize,
    particles: &mut Vec<Particle>,
) {
    let mut scratch = Vec::new();
    while particles.len() < count {
        let points = proposal.draw(simd, random);
        let (log_target, reported) =
            target.log_density(simd, points, random.uniform(), &mut scratch);
        let log_proposal = proposal.log_density(simd, points);
        particles.extend((0..LANES).map(|lane| Particle {
            point: Point {
                intercept: points.intercept[lane],
                log_sd: points.log_sd[lane],
                effect: points.effect[lane],
            },
            reported: reported[lane],
            log_weight: log_target[lane] - f64::from(log_proposal[lane]),
        }));
    }
}

/// Each draw is a mixture of one atom. The last vector is padded, and summaries cut the padding off.
#[simd]
#[inline(never)]
fn record_draws<S: Simd>(simd: S, draws: &[Particle], functionals: &mut FunctionalDraws) {
    let zero = Lanes::splat(simd, 0.0);
    for group in draws.chunks(LANES) {
        let (mut intercept, mut log_sd, mut effect) = (zero, zero, zero);
        for (lane, Particle { point, .. }) in group.iter().enumerate() {
            intercept[lane] = point.intercept;
            log_sd[lane] = point.log_sd;
            effect[lane] = point.effect;
        }
        let atom = Atom {
            weight: Lanes::splat(simd, 1.0),
            mean: [intercept, intercept + effect],
            inverse_sd: exp(-log_sd),
        };
        record(simd, &[atom], LanesHold::Draws, functionals);
    }
}
