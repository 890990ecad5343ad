//! Tries each user's own method before any of its fits is stored.
//!
//! A script that always fails usually lacks something outside itself, such as a library. Its failed rows would
//! outlast the repair, since their key would be the same.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use npleap_methods::Status;
use npleap_store::{FitKey, Layout, StoredFit};
use npleap_study::Error;
use npleap_workers::Interruption;

use crate::plan::Plan;

/// A method that fails in half of all trials fails this often in a row once in a million.
const MOST_TRIES: usize = 20;

/// Slow failures get fewer tries, but never fewer than the least.
const PATIENCE: Duration = Duration::from_secs(30);
const LEAST_TRIES: usize = 3;

/// Fits by replicate and key, which the work need not make again.
pub(crate) type Tried = HashMap<(u32, FitKey), StoredFit>;

/// Fits the method until it gives a result, first in these replicates and then in others.
pub(crate) fn try_out(
    plan: &Plan,
    layout: &Layout,
    method: usize,
    replicates: &[u32],
    stop: &dyn Fn() -> bool,
) -> Result<Tried, Interruption> {
    let (begun, mut tried, mut reason) = (Instant::now(), Tried::new(), None);
    let others = (1..).filter(|number| !replicates.contains(number));
    let numbers = replicates.iter().copied().chain(others).take(MOST_TRIES);
    for (number, scenario) in numbers.zip((0..layout.keys.len()).cycle()) {
        let fit = plan.replicate(number).fit(scenario, method, stop)?;
        let has_result = fit.rows.iter().any(|row| row.status != Status::Failed);
        reason = fit.rows.first().and_then(|row| row.reason.clone());
        tried.insert((number, layout.keys[scenario][method]), fit);
        if has_result {
            return Ok(tried);
        }
        if tried.len() >= LEAST_TRIES && begun.elapsed() > PATIENCE {
            break;
        }
    }
    let method = &plan.study.methods[method];
    let output = plan.workers.as_ref().map_or(String::new(), |workers| {
        let output = workers.last_output(&method.model);
        format!(" Its logs are in {}.{output}", workers.logs().display())
    });
    Err(Interruption::Broken(Error::Request(format!(
        "`{}` failed in all of its first {} fits, so the run has stopped and stores none of them. \
         The last reason: {}.{output}",
        method.label,
        tried.len(),
        reason.as_deref().unwrap_or_default().trim_end_matches('.')
    ))))
}
