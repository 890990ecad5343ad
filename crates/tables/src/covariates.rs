//! Covariate columns as numbers, with categories made into factors that all files share.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::calendar::is_date;
use crate::cell::Cell;
use crate::codes::Codes;
use crate::error::ReadError;
use crate::frame::without_apostrophe;
use crate::missing::{Declared, absence_of, is_numeric, likely_code};
use crate::table::{DATE_REMEDY, Table};
use crate::text::quoted;
use crate::words::Absence;

pub(crate) const MOST_LEVELS: usize = 50;

/// The column that a covariate comes from: `stage` for the indicator `stage=III`.
pub fn covariate_source(name: &str) -> &str {
    name.split_once('=').map_or(name, |(column, _)| column)
}

pub(crate) struct Covariate {
    pub name: String,
    /// Its column in each table.
    pub columns: Vec<usize>,
    /// Whether the user says that it is a factor.
    pub is_factor: bool,
}

/// How messages tell the user to make a factor and to name a missing value.
pub(crate) struct Options {
    pub factor: String,
    pub missing: Option<String>,
}

/// The covariates' names, and each table's values row after row.
pub(crate) struct Expanded {
    pub names: Vec<String>,
    pub values: Vec<Vec<f64>>,
}

/// One number for each row of each table.
struct Variable {
    name: String,
    values: Vec<Vec<f64>>,
}

/// Marks the missing values of a covariate. `None` and `Unknown` are levels, except among numbers.
pub(crate) fn settle(
    table: &mut Table,
    column: usize,
    is_factor: bool,
    declared: &Declared,
) -> Result<(), ReadError> {
    let is_plain_number = |cell: &Cell| matches!(cell, Cell::Number(..) | Cell::Missing);
    let least = if is_factor || table.cells(column).all(is_plain_number) {
        Absence::Certain
    } else {
        let codes = Codes::known(table.cells(column));
        let is_labelled = codes.cells().all(|cell| cell.label().is_some());
        // Yes, No and Unknown are three levels.
        let has_numbers = codes.cells().any(|cell| cell.as_number().is_some());
        let has_durations = codes.cells().any(|it| matches!(it, Cell::Duration { .. }));
        if is_numeric(&codes) && has_numbers && !is_labelled || has_durations {
            Absence::None
        } else {
            Absence::Certain
        }
    };
    declared.settle(table, column, least)
}

/// Whether the text subdivides a numbered stage or grade, as 3A, 1B2, 4S and 2+ do.
fn is_substage(text: &str) -> bool {
    matches!(
        text.to_lowercase().as_bytes(),
        [b'0'..=b'9', b'a'..=b'e' | b's' | b'x' | b'+']
            | [b'0'..=b'9', b'a'..=b'e' | b'+', b'0'..=b'9']
            | [b'0'..=b'9', b'm', b'i']
    )
}

/// Whether the text is a number whose marks are in doubt, such as 1,234.
fn is_doubtful_number(cell: &Cell) -> bool {
    let text = cell.text();
    let is_part = |letter: char| letter.is_ascii_digit() || letter == ',' || letter == '.';
    matches!(cell, Cell::Text(_)) && !text.is_empty() && text.chars().all(is_part)
}

/// Whether a mixture of numbers and text is a set of stages, and not a measurement with a slip in it.
fn are_stages(codes: &Codes) -> bool {
    let numbers: Vec<f64> = codes.cells().filter_map(Cell::as_number).collect();
    let texts = codes.cells().filter(|cell| cell.as_number().is_none());
    let texts: Vec<String> = texts.map(Cell::text).collect();
    let is_small = |number: &f64| number.fract() == 0.0 && (0.0..=10.0).contains(number);
    let is_word = |text: &String| text.starts_with(char::is_alphabetic);
    let subdivided = texts.iter().any(|text| is_substage(text))
        && texts.iter().all(|text| is_substage(text) || is_word(text));
    // Roman numerals have no zero.
    let words_from_zero = numbers == [0.0] && texts.len() > 1 && texts.iter().all(is_word);
    numbers.iter().all(is_small) && subdivided || words_from_zero
}

/// A covariate's column in each table.
struct Source<'a> {
    name: &'a str,
    places: Vec<(&'a Table, usize)>,
}

