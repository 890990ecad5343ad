//! A study's conclusion says what is shown, and nothing that is not.

use crate::support::{Folder, assert_has, find};

/// Pooling gains power without drift, and with it inflates the type I error or loses power.
const STUDY: &str = r#"
methods = ["regression", "pooled"]
replicates = 200
decision.estimand = "mean-difference"
decision.direction = "greater"

[scenario]
outcome = "continuous"
current = { patients = 60, block = [1, 1, 0] }
baseline = { mean = 50, sd = 10 }
historical = { set = "redrawn", patients = 100, exchangeable_share = 0 }
grid = [
  { name = "effect", key = "effects.treatment.difference", values = [0, 6] },
  { key = "historical.drift", values = [-5, 0, 5] },
]
"#;

/// The conclusion that a run of the study with these edits prints.
fn conclusion(folder: &Folder, edits: &[(&str, &str)], flags: &str) -> String {
    folder.write("study.toml", STUDY);
    for (from, to) in edits {
        folder.edit("study.toml", from, to);
    }
    folder.sh("rm -rf run");
    folder.ok(&format!("run study.toml --out run --no-report {flags}"));
    let printed = folder.ok("report run");
    let (_, conclusion) = printed.split_once("Conclusion\n").unwrap();
    assert!(!conclusion.contains("NaN"), "{conclusion}");
    conclusion.into()
}

#[test]
fn it_gives_the_gain_the_risk_and_its_place_in_the_terminal_the_report_and_the_protocol() {
    let folder = Folder::new();
    let text = conclusion(&folder, &[], "");
    let summary = folder.rows("run/summary.csv");
    let percent = |scenario, method, column| {
        let row = find(&summary, &[("scenario", scenario), ("method", method)]);
        format!("{:.1}%", 100.0 * row.number(column))
    };
    let [with, without] =
        ["pooled", "regression"].map(|it| percent("effect=6,drift=0", it, "power"));
    let error = percent("effect=0,drift=-5", "pooled", "type_one_error");
    let parts = [
        &format!("pooled raises power to {with} from regression's {without}, and borrows"),
        &format!("exceeds the nominal 2.5% for pooled ({error}), where"),
        "a mean of 45.0 against the current controls' 50.0 (difference -5.0; effect=0,drift=-5)",
        "Borrowing costs power for pooled",
        "Too few to tell: with 200 replicates",
    ];
    assert_has(&text, &parts);
    let report = folder.read("run/report.html");
    let (top, _) = report.split_once("<nav>").unwrap();
    assert_has(top, &["pooled raises power"]);
    let protocol = folder.read("run/protocol.html");
    let methods = [
        "60 patients in permuted blocks",
        "with the seed 1",
        "exceeds 0.975",
    ];
    assert_has(&protocol, &methods);
    assert_has(
        &protocol,
        &["pooled raises power", "<td>effect=6,drift=5</td>"],
    );
}

#[test]
fn many_sound_methods_in_many_scenarios_raise_no_alarm_and_take_few_sentences() {
    let folder = Folder::new();
    let labels: Vec<String> = (0..20).map(|index| format!("m{index}")).collect();
    let mut methods = format!("{labels:?}");
    for label in &labels {
        methods += &format!("\nmethod.{label}.model = 'regression'");
    }
    let sizes: Vec<u32> = (1..=30).map(|step| 6 * step).collect();
    let axis = format!("'current.patients', values = {sizes:?}");
    let edits = [
        (r#"["regression", "pooled"]"#, &*methods),
        (r#""historical.drift", values = [-5, 0, 5]"#, &*axis),
    ];
    let text = conclusion(&folder, &edits, "--replicates 20");
    let parts = [
        "any change is within Monte Carlo error for m1, m2, m3 and 16 more",
        "first and last of 30 designs",
        "No type I error is shown to exceed",
        "No coverage of the mean-difference is shown",
    ];
    assert_has(&text, &parts);
    assert!(text.len() < 1500, "{text}");
}

#[test]
fn it_says_what_a_study_cannot_tell() {
    let folder = Folder::new();
    let alone = (r#"["regression", "pooled"]"#, "['regression']");
    let text = conclusion(&folder, &[alone, ("[0, 6]", "[6]")], "--replicates 30");
    assert_has(&text, &["regression has a power of", "No scenario is null"]);
    let text = conclusion(&folder, &[("[0, 6]", "[0]")], "--replicates 60");
    assert_has(&text, &["pooled cuts the MSE", "Every scenario is null"]);
    let text = conclusion(&folder, &[], "--replicates 12 --shard 1/2");
    assert_has(
        &text,
        &["as few as 6 replicates of 12", "Nothing is concluded"],
    );
    assert!(!text.contains("Gain"));
}
