//! Which differences are beyond Monte Carlo error, and where each method does worst.
//!
//! Each kind of claim is tested over all methods, scenarios and times together, by Bonferroni's rule. So
//! picking the worst of many makes a false claim no more likely.

use npleap_measures::{Estimated, Rate, Summary};
use npleap_study::Design;

use crate::study::findings::LEAST_REPLICATES;
use crate::study::pairs::{Pair, lineup};
use crate::study::{drift, effective};

/// Of equally favourable scenarios, the one with about this power is the likeliest to be planned for.
const USUAL_POWER: f64 = 0.8;

/// A ratio of MSEs that is this near to 1 would be shown as 1.00.
const NEGLIGIBLE_RATIO: f64 = 0.005;

/// What gains are measured in.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Gauge {
    Power,
    /// For a study without a decision, or with null scenarios alone.
    Mse,
}

/// A method against its baseline.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Change {
    Better,
    Worse,
    Unclear,
}

/// Where one method does worst by some measure.
#[derive(Clone, Copy)]
pub(super) struct Worst {
    pub pair: Pair,
    pub value: f64,
    /// Greater for what is worse.
    pub severity: f64,
    /// Whether it is beyond Monte Carlo error.
    pub is_shown: bool,
}

/// The same for a rate.
#[derive(Clone, Copy)]
pub(super) struct WorstRate {
    pub worst: Worst,
    pub rate: Rate,
    /// The replicates that it rests on.
    pub replicates: u32,
    pub time: Option<f64>,
}

pub(super) struct Evidence<'a> {
    pub summary: &'a Summary,
    /// The scenarios that have replicates enough to judge by.
    pub judged: Vec<usize>,
    pub gauge: Gauge,
    /// Those of them in which the gauge has a meaning.
    gauged: Vec<usize>,
    /// The one of those whose historical controls are most like the current ones. Gains are stated for
    /// it, and as the truth chooses it, they are not the best of many.
    pub favourable: Option<usize>,
    /// The scenarios for which gains are stated, or among which the results chose.
    choices: usize,
}

/// The stored replicates of a scenario.
pub(super) fn replicates(summary: &Summary, scenario: usize) -> u32 {
    let performance = summary.performance(scenario, 0, 0);
    performance.replicates() + performance.failed
}

fn most_severe<T>(found: impl Iterator<Item = T>, of: impl Fn(&T) -> f64) -> Option<T> {
    // Of equals, the first.
    found.min_by(|a, b| of(b).total_cmp(&of(a)))
}

impl<'a> Evidence<'a> {
    pub fn new(summary: &'a Summary) -> Self {
        let outline = &summary.outline;
        let mut judged: Vec<usize> = (0..outline.scenarios.len()).collect();
        judged.retain(|&scenario| replicates(summary, scenario) >= LEAST_REPLICATES);
        let has_power = outline.decision.is_some() && outline.scenarios.iter().any(|it| !it.null);
        let gauge = if has_power { Gauge::Power } else { Gauge::Mse };
        let mut gauged = judged.clone();
        gauged.retain(|&scenario| {
            let about = &outline.scenarios[scenario];
            let truths = &about.truth[outline.headline()];
            match gauge {
                Gauge::Power => !about.null,
                Gauge::Mse => truths.iter().all(|truth| truth.is_finite()),
            }
        });

        let distance = |&scenario: &usize| drift::distance(outline, scenario);
        let least = gauged.iter().map(distance).fold(f64::INFINITY, f64::min);
        let mut nearest = gauged.clone();
        nearest.retain(|scenario| distance(scenario) <= least + 1e-6);
        if gauge == Gauge::Mse {
            nearest.truncate(1);
        }
        let from_usual = |&scenario: &usize| {
            let reference = summary.performance(scenario, outline.reference, outline.focus());
            (reference.success_rate().value - USUAL_POWER).abs()
        };
        Self {
            summary,
            judged,
            gauge,
            gauged,
            choices: nearest.len().max(outline.designs().len()),
            favourable: most_severe(nearest.into_iter(), |it| -from_usual(it)),
        }
    }

    /// In the report's order.
    pub fn methods(&self) -> Vec<usize> {
        lineup(&self.summary.outline).order().to_vec()
    }

