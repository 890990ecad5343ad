//! The sections of a study's report, in order.

use npleap_measures::{Calibration, Summary};

use super::verdict::choice_sentence;
use super::{
    borrowing, by_study, calibration, conclusion, decisions, design, drift, effective, findings,
    flags, performance_figures, performance_tables, protocol, provenance, trials, zip,
};
use crate::document::{Document, Files};
use crate::numbers::counted;
use crate::table::Table;

/// The tables that a run prints.
pub fn study_tables(summary: &Summary) -> Vec<Table> {
    let mut tables = vec![performance_tables::overall(summary)];
    tables.extend(decisions::tables(summary));
    tables.extend(effective::table(summary));
    tables.extend(by_study::gammas(summary));
    tables
}

/// `report.html`, `protocol.html`, the figures as SVG and the tables as CSV.
pub fn study_report(summary: &Summary, calibration: Option<&Calibration>) -> Files {
    let outline = &summary.outline;
    let subtitle = format!(
        "Operating characteristics of {} in {}, with {} each",
        counted(outline.methods.len(), "method"),
        counted(outline.scenarios.len(), "scenario"),
        counted(summary.planned as usize, "replicate"),
    );
    let mut document = Document::new(&outline.title, subtitle);
    let mut paragraphs = conclusion::paragraphs(summary);
    paragraphs.extend(
        calibration
            .and_then(choice_sentence)
            .map(|it| ("Choice", it)),
    );
    document.conclude(paragraphs.clone());
    document.gloss(drift::glosses(outline));
    warnings(&mut document, summary);
    glance_section(&mut document, summary);
    trials::section(&mut document, summary);
    findings::section(&mut document, summary);
    if let Some(decision) = outline.decision {
        decisions::section(&mut document, summary, decision);
        if let Some(calibration) = calibration {
            calibration::section(&mut document, outline, calibration);
        }
    }
    if outline.methods.iter().any(|method| method.borrows) {
        borrowing::section(&mut document, summary);
    }
    performance_section(&mut document, summary);
    protocol::section(&mut document, summary, calibration, &paragraphs);
    design::section(&mut document, summary);
    flags::section(&mut document, summary);
    provenance::section(&mut document, summary, calibration);
    full_tables_section(&mut document, summary);
    document.finish()
}

fn warnings(document: &mut Document, summary: &Summary) {
    if summary.is_partial() {
        document.warning(format!(
            "This run is partial: {} of {} replicates are done over all scenarios. Its figures \
             will change.",
            summary.done,
            summary.total()
        ));
    }
    for warning in &summary.outline.warnings {
        document.warning(warning);
    }
}

fn glance_section(document: &mut Document, summary: &Summary) {
    let tables = [conclusion::glance(summary), drift::table(&summary.outline)];
    if tables.iter().any(Option::is_some) {
        document.heading("At a glance");
    }
    for table in tables.into_iter().flatten() {
        document.table(table);
    }
}

fn performance_section(document: &mut Document, summary: &Summary) {
    document.heading("Performance");
    performance_figures::overview(document, summary);
    document.table(performance_tables::overall(summary));
    document.attach("tables/overall.csv", &summary.overall_frame());
    if summary.outline.headline().len() > 1 {
        performance_figures::against_time(document, summary);
    }
    zip::figure(document, summary);
}

fn full_tables_section(document: &mut Document, summary: &Summary) {
    document.heading("Full tables");
    document.paragraph(
        "The file summary.csv holds these figures unrounded, with interval widths, rejection \
         rates and MSE ratios.",
    );
    for scenario in 0..summary.outline.scenarios.len() {
        document.table(performance_tables::full(summary, scenario));
    }
}
