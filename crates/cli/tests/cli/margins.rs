//! Decisions with a margin, and fits that stop once they are decided.

use npleap_survival::math::{ln, normal_cdf};

use crate::support::{Folder, Row, SMALL, assert_has, find, parse};

const NON_INFERIORITY: &str = "
replicates = 2000
methods = ['cox', 'pwe']
precision.ess = 400
estimands = { names = ['hazard-ratio'], horizon = 36 }
decision = { estimand = 'hazard-ratio', margin = 1.3 }
[scenario]
time_unit = 'months'
current.patients = 300
baseline = { model = 'exponential', median = 12 }
cutoff.events = 250
grid = [{ name = 'ratio', key = 'effects.treatment.hazard_ratio', values = [0.9, 1.3] }]
";

#[test]
fn the_null_lies_on_the_margin_and_has_the_nominal_error() {
    let folder = Folder::new();
    folder.write("study.toml", NON_INFERIORITY);
    folder.ok("run study.toml --out run");
    assert_has(
        &folder.read("run/report.html"),
        &["non-inferiority with a margin of 1.3"],
    );
    let summary = folder.rows("run/summary.csv");
    let schoenfeld = normal_cdf(ln(1.3 / 0.9) * (250.0f64 / 4.0).sqrt() - 1.959_964);
    for method in ["cox", "pwe"] {
        let row = |ratio| find(&summary, &[("ratio", ratio), ("method", method)]);
        let mcse = (0.025f64 * 0.975 / 2000.0).sqrt();
        assert!(
            (row("1.3").number("type_one_error") - 0.025).abs() < 3.0 * mcse,
            "{method}"
        );
        // The formula is itself good to about 0.01.
        assert!(
            (row("0.9").number("power") - schoenfeld).abs()
                < 0.01 + 3.0 * row("0.9").number("power_mcse")
        );
    }

    folder.edit("study.toml", "margin = 1.3", "margin = 0.9");
    assert_has(
        &folder.ok("check study.toml"),
        &["superiority by a margin of 0.9", "error in 2 scenario(s)"],
    );
    assert_has(
        &folder.ok("run study.toml --out run --dry-run"),
        &["Keeps 0 "],
    );
    folder.edit("study.toml", "margin = 0.9", "margin = -0.2");
    folder.fails(
        "check study.toml",
        &["line 6", "`decision.margin` is -0.2", "above 0"],
    );
}

/// Whatever the method, a margin at an end of its 95% interval has a probability of 0.975.
#[test]
fn every_kind_of_method_measures_its_probability_from_the_margin() {
    let folder = Folder::new();
    let survival = "--time-unit months --times 12 --ess 4000";
    for (data, flags, method, estimand, end) in [
        ("", survival, "km", "rmst-difference", "lower"),
        ("", survival, "cox", "log-hazard-ratio", "upper"),
        ("", survival, "rmix", "survival-difference", "lower"),
        ("", survival, "power-prior", "hazard-ratio", "upper"),
        ("", survival, "bnp", "median-difference", "lower"),
        (
            "continuous",
            "--outcome continuous --better lower",
            "regression",
            "mean-difference",
            "upper",
        ),
        (
            "count",
            "--outcome count --time-unit months",
            "pooled",
            "rate-ratio",
            "upper",
        ),
        (
            "count",
            "--outcome count --time-unit months",
            "regression",
            "rate-difference",
            "upper",
        ),
    ] {
        let first_row = |margin: &str| {
            let mut rows = parse(&folder.ok(&format!(
                "analyze --current examples/{data}/current.csv --historical examples/{data}/historical.csv \
                 {flags} --methods {method} --estimands {estimand} --format csv {margin}"
            )));
            rows.remove(0)
        };
        let margin = first_row("").number(end);
        let row = first_row(&format!("--margin {margin}"));
        // The same draws give both, so they differ by a draw at most.
        let tolerance = if row.text("ess").is_empty() {
            1e-9
        } else {
            1.0 / 4000.0
        };
        assert!(
            (row.number("probability") - 0.975).abs() < tolerance,
            "{method} {estimand}"
        );
    }
}

#[test]
fn stopping_early_saves_sweeps_and_changes_only_decisions_that_were_in_doubt() {
    let folder = Folder::new();
    let study = SMALL
        .replace(
            r#"["km", "bnp", "np-leap"]"#,
            "['rmix', 'robust-map', 'bnp', 'np-leap-scaled']",
        )
        .replace(
            "precision.ess = 100",
            "decision.estimand = 'rmst-difference'\nestimands.names = ['rmst-difference']",
        )
        .replace("[0, 0.5]", "[0.3]")
        .replace(
            "current.patients = 45",
            "current.patients = 45\neffects.treatment = { hazard_ratio = 0.6 }",
        );
    let rows = |name: &str, setting: &str| {
        folder.write(&format!("{name}.toml"), format!("{setting}\n{study}"));
        folder.ok(&format!("run {name}.toml --out {name} --replicates 100"));
        folder.estimates(name)
    };
    let (full, early) = (
        rows("full", ""),
        rows("early", "precision.stop_early = true"),
    );
    let succeeds = |row: &Row| row.number("prob_benefit") > 0.975;
    let doubt = 4.0 * (0.025f64 * 0.975 / 1000.0).sqrt();
    for (full, early) in full.iter().zip(&early) {
        assert!(
            succeeds(full) == succeeds(early)
                || (full.number("prob_benefit") - 0.975).abs() < doubt
        );
        assert!(early.text("status") != "imprecise" && early.number("ess") >= 100.0);
    }
    assert!((40..360).contains(&full.iter().filter(|row| succeeds(row)).count()));
    for method in ["rmix", "robust-map", "bnp", "np-leap-scaled"] {
        let sweeps = |rows: &[Row]| -> f64 {
            let own = rows.iter().filter(|row| row.text("method") == method);
            own.map(|row| row.number("sweeps")).sum()
        };
        assert!(sweeps(&early) < 0.7 * sweeps(&full), "{method}");
    }

    folder.edit("early.toml", "stop_early = true", "stop_early = [0.98, 1]");
    folder.fails(
        "check early.toml",
        &["line 1", "leaves out the decision's threshold"],
    );
}
