//! The scenario, study, pools and plot that a fit leaves behind.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use npleap_generator::Effect;
use npleap_survival::math::exp;
use npleap_tables::{Frame, covariate_source};

use super::design::Design;
use super::pilot::Pilot;
use npleap_tables::push_covariates;

pub struct Output {
    /// The study's config, which is among the files.
    pub study: PathBuf,
    pub files: Vec<(PathBuf, Vec<u8>)>,
}

/// The names of the covariate pools' files, where there are any.
#[derive(Default)]
struct Pools {
    current: Option<String>,
    historical: Option<String>,
}

/// `out` is the scenario's path; the other files go beside it.
pub fn all(pilot: &Pilot, design: &Design, out: &Path) -> Result<Output> {
    let name = out
        .file_name()
        .and_then(|name| name.to_str())
        .filter(|_| !out.is_dir());
    let stem = out.file_stem().and_then(|stem| stem.to_str());
    let (name, stem) = name
        .zip(stem)
        .context("--out must name a file, such as my.toml")?;

    let mut pools = Pools::default();
    let mut pool_files = Vec::new();
    let places = [
        ("current", &mut pools.current),
        ("historical", &mut pools.historical),
    ];
    for (sample, (study, place)) in pilot.data.samples().zip(places) {
        let mut frame = Frame::default();
        push_covariates(&mut frame, &sample.cohort);
        if frame.rows() > 0 {
            let name = place.insert(format!("{stem}-covariates-{study}.csv"));
            pool_files.push((out.with_file_name(name), frame.to_csv()));
        }
    }
    let study_path = out.with_file_name(format!("{stem}-study.toml"));
    let mut files = vec![
        (
            out.to_path_buf(),
            scenario(pilot, design, &pools).into_bytes(),
        ),
        (study_path.clone(), study(pilot, design, name).into_bytes()),
        (
            out.with_file_name(format!("{stem}.svg")),
            pilot.figure().into_bytes(),
        ),
    ];
    files.extend(pool_files);
    Ok(Output {
        study: study_path,
        files,
    })
}

/// JSON's escapes are also TOML's.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// With the digits that read back exactly.
fn numbers(values: &[f64]) -> String {
    format!("{values:?}")
}

/// By default the last event time, to two significant digits.
fn follow_up(pilot: &Pilot, design: &Design) -> f64 {
    let last = pilot.data.last_event();
    design
        .follow_up
        .unwrap_or(format!("{last:.1e}").parse().unwrap_or(last))
}

fn effect_line(key: &str, effect: Option<Effect>) -> String {
    match effect {
        None => String::new(),
        Some(Effect {
            log_hazard_ratio,
            slope: 0.0,
            ..
        }) => format!("{key} = {{ log_hazard_ratio = {log_hazard_ratio:?} }}\n"),
        Some(Effect {
            log_hazard_ratio,
            slope,
            ..
        }) => {
            format!("{key} = {{ log_hazard_ratio = {log_hazard_ratio:?}, slope = {slope:?} }}\n")
        }
    }
}

fn effects(pilot: &Pilot) -> String {
    let mut text = effect_line("treatment", pilot.treatment_effect())
        + &effect_line("nonexchangeable", pilot.study_effect());
    for (index, (name, estimate)) in pilot.covariate_effects().enumerate() {
        if index == 0 {
            text += "\n[effects.covariates]\n";
        }
        text += &format!("{} = {estimate:?}\n", quoted(name));
    }
    text
}

fn pool_line(name: Option<&String>) -> String {
    name.map(|name| format!("covariates = {}\n", quoted(name)))
        .unwrap_or_default()
}

fn scenario(pilot: &Pilot, design: &Design, pools: &Pools) -> String {
    let data = pilot.data;
    let (unit, year) = (data.unit, data.unit.per_year().round());
    let fitted_to = data.patients.len();
    let in_pilot = data.studies.current.cohort.patients.len();
    let patients = design
        .patients
        .map_or(in_pilot.clamp(2, 1000), |patients| patients as usize);
    let block = [
        vec![1; design.allocation.treated],
        vec![0; design.allocation.controls],
    ]
    .concat();
    let historical = data.studies.historical.as_ref();
    let historical_patients = historical
        .map_or(2 * patients, |sample| sample.cohort.patients.len())
        .min(2000);
    let current_pool = pool_line(pools.current.as_ref());
    let historical_pool = pool_line(pools.historical.as_ref());
    let knot_times: Vec<f64> = pilot.fit.knots.iter().map(|&knot| exp(knot)).collect();
    let knots = if knot_times.is_empty() {
        String::new()
    } else {
        format!("knots = {}\n", numbers(&knot_times))
    };
    let coefficients = numbers(&pilot.spline_coefficients());
    let effects = effects(pilot);
    let (dropout, accrual) = (design.dropout, design.accrual.unwrap_or(year));
    let follow_up = follow_up(pilot, design);
    format!(
        r#"# A generator fitted by npleap to {fitted_to} patients.
# [baseline] and [effects] are estimates. The other sections describe the trial that you plan.

time_unit = "{unit}"

[current]
patients = {patients}
block = {block:?} # 1 is treated
{current_pool}
[historical]
set = "selected" # the most typical of the candidates, held fixed
candidates = 10_000
patients = {historical_patients}
{historical_pool}
[baseline]
model = "spline"
{knots}coefficients = {coefficients}

[effects]
{effects}
[dropout]
probability = {dropout} # seen to drop out by this time:
by = {year}

[accrual]
duration = {accrual}

[cutoff]
follow_up = {follow_up} # of the last patient
"#
    )
}

fn study(pilot: &Pilot, design: &Design, scenario: &str) -> String {
    let names = &pilot.data.studies.current.cohort.covariate_names;
    let mut columns: Vec<String> = names
        .iter()
        .map(|name| quoted(covariate_source(name)))
        .collect();
    columns.dedup();
    let matching = if columns.is_empty() {
        String::new()
    } else {
        format!("\n[matching]\ncovariates = [{}]\n", columns.join(", "))
    };
    let (scenario, horizon) = (quoted(scenario), follow_up(pilot, design));
    let Design {
        hazard_ratio,
        drift,
        ..
    } = design;
    let drifts = if *drift == 0.0 {
        "0".into()
    } else {
        format!("-{drift}, 0, {drift}")
    };
    format!(
        r#"title = "Type I error and power"
seed = 1
replicates = 2000
methods = ["cox", "bnp", "np-leap-scaled"]
precision.stop_early = [0.9, 1] # a fit stops once no such threshold could change its decision

[scenario]
file = {scenario}

[[scenario.grid]]
name = "effect"
key = "effects.treatment"
values = [{{ hazard_ratio = 1 }}, {{ hazard_ratio = {hazard_ratio} }}]
labels = ["none", "benefit"]

[[scenario.grid]]
name = "drift"
key = "historical.drift"
values = [{drifts}] # added to the historical controls' log hazard

[estimands]
names = ["rmst-difference"]
horizon = {horizon}
{matching}
[decision]
estimand = "rmst-difference"
direction = "greater"
threshold = 0.975
"#
    )
}
