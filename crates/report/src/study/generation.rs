//! How a study's data are drawn, and what is true of them.

use npleap_measures::Summary;
use npleap_study::{Outline, ScenarioOutline, StudyOutline};

use super::drift;
use super::grid::by_scenario;
use super::true_responses::{self, Labels};
use super::variants::variants;
use super::wording::NO_TRUTH;
use crate::curves::{SURVIVAL_SCALE, kaplan_meier};
use crate::document::Document;
use crate::numbers::{DASH, decimals, fixed};
use crate::plot::{Colour, Dash, Figure, Key, Mark, Panel, Point, Style};
use crate::table::{Table, push_column};

/// In the order of [`ScenarioOutline::curves`].
const TRUE_CURVES: [(&str, Style); 3] = [
    ("current control", Style::line(Colour::BLUE, Dash::Solid)),
    (
        "current treated",
        Style::line(Colour::VERMILION, Dash::Dashed),
    ),
    (
        "historical control",
        Style::line(Colour::BLACK, Dash::Dotted),
    ),
];

const FIXED_SET: Style = Style::line(Colour::GREEN, Dash::Solid);

pub(super) fn section(document: &mut Document, summary: &Summary) {
    document.subheading("Data generation");
    document.table(rules(&summary.outline));
    document.table(truths(&summary.outline));
    true_curves(document, summary);
    if let Some(studies) = historical_studies(&summary.outline) {
        document.table(studies);
        study_curves(document, summary);
    }
}

/// Every topic that any scenario describes, in order of appearance.
pub(super) fn topics(outline: &Outline) -> Vec<&str> {
    let mut topics = Vec::new();
    for scenario in &outline.scenarios {
        for (topic, _) in &scenario.description {
            if !topics.contains(&topic.as_str()) {
                topics.push(topic.as_str());
            }
        }
    }
    topics
}

pub(super) fn rule_for<'a>(scenario: &'a ScenarioOutline, topic: &str) -> &'a str {
    let entry = scenario
        .description
        .iter()
        .find(|(other, _)| other == topic);
    entry.map_or("None.", |(_, rule)| rule)
}

/// Each rule once, under only the settings that it depends on.
pub(super) fn rules(outline: &Outline) -> Table {
    let mut rows = Vec::new();
    for topic in topics(outline) {
        for variant in variants(outline, |scenario| rule_for(scenario, topic)) {
            let rule = rule_for(variant.scenario, topic);
            rows.push(vec![topic.into(), variant.name(), rule.into()]);
        }
    }
    let caption = "How each replicate's data are drawn.";
    Table::new(caption, &["Step", "Scenarios", "Rule"], 3, rows)
}

/// The focus estimand's true value and the dropout rates, by scenario.
fn truths(outline: &Outline) -> Table {
    // Scenarios may differ in their groups, as when only some simulate historical patients.
    let mut groups = Vec::new();
    for scenario in &outline.scenarios {
        for (group, _) in &scenario.dropout_rates {
            if !groups.contains(&group) {
                groups.push(group);
            }
        }
    }
    let mut header = vec!["Scenario".to_owned(), "Truth".to_owned()];
    header.extend(groups.iter().map(|group| format!("Dropout, {group}")));

    let focus = outline.focus();
    let truths = outline.scenarios.iter().map(|it| it.truth[focus].abs());
    // A mean is in the user's unit, which can make it tiny or huge.
    let places = if outline.outcome.is_survival() {
        4
    } else {
        decimals(truths.fold(0.0, f64::max), 4)
    };
    let mut rows = Vec::new();
    for scenario in &outline.scenarios {
        let truth = scenario.truth[focus];
        let truth = if truth.is_finite() {
            fixed(truth, places)
        } else {
            NO_TRUTH.into()
        };
        let mut row = vec![scenario.name.clone(), truth];
        for &group in &groups {
            let entry = scenario
                .dropout_rates
                .iter()
                .find(|(other, _)| other == group);
            row.push(entry.map_or(DASH.into(), |&(_, rate)| fixed(rate, 4)));
        }
        rows.push(row);
    }
    let rates = if groups.is_empty() {
        ""
    } else {
        ", and the solved dropout rates per year"
    };
    let caption = format!("The true {}{rates}.", outline.estimands[focus]);
    Table::new(caption, &header, 1, rows)
}

/// The named historical studies, each under only the settings that it depends on. None without any.
pub fn historical_studies(outline: &Outline) -> Option<Table> {
    let cells = |study: &StudyOutline| {
        let set = match (&study.curve, &study.fixed_set) {
            (None, _) => "real",
            (Some(_), Some(_)) => "selected",
            (Some(_), None) => "redrawn",
        };
        let as_given = |number: Option<f64>| number.map_or(DASH.into(), |it| it.to_string());
        [
            set.into(),
            study.patients.to_string(),
            as_given(study.exchangeable_share),
            as_given(study.drift),
            fixed(study.dropout_rate.unwrap_or(f64::NAN), 4),
        ]
    };
    let (mut rows, mut drifts) = (Vec::new(), Vec::new());
    for name in outline.study_names() {
        let drift = |scenario| drift::of_study(scenario, Some(name)).map(drift::in_brief);
        for variant in variants(outline, |it| (it.study(name).map(cells), drift(it))) {
            if let Some(study) = variant.scenario.study(name) {
                rows.push([&[name.into(), variant.name()], &cells(study)[..]].concat());
                drifts.extend(drift(variant.scenario));
            }
        }
    }
    let mut caption = "The historical studies. Drift and the dropout rate per year are those of \
                   nonexchangeable patients.";
    let mut header = vec![
        "Study",
        "Scenarios",
        "Set",
        "Patients",
        "γ",
        "Drift",
        "Dropout",
    ];
    if !outline.outcome.is_survival() {
        caption = "The historical studies. Drift is that of nonexchangeable patients.";
        header.pop();
        rows.iter_mut().for_each(|row| row.truncate(header.len()));
    }
    if drifts.len() == rows.len() {
        header.push("All its controls v current");
        push_column(&mut rows, drifts);
    }
    (!rows.is_empty()).then(|| Table::new(caption, &header, 3, rows))
}

