//! A `[method.LABEL]` table with a `command`. Reading it runs nothing.

use std::collections::BTreeMap;
use std::path::Path;

use npleap_methods::{Method, OwnCommand, registered};
use serde_json::{Map, Value as Json};

use super::keys;
use super::node::{Node, Value};
use crate::digest::file_digest;
use crate::error::Result;

const DEFAULT_TIMEOUT: f64 = 600.0;

/// An argument with one of these endings is meant to be a file.
const SCRIPT_ENDINGS: [&str; 5] = [".r", ".py", ".jl", ".sh", ".js"];

pub(super) fn own_command(label: &str, table: &Node) -> Result<OwnCommand> {
    table.forbid(&["model"], "cannot stand beside `command`; delete one")?;
    table.allow(&keys::names(keys::OWN_METHOD))?;
    if registered(label).is_some() {
        return Err(table
            .error("has a `command`, but that label is one of npleap's methods; choose another"));
    }
    let table = &table.or("folder", table.clone(), |it| in_folder(table, it))?;
    let list = table.need(keys::COMMAND)?;
    let command = words(list)?;
    let folder = std::fs::canonicalize(list.folder().join(".")).ok();
    let Some(folder) = folder.as_deref().and_then(Path::to_str) else {
        return Err(list.error("is in a folder whose path is not valid UTF-8; move the config"));
    };
    let mut names = files_among(&command, list)?;
    if let Some(files) = table.get("files") {
        files.list(0..=1000, Node::path)?;
        names.extend(files.list(0..=1000, |file| Ok(file.text()?.replace('\\', "/")))?);
    }
    let mut files = BTreeMap::new();
    for name in names {
        let digest = file_digest(&list.folder().join(&name))
            .map_err(|error| list.error(format!("needs {name}, but {error}")))?;
        files.insert(name, digest);
    }
    Ok(OwnCommand {
        command,
        folder: folder.into(),
        files,
        timeout: table.or("timeout", DEFAULT_TIMEOUT, |it| it.number(0.01..=1e6))?,
        borrows: table.optional("borrows", Node::flag)?,
        options: table.or("options", Map::new(), members)?,
        description: table.optional("description", Node::word)?,
    })
}

/// The table, with its paths starting from the folder that it names.
fn in_folder(table: &Node, named: &Node) -> Result<Node> {
    let folder = table.folder().join(named.text()?);
    if !folder.is_dir() {
        let problem = format!("names {}, which is not a folder", folder.display());
        return Err(named.error(problem + "; give the one that holds the program's files"));
    }
    let mut table = table.clone();
    table.move_to(&folder.into());
    Ok(table)
}

fn words(list: &Node) -> Result<Vec<String>> {
    if list.text().is_ok() {
        return Err(list.error(
            "must be a list of words, such as [\"Rscript\", \"mine.R\"], since no shell splits it",
        ));
    }
    let words = list.list(1..=1000, Node::word)?;
    if words[0].trim().is_empty() || words.iter().any(|word| word.contains('\0')) {
        return Err(list.error("must begin with a program's name, and hold no zero byte"));
    }
    Ok(words)
}

/// The words that name files, by themselves or as in `--file=mine.R`.
fn files_among(command: &[String], list: &Node) -> Result<Vec<String>> {
    let mut files = Vec::new();
    for (place, word) in command.iter().enumerate() {
        let is_program = place == 0;
        // A program without a folder is looked for on the PATH.
        if is_program && !word.contains('/') {
            continue;
        }
        let name = match word.split_once('=') {
            Some((flag, value)) if flag.starts_with('-') => value,
            _ => word,
        };
        let is_script = |ending: &&str| word.to_lowercase().ends_with(ending);
        let is_plain = !word.starts_with('-') && !word.contains(['\n', ';', '(', '=']);
        if list.folder().join(name).is_file() {
            files.push(name.into());
        } else if is_program || is_plain && SCRIPT_ENDINGS.iter().any(is_script) {
            return Err(list.not_a_file(name));
        }
    }
    Ok(files)
}

fn members(table: &Node) -> Result<Map<String, Json>> {
    let entries = table.entries()?.iter();
    entries
        .map(|(key, node)| Ok((key.clone(), json(node)?)))
        .collect()
}

pub(super) fn json(node: &Node) -> Result<Json> {
    Ok(match &node.value {
        Value::Table(_) => members(node)?.into(),
        Value::Array(items) => items.iter().map(json).collect::<Result<_>>()?,
        Value::Text(text) => text.as_str().into(),
        Value::Integer(number) => (*number).into(),
        Value::Real(_) => node.number(..)?.into(),
        Value::Flag(flag) => (*flag).into(),
    })
}

/// Says where an edit to a method would go unnoticed.
pub(super) fn untracked(methods: &[Method]) -> impl Iterator<Item = String> {
    methods.iter().filter_map(|Method { label, model }| {
        let own = model.command()?;
        let holds_its_code = own.command.iter().any(|word| word == "-c" || word == "-e");
        (own.files.is_empty() && !holds_its_code).then(|| {
            format!(
                "The command of [method.{label}] names no file, so its stored fits would be kept \
                 after a change to its code. List its sources there, as `files = [...]`."
            )
        })
    })
}
