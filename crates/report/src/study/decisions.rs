//! Type I error and power at the threshold that the study set.

use npleap_measures::{Rate, Summary};
use npleap_study::{Decision, ScenarioOutline};

use super::pairs::{Pair, lineup};
use super::rates::Rates;
use super::wording::rule;
use super::{design_prior, matrix};
use crate::document::Document;
use crate::line_breaks::SHORT;
use crate::numbers::with_error;
use crate::table::Table;

/// With more methods than this, a column for each is too wide for the page.
const MOST_METHOD_COLUMNS: usize = 6;

/// A caution, if some trials have no estimate to decide on.
pub fn left_out(summary: &Summary) -> Option<String> {
    let decision = summary.outline.decision?;
    let mut most = 0;
    for pair in Pair::all(&summary.outline) {
        most = most.max(pair.performance(summary, decision.estimand).failed);
    }
    (most > 0).then(|| {
        format!(
            "Trials without an estimate, up to {most} of a method in a scenario, count as no \
             success. That lowers the type I error as well as the power."
        )
    })
}

fn successes(summary: &Summary, decision: Decision, pair: Pair) -> Rate {
    pair.performance(summary, decision.estimand).successes()
}

fn rate_cell(summary: &Summary, decision: Decision, pair: Pair) -> String {
    with_error(successes(summary, decision, pair).estimated(), 4)
}

fn measure_cell(scenario: &ScenarioOutline) -> String {
    if scenario.null {
        "type I error"
    } else {
        "power"
    }
    .into()
}

fn column_per_method(summary: &Summary, decision: Decision, caption: String) -> Table {
    let outline = &summary.outline;
    let mut header = vec!["Scenario", "Measure"];
    header.extend(outline.methods.iter().map(|method| method.label.as_str()));
    let mut rows = Vec::new();
    for (index, scenario) in outline.scenarios.iter().enumerate() {
        let mut row = vec![scenario.name.clone(), measure_cell(scenario)];
        for pair in Pair::in_scenario(outline, index) {
            row.push(rate_cell(summary, decision, pair));
        }
        rows.push(row);
    }
    Table::new(caption, &header, 2, rows)
}

fn row_per_method(summary: &Summary, decision: Decision, caption: String) -> Table {
    let outline = &summary.outline;
    let mut rows = Vec::new();
    for pair in Pair::all(outline) {
        let mut row = pair.names(outline);
        row.push(measure_cell(&outline.scenarios[pair.scenario]));
        row.push(rate_cell(summary, decision, pair));
        rows.push(row);
    }
    Table::new(caption, &["Scenario", "Method", "Measure", "Rate"], 3, rows)
}

/// The type I errors and then the powers, with the methods by family.
fn column_per_scenario(summary: &Summary, decision: Decision, caption: &str) -> Vec<Table> {
    let outline = &summary.outline;
    let mut tables = Vec::new();
    for (null, title) in [(true, "Type I error"), (false, "Power")] {
        let mut scenarios: Vec<usize> = (0..outline.scenarios.len()).collect();
        scenarios.retain(|&scenario| outline.scenarios[scenario].null == null);
        let cell = |pair| rate_cell(summary, decision, pair);
        tables.extend(matrix::tables(outline, &scenarios, title, caption, cell));
    }
    tables
}

/// For the terminal. None for a study without a decision rule.
pub(super) fn tables(summary: &Summary) -> Vec<Table> {
    let mut tables = by_scenario(summary);
    tables.extend(design_prior::table(summary));
    tables
}

fn by_scenario(summary: &Summary) -> Vec<Table> {
    let outline = &summary.outline;
    let (Some(decision), Some(rule)) = (outline.decision, rule(outline)) else {
        return Vec::new();
    };
    let mut caption = format!("{rule} MCSEs in brackets.");
    if let Some(caution) = left_out(summary) {
        caption = format!("{caption} {caution}");
    }
    let labels_are_short = outline
        .methods
        .iter()
        .all(|method| method.label.len() <= SHORT);
    if lineup(outline).is_grouped() {
        column_per_scenario(summary, decision, &caption)
    } else if labels_are_short && outline.methods.len() <= MOST_METHOD_COLUMNS {
        vec![column_per_method(summary, decision, caption)]
    } else {
        vec![row_per_method(summary, decision, caption)]
    }
}

pub(super) fn section(document: &mut Document, summary: &Summary, decision: Decision) {
    document.heading("Type I error and power");
    let rates = Rates {
        outline: &summary.outline,
        file_prefix: "",
        threshold: &format!("a threshold of {}", decision.threshold),
        nominal: 1.0 - decision.threshold,
        successes: &|pair| successes(summary, decision, pair),
    };
    rates.show(document);
    for table in by_scenario(summary) {
        document.table(table);
    }
    design_prior::section(document, summary);
}
