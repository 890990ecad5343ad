//! How much a fit borrowed, as a number of patients.

use npleap_methods::{Fit, Value};
use npleap_study::effective_patients;
use npleap_survival::Estimand;
use npleap_survival::math::ln;

use crate::analysis::Analysis;
use crate::fitting::Fitted;

/// The current controls that would add as much precision as borrowing did.
#[derive(Clone, Copy, Debug)]
pub struct Borrowed {
    /// Infinite where a ratio gains more than any number of controls could give.
    pub patients: f64,
    /// Whether borrowing cost precision, by more than the samplers' own error.
    pub shows_conflict: bool,
}

/// The SE of the control arm's measure, or something in proportion to that of a ratio's logarithm.
fn spread(estimand: &Estimand, value: &Value) -> Option<f64> {
    if estimand.is_log_ratio() {
        Some(value.upper - value.lower)
    } else if estimand.is_ratio() {
        Some(ln(value.upper / value.lower))
    } else {
        value.control_se
    }
}

impl Analysis {
    /// The like method's fit; or, for a user's own command, that of the first method that does not borrow.
    #[doc(hidden)]
    pub fn plain_fit<'a>(&'a self, fitted: &'a Fitted) -> Option<(&'a str, &'a Fit)> {
        let model = &fitted.method.model;
        if let Some(like) = model.without_borrowing_for(self.studies.outcome) {
            return Some((like.name(), fitted.without_borrowing.as_ref()?));
        }
        let plain = self.fits.iter().find(|it| !it.method.model.borrows());
        plain
            .filter(|_| model.borrows())
            .map(|it| (&*it.method.label, &it.fit))
    }

    /// The effective number of historical patients, for the estimand at this index.
    #[doc(hidden)]
    pub fn effective_historical_patients(&self, fitted: &Fitted, index: usize) -> Option<Borrowed> {
        let estimand = &self.request.estimands[index];
        let with = fitted.fit.estimates[index].value?;
        let without = self.plain_fit(fitted)?.1.estimates[index].value?;
        let patients = &self.studies.current.cohort.patients;
        let treated = patients.iter().filter(|patient| patient.treated).count() as f64;
        let controls = patients.len() as f64 - treated;

        // Without a control arm's SE, which a command may not give, the effect's own variance serves.
        let (spreads, is_of_effect) = match (spread(estimand, &without), spread(estimand, &with)) {
            (Some(without), Some(with)) => ([without, with], estimand.is_ratio()),
            _ => (estimand.null_value().map(|_| [without.se, with.se])?, true),
        };
        let gain = (spreads[0] / spreads[1]) * (spreads[0] / spreads[1]);
        if !gain.is_normal() {
            return None;
        }
        // The logarithm of a sampled variance has a variance of about 2 / ESS.
        let noise: f64 = [with.ess, without.ess]
            .into_iter()
            .flatten()
            .map(|ess| 2.0 / ess)
            .sum();
        let patients = effective_patients(gain, controls, is_of_effect.then_some(treated));
        Some(Borrowed {
            patients,
            shows_conflict: patients <= -0.5 && ln(gain) < -2.0 * noise.sqrt(),
        })
    }
}
