//! What the trial will look like.

use npleap_measures::{Extent, Summary};
use npleap_study::{Feature, Outline};
use npleap_survival::Outcome;

use crate::document::Document;
use crate::numbers::{DASH, counted, decimals, fixed};
use crate::table::Table;

fn title(outline: &Outline, feature: Feature) -> String {
    let unit = outline.time_unit;
    match feature {
        Feature::Patients => "Patients",
        Feature::Events => "Events",
        Feature::ControlEvents => "Control events",
        Feature::TreatedEvents => "Treated events",
        Feature::Duration => return format!("Duration in {unit}"),
        Feature::Exposure => return format!("Exposure in {unit}"),
        Feature::Dropouts => "Dropouts",
        Feature::MissingAtLastVisit => "Missing at the last visit",
        Feature::MissingValues => "Missing values",
        Feature::ControlMean => "Control mean",
        Feature::TreatedMean => "Treated mean",
        Feature::MatchedControls => "Matched controls",
    }
    .into()
}

/// Such as "41.3 (30 to 52)".
fn cell(feature: Feature, extent: Extent) -> String {
    let (mean, least, greatest) = (extent.mean().value, extent.least, extent.greatest);
    let [of_mean, of_ends] = match feature {
        Feature::Duration | Feature::Exposure => [decimals(greatest, 3); 2],
        Feature::ControlMean | Feature::TreatedMean => [decimals(greatest - least, 2); 2],
        _ => [1, 0],
    };
    let [least, greatest] = [least, greatest].map(|end| fixed(end, of_ends));
    if mean.is_nan() {
        DASH.into()
    } else if least == greatest {
        least
    } else {
        format!("{} ({least} to {greatest})", fixed(mean, of_mean))
    }
}

/// None where the trials were not drawn again.
pub(super) fn table(summary: &Summary) -> Option<Table> {
    let (outline, count) = (&summary.outline, summary.trials.first()?.count);
    let mut header = vec!["Scenario".to_owned()];
    header.extend(summary.features(0).iter().map(|it| title(outline, it.0)));
    let mut rows = Vec::new();
    for (index, scenario) in outline.scenarios.iter().enumerate() {
        let mut row = vec![scenario.name.clone()];
        let features = summary.features(index).into_iter();
        row.extend(features.map(|(feature, extent)| cell(feature, extent)));
        rows.push(row);
    }
    let mut caption = format!(
        "What the trial will look like: the mean and the range over each scenario's first {}.",
        counted(count as usize, "trial")
    );
    caption += match outline.outcome {
        Outcome::Survival => {
            " Duration runs from the start of accrual to the cut-off. Dropouts leave before their \
             event and the cut-off."
        }
        Outcome::Count => {
            " Exposure is summed over the patients. Dropouts leave before theirs ends."
        }
        Outcome::Repeated => " Means are of the values that are observed at the last visit.",
        Outcome::Continuous => "",
    };
    if outline.methods.iter().any(|method| method.borrows) {
        caption += " Matched controls are the historical ones that borrowing methods saw, in all \
                    stored replicates; without matching, that is all of them.";
    }
    Some(Table::new(caption, &header, 1, rows).plain())
}

pub(super) fn section(document: &mut Document, summary: &Summary) {
    if let Some(table) = table(summary) {
        document.heading("The trial");
        document.table(table);
        document.attach("tables/trials.csv", &summary.trials_frame());
    }
}
