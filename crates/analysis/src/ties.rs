//! Event times so heavily tied that a Dirichlet process gives the tied ones clusters of their own.

use npleap_methods::Parameter;
use npleap_survival::Patient;
use npleap_tables::Studies;

use crate::controls::StudyControls;
use crate::fitting::Fitted;

/// Times rounded to months put about a tenth of a small trial's events on one value, which does no harm. Rounded
/// to quarters they put a quarter there, and the chains then mix badly.
const HEAVY_SHARE: f64 = 0.15;

/// Fewer tied events than this hold no cluster for long.
const FEWEST: usize = 10;

/// The events at the commonest event time and all events, if the first are many.
fn heavy_tie(patients: &[Patient]) -> Option<(usize, usize)> {
    let events = patients.iter().filter(|patient| patient.event);
    let mut times: Vec<f64> = events.map(|patient| patient.time).collect();
    times.sort_by(f64::total_cmp);
    let tied = times.chunk_by(|a, b| a == b).map(<[f64]>::len).max()?;
    (tied >= FEWEST && tied as f64 >= HEAVY_SHARE * times.len() as f64)
        .then_some((tied, times.len()))
}

fn is_process(fitted: &&Fitted) -> bool {
    let mut parameters = fitted.fit.parameters.iter();
    parameters.any(|(parameter, _)| *parameter == Parameter::Clusters)
}

/// One warning, for the first study with such a tie that a process was fitted to.
pub(crate) fn warning(
    studies: &Studies,
    by_study: &[StudyControls],
    fits: &[Fitted],
) -> Option<String> {
    let processes: Vec<&Fitted> = fits.iter().filter(is_process).collect();
    if processes.is_empty() {
        return None;
    }
    let current = heavy_tie(&studies.current.cohort.patients);
    let mut ties = vec![(current, "current events".to_owned())];
    if processes.iter().any(|fitted| fitted.method.model.borrows()) {
        for study in by_study {
            let [_, borrowed] = study.groups(studies);
            let whose = format!("borrowed historical events{}", study.mention("in"));
            ties.push((heavy_tie(&borrowed), whose));
        }
    }
    let mut heavy = ties
        .into_iter()
        .filter_map(|(tie, whose)| Some((tie?, whose)));
    let ((tied, events), whose) = heavy.next()?;
    Some(format!(
        "{tied} of the {events} {whose} have the same time, as when times are rounded to visits. The \
         Dirichlet process mixtures take times as exact, and their chains can stick on the tied values \
         while a row's status is ok. Give the times as they were measured, or compare several values of --seed."
    ))
}
