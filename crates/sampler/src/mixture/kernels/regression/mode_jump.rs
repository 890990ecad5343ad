//! Jumps between the modes of adjusted LEAP.
//!
//! A jump keeps each parameter's standard scores, and changes the mode that they refer to. It is a deterministic
//! proposal with a Jacobian (Green, 1995), accepted by Metropolis-Hastings with the labels summed out.

use npleap_survival::math::{exp, ln};

use super::atoms::Atoms;
use super::gaussian::Gaussian;
use super::modes::{LeapPosterior, ModeSet, Part, Point};
use crate::mixture::kernel::ModeJump;
use crate::mixture::kernels::search::REACH;
use crate::mixture::share::ShareValue;

/// The index of a single kernel in its measure.
const KERNEL: usize = 0;

/// Sweeps between jumps, each of which costs several sweeps.
const PERIOD: u32 = 8;

/// Moves the values, and returns the log of the Jacobian. None out of reach, as γ = 1 is. The image is as far
/// from its mode as the values were from theirs, so the refusal is symmetric.
fn transport(values: &mut [f64], from: &Gaussian, to: &Gaussian) -> Option<f64> {
    from.standardise(values);
    let within_reach = values.iter().all(|score| score.abs() <= REACH);
    to.place(values);
    within_reach.then_some(to.ln_volume - from.ln_volume)
}

fn read_point(atoms: &[Atoms], shares: &[ShareValue]) -> Point {
    let shares = [ShareValue::ONE].into_iter().chain(shares.iter().copied());
    let part = |(atoms, share): (&Atoms, ShareValue)| Part {
        coefficients: atoms.coefficients_of(KERNEL).collect(),
        ln_precision: vec![2.0 * ln(atoms.inverse_sd[KERNEL].into())],
        logit_gamma: vec![share.logit()],
    };
    atoms.iter().zip(shares).map(part).collect()
}

/// The sets of modes take turns. None where the jump is not made.
pub(super) fn jump_between_modes(
    atoms: &mut [Atoms],
    posterior: &LeapPosterior,
    sets: &[ModeSet],
    mut jump: ModeJump,
) -> Option<()> {
    let set = &sets[jump.turn(PERIOD, sets.len())?];
    let (first, second) = jump.pair(set.modes.len());

    let present = read_point(atoms, jump.shares);
    let (mut proposed, mut shares) = (present.clone(), jump.shares.clone());
    let moving = set.moving(posterior);
    let mut ln_jacobian = 0.0;
    for &(measure, gamma_moves) in &moving {
        let (from, to) = (&set.modes[first][measure], &set.modes[second][measure]);
        let part = &mut proposed[measure];
        ln_jacobian += transport(&mut part.coefficients, &from.coefficients, &to.coefficients)?;
        ln_jacobian += transport(&mut part.ln_precision, &from.ln_precision, &to.ln_precision)?;
        if gamma_moves {
            ln_jacobian += transport(&mut part.logit_gamma, &from.logit_gamma, &to.logit_gamma)?;
            shares[measure - 1] = ShareValue::from_logit(part.logit_gamma[0]);
        }
    }
    let ln_ratio = posterior.ln_density(&proposed, &set.measures)
        - posterior.ln_density(&present, &set.measures);
    jump.accepts(ln_ratio + ln_jacobian, 1.0, shares).then(|| {
        for (measure, _) in moving {
            let part = &proposed[measure];
            atoms[measure].set(KERNEL, &part.coefficients, exp(0.5 * part.ln_precision[0]));
        }
    })
}
