//! A user's own program as a method. These are its settings; the `workers` crate runs it.

use std::collections::BTreeMap;

use npleap_sampler::{Fit, FitFailure, Request, TrialData};
use npleap_survival::{Outcome, Stream};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json, json};

use crate::family::Family;
use crate::settings::Settings;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OwnCommand {
    /// The program and its arguments.
    pub command: Vec<String>,
    /// The absolute path of the folder that it runs in.
    pub folder: String,
    /// The SHA-256 of each file that makes up the method, by its path from that folder.
    pub files: BTreeMap<String, String>,
    /// The seconds that one fit may take.
    pub timeout: f64,
    /// Unless the config says, it sees the historical controls wherever there are any.
    pub borrows: Option<bool>,
    /// Handed to the program as they are.
    pub options: Map<String, Json>,
    pub description: Option<String>,
}

impl OwnCommand {
    /// What determines its fits. The folder does not, so a project can move.
    pub(crate) fn identity(&self) -> Json {
        json!({
            "command": self.command,
            "files": self.files,
            "timeout": self.timeout,
            "borrows": self.borrows(),
            "options": self.options,
        })
    }

    /// The command as a config writes it.
    pub fn words(&self) -> String {
        Json::from(&self.command[..])
            .to_string()
            .replace("\",\"", "\", \"")
    }
}

impl Settings for OwnCommand {
    fn name(&self) -> &'static str {
        "command"
    }

    fn summary(&self) -> &'static str {
        "A program of your own"
    }

    /// It is told the effective sample size that is asked for, and may use it.
    fn is_sampled(&self) -> bool {
        true
    }

    fn describe(&self) -> String {
        let mut text = self
            .description
            .clone()
            .map_or(String::new(), |it| it + " ");
        text += &format!("The user's own program, {}", self.words());
        if !self.options.is_empty() {
            text += &format!(", with the options {}", Json::from(self.options.clone()));
        }
        for (file, digest) in &self.files {
            text += &format!(". The SHA-256 of {file} begins {digest:.16}");
        }
        text + "."
    }

    fn borrows(&self) -> bool {
        self.borrows.unwrap_or(true)
    }

    fn family(&self) -> Family {
        Family::Own
    }

    fn separates_studies(&self) -> bool {
        true
    }

    fn takes(&self, _: Outcome) -> bool {
        true
    }

    fn adjusts(&self) -> bool {
        true
    }

    fn fit(&self, _: TrialData, _: &Request, _: Stream) -> Result<Fit, FitFailure> {
        let reason = "a command is run only by the npleap program, with --allow-commands";
        Err(FitFailure(reason.into()))
    }
}
