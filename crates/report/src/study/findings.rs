//! The report's answer: which methods keep coverage and which score best, beyond Monte Carlo error.

use npleap_measures::Summary;
use npleap_study::Outline;
use npleap_survival::math::normal_quantile;

use super::matrix;
use super::pairs::{Pair, lineup};
use super::wording::{MOST_NAMED, NO_TRUTH};
use crate::document::Document;
use crate::numbers::{DASH, percent, thousandths};
use crate::table::{Table, text_frame};

/// Fewer replicates give errors too rough to judge by.
pub(super) const LEAST_REPLICATES: u32 = 10;

fn has_enough_replicates(summary: &Summary, pair: Pair) -> bool {
    pair.by_time(summary)
        .all(|performance| performance.replicates() >= LEAST_REPLICATES)
}

/// Whether coverage is below nominal at any time, beyond Monte Carlo error. A method that covers
/// as it should at every time is found so at most 2.5% of the time, however many times there are.
fn falls_short(summary: &Summary, pair: Pair) -> bool {
    let times = summary.outline.headline().len();
    pair.by_time(summary).any(|performance| {
        let (_, upper) = performance.covered().simultaneous_interval(times);
        upper < summary.outline.level
    })
}

/// The method with the lowest interval score and those within Monte Carlo error of it, best first.
fn best_scores(summary: &Summary, judged: &[Pair]) -> Vec<Pair> {
    let score = |pair: &Pair| pair.overall(summary).interval_score().value;
    let mut ranked = judged.to_vec();
    ranked.retain(|pair| !score(pair).is_nan());
    ranked.sort_by(|a, b| score(a).total_cmp(&score(b)));
    let is_as_good = |pair: &Pair| {
        let gap = pair.overall(summary).score_gap(ranked[0].method);
        gap.value <= normal_quantile(0.975) * gap.mcse
    };
    ranked.iter().copied().filter(is_as_good).collect()
}

/// Who scores best in one scenario, who keeps coverage and who does not.
struct Verdict {
    best: Vec<Pair>,
    keeps: Vec<Pair>,
    below: Vec<Pair>,
}

/// A scenario's verdict, or the reason that it has none.
type Finding = Result<Verdict, &'static str>;

fn finding(summary: &Summary, scenario: usize) -> Finding {
    let outline = &summary.outline;
    let truths = &outline.scenarios[scenario].truth[outline.headline()];
    if !truths.iter().all(|truth| truth.is_finite()) {
        return Err(NO_TRUTH);
    }
    let mut judged = Pair::in_scenario(outline, scenario);
    judged.retain(|&pair| has_enough_replicates(summary, pair));
    if judged.is_empty() {
        return Err("too few replicates");
    }
    let (below, keeps) = judged.iter().partition(|&&pair| falls_short(summary, pair));
    Ok(Verdict {
        best: best_scores(summary, &judged),
        keeps,
        below,
    })
}

fn lowest_percent(summary: &Summary, pair: Pair) -> f64 {
    let lowest = summary.lowest_coverage(pair.scenario, pair.method);
    100.0 * thousandths(lowest.coverage.value)
}

/// Such as "km (93.1%)".
fn with_coverage(summary: &Summary, pair: Pair) -> String {
    let label = pair.label(&summary.outline);
    format!("{label} ({:.1}%)", lowest_percent(summary, pair))
}

/// The entries of at most `most` methods, and a count of the others.
fn listed(pairs: &[Pair], most: usize, entry: impl Fn(Pair) -> String) -> String {
    let entries: Vec<String> = pairs.iter().copied().take(most).map(entry).collect();
    match pairs.len() - entries.len() {
        _ if pairs.is_empty() => "none".into(),
        0 => entries.join(", "),
        others => format!("{} and {others} more", entries.join(", ")),
    }
}

impl Verdict {
    fn best(&self, outline: &Outline, most: usize) -> String {
        listed(&self.best, most, |pair| pair.label(outline).into())
    }

    /// Three cells that name every method.
    fn in_full(&self, summary: &Summary) -> [String; 3] {
        let all = |pairs| listed(pairs, usize::MAX, |pair| with_coverage(summary, pair));
        let best = self.best(&summary.outline, usize::MAX);
        [best, all(&self.keeps), all(&self.below)]
    }

