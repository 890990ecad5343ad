//! Averages over a design prior, and trials that have no estimate.

use std::collections::BTreeMap;

use crate::support::{Folder, assert_has, find};

const STUDY: &str = "
replicates = 40
methods = ['regression', 'pooled']
decision = { estimand = 'mean-difference', threshold = 0.8 }
[scenario]
outcome = 'continuous'
current.patients = 30
historical = { patients = 60, set = 'redrawn' }
baseline = { mean = 0, sd = 1 }
grid = [
  { key = 'current.patients', values = [30, 50] },
  { name = 'effect', key = 'effects.treatment.difference', values = [0, 0.5] },
  { key = 'historical.drift', values = [0.3, 0, -0.3] },
]
[design_prior]
effect = [1, 3]
drift = [1, 2, 5]
";

fn mean_and_mcse(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|it| (it - mean) * (it - mean)).sum();
    (mean, (squares / (count - 1.0) / count).sqrt())
}

#[test]
fn the_averages_follow_from_the_stored_rows_and_new_weights_cost_no_fit() {
    let folder = Folder::new();
    folder.write("study.toml", STUDY);
    let printed = folder.ok("run study.toml --out run");
    let weights = "effect is 0 (25%), 0.5 (75%); drift is 0.3 (12.5%), 0 (25%), -0.3 (62.5%)";
    assert_has(&printed, &["False positive probability", weights]);
    assert_has(&folder.read("run/report.html"), &[weights]);
    assert!(folder.read("run/design-prior.csv").starts_with(
        "method,assurance,assurance_mcse,average_power,average_power_mcse,average_type_one_error,\
         average_type_one_error_mcse,false_positive_probability,false_positive_probability_mcse,"
    ));

    // By replicate, the weighted false and true successes of `pooled` with 50 patients.
    let mut sums = BTreeMap::<String, [f64; 2]>::new();
    for row in folder.estimates("run") {
        let place = row.text("scenario").strip_prefix("patients=50,effect=");
        let Some((effect, drift)) = place.and_then(|it| it.split_once(",drift=")) else {
            continue;
        };
        let sum = sums.entry(row.text("replicate").into()).or_default();
        if row.text("method") == "pooled" && row.number("prob_benefit") > 0.8 {
            let of_drift = BTreeMap::from([("0.3", 1.0), ("0", 2.0), ("-0.3", 5.0)])[drift] / 8.0;
            let side = usize::from(effect != "0");
            sum[side] += [0.25, 0.75][side] * of_drift;
        }
    }
    let each = |value: &dyn Fn(f64, f64) -> f64| {
        mean_and_mcse(&Vec::from_iter(sums.values().map(|it| value(it[0], it[1]))))
    };
    let assurance = each(&|null, other| null + other);
    let false_share = each(&|null, _| null).0 / assurance.0;
    let residuals = each(&|null, other| (null - false_share * (null + other)) / assurance.0);
    let rows = folder.rows("run/design-prior.csv");
    let row = find(&rows, &[("method", "pooled"), ("patients", "50")]);
    for (column, (value, mcse)) in [
        ("assurance", assurance),
        ("average_power", each(&|_, other| other / 0.75)),
        ("average_type_one_error", each(&|null, _| null / 0.25)),
        ("false_positive_probability", (false_share, residuals.1)),
    ] {
        let found = |ending| row.number(&format!("{column}{ending}"));
        assert!((found("") - value).abs() < 1e-12, "{column}");
        assert!((found("_mcse") - mcse).abs() < 1e-12, "{column}");
        assert!(
            found("_lower") < value && value < found("_upper"),
            "{column}"
        );
    }
    assert_eq!(rows.len(), 4);

    folder.edit("study.toml", "drift = [1, 2, 5]", "");
    let (printed, messages) = folder.both("run study.toml --out run");
    assert_has(&messages, &["computes 0.", "taken as equally likely"]);
    assert_has(&printed, &["drift is 0.3 (33.3%)"]);
    folder.edit("study.toml", "[design_prior]\neffect = [1, 3]", "");
    folder.ok("run study.toml --out run");
    assert!(!folder.path("run/design-prior.csv").exists());
}

#[test]
fn wrong_weights_are_refused_at_their_line() {
    let folder = Folder::new();
    for (wrong, words) in [
        ("drift = [1, 2]", "one for each of 0.3, 0, -0.3"),
        ("drift = [0, 0, 0]", "only zeros"),
        ("drift = [1, -1, 1]", "at least 0"),
        ("drfit = [1, 1, 1]", "`drift`"),
        ("patients = [1, 1]", "is a design"),
    ] {
        folder.write("study.toml", STUDY.replace("drift = [1, 2, 5]", wrong));
        folder.fails("check study.toml", &["line 17", words]);
    }
    folder.write("study.toml", STUDY.replace("decision =", "#"));
    folder.fails("check study.toml", &["needs a [decision]"]);
}

#[test]
fn a_trial_without_an_estimate_is_no_success() {
    let folder = Folder::new();
    // The treated arm often has no median.
    folder.write(
        "study.toml",
        "replicates = 40
         methods = ['km']
         estimands.names = ['median-difference']
         decision = { estimand = 'median-difference', threshold = 0.6 }
         design_prior.ratio = [0, 1]
         [scenario]
         time_unit = 'months'
         current.patients = 200
         baseline = { model = 'exponential', median = 6 }
         cutoff.follow_up = 14
         grid = [{ name = 'ratio', key = 'effects.treatment.hazard_ratio', values = [1, 0.45] }]",
    );
    assert_has(
        &folder.ok("run study.toml --out run"),
        &["count as no success"],
    );
    folder.ok("calibrate run --level 0.4");
    let (summary, calibrated) = (
        folder.rows("run/summary.csv"),
        folder.rows("run/calibration.csv"),
    );
    let [summary, calibrated] = [&summary, &calibrated].map(|it| find(it, &[("ratio", "0.45")]));
    let estimates = folder.estimates("run");
    let successes = |threshold: f64, every: f64| {
        let passes = estimates.iter().filter(|row| {
            row.text("scenario") == "ratio=0.45"
                && row.number("replicate") % every == 0.0
                && row
                    .text("prob_benefit")
                    .parse()
                    .is_ok_and(|it: f64| it > threshold)
        });
        passes.count() as f64
    };
    assert!(summary.number("failed") >= 5.0 && summary.number("power") > 0.2);
    assert_eq!(summary.number("power"), successes(0.6, 1.0) / 40.0);
    assert_eq!(
        calibrated.number("rate"),
        successes(calibrated.number("threshold"), 2.0) / 20.0
    );
    let averages = &folder.rows("run/design-prior.csv")[0];
    assert!((averages.number("assurance") - summary.number("power")).abs() < 1e-12);
    assert_eq!(averages.text("average_type_one_error"), "");
}
