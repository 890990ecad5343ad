//! What the methods risk, and where.

use super::evidence::{Evidence, Gauge, Worst, WorstRate, replicates};
use super::gains::gain_text;
use crate::numbers::{fixed, percent, share};
use crate::study::drift;
use crate::study::pairs::Pair;
use crate::study::wording::some_of;

/// Writes the sentences, and spells out only the first one's scenario.
struct Writer<'a> {
    evidence: &'a Evidence<'a>,
    sentences: Vec<String>,
    has_placed: bool,
}

impl Writer<'_> {
    fn place(&mut self, Pair { scenario, method }: Pair) -> String {
        let outline = &self.evidence.summary.outline;
        if outline.scenarios.len() == 1 {
            String::new()
        } else if !outline.methods[method].borrows {
            // The historical controls have no bearing on it.
            format!(" in scenario {}", outline.scenarios[scenario].name)
        } else if !self.has_placed {
            self.has_placed = true;
            drift::place(outline, scenario)
        } else {
            format!(" in scenario {}", drift::glossed(outline, scenario))
        }
    }

    /// Names the methods for which a risk is shown, each with its figure. Returns whether there are any.
    fn shown(&mut self, opening: &str, mut found: Vec<(Worst, String)>) -> bool {
        let outline = &self.evidence.summary.outline;
        found.retain(|(worst, _)| worst.is_shown);
        found.sort_by(|a, b| b.0.severity.total_cmp(&a.0.severity));
        let Some(first) = found.first().map(|(worst, _)| worst.pair) else {
            return false;
        };
        let entry =
            |(it, figure): &(Worst, String)| format!("{} ({figure})", it.pair.label(outline));
        let names = some_of(found.iter().map(entry).collect());
        let mut place = self.place(first);
        if found
            .iter()
            .any(|(it, _)| it.pair.scenario != first.scenario)
        {
            place = format!("; for {}, that is{place}", first.label(outline));
        } else if !place.is_empty() {
            place.insert(0, ',');
        }
        self.sentences
            .push(format!("{opening} for {names}{place}."));
        true
    }

    /// Such as "93.1%" or "93.1% at 6 months".
    fn rate_text(&self, rate: &WorstRate) -> String {
        let unit = self.evidence.summary.outline.time_unit;
        let time = rate.time.map(|time| format!(" at {time} {unit}"));
        share(rate.worst.value) + &time.unwrap_or_default()
    }

    /// `openings` begin the sentence where a risk is shown, and where none is.
    fn rates(&mut self, openings: [String; 2], rates: &[WorstRate]) {
        let found = rates.iter().map(|it| (it.worst, self.rate_text(it)));
        if self.shown(&openings[0], found.collect()) {
            return;
        }
        let by_severity =
            |a: &&WorstRate, b: &&WorstRate| b.worst.severity.total_cmp(&a.worst.severity);
        if let Some(rate) = rates.iter().min_by(by_severity) {
            let (outline, pair) = (&self.evidence.summary.outline, rate.worst.pair);
            let (figure, label) = (self.rate_text(rate), pair.label(outline));
            let place = self.place(pair);
            let sentence = format!("{} measured is {figure}, for {label}{place}.", openings[1]);
            self.sentences.push(sentence);
        }
    }

    fn type_one_error(&mut self) {
        let evidence = self.evidence;
        let Some(nominal) = evidence.nominal_error().map(percent) else {
            return;
        };
        let methods = evidence.methods().into_iter();
        let rates = methods.filter_map(|method| evidence.greatest_error(method, &evidence.judged));
        let rates: Vec<WorstRate> = rates.collect();
        if rates.is_empty() {
            self.sentences.push(match evidence.error_claims() {
                0 => "No scenario is null, so the risk of a false success is not measured.".into(),
                _ => "No null scenario has replicates enough yet.".into(),
            });
        }
        let openings = [
            format!("The type I error exceeds the nominal {nominal}"),
            format!("No type I error is shown to exceed the nominal {nominal}; the greatest"),
        ];
        self.rates(openings, &rates);
    }

    fn coverage(&mut self) {
        let (evidence, outline) = (self.evidence, &self.evidence.summary.outline);
        let methods = evidence.methods().into_iter();
        let rates = methods.filter_map(|method| evidence.lowest_coverage(method, &evidence.judged));
        let (name, level) = (outline.estimands[0].name(), percent(outline.level));
        let openings = [
            format!("Coverage of the {name} falls below {level}"),
            format!("No coverage of the {name} is shown to fall below {level}; the lowest"),
        ];
        self.rates(openings, &Vec::from_iter(rates));
    }

    fn losses(&mut self) {
        let (evidence, gauge) = (self.evidence, self.evidence.gauge);
        let (opening, unit) = match gauge {
            Gauge::Power => ("Borrowing costs power", " points"),
            Gauge::Mse => ("Borrowing raises the MSE", "-fold"),
        };
        let outline = &evidence.summary.outline;
        let mut methods = evidence.borrowing_methods();
        methods.retain(|&it| {
            outline
                .baseline(it)
                .is_some_and(|it| !outline.methods[it].borrows)
        });
        let losses = methods.into_iter().filter_map(|it| evidence.worst_loss(it));
        let found = losses.map(|worst| (worst, gain_text(gauge, worst.value) + unit));
        self.shown(opening, found.collect());
    }

    fn conflicts(&mut self) {
        let methods = self.evidence.borrowing_methods().into_iter();
        let conflicts = methods.filter_map(|method| self.evidence.worst_conflict(method));
        let found = conflicts
            .map(|worst| (worst, fixed(worst.value, 1)))
            .collect();
        self.shown(
            "Conflict makes the effective historical patients negative",
            found,
        );
    }

    fn failures(&mut self) {
        let (summary, outline) = (self.evidence.summary, &self.evidence.summary.outline);
        let failed_share = |pair: Pair| {
            let performances = pair
                .by_time(summary)
                .chain([pair.performance(summary, outline.focus())]);
            let failed = performances.map(|it| it.failed).max().unwrap_or(0);
            f64::from(failed) / f64::from(replicates(summary, pair.scenario))
        };
        let mut found = Vec::new();
        for method in self.evidence.methods() {
            let scenarios = self.evidence.judged.iter();
            let shares = scenarios.map(|&scenario| failed_share(Pair { scenario, method }));
            found.push((&outline.methods[method].label, shares.fold(0.0, f64::max)));
        }
        // Fewer would be shown as none, and move no figure.
        found.retain(|&(_, most)| most >= 0.0005);
        found.sort_by(|a, b| b.1.total_cmp(&a.1));
        if found.is_empty() {
            return;
        }
        let entries = found
            .iter()
            .map(|(label, most)| format!("{label} (up to {})", share(*most)));
        self.sentences.push(format!(
            "Some of a scenario's trials have no estimate under {}; they {}are left out of the MSE and \
             coverage.",
            some_of(entries.collect()),
            outline.decision.map_or("", |_| "count as no success, and ")
        ));
    }
}

pub(super) fn sentences(evidence: &Evidence) -> Vec<String> {
    let mut writer = Writer {
        evidence,
        sentences: Vec::new(),
        has_placed: false,
    };
    writer.type_one_error();
    writer.coverage();
    writer.losses();
    writer.conflicts();
    writer.failures();
    writer.sentences
}
