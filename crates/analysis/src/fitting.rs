//! Fits each model that an analysis needs, once, in parallel.

use npleap_methods::{Fit, FitFailure, Method, Model, Parameter, Request, attempt};
use npleap_survival::{Estimand, Outcome, Stream};
use npleap_tables::Studies;
use npleap_workers::{Interruption, Task};
use rayon::prelude::*;

use crate::conflict::Conflict;
use crate::request::AnalysisRequest;
use crate::rule::Rule;
use crate::tipping::Tipping;
use crate::view::{Controls, View, sparse_in_stack};

/// The effective sample size of a fit with shifted historical outcomes, and its most sweeps. It puts the tipping
/// point within about a fifth of a standard error.
const CONFLICT_ESS: u32 = 1000;
const CONFLICT_SWEEPS: u32 = 50_000;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    pub method: Method,
    /// After the request's estimands come the control's and the treated's survival, or mean, at the curves' times.
    pub fit: Fit,
    pub without_borrowing: Option<Fit>,
}

#[derive(PartialEq)]
struct Job<'a> {
    model: Model,
    /// The columns that it is asked to adjust for.
    columns: &'a [String],
    /// Whether its curves and draws are kept. A tipping point needs neither.
    in_full: bool,
}

pub(crate) struct Fitter<'a> {
    request: &'a AnalysisRequest,
    studies: &'a Studies,
    controls: Controls<'a>,
    plain: Request,
    with_curves: Request,
}

impl<'a> Fitter<'a> {
    pub fn new(
        request: &'a AnalysisRequest,
        studies: &'a Studies,
        controls: Controls<'a>,
        curve_times: &[f64],
    ) -> Self {
        let patients = studies.current.cohort.patients.len() + controls.borrowed.len();
        let plain = request.for_methods(patients);
        let mut with_curves = plain.clone();
        let arms = match studies.outcome {
            Outcome::Survival => ["survival-control", "survival-treated"],
            _ => ["mean-control", "mean-treated"],
        };
        if !curve_times.is_empty() {
            let curve = |arm| Estimand::named(arm, curve_times, 0.0, request.unit);
            with_curves.unmonitored = arms.map(curve).concat();
        }
        Self {
            request,
            studies,
            controls,
            plain,
            with_curves,
        }
    }

    pub fn fit_all(&self) -> (Vec<Fitted>, Vec<Tipping>) {
        let jobs = self.jobs();
        let results: Vec<Fit> = jobs
            .par_iter()
            .with_max_len(1)
            .map(|job| self.fit(job))
            .collect();
        let result = |wanted: Job| {
            let place = jobs.iter().position(|job| *job == wanted);
            results[place.expect("every model that is asked for has a job")].clone()
        };
        let (mut fits, mut tipping) = (Vec::new(), Vec::new());
        for method in &self.request.methods {
            fits.push(Fitted {
                method: method.clone(),
                fit: result(self.main_job(method)),
                without_borrowing: self.comparator(method).map(result),
            });
            let fixed = self.with_fixed_gammas(method).into_iter();
            let fits: Vec<_> = fixed.map(|(gamma, job)| (gamma, result(job))).collect();
            if !fits.is_empty() {
                tipping.push(Tipping {
                    label: method.label.clone(),
                    fits,
                    reverses_benefit: self.request.reverses_benefit,
                    rule: Rule::of(self.request),
                });
            }
        }
        (fits, tipping)
    }

    /// The deciding estimand of one method under each of these shifts.
    pub fn conflict(&self, fitted: &Fitted, rule: &Rule, shifts: &[f64]) -> Option<Conflict> {
        let as_given = fitted.fit.estimates[rule.decision.estimand].value?;
        let mut request = self.plain.clone();
        request.estimands = vec![rule.estimand];
        request.detailed = false;
        let precision = &mut request.precision;
        precision.ess = precision.ess.min(CONFLICT_ESS);
        precision.max_sweeps = precision.max_sweeps.min(CONFLICT_SWEEPS);
        precision.chains = precision.chains.min(2);
        let job = Job {
            in_full: false,
            ..self.main_job(&fitted.method)
        };
        let fit = |&shift: &f64| {
            Some((
                shift,
                self.fit_shifted(&job, &request, Some(shift)).estimates[0].value?,
            ))
        };
        let mut fits: Vec<_> = shifts.par_iter().with_max_len(1).filter_map(fit).collect();
        fits.push((0.0, as_given));
        fits.sort_by(|a, b| a.0.total_cmp(&b.0));
        Some(Conflict {
            label: fitted.method.label.clone(),
            fits,
        })
    }

