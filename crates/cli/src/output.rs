//! Results go to stdout and messages to stderr; files are written whole.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use npleap_driver::write_atomically;
use npleap_report::Files;
use npleap_tables::{Column, Frame};
use serde_json::{Map, Value};

use crate::programs::is_tagged;

/// A closed pipe is no error.
pub fn print_bytes(bytes: &[u8]) -> Result<()> {
    let mut stdout = std::io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(error).context("cannot write to standard output")
        }
        _ => Ok(()),
    }
}

pub fn print(text: impl Display) -> Result<()> {
    print_bytes(format!("{text}\n").as_bytes())
}

/// A message that cannot be shown must not end the work.
fn write_message(line: String) {
    let _ = std::io::stderr().write_all((line + "\n").as_bytes());
}

/// A message's kind is its first word, as in "warning: ".
pub fn say(text: impl Display) {
    let text = text.to_string();
    if !is_tagged() {
        return write_message(text);
    }
    match text.split_once(": ") {
        Some((kind @ ("error" | "warning" | "note"), rest)) => tag(kind, rest),
        _ => tag("info", text),
    }
}

/// A line for a program that follows the messages, and for nobody else.
pub fn tag(kind: &str, text: impl Display) {
    if is_tagged() {
        let text = text.to_string().replace('\\', "\\\\");
        write_message(format!(
            "{kind}\t{}",
            text.replace('\n', "\\n").replace('\r', "\\r")
        ));
    }
}

pub fn notes(notices: &[String]) {
    notices
        .iter()
        .for_each(|notice| say(format!("note: {notice}")));
}

pub fn warnings(warnings: &[String]) {
    for warning in warnings {
        say(format!("warning: {warning}"));
    }
}

/// The command that is running, as a shell would take it.
pub fn command_line() -> String {
    let words = std::env::args_os()
        .skip(1)
        .map(|word| npleap_driver::shell_word(&word.to_string_lossy()));
    ["npleap".to_owned()]
        .into_iter()
        .chain(words)
        .collect::<Vec<_>>()
        .join(" ")
}

pub fn path_word(path: &Path) -> String {
    npleap_driver::shell_word(&path.to_string_lossy())
}

pub fn write_files(dir: &Path, files: &Files) -> Result<()> {
    Ok(files
        .iter()
        .try_for_each(|(name, bytes)| write_atomically(&dir.join(name), bytes))?)
}

/// Writes a file that the user may have made or edited, first setting aside a different one of that name.
pub fn write_with_backup(path: &Path, bytes: &[u8]) -> Result<()> {
    if path.is_file() && std::fs::read(path).ok().is_none_or(|old| old != bytes) {
        let free = (1..)
            .map(|count| PathBuf::from(format!("{}.{count}.bak", path.display())))
            .find(|it| !it.exists())
            .unwrap_or_default();
        std::fs::rename(path, &free).with_context(|| {
            format!(
                "cannot set {} aside; check the folder's permissions",
                path.display()
            )
        })?;
        say(format!(
            "note: the earlier {} is now {}.",
            path.display(),
            free.display()
        ));
    }
    Ok(write_atomically(path, bytes)?)
}

/// One object per row.
pub fn json_rows(frame: &Frame) -> Value {
    let cell = |column: &Column, row: usize| match column {
        Column::Text(values) => Value::from(values[row].as_deref()),
        Column::Integer(values) => values[row].into(),
        Column::Real(values) => values[row].into(),
    };
    (0..frame.rows())
        .map(|row| {
            frame
                .columns
                .iter()
                .map(|(name, column)| (name.clone(), cell(column, row)))
                .collect::<Map<_, _>>()
        })
        .collect()
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        ..10.0 => format!("{seconds:.1} s"),
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}
