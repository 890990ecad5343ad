//! The effective number of historical patients in a study, whether it lists the comparator or not.

use crate::support::{Folder, Row, assert_has, find};

const NUMBER: &str = "effective_historical_patients";
const ALSO_FITTING: &str = "also fitting";

/// 40 controls, 80 treated patients and 60 historical controls who are like the current ones.
fn study(methods: &str, estimands: &str, outcome: &str) -> String {
    format!(
        "methods = {methods}\nreplicates = 20\nprecision.ess = 100\n{estimands}\n[scenario]\n\
         current = {{ patients = 120, block = [1, 1, 0] }}\n\
         historical = {{ set = 'redrawn', patients = 60, exchangeable_share = 0 }}\n{outcome}"
    )
}

const SURVIVAL: &str = "time_unit = 'months'\nbaseline = { model = 'exponential', median = 12 }\n\
                        accrual.duration = 0\ncutoff.follow_up = 24\n";
const VALUES: &str = "outcome = 'continuous'\nbaseline = { mean = 5, sd = 2 }\n";
const COUNTS: &str = "outcome = 'count'\ntime_unit = 'months'\nbaseline = { rate = 0.4 }\n\
                      exposure = { shortest = 12, longest = 12 }\n";

fn numbers(rows: &[Row], method: &str) -> Vec<String> {
    let of_method = rows.iter().filter(|row| row.text("method") == method);
    of_method.map(|row| row.text(NUMBER).into()).collect()
}

#[test]
fn pooling_like_controls_borrows_them_all_for_every_kind_of_estimand() {
    let folder = Folder::new();
    // In a Cox model the treated arm informs the control curve too, so that is no simple case.
    let of_survival = "'hazard-ratio', 'log-hazard-ratio'";
    for (dir, names, outcome) in [
        ("survival", of_survival, SURVIVAL),
        ("values", "'mean-difference', 'mean-control'", VALUES),
        ("counts", "'rate-ratio', 'rate-difference'", COUNTS),
    ] {
        let mut estimands = format!("estimands.names = [{names}]");
        if outcome == SURVIVAL {
            estimands += "\nestimands.horizon = 20";
        }
        folder.write("study.toml", study("['pooled']", &estimands, outcome));
        let printed = folder.ok(&format!("run study.toml --out {dir} --replicates 100"));
        assert_has(&printed, &[NUMBER, "(unlisted)", "negative number means"]);
        let rows = folder.rows(&format!("{dir}/tables/borrowed.csv"));
        for row in &rows {
            let (number, mcse) = (row.number(NUMBER), row.number(&format!("{NUMBER}_mcse")));
            // A small arm's variance is a little above its large-sample value.
            let is_near = (number - 60.0).abs() < 4.0 + 3.0 * mcse;
            assert!(is_near && mcse < 5.0, "{}: {number}", row.text("estimand"));
        }
        let overall = folder.rows(&format!("{dir}/tables/overall.csv"));
        assert_eq!(overall[0].text(NUMBER), rows[0].text(NUMBER));
    }
}

#[test]
fn a_conflict_and_a_gain_that_no_controls_would_give_are_named() {
    let folder = Folder::new();
    let far_off = format!("{VALUES}grid = [{{ key = 'historical.drift', values = [0, 20] }}]");
    folder.write("study.toml", study("['pooled']", "", &far_off));
    let printed = folder.ok("run study.toml --out run");
    assert_has(&printed, &["conflict: -", "Conflict makes"]);
    let rows = folder.rows("run/tables/overall.csv");
    let notes = rows.iter().map(|row| row.text(&format!("{NUMBER}_note")));
    assert_eq!(Vec::from_iter(notes), ["", "conflict"]);

    // A sharp prior on the effect leaves less variance than the treated arm alone would.
    let estimands = "estimands.names = ['hazard-ratio']\nestimands.horizon = 20\n\
                     method.sure = { model = 'power-prior', treatment = { mean = 0, sd = 0.01 } }";
    folder.write("sure.toml", study("['pwe', 'sure']", estimands, SURVIVAL));
    assert_has(&folder.ok("run sure.toml --out sure"), &["unbounded"]);
    let rows = folder.rows("sure/tables/overall.csv");
    let row = find(&rows, &[("method", "sure")]);
    let cells = [NUMBER, &format!("{NUMBER}_note")].map(|column| row.text(column));
    assert_eq!(cells, ["", "unbounded"]);
}

#[test]
fn an_unlisted_comparator_gives_what_a_listed_one_does_however_the_run_was_made() {
    let folder = Folder::new();
    let estimands = "estimands.names = ['rmst-difference']\nestimands.horizon = 20";
    let drifting = format!("{SURVIVAL}grid = [{{ key = 'historical.drift', values = [0, 1] }}]");
    let listed = study("['pooled', 'rmix', 'cox', 'vague']", estimands, &drifting);
    let unlisted = study("['pooled', 'rmix']", estimands, &drifting);
    folder.write("listed.toml", listed);
    folder.write("unlisted.toml", unlisted);
    let (_, messages) = folder.both("run listed.toml --out listed");
    assert!(!messages.contains(ALSO_FITTING) && !folder.path("listed/comparators").exists());
    let (_, messages) = folder.both("run unlisted.toml --out fresh");
    assert_has(&messages, &["also fitting cox, vague"]);
    assert_eq!(folder.estimates("fresh").len(), 20 * 2 * 2);
    assert_eq!(folder.rows("fresh/summary.csv").len(), 2 * 2);
    let [listed, fresh] =
        ["listed", "fresh"].map(|it| folder.rows(&format!("{it}/tables/overall.csv")));
    for method in ["pooled", "rmix"] {
        assert_eq!(numbers(&listed, method), numbers(&fresh, method));
    }
    assert!((listed[0].number(NUMBER) - listed[0].number("controls_gained")).abs() < 1e-9);

    let expected = folder.read("fresh/tables/overall.csv");
    let assert_as_fresh =
        |dir| assert_eq!(folder.read(&format!("{dir}/tables/overall.csv")), expected);
    // Dropping the comparators from the config computes nothing, and `set-aside` may then go.
    assert!(
        !folder
            .both("run unlisted.toml --out listed")
            .1
            .contains(ALSO_FITTING)
    );
    folder.sh("rm -r listed/set-aside; npleap report listed");
    assert_as_fresh("listed");
    folder.ok("run unlisted.toml --out one --replicates 7");
    folder.ok("run unlisted.toml --out one --shard 1/2");
    folder.ok("run unlisted.toml --out two --shard 2/2");
    folder.ok("merge one two --out merged");
    assert_as_fresh("merged");

    folder.sh("rm -r fresh/comparators");
    assert_has(
        &folder.ok("report fresh"),
        &["`npleap resume` computes them"],
    );
    assert!(!folder.path("fresh/comparators").exists());
    folder.ok("resume fresh");
    assert_as_fresh("fresh");
    folder.sh("for file in fresh/comparators/*0000003-*; do echo damaged > $file; done");
    assert_has(&folder.both("resume fresh").1, &["Rejected", ALSO_FITTING]);
    assert_as_fresh("fresh");
}
