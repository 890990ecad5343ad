//! The decision of an analysis, from its flags and from a config's `[analysis]` table.

use anyhow::{Context, Result, bail, ensure};
use npleap_driver::AnalysisRequest;
use npleap_methods::Method;
use npleap_study::{AnalysisPlan, Direction, MethodChoices};
use npleap_survival::Estimand;

use super::Args;
use crate::commands::parsers::number;

#[derive(clap::Args)]
#[command(next_help_heading = "Decision")]
pub struct RuleFlags {
    /// The primary estimand [default: the first that compares the arms]
    #[arg(long, value_name = "ESTIMAND", value_parser = Estimand::all_names())]
    decide_on: Option<String>,
    /// Its time or visit, among those that are estimated [default: the last]
    #[arg(long, value_name = "TIME")]
    decide_at: Option<f64>,
    /// The value of that estimand which must be passed, such as a hazard ratio of 1.3 for non-inferiority [default: no effect]
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true, value_parser = number("a number", f64::is_finite))]
    margin: Option<f64>,
    /// The trial succeeds when the probability of passing it exceeds this [default: (1 + level) / 2]
    #[arg(long, value_name = "P", value_parser = number("a probability from 0.5 to below 1, such as 0.975", |it| (0.5..1.0).contains(&it)))]
    threshold: Option<f64>,
}

impl RuleFlags {
    fn is_given(&self) -> bool {
        self.decide_on.is_some()
            || [self.decide_at, self.margin, self.threshold]
                .iter()
                .any(Option::is_some)
    }

    /// The index of the estimand that the flags choose.
    fn primary(&self, request: &AnalysisRequest, planned: Option<Estimand>) -> Result<usize> {
        let estimands = &request.estimands;
        let usual = match planned {
            Some(planned) => estimands.iter().position(|it| *it == planned),
            None => request.usual_primary(),
        };
        let usual =
            usual.context("a decision needs a difference or a ratio; add one to --estimands")?;
        let name = self.decide_on.as_deref().unwrap_or(estimands[usual].name());
        let is_ambiguous = estimands
            .iter()
            .any(|it| it.null_value().is_some() && it.name() != name);
        ensure!(
            self.margin.is_none() || self.decide_on.is_some() || planned.is_some() || !is_ambiguous,
            "--margin is on the scale of one estimand; name it with --decide-on"
        );
        if self.decide_at.is_none() && estimands[usual].name() == name {
            return Ok(usual);
        }
        let is_meant = |it: &Estimand| {
            it.name() == name
                && it.null_value().is_some()
                && self.decide_at.is_none_or(|at| it.time == Some(at))
        };
        let meant = (0..estimands.len()).filter(|&at| is_meant(&estimands[at]));
        meant.max_by(|&a, &b| estimands[a].years().total_cmp(&estimands[b].years())).with_context(|| {
            let time = self.decide_at.map_or(String::new(), |time| format!(" at {time}"));
            format!(
                "--decide-on: `{name}`{time} is not a difference or ratio that is estimated; check \
                 --estimands, --times and --rmst-horizon"
            )
        })
    }

    /// Gives the request, which has its estimands, its decision if one is stated.
    pub fn apply_to(
        &self,
        request: &mut AnalysisRequest,
        plan: Option<&AnalysisPlan>,
    ) -> Result<()> {
        if plan.is_none() && !self.is_given() {
            return Ok(());
        }
        let (planned, planned_margin) = plan.map(|plan| plan.in_unit(request.unit)).unzip();
        let index = self.primary(request, planned)?;
        let estimand = request.estimands[index];
        let keeps_plan = planned.is_some_and(|it| it.name() == estimand.name());
        let margin = self
            .margin
            .or(planned_margin.flatten().filter(|_| keeps_plan));
        let (least, greatest) = estimand.bounds();
        if let Some(margin) = margin.filter(|&it| it <= least || it >= greatest) {
            bail!(
                "--margin is {margin}, but the {estimand} lies between {least} and {greatest}; give a value that it can have"
            );
        }
        let margin = margin.filter(|&it| Some(it) != estimand.null_value());
        let threshold = self.threshold.or(plan.map(|it| it.threshold));
        request.decision = Some(request.decision_on(
            index,
            margin,
            threshold.unwrap_or(request.usual_threshold()),
        ));
        Ok(())
    }
}

/// Whether the plan's side of success is the opposite of the usual side of benefit.
pub fn reverses_benefit(plan: &AnalysisPlan) -> bool {
    (plan.direction == Direction::Less) != plan.estimand.is_better_lower()
}

impl Args {
    /// Names the flags that make this another analysis than the planned one.
    pub(super) fn departures(
        &self,
        choices: &MethodChoices,
        request: &AnalysisRequest,
    ) -> Option<String> {
        let plan = choices.plan.as_ref()?;
        let (estimand, margin) = plan.in_unit(request.unit);
        let decision = request.decision?;
        let has_historical = self.columns.has_historical();
        let lacks_method =
            |planned: &Method| request.methods.iter().all(|it| it.label != planned.label);
        let differences = [
            ("method", choices.listed.iter().any(lacks_method)),
            ("prior", self.gamma.is_some() || !self.set.is_empty()),
            ("covariates", self.adjust_for.is_some()),
            (
                "matching",
                has_historical && request.matching != plan.matching,
            ),
            ("estimand", request.estimands[decision.estimand] != estimand),
            ("direction", decision.direction != plan.direction),
            ("margin", decision.margin != margin),
            ("threshold", decision.threshold != plan.threshold),
        ];
        let changed: Vec<&str> = differences
            .iter()
            .filter(|it| it.1)
            .map(|it| it.0)
            .collect();
        (!changed.is_empty()).then(|| {
            format!(
                "Flags change the config's {}, so this is not the planned analysis, and its simulated error \
                 rates may not hold.",
                changed.join(", ")
            )
        })
    }
}
