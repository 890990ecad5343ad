//! `--vary LABEL.KEY=VALUES`: one method at several values of its settings.

use std::path::Path;

use npleap_methods::{Method, Model};
use serde_json::{Map, Value as Json, json};

use super::command::json as node_json;
use super::keys::{ADJUST_FOR, COMMAND, MATCHES};
use super::method_table::{FIXED_BASE, FROM_DATA, table_of};
use super::methods::{find_method, model};
use super::node::Node;
use super::overrides::split_label;
use crate::error::{Error, Result};

const MOST_VARIANTS: usize = 40;

/// A method with some of its settings changed.
pub(crate) struct Variant {
    /// The label of the method that it was made from.
    pub origin: String,
    /// Its own label also names the settings.
    pub method: Method,
    /// The keys in which it has the least or the greatest value that was tried, and could go further.
    pub range_ends: Vec<String>,
}

/// One value of a setting.
#[derive(Clone)]
struct Choice {
    written: String,
    value: Json,
    /// Where it lies in a range: the number itself, or a prior's mean.
    position: Option<f64>,
}

/// One setting of one method, with the values to try.
struct Range {
    label: String,
    key: String,
    choices: Vec<Choice>,
}

fn refuse(flag: &str, problem: impl std::fmt::Display) -> Error {
    Error::Request(format!("--vary {flag}: {problem}"))
}

/// Keys of one method are crossed, and those of different methods are not.
pub(crate) fn variants(flags: &[String], listed: &[Method]) -> Result<Vec<Variant>> {
    let ranges = ranges(flags, listed)?;
    let mut variants: Vec<Variant> = Vec::new();
    for (index, Range { label, key, .. }) in ranges.iter().enumerate() {
        if ranges[..index].iter().any(|other| other.label == *label) {
            continue;
        }
        let origin =
            find_method(label, listed).map_err(|error| refuse(&format!("{label}.{key}"), error))?;
        let own: Vec<&Range> = ranges.iter().filter(|it| it.label == *label).collect();
        let sizes = own.iter().map(|range| range.choices.len());
        if sizes.fold(1, usize::saturating_mul) > MOST_VARIANTS - variants.len() {
            return Err(too_many(&format!("{label}.{key}")));
        }
        for picks in crossed(&own) {
            variants.push(variant(&origin, &own, &picks)?);
        }
    }
    Ok(variants)
}

fn too_many(flag: &str) -> Error {
    let problem =
        format!("makes more than {MOST_VARIANTS} settings; try fewer, and then a finer range");
    refuse(flag, problem)
}

/// Every way to pick one value from each range.
fn crossed(ranges: &[&Range]) -> Vec<Vec<Choice>> {
    let mut all = vec![Vec::new()];
    for range in ranges {
        let extended = |picks: Vec<Choice>| {
            let with = move |choice: &Choice| [&picks[..], std::slice::from_ref(choice)].concat();
            range.choices.iter().map(with)
        };
        all = all.into_iter().flat_map(extended).collect();
    }
    all
}

fn variant(origin: &Method, ranges: &[&Range], picks: &[Choice]) -> Result<Variant> {
    let settings = || ranges.iter().zip(picks);
    let words: Vec<String> = settings()
        .map(|(range, pick)| format!("{}={}", range.key, pick.written))
        .collect();
    let words = words.join(" ");
    let changes: Vec<(&str, Json)> = settings()
        .map(|(range, pick)| (range.key.as_str(), pick.value.clone()))
        .collect();
    let model = changed(&origin.model, &changes)
        .map_err(|problem| refuse(&format!("{}.{words}", origin.label), problem))?;
    let ends = settings().filter(|(range, pick)| range.is_open_at(pick, &model));
    Ok(Variant {
        origin: origin.label.clone(),
        range_ends: ends.map(|(range, _)| range.key.clone()).collect(),
        method: Method {
            label: format!("{} {words}", origin.label),
            model,
        },
    })
}

