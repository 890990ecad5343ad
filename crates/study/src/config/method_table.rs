//! A model as the `[method.LABEL]` table that reads back as that model.

use npleap_methods::Model;
use serde_json::{Map, Value as Json, json};

/// A base measure is from the data, by this key, or else fixed, by the next ones. A table may hold only one kind.
pub(super) const FROM_DATA: &str = "base_patients";
pub(super) const FIXED_BASE: [&str; 3] = ["intercept", "treatment", "precision"];

/// The table's lines, with every setting spelt out, so that no later default can change the model.
pub fn method_table(model: &Model) -> String {
    let Some(own) = model.command() else {
        return table_of(model.name(), model.settings_json());
    };
    let mut settings = json!({
        "command": own.command,
        "folder": own.folder,
        "files": Vec::from_iter(own.files.keys()),
        "timeout": own.timeout,
        "borrows": own.borrows,
        "options": own.options,
        "description": own.description,
    });
    if let Json::Object(entries) = &mut settings {
        entries.retain(|_, value| !value.is_null());
    }
    lines(&settings)
}

/// `settings` are like those of [`Model::settings_json`].
pub(super) fn table_of(model: &str, mut settings: Json) -> String {
    drop_unused(&mut settings);
    format!("model = {}\n{}", value(&model.into()), lines(&settings))
}

fn drop_unused(settings: &mut Json) {
    let Json::Object(entries) = settings else {
        return;
    };
    entries.retain(|_, value| !value.is_null());
    if entries.contains_key(FROM_DATA) {
        entries.retain(|key, _| !FIXED_BASE.contains(&key.as_str()));
    }
    entries.values_mut().for_each(drop_unused);
}

fn assignments(entries: &Map<String, Json>) -> impl Iterator<Item = String> {
    let assignment = |(name, setting): (&String, _)| format!("{} = {}", key(name), value(setting));
    entries.iter().map(assignment)
}

/// A line for each entry of a table.
fn lines(table: &Json) -> String {
    let entries = table.as_object().into_iter().flat_map(assignments);
    entries.map(|line| line + "\n").collect()
}

pub(crate) fn key(name: &str) -> String {
    let is_bare = |letter: char| letter.is_ascii_alphanumeric() || "-_".contains(letter);
    if !name.is_empty() && name.chars().all(is_bare) {
        name.into()
    } else {
        value(&name.into())
    }
}

/// On one line. TOML's numbers and quoted text are JSON's, but that it forbids one more character.
pub(crate) fn value(setting: &Json) -> String {
    match setting {
        Json::Object(entries) if entries.is_empty() => "{}".into(),
        Json::Object(entries) => {
            format!("{{ {} }}", Vec::from_iter(assignments(entries)).join(", "))
        }
        Json::Array(items) => format!("[{}]", Vec::from_iter(items.iter().map(value)).join(", ")),
        plain => plain.to_string().replace('\u{7f}', "\\u007f"),
    }
}
