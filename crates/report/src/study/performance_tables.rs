//! The performance measures as tables.

use npleap_measures::{Estimated, Overall, Performance, Summary};
use npleap_survival::{Estimand, Outcome};

use super::drift;
use super::pairs::{Pair, by_family};
use super::wording::{NO_TRUTH, headline};
use crate::numbers::{DASH, column_with_errors, decimals, fixed, thousandths};
use crate::table::{Table, push_column};

/// A column of a full table.
struct Measure {
    title: &'static str,
    of: fn(&Performance) -> Estimated,
}

const MEASURES: [Measure; 6] = [
    Measure {
        title: "Bias",
        of: Performance::bias,
    },
    Measure {
        title: "MSE",
        of: Performance::mse,
    },
    Measure {
        title: "Coverage",
        of: Performance::coverage,
    },
    Measure {
        title: "Interval score",
        of: Performance::interval_score,
    },
    Measure {
        title: "Empirical SE",
        of: Performance::empirical_se,
    },
    Measure {
        title: "Model SE",
        of: Performance::model_se,
    },
];

/// A measure for each pair, with its error.
fn overall_column(
    summary: &Summary,
    pairs: &[Pair],
    measure: fn(&Overall) -> Estimated,
) -> Vec<String> {
    let figures: Vec<Estimated> = pairs
        .iter()
        .map(|pair| measure(pair.overall(summary)))
        .collect();
    column_with_errors(&figures)
}

/// Such as "0.887 at 24".
fn lowest_coverage(summary: &Summary, pair: Pair) -> String {
    let lowest = summary.lowest_coverage(pair.scenario, pair.method);
    match lowest.time {
        Some(time) => format!("{:.3} at {time}", thousandths(lowest.coverage.value)),
        None => DASH.into(),
    }
}

/// The replicates without an estimate, at the time that has most.
fn most_failed(summary: &Summary, pair: Pair) -> String {
    let failed = pair.by_time(summary).map(|performance| performance.failed);
    failed.max().unwrap_or(0).to_string()
}

/// Every scenario and method, for the headline estimand.
pub(super) fn overall(summary: &Summary) -> Table {
    let outline = &summary.outline;
    let pairs = Pair::all(outline);
    let mut caption = format!("Performance for {}; MCSEs in brackets.", headline(outline));
    let ratio = format!("MSE / {}", outline.methods[outline.reference].label);

    let column = |measure| overall_column(summary, &pairs, measure);
    let mut columns = vec![
        ("Bias", column(Overall::bias)),
        ("MSE", column(Overall::mse)),
        (&ratio, column(Overall::mse_ratio)),
        ("Coverage", column(Overall::coverage)),
    ];
    // With a single time, the lowest coverage is the coverage.
    if outline.headline().len() > 1 {
        let cells = pairs.iter().map(|&pair| lowest_coverage(summary, pair));
        columns.push(("Lowest coverage", cells.collect()));
        caption += &format!(
            " Lowest coverage (with its time in {}) and Failed are for the worst time.",
            outline.time_unit
        );
    }
    columns.push(("Interval score", column(Overall::interval_score)));
    let failed = pairs.iter().map(|&pair| most_failed(summary, pair));
    columns.push(("Failed", failed.collect()));

    let mut header = vec!["Scenario", "Method"];
    let mut rows: Vec<Vec<String>> = pairs.iter().map(|pair| pair.names(outline)).collect();
    for (title, cells) in columns {
        header.push(title);
        push_column(&mut rows, cells);
    }
    by_family(outline, &pairs, Table::new(caption, &header, 2, rows))
}

fn estimand_with_truth(estimand: &Estimand, truth: f64) -> String {
    if truth.is_finite() {
        // Only in a user's own unit is a tiny value more than rounding.
        let most = if estimand.belongs_to(Outcome::Survival) {
            5
        } else {
            usize::MAX
        };
        let places = decimals(truth.abs(), 3).min(most);
        format!("{estimand} truth {}", fixed(truth, places))
    } else {
        format!("{estimand} ({NO_TRUTH})")
    }
}

/// Each method's row for one estimand. Estimands differ in scale, so each is rounded by itself.
fn estimand_rows(summary: &Summary, scenario: usize, estimand: usize) -> Vec<Vec<String>> {
    let outline = &summary.outline;
    let truth = outline.scenarios[scenario].truth[estimand];
    let name = estimand_with_truth(&outline.estimands[estimand], truth);
    let (mut rows, mut performances) = (Vec::new(), Vec::new());
    for pair in Pair::in_scenario(outline, scenario) {
        let performance = pair.performance(summary, estimand);
        let used = performance.replicates().to_string();
        rows.push(vec![name.clone(), pair.label(outline).into(), used]);
        performances.push(performance);
    }
    for measure in MEASURES {
        let figures: Vec<Estimated> = performances.iter().copied().map(measure.of).collect();
        push_column(&mut rows, column_with_errors(&figures));
    }
    rows
}

/// Every estimand and method in one scenario.
pub(super) fn full(summary: &Summary, scenario: usize) -> Table {
    let outline = &summary.outline;
    let mut header = vec!["Estimand", "Method", "Used"];
    header.extend(MEASURES.map(|measure| measure.title));
    let (mut rows, mut pairs) = (Vec::new(), Vec::new());
    for estimand in 0..outline.estimands.len() {
        pairs.extend(Pair::in_scenario(outline, scenario));
        rows.extend(estimand_rows(summary, scenario, estimand));
    }
    let name = drift::glossed(outline, scenario);
    let caption = format!("Scenario {name}; MCSEs in brackets.");
    by_family(outline, &pairs, Table::new(caption, &header, 2, rows))
}
