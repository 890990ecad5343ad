//! Runs that earlier releases stored open whole, report, resume and grow.

use crate::support::{Folder, assert_has, parse};

const FORMAT_3: [&str; 3] = ["format-3/continuous", "format-3/count", "format-3/repeated"];

fn with_fixture(name: &str) -> Folder {
    let folder = Folder::new();
    folder.sh(&format!("cp -r \"$ROOT/testdata/{name}\" old"));
    folder
}

#[test]
fn every_format_opens_whole_and_reporting_leaves_it_in_its_format() {
    for name in ["format-1", "format-2", "format-4"]
        .into_iter()
        .chain(FORMAT_3)
    {
        let folder = with_fixture(name);
        let manifest = folder.read("old/run/manifest.json");
        assert_eq!(folder.status("old/run")["complete"], true);
        assert!(!folder.both("report old/run").1.contains("warning"));
        assert_eq!(
            folder.read("old/run/summary.csv"),
            folder.read("old/summary.csv")
        );
        assert_eq!(folder.read("old/run/manifest.json"), manifest);
    }
}

/// If this fails, results have changed under the same keys: raise the version of the method, of the
/// matching or of the generator, and `SAMPLER_VERSION`.
#[test]
fn fits_that_are_kept_are_those_that_this_release_makes() {
    let earlier = [
        ("format-1", "study"),
        ("format-1-unfinished", "study"),
        ("format-2", "study"),
        ("format-2", "earlier-study"),
        ("format-4", "study"),
    ];
    for (name, config) in earlier
        .into_iter()
        .chain(FORMAT_3.map(|name| (name, "study")))
    {
        let (folder, config) = (with_fixture(name), format!("old/{config}.toml"));
        let (_, messages) = folder.both(&format!("run {config} --out old/run --allow-commands"));
        assert!(!messages.contains("Keeps 0"), "{name}: {messages}");
        folder.assert_as_straight_run("old/run", &config);
    }
}

#[test]
fn an_unfinished_run_of_format_1_reports_resumes_and_grows() {
    let folder = with_fixture("format-1-unfinished");
    assert_eq!(folder.status("old/run")["array"], "2");
    assert_has(&folder.ok("report old/run"), &["partial: 4 of 8"]);
    assert_has(
        &folder.both("resume old/run").1,
        &[
            "the sampler version: stored 1",
            "Keeps 4 stored fits and computes 20. Sets 8 aside",
        ],
    );
    // Of `km`, only the ends of intervals differ from those of format 1, which could pass 1.
    let finished = parse(&folder.read("old/finished-summary.csv"));
    let rows = finished.iter().zip(folder.rows("old/run/summary.csv"));
    let of_km = Vec::from_iter(rows.filter(|(then, _)| then.text("method") == "km"));
    assert!(!of_km.is_empty());
    for (then, now) in of_km {
        for column in ["method", "bias", "mse", "coverage", "model_se"] {
            assert_eq!(then.text(column), now.text(column));
        }
    }
    folder.edit("old/study.toml", "[0, 0.5]", "[0, 0.25, 0.5]");
    assert_has(
        &folder.both("run old/study.toml --out old/run").1,
        &["Keeps 32 stored fits and computes 4."],
    );
    folder.assert_as_straight_run("old/run", "old/study.toml");
}

#[test]
fn fits_of_format_1_whose_matching_had_ties_are_set_aside_with_the_reason() {
    let folder = with_fixture("format-1");
    let parts = [
        "ties to the first row",
        "Keeps 6 stored fits and computes 12. Sets 12 aside",
    ];
    assert_has(&folder.both("resume old/run").1, &parts);
    assert_eq!(
        folder.sh("ls old/run/set-aside/*.parquet").lines().count(),
        3
    );
}

#[test]
fn merging_says_when_sampler_versions_differ() {
    let folder = with_fixture("format-2");
    folder.ok("run old/study.toml --out fresh");
    assert_has(
        &folder.both("merge fresh old/run --out joined").1,
        &["old/run has sampler version 2", "are not mixed"],
    );
    assert_eq!(
        folder.read("joined/summary.csv"),
        folder.read("fresh/summary.csv")
    );
}

#[test]
fn folders_of_format_1_merge_whole() {
    let folder = with_fixture("format-1");
    folder.sh("cp -r old/run other; rm other/estimates/*1.parquet old/run/estimates/*[23].parquet");
    folder.ok("merge old/run other --out joined");
    assert_eq!(
        folder.read("joined/summary.csv"),
        folder.read("old/summary.csv")
    );
    assert_has(&folder.both("resume joined").1, &["ties", "computes 12."]);
    folder.assert_as_straight_run("joined", "old/study.toml");
}

#[test]
fn a_chunk_of_format_1_that_comes_after_the_check_for_ties_is_not_trusted() {
    let folder = with_fixture("format-1");
    folder.sh("mkdir late; mv old/run/estimates/*3.parquet late");
    folder.ok("resume old/run --prepare-only");
    folder.sh("mv late/* old/run/estimates");
    assert_has(
        &folder.both("resume old/run").1,
        &["Rejected", "an earlier release wrote it"],
    );
    folder.assert_as_straight_run("old/run", "old/study.toml");
}