    fn main_job(&self, method: &Method) -> Job<'a> {
        Job {
            model: method.model.clone(),
            columns: self.request.asked_of(method),
            in_full: true,
        }
    }

    /// It adjusts for just what the method does, so that the two differ only in borrowing.
    fn comparator(&self, method: &Method) -> Option<Job<'a>> {
        let model = method.model.without_borrowing_for(self.studies.outcome)?;
        self.request.comparators.then(|| Job {
            model,
            columns: self.request.adjusted_for(method),
            in_full: true,
        })
    }

    fn with_fixed_gammas(&self, method: &Method) -> Vec<(f64, Job<'a>)> {
        if !self.request.tipping_point {
            return Vec::new();
        }
        let with_gamma = |gamma: f64| {
            let job = Job {
                model: method.model.with_gamma(gamma)?,
                columns: self.request.asked_of(method),
                in_full: false,
            };
            Some((gamma, job))
        };
        let gammas = (0..=10).map(|tenths| f64::from(tenths) / 10.0);
        gammas.filter_map(with_gamma).collect()
    }

    fn jobs(&self) -> Vec<Job<'a>> {
        let mut jobs = Vec::new();
        for method in &self.request.methods {
            let mut own = vec![self.main_job(method)];
            own.extend(self.comparator(method));
            own.extend(
                self.with_fixed_gammas(method)
                    .into_iter()
                    .map(|(_, job)| job),
            );
            for job in own {
                if !jobs.contains(&job) {
                    jobs.push(job);
                }
            }
        }
        jobs
    }

    fn fit(&self, job: &Job) -> Fit {
        let request = if job.in_full {
            &self.with_curves
        } else {
            &self.plain
        };
        self.fit_shifted(job, request, None)
    }

    fn fit_shifted(&self, job: &Job, request: &Request, shift: Option<f64>) -> Fit {
        let columns = self.request.given_to(&job.model, job.columns);
        let mut view = View::new(self.studies, self.controls, &job.model, &columns);
        if let Some(shift) = shift {
            view.shift_historical(shift);
        }
        let data = view.data();
        let stream = Stream::new(self.request.seed, "fit", 1);
        let estimates = request.estimands.len() + request.unmonitored.len();
        let fit = attempt(estimates, || {
            let Some(workers) = &self.request.workers else {
                return job.model.fit_trial(data, request, stream);
            };
            let task = Task {
                data,
                request,
                adjust_for: job.columns,
                stream,
            };
            let failure = match workers.fit(&job.model, task, &|| false) {
                Ok(fit) => return fit,
                Err(Interruption::Broken(error)) => error.to_string(),
                Err(Interruption::Stopped) => "it was stopped".into(),
            };
            Err(FitFailure(failure.trim_end_matches('.').into()))
        });
        let mut fit = sparse_in_stack(self.studies, self.controls, &job.model).flag(fit);
        if !job.in_full {
            fit.detail = None;
        }
        if let Some(detail) = &mut fit.detail {
            view.unsort(&mut detail.exchangeable);
        }
        // Given covariates, the coefficient is another quantity than the marginal ratio.
        let is_adjusted = job.model.adjusts() && data.has_covariates();
        if request.estimands.iter().any(Estimand::is_log_ratio) && !is_adjusted {
            remove_parameter(&mut fit, Parameter::LogHazardRatio);
        }
        if self.request.reverses_benefit {
            reverse_benefit(&mut fit);
        }
        fit
    }
}

fn reverse_benefit(fit: &mut Fit) {
    let estimates = fit.estimates.iter_mut().filter_map(|it| it.value.as_mut());
    for value in estimates.chain(fit.parameters.iter_mut().map(|(_, value)| value)) {
        value.prob_benefit = value.prob_benefit.map(|probability| 1.0 - probability);
        value.prob_margin = value.prob_margin.map(|probability| 1.0 - probability);
    }
}

/// For a parameter that is among the estimands, and would stand twice in every table.
fn remove_parameter(fit: &mut Fit, unwanted: Parameter) {
    let Some(place) = fit.parameters.iter().position(|(it, _)| *it == unwanted) else {
        return;
    };
    fit.parameters.remove(place);
    if let Some(detail) = &mut fit.detail
        && place < detail.parameters.len()
    {
        detail.parameters.remove(place);
    }
}
