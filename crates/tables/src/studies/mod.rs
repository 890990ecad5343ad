//! Reads a current trial and its historical controls from one file or several.

mod adam;
mod arms;
mod coincidence;
mod comparison;
mod covariate_columns;
mod decode;
mod decoded;
mod events;
mod external;
mod filters;
mod flow;
mod gaps;
mod ids;
mod layout;
mod near_times;
mod open;
mod overlap;
mod part;
mod patient_rows;
mod pieces;
mod remarks;
mod responses;
mod sample;
mod sides;
mod study_column;
mod times;
#[cfg(test)]
mod typed_cells;
mod values;
mod visits;

use std::collections::HashSet;
use std::path::Path;

use npleap_survival::{Outcome, TimeUnit};

pub use self::arms::doubts_the_arms;
use self::decode::decode;
use self::filters::Filter;
pub use self::flow::RowCount;
pub use self::layout::{HistoricalFile, HistoricalLayout, Layout};
use self::part::Part;
pub use self::pieces::StudyRows;
use self::pieces::{Piece, Strays};
pub use self::sample::Sample;
pub use self::study_column::MOST_STUDIES;
use crate::error::ReadError;

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Studies {
    pub current: Sample,
    /// Several studies come one after another, in order of name.
    pub historical: Option<Sample>,
    /// Empty unless there are several.
    #[doc(hidden)]
    pub historical_studies: Vec<StudyRows>,
    #[doc(hidden)]
    pub outcome: Outcome,
    /// The unit of a repeated outcome's visits, if the user or the files name one.
    #[doc(hidden)]
    pub visit_unit: Option<TimeUnit>,
    /// What was done to the data that the user should know.
    pub notices: Vec<String>,
    /// The rows that were read, dropped and used, by study, then step, then arm.
    pub flow: Vec<RowCount>,
}

/// The files' rows after the filters, current before historical.
struct Chosen {
    parts: Vec<Part>,
    strays: Vec<Strays>,
}

fn choose_rows(
    mut parts: Vec<Part>,
    filters: &[Filter],
    notices: &mut Vec<String>,
) -> Result<Vec<Part>, ReadError> {
    for part in &mut parts {
        notices.append(&mut part.table.notices);
    }
    open::refuse_unknown_columns(&parts)?;
    filters::apply(&mut parts, filters, notices)?;
    Ok(parts)
}

fn from_own_files(
    current: &Path,
    files: &[HistoricalFile],
    layout: &Layout,
    notices: &mut Vec<String>,
) -> Result<Chosen, ReadError> {
    let mut files: Vec<&HistoricalFile> = files.iter().collect();
    files.sort_by(|a, b| pieces::by_name(&a.name, &b.name));
    let mut parts = vec![open::current(current, layout)?];
    for file in &files {
        let is_same_file = open::is_same_file(current, &file.path);
        let shared_sheet = layout.sheet.as_deref().filter(|_| !is_same_file);
        let mut part = open::historical(&file.path, &file.layout, shared_sheet)?;
        let is_same_sheet = open::sheet_of(&parts[0], current) == open::sheet_of(&part, &file.path);
        part.is_trials_table = is_same_file && is_same_sheet;
        part.study_name = file.name.clone();
        parts.push(part);
    }
    let layouts: Vec<&Layout> = files.iter().map(|file| &file.layout).collect();
    Ok(Chosen {
        parts: choose_rows(parts, &Filter::all(&layouts)?, notices)?,
        strays: Vec::new(),
    })
}

/// Refuses settings for historical data where there are none.
fn refuse_idle_settings(path: &Path, layout: &Layout) -> Result<(), ReadError> {
    let [historical, external, value, study] =
        ["historical", "external", "external-value", "study"].map(layout.spell);
    let problem = if layout.study.is_some() {
        format!(
            "{study} tells historical studies apart, but there are none; give their file with \
             {historical}, or if they are in this one, mark them with {external} COLUMN {value} 'A|B'"
        )
    } else if layout.historical != HistoricalLayout::default() {
        format!(
            "there are settings for historical data, but no such data; give {historical} or {external}"
        )
    } else {
        return Ok(());
    };
    Err(ReadError::setting(path.display(), problem))
}

