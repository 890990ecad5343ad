//! The keys of a study and of a scenario. The reader allows these and no others, and the schema lists them.

use npleap_survival::{Estimand, Outcome, TimeUnit};

use self::Kind::{Any, ByVisit, Choice, Flag, List, Number, Table, Text, Whole, Word};

pub(super) struct Key {
    pub name: &'static str,
    pub kind: Kind,
    /// One line for editors.
    pub about: &'static str,
    /// The outcomes that it has a meaning for.
    pub outcomes: &'static [Outcome],
}

impl Key {
    const fn only(self, outcomes: &'static [Outcome]) -> Self {
        Self { outcomes, ..self }
    }

    /// Such as "continuous or repeated".
    pub fn outcomes_in_words(&self) -> String {
        let names: Vec<String> = self.outcomes.iter().map(Outcome::to_string).collect();
        match names.split_last() {
            Some((last, others @ [_, ..])) => format!("{} or {last}", others.join(", ")),
            _ => names.concat(),
        }
    }
}

const SURVIVAL: &[Outcome] = &[Outcome::Survival];
const COUNT: &[Outcome] = &[Outcome::Count];
const REPEATED: &[Outcome] = &[Outcome::Repeated];
const VALUES: &[Outcome] = &[Outcome::Continuous, Outcome::Repeated];
const EVENTS: &[Outcome] = &[Outcome::Survival, Outcome::Count];
const MILESTONES: &[Outcome] = &[Outcome::Survival, Outcome::Repeated];
const TIMED: &[Outcome] = &[Outcome::Survival, Outcome::Count, Outcome::Repeated];
const NOT_SURVIVAL: &[Outcome] = &[Outcome::Continuous, Outcome::Count, Outcome::Repeated];

