//! Whether the replicates suffice to tell, and how many would.
//!
//! A question is settled for a method if a difference is shown. Otherwise the replicates suffice if they
//! would show a difference that matters four times in five.

use npleap_survival::math::{ln, normal_quantile};

use super::evidence::{Change, Evidence, Gauge, WorstRate, replicates};
use crate::numbers::{counted, percent};
use crate::study::findings::LEAST_REPLICATES;
use crate::study::pairs::Pair;
use crate::study::wording::joined;

/// What matters: half again as many type I errors or missed truths, and these changes in power and MSE.
const RATE_FACTOR: f64 = 1.5;
const POWER_GAP: f64 = 0.05;
const MSE_RATIO: f64 = 0.9;

const CHANCE_TO_SHOW: f64 = 0.8;

/// A difference that matters, and the replicates that would show it wherever none is shown yet.
struct Question {
    difference: String,
    needed: f64,
    /// Whether some method has fewer than it needs.
    is_open: bool,
}

impl Question {
    /// `needs` has the replicates that an unsettled method needs, with those that it has. None if there
    /// is no such method.
    fn new(difference: String, needs: &[(f64, u32)]) -> Option<Self> {
        Some(Self {
            difference,
            needed: needs.iter().map(|it| it.0).reduce(f64::max)?,
            is_open: needs.iter().any(|&(needed, has)| needed > has.into()),
        })
    }
}

/// The normal approximation for a test among so many, from the SDs of one replicate without the
/// difference and with it.
fn replicates_for(difference: f64, sds: [f64; 2], claims: usize) -> f64 {
    let critical = normal_quantile(1.0 - 0.025 / claims as f64);
    ((critical * sds[0] + normal_quantile(CHANCE_TO_SHOW) * sds[1]) / difference).powi(2)
}

/// The rate of errors that matters, and the replicates that tell it from the nominal one.
fn inflated(nominal: f64, claims: usize) -> (f64, f64) {
    let rate = (RATE_FACTOR * nominal).min((1.0 + nominal) / 2.0);
    let sds = [nominal, rate].map(|it| (it * (1.0 - it)).sqrt());
    (rate, replicates_for(rate - nominal, sds, claims))
}

/// `usable` is how many must have an estimate.
fn of_rates(
    evidence: &Evidence,
    difference: String,
    usable: f64,
    worst: impl Fn(usize) -> Option<WorstRate>,
) -> Option<Question> {
    let summary = evidence.summary;
    let fewest = fewest_replicates(evidence);
    let mut needs = Vec::new();
    if evidence.judged.len() < summary.outline.scenarios.len() {
        needs.push((usable, fewest));
    }
    for rate in evidence.methods().into_iter().filter_map(worst) {
        if !rate.worst.is_shown {
            let stored = replicates(summary, rate.worst.pair.scenario);
            needs.push((
                usable * f64::from(stored) / f64::from(rate.replicates),
                fewest,
            ));
        }
    }
    Question::new(difference, &needs)
}

fn type_one_error(evidence: &Evidence) -> Option<Question> {
    let claims = Some(evidence.error_claims()).filter(|&claims| claims > 0)?;
    let (rate, needed) = inflated(evidence.nominal_error()?, claims);
    let difference = format!("a type I error of {}", percent(rate));
    of_rates(evidence, difference, needed, |method| {
        evidence.greatest_error(method, &evidence.judged)
    })
}

fn coverage(evidence: &Evidence) -> Option<Question> {
    let misses = 1.0 - evidence.summary.outline.level;
    let (rate, needed) = inflated(misses, evidence.coverage_claims());
    let difference = format!("a coverage of {}", percent(1.0 - rate));
    of_rates(evidence, difference, needed, |method| {
        evidence.lowest_coverage(method, &evidence.judged)
    })
}

