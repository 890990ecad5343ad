//! Simulation studies with several historical studies.

use crate::support::{Folder, assert_has, find, parse};

const THREE: &str = r#"
replicates = 4
methods = ["km", "rmix", "leap"]
precision.ess = 100
estimands = { names = ["rmst-difference"], horizon = 12 }
matching.covariates = ["age", "male"]

[scenario]
file = "scenarios/paper.toml"
current.patients = 30
grid = [{ key = "historical.study.old.drift", values = [0, 1] }]

[scenario.historical]
patients = 50
candidates = 20

[scenario.historical.study.old]
patients = 40

[scenario.historical.study."new 2"]
set = "redrawn"
exchangeable_share = 1

[scenario.historical.study.real]
file = "examples/historical.csv"
"#;

fn with_three() -> Folder {
    let folder = Folder::new();
    folder.write("three.toml", THREE);
    folder
}

#[test]
fn the_summary_and_the_report_show_each_study() {
    let folder = with_three();
    let (tables, messages) = folder.both("check three.toml");
    assert_has(
        &tables,
        &["The historical studies", "old_drift=1", "redrawn", "343"],
    );
    let stacking = "stacked, as if they were one, by rmix. They are told apart by leap.";
    assert_has(&messages, &[stacking]);

    folder.ok("run three.toml --out run");
    let summary = folder.rows("run/summary.csv");
    let [leap, rmix] =
        ["leap", "rmix"].map(|method| find(&summary, &[("old_drift", "1"), ("method", method)]));
    for (study, exchangeable) in [("old", "0"), ("new 2", "1"), ("real", "")] {
        assert_eq!(leap.number(&format!("matched_from_{study}")), 30.0);
        assert_eq!(
            leap.text(&format!("matched_exchangeable_from_{study}")),
            exchangeable
        );
        assert_eq!(rmix.text(&format!("borrowing_from_{study}")), "");
    }
    assert_has(
        &folder.read("run/report.html"),
        &[stacking, "Historical study new 2", "By historical study"],
    );
    assert_has(
        &folder.read("run/figures/survival-by-study.svg"),
        &["old: old_drift=1", "real"],
    );
}

#[test]
fn a_mixture_gives_each_study_its_own_gamma() {
    let folder = with_three();
    folder.edit("three.toml", "[0, 1]", "[5]");
    let tables = folder.ok("run three.toml --out run");
    assert_has(&tables, &["posterior mean of γ", "new 2"]);
    let mut fits = folder.estimates("run");
    fits.retain(|row| row.text("method") == "leap");
    assert_eq!(fits.len(), 4);
    let mut sum_of_old = 0.0;
    for fit in &fits {
        let [old, new, real] =
            ["old", "new 2", "real"].map(|study| fit.number(&format!("borrowing_from_{study}")));
        // The hazard in the old study is over a hundred times the current one.
        assert!(old < 0.25 && old < new, "{old}, {new}");
        assert!((fit.number("borrowing") - (old + new + real) / 3.0).abs() < 1e-12);
        sum_of_old += old;
    }
    let summary = folder.rows("run/summary.csv");
    let mean_of_old = find(&summary, &[("method", "leap")]).number("borrowing_from_old");
    assert!((mean_of_old - sum_of_old / 4.0).abs() < 1e-12);
    assert_has(
        &folder.read("run/figures/borrowing-by-study.svg"),
        &["old", "new 2", "real", "leap"],
    );
}

#[test]
fn a_single_named_study_has_the_methods_gamma() {
    let folder = Folder::new();
    let (one, _) = THREE
        .split_once("[scenario.historical.study.\"new")
        .unwrap();
    folder.write("one.toml", one);
    let (tables, messages) = folder.both("run one.toml --out run");
    assert_has(&tables, &["Each historical study's posterior mean of γ"]);
    assert!(!messages.contains("stacked"));
    for row in folder.estimates("run") {
        let is_mixture = row.text("method") == "leap";
        let gamma = if is_mixture {
            row.text("borrowing")
        } else {
            ""
        };
        assert_eq!(row.text("borrowing_from_old"), gamma);
        assert_eq!(gamma.is_empty(), !is_mixture);
    }
    assert_has(
        &folder.read("run/figures/borrowing-by-study.svg"),
        &["old", "leap"],
    );
}