/// What a key holds. Ranges, and rules that tie keys together, are the reader's.
pub(super) enum Kind {
    Any,
    Flag,
    Number,
    /// A number, or a list with one for each visit.
    ByVisit,
    Whole,
    Text,
    /// Text, or a number or flag that is taken as text.
    Word,
    Choice(fn() -> Vec<&'static str>),
    List(&'static Kind),
    Table(&'static [Key]),
    /// A table of numbers under names that the user chooses.
    NumbersByName,
    /// The same with a list of numbers under each name.
    ListsByName,
    /// A method's name, or a label.
    MethodLabel,
    /// The `[method.LABEL]` tables, whose keys come from the registry.
    MethodTables,
    /// A scenario file, or a table that changes one or stands for one.
    Scenario,
    /// The keys of simulated and of real historical patients.
    Historical,
    /// Tables of those keys, under names that the user chooses.
    HistoricalStudies,
}

const fn key(name: &'static str, kind: Kind, about: &'static str) -> Key {
    Key {
        name,
        kind,
        about,
        outcomes: &Outcome::ALL,
    }
}

pub(super) fn names(keys: &[Key]) -> Vec<&'static str> {
    keys.iter().map(|key| key.name).collect()
}

/// A key of the study, and of each method's table.
pub(super) const ADJUST_FOR: &str = "adjust_for";

/// A section of the study, and a flag in each method's table that exempts the method from it.
pub(super) const MATCHES: &str = "matching";

/// The key that makes a method's table that of a user's own program.
pub(super) const COMMAND: &str = "command";

pub(super) const DIRECTIONS: [&str; 2] = ["greater", "less"];
pub(super) const HISTORICAL_SETS: [&str; 3] = ["selected", "redrawn", "file"];
pub(super) const BASELINE_MODELS: [&str; 5] =
    ["spline", "weibull", "exponential", "piecewise", "curve"];

/// The estimands that compare the arms.
pub(super) fn decision_estimands() -> Vec<&'static str> {
    let is_effect = |name: &&str| name.ends_with("-difference") || name.ends_with("-ratio");
    Estimand::all_names()
        .into_iter()
        .filter(is_effect)
        .collect()
}

const TIME_UNIT: Kind = Choice(|| TimeUnit::NAMES.to_vec());
const OUTCOME: Kind = Choice(|| Outcome::NAMES.to_vec());
const NUMBERS: Kind = List(&Number);
const WORDS: Kind = List(&Word);

#[rustfmt::skip]
pub(super) const STUDY: &[Key] = &[
    key("title", Word, "The report's title."),
    key("aims", Word, "What the study is for, in the report."),
    key("seed", Whole, "The seed of all simulation and sampling."),
    key("replicates", Whole, "Simulated trials per scenario."),
    key("outcome", OUTCOME, "The kind of outcome, if the scenario does not say."),
    key("scenario", Kind::Scenario, "A scenario file, or a table that changes or replaces one."),
    key("methods", List(&Kind::MethodLabel), "Methods, or labels of [method.LABEL] tables."),
    key("method", Kind::MethodTables, "Changes a method's priors, or adds it under a new label."),
    key(ADJUST_FOR, WORDS, "The columns that every method adjusts for, unless its table has its own."),
    key("reference", Text, "The method that MSE ratios are taken to."),
    key("estimands", Table(ESTIMANDS), "What each method estimates."),
    key("matching", Table(MATCHING), "Propensity matching of the historical controls."),
    key("precision", Table(PRECISION), "How long Bayesian fits run."),
    key("decision", Table(DECISION), "When a trial counts as a success."),
    key("analysis", Table(ANALYSIS), "The final analysis, for `npleap analyze --config`."),
    key("design_prior", Kind::ListsByName, "By an unknown axis's name, a weight for each of its values."),
    key("slurm", Table(SLURM), "What `npleap submit` asks of Slurm."),
];

#[rustfmt::skip]
pub(super) const OWN_METHOD: &[Key] = &[
    key(COMMAND, WORDS, "A program and its arguments, run in the config's folder with --allow-commands."),
    key("folder", Text, "The folder that it runs in and that its paths start from, in place of the config's."),
    key("files", List(&Text), "Further files whose content identifies the method's fits."),
    key("timeout", Number, "The seconds that one fit may take."),
    key("borrows", Flag, "Write false if the program uses no historical controls."),
    key("options", Any, "A table that the program is given."),
    key("description", Word, "The method in words, for the report."),
    key(ADJUST_FOR, WORDS, "The columns that the program is asked to adjust for."),
    key(MATCHES, Flag, "Write false to let the program see every historical control, unmatched."),
];

#[rustfmt::skip]
pub(super) const ESTIMANDS: &[Key] = &[
    key("names", List(&Choice(Estimand::all_names)), "The first is the headline."),
    key("times", NUMBERS, "The rising times of survival estimands, or the visits to estimate at.").only(MILESTONES),
    key("horizon", Number, "The horizon of RMST and the hazard ratio; by default the last time.").only(SURVIVAL),
    key("level", Number, "The probability of each interval."),
];

#[rustfmt::skip]
pub(super) const MATCHING: &[Key] = &[
    key("covariates", WORDS, "The columns of the propensity score."),
    key("ratio", Whole, "Historical controls per current patient."),
    key("caliper", Number, "The greatest distance of a match, in SDs of the propensity score."),
];

#[rustfmt::skip]
pub(super) const PRECISION: &[Key] = &[
    key("ess", Whole, "The effective sample size that every estimand must reach."),
    key("max_sweeps", Whole, "The cap on sweeps over all chains."),
    key("chains", Whole, "Markov chains per fit."),
    key("warmup", Whole, "Sweeps discarded from each chain."),
    key("stop_early", Any, "true, or a range of thresholds: a fit stops once its decision is beyond doubt."),
];

#[rustfmt::skip]
pub(super) const DECISION: &[Key] = &[
    key("estimand", Choice(decision_estimands), "The primary estimand."),
    key("time", Number, "Its time, where the study has it at several.").only(MILESTONES),
    key("direction", Choice(|| DIRECTIONS.to_vec()), "The side of the margin that succeeds."),
    key("margin", Number, "The value of the estimand that must be passed; by default no effect."),
    key("threshold", Number, "A trial succeeds when that side's probability exceeds this."),
];

#[rustfmt::skip]
pub(super) const ANALYSIS: &[Key] = &[
    key("outcome", OUTCOME, "The kind of outcome; by default survival."),
    key("time_unit", TIME_UNIT, "The unit of `time` and `margin`."),
    key("estimand", Choice(decision_estimands), "The primary estimand."),
    key("time", Number, "Its milestone, horizon or visit."),
    key("direction", Choice(|| DIRECTIONS.to_vec()), "The side of the margin that succeeds."),
    key("margin", Number, "The value of the estimand that must be passed; by default no effect."),
    key("threshold", Number, "The trial succeeds when that side's probability exceeds this."),
    key("level", Number, "The probability of each interval."),
    key("matching", Table(MATCHING), "Propensity matching of the historical controls."),
];

#[rustfmt::skip]
pub(super) const SLURM: &[Key] = &[
    key("partition", Word, "The partition to submit to."),
    key("account", Word, "The account to charge."),
    key("time", Word, "Each task's time limit, as sbatch takes it."),
    key("memory", Word, "Each task's memory, as sbatch takes it."),
    key("clusters", Word, "The cluster to submit to, as sbatch takes it."),
    key("cpus", Whole, "CPUs per task."),
    key("sbatch", WORDS, "Further flags for sbatch."),
];

#[rustfmt::skip]
pub(super) const SCENARIO: &[Key] = &[
    key("outcome", OUTCOME, "The kind of outcome; by default survival."),
    key("time_unit", TIME_UNIT, "The unit of every time in the scenario and the study.").only(TIMED),
    key("log_time_unit", TIME_UNIT, "The unit in x = log(time), for a spline and for slopes.").only(SURVIVAL),
    key("visits", NUMBERS, "The rising times of the visits.").only(REPEATED),
    key("smoothing", Number, "Normal noise on the recorded covariates, in SDs."),
    key("current", Table(CURRENT), "The current trial."),
    key("historical", Kind::Historical, "The historical controls, simulated or real."),
    key("baseline", Table(BASELINE), "The outcome of a control with all covariates at zero."),
    key("effects", Table(EFFECTS), "Effects on the log cumulative hazard, the mean or the log rate."),
    key("errors", Table(ERRORS), "Skewed or heavy-tailed errors, in place of normal ones.").only(VALUES),
    key("correlation", Table(CORRELATION), "The correlation between a patient's errors.").only(REPEATED),
    key("exposure", Table(EXPOSURE), "The planned time during which events are counted.").only(COUNT),
    key("missed_visits", Number, "The chance of missing each visit after the first.").only(REPEATED),
    key("dropout", Table(DROPOUT), "Loss to follow-up.").only(TIMED),
    key("accrual", Table(ACCRUAL), "When patients enter.").only(SURVIVAL),
    key("cutoff", Table(CUTOFF), "When the trial ends.").only(SURVIVAL),
    key("grid", List(&Table(AXIS)), "Axes that each vary one key, and are crossed."),
];

/// What a study's `[scenario]` table has beside a scenario's own keys.
pub(super) const SCENARIO_FILE: Key = key(
    "file",
    Text,
    "The scenario file whose keys this table changes.",
);

#[rustfmt::skip]
pub(super) const CURRENT: &[Key] = &[
    key("patients", Whole, "Patients in both arms together."),
    key("block", List(&Whole), "One permuted block; 1 is treated and 0 is control."),
    key("covariates", Text, "A data file whose rows are drawn with replacement."),
    key("drift", Number, "Added to the log hazard, the mean or the log rate of both arms."),
];

pub(super) const HISTORICAL_SET: Key = key(
    "set",
    Choice(|| HISTORICAL_SETS.to_vec()),
    "The most typical of many candidates, a new set in each replicate, or real patients.",
);

pub(super) const HISTORICAL_STUDY: Key = key(
    "study",
    Kind::HistoricalStudies,
    "Several studies, each a [historical.study.NAME] table that inherits the keys beside it.",
);

/// The keys of one historical study, simulated or real.
pub(super) fn historical_keys() -> Vec<&'static Key> {
    let mut all = vec![&HISTORICAL_SET];
    all.extend(HISTORICAL_SIMULATED);
    all.extend(HISTORICAL_FILE);
    all
}

