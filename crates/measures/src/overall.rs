//! One method in one scenario, over the headline estimands together.
//!
//! Each replicate is averaged over the estimands first, so that errors allow for their correlation.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use npleap_methods::Status;
use npleap_study::Row;

use crate::borrowed::VarianceRatios;
use crate::by_study::StudyMeans;
use crate::moments::{Estimated, Moments, Ratio};
use crate::paired::Paired;
use crate::performance::Scored;
use crate::trials::Extent;

/// One replicate's means over the headline estimands.
#[derive(Clone, Copy, Default)]
pub(crate) struct Means {
    error: f64,
    pub squared_error: f64,
    coverage: f64,
    interval_score: f64,
}

impl Means {
    /// None unless every row is usable and has a true value.
    pub fn of(scores: &[Option<Scored>]) -> Option<Self> {
        let mut sums = Self::default();
        for score in scores {
            let score = score.as_ref()?;
            sums.error += score.error;
            sums.squared_error += score.error * score.error;
            sums.coverage += f64::from(score.covered?);
            sums.interval_score += score.score;
        }
        let count = scores.len() as f64;
        Some(Self {
            error: sums.error / count,
            squared_error: sums.squared_error / count,
            coverage: sums.coverage / count,
            interval_score: sums.interval_score / count,
        })
    }
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Overall {
    /// The number of fits with each status other than `ok`, by status and reason.
    pub flags: BTreeMap<(String, String), u32>,
    /// For the first replicates, the focus estimand's |error| / SE and its interval's ends less the truth.
    pub intervals: Vec<[f32; 3]>,
    errors: Moments,
    squared_errors: Moments,
    coverages: Moments,
    interval_scores: Moments,
    against_reference: Ratio,
    /// Per other method, the interval score less that method's.
    score_gaps: Vec<Moments>,
    borrowing: Moments,
    clusters: Moments,
    pub(crate) matched: Extent,
    matched_exchangeable: Moments,
    effective_patients: Moments,
    studies: BTreeMap<Arc<str>, StudyMeans>,
    /// The control arm's variance without borrowing, over that with it.
    control_variances: Ratio,
    /// By estimand, against the method's comparator; empty without one.
    pub(crate) variance_ratios: Vec<VarianceRatios>,
    /// The replicates in which the comparator's fit was there, whether it has a variance or not.
    #[doc(hidden)]
    pub compared: u32,
    /// Against [`npleap_study::Outline::baseline`].
    #[doc(hidden)]
    pub paired: Paired,
}

/// The text with an ellipsis for each number that stands by itself.
fn without_figures(text: &str) -> String {
    let mut words = Vec::new();
    for word in text.split(' ') {
        let bare = word.trim_end_matches([',', ';']);
        let is_figure = bare.parse::<f64>().is_ok_and(f64::is_finite);
        words.push(if is_figure {
            word.replace(bare, "…")
        } else {
            word.into()
        });
    }
    words.join(" ")
}

impl Overall {
    /// `all` holds every method's means in the same replicate.
    pub(crate) fn add_means(&mut self, own: Means, all: &[Option<Means>], reference: usize) {
        self.errors.add(own.error);
        self.squared_errors.add(own.squared_error);
        self.coverages.add(own.coverage);
        self.interval_scores.add(own.interval_score);
        self.score_gaps.resize(all.len(), Moments::default());
        for (gap, other) in self.score_gaps.iter_mut().zip(all) {
            gap.add(other.map(|other| own.interval_score - other.interval_score));
        }
        if let Some(reference) = all[reference] {
            self.against_reference
                .add(own.squared_error, reference.squared_error);
        }
    }

    /// `focus` is one of the fit's rows, and `plain` the same row of the method that does not borrow.
    pub(crate) fn add_fit(&mut self, rows: &[Row], focus: &Row, plain: Option<&Row>) {
        self.borrowing.add(focus.borrowing);
        self.clusters.add(focus.clusters);
        self.matched.add(focus.matched);
        self.matched_exchangeable.add(focus.matched_exchangeable);
        self.effective_patients.add(focus.effective_patients);
        for study in focus.studies.as_deref().unwrap_or_default() {
            self.studies
                .entry(study.name.clone())
                .or_default()
                .add(study);
        }
        if let (Some(without), Some(with)) =
            (plain.and_then(|row| row.control_se), focus.control_se)
        {
            self.control_variances.add(without * without, with * with);
        }
        // A fit counts once for each flag, however many of its rows have it.
        let mut flags = BTreeSet::new();
        for row in rows {
            let reason: Option<Cow<str>> = match row.status {
                // These rows' own reasons hold figures, which would make each fit a group of its own.
                Status::Imprecise => {
                    Some("the cap on sweeps came before the precision target".into())
                }
                Status::Sparse => row.reason.as_deref().map(|it| without_figures(it).into()),
                _ => row.reason.as_deref().map(Into::into),
            };
            flags.extend(reason.map(|reason| (row.status.name(), reason)));
        }
        for (status, reason) in flags {
            *self
                .flags
                .entry((status.into(), reason.into()))
                .or_default() += 1;
        }
    }

    pub fn bias(&self) -> Estimated {
        self.errors.mean()
    }

    pub fn mse(&self) -> Estimated {
        self.squared_errors.mean()
    }

    pub fn coverage(&self) -> Estimated {
        self.coverages.mean()
    }

    pub fn interval_score(&self) -> Estimated {
        self.interval_scores.mean()
    }

    pub fn mse_ratio(&self) -> Estimated {
        self.against_reference.ratio()
    }

    /// The interval score less another method's, paired by replicate.
    pub fn score_gap(&self, other: usize) -> Estimated {
        self.score_gaps
            .get(other)
            .copied()
            .unwrap_or_default()
            .mean()
    }

    /// The mean of the posterior mean of γ, a₀ or the informative weight.
    pub fn borrowing(&self) -> Estimated {
        self.borrowing.mean()
    }

    pub fn clusters(&self) -> Estimated {
        self.clusters.mean()
    }

    pub fn matched(&self) -> Estimated {
        self.matched.mean()
    }

    pub fn matched_exchangeable(&self) -> Estimated {
        self.matched_exchangeable.mean()
    }

    /// For a method that weighs the historical controls, the number of them that the weights are worth.
    #[doc(hidden)]
    pub fn effective_patients(&self) -> Estimated {
        self.effective_patients.mean()
    }

    /// Its figures are unknown where the method saw no historical study of this name.
    #[doc(hidden)]
    pub fn study(&self, name: &str) -> StudyMeans {
        self.studies.get(name).copied().unwrap_or_default()
    }

    /// The current controls that would cut the control arm's variance as much as borrowing does.
    pub fn controls_gained(&self, controls: f64) -> Estimated {
        let ratio = self.control_variances.ratio();
        Estimated {
            value: controls * (ratio.value - 1.0),
            mcse: controls * ratio.mcse,
        }
    }
}
