//! The `[design_prior]` section.

use std::collections::BTreeMap;

use npleap_tables::did_you_mean;

use super::node::Node;
use crate::design_prior::DesignPrior;
use crate::error::Result;
use crate::study::Study;

/// The labels of an axis's values, in the grid's order.
fn labels(study: &Study, axis: usize) -> Vec<&str> {
    let mut labels = Vec::new();
    for case in &study.scenarios {
        let label = case.values[axis].label.as_str();
        if !labels.contains(&label) {
            labels.push(label);
        }
    }
    labels
}

pub(super) fn read(node: &Node, study: &Study, notices: &mut Vec<String>) -> Result<DesignPrior> {
    let entries = node.entries()?;
    if study.decision.is_none() {
        return Err(node.error("needs a [decision], whose successes it averages; add one"));
    }
    let mut prior = DesignPrior::default();
    for (name, list) in entries {
        let Some(axis) = study.axes.iter().position(|axis| axis.name == *name) else {
            return Err(list.error(format!("is no axis of the grid; {}", remedy(study, name))));
        };
        if study.axes[axis].is_design() {
            return Err(list.error(
                "is a design, which is chosen and not unknown; delete it, and each of its values \
                 gets a row of its own",
            ));
        }
        let weights = weights(list, &labels(study, axis))?;
        prior.0.insert(name.clone(), weights);
    }
    for (index, axis) in study.axes.iter().enumerate() {
        if !axis.is_design() && node.get(&axis.name).is_none() && labels(study, index).len() > 1 {
            notices.push(format!(
                "[design_prior] has no `{}`, so that axis's values are taken as equally likely.",
                axis.name
            ));
        }
    }
    Ok(prior)
}

fn remedy(study: &Study, name: &str) -> String {
    let unknown = study.axes.iter().filter(|axis| !axis.is_design());
    let names: Vec<&str> = unknown.map(|axis| axis.name.as_str()).collect();
    if names.is_empty() {
        "add a [[grid]] over what is unknown, such as the effect or the drift".into()
    } else {
        did_you_mean(name, &names)
    }
}

fn weights(list: &Node, labels: &[&str]) -> Result<BTreeMap<String, f64>> {
    let weights = list.list(0..=usize::MAX, |weight| weight.number(0.0..=1e9))?;
    if weights.len() != labels.len() {
        return Err(list.error(format!(
            "has {} weights, but its axis has {} values; give one for each of {}",
            weights.len(),
            labels.len(),
            labels.join(", ")
        )));
    }
    if weights.iter().all(|&weight| weight == 0.0) {
        return Err(list.error("has only zeros; give at least one value a positive weight"));
    }
    Ok(labels.iter().map(|&it| it.into()).zip(weights).collect())
}
