//! A model's table reads back as that model, and `--vary` makes the models that a config would.

use std::path::Path;

use npleap_methods::{Model, registry};
use npleap_study::{ChoiceRequest, Config, Outline, Shortlist, method_table, read_methods};

fn read(folder: &Path, table: &str) -> Model {
    let path = folder.join("methods.toml");
    std::fs::write(&path, format!("[method.mine]\n{table}")).unwrap();
    read_methods(&path).unwrap().1.remove(0).model
}

#[test]
fn every_models_table_reads_back_as_it() {
    let [folder, elsewhere] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    std::fs::write(folder.path().join("mine.R"), "").unwrap();
    let presets = registry()
        .into_iter()
        .map(|it| format!("model = '{}'", it.name));
    let changed = [
        "model = 'bnp'\nintercept.sd = 3",
        "model = 'np-leap-scaled'\ncovariate_patients = 7\ngamma = 0.3",
        "model = 'np-leap-scaled'\nprecision.rate = 1e-3\nnonexchangeable.intercept.mean = -1",
        "command = ['Rscript', 'mine.R']\noptions = { 'a b' = [1, 2.0], c = { d = \"\\\"\\n\\u007f\" } }",
    ];
    for table in presets.chain(changed.map(String::from)) {
        let model = read(folder.path(), &table);
        assert_eq!(read(elsewhere.path(), &method_table(&model)), model);
    }
}

#[test]
fn varied_settings_are_those_that_a_config_would_write() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("study.toml");
    let study = "methods = ['regression', 'a.1']
        method.'a.1' = { model = 'np-leap-scaled', concentration.shape = 4 }
        decision.estimand = 'mean-difference'
        [scenario]
        outcome = 'continuous'
        current.patients = 30
        historical.patients = 30
        baseline = { mean = 0, sd = 1 }
        grid = [
          { key = 'effects.treatment.difference', values = [0, 1] },
          { key = 'historical.exchangeable_share', values = [0, 1], labels = ['none', 'all'] },
        ]";
    std::fs::write(&path, study).unwrap();
    let study = Config::read(&path).unwrap().study;
    let outline = Outline::new(&study, &study.generators().unwrap());
    let beta = |weight, b| format!("{{ weight = {weight}, a = 1, b = {b} }}");
    for (vary, last, is_open) in [
        ("gamma=0:1:0.1", "gamma = 1".into(), false),
        ("gamma=0.1:0.3:0.1", "gamma = 0.3".into(), true),
        (
            "gamma=beta(1,1),beta(1, 4)",
            format!("gamma.betas = [{}]", beta(1.0, 4)),
            true,
        ),
        (
            "gamma.at_one=0,0.3",
            format!("gamma = {{ at_one = 0.3, betas = [{}] }}", beta(0.7, 1)),
            true,
        ),
        ("gamma.at_one=0,1", "gamma.at_one = 1".into(), false),
        (
            "gamma.betas.1.b=1,9",
            format!("gamma = {{ at_one = 0.1, betas = [{}] }}", beta(0.9, 9)),
            true,
        ),
        (
            "intercept={ mean = 1, sd = 2 }",
            "intercept = { mean = 1, sd = 2 }".into(),
            false,
        ),
        (
            "gamma=0,1,a.1.base_patients=2,5",
            "gamma = 1\nbase_patients = 5".into(),
            true,
        ),
    ] {
        let request = ChoiceRequest {
            vary: vec![format!("a.1.{vary}")],
            ..ChoiceRequest::default()
        };
        let shortlist = Shortlist::new(study.clone(), &outline, &request, &|_| true, 0.025);
        let Shortlist {
            study,
            candidates,
            grounds,
        } = shortlist.unwrap().unwrap();
        let place = candidates.iter().rposition(|it| it.is_eligible).unwrap();
        let table = format!("model = 'np-leap-scaled'\nconcentration.shape = 4\n{last}");
        assert_eq!(
            study.methods[place].model,
            read(folder.path(), &table),
            "{vary}"
        );
        assert_eq!(!candidates[place].range_ends.is_empty(), is_open, "{vary}");
        let plain = study.methods[place + 1..]
            .iter()
            .map(|it| it.label.as_str());
        assert_eq!(Vec::from_iter(plain), ["regression", "bnp"]);
        assert_eq!(
            grounds[0].where_judged,
            "in difference=1,exchangeable_share=all"
        );
    }
}
