//! The estimands of an analysis, from its flags and its plan.

use anyhow::{Context, Result, bail, ensure};
use npleap_study::AnalysisPlan;
use npleap_survival::{Estimand, Outcome, TimeUnit};
use npleap_tables::{Layout, Studies};

use super::{Args, distinct};
use crate::output::notes;

impl Args {
    /// A plan's estimand comes first, and alone unless flags ask for more.
    pub(super) fn estimands(
        &self,
        studies: &Studies,
        unit: TimeUnit,
        plan: Option<&AnalysisPlan>,
    ) -> Result<Vec<Estimand>> {
        let Some((planned, _)) = plan.map(|plan| plan.in_unit(unit)) else {
            return self.flagged_estimands(studies, unit, None);
        };
        let visits = &studies.current.responses.visits;
        if let Some(time) = planned
            .time
            .filter(|it| !visits.is_empty() && !visits.contains(it))
        {
            bail!(
                "the config decides at visit {time}, and the current trial has only {visits:?}; check --visit and --time-unit"
            );
        }
        let mut estimands = vec![planned];
        if !(self.times.is_empty() && self.estimands.is_empty()) {
            estimands.extend(self.flagged_estimands(studies, unit, planned.time)?);
        }
        Ok(distinct(estimands))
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

    fn flagged_estimands(
        &self,
        studies: &Studies,
        unit: TimeUnit,
        planned_time: Option<f64>,
    ) -> Result<Vec<Estimand>> {
        ensure!(
            self.times.len() <= 100,
            "--times has more than the limit of 100 times; give fewer"
        );
        let times = match studies.outcome {
            Outcome::Survival if self.times.is_empty() => {
                vec![planned_time.context("these --estimands need --times, such as 6,12")?]
            }
            Outcome::Survival => distinct(self.times.iter().copied()),
            _ => self.visits(studies)?,
        };
        let last_time = times.iter().copied().fold(0.0, f64::max);
        let horizon = self.rmst_horizon.unwrap_or(last_time);
        let named = |name| Estimand::named(name, &times, horizon, unit);
        Ok(self.estimand_names()?.into_iter().flat_map(named).collect())
    }

    /// Refuses an outcome without the times or the unit that it needs, and remarks on those that it does not.
    pub(super) fn check_times(&self, layout: &Layout, has_plan: bool) -> Result<()> {
        let outcome = layout.outcome;
        ensure!(
            layout.has_unit || matches!(outcome, Outcome::Continuous | Outcome::Repeated),
            "a {outcome} outcome needs --time-unit: days, weeks, months or years"
        );
        ensure!(
            !outcome.is_survival() || !self.times.is_empty() || has_plan,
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
}
