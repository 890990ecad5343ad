//! `npleap analyze`.

mod choice;
mod estimands;
mod results;
mod rule;

use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use clap::value_parser;
use npleap_driver::{Analysis, AnalysisRequest};
use npleap_methods::{Matching, SimdLevel, Status, has_commands};
use npleap_study::{AnalysisPlan, MethodChoices};
use npleap_survival::{Estimand, Outcome};
use npleap_tables::{Layout, Studies};

use self::results::Format;
use self::rule::RuleFlags;
use super::methods;
use super::parsers::number;
use crate::columns::{Columns, SeveralStudies};
use crate::outcome_flags::OutcomeFlags;
use crate::output::{notes, warnings};
use crate::permission::Permission;
use crate::programs::config_folder;

#[derive(clap::Args)]
#[command(
    mut_arg("time_unit", |unit| unit.required(false).required_unless_present_any(["outcome", "config"]).help(
        "The unit of the files' times, exposures or visits: days, weeks, months or years"
    )),
    mut_arg("historical_value", |flag| flag.hide(false)),
    mut_arg("historical_exposure", |flag| flag.hide(false)),
    mut_arg("historical_visit", |flag| flag.hide(false))
)]
pub struct Args {
    /// The current trial: CSV, Excel, Parquet, SAS, Stata, SPSS or R
    #[arg(long, visible_alias = "data", value_name = "FILE")]
    current: PathBuf,
    /// The times at which to estimate survival, or some of a repeated outcome's visits
    #[arg(long, required_unless_present_any = ["outcome", "config"], value_delimiter = ',', value_parser = number("positive times, such as 6,12", |time| time > 0.0))]
    times: Vec<f64>,
    #[arg(long, value_delimiter = ',', help = methods::flag_help())]
    methods: Vec<String>,
    /// A TOML file with methods, their priors, `adjust_for` and any `[analysis]`, such as the chosen.toml of `calibrate`
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Change a setting that `npleap methods` lists, such as power-prior.a0=0.3; may be repeated. LABEL.model=NAME
    /// makes a new label, to fit one method with several settings
    #[arg(long, value_name = "LABEL.KEY=VALUE")]
    set: Vec<String>,
    /// What to estimate [default: all of the outcome's but log-hazard-ratio, which proportional hazards methods give unasked]
    #[arg(long, value_delimiter = ',', value_parser = Estimand::all_names())]
    estimands: Vec<String>,
    /// The horizon of RMST and the hazard ratio [default: the last of --times]
    #[arg(long, value_name = "TIME", value_parser = number("a positive time", |time| time > 0.0))]
    rmst_horizon: Option<f64>,
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',', help = format!("Adjust {} for these columns; text becomes a factor", methods::those(|method| method.adjusts())))]
    adjust_for: Option<Vec<String>>,
    /// Match each historical study on a propensity score from these columns
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    match_on: Vec<String>,
    /// Historical controls per current patient
    #[arg(long, visible_alias = "ratio", value_name = "N", default_value_t = 1, requires = "match_on", value_parser = value_parser!(u32).range(1..=100))]
    match_ratio: u32,
    /// The greatest distance of a match, in SDs of the propensity score
    #[arg(long, value_name = "SDS", requires = "match_on", value_parser = number("a positive number, such as 0.2", |sds| sds > 0.0))]
    caliper: Option<f64>,
    #[arg(long, help = format!("Fix the exchangeable share γ of {}", methods::with_gamma(Outcome::Survival)), value_parser = number("a share from 0 to 1", |share| (0.0..=1.0).contains(&share)))]
    gamma: Option<f64>,
    /// Also fit with γ fixed at 0, 0.1, …, 1, and find the conflict at which the decision tips
    #[arg(long)]
    tipping_point: bool,
    /// The probability of each interval [default: 0.95]
    #[arg(long, value_parser = number("a probability such as 0.95", |level| level > 0.0 && level < 1.0))]
    level: Option<f64>,
    /// The effective sample size that every estimand must reach
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = value_parser!(u32).range(10..=1_000_000))]
    ess: u32,
    /// Markov chains, which start alternately with all and with no historical controls pooled
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = value_parser!(u32).range(1..=16))]
    chains: u32,
    /// The cap on sweeps over all chains [default: 1000 × ESS, fewer for very large data]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(10..=1_000_000_000))]
    max_sweeps: Option<u32>,
    /// The seed of all sampling, and of ties in matching
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// What to print; messages go to stderr
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
    /// A folder for the HTML report, the tables and the draws
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    permission: Permission,
    #[command(flatten)]
    rule: RuleFlags,
    #[command(flatten)]
    outcome: OutcomeFlags,
    #[command(flatten)]
    columns: Columns,
}

fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}

/// A reader's setting as this command's flag.
fn flag(setting: &str) -> String {
    match setting {
        "covariates" => "--match-on".into(),
        _ => format!("--{setting}"),
    }
}

/// Has these columns read, and returns them as the layout spells them. A column is read once, in however many
/// flags and letter cases it is named.
fn add_adjusted(layout: &mut Layout, columns: &[String]) -> Vec<String> {
    let mut spelt = Vec::new();
    for column in columns
        .iter()
        .map(|it| it.trim())
        .filter(|it| !it.is_empty())
    {
        let is_same = |other: &&String| other.to_lowercase() == column.to_lowercase();
        let known = layout.covariates.iter().find(is_same).cloned();
        if known.is_none() {
            layout.covariates.push(column.into());
        }
        spelt.push(known.unwrap_or(column.into()));
    }
    layout.adjusted = distinct([&layout.adjusted[..], &spelt].concat());
    distinct(spelt)
}

impl Args {
    fn matching(
        &self,
        has_historical: bool,
        plan: Option<&AnalysisPlan>,
    ) -> Result<Option<Matching>> {
        if self.match_on.is_empty() {
            return Ok(plan
                .filter(|_| has_historical)
                .and_then(|plan| plan.matching.clone()));
        }
        ensure!(
            has_historical,
            "--match-on needs historical controls; give them with --historical or --external"
        );
        Ok(Some(Matching {
            covariates: self
                .match_on
                .iter()
                .map(|name| name.trim().into())
                .collect(),
            ratio: self.match_ratio,
            caliper: self.caliper,
        }))
    }

    fn require_two_arms(&self, studies: &Studies) -> Result<()> {
        let (file, patients) = (self.current.display(), &studies.current.cohort.patients);
        ensure!(
            studies.current.has_arms,
            "{file}: there is no column `arm`; name the column of arms with --arm"
        );
        let treated = patients.iter().filter(|patient| patient.treated).count();
        ensure!(
            0 < treated && treated < patients.len(),
            "{file}: all patients are in one arm, and two are needed; check --arm and --where"
        );
        Ok(())
    }

    /// All but the estimands, whose visits are in the data.
    fn request(&self, choices: &MethodChoices, simd: SimdLevel) -> Result<AnalysisRequest> {
        let has_historical = self.columns.has_historical();
        let plan = choices.plan.as_ref();
        let matching = self.matching(has_historical, plan)?;
        let methods = self.methods(choices, has_historical, matching.is_some())?;
        let mut request = AnalysisRequest::new(self.columns.unit(), Vec::new(), methods);
        request.matching = matching;
        request.adjust_for = self
            .adjust_for
            .clone()
            .unwrap_or(choices.adjust_for.clone());
        request.own_adjust_for.clone_from(&choices.own_adjust_for);
        request.reverses_benefit = self.outcome.reverses_benefit();
        request.level = self
            .level
            .or(plan.map(|it| it.level))
            .unwrap_or(request.level);
        request.ess = self.ess;
        request.chains = self.chains;
        request.max_sweeps = self.max_sweeps;
        request.seed = self.seed;
        request.simd = simd;
        request.tipping_point = self.tipping_point;
        request.curves = self.out.is_some();
        request.conflict = self.out.is_some() || self.tipping_point;
        // They are fitted only for the effective historical patients, which CSV by itself leaves out to be quick.
        request.comparators = self.out.is_some() || self.format != Format::Csv;
        Ok(request)
    }