#[test]
fn an_analysis_of_the_generated_data_repeats_the_runs_fits() {
    let folder = with_three();
    let methods = r#"["pooled", "robust-map", "weighted-power-prior"]"#;
    folder.edit("three.toml", r#"["km", "rmix", "leap"]"#, methods);
    folder.edit("three.toml", "ess = 100", "ess = 4000");
    folder.ok("run three.toml --out run --replicates 2");
    folder.ok("generate three.toml --scenario old_drift=1 --replicate 2 --out data");
    let stored = folder.estimates("run");
    for (method, flags) in [
        ("pooled", "--where matched=1"),
        ("robust-map", "--where matched=1"),
        ("weighted-power-prior", "--match-on age,male"),
    ] {
        let rows = parse(&folder.ok(&format!(
            "analyze --current data/current.csv --historical data/historical.csv --study study \
             --time-unit months --times 12 --estimands rmst-difference --ess 4000 --format csv \
             --methods {method} {flags}"
        )));
        let again = find(&rows, &[("estimand", "rmst-difference")]);
        let keys = [
            ("scenario", "old_drift=1"),
            ("replicate", "2"),
            ("method", method),
        ];
        let first = find(&stored, &keys);
        let mcse = (first.number("mcse").powi(2) + again.number("mcse").powi(2)).sqrt();
        let difference = first.number("estimate") - again.number("estimate");
        assert!(
            difference.abs() < 4.0 * mcse + 1e-9,
            "{method}: {difference}"
        );
        if method == "weighted-power-prior" {
            let effective = find(&rows, &[("estimand", "effective-patients")]).number("estimate");
            assert!((effective - first.number("effective_patients")).abs() < 1e-6);
        }
    }
    assert_has(&folder.read("run/report.html"), &["Effective number"]);
}

#[test]
fn generated_data_name_their_studies() {
    let folder = with_three();
    folder.ok("generate three.toml --scenario old_drift=1 --out data");
    let rows = folder.rows("data/historical.csv");
    for (study, patients, exchangeable) in [("old", 40, "0"), ("new 2", 50, "1"), ("real", 343, "")]
    {
        let own = || rows.iter().filter(|row| row.text("study") == study);
        assert_eq!(own().count(), patients);
        assert_eq!(own().filter(|row| row.text("matched") == "1").count(), 30);
        assert!(
            own().all(|row| row.text("exchangeable") == exchangeable && row.number("age") > 0.0)
        );
    }
}

#[test]
fn shards_merge_and_resume_without_the_config_or_its_files() {
    let folder = with_three();
    folder.ok("run three.toml --out first --shard 1/3");
    folder.ok("run three.toml --out second --shard 2/3");
    folder.sh("mkdir away; mv three.toml examples scenarios away");
    folder.output("merge first second --out joined");
    assert_eq!(folder.status("joined")["complete"], false);
    folder.ok("resume joined");
    folder.sh("mv away/* .");
    folder.assert_as_straight_run("joined", "three.toml");
}

#[test]
fn a_grid_value_or_a_study_is_added_and_only_what_borrows_is_computed() {
    let folder = with_three();
    folder.ok("run three.toml --out run");
    for (from, to, expected) in [
        (
            "[0, 1]",
            "[0, 0.5, 1]",
            "Keeps 28 stored fits and computes 8.",
        ),
        (
            "[scenario.historical.study.old]",
            "[scenario.historical.study.added]\n[scenario.historical.study.old]",
            "Keeps 12 stored fits and computes 24.",
        ),
        (
            "[scenario.historical.study.added]",
            "",
            "Keeps 36 stored fits and computes 0.",
        ),
    ] {
        folder.edit("three.toml", from, to);
        assert_has(&folder.both("run three.toml --out run").1, &[expected]);
        folder.assert_as_straight_run("run", "three.toml");
    }
}

#[test]
fn a_run_of_an_earlier_release_gains_studies_in_every_chunk() {
    for name in ["format-1", "format-2"] {
        let folder = Folder::new();
        folder.sh(&format!("cp -r \"$ROOT/testdata/{name}\" old"));
        folder.edit(
            "old/study.toml",
            "historical = {",
            "historical = { study = { a = {}, b.patients = 20 },",
        );
        let (_, messages) = folder.both("run old/study.toml --out old/run");
        assert_has(
            &messages,
            &[
                "studies: added a; b",
                "Keeps 6 stored fits and computes 12.",
            ],
        );
        folder.assert_as_straight_run("old/run", "old/study.toml");
        for row in folder.estimates("old/run") {
            assert_eq!(
                row.text("matched_from_b") == "20",
                row.text("method") == "np-leap"
            );
        }
    }
}

#[test]
fn calibration_bounds_every_drift_and_takes_a_studys_size_for_a_design() {
    let folder = with_three();
    let axes = "[0, 1] }, { key = 'historical.drift', values = [-0.5, 0.25], labels = ['low', 'high'] }, \
                { key = 'historical.study.old.patients', values = [10, 20] }";
    folder.edit("three.toml", "[0, 1] }", axes);
    folder.edit(
        "three.toml",
        r#", "leap"]"#,
        "]\ndecision.estimand = 'rmst-difference'",
    );
    folder.ok("run three.toml --out run --replicates 10");
    folder.ok("calibrate run --level 0.25 --drift 0,1");
    let rows = folder.rows("run/calibration.csv");
    assert_eq!(rows.len(), 16);
    for row in &rows {
        assert_eq!(
            row.text("in_drift_range") == "1",
            row.text("drift") == "high"
        );
    }
    folder.fails(
        "calibrate run --level 0.25 --drift 2,3",
        &["with old_patients=10"],
    );
}

#[test]
fn studies_may_share_a_file_but_not_its_rows() {
    let folder = with_three();
    let both = "file = 'examples/historical.csv'\nwhere = ['male=1']\n\
                [scenario.historical.study.women]\nfile = 'examples/historical.csv'\nwhere = ['male=0']";
    folder.edit("three.toml", r#"file = "examples/historical.csv""#, both);
    folder.ok("generate three.toml --scenario old_drift=0 --out data");
    let mut rows = folder.rows("data/historical.csv");
    rows.retain(|row| row.text("exchangeable").is_empty());
    assert_eq!(rows.len(), 343);
    assert!(
        rows.iter()
            .all(|row| (row.text("study") == "women") == (row.text("male") == "0"))
    );
    folder.edit("three.toml", "male=0", "male=1");
    folder.fails(
        "check three.toml",
        &["line 27", "same patients as `real`", "`where`"],
    );
}

#[test]
fn mistakes_name_their_line_and_remedy() {
    let table = "[scenario.historical.study.old]";
    let several = "[historical.study.NAME]";
    let many: String = (1..=18)
        .map(|number| format!("study.s{number:02} = {{}}\n"))
        .collect();
    let cases: [(&str, &str, &[&str]); 12] = [
        (
            "= 40",
            "= 0",
            &["line 18", "`scenario.historical.study.old.patients` is 0"],
        ),
        (
            "patients = 40",
            "drfit = 1",
            &["line 18", "did you mean `drift`"],
        ),
        (
            "patients = 40",
            "time = 'os'",
            &["line 18", "is for real patients"],
        ),
        (
            "historical.csv\"",
            "historical.csv\"\ndrift = 1",
            &["line 26", "no meaning for real"],
        ),
        (
            "study.old.drift",
            "study.olt.drift",
            &["line 11", "did you mean `old`"],
        ),
        (
            "patients = 50",
            "patients = -1",
            &["line 14", "`scenario.historical.patients`"],
        ),
        (
            "historical.study.old.drift\", values = [0, 1] }",
            "historical.study.old.drift\", values = [0] }, { key = 'historical.study.new 2.drift', \
             values = [0] }, { key = 'historical.drift', values = [0, 1] }",
            &[
                "line 11",
                "no study inherits it",
                "historical.study.NAME.drift",
            ],
        ),
        (
            table,
            "[scenario.historical.study.old]\n[scenario.historical.extra]",
            &["line 19", several],
        ),
        (
            "study.real]",
            "study.'../real']",
            &["line 24", "name that cannot be used"],
        ),
        (
            "study.real]",
            "study.OLD]",
            &["line 17", "study `OLD`", "another name"],
        ),
        (table, "[scenario.historical.study]", &["line 18", several]),
        (
            "candidates = 20\n",
            &many,
            &["limit of 20 historical studies"],
        ),
    ];
    let folder = Folder::new();
    for (from, to, parts) in cases {
        folder.write("three.toml", THREE);
        folder.edit("three.toml", from, to);
        folder.fails("run three.toml --out run", parts);
        assert!(!folder.path("run").exists());
    }
    for list in [
        "[[historical]]",
        "[[historical.study]]",
        "[[historical.studies]]",
    ] {
        let paper = folder.read("scenarios/paper.toml");
        let without_grid = paper.split("[[grid]]").next().unwrap();
        folder.write(
            "scenarios/list.toml",
            without_grid.replace("[historical]", list),
        );
        folder.fails(
            "check scenarios/list.toml",
            &["list.toml, line 11", several],
        );
    }
}
