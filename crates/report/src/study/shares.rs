//! Rates as text: with their MCSE, or near 0 and 1 with their interval.

use npleap_measures::Share;

use crate::numbers::{fixed, with_error};

/// Explains [`cell`] in a caption.
pub(super) const BRACKETS: &str =
    "MCSEs are in round brackets; near 0 and 1, 95% Monte Carlo intervals in square ones.";

fn interval(share: Share, decimals: usize, between: &str) -> Option<String> {
    let (lower, upper) = share.interval;
    share
        .is_near_an_end()
        .then(|| [lower, upper].map(|it| fixed(it, decimals)).join(between))
}

pub(super) fn cell(share: Share, decimals: usize) -> String {
    match interval(share, decimals, ", ") {
        Some(ends) => format!("{} [{ends}]", fixed(share.figure.value, decimals)),
        None => with_error(share.figure, decimals),
    }
}

/// For a sentence.
pub(super) fn phrase(share: Share, decimals: usize) -> String {
    let value = fixed(share.figure.value, decimals);
    match interval(share, decimals, " to ") {
        Some(ends) => format!("{value} (95% Monte Carlo interval {ends})"),
        None => format!("{value} (MCSE {})", fixed(share.figure.mcse, decimals)),
    }
}
