//! A run's folder: its manifest, and reading the files that it has sealed.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use npleap_study::{ChosenFile, Error, Result, digest};
use serde_json::Value;

use crate::atomic;
use crate::blocks::Block;
use crate::layout::Layout;
use crate::manifest::Manifest;
use crate::request::REQUEST;
use crate::seal;

const MANIFEST: &str = "manifest.json";
pub(crate) const ESTIMATES: &str = "estimates";
pub(crate) const SET_ASIDE: &str = "set-aside";

/// The files that show a config's results, and the folders with the ending of theirs.
const REPORT_FILES: [&str; 7] = [
    "summary.csv",
    "summary.parquet",
    "report.html",
    "protocol.html",
    "calibration.csv",
    "design-prior.csv",
    "frontier.csv",
];
const REPORT_FOLDERS: [(&str, &str); 2] = [("figures", "svg"), ("tables", "csv")];

pub enum Found<T> {
    Absent,
    /// The file's name and what is wrong with it.
    Bad(String),
    Sound(T),
}

impl<T> Found<T> {
    /// What was found, if it is sound. What is wrong with a bad file is added to `problems`.
    pub fn sound(self, problems: &mut Vec<String>) -> Option<T> {
        match self {
            Self::Sound(sound) => return Some(sound),
            Self::Bad(problem) if !problems.contains(&problem) => problems.push(problem),
            Self::Bad(_) | Self::Absent => {}
        }
        None
    }
}

/// A file whose checksum holds, and that belongs to this folder's study.
pub(crate) struct Sealed {
    pub bytes: Vec<u8>,
    /// What it says of itself.
    pub about: Value,
    pub is_format_1: bool,
}

#[derive(Clone, Debug)]
pub struct Store {
    dir: PathBuf,
    manifest: Manifest,
    layout: Arc<Layout>,
    /// Whether the manifest is only in memory.
    is_draft: bool,
}

impl Store {
    pub fn exists(dir: &Path) -> bool {
        dir.join(MANIFEST).exists()
    }

    pub fn open(dir: &Path) -> Result<Self> {
        if !Self::exists(dir) {
            return Err(Error::NotARun { dir: dir.into() });
        }
        let manifest = Manifest::read(&dir.join(MANIFEST))?;
        Ok(Self {
            is_draft: false,
            ..Self::draft(dir, manifest)
        })
    }

    /// The folder as it would be with this manifest. Nothing is written before [`Self::commit`].
    pub fn draft(dir: &Path, manifest: Manifest) -> Self {
        Self {
            dir: dir.into(),
            layout: Arc::new(manifest.layout()),
            manifest,
            is_draft: true,
        }
    }

    /// The same folder, for reading and writing other fits than its config's.
    pub(crate) fn with_layout(&self, layout: Layout) -> Self {
        Self {
            layout: Arc::new(layout),
            ..self.clone()
        }
    }

    /// A draft of this folder with another config, which must share some trials with it.
    pub fn revised(&self, mut manifest: Manifest) -> Result<Self> {
        self.manifest.admit(&manifest, &self.dir)?;
        manifest.inherit(&self.manifest);
        Ok(Self::draft(&self.dir, manifest))
    }

    /// Makes a folder a run's, unless a rival process has just done so.
    pub fn claim(dir: &Path, manifest: &Manifest) -> Result<()> {
        let folders = REPORT_FOLDERS.map(|(folder, _)| folder);
        let own_names = [REQUEST, ESTIMATES, SET_ASIDE, "historical"]
            .into_iter()
            .chain(REPORT_FILES)
            .chain(folders);
        for name in own_names {
            // A rival that has got as far as these names has also written its manifest.
            if dir.join(name).exists() && !Self::exists(dir) {
                return Err(Error::FolderTaken {
                    dir: dir.into(),
                    name,
                });
            }
        }
        atomic::create(dir, &dir.join(MANIFEST), &manifest.encode())
    }

    /// Gives the folder a draft's config, in one step. The fits follow with [`Self::arrange`].
    pub fn commit(mut self) -> Result<Self> {
        if self.is_draft {
            let _lock = atomic::lock_exclusive(&self.dir);
            let stored = Self::open(&self.dir)?;
            if stored.manifest.fingerprint != self.manifest.fingerprint {
                stored.set_report_aside()?;
            }
            atomic::replace(&self.dir, &self.dir.join(MANIFEST), &self.manifest.encode())?;
            self.is_draft = false;
        }
        atomic::sweep(&self.dir);
        Ok(self)
    }

