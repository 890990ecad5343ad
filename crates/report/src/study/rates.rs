//! Type I error and power as curves against drift and against sample size.

use npleap_measures::Rate;
use npleap_study::Outline;

use super::drift;
use super::grid::{all_methods, dots};
use super::monte_carlo;
use super::pairs::{Pair, lineup};
use super::wording::setting;
use crate::document::Document;
use crate::plot::Mark;

/// How often trials succeed at some threshold.
pub(super) struct Rates<'a> {
    pub outline: &'a Outline,
    pub file_prefix: &'a str,
    /// In words, for captions.
    pub threshold: &'a str,
    /// The type I error that the threshold aims at.
    pub nominal: f64,
    pub successes: &'a dyn Fn(Pair) -> Rate,
}

/// What a success is called depends on whether the scenario is null.
struct Measure {
    null: bool,
    file_name: &'static str,
    title: &'static str,
}

const MEASURES: [Measure; 2] = [
    Measure {
        null: true,
        file_name: "type-one-error",
        title: "Type I error",
    },
    Measure {
        null: false,
        file_name: "power",
        title: "Power",
    },
];

/// Scenarios that differ along one axis alone, and so share a panel.
struct Sweep {
    /// Their values on the other axes.
    title: String,
    scenarios: Vec<usize>,
}

/// Whether rates can be drawn against this axis: drift or sample size, with more than one value.
fn is_drawable(outline: &Outline, index: usize) -> bool {
    let values = || {
        outline
            .scenarios
            .iter()
            .map(|scenario| &scenario.values[index])
    };
    let varies = values().any(|value| *value != outline.scenarios[0].values[index]);
    let is_numeric = values().all(|value| value.number.is_some());
    let axis = &outline.axes[index];
    varies && (axis.is_drift() || (axis.is_sample_size() && is_numeric))
}

/// Where a scenario lies along an axis. One of drift may have labels for values.
fn position(outline: &Outline, scenario: usize, axis: usize) -> f64 {
    let scenario = &outline.scenarios[scenario];
    let value = scenario.values[axis].number;
    value.unwrap_or(scenario.drift_along(axis))
}

/// The null scenarios, or else the others, in sweeps along an axis.
fn sweeps(outline: &Outline, axis: usize, null: bool) -> Vec<Sweep> {
    let mut sweeps: Vec<Sweep> = Vec::new();
    for scenario in 0..outline.scenarios.len() {
        if outline.scenarios[scenario].null != null {
            continue;
        }
        let others = (0..outline.axes.len()).filter(|&other| other != axis);
        let settings: Vec<String> = others
            .map(|other| setting(outline, scenario, other))
            .collect();
        let title = settings.join(", ");
        match sweeps.iter_mut().find(|sweep| sweep.title == title) {
            Some(sweep) => sweep.scenarios.push(scenario),
            None => sweeps.push(Sweep {
                title,
                scenarios: vec![scenario],
            }),
        }
    }
    sweeps
}

impl Rates<'_> {
    /// Curves along each axis that allows them; without such an axis, a dot for each rate.
    pub fn show(&self, document: &mut Document) {
        let mut axes: Vec<usize> = (0..self.outline.axes.len()).collect();
        axes.retain(|&axis| is_drawable(self.outline, axis));
        if axes.is_empty() {
            self.show_dots(document);
        }
        for axis in axes {
            for measure in &MEASURES {
                self.show_curves(document, axis, measure);
            }
        }
    }

    fn curves(
        &self,
        sweep: &Sweep,
        methods: &[usize],
        axis: usize,
        measure: &Measure,
    ) -> Vec<Mark> {
        let lineup = lineup(self.outline);
        let mut marks = Vec::new();
        if measure.null {
            marks.push(Mark::Horizontal(self.nominal));
        }
        for &method in methods {
            let mut curve = Vec::new();
            for &scenario in &sweep.scenarios {
                let rate = (self.successes)(Pair { scenario, method });
                curve.push((
                    position(self.outline, scenario, axis),
                    monte_carlo::exact(rate),
                ));
            }
            curve.sort_by(|(x, _), (other_x, _)| x.total_cmp(other_x));
            marks.extend(Mark::banded_points(&curve, lineup.style(method)));
        }
        marks
    }

    fn show_curves(&self, document: &mut Document, axis: usize, measure: &Measure) {
        let outline = self.outline;
        let sweeps = sweeps(outline, axis, measure.null);
        let titles = sweeps.iter().map(|sweep| sweep.title.clone()).collect();
        // Four panels look better as a square than as three and one.
        let columns = if sweeps.len() == 4 { 2 } else { 3 };
        let mut figure = lineup(outline).lines(
            &all_methods(outline),
            titles,
            columns,
            [&outline.axes[axis].name, measure.title],
            |sweep, methods| self.curves(&sweeps[sweep], methods, axis, measure),
        );
        figure.markers = true;
        let mut footers = String::new();
        if outline.axes[axis].is_drift() {
            let point = |&scenario: &usize| (position(outline, scenario, axis), scenario);
            let points = sweeps
                .iter()
                .map(|it| it.scenarios.iter().map(point).collect());
            footers = drift::add_footers(outline, &mut figure, points.collect());
        }
        let axis = &outline.axes[axis];
        let key = axis.key.replace('.', "-");
        let name = format!("{}{}-by-{key}", self.file_prefix, measure.file_name);
        let caption = format!(
            "{} against {} at {}, with pointwise 95% Monte Carlo bands.{footers}",
            measure.title, axis.name, self.threshold
        );
        document.figure(&name, &caption, figure);
    }

    fn show_dots(&self, document: &mut Document) {
        let figure = dots(
            self.outline,
            &all_methods(self.outline),
            "Share of trials that succeed",
            Some(self.nominal),
            |pair| monte_carlo::exact((self.successes)(pair)),
        );
        let caption = format!(
            "Type I error or power at {}, with 95% Monte Carlo intervals.",
            self.threshold
        );
        document.figure(&format!("{}success", self.file_prefix), &caption, figure);
    }
}
