//! Posterior means, intervals and Monte Carlo errors.

use npleap_survival::math::normal_cdf;
use npleap_survival::{Contrast, Estimand, Quantity};

use super::diagnostics::{Ranker, mixing};
use super::draws::FunctionalDraws;
use super::statistics::{Moments, moments, quantiles, sum};
use super::stopping::{estimand_progress, gamma_progress, is_settled, judge};
use crate::fit::{Detail, Estimate, Fit, Parameter, Request, Status, Value};

/// How the draws depend on one another.
pub(crate) enum Dependence<'a> {
    Chains(usize),
    /// Independent proposals, each repeated this many times in proportion to its weight.
    Resampled(&'a [u32]),
}

/// The draws so far. Each chain holds the same number.
pub(crate) struct Posterior<'a> {
    pub request: &'a Request,
    pub chains: Vec<&'a FunctionalDraws>,
    pub parameters: Vec<(Parameter, Vec<f32>)>,
    pub dependence: Dependence<'a>,
}

/// The effective size of a resampled importance sample, from the delta-method variance of its mean.
fn resampled_ess(draws: &[f32], copies: &[u32], Moments { mean, variance }: Moments) -> f64 {
    let mut position = 0;
    let (mut squared_errors, mut squared_copies) = (0.0, 0.0);
    for &count in copies {
        let error = f64::from(count) * (f64::from(draws[position]) - mean);
        squared_errors += error * error;
        squared_copies += f64::from(count) * f64::from(count);
        position += count as usize;
    }
    // Kish's size guards against a few heavy proposals that happen to lie near the mean.
    (position * position) as f64 / f64::max(squared_errors / variance, squared_copies)
}

/// Draws that equal the limit count half.
fn share_above(draws: &[f32], limit: f64) -> f64 {
    sum(draws, |x| {
        f64::from(x > limit) + 0.5 * f64::from(x == limit)
    }) / draws.len() as f64
}

fn share_of_benefit(estimand: &Estimand, draws: &[f32], limit: f64) -> f64 {
    let above = share_above(draws, limit);
    if estimand.is_better_lower() {
        1.0 - above
    } else {
        above
    }
}

