//! Reads a study's TOML file, and refuses what is wrong with file and line before any work starts.

mod adjustment;
mod analysis_plan;
mod command;
mod curve;
mod deserialize;
mod design_prior;
mod files;
mod grid;
mod hazard;
mod historical;
mod keys;
pub(crate) mod method_table;
mod methods;
mod node;
mod notices;
mod outcome;
mod overrides;
mod response;
mod scenario;
mod schema;
mod sections;
mod vary;
mod visits;

use std::path::Path;

use npleap_methods::{Method, default_methods};
use npleap_survival::Outcome;

pub use self::analysis_plan::AnalysisPlan;
use self::files::{Columns, Files};
pub use self::methods::find_method;
use self::node::{INNER, Node, POSITIVE, Value};
use self::outcome::Measurement;
pub use self::overrides::MethodChoices;
pub use self::schema::schema;
pub(crate) use self::vary::{Variant, variants};
use crate::describe;
use crate::error::Result;
use crate::resources::Resources;
use crate::study::Study;

pub const MOST_REPLICATES: u32 = 1_000_000;

/// The most scenarios × methods × estimands.
const MOST_SUMMARY_ROWS: usize = 200_000;

/// A study, and the settings beside it that do not change any replicate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    pub study: Study,
    pub replicates: u32,
    pub slurm: Resources,
    pub notices: Vec<String>,
    /// What the file says itself, for a command that has other defaults.
    #[doc(hidden)]
    pub gives_replicates: bool,
    #[doc(hidden)]
    pub forbids_early_stop: bool,
}

impl Config {
    /// Reads a study, or a scenario file to be run with default methods and estimands.
    pub fn read(path: &Path) -> Result<Self> {
        Self::read_in(path, None)
    }

    /// The file's relative paths start from `folder`, if that is given, in place of its own.
    #[doc(hidden)]
    pub fn read_in(path: &Path, folder: Option<&Path>) -> Result<Self> {
        let mut root = Node::read_in(path, folder)?;
        let has = |key| root.get(key).is_some();
        if has("baseline") && !has("scenario") && !has("methods") {
            root = default_study(&root, path)?;
        }
        root.allow(&keys::names(keys::STUDY))?;
        let replicates = root.or("replicates", 1000, |count| count.whole(1..=MOST_REPLICATES))?;
        let mut notices = Vec::new();
        let study = study(&root, &mut notices)?;
        notices.extend(notices::too_few_to_match(&study));
        notices.extend(notices::doubtful_units(&study));
        notices.extend(command::untracked(&study.methods));
        notices.extend(describe::stacking(&study));
        notices.extend(describe::unable_to_adjust(&study));
        let slurm = sections::resources(&root.section("slurm", &keys::names(keys::SLURM))?)?;
        // Only `analyze` uses it, but a mistake in it should not wait for the trial's end.
        root.optional("analysis", AnalysisPlan::read)?;
        let stop_early = root.get("precision").and_then(|it| it.get("stop_early"));
        Ok(Self {
            gives_replicates: root.get("replicates").is_some(),
            forbids_early_stop: stop_early.is_some() && study.stop_early.is_none(),
            study,
            replicates,
            slurm,
            notices,
        })
    }
}

/// The methods that a config lists, and those that it defines. Nothing else in it is needed.
pub fn read_methods(path: &Path) -> Result<(Vec<Method>, Vec<Method>)> {
    let choices = MethodChoices::read(Some(path), &[])?;
    Ok((choices.listed, choices.defined))
}

/// The study that a scenario file stands for when it is run by itself.
fn default_study(scenario: &Node, path: &Path) -> Result<Node> {
    let outcome = scenario.optional("outcome", outcome::outcome)?;
    let outcome = outcome.unwrap_or_default();
    let methods = default_methods(outcome, scenario.get("historical").is_some());
    let mut text = format!("methods = {methods:?}");
    if outcome.is_survival() {
        text += &format!("\nestimands.times = {:?}", default_times(scenario)?);
    }
    let mut study = Node::parse(&text, path)?;
    if let Some(place) = study.reach("scenario", scenario) {
        *place = scenario.clone();
    }
    Ok(study)
}

fn default_times(scenario: &Node) -> Result<[f64; 4]> {
    outcome::refuse_foreign_keys(scenario, keys::SCENARIO, Outcome::Survival)?;
    let Some(follow_up) = scenario
        .get("cutoff")
        .and_then(|cutoff| cutoff.get("follow_up"))
    else {
        return Err(scenario.error(
            "is a scenario with no `cutoff.follow_up`; name it as `scenario` in a study's config and \
             give that",
        ));
    };
    let end = follow_up.number(POSITIVE)?;
    Ok([0.25, 0.5, 0.75, 1.0].map(|share| share * end))
}