/// What one panel of the truth shows.
#[derive(Clone, Copy, PartialEq)]
struct Curves<'a> {
    /// In the order of [`TRUE_CURVES`].
    truths: [Option<&'a Vec<f64>>; 3],
    /// Where they are known, for an outcome other than survival.
    points: &'a [f64],
    /// The name of a historical set that is held fixed.
    fixed_set: Option<&'a String>,
}

impl<'a> Curves<'a> {
    fn of_scenario(scenario: &'a ScenarioOutline) -> Self {
        Self {
            truths: [0, 1, 2].map(|index| scenario.curves.get(index)),
            points: &scenario.points,
            fixed_set: scenario.historical.as_ref(),
        }
    }

    /// A named study beside the current controls.
    fn of_study(scenario: &'a ScenarioOutline, name: &str) -> Option<Self> {
        let study = scenario.study(name)?;
        Some(Self {
            truths: [scenario.curves.first(), None, study.curve.as_ref()],
            points: &scenario.points,
            fixed_set: study.fixed_set.as_ref(),
        })
    }

    /// The set that is held fixed, if it is stored.
    fn observed(self, summary: &Summary) -> Option<Vec<Mark>> {
        let (outline, key) = (&summary.outline, self.fixed_set?);
        if let Some(records) = summary.historical_records.get(key) {
            return Some(true_responses::observed(
                outline.outcome,
                records,
                FIXED_SET,
            ));
        }
        let curve = summary.historical.get(key)?;
        Some(vec![kaplan_meier(
            curve,
            outline.time_unit,
            outline.curve_end,
            FIXED_SET,
        )])
    }

    fn marks(self, summary: &Summary) -> Vec<Mark> {
        let (outcome, end) = (summary.outline.outcome, summary.outline.curve_end);
        let mut marks = self.observed(summary).unwrap_or_default();
        for (curve, (_, style)) in self.truths.into_iter().zip(TRUE_CURVES) {
            let Some(curve) = curve else { continue };
            let time = |step: usize| end * step as f64 / (curve.len() - 1) as f64;
            let x = |step: usize| self.points.get(step).copied().unwrap_or_else(|| time(step));
            let line = curve
                .iter()
                .enumerate()
                .map(|(step, &y)| Point::new(x(step), y));
            marks.extend(true_responses::profile(outcome, line.collect(), style));
        }
        marks
    }
}

fn legend(summary: &Summary, panels: &[Curves]) -> Vec<Key> {
    let mut legend = Vec::new();
    for (index, (label, style)) in TRUE_CURVES.into_iter().enumerate() {
        if panels.iter().any(|panel| panel.truths[index].is_some()) {
            legend.push(Key::new(label, style));
        }
    }
    if panels.iter().any(|panel| panel.observed(summary).is_some()) {
        let observed = Labels::new(&summary.outline).observed;
        let label = format!("historical set, {}", observed.trim_end_matches(" curve"));
        legend.push(Key::new(&label, FIXED_SET));
    }
    legend
}

fn true_curves(document: &mut Document, summary: &Summary) {
    let outline = &summary.outline;
    let curves: Vec<Curves> = outline.scenarios.iter().map(Curves::of_scenario).collect();
    let marks = |index: usize| curves[index].marks(summary);
    let Labels {
        file_name,
        x,
        y,
        truth,
        observed,
    } = Labels::new(outline);
    let figure = Figure {
        legend: legend(summary, &curves),
        y: outline.outcome.is_survival().then_some(SURVIVAL_SCALE),
        ..by_scenario(outline, &x, y, marks)
    };
    let caption = if outline.scenarios.iter().all(|it| !it.studies.is_empty()) {
        format!("The current trial's true {truth}.")
    } else {
        format!("True {truth}, with the {observed} of any historical set that is held fixed.")
    };
    document.figure(file_name, &caption, figure);
}

/// A panel for each named study, under each setting that changes its curves.
fn study_curves(document: &mut Document, summary: &Summary) {
    let outline = &summary.outline;
    let (mut panels, mut shown) = (Vec::new(), Vec::new());
    for name in outline.study_names() {
        for variant in variants(outline, |scenario| Curves::of_study(scenario, name)) {
            if let Some(curves) = Curves::of_study(variant.scenario, name) {
                panels.push(Panel::new(variant.title(name), curves.marks(summary)));
                shown.push(curves);
            }
        }
    }
    let Labels {
        file_name,
        x,
        y,
        truth,
        observed,
    } = Labels::new(outline);
    let figure = Figure {
        legend: legend(summary, &shown),
        y: outline.outcome.is_survival().then_some(SURVIVAL_SCALE),
        ..Figure::new(panels, 3, x, y)
    };
    let caption = format!(
        "Each historical study beside the current controls: the true {truth}, and the {observed} \
         of a set that is held fixed."
    );
    document.figure(&format!("{file_name}-by-study"), &caption, figure);
}
