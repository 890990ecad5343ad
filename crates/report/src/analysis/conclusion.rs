//! The first screen of an analysis: the estimate, how much was borrowed, and where the decision tips.

use npleap_analysis::{Analysis, Conflict, Fitted, Rule};
use npleap_methods::{Status, Value};

use super::conflict;
use super::estimates::{borrowed_cell, cells, flag, interval_header, notation};
use super::methods::in_order;
use crate::numbers::{DASH, fixed, percent};
use crate::table::Table;

/// The most methods that get sentences of their own.
const MOST_TOLD: usize = 3;

struct Findings<'a> {
    analysis: &'a Analysis,
    rule: Rule,
}

/// A few paragraphs; none if no estimand compares the arms.
pub fn analysis_conclusion(analysis: &Analysis) -> Vec<String> {
    let Some(rule) = analysis.rule() else {
        return Vec::new();
    };
    let findings = Findings { analysis, rule };
    let mut told = in_order(analysis);
    if told.iter().any(|it| it.method.model.borrows()) {
        told.retain(|it| it.method.model.borrows());
    }
    let mut paragraphs = vec![findings.overall()];
    if told.len() <= MOST_TOLD {
        paragraphs.extend(told.iter().filter_map(|fitted| findings.of_method(fitted)));
    } else {
        paragraphs.extend(findings.of_many(&told));
    }
    paragraphs
}

impl Findings<'_> {
    fn value(&self, fitted: &Fitted) -> Option<Value> {
        fitted.fit.estimates[self.rule.decision.estimand].value
    }

    fn conflict(&self, fitted: &Fitted) -> Option<&Conflict> {
        self.analysis
            .conflict
            .iter()
            .find(|it| it.label == fitted.method.label)
    }

    /// With the decimals that keep it on its side of the threshold.
    fn probability(&self, value: &Value) -> String {
        let Some(probability) = self.rule.probability(value) else {
            return DASH.into();
        };
        let threshold = self.rule.decision.threshold;
        let is_on_its_side = |text: &String| {
            let shown = text.parse().unwrap_or(probability);
            shown != threshold && (shown > threshold) == (probability > threshold)
        };
        let mut texts = (3..=6).map(|places| fixed(probability, places));
        texts.find(is_on_its_side).unwrap_or(fixed(probability, 6))
    }

    fn labels(&self, is_meant: impl Fn(Option<Value>) -> bool) -> Vec<&str> {
        let fits = in_order(self.analysis).into_iter();
        let meant = fits.filter(|fitted| is_meant(self.value(fitted)));
        meant.map(|fitted| fitted.method.label.as_str()).collect()
    }

    fn overall(&self) -> String {
        let Self { analysis, rule } = self;
        let mut sentences = vec![
            rule.decision
                .describe_as(&rule.estimand, &analysis.title_of(&rule.estimand)),
        ];
        if !rule.is_stated {
            sentences
                .push("No rule was stated, so this is the one that the intervals imply.".into());
        }
        let met = self.labels(|value| value.is_some_and(|it| rule.is_met(&it)));
        let unmet = self.labels(|value| value.is_some_and(|it| !rule.is_met(&it)));
        sentences.extend(match (met.len(), unmet.len()) {
            (0, 0) => None,
            (1, 0) if analysis.fits.len() == 1 => Some("The rule is met.".into()),
            (0, 1) if analysis.fits.len() == 1 => Some("The rule is not met.".into()),
            (_, 0) => Some(format!("The rule is met by {}.", met.join(", "))),
            (0, _) => Some("No method meets the rule.".into()),
            _ => Some(format!(
                "The rule is met by {}, and not by {}.",
                met.join(", "),
                unmet.join(", ")
            )),
        });
        let harmed = self.labels(|value| value.is_some_and(|it| rule.shows_harm(&it)));
        if !harmed.is_empty() {
            sentences.push(format!(
                "By {} the whole interval lies on the side of harm.",
                harmed.join(", ")
            ));
        }
        let missing = self.labels(|value| value.is_none());
        if !missing.is_empty() {
            sentences.push(format!(
                "There is no estimate, and so no success, from {}.",
                missing.join(", ")
            ));
        }
        let close = self.labels(|value| value.is_some_and(|it| rule.is_within_sampling_error(&it)));
        if !close.is_empty() {
            sentences.push(format!(
                "For {} the probability is within Monte Carlo error of the threshold, so another seed could \
                 decide otherwise; raise --ess.",
                close.join(", ")
            ));
        }
        if analysis.fits.iter().any(|it| it.method.model.borrows()) {
            sentences.extend(conflict::observed(analysis));
        }
        sentences.join(" ")
    }

    fn of_method(&self, fitted: &Fitted) -> Option<String> {
        let Self { analysis, rule } = self;
        let index = rule.decision.estimand;
        let value = self.value(fitted)?;
        let [estimate, _, interval] = cells(&value, notation(analysis, index));
        let mut sentences = vec![format!(
            "{} estimates {estimate} ({} interval {interval}), with a probability of {}.",
            fitted.method.label,
            percent(analysis.request.level),
            self.probability(&value)
        )];
        let status = fitted.fit.estimates[index].status;
        if status != Status::Ok {
            sentences.push(format!("The estimate is flagged {}.", status.name()));
        }
        sentences.extend(self.borrowed(fitted));
        if let Some((name, plain)) = analysis.plain_fit(fitted)
            && let Some(plain) = plain.estimates[index].value
        {
            let is_clear =
                !rule.is_within_sampling_error(&value) && !rule.is_within_sampling_error(&plain);
            let ending = match is_clear && rule.is_met(&plain) != rule.is_met(&value) {
                true => ", so the decision rests on borrowing",
                false => "",
            };
            let probability = self.probability(&plain);
            sentences.push(format!(
                "Without borrowing ({name}) the probability is {probability}{ending}."
            ));
        }
        sentences.extend(
            self.conflict(fitted)
                .and_then(|it| conflict::sentence(analysis, it, rule)),
        );
        Some(sentences.join(" "))
    }

    fn borrowed(&self, fitted: &Fitted) -> Option<String> {
        let borrowed = self
            .analysis
            .effective_historical_patients(fitted, self.rule.decision.estimand)?;
        let patients = fixed(borrowed.patients, 0);
        Some(if borrowed.shows_conflict {
            format!(
                "Borrowing costs it precision ({patients} effective historical patients), which means conflict."
            )
        } else if borrowed.patients.is_infinite() {
            "Borrowing gives it more precision than any number of further controls could.".into()
        } else if borrowed.patients < 0.5 {
            "Borrowing gives it no precision.".into()
        } else {
            format!("Its effective number of historical patients is {patients}.")
        })
    }

    fn of_many(&self, fits: &[&Fitted]) -> Option<String> {
        let Self { analysis, rule } = self;
        let index = rule.decision.estimand;
        let mut values: Vec<Value> = fits.iter().filter_map(|it| self.value(it)).collect();
        values.sort_by(|a, b| a.estimate.total_cmp(&b.estimate));
        let [least, greatest] = [values.first()?, values.last()?]
            .map(|it| cells(it, notation(analysis, index))[0].clone());
        let with = if fits[0].method.model.borrows() {
            "With borrowing, the"
        } else {
            "The"
        };
        let mut text = format!("{with} estimates run from {least} to {greatest}");

        let borrowed = fits
            .iter()
            .filter_map(|it| analysis.effective_historical_patients(it, index));
        let patients = borrowed.map(|it| it.patients).filter(|it| it.is_finite());
        if let (Some(least), Some(greatest)) =
            (patients.clone().reduce(f64::min), patients.reduce(f64::max))
        {
            text += &format!(
                ", and the effective historical patients from {} to {}",
                fixed(least, 0),
                fixed(greatest, 0)
            );
        }
        text += ".";
        let conflicts = analysis.conflict.iter();
        let tips = conflicts.filter_map(|it| Some((it.tipping_point(rule)?.0.abs(), it)));
        if let Some((_, nearest)) = tips.min_by(|a, b| a.0.total_cmp(&b.0)) {
            text += &format!(
                " Nearest to tipping is {}. {}",
                nearest.label,
                conflict::sentence(analysis, nearest, rule)?
            );
        }
        Some(text)
    }
}

