//! Historical controls from a file of their own or from the trial's, in an analysis and in a study.

use crate::support::{Folder, Row, assert_has};

const ANALYSE: &str =
    "analyze --time-unit months --times 12 --methods km,cox --format csv --current";

/// The example's historical controls with other names and codes, and one more whose age is coded as missing.
fn write_registry(folder: &Folder) {
    let mut text = String::from("who,months,vital,rx,AGE_DX,male,era\nX,5,Dead,obs,-99,1,new\n");
    for row in folder.rows("examples/historical.csv") {
        let [id, time, age, male] = ["id", "time", "age", "male"].map(|column| row.text(column));
        let vital = if row.text("event") == "1" {
            "Dead"
        } else {
            "Alive"
        };
        text += &format!("{id},{time},{vital},obs,{age},{male},new\n");
    }
    folder.write("registry.csv", text);
}

#[test]
fn the_historical_file_may_have_its_own_names_and_codes() {
    let folder = Folder::new();
    write_registry(&folder);
    let analyse = "analyze --time-unit months --times 12 --methods napp --format csv \
         --match-on age,male --factor male --current examples/current.csv --historical";
    let (estimates, messages) = folder.both(&format!(
        "{analyse} registry.csv --historical-time months --historical-time-unit months \
         --historical-event vital --historical-event-value Dead --historical-arm rx \
         --historical-control obs --historical-id who --historical-column age=AGE_DX \
         --historical-where era=new --missing -99 --drop-missing"
    ));
    assert_eq!(
        estimates,
        folder.ok(&format!("{analyse} examples/historical.csv"))
    );
    assert_has(
        &messages,
        &["344 read", "1 with no value in `AGE_DX`", "343 used"],
    );
}

#[test]
fn a_study_reads_real_patients_with_the_same_settings() {
    let folder = Folder::new();
    write_registry(&folder);
    let study = r#"
        methods = ["km"]
        estimands.times = [12]
        matching.covariates = ["age"]

        [scenario]
        time_unit = "months"
        current = { patients = 40, covariates = "examples/current.csv" }
        baseline = { model = "exponential", median = 12 }
        cutoff.follow_up = 24

        [scenario.historical]
        file = "registry.csv"
        time = "months"
        event = "vital"
        event_value = "Dead"
        id = "who"
        column = ["age=AGE_DX"]
        missing = [-99]
        drop_missing = true
    "#;
    folder.write("real.toml", study);
    let messages = folder.both("generate real.toml --out data").1;
    assert_has(&messages, &["344 read", "343 used"]);
    assert_eq!(folder.rows("data/historical.csv").len(), 343);
}

#[test]
fn one_file_for_both_studies_is_refused_unless_it_is_meant() {
    let folder = Folder::new();
    let twice = format!("{ANALYSE} examples/current.csv --historical examples/current.csv");
    folder.fails(&twice, &["also in the current trial", "--external"]);
    let messages = folder.both(&format!("{twice} --allow-duplicates")).1;
    assert_has(&messages, &["counted in both studies"]);
}

#[test]
fn a_shared_sheet_applies_only_where_the_workbook_has_it() {
    let folder = Folder::new();
    let case = "\"$ROOT\"/testdata/faults/xlsx-sheet-choice";
    let current = format!("{ANALYSE} {case}/two-sheets.xlsx --sheet current");
    // The other workbook's only sheet has the same patients.
    let other = format!("{current} --historical {case}/other.xlsx --allow-duplicates");
    assert_has(&folder.both(&other).1, &["12 historical controls"]);
    let both = format!("{ANALYSE} {case}/both.xlsx --historical {case}/both.xlsx");
    folder.fails(&both, &["sheet"]);
}

#[test]
fn one_file_or_two_with_factors_zero_times_and_treated_historical_patients() {
    let folder = Folder::new();
    let lines = |file: &str, source: &str| {
        let line = |row: &Row| {
            format!(
                "{},{},{},{},{source}\n",
                row.text("time"),
                row.text("event"),
                row.text("arm"),
                ["I", "II", "III"][row.number("age") as usize % 3]
            )
        };
        folder.rows(file).iter().map(line).collect::<String>()
    };
    let (header, current) = (
        "time,event,arm,stage,source\n",
        lines("examples/current.csv", "trial"),
    );
    let historical =
        lines("examples/historical.csv", "registry") + "0,1,0,I,registry\n5,1,1,II,registry\n";
    folder.write("current.csv", [header, &current].concat());
    folder.write("historical.csv", [header, &historical].concat());
    folder.write("both.csv", [header, &historical, &current].concat());
    let analyse = |files| {
        folder.both(&format!(
            "analyze --time-unit months --times 12 --methods napp --match-on stage --current {files}"
        ))
    };
    let (two, messages) = analyse("current.csv --historical historical.csv");
    assert_has(
        &messages,
        &[
            "line 345: 1 zero time",
            "half a day",
            "left out 1 treated",
            "344 historical controls",
            "events)",
        ],
    );
    assert_has(&two, &["stage=III"]);
    assert_eq!(
        analyse("both.csv --external source --external-value registry").0,
        two
    );
    folder.fails(
        &format!("{ANALYSE} both.csv --external source"),
        &["--external-value"],
    );
}

#[test]
fn historical_patients_may_be_marked_or_labelled_in_their_own_way() {
    let folder = Folder::new();
    for (historical, flags) in [
        ("External,", "--external arm --external-value External"),
        ("A,Y", "--external ext"),
        ("SOC,Y", "--external ext --historical-control SOC"),
    ] {
        folder.write(
            "data.csv",
            format!("time,event,arm,ext\n1,1,A,\n2,1,B,\n3,0,B,\n4,1,{historical}\n"),
        );
        let messages = folder
            .both(&format!("{ANALYSE} data.csv --control A {flags}"))
            .1;
        assert_has(
            &messages,
            &["1 controls (1 events), 2 treated (1 events), 1 historical controls"],
        );
    }
    folder.write("data.csv", "time,event,arm,PARAMCD\n1,1,0,OS\n2,0,1,OS\n");
    folder.write("other.csv", "time,event,PARAMCD\n1,1,PFS\n");
    folder.fails(
        &format!("{ANALYSE} data.csv --historical other.csv"),
        &["`PFS`", "`OS`"],
    );
}

#[test]
fn historical_arms_under_another_name_are_warned_of() {
    let folder = Folder::new();
    folder.sh("sed '1s/arm/given/' examples/current.csv > trial.csv");
    folder.write("old.csv", "time,event,arm\n3.3,1,0\n4.4,1,1\n5.5,0,0\n");
    let (_, messages) = folder.both(
        "analyze --current trial.csv --historical old.csv --arm given --time-unit months --times 6 \
         --methods pooled",
    );
    assert_has(&messages, &["warning: old.csv has no `given`"]);
}
