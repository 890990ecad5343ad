//! From a worker's answer to a fit.

use npleap_methods::{Estimate, Fit, Request, Status, Value};
use npleap_survival::{Estimand, Quantity};
use serde_json::{Map, Value as Json};

use crate::log::one_line;

/// Times that differ by no more than this share are the same time, printed with fewer digits.
const SAME_TIME: f64 = 1e-9;

/// The reason for a failed fit is either the program's own error or what is wrong with its answer.
pub(crate) fn read(line: &[u8], id: u64, request: &Request) -> Result<Fit, String> {
    let malformed = |problem| format!("the program's answer is malformed: {problem}");
    let answer: Json = serde_json::from_slice(line).map_err(|_| {
        let start = one_line(&String::from_utf8_lossy(line));
        malformed(format!("it is not JSON: {start}"))
    })?;
    if answer["id"].as_f64() != Some(id as f64) {
        return Err(malformed("it lacks the `id` of its request".into()));
    }
    match &answer["error"] {
        Json::Null => fit(&answer["rows"], request).map_err(malformed),
        Json::String(error) => Err(one_line(error)),
        error => Err(one_line(&error.to_string())),
    }
}

fn fit(rows: &Json, request: &Request) -> Result<Fit, String> {
    let objects = rows
        .as_array()
        .and_then(|rows| rows.iter().map(Json::as_object).collect());
    let objects: Vec<_> = objects.ok_or("`rows` must be a list with an object for each row")?;
    let rows: Vec<Row> = objects
        .into_iter()
        .map(Row::new)
        .collect::<Result<_, _>>()?;
    let mut estimates = Vec::new();
    let mut found_any = false;
    for estimand in &request.estimands {
        let is_only_one = request
            .estimands
            .iter()
            .filter(|it| it.name() == estimand.name())
            .count()
            == 1;
        let mut own = rows.iter().filter(|row| row.is_for(estimand, is_only_one));
        estimates.push(match (own.next(), own.next()) {
            (None, _) => failed(format!("the program gave no row for {}", estimand.name())),
            (Some(_), Some(_)) => return Err(format!("it has two rows for the {estimand}")),
            (Some(row), None) => {
                found_any = true;
                let estimate = row.estimate(estimand, request.level);
                estimate.map_err(|problem| format!("for the {estimand}, {problem}"))?
            }
        });
    }
    if !found_any {
        return Err(none_asked_for(&rows, request));
    }
    // Curves for a report's figures are not asked of a program.
    estimates.extend(
        request
            .unmonitored
            .iter()
            .map(|_| failed("not asked for".into())),
    );
    Ok(Fit::new(estimates))
}

fn failed(reason: String) -> Estimate {
    Estimate::flagged(None, Status::Failed, reason)
}

fn none_asked_for(rows: &[Row], request: &Request) -> String {
    let title = |name: &str, time: Option<f64>| match time {
        Some(time) => format!("`{name}` at time {time}"),
        None => format!("`{name}` without a time"),
    };
    let given = match rows.first() {
        Some(row) => format!("its first row is for {}", title(row.estimand, row.time)),
        None => "it has no rows".into(),
    };
    let first = request.estimands.first();
    let wanted = first.map_or(String::new(), |it| title(it.name(), it.time));
    one_line(&format!(
        "no row is for an estimand that was asked for, such as {wanted}; {given}"
    ))
}

struct Row<'a> {
    cells: Cells<'a>,
    estimand: &'a str,
    time: Option<f64>,
}

#[derive(Clone, Copy)]
struct Cells<'a>(&'a Map<String, Json>);

impl<'a> Cells<'a> {
    fn typed<T>(
        self,
        column: &str,
        kind: &str,
        read: impl Fn(&'a Json) -> Option<T>,
    ) -> Result<Option<T>, String> {
        let Some(cell) = self.0.get(column).filter(|cell| !cell.is_null()) else {
            return Ok(None);
        };
        let wrong = || one_line(&format!("`{column}` must be {kind}, not {cell}"));
        read(cell).map(Some).ok_or_else(wrong)
    }

    fn text(self, column: &str) -> Result<Option<&'a str>, String> {
        self.typed(column, "text", Json::as_str)
    }

    fn number(self, column: &str) -> Result<Option<f64>, String> {
        self.typed(column, "a number", Json::as_f64)
    }

    fn size(self, column: &str) -> Result<Option<f64>, String> {
        let read = |cell: &Json| cell.as_f64().filter(|&it| it >= 0.0);
        self.typed(column, "a number, 0 or more", read)
    }

    fn probability(self, column: &str) -> Result<Option<f64>, String> {
        let read = |cell: &Json| cell.as_f64().filter(|it| (0.0..=1.0).contains(it));
        self.typed(column, "a number from 0 to 1", read)
    }

    fn status(self) -> Result<Option<Status>, String> {
        let kind = "one of npleap's, such as ok, imprecise or failed";
        self.typed("status", kind, |cell| Status::named(cell.as_str()?))
    }
}

impl<'a> Row<'a> {
    fn new(cells: &'a Map<String, Json>) -> Result<Self, String> {
        for column in ["estimand", "estimate", "se", "lower", "upper"] {
            if !cells.contains_key(column) {
                return Err(format!(
                    "it has no column `{column}`; give estimand, time, estimate, se, lower and upper"
                ));
            }
        }
        let cells = Cells(cells);
        Ok(Self {
            cells,
            estimand: cells
                .text("estimand")?
                .ok_or("a row's `estimand` is missing")?,
            time: cells.number("time")?,
        })
    }

