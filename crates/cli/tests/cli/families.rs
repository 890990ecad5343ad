//! Many methods are shown by family, each in one style, and few as the config lists them.

use std::collections::BTreeSet;

use crate::support::{Folder, assert_has, find};

/// In no order of family. `wrong` is sure of an effect that is not there.
const MANY: &str = r#"
methods = ["leap", "rmix", "km", "bold", "cox", "wrong", "shy", "vague", "twin", "napp"]
method.bold = { model = "rmix", weight = 0.9 }
method.shy = { model = "rmix", weight = 0.1 }
method.twin.model = "km"
method.wrong = { model = "vague", treatment = { mean = 2, sd = 0.01 } }
decision.estimand = "rmst-difference"
"#;

const BY_FAMILY: [&str; 10] = [
    "km", "cox", "wrong", "vague", "twin", "rmix", "bold", "shy", "napp", "leap",
];

/// Runs null scenarios with [`MANY`] methods; returns what was printed.
fn run_many(folder: &Folder) -> String {
    folder.edit("small.toml", r#"methods = ["km", "bnp", "np-leap"]"#, MANY);
    folder.edit(
        "small.toml",
        "current.patients = 45",
        "current.patients = 45\neffects.treatment = {}",
    );
    folder.ok("run small.toml --out run --replicates 20")
}

/// The line of each method, in the order of the printed tables.
fn method_lines(printed: &str) -> Vec<(&str, &str)> {
    let mut lines = Vec::new();
    for line in printed.lines().filter(|line| line.starts_with("  ")) {
        let label = line
            .split_whitespace()
            .find(|word| BY_FAMILY.contains(word));
        lines.extend(
            label
                .filter(|_| !line.contains("Method"))
                .map(|label| (label, line)),
        );
    }
    lines
}

#[test]
fn printed_tables_are_by_family_and_each_figure_stays_with_its_method() {
    let folder = Folder::new();
    let (printed, calibrated) = (run_many(&folder), folder.ok("calibrate run --level 0.2"));
    // A section for each scenario; the summary then has the type I errors.
    let (printed, _) = printed.split_once("How much was borrowed").unwrap();
    for (text, sections) in [(printed, 3), (&*calibrated, 2)] {
        let lines = method_lines(text);
        let labels: Vec<&str> = lines.iter().map(|&(label, _)| label).collect();
        assert_eq!(labels, BY_FAMILY.repeat(sections), "{text}");
        for (label, line) in lines {
            let start = match label {
                "km" => "No borrowing",
                "rmix" => "Dynamic",
                "leap" => "Latent",
                _ => label,
            };
            assert!(line.trim_start().starts_with(start), "{line}");
        }
        assert_has(text, &["\ndrift=0.5\n"]);
    }
    let summary = folder.rows("run/summary.csv");
    for (label, line) in &method_lines(printed)[20..] {
        let cells = ["drift=0", "drift=0.5"].map(|scenario| {
            let keys = [
                ("scenario", scenario),
                ("method", *label),
                ("estimand", "rmst-difference"),
            ];
            let row = find(&summary, &keys);
            let (rate, mcse) = (
                row.number("type_one_error"),
                row.number("type_one_error_mcse"),
            );
            format!("{rate:.4} ({mcse:.4})")
        });
        assert!(line.ends_with(&cells.join("  ")), "{line}");
    }
}

/// The values of an attribute, wherever it occurs.
fn attributes<'a>(svg: &'a str, name: &str) -> Vec<&'a str> {
    let opening = format!(" {name}=\"");
    let starts = svg
        .match_indices(&opening)
        .map(|(at, _)| at + opening.len());
    starts
        .map(|start| svg[start..].split('"').next().unwrap())
        .collect()
}

/// The colour of the marker that comes just before a label in a legend.
fn colour_in_legend<'a>(svg: &'a str, label: &str) -> &'a str {
    let (before, _) = svg.split_once(&format!(">{label}</text>")).unwrap();
    attributes(before, "fill").last().unwrap()
}