/// The deciding estimand by every method.
pub(super) fn table(analysis: &Analysis, rule: Rule) -> Table {
    let (findings, index) = (Findings { analysis, rule }, rule.decision.estimand);
    let (interval, tips) = (interval_header(analysis), conflict::header(analysis));
    let mut header = vec!["Method", "Estimate", &interval, "Probability", "Rule met"];
    let borrows = analysis.fits.iter().any(|it| it.method.model.borrows());
    header.extend(borrows.then_some("Effective historical patients"));
    header.extend((!analysis.conflict.is_empty()).then_some(&*tips));
    let mut rows = Vec::new();
    for fitted in in_order(analysis) {
        let mut row = vec![fitted.method.label.clone()];
        row.extend(match findings.value(fitted) {
            Some(value) => {
                let [estimate, _, interval] = cells(&value, notation(analysis, index));
                let verdict = if rule.is_met(&value) { "yes" } else { "no" };
                [
                    estimate,
                    interval,
                    findings.probability(&value),
                    verdict.into(),
                ]
            }
            None => [DASH, DASH, DASH, "no"].map(String::from),
        });
        row.push(borrowed_cell(analysis, fitted, index));
        row.extend(
            findings
                .conflict(fitted)
                .map(|it| conflict::briefly(analysis, it, &rule)),
        );
        row.resize(header.len(), String::new());
        row.push(flag(fitted.fit.estimates[index].status));
        rows.push(row);
    }
    header.push("Flag");
    let mut caption = format!("The {}.", analysis.title_of(&rule.estimand));
    if borrows {
        caption += " Effective historical patients are the further current controls that would give the precision \
                    that borrowing gave. A negative number means conflict; a positive one does not rule it out.";
    }
    Table::new(caption, &header, 1, rows)
}
