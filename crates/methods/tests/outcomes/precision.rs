//! Reported Monte Carlo errors are honest, and results keep their bits.

use npleap_methods::{SimdLevel, Value};
use npleap_survival::math::mean_and_variance;

use crate::preset;
use crate::records::{CASES, Case};

/// An SD over so many seeds has a relative error of 0.058, so 25% is more than four of those.
const SEEDS: u64 = 150;

fn check(name: &str, method: &str, drift: f64) {
    let case = Case::read(name).drifted(drift);
    let (model, request) = (preset(method), case.request(400));
    let fits: Vec<_> = (0..SEEDS)
        .map(|seed| case.fit(&model, &request, seed).unwrap())
        .collect();
    let values = fits.iter().map(|fit| fit.estimates[0].value.unwrap());
    let (_, variance) = mean_and_variance(values.clone().map(|it| it.estimate));
    let (reported, _) = mean_and_variance(values.map(|it| it.mcse * it.mcse));
    let ratio = (variance / reported).sqrt();
    let gamma = fits[0]
        .parameters
        .first()
        .map_or(f64::NAN, |(_, it)| it.estimate);
    let (sweeps, _) = mean_and_variance(fits.iter().map(|fit| fit.sweeps as f64));
    println!(
        "{name}, {method}, drift {drift}: SD / MCSE = {ratio:.2}; γ {gamma:.2}; {sweeps:.0} sweeps"
    );
    assert!((0.75..1.25).contains(&ratio), "{name}, {method}: {ratio}");
}

#[test]
fn the_spread_over_seeds_is_the_reported_mcse() {
    for name in CASES {
        check(name, "np-leap", 0.0);
    }
    check("adjusted", "vague", 0.0);
}

#[test]
fn the_spread_is_the_reported_mcse_under_conflict_too() {
    for name in CASES {
        check(name, "np-leap-scaled", 1.0);
    }
    check("adjusted", "leap", 1.5);
}

/// A change that moves one of these must raise the method's version.
#[test]
fn each_kernel_has_the_same_bits_at_every_vector_level() {
    let expected: [u64; 4] = [
        0xaa1c70cfe091dff1,
        0x9917f4f28a431a4c,
        0xd5446e07bbc6ba40,
        0x319b24e23d728eca,
    ];
    for level in SimdLevel::available() {
        let found = CASES.map(|name| {
            let case = Case::read(name).drifted(0.5);
            let mut request = case.request(100);
            request.simd = level;
            let methods = crate::adjusting(&case).into_iter();
            let fits = methods.map(|method| case.fit(&preset(method), &request, 1).unwrap());
            let values = fits.map(|fit| fit.estimates[0].value.unwrap());
            let numbers = values.flat_map(|Value { estimate, se, .. }| [estimate, se]);
            numbers.fold(0u64, |sum, number| sum.rotate_left(7) ^ number.to_bits())
        });
        assert_eq!(found, expected, "on {}: {found:#x?}", level.name());
    }
}
