//! The measures as tables.

use npleap_study::{Outline, StudyRow};
use npleap_tables::{Column, Frame};

use crate::{Borrowed, Calibration, Estimated, Overall, Performance, StudyMeans, Summary};

/// A column's name, and how its figure is found.
type Measure<T> = (&'static str, fn(&T) -> Estimated);

const MEASURES: [Measure<Performance>; 9] = [
    ("bias", Performance::bias),
    ("mse", Performance::mse),
    ("coverage", Performance::coverage),
    ("interval_score", Performance::interval_score),
    ("interval_width", Performance::interval_width),
    ("empirical_se", Performance::empirical_se),
    ("model_se", Performance::model_se),
    ("rejection_rate", Performance::rejection_rate),
    ("mse_ratio", Performance::mse_ratio),
];

const OVERALL: [Measure<Overall>; 9] = [
    ("bias", Overall::bias),
    ("mse", Overall::mse),
    ("coverage", Overall::coverage),
    ("interval_score", Overall::interval_score),
    ("mse_ratio", Overall::mse_ratio),
    ("borrowing", Overall::borrowing),
    ("clusters", Overall::clusters),
    ("matched", Overall::matched),
    ("matched_exchangeable", Overall::matched_exchangeable),
];

const BY_STUDY: [Measure<StudyMeans>; 3] = [
    ("borrowing", StudyMeans::borrowing),
    ("matched", StudyMeans::matched),
    ("matched_exchangeable", StudyMeans::matched_exchangeable),
];

/// What one line of a table is about, as indices into the outline.
#[derive(Clone, Copy)]
struct Line {
    scenario: usize,
    method: usize,
    estimand: usize,
}

/// A line for each scenario, method and the first few estimands.
fn lines(outline: &Outline, estimands: usize) -> Vec<Line> {
    let mut lines = Vec::new();
    for scenario in 0..outline.scenarios.len() {
        for method in 0..outline.methods.len() {
            for estimand in 0..estimands {
                lines.push(Line {
                    scenario,
                    method,
                    estimand,
                });
            }
        }
    }
    lines
}

/// Adds a column of figures, and one of their Monte Carlo standard errors.
pub(crate) fn push_estimated(
    frame: &mut Frame,
    name: &str,
    figures: impl Iterator<Item = Estimated>,
) {
    let (values, errors): (Vec<f64>, Vec<f64>) =
        figures.map(|figure| (figure.value, figure.mcse)).unzip();
    frame.push(name, Column::reals(values));
    frame.push(format!("{name}_mcse"), Column::reals(errors));
}

/// These scenarios' values on an axis: numbers if all are, and else labels.
pub(crate) fn axis_column(outline: &Outline, axis: usize, scenarios: &[usize]) -> Column {
    let values = || (scenarios.iter()).map(|&it| &outline.scenarios[it].values[axis]);
    if values().all(|value| value.number.is_some()) {
        Column::reals(values().map(|value| value.number))
    } else {
        Column::text(values().map(|value| value.label.as_str()))
    }
}

/// The scenario of each line, and its parameters.
fn scenario_columns(outline: &Outline, lines: &[Line]) -> Frame {
    let scenarios = || lines.iter().map(|line| &outline.scenarios[line.scenario]);
    let mut frame = Frame::default();
    frame.push(
        "scenario",
        Column::text(scenarios().map(|scenario| scenario.name.as_str())),
    );
    let indices: Vec<usize> = lines.iter().map(|line| line.scenario).collect();
    for (index, axis) in outline.axes.iter().enumerate() {
        frame.push(&axis.name, axis_column(outline, index, &indices));
    }
    frame
}

/// Those, and the method.
fn key_columns(outline: &Outline, lines: &[Line]) -> Frame {
    let mut frame = scenario_columns(outline, lines);
    let labels = lines
        .iter()
        .map(|line| outline.methods[line.method].label.as_str());
    frame.push("method", Column::text(labels));
    frame
}

impl Summary {
    /// Adds the measures of borrowing that only some studies have.
    fn push_optional(&self, frame: &mut Frame, lines: &[Line]) {
        let overall = || {
            lines
                .iter()
                .map(|line| self.overall(line.scenario, line.method))
        };
        if self.outline.has_weights() {
            let patients = overall().map(Overall::effective_patients);
            push_estimated(frame, "effective_patients", patients);
        }
        for study in self.outline.study_names() {
            for (name, measure) in BY_STUDY {
                let figures = overall().map(|overall| measure(&overall.study(study)));
                push_estimated(frame, &StudyRow::column(name, study), figures);
            }
        }
    }

    /// One row per scenario, method and estimand.
    pub fn frame(&self) -> Frame {
        let outline = &self.outline;
        let lines = lines(outline, outline.estimands.len());
        let estimands = || lines.iter().map(|line| outline.estimands[line.estimand]);
        let truths = lines
            .iter()
            .map(|line| outline.scenarios[line.scenario].truth[line.estimand]);
        let performances: Vec<&Performance> = lines
            .iter()
            .map(|line| self.performance(line.scenario, line.method, line.estimand))
            .collect();
        let counts = |count: fn(&Performance) -> u32| {
            Column::integers(performances.iter().copied().map(count))
        };

        let mut frame = key_columns(outline, &lines);
        frame.push(
            "estimand",
            Column::text(estimands().map(|estimand| estimand.name())),
        );
        frame.push(
            "time",
            Column::reals(estimands().map(|estimand| estimand.time)),
        );
        frame.push("truth", Column::reals(truths));
        frame.push("replicates", counts(Performance::replicates));
        frame.push("failed", counts(|performance| performance.failed));
        frame.push("imprecise", counts(|performance| performance.imprecise));
        frame.push("flagged", counts(|performance| performance.flagged));
        frame.push("planned", Column::integers(vec![self.planned; lines.len()]));
        frame.push(
            "partial",
            Column::integers(vec![self.is_partial(); lines.len()]),
        );
        for (name, measure) in MEASURES {
            push_estimated(&mut frame, name, performances.iter().copied().map(measure));
        }
        if outline.decision.is_some() {
            for (name, null) in [("type_one_error", true), ("power", false)] {
                let rates = lines.iter().zip(&performances).map(|(line, performance)| {
                    if outline.scenarios[line.scenario].null == null {
                        performance.success_rate()
                    } else {
                        Estimated::UNKNOWN
                    }
                });
                push_estimated(&mut frame, name, rates);
            }
        }
        self.push_optional(&mut frame, &lines);
        frame
    }

    /// One row per scenario and method, over the headline estimands.
    pub fn overall_frame(&self) -> Frame {
        let outline = &self.outline;
        let lines = lines(outline, 1);
        let overall = |line: &Line| self.overall(line.scenario, line.method);
        let mut frame = key_columns(outline, &lines);
        frame.push(
            "estimand",
            Column::text(vec![outline.estimands[0].name(); lines.len()]),
        );
        for (name, measure) in OVERALL {
            push_estimated(&mut frame, name, lines.iter().map(overall).map(measure));
        }
        let gained = lines
            .iter()
            .map(|line| overall(line).controls_gained(outline.scenarios[line.scenario].controls));
        push_estimated(&mut frame, "controls_gained", gained);
        let lowest = lines
            .iter()
            .map(|line| self.lowest_coverage(line.scenario, line.method));
        let coverages = lowest.clone().map(|lowest| lowest.coverage);
        push_estimated(&mut frame, "lowest_coverage", coverages);
        let times = lowest.map(|lowest| lowest.time);
        frame.push("lowest_coverage_time", Column::reals(times));
        self.push_optional(&mut frame, &lines);
        self.push_borrowed(&mut frame, &lines, |it| {
            self.borrowed(it.scenario, it.method)
        });
        frame
    }

    fn push_borrowed(&self, frame: &mut Frame, lines: &[Line], of: impl Fn(&Line) -> Borrowed) {
        let name = "effective_historical_patients";
        push_estimated(frame, name, lines.iter().map(|line| of(line).patients()));
        let notes = lines.iter().map(|line| of(line).note().map(Into::into));
        frame.push(format!("{name}_note"), Column::Text(notes.collect()));
    }

    /// One row per scenario, borrowing method and estimand.
    #[doc(hidden)]
    pub fn borrowed_frame(&self) -> Frame {
        let outline = &self.outline;
        let mut lines = lines(outline, outline.estimands.len());
        lines.retain(|line| outline.methods[line.method].borrows);
        let borrowed = |line: &Line| self.borrowed_for(line.scenario, line.method, line.estimand);
        let estimands = || lines.iter().map(|line| outline.estimands[line.estimand]);
        let comparators = lines.iter().map(|line| {
            let comparator = self.comparators[line.method].as_ref();
            comparator.map(|it| it.label(outline).into())
        });
        let replicates = lines.iter().map(|line| borrowed(line).replicates);

        let mut frame = key_columns(outline, &lines);
        frame.push("estimand", Column::text(estimands().map(|it| it.name())));
        frame.push("time", Column::reals(estimands().map(|it| it.time)));
        frame.push("reference", Column::Text(comparators.collect()));
        frame.push("replicates", Column::integers(replicates));
        self.push_borrowed(&mut frame, &lines, borrowed);
        frame
    }

    /// One row per scenario; none where the trials were not drawn again.
    #[doc(hidden)]
    pub fn trials_frame(&self) -> Frame {
        let mut lines = lines(&self.outline, 1);
        lines.retain(|line| line.method == 0 && line.scenario < self.trials.len());
        let by_scenario: Vec<_> = lines.iter().map(|it| self.features(it.scenario)).collect();
        let mut frame = scenario_columns(&self.outline, &lines);
        let counts = self.trials.iter().map(|trials| trials.count);
        frame.push("replicates", Column::integers(counts));
        for (index, (feature, _)) in self.features(0).iter().enumerate() {
            let (name, extents) = (feature.name(), by_scenario.iter().map(|it| it[index].1));
            let means = extents.clone().map(|extent| extent.mean());
            push_estimated(&mut frame, &format!("{name}_mean"), means);
            let least = extents.clone().map(|extent| extent.least);
            frame.push(format!("{name}_min"), Column::reals(least));
            let greatest = extents.map(|extent| extent.greatest);
            frame.push(format!("{name}_max"), Column::reals(greatest));
        }
        frame
    }
}

impl Calibration {
    /// One row per scenario and method.
    pub fn frame(&self, outline: &Outline) -> Frame {
        let rows = &self.rows;
        let lines: Vec<Line> = rows
            .iter()
            .map(|row| Line {
                scenario: row.scenario,
                method: row.method,
                estimand: 0,
            })
            .collect();
        let hypotheses = rows.iter().map(|row| {
            if outline.scenarios[row.scenario].null {
                "null"
            } else {
                "alternative"
            }
        });
        let (mut references, mut reference_rates) = (Vec::new(), Vec::new());
        for row in rows {
            let (method, rate) = row.without_borrowing.unzip();
            references.push(method.map(|method| outline.methods[method].label.as_str().into()));
            reference_rates.push(rate.unwrap_or(Estimated::UNKNOWN));
        }

        let mut frame = key_columns(outline, &lines);
        frame.push("hypothesis", Column::text(hypotheses));
        frame.push(
            "in_drift_range",
            Column::integers(rows.iter().map(|row| row.in_range)),
        );
        frame.push(
            "threshold",
            Column::reals(rows.iter().map(|row| row.threshold)),
        );
        push_estimated(&mut frame, "rate", rows.iter().map(|row| row.rate));
        frame.push("reference", Column::Text(references));
        push_estimated(&mut frame, "reference_rate", reference_rates.into_iter());
        frame
    }
}
