//! The conclusion's figures for every design and method.

use npleap_measures::{Estimated, Summary};

use super::evidence::{Change, Evidence, Gauge, WorstRate};
use super::gains::{level_text, setting};
use crate::numbers::{DASH, fixed, percent, share, with_error};
use crate::study::effective;
use crate::study::pairs::Pair;
use crate::table::Table;

fn mark(is_shown: bool) -> &'static str {
    if is_shown { " *" } else { "" }
}

fn gain_cell(evidence: &Evidence, pair: Pair, claims: usize) -> Option<String> {
    let outline = &evidence.summary.outline;
    let baseline = &outline.methods[outline.baseline(pair.method)?].label;
    let gain = evidence.gain(pair)?;
    let mark = mark(evidence.change(pair, claims)? != Change::Unclear);
    Some(match evidence.gauge {
        Gauge::Power => {
            let [value, mcse] = [gain.value, gain.mcse].map(|it| 100.0 * it);
            let sign = if value > 0.0 { "+" } else { "" };
            let points = with_error(Estimated { value, mcse }, 1);
            format!("{sign}{points}{mark} on {baseline}")
        }
        Gauge::Mse => format!("{}{mark} to {baseline}", with_error(gain, 2)),
    })
}

fn rate_cell(summary: &Summary, rate: WorstRate) -> String {
    let outline = &summary.outline;
    let (lower, upper) = rate.rate.exact_interval();
    let [lower, upper] = [lower, upper].map(|end| fixed(100.0 * end, 1));
    let mut cell = format!(
        "{} [{lower}, {upper}]{}",
        share(rate.worst.value),
        mark(rate.worst.is_shown)
    );
    if let Some(time) = rate.time {
        cell += &format!(" at {time} {}", outline.time_unit);
    }
    if outline.scenarios.len() > 1 {
        cell += &format!(" in {}", outline.scenarios[rate.worst.pair.scenario].name);
    }
    cell
}

fn caption(evidence: &Evidence) -> String {
    let outline = &evidence.summary.outline;
    let mut sentences = vec![
        "What each method gains and risks, with MCSEs in round brackets and exact 95% \
        intervals in square ones."
            .to_owned(),
    ];
    sentences.extend(evidence.favourable.map(|it| setting(evidence, it)));
    let nominal = evidence
        .nominal_error()
        .filter(|_| evidence.error_claims() > 0);
    let error = nominal.map(|it| format!(", a type I error above {}", percent(it)));
    sentences.push(format!(
        "* marks what is beyond Monte Carlo error, allowing for all methods and scenarios: a paired \
         difference{} or a coverage of the {} below {}.",
        error.unwrap_or_default(),
        outline.estimands[0].name(),
        percent(outline.level)
    ));
    if !evidence.borrowing_methods().is_empty() {
        sentences.push(effective::definition(evidence.summary));
    }
    sentences.join(" ")
}

/// None if no scenario has replicates enough.
pub(crate) fn table(summary: &Summary) -> Option<Table> {
    let evidence = Evidence::new(summary);
    let (outline, claims) = (&summary.outline, evidence.gain_claims());
    let (level, gain) = match evidence.gauge {
        Gauge::Power => ("Power", "Gain in points"),
        Gauge::Mse => ("MSE", "MSE ratio"),
    };
    let header = [
        "Design",
        "Method",
        level,
        gain,
        effective::TITLE,
        "Greatest type I error",
        "Lowest coverage",
    ];
    let mut rows: Vec<[Option<String>; 7]> = Vec::new();
    for (design, favourable) in evidence.designs() {
        for method in evidence.methods() {
            let pair = favourable.map(|scenario| Pair { scenario, method });
            let level = pair.and_then(|pair| evidence.level(pair));
            let borrowing = pair.filter(|_| outline.methods[method].borrows);
            let error = evidence.greatest_error(method, &design.scenarios);
            let coverage = evidence.lowest_coverage(method, &design.scenarios);
            rows.push([
                Some(design.name.clone()).filter(|name| !name.is_empty()),
                Some(outline.methods[method].label.clone()),
                level.map(|level| level_text(evidence.gauge, level.value)),
                pair.and_then(|pair| gain_cell(&evidence, pair, claims)),
                borrowing.map(|pair| effective::cell(effective::of(summary, pair))),
                error.map(|rate| rate_cell(summary, rate)),
                coverage.map(|rate| rate_cell(summary, rate)),
            ]);
        }
    }
    let mut columns: Vec<usize> = (0..header.len()).collect();
    columns.retain(|&column| rows.iter().any(|row| row[column].is_some()));
    let header: Vec<&str> = columns.iter().map(|&column| header[column]).collect();
    let cells = |row: &[Option<String>; 7]| {
        let cell = |&column: &usize| row[column].clone().unwrap_or_else(|| DASH.into());
        columns.iter().map(cell).collect()
    };
    let table = Table::new(
        caption(&evidence),
        &header,
        header.len(),
        rows.iter().map(cells),
    );
    (!rows.is_empty()).then(|| table.plain())
}
