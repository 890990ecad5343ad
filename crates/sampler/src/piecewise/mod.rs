//! The posterior of a piecewise exponential model by importance sampling, for `pwe` and the priors built on it.
//!
//! Events and exposure per interval are sufficient, so the cost does not grow with the patients.
//! `docs/piecewise.md` derives the proposal and the weights.

mod bands;
mod curves;
mod mode;
mod model;
mod particles;
mod split_t;

use fearless_simd::prelude::*;
use npleap_survival::Stream;
use npleap_survival::math::exp;

pub use self::model::{Model, Regression, Robust, Spread, Tally};
use self::particles::{Particle, Particles, Proposal};
use crate::fit::{Fit, FitFailure, Parameter, Request, Value};
use crate::posterior::draws::FunctionalDraws;
use crate::posterior::resampling::{Resampled, relative_weights};
use crate::posterior::summary::{Dependence, Posterior};
use crate::vector::random::Random;
use crate::vector::with_simd;

/// Caps the particles' memory near 1 GB, whatever the cap on draws.
const MOST_NUMBERS: usize = 250_000_000;

/// An estimand's ESS is a little below Kish's, so nothing is summarised until Kish's passes the target by this factor.
const MARGIN: f64 = 1.1;

/// Draws until the request's precision or its cap is reached.
pub fn fit(model: &Model, request: &Request, stream: Stream) -> Result<Fit, FitFailure> {
    let proposal =
        Proposal::new(model).ok_or_else(|| FitFailure("the posterior has no mode".into()))?;
    with_simd!(request.simd, simd => sample(simd, model, proposal, request, stream))
}

fn sample<S: Simd>(
    simd: S,
    model: &Model,
    mut proposal: Proposal,
    request: &Request,
    mut stream: Stream,
) -> Result<Fit, FitFailure> {
    let mut random = Random::new(simd, &mut stream);
    let target = f64::from(request.precision.ess);
    // Besides its log hazards, a particle and its weights take the room of about 15 numbers.
    let cap = (request.precision.max_sweeps as usize).min(MOST_NUMBERS / (model.cuts.len() + 16));
    let mut particles = Particles::default();
    let mut wanted = (1.5 * request.first_aim()).max(256.0);
    loop {
        proposal.extend(simd, &mut random, cap.min(wanted as usize), &mut particles);
        let count = particles.all.len();
        let weights = relative_weights(particles.all.iter().map(|particle| particle.log_weight));
        let resampled = Resampled::new(&weights, stream.uniform());
        if resampled.picks.len() < 2 {
            return Err(FitFailure("the posterior could not be evaluated".into()));
        }
        let mut progress = resampled.greatest_ess() / (MARGIN * target);
        if progress >= 1.0 || count >= cap || request.early_stop.is_some() {
            let mut functionals = FunctionalDraws::new(request, 0.0);
            let picks = &resampled.picks;
            curves::record(simd, &model.cuts, &particles, picks, &mut functionals);
            let posterior = Posterior {
                request,
                chains: vec![&functionals],
                parameters: parameter_draws(model, &particles.all, picks),
                dependence: Dependence::Resampled(&resampled.copies),
            };
            progress = posterior.progress();
            if progress >= 1.0 || count >= cap {
                let mut fit = posterior.into_fit(count as u64);
                for (parameter, value) in &mut fit.parameters {
                    if *parameter == Parameter::Informative {
                        weigh_informative(&particles.all, &weights, value);
                    }
                }
                return Ok(fit);
            }
        }
        wanted = count as f64 * (1.1 / progress).min(request.greatest_growth());
    }
}

fn parameter_draws(
    model: &Model,
    particles: &[Particle],
    picks: &[usize],
) -> Vec<(Parameter, Vec<f32>)> {
    let picked = picks.iter().map(|&pick| particles[pick]);
    let log_ratios = picked.clone().map(|particle| particle.log_ratio);
    let mut parameters = vec![(Parameter::LogHazardRatio, log_ratios.collect())];
    if model.robust.is_some() {
        let indicators = picked.clone().map(|it| f32::from(it.is_informative));
        parameters.push((Parameter::Informative, indicators.collect()));
    }
    if let Some(spread) = model.spread {
        let (parameter, power) = spread.reported;
        let values = picked.map(|particle| exp(power * f64::from(particle.log_sd)) as f32);
        parameters.push((parameter, values.collect()));
    }
    parameters
}

/// Takes the informative part's probability from the weights, since resampling keeps few draws of a rare part.
fn weigh_informative(particles: &[Particle], weights: &[f64], value: &mut Value) {
    // For the vague and then the informative part, the sums of the weights and of their squares.
    let (mut sums, mut squares) = ([0.0; 2], [0.0; 2]);
    for (particle, weight) in particles.iter().zip(weights) {
        let part = usize::from(particle.is_informative);
        sums[part] += weight;
        squares[part] += weight * weight;
    }
    let total = sums[0] + sums[1];
    let [vague, informative] = sums.map(|sum| sum / total);
    let squared_errors = squares[0] * informative * informative + squares[1] * vague * vague;
    value.estimate = informative;
    value.se = (informative * vague).sqrt();
    value.mcse = squared_errors.sqrt() / total;
    // The usual ESS, variance over squared error, is boundless as one part becomes rare; Kish's is not.
    value.ess = (value.mcse > 0.0).then(|| total * total / (squares[0] + squares[1]));
}
