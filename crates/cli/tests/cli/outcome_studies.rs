//! Studies of continuous, count and repeated outcomes.

use crate::support::{Folder, Row, assert_has, find, parse};

const TRIAL: &str = r#"
replicates = 6
methods = ["regression", "pooled"]
adjust_for = ["male"]

[scenario]
current = { patients = 60, covariates = "scenarios/covariates-current.csv" }
historical = { patients = 90, candidates = 20, exchangeable_share = 0.5 }
grid = [{ key = "historical.drift", values = [0, 1] }]
effects.covariates = { male = 0.5 }
"#;

const CONTINUOUS: &str = r#"outcome = "continuous"
baseline = { mean = 10, sd = 2 }
effects.treatment = { difference = 1 }
"#;

const COUNT: &str = r#"outcome = "count"
time_unit = "months"
baseline = { rate = 0.2, dispersion = 0.3 }
exposure = { shortest = 6, longest = 18 }
effects.treatment = { rate_ratio = 0.6 }
"#;

const REPEATED: &str = r#"outcome = "repeated"
time_unit = "weeks"
visits = [0, 4.5, 12]
baseline = { mean = [10, 11, 12], sd = 2 }
correlation = { autoregressive = 0.7 }
dropout = { probability = 0.3, odds_ratio = 3 }
missed_visits = 0.1
effects.treatment = { difference = [0, 0.5, 1] }
"#;

/// An outcome's lines of a scenario, its main estimand and that one's time, and the flags of `analyze`.
const OUTCOMES: [(&str, &str, &str, &str); 3] = [
    (CONTINUOUS, "mean-difference", "", "continuous"),
    (COUNT, "rate-ratio", "", "count --time-unit months"),
    (
        REPEATED,
        "mean-difference",
        "12",
        "repeated --time-unit weeks",
    ),
];

/// `study.toml`, with further lines before it.
fn study(top: &str, outcome: &str) -> Folder {
    let folder = Folder::new();
    folder.write("study.toml", format!("{top}{TRIAL}{outcome}"));
    folder
}

fn row<'a>(
    rows: &'a [Row],
    method: &str,
    estimand: &str,
    time: &str,
    more: &[(&str, &str)],
) -> &'a Row {
    let own = [("method", method), ("estimand", estimand), ("time", time)];
    find(rows, &[&own, more].concat())
}

#[test]
fn shards_merge_and_resume_to_one_run_and_a_change_computes_only_what_it_touches() {
    for (outcome, ..) in OUTCOMES {
        let folder = study("", outcome);
        folder.ok("run study.toml --out a --shard 1/3");
        folder.ok("run study.toml --out b --shard 2/3 --threads 1");
        folder.output("merge a b --out run");
        assert_eq!(folder.status("run")["complete"], false);
        folder.ok("resume run");
        folder.assert_as_straight_run("run", "study.toml");

        let change = |from: &str, to: &str, expected: &str| {
            folder.edit("study.toml", from, to);
            assert_has(&folder.both("run study.toml --out run").1, &[expected]);
            folder.assert_as_straight_run("run", "study.toml");
        };
        change(
            "[0, 1]",
            "[0, 1, 2]",
            "Keeps 30 stored fits and computes 6.",
        );
        let shifted = if outcome == COUNT {
            "rate_ratio"
        } else {
            "sd_ratio"
        };
        let shifted = format!("effects.nonexchangeable.{shifted} = 2\neffects.cov");
        change(
            "effects.cov",
            &shifted,
            "Keeps 18 stored fits and computes 18.",
        );
        folder.edit("study.toml", "male = 0.5", "male = 0.6");
        folder.fails("run study.toml --out run", &["covariate_effects"]);
    }
}

#[test]
fn analyze_reads_the_generated_files_and_gives_the_estimates_of_the_run() {
    for (outcome, estimand, time, flags) in OUTCOMES {
        let folder = study("matching.covariates = ['age']", outcome);
        folder.ok("run study.toml --out run");
        folder.ok("generate study.toml --scenario drift=1 --replicate 2 --out data");
        let analysis = parse(&folder.ok(&format!(
            "analyze --current data/current.csv --historical data/historical.csv --outcome {flags} \
             --where matched=1 --adjust-for male --methods regression,pooled --format csv"
        )));
        let run = folder.estimates("run");
        for method in ["regression", "pooled"] {
            let replicate = [("scenario", "drift=1"), ("replicate", "2")];
            let stored = row(&run, method, estimand, time, &replicate);
            let found = row(&analysis, method, estimand, time, &[]);
            for column in ["estimate", "se"] {
                assert!((found.number(column) / stored.number(column) - 1.0).abs() < 1e-5);
            }
        }
    }
}

