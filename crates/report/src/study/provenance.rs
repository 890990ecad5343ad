//! What it takes to get the same figures again.

use npleap_measures::{Calibration, Summary};
use npleap_study::shell_word;

use crate::document::Document;
use crate::table::Table;

pub(super) fn section(
    document: &mut Document,
    summary: &Summary,
    calibration: Option<&Calibration>,
) {
    let begun_by = format!(
        "npleap {}, sampler version {}",
        summary.program_version, summary.sampler_version
    );
    let written_by = format!("npleap {}", env!("CARGO_PKG_VERSION"));
    let command = format!(
        "npleap run {} --replicates {} --out DIR",
        shell_word(&summary.config),
        summary.planned
    );
    let mut rows = vec![
        vec!["Run begun by".into(), begun_by],
        vec!["Report written by".into(), written_by],
        vec!["Fingerprint".into(), summary.fingerprint.clone()],
        vec!["Seed".into(), summary.outline.seed.to_string()],
        vec!["Command".into(), command],
    ];
    if let Some(calibration) = calibration {
        rows.push(vec!["Calibration".into(), calibration.command()]);
    }
    let caption = "The fingerprint covers the resolved config, the rows read from files and the \
                   sampler version. The command gives the same figures on any number of threads or \
                   shards.";
    document.heading("Provenance");
    document.table(Table::new(caption, &["Item", "Value"], 2, rows));
}
