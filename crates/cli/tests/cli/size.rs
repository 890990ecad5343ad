//! `npleap size`.

use crate::support::{Folder, Row, assert_has, find, text, wait_until};

/// An effect of half an SD, and historical controls that may have drifted.
const MEANS: &str = r#"
replicates = 200
methods = ["regression", "pooled"]
decision.estimand = "mean-difference"

[scenario]
outcome = "continuous"
current.patients = 60
baseline = { mean = 10, sd = 2 }
historical = { patients = 60, set = "redrawn" }
grid = [
  { key = "effects.treatment.difference", values = [0, 1] },
  { key = "historical.drift", values = [-1, 0, 1] },
]
"#;

/// It has no null scenario.
const HAZARDS: &str = r#"
methods = ["cox"]
estimands = { names = ["hazard-ratio"], horizon = 24 }
decision.estimand = "hazard-ratio"

[scenario]
time_unit = "months"
current.patients = 100
baseline = { model = "piecewise", breaks = [12], rates = [0.06, 0.04] }
effects.treatment.hazard_ratio = 0.6
accrual.duration = 12
cutoff.events = 70
"#;

fn folder(config: &str) -> Folder {
    let folder = Folder::new();
    folder.write("study.toml", config);
    folder
}

fn sizes(folder: &Folder, flags: &str) -> Vec<Row> {
    folder.ok(&format!("size study.toml --out s {flags}"));
    folder.rows("s/size.csv")
}

#[track_caller]
fn assert_near(row: &Row, column: &str, expected: f64) {
    let (value, mcse) = (row.number(column), row.number(&format!("{column}_mcse")));
    // Sizes are rounded to blocks of two.
    let rounding = if column.starts_with("patients") {
        2.0
    } else {
        0.0
    };
    assert!(
        (value - expected).abs() <= 3.0 * mcse + rounding,
        "{column} is {value} with MCSE {mcse}, not {expected}"
    );
}

#[test]
fn cox_needs_the_events_of_schoenfelds_formula() {
    let folder = folder(HAZARDS);
    let (_, messages) = folder.both("size study.toml --power 0.8 --out s");
    assert_has(
        &messages,
        &["70 for every 100", "added for the type I error"],
    );
    assert!((folder.read("s/size.csv")).starts_with("method,patients,power,power_mcse,"));
    let row = &folder.rows("s/size.csv")[0];
    // 4 (1.96 + 0.8416)² / log(0.6)²
    let events = row.number("events");
    assert!((events / 120.3 - 1.0).abs() < 0.07, "{events}");
    assert_eq!(events, (0.7 * row.number("patients")).round());
    assert_eq!(row.number("replicates"), 10_000.0);
    assert_near(row, "type_one_error", 0.025);
}

#[test]
fn the_figures_are_those_of_a_run_of_that_size_and_of_theory() {
    let folder = folder(MEANS);
    let (printed, _) = folder.both("size study.toml --out s --replicates 500");
    let rows = folder.rows("s/size.csv");
    let [plain, pooled] = ["regression", "pooled"].map(|it| find(&rows, &[("method", it)]));
    // R's power.t.test(delta = 1, sd = 2, power = 0.8) gives 63.77 in each arm.
    assert_near(plain, "patients", 127.5);
    // 1/m + 1/(m + 60) = 2/63.77 has the root m = 45.6.
    assert_near(pooled, "patients", 91.2);
    assert_near(pooled, "patients_saved", 36.3);
    assert_eq!(pooled.text("comparator"), "regression");
    assert_eq!(
        pooled.number("controls_saved"),
        pooled.number("patients_saved") / 2.0
    );
    assert_eq!(pooled.text("scenario"), "difference=1,drift=0");
    assert_eq!(
        pooled.text("type_one_error_scenario"),
        "difference=0,drift=-1"
    );
    assert_has(
        &printed,
        &["fewer than regression needs", "above the nominal 2.5%"],
    );
    assert_has(
        &folder.read("s/report.html"),
        &["The trial will randomise", "<svg"],
    );

    let patients = format!("current.patients = {}", pooled.text("patients"));
    folder.edit("study.toml", "current.patients = 60", &patients);
    folder.ok("run study.toml --out r --replicates 500");
    let summary = folder.rows("r/summary.csv");
    for (measure, scenario) in [
        ("power", "scenario"),
        ("type_one_error", "type_one_error_scenario"),
    ] {
        let run = find(
            &summary,
            &[("method", "pooled"), ("scenario", pooled.text(scenario))],
        );
        assert_eq!(run.text(measure), pooled.text(measure));
    }
}

