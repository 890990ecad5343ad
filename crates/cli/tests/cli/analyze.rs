//! The analysis of a real trial.

use crate::support::{Folder, assert_has, find, parse};

const EXAMPLE: &str = "analyze --current examples/current.csv --historical examples/historical.csv --time-unit months";

#[test]
fn days_months_and_years_give_one_result() {
    let folder = Folder::new();
    let analyse = |unit: &str, per_month: f64| {
        for file in ["current", "historical"] {
            let line = |row: &crate::support::Row| {
                format!(
                    "{},{},{}\n",
                    row.number("time") * per_month,
                    row.text("event"),
                    row.text("arm")
                )
            };
            folder.write(
                &format!("{file}.csv"),
                "time,event,arm\n".to_owned()
                    + &folder
                        .rows(&format!("examples/{file}.csv"))
                        .iter()
                        .map(line)
                        .collect::<String>(),
            );
        }
        let methods = "--methods km,cox,vague,napp,rmix,leap,bnp,np-leap --ess 1000 --format csv";
        let rows = parse(&folder.ok(&format!("analyze --current current.csv --historical historical.csv --time-unit {unit} --times {} {methods}", 12.0 * per_month)));
        let is_time =
            |estimand: &str| estimand.starts_with("rmst") || estimand.starts_with("median");
        rows.iter()
            .map(|row| {
                row.number("estimate")
                    / if is_time(row.text("estimand")) {
                        per_month
                    } else {
                        1.0
                    }
            })
            .collect::<Vec<_>>()
    };
    let months = analyse("months", 1.0);
    for other in [analyse("days", 365.25 / 12.0), analyse("years", 1.0 / 12.0)] {
        assert_eq!(other.len(), months.len());
        months
            .iter()
            .zip(other)
            .for_each(|(a, b)| assert!((a - b).abs() < 1e-5, "{a} and {b}"));
    }
}

#[test]
fn threads_and_output_options_change_no_figure() {
    let folder = Folder::new();
    let printed = |flags| {
        folder.ok(&format!(
            "{EXAMPLE} --times 12 --ess 300 --match-on age --tipping-point --format csv {flags}"
        ))
    };
    assert_eq!(printed("--threads 1"), printed("--threads 4 --out out"));
    assert_eq!(printed("--threads 1"), folder.read("out/estimates.csv"));
    assert_ne!(printed("--threads 1"), printed("--seed 2"));
}

#[test]
fn the_tipping_point_is_where_the_interval_leaves_out_zero() {
    let folder = Folder::new();
    folder.sh("cp \"$ROOT\"/testdata/conflict/* examples");
    let table = folder.ok(&format!(
        "{EXAMPLE} --times 12 --methods np-leap --estimands survival-difference --tipping-point --out out"
    ));
    let rows = folder.rows("out/estimates.csv");
    let first = rows
        .iter()
        .find(|row| !row.text("gamma").is_empty() && row.number("upper") < 0.0)
        .unwrap()
        .text("gamma");
    assert_has(
        &table,
        &["inconclusive from 0 to", &format!("harm from {first} to 1")],
    );
    let fixed = parse(&folder.ok(&format!(
        "{EXAMPLE} --times 12 --methods np-leap --estimands survival-difference --gamma 0.5 --format csv"
    )));
    assert_eq!(
        fixed[0].text("estimate"),
        find(&rows, &[("gamma", "0.5")]).text("estimate")
    );
    folder.fails(
        &format!("{EXAMPLE} --times 12 --methods km --tipping-point"),
        &["np-leap"],
    );
}