    pub fn borrowing_methods(&self) -> Vec<usize> {
        let mut methods = self.methods();
        methods.retain(|&method| self.summary.outline.methods[method].borrows);
        methods
    }

    /// Those whose gains the sentences state: the ones that borrow, or else all that have a baseline.
    pub fn contenders(&self) -> Vec<usize> {
        let mut methods = self.borrowing_methods();
        if methods.is_empty() {
            methods = self.methods();
            let is_alone = methods.len() == 1;
            methods.retain(|&it| is_alone || self.summary.outline.baseline(it).is_some());
        }
        methods
    }

    /// Each design that has judged scenarios, with just those, and with the one that is like
    /// [`Self::favourable`] in all else.
    pub fn designs(&self) -> Vec<(Design, Option<usize>)> {
        let outline = &self.summary.outline;
        let unknowns = |scenario: usize| {
            let values = outline.axes.iter().zip(&outline.scenarios[scenario].values);
            values.filter(|(axis, _)| !axis.is_design())
        };
        let is_favourable = |scenario: &usize| {
            let is_like = |favourable| unknowns(favourable).eq(unknowns(*scenario));
            self.gauged.contains(scenario) && self.favourable.is_some_and(is_like)
        };
        let mut designs = Vec::new();
        for mut design in outline.designs() {
            design.scenarios.retain(|it| self.judged.contains(it));
            let favourable = design.scenarios.iter().copied().find(is_favourable);
            if !design.scenarios.is_empty() {
                designs.push((design, favourable));
            }
        }
        designs
    }

    /// The power or the MSE; none where too few fits have an estimate for the latter.
    pub fn level(&self, pair: Pair) -> Option<Estimated> {
        let summary = self.summary;
        match self.gauge {
            Gauge::Power => Some(
                pair.performance(summary, summary.outline.focus())
                    .success_rate(),
            ),
            Gauge::Mse => {
                let is_judged = pair
                    .by_time(summary)
                    .all(|it| it.replicates() >= LEAST_REPLICATES);
                Some(pair.overall(summary).mse()).filter(|mse| is_judged && mse.value.is_finite())
            }
        }
    }

    /// The power less the baseline's, or the MSE over it. None without a baseline to compare with.
    pub fn gain(&self, pair: Pair) -> Option<Estimated> {
        let paired = &pair.overall(self.summary).paired;
        let gain = match self.gauge {
            Gauge::Power => paired.success_gap(),
            Gauge::Mse if paired.mse_replicates < LEAST_REPLICATES => return None,
            Gauge::Mse => paired.mse_ratio(),
        };
        gain.value.is_finite().then_some(gain)
    }

    fn compared_methods(&self) -> usize {
        (self.summary.outline.methods.len() - 1).max(1)
    }

    /// The number of comparisons in favourable scenarios.
    pub fn gain_claims(&self) -> usize {
        self.compared_methods() * self.choices
    }

    pub fn change(&self, pair: Pair, claims: usize) -> Option<Change> {
        let (gain, paired) = (self.gain(pair)?.value, &pair.overall(self.summary).paired);
        let (is_better, differs) = match self.gauge {
            Gauge::Power => (gain > 0.0, paired.success_differs(claims)),
            Gauge::Mse => (
                gain < 1.0,
                (gain - 1.0).abs() > NEGLIGIBLE_RATIO && paired.mse_differs(claims),
            ),
        };
        Some(match (differs, is_better) {
            (false, _) => Change::Unclear,
            (true, true) => Change::Better,
            (true, false) => Change::Worse,
        })
    }

    /// Where a method falls furthest behind its baseline, of the scenarios in which that is shown.
    pub fn worst_loss(&self, method: usize) -> Option<Worst> {
        let claims = self.compared_methods() * self.gauged.len();
        let losses = self.gauged.iter().filter_map(|&scenario| {
            let pair = Pair { scenario, method };
            let value = self.gain(pair)?.value;
            let severity = match self.gauge {
                Gauge::Power => -value,
                Gauge::Mse => value - 1.0,
            };
            (severity > 0.0 && self.change(pair, claims)? == Change::Worse).then_some(Worst {
                pair,
                value,
                severity,
                is_shown: true,
            })
        });
        most_severe(losses, |worst| worst.severity)
    }

