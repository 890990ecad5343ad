//! The sections of an analysis's report, in order.

use npleap_analysis::Analysis;

use super::methods::{in_order, lineup};
use super::{
    bands, borrowing, conclusion, conflict, data, estimates, forest, paragraph, posteriors,
    propensity, responses, sampling, survival, tipping, wording,
};
use crate::document::{Document, Files};
use crate::table::Table;

/// The figures that an analysis may write. Further pages of one get `-2` and so on.
pub const ANALYSIS_FIGURES: [&str; 6] = [
    "kaplan-meier",
    "bands",
    "densities",
    "tipping-point",
    "borrowing",
    "traces",
];

/// The rest of them. The length of [`ANALYSIS_FIGURES`] is part of its public type.
pub const FURTHER_ANALYSIS_FIGURES: &[&str] = &["propensity", "estimates", "observed", "conflict"];

/// The tables that an analysis prints.
pub fn analysis_tables(analysis: &Analysis) -> Vec<Table> {
    let mut tables = vec![
        data::balance(analysis),
        data::weighted_balance(analysis),
        estimates::table(analysis),
        estimates::parameters(analysis),
        sampling::diagnostics(analysis),
        tipping::table(analysis),
    ];
    tables.retain(|table| !table.is_empty());
    tables
}

/// `report.html`, its figures as SVG and its tables as CSV. `command` is what reproduces them.
pub fn analysis_report(analysis: &Analysis, command: &str) -> Files {
    let labels: Vec<&str> = in_order(analysis)
        .into_iter()
        .map(|fitted| fitted.method.label.as_str())
        .collect();
    let subtitle = format!("By {}", labels.join(", "));
    let mut document = Document::new(wording::title(analysis.studies.outcome), subtitle);
    conclusion_section(&mut document, analysis);
    data_section(&mut document, analysis);
    estimates_section(&mut document, analysis);
    if !(analysis.tipping.is_empty() && analysis.conflict.is_empty()) {
        document.heading("Tipping point");
        if let Some(rule) = analysis.rule() {
            conflict::figure(&mut document, analysis, &rule);
        }
        document.table(tipping::table(analysis));
        tipping::figure(&mut document, analysis);
    }
    models_section(&mut document, analysis);
    document.heading("Methods, in one paragraph");
    document.paragraph(paragraph::methods(analysis));
    document.heading("Provenance");
    document.table(provenance(analysis, command));

    document.attach("estimates.csv", &analysis.estimates_frame());
    document.attach("rows.csv", &analysis.rows_frame());
    document.attach("balance.csv", &analysis.balance_frame());
    document.attach("borrowing.csv", &analysis.borrowing_frame());
    document.attach("conflict.csv", &analysis.conflict_frame());
    document.attach("exchangeability.csv", &analysis.exchangeability_frame());
    document.finish()
}

fn conclusion_section(document: &mut Document, analysis: &Analysis) {
    if let Some(rule) = analysis.rule() {
        document.heading("Conclusion");
        for paragraph in conclusion::analysis_conclusion(analysis) {
            document.paragraph(paragraph);
        }
        document.table(conclusion::table(analysis, rule));
    }
    for warning in &analysis.warnings {
        document.warning(warning);
    }
}

fn data_section(document: &mut Document, analysis: &Analysis) {
    document.heading("Data");
    document.table(data::rows_read(analysis));
    document.table(data::patients(analysis));
    for notice in &analysis.studies.notices {
        document.paragraph(notice);
    }
    if analysis
        .matched
        .as_ref()
        .is_some_and(|matched| matched.tied)
    {
        document.paragraph(format!(
            "Some historical controls were equally good matches. Ties in matching were broken at \
             random from the seed, {}, so another seed may match other patients.",
            analysis.request.seed
        ));
    }
    document.table(data::balance(analysis));
    document.table(data::weighted_balance(analysis));
    propensity::figure(document, analysis);
    match analysis.studies.outcome.is_survival() {
        true => survival::observed(document, analysis),
        false => responses::observed(document, analysis),
    }
}

fn estimates_section(document: &mut Document, analysis: &Analysis) {
    document.heading("Estimates");
    document.paragraph(wording::estimates_guide(analysis));
    if let Some(guide) = wording::adjustment_guide(analysis) {
        document.paragraph(guide);
    }
    for notice in analysis.borrowing_notices() {
        document.paragraph(notice);
    }
    forest::figure(document, analysis);
    document.table(estimates::table(analysis));
    bands::figure(document, analysis);
    posteriors::densities(document, analysis);
}

fn models(analysis: &Analysis) -> Table {
    let mut header = vec!["Label", "Model"];
    let is_grouped = lineup(analysis).is_grouped();
    if is_grouped {
        header.insert(0, "Family");
    }
    if analysis.request.has_adjustment() {
        header.push("Adjusted for");
    }
    if analysis.has_several_studies() {
        header.push("Studies");
    }
    let mut rows = Vec::new();
    for fitted in in_order(analysis) {
        let model = &fitted.method.model;
        let mut row = Vec::from_iter(is_grouped.then(|| model.family().title().into()));
        row.extend([
            fitted.method.label.clone(),
            model.describe_for(analysis.studies.outcome),
        ]);
        if analysis.request.has_adjustment() {
            row.push(match analysis.request.adjusted_for(&fitted.method) {
                [] => "nothing".into(),
                columns => columns.join(", "),
            });
        }
        if analysis.has_several_studies() {
            row.push(analysis.use_of_studies(model).unwrap_or_default().into());
        }
        rows.push(row);
    }
    Table::new(
        format!(
            "Each method, with every prior. {}",
            wording::scale_of_priors(analysis)
        ),
        &header,
        header.len(),
        rows,
    )
}

fn models_section(document: &mut Document, analysis: &Analysis) {
    document.heading("Models");
    document.table(models(analysis));
    document.table(estimates::parameters(analysis));
    borrowing::figure(document, analysis);
    document.table(sampling::diagnostics(analysis));
    sampling::traces(document, analysis);
}

fn provenance(analysis: &Analysis, command: &str) -> Table {
    let version = format!(
        "npleap {}, sampler version {}",
        env!("CARGO_PKG_VERSION"),
        npleap_methods::SAMPLER_VERSION
    );
    let rows = [
        vec!["Program".into(), version],
        vec!["Seed".into(), analysis.request.seed.to_string()],
        vec!["Command".into(), command.into()],
    ];
    let caption = "The command gives the same figures on any number of threads.";
    Table::new(caption, &["Item", "Value"], 2, rows)
}