#[test]
fn a_margin_gets_its_size_and_a_null_that_lies_on_it() {
    let folder = folder(&HAZARDS.replace("hazard_ratio = 0.6", "hazard_ratio = 1"));
    folder.fails("size study.toml --out s", &["every scenario is null"]);
    folder.edit(
        "study.toml",
        "[scenario]",
        "decision.margin = 2\n[scenario]",
    );
    let row = &sizes(&folder, "--replicates 500")[0];
    // 4 (1.96 + 0.8416)² / log(2)² events, which 70% of the patients have.
    assert_near(row, "patients", 65.3 / 0.7);
    assert_eq!(row.text("type_one_error_scenario"), "effect at the margin");
    assert_near(row, "type_one_error", 0.025);
}

#[test]
fn counts_and_repeated_measures_get_the_sizes_of_their_formulas() {
    let counts = r#"
        methods = ["regression"]
        decision.estimand = "rate-ratio"
        [scenario]
        outcome = "count"
        time_unit = "years"
        current.patients = 300
        baseline.rate = 2
        exposure = { shortest = 1, longest = 1 }
        effects.treatment.rate_ratio = 0.6
    "#;
    let repeated = r#"
        methods = ["regression"]
        decision = { estimand = "mean-difference", direction = "less" }
        [scenario]
        outcome = "repeated"
        time_unit = "weeks"
        visits = [4, 8]
        current.patients = 20
        baseline = { mean = [0, 0], sd = [1, 1] }
        correlation.exchangeable = 0.5
        effects.treatment.difference = [0, -0.8]
    "#;
    // 2 (1.96 + 0.8416)² (1/2 + 1/1.2) / log(0.6)², and twice power.t.test(delta = 0.8, power = 0.8).
    for (config, patients) in [(counts, 80.2), (repeated, 51.05)] {
        assert_near(
            &sizes(&folder(config), "--replicates 500")[0],
            "patients",
            patients,
        );
    }
}

