//! `npleap check`.

use std::path::Path;

use anyhow::Result;
use npleap_driver::{Outline, Plan, ScenarioOutline};
use npleap_methods::SimdLevel;
use npleap_report::{Table, historical_studies};

use crate::output::{duration, notes, print, warnings};
use crate::programs::read_config;

/// A median without a true value is NaN, which `==` finds equal to nothing.
fn have_same_truth(a: &ScenarioOutline, b: &ScenarioOutline) -> bool {
    a.truth
        .iter()
        .zip(&b.truth)
        .all(|(a, b)| a == b || a.is_nan() && b.is_nan())
}

/// The truth once for each group of scenarios that share it.
fn truth(outline: &Outline) -> Table {
    let scenarios = &outline.scenarios;
    let mut rows = Vec::new();
    for (index, scenario) in scenarios.iter().enumerate() {
        if scenarios[..index]
            .iter()
            .any(|earlier| have_same_truth(earlier, scenario))
        {
            continue;
        }
        let name = match scenarios
            .iter()
            .filter(|other| have_same_truth(other, scenario))
            .count()
        {
            1 => scenario.name.clone(),
            count if count == scenarios.len() => "all".into(),
            count => format!("{} and {} more", scenario.name, count - 1),
        };
        for (estimand, truth) in outline.estimands.iter().zip(&scenario.truth) {
            let truth = if truth.is_nan() {
                "none".into()
            } else if !outline.outcome.is_survival() && *truth != 0.0 && truth.abs() < 1e-3 {
                format!("{truth:.4e}")
            } else {
                format!("{truth:.6}")
            };
            rows.push(vec![name.clone(), estimand.to_string(), truth]);
        }
    }
    Table::new("True values.", &["Scenario", "Estimand", "Truth"], 2, rows)
}

fn dropout_rates(outline: &Outline) -> Table {
    let mut header = vec!["Scenario", "Control", "Treated"];
    // Named studies have their rates in a table of their own.
    if outline.scenarios.iter().any(|it| it.studies.is_empty()) {
        header.push("Nonexchangeable");
    }
    let mut rows = Vec::new();
    for scenario in &outline.scenarios {
        let mut row = vec![scenario.name.clone()];
        row.extend(
            scenario
                .dropout_rates
                .iter()
                .map(|(_, rate)| format!("{rate:.6}")),
        );
        row.resize(header.len(), "–".into());
        rows.push(row);
    }
    Table::new("Dropout rates per year.", &header, 1, rows)
}

/// For survival, the table of dropout rates lists them.
fn scenario_names(outline: &Outline) -> Table {
    let rows = outline.scenarios.iter().map(|it| vec![it.name.clone()]);
    Table::new("Scenarios.", &["Name"], 1, Vec::from_iter(rows))
}

pub fn run(path: &Path, simd: SimdLevel) -> Result<()> {
    let config = read_config(path)?;
    notes(&config.notices);
    let plan = Plan::new(&config.study, simd)?;
    let outline = plan.outline();
    let labels: Vec<&str> = outline
        .methods
        .iter()
        .map(|method| method.label.as_str())
        .collect();
    print(format!(
        "{}: {} scenario(s) × {} replicates of {}.\n",
        outline.title,
        outline.scenarios.len(),
        config.replicates,
        labels.join(", ")
    ))?;
    print(truth(&outline))?;
    if let Some(decision) = outline.decision {
        let rule = decision.describe(&outline.estimands[decision.estimand]);
        let nulls = outline.scenarios.iter().filter(|it| it.null).count();
        print(format!(
            "{rule} That would be a type I error in {nulls} scenario(s).\n"
        ))?;
    }
    if outline.outcome.is_survival() {
        print(dropout_rates(&outline))?;
    } else {
        print(scenario_names(&outline))?;
    }
    historical_studies(&outline).iter().try_for_each(print)?;
    warnings(&outline.warnings);

    crate::forecast::name_untimed(&plan);
    let (selection, one_replicate) = plan.time();
    let cpu_seconds = selection + one_replicate * f64::from(config.replicates);
    let threads = rayon::current_num_threads();
    print(format!(
        "The config is valid. Expected run time: about {} on {threads} thread(s) with {} ({} of CPU time).",
        duration(cpu_seconds / threads as f64),
        simd.name(),
        duration(cpu_seconds)
    ))
}
