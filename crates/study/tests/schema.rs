//! The schema for editors, against the bundled files and against the reader.

use std::path::{Path, PathBuf};

use npleap_study::{Config, schema};
use serde_json::Value as Json;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn has_type(value: &Json, name: &Json) -> bool {
    match name.as_str() {
        Some("object") => value.is_object(),
        Some("array") => value.is_array(),
        Some("string") => value.is_string(),
        Some("boolean") => value.is_boolean(),
        Some("number") => value.is_number(),
        Some("integer") => value.as_f64().is_some_and(|number| number.fract() == 0.0),
        Some(_) => false,
        None => name
            .as_array()
            .unwrap()
            .iter()
            .any(|name| has_type(value, name)),
    }
}

/// Validates by the few keywords that the schema uses, and panics at any other.
fn fits(value: &Json, schema: &Json, whole: &Json) -> bool {
    let Some(keywords) = schema.as_object() else {
        return *schema != false;
    };
    let entries = || value.as_object().into_iter().flatten();
    let items = value.as_array().map_or(&[][..], Vec::as_slice);
    keywords.iter().all(|(keyword, rule)| {
        let mut listed = rule.as_array().into_iter().flatten();
        match keyword.as_str() {
            "$ref" => fits(
                value,
                whole.pointer(&rule.as_str().unwrap()[1..]).unwrap(),
                whole,
            ),
            "anyOf" => listed.any(|form| fits(value, form, whole)),
            "type" => has_type(value, rule),
            "const" => value == rule,
            "enum" => listed.any(|option| option == value),
            "minimum" => value.as_f64().is_none_or(|x| x >= rule.as_f64().unwrap()),
            "maximum" => value.as_f64().is_none_or(|x| x <= rule.as_f64().unwrap()),
            "maxItems" => items.len() as u64 <= rule.as_u64().unwrap(),
            "items" => items.iter().all(|item| fits(item, rule, whole)),
            "required" => listed.all(|key| value.get(key.as_str().unwrap()).is_some()),
            "properties" => entries().all(|(key, item)| fits(item, &rule[key], whole)),
            "additionalProperties" => entries().all(|(key, item)| {
                schema["properties"].get(key).is_some() || fits(item, rule, whole)
            }),
            "$schema" | "definitions" | "title" | "description" | "default" | "format" => true,
            other => panic!("teach this test the keyword `{other}`"),
        }
    })
}

fn is_valid(text: &str) -> bool {
    let file = serde_json::to_value(text.parse::<toml::Table>().unwrap()).unwrap();
    let schema = schema();
    fits(&file, &schema, &schema)
}

#[test]
fn the_bundled_files_are_valid() {
    let mut files = 0;
    for folder in ["configs", "scenarios"] {
        for entry in std::fs::read_dir(root().join(folder)).unwrap() {
            let path = entry.unwrap().path();
            if path
                .extension()
                .is_some_and(|extension| extension == "toml")
            {
                assert!(
                    is_valid(&std::fs::read_to_string(&path).unwrap()),
                    "{path:?}"
                );
                files += 1;
            }
        }
    }
    assert!(files >= 5);
}

#[test]
fn methods_are_checked_by_their_label_or_their_model() {
    assert!(is_valid("method.np-leap.gamma.betas = [{ a = 1, b = 4 }]"));
    assert!(is_valid("method.km = { model = 'rmix', weight = 1 }"));
    assert!(is_valid(
        "method.mine = { model = 'vague', treatment.sd = 0.01 }"
    ));
    assert!(!is_valid("method.km.weight = 1"));
    assert!(!is_valid("method.mine.weight = 1"));
    assert!(!is_valid("method.rmix.weight = 2"));
    assert!(!is_valid("scenario.current.patient = 2"));
    assert!(!is_valid("time_unit = 'hours'"));
}

#[test]
fn a_named_historical_study_has_the_keys_of_one_study() {
    assert!(is_valid(
        "historical.study.old = { drift = 1, set = 'redrawn' }"
    ));
    assert!(is_valid("scenario.historical.study.real.file = 'a.csv'"));
    assert!(!is_valid("historical.study.old.drfit = 1"));
    assert!(!is_valid("historical.study.old.study.older.drift = 1"));
}

/// Every plain table under a schema, by its dotted prefix, with its keys.
fn tables(prefix: &str, schema: &Json, found: &mut Vec<(String, Vec<String>)>) {
    let Some(properties) = schema["properties"].as_object() else {
        return;
    };
    if schema["additionalProperties"] == false {
        found.push((prefix.into(), properties.keys().cloned().collect()));
    }
    for (key, property) in properties {
        assert!(
            property["description"].is_string(),
            "{prefix}{key} is not described"
        );
        tables(&format!("{prefix}{key}."), property, found);
    }
}

/// The reader lists a table's keys when it meets one that is like none of them.
#[test]
fn each_table_has_the_same_keys_in_the_reader_and_in_the_schema() {
    let definitions = &schema()["definitions"];
    let mut found = Vec::new();
    for (name, definition) in definitions.as_object().unwrap() {
        let prefix = if name == "study" {
            String::new()
        } else {
            format!("{name}.")
        };
        tables(&prefix, definition, &mut found);
    }
    assert!(found.len() > 30);

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("study.toml");
    let paper = root().join("scenarios/paper.toml");
    let survival = format!(
        "methods = ['km']\nestimands.times = [12]\nscenario.file = '{}'",
        paper.display()
    );
    let other = |keys: &str| {
        let lines = "time_unit = 'days'\ncurrent.patients = 9\n".to_owned() + keys;
        String::from_iter(lines.lines().map(|line| format!("scenario.{line}\n")))
    };
    let count = other("outcome = 'count'");
    let repeated = other("outcome = 'repeated'\nvisits = [1, 2]\nbaseline = { mean = 0, sd = 1 }");
    for (prefix, mut keys) in found {
        let study = match &*prefix {
            "scenario.exposure." => count.clone() + "scenario.baseline.rate = 1",
            "scenario.errors." | "scenario.correlation." => repeated.clone(),
            "analysis.matching." => {
                survival.clone()
                    + "\nanalysis.outcome = 'continuous'\nanalysis.estimand = 'mean-difference'"
            }
            _ => survival.clone(),
        };
        std::fs::write(&path, format!("{study}\n{prefix}zzzz = 1")).unwrap();
        let error = Config::read(&path).unwrap_err().to_string();
        let (_, listed) = error.split_once("use one of").expect(&error);
        let mut allowed: Vec<&str> = listed.split('`').skip(1).step_by(2).collect();
        allowed.sort_unstable();
        keys.sort_unstable();
        assert_eq!(allowed, keys, "{prefix}");
    }
}
