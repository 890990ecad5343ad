//! Whole jobs, done through the libraries.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use npleap_driver::{
    Analysis, AnalysisRequest, Config, Control, Error, Plan, Run, Summary, find_method,
};
use npleap_methods::{Matching, SimdLevel};
use npleap_report::{Files, analysis_report, study_report};
use npleap_survival::{Estimand, KaplanMeier, TimeUnit};
use npleap_tables::{Layout, read_studies};

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../..")
        .join(path)
}

fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap() {
        let entry = entry.unwrap();
        let copy = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &copy);
        } else {
            std::fs::copy(entry.path(), copy).unwrap();
        }
    }
}

fn html(files: &Files) -> String {
    let (_, bytes) = files
        .iter()
        .find(|(name, _)| name == "report.html")
        .unwrap();
    String::from_utf8_lossy(bytes).into()
}

/// Keeps the number of replicates, over all scenarios, that the latest work had to compute.
#[derive(Default)]
struct Tally(AtomicU64);

impl Control for Tally {
    fn should_stop(&self) -> bool {
        false
    }

    fn notice(&self, _text: String) {}

    fn progress(&self, _done: u64, total: u64) {
        self.0.store(total, Ordering::Relaxed);
    }
}

/// Later releases may add columns, but those of the stored summary keep every digit. The ratios to the
/// reference method are compared only if its own rows are.
#[track_caller]
fn assert_as_stored(summary: &Summary, methods: &[&str]) {
    let stored = std::fs::read_to_string(in_repository("testdata/format-1/summary.csv")).unwrap();
    let header = Vec::from_iter(stored.lines().next().unwrap().split(','));
    let all = summary.frame();
    let mut same_columns = npleap_tables::Frame::default();
    for &name in &header {
        same_columns.push(name, all.column(name).unwrap().clone());
    }
    let found = String::from_utf8(same_columns.to_csv()).unwrap();
    let is_compared = |name: &str| methods.contains(&"bnp") || !name.starts_with("mse_ratio");
    for method in methods {
        let cells = |text: &str| -> Vec<String> {
            let rows = text
                .lines()
                .filter(|it| it.contains(&format!(",{method},")));
            let named = rows.flat_map(|row| header.iter().zip(row.split(',')));
            let compared = named.filter(|(name, _)| is_compared(name));
            compared
                .map(|(name, cell)| format!("{name} {cell}"))
                .collect()
        };
        assert!(!cells(&stored).is_empty());
        assert_eq!(cells(&found), cells(&stored));
    }
}

/// The others are fitted by a later sampler than f2afd48's, so their digits differ.
const UNSAMPLED: [&str; 1] = ["km"];

#[test]
fn a_study_is_run_in_shards_summarised_and_reported() -> Result<(), Error> {
    let scratch = tempfile::tempdir().unwrap();
    let path = in_repository("testdata/format-1/study.toml");
    let config = Config::read(&path)?;
    let mut plan = Plan::new(&config.study, SimdLevel::best())?;
    let run = Run::begin(&scratch.path().join("run"), &plan, &path)?;
    let target = run.request(Some(config.replicates), Some(2))?;
    let tally = Tally::default();

    assert!(run.work(&mut plan, target, "1/2".parse().ok(), &tally)?);
    assert_eq!(run.status(target, 2)?.missing_shards, [2]);
    assert!(run.summarize()?.is_partial());
    assert!(run.work(&mut plan, target, "2/2".parse().ok(), &tally)?);
    assert!(run.status(target, 2)?.complete);
    assert_eq!(run.jobs_in_queue()?, 0);

    let summary = Run::open(run.dir())?.summarize()?;
    assert_eq!((summary.done, summary.total()), (6, 6));
    assert_eq!(summary.performance(0, 0, 0).coverage().value, 1.0);
    assert_as_stored(&summary, &UNSAMPLED);
    assert!(html(&study_report(&summary, None)).contains("A tiny run in format 1"));
    Ok(())
}

#[test]
fn a_stored_run_is_opened_mended_and_topped_up() -> Result<(), Error> {
    let scratch = tempfile::tempdir().unwrap();
    let dir = scratch.path().join("run");
    copy_folder(&in_repository("testdata/format-1/run"), &dir);
    let run = Run::open(&dir)?;
    assert_as_stored(&run.summarize()?, &["km", "bnp", "np-leap"]);

    std::fs::remove_file(dir.join("estimates/replicates-0000002-0000002.parquet")).unwrap();
    let mut plan = Plan::new(&run.study()?, SimdLevel::best())?;
    let tally = Tally::default();
    assert!(run.work(&mut plan, run.target()?, None, &tally)?);
    assert!(!run.summarize()?.is_partial());
    assert_as_stored(&run.summarize()?, &UNSAMPLED);

    let target = run.request(Some(5), None)?;
    assert!(run.work(&mut plan, target, None, &tally)?);
    assert_eq!(tally.0.load(Ordering::Relaxed), 4);
    assert_eq!(run.summarize()?.performance(1, 2, 0).replicates(), 5);
    Ok(())
}

#[test]
fn a_trial_is_analysed_and_reported() -> Result<(), Error> {
    let unit = TimeUnit::Months;
    let mut layout = Layout::new(unit);
    layout.covariates = vec!["age".into(), "male".into()];
    let historical = in_repository("examples/historical.csv");
    let studies = read_studies(
        &in_repository("examples/current.csv"),
        Some(&historical),
        &layout,
    )?;
    let mut controls = studies.current.cohort.patients.clone();
    controls.retain(|patient| !patient.treated);

    let estimands = Estimand::named("survival-control", &[12.0], 24.0, unit);
    let methods = vec![find_method("km", &[])?, find_method("leap", &[])?];
    let mut request = AnalysisRequest::new(unit, estimands, methods);
    request.ess = 400;
    request.matching = Some(Matching {
        covariates: layout.covariates,
        ratio: 1,
        caliper: None,
    });
    let analysis = Analysis::new(request, studies)?;

    let value_of = |label: &str| {
        let fitted = analysis
            .fits
            .iter()
            .find(|fitted| fitted.method.label == label);
        fitted.unwrap().fit.estimates[0].value.unwrap()
    };
    let (km, leap) = (value_of("km"), value_of("leap"));
    assert!((km.estimate - KaplanMeier::new(&controls).at(1.0)).abs() < 1e-12);
    assert!(km.lower < leap.estimate && leap.estimate < km.upper);
    assert!(
        leap.se < km.se,
        "borrowing from like controls gains precision"
    );
    assert_eq!(
        analysis.borrowed.len(),
        analysis.matched.as_ref().unwrap().rows.len()
    );
    assert_eq!(analysis.balance[0].name, "age");
    assert!(html(&analysis_report(&analysis, "my-own-program")).contains("my-own-program"));
    Ok(())
}

#[test]
fn an_error_names_its_file() {
    let error: Box<dyn std::error::Error + Send + Sync> =
        Config::read(Path::new("no-such-study.toml"))
            .unwrap_err()
            .into();
    assert!(error.to_string().contains("no-such-study.toml"));
}
