//! What stored runs rely on: a fit's bits, and the JSON that identifies its method.

mod cases;

use npleap_methods::{Data, Fit, Model, Precision, Request};
use npleap_survival::{Estimand, Stream};

fn estimands() -> Vec<Estimand> {
    let names = [
        "survival-difference",
        "rmst-difference",
        "median-control",
        "hazard-ratio",
    ];
    cases::estimands(&names, &[6.0, 12.0])
}

fn fit(model: &Model, estimands: Vec<Estimand>, detailed: bool) -> Fit {
    let [current, historical] = cases::patients("split");
    let data = Data {
        current: &current,
        historical: &historical,
    };
    let mut request = Request::new(estimands);
    request.precision = Precision::with_ess(100);
    request.detailed = detailed;
    model
        .fit(data, &request, Stream::new(1, "pinned", 0))
        .unwrap()
}

/// FNV-1a, a word at a time, of the sweeps and of every estimate with its errors.
fn fingerprint(fit: &Fit) -> u64 {
    let estimates = fit.estimates.iter().filter_map(|estimate| estimate.value);
    let mut hash = fit.sweeps;
    for value in estimates.chain(fit.parameters.iter().map(|&(_, value)| value)) {
        for number in [value.estimate, value.se, value.mcse] {
            hash = (hash ^ number.to_bits()).wrapping_mul(0x0100_0000_01b3);
        }
    }
    hash
}

/// A change that moves one of these must raise the method's version.
#[test]
fn a_version_of_a_method_keeps_its_bits() {
    let mut moved = Vec::new();
    for (name, version, gamma, expected) in [
        ("km", 1, None, 0xbcbba2defb4055c1),
        ("cox", 1, None, 0xe2b4030ceb651d15),
        ("vague", 2, None, 0xd77571f8e69112da),
        ("napp", 1, None, 0xd59c0a1d3a9616eb),
        ("rmix", 1, None, 0xe4fb432be53af3b5),
        ("leap", 3, None, 0x0613ba62322b8c84),
        ("bnp", 2, None, 0xe8b7670e73a8b535),
        ("np-leap", 3, None, 0x1f24ced1d9d6f8ca),
        ("np-leap-scaled", 3, None, 0xf1b6524674725bd7),
        ("leap", 3, Some(0.3), 0x1e91c2f2f10fa7bb),
        ("np-leap", 3, Some(0.3), 0x58d32d9da9414d01),
        ("np-leap", 3, Some(1.0), 0x4989cbb28e1d628e),
    ] {
        let mut model = Model::preset(name).unwrap();
        if let Some(gamma) = gamma {
            model = model.with_gamma(gamma).unwrap();
        }
        assert_eq!(model.version(), version);
        let found = fingerprint(&fit(&model, estimands(), false));
        if found != expected {
            moved.push(format!(
                "{name} with γ {gamma:?}: {expected:#x} to {found:#x}"
            ));
        }
    }
    assert!(moved.is_empty(), "{moved:#?}");
}

#[test]
fn rows_do_not_depend_on_the_order_of_the_estimands() {
    for name in Model::PRESETS {
        let model = Model::preset(name).unwrap();
        for detailed in [false, true] {
            let forwards = fit(&model, estimands(), detailed);
            let mut backwards = fit(&model, estimands().into_iter().rev().collect(), detailed);
            backwards.estimates.reverse();
            assert_eq!(forwards.estimates, backwards.estimates, "{name}");
            assert_eq!(forwards.parameters, backwards.parameters, "{name}");
        }
    }
}

#[test]
fn the_presets_keep_their_json() {
    let stored = include_str!("presets.jsonl").lines();
    assert_eq!(stored.clone().count(), Model::PRESETS.len());
    for (name, json) in Model::PRESETS.into_iter().zip(stored) {
        let model = Model::preset(name).unwrap();
        assert_eq!(serde_json::to_string(&model).unwrap(), json);
        assert_eq!(serde_json::from_str::<Model>(json).unwrap(), model);
        assert!(json.starts_with(&format!(r#"{{"model":"{}""#, model.name())));
    }
}

#[test]
fn json_of_an_unknown_method_or_of_another_form_is_refused() {
    // The second is `rmix` without its `treatment`, and the third is `napp` as a config would write it.
    for json in [
        r#"{"model":"unheard-of"}"#,
        r#"{"model":"rmix","weight":0.5,"vague_patients":1.0}"#,
        r#"{"model":"napp","a0":0.5,"treatment":{"mean":0.0,"sd":1.0}}"#,
    ] {
        let error = serde_json::from_str::<Model>(json).unwrap_err().to_string();
        assert!(error.contains("unknown to this release"), "{json}: {error}");
    }
}

#[test]
fn no_two_methods_share_a_name() {
    let mut names = std::collections::HashSet::new();
    for entry in npleap_methods::registry() {
        assert!(names.insert(entry.name), "{} is listed twice", entry.name);
    }
}