impl Source<'_> {
    fn cells(&self) -> impl Iterator<Item = &Cell> {
        let places = self.places.iter();
        places.flat_map(|&(table, column)| table.cells(column))
    }

    fn variable(&self, name: String, value: impl Fn(&Cell) -> f64) -> Variable {
        let mut values = Vec::new();
        for &(table, column) in &self.places {
            values.push(table.cells(column).map(&value).collect());
        }
        Variable { name, values }
    }

    fn refuse_dates(&self) -> Result<(), ReadError> {
        for &(table, column) in &self.places {
            let dates =
                table.rows_with(column, |it| matches!(it, Cell::Text(text) if is_date(text)));
            if 2 * dates.len() > table.rows.len() {
                let name = &table.names[column];
                let problem = format!("column `{name}` holds dates; {DATE_REMEDY}");
                return Err(table.error_at(dates, problem));
            }
        }
        Ok(())
    }

    /// The labels by code, if one file labels all its values and the others use those codes or text.
    fn labels(&self) -> Option<HashMap<String, String>> {
        let is_labelled = |&&(table, column): &&(&Table, usize)| {
            table.cells(column).all(|cell| cell.label().is_some())
        };
        let &(table, column) = self.places.iter().find(is_labelled)?;
        let mut labels = HashMap::new();
        for cell in Codes::of(table.cells(column)).cells() {
            labels.insert(cell.key(), cell.label()?.to_owned());
        }
        Some(labels)
    }

    fn numbers(&self, options: &Options, notices: &mut Vec<String>) -> Result<Variable, ReadError> {
        let is_number = |cell: &Cell| cell.as_number().is_some_and(|it| it.abs() < 1e100);
        for &(table, column) in &self.places {
            let name = &table.names[column];
            if let Some(&row) = table.rows_with(column, |cell| !is_number(cell)).first() {
                let missing = options.missing.as_ref();
                let missing = missing.map(|it| format!("name a code for no value with {it}, "));
                return Err(table.error_at(
                    [row],
                    format!(
                        "{} in column `{name}` is not a number; write it plainly, without units or \
                     thousands separators, {}or, if the column holds categories, say so with {}",
                        row.cell(column).shown(),
                        missing.unwrap_or_default(),
                        options.factor
                    ),
                ));
            }
            let values: Vec<f64> = table.cells(column).filter_map(Cell::as_number).collect();
            if let (Some(code), Some(option)) = (likely_code(&values), &options.missing) {
                notices.push(format!(
                    "{}: {code} in `{name}` is read as a number. If it stands for no value, \
                     say {option} '{name}={code}'.",
                    table.place(table.rows_with(column, |cell| cell.as_number() == Some(code)))
                ));
            }
        }
        Ok(self.variable(self.name.into(), |cell| cell.as_number().unwrap_or(0.0)))
    }

    /// Refuses a file that has no level in common with the first, as when one has M and F and the other 0 and 1.
    fn refuse_other_levels(&self, level_key: impl Fn(&Cell) -> String) -> Result<(), ReadError> {
        let [(first, first_column), ref others @ ..] = self.places[..] else {
            return Ok(());
        };
        let ours = Codes::of(first.cells(first_column));
        let own: HashSet<String> = ours.cells().map(&level_key).collect();
        let is_shared = |cell: &Cell| own.contains(&level_key(cell)) && absence_of(cell).is_none();
        for &(other, column) in others {
            let theirs = Codes::of(other.cells(column));
            let only_unknown = theirs.cells().all(|cell| absence_of(cell).is_some());
            if own.len() < 2 || only_unknown || theirs.cells().any(is_shared) {
                continue;
            }
            return Err(other.setting_error(format!(
                "column `{}` holds {}, but in the current trial {}; use the same levels in both",
                other.names[column],
                theirs.shown(),
                ours.shown()
            )));
        }
        Ok(())
    }

    /// An indicator for each level, in alphabetical order.
    fn indicators(&self) -> Result<Vec<Variable>, ReadError> {
        let labels = self.labels().unwrap_or_default();
        // Where one file has both 1.1 and 1.10, they are codes and not amounts.
        let by_spelling = self.places.iter().any(|&(table, column)| {
            let spelt =
                Codes::told_apart_by(table.cells(column), |it| it.spelling().to_lowercase());
            spelt.len() > Codes::of(spelt.cells()).len()
        });
        let level = |cell: &Cell| match (cell.label(), labels.get(&cell.key())) {
            (Some(label), _) => label.to_owned(),
            (None, Some(label)) => label.clone(),
            (None, None) => without_apostrophe(cell.spelling()),
        };
        let level_key = |cell: &Cell| match by_spelling {
            true => level(cell).to_lowercase(),
            false => Cell::parse(&level(cell)).key(),
        };
        self.refuse_other_levels(level_key)?;

        let mut levels = BTreeMap::new();
        let mut keys_by_table = Vec::new();
        for &(table, column) in &self.places {
            let keys: Vec<String> = table.cells(column).map(level_key).collect();
            for (key, cell) in keys.iter().zip(table.cells(column)) {
                levels.entry(key.clone()).or_insert_with(|| level(cell));
            }
            keys_by_table.push(keys);
        }
        if levels.len() > MOST_LEVELS {
            return Err(self.places[0].0.setting_error(format!(
                "column `{}` holds {} different texts, such as {}; write plain numbers, \
                 group them into at most {MOST_LEVELS} levels, or leave it out",
                self.name,
                levels.len(),
                quoted(levels.values().take(3), 3)
            )));
        }
        let mut indicators = Vec::new();
        for (key, level) in levels {
            let indicate =
                |keys: &Vec<String>| keys.iter().map(|it| f64::from(*it == key)).collect();
            indicators.push(Variable {
                name: format!("{}={level}", self.name),
                values: keys_by_table.iter().map(indicate).collect(),
            });
        }
        Ok(indicators)
    }

    /// Decides from the values whether the covariate is a number or a factor.
    fn variables(
        &self,
        options: &Options,
        notices: &mut Vec<String>,
    ) -> Result<Vec<Variable>, ReadError> {
        let name = self.name;
        if self.cells().all(|cell| matches!(cell, Cell::Number(..))) {
            return Ok(vec![self.numbers(options, notices)?]);
        }
        if self.cells().all(|it| matches!(it, Cell::Duration { .. })) {
            notices.push(format!("`{name}` holds durations, which are read in days."));
            return Ok(vec![self.variable(name.into(), |cell| match cell {
                Cell::Duration { days } => *days,
                _ => 0.0,
            })]);
        }
        self.refuse_dates()?;
        if self.labels().is_some() {
            return self.indicators();
        }
        let mut places = self.places.iter();
        if places.all(|&(table, column)| Codes::of(table.cells(column)).are_truths()) {
            let is_true = |cell: &Cell| f64::from(cell.truth() == Some(true));
            return Ok(vec![self.variable(name.into(), is_true)]);
        }
        let codes = Codes::of(self.cells());
        let is_amount = |cell: &Cell| {
            cell.as_number().is_some()
                || is_doubtful_number(cell)
                || matches!(cell, Cell::Duration { .. })
        };
        let has_amounts = codes.cells().any(is_amount);
        if has_amounts && !are_stages(&codes) {
            // Files that each keep to their own coding get the message about that.
            let mut places = self.places.iter();
            if places.any(|&(table, column)| !table.cells(column).any(is_amount)) {
                self.refuse_other_levels(Cell::key)?;
            }
            return Ok(vec![self.numbers(options, notices)?]);
        }
        let indicators = self.indicators()?;
        if has_amounts || codes.len() > 10 || codes.cells().any(|it| absence_of(it).is_some()) {
            let levels = codes.shown_with_counts();
            notices.push(format!(
                "`{name}` is read as a factor with the levels {levels}."
            ));
        }
        Ok(indicators)
    }
}

/// Turns settled columns without gaps into numbers. A factor becomes an indicator for each of its levels.
pub(crate) fn expand(
    tables: &[&Table],
    covariates: &[Covariate],
    options: &Options,
    notices: &mut Vec<String>,
) -> Result<Expanded, ReadError> {
    let mut variables = Vec::new();
    for covariate in covariates {
        let columns = covariate.columns.iter().copied();
        let source = Source {
            name: &covariate.name,
            places: tables.iter().copied().zip(columns).collect(),
        };
        variables.extend(match covariate.is_factor {
            true => source.indicators()?,
            false => source.variables(options, notices)?,
        });
    }
    let mut values = vec![Vec::new(); tables.len()];
    for (index, table) in tables.iter().enumerate() {
        for row in 0..table.rows.len() {
            values[index].extend(variables.iter().map(|it| it.values[index][row]));
        }
    }
    let names = variables.into_iter().map(|it| it.name).collect();
    Ok(Expanded { names, values })
}
