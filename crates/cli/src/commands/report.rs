//! `npleap summarize` and `npleap report`.

use std::path::Path;

use anyhow::Result;
use npleap_driver::{Calibration, Run, Summary, write_atomically};
use npleap_report::{choice_sentence, study_conclusion, study_report, study_tables};
use npleap_tables::write_parquet;

use crate::chosen;
use crate::output::{path_word, print, say, warnings, write_files};
use crate::programs::{table, wants_tables};

/// Runs one of this module's commands by itself. Those that compute give the study's warnings first.
pub fn show(dir: &Path, command: fn(&Run) -> Result<Summary>) -> Result<()> {
    let run = Run::open(dir)?;
    run.finish_arranging(&say)?;
    warnings(&command(&run)?.outline.warnings);
    Ok(())
}

pub fn name_problems(problems: &[String]) {
    problems
        .iter()
        .for_each(|problem| say(format!("warning: not used: {problem}.")));
}

pub fn write_summary(run: &Run) -> Result<Summary> {
    let summary = run.summarize()?;
    name_problems(&summary.problems);
    let frame = summary.frame();
    write_atomically(
        &run.dir().join("summary.parquet"),
        &write_parquet(&frame, None),
    )?;
    write_atomically(&run.dir().join("summary.csv"), &frame.to_csv())?;
    if let Some(averages) = summary.design_prior_frame() {
        write_atomically(&run.dir().join("design-prior.csv"), &averages.to_csv())?;
    }
    hand_over(&summary)?;
    Ok(summary)
}

/// The summary's tables, for a program that wants them.
pub fn hand_over(summary: &Summary) -> Result<()> {
    if wants_tables() {
        table("summary", &summary.frame())?;
        table("overall", &summary.overall_frame())?;
        table("trials", &summary.trials_frame())?;
        if let Some(averages) = summary.design_prior_frame() {
            table("design-prior", &averages)?;
        }
    }
    Ok(())
}

/// The main tables, and last the conclusion, which then stays on the screen.
pub fn print_results(summary: &Summary) -> Result<()> {
    study_tables(summary).iter().try_for_each(print)?;
    print(study_conclusion(summary))
}

pub fn summarize(run: &Run) -> Result<Summary> {
    let summary = write_summary(run)?;
    print_results(&summary)?;
    if summary.is_partial() {
        let (done, total, dir) = (summary.done, summary.total(), path_word(run.dir()));
        print(format!(
            "This summary is partial: {done} of {total} replicates are done over all scenarios. To finish: npleap resume {dir}"
        ))?;
    }
    say(format!(
        "Wrote {} and summary.parquet.",
        run.dir().join("summary.csv").display()
    ));
    Ok(summary)
}

pub fn write_report(run: &Run, summary: &Summary, calibration: Option<&Calibration>) -> Result<()> {
    if let Some(calibration) = calibration {
        table("calibration", &calibration.frame(&summary.outline))?;
        if let Some(choice) = &calibration.choice {
            table("frontier", &choice.frame())?;
        }
    }
    chosen::write(run, summary, calibration)?;
    write_files(run.dir(), &study_report(summary, calibration))?;
    say(format!(
        "Wrote {}.",
        run.dir().join("report.html").display()
    ));
    Ok(())
}

pub fn report(run: &Run) -> Result<Summary> {
    let summary = summarize(run)?;
    let calibration = run
        .saved_calibration()
        .map(|request| run.calibrate(request));
    let mut calibration = calibration.and_then(|found| {
        found
            .inspect_err(|error| say(format!("warning: the calibration is left out: {error}")))
            .ok()
    });
    if let (Some(calibration), Some(request)) = (&mut calibration, run.saved_choice()) {
        match run.choose(calibration.request, &request) {
            Ok(choice) => calibration.choice = choice,
            Err(error) => say(format!("warning: the choice is left out: {error}")),
        }
        choice_sentence(calibration)
            .into_iter()
            .try_for_each(print)?;
    }
    write_report(run, &summary, calibration.as_ref())?;
    Ok(summary)
}
