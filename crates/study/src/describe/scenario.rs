//! How survival times are drawn, in words, with the steps that all outcomes share.

use std::f64::consts::LN_2;

use npleap_generator::{Accrual, Baseline, Current, Cutoff, Dropout, Effect, Historical, Pool};
use npleap_survival::TimeUnit;
use npleap_survival::math::{exp, ln};

use super::numbers::{list, short, time};
use crate::case::{Case, History};

/// A digitised curve has too many to read.
const MOST_LISTED_BREAKS: usize = 30;

/// Each step of the data generation, with its rule.
pub(crate) fn scenario(case: &Case, unit: TimeUnit) -> Vec<(String, String)> {
    let current = &case.current;
    let mut topics = Vec::new();
    let mut add = |topic: &str, rule: String| topics.push((topic.to_owned(), rule));
    add("Current trial", allocation(current));
    add("Baseline", baseline(current, unit));
    add("Treatment effect", effect(current.treatment, unit));
    if current.drift != 0.0 {
        add(
            "Drift of the current trial",
            format!("Adds {} to log H in both arms.", short(current.drift)),
        );
    }
    if !current.pool.names.is_empty() {
        add("Covariates", covariates(current, "Log hazard ratios"));
    }
    add("Dropout", dropout(current.dropout, unit));
    add("Accrual", accrual(current.accrual, unit));
    add("Cut-off", cutoff(current.cutoff, unit));
    let History::Unnamed(historical) = &case.historical else {
        for study in case.named_studies() {
            let topic = format!("Historical study {}", study.name);
            add(&topic, named_study(&study.set, unit));
        }
        return topics;
    };
    add("Historical set", historical_set(historical.as_ref(), unit));
    if let Some(source) = historical.as_ref().and_then(Historical::source) {
        add(
            "Exchangeable share",
            format!("γ = {}.", source.exchangeable_share),
        );
        add(
            "Nonexchangeable effect, with drift",
            effect(source.effect, unit),
        );
        if !source.pool.names.is_empty() {
            add("Nonexchangeable covariates", pool(&source.pool));
        }
    }
    topics
}

pub(super) fn allocation(current: &Current) -> String {
    let arm = |&treated: &bool| if treated { "treated" } else { "control" };
    let block: Vec<&str> = current.block.iter().map(arm).collect();
    format!(
        "{} patients in permuted blocks of ({}).",
        current.patients,
        block.join(", ")
    )
}

fn baseline(current: &Current, unit: TimeUnit) -> String {
    let x = format!("x = log(time in {})", current.log_time_unit);
    match &current.baseline {
        Baseline::Spline {
            knots,
            coefficients,
        } if knots.len() <= 2 => {
            let (intercept, slope) = (short(coefficients[0]), short(coefficients[1]));
            let name = if coefficients[1] == 1.0 {
                "Exponential"
            } else {
                "Weibull"
            };
            let median = exp((ln(LN_2) - coefficients[0]) / coefficients[1]);
            format!(
                "{name}, with a median of {} before any effects: the log cumulative hazard is log H = \
                 {intercept} + {slope}x, with {x}.",
                time(current.log_time_unit.to_years(median), unit)
            )
        }
        Baseline::Spline {
            knots,
            coefficients,
        } => {
            let knot_time =
                |&knot: &f64| current.log_time_unit.to_years(exp(knot)) * unit.per_year();
            format!(
                "Royston-Parmar spline for the log cumulative hazard, log H, in {x}. Coefficients {}; \
                 knots at {} {unit}.",
                list(coefficients.iter().copied()),
                list(knots.iter().map(knot_time))
            )
        }
        Baseline::Piecewise { breaks, .. } if breaks.len() > MOST_LISTED_BREAKS => format!(
            "Piecewise exponential, with {} intervals up to {}. The run's manifest has their hazards.",
            breaks.len(),
            time(breaks[breaks.len() - 1], unit)
        ),
        Baseline::Piecewise { breaks, rates } => format!(
            "Piecewise exponential, with hazards {} (time in {unit}) that change at {}.",
            list(rates.iter().map(|rate| rate / unit.per_year())),
            list(breaks.iter().map(|years| years * unit.per_year()))
        ),
    }
}

