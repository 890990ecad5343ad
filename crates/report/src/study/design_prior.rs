//! Assurance and the other averages over a design prior.

use npleap_measures::Summary;
use npleap_study::{AxisValue, DesignPrior, Outline};

use super::pairs::lineup;
use super::shares::{BRACKETS, cell};
use crate::document::Document;
use crate::numbers::{percent, thousandths};
use crate::table::Table;

/// Such as "drift is -0.3 (25%), 0 (50%), 0.3 (25%)", for each unknown axis.
fn weights(outline: &Outline, prior: &DesignPrior) -> String {
    let mut phrases = Vec::new();
    for (index, axis) in outline.axes.iter().enumerate() {
        let mut values: Vec<&AxisValue> = Vec::new();
        for scenario in &outline.scenarios {
            if !values.contains(&&scenario.values[index]) {
                values.push(&scenario.values[index]);
            }
        }
        let total: f64 = values.iter().map(|it| prior.weight_of(axis, it)).sum();
        let weighted = values.iter().map(|value| {
            let share = thousandths(prior.weight_of(axis, value) / total);
            format!("{} ({})", value.label, percent(share))
        });
        if !axis.is_design() {
            phrases.push(format!(
                "{} is {}",
                axis.name,
                Vec::from_iter(weighted).join(", ")
            ));
        }
    }
    if phrases.is_empty() {
        "nothing is unknown".into()
    } else {
        phrases.join("; ")
    }
}

/// None without a design prior.
pub(super) fn table(summary: &Summary) -> Option<Table> {
    let outline = &summary.outline;
    let (prior, decision) = (outline.design_prior.as_ref()?, outline.decision?);
    let has_designs = outline.axes.iter().any(|axis| axis.is_design());
    let header = [
        "Design",
        "Method",
        "Assurance",
        "Average power",
        "Average type I error",
        "False positive probability",
    ];
    let (lineup, mut rows) = (lineup(outline), Vec::new());
    for of_design in summary.assurances.chunks(outline.methods.len()) {
        for row in lineup.order().iter().map(|&method| &of_design[method]) {
            let mut cells = Vec::from_iter(has_designs.then(|| row.design.name.clone()));
            cells.extend([
                outline.methods[row.method].label.clone(),
                cell(row.assurance, 3),
                cell(row.average_power, 3),
                cell(row.average_type_one_error, 4),
                cell(row.false_positive_probability, 4),
            ]);
            rows.push(cells);
        }
    }
    let caption = format!(
        "Averages at a threshold of {} over the design prior, in which {}. {BRACKETS}",
        decision.threshold,
        weights(outline, prior)
    );
    let skipped = usize::from(!has_designs);
    Some(Table::new(caption, &header[skipped..], 2 - skipped, rows))
}

pub(super) fn section(document: &mut Document, summary: &Summary) {
    let Some(table) = table(summary) else {
        return;
    };
    document.subheading("Over the design prior");
    document.paragraph(
        "Assurance is the chance that the trial succeeds. Average power and average type I error \
         are that chance given an effect, and given a null scenario. The false positive probability \
         is the chance that a success is false. An average can hide a scenario with a high type I \
         error. The file design-prior.csv holds these figures.",
    );
    document.table(table);
}
