//! `npleap analyze`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::value_parser;
use npleap_driver::{Analysis, AnalysisRequest, find_method, write_atomically};
use npleap_methods::{Matching, Method, SimdLevel, Status, default_methods};
use npleap_report::{ANALYSIS_FIGURES, FURTHER_ANALYSIS_FIGURES, analysis_report, analysis_tables};
use npleap_study::MethodChoices;
use npleap_survival::{Estimand, Outcome, TimeUnit};
use npleap_tables::{Layout, Studies, write_parquet};

use super::methods;
use super::parsers::number;
use crate::columns::{Columns, SeveralStudies};
use crate::outcome_flags::OutcomeFlags;
use crate::output::{
    command_line, json_rows, notes, print, print_bytes, say, warnings, write_files,
};
use crate::permission::Permission;
use crate::programs::{config_folder, table, wants_tables};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
}

#[derive(clap::Args)]
#[command(
    mut_arg("time_unit", |unit| unit.required(false).required_unless_present("outcome").help(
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
    #[arg(long, required_unless_present = "outcome", value_delimiter = ',', value_parser = number("positive times, such as 6,12", |time| time > 0.0))]
    times: Vec<f64>,
    #[arg(long, value_delimiter = ',', help = methods::flag_help())]
    methods: Vec<String>,
    /// A study's TOML file, for its methods, their priors and `adjust_for`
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
    /// Also fit with γ fixed at 0, 0.1, …, 1
    #[arg(long)]
    tipping_point: bool,
    /// The probability of each interval
    #[arg(long, default_value_t = 0.95, value_parser = number("a probability such as 0.95", |level| level > 0.0 && level < 1.0))]
    level: f64,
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
    /// Those of `--methods`; else those that the config lists; else the usual ones and the config's own. The last
    /// two gain any that `--set` names.
    fn chosen_methods(&self, choices: &MethodChoices, has_historical: bool) -> Result<Vec<Method>> {
        let MethodChoices {
            listed,
            defined,
            changed,
            ..
        } = choices;
        let mut labels: Vec<&str> = self.methods.iter().map(|label| label.trim()).collect();
        if labels.is_empty() {
            labels.extend(listed.iter().map(|method| method.label.as_str()));
            if listed.is_empty() {
                labels = default_methods(self.outcome.kind(), has_historical);
                labels.extend(defined.iter().map(|method| method.label.as_str()));
            }
            labels.extend(changed.iter().map(String::as_str));
        }
        if let Some(unused) = changed
            .iter()
            .find(|label| !labels.contains(&label.as_str()))
        {
            bail!("--set changes `{unused}`, which is not in --methods; add it there");
        }
        let named = |label| find_method(label, defined).context("--methods");
        distinct(labels).into_iter().map(named).collect()
    }

    fn methods(&self, choices: &MethodChoices, has_historical: bool) -> Result<Vec<Method>> {
        let outcome = self.outcome.kind();
        let mut methods = self.chosen_methods(choices, has_historical)?;
        for method in &mut methods {
            if !has_historical {
                method.model.do_without_historical();
            }
            ensure!(
                method.model.takes(outcome),
                "`{}` is not for a {outcome} outcome; check --outcome, or give --methods {}",
                method.label,
                methods::those(|method| method.takes(outcome))
            );
            ensure!(
                has_historical || !method.model.borrows(),
                "`{}` borrows historical controls; give them with --historical or --external",
                method.label
            );
            if let Some(fixed) = self.gamma.and_then(|gamma| method.model.with_gamma(gamma)) {
                method.model = fixed;
            }
        }
        let is_exempt = |it: &&Method| it.model.borrows() && choices.unmatched.contains(&it.label);
        if let Some(Method { label, .. }) = methods.iter().find(is_exempt) {
            ensure!(
                self.match_on.is_empty(),
                "the config gives `{label}` matching = false, but --match-on matches for all methods; \
                 analyse it apart, with --methods {label} and no --match-on"
            );
        }
        let needs_gamma = self.gamma.is_some() || self.tipping_point;
        let has_gamma = |method: &Method| method.model.with_gamma(0.0).is_some();
        ensure!(
            !needs_gamma || methods.iter().any(has_gamma),
            "--gamma and --tipping-point need a method with γ; add {} to --methods",
            methods::with_gamma(outcome)
        );
        Ok(methods)
    }

    /// The visits that --times picks, or else all.
    fn visits(&self, studies: &Studies) -> Result<Vec<f64>> {
        let all = &studies.current.responses.visits;
        if self.times.is_empty() || all.is_empty() {
            return Ok(all.clone());
        }
        if let Some(time) = self.times.iter().find(|time| !all.contains(time)) {
            let all: Vec<String> = all.iter().map(f64::to_string).collect();
            bail!(
                "--times: the current trial has no visit {time}; choose among {}",
                all.join(", ")
            );
        }
        Ok(distinct(self.times.iter().copied()))
    }

    fn estimand_names(&self) -> Result<Vec<&str>> {
        let outcome = self.outcome.kind();
        let own = Estimand::names_for(outcome);
        let names = distinct(self.estimands.iter().map(String::as_str));
        if let Some(name) = names.iter().find(|name| !own.contains(name)) {
            bail!(
                "--estimands: a {outcome} outcome has no `{name}`; check --outcome, or choose among {}",
                own.join(", ")
            );
        }
        Ok(match (names.is_empty(), outcome) {
            (false, _) => names,
            (true, Outcome::Survival) => Estimand::names().into(),
            (true, _) => own,
        })
    }

    fn estimands(&self, studies: &Studies, unit: TimeUnit) -> Result<Vec<Estimand>> {
        ensure!(
            self.times.len() <= 100,
            "--times has more than the limit of 100 times; give fewer"
        );
        let times = match studies.outcome {
            Outcome::Survival => distinct(self.times.iter().copied()),
            _ => self.visits(studies)?,
        };
        let last_time = times.iter().copied().fold(0.0, f64::max);
        let horizon = self.rmst_horizon.unwrap_or(last_time);
        let named = |name| Estimand::named(name, &times, horizon, unit);
        Ok(self.estimand_names()?.into_iter().flat_map(named).collect())
    }

    /// Refuses an outcome without the times or the unit that it needs, and remarks on those that it does not.
    fn check_times(&self, layout: &Layout) -> Result<()> {
        let outcome = layout.outcome;
        ensure!(
            layout.has_unit || matches!(outcome, Outcome::Continuous | Outcome::Repeated),
            "a {outcome} outcome needs --time-unit: days, weeks, months or years"
        );
        ensure!(
            !outcome.is_survival() || !self.times.is_empty(),
            "a survival outcome needs --times, such as 6,12"
        );
        let has_no_times = matches!(outcome, Outcome::Continuous | Outcome::Count);
        for (flag, is_idle) in [
            ("--times", has_no_times && !self.times.is_empty()),
            (
                "--rmst-horizon",
                !outcome.is_survival() && self.rmst_horizon.is_some(),
            ),
        ] {
            if is_idle {
                notes(&[format!("{flag} plays no part in a {outcome} outcome.")]);
            }
        }
        Ok(())
    }

    fn matching(&self, has_historical: bool) -> Result<Option<Matching>> {
        if self.match_on.is_empty() {
            return Ok(None);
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
    fn request(&self, simd: SimdLevel) -> Result<AnalysisRequest> {
        let has_historical = self.columns.has_historical();
        let choices = MethodChoices::read_in(self.config.as_deref(), config_folder(), &self.set)?;
        let matching = self.matching(has_historical)?;
        let methods = self.methods(&choices, has_historical)?;
        let mut request = AnalysisRequest::new(self.columns.unit(), Vec::new(), methods);
        request.matching = matching;
        request.adjust_for = self.adjust_for.clone().unwrap_or(choices.adjust_for);
        request.own_adjust_for = choices.own_adjust_for;
        request.reverses_benefit = self.outcome.reverses_benefit();
        request.level = self.level;
        request.ess = self.ess;
        request.chains = self.chains;
        request.max_sweeps = self.max_sweeps;
        request.seed = self.seed;
        request.simd = simd;
        request.tipping_point = self.tipping_point;
        request.curves = self.out.is_some();
        // They are fitted only for the controls gained, which CSV does not show.
        request.comparators = self.out.is_some() || self.format != Format::Csv;
        Ok(request)
    }

    /// Reads the files with every column that the request needs.
    fn read(&self, request: &mut AnalysisRequest) -> Result<Studies> {
        let mut layout = self.columns.layout(&distinct(self.match_on.clone()));
        layout.spell = flag;
        self.outcome.apply_to(&mut layout)?;
        self.check_times(&layout)?;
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

    pub fn run(self, simd: SimdLevel) -> Result<()> {
        if let Some(dir) = &self.out
            && dir.join("manifest.json").exists()
        {
            bail!(
                "{} holds a study's run, whose report would be overwritten; give --out another folder",
                dir.display()
            );
        }
        let mut request = self.request(simd)?;
        let logs = match &self.out {
            Some(dir) => dir.join("logs"),
            None => std::env::temp_dir().join(format!("npleap-logs-{}", std::process::id())),
        };
        request.workers = self.permission.workers(&request.methods, &logs)?;
        let studies = self.read(&mut request)?;
        request.unit = studies.visit_unit.unwrap_or(request.unit);
        request.estimands = self.estimands(&studies, request.unit)?;
        let mut analysis = Analysis::new(request, studies)?;
        analysis.request.workers = None;
        // Only an empty folder can be removed.
        if std::fs::remove_dir(&logs).is_err()
            && analysis
                .fits
                .iter()
                .any(|it| it.method.model.command().is_some())
            && logs.exists()
        {
            notes(&[format!(
                "What the commands printed is in {}.",
                logs.display()
            )]);
        }
        hand_over(&analysis)?;
        say_who_is_matched(&analysis);
        notes(&notices(&analysis));
        notes(self.outcome.assumed_benefit().as_slice());
        match self.format {
            Format::Table => analysis_tables(&analysis).iter().try_for_each(print)?,
            Format::Csv => print_bytes(&analysis.estimates_frame().to_csv())?,
            Format::Json => print(format!("{:#}", json(&analysis)))?,
        }
        warnings(&analysis.warnings);
        if let Some(dir) = &self.out {
            write(&analysis, dir)?;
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

fn say_who_is_matched(analysis: &Analysis) {
    let Some(matched) = &analysis.matched else {
        return;
    };
    for study in &analysis.by_study {
        say(format!(
            "Matched {} of {} historical controls{}.",
            study.borrowed.len(),
            study.rows.len(),
            study.mention("in")
        ));
    }
    if matched.tied {
        say("Ties in matching were broken at random from --seed.");
    }
}

/// How the methods used the data.
fn notices(analysis: &Analysis) -> Vec<String> {
    let mut notices = analysis.borrowing_notices();
    notices.extend(analysis.adjustment_notice());
    notices
}

fn json(analysis: &Analysis) -> serde_json::Value {
    let unit = match analysis.studies.outcome {
        Outcome::Survival | Outcome::Count => Some(analysis.request.unit),
        Outcome::Continuous | Outcome::Repeated => analysis.studies.visit_unit,
    };
    serde_json::json!({
        "outcome": analysis.studies.outcome,
        "time_unit": unit,
        "estimates": json_rows(&analysis.estimates_frame()),
        "balance": json_rows(&analysis.balance_frame()),
        "borrowing": json_rows(&analysis.borrowing_frame()),
        "exchangeability": json_rows(&analysis.exchangeability_frame()),
        "rows": json_rows(&analysis.rows_frame()),
        "notices": ([analysis.studies.notices.clone(), notices(analysis)].concat()),
        "warnings": analysis.warnings,
    })
}

/// The tables, for a program that wants them.
fn hand_over(analysis: &Analysis) -> Result<()> {
    if wants_tables() {
        table("estimates", &analysis.estimates_frame())?;
        table("balance", &analysis.balance_frame())?;
        table("borrowing", &analysis.borrowing_frame())?;
        table("exchangeability", &analysis.exchangeability_frame())?;
        table("rows", &analysis.rows_frame())?;
        table("draws", &analysis.draws_frame())?;
    }
    Ok(())
}

/// An earlier analysis's figures must not pass for this one's.
fn remove_figures(dir: &Path) -> Result<()> {
    for name in ANALYSIS_FIGURES.iter().chain(FURTHER_ANALYSIS_FIGURES) {
        let first = format!("{name}.svg");
        let further = (2..).map(|page| format!("{name}-{page}.svg"));
        let pages = std::iter::once(first)
            .chain(further)
            .map(|page| dir.join("figures").join(page));
        for path in pages.take_while(|path| path.exists()) {
            std::fs::remove_file(&path).with_context(|| {
                format!("cannot replace {}; check its permissions", path.display())
            })?;
        }
    }
    Ok(())
}

fn write(analysis: &Analysis, dir: &Path) -> Result<()> {
    let holds_an_analysis = dir.join("draws.parquet").exists();
    if holds_an_analysis {
        remove_figures(dir)?;
    }
    write_files(dir, &analysis_report(analysis, &command_line()))?;
    write_atomically(
        &dir.join("draws.parquet"),
        &write_parquet(&analysis.draws_frame(), None),
    )?;
    say(format!(
        "Wrote {}, with its tables, figures and draws.",
        dir.join("report.html").display()
    ));
    Ok(())
}
