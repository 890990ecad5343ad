//! What the methods and the designs gain.

use npleap_measures::Estimated;

use super::evidence::{Change, Evidence, Gauge};
use crate::numbers::{decimals, fixed, share};
use crate::study::pairs::Pair;
use crate::study::wording::{MOST_NAMED, headline, joined, some_of};
use crate::study::{drift, effective};

/// A power or an MSE.
pub(super) fn level_text(gauge: Gauge, value: f64) -> String {
    match gauge {
        Gauge::Power => share(value),
        Gauge::Mse => fixed(value, decimals(value, 3)),
    }
}

/// Points of power, without their sign, or a ratio of MSEs.
pub(super) fn gain_text(gauge: Gauge, value: f64) -> String {
    match gauge {
        Gauge::Power => fixed(100.0 * value.abs(), 1),
        Gauge::Mse => fixed(value, 2),
    }
}

/// Such as "4 to 9", or "4" if both ends are shown alike. None without values.
fn span(values: impl Iterator<Item = f64> + Clone, text: impl Fn(f64) -> String) -> Option<String> {
    let least = text(values.clone().reduce(f64::min)?);
    let greatest = text(values.reduce(f64::max)?);
    Some(if least == greatest {
        least
    } else {
        format!("{least} to {greatest}")
    })
}

/// The scenario for which gains are stated.
pub(super) fn setting(evidence: &Evidence, scenario: usize) -> String {
    let outline = &evidence.summary.outline;
    let mut place = drift::place(outline, scenario);
    if evidence.borrowing_methods().is_empty() {
        let name = (outline.scenarios.len() > 1).then_some(&outline.scenarios[scenario].name);
        place = name.map_or(String::new(), |name| format!(", in scenario {name}"));
    } else if drift::gloss(outline, scenario).is_some() {
        place.insert_str(0, ", at the least drift studied,");
    } else if !place.is_empty() {
        place.insert(0, ',');
    }
    match evidence.gauge {
        Gauge::Power => {
            let focus = outline.focus();
            let truth = outline.scenarios[scenario].truth[focus];
            // Quadrature leaves a trace where the truth is no effect, as under non-inferiority.
            let is_rounding = outline.outcome.is_survival() && truth.abs() < 1e-9;
            let places = if is_rounding {
                0
            } else {
                decimals(truth.abs(), 3)
            };
            let (estimand, truth) = (outline.estimands[focus], fixed(truth, places));
            format!("Power is for a true {estimand} of {truth}{place}.")
        }
        Gauge::Mse => format!("MSE is for {}{place}.", headline(outline)),
    }
}

/// What one method borrows, as the end of its clause.
fn borrowed(evidence: &Evidence, pair: Pair) -> String {
    let borrowed = effective::of(evidence.summary, pair);
    let (patients, claims) = (borrowed.patients().value, evidence.gain_claims());
    let number = fixed(patients, usize::from(patients.abs() < 10.0));
    let (least, greatest) = borrowed.interval(claims);
    if patients.is_nan() {
        String::new()
    } else if least == f64::INFINITY {
        ", and borrows more precision than any number of controls would give".into()
    } else if greatest == f64::INFINITY && least > 0.0 {
        let least = fixed(least.floor(), 0);
        format!(", and borrows at least {least} effective historical patients")
    } else if least > 0.0 {
        format!(", and borrows {number} effective historical patients")
    } else if borrowed.is_conflict(claims) {
        format!(", and its {number} effective historical patients mean conflict")
    } else {
        match patients {
            f64::INFINITY => ", and is not shown to borrow any precision".into(),
            _ => format!(
                ", and its {number} effective historical patients are within Monte Carlo error of none"
            ),
        }
    }
}

fn one_method(evidence: &Evidence, pair: Pair) -> String {
    let (outline, gauge) = (&evidence.summary.outline, evidence.gauge);
    let label = pair.label(outline);
    let Some(level) = evidence.level(pair) else {
        return format!("{label} has too few estimates to judge");
    };
    let own = level_text(gauge, level.value);
    let baseline = outline.baseline(pair.method).and_then(|method| {
        let level = evidence.level(Pair { method, ..pair })?.value;
        Some((&outline.methods[method].label, level_text(gauge, level)))
    });
    let change = evidence.change(pair, evidence.gain_claims());
    let claim = match (gauge, baseline.zip(change).zip(evidence.gain(pair))) {
        (Gauge::Power, None) => format!("has a power of {own}"),
        (Gauge::Mse, None) => format!("has an MSE of {own}"),
        (Gauge::Power, Some((((other, theirs), change), _))) => match change {
            Change::Better => format!("raises power to {own} from {other}'s {theirs}"),
            Change::Worse => format!("lowers power to {own} from {other}'s {theirs}"),
            Change::Unclear => {
                format!("has a power of {own}, within Monte Carlo error of {other}'s {theirs}")
            }
        },
        (Gauge::Mse, Some((((other, _), change), ratio))) => {
            let ratio = gain_text(gauge, ratio.value);
            match change {
                Change::Better => format!("cuts the MSE to {ratio} times {other}'s"),
                Change::Worse => format!("raises the MSE to {ratio} times {other}'s"),
                Change::Unclear => {
                    format!("has an MSE within Monte Carlo error of {other}'s (ratio {ratio})")
                }
            }
        }
    };
    format!("{label} {claim}{}", borrowed(evidence, pair))
}

