//! What a worker is sent for one fit.

use npleap_methods::{OwnCommand, Request, TrialData};
use npleap_study::digest;
use npleap_survival::{Estimand, Quantity, Records, Stream, TimeUnit};
use npleap_tables::{Column, Frame, Object, PatientRows};
use serde::Deserialize;
use serde_json::{Value as Json, json};

/// One fit.
pub struct Task<'a> {
    pub data: TrialData<'a>,
    pub request: &'a Request,
    /// The columns that the method is asked to adjust for. The data may have others too.
    pub adjust_for: &'a [String],
    pub stream: Stream,
}

/// The form in which a worker wants its questions.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Encoding {
    #[default]
    Json,
    R,
}

impl Task<'_> {
    fn records(&self) -> [Records; 2] {
        let Some(records) = self.data.records else {
            return [self.data.current, self.data.historical].map(|patients| {
                let mut records = Records::default();
                records.cohort.patients = patients.into();
                records
            });
        };
        let [current, mut historical] = records.map(Clone::clone);
        // A script should find the same columns whether or not it is lent any patients.
        if historical.is_empty() {
            historical
                .cohort
                .covariate_names
                .clone_from(&current.cohort.covariate_names);
        }
        [current, historical]
    }

    /// From the replicate's stream and the patients, and so the same on any thread or shard. R and NumPy both
    /// take every seed in its range.
    fn seed(&self, records: &[Records; 2]) -> usize {
        let outcomes = records
            .each_ref()
            .map(|it| (&it.cohort.patients, &it.responses));
        let mut stream = Stream::new(self.stream.clone().bits(), &digest(&outcomes), 0);
        1 + stream.index(i32::MAX as usize)
    }

    fn unit(&self) -> TimeUnit {
        let first = self.request.estimands.first();
        first.map_or(TimeUnit::Years, |estimand| estimand.unit)
    }

    fn frames(&self, [current, historical]: &[Records; 2]) -> [Frame; 2] {
        let (outcome, unit) = (self.data.outcome, self.unit());
        let rows = PatientRows::new(historical);
        let mut lent = rows.frame(outcome, unit, "H");
        if !self.data.studies.is_empty() && lent.column("study").is_none() {
            let studies = self.data.studies.iter();
            let names = studies.flat_map(|study| study.rows.clone().map(|_| &*study.name));
            lent.push("study", Column::text(rows.spread(&Vec::from_iter(names))));
        }
        [PatientRows::new(current).frame(outcome, unit, "C"), lent]
    }

    /// Each factor's levels, whether or not these patients have them all.
    fn levels(&self, current: &Records) -> Json {
        let mut levels = json!({});
        let covariates = current.cohort.covariate_names.iter();
        let of_factors = covariates.filter_map(|name| name.split_once('='));
        let studies = self.data.studies.iter().map(|it| ("study", &*it.name));
        for (factor, level) in of_factors.chain(studies) {
            match &mut levels[factor] {
                Json::Array(known) => known.push(level.into()),
                none => *none = json!([level]),
            }
        }
        levels
    }

    pub(crate) fn question(&self, id: u64, command: &OwnCommand, encoding: Encoding) -> Vec<u8> {
        let (request, records) = (self.request, self.records());
        let [current, historical] = self.frames(&records);
        let estimands = estimand_frame(&request.estimands);
        let (times, horizon) = times_and_horizon(&request.estimands);
        let value = Object::Json;
        let settings = Object::Named(vec![
            ("times", value(json!(times))),
            ("horizon", value(json!(horizon))),
            ("level", value(json!(request.level))),
            ("seed", value(json!(self.seed(&records)))),
            ("ess", value(json!(request.precision.ess))),
            ("time_unit", value(json!(self.unit()))),
            ("outcome", value(json!(self.data.outcome))),
            ("estimands", Object::Frame(&estimands)),
            ("adjust_for", Object::Texts(self.adjust_for)),
            ("margin", value(json!(request.margin.map(|it| it.value)))),
            ("levels", value(self.levels(&records[0]))),
            ("options", value(command.options.clone().into())),
        ]);
        let question = Object::Named(vec![
            ("id", value(json!(id))),
            ("request", settings),
            ("current", Object::Frame(&current)),
            ("historical", Object::Frame(&historical)),
        ]);
        match encoding {
            Encoding::Json => (question.to_json() + "\n").into_bytes(),
            Encoding::R => question.to_r(),
        }
    }
}

fn estimand_frame(estimands: &[Estimand]) -> Frame {
    let mut frame = Frame::default();
    frame.push(
        "estimand",
        Column::text(estimands.iter().map(Estimand::name)),
    );
    frame.push("time", Column::reals(estimands.iter().map(|it| it.time)));
    frame
}

/// The rising milestones or visits, or else the horizon; and the horizon of RMST and of the hazard ratio.
fn times_and_horizon(estimands: &[Estimand]) -> (Vec<f64>, Option<f64>) {
    let (mut times, mut horizon) = (Vec::new(), None);
    for estimand in estimands {
        match estimand.quantity() {
            Quantity::Rmst | Quantity::HazardRatio => horizon = estimand.time,
            _ => times.extend(estimand.time),
        }
    }
    if times.is_empty() {
        times.extend(horizon);
    }
    times.sort_by(f64::total_cmp);
    times.dedup();
    (times, horizon)
}