fn from_one_file(
    path: &Path,
    layout: &Layout,
    notices: &mut Vec<String>,
) -> Result<Chosen, ReadError> {
    if layout.external.is_none() {
        refuse_idle_settings(path, layout)?;
    }
    let filters = Filter::all(&[layout])?.into_iter();
    let (shared, own): (Vec<_>, Vec<_>) = filters.partition(|it| it.is_shared(layout));
    let mut parts = choose_rows(vec![open::current(path, layout)?], &shared, notices)?;
    let mut strays = Vec::new();
    if let Some(name) = &layout.external {
        let split = external::split(parts.remove(0), name, notices)?;
        strays.push(Strays {
            file: split.current.table.source.clone(),
            dropped: split.neither,
        });
        parts = choose_rows(vec![split.current, split.historical], &own, notices)?;
    }
    Ok(Chosen { parts, strays })
}

fn count_rows(trial: &Piece, historical: &[Piece], strays: &[Strays]) -> Vec<RowCount> {
    let has_several = pieces::studies(historical).count() > 1;
    let mut flow = flow::of_study(&trial.part, trial.decoded.treated.as_ref());
    for piece in historical {
        for mut count in flow::of_study(&piece.part, piece.decoded.treated.as_ref()) {
            count.study_name = has_several.then(|| piece.name().into());
            flow.push(count);
        }
    }
    for Strays { file, dropped } in strays {
        flow.extend(flow::of_neither(file, dropped));
    }
    flow
}

/// Reads the current trial, and historical controls from a second file or from the rows that
/// [`Layout::external`] marks.
pub fn read_studies(
    current: &Path,
    historical: Option<&Path>,
    layout: &Layout,
) -> Result<Studies, ReadError> {
    let file = historical.map(|path| HistoricalFile {
        name: "historical".into(),
        path: path.into(),
        layout: layout.clone(),
    });
    read_several_studies(current, file.as_slice(), layout)
}

/// [`read_studies`] with any number of historical files, whose order does not matter.
pub fn read_several_studies(
    current: &Path,
    historical: &[HistoricalFile],
    layout: &Layout,
) -> Result<Studies, ReadError> {
    let mut notices = Vec::new();
    let Chosen {
        mut parts,
        mut strays,
    } = match historical {
        [] => from_one_file(current, layout, &mut notices)?,
        files => from_own_files(current, files, layout, &mut notices)?,
    };
    // Codes are read file by file: a small study alone may not show what they mean.
    let decoded = decode(&mut parts, &mut notices)?;
    let files = parts.into_iter().zip(decoded);
    let mut files: Vec<Piece> = files
        .map(|(part, decoded)| Piece { part, decoded })
        .collect();
    let trial = files.remove(0);
    let pieces = pieces::by_study(files, &mut strays, &mut notices)?;
    overlap::refuse(&trial, &pieces, &mut notices)?;
    for study in pieces::studies(&pieces).filter(|study| study.len() > 1) {
        pieces::refuse_repeats_across_files(study, &mut notices)?;
    }

    let flow = count_rows(&trial, &pieces, &strays);
    let (historical, historical_studies) = pieces::stack(&pieces);
    let mut said = HashSet::new();
    notices.retain(|notice| said.insert(notice.clone()));
    Ok(Studies {
        outcome: layout.outcome,
        visit_unit: trial.decoded.visit_unit,
        current: Sample::new(&trial.part, trial.decoded),
        historical,
        historical_studies,
        notices,
        flow,
    })
}

/// Reads historical controls alone, with notices. The last says how many rows were read, dropped and used.
pub fn read_historical(path: &Path, layout: &Layout) -> Result<(Sample, Vec<String>), ReadError> {
    // With no current trial, every setting is the historical data's own, and must fit it.
    let mut layout = layout.clone();
    let own = &mut layout.historical;
    own.arm = own.arm.take().or(layout.arm.clone());
    own.id = own.id.take().or(layout.id.clone());
    own.sheet = own.sheet.take().or(layout.sheet.clone());

    let mut notices = Vec::new();
    let part = open::historical(path, &layout, None)?;
    let mut parts = choose_rows(vec![part], &Filter::all(&[&layout])?, &mut notices)?;
    let decoded = decode(&mut parts, &mut notices)?.remove(0);
    let flow = flow::of_study(&parts[0], decoded.treated.as_ref());
    notices.extend(RowCount::sentences(&flow));
    Ok((Sample::new(&parts[0], decoded), notices))
}