    /// Reads the files with every column that the request needs.
    fn read(&self, request: &mut AnalysisRequest, has_plan: bool) -> Result<Studies> {
        let matched = request.matching.iter().flat_map(|it| it.covariates.clone());
        let mut layout = self.columns.layout(&distinct(matched));
        layout.spell = flag;
        self.outcome.apply_to(&mut layout)?;
        self.check_times(&layout, has_plan)?;
        let own = &mut request.own_adjust_for;
        own.retain(|label, _| request.methods.iter().any(|method| method.label == *label));
        for columns in [&mut request.adjust_for]
            .into_iter()
            .chain(own.values_mut())
        {
            *columns = add_adjusted(&mut layout, columns);
        }
        let studies = self
            .columns
            .read(&self.current, layout, SeveralStudies::Apart)?;
        self.require_two_arms(&studies)?;
        Ok(studies)
    }

    /// Fits, with any commands' workers alive for just that long.
    fn analyse(&self, mut request: AnalysisRequest, studies: Studies) -> Result<Analysis> {
        let logs = match &self.out {
            Some(dir) => dir.join("logs"),
            None if has_commands(&request.methods) => private_folder()?,
            None => PathBuf::new(),
        };
        request.workers = self.permission.workers(&request.methods, &logs)?;
        let mut analysis = Analysis::new(request, studies)?;
        let had_workers = analysis.request.workers.take().is_some();
        // Empty logs have removed themselves, and only an empty folder can be removed.
        if had_workers && std::fs::remove_dir(&logs).is_err() && logs.exists() {
            notes(&[format!(
                "What the commands printed is in {}.",
                logs.display()
            )]);
        }
        Ok(analysis)
    }

    pub fn run(mut self, simd: SimdLevel) -> Result<()> {
        if let Some(dir) = &self.out
            && dir.join("manifest.json").exists()
        {
            bail!(
                "{} holds a study's run, whose report would be overwritten; give --out another folder",
                dir.display()
            );
        }
        let choices = MethodChoices::read_in(self.config.as_deref(), config_folder(), &self.set)?;
        let plan = choices.plan.as_ref();
        if let Some(plan) = plan {
            self.outcome
                .follow(plan.outcome, rule::reverses_benefit(plan))?;
        }
        let mut request = self.request(&choices, simd)?;
        self.permission.check(&request.methods)?;
        let studies = self.read(&mut request, plan.is_some())?;
        request.unit = studies.visit_unit.unwrap_or(request.unit);
        // Visits without a unit are taken to be in the plan's.
        if let (Some(plan), Outcome::Repeated, None) = (plan, studies.outcome, studies.visit_unit) {
            request.unit = plan.estimand.unit;
        }
        request.estimands = self.estimands(&studies, request.unit, plan)?;
        self.rule.apply_to(&mut request, plan)?;
        let departures = self.departures(&choices, &request);

        let mut analysis = self.analyse(request, studies)?;
        analysis.warnings.splice(..0, departures);
        notes(self.outcome.assumed_benefit().as_slice());
        results::show(&analysis, self.format)?;
        warnings(&analysis.warnings);
        if let Some(dir) = &self.out {
            results::write(&analysis, dir)?;
        }
        let mut estimates = analysis
            .fits
            .iter()
            .flat_map(|fitted| &fitted.fit.estimates);
        ensure!(
            estimates.any(|estimate| estimate.status != Status::Failed),
            "no method could be fitted, for the reasons above"
        );
        Ok(())
    }
}

/// For logs, as a script may print patients' data.
fn private_folder() -> Result<PathBuf> {
    let folder = tempfile::Builder::new()
        .prefix("npleap-logs-")
        .permissions(Permissions::from_mode(0o700))
        .tempdir()
        .context("cannot make a temporary folder for the commands' logs; give --out")?;
    Ok(folder.keep())
}
