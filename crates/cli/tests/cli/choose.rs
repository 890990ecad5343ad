//! The choice of a prior by `npleap calibrate`.

use crate::support::{Folder, Row, assert_has, find, parse, text};

/// Negative drift flatters the treatment.
const STUDY: &str = "
replicates = 100
methods = ['regression', 'test-then-pool']
decision = { estimand = 'mean-difference', threshold = 0.9 }
[scenario]
outcome = 'continuous'
current = { patients = 40, block = [1, 1, 1, 0] }
historical = { patients = 200, set = 'redrawn' }
baseline = { mean = 0, sd = 1 }
grid = [
  { name = 'effect', key = 'effects.treatment.difference', values = [0, 0.45] },
  { key = 'historical.drift', values = [-9, -0.6, 0] },
]
";

const VARY: &str = "calibrate run --vary test-then-pool.alpha=0.001,0.1,0.9 --drift -0.6,0";

fn ran(study: &str) -> Folder {
    let folder = Folder::new();
    folder.write("study.toml", study);
    folder.ok("run study.toml --out run");
    folder
}

/// The share of a method's trials with odd or even numbers that succeed.
fn rate(rows: &[Row], scenario: &str, method: &str, parity: f64, threshold: f64) -> f64 {
    let (mut successes, mut trials) = (0.0, 0.0);
    for row in rows {
        if (row.text("scenario"), row.text("method")) == (scenario, method)
            && row.number("replicate") % 2.0 == parity
        {
            successes += f64::from(row.number("prob_benefit") > threshold);
            trials += 1.0;
        }
    }
    successes / trials
}

#[test]
fn odd_replicates_choose_and_even_ones_measure_and_the_run_is_left_alone() {
    let folder = ran(STUDY);
    let own = || folder.sh("cat run/summary.csv run/manifest.json run/estimates/* | cksum");
    let before = own();
    // What the run has is not computed again.
    let (_, messages) = folder.both("calibrate run --vary test-then-pool.alpha=0.1 --drift -0.6,0");
    assert_has(&messages, &["Nothing is missing"]);
    let (printed, messages) = folder.both(VARY);
    // Of six scenarios, two null ones and one with an effect are needed.
    assert_has(&messages, &["Computing 300 replicates"]);
    assert_eq!(own(), before);

    let (rows, frontier) = (
        folder.estimates("run/candidates"),
        folder.rows("run/frontier.csv"),
    );
    let chosen = find(&frontier, &[("chosen", "1")]);
    let rule = format!("exceeds {}. The method, of", chosen.text("threshold"));
    assert_has(
        &folder.read("run/protocol.html"),
        &["The planned analysis", &rule, "Candidates under a cap"],
    );
    let (mut most, mut best) = (0.0, "");
    for point in frontier
        .iter()
        .filter(|it| it.text("point") == "calibrated")
    {
        let (method, threshold) = (point.text("method"), point.number("threshold"));
        let error = |parity, threshold| {
            let nulls = ["effect=0,drift=-0.6", "effect=0,drift=0"];
            let [a, b] = nulls.map(|it| rate(&rows, it, method, parity, threshold));
            a.max(b)
        };
        let power = |parity| rate(&rows, "effect=0.45,drift=0", method, parity, threshold);
        assert!(error(1.0, threshold) <= 0.1 && error(1.0, threshold - 1e-4) > 0.1);
        assert_eq!(point.number("type_one_error"), error(0.0, threshold));
        assert_eq!(point.number("power"), power(0.0));
        if method != "regression" && power(1.0) > most {
            (most, best) = (power(1.0), method);
        }
    }
    assert_eq!(chosen.text("method"), best);
    let power = chosen.number("power");
    assert!(chosen.number("power_mcse") > 1.05 * (power * (1.0 - power) / 50.0).sqrt());
    let sentence = format!(
        "the choice is {best} with a threshold of {}.",
        chosen.text("threshold")
    );
    assert_has(&printed, &[&sentence, "Borrowing gains nothing"]);
    let config = folder.read("run/chosen.toml");
    let alpha = format!("\nalpha = {}\n", best.split_once('=').unwrap().1);
    let threshold = format!("\nthreshold = {}\n", chosen.text("threshold"));
    assert_has(
        &config,
        &[
            &alpha,
            &threshold,
            "\n[analysis]\noutcome = \"continuous\"\nestimand",
        ],
    );

    folder.sh("rm run/report.html run/chosen.toml; npleap report run");
    assert_has(&folder.read("run/report.html"), &[&sentence]);
    assert_eq!(folder.read("run/chosen.toml"), config);

    // A stop, shards and the order of the flags' parts change nothing.
    let whole = folder.read("run/frontier.csv");
    folder.sh("rm -r run/candidates run/frontier.csv");
    assert_has(
        &folder.both("report run").1,
        &["lack fits", "--vary", "is removed"],
    );
    let stopped = folder.output(&format!("{VARY} --max-time 0.000001s"));
    assert_eq!(stopped.status.code(), Some(3), "{}", text(&stopped.stderr));
    folder.ok(&format!("{VARY} --shard 2/2"));
    assert!(!folder.path("run/frontier.csv").exists());
    folder.ok(
        "calibrate run --vary test-then-pool.alpha=0.001 --vary test-then-pool.alpha=0.1,0.9 \
         --drift -0.6 --drift 0 --max-type-one-error 0.1 --shard 1/2 --threads 1",
    );
    assert_eq!(folder.read("run/frontier.csv"), whole);
}