#[rustfmt::skip]
pub(super) const HISTORICAL_SIMULATED: &[Key] = &[
    key("patients", Whole, "Simulated historical controls."),
    key("exchangeable_share", Number, "γ: the chance that a patient is like a current control."),
    key("drift", Number, "Added to the log hazard, the mean or the log rate of nonexchangeable patients."),
    key("covariates", Text, "A data file with the pool of nonexchangeable patients."),
    key("follow_up", Number, "The historical trial's cut-off, and the horizon of selection.").only(SURVIVAL),
    key("candidates", Whole, "The number of sets from which the most typical is selected."),
];

#[rustfmt::skip]
pub(super) const HISTORICAL_FILE: &[Key] = &[
    key("file", Text, "A data file of real historical patients."),
    key("time_unit", TIME_UNIT, "The unit of the file's times.").only(TIMED),
    key("time", Word, "The column of times.").only(SURVIVAL),
    key("event", Word, "The column that marks events.").only(SURVIVAL),
    key("event_value", Word, "The value in that column that means an event.").only(SURVIVAL),
    key("censor", Word, "A column that marks censored times instead.").only(SURVIVAL),
    key("value", Word, "The column of values or counts.").only(NOT_SURVIVAL),
    key("exposure", Word, "The column of exposures, or a number that is every patient's.").only(COUNT),
    key("visit", Word, "The column of visits.").only(REPEATED),
    key("arm", Word, "The column of arms."),
    key("control", Word, "The controls' value in the column of arms."),
    key("where", WORDS, "Rules that the rows to be kept must meet."),
    key("sheet", Word, "The sheet of a workbook."),
    key("drop_missing", Flag, "Whether to leave out rows with a missing value."),
    key("id", Word, "The column that identifies a patient."),
    key("missing", WORDS, "VALUE or COLUMN=VALUE: further spellings of a missing value."),
    key("not_missing", WORDS, "VALUE or COLUMN=VALUE: real values that look missing."),
    key("column", WORDS, "NAME=OWN_NAME: what this file calls a column."),
    key("allow_duplicates", Flag, "Whether a patient may have several rows."),
];

