//! Methods' settings that are given on the command line, as `LABEL.KEY=VALUE`.

use std::collections::BTreeMap;
use std::path::Path;

use npleap_methods::{Method, registered};

use super::analysis_plan::AnalysisPlan;
use super::methods::{defined, find_method, listed};
use super::node::{Node, Value};
use super::{adjustment, keys};
use crate::error::{Error, Result};

/// Stands where a config's file name would, in the place that a node remembers.
const FLAG: &str = "--set ";

/// The methods of a config, if there is one, with settings laid over its `[method]` tables.
#[derive(Debug)]
pub struct MethodChoices {
    /// Those of the config's `methods`.
    pub listed: Vec<Method>,
    /// Those with a table or a setting of their own.
    pub defined: Vec<Method>,
    /// The labels that the settings name.
    pub changed: Vec<String>,
    /// The columns of the config's own `adjust_for`.
    pub adjust_for: Vec<String>,
    /// By label, the columns of a method that has its own `adjust_for`, which may be none.
    pub own_adjust_for: BTreeMap<String, Vec<String>>,
    /// The labels of the methods that a study would exempt from matching.
    pub unmatched: Vec<String>,
    /// The config's `[analysis]`.
    pub plan: Option<AnalysisPlan>,
}

impl MethodChoices {
    pub fn read(config: Option<&Path>, settings: &[String]) -> Result<Self> {
        Self::read_in(config, None, settings)
    }

    /// The config's relative paths start from `folder`, if that is given, in place of its own.
    pub fn read_in(
        config: Option<&Path>,
        folder: Option<&Path>,
        settings: &[String],
    ) -> Result<Self> {
        let root = match config {
            Some(path) => Node::read_in(path, folder)?,
            None => Node::parse("", Path::new(FLAG))?,
        };
        Self::new(root, settings).map_err(|error| match error {
            Error::Config { file, problem, .. } if file.to_string_lossy().starts_with(FLAG) => {
                Error::Request(format!("{}: {problem}", file.display()))
            }
            other => other,
        })
    }

    fn new(mut root: Node, settings: &[String]) -> Result<Self> {
        root.allow(&keys::names(keys::STUDY))?;
        let in_config = defined(&root)?;
        let mut changed = Vec::new();
        for setting in settings {
            let (label, tree) = parse(setting, &in_config)?;
            lay_over(&mut root, tree);
            changed.push(label.to_owned());
        }
        for (label, setting) in changed.iter().zip(settings) {
            let table = root.need("method")?.need(label)?;
            let is_defined = ["model", keys::COMMAND]
                .iter()
                .any(|key| table.get(key).is_some());
            if registered(label).is_none() && !is_defined {
                let unknown = find_method(label, &in_config).err();
                return Err(Error::Request(format!(
                    "{FLAG}{setting}: {} For a label of your own, add {FLAG}{label}.model=NAME",
                    unknown.map(|error| error.to_string()).unwrap_or_default()
                )));
            }
        }
        let defined = defined(&root)?;
        let (mut own_adjust_for, mut unmatched) = (BTreeMap::new(), Vec::new());
        for (label, table) in root.or("method", &[][..], Node::entries)? {
            if !table.or(keys::MATCHES, true, Node::flag)? {
                unmatched.push(label.clone());
            }
            if let Some(columns) = table.optional(keys::ADJUST_FOR, adjustment::columns)? {
                own_adjust_for.insert(label.clone(), columns);
            }
        }
        Ok(Self {
            adjust_for: root.or(keys::ADJUST_FOR, Vec::new(), adjustment::columns)?,
            own_adjust_for,
            unmatched,
            plan: root.optional("analysis", AnalysisPlan::read)?,
            listed: root.or("methods", Vec::new(), |list| listed(list, &defined))?,
            defined,
            changed,
        })
    }
}

/// The label, and the config that would say the same.
fn parse<'a>(setting: &'a str, in_config: &[Method]) -> Result<(&'a str, Node)> {
    let malformed = || {
        Error::Request(format!(
            "{FLAG}{setting}: write LABEL.KEY=VALUE, such as power-prior.a0=0.3; \
             `npleap methods` lists the keys"
        ))
    };
    let (path, value) = setting.split_once('=').ok_or_else(malformed)?;
    let (label, key) = split_label(path.trim(), in_config).ok_or_else(malformed)?;
    let place = format!("{FLAG}{setting}");
    if key == keys::MATCHES {
        return Err(Error::Request(format!(
            "{place}: that key is for studies; an analysis matches for all methods with --match-on, \
             or for none without it"
        )));
    }
    let line = |value: String| {
        let label = toml::Value::from(label);
        Node::parse_in(
            &format!("method.{label}.{key} = {value}"),
            Path::new(&place),
            Some(Path::new("")),
        )
    };
    // A shell takes the quotes off text, so what is not TOML is text, or a list of names.
    if key == keys::ADJUST_FOR {
        let names = value.trim().trim_matches(['[', ']']).split(',');
        let names = names.map(|name| name.trim().trim_matches(['"', '\'']));
        let names: Vec<&str> = names.filter(|name| !name.is_empty()).collect();
        let tree = line(toml::Value::from(names).to_string());
        return Ok((label, tree.map_err(|_| malformed())?));
    }
    let tree = line(value.into()).or_else(|_| line(toml::Value::from(value.trim()).to_string()));
    Ok((label, tree.map_err(|_| malformed())?))
}

/// A label may hold dots, as `a0-0.25` does. Unless the config has it, it ends at the first dot before a letter.
pub(super) fn split_label<'a>(path: &'a str, in_config: &[Method]) -> Option<(&'a str, &'a str)> {
    let mut splits = path
        .match_indices('.')
        .map(|(at, _)| (&path[..at], &path[at + 1..]))
        .filter(|(label, key)| !label.is_empty() && key.starts_with(char::is_alphabetic));
    let is_in_config = |label: &str| in_config.iter().any(|method| method.label == label);
    let known = splits.clone().rfind(|(label, _)| is_in_config(label));
    known.or_else(|| splits.next())
}

/// Tables are merged key by key; anything else is replaced.
fn lay_over(below: &mut Node, above: Node) {
    match (&mut below.value, &above.value) {
        (Value::Table(entries), Value::Table(changes)) if !above.inline => {
            for (key, change) in changes.clone() {
                match entries.iter_mut().find(|(other, _)| *other == key) {
                    Some((_, node)) => lay_over(node, change),
                    None => entries.push((key, change)),
                }
            }
        }
        _ => *below = above,
    }
}
