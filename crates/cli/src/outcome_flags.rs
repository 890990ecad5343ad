//! The flags that say which kind of outcome a trial has, and where it is.

use anyhow::{Result, ensure};
use npleap_survival::Outcome;
use npleap_tables::Layout;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Better {
    Higher,
    Lower,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Outcome")]
pub struct OutcomeFlags {
    /// survival, continuous, count, or repeated with a row for each visit [default: survival]
    #[arg(long, value_name = "KIND")]
    outcome: Option<Outcome>,
    /// The column of values or counts [default: value]
    #[arg(long, value_name = "COLUMN")]
    value: Option<String>,
    /// The column of a count's exposures, or every patient's exposure [default: exposure]
    #[arg(long, value_name = "COLUMN|NUMBER")]
    exposure: Option<String>,
    /// The column of visits: numbers, or labels such as 'Week 4' [default: visit]
    #[arg(long, value_name = "COLUMN")]
    visit: Option<String>,
    /// Which values, counts or times are a benefit [default: higher, but lower for counts]
    #[arg(long, value_enum, ignore_case = true)]
    better: Option<Better>,
}

/// Refuses a flag of another outcome, which would otherwise do nothing. `flags` says whether each is given.
pub fn refuse_idle(outcome: Outcome, flags: &[(&str, bool)]) -> Result<()> {
    for (flag, _) in flags.iter().filter(|(_, is_given)| *is_given) {
        let (suits, owner) = match flag.trim_start_matches("historical-") {
            "value" => (!outcome.is_survival(), "continuous, count or repeated"),
            "exposure" => (outcome == Outcome::Count, "count"),
            "visit" => (outcome == Outcome::Repeated, "repeated"),
            _ => (outcome.is_survival(), "survival"),
        };
        let own_flags = match outcome {
            Outcome::Survival => "--time and --event",
            Outcome::Continuous => "--value",
            Outcome::Count => "--value and --exposure",
            Outcome::Repeated => "--value and --visit",
        };
        ensure!(
            suits,
            "--{flag} is for --outcome {owner}, and a {outcome} outcome is read from {own_flags}; \
             change one or the other"
        );
    }
    Ok(())
}

impl OutcomeFlags {
    pub fn kind(&self) -> Outcome {
        self.outcome.unwrap_or_default()
    }

    /// Unless the user says otherwise, it is better to live longer, to have fewer events and to score higher.
    fn usual_and_reverse(&self) -> (Better, Better) {
        match self.kind() {
            Outcome::Count => (Better::Lower, Better::Higher),
            _ => (Better::Higher, Better::Lower),
        }
    }

    pub fn reverses_benefit(&self) -> bool {
        self.better == Some(self.usual_and_reverse().1)
    }

    /// Takes from a config's `[analysis]` what the flags leave open.
    pub fn follow(&mut self, outcome: Outcome, reverses_benefit: bool) -> Result<()> {
        let given = *self.outcome.get_or_insert(outcome);
        ensure!(
            given == outcome,
            "--outcome is {given}, but the config's [analysis] is of a {outcome} outcome; change one or the other"
        );
        let (usual, reverse) = self.usual_and_reverse();
        self.better
            .get_or_insert(if reverses_benefit { reverse } else { usual });
        Ok(())
    }

    /// A measurement has no side that is better by nature, so the assumption is worth a word.
    pub fn assumed_benefit(&self) -> Option<String> {
        let is_measured = matches!(self.kind(), Outcome::Continuous | Outcome::Repeated);
        (is_measured && self.better.is_none()).then(|| {
            "Higher values count as benefit. If lower ones are, say --better lower.".into()
        })
    }

    pub fn apply_to(&self, layout: &mut Layout) -> Result<()> {
        layout.outcome = self.kind();
        for (flag, given, column) in [
            ("value", &self.value, &mut layout.value),
            ("exposure", &self.exposure, &mut layout.exposure),
            ("visit", &self.visit, &mut layout.visit),
        ] {
            refuse_idle(self.kind(), &[(flag, given.is_some())])?;
            if let Some(name) = given {
                column.clone_from(name);
            }
        }
        Ok(())
    }
}