#[test]
fn a_method_has_one_colour_in_all_figures_and_the_findings_are_brief() {
    let folder = Folder::new();
    run_many(&folder);
    let figure = |name: &str| folder.read(&format!("run/figures/{name}.svg"));
    let (by_time, by_drift) = (
        figure("mse-by-time"),
        figure("type-one-error-by-historical-drift"),
    );
    let colours = BY_FAMILY.map(|label| colour_in_legend(&by_time, label));
    assert_eq!(
        colours,
        BY_FAMILY.map(|label| colour_in_legend(&by_drift, label))
    );
    assert_eq!(BTreeSet::from_iter(&colours[5..9]).len(), 4);
    // Dots have no legend, and only the methods that borrow have one in the last figure.
    for (name, shown) in [("mse", &colours[..]), ("borrowing", &colours[5..])] {
        let svg = figure(name);
        let mut ranges = attributes(&svg, "stroke");
        ranges.retain(|colour| colours.contains(colour));
        assert_eq!(ranges, shown.repeat(2), "{name}");
        assert_has(&svg, &["Dynamic borrowing", "Latent exchangeability"]);
    }

    let html = folder.read("run/report.html");
    let (findings, _) = html.split_once("Type I error and power</h2>").unwrap();
    let rows = folder.rows("run/tables/findings.csv");
    let count = |column: &str| -> usize {
        rows.iter()
            .map(|row| row.text(column).split(", ").count())
            .sum()
    };
    // The caption has each sign once more.
    assert_eq!(
        findings.matches('★').count(),
        count("best_interval_score") + 1
    );
    assert_eq!(findings.matches('▼').count(), count("below_coverage") + 1);
    let keeps = rows[0].text("keeps_coverage").split(", ").count();
    assert_has(
        findings,
        &[&format!(">{keeps} of 10<"), ">wrong (0.0%)", "▼ 0.0"],
    );
}

/// What each row of the report's table of methods begins with: a family's title or a label.
fn listed_methods(html: &str) -> Vec<String> {
    let (_, table) = html.split_once("Each method, with every prior").unwrap();
    let (table, _) = table.split_once("</table>").unwrap();
    let mut found = Vec::new();
    for row in table.split("<tr").skip(2) {
        let (start, _) = row.split_once("</").unwrap();
        let text = start.rsplit('>').next().unwrap();
        found.push(text.split(':').next().unwrap().to_owned());
    }
    found
}

#[test]
fn runs_that_were_stored_without_families_have_them() {
    for name in ["format-1", "format-1-unfinished", "format-2"] {
        let folder = Folder::new();
        folder.sh(&format!("cp -r \"$ROOT/testdata/{name}/run\" old"));
        assert!(!folder.read("old/manifest.json").contains("\"family\""));
        folder.ok("report old");
        let found = listed_methods(&folder.read("old/report.html"));
        assert_eq!(
            found,
            [
                "No borrowing",
                "km",
                "bnp",
                "Latent exchangeability",
                "np-leap"
            ]
        );
    }
}

#[test]
fn sparse_fits_are_counted_and_listed() {
    let folder = Folder::new();
    folder.edit(
        "small.toml",
        r#"["km", "bnp", "np-leap"]"#,
        r#"["km", "power-prior"]"#,
    );
    // So few historical controls leave some interval without an event.
    folder.edit("small.toml", "patients = 80", "patients = 2");
    folder.ok("run small.toml --out run");
    let mut flags = folder.rows("run/tables/flags.csv");
    flags.retain(|row| row.text("status") == "sparse");
    let fits: f64 = flags.iter().map(|row| row.number("fits")).sum();
    assert!(fits > 0.0 && flags.iter().all(|row| row.text("method") == "power-prior"));
    let sentence = format!("In {fits} the data were sparse");
    assert_has(
        &folder.read("run/report.html"),
        &[&sentence, ">sparse</td>"],
    );
}