#[test]
fn each_matched_patient_has_a_probability_under_the_files_own_id() {
    let folder = Folder::new();
    let json = folder.ok(&format!("{EXAMPLE} --times 12 --methods np-leap-scaled --match-on age,male,bmi --match-ratio 2 --ess 2000 --format json"));
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    let patients = json["exchangeability"].as_array().unwrap();
    assert_eq!((patients.len(), &patients[6]["id"]), (343, &"H-007".into()));
    let probabilities: Vec<f64> = patients
        .iter()
        .filter_map(|patient| patient["exchangeable_np-leap-scaled"].as_f64())
        .collect();
    let gamma = json["estimates"]
        .as_array()
        .unwrap()
        .iter()
        .find(|row| row["estimand"] == "gamma")
        .unwrap();
    // Given the classes, the mean of γ is within 1/210 of their share.
    let tolerance = 4.0 * gamma["mcse"].as_f64().unwrap() + 1.0 / 210.0;
    assert_eq!(probabilities.len(), 208);
    assert!(
        (probabilities.iter().sum::<f64>() / 208.0 - gamma["estimate"].as_f64().unwrap()).abs()
            < tolerance
    );
    assert!(json["borrowing"][0]["controls_gained"].as_f64() > Some(0.0));
}

#[test]
fn warnings_come_in_plain_words_and_only_when_due() {
    let folder = Folder::new();
    assert!(
        !folder
            .both(&format!("{EXAMPLE} --times 12 --ess 1000"))
            .1
            .contains("warning")
    );
    let line = |row: &crate::support::Row| {
        format!(
            "{},{},{},{}\n",
            row.number("time").min(4.0),
            u8::from(row.number("time") < 4.0),
            row.text("arm"),
            row.number("age") + 15.0
        )
    };
    folder.write(
        "examples/current.csv",
        "time,event,arm,age\n".to_owned()
            + &folder
                .rows("examples/current.csv")
                .iter()
                .map(line)
                .collect::<String>(),
    );
    let messages = folder
        .both(&format!(
            "{EXAMPLE} --times 12 --match-on age --max-sweeps 2500"
        ))
        .1;
    assert_has(
        &messages,
        &[
            "past follow-up",
            "median is not reached",
            "mixes poorly",
            "Balance stays poor",
        ],
    );
}

#[test]
fn heavily_tied_times_are_warned_of_where_a_process_is_fitted_to_them() {
    let folder = Folder::new();
    let round_up = |file: &str, months: f64| {
        let mut text = "time,event,arm\n".to_owned();
        for row in folder.rows(&format!("examples/{file}.csv")) {
            let time = (row.number("time") / months).ceil() * months;
            text += &format!("{time},{},{}\n", row.text("event"), row.text("arm"));
        }
        folder.write(&format!("{file}.csv"), text);
    };
    for (current, historical, method, expected) in [
        (6.0, 1.0, "bnp", Some("current events")),
        (1.0, 6.0, "np-leap", Some("historical events")),
        (1.0, 6.0, "bnp", None),
        (6.0, 6.0, "pooled", None),
        (1.0, 1.0, "np-leap", None),
    ] {
        round_up("current", current);
        round_up("historical", historical);
        let (_, messages) = folder.both(&format!(
            "analyze --current current.csv --historical historical.csv --time-unit months --times 12 \
             --methods {method} --ess 100 --max-sweeps 4000 --allow-duplicates --format csv"
        ));
        match expected {
            Some(whose) => assert_has(&messages, &[&format!("{whose} have the same time")]),
            None => assert!(!messages.contains("the same time"), "{messages}"),
        }
    }
}

#[test]
fn large_studies_are_matched_and_fitted_and_larger_ones_refused() {
    let folder = Folder::new();
    folder.edit(
        "small.toml",
        "patients = 45",
        "patients = 10000\nsmoothing = 0.3",
    );
    folder.edit(
        "small.toml",
        "patients = 80, candidates = 50",
        "patients = 100000, set = 'redrawn'",
    );
    folder.ok("generate small.toml --scenario drift=0 --out examples");
    let messages = folder
        .both(&format!(
            "{EXAMPLE} --times 12 --match-on age,male --methods cox,np-leap --ess 50 --chains 2"
        ))
        .1;
    assert_has(&messages, &["Matched 10000 of 100000"]);
    folder.write(
        "examples/current.csv",
        "time,event,arm\n".to_owned() + &"1,1,0\n2,0,1\n".repeat(50_001),
    );
    folder.fails(&format!("{EXAMPLE} --times 12"), &["limit is 100000"]);
}

