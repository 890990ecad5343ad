//! Runs chains in batches until they are precise enough or reach the cap on sweeps.

use fearless_simd::prelude::*;
use npleap_survival::Stream;

use super::chain::{Chain, Start, Target, exchangeable_probabilities};
use super::studies::gamma_of;
use super::trace::Trace;
use crate::fit::{Fit, Parameter, Request, Status};
use crate::posterior::summary::{Dependence, Posterior};
use crate::vector::LANES;

/// Stored draws stay below this many per effective draw that is asked for; slower chains are thinned.
const DRAWS_PER_ESS: f64 = 8.0;

/// The same where a draw costs several sweeps.
const COSTLY_DRAWS_PER_ESS: f64 = 4.0;

/// Over-relaxation can give a mean a higher ESS than there are draws, but not the ends of its interval. So there
/// are at least this many draws for each effective one that is asked for.
const LEAST_DRAWS_PER_ESS: f64 = 2.0;

/// A trace's length is a multiple of this, so that halving it leaves whole vectors.
const BATCH: usize = 2 * LANES;

pub(super) fn run_chains<S: Simd>(
    simd: S,
    target: &Target,
    request: &Request,
    mut stream: Stream,
) -> Fit {
    let precision = request.precision;
    let count = precision.chains.max(1) as usize;
    let mut chains = Vec::with_capacity(count);
    let mut traces = Vec::with_capacity(count);
    for index in 0..count {
        // Chains start at both ends, so that one stuck in a mode of γ cannot look converged.
        let start = if index.is_multiple_of(2) {
            Start::AllPooled
        } else {
            Start::NonePooled
        };
        let mut chain = Chain::new(simd, target, &mut stream, start);
        chain.warm_up(precision.warmup);
        chains.push(chain);
        let functionals = target.kernel.functionals(request);
        traces.push(Trace::new(functionals, target.studies.len()));
    }

    // All of these are per chain. A length counts draws before thinning by `stride`.
    let ess = f64::from(precision.ess) / count as f64;
    let draws_per_ess = if target.kernel.has_costly_draws(request) {
        COSTLY_DRAWS_PER_ESS
    } else {
        DRAWS_PER_ESS
    };
    let mut stride = 1;
    let most_stored = (draws_per_ess * ess).max(1000.0);
    let sweep_budget = (precision.max_sweeps as usize / count)
        .saturating_sub(precision.warmup as usize)
        .max(BATCH) as f64;
    let first_aim = request.first_aim() / count as f64;
    let mut wanted_length = (LEAST_DRAWS_PER_ESS * first_aim)
        .max(250.0)
        .min(sweep_budget);
    let mut former_sweeps = 0;
    loop {
        if wanted_length / stride as f64 > most_stored {
            traces.iter_mut().for_each(Trace::thin);
            stride *= 2;
        }
        let stored = (wanted_length as usize)
            .div_ceil(stride)
            .next_multiple_of(BATCH);
        for (chain, trace) in chains.iter_mut().zip(&mut traces) {
            chain.extend(trace, stored, stride, request.detailed);
        }
        let posterior = posterior(target, request, &traces);
        let progress = posterior.progress();

        // Sweeps that the umbrella thins away give no draws, but count toward the cap.
        let length = (stored * stride) as f64;
        let sweeps: u64 = chains.iter().map(|chain| u64::from(chain.sweeps())).sum();
        let sweeps_used = sweeps as f64 / count as f64 - f64::from(precision.warmup);
        let affordable_length = length * sweep_budget / sweeps_used;
        // With less than one more draw affordable, the chains have not grown.
        let at_cap = length >= affordable_length || sweeps == former_sweeps;
        former_sweeps = sweeps;

        if progress >= 1.0 || at_cap {
            let mut fit = posterior.into_fit(sweeps);
            // The rank-normalised diagnostics can ask for more than the quick ones.
            let imprecise = fit
                .estimates
                .iter()
                .any(|row| row.status == Status::Imprecise);
            if at_cap || !imprecise {
                if let Some(detail) = &mut fit.detail {
                    detail.exchangeable = exchangeable_probabilities(target, &chains);
                }
                return fit;
            }
        }
        // Aim a little past the target. An ESS from a short chain is rough, so never more than double.
        let growth = (1.08 / progress).clamp(1.15, 2.0);
        wanted_length = (length * growth).min(affordable_length);
    }
}

fn posterior<'a>(target: &Target, request: &'a Request, traces: &'a [Trace]) -> Posterior<'a> {
    let studies = &target.studies;
    let mut in_data_order: Vec<usize> = (0..studies.len()).collect();
    in_data_order.sort_by_key(|&study| studies[study].index);

    let mut parameters = Vec::new();
    for (index, study) in in_data_order.into_iter().enumerate() {
        let chains: Vec<_> = traces.iter().map(|it| &it.gammas[study][..]).collect();
        parameters.push((gamma_of(index, studies.len()), chains.concat()));
    }
    if target.prior.is_process() {
        let chains: Vec<_> = traces.iter().map(|it| &it.clusters[..]).collect();
        parameters.push((Parameter::Clusters, chains.concat()));
    }
    Posterior {
        request,
        chains: traces.iter().map(|trace| &trace.functionals).collect(),
        parameters,
        dependence: Dependence::Chains(traces.len()),
    }
}