#[test]
fn shards_threads_and_kills_end_in_the_same_bytes() {
    let folder = folder(&MEANS.replace(r#""regression", "pooled""#, r#""pooled""#));
    folder.edit("study.toml", "replicates = 200", "replicates = 20");
    folder.ok("size study.toml --out whole --threads 1");
    let expected = folder.read("whole/size.csv");
    assert_eq!(
        folder.rows("whole/size.csv")[1].text("method"),
        "regression"
    );

    let first = folder.output("size study.toml --out turns --shard 2/2");
    assert_eq!(first.status.code(), Some(3));
    assert_has(&text(&first.stderr), &["waits for other shards"]);
    assert_eq!(folder.status("turns")["complete"], false);
    assert_has(&folder.ok("status turns"), &["10 of 20 replicates"]);
    assert_has(&folder.ok("report turns"), &["unfinished"]);
    assert!(!folder.path("turns/size.csv").exists());
    let ends = |shard: u32| {
        let output = folder.output(&format!("resume turns --shard {shard}/2"));
        assert!(matches!(output.status.code(), Some(0 | 3)));
        output.status.success()
    };
    assert!([1, 2].into_iter().cycle().take(12).any(ends));

    let together = [1, 2, 3].map(|it| {
        folder.spawn(&format!(
            "size study.toml --out array --shard {it}/3 --wait"
        ))
    });
    for shard in together {
        let output = shard.wait_with_output().unwrap();
        assert!(output.status.success(), "{}", text(&output.stderr));
    }

    let mut killed = folder.spawn("size study.toml --out killed");
    wait_until(|| std::fs::read_dir(folder.path("killed/fits")).is_ok_and(|it| it.count() > 5));
    killed.kill().unwrap();
    killed.wait().unwrap();
    folder.ok("resume killed");
    for dir in ["turns", "array", "killed"] {
        assert_eq!(folder.read(&format!("{dir}/size.csv")), expected, "{dir}");
    }

    // Another power is found as in a new folder, and the way back computes nothing.
    folder.ok("size study.toml --out killed --power 0.6");
    assert_ne!(folder.read("killed/size.csv"), expected);
    let (_, messages) = folder.both("size study.toml --out killed");
    assert!(
        !messages.contains("pooled: ") && !messages.contains("regression: "),
        "{messages}"
    );
    assert_eq!(folder.read("killed/size.csv"), expected);
    assert_eq!(folder.status("killed")["complete"], true);
}

#[test]
fn a_power_out_of_reach_is_said_of_that_method_alone() {
    let folder = folder(MEANS);
    let flags = "--out s --scenario drift=1 --max-patients 170";
    folder.edit("study.toml", "patients = 60, set", "patients = 200, set");
    let printed = folder.ok(&format!("size study.toml {flags}"));
    assert_has(
        &printed,
        &["pooled cannot reach 80% power within the limit of 170 patients"],
    );
    let rows = folder.rows("s/size.csv");
    assert_near(&rows[0], "patients", 127.5);
    assert_eq!(
        [rows[1].text("patients"), rows[1].text("status")],
        ["", "not-reached"]
    );
    assert_eq!(
        folder.sh("ls s/fits | grep -c pooled-.*-power || true"),
        "0\n"
    );
}

#[test]
fn calibrating_holds_the_level_and_takes_back_what_borrowing_saved() {
    let folder = folder(MEANS);
    let rows = sizes(
        &folder,
        "--calibrate --level 0.05 --drift -1,0 --replicates 600",
    );
    // power.t.test(delta = 0.5, power = 0.8, sig.level = 0.1) gives 50.15 in each arm.
    assert_near(&rows[0], "patients", 100.3);
    assert!(rows[1].number("threshold") > 0.995 && rows[1].number("patients_saved") < 0.0);
    rows.iter()
        .for_each(|row| assert_near(row, "type_one_error", 0.05));

    folder.edit("study.toml", "[-1, 0, 1]", "[-6, 0]");
    folder.edit("study.toml", "patients = 60, set", "patients = 2000, set");
    folder.edit(
        "study.toml",
        "difference\", values = [0, 1]",
        "difference\", values = [0, 8]",
    );
    let rows = sizes(&folder, "--calibrate --max-patients 200");
    assert_eq!(
        [rows[0].text("status"), rows[1].text("status")],
        ["reached", "no-threshold"]
    );
}

#[test]
fn a_sampler_stops_early_unless_the_config_forbids_it() {
    let config = HAZARDS.replace(r#"["cox"]"#, "[\"power-prior\"]\nprecision.ess = 400");
    let grid = "grid = [{ key = \"current.patients\", values = [100, 200] }]";
    let historical = "historical = { patients = 80, follow_up = 24, candidates = 20 }";
    let folder = folder(&format!("{config}{historical}\n{grid}"));
    let rows = sizes(&folder, "--replicates 40");
    assert_eq!(
        [rows[0].text("comparator"), rows[1].text("method")],
        ["pwe"; 2]
    );
    assert_eq!((rows.len(), rows[0].text("scenario")), (2, "base"));
    assert_has(&folder.read("s/report.html"), &["A fit stops sooner"]);
    folder.edit(
        "study.toml",
        "precision.ess",
        "precision.stop_early = false\nprecision.ess",
    );
    sizes(&folder, "--replicates 40");
    assert!(!folder.read("s/report.html").contains("A fit stops sooner"));
}

#[test]
fn what_cannot_be_sized_is_refused_before_anything_is_written() {
    let folder = folder(MEANS);
    for (arguments, parts) in [
        ("small.toml", &["no [decision]"][..]),
        ("study.toml --power 80", &["such as 0.8"]),
        ("study.toml --scenario difference=0,drift=0", &["is null"]),
        ("study.toml --scenario difference=1,drift=2", &["drift=2"]),
        ("study.toml --max-patients 3", &["raise --max-patients"]),
        ("study.toml --level 0.05", &["--calibrate"]),
        (
            "study.toml --calibrate --replicates 50",
            &["raise --replicates to 80"],
        ),
        ("study.toml --calibrate --drift 2,3", &["widen --drift"]),
    ] {
        folder.fails(&format!("size {arguments} --out s"), parts);
        assert!(!folder.path("s").exists());
    }
    folder.ok("run study.toml --out r --replicates 2");
    folder.fails("size study.toml --out r", &["another folder"]);
}
