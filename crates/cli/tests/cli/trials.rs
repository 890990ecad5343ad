//! What the trials look like, and drift in clinical units, against formulas and generated data.

use std::f64::consts::LN_2;

use npleap_survival::math::{exp, ln};

use crate::support::{Folder, Row, assert_has};

/// Everyone enters at once, so that all are followed for 24 months.
const SURVIVAL: &str = r#"
methods = ["pooled"]
replicates = 3
estimands = { names = ["rmst-difference"], horizon = 24 }

[scenario]
time_unit = "months"
current = { patients = 100, block = [1, 0] }
baseline = { model = "exponential", median = 12 }
effects.treatment.hazard_ratio = 0.5
dropout = { probability = 0.1, by = 24 }
accrual.duration = 0
cutoff.follow_up = 24
historical = { set = "redrawn", patients = 30, exchangeable_share = 0 }
grid = [{ key = "historical.drift", values = [0, 0.6931471805599453], labels = ["none", "double"] }]
"#;

#[track_caller]
fn assert_mean(row: &Row, feature: &str, expected: f64) {
    let [mean, mcse] = ["mean", "mean_mcse"].map(|it| row.number(&format!("{feature}_{it}")));
    assert!((mean - expected).abs() < 3.5 * mcse, "{feature}: {mean}");
}

#[test]
fn events_are_those_of_the_generated_trials_and_drift_is_given_as_medians() {
    let folder = Folder::new();
    folder.write("study.toml", SURVIVAL);
    folder.ok("run study.toml --out run");
    let mut events = Vec::new();
    for replicate in 1..=3 {
        folder.ok(&format!(
            "generate study.toml --scenario drift=none --replicate {replicate} --out {replicate}"
        ));
        let patients = folder.rows(&format!("{replicate}/current.csv"));
        let controls = patients.iter().filter(|it| it.text("arm") == "0");
        events.push(controls.map(|it| it.number("event")).sum::<f64>());
    }
    events.sort_by(f64::total_cmp);
    let row = &folder.rows("run/tables/trials.csv")[1];
    let found = ["min", "max"].map(|end| row.number(&format!("control_events_{end}")));
    assert_eq!(found, [events[0], events[2]]);
    assert!((row.number("control_events_mean") * 3.0 - events.iter().sum::<f64>()).abs() < 1e-9);
    assert_eq!(row.number("matched_controls_max"), 30.0);

    folder.ok("run study.toml --out run --replicates 200");
    let row = &folder.rows("run/tables/trials.csv")[0];
    assert_mean(row, "dropouts", 10.0);
    assert!((row.number("duration_max") - 24.0).abs() < 1e-9);
    assert_has(
        &folder.read("run/report.html"),
        &["median 6.0 v 12.0, HR 2.00"],
    );

    // Half of them at twice the hazard: with s = exp(-rate × time), (s + s²) / 2 = 1 / 2.
    folder.edit(
        "study.toml",
        "exchangeable_share = 0",
        "exchangeable_share = 0.5",
    );
    folder.ok("run study.toml --out run");
    let median = -12.0 * ln((5f64.sqrt() - 1.0) / 2.0) / LN_2;
    let first = |power: i32| (1.0 - 0.25f64.powi(power)) / f64::from(power);
    let ratio = (first(2) + 2.0 * first(3)) / (first(2) + first(3));
    let gloss = format!("median {median:.1} v 12.0, HR {ratio:.2}");
    assert_has(&folder.read("run/report.html"), &[&gloss]);
}

#[test]
fn survival_stands_in_for_a_median_that_does_not_exist() {
    let folder = Folder::new();
    folder.write("study.toml", SURVIVAL);
    let plateau = r#""curve", times = [12, 24, 36], survival = [0.9, 0.8, 0.8]"#;
    folder.edit("study.toml", r#""exponential", median = 12"#, plateau);
    folder.ok("run study.toml --out run");
    let report = folder.read("run/report.html");
    assert_has(
        &report,
        &["survival 64.0% v 80.0%, HR 2.00", "survival at 24 months"],
    );
}

const COUNTS: &str = r#"
methods = ["regression"]
replicates = 200

[scenario]
outcome = "count"
time_unit = "months"
current = { patients = 60, block = [1, 1, 0] }
baseline = { rate = 0.25 }
exposure = { shortest = 12, longest = 12 }
dropout = { probability = 0.3, by = 12 }
effects.treatment.rate_ratio = 0.5
historical = { set = "redrawn", patients = 30, exchangeable_share = 0.5 }
grid = [{ key = "historical.drift", values = [0, 1] }]
"#;

#[test]
fn counts_have_their_exposure_dropouts_and_rates() {
    let folder = Folder::new();
    folder.write("study.toml", COUNTS);
    folder.ok("run study.toml --out run");
    let row = &folder.rows("run/tables/trials.csv")[0];
    let months = 12.0 * 0.3 / -ln(0.7);
    assert_mean(row, "dropouts", 18.0);
    assert_mean(row, "exposure", 60.0 * months);
    assert_mean(row, "control_events", 20.0 * 0.25 * months);
    assert_mean(row, "treated_events", 40.0 * 0.125 * months);
    let ratio = (1.0 + exp(1.0)) / 2.0;
    let gloss = format!("rate {:.3} v 0.250, ratio {ratio:.2}", 0.25 * ratio);
    assert_has(&folder.read("run/report.html"), &[&gloss]);
}

#[test]
fn real_historical_controls_are_described_as_observed() {
    let folder = Folder::new();
    folder.write("study.toml", SURVIVAL);
    // Current controls would expect 48 months × log(2) / 12 events: 2.77, where these have 5.
    let patients = "time,event\n2,1\n4,1\n5,1\n6,1\n7,1\n30,1\n";
    folder.write("real.csv", patients);
    let simulated = SURVIVAL.split_once("historical = ").unwrap().1;
    folder.edit(
        "study.toml",
        simulated,
        "{ set = 'file', file = 'real.csv' }",
    );
    folder.ok("run study.toml --out run");
    let figures = [
        "5.0 months",
        "12.0 months",
        &format!("{:.2}", 5.0 / (4.0 * LN_2)),
    ];
    let cells = figures.map(|it| format!(r#"<td align="right">{it}</td>"#));
    assert_has(&folder.read("run/protocol.html"), &[&cells.concat()]);
}
