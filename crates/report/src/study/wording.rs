//! Phrases that several sections share.

use npleap_study::Outline;

/// What stands for the truth where there is none, as for the median of a curve that stays above
/// one half.
pub(super) const NO_TRUTH: &str = "no true value";

/// The estimand that the headline figures are for.
pub(super) fn headline(outline: &Outline) -> String {
    let first = outline.estimands[0];
    match outline.headline().len() {
        1 => format!("the {first}"),
        times => format!("the {}, averaged over {times} times", first.name()),
    }
}

/// Those for which [`Outline::first_to_see_matched`] speaks.
pub(super) fn matched_methods(outline: &Outline) -> &'static str {
    if outline.methods.iter().any(|method| method.unmatched) {
        "methods with matching"
    } else {
        "borrowing methods"
    }
}

/// The decision rule as a sentence, if the study has one.
pub(super) fn rule(outline: &Outline) -> Option<String> {
    let decision = outline.decision?;
    Some(decision.describe(&outline.estimands[decision.estimand]))
}

/// A scenario's value on one axis, such as `drift=0.5`.
pub(super) fn setting(outline: &Outline, scenario: usize, axis: usize) -> String {
    let value = &outline.scenarios[scenario].values[axis];
    format!("{}={}", outline.axes[axis].name, value.label)
}

/// Of many methods, a sentence or a cell names at most so many.
pub(super) const MOST_NAMED: usize = 3;

/// Such as "a, b and c".
pub(super) fn joined(entries: &[String]) -> String {
    match entries {
        [] => String::new(),
        [only] => only.clone(),
        [others @ .., last] => format!("{} and {last}", others.join(", ")),
    }
}

/// The same, with a count in place of all but the first few.
pub(super) fn some_of(mut entries: Vec<String>) -> String {
    if entries.len() > MOST_NAMED + 1 {
        let others = entries.split_off(MOST_NAMED);
        entries.push(format!("{} more", others.len()));
    }
    joined(&entries)
}
