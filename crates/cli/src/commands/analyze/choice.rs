//! The methods of an analysis, from its flags and its config.

use anyhow::{Context, Result, bail, ensure};
use npleap_driver::find_method;
use npleap_methods::{Method, default_methods};
use npleap_study::MethodChoices;

use super::{Args, distinct};
use crate::commands::methods;

impl Args {
    /// Those of `--methods`; else those that the config lists; else the usual ones and the config's own. The last
    /// two gain any that `--set` names.
    fn chosen_methods(&self, choices: &MethodChoices, has_historical: bool) -> Result<Vec<Method>> {
        let MethodChoices {
            listed,
            defined,
            changed,
            ..
        } = choices;
        let mut labels: Vec<&str> = self.methods.iter().map(|label| label.trim()).collect();
        if labels.is_empty() {
            labels.extend(listed.iter().map(|method| method.label.as_str()));
            if listed.is_empty() {
                labels = default_methods(self.outcome.kind(), has_historical);
                labels.extend(defined.iter().map(|method| method.label.as_str()));
            }
            labels.extend(changed.iter().map(String::as_str));
        }
        if let Some(unused) = changed
            .iter()
            .find(|label| !labels.contains(&label.as_str()))
        {
            bail!("--set changes `{unused}`, which is not in --methods; add it there");
        }
        let named = |label| find_method(label, defined).context("--methods");
        distinct(labels).into_iter().map(named).collect()
    }

    pub(super) fn methods(
        &self,
        choices: &MethodChoices,
        has_historical: bool,
        is_matched: bool,
    ) -> Result<Vec<Method>> {
        let outcome = self.outcome.kind();
        let mut methods = self.chosen_methods(choices, has_historical)?;
        for method in &mut methods {
            if !has_historical {
                method.model.do_without_historical();
            }
            ensure!(
                method.model.takes(outcome),
                "`{}` is not for a {outcome} outcome; check --outcome, or give --methods {}",
                method.label,
                methods::those(|method| method.takes(outcome))
            );
            ensure!(
                has_historical || !method.model.borrows(),
                "`{}` borrows historical controls; give them with --historical or --external",
                method.label
            );
            if let Some(fixed) = self.gamma.and_then(|gamma| method.model.with_gamma(gamma)) {
                method.model = fixed;
            }
        }
        let is_exempt = |it: &&Method| it.model.borrows() && choices.unmatched.contains(&it.label);
        if let Some(Method { label, .. }) = methods.iter().find(is_exempt) {
            ensure!(
                !is_matched,
                "the config gives `{label}` matching = false, but --match-on matches for all methods; \
                 analyse it apart, with --methods {label} and no --match-on"
            );
        }
        // Without γ, a tipping point is still that of conflict.
        let borrows = methods.iter().any(|method| method.model.borrows());
        let needs_gamma = self.gamma.is_some() || self.tipping_point && !borrows;
        let has_gamma = |method: &Method| method.model.with_gamma(0.0).is_some();
        ensure!(
            !needs_gamma || methods.iter().any(has_gamma),
            "--gamma and --tipping-point need a method with γ; add {} to --methods",
            methods::with_gamma(outcome)
        );
        Ok(methods)
    }
}
