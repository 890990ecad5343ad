//! The `[analysis]` table: the final analysis of a trial, as its design fixed it.

use npleap_methods::Matching;
use npleap_survival::{Estimand, Outcome, TimeUnit};

use super::node::{INNER, Node};
use super::{keys, outcome, sections};
use crate::decision::Direction;
use crate::error::Result;

#[derive(Clone, Debug)]
pub struct AnalysisPlan {
    pub outcome: Outcome,
    /// In the table's own unit of time, as is the margin.
    pub estimand: Estimand,
    /// Whether the table gives that unit.
    pub has_unit: bool,
    pub direction: Direction,
    pub margin: Option<f64>,
    pub threshold: f64,
    pub level: f64,
    pub matching: Option<Matching>,
}

impl AnalysisPlan {
    pub(super) fn read(table: &Node) -> Result<Self> {
        table.allow(&keys::names(keys::ANALYSIS))?;
        let outcome = table.or("outcome", Outcome::Survival, outcome::outcome)?;
        if matches!(outcome, Outcome::Survival | Outcome::Count) {
            table.need("time_unit")?;
        }
        let unit = table.optional("time_unit", Node::time_unit)?;
        let estimand = estimand(table, outcome, unit.unwrap_or(TimeUnit::Years))?;
        let rule = sections::rule(table, 0, &estimand)?;
        Ok(Self {
            outcome,
            estimand,
            has_unit: unit.is_some(),
            direction: rule.direction,
            margin: rule.margin,
            threshold: rule.threshold,
            level: table.or("level", 0.95, |level| level.number(INNER))?,
            matching: table.optional("matching", sections::matching)?,
        })
    }

    /// The estimand and the margin for data in this unit.
    pub fn in_unit(&self, unit: TimeUnit) -> (Estimand, Option<f64>) {
        let own = self.estimand;
        let mut estimand = Estimand { unit, ..own };
        if !self.has_unit || unit == own.unit {
            return (estimand, self.margin);
        }
        estimand.time = own
            .time
            .map(|time| time * unit.per_year() / own.unit.per_year());
        (
            estimand,
            self.margin
                .map(|margin| margin * estimand.scale() / own.scale()),
        )
    }
}

fn estimand(table: &Node, outcome: Outcome, unit: TimeUnit) -> Result<Estimand> {
    let name = sections::effect_name(table.need("estimand")?, outcome)?;
    let has_time =
        outcome == Outcome::Repeated || outcome.is_survival() && !name.starts_with("median");
    if !has_time {
        table.forbid(&["time"], "has no meaning for this estimand; delete it")?;
        return Ok(Estimand::named(name, &[], 0.0, unit)[0]);
    }
    let least = if outcome.is_survival() { 1e-9 } else { 0.0 };
    let time = table.need("time")?.number(least..=1e9)?;
    Ok(Estimand::named(name, &[time], time, unit)[0])
}