#[rustfmt::skip]
pub(super) const BASELINE: &[Key] = &[
    key("model", Choice(|| BASELINE_MODELS.to_vec()), "The form of the baseline.").only(SURVIVAL),
    key("knots", NUMBERS, "spline: the knots' times, boundaries included.").only(SURVIVAL),
    key("coefficients", NUMBERS, "spline: the intercept, the slope, and one per inner knot.").only(SURVIVAL),
    key("median", Number, "weibull, exponential: the median time.").only(SURVIVAL),
    key("shape", Number, "weibull: the shape.").only(SURVIVAL),
    key("breaks", NUMBERS, "piecewise: the times at which the hazard changes.").only(SURVIVAL),
    key("rates", NUMBERS, "piecewise: the hazards, one more than the breaks.").only(SURVIVAL),
    key("times", NUMBERS, "curve: the points' times.").only(SURVIVAL),
    key("survival", NUMBERS, "curve: the survival at each time.").only(SURVIVAL),
    key("file", Text, "curve: a data file of points, in place of `times` and `survival`.").only(SURVIVAL),
    key("time_column", Word, "curve: the file's column of times.").only(SURVIVAL),
    key("survival_column", Word, "curve: the file's column of survival.").only(SURVIVAL),
    key("time_unit", TIME_UNIT, "curve: the unit of the points' times.").only(SURVIVAL),
    key("mean", ByVisit, "The mean.").only(VALUES),
    key("sd", ByVisit, "The SD, given the covariates.").only(VALUES),
    key("rate", Number, "Events per unit of time.").only(COUNT),
    key("dispersion", Number, "k in the negative binomial variance μ + kμ²; 0 is Poisson.").only(COUNT),
];

