//! An analysis that follows a plan, and that concludes.

use crate::support::{Folder, assert_has, find, parse};

const DATA: &str = "analyze --current examples/current.csv --historical examples/historical.csv";

const PLAN: &str = "
methods = ['chosen']
method.chosen = { model = 'power-prior', a0 = 0.3 }
[analysis]
time_unit = 'years'
estimand = 'rmst-difference'
time = 2
margin = -0.5
threshold = 0.99
matching = { covariates = ['age', 'male'], caliper = 0.5 }
";

#[test]
fn a_plan_is_the_flags_that_it_stands_for_in_the_unit_of_the_data() {
    let folder = Folder::new();
    folder.write("plan.toml", PLAN);
    let planned = format!("{DATA} --time-unit months --config plan.toml --format csv");
    let (output, messages) = folder.both(&planned);
    assert!(!messages.contains("not the planned"));
    let by_flags = format!(
        "{DATA} --time-unit months --format csv --methods chosen --set chosen.model=power-prior --set chosen.a0=0.3 \
         --estimands rmst-difference --times 24 --margin -6 --threshold 0.99 --match-on age,male --caliper 0.5"
    );
    assert_eq!(output, folder.ok(&by_flags));
    let row = &parse(&output)[0];
    assert!(row.number("probability") > 0.99 && row.number("prob_benefit") < 0.5);
    assert_eq!(
        (row.text("success"), row.text("conclusion")),
        ("1", "non-inferior")
    );

    let (output, messages) = folder.both(&format!("{planned} --margin -1 --match-on age"));
    assert_has(
        &messages,
        &["the config's matching, margin, so this is not the planned analysis"],
    );
    assert_eq!(parse(&output)[0].text("success"), "0");
    folder.fails(
        &format!("{DATA} --config plan.toml"),
        &["needs --time-unit"],
    );
    folder.fails(
        &format!("{planned} --outcome count"),
        &["is of a survival outcome"],
    );
    folder.fails(
        &format!("{DATA} --time-unit months --times 12 --margin 1"),
        &["--decide-on"],
    );
    folder.edit("plan.toml", "time = 2\n", "");
    folder.fails(&planned, &["plan.toml, line 4", "has no `time`"]);
}

/// Pooling a copy of the controls doubles them, less a degree of freedom or two.
#[test]
fn pooling_borrows_as_many_patients_as_there_are_and_conflict_is_negative() {
    let folder = Folder::new();
    let rows = |arm: u32, shift: f64| -> String {
        (0..200)
            .map(|at| format!("{},{arm}\n", f64::from(at % 20) + shift))
            .collect()
    };
    folder.write(
        "trial.csv",
        format!("value,arm\n{}{}", rows(0, 0.0), rows(1, 1.0)),
    );
    let analyse = |shift: f64| {
        folder.write("old.csv", format!("value,arm\n{}", rows(0, shift)));
        let output = folder.ok("analyze --current trial.csv --historical old.csv --outcome continuous --methods pooled --out out");
        (
            output,
            folder.rows("out/borrowing.csv")[0].number("effective_historical_patients"),
        )
    };
    assert!((analyse(0.001).1 - 200.0).abs() < 1.0);
    let (output, patients) = analyse(25.0);
    assert!(patients < -50.0);
    assert_has(&output, &["(conflict)", "which means conflict"]);
}

/// The shifted files are analysed afresh, so this checks the shifts and the interpolation between them.
#[test]
fn the_decision_changes_where_the_report_says_that_it_tips() {
    let folder = Folder::new();
    for (data, flags, column, start) in [
        (
            "",
            "--time-unit months --times 12 --estimands hazard-ratio --margin 1.4",
            "time",
            "times were about ",
        ),
        (
            "count",
            "--time-unit months --outcome count",
            "exposure",
            "rates were about ",
        ),
        (
            "continuous",
            "--outcome continuous --better lower",
            "value",
            "values were about ",
        ),
    ] {
        let analyze = |historical: &str| {
            format!(
                "analyze --current examples/{data}/current.csv --historical {historical} {flags} --methods pooled --threshold 0.975"
            )
        };
        let original = format!("examples/{data}/historical.csv");
        let output = folder.ok(&format!("{} --out out", analyze(&original)));
        let mut words = output
            .split_once(start)
            .unwrap_or_else(|| panic!("{output}"))
            .1
            .split([' ', ',']);
        let (size, side) = (words.next().unwrap(), words.next().unwrap());
        let sign = if side == "longer" || side == "higher" {
            1.0
        } else {
            -1.0
        };
        let amount = sign * size.trim_end_matches('%').parse::<f64>().unwrap();

        let success = |share: f64| {
            let moved = match column {
                "time" => format!("$at * {}", 1.0 + share * amount / 100.0),
                "exposure" => format!("$at / {}", 1.0 + share * amount / 100.0),
                _ => format!("$at + {}", share * amount),
            };
            folder.sh(&format!(
                "awk -F, -v OFS=, 'NR == 1 {{ for (i = 1; i <= NF; i++) if ($i == \"{column}\") at = i }} \
                 NR > 1 {{ $at = {moved} }} 1' {original} >moved.csv"
            ));
            parse(&folder.ok(&format!("{} --format csv", analyze("moved.csv"))))[0]
                .text("success")
                .to_owned()
        };
        let as_given = folder.rows("out/estimates.csv")[0]
            .text("success")
            .to_owned();
        assert!(
            success(0.8) == as_given && success(1.2) != as_given,
            "{column}"
        );
        let unshifted = if column == "value" {
            ("shift", "0")
        } else {
            ("factor", "1")
        };
        assert_eq!(
            find(&folder.rows("out/conflict.csv"), &[unshifted]).text("success"),
            as_given
        );
        assert_has(&folder.read("out/report.html"), &[start]);
    }
}