#[test]
#[ignore = "needs R's posterior"]
fn diagnostics_agree_with_r() {
    let folder = Folder::new();
    folder.ok(&format!(
        "{EXAMPLE} --times 12 --methods np-leap-scaled --ess 2000 --out out"
    ));
    folder.write(
        "draws.csv",
        npleap_tables::read_parquet(&folder.bytes("out/draws.parquet"))
            .unwrap()
            .to_csv(),
    );
    let rows = folder.rows("out/estimates.csv");
    for (column, estimand) in [
        ("survival.difference.12", "survival-difference"),
        ("median.control", "median-control"),
        ("clusters", "clusters"),
    ] {
        let script = format!(
            "library(posterior); x <- matrix(read.csv('draws.csv')[['{column}']], ncol = 4); cat(rhat(x), ess_bulk(x), ess_tail(x), ess_mean(x))"
        );
        let printed = folder.sh(&format!("Rscript -e \"{script}\""));
        assert_eq!(printed.split(' ').count(), 4);
        for (name, theirs) in ["rhat", "ess_bulk", "ess_tail", "ess"]
            .into_iter()
            .zip(printed.split(' '))
        {
            let ours = find(&rows, &[("estimand", estimand)]).number(name);
            assert!(
                (ours / theirs.parse::<f64>().unwrap() - 1.0).abs() < 1e-4,
                "{estimand} {name}: {ours} for {theirs}"
            );
        }
    }
}

#[test]
fn intervals_stay_where_their_estimand_lives() {
    let rows = parse(&Folder::new().ok(
        "analyze --current \"$ROOT/testdata/faults/interval-outside-0-1/trial.csv\" --time-unit months \
         --times 1,9.5 --level 0.9999 --methods km,cox,vague,bnp --ess 200 --format csv",
    ));
    let mut cut_off = 0;
    for row in rows.iter().filter(|row| !row.text("lower").is_empty()) {
        let (least, greatest) = match row.text("estimand") {
            "survival-control" | "survival-treated" => (0.0, 1.0),
            "survival-difference" => (-1.0, 1.0),
            "rmst-control" | "rmst-treated" => (0.0, 9.5),
            "rmst-difference" => (-9.5, 9.5),
            "median-control" | "median-treated" | "hazard-ratio" => (0.0, f64::INFINITY),
            _ => continue,
        };
        assert!(least <= row.number("lower") && row.number("upper") <= greatest);
        cut_off += usize::from(row.number("lower") == least || row.number("upper") == greatest);
    }
    assert!(cut_off > 5);
}

#[test]
fn no_row_is_ok_when_its_own_diagnostics_fail() {
    let folder = Folder::new();
    let mut flagged = Vec::new();
    for cap in ["", "--max-sweeps 4000"] {
        let methods = "--methods napp,leap,bnp,np-leap,np-leap-scaled";
        for row in parse(&folder.ok(&format!(
            "{EXAMPLE} --times 12 {methods} --ess 2000 {cap} --format csv"
        ))) {
            let number = |column: &str| row.text(column).parse::<f64>().ok();
            let fails = number("rhat") > Some(1.01)
                || ["ess", "ess_bulk", "ess_tail"]
                    .into_iter()
                    .filter_map(number)
                    .any(|ess| ess < 400.0);
            if fails {
                assert_eq!(row.text("status"), "imprecise");
                flagged.push(row.text("estimand").to_owned());
            }
        }
    }
    assert!(flagged.contains(&"clusters".into()) && flagged.contains(&"gamma".into()));
}