/// The methods of one verdict, with the greatest gains first.
fn group(evidence: &Evidence, pairs: &[Pair], change: Change) -> Option<String> {
    let (outline, gauge) = (&evidence.summary.outline, evidence.gauge);
    let claims = evidence.gain_claims();
    let mut members: Vec<(Pair, f64)> = Vec::new();
    for &pair in pairs {
        if evidence.change(pair, claims) == Some(change) {
            members.extend(evidence.gain(pair).map(|gain| (pair, gain.value)));
        }
    }
    let size = |gain: f64| match gauge {
        Gauge::Power => gain.abs(),
        Gauge::Mse => (gain - 1.0).abs(),
    };
    members.sort_by(|a, b| size(b.1).total_cmp(&size(a.1)));
    let span = span(members.iter().map(|it| it.1).map(f64::abs), |it| {
        gain_text(gauge, it)
    })?;
    let names = some_of(
        members
            .iter()
            .map(|it| it.0.label(outline).into())
            .collect(),
    );
    Some(match (gauge, change) {
        (Gauge::Power, Change::Better) => format!("power rises by {span} points for {names}"),
        (Gauge::Power, Change::Worse) => format!("power falls by {span} points for {names}"),
        (Gauge::Mse, Change::Better) => {
            format!("the MSE falls to {span} times as much for {names}")
        }
        (Gauge::Mse, Change::Worse) => format!("the MSE rises to {span} times as much for {names}"),
        (_, Change::Unclear) => format!("any change is within Monte Carlo error for {names}"),
    })
}

/// What many methods borrow.
fn borrowed_by_many(evidence: &Evidence, pairs: &[Pair]) -> Option<String> {
    let numbers = pairs
        .iter()
        .map(|&pair| effective::of(evidence.summary, pair).patients().value);
    let numbers = numbers.filter(|number| !number.is_nan());
    let text = |number: f64| match number {
        f64::INFINITY => "an unbounded number of".into(),
        _ => fixed(number, 0),
    };
    let span = span(numbers, text)?;
    Some(format!(
        "They are measured to borrow {span} effective historical patients."
    ))
}

fn many_methods(evidence: &Evidence, pairs: &[Pair]) -> Vec<String> {
    let outline = &evidence.summary.outline;
    let (mut labels, mut levels) = (Vec::new(), Vec::new());
    for &pair in pairs {
        let Some(method) = outline.baseline(pair.method) else {
            continue;
        };
        if !labels.contains(&outline.methods[method].label) {
            labels.push(outline.methods[method].label.clone());
            levels.extend(evidence.level(Pair { method, ..pair }).map(|it| it.value));
        }
    }
    let baseline = match &labels[..] {
        [only] => only,
        _ => "each method's counterpart without borrowing",
    };
    let power = span(levels.into_iter(), share).filter(|_| evidence.gauge == Gauge::Power);
    let power = power.map_or(String::new(), |span| format!(" (power {span})"));
    let changes = [Change::Better, Change::Worse, Change::Unclear];
    let groups = changes.map(|change| group(evidence, pairs, change));
    let groups: Vec<String> = groups.into_iter().flatten().collect();
    let comparison = if groups.is_empty() {
        "Too few fits have an estimate to compare the methods.".into()
    } else {
        format!("Against {baseline}{power}, {}.", groups.join("; "))
    };
    let mut sentences = vec![comparison];
    sentences.extend(borrowed_by_many(evidence, pairs));
    sentences
}

/// None for a study of one design.
fn by_design(evidence: &Evidence) -> Option<String> {
    let mut designs = evidence.designs();
    designs.retain(|(_, favourable)| favourable.is_some());
    let count = Some(designs.len()).filter(|&count| count > 1)?;
    let mut opening = "By design".to_owned();
    if count > MOST_NAMED + 1 {
        designs.drain(1..count - 1);
        opening = format!("In the first and last of {count} designs");
    }
    let mut entries = Vec::new();
    for (design, favourable) in designs {
        let scenario = favourable?;
        let methods = evidence.methods().into_iter();
        let levels = methods.filter_map(|method| evidence.level(Pair { scenario, method }));
        let levels = levels.map(|level: Estimated| level.value);
        let span = span(levels, |it| level_text(evidence.gauge, it))?;
        entries.push(format!("{span} with {}", design.name));
    }
    let gauge = match evidence.gauge {
        Gauge::Power => "power",
        Gauge::Mse => "MSE",
    };
    Some(format!(
        "{opening}, the {gauge} measured is {}.",
        joined(&entries)
    ))
}

pub(super) fn sentences(evidence: &Evidence) -> Vec<String> {
    let outline = &evidence.summary.outline;
    let Some(scenario) = evidence.favourable else {
        return vec![match evidence.gauge {
            Gauge::Power => "No scenario that is not null has replicates enough yet.".into(),
            Gauge::Mse => format!(
                "No scenario that is judged has a true {}, so no error can be measured.",
                outline.estimands[0].name()
            ),
        }];
    };
    let methods = evidence.contenders().into_iter();
    let pairs: Vec<Pair> = methods.map(|method| Pair { scenario, method }).collect();
    let mut sentences = if pairs.len() <= MOST_NAMED {
        let clauses = pairs.iter().map(|&pair| one_method(evidence, pair) + ".");
        clauses.collect()
    } else {
        many_methods(evidence, &pairs)
    };
    sentences.push(setting(evidence, scenario));
    sentences.extend(by_design(evidence));
    if outline.decision.is_some() && evidence.gauge == Gauge::Mse {
        sentences.push("Every scenario is null, so power is not measured.".into());
    }
    sentences
}
