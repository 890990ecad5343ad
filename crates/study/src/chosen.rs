//! `chosen.toml`: a simulated analysis as the config that `npleap analyze` takes.

use std::path::Path;

use npleap_methods::Method;
use npleap_survival::Outcome;
use serde_json::json;

use crate::config::method_table::{key, method_table, value};
use crate::decision::Decision;
use crate::digest::digest;
use crate::study::Study;

const COMMENT_WIDTH: usize = 100;

impl Study {
    /// The config of one of the study's methods under this label, with the study's decision at this threshold.
    #[doc(hidden)]
    pub fn analysis_config(&self, method: &Method, label: &str, threshold: f64) -> Option<String> {
        let decision = Decision {
            threshold,
            ..self.decision?
        };
        let mut text = format!(
            "methods = {}\n\n[method.{}]\n{}",
            value(&json!([label])),
            key(label),
            method_table(&method.model)
        );
        let columns = self.adjustment_of(method);
        if !columns.is_empty() {
            text += &format!("adjust_for = {}\n", value(&json!(columns)));
        }
        Some(text + "\n[analysis]\n" + &self.analysis_section(method, decision))
    }

    fn analysis_section(&self, method: &Method, decision: Decision) -> String {
        let (outcome, estimand) = (self.outcome(), self.estimands[decision.estimand]);
        let is_matched =
            method.model.weighs() || method.model.borrows() && !self.is_unmatched(method);
        let matching = self.matching.as_ref().filter(|_| is_matched).map(|it| {
            let mut table = json!({ "covariates": it.covariates, "ratio": it.ratio });
            if let Some(caliper) = it.caliper {
                table["caliper"] = caliper.into();
            }
            table
        });
        let unit = (outcome != Outcome::Continuous).then(|| self.time_unit.to_string());
        let entries = [
            ("outcome", json!(outcome.to_string())),
            ("time_unit", json!(unit)),
            ("estimand", json!(estimand.name())),
            ("time", json!(estimand.time)),
            ("direction", json!(decision.direction)),
            ("margin", json!(decision.margin)),
            ("threshold", json!(decision.threshold)),
            ("level", json!(self.level)),
            ("matching", json!(matching)),
        ];
        let given = entries.iter().filter(|(_, setting)| !setting.is_null());
        given
            .map(|(name, setting)| format!("{name} = {}\n", value(setting)))
            .collect()
    }
}

/// A file of a choice. Its first line has its name and a digest of the rest, which tells it from a user's
/// copy of it, and shows whether it was edited.
pub struct ChosenFile {
    pub name: String,
    pub text: String,
}

fn stamp(name: &str) -> String {
    format!("# {name}, written by `npleap calibrate`. Its digest is ")
}

impl ChosenFile {
    pub fn new(name: String, paragraphs: &[String], config: &str) -> Self {
        let comments: String = paragraphs.iter().map(|it| comment(it)).collect();
        let body = format!("{comments}\n{config}");
        let text = format!("{}{}.\n{body}", stamp(&name), digest(&body));
        Self { name, text }
    }

    /// Those in a run's folder, edited or not.
    pub fn all_in(dir: &Path) -> Vec<Self> {
        let entries = std::fs::read_dir(dir).into_iter().flatten().flatten();
        let read = |entry: std::fs::DirEntry| {
            let name = entry.file_name().into_string().ok()?;
            let is_named_so = name.starts_with("chosen") && name.ends_with(".toml");
            let text = std::fs::read_to_string(is_named_so.then(|| entry.path())?).ok()?;
            text.starts_with(&stamp(&name))
                .then_some(Self { name, text })
        };
        let mut files: Vec<Self> = entries.filter_map(read).collect();
        files.sort_by(|a, b| a.name.cmp(&b.name));
        files
    }

    pub fn is_edited(&self) -> bool {
        let (first, body) = self.text.split_once('\n').unwrap_or_default();
        first != format!("{}{}.", stamp(&self.name), digest(&body))
    }

    /// Whether the two were the same when they were written.
    pub fn began_as(&self, other: &Self) -> bool {
        self.text.lines().next() == other.text.lines().next()
    }
}

/// A paragraph as a comment, after an empty line of one. No text can break out of it.
fn comment(paragraph: &str) -> String {
    let mut lines = vec![String::from("#"), String::from("#")];
    for word in paragraph.split(|it: char| it == ' ' || it.is_control()) {
        match lines.last_mut() {
            Some(line) if line == "#" || line.len() + word.len() < COMMENT_WIDTH => {
                *line += &format!(" {word}");
            }
            _ => lines.push(format!("# {word}")),
        }
    }
    lines.join("\n") + "\n"
}
