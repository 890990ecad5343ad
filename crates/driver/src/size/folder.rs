//! The folder of a search for sample sizes.

use std::path::{Path, PathBuf};

use npleap_methods::SimdLevel;
use npleap_store::{Store, relocate, write_atomically};
use npleap_study::{
    Case, Error, Result, SizeQuestion, SizeRequest, Study, digest, take_checksum, with_checksum,
};
use serde::{Deserialize, Serialize};

use crate::plan::Plan;
use crate::run::Run;

const RECORD: &str = "size.json";
pub(super) const FITS: &str = "fits";

/// What shows the results of one request.
const RESULTS: [&str; 3] = ["size.csv", "report.html", "figures"];

/// `size.json`.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Record {
    request: SizeRequest,
    /// A digest of the config, which names the run that holds it.
    study: String,
}

pub struct SizeRun {
    dir: PathBuf,
    record: Record,
    pub(super) question: SizeQuestion,
    pub(super) simd: SimdLevel,
    /// It holds the config with its data and the historical sets, but no fits.
    pub(super) home: Run,
    /// That of `home`.
    plan: Plan,
}

fn home_of(dir: &Path, study: &str) -> PathBuf {
    dir.join(FITS).join(format!("study-{study}"))
}

/// Each scenario has digests of the rows that it read from files, which stand for them.
fn digest_of(study: &Study) -> String {
    digest(&Study {
        scenarios: study.scenarios.iter().map(Case::without_rows).collect(),
        ..study.clone()
    })
}

fn read_record(dir: &Path) -> Result<Record> {
    let path = dir.join(RECORD);
    let bytes = std::fs::read(&path).map_err(|error| Error::io("read", &path, &error))?;
    let damaged = |why: String| Error::Damaged {
        path: path.clone(),
        why,
        remedy: "run `npleap size` on the folder again, which keeps its fits",
    };
    let mut value: serde_json::Value =
        serde_json::from_slice(&bytes).map_err(|error| damaged(error.to_string()))?;
    if !take_checksum(&mut value) {
        return Err(damaged("its checksum fails".into()));
    }
    serde_json::from_value(value).map_err(|error| damaged(error.to_string()))
}

impl SizeRun {
    /// Whether the folder is that of `npleap size`.
    pub fn exists(dir: &Path) -> bool {
        dir.join(RECORD).exists() && !Store::exists(dir)
    }

    /// Writes nothing before [`Self::commit`].
    pub fn preview(
        dir: &Path,
        study: &Study,
        config: &Path,
        request: SizeRequest,
        simd: SimdLevel,
    ) -> Result<Self> {
        let question = SizeQuestion::new(study, request.clone())?;
        // A rival that has got as far as the results has also written its record.
        let taken = RESULTS.into_iter().find(|name| dir.join(name).exists());
        let taken = Store::exists(dir).then_some("manifest.json").or(taken);
        if let Some(name) = taken.filter(|_| !Self::exists(dir)) {
            return Err(Error::Request(format!(
                "{} has a `{name}` that is not from `npleap size`, so a search there could \
                 overwrite other work; give --out another folder",
                dir.display()
            )));
        }
        let (plan, study) = (Plan::new(study, simd)?, digest_of(study));
        Ok(Self {
            dir: dir.into(),
            home: Run::preview(&home_of(dir, &study), &plan, config)?,
            record: Record { request, study },
            question,
            simd,
            plan,
        })
    }

    /// `replicates` takes the place of the stored number.
    pub fn open(dir: &Path, replicates: Option<u32>, simd: SimdLevel) -> Result<Self> {
        let mut record = read_record(dir)?;
        record.request.replicates = replicates.or(record.request.replicates);
        let home = Run::open(&home_of(dir, &record.study))?;
        let study = home.study()?;
        let plan = Plan::new(&study, simd)?;
        Ok(Self {
            dir: dir.into(),
            question: SizeQuestion::new(&study, record.request.clone())?,
            home: home.resumed(&plan)?,
            record,
            simd,
            plan,
        })
    }

    /// Gives the folder this request. All its fits stay, and the results of another request are set aside.
    pub fn commit(mut self) -> Result<Self> {
        self.home = self.home.commit_for(&self.plan, 1, None)?;
        let earlier = read_record(&self.dir).ok();
        if earlier.as_ref() == Some(&self.record) {
            return Ok(self);
        }
        if let Some(earlier) = earlier {
            self.set_results_aside(&digest(&earlier))?;
        }
        let text = with_checksum(&self.record);
        write_atomically(&self.dir.join(RECORD), text.as_bytes())?;
        Ok(self)
    }

    fn set_results_aside(&self, mark: &str) -> Result<()> {
        let aside = self.dir.join("set-aside").join(format!("report-{mark}"));
        let [table, report, figures] = RESULTS.map(PathBuf::from);
        let mut names = vec![table, report];
        let listed = std::fs::read_dir(self.dir.join(&figures))
            .into_iter()
            .flatten();
        names.extend(listed.flatten().map(|it| figures.join(it.file_name())));
        for name in names.iter().filter(|name| self.dir.join(name).is_file()) {
            relocate(&self.dir.join(name), &aside.join(name))?;
        }
        Ok(())
    }

    pub fn dir(&self) -> &Path {
        &self.dir
    }

    pub fn question(&self) -> &SizeQuestion {
        &self.question
    }
}
