//! Each kernel's vector arithmetic against its `f64`, on every instruction set.

use fearless_simd::prelude::*;
use npleap_survival::math::{exp, ln};
use npleap_survival::{Outcome, Patient, Stream};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::simulated::Kind;
use crate::fit::Data;
use crate::mixture::chain::Target;
use crate::mixture::kernel::{Candidates, Choice, FarPatient, Labels, UNDERFLOW};
use crate::mixture::measure::{RandomMeasure, draw_weights};
use crate::mixture::studies::Roles;
use crate::vector::random::Random;
use crate::vector::{SimdLevel, with_simd};

/// Under one draw of the exchangeable measure from its prior.
fn check<S: Simd>(simd: S, target: &Target) {
    let patients = &target.patients;
    let mut measures = [RandomMeasure::new(&target.prior, 0, 0)];
    let labels = Labels {
        label: &vec![0.0; patients.slots()],
        measures: &measures,
    };
    let mut kernel = target.kernel.start(simd, patients, labels);
    let mut random = Random::new(simd, &mut Stream::new(1, "test", 0));
    let measure = &mut measures[0];
    let counts = vec![0.0; measure.len];
    let prior = &target.prior;
    draw_weights(simd, measure, prior, &counts, &mut random);
    kernel.draw_atoms(measure, &mut random);

    let halves = vec![0.5; patients.slots()];
    let mut candidates = Candidates {
        likelihood: halves.clone(),
        atom: halves.clone(),
    };
    let choice = Choice {
        former_label: &halves,
        uniform: &halves,
    };
    kernel.choose_atoms(measure, &patients.blocks, choice, &mut candidates);
    let (mut handed_over, mut compared) = (0, 0);
    for block in &patients.blocks {
        for slot in block.slots() {
            let kernel = &*kernel;
            let patient = FarPatient {
                kernel,
                block,
                slot,
            };
            let (found, exact) = (candidates.likelihood[slot], patient.ln_likelihood(measure));
            if found < UNDERFLOW {
                assert!(exact.is_finite() && exact < ln(UNDERFLOW.into()) + 1e-3);
                handed_over += 1;
            } else {
                let error = ln(found.into()) - exact;
                assert!(error.abs() < 2e-4, "{found} for {exact}");
                compared += 1;
            }
        }
    }
    assert!(
        handed_over >= 3 && compared > 10,
        "{handed_over}, {compared}"
    );
}

fn check_every_level(target: &Target) {
    for level in SimdLevel::available() {
        with_simd!(level, simd => check(simd, target));
    }
}

fn process(outcome: Outcome) -> Kind {
    Kind {
        outcome,
        is_process: true,
    }
}

#[test]
fn the_two_arm_kernel_matches_f64_or_hands_over_to_it() {
    let patient = |i: i32| Patient {
        time: exp(0.3 * f64::from(i)),
        event: i % 3 != 0,
        treated: i % 2 == 0,
    };
    let data = Data {
        current: &(-60..60).map(patient).collect::<Vec<_>>(),
        historical: &[],
    };
    let model = process(Outcome::Survival).model();
    check_every_level(&Target::new(&model, data.into(), None, &Roles::default()).unwrap());
}

#[test]
fn the_regression_kernels_match_f64_or_hand_over_to_it() {
    for kind in Outcome::ALL.map(process) {
        let trial = kind.trial(&mut ChaCha8Rng::seed_from_u64(1));
        let mut design = trial.design.clone();
        for (subject, far) in design
            .current
            .iter_mut()
            .zip([5.0, 12.0, 500.0, 2e3, 1e4, 1e5])
        {
            subject.values[0] = Some(far);
        }
        let (model, roles) = (kind.model(), Roles::default());
        check_every_level(&Target::new(&model, trial.data(), Some(design), &roles).unwrap());
    }
}