fn study(root: &Node, notices: &mut Vec<String>) -> Result<Study> {
    let seed = root.or("seed", 1, seed)?;
    // A wrong outcome comes first, as it would make every other key look wrong.
    root.optional("outcome", outcome::outcome)?;
    let tree = grid::scenario_tree(root.need("scenario")?)?;
    let measurement = Measurement::read(root, &tree)?;
    let Measurement { outcome, unit, .. } = measurement;
    let has_historical = tree.get("historical").is_some();
    let method_list = &method_list(root, outcome, has_historical)?;
    let mut methods = listed_methods(root, method_list, notices)?;
    if !has_historical {
        methods
            .iter_mut()
            .for_each(|it| it.model.do_without_historical());
    }
    outcome::refuse_foreign_methods(method_list, &methods, outcome)?;
    let reference = reference(root, &methods)?;
    let matching = root.optional("matching", sections::matching)?;
    if let Some(weigher) = methods.iter().find(|method| method.model.weighs())
        && matching.is_none()
    {
        return Err(method_list.error(format!(
            "lists `{}`, which weighs the historical controls by a propensity score, but the study \
             has no `matching.covariates`; add them",
            weigher.label
        )));
    }

    if outcome.is_survival() {
        root.need("estimands")?;
    }
    let estimand_section = root.section("estimands", &keys::names(keys::ESTIMANDS))?;
    let estimands = sections::estimands(&estimand_section, &measurement)?;
    let (axes, points) = grid::cross(tree)?;
    if points.len() * methods.len() * estimands.len() > MOST_SUMMARY_ROWS {
        return Err(method_list.error(format!(
            "times scenarios times estimands passes the limit of {MOST_SUMMARY_ROWS}; split the study"
        )));
    }

    let asked = adjustment::asked(root, &methods)?;
    let columns = Columns {
        matched: matching.as_ref().map_or(&[], |it| &it.covariates),
        adjusted: &asked,
    };
    let mut files = Files::default();
    let mut scenarios = Vec::new();
    for point in points {
        scenarios.push(scenario::case(
            point,
            &axes,
            &measurement,
            &columns,
            &mut files,
        )?);
    }
    notices.extend(files.notices);
    if let Some(borrower) = methods.iter().find(|method| method.model.borrows())
        && scenarios.iter().any(|case| case.sets().is_empty())
    {
        return Err(method_list.error(format!(
            "lists `{}`, which borrows, but the scenario has no [historical] section; add one",
            borrower.label
        )));
    }

    let precision = root.section("precision", &keys::names(keys::PRECISION))?;
    let decision = root.optional("decision", |node| {
        sections::decision(node, &estimands, outcome)
    })?;
    let mut study = Study {
        title: root.or("title", "Simulation study".into(), Node::label)?,
        aims: root.optional("aims", Node::word)?,
        seed,
        time_unit: unit,
        level: estimand_section.or("level", 0.95, |level| level.number(INNER))?,
        precision: sections::precision(&precision)?,
        stop_early: precision.or("stop_early", None, |node| {
            sections::stop_early(node, decision)
        })?,
        decision,
        estimands,
        matching,
        unmatched: methods::unmatched(root, &methods)?,
        methods,
        adjust_for: adjustment::by_label(&asked),
        reference,
        axes,
        scenarios,
        design_prior: None,
    };
    study.design_prior = root.optional("design_prior", |node| {
        design_prior::read(node, &study, notices)
    })?;
    adjustment::check(&study, &asked)?;
    Ok(study)
}

fn seed(node: &Node) -> Result<u64> {
    match node.value {
        Value::Integer(number @ 0..) => Ok(number as u64),
        _ => Err(node.error("must be a whole number, 0 or more")),
    }
}

/// The study's `methods`. Survival has too many for a default.
fn method_list(root: &Node, outcome: Outcome, has_historical: bool) -> Result<Node> {
    if outcome.is_survival() || root.get("methods").is_some() {
        return root.need("methods").cloned();
    }
    let mut list = root.empty("methods");
    let entry = |name: &str| {
        let mut entry = list.clone();
        entry.value = Value::Text(name.into());
        entry
    };
    let names = default_methods(outcome, has_historical);
    list.value = Value::Array(names.into_iter().map(entry).collect());
    Ok(list)
}

fn listed_methods(root: &Node, list: &Node, notices: &mut Vec<String>) -> Result<Vec<Method>> {
    let defined = methods::defined(root)?;
    let listed = methods::listed(list, &defined)?;
    for Method { label, .. } in &defined {
        if listed.iter().all(|method| method.label != *label) {
            notices.push(format!(
                "[method.{label}] is not in `methods`, so it is not run."
            ));
        }
    }
    Ok(listed)
}

/// The index of the method that MSE ratios are taken to.
fn reference(root: &Node, methods: &[Method]) -> Result<usize> {
    let position = |label: &str| methods.iter().position(|method| method.label == label);
    match root.get("reference") {
        Some(node) => position(node.text()?)
            .ok_or_else(|| node.error("is not in `methods`; name one that is")),
        None => Ok(position("bnp").or(position("regression")).unwrap_or(0)),
    }
}
