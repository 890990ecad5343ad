//! From pilot data to a study that runs.

use npleap_survival::Stream;
use npleap_survival::math::{exp, ln};

use crate::support::{Folder, assert_has, printed, root, text};

#[test]
fn a_fit_to_a_large_trial_gives_back_its_generator() {
    let folder = Folder::new();
    folder.edit("small.toml", "patients = 45", "patients = 30000");
    folder.edit(
        "small.toml",
        "patients = 80, candidates = 50",
        "patients = 30000, set = 'redrawn'",
    );
    folder.ok("generate small.toml --scenario drift=0 --out big");
    let output = folder.ok("fit --data big/current.csv --historical big/historical.csv --time-unit months --covariates male,bmi --time-varying treatment,study --out fitted.toml");
    // In months, an effect's intercept moves by its slope times log 12.
    let terms = [
        ("treatment  ", 0.32 - 0.16 * ln(12.0)),
        ("treatment × log(time)", 0.16),
        ("study  ", -0.26 - 0.19 * ln(12.0)),
        ("study × log(time)", 0.19),
        ("male", 0.65),
        ("bmi", 0.02),
    ];
    for (term, truth) in terms {
        assert!(
            (printed(&output, term)[0] - truth).abs() < 4.0 * printed(&output, term)[1],
            "{term}\n{output}"
        );
    }
    assert!(printed(&output, "inner knots:")[0] > 0.0);
    folder.write(
        "again.toml",
        "scenario = 'fitted.toml'\nmethods = ['km']\nestimands.times = [6, 12]",
    );
    // The binomial SE of the difference is 0.006.
    assert!(
        (printed(
            &folder.ok("check again.toml"),
            "survival-difference at 12 months"
        )[0] + 0.1079)
            .abs()
            < 4.0 * 0.006
    );
    assert_has(&folder.ok("check fitted.toml"), &["valid"]);
}

#[test]
#[ignore = "needs ../shared and R's survival"]
fn fits_reproduce_flexsurv_and_survreg() {
    let folder = Folder::new();
    folder.sh("cp \"$ROOT/../shared/public/bc.csv\" .");
    let fit = |flags| {
        folder.ok(&format!(
            "fit --data bc.csv --time-unit years --time recyrs --event censrec --out bc.toml {flags}"
        ))
    };
    for (flags, published) in [
        ("--knots 0", -873.20705),
        ("--knots 1 --covariates group", -792.86380),
    ] {
        assert!((printed(&fit(flags), "log-likelihood:")[0] - published).abs() < 1e-4);
    }
    folder.ok("run bc-study.toml --replicates 1");
    let script = "library(survival); f <- survreg(Surv(recyrs, censrec) ~ group, read.csv('bc.csv')); cat('R', f[['loglik']][2], -coef(f)[c(1, 3)] / f[['scale']], 1 / f[['scale']])";
    let (ours, theirs) = (
        fit("--knots 0 --covariates group"),
        printed(&folder.sh(&format!("Rscript -e \"{script}\"")), "R"),
    );
    for (at, term) in ["log-likelihood:", "intercept", "group=Poor", "log(time)"]
        .into_iter()
        .enumerate()
    {
        assert!(
            (printed(&ours, term)[0] - theirs[at]).abs() < 1e-4,
            "{term}"
        );
    }
}

