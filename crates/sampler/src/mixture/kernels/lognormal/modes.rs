//! The posterior of parametric LEAP with the labels summed out, and its modes.
//!
//! Modes differ in which historical patients the second kernel takes. EM (Dempster, Laird and Rubin, 1977)
//! from several starts finds them. They only shape a proposal, so they need not be exact.

use std::ops::Range;

use npleap_survival::math::{exp, ln, logistic, normal_hazard};

use super::likelihood::{LogNormal, Observation};
use super::point::Coordinate::{
    self, ControlMean, LnInverseSd, LogitGamma, OtherLnInverseSd, OtherMean, TreatedMean,
};
use super::point::{Mode, Point};
use super::prior::AtomPrior;
use super::times::LogTimes;
use crate::arm::{CONTROL, TREATED};
use crate::mixture::blocks::{Block, PatientBlocks};
use crate::mixture::class::ByClass;
use crate::mixture::kernels::search::{EM_STEPS, STARTS, heaviest_distinct};
use crate::mixture::share::{SharePrior, ln_add};

pub(super) struct LeapModes {
    pub posterior: LeapPosterior,
    /// Each has at least two modes.
    pub sets: Vec<ModeSet>,
}

/// Modes that differ in the exchangeable kernel and in some of the studies.
pub(super) struct ModeSet {
    pub studies: Range<usize>,
    pub moving: Vec<Coordinate>,
    /// Heaviest first.
    pub modes: Vec<Mode>,
}

impl LeapModes {
    /// None where there is only one mode.
    pub fn find(posterior: LeapPosterior) -> Option<Self> {
        // The modes of several studies combine in too many ways to list. So one set moves all studies, and
        // one for each moves it alone, with the others as in the heaviest mode.
        let count = posterior.studies.len();
        let mut sets = vec![posterior.modes(0..count, &Point::origin(count))];
        if count > 1 {
            let heaviest = sets[0].modes.first()?.centre.clone();
            sets.extend((0..count).map(|study| posterior.modes(study..study + 1, &heaviest)));
        }
        sets.retain(|set| set.modes.len() > 1);
        (!sets.is_empty()).then_some(Self { posterior, sets })
    }
}

fn kernel(mean: f64, ln_inverse_sd: f64) -> LogNormal {
    LogNormal {
        mean,
        inverse_sd: exp(ln_inverse_sd),
        ln_inverse_sd,
    }
}

fn kernels_by_arm(point: &Point) -> [LogNormal; 2] {
    [ControlMean, TreatedMean].map(|mean| kernel(point[mean], point[LnInverseSd]))
}

/// What one study's likelihood needs of a point.
struct StudyKernels {
    kernel: ByClass<LogNormal>,
    ln_share: ByClass<f64>,
}

impl StudyKernels {
    fn at(point: &Point, study: usize, share: &SharePrior) -> Self {
        let gamma = share
            .fixed
            .map_or(logistic(point[LogitGamma(study)]), f64::from);
        Self {
            kernel: ByClass {
                exchangeable: kernel(point[ControlMean], point[LnInverseSd]),
                nonexchangeable: kernel(point[OtherMean(study)], point[OtherLnInverseSd(study)]),
            },
            ln_share: ByClass {
                exchangeable: ln(gamma),
                nonexchangeable: ln(1.0 - gamma),
            },
        }
    }

    /// The log of a patient's joint density with each class.
    fn ln_joint(&self, patient: Observation) -> ByClass<f64> {
        let Self { kernel, ln_share } = self;
        ByClass {
            exchangeable: ln_share.exchangeable + patient.ln_kernel(kernel.exchangeable),
            nonexchangeable: ln_share.nonexchangeable + patient.ln_kernel(kernel.nonexchangeable),
        }
    }
}

/// The E step's expected count, sum and sum of squares of log times.
#[derive(Clone, Copy, Default)]
struct ExpectedSums {
    count: f64,
    sum: f64,
    squares: f64,
}

impl ExpectedSums {
    fn add(&mut self, patient: Observation, weight: f64, kernel: LogNormal) {
        let (
            y,
            LogNormal {
                mean, inverse_sd, ..
            },
        ) = (patient.log_time, kernel);
        let (first_moment, second_moment) = if patient.censored {
            // The moments of a normal above y.
            let excess = normal_hazard((y - mean) * inverse_sd) / inverse_sd;
            let variance = 1.0 / (inverse_sd * inverse_sd);
            (mean + excess, mean * mean + variance + excess * (y + mean))
        } else {
            (y, y * y)
        };
        self.count += weight;
        self.sum += weight * first_moment;
        self.squares += weight * second_moment;
    }
}