#[test]
fn the_usual_analysis_is_unbiased_and_covers_and_pooling_drifted_controls_does_not() {
    for (outcome, estimand, time, _) in OUTCOMES {
        let estimand = estimand.replace("rate-ratio", "log-rate-ratio");
        let arm = if outcome == COUNT {
            "rate-control"
        } else {
            "mean-control"
        };
        let folder = study(
            &format!("estimands.names = ['{estimand}', '{arm}']"),
            outcome,
        );
        folder.edit("study.toml", "[0, 1]", "[2]");
        folder.ok("run study.toml --out run --replicates 300");
        let summary = folder.rows("run/summary.csv");
        for estimand in [&estimand, arm] {
            let usual = row(&summary, "regression", estimand, time, &[]);
            assert!(usual.number("bias").abs() < 3.5 * usual.number("bias_mcse"));
            assert!(
                (usual.number("coverage") - 0.95).abs() < 0.045,
                "{estimand}"
            );
            assert!(row(&summary, "pooled", estimand, time, &[]).number("coverage") < 0.8);
        }
    }
}

#[test]
fn a_decision_has_its_side_of_benefit_and_is_calibrated() {
    for (outcome, estimand, time, _) in OUTCOMES {
        let folder = study(&format!("decision.estimand = '{estimand}'"), outcome);
        let (key, values, harmful) = match outcome {
            COUNT => ("rate_ratio", "0.2, 1, 5", "greater"),
            _ => ("difference", "5, 0, -5", "less"),
        };
        let axis = format!(
            "key = 'effects.treatment.{key}', values = [{values}], name = 'effect', \
             labels = ['good', 'none', 'bad']"
        );
        folder.edit(
            "study.toml",
            "key = \"historical.drift\", values = [0, 1]",
            &axis,
        );
        if outcome == REPEATED {
            // Otherwise so large an effect would make a whole arm leave.
            folder.edit("study.toml", "odds_ratio = 3", "odds_ratio = 1");
        }
        let successes = |dir: &str, effect: &str, column: &str| {
            let summary = folder.rows(&format!("{dir}/summary.csv"));
            row(
                &summary,
                "regression",
                estimand,
                time,
                &[("effect", effect)],
            )
            .number(column)
        };
        folder.ok("run study.toml --out run --replicates 40");
        assert_eq!(successes("run", "good", "power"), 1.0);
        assert!(successes("run", "none", "type_one_error") < 0.15);
        assert_eq!(successes("run", "bad", "type_one_error"), 0.0);
        folder.ok("calibrate run --level 0.1");
        let wanted = [("method", "regression"), ("effect", "good")];
        assert_eq!(
            find(&folder.rows("run/calibration.csv"), &wanted).number("rate"),
            1.0
        );

        let reversed = format!("decision.direction = '{harmful}'\nreplicates");
        folder.edit("study.toml", "replicates", &reversed);
        folder.ok("run study.toml --out reversed");
        assert_eq!(successes("reversed", "bad", "power"), 1.0);
        assert_eq!(successes("reversed", "good", "type_one_error"), 0.0);
    }
}

#[test]
fn a_report_has_its_outcomes_figure_and_no_word_of_survival() {
    for (outcome, figure, words) in [
        (CONTINUOUS, "values", "Adds 1 to the mean."),
        (COUNT, "counts", "rate is 0.2 per month"),
        (REPEATED, "means", "visits apart: 0.7, 0.49."),
    ] {
        let folder = study("", outcome);
        folder.ok("run study.toml --out run");
        assert_has(
            &folder.read(&format!("run/figures/{figure}.svg")),
            &["historical set"],
        );
        let report = folder.read("run/report.html");
        assert_has(&report, &[words]);
        for word in ["survival", "hazard", "kaplan", "rmst", "log(time"] {
            assert!(!report.to_lowercase().contains(word), "{figure}: {word}");
        }
    }
}

#[test]
fn an_effect_in_a_tiny_unit_is_no_null_and_its_errors_are_shown() {
    let tiny = CONTINUOUS.replace("10, sd = 2", "0, sd = 2e-9");
    let tiny = tiny.replace("difference = 1", "difference = 1e-9");
    let folder = study("decision.estimand = 'mean-difference'", &tiny);
    folder.edit("study.toml", "male = 0.5", "male = 0");
    folder.edit("study.toml", "[0, 1]", "[0, 1e-9]");
    assert_has(&folder.ok("check study.toml"), &["1.0000e-9"]);
    let printed = folder.ok("run study.toml --out run");
    assert_has(&printed, &["power", "e-19"]);
    assert!(!printed.contains("type I error"));
}

#[test]
fn simulated_and_real_historical_studies_stand_side_by_side() {
    for (outcome, estimand, time, _) in OUTCOMES {
        let folder = study("", outcome);
        folder.ok("generate study.toml --scenario drift=0 --out data");
        let studies = "[scenario.historical]\npatients = 30\nset = 'redrawn'\n\
                       study.new = {}\nstudy.real.file = 'data/historical.csv'\n";
        folder.write("study.toml", folder.read("study.toml") + studies);
        folder.edit("study.toml", "historical = {", "# historical = {");
        folder.ok("run study.toml --out run --shard 1/2");
        // The folder has the real patients itself.
        folder.sh("mv data elsewhere; npleap resume run; mv elsewhere data");
        folder.assert_as_straight_run("run", "study.toml");
        let summary = folder.rows("run/summary.csv");
        let pooled = row(&summary, "pooled", estimand, time, &[("drift", "0")]);
        let columns = ["failed", "matched_from_new", "matched_from_real"];
        assert_eq!(columns.map(|it| pooled.number(it)), [0.0, 30.0, 90.0]);

        // Only a response changes.
        let first = &folder.rows("data/historical.csv")[0];
        let before_value = if outcome == REPEATED { "H1,0," } else { "H1," };
        let old = format!("{before_value}{},", first.text("value"));
        folder.edit("data/historical.csv", &old, &format!("{before_value}17,"));
        let (_, messages) = folder.both("run study.toml --out run");
        assert_has(&messages, &["Keeps 12 stored fits and computes 12."]);
    }
}

