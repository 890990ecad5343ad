//! Feeds a run's stored rows to the measures.

use npleap_measures::{
    Assurance, Calibration, CalibrationRequest, Calibrator, Probabilities, Summary,
};
use npleap_store::write_atomically;
use npleap_study::{Result, Row, to_json};
use npleap_survival::KaplanMeier;
use npleap_tables::Frame;
use rayon::prelude::*;

use crate::comparators::UnlistedFits;
use crate::format_1;
use crate::run::Run;
use crate::trials::trials;

const SAVED_CALIBRATION: &str = "calibration.json";

/// The most chunks that are decoded at once, which bounds the memory.
const CHUNKS_AT_ONCE: usize = 2;

impl Run {
    /// Hands `visit` each replicate's number, a scenario's index and every method's rows, in order, for
    /// those that have all methods. Returns what was wrong with any file.
    pub(crate) fn each_cell(
        &self,
        target: u32,
        mut visit: impl FnMut(u32, usize, &[&[Row]]),
    ) -> Result<Vec<String>> {
        let catalogue = self.store().catalogue()?;
        let mut problems = catalogue.stray_problems();
        for blocks in self.store().blocks(target).chunks(CHUNKS_AT_ONCE) {
            let read = |&block| {
                let mut problems = Vec::new();
                Ok((
                    block,
                    catalogue.fits(block, target, &mut problems)?,
                    problems,
                ))
            };
            for (block, chunk, found) in blocks.par_iter().map(read).collect::<Result<Vec<_>>>()? {
                problems.extend(found);
                for replicate in block.wanted(target).filter(|_| !chunk.is_empty()) {
                    for scenario in 0..self.outline().scenarios.len() {
                        if let Some(fits) = chunk.cell(replicate, scenario) {
                            visit(replicate, scenario, &fits);
                        }
                    }
                }
            }
        }
        problems.dedup();
        Ok(problems)
    }

    /// Gives an empty summary what follows from the stored study, if this release understands it.
    fn describe_study(&self, summary: &mut Summary) -> Result<UnlistedFits> {
        let Ok(study) = self.study() else {
            return Ok(UnlistedFits::default());
        };
        if let Ok(generators) = study.generators() {
            summary.outline.add_details(&study, &generators);
            summary.trials = trials(&study, &generators, summary.planned);
        }
        let comparators = study.comparators(self.outline());
        summary.comparators = comparators.by_method;
        match comparators.unlisted {
            Some(unlisted) => self.unlisted_fits(&unlisted, summary.planned, &mut summary.problems),
            None => Ok(UnlistedFits::default()),
        }
    }

    /// The stored rows, a block of replicates at a time. What is wrong with any file is added to `problems`.
    #[doc(hidden)]
    pub fn estimates(
        &self,
        problems: &mut Vec<String>,
    ) -> Result<impl Iterator<Item = Result<Frame>>> {
        let (catalogue, target) = (self.store().catalogue()?, self.target()?);
        problems.extend(catalogue.stray_problems());
        let blocks = self.store().blocks(target).into_iter();
        Ok(blocks.map(move |block| Ok(catalogue.fits(block, target, problems)?.rows())))
    }

    pub fn summarize(&self) -> Result<Summary> {
        let (store, target) = (self.store(), self.target()?);
        let mut summary = Summary::new(self.outline(), target);
        let unlisted = self.describe_study(&mut summary)?;
        let outline = self.outline();
        let averaged = outline.decision.filter(|_| outline.design_prior.is_some());
        let mut probabilities = averaged.map(|decision| Probabilities::new(outline, decision));
        let problems = self.each_cell(target, |replicate, scenario, fits| {
            summary.add(scenario, fits);
            summary.add_borrowed(scenario, fits, |it| unlisted.get(replicate, scenario, it));
            if let Some(probabilities) = &mut probabilities {
                probabilities.add(replicate, scenario, fits);
            }
        })?;
        summary.problems.extend(problems);
        if let Some(probabilities) = &probabilities {
            summary.assurances = Assurance::all(outline, probabilities);
        }
        for key in store.historical_keys() {
            let Some(controls) = store.read_historical(key)?.sound(&mut summary.problems) else {
                continue;
            };
            if self.outline().outcome.is_survival() {
                let curve = KaplanMeier::new(&controls.records.cohort.patients);
                summary.historical.insert(key.into(), curve);
            } else {
                summary
                    .historical_records
                    .insert(key.into(), controls.records);
            }
        }
        let manifest = store.manifest();
        summary.fingerprint.clone_from(&manifest.fingerprint);
        summary
            .program_version
            .clone_from(&manifest.program_version);
        summary.sampler_version = manifest.sampler_version;
        summary.config.clone_from(&manifest.config);
        if manifest.is_format_1() {
            summary.outline.warnings = format_1::warnings(store)?;
        }
        Ok(summary)
    }

    pub fn calibrate(&self, request: CalibrationRequest) -> Result<Calibration> {
        self.calibrate_first(self.target()?, request)
    }

    /// From the first `target` replicates.
    pub(crate) fn calibrate_first(
        &self,
        target: u32,
        request: CalibrationRequest,
    ) -> Result<Calibration> {
        let mut calibrator = Calibrator::new(self.outline(), request, self.dir())?;
        let problems = self.each_cell(target, |replicate, scenario, fits| {
            calibrator.add(replicate, scenario, fits)
        })?;
        calibrator.finish(problems)
    }

    /// Keeps the request, so that later reports include its calibration.
    pub fn save_calibration(&self, request: CalibrationRequest) -> Result<()> {
        write_atomically(
            &self.dir().join(SAVED_CALIBRATION),
            format!("{}\n", to_json(&request)).as_bytes(),
        )
    }

    pub fn saved_calibration(&self) -> Option<CalibrationRequest> {
        serde_json::from_slice(&std::fs::read(self.dir().join(SAVED_CALIBRATION)).ok()?).ok()
    }
}