    /// The most negative number borrowed, of those that are shown to be negative.
    pub fn worst_conflict(&self, method: usize) -> Option<Worst> {
        let claims = self.borrowing_methods().len() * self.judged.len();
        let conflicts = self.judged.iter().filter_map(|&scenario| {
            let pair = Pair { scenario, method };
            let borrowed = effective::of(self.summary, pair);
            let value = borrowed.patients().value;
            let is_shown = borrowed.replicates >= LEAST_REPLICATES && borrowed.is_conflict(claims);
            is_shown.then_some(Worst {
                pair,
                value,
                severity: -value,
                is_shown,
            })
        });
        most_severe(conflicts, |worst| worst.severity)
    }

    /// The type I error that the threshold aims at; none without a decision.
    pub fn nominal_error(&self) -> Option<f64> {
        Some(1.0 - self.summary.outline.decision?.threshold)
    }

    pub fn error_claims(&self) -> usize {
        let outline = &self.summary.outline;
        outline.methods.len() * outline.scenarios.iter().filter(|it| it.null).count()
    }

    pub fn coverage_claims(&self) -> usize {
        let outline = &self.summary.outline;
        outline.methods.len() * outline.scenarios.len() * outline.headline().len()
    }

    /// A method's greatest type I error in these scenarios; none if none is null.
    pub fn greatest_error(&self, method: usize, scenarios: &[usize]) -> Option<WorstRate> {
        let (summary, nominal) = (self.summary, self.nominal_error()?);
        let mut rates = Vec::new();
        for &scenario in scenarios {
            let performance = summary.performance(scenario, method, summary.outline.focus());
            if summary.outline.scenarios[scenario].null {
                let (pair, rate) = (Pair { scenario, method }, performance.successes());
                let severity = rate.estimated().value - nominal;
                let replicates = replicates(summary, scenario);
                rates.push(WorstRate::new(pair, rate, severity, replicates, None));
            }
        }
        let claims = self.error_claims();
        worst_rate(&rates, |rate| {
            rate.simultaneous_interval(claims).0 > nominal
        })
    }

    /// A method's lowest coverage in these scenarios, over the headline estimand's times.
    pub fn lowest_coverage(&self, method: usize, scenarios: &[usize]) -> Option<WorstRate> {
        let outline = &self.summary.outline;
        let mut rates = Vec::new();
        for &scenario in scenarios {
            let pair = Pair { scenario, method };
            for (estimand, performance) in outline.estimands.iter().zip(pair.by_time(self.summary))
            {
                let (rate, replicates) = (performance.covered(), performance.replicates());
                let severity = outline.level - rate.estimated().value;
                let time = estimand.time.filter(|_| outline.headline().len() > 1);
                if replicates >= LEAST_REPLICATES && severity.is_finite() {
                    rates.push(WorstRate::new(pair, rate, severity, replicates, time));
                }
            }
        }
        let claims = self.coverage_claims();
        worst_rate(&rates, |rate| {
            rate.simultaneous_interval(claims).1 < outline.level
        })
    }
}

impl WorstRate {
    fn new(pair: Pair, rate: Rate, severity: f64, replicates: u32, time: Option<f64>) -> Self {
        let worst = Worst {
            pair,
            value: rate.estimated().value,
            severity,
            is_shown: false,
        };
        Self {
            worst,
            rate,
            replicates,
            time,
        }
    }
}

/// The worst as measured. Where that rests on too few replicates to be shown and another is shown, the latter.
fn worst_rate(rates: &[WorstRate], is_shown: impl Fn(Rate) -> bool) -> Option<WorstRate> {
    let in_errors = |it: &WorstRate| it.worst.severity * f64::from(it.replicates).sqrt();
    let measured = most_severe(rates.iter().copied(), |it| it.worst.severity)?;
    let clearest = most_severe(rates.iter().copied(), in_errors)?;
    let shown = [measured, clearest]
        .into_iter()
        .find(|it| is_shown(it.rate));
    let mut found = shown.unwrap_or(measured);
    found.worst.is_shown = shown.is_some();
    Some(found)
}