/// Hazards that change sharply, few patients and awkward levels are where a fit may not be a generator.
#[test]
fn what_fit_writes_runs_as_it_is() {
    let folder = Folder::new();
    let mut written = 0;
    for pilot in 0..12 {
        let mut stream = Stream::new(pilot, "pilot", 0);
        let mut data = "time,event,arm,old,stage,er,site,region,year\n".to_owned();
        for row in 0..60 + 10 * pilot {
            let late = if stream.uniform() < 0.4 { 3.0 } else { 0.0 };
            let (time, event) = (
                20.0 * exp(0.3 * stream.normal() + late),
                u8::from(stream.uniform() < 0.8),
            );
            let old = u64::from(row % 3 == 0);
            let arm = if old == 1 { 0 } else { row % 2 };
            let mut level = |levels: &[&'static str]| levels[stream.index(levels.len())];
            let levels = [
                level(&["1", "2", "3A"]),
                level(&["+", "-ve", "=="]),
                level(&["7", "12"]),
                level(&["NA", "EU"]),
            ];
            data += &format!(
                "{time},{event},{arm},{old},{},{}\n",
                levels.join(","),
                2000 + stream.index(20)
            );
        }
        folder.write("pilot.csv", data);
        let options = [
            "",
            "--knots 5",
            "--time-varying treatment,study",
            "--covariates stage,er,site,region,year --factor site --not-missing NA",
        ][pilot as usize % 4];
        let unit = ["days", "weeks", "months"][pilot as usize % 3];
        let fit = format!(
            "fit --data pilot.csv --external old --time-unit {unit} --out 'a b/{pilot}.toml'"
        );
        let output = folder.output(&format!("{fit} {options}"));
        if output.status.success() {
            written += 1;
        } else {
            // Nothing is written, and the advice works.
            let message = text(&output.stderr);
            assert!(
                !folder.path(&format!("a b/{pilot}.toml")).exists(),
                "{message}"
            );
            let (_, knots) = message
                .split_once("fit again with ")
                .unwrap_or_else(|| panic!("{message}"));
            folder.ok(&format!("{fit} {}", knots.trim()));
        }
        folder.edit(&format!("a b/{pilot}.toml"), "10_000", "10");
        folder.edit(
            &format!("a b/{pilot}-study.toml"),
            r#", "bnp", "np-leap-scaled""#,
            ", 'napp'",
        );
        folder.ok(&format!("run 'a b/{pilot}-study.toml' --replicates 1"));
        assert_eq!(
            folder.status(&format!("runs/{pilot}-study"))["scenarios"][0]["failed"],
            0
        );
    }
    assert!(written >= 9, "{written}");
}

#[test]
fn flags_describe_the_planned_trial() {
    let folder = Folder::new();
    folder.ok(
        "fit --data examples/current.csv --time-unit months --out my.toml --patients 90 --allocation 2:1 \
         --accrual 0 --follow-up 10 --dropout 0 --hazard-ratio 0.5 --drift 0.2",
    );
    folder.ok("generate my-study.toml --scenario effect=benefit,drift=-0.2 --out trial");
    let trial = folder.rows("trial/current.csv");
    assert_eq!(
        trial.iter().filter(|row| row.text("arm") == "1").count(),
        60
    );
    let censored: Vec<f64> = trial
        .iter()
        .filter(|row| row.text("event") == "0")
        .map(|row| row.number("time"))
        .collect();
    assert!(!censored.is_empty() && censored.iter().all(|time| (time - 10.0).abs() < 1e-9));
    assert_has(&folder.read("my-study.toml"), &["hazard_ratio = 0.5 "]);
}

/// Runs a page's blocks of shell, with fewer replicates.
fn follow(page: &str) -> Folder {
    let (folder, text) = (
        Folder::new(),
        std::fs::read_to_string(root().join(page)).unwrap(),
    );
    assert!(
        !text.contains("```toml"),
        "{page} has a config that no command writes"
    );
    let mut commands = String::new();
    for block in text.split("```sh\n").skip(1) {
        commands += block.split_once("```").unwrap().0;
    }
    folder.sh(&commands
        .replace("--replicates 2000", "--replicates 80")
        .replace("--replicates 200", "--replicates 2"));
    folder
}

#[test]
fn the_walk_throughs_run_as_written() {
    let design = follow("docs/design-a-trial.md");
    assert_has(
        &design.read("runs/my-study/report.html"),
        &["At calibrated thresholds", "the choice is np-leap-scaled"],
    );
    let threshold = design.sh("sed -n 's/^threshold = //p' planned.toml");
    assert_has(
        &design.read("final/report.html"),
        &[&format!("exceeds {}.", threshold.trim()), "np-leap-scaled"],
    );
    for run in ["from-a-curve", "real-controls"] {
        assert_has(
            &design.read(&format!("runs/{run}/report.html")),
            &["Type I error against drift"],
        );
    }
    assert_has(
        &follow("docs/choose-a-prior.md").read("runs/prior/chosen.toml"),
        &[r#"model = "power-prior""#],
    );
    assert_has(
        &follow("docs/analysis.md").read("analysis/report.html"),
        &["Tipping point", "At risk"],
    );
}
