//! How much the methods borrowed, and from whom.

use npleap_measures::Summary;
use npleap_study::Outline;

use super::grid::dots;
use super::monte_carlo;
use super::pairs::{Pair, by_family};
use super::wording::matched_methods;
use super::{by_study, effective};
use crate::document::Document;
use crate::numbers::{column_with_errors, fixed, with_error};
use crate::plot::{Scale, Spread};
use crate::table::{Table, push_column};

pub(super) fn section(document: &mut Document, summary: &Summary) {
    document.heading("Borrowing");
    effective::table(summary)
        .into_iter()
        .for_each(|it| document.table(it));
    document.attach("tables/borrowed.csv", &summary.borrowed_frame());
    gain_figure(document, summary);
    weight_figure(document, summary);
    document.table(means(summary));
    document.table(matching(summary));
    document.table(weighting(summary));
    by_study::section(document, summary);
}

/// The methods that have such a figure in some scenario.
fn methods_with(outline: &Outline, spread_of: impl Fn(Pair) -> Spread) -> Vec<usize> {
    let mut methods = Vec::new();
    for pair in Pair::all(outline) {
        if spread_of(pair).value.is_finite() && !methods.contains(&pair.method) {
            methods.push(pair.method);
        }
    }
    methods.sort_unstable();
    methods
}

fn weight_figure(document: &mut Document, summary: &Summary) {
    let outline = &summary.outline;
    let weight = |pair: Pair| monte_carlo::within(pair.overall(summary).borrowing(), 0.0, 1.0);
    let label = "Posterior γ, a₀ or informative weight";
    let mut figure = dots(outline, &methods_with(outline, weight), label, None, weight);
    figure.x = Some(Scale::new(-0.03, 1.03));
    let mut caption = String::from(
        "How much was borrowed: the mean over replicates of the posterior mean of γ, of a₀, or of \
         the informative component's weight. That component may itself borrow little, so compare such \
         methods by their effective historical patients. For a test, the share of trials that pool.",
    );
    if outline.study_names().len() > 1 {
        caption += " The studies' own γs are averaged, weighted by their controls.";
    }
    document.figure("borrowing", &caption, figure);
}

fn gain_figure(document: &mut Document, summary: &Summary) {
    let outline = &summary.outline;
    let gain = |pair: Pair| {
        let borrowed = effective::of(summary, pair);
        let (lower, upper) = borrowed.interval(1);
        Spread {
            value: borrowed.patients().value,
            lower,
            upper,
        }
    };
    let methods = methods_with(outline, gain);
    let figure = dots(outline, &methods, effective::TITLE, Some(0.0), gain);
    let caption = "The effective historical patients of the table above, with 95% Monte Carlo \
                   intervals. What is unbounded is not drawn.";
    document.figure("controls-gained", caption, figure);
}

fn means(summary: &Summary) -> Table {
    let outline = &summary.outline;
    let (mut rows, mut pairs) = (Vec::new(), Vec::new());
    let (mut weights, mut clusters) = (Vec::new(), Vec::new());
    for pair in Pair::all(outline) {
        if outline.methods[pair.method].borrows {
            rows.push(pair.names(outline));
            pairs.push(pair);
            weights.push(pair.overall(summary).borrowing());
            clusters.push(pair.overall(summary).clusters());
        }
    }
    for figures in [weights, clusters] {
        push_column(&mut rows, column_with_errors(&figures));
    }
    let header = ["Scenario", "Method", "γ, a₀ or weight", "Clusters"];
    let caption = "Means over replicates; MCSEs in brackets.";
    by_family(outline, &pairs, Table::new(caption, &header, 2, rows))
}

fn matching(summary: &Summary) -> Table {
    let outline = &summary.outline;
    let mut rows = Vec::new();
    if let Some(method) = outline.first_to_see_matched() {
        for (index, scenario) in outline.scenarios.iter().enumerate() {
            let overall = summary.overall(index, method);
            rows.push(vec![
                scenario.name.clone(),
                fixed(overall.matched().value, 1),
                with_error(overall.matched_exchangeable(), 4),
            ]);
        }
    }
    let caption = format!(
        "The historical controls that {} saw, and the share of them that were truly exchangeable \
         (MCSE), as means over replicates. When both trials are drawn from one small pool without \
         smoothing, matching finds exact covariate twins, which raises this share above γ.",
        matched_methods(outline)
    );
    Table::new(
        caption,
        &["Scenario", "Controls", "Truly exchangeable"],
        1,
        rows,
    )
}

fn weighting(summary: &Summary) -> Table {
    let outline = &summary.outline;
    let (mut rows, mut effective) = (Vec::new(), Vec::new());
    for pair in Pair::all(outline) {
        if outline.methods[pair.method].weighs {
            let overall = pair.overall(summary);
            let mut row = pair.names(outline);
            row.push(fixed(overall.matched().value, 0));
            rows.push(row);
            effective.push(overall.effective_patients());
        }
    }
    push_column(&mut rows, column_with_errors(&effective));
    let caption = "Methods that weigh by propensity see all historical controls. Their effective \
                   number, as a mean over replicates (MCSE), is that of equally weighted controls \
                   who would be as precise.";
    let header = ["Scenario", "Method", "Controls", "Effective number"];
    Table::new(caption, &header, 2, rows)
}
