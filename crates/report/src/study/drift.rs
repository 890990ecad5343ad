//! Drift in the units that a clinician knows.

use std::collections::BTreeMap;

use npleap_study::{Drift, Outline, ScenarioOutline, Yardstick};

use crate::numbers::{decimals, fixed};
use crate::plot::{Figure, FooterRow, Tick};
use crate::table::Table;

/// The drift of one historical study, and its name if it has one.
type Named = (Option<String>, Drift);

/// Such as "median" or "survival at 24 months".
fn measure(outline: &Outline, drift: &Drift) -> String {
    let at = |time: f64| {
        let time = (time * 100.0).round() / 100.0;
        format!("at {time} {}", outline.time_unit)
    };
    match drift.yardstick {
        Yardstick::Median => "median".into(),
        Yardstick::Survival(time) => format!("survival {}", at(time)),
        Yardstick::Mean(None) => "mean".into(),
        Yardstick::Mean(Some(visit)) => format!("mean {}", at(visit)),
        Yardstick::Rate => "event rate".into(),
    }
}

/// The same in one word.
fn short_measure(drift: &Drift) -> &'static str {
    match drift.yardstick {
        Yardstick::Median => "median",
        Yardstick::Survival(_) => "survival",
        Yardstick::Mean(_) => "mean",
        Yardstick::Rate => "rate",
    }
}

/// What follows a figure, with its space.
fn unit(outline: &Outline, drift: &Drift) -> String {
    let unit = outline.time_unit.to_string();
    match drift.yardstick {
        Yardstick::Median => format!(" {unit}"),
        Yardstick::Rate => format!(" per {}", unit.trim_end_matches('s')),
        Yardstick::Survival(_) | Yardstick::Mean(_) => String::new(),
    }
}

/// In full and in brief.
fn contrast_names(drift: &Drift) -> [&'static str; 2] {
    match drift.yardstick {
        Yardstick::Median | Yardstick::Survival(_) => ["hazard ratio", "HR"],
        Yardstick::Mean(_) => ["difference", "difference"],
        Yardstick::Rate => ["rate ratio", "ratio"],
    }
}

/// The historical figure, the current one and their contrast.
fn figures(drift: &Drift) -> [String; 3] {
    let levels = [drift.historical, drift.current];
    let mut places = match drift.yardstick {
        // 0.75, 8.1, 12.0 and 365.
        Yardstick::Median => decimals(drift.current, 2).max(decimals(drift.current, 3).min(1)),
        Yardstick::Mean(_) => decimals(levels[0].abs().max(levels[1].abs()), 3),
        Yardstick::Survival(_) | Yardstick::Rate => decimals(drift.current, 3),
    };
    let mut contrast = fixed(drift.contrast, decimals(drift.contrast, 2).max(2));
    if let Yardstick::Mean(_) = drift.yardstick {
        // Means far from zero need more digits to show a difference that matters.
        if drift.distance > 0.01 {
            places = places.max(decimals(drift.contrast.abs(), 2));
        }
        contrast = fixed(drift.contrast, places);
    }
    let [historical, current] = levels.map(|level| match drift.yardstick {
        Yardstick::Survival(_) => format!("{}%", fixed(100.0 * level, 1)),
        _ => fixed(level, places),
    });
    [historical, current, contrast]
}

pub(super) fn of_study<'a>(scenario: &'a ScenarioOutline, name: Option<&str>) -> Option<&'a Drift> {
    let mut drifts = scenario.details.drifts.iter();
    let found = drifts.find(|(own, _)| own.as_deref() == name);
    found.map(|(_, drift)| drift)
}

fn varies(outline: &Outline, scenarios: impl IntoIterator<Item = usize>, study: &Named) -> bool {
    let (name, drift) = (study.0.as_deref(), &study.1);
    let differs = |other: &Drift| {
        (other.contrast - drift.contrast).abs()
            > 1e-9 * drift.contrast.abs().max(drift.current.abs())
    };
    let mut scenarios = scenarios.into_iter();
    scenarios.any(|scenario| of_study(&outline.scenarios[scenario], name).is_none_or(differs))
}

