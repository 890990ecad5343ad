//! A user's own program as a method. The worker is a shell script, so these need neither R nor Python.

use std::collections::HashSet;

use serde_json::Value;

use crate::support::{Folder, Row, SMALL, assert_has, find, parse, text, wait_until};

/// Its estimate comes from its seed. `FAULT` is to be replaced.
const WORKER: &str = r#"
exec 3<"$NPLEAP_REQUESTS" 4>"$NPLEAP_ANSWERS"
echo $$ >>workers
echo '{"protocol": 1}' >&4
while read -r line <&3; do
  printf '%s\n' "$line" >>"requests-$$"
  id=${line#'{"id":'}; id=${id%%,*}
  seed=${line#*'"seed":'}; seed=${seed%%,*}
  echo '{"id": 1, "error": "only printed"}'
  FAULT
  row='"estimand": "survival-difference", "se": 0.1, "lower": -0.5, "upper": 1, "estimate": 0.'$seed
  echo "{\"id\": $id, \"rows\": [{$row, \"time\": 12}, {$row, \"time\": 6}]}" >&4
done
"#;

const RUN: &str = "run own.toml --allow-commands --out";

fn with_worker(fault: &str) -> Folder {
    let folder = Folder::new();
    let methods = r#"methods = ["km", "mine"]
method.mine = { command = ["sh", "mine.sh", "; touch split"], timeout = 2, options.a0 = 0.5 }
estimands.names = ["survival-difference"]"#;
    folder.write(
        "own.toml",
        SMALL.replace(r#"methods = ["km", "bnp", "np-leap"]"#, methods),
    );
    folder.write("mine.sh", WORKER.replace("FAULT", fault));
    folder
}

fn own_rows(folder: &Folder, dir: &str) -> Vec<Row> {
    parse(&folder.ok(&format!("estimates {dir} --method mine")))
}

fn requests(folder: &Folder) -> Vec<Value> {
    let lines = folder.sh("cat requests-*; rm requests-*");
    lines
        .lines()
        .map(|it| serde_json::from_str(it).unwrap())
        .collect()
}

/// A process that has ended may stay listed until its new parent gets round to it.
fn assert_no_worker_is_left(folder: &Folder) {
    for pid in folder.read("workers").lines() {
        let state = || std::fs::read_to_string(format!("/proc/{pid}/stat"));
        wait_until(|| state().ok().is_none_or(|it| it.contains(") Z ")));
    }
}

#[test]
fn a_program_sees_the_generated_trials_and_its_rows_do_not_depend_on_threads_or_shards() {
    let folder = with_worker("");
    folder.ok(&format!("{RUN} one --threads 1"));
    assert_eq!(folder.read("workers").lines().count(), 1);
    assert!(!folder.path("split").exists());
    assert_has(&folder.read("one/logs/mine-1.log"), &["only printed"]);
    assert_has(&folder.read("one/report.html"), &["The SHA-256 of mine.sh"]);

    let asked = requests(&folder);
    let seeds: HashSet<_> = asked
        .iter()
        .map(|it| it["request"]["seed"].as_u64().unwrap())
        .collect();
    assert_eq!((asked.len(), seeds.len()), (16, 16));
    let request = &asked[0]["request"];
    assert_eq!(request["times"].to_string(), "[6.0,12.0]");
    assert_eq!(
        (&request["level"], &request["options"]["a0"]),
        (&0.95.into(), &0.5.into())
    );
    folder.ok("generate own.toml --scenario drift=0 --replicate 1 --out first");
    let mut historical = folder.rows("first/historical.csv");
    historical.retain(|row| row.text("matched") == "1");
    for (name, rows) in [
        ("current", folder.rows("first/current.csv")),
        ("historical", historical),
    ] {
        for column in ["time", "event", "arm", "age", "male", "bmi"] {
            let seen: Vec<f64> = serde_json::from_value(asked[0][name][column].clone()).unwrap();
            assert_eq!(
                seen,
                Vec::from_iter(rows.iter().map(|row| row.number(column)))
            );
        }
    }

    for shard in [3, 1, 2] {
        folder.ok(&format!("{RUN} split-up --shard {shard}/3 --threads 2"));
    }
    assert_eq!(
        folder.read("one/summary.csv"),
        folder.read("split-up/summary.csv")
    );
    assert!(
        own_rows(&folder, "one")
            .iter()
            .all(|row| row.text("status") == "ok")
    );
    assert_no_worker_is_left(&folder);
}

#[test]
fn nothing_is_run_without_permission() {
    let folder = with_worker("");
    let parts = ["mine: [\"sh\", \"mine.sh\"", "--allow-commands"];
    folder.fails("run own.toml --out run", &parts);
    assert!(!folder.path("run").exists());
    folder.fails("submit own.toml --out run --shards 2", &parts);
    folder.fails(
        "analyze --current examples/current.csv --time-unit months --times 6 --config own.toml",
        &parts,
    );
    assert_has(&folder.both("check own.toml").1, &["was not run"]);
    folder.ok(&format!("{RUN} run --dry-run"));
    folder.ok("run own.toml --out run --prepare-only");
    folder.fails("resume run", &parts);
    for command in ["status", "summarize", "report", "estimates"] {
        folder.ok(&format!("{command} run"));
    }
    assert!(!folder.path("workers").exists());
}

#[test]
fn editing_the_script_recomputes_that_method_alone() {
    let folder = with_worker("");
    folder.ok(&format!("{RUN} run"));
    folder.edit("mine.sh", "\"se\": 0.1", "\"se\": 0.2");
    folder.fails(
        "resume run --allow-commands --replicates 9",
        &["mine.sh has changed", "npleap run"],
    );
    assert_has(
        &folder.both(&format!("{RUN} run")).1,
        &["Keeps 16 stored fits and computes 16."],
    );
    assert!(
        own_rows(&folder, "run")
            .iter()
            .all(|row| row.number("se") == 0.2)
    );

    // The folder that a project lies in is no part of a fit's key, and a file that is listed is.
    folder.sh("mkdir moved; cp -r own.toml mine.sh scenarios moved; echo 1 >moved/helper");
    let moved = "run moved/own.toml --allow-commands --out run";
    assert_has(
        &folder.both(moved).1,
        &["Keeps 32 stored fits and computes 0."],
    );
    folder.edit(
        "moved/own.toml",
        "timeout = 2",
        "timeout = 2, files = ['helper']",
    );
    folder.ok(moved);
    folder.write("moved/helper", "2");
    assert_has(&folder.both(moved).1, &["computes 16."]);
}

#[test]
fn a_fault_costs_one_fit_and_gives_its_reason() {
    let sound = with_worker("");
    sound.ok(&format!("{RUN} run"));
    let expected = own_rows(&sound, "run");
    let seed = |fit: usize| format!("{:0<10}", &expected[2 * fit].text("estimate")[2..]);
    let faults = [
        ("kill -KILL $$", "SIGKILL"),
        ("exit 7", "exit status: 7"),
        (
            r#"echo "{\"id\": $id, \"error\": \"singular\"}" >&4; continue"#,
            "singular",
        ),
        ("sleep 1000 & echo $! >>workers; wait", "time limit of 2 s"),
        ("echo oops >&4", "not JSON: oops"),
        (
            r#"echo "{\"id\": $id, \"rows\": [{\"estimate\": 1}]}" >&4; continue"#,
            "no column `estimand`",
        ),
    ];
    // As a number, the estimate has lost the seed's last zeros.
    let mut cases = String::from("case $(printf %.10s \"${seed}0000000000\") in\n");
    for (place, (fault, _)) in faults.iter().enumerate() {
        cases += &format!("{}) {fault};;\n", seed(2 * place));
    }
    let folder = with_worker(&(cases + "esac"));
    assert_has(
        &folder.both(&format!("{RUN} run")).1,
        &["`mine` failed in 6 fit(s)", "run/logs"],
    );
    let found = own_rows(&folder, "run");
    assert_eq!(found.len(), expected.len());
    for (fit, (found, expected)) in found.chunks(2).zip(expected.chunks(2)).enumerate() {
        match faults.get(fit / 2).filter(|_| fit % 2 == 0) {
            Some((_, reason)) => assert_has(found[1].text("reason"), &[reason]),
            None => assert!(found == expected, "fit {fit}"),
        }
    }
    assert_no_worker_is_left(&folder);
}

#[test]
fn a_script_that_always_fails_stops_the_run_and_leaves_no_failed_row() {
    let folder = with_worker(
        "test -e library || { echo 'there is no package called flexsurv' >&2; exit 1; }",
    );
    let run = format!("{RUN} run --replicates 100000");
    folder.fails(
        &run,
        &[
            "`mine` failed in all of its first",
            "no package called flexsurv",
        ],
    );
    assert!(requests(&folder).len() <= 20);
    folder.write("library", "");
    folder.ok(&format!("{RUN} run"));
    assert!(
        own_rows(&folder, "run")
            .iter()
            .all(|row| row.text("status") == "ok")
    );

    for (script, parts) in [
        (
            "echo 'unexpected symbol' >&2; exit 1",
            ["before it was ready", "unexpected symbol"],
        ),
        ("", ["mine.sh", "serve(fit)"]),
        (
            "echo '{\"protocol\": 2}' >$NPLEAP_ANSWERS",
            ["\"protocol\": 2", "same version"],
        ),
    ] {
        folder.write("mine.sh", script);
        folder.fails(&run, &parts);
    }
    folder.edit("own.toml", "\"sh\"", "\"no-such-program\"");
    folder.fails(&run, &["no-such-program", "install it"]);
}

#[test]
fn no_worker_outlives_npleap_and_a_stop_is_no_failed_fit() {
    for signal in ["INT", "TERM", "KILL"] {
        let folder =
            with_worker("test -e hang && { sleep 1000 & echo $! >>workers; touch hangs; wait; }");
        folder.edit("own.toml", "timeout = 2", "timeout = 1000");
        folder.ok(&format!("{RUN} run --replicates 2"));
        folder.sh("touch hang; rm workers");
        let child = folder.spawn(&format!("{RUN} run"));
        wait_until(|| folder.path("hangs").exists());
        // A scheduler may reach the workers first.
        let first = if signal == "TERM" {
            "$(cat workers)"
        } else {
            ""
        };
        folder.sh(&format!("kill -{signal} {first} {}", child.id()));
        let output = child.wait_with_output().unwrap();
        assert_eq!(
            signal == "KILL",
            !text(&output.stderr).contains("To resume")
        );
        assert_no_worker_is_left(&folder);
        folder.sh("rm hang; npleap resume run --allow-commands");
        let rows = own_rows(&folder, "run");
        assert!(rows.len() == 32 && rows.iter().all(|row| row.text("status") == "ok"));
    }
}

#[test]
fn a_program_is_a_method_of_an_analysis_too() {
    let folder = with_worker("");
    folder.write("trial.csv", "time,event,arm,site\n365,1,0,Köln\n31,0,1,=A\n7,1,0,=A\n100,1,1,Köln\n50,1,1,=A\n60,1,0,Köln\n9,1,1,Köln\n");
    let analyze = "analyze --current trial.csv --time-unit days --times 6,12 --config own.toml --allow-commands";
    let rows = parse(&folder.ok(&format!(
        "{analyze} --adjust-for site --set mine.options.a0=1 --format csv"
    )));
    let row = |estimand| {
        find(
            &rows,
            &[("method", "mine"), ("estimand", estimand), ("time", "12")],
        )
    };
    assert_eq!(row("survival-difference").number("se"), 0.1);
    assert_eq!(
        row("rmst-difference").text("reason"),
        "the program gave no row for rmst-difference"
    );
    let asked = &requests(&folder)[0];
    assert_eq!(
        asked["current"]["time"].to_string(),
        "[7.0,9.0,31.0,50.0,60.0,100.0,365.0]"
    );
    assert_eq!(
        (&asked["current"]["site"][6], &asked["historical"]["site"]),
        (&"Köln".into(), &Value::Array(vec![]))
    );
    let request = &asked["request"];
    assert_eq!(request["levels"].to_string(), r#"{"site":["=A","Köln"]}"#);
    assert_eq!(
        (&request["adjust_for"][0], &request["options"]["a0"]),
        (&"site".into(), &1.into())
    );
}

#[test]
fn a_wrong_table_is_refused_with_its_line() {
    for (from, to, part) in [
        (
            r#"["sh", "mine.sh", "; touch split"]"#,
            "'sh mine.sh'",
            "no shell splits it",
        ),
        ("mine.sh", "yours.R", "yours.R, which is not a file"),
        ("timeout = 2", "timeout = 0", "at least 0.01"),
        ("timeout = 2", "time_out = 2", "`timeout`"),
        ("timeout = 2", "model = 'km'", "beside `command`"),
        (
            "timeout = 2",
            "files = ['gone']",
            "gone, which is not a file",
        ),
        ("method.mine", "method.km", "one of npleap's methods"),
    ] {
        let folder = with_worker("");
        folder.edit("own.toml", from, to);
        folder.fails("check own.toml", &["own.toml, line 4", part]);
    }
}

#[test]
fn slurm_jobs_carry_the_permission() {
    let mock = crate::slurm::mock::Mock::new();
    mock.folder.write("mine.sh", WORKER.replace("FAULT", ""));
    mock.folder
        .write("own.toml", with_worker("").read("own.toml"));
    let scripts = text(
        &mock
            .output("npleap submit own.toml --out run --shards 2 --allow-commands --dry-run")
            .stdout,
    );
    let allowed = Vec::from_iter(
        scripts
            .lines()
            .filter(|line| line.contains("--allow-commands")),
    );
    assert!(
        allowed.len() == 1 && allowed[0].contains("--shard"),
        "{scripts}"
    );
    assert!(!mock.folder.path("workers").exists());
}

#[test]
fn an_analysis_without_a_folder_keeps_its_logs_private() {
    let folder = with_worker("");
    folder.sh(
        "mkdir scratch; TMPDIR=$PWD/scratch npleap analyze --current examples/current.csv \
         --time-unit months --times 6 --config own.toml --allow-commands",
    );
    assert_eq!(folder.sh("stat -c %a scratch/npleap-logs-*"), "700\n");
    assert_has(&folder.sh("cat scratch/npleap-logs-*/*"), &["only printed"]);
}
