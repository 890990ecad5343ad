//! R's .rds files that hold a data frame, a tibble or a data.table.

mod object;
mod serialized;

use self::object::{Data, NA_INTEGER, Object};
use super::records::{Fault, Records, check_size};
use super::values::{self, SECONDS_PER_DAY};
use crate::cell::{Cell, Unusable};
use crate::covariates::MOST_LEVELS;

/// Classes of dates and times of day, in base R, data.table, zoo, chron, survival and nanotime.
const DATE_CLASSES: [&str; 9] = [
    "Date", "POSIXt", "ITime", "yearmon", "yearqtr", "dates", "times", "date", "nanotime",
];

/// Classes whose stored numbers are only a part of the value.
const UNREAD_CLASSES: [&str; 4] = ["Surv", "Period", "Interval", "data.frame"];

/// The values as they are stored; `None` unless the object is a vector of numbers or text.
fn stored(vector: &Object) -> Option<Vec<Cell>> {
    let unless_na = |value: i32, cell| {
        if value == NA_INTEGER {
            Cell::Missing
        } else {
            cell
        }
    };
    let logical = |&value: &i32| unless_na(value, values::boolean(value != 0));
    let integer = |&value: &i32| unless_na(value, Cell::number(value.into()));
    let integer64 = |value: &f64| match value.to_bits().cast_signed() {
        i64::MIN => Cell::Missing,
        value => values::integer(value.into()),
    };
    let text = |text: &Option<String>| text.as_deref().map_or(Cell::Missing, Cell::declared_text);
    Some(match &vector.data {
        Data::Logical(values) => values.iter().map(logical).collect(),
        Data::Integer(values) => values.iter().map(integer).collect(),
        Data::Real(values) if vector.inherits("integer64") => {
            values.iter().map(integer64).collect()
        }
        Data::Real(values) => values.iter().copied().map(Cell::number).collect(),
        Data::Text(values) => values.iter().map(text).collect(),
        _ => return None,
    })
}

fn stored_attribute(column: &Object, name: &str) -> Vec<Cell> {
    column.attribute(name).and_then(stored).unwrap_or_default()
}

fn apply_levels(column: &Object, cells: &mut [Cell]) -> Result<(), Fault> {
    let mut levels = stored_attribute(column, "levels");
    // As labels, numbered levels stay categories. Two need not, as they give one term either way.
    if (3..=MOST_LEVELS).contains(&levels.len()) && levels.iter().all(|it| it.as_number().is_some())
    {
        for level in &mut levels {
            *level = values::labelled(level.clone(), Some(&level.text()));
        }
    }
    for cell in cells {
        if let Cell::Number(code, _) = *cell {
            let level = levels.get((code as usize).wrapping_sub(1));
            *cell = level
                .ok_or_else(|| Fault::damaged("a factor has a code without a level"))?
                .clone();
        }
    }
    Ok(())
}

/// Applies the value labels and user-missing values that haven keeps in attributes.
fn apply_labels(column: &Object, cells: &mut [Cell]) {
    let codes = stored_attribute(column, "labels");
    let labels = column
        .attribute("labels")
        .map_or(&[][..], |it| it.texts("names"));
    let missing_codes = stored_attribute(column, "na_values");
    let missing_range = match stored_attribute(column, "na_range")[..] {
        [Cell::Number(low, _), Cell::Number(high, _)] => low..=high,
        _ => f64::INFINITY..=f64::NEG_INFINITY,
    };
    for cell in cells {
        if missing_codes.contains(cell)
            || matches!(cell, Cell::Number(value, _) if missing_range.contains(value))
        {
            *cell = Cell::Missing;
        } else if let Some((_, label)) = codes.iter().zip(labels).find(|it| it.0 == cell) {
            *cell = values::labelled(cell.clone(), label.as_deref());
        }
    }
}

/// Turns the numbers of a difftime, or of lubridate's Duration, into days.
fn apply_units(column: &Object, cells: &mut [Cell]) {
    let units = match column.texts("units") {
        [Some(units)] => units.as_str(),
        _ if column.inherits("Duration") => "secs",
        _ => "",
    };
    for cell in cells.iter_mut() {
        if let Cell::Number(value, _) = *cell {
            *cell = match units {
                "secs" => values::duration(value / SECONDS_PER_DAY),
                "mins" => values::duration(value / (24.0 * 60.0)),
                "hours" => values::duration(value / 24.0),
                "days" => values::duration(value),
                "weeks" => values::duration(value * 7.0),
                _ => values::unread_type("difftime in unknown units"),
            };
        }
    }
    if column.inherits("hms") && values::are_times_of_day(&*cells) {
        values::mark_dates(cells);
    }
}

fn cells(column: &Object, rows: usize) -> Result<Vec<Cell>, Fault> {
    let unread = |name: &str| Ok(vec![values::unread_type(name); rows]);
    if let Some(class) = UNREAD_CLASSES.iter().find(|it| column.inherits(it)) {
        return unread(class);
    }
    if column.inherits("POSIXlt") {
        return Ok(vec![Cell::Unusable(Unusable::Date); rows]);
    }
    let mut cells = match (stored(column), &column.data) {
        (Some(cells), _) => cells,
        (None, Data::Other(name)) => return unread(name),
        (None, _) => return unread("list"),
    };
    // A matrix of one column, such as `scale` gives, is as good as a vector.
    if cells.len() != rows && column.attribute("dim").is_some() {
        return unread("matrix");
    }
    if column.inherits("factor") {
        apply_levels(column, &mut cells)?;
    } else if DATE_CLASSES.iter().any(|class| column.inherits(class)) {
        values::mark_dates(&mut cells);
    } else if column.inherits("difftime") || column.inherits("Duration") {
        apply_units(column, &mut cells);
    } else {
        apply_labels(column, &mut cells);
    }
    Ok(cells)
}

fn count_rows(frame: &Object) -> Result<usize, Fault> {
    match frame.attribute("row.names").map(|names| &names.data) {
        Some(Data::Integer(names)) => Ok(match names[..] {
            // R's short form of the names 1 to n.
            [NA_INTEGER, rows] => rows.unsigned_abs() as usize,
            _ => names.len(),
        }),
        Some(Data::Text(names)) => Ok(names.len()),
        _ => Err(Fault::damaged("its data frame has no row names")),
    }
}

pub(super) fn read(bytes: &[u8]) -> Result<Records, Fault> {
    let frame = serialized::parse(bytes)?;
    let (Data::List(columns), true) = (&frame.data, frame.inherits("data.frame")) else {
        return Err(Fault::Refused(
            "the .rds file holds something other than a data frame; in R, save the data frame \
             alone with saveRDS"
                .into(),
        ));
    };
    let rows = count_rows(&frame)?;
    check_size(rows, columns.len())?;

    let mut records = Records::default();
    // Row names other than row numbers get a column without a heading, as in `write.csv`.
    let row_names = stored_attribute(&frame, "row.names");
    if row_names.iter().any(|name| matches!(name, Cell::Text(_))) {
        records.push("", row_names);
    }
    for (column, name) in columns.iter().zip(frame.texts("names")) {
        records.push(name.as_deref().unwrap_or("NA"), cells(column, rows)?);
    }
    Ok(records)
}