#[test]
fn it_says_what_is_clear_and_what_is_not_and_keeps_a_users_edits() {
    let folder = ran(&STUDY
        .replace("'test-then-pool'", "'pooled'")
        .replace("= 100", "= 400"));
    // With no drift to guard against, pooling is free.
    let printed = folder.ok("calibrate run --drift 0,0");
    assert_has(
        &printed,
        &[
            "choice is pooled",
            "more power than regression",
            "clearly more",
        ],
    );
    assert_has(
        &folder.ok("calibrate run --drift -0.5,0.5"),
        &["with a drift of 0, the choice", "The grid lacks an end"],
    );
    folder.sh("echo '# mine' >> run/chosen.toml; cp run/chosen.toml run/chosen-copy.toml");
    assert_has(
        &folder.both("report run").1,
        &["has been edited, and is left"],
    );
    let (printed, messages) = folder.both("calibrate run");
    assert_has(
        &printed,
        &[
            "choice is regression",
            "No threshold meets the cap for pooled",
        ],
    );
    assert_has(&messages, &["chosen.toml.1.bak"]);
    assert_eq!(
        folder.read("run/chosen.toml.1.bak"),
        folder.read("run/chosen-copy.toml")
    );

    let printed = folder
        .ok("calibrate run --vary test-then-pool.alpha=0.0001,0.0002 --drift 0,0 --replicates 40");
    assert_has(
        &printed,
        &["cannot tell the choice apart", "end of the range of alpha"],
    );
    let printed = folder.ok("calibrate run --vary test-then-pool.alpha=1e-300 --replicates 40");
    assert_has(&printed, &["nothing is chosen"]);
    assert!(!folder.path("run/chosen.toml").exists());

    for (flags, words) in [
        ("--vary test-then-pool.alpha=0.1,2", "`alpha` is 2"),
        ("--vary test-then-pool.alfa=0.1", "`alpha`"),
        ("--vary test-then-pol.alpha=0.1", "`test-then-pool`"),
        ("--vary 0.1,0.2", "LABEL.KEY=VALUES"),
        ("--vary test-then-pool.alpha=0:1:1e-9", "more than 40"),
        ("--vary test-then-pool.alpha=1:0:0.1", "LOW:HIGH:STEP"),
        ("--vary rmix.weight=0.5", "not for a continuous outcome"),
        ("--vary test-then-pool.alpha=0.1 --replicates 5", "to 20"),
        ("--scenario effect=0", "only null"),
        ("--scenario effect=0.4", "effect=0.45"),
        ("--drift 1", "least and the greatest"),
    ] {
        folder.fails(&format!("calibrate run {flags}"), &[words]);
    }
}

#[test]
fn each_design_gets_a_config_and_early_stops_are_widened_or_warned_of() {
    let folder = ran("
        replicates = 20
        methods = ['rmix']
        estimands = { names = ['hazard-ratio'], horizon = 24 }
        decision = { estimand = 'hazard-ratio', margin = 1.3, threshold = 0.9 }
        precision = { ess = 200, stop_early = true }
        matching = { covariates = ['age'], caliper = 0.5 }
        design_prior = { ratio = [1, 1, 3] }
        [scenario]
        time_unit = 'months'
        current = { patients = 60, covariates = 'scenarios/covariates-current.csv' }
        historical = { patients = 100, candidates = 5 }
        baseline = { model = 'exponential', median = 12 }
        cutoff.follow_up = 24
        grid = [
          { key = 'current.patients', values = [40, 60] },
          { name = 'ratio', key = 'effects.treatment.hazard_ratio', values = [1.3, 1, 0.7] },
        ]");
    let (printed, messages) = folder.both("calibrate run");
    assert_has(
        &printed,
        &[
            "averaged over the design prior",
            "no method without borrowing",
        ],
    );
    assert_has(
        &messages,
        &["Fits stopped early", "precision.stop_early = ["],
    );

    let (printed, messages) =
        folder.both("calibrate run --vary power-prior.a0=0:1:0.5 --scenario ratio=1");
    assert_has(
        &printed,
        &["power-prior a0=0.5", "pwe", "is in patients=60,ratio=1."],
    );
    assert!(!messages.contains("Fits stopped early"), "{messages}");
    assert_has(
        &folder.read("run/chosen-patients-40.toml"),
        &[
            "methods = [\"power-prior\"]",
            "time_unit = \"months\"\nestimand = \"hazard-ratio\"\ntime = 24.0\ndirection = \"less\"\nmargin = 1.3\n",
            "matching = { caliper = 0.5, covariates = [\"age\"], ratio = 1 }",
        ],
    );
    let analysed = folder.ok(
        "analyze --config run/chosen-patients-40.toml --current examples/current.csv \
         --historical examples/historical.csv --time-unit months --format csv",
    );
    let rows = parse(&analysed);
    let row = find(&rows, &[("estimand", "hazard-ratio")]);
    assert_eq!(
        (row.text("method"), row.text("time")),
        ("power-prior", "24")
    );
    assert!(row.number("probability") > row.number("prob_benefit"));
    // Another config's choice must not pass for this one's.
    folder.edit("study.toml", "margin = 1.3", "margin = 1.25");
    folder.ok("run study.toml --out run --no-report");
    for name in ["chosen-patients-60.toml", "frontier.csv"] {
        assert!(!folder.path("run").join(name).exists());
        folder.sh(&format!("ls run/set-aside/report-*/{name}"));
    }
}
