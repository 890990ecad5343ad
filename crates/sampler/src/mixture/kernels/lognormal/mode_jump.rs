//! Jumps between the modes of parametric LEAP.
//!
//! A jump shifts and scales parameters from one mode to another. It is a deterministic proposal with a
//! Jacobian (Green, 1995), accepted by Metropolis-Hastings with the labels summed out.

use std::ops::Range;

use npleap_survival::math::{exp, ln};

use super::atoms::Atoms;
use super::modes::LeapModes;
use super::point::Coordinate::{
    ControlMean, LnInverseSd, LogitGamma, OtherLnInverseSd, OtherMean, TreatedMean,
};
use super::point::{Point, transport};
use crate::mixture::kernel::ModeJump;
use crate::mixture::measure::RandomMeasure;
use crate::mixture::share::ShareValue;

/// The index of a single kernel in its measure.
const KERNEL: usize = 0;

/// The sets of modes take turns.
#[cold]
pub(super) fn jump_between_modes(atoms: &mut [Atoms], modes: &LeapModes, mut jump: ModeJump) {
    let set = &modes.sets[jump.turn as usize % modes.sets.len()];
    let (first, second) = jump.pair(set.modes.len());

    let present = read_point(atoms, jump.shares);
    let (from, to) = (&set.modes[first], &set.modes[second]);
    let Some((proposed, jacobian)) = transport(&present, from, to, &set.moving) else {
        return;
    };
    let mut shares = jump.shares.clone();
    if modes.posterior.gamma_moves() {
        for study in set.studies.clone() {
            shares[study] = ShareValue::from_logit(proposed[LogitGamma(study)]);
        }
    }
    let ln_ratio = modes.posterior.ln_density(&proposed, &set.studies)
        - modes.posterior.ln_density(&present, &set.studies);
    if jump.accepts(ln_ratio, jacobian, shares) {
        write_kernels(atoms, &proposed, &set.studies);
    }
}

fn read_point(atoms: &[Atoms], shares: &[ShareValue]) -> Point {
    let exchangeable = &atoms[RandomMeasure::EXCHANGEABLE];
    let mut point = Point::origin(shares.len());
    point[ControlMean] = exchangeable.control.mean[KERNEL].into();
    point[TreatedMean] = exchangeable.treated.mean[KERNEL].into();
    point[LnInverseSd] = ln(exchangeable.inverse_sd[KERNEL].into());
    for (study, share) in shares.iter().enumerate() {
        let other = &atoms[RandomMeasure::of_study(study)];
        point[OtherMean(study)] = other.control.mean[KERNEL].into();
        point[OtherLnInverseSd(study)] = ln(other.inverse_sd[KERNEL].into());
        point[LogitGamma(study)] = share.logit();
    }
    point
}

fn write_kernels(atoms: &mut [Atoms], point: &Point, studies: &Range<usize>) {
    let means = [point[ControlMean], point[TreatedMean]];
    atoms[RandomMeasure::EXCHANGEABLE].set_single(KERNEL, means, point[LnInverseSd]);
    for study in studies.clone() {
        // This kernel is the picked atom, which is evaluated from its mean and SD alone.
        let other = &mut atoms[RandomMeasure::of_study(study)];
        other.control.mean[KERNEL] = point[OtherMean(study)] as f32;
        other.inverse_sd[KERNEL] = exp(point[OtherLnInverseSd(study)]) as f32;
    }
}