/// The M step for one kernel: its means given the last precision, and then its precision.
struct KernelStep {
    last_precision: f64,
    prior_information: f64,
    shape: f64,
    rate: f64,
}

impl KernelStep {
    fn new(prior: &AtomPrior, last: LogNormal) -> Self {
        Self {
            last_precision: last.inverse_sd * last.inverse_sd,
            prior_information: f64::from(prior.control_sd * prior.control_sd).recip(),
            shape: prior.precision.shape.into(),
            rate: prior.precision.rate.into(),
        }
    }

    /// One group's mean and its SD. The group's residuals go into the precision.
    fn mean(&mut self, sums: ExpectedSums, prior_mean: f32) -> (f64, f64) {
        let information = self.last_precision * sums.count + self.prior_information;
        let score = self.last_precision * sums.sum + self.prior_information * f64::from(prior_mean);
        let mean = score / information;
        let residual_squares = sums.squares + mean * (sums.count * mean - 2.0 * sums.sum);
        self.shape += 0.5 * sums.count;
        self.rate += 0.5 * residual_squares.max(0.0);
        (mean, information.sqrt().recip())
    }

    /// log(1/σ) and its SD.
    fn ln_inverse_sd(&self) -> (f64, f64) {
        (0.5 * ln(self.shape / self.rate), 0.5 / self.shape.sqrt())
    }
}

pub(super) struct LeapPosterior {
    /// Of the exchangeable kernel.
    prior: AtomPrior,
    current: Vec<Observation>,
    studies: Vec<LeapStudy>,
}

struct LeapStudy {
    /// Of the other kernel.
    prior: AtomPrior,
    share: SharePrior,
    /// In rising order of time.
    controls: Vec<Observation>,
}

fn observations(times: &LogTimes, blocks: &[Block]) -> Vec<Observation> {
    let mut found = Vec::new();
    for block in blocks {
        for slot in block.slots() {
            found.push(Observation::new(times, block, slot));
        }
    }
    found
}

impl LeapPosterior {
    /// `study_priors` are those of each study's other kernel and γ.
    pub fn new(
        patients: &PatientBlocks,
        times: &LogTimes,
        prior: AtomPrior,
        study_priors: impl Iterator<Item = (AtomPrior, SharePrior)>,
    ) -> Self {
        let mut studies = Vec::new();
        for (layout, (prior, share)) in patients.studies.iter().zip(study_priors) {
            let mut controls = observations(times, &layout.blocks);
            controls.sort_by(|a, b| a.log_time.total_cmp(&b.log_time));
            studies.push(LeapStudy {
                prior,
                share,
                controls,
            });
        }
        Self {
            prior,
            current: observations(times, &patients.current.blocks),
            studies,
        }
    }

    pub fn gamma_moves(&self) -> bool {
        self.studies[0].share.fixed.is_none()
    }

    /// Up to a constant, given the parameters of all studies but the `moving` ones. Those that are given may
    /// have γ = 1.
    fn ln_density(&self, point: &Point, moving: &Range<usize>) -> f64 {
        let by_arm = kernels_by_arm(point);
        let mut current = 0.0;
        for patient in &self.current {
            current += patient.ln_kernel(by_arm[patient.arm]);
        }
        let mut historical = 0.0;
        for (index, study) in self.studies.iter().enumerate() {
            let kernels = StudyKernels::at(point, index, &study.share);
            for &patient in &study.controls {
                let joint = kernels.ln_joint(patient);
                historical += ln_add(joint.exchangeable, joint.nonexchangeable);
            }
        }
        current + historical + self.ln_prior(point, moving)
    }

    /// Of the exchangeable kernel and the `moving` studies' parameters, up to a constant.
    pub fn ln_prior(&self, point: &Point, moving: &Range<usize>) -> f64 {
        let (control, treated) = (point[ControlMean], Some(point[TreatedMean]));
        let mut kernel_priors = self.prior.ln_density(control, treated, point[LnInverseSd]);
        let mut share_priors = 0.0;
        for index in moving.clone() {
            let LeapStudy { prior, share, .. } = &self.studies[index];
            kernel_priors += prior.ln_density(
                point[OtherMean(index)],
                None,
                point[OtherLnInverseSd(index)],
            );
            share_priors += share.ln_logit_density(point[LogitGamma(index)]);
        }
        kernel_priors + share_priors
    }

