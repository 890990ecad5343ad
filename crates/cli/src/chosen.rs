//! Keeps a run's `chosen.toml` in step with its report, without losing what a user has written there.

use std::io::ErrorKind;
use std::path::Path;

use anyhow::Result;
use npleap_driver::{Calibration, Error, Run, Summary, write_atomically};
use npleap_report::chosen_files;
use npleap_study::ChosenFile;

use crate::output::{say, write_with_backup};

pub fn write(run: &Run, summary: &Summary, calibration: Option<&Calibration>) -> Result<()> {
    let dir = run.dir();
    let partial = if summary.is_partial() { " partial" } else { "" };
    let provenance = format!(
        "Chosen in the{partial} run of {}, with fingerprint {},",
        summary.config, summary.fingerprint
    );
    let files = calibration.map_or(Vec::new(), |it| chosen_files(it, &provenance));
    let earlier = ChosenFile::all_in(dir);
    for file in &files {
        replace(dir, file, earlier.iter().find(|it| it.name == file.name))?;
    }
    for file in &earlier {
        if files.iter().all(|it| it.name != file.name) {
            withdraw(dir, file)?;
        }
    }
    if calibration.is_none_or(|it| it.choice.is_none()) && run.saved_choice().is_some() {
        remove(&dir.join("frontier.csv"))?;
        remove(&dir.join("figures/frontier.svg"))?;
    }
    Ok(())
}

fn replace(dir: &Path, file: &ChosenFile, earlier: Option<&ChosenFile>) -> Result<()> {
    let path = dir.join(&file.name);
    match earlier {
        Some(earlier) if !earlier.is_edited() => write_atomically(&path, file.text.as_bytes())?,
        Some(earlier) if earlier.began_as(file) => {
            say(format!(
                "note: {} has been edited, and is left as it is. Delete it to have it written again.",
                path.display()
            ));
            return Ok(());
        }
        _ => write_with_backup(&path, file.text.as_bytes())?,
    }
    say(format!("Wrote {}.", path.display()));
    Ok(())
}

/// A choice that no longer holds must not pass for one that does.
fn withdraw(dir: &Path, file: &ChosenFile) -> Result<()> {
    let path = dir.join(&file.name);
    let shown = path.display();
    if file.is_edited() {
        say(format!(
            "warning: {shown} is an earlier choice, which this report does not make. It is left \
             because it has been edited."
        ));
        return Ok(());
    }
    say(format!(
        "note: {shown} was an earlier choice, and is removed."
    ));
    remove(&path)
}

fn remove(path: &Path) -> Result<()> {
    match std::fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => {
            Err(Error::io("remove", path, &error).into())
        }
        _ => Ok(()),
    }
}