/// The study that says most of a scenario: the furthest from the current controls, of those that change
/// among these scenarios if any does.
fn telling(
    outline: &Outline,
    scenario: usize,
    among: impl IntoIterator<Item = usize> + Clone,
) -> Option<&Named> {
    let drifts = &outline.scenarios[scenario].details.drifts;
    if let [only] = &drifts[..] {
        return Some(only);
    }
    let changes = |study: &Named| varies(outline, among.clone(), study);
    drifts.iter().max_by(|a, b| {
        let by_distance = a.1.distance.total_cmp(&b.1.distance);
        changes(a).cmp(&changes(b)).then(by_distance)
    })
}

/// How unlike the current controls a scenario's historical ones are; infinite if that is unknown.
pub(super) fn distance(outline: &Outline, scenario: usize) -> f64 {
    let drifts = &outline.scenarios[scenario].details.drifts;
    let sum: f64 = drifts.iter().map(|(_, drift)| drift.distance).sum();
    if drifts.is_empty() || sum.is_nan() {
        f64::INFINITY
    } else {
        sum
    }
}

/// Such as "median 14.2 v 20.1, HR 1.45".
pub(super) fn in_brief(drift: &Drift) -> String {
    let [historical, current, contrast] = figures(drift);
    let (measure, [_, name]) = (short_measure(drift), contrast_names(drift));
    format!("{measure} {historical} v {current}, {name} {contrast}")
}

/// That of a scenario, to go with its name. None where it is the same in all.
pub(super) fn gloss(outline: &Outline, scenario: usize) -> Option<String> {
    let all = 0..outline.scenarios.len();
    let study = telling(outline, scenario, all.clone())?;
    varies(outline, all, study).then(|| match study {
        (Some(name), drift) => format!("{name}: {}", in_brief(drift)),
        (None, drift) => in_brief(drift),
    })
}

/// A scenario's name, with that in brackets.
pub(super) fn glossed(outline: &Outline, scenario: usize) -> String {
    let name = &outline.scenarios[scenario].name;
    gloss(outline, scenario).map_or(name.clone(), |gloss| format!("{name} ({gloss})"))
}

/// By the scenario's name.
pub(super) fn glosses(outline: &Outline) -> BTreeMap<String, String> {
    let mut glosses = BTreeMap::new();
    for (index, scenario) in outline.scenarios.iter().enumerate() {
        glosses.extend(gloss(outline, index).map(|gloss| (scenario.name.clone(), gloss)));
    }
    glosses
}

/// A scenario as the end of a sentence, with the space before it. Empty if there is nothing to say.
pub(super) fn place(outline: &Outline, scenario: usize) -> String {
    let name = (outline.scenarios.len() > 1).then_some(&outline.scenarios[scenario].name);
    let Some((study, drift)) = telling(outline, scenario, 0..outline.scenarios.len()) else {
        return name.map_or(String::new(), |name| format!(" in scenario {name}"));
    };
    let whose = match study {
        Some(study) => format!("the controls of {study}"),
        None => "the historical controls".into(),
    };
    let [historical, current, contrast] = figures(drift);
    let (measure, [contrast_name, _]) = (measure(outline, drift), contrast_names(drift));
    format!(
        " where {whose} have {} {measure} of {historical}{} against the current controls' {current} \
         ({contrast_name} {contrast}{})",
        if drift.yardstick == Yardstick::Rate {
            "an"
        } else {
            "a"
        },
        unit(outline, drift),
        name.map_or(String::new(), |name| format!("; {name}"))
    )
}