impl Posterior<'_> {
    fn draws(&self, estimand: &Estimand) -> Vec<f32> {
        let mut draws = Vec::new();
        for chain in &self.chains {
            chain.append_draws(estimand, &mut draws);
        }
        if let Dependence::Resampled(copies) = self.dependence {
            draws.truncate(copies.iter().map(|&count| count as usize).sum());
        }
        draws
    }

    /// The mean and SD with their diagnostics; with a `ranker`, the rank-normalised ones too.
    fn diagnose(&self, draws: &[f32], ranker: Option<&Ranker>) -> Value {
        let moments = moments(draws);
        let mut value = Value {
            estimate: moments.mean,
            se: moments.variance.sqrt(),
            ..Value::default()
        };
        match self.dependence {
            Dependence::Chains(chains) => {
                let simd = self.request.simd;
                if let Some(plain) = mixing(simd, draws, chains) {
                    value.ess = Some(plain.ess);
                    value.rhat = Some(plain.rhat);
                }
                if let Some(ranked) = ranker.and_then(|ranker| ranker.mixing(simd, draws, chains)) {
                    value.rhat = Some(ranked.rhat);
                    value.ess_bulk = Some(ranked.bulk);
                    value.ess_tail = ranked.tail;
                }
            }
            Dependence::Resampled(copies) if moments.variance > 0.0 => {
                value.ess = Some(resampled_ess(draws, copies, moments));
            }
            Dependence::Resampled(_) => {}
        }
        value.mcse = value.ess.map_or(0.0, |ess| value.se / ess.sqrt());
        value
    }

    /// Whether the request allows an early stop, and these draws put its decision beyond doubt.
    fn is_decided(&self) -> bool {
        let Some(stop) = self.request.early_stop else {
            return false;
        };
        let estimand = &stop.estimand;
        let draws = self.draws(estimand);
        let value = self.diagnose(&draws, None);
        let limit = self.request.margin_of(estimand).or(estimand.null_value());
        let (Some(limit), Some(ess)) = (limit, value.ess) else {
            return false;
        };
        let gammas = self.parameters.iter().filter(|(it, _)| it.is_gamma());
        stop.is_beyond_doubt(share_of_benefit(estimand, &draws, limit), ess)
            && is_settled(&value, gammas.map(|(_, draws)| self.diagnose(draws, None)))
    }

    /// The least share of the precision target that any monitored quantity has reached, by the quick
    /// diagnostics; 1 where the fit may stop early.
    pub fn progress(&self) -> f64 {
        if self.is_decided() {
            return 1.0;
        }
        let target = self.request.precision.ess;
        let mut least = f64::INFINITY;
        for estimand in &self.request.estimands {
            let value = self.diagnose(&self.draws(estimand), None);
            least = least.min(estimand_progress(&value, target));
        }
        for (parameter, draws) in &self.parameters {
            if parameter.is_gamma() {
                least = least.min(gamma_progress(&self.diagnose(draws, None), target));
            }
        }
        least
    }

    /// The diagnosed mean with its equal-tailed interval.
    fn summarise(&self, draws: &[f32], ranker: Option<&Ranker>) -> Value {
        let outside = (1.0 - self.request.level) / 2.0;
        let [lower, upper] = quantiles(draws, [outside, 1.0 - outside]);
        Value {
            lower,
            upper,
            ..self.diagnose(draws, ranker)
        }
    }

    fn estimate(&self, estimand: &Estimand, draws: &[f32], ranker: Option<&Ranker>) -> Value {
        let mut value = self.summarise(draws, ranker);
        let Some(null) = estimand.null_value() else {
            return value;
        };
        let benefit_beyond = |limit| share_of_benefit(estimand, draws, limit);
        value.prob_benefit = Some(benefit_beyond(null));
        value.prob_margin = self.request.margin_of(estimand).map(benefit_beyond);
        if !estimand.is_ratio() {
            let control = Estimand {
                contrast: Contrast::Control,
                ..*estimand
            };
            let draws = self.draws(&control);
            value.control_se = Some(if estimand.quantity() == Quantity::Rate {
                // A few draws in a rate's long tail would decide its SD.
                let [lower, upper] = quantiles(&draws, [-1.0, 1.0].map(normal_cdf));
                (upper - lower) / 2.0
            } else {
                moments(&draws).variance.sqrt()
            });
        }
        value
    }

    /// Summarises the draws, flagging what is short of the precision target.
    pub fn into_fit(self, sweeps: u64) -> Fit {
        let request = self.request;
        let monitored: Vec<Vec<f32>> = request
            .estimands
            .iter()
            .map(|estimand| self.draws(estimand))
            .collect();
        let ranker = match (&self.dependence, monitored.first()) {
            (Dependence::Chains(_), Some(draws)) if request.detailed => {
                Some(Ranker::new(draws.len()))
            }
            _ => None,
        };

        let mut fit = Fit {
            sweeps,
            ..Fit::default()
        };
        let mut gammas = Vec::new();
        for (parameter, draws) in &self.parameters {
            let mut value = self.summarise(draws, ranker.as_ref());
            if parameter.is_gamma() {
                gammas.push(value);
            } else if *parameter == Parameter::LogHazardRatio {
                value.prob_benefit = Some(1.0 - share_above(draws, 0.0));
            }
            fit.parameters.push((*parameter, value));
        }
        let is_decided = self.is_decided();
        for (estimand, draws) in request.estimands.iter().zip(&monitored) {
            let value = self.estimate(estimand, draws, ranker.as_ref());
            let judged = judge(value, &gammas, request.precision.ess);
            let is_excused = is_decided && judged.status == Status::Imprecise;
            fit.estimates.push(if is_excused {
                Estimate::ok(value)
            } else {
                judged
            });
        }
        for estimand in &request.unmonitored {
            let value = self.estimate(estimand, &self.draws(estimand), None);
            fit.estimates.push(Estimate::ok(value));
        }
        if request.detailed {
            fit.detail = Some(Detail {
                chains: self.chains.len(),
                estimands: monitored,
                parameters: self
                    .parameters
                    .into_iter()
                    .map(|(_, draws)| draws)
                    .collect(),
                exchangeable: Vec::new(),
            });
        }
        fit
    }
}