#[rustfmt::skip]
pub(super) const ERRORS: &[Key] = &[
    key("skewness", Number, "The skewness of log-normal errors."),
    key("degrees_of_freedom", Number, "Those of Student's t, in place of `skewness`."),
];

#[rustfmt::skip]
pub(super) const CORRELATION: &[Key] = &[
    key("autoregressive", Number, "That of neighbouring visits; k visits apart, its kth power."),
    key("exchangeable", Number, "That of any two visits."),
    key("matrix", List(&NUMBERS), "The whole matrix, row by row."),
];

#[rustfmt::skip]
pub(super) const EXPOSURE: &[Key] = &[
    key("longest", Number, "Every patient's planned exposure, or the longest."),
    key("shortest", Number, "Planned exposures are uniform from this to the longest."),
];

#[rustfmt::skip]
pub(super) const EFFECTS: &[Key] = &[
    key("treatment", Table(EFFECT), "The treatment's effect."),
    key("nonexchangeable", Table(EFFECT), "How nonexchangeable historical patients differ."),
    key("covariates", Kind::NumbersByName, "Effects per unit of a column, or by COLUMN=LEVEL."),
];

#[rustfmt::skip]
pub(super) const EFFECT: &[Key] = &[
    key("hazard_ratio", Number, "The hazard ratio.").only(SURVIVAL),
    key("log_hazard_ratio", Number, "Its logarithm, in place of `hazard_ratio`.").only(SURVIVAL),
    key("slope", Number, "The effect's slope in x = log(time).").only(SURVIVAL),
    key("delay", Number, "The time before the effect acts, in place of `slope`.").only(SURVIVAL),
    key("difference", ByVisit, "Added to the mean.").only(VALUES),
    key("sd_ratio", Number, "Multiplies the SD.").only(VALUES),
    key("rate_ratio", Number, "The rate ratio.").only(COUNT),
    key("log_rate_ratio", Number, "Its logarithm, in place of `rate_ratio`.").only(COUNT),
];

#[rustfmt::skip]
pub(super) const DROPOUT: &[Key] = &[
    key("probability", Number, "The share of each group that is seen to drop out, or that leaves before the last visit."),
    key("by", Number, "The time by which they do; by default one year.").only(EVENTS),
    key("odds_ratio", Number, "Multiplies the odds of leaving, per SD of the latest value.").only(REPEATED),
];

#[rustfmt::skip]
pub(super) const ACCRUAL: &[Key] = &[
    key("duration", Number, "The length of recruitment."),
    key("beta", NUMBERS, "The two shapes of the entry times' Beta distribution."),
];

#[rustfmt::skip]
pub(super) const CUTOFF: &[Key] = &[
    key("follow_up", Number, "Stop when everyone at risk has this follow-up."),
    key("events", Whole, "Stop at this many events, in place of `follow_up`."),
];

#[rustfmt::skip]
pub(super) const AXIS: &[Key] = &[
    key("name", Word, "The summary's column; by default the key's last part."),
    key("key", Text, "The dotted key to vary. A number picks from a list, counting from 1."),
    key("values", List(&Any), "The values that it takes."),
    key("labels", WORDS, "A name for each value; needed for tables and lists."),
];