    /// A row needs no time if the request has its estimand at only one.
    fn is_for(&self, estimand: &Estimand, is_only_one: bool) -> bool {
        self.estimand == estimand.name()
            && match (estimand.time, self.time) {
                (Some(wanted), Some(given)) => (given - wanted).abs() <= SAME_TIME * wanted,
                _ => is_only_one,
            }
    }

    fn estimate(&self, estimand: &Estimand, level: f64) -> Result<Estimate, String> {
        let cells = self.cells;
        let (status, reason) = (cells.status()?, cells.text("reason")?);
        let reason = reason.filter(|it| !it.trim().is_empty()).map(one_line);
        let value = match status {
            Some(Status::Failed | Status::NotReached) => None,
            _ => self.value(estimand, level)?,
        };
        let has_no_median =
            estimand.quantity() == Quantity::Median && cells.number("estimate")?.is_none();
        let (status, usual_reason) = match (status, value) {
            (None | Some(Status::Ok), Some(value)) => return Ok(Estimate::ok(value)),
            (Some(status), Some(_))
            | (Some(status @ (Status::Failed | Status::NotReached | Status::Monotone)), None) => {
                (status, "the program says so")
            }
            (_, None) if has_no_median => (Status::NotReached, "the program found no median"),
            (_, None) => (
                Status::Failed,
                "the program's estimate, SE or interval is missing or not finite",
            ),
        };
        Ok(Estimate::flagged(
            value,
            status,
            reason.unwrap_or(usual_reason.into()),
        ))
    }

    fn value(&self, estimand: &Estimand, level: f64) -> Result<Option<Value>, String> {
        let cells = self.cells;
        let numbers = (
            cells.number("estimate")?,
            cells.size("se")?,
            cells.number("lower")?,
            cells.number("upper")?,
        );
        let (Some(estimate), Some(se), Some(lower), Some(upper)) = numbers else {
            return Ok(None);
        };
        if lower > upper {
            return Err("`lower` is above `upper`".into());
        }
        let mut value = Value::exact(estimate);
        (value.se, value.lower, value.upper) = (se, lower, upper);
        value.mcse = cells.size("mcse")?.unwrap_or(0.0);
        value.ess = cells.size("ess")?;
        value.control_se = cells.size("control_se")?;
        if let Some(null) = estimand.null_value() {
            let implied = value.implied_probability(estimand, null, level);
            value.prob_benefit = Some(cells.probability("prob_benefit")?.unwrap_or(implied));
            value.prob_margin = cells.probability("prob_margin")?;
        }
        Ok(Some(value))
    }
}

#[cfg(test)]
mod tests {
    use npleap_survival::TimeUnit;
    use serde_json::json;

    use super::*;

    fn answered(rows: Json) -> Result<Fit, String> {
        let names = [
            "survival-difference",
            "rmst-difference",
            "median-difference",
        ];
        let named = |name| Estimand::named(name, &[6.0, 12.0], 24.0, TimeUnit::Months);
        let line = json!({ "id": 1, "rows": rows }).to_string();
        read(line.as_bytes(), 1, &Request::new(names.map(named).concat()))
    }

    fn row(changes: Json) -> Json {
        let mut row = json!({
            "estimand": "survival-difference", "time": 12, "estimate": 0.2, "se": 0.1, "lower": 0.0, "upper": 0.4
        });
        for (key, value) in changes.as_object().unwrap() {
            row[key] = value.clone();
        }
        row
    }

    #[test]
    fn rows_are_found_in_any_order_and_a_missing_one_fails_alone() {
        let fit = answered(json!([
            row(json!({ "estimand": "median-difference", "time": null, "estimate": null })),
            row(json!({ "estimand": "rmst-difference", "time": null, "prob_benefit": 0.7 })),
            row(json!({ "estimand": "hazard-ratio" })),
            row(json!({ "time": 12.000_000_000_001 })),
        ]));
        let estimates = fit.unwrap().estimates;
        let statuses = Vec::from_iter(estimates.iter().map(|it| it.status.name()));
        assert_eq!(statuses, ["failed", "ok", "ok", "not-reached"]);
        let benefit = |at: usize| estimates[at].value.unwrap().prob_benefit.unwrap();
        // The first interval just touches no effect.
        assert!((benefit(1) - 0.975).abs() < 1e-9 && benefit(2) == 0.7);
    }

    #[test]
    fn what_cannot_be_meant_is_malformed() {
        for (rows, problem) in [
            (json!({ "estimate": [1] }), "must be a list"),
            (json!([]), "it has no rows"),
            (
                json!([{ "estimand": "rmst-difference", "estimate": 1 }]),
                "no column `se`",
            ),
            (
                json!([row(json!({ "time": 1 }))]),
                "first row is for `survival-difference` at time 1",
            ),
            (json!([row(json!({})), row(json!({}))]), "two rows"),
            (
                json!([row(json!({ "se": -1 }))]),
                "`se` must be a number, 0 or more",
            ),
            (
                json!([row(json!({ "estimate": "0.2" }))]),
                "`estimate` must be a number",
            ),
            (json!([row(json!({ "lower": 0.5 }))]), "`lower` is above"),
            (json!([row(json!({ "prob_benefit": 97.5 }))]), "from 0 to 1"),
            (
                json!([row(json!({ "status": "fine" }))]),
                "`status` must be",
            ),
        ] {
            let reason = answered(rows).unwrap_err();
            assert!(
                reason.contains("malformed") && reason.contains(problem),
                "{reason}"
            );
        }
    }
}
