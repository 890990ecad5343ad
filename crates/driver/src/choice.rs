//! The fits behind the choice of a prior.
//!
//! Varied methods have a run of their own inside the run's folder. So they resume and shard as any run
//! does, and leave the study's summary and `estimates` as they are.

use std::path::PathBuf;

use npleap_measures::{CalibrationRequest, Choice, Probabilities};
use npleap_methods::SimdLevel;
use npleap_store::{Manifest, Store, write_atomically};
use npleap_study::{ChoiceRequest, Error, Result, Shortlist, shell_word, to_json};

use crate::format_1;
use crate::plan::Plan;
use crate::run::Run;
use crate::shard::Shard;

const CANDIDATES: &str = "candidates";
const SAVED_CHOICE: &str = "choice.json";

impl Run {
    /// None where the study has no power to choose by, and the request asks for nothing special.
    #[doc(hidden)]
    pub fn shortlist(
        &self,
        cap: CalibrationRequest,
        request: &ChoiceRequest,
    ) -> Result<Option<Shortlist>> {
        let outline = self.outline();
        let is_covered = |scenario| cap.covers(outline, scenario);
        Shortlist::new(self.study()?, outline, request, &is_covered, cap.level)
    }

    #[doc(hidden)]
    pub fn candidates_dir(&self) -> PathBuf {
        self.dir().join(CANDIDATES)
    }

    /// The varied methods' folder, as it would be with this plan of a shortlist's study.
    fn candidates_draft(&self, plan: &Plan) -> Store {
        let manifest = Manifest::new(&plan.study, plan.outline(), self.config());
        Store::draft(&self.candidates_dir(), manifest)
    }

    /// The run of the varied methods, given those of this run's fits that the shard can use.
    #[doc(hidden)]
    pub fn begin_candidates(
        &self,
        plan: &Plan,
        target: u32,
        shard: Option<Shard>,
        notice: &dyn Fn(String),
    ) -> Result<Self> {
        let own = format_1::upgraded(self.store())?;
        // Whatever this run's config has become, its candidates' folder must take it.
        let draft = self.candidates_draft(plan);
        let draft = draft.with_trials_of(std::slice::from_ref(&own));
        Store::claim(draft.dir(), draft.manifest())?;
        if !Store::open(draft.dir())?.manifest().describes(&plan.study) {
            draft.commit()?;
        }
        let run = Self::open(&self.candidates_dir())?;
        run.request(Some(target), shard.map(|shard| shard.count))?;
        let store = run.store();
        store.arrange_once(target, notice)?;
        let blocks = shard.unwrap_or(Shard::WHOLE).blocks(store, target);
        store.copy_wanted(&own, &blocks, target)?;
        Ok(run)
    }

    /// Chooses from the stored fits, and computes none.
    #[doc(hidden)]
    pub fn choose(
        &self,
        cap: CalibrationRequest,
        request: &ChoiceRequest,
    ) -> Result<Option<Choice>> {
        let Some(shortlist) = self.shortlist(cap, request)? else {
            return Ok(None);
        };
        let (run, target) = if request.vary.is_empty() {
            (self.clone(), self.target()?)
        } else {
            let plan = Plan::new(&shortlist.study, SimdLevel::best())?;
            let run = Self::of_store(self.candidates_draft(&plan));
            (run, request.replicates.map_or_else(|| self.target(), Ok)?)
        };
        let outline = run.outline();
        let Some(decision) = outline.decision else {
            return Ok(None);
        };
        let (mut probabilities, mut done) = (Probabilities::new(outline, decision), 0);
        run.each_cell(target, |replicate, scenario, fits| {
            probabilities.add(replicate, scenario, fits);
            done += 1;
        })?;
        if !request.vary.is_empty() && done < target as usize * outline.scenarios.len() {
            return Err(Error::Request(format!(
                "the varied methods lack fits for this study. To compute them: {}{}",
                cap.command(&shell_word(&self.dir().to_string_lossy())),
                request.flags()
            )));
        }
        Choice::new(
            request.clone(),
            shortlist,
            outline.clone(),
            &probabilities,
            cap.level,
        )
        .map(Some)
    }

    /// Keeps the request, so that later reports include its choice.
    #[doc(hidden)]
    pub fn save_choice(&self, request: &ChoiceRequest) -> Result<()> {
        let text = format!("{}\n", to_json(request));
        write_atomically(&self.dir().join(SAVED_CHOICE), text.as_bytes())
    }

    #[doc(hidden)]
    pub fn saved_choice(&self) -> Option<ChoiceRequest> {
        serde_json::from_slice(&std::fs::read(self.dir().join(SAVED_CHOICE)).ok()?).ok()
    }
}
