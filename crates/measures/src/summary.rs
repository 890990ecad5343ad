//! Summarises a study in one pass, replicate by replicate, so that the result does not depend on how
//! the work was split.

use std::collections::BTreeMap;

use npleap_methods::Status;
use npleap_study::{Comparator, Feature, Outline, Row};
use npleap_survival::{Contrast, KaplanMeier, Records};

use crate::assurance::Assurance;
use crate::borrowed::{Borrowed, Variances};
use crate::moments::Estimated;
use crate::overall::{Means, Overall};
use crate::performance::{Performance, Scored};
use crate::trials::{Extent, TrialFigures};

/// The most intervals that are kept for zip plots, over all scenarios and methods.
const MOST_INTERVALS: usize = 2_000_000;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    pub outline: Outline,
    /// The replicates per scenario of the finished run.
    pub planned: u32,
    /// The pairs of scenario and replicate that are stored.
    pub done: u64,
    /// The curves of the stored historical sets, by name; times in years.
    pub historical: BTreeMap<String, KaplanMeier>,
    /// In their place for other outcomes, the patients themselves.
    #[doc(hidden)]
    pub historical_records: BTreeMap<String, Records>,
    /// Files that were not used, and why.
    pub problems: Vec<String>,
    pub fingerprint: String,
    /// The release that began the run, and its sampler version.
    pub program_version: String,
    pub sampler_version: u32,
    /// The config's path, as it was given.
    pub config: String,
    /// By method, what its borrowing is measured against.
    #[doc(hidden)]
    pub comparators: Vec<Option<Comparator>>,
    /// By scenario; empty where the trials were not drawn again.
    #[doc(hidden)]
    pub trials: Vec<TrialFigures>,
    /// By design, then by method; empty without a design prior.
    #[doc(hidden)]
    pub assurances: Vec<Assurance>,
    /// By scenario, then by method.
    methods: Vec<Vec<MethodSummary>>,
}

/// One method in one scenario.
#[derive(Clone, Debug)]
struct MethodSummary {
    by_estimand: Vec<Performance>,
    overall: Overall,
}

/// The headline estimand's coverage at its worst time. Both are unknown if nothing was measured.
#[derive(Clone, Copy, Debug)]
pub struct LowestCoverage {
    pub coverage: Estimated,
    /// None for a median too.
    pub time: Option<f64>,
}

impl Summary {
    /// A summary of no replicates yet, and without provenance.
    #[doc(hidden)]
    pub fn new(outline: &Outline, planned: u32) -> Self {
        let method = MethodSummary {
            by_estimand: vec![Performance::default(); outline.estimands.len()],
            overall: Overall::default(),
        };
        Self {
            outline: outline.clone(),
            planned,
            done: 0,
            historical: BTreeMap::new(),
            historical_records: BTreeMap::new(),
            problems: Vec::new(),
            fingerprint: String::new(),
            program_version: String::new(),
            sampler_version: 0,
            config: String::new(),
            comparators: (outline.methods.iter())
                .map(|method| method.comparator.map(Comparator::Listed))
                .collect(),
            trials: Vec::new(),
            assurances: Vec::new(),
            methods: vec![vec![method; outline.methods.len()]; outline.scenarios.len()],
        }
    }

    pub fn total(&self) -> u64 {
        u64::from(self.planned) * self.outline.scenarios.len() as u64
    }

    pub fn is_partial(&self) -> bool {
        self.done < self.total()
    }

    pub fn performance(&self, scenario: usize, method: usize, estimand: usize) -> &Performance {
        &self.methods[scenario][method].by_estimand[estimand]
    }

    pub fn overall(&self, scenario: usize, method: usize) -> &Overall {
        &self.methods[scenario][method].overall
    }

    /// Of times that tie, the first is given.
    #[doc(hidden)]
    pub fn lowest_coverage(&self, scenario: usize, method: usize) -> LowestCoverage {
        let mut lowest = LowestCoverage {
            coverage: Estimated::UNKNOWN,
            time: None,
        };
        for estimand in self.outline.headline() {
            let coverage = self.performance(scenario, method, estimand).coverage();
            if coverage.value.is_nan() {
                continue;
            }
            if lowest.coverage.value.is_nan() || coverage.value < lowest.coverage.value {
                let time = self.outline.estimands[estimand].time;
                lowest = LowestCoverage { coverage, time };
            }
        }
        lowest
    }

    /// Adds one replicate of a scenario: each method's fit, with a row per estimand.
    #[doc(hidden)]
    pub fn add(&mut self, scenario: usize, fits: &[&[Row]]) {
        let scores: Vec<Vec<Option<Scored>>> =
            fits.iter().map(|fit| self.score(scenario, fit)).collect();
        self.add_by_estimand(scenario, fits, &scores);
        self.add_overall(scenario, fits, &scores);
        self.done += 1;
    }

    /// Each row against the truth; none for a row without a usable value.
    fn score(&self, scenario: usize, fit: &[Row]) -> Vec<Option<Scored>> {
        let outline = &self.outline;
        let truths = &outline.scenarios[scenario].truth;
        let mut scores = Vec::with_capacity(fit.len());
        for ((row, estimand), &truth) in fit.iter().zip(&outline.estimands).zip(truths) {
            scores.push(Scored::of_row(
                row,
                truth,
                estimand.null_value(),
                outline.level,
            ));
        }
        scores
    }

