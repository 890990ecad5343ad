//! The search on z-tests of nested samples, whose power is known.

use std::convert::Infallible;

use npleap_study::Sizes;
use npleap_survival::Stream;
use npleap_survival::math::{mean_and_variance, normal_cdf};

use super::trials::Verdict;
use super::*;

/// (1.96 + 0.8416)² patients give 80% power for an effect of one SD.
const UNIT_SIZE: f64 = 7.848_88;

const BLOCK: u32 = 4;

fn goal(replicates: u32, limit: u32) -> Goal {
    Goal {
        power: 0.8,
        threshold: 0.975,
        level: None,
        sizes: Sizes::new(BLOCK, limit).unwrap(),
        start: 60,
        replicates,
        has_nulls: false,
    }
}

/// With the full batches that it took. `mean_z` is a function of the patients.
fn run(goal: &Goal, seed: u64, mean_z: impl Fn(f64) -> f64) -> (Finding, usize) {
    let mut full = 0;
    let Ok(finding) = search_for_size(goal, |batch| {
        full += usize::from(batch.stage == Stage::Full);
        let blocks = batch.patients / BLOCK;
        let verdict = |replicate: u32| {
            let mut stream = Stream::new(seed, "trial", replicate.into());
            let sum: f64 = (0..blocks).map(|_| stream.normal()).sum();
            let z = mean_z(batch.patients.into()) + sum / f64::from(blocks).sqrt();
            let probability = normal_cdf(z);
            Some(Verdict { probability, z })
        };
        let mut simulated = Simulated::default();
        simulated.target.verdicts = (0..batch.replicates).map(verdict).collect();
        Ok::<_, Infallible>(simulated)
    });
    (finding, full)
}

fn needing(patients: f64) -> impl Fn(f64) -> f64 {
    move |size| (UNIT_SIZE * size / patients).sqrt()
}

#[test]
fn sizes_and_savings_spread_over_seeds_as_their_mcses_say() {
    let (goal, seeds) = (goal(400, 10_000), 120);
    let (mut sizes, mut savings, mut batches, mut covered) = (Vec::new(), Vec::new(), 0, 0);
    for seed in 0..seeds {
        let [(plain, full), (borrowing, _)] =
            [302.0, 242.0].map(|it| run(&goal, seed, needing(it)));
        let (plain, borrowing) = (plain.size.unwrap(), borrowing.size.unwrap());
        assert!(plain.power.value >= 0.8 && plain.patients % BLOCK == 0);
        sizes.push((f64::from(plain.patients), plain.mcse));
        let saved = f64::from(plain.patients) - f64::from(borrowing.patients);
        savings.push((saved, plain.mcse_of_difference(&borrowing)));
        batches += full;
        covered += u32::from((plain.interval[0]..=plain.interval[1]).contains(&304));
    }
    for (figures, truth) in [(sizes, 304.0), (savings, 60.0)] {
        let (mean, variance) = mean_and_variance(figures.iter().map(|it| it.0));
        let (mcse, _) = mean_and_variance(figures.iter().map(|it| it.1));
        // An SD of 120 values has an error of 6.5%.
        let ratio = variance.sqrt() / mcse;
        assert!((0.8..1.25).contains(&ratio), "{ratio}");
        assert!((mean - truth).abs() < 0.5 * mcse, "{mean} with MCSE {mcse}");
    }
    assert!(covered >= 108, "{covered}");
    assert!(batches < 3 * seeds as usize, "{batches}");
}

#[test]
fn a_small_trial_gets_just_the_first_block_that_suffices() {
    for (needed, patients) in [(2.0, 4), (10.0, 12), (30.0, 32)] {
        let (finding, _) = run(&goal(4000, 10_000), 1, needing(needed));
        assert_eq!(finding.size.unwrap().patients, patients);
    }
}

#[test]
fn a_power_far_out_of_reach_costs_no_full_batch() {
    let capped = |size: f64| (0.2 * size.sqrt()).min(2.2);
    for (finding, full) in [
        run(&goal(2000, 1000), 1, needing(1e5)),
        run(&goal(2000, 1000), 1, capped),
        run(&goal(2000, 1000), 1, |size| -0.1 * size.sqrt()),
    ] {
        let unreached = finding.size.unwrap_err();
        assert_eq!(
            (unreached.obstacle, unreached.patients, full),
            (Obstacle::Limit, 1000, 0)
        );
    }
}

#[test]
fn a_power_that_falls_again_is_found_where_it_first_suffices() {
    let hump = |size: f64| needing(100.0)(size) - if size > 190.0 { 2.0 } else { 0.0 };
    // It starts in the trough, from which the power rises to the goal again near 300.
    let goal = Goal {
        start: 220,
        ..goal(1000, 10_000)
    };
    let size = run(&goal, 1, hump).0.size.unwrap();
    assert!(size.patients.abs_diff(100) <= 12, "{}", size.patients);
    assert!(size.falls_short_at.is_some_and(|patients| patients > 190));
}

#[test]
fn every_search_ends_with_a_size_that_passed_or_at_the_limit() {
    for seed in 0..40 {
        let goal = goal([1, 2, 20, 150][seed as usize % 4], 400);
        let flat = |_| 2.8;
        let jagged = |size: f64| 2.8 + 0.3 * (size % 3.0 - 1.0);
        for (finding, _) in [
            run(&goal, seed, flat),
            run(&goal, seed, jagged),
            run(&goal, seed, needing(400.0)),
        ] {
            match finding.size {
                Ok(size) => assert!(size.power.value >= 0.8 && size.mcse.is_finite()),
                Err(unreached) => assert_eq!(unreached.patients, 400),
            }
        }
    }
}