impl Range {
    /// Whether the value is the least or the greatest, and the model would take one beyond it.
    fn is_open_at(&self, pick: &Choice, model: &Model) -> bool {
        let positions: Option<Vec<f64>> = self.choices.iter().map(|it| it.position).collect();
        let (Some(positions), Some(own)) = (positions, pick.position) else {
            return false;
        };
        let outward = match [f64::lt, f64::gt].map(|is| positions.iter().any(|it| is(it, &own))) {
            [true, false] => 1.0,
            [false, true] => -1.0,
            _ => return false,
        };
        // A setting may take only whole numbers.
        let takes = |step: f64| changed(model, &[(&self.key, json!(own + outward * step))]).is_ok();
        !pick.value.is_number() || takes(1e-6) || takes(1.0)
    }
}

/// The model with these dotted keys set, checked as a config's table is.
fn changed(origin: &Model, changes: &[(&str, Json)]) -> Result<Model, String> {
    if let Some(own) = origin.command() {
        let mut options = Json::from(own.options.clone());
        for (key, value) in changes {
            let wanted = "of a command only `options.KEY` can be varied";
            let key = key.strip_prefix("options.").ok_or(wanted)?;
            *reach(&mut options, key)? = value.clone();
        }
        let mut own = own.clone();
        own.options = options.as_object().cloned().unwrap_or_default();
        return Ok(Model::Command(own));
    }
    let mut settings = origin.settings_json();
    for (key, value) in changes {
        set(&mut settings, key, value)?;
    }
    let table = Node::parse(&table_of(origin.name(), settings), Path::new(""));
    table
        .and_then(|table| model("", &table))
        .map_err(|error| match error {
            Error::Config { problem, .. } => problem,
            other => other.to_string(),
        })
}

/// The setting at a dotted key, made if need be. A number picks from a list, counting from 1.
fn reach<'a>(settings: &'a mut Json, key: &str) -> Result<&'a mut Json, String> {
    let found = key.split('.').try_fold(settings, |setting, part| {
        if setting.is_null() {
            *setting = Map::new().into();
        }
        match setting {
            Json::Array(items) => items.get_mut(part.parse::<usize>().ok()?.checked_sub(1)?),
            Json::Object(entries) => Some(entries.entry(part).or_insert(Json::Null)),
            _ => None,
        }
    });
    found.ok_or_else(|| format!("`{key}` leads to no setting; `npleap methods` lists the keys"))
}

/// Sets one key, and what must give way to it.
fn set(settings: &mut Json, key: &str, value: &Json) -> Result<(), String> {
    let first = key.split('.').next().unwrap_or(key);
    if ["model", COMMAND, ADJUST_FOR, MATCHES].contains(&first) {
        return Err(format!(
            "`{first}` is no setting of a prior; list each as a method of the study, and leave out --vary"
        ));
    }
    *reach(settings, key)? = value.clone();
    let mut table = settings;
    for part in key.split('.') {
        if FIXED_BASE.contains(&part)
            && let Some(patients) = table.get_mut(FROM_DATA)
        {
            *patients = Json::Null;
        }
        if let ("at_one", Some(mass)) = (part, value.as_f64()) {
            share_out(table, 1.0 - mass);
        }
        match table.get_mut(part) {
            Some(inner) => table = inner,
            None => break,
        }
    }
    Ok(())
}

/// Scales the weights of a prior's `betas` so that they sum to `total`.
fn share_out(prior: &mut Json, total: f64) {
    let Some(Json::Array(betas)) = prior.get_mut("betas") else {
        return;
    };
    let weight = |beta: &Json| beta["weight"].as_f64().unwrap_or(0.0);
    let sum: f64 = betas.iter().map(weight).sum();
    betas.retain(|beta| total > 0.0 && weight(beta) > 0.0);
    for beta in betas {
        beta["weight"] = tidy(weight(beta) * total / sum).into();
    }
}

/// Without the last digits that arithmetic leaves, so that 0.1 + 0.2 is the 0.3 of a config.
fn tidy(number: f64) -> f64 {
    format!("{number:.11e}").parse().unwrap_or(number)
}

