//! The list of methods, and the `[method.LABEL]` tables that change their priors.

use std::collections::BTreeSet;

use npleap_methods::toolkit::Invalid;
use npleap_methods::{Method, Model, registered, registry};
use npleap_tables::did_you_mean;

use super::command::own_command;
use super::deserialize::deserialize;
use super::keys::{ADJUST_FOR, COMMAND, MATCHES};
use super::node::Node;
use crate::error::{Error, Result};

const MOST_METHODS: usize = 50;

fn method_names() -> Vec<&'static str> {
    registry().iter().map(|entry| entry.name).collect()
}

/// The method that a table's `model` or else its label names, with the table's settings over its defaults.
pub(super) fn model(label: &str, table: &Node) -> Result<Model> {
    table.entries()?;
    if table.get(COMMAND).is_some() {
        return own_command(label, table).map(Model::Command);
    }
    let name = if registered(label).is_some() && table.get("model").is_none() {
        label
    } else {
        table.need("model")?.choice(&method_names())?
    };
    let entry = registered(name).ok_or_else(|| table.error("names no model"))?;
    let read_elsewhere = ["model", ADJUST_FOR, MATCHES];
    let mut settings = deserialize(table, &entry.schema(), &read_elsewhere, |reader| {
        entry.read(reader)
    })?;
    settings
        .reconcile(&written_keys(table))
        .and_then(|()| settings.validate())
        .map_err(|invalid| locate(table, invalid))?;
    Ok(Model::from_settings(settings.into()))
}

/// The dotted keys under a table.
fn written_keys(table: &Node) -> Vec<String> {
    let mut keys = Vec::new();
    for (key, node) in table.entries().unwrap_or_default() {
        keys.push(key.clone());
        for inner in written_keys(node) {
            keys.push(format!("{key}.{inner}"));
        }
    }
    keys
}

/// The error at the setting's line, or at its table's if the setting is a default.
fn locate(table: &Node, invalid: Invalid) -> Error {
    let mut node = table.clone();
    for part in invalid.key.split('.') {
        node = node.get(part).cloned().unwrap_or_else(|| node.empty(part));
    }
    node.error(invalid.problem)
}

/// The methods that have a table of their own.
pub(super) fn defined(root: &Node) -> Result<Vec<Method>> {
    let mut methods = Vec::new();
    for (label, table) in root.or("method", &[][..], Node::entries)? {
        methods.push(Method {
            label: label.clone(),
            model: model(label, table)?,
        });
    }
    Ok(methods)
}

/// The defined method of this label, or else the preset.
pub fn find_method(label: &str, defined: &[Method]) -> Result<Method> {
    if let Some(method) = defined.iter().find(|method| method.label == label) {
        return Ok(method.clone());
    }
    if let Some(model) = Model::preset(label) {
        return Ok(Method {
            label: label.into(),
            model,
        });
    }
    let mut known: Vec<&str> = method_names();
    known.extend(defined.iter().map(|method| method.label.as_str()));
    Err(Error::Request(format!(
        "`{label}` is no method and has no [method] table; {}",
        did_you_mean(label, &known)
    )))
}

/// The labels of the methods that the study's matching would apply to, but whose tables turn it off.
pub(super) fn unmatched(root: &Node, methods: &[Method]) -> Result<BTreeSet<String>> {
    let study_matches = root.get(MATCHES).is_some();
    let mut labels = BTreeSet::new();
    for Method { label, model } in methods {
        let path = ["method", label, MATCHES];
        let Some(flag) = path.into_iter().try_fold(root, Node::get) else {
            continue;
        };
        let is_matched = study_matches && model.borrows() && !model.weighs();
        match (flag.flag()?, is_matched) {
            (false, true) => drop(labels.insert(label.clone())),
            (true, false) if !study_matches => {
                return Err(flag.error("is true, but the study has no [matching]; add one"));
            }
            (true, false) => {
                return Err(flag.error("is true, but this method uses no matching; delete it"));
            }
            _ => {}
        }
    }
    Ok(labels)
}

pub(super) fn listed(list: &Node, defined: &[Method]) -> Result<Vec<Method>> {
    list.distinct(1..=MOST_METHODS, Node::label)?;
    list.list(1..=MOST_METHODS, |node| {
        find_method(&node.label()?, defined)
            .map_err(|error| node.error(format!("cannot be used: {error}")))
    })
}
