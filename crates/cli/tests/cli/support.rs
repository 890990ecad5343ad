//! A scratch folder to run the binary in, and readers of what it writes.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};

use npleap_tables::{Column, read_parquet};

/// Two scenarios and three methods, small enough to run many times.
pub const SMALL: &str = r#"
replicates = 8
methods = ["km", "bnp", "np-leap"]
precision.ess = 100
estimands.times = [6, 12]
matching.covariates = ["age", "male"]

[scenario]
file = "scenarios/paper.toml"
current.patients = 45
historical = { patients = 80, candidates = 50 }
grid = [{ name = "drift", key = "historical.drift", values = [0, 0.5] }]
"#;

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

#[derive(PartialEq)]
pub struct Row(HashMap<String, String>);

impl Row {
    pub fn text(&self, column: &str) -> &str {
        &self.0[column]
    }

    pub fn number(&self, column: &str) -> f64 {
        self.text(column)
            .parse()
            .unwrap_or_else(|_| panic!("no number in {column}: {:?}", self.0))
    }
}

pub fn parse(text: &str) -> Vec<Row> {
    csv::Reader::from_reader(text.as_bytes())
        .deserialize()
        .map(|row| Row(row.unwrap()))
        .collect()
}

/// The only row with these values.
pub fn find<'a>(rows: &'a [Row], wanted: &[(&str, &str)]) -> &'a Row {
    let found: Vec<_> = rows
        .iter()
        .filter(|row| {
            wanted
                .iter()
                .all(|(column, value)| row.text(column) == *value)
        })
        .collect();
    assert_eq!(found.len(), 1, "{wanted:?}");
    found[0]
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(
            text.contains(part),
            "no `{part}` in:\n{}",
            text.chars().take(3000).collect::<String>()
        );
    }
}

/// The numbers on the first line that has this start.
pub fn printed(output: &str, start: &str) -> Vec<f64> {
    let line = output
        .lines()
        .find_map(|line| line.trim().strip_prefix(start))
        .unwrap();
    line.split_whitespace()
        .map(|word| word.parse().unwrap())
        .collect()
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}

/// A folder with the bundled files and `small.toml`.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.ok("init .");
        folder.write("small.toml", SMALL);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn read(&self, name: &str) -> String {
        text(&self.bytes(name))
    }

    pub fn rows(&self, name: &str) -> Vec<Row> {
        parse(&self.read(name))
    }

    #[track_caller]
    pub fn edit(&self, name: &str, from: &str, to: &str) {
        assert_has(&self.read(name), &[from]);
        self.write(name, self.read(name).replace(from, to));
    }

    /// Runs a line of shell, in which `npleap` is the binary under test and `$ROOT` the repository.
    pub fn shell(&self, line: &str) -> Command {
        let binary = Path::new(env!("CARGO_BIN_EXE_npleap")).parent().unwrap();
        let mut command = Command::new("sh");
        command
            .args(["-ec", line])
            .current_dir(self.0.path())
            .env("ROOT", root());
        command.env(
            "PATH",
            format!("{}:{}", binary.display(), std::env::var("PATH").unwrap()),
        );
        command
    }

    pub fn sh(&self, line: &str) -> String {
        let output = self.shell(line).output().unwrap();
        assert!(output.status.success(), "{line}\n{}", text(&output.stderr));
        text(&output.stdout)
    }

    pub fn spawn(&self, arguments: &str) -> Child {
        self.shell(&format!("exec npleap {arguments}"))
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }

    pub fn output(&self, arguments: &str) -> Output {
        self.spawn(arguments).wait_with_output().unwrap()
    }

    /// Standard output and standard error of a command that must succeed.
    #[track_caller]
    pub fn both(&self, arguments: &str) -> (String, String) {
        let output = self.output(arguments);
        assert!(
            output.status.success(),
            "{arguments}\n{}",
            text(&output.stderr)
        );
        (text(&output.stdout), text(&output.stderr))
    }

    #[track_caller]
    pub fn ok(&self, arguments: &str) -> String {
        self.both(arguments).0
    }

    /// Expects an error, not a panic, that says all these things.
    #[track_caller]
    pub fn fails(&self, arguments: &str, parts: &[&str]) {
        let output = self.output(arguments);
        assert!(
            matches!(output.status.code(), Some(1 | 2)),
            "{arguments} for {parts:?}: {}\n{}",
            output.status,
            text(&output.stderr)
        );
        assert_has(&text(&output.stderr), parts);
    }

    pub fn status(&self, dir: &str) -> serde_json::Value {
        serde_json::from_str(&self.ok(&format!("status {dir} --json"))).unwrap()
    }

    pub fn chunks(&self, dir: &str) -> Vec<PathBuf> {
        let entries = std::fs::read_dir(self.path(dir).join("estimates"))
            .into_iter()
            .flatten();
        let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        paths
    }

    pub fn estimates(&self, dir: &str) -> Vec<Row> {
        let rows = |path: PathBuf| {
            parse(&text(
                &read_parquet(&std::fs::read(path).unwrap())
                    .unwrap()
                    .to_csv(),
            ))
        };
        self.chunks(dir).into_iter().flat_map(rows).collect()
    }

    /// Expects the summary and the rows that this config gives in a new folder.
    #[track_caller]
    pub fn assert_as_straight_run(&self, dir: &str, config: &str) {
        let mut hasher = DefaultHasher::new();
        (config, self.read(config)).hash(&mut hasher);
        let straight = format!("straight-{}", hasher.finish());
        if !self.path(&straight).exists() {
            self.ok(&format!("run {config} --out {straight} --allow-commands"));
        }
        for file in ["summary.csv", "summary.parquet"] {
            assert!(
                self.bytes(&format!("{dir}/{file}")) == self.bytes(&format!("{straight}/{file}")),
                "{file}"
            );
        }
        assert!(
            self.estimates(dir) == self.estimates(&straight),
            "the rows in {dir}"
        );
    }

    /// Expects the summary of an uninterrupted run of `small.toml` on one thread.
    #[track_caller]
    pub fn assert_as_uninterrupted(&self, dir: &str, replicates: u32) {
        self.ok(&format!(
            "run small.toml --out plain-{replicates} --replicates {replicates} --threads 1"
        ));
        for file in ["summary.csv", "summary.parquet"] {
            assert!(
                self.bytes(&format!("{dir}/{file}"))
                    == self.bytes(&format!("plain-{replicates}/{file}")),
                "{file}"
            );
        }
        let summary = read_parquet(&self.bytes(&format!("{dir}/summary.parquet"))).unwrap();
        assert!(
            matches!(summary.column("replicates"), Some(Column::Integer(counts)) if counts[0] == Some(replicates.into()))
        );
    }
}

pub fn wait_until(done: impl Fn() -> bool) {
    for _ in 0..24_000 {
        if done() {
            return;
        }
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    panic!("still waiting after two minutes");
}