/// Rows for below an axis of drift, on which these scenarios have these positions.
fn footer(outline: &Outline, points: &[(f64, usize)]) -> Vec<FooterRow> {
    let scenarios = points.iter().map(|&(_, scenario)| scenario);
    let first = scenarios.clone().next();
    let Some((study, first)) = first.and_then(|first| telling(outline, first, scenarios)) else {
        return Vec::new();
    };
    let names = ["historical", "current", contrast_names(first)[1]];
    let mut rows = names.map(|name| FooterRow {
        name: name.into(),
        entries: Vec::new(),
    });
    let mut points = points.to_vec();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (value, scenario) in points {
        let cells = of_study(&outline.scenarios[scenario], study.as_deref()).map(figures);
        for (row, label) in rows.iter_mut().zip(cells.into_iter().flatten()) {
            row.entries.push(Tick { value, label });
        }
    }
    rows.into()
}

/// Each different measure of the study, such as "median in months".
fn measures(outline: &Outline) -> Vec<String> {
    let mut measures = Vec::new();
    for (_, drift) in outline.scenarios.iter().flat_map(|it| &it.details.drifts) {
        let joint = if drift.yardstick == Yardstick::Median {
            " in"
        } else {
            ""
        };
        let words = format!("{}{joint}{}", measure(outline, drift), unit(outline, drift));
        if !measures.contains(&words) {
            measures.push(words);
        }
    }
    measures
}

fn first_drift(outline: &Outline) -> Option<&Drift> {
    let mut drifts = outline.scenarios.iter().flat_map(|it| &it.details.drifts);
    drifts.next().map(|(_, drift)| drift)
}

/// Puts the drift below each axis of a figure. `sweeps` has the scenarios of each of its titles, with their
/// positions. Returns what the caption says of that, with the space before it.
pub(super) fn add_footers(
    outline: &Outline,
    figure: &mut Figure,
    sweeps: Vec<Vec<(f64, usize)>>,
) -> String {
    // Many methods take several panels for a title.
    let per_sweep = (figure.panels.len() / sweeps.len().max(1)).max(1);
    for (panels, points) in figure.panels.chunks_mut(per_sweep).zip(sweeps) {
        let rows = footer(outline, &points);
        panels.iter_mut().for_each(|it| it.footer = rows.clone());
    }
    first_drift(outline).map_or(String::new(), |drift| {
        format!(
            " Below the axis are the drifting historical controls' and the current controls' {}, and \
             their {}.",
            measures(outline).join(" or "),
            contrast_names(drift)[0]
        )
    })
}

/// Every scenario's historical controls beside its current ones. None without any.
pub(super) fn table(outline: &Outline) -> Option<Table> {
    let first = first_drift(outline)?;
    let has_names = !outline.study_names().is_empty();
    let mut rows = Vec::new();
    for scenario in &outline.scenarios {
        for (study, drift) in &scenario.details.drifts {
            let mut row = vec![scenario.name.clone()];
            row.extend(has_names.then(|| study.clone().unwrap_or_default()));
            row.push(measure(outline, drift));
            let [historical, current, contrast] = figures(drift);
            row.extend([historical, current].map(|it| it + &unit(outline, drift)));
            row.push(contrast);
            rows.push(row);
        }
    }
    let mut header = vec!["Scenario"];
    header.extend(has_names.then_some("Study"));
    let (contrast, meaning) = match first.yardstick {
        Yardstick::Mean(_) => ("Difference", String::new()),
        Yardstick::Rate => ("Rate ratio", String::new()),
        Yardstick::Median | Yardstick::Survival(_) => (
            "Hazard ratio",
            format!(
                " The hazard ratio is an average over the first {} {}; above 1, the historical \
                 controls do worse.",
                fixed(outline.curve_end, decimals(outline.curve_end, 2)),
                outline.time_unit
            ),
        ),
    };
    header.extend([
        "Measure",
        "Historical controls",
        "Current controls",
        contrast,
    ]);
    let caption = format!(
        "Drift in clinical units. The figures are for all historical controls, exchangeable or not, \
         before any matching; those of real patients are as observed.{meaning}"
    );
    Some(Table::new(caption, &header, header.len() - 3, rows).plain())
}