    /// The distinct modes that matter in these studies, with the others as at the point `given`.
    fn modes(&self, studies: Range<usize>, given: &Point) -> ModeSet {
        let moving = Coordinate::with_studies(&studies, self.gamma_moves());
        let mut given_controls = ExpectedSums::default();
        for index in (0..self.studies.len()).filter(|index| !studies.contains(index)) {
            self.expect_classes(index, given, None, &mut given_controls);
        }

        let mut candidates = Vec::new();
        for start in STARTS {
            let mut mode = Mode {
                centre: given.clone(),
                scale: Point::origin(self.studies.len()),
            };
            moving.iter().for_each(|&at| mode.centre[at] = 0.0);
            self.em_step(&mut mode, &studies, given_controls, Some(&start));
            for _ in 1..EM_STEPS {
                self.em_step(&mut mode, &studies, given_controls, None);
            }
            // Laplace's approximation: the height times the widths.
            let ln_volume: f64 = moving.iter().map(|&at| ln(mode.scale[at])).sum();
            let ln_mass = self.ln_density(&mode.centre, &studies) + ln_volume;
            candidates.push((ln_mass, mode));
        }
        let modes = heaviest_distinct(candidates, |a, b| a.differs_from(b, &moving));
        ModeSet {
            studies,
            moving,
            modes,
        }
    }

    /// The E step for one study: adds its exchangeable patients to `controls`, and returns the others' sums.
    /// With a `start`, the patients of those ranks are taken as the others.
    fn expect_classes(
        &self,
        index: usize,
        point: &Point,
        start: Option<&Range<f64>>,
        controls: &mut ExpectedSums,
    ) -> ExpectedSums {
        let study = &self.studies[index];
        let kernels = StudyKernels::at(point, index, &study.share);
        let mut others = ExpectedSums::default();
        for (rank, &patient) in study.controls.iter().enumerate() {
            let nonexchangeable = match start {
                Some(ranks) => {
                    f64::from(ranks.contains(&(rank as f64 / study.controls.len() as f64)))
                }
                None => {
                    let joint = kernels.ln_joint(patient);
                    logistic(joint.nonexchangeable - joint.exchangeable)
                }
            };
            controls.add(patient, 1.0 - nonexchangeable, kernels.kernel.exchangeable);
            others.add(patient, nonexchangeable, kernels.kernel.nonexchangeable);
        }
        others
    }

    /// Improves the exchangeable kernel and these studies. `given_controls` are the exchangeable patients of
    /// all other studies.
    fn em_step(
        &self,
        mode: &mut Mode,
        studies: &Range<usize>,
        given_controls: ExpectedSums,
        start: Option<&Range<f64>>,
    ) {
        let last = mode.centre.clone();
        let last_by_arm = kernels_by_arm(&last);
        let mut by_arm = [ExpectedSums::default(); 2];
        by_arm[CONTROL] = given_controls;
        for &patient in &self.current {
            by_arm[patient.arm].add(patient, 1.0, last_by_arm[patient.arm]);
        }

        for index in studies.clone() {
            let controls_before = by_arm[CONTROL].count;
            let others = self.expect_classes(index, &last, start, &mut by_arm[CONTROL]);
            let LeapStudy { prior, share, .. } = &self.studies[index];
            let last_other = kernel(last[OtherMean(index)], last[OtherLnInverseSd(index)]);
            let mut step = KernelStep::new(prior, last_other);
            mode.set(OtherMean(index), step.mean(others, prior.control_mean));
            mode.set(OtherLnInverseSd(index), step.ln_inverse_sd());
            if share.fixed.is_none() {
                // As if γ had a uniform prior.
                let a = 1.0 + by_arm[CONTROL].count - controls_before;
                let b = 1.0 + others.count;
                mode.set(LogitGamma(index), (ln(a / b), (1.0 / a + 1.0 / b).sqrt()));
            }
        }

        let prior = &self.prior;
        let mut step = KernelStep::new(prior, last_by_arm[CONTROL]);
        mode.set(ControlMean, step.mean(by_arm[CONTROL], prior.control_mean));
        mode.set(TreatedMean, step.mean(by_arm[TREATED], prior.treated_mean));
        mode.set(LnInverseSd, step.ln_inverse_sd());
    }
}
