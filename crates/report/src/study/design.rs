//! The design in ADEMP order: aims, data generation, estimands, methods and performance measures.

use npleap_measures::Summary;
use npleap_study::Outline;
use npleap_survival::Outcome;

use super::generation;
use super::wording::rule;
use crate::document::Document;
use crate::numbers::percent;
use crate::table::Table;

const DEFAULT_AIMS: &str =
    "To compare the methods' bias, precision and coverage across the scenarios.";

pub(super) fn section(document: &mut Document, summary: &Summary) {
    let outline = &summary.outline;
    document.heading("Design");
    document.subheading("Aims");
    document.paragraph(outline.aims.as_deref().unwrap_or(DEFAULT_AIMS));
    generation::section(document, summary);
    estimands(document, outline);
    methods(document, outline);
    performance_measures(document, outline);
}

/// Each estimand's name once, with its times.
pub(super) fn estimand_list(outline: &Outline) -> String {
    let mut entries = Vec::new();
    for family in outline.estimands.chunk_by(|a, b| a.name() == b.name()) {
        let name = family[0].name();
        let times = family.iter().filter_map(|estimand| estimand.time);
        let times: Vec<String> = times.map(|time| time.to_string()).collect();
        entries.push(if times.is_empty() {
            name.into()
        } else {
            format!("{name} at {} {}", times.join(", "), outline.time_unit)
        });
    }
    entries.join("; ")
}

pub(super) fn conventions(outline: &Outline) -> String {
    let differences = "Differences are treated less control";
    match outline.outcome {
        Outcome::Survival => {
            format!("{differences}, and RMST is the restricted mean survival time.")
        }
        Outcome::Continuous => format!("{differences}."),
        Outcome::Repeated => {
            format!("{differences}, and means are those of all patients, had no visit been missed.")
        }
        Outcome::Count => format!(
            "{differences}, ratios are treated over control, and rates are events per {}.",
            outline.time_unit.to_string().trim_end_matches('s')
        ),
    }
}

fn estimands(document: &mut Document, outline: &Outline) {
    document.subheading("Estimands");
    document.paragraph(format!(
        "{}. {} True values are marginal over the current trial's covariates and are computed, not \
         simulated. Intervals are {}.",
        estimand_list(outline),
        conventions(outline),
        percent(outline.level)
    ));
    if let Some(rule) = rule(outline) {
        document.paragraph(format!(
            "{rule} For methods without a prior, that probability is one minus the one-sided p-value."
        ));
    }
}

fn methods(document: &mut Document, outline: &Outline) {
    document.subheading("Methods");
    for text in &outline.analysis {
        document.paragraph(text);
    }
    document.table(models(outline));
}

pub(super) fn models(outline: &Outline) -> Table {
    let mut methods: Vec<_> = outline.methods.iter().collect();
    methods.sort_by_key(|method| method.family());
    let rows = methods.iter().map(|method| {
        let family = method.family().describe();
        vec![family, method.label.clone(), method.description.clone()]
    });
    let caption = "Each method, with every prior.";
    Table::new(caption, &["Family", "Label", "Model"], 3, rows).in_sections()
}

fn performance_measures(document: &mut Document, outline: &Outline) {
    // 2 / α, to four decimals.
    let penalty = (2e4 / (1.0 - outline.level)).round() / 1e4;
    let reference = &outline.methods[outline.reference].label;
    document.subheading("Performance measures");
    document.paragraph(format!(
        "Bias and mean squared error (MSE) of the estimate. Coverage of the interval. The interval \
         score, which is the width plus {penalty} times the distance by which the truth is missed; \
         lower is better. Empirical SE is the SD of the estimates, and model SE the root mean \
         square of the reported SEs. MSE ratios are to {reference}, paired by replicate. Each \
         measure comes with its Monte Carlo standard error (MCSE). A mean over times is taken \
         within each replicate first. In figures, the Monte Carlo interval of a share is Clopper \
         and Pearson's; any other is 1.96 MCSEs either way, cut off where the measure ends."
    ));
}