    /// Three cells that name only the best and the worst.
    fn in_brief(&self, summary: &Summary) -> [String; 3] {
        let judged = self.keeps.len() + self.below.len();
        let mut below = self.below.clone();
        below.sort_by(|&a, &b| lowest_percent(summary, a).total_cmp(&lowest_percent(summary, b)));
        [
            self.best(&summary.outline, MOST_NAMED),
            format!("{} of {judged}", self.keeps.len()),
            listed(&below, MOST_NAMED, |pair| with_coverage(summary, pair)),
        ]
    }

    /// One method's lowest coverage, with the signs that it earned.
    fn marked(&self, summary: &Summary, pair: Pair) -> String {
        if !self.keeps.contains(&pair) && !self.below.contains(&pair) {
            return DASH.into();
        }
        let best = if self.best.contains(&pair) {
            "★ "
        } else {
            ""
        };
        let below = if self.below.contains(&pair) {
            "▼ "
        } else {
            ""
        };
        format!("{best}{below}{:.1}", lowest_percent(summary, pair))
    }
}

fn caption(outline: &Outline) -> String {
    let (first, nominal) = (outline.estimands[0], percent(outline.level));
    let coverage = match outline.headline().len() {
        1 => format!(
            "For the {first}. A method is below the nominal {nominal} only if it falls short \
             beyond Monte Carlo error, by an exact one-sided test at 2.5%."
        ),
        times => format!(
            "For the {} at {times} times. Coverage is judged by the worst time, and brackets hold \
             the lowest coverage over the times. A method is below the nominal {nominal} only if \
             at some time it falls short beyond Monte Carlo error, by an exact one-sided test at \
             2.5% / {times} (Bonferroni). Interval scores are averaged over the times.",
            first.name()
        ),
    };
    format!(
        "{coverage} Methods share the best interval score when their paired difference from the \
         lowest is within 1.96 Monte Carlo standard errors (MCSEs). A method with fewer than \
         {LEAST_REPLICATES} usable replicates is not judged."
    )
}

/// A row for each scenario.
fn rows(
    summary: &Summary,
    findings: &[Finding],
    cells: fn(&Verdict, &Summary) -> [String; 3],
) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for (scenario, finding) in summary.outline.scenarios.iter().zip(findings) {
        let [best, keeps, below] = match finding {
            Ok(verdict) => cells(verdict, summary),
            Err(reason) => [*reason; 3].map(String::from),
        };
        rows.push(vec![scenario.name.clone(), best, keeps, below]);
    }
    rows
}

/// What the brief rows leave out: each method's verdict in each scenario that has one.
fn by_method(summary: &Summary, findings: &[Finding]) -> Vec<Table> {
    let outline = &summary.outline;
    let mut scenarios: Vec<usize> = (0..findings.len()).collect();
    scenarios.retain(|&scenario| findings[scenario].is_ok());
    let title = match outline.headline().len() {
        1 => "Coverage in percent",
        _ => "Lowest coverage over the times, in percent",
    };
    let key = format!(
        "★ has or shares the best interval score; ▼ is below the nominal {}; {DASH} is not judged.",
        percent(outline.level)
    );
    matrix::tables(outline, &scenarios, title, &key, |pair| {
        let finding = findings[pair.scenario].as_ref();
        finding.map_or(DASH.into(), |verdict| verdict.marked(summary, pair))
    })
}

pub(super) fn section(document: &mut Document, summary: &Summary) {
    let outline = &summary.outline;
    let findings: Vec<Finding> = (0..outline.scenarios.len())
        .map(|scenario| finding(summary, scenario))
        .collect();
    let columns = [
        "scenario",
        "best_interval_score",
        "keeps_coverage",
        "below_coverage",
    ];
    let header = [
        "Scenario",
        "Best interval score",
        "Keeps coverage",
        "Below nominal coverage",
    ];
    let full = rows(summary, &findings, Verdict::in_full);
    document.heading("Findings");
    document.attach("tables/findings.csv", &text_frame(&columns, &full));
    if !lineup(outline).is_grouped() {
        document.table(Table::new(caption(outline), &header, header.len(), full));
        return;
    }
    let caption = format!(
        "{} Lists begin with the best score or the worst coverage. The tests make no allowance for \
         the number of methods and scenarios.",
        caption(outline)
    );
    let brief = rows(summary, &findings, Verdict::in_brief);
    document.table(Table::new(caption, &header, header.len(), brief));
    for table in by_method(summary, &findings) {
        document.table(table);
    }
}
