//! Says what a run keeps, computes and sets aside.

use anyhow::Result;
use npleap_driver::{Forecast, MethodForecast, Plan, Run, Shard};
use npleap_report::Table;

use crate::output::{duration, print, say};

/// The most scenarios that are named for one method.
const MOST_NAMED: usize = 3;

/// Before work on a folder whose config or number of replicates has changed.
pub fn announce(run: &Run, target: u32, shard: Option<Shard>) -> Result<()> {
    let has_work = run.dir().join("estimates").exists();
    if !run.changes().is_empty() || has_work && run.target()? != target {
        say(describe(run, &run.forecast(target, shard)?));
    }
    Ok(())
}

/// The plan and its CPU time, on standard output.
pub fn dry_run(run: &Run, plan: Plan, target: u32, shard: Option<Shard>) -> Result<()> {
    let forecast = run.forecast(target, shard)?;
    print(describe(run, &forecast))?;
    name_untimed(&plan);
    let comparators = run.comparator_seconds(&plan, target, shard)?;
    let seconds = comparators + forecast.cpu_seconds(run, plan)?;
    print(format!(
        "Estimated CPU time: {}. Nothing was written.",
        duration(seconds)
    ))
}

/// An estimate of time runs no command.
pub fn name_untimed(plan: &Plan) {
    for method in plan.methods() {
        if let Some(own) = method.model.command() {
            say(format!(
                "note: `{}` is the program {}, which needs --allow-commands. It was not run, and the \
                 estimated time leaves it out.",
                method.label,
                own.words()
            ));
        }
    }
}

fn describe(run: &Run, forecast: &Forecast) -> String {
    let mut text = String::new();
    if !run.changes().is_empty() {
        text = format!(
            "Changes since the last run in {}:\n  {}\n",
            run.dir().display(),
            run.changes().join("\n  ")
        );
    }
    let kept: u64 = forecast.methods.iter().map(|method| method.kept).sum();
    let to_compute: u64 = forecast
        .methods
        .iter()
        .map(|method| method.to_compute)
        .sum();
    let mut caption = format!("Keeps {kept} stored fits and computes {to_compute}.");
    if forecast.set_aside > 0 {
        caption += &format!(
            " Sets {} aside, in {}; they return when a config asks for them.",
            forecast.set_aside,
            run.dir().join("set-aside").display()
        );
    }
    let scenarios = run.outline().scenarios.len();
    let rows = forecast.methods.iter().map(|method| {
        vec![
            method.label.clone(),
            scenarios_to_compute(method, scenarios),
            method.kept.to_string(),
            method.to_compute.to_string(),
        ]
    });
    let table = Table::new(
        caption,
        &["Method", "Scenarios with work", "Kept", "To compute"],
        2,
        rows,
    );
    text + table.to_string().trim_end()
}

fn scenarios_to_compute(method: &MethodForecast, all: usize) -> String {
    match method.scenarios.len() {
        0 => "none".into(),
        count if count == all => "all".into(),
        1..=MOST_NAMED => method.scenarios.join("; "),
        count => format!(
            "{} and {} more",
            method.scenarios[..MOST_NAMED].join("; "),
            count - MOST_NAMED
        ),
    }
}
