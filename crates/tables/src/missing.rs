//! Which cells of a used column have no value.

use crate::cell::Cell;
use crate::codes::Codes;
use crate::error::ReadError;
use crate::table::{Row, Table};
use crate::words::{Absence, absence};

/// What the user has said about one column's values.
#[derive(Default)]
pub(crate) struct Declared {
    pub missing: Vec<String>,
    /// Values that are real although they look missing.
    pub real: Vec<String>,
}

/// A value may be several, as `A|B`, like those of the other flags.
fn keys(values: &[String]) -> Vec<String> {
    let parts = values
        .iter()
        .flat_map(|value| value.split('|').chain([&**value]));
    parts.map(|it| Cell::parse(it).key()).collect()
}

fn is_among(cell: &Cell, keys: &[String]) -> bool {
    let has_label = |label: &str| keys.contains(&label.to_lowercase());
    !keys.is_empty() && (keys.contains(&cell.key()) || cell.label().is_some_and(has_label))
}

impl Declared {
    /// A value that the user names as an arm, an event or a study is real.
    pub fn with_named(mut self, values: Option<&str>) -> Self {
        let values = values.into_iter().flat_map(|values| values.split('|'));
        self.real.extend(values.map(String::from));
        self
    }

    pub fn says_missing(&self, cell: &Cell) -> bool {
        is_among(cell, &keys(&self.missing))
    }

    pub fn says_real(&self, cell: &Cell) -> bool {
        is_among(cell, &keys(&self.real))
    }

    /// Makes [`Cell::is_missing`] true of just those cells of the column that have no value, and refuses
    /// unusable ones. Words count as missing when they are at least as sure as `least`.
    pub fn settle(
        &self,
        table: &mut Table,
        column: usize,
        least: Absence,
    ) -> Result<(), ReadError> {
        let (missing, real) = (keys(&self.missing), keys(&self.real));
        for row in &mut table.rows {
            if row.cells.len() <= column {
                row.cells.resize(column + 1, Cell::Missing);
            }
            let cell = &mut row.cells[column];
            let is_missing = if is_among(cell, &missing) {
                true
            } else if is_among(cell, &real) {
                false
            } else {
                cell.is_missing() || absence_of(cell).is_some_and(|sureness| sureness >= least)
            };
            if is_missing && !cell.is_missing() {
                *cell = Cell::Null(
                    cell.label()
                        .map_or_else(|| cell.text(), String::from)
                        .into(),
                );
            } else if !is_missing && cell.is_missing() {
                *cell = Cell::Text(cell.text().into());
            }
        }
        table.refuse_unusable(column, &table.rows)
    }
}

/// How surely the cell's text or label says that it has no value.
pub(crate) fn absence_of(cell: &Cell) -> Option<Absence> {
    match cell {
        Cell::Missing | Cell::Null(_) => Some(Absence::Certain),
        Cell::Text(text) => absence(text),
        // Somebody chose the label None, and a code is never Python's missing value.
        Cell::Labelled { label, .. } => absence(label).filter(|&it| it != Absence::None),
        _ => None,
    }
}

/// Whether the column holds numbers or yes and no, apart from words for a missing value.
pub(crate) fn is_numeric(codes: &Codes) -> bool {
    let mut known = codes.cells().filter(|cell| absence_of(cell).is_none());
    let is_number = |cell: &Cell| cell.as_number().is_some() || cell.truth().is_some();
    known.clone().next().is_some() && known.all(is_number)
}

/// The rows that have no value in a settled column.
pub(crate) fn gaps(table: &Table, column: usize) -> Vec<&Row> {
    table.rows_with(column, Cell::is_missing)
}

/// How the gaps are spelt, such as " (`NA`, `?`)", or nothing if they are all blank.
pub(crate) fn spellings(table: &Table, column: usize) -> String {
    let codes = Codes::of(table.cells(column).filter(|cell| cell.is_missing()));
    match codes.is_within(&[""]) {
        true => String::new(),
        false => format!(" ({})", codes.shown()),
    }
}

/// The code that stands for "no" in a flag that is either set or left empty: a blank, or else what a
/// program has written in place of every blank.
pub(crate) fn empty_flag(table: &Table, column: usize, declared: &Declared) -> Option<Cell> {
    let gaps = Codes::of(table.cells(column).filter(|cell| cell.is_missing()));
    let is_from_program = |cell: &Cell| {
        crate::words::is_null_word(&cell.text()) || absence(&cell.text()) == Some(Absence::None)
    };
    let empty = match &gaps.0[..] {
        _ if gaps.has_key("") => Cell::Missing,
        [only] if is_from_program(&only.cell) => only.cell.clone(),
        _ => return None,
    };
    (!declared.says_missing(&empty)).then_some(empty)
}

/// Makes a real value of every cell with this spelling of a missing one.
pub(crate) fn make_real(table: &mut Table, column: usize, spelt: &Cell) {
    let key = spelt.key();
    for row in &mut table.rows {
        let cell = &mut row.cells[column];
        if cell.is_missing() && cell.key() == key {
            *cell = Cell::Text(cell.text().into());
        }
    }
}

/// A number such as -99 or 999 that lies far from the others, and so may be a code for no value.
pub(crate) fn likely_code(values: &[f64]) -> Option<f64> {
    let is_apart = |&code: &f64| {
        let mut others = values.iter().filter(|&&value| value != code).peekable();
        let is_far = |&other: &f64| other >= 0.0 && (code < 0.0 || other < code / 4.0);
        values.contains(&code) && others.peek().is_some() && others.all(is_far)
    };
    let codes = [-9.0, -99.0, -999.0, -9999.0, 999.0, 9999.0, 99999.0];
    codes.into_iter().find(is_apart)
}