    fn add_by_estimand(
        &mut self,
        scenario: usize,
        fits: &[&[Row]],
        scores: &[Vec<Option<Scored>>],
    ) {
        let outline = &self.outline;
        for (method, summary) in self.methods[scenario].iter_mut().enumerate() {
            for (estimand, performance) in summary.by_estimand.iter_mut().enumerate() {
                let row = &fits[method][estimand];
                if let Some(rule) = outline.decision.filter(|rule| rule.estimand == estimand) {
                    performance.add_decision(rule.is_met(&outline.estimands[estimand], row));
                }
                let Some(score) = scores[method][estimand] else {
                    performance.failed += 1;
                    continue;
                };
                match row.status {
                    Status::Ok => {}
                    Status::Imprecise => performance.imprecise += 1,
                    _ => performance.flagged += 1,
                }
                performance.add(score, scores[outline.reference][estimand]);
            }
        }
    }

    fn add_overall(&mut self, scenario: usize, fits: &[&[Row]], scores: &[Vec<Option<Scored>>]) {
        let outline = &self.outline;
        let focus = outline.focus();
        let truth = outline.scenarios[scenario].truth[focus];
        let room = MOST_INTERVALS / (outline.scenarios.len() * outline.methods.len());
        let means: Vec<Option<Means>> = scores
            .iter()
            .map(|fit| Means::of(&fit[outline.headline()]))
            .collect();
        for (method, summary) in self.methods[scenario].iter_mut().enumerate() {
            let overall = &mut summary.overall;
            let row = &fits[method][focus];
            if let Some(own) = means[method] {
                overall.add_means(own, &means, outline.reference);
            }
            if let Some(baseline) = outline.baseline(method) {
                if let (Some(own), Some(other)) = (means[method], means[baseline]) {
                    (overall.paired).add_squared_errors(own.squared_error, other.squared_error);
                }
                if let Some(rule) = outline.decision {
                    let is_met =
                        |it: usize| rule.is_met(&outline.estimands[focus], &fits[it][focus]);
                    overall
                        .paired
                        .add_successes(is_met(method), is_met(baseline));
                }
            }
            let comparator = outline.methods[method].comparator;
            overall.add_fit(
                fits[method],
                row,
                comparator.map(|plain| &fits[plain][focus]),
            );
            if let (Some(score), Some(lower)) = (scores[method][focus], row.lower)
                && truth.is_finite()
                && overall.intervals.len() < room
            {
                let standardised_error = score.error.abs() / score.se;
                let interval = [
                    standardised_error,
                    lower - truth,
                    lower + score.width - truth,
                ];
                overall.intervals.push(interval.map(|value| value as f32));
            }
        }
    }
}

/// How much was borrowed, and what the trials look like.
impl Summary {
    /// Goes with [`Self::add`]. `unlisted` gives the same trial's fit by an unlisted comparator, if it is
    /// stored.
    #[doc(hidden)]
    pub fn add_borrowed<'a>(
        &mut self,
        scenario: usize,
        fits: &[&[Row]],
        unlisted: impl Fn(usize) -> Option<&'a [Variances]>,
    ) {
        let outline = &self.outline;
        let of = |method: usize| Variances::of_fit(fits[method], &outline.estimands, outline.level);
        for (method, summary) in self.methods[scenario].iter_mut().enumerate() {
            let without = match self.comparators[method] {
                Some(Comparator::Listed(other) | Comparator::StandIn(other)) => Some(of(other)),
                Some(Comparator::Unlisted { index, .. }) => unlisted(index).map(Vec::from),
                None => None,
            };
            let Some(without) = without else { continue };
            let ratios = &mut summary.overall.variance_ratios;
            ratios.resize(without.len(), Default::default());
            for ((ratios, without), with) in ratios.iter_mut().zip(without).zip(of(method)) {
                ratios.add(without, with);
            }
            summary.overall.compared += 1;
        }
    }

    #[doc(hidden)]
    pub fn borrowed_for(&self, scenario: usize, method: usize, estimand: usize) -> Borrowed {
        let about = &self.outline.scenarios[scenario];
        let patients = about.details.patients.map_or(f64::NAN, f64::from);
        let ratios = self.overall(scenario, method).variance_ratios.get(estimand);
        let ratios = ratios.copied().unwrap_or_default();
        ratios.borrowed(about.controls, patients - about.controls)
    }

    /// The estimand that the number borrowed is given for: the focus one, unless that is of the treated arm
    /// alone. None if all are.
    #[doc(hidden)]
    pub fn borrowing_estimand(&self) -> Option<usize> {
        let estimands = &self.outline.estimands;
        let mut candidates = [self.outline.focus()].into_iter().chain(0..estimands.len());
        candidates.find(|&index| estimands[index].contrast != Contrast::Treated)
    }

    /// For [`Self::borrowing_estimand`].
    #[doc(hidden)]
    pub fn borrowed(&self, scenario: usize, method: usize) -> Borrowed {
        self.borrowed_for(scenario, method, self.borrowing_estimand().unwrap_or(0))
    }

    /// Those of a scenario's trials, and the historical controls that are seen if any method borrows.
    /// Empty where the trials were not drawn again.
    #[doc(hidden)]
    pub fn features(&self, scenario: usize) -> Vec<(Feature, Extent)> {
        let Some(trials) = self.trials.get(scenario) else {
            return Vec::new();
        };
        let outline = &self.outline;
        let first_to_borrow = outline.methods.iter().position(|method| method.borrows);
        let method = outline.first_to_see_matched().or(first_to_borrow);
        let matched = method.map(|method| self.overall(scenario, method).matched);
        let mut features = trials.features.clone();
        features.extend(matched.map(|extent| (Feature::MatchedControls, extent)));
        features
    }
}