fn ranges(flags: &[String], listed: &[Method]) -> Result<Vec<Range>> {
    let mut ranges: Vec<Range> = Vec::new();
    for flag in flags {
        let malformed = || {
            let form = "write LABEL.KEY=VALUES, such as rmix.weight=0.1,0.3,0.5 or \
                        power-prior.a0=0:1:0.25; `npleap methods` lists the keys";
            refuse(flag, form)
        };
        let mut current = None;
        for piece in split_outside_brackets(flag, ',') {
            let values = match split_outside_brackets(piece, '=')[..] {
                [values] => values,
                [.., values] => {
                    let path = piece[..piece.len() - values.len() - 1].trim();
                    let (label, key) = split_label(path, listed).ok_or_else(malformed)?;
                    current = Some(place_of(&mut ranges, label, key));
                    values
                }
                [] => piece,
            };
            let current = current.filter(|_| !values.trim().is_empty());
            let known = &mut ranges[current.ok_or_else(malformed)?].choices;
            for choice in choices(values.trim(), flag)? {
                if !known.iter().any(|other| other.value == choice.value) {
                    known.push(choice);
                }
            }
        }
    }
    Ok(ranges)
}

fn place_of(ranges: &mut Vec<Range>, label: &str, key: &str) -> usize {
    let mut known = ranges.iter();
    let known = known.position(|range| range.label == label && range.key == key);
    known.unwrap_or_else(|| {
        ranges.push(Range {
            label: label.into(),
            key: key.into(),
            choices: Vec::new(),
        });
        ranges.len() - 1
    })
}

fn split_outside_brackets(text: &str, separator: char) -> Vec<&str> {
    let (mut depth, mut is_quoted) = (0, false);
    let parts = text.split(|letter| {
        match letter {
            '"' => is_quoted = !is_quoted,
            '(' | '[' | '{' if !is_quoted => depth += 1,
            ')' | ']' | '}' if !is_quoted => depth -= 1,
            _ => {}
        }
        letter == separator && depth == 0 && !is_quoted
    });
    parts.collect()
}

impl Choice {
    fn number(number: f64) -> Self {
        let is_whole = number.fract() == 0.0 && number.abs() < 1e15;
        let value = match is_whole {
            true => json!(number as i64),
            false => json!(number),
        };
        Self {
            written: value.to_string(),
            value,
            position: Some(number),
        }
    }
}

fn numbers(text: &str, separator: char) -> Option<Vec<f64>> {
    let number = |part: &str| part.trim().parse().ok().filter(|it: &f64| it.is_finite());
    text.split(separator).map(number).collect()
}

/// A number, LOW:HIGH:STEP, beta(A, B), or any value of a config.
fn choices(text: &str, flag: &str) -> Result<Vec<Choice>> {
    match numbers(text, ':').as_deref() {
        Some(&[number]) => return Ok(vec![Choice::number(number)]),
        Some(&[low, high, step]) if low < high && step > 0.0 => {
            let steps = ((high - low) / step + 1e-9).floor();
            if steps >= MOST_VARIANTS as f64 {
                return Err(too_many(flag));
            }
            let nth = |index| Choice::number(tidy(low + f64::from(index) * step));
            return Ok((0..=steps as u32).map(nth).collect());
        }
        Some(_) => {
            let form = "write a range as LOW:HIGH:STEP, rising, such as 0.1:0.9:0.2";
            return Err(refuse(flag, form));
        }
        None => {}
    }
    if let Some(rest) = text.to_lowercase().strip_prefix("beta(") {
        let shapes = rest.strip_suffix(')').and_then(|it| numbers(it, ','));
        let Some(&[a, b]) = shapes.as_deref() else {
            return Err(refuse(
                flag,
                "write a Beta prior as beta(A,B), such as beta(1,4)",
            ));
        };
        return Ok(vec![Choice {
            written: format!("beta({a},{b})"),
            value: json!({ "betas": [{ "weight": 1, "a": a, "b": b }], "at_one": 0 }),
            position: Some(a / (a + b)),
        }]);
    }
    // A shell takes the quotes off text, so what is not TOML is text.
    let tree = Node::parse(&format!("value = {text}"), Path::new(""));
    let value = tree.and_then(|tree| node_json(tree.need("value")?));
    Ok(vec![Choice {
        written: text.replace(char::is_control, " "),
        value: value.unwrap_or_else(|_| text.into()),
        position: None,
    }])
}
