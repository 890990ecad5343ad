//! A JSON Schema of study and scenario files, with which editors complete and explain keys.

use npleap_methods::registry;
use npleap_survival::Outcome;
use serde_json::{Map, Value as Json, json};

use super::keys::{self, Key, Kind};

/// It holds for either kind of file. Editors widely support its draft, the seventh.
pub fn schema() -> Json {
    let mut definitions = Map::new();
    definitions.insert("study".into(), table(keys::STUDY));
    definitions.insert("scenario".into(), table(keys::SCENARIO));
    for entry in registry() {
        let mut settings = entry.schema();
        settings["properties"]["model"] = json!({
            "const": entry.name,
            "description": entry.summary,
        });
        let mut columns = of_kind(&Kind::List(&Kind::Word));
        columns["description"] = "The columns that this method adjusts for; [] for none.".into();
        settings["properties"][keys::ADJUST_FOR] = columns;
        settings["properties"][keys::MATCHES] = json!({
            "type": "boolean",
            "description": "Write false to let this method see every historical control, unmatched.",
        });
        definitions.insert(format!("method.{}", entry.name), settings);
    }
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "An npleap study or scenario",
        "anyOf": [reference("study"), reference("scenario")],
        "definitions": definitions,
    })
}

fn reference(definition: &str) -> Json {
    json!({ "$ref": format!("#/definitions/{definition}") })
}

fn table<'a>(keys: impl IntoIterator<Item = &'a Key>) -> Json {
    let mut properties = Map::new();
    for key in keys {
        let mut property = of_kind(&key.kind);
        property["description"] = if key.outcomes == Outcome::ALL {
            key.about.into()
        } else {
            format!("{} For a {} outcome.", key.about, key.outcomes_in_words()).into()
        };
        properties.insert(key.name.into(), property);
    }
    json!({ "type": "object", "properties": properties, "additionalProperties": false })
}

fn of_kind(kind: &Kind) -> Json {
    match kind {
        Kind::Any => json!({}),
        Kind::Flag => json!({ "type": "boolean" }),
        Kind::Number => json!({ "type": "number" }),
        Kind::ByVisit => {
            json!({ "anyOf": [of_kind(&Kind::Number), of_kind(&Kind::List(&Kind::Number))] })
        }
        Kind::Whole => json!({ "type": "integer" }),
        Kind::Text => json!({ "type": "string" }),
        Kind::Word => json!({ "type": ["string", "number", "boolean"] }),
        Kind::Choice(options) => json!({ "enum": options() }),
        Kind::List(item) => json!({ "type": "array", "items": of_kind(item) }),
        Kind::Table(keys) => table(*keys),
        Kind::NumbersByName => {
            json!({ "type": "object", "additionalProperties": of_kind(&Kind::Number) })
        }
        Kind::ListsByName => {
            json!({ "type": "object", "additionalProperties": of_kind(&Kind::List(&Kind::Number)) })
        }
        Kind::MethodLabel => {
            let names: Vec<&str> = registry().iter().map(|entry| entry.name).collect();
            json!({ "anyOf": [{ "enum": names }, of_kind(&Kind::Word)] })
        }
        Kind::MethodTables => method_tables(),
        Kind::Scenario => {
            let changes = table(keys::SCENARIO.iter().chain([&keys::SCENARIO_FILE]));
            json!({ "anyOf": [of_kind(&Kind::Text), changes] })
        }
        Kind::Historical => {
            let own_keys = keys::historical_keys().into_iter();
            table(own_keys.chain([&keys::HISTORICAL_STUDY]))
        }
        Kind::HistoricalStudies => {
            json!({ "type": "object", "additionalProperties": table(keys::historical_keys()) })
        }
    }
}

/// Any label may name its `model`. One that is itself a method's name need not, and any other may have a `command`.
fn method_tables() -> Json {
    let settings_of = |name: &str| reference(&format!("method.{name}"));
    let entries = registry();
    let models: Vec<Json> = entries
        .iter()
        .map(|entry| settings_of(entry.name))
        .collect();
    let with_model = json!({ "required": ["model"], "anyOf": models });
    let mut by_name = Map::new();
    for entry in entries {
        let table = json!({
            "description": entry.summary,
            "anyOf": [settings_of(entry.name), { "$ref": WITH_MODEL }],
        });
        by_name.insert(entry.name.into(), table);
    }
    let mut own = table(keys::OWN_METHOD);
    own["required"] = json!([keys::COMMAND]);
    let other_labels = json!({ "anyOf": [with_model, own] });
    json!({ "type": "object", "properties": by_name, "additionalProperties": other_labels })
}

const WITH_MODEL: &str = "#/definitions/study/properties/method/additionalProperties/anyOf/0";