fn effect(effect: Effect, unit: TimeUnit) -> String {
    let ratio = short(exp(effect.log_hazard_ratio));
    if effect == Effect::default() {
        "None.".into()
    } else if effect.slope != 0.0 {
        let sign = if effect.slope < 0.0 { '−' } else { '+' };
        format!(
            "Adds {} {sign} {}x to log H.",
            short(effect.log_hazard_ratio),
            short(effect.slope.abs())
        )
    } else if effect.delay > 0.0 {
        format!("Hazard ratio {ratio} from {} on.", time(effect.delay, unit))
    } else {
        format!("Hazard ratio {ratio}.")
    }
}

pub(super) fn pool(pool: &Pool) -> String {
    format!(
        "Drawn with replacement from {} rows.",
        pool.values.len() / pool.names.len()
    )
}

/// `effects_are` is what the effects are called.
pub(super) fn covariates(current: &Current, effects_are: &str) -> String {
    let mut effects = Vec::new();
    for (name, &effect) in current.pool.names.iter().zip(&current.covariate_effects) {
        effects.push(format!("{name} {}", short(effect)));
    }
    if effects.is_empty() {
        effects.push("none".into());
    }
    let (pool, effects) = (pool(&current.pool), effects.join(", "));
    let mut text = format!("{pool} {effects_are}: {effects}.");
    if current.smoothing > 0.0 {
        text += &format!(
            " Continuous covariates are recorded with normal noise of {} SD.",
            current.smoothing
        );
    }
    text
}

fn dropout(dropout: Dropout, unit: TimeUnit) -> String {
    if dropout.probability == 0.0 {
        return "None.".into();
    }
    format!(
        "Exponential, at the rate with which {}% of each group are seen to drop out by {}.",
        short(100.0 * dropout.probability),
        time(dropout.by, unit)
    )
}

fn accrual(accrual: Accrual, unit: TimeUnit) -> String {
    if accrual.duration == 0.0 {
        return "All patients enter at once.".into();
    }
    format!(
        "Beta({}, {}) over {}.",
        accrual.a,
        accrual.b,
        time(accrual.duration, unit)
    )
}

fn cutoff(cutoff: Cutoff, unit: TimeUnit) -> String {
    match cutoff {
        Cutoff::FollowUp(years) => format!(
            "When everyone still at risk has {} of follow-up.",
            time(years, unit)
        ),
        Cutoff::Events(count) => format!("At {count} events, or when no further event can come."),
    }
}

fn historical_set(historical: Option<&Historical>, unit: TimeUnit) -> String {
    match historical {
        None => "None.".into(),
        Some(Historical::File { cohort }) => {
            format!("{} real patients, held fixed.", cohort.patients.len())
        }
        Some(Historical::Redrawn { source }) => format!(
            "{} controls followed for {}, redrawn in each replicate.",
            source.patients,
            time(source.follow_up, unit)
        ),
        Some(Historical::Selected { source, candidates }) => format!(
            "{} controls followed for {}, held fixed: of {candidates} candidates, the one whose \
             Kaplan-Meier curve is nearest to the truth.",
            source.patients,
            time(source.follow_up, unit)
        ),
    }
}

fn named_study(historical: &Historical, unit: TimeUnit) -> String {
    let mut text = historical_set(Some(historical), unit);
    if let Some(source) = historical.source() {
        text += &format!(
            " γ = {}. Nonexchangeable effect, with drift: {}",
            source.exchangeable_share,
            effect(source.effect, unit)
        );
        if !source.pool.names.is_empty() {
            text += &format!(" Nonexchangeable covariates: {}", pool(&source.pool));
        }
    }
    text
}