fn gain(evidence: &Evidence) -> Option<Question> {
    let (scenario, claims) = (evidence.favourable?, evidence.gain_claims());
    let stored = replicates(evidence.summary, scenario);
    let mut needs = Vec::new();
    for method in evidence.contenders() {
        let pair = Pair { scenario, method };
        if evidence.change(pair, claims) != Some(Change::Unclear) {
            continue;
        }
        let gain = evidence.gain(pair)?;
        let sd = gain.mcse * f64::from(stored).sqrt();
        let (difference, sd) = match evidence.gauge {
            // For powers to differ by that much, at least that share of decisions must.
            Gauge::Power => (POWER_GAP, sd.max(POWER_GAP.sqrt())),
            Gauge::Mse => (ln(MSE_RATIO), sd / gain.value),
        };
        needs.push((replicates_for(difference, [sd; 2], claims), stored));
    }
    let difference = match evidence.gauge {
        Gauge::Power => format!("a gain of {} points in power", 100.0 * POWER_GAP),
        Gauge::Mse => format!("a cut of {} in MSE", percent(1.0 - MSE_RATIO)),
    };
    Question::new(difference, &needs)
}

fn fewest_replicates(evidence: &Evidence) -> u32 {
    let scenarios = 0..evidence.summary.outline.scenarios.len();
    let stored = scenarios.map(|scenario| replicates(evidence.summary, scenario));
    stored.min().unwrap_or(0)
}

/// Up to two significant digits.
fn rounded_up(number: f64) -> u64 {
    let number = number.ceil() as u64;
    let step = 10_u64.pow(number.max(1).ilog10().saturating_sub(1));
    number.div_ceil(step).saturating_mul(step)
}

pub(super) fn sentences(evidence: &Evidence) -> Vec<String> {
    let summary = evidence.summary;
    let fewest = counted(fewest_replicates(evidence) as usize, "replicate");
    let mut sentences = Vec::new();
    if summary.is_partial() {
        sentences.push(format!(
            "The run is partial: a scenario has as few as {fewest} of {}.",
            summary.planned
        ));
    }
    match summary.outline.scenarios.len() - evidence.judged.len() {
        0 => {}
        _ if evidence.judged.is_empty() => sentences.push(format!(
            "Nothing is concluded from fewer than {LEAST_REPLICATES} replicates."
        )),
        others => sentences.push(format!(
            "This leaves out {} with fewer than {LEAST_REPLICATES} replicates.",
            counted(others, "scenario")
        )),
    }

    let questions = [type_one_error, coverage, gain].map(|ask| ask(evidence));
    let (open, closed): (Vec<_>, Vec<_>) =
        questions.into_iter().flatten().partition(|it| it.is_open);
    let list = |questions: &[Question]| {
        joined(&Vec::from_iter(
            questions.iter().map(|it| it.difference.clone()),
        ))
    };
    if let Some(needed) = open.iter().map(|it| it.needed).reduce(f64::max) {
        sentences.push(format!(
            "Too few to tell: with {fewest}, {} could go unseen. About {} would suffice.",
            list(&open),
            rounded_up(needed)
        ));
    } else if !closed.is_empty() {
        sentences.push(format!(
            "Enough to tell: {fewest} would most likely have shown {}.",
            list(&closed)
        ));
    } else if evidence
        .methods()
        .into_iter()
        .any(|it| evidence.lowest_coverage(it, &evidence.judged).is_some())
    {
        sentences.push(format!(
            "Enough to tell: {fewest} show every difference in question."
        ));
    } else {
        sentences
            .push("More replicates would not tell more without estimates and true values.".into());
    }
    if !evidence.judged.is_empty() {
        sentences.push(
            "A difference is claimed only beyond Monte Carlo error, allowing for all methods and \
             scenarios; the worst of many figures tends to overstate."
                .into(),
        );
    }
    sentences
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By R's `pbinom`, the exact test of 2.5% at the level 0.025 / 20 has a power of 0.76 against 3.75%
    /// with 2600 trials.
    #[test]
    fn the_replicates_asked_for_give_about_the_stated_chance() {
        let (rate, needed) = inflated(0.025, 20);
        assert!((rate - 0.0375).abs() < 1e-12);
        assert_eq!(rounded_up(needed), 2600);
    }
}
