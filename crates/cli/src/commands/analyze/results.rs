//! What an analysis prints and writes.

use std::path::Path;

use anyhow::{Context, Result};
use npleap_driver::{Analysis, write_atomically};
use npleap_report::{
    ANALYSIS_FIGURES, FURTHER_ANALYSIS_FIGURES, analysis_conclusion, analysis_report,
    analysis_tables,
};
use npleap_survival::Outcome;
use npleap_tables::write_parquet;

use crate::output::{command_line, json_rows, notes, print, print_bytes, say, write_files};
use crate::programs::{table, wants_tables};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
}

pub fn show(analysis: &Analysis, format: Format) -> Result<()> {
    say_who_is_matched(analysis);
    notes(&notices(analysis));
    hand_over(analysis)?;
    match format {
        Format::Table => {
            analysis_tables(analysis).iter().try_for_each(print)?;
            analysis_conclusion(analysis).iter().try_for_each(print)
        }
        Format::Csv => print_bytes(&analysis.estimates_frame().to_csv()),
        Format::Json => print(format!("{:#}", json(analysis))),
    }
}

fn say_who_is_matched(analysis: &Analysis) {
    let Some(matched) = &analysis.matched else {
        return;
    };
    for study in &analysis.by_study {
        say(format!(
            "Matched {} of {} historical controls{}.",
            study.borrowed.len(),
            study.rows.len(),
            study.mention("in")
        ));
    }
    if matched.tied {
        say("Ties in matching were broken at random from --seed.");
    }
}

/// How the methods used the data.
fn notices(analysis: &Analysis) -> Vec<String> {
    let mut notices = analysis.borrowing_notices();
    notices.extend(analysis.adjustment_notice());
    notices
}

fn json(analysis: &Analysis) -> serde_json::Value {
    let unit = match analysis.studies.outcome {
        Outcome::Survival | Outcome::Count => Some(analysis.request.unit),
        Outcome::Continuous | Outcome::Repeated => analysis.studies.visit_unit,
    };
    serde_json::json!({
        "outcome": analysis.studies.outcome,
        "time_unit": unit,
        "estimates": json_rows(&analysis.estimates_frame()),
        "balance": json_rows(&analysis.balance_frame()),
        "borrowing": json_rows(&analysis.borrowing_frame()),
        "exchangeability": json_rows(&analysis.exchangeability_frame()),
        "conflict": json_rows(&analysis.conflict_frame()),
        "conclusion": analysis_conclusion(analysis),
        "rows": json_rows(&analysis.rows_frame()),
        "notices": ([analysis.studies.notices.clone(), notices(analysis)].concat()),
        "warnings": analysis.warnings,
    })
}

/// The tables, for a program that wants them.
fn hand_over(analysis: &Analysis) -> Result<()> {
    if wants_tables() {
        table("estimates", &analysis.estimates_frame())?;
        table("balance", &analysis.balance_frame())?;
        table("borrowing", &analysis.borrowing_frame())?;
        table("exchangeability", &analysis.exchangeability_frame())?;
        table("conflict", &analysis.conflict_frame())?;
        table("rows", &analysis.rows_frame())?;
        table("draws", &analysis.draws_frame())?;
    }
    Ok(())
}

/// An earlier analysis's figures must not pass for this one's.
fn remove_figures(dir: &Path) -> Result<()> {
    for name in ANALYSIS_FIGURES.iter().chain(FURTHER_ANALYSIS_FIGURES) {
        let first = format!("{name}.svg");
        let further = (2..).map(|page| format!("{name}-{page}.svg"));
        let pages = std::iter::once(first)
            .chain(further)
            .map(|page| dir.join("figures").join(page));
        for path in pages.take_while(|path| path.exists()) {
            std::fs::remove_file(&path).with_context(|| {
                format!("cannot replace {}; check its permissions", path.display())
            })?;
        }
    }
    Ok(())
}

pub fn write(analysis: &Analysis, dir: &Path) -> Result<()> {
    let holds_an_analysis = dir.join("draws.parquet").exists();
    if holds_an_analysis {
        remove_figures(dir)?;
    }
    write_files(dir, &analysis_report(analysis, &command_line()))?;
    write_atomically(
        &dir.join("draws.parquet"),
        &write_parquet(&analysis.draws_frame(), None),
    )?;
    say(format!(
        "Wrote {}, with its tables, figures and draws.",
        dir.join("report.html").display()
    ));
    Ok(())
}
