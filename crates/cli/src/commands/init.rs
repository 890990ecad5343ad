//! `npleap init`.

use std::path::Path;

use anyhow::Result;
use npleap_driver::write_atomically;

use crate::output::{path_word, say};

macro_rules! bundle {
    ($($path:literal),* $(,)?) => { [$(($path, include_str!(concat!("../../../../", $path)))),*] };
}

const BUNDLE: &[(&str, &str)] = &bundle![
    "configs/adjusted.toml",
    "configs/comparators.toml",
    "configs/continuous.toml",
    "configs/count.toml",
    "configs/paper.toml",
    "configs/quick.toml",
    "configs/repeated.toml",
    "configs/robustness.toml",
    "configs/three-studies.toml",
    "configs/type-one-error.toml",
    "scenarios/paper.toml",
    "scenarios/covariates-current.csv",
    "scenarios/covariates-historical.csv",
    "examples/current.csv",
    "examples/historical.csv",
    "examples/continuous/current.csv",
    "examples/continuous/historical.csv",
    "examples/count/current.csv",
    "examples/count/historical.csv",
    "examples/methods/exponential.py",
    "examples/methods/survfit.R",
    "examples/repeated/current.csv",
    "examples/repeated/historical.csv",
];

/// Each example's folder, and the flags that suit it.
#[rustfmt::skip]
const ANALYSES: [(&str, &str); 4] = [
    ("examples", "--time-unit months --times 12,24 --adjust-for age,male"),
    ("examples/continuous", "--outcome continuous --better lower --adjust-for baseline,age,sex"),
    ("examples/count", "--outcome count --time-unit months --adjust-for severity"),
    ("examples/repeated", "--outcome repeated --time-unit weeks --better lower --adjust-for baseline"),
];

pub fn run(dir: &Path) -> Result<()> {
    for (name, text) in BUNDLE {
        let path = dir.join(name);
        if !path.exists() {
            write_atomically(&path, text.as_bytes())?;
        } else if std::fs::read(&path)
            .ok()
            .is_none_or(|bytes| bytes != text.as_bytes())
        {
            say(format!(
                "note: kept your {}, which differs from the bundled one.",
                path.display()
            ));
        }
    }
    say(format!(
        "Wrote configs, scenarios and examples. Next:\n  cd {}\n  npleap run configs/quick.toml",
        path_word(dir)
    ));
    say("Or analyse an example of each outcome; add --out DIR for a report:");
    for (folder, flags) in ANALYSES {
        say(format!(
            "  npleap analyze --current {folder}/current.csv --historical {folder}/historical.csv \\\n    {flags}"
        ));
    }
    Ok(())
}