    /// An earlier config's summary and figures must not pass for the next one's.
    pub(crate) fn set_report_aside(&self) -> Result<()> {
        let mut names: Vec<PathBuf> = REPORT_FILES.iter().map(PathBuf::from).collect();
        // One that was edited is the user's, and the next report says what becomes of it.
        let chosen = ChosenFile::all_in(&self.dir).into_iter();
        names.extend(chosen.filter(|it| !it.is_edited()).map(|it| it.name.into()));
        for (folder, ending) in REPORT_FOLDERS {
            for path in atomic::entries(&self.dir.join(folder))? {
                if path.extension().is_some_and(|found| found == ending) {
                    names.push(Path::new(folder).join(path.file_name().unwrap_or_default()));
                }
            }
        }
        let aside = self
            .dir
            .join(SET_ASIDE)
            .join(format!("report-{}", self.manifest.fingerprint));
        for name in names.iter().filter(|name| self.dir.join(name).exists()) {
            atomic::relocate(&self.dir.join(name), &aside.join(name))?;
        }
        Ok(())
    }

    pub fn dir(&self) -> &Path {
        &self.dir
    }

    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    pub fn layout(&self) -> &Arc<Layout> {
        &self.layout
    }

    pub fn is_draft(&self) -> bool {
        self.is_draft
    }

    /// The blocks that hold the first `target` replicates.
    pub fn blocks(&self, target: u32) -> Vec<Block> {
        Block::all(self.layout.rows_per_replicate())
            .take_while(|block| block.first <= target)
            .collect()
    }

    pub fn chunk_path(&self, block: Block) -> PathBuf {
        self.dir.join(ESTIMATES).join(block.file_name())
    }

    /// Staging in the run's own folder keeps `estimates` one clean data set.
    pub(crate) fn write(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        atomic::replace(&self.dir, path, bytes)
    }

    /// What every file of the folder is sealed with. Configs with different seeds share no trial, so a
    /// folder never has two.
    pub(crate) fn seal_mark(&self) -> String {
        digest(&("seed", self.manifest.outline.seed))
    }

    /// `decode` gives none for a file that is not what its name says.
    pub(crate) fn read_sealed<T>(
        &self,
        path: &Path,
        decode: impl FnOnce(Sealed) -> Option<T>,
    ) -> Result<Found<T>> {
        let bytes = match std::fs::read(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Found::Absent),
            // Over NFS, a file that another machine has just replaced must be opened again.
            Err(error) if error.kind() == ErrorKind::StaleNetworkFileHandle => std::fs::read(path),
            other => other,
        };
        let bytes = bytes.map_err(|error| Error::io("read", path, &error))?;
        let bad = |why: &str| Found::Bad(format!("{}: {why}", path.display()));
        let note = match seal::verify(&bytes) {
            Ok(note) => note,
            Err(why) => return Ok(bad(why)),
        };
        let format_1 = self.manifest.format_1.as_ref();
        let is_format_1 = format_1.is_some_and(|files| files.fingerprint == note.fingerprint);
        if !is_format_1 && note.fingerprint != self.seal_mark() {
            return Ok(bad("it belongs to another study"));
        }
        if is_format_1 && format_1.is_some_and(|files| files.is_unchecked(&note.about)) {
            return Ok(bad(
                "an earlier release wrote it after the folder was carried over to format 2",
            ));
        }
        let decoded = decode(Sealed {
            bytes,
            about: note.about,
            is_format_1,
        });
        Ok(decoded.map_or_else(|| bad("it is not what its name says"), Found::Sound))
    }

    /// What was found, if it is sound. A bad file is named and moved to `rejected`.
    pub(crate) fn trust<T>(
        &self,
        found: Found<T>,
        path: &Path,
        notice: &dyn Fn(String),
    ) -> Result<Option<T>> {
        let problem = match found {
            Found::Absent => return Ok(None),
            Found::Sound(sound) => return Ok(Some(sound)),
            Found::Bad(problem) => problem,
        };
        let folder = self.dir.join("rejected");
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let mut names = (1..).map(|count| folder.join(format!("{name}.{count}")));
        atomic::relocate(path, &names.find(|path| !path.exists()).unwrap_or_default())?;
        notice(format!(
            "Rejected {problem}. It is now in {}.",
            folder.display()
        ));
        Ok(None)
    }
}