#[test]
fn real_patients_are_taken_at_the_visits_of_the_scenario() {
    let folder = study("", REPEATED);
    let mut file = String::from("id,day,value,male\n");
    for patient in 0..20 {
        for day in [28, 84].into_iter().take(1 + usize::from(patient > 4)) {
            file += &format!(
                "p{patient},{day},{},{}\n",
                9 + patient * day % 5,
                patient % 2
            );
        }
    }
    folder.write("real.csv", file);
    folder.edit("study.toml", "grid = ", "# grid = ");
    let real = "historical = { file = 'real.csv', visit = 'day', time_unit = 'days' }\n#";
    folder.edit("study.toml", "historical = {", real);
    let (_, messages) = folder.both("generate study.toml --out data");
    assert_has(
        &messages,
        &["visits at 28, 84 days", "15 of its 20 patients"],
    );
    let rows = folder.rows("data/historical.csv");
    assert!(rows.len() == 15 && rows.iter().all(|row| row.number("visit") == 12.0));
    folder.edit("study.toml", "'days'", "'weeks'");
    folder.fails(
        "check study.toml",
        &["`scenario.historical.file`", "change `visits`"],
    );
}

#[test]
fn the_bundled_configs_are_valid_and_a_scenario_runs_by_itself() {
    let folder = Folder::new();
    for name in ["continuous", "count", "repeated"] {
        let config = format!("\"$ROOT/configs/{name}.toml\"");
        assert_has(&folder.ok(&format!("check {config}")), &["6 scenario(s)"]);
    }
    folder.write("alone.toml", format!("{COUNT}current.patients = 40"));
    assert_has(
        &folder.ok("check alone.toml"),
        &["of regression, bnp.", "0.600000"],
    );
}

#[test]
fn what_makes_no_sense_for_an_outcome_is_refused_by_its_key() {
    let folder = Folder::new();
    #[rustfmt::skip]
    let cases: [(&str, &str, &str, &[&str]); 20] = [
        (CONTINUOUS, "\"continuous\"", "'binary'", &["`scenario.outcome`", "not identified"]),
        (CONTINUOUS, "replicates", "outcome = 'count'\nreplicates", &["line 2", "only one of them"]),
        (CONTINUOUS, "outcome = \"continuous\"", "", &["baseline.mean", "change `outcome`"]),
        (CONTINUOUS, "difference", "hazard_ratio", &["is for a survival", "`difference`, `sd_ratio`"]),
        (CONTINUOUS, "baseline", "cutoff.events = 9\nbaseline", &["`scenario.cutoff`"]),
        (CONTINUOUS, "historical.drift", "missed_visits", &["is for a repeated outcome"]),
        (CONTINUOUS, "candidates", "follow_up", &["historical.follow_up", "survival"]),
        (CONTINUOUS, "\"pooled\"", "'cox'", &["`cox`, which is not for", "`regression`"]),
        (CONTINUOUS, "baseline", "errors.degrees_of_freedom = 2\nbaseline", &["at least 2.1"]),
        (COUNT, "replicates", "estimands.names = ['mean-difference']\nreplicates", &["`rate-ratio`"]),
        (COUNT, "replicates", "estimands.times = [6]\nreplicates", &["`estimands.times`"]),
        (COUNT, "shortest = 6", "shortest = 20", &["exposure.shortest", "at most 18"]),
        (COUNT, "male = 0.5", "height = 0.5", &["expect over", "covariates at zero"]),
        (COUNT, "rate = 0.2", "rate = 0.002", &["`adjust_for`", "expected events"]),
        (REPEATED, "[10, 11, 12]", "[10, 11]", &["2 entries for 3 visits"]),
        (REPEATED, "replicates", "estimands.times = [6]\nreplicates", &["6, which is no visit"]),
        (REPEATED, "historical.drift", "visits.3", &["a study for each"]),
        (REPEATED, "autoregressive = 0.7", "exchangeable = -0.6", &["positive definite"]),
        (REPEATED, "0.7 }", "-0.7 }\nerrors.skewness = 8", &["so skewed"]),
        (REPEATED, "autoregressive = 0.7", "matrix = [[1, 0, 0], [0.5, 1, 0], [0, 0, 1]]", &["row 2, column 1"]),
    ];
    for (outcome, from, to, parts) in cases {
        folder.write("study.toml", format!("{TRIAL}{outcome}"));
        folder.edit("study.toml", from, to);
        folder.fails("check study.toml", parts);
    }
}
