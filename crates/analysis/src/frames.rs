//! An analysis as tables.

use std::sync::Arc;

use npleap_methods::{Estimate, Fit, Method, Status, Value};
use npleap_survival::Estimand;
use npleap_survival::math::exp;
use npleap_tables::{Column, Frame};

use crate::analysis::Analysis;
use crate::balance::{Balance, Weighted, weight};
use crate::conflict::{is_multiplied, shifted};
use crate::fitting::Fitted;
use crate::rule::conclusion;

/// One row of estimates.
struct Line {
    method: String,
    /// Where a tipping point has fixed it.
    gamma: Option<f64>,
    name: String,
    /// None for a model's parameter.
    estimand: Option<Estimand>,
    value: Option<Value>,
    status: Status,
    reason: Option<String>,
    /// What the method makes of several historical studies.
    studies: Option<&'static str>,
    adjusted_for: String,
}

/// A column's name, and how its number is found.
type Number = (&'static str, fn(Value) -> Option<f64>);

const NUMBERS: [Number; 10] = [
    ("estimate", |value| Some(value.estimate)),
    ("se", |value| Some(value.se)),
    ("lower", |value| Some(value.lower)),
    ("upper", |value| Some(value.upper)),
    ("mcse", |value| Some(value.mcse)),
    ("prob_benefit", |value| value.prob_benefit),
    ("ess", |value| value.ess),
    ("ess_bulk", |value| value.ess_bulk),
    ("ess_tail", |value| value.ess_tail),
    ("rhat", |value| value.rhat),
];

impl Analysis {
    fn estimand_lines(&self, method: &Method, gamma: Option<f64>, fit: &Fit) -> Vec<Line> {
        let label = match gamma {
            Some(gamma) => format!("{}-gamma-{gamma}", method.label),
            None => method.label.clone(),
        };
        let mut lines = Vec::new();
        for (estimand, estimate) in self.request.estimands.iter().zip(&fit.estimates) {
            lines.push(Line {
                method: label.clone(),
                gamma,
                name: estimand.name().into(),
                estimand: Some(*estimand),
                value: estimate.value,
                status: estimate.status,
                reason: estimate.reason.clone(),
                adjusted_for: self.request.adjusted_for(method).join(", "),
                studies: self.use_of_studies(&method.model),
            });
        }
        lines
    }

    /// The status of one of a fit's parameters, by its own diagnostics, and why it is not `Ok`.
    #[doc(hidden)]
    pub fn parameter_status(&self, fitted: &Fitted, value: &Value) -> (Status, Option<String>) {
        let Fitted { method, fit, .. } = fitted;
        // These two describe the whole fit, not one estimand.
        let of_the_data =
            |estimate: &&Estimate| matches!(estimate.status, Status::Monotone | Status::Sparse);
        let flagged = fit.estimates.iter().find(of_the_data);
        match (flagged, value.parameter_shortfall(self.request.ess)) {
            (Some(estimate), _) => (estimate.status, estimate.reason.clone()),
            (None, Some(shortfall)) => (Status::Imprecise, Some(shortfall)),
            (None, None) if self.request.is_unadjusted(method) => (
                Status::Unadjusted,
                Some("not adjusted: this method takes no covariates".into()),
            ),
            (None, None) => (Status::Ok, None),
        }
    }

    fn lines(&self) -> Vec<Line> {
        let mut lines = Vec::new();
        for fitted in &self.fits {
            let method = &fitted.method;
            lines.extend(self.estimand_lines(method, None, &fitted.fit));
            for (parameter, value) in &fitted.fit.parameters {
                let (status, reason) = self.parameter_status(fitted, value);
                lines.push(Line {
                    method: method.label.clone(),
                    gamma: None,
                    name: self.label_of(*parameter),
                    estimand: None,
                    value: Some(*value),
                    status,
                    reason,
                    adjusted_for: self.request.adjusted_for(method).join(", "),
                    studies: self.use_of_studies(&method.model),
                });
            }
        }
        for tipping in &self.tipping {
            let mut methods = self.request.methods.iter();
            let Some(method) = methods.find(|method| method.label == tipping.label) else {
                continue;
            };
            for (gamma, fit) in &tipping.fits {
                lines.extend(self.estimand_lines(method, Some(*gamma), fit));
            }
        }
        lines
    }

    /// A row per method and estimand or parameter, then the same for each fixed γ of a tipping point.
    pub fn estimates_frame(&self) -> Frame {
        let lines = self.lines();
        let (rule, is_reversed) = (self.rule(), self.request.reverses_benefit);
        let conclusion = |line: &Line| {
            conclusion(rule, &line.estimand?, &line.value?, is_reversed).map(Into::into)
        };
        let reason = |line: &Line| line.reason.as_deref().map(Into::into);
        let mut frame = Frame::default();
        frame.push(
            "method",
            Column::text(lines.iter().map(|line| line.method.as_str())),
        );
        frame.push(
            "estimand",
            Column::text(lines.iter().map(|line| line.name.as_str())),
        );
        frame.push(
            "time",
            Column::reals(lines.iter().map(|line| line.estimand?.time)),
        );
        for (name, number) in NUMBERS {
            frame.push(
                name,
                Column::reals(lines.iter().map(|line| number(line.value?))),
            );
        }
        frame.push("gamma", Column::reals(lines.iter().map(|line| line.gamma)));
        frame.push(
            "conclusion",
            Column::Text(lines.iter().map(conclusion).collect()),
        );
        frame.push(
            "status",
            Column::text(lines.iter().map(|line| line.status.name())),
        );
        frame.push("reason", Column::Text(lines.iter().map(reason).collect()));
        if self.has_several_studies() {
            frame.push(
                "studies",
                optional_text(lines.iter().map(|line| line.studies)),
            );
        }
        if self.request.has_adjustment() {
            let columns = lines.iter().map(|line| line.adjusted_for.as_str());
            let columns = columns.map(|columns| Some(columns).filter(|it| !it.is_empty()));
            frame.push("adjusted_for", optional_text(columns));
        }
        if let Some(rule) = rule.filter(|rule| rule.is_stated) {
            let deciding = lines
                .iter()
                .map(|line| (line.estimand == Some(rule.estimand)).then_some(line.value));
            let probabilities = deciding.clone().map(|value| rule.probability(&value??));
            frame.push("probability", Column::reals(probabilities));
            let successes =
                deciding.map(|value| Some(value?.is_some_and(|it| rule.is_met(&it)).into()));
            frame.push("success", Column::Integer(successes.collect()));
        }
        frame
    }

    /// A row per historical control, with each method's posterior probability that it is exchangeable.
    pub fn exchangeability_frame(&self) -> Frame {
        let ids = self
            .studies
            .historical
            .as_ref()
            .map_or(&[][..], |sample| &sample.ids);
        let propensities = (0..ids.len()).map(|row| Some(self.matched.as_ref()?.propensity[row]));
        // Each row's place among the borrowed controls.
        let places: Vec<Option<usize>> = (0..ids.len())
            .map(|row| self.borrowed.binary_search(&row).ok())
            .collect();
        let mut frame = Frame::default();
        if self.has_several_studies() {
            let studies = self.by_study.iter();
            let names = studies.flat_map(|it| it.rows.clone().map(|_| it.name.as_deref()));
            frame.push("study", optional_text(names));
        }
        frame.push("id", Column::text(ids.iter().map(String::as_str)));
        frame.push("propensity", Column::reals(propensities));
        frame.push(
            "matched",
            Column::integers(places.iter().map(Option::is_some)),
        );
        if let Some(propensity) = &self.weighing_propensity {
            frame.push(
                "weight",
                Column::reals(propensity.iter().copied().map(weight)),
            );
        }
        for fitted in &self.fits {
            if let Some(detail) = &fitted.fit.detail
                && !detail.exchangeable.is_empty()
                && !fitted.method.model.weighs()
            {
                let probabilities = places
                    .iter()
                    .map(|&place| Some(detail.exchangeable[place?]));
                frame.push(
                    format!("exchangeable_{}", fitted.method.label),
                    Column::reals(probabilities),
                );
            }
        }
        frame
    }

    /// How many rows of each file and arm were read, dropped for each reason, and used.
    pub fn rows_frame(&self) -> Frame {
        let counts = || self.studies.flow.iter();
        let mut frame = Frame::default();
        frame.push(
            "file",
            Column::text(counts().map(|count| count.file.as_str())),
        );
        frame.push(
            "study",
            Column::text(counts().map(|count| count.study.as_str())),
        );
        if self.has_several_studies() {
            let names = counts().map(|count| count.study_name.as_deref());
            frame.push("study_name", optional_text(names));
        }
        frame.push(
            "arm",
            Column::text(counts().map(|count| count.arm.as_str())),
        );
        frame.push(
            "step",
            Column::text(counts().map(|count| count.step.as_str())),
        );
        frame.push("rows", Column::integers(counts().map(|count| count.rows)));
        frame
    }

    /// A row per covariate: for each study if there are several, and then for all together.
    pub fn balance_frame(&self) -> Frame {
        let (mut studies, mut rows): (Vec<Option<&str>>, Vec<&Balance>) = Default::default();
        for study in self.by_study.iter().filter(|study| study.name.is_some()) {
            rows.extend(&study.balance);
            studies.resize(rows.len(), study.name.as_deref());
        }
        rows.extend(&self.balance);
        studies.resize(rows.len(), None);

        let mut frame = Frame::default();
        if self.has_several_studies() {
            frame.push("study", optional_text(studies.into_iter()));
        }
        frame.push(
            "covariate",
            Column::text(rows.iter().map(|row| row.name.as_str())),
        );
        for (group, name) in ["current", "historical", "matched"].into_iter().enumerate() {
            frame.push(
                format!("{name}_mean"),
                Column::reals(rows.iter().map(|row| row.means[group])),
            );
            frame.push(
                format!("{name}_sd"),
                Column::reals(rows.iter().map(|row| row.sds[group])),
            );
        }
        for (stage, name) in ["smd_before", "smd_after"].into_iter().enumerate() {
            frame.push(
                name,
                Column::reals(rows.iter().map(|row| row.standardised[stage])),
            );
        }
        if self.weighing_propensity.is_some() {
            let column = |number: fn(Weighted) -> f64| {
                Column::reals(rows.iter().map(|row| row.weighted.map(number)))
            };
            frame.push("weighted_mean", column(|it| it.mean));
            frame.push("weighted_sd", column(|it| it.sd));
            frame.push("smd_weighted", column(|it| it.standardised));
        }
        frame
    }

    /// A row per borrowing method and shift of the historical outcomes.
    #[doc(hidden)]
    pub fn conflict_frame(&self) -> Frame {
        let mut rows = Vec::new();
        for conflict in &self.conflict {
            rows.extend(
                conflict
                    .fits
                    .iter()
                    .map(|&(shift, value)| (&*conflict.label, shift, value)),
            );
        }
        let (rule, outcome, [_, typical]) =
            (self.rule(), self.studies.outcome, self.typical_controls());
        let shifts = || rows.iter().map(|row| row.1);
        let mut frame = Frame::default();
        frame.push("method", Column::text(rows.iter().map(|row| row.0)));
        match is_multiplied(outcome) {
            true => frame.push("factor", Column::reals(shifts().map(exp))),
            false => frame.push("shift", Column::reals(shifts())),
        }
        frame.push(
            "historical",
            Column::reals(shifts().map(|it| Some(shifted(outcome, typical?, it)))),
        );
        for (name, number) in &NUMBERS[..4] {
            frame.push(*name, Column::reals(rows.iter().map(|row| number(row.2))));
        }
        frame.push(
            "probability",
            Column::reals(rows.iter().map(|row| rule?.probability(&row.2))),
        );
        let successes = rows
            .iter()
            .map(|row| rule.is_some_and(|rule| rule.is_met(&row.2)));
        frame.push("success", Column::integers(successes));
        frame
    }

    /// A row per borrowing method and effect.
    pub fn borrowing_frame(&self) -> Frame {
        let (mut methods, mut estimands, mut gains) = (Vec::new(), Vec::new(), Vec::new());
        for fitted in &self.fits {
            for (index, estimand) in self.request.estimands.iter().enumerate() {
                if let Some(borrowed) = self.effective_historical_patients(fitted, index) {
                    methods.push(fitted.method.label.as_str());
                    estimands.push(estimand);
                    gains.push((self.controls_gained(fitted, index), borrowed.patients));
                }
            }
        }
        let mut frame = Frame::default();
        frame.push("method", Column::text(methods));
        frame.push(
            "estimand",
            Column::text(estimands.iter().map(|estimand| estimand.name())),
        );
        frame.push(
            "time",
            Column::reals(estimands.iter().map(|estimand| estimand.time)),
        );
        frame.push(
            "controls_gained",
            Column::reals(gains.iter().map(|it| it.0)),
        );
        frame.push(
            "effective_historical_patients",
            Column::reals(gains.iter().map(|it| it.1)),
        );
        frame
    }

    /// A row per Bayesian method and draw, and a column per estimand or parameter.
    pub fn draws_frame(&self) -> Frame {
        let (mut methods, mut chains, mut numbers) = (Vec::new(), Vec::new(), Vec::new());
        let mut columns: Vec<(String, Vec<Option<f64>>)> = Vec::new();
        for fitted in &self.fits {
            let Some(detail) = &fitted.fit.detail else {
                continue;
            };
            let estimands = self.request.estimands.iter().map(column_name);
            let parameters = fitted
                .fit
                .parameters
                .iter()
                .map(|&(parameter, _)| self.label_of(parameter));
            for (name, draws) in estimands
                .chain(parameters)
                .zip(detail.estimands.iter().chain(&detail.parameters))
            {
                let place = columns
                    .iter()
                    .position(|(other, _)| *other == name)
                    .unwrap_or(columns.len());
                if place == columns.len() {
                    columns.push((name, Vec::new()));
                }
                // Earlier methods may lack this parameter.
                let (_, values) = &mut columns[place];
                values.resize(methods.len(), None);
                values.extend(draws.iter().map(|&draw| Some(f64::from(draw))));
            }
            let label = Arc::<str>::from(fitted.method.label.as_str());
            let chain_length = detail.estimands.first().map_or(0, Vec::len) / detail.chains;
            for chain in 1..=detail.chains {
                for number in 1..=chain_length {
                    methods.push(label.clone());
                    chains.push(chain);
                    numbers.push(number);
                }
            }
        }
        let rows = methods.len();
        let mut frame = Frame::default();
        frame.push("method", Column::text(methods));
        frame.push("chain", Column::integers(chains));
        frame.push("draw", Column::integers(numbers));
        for (name, mut values) in columns {
            values.resize(rows, None);
            frame.push(name, Column::reals(values));
        }
        frame
    }
}

fn optional_text<'a>(values: impl Iterator<Item = Option<&'a str>>) -> Column {
    Column::Text(values.map(|value| value.map(Into::into)).collect())
}

fn column_name(estimand: &Estimand) -> String {
    match estimand.time {
        Some(time) => format!("{}-{time}", estimand.name()),
        None => estimand.name().into(),
    }
}
