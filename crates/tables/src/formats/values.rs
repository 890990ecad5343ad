//! Cells from the kinds of value that several formats store.

use std::borrow::Cow;
use std::collections::HashSet;

use crate::cell::{Cell, Unusable};

pub(super) const SECONDS_PER_DAY: f64 = 86_400.0;

/// UTF-8 if it is that, and else Windows-1252, in which all bytes have a meaning.
pub(super) fn decode_text(bytes: &[u8]) -> Cow<'_, str> {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => {
            encoding_rs::WINDOWS_1252
                .decode_without_bom_handling(bytes)
                .0
        }
    }
}

/// Bytes that are no text are spelt in hexadecimal, so that they serve as ids.
pub(super) fn binary(bytes: &[u8]) -> Cell {
    match std::str::from_utf8(bytes) {
        Ok(text) if !text.contains(char::is_control) => Cell::declared_text(text),
        _ => Cell::Text(format!("0x{}", hexadecimal(bytes)).into()),
    }
}

pub(super) fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Keeps the digits of an integer that a double cannot hold.
pub(super) fn integer(value: i128) -> Cell {
    let spelling = (value.unsigned_abs() > 1 << 53).then(|| value.to_string().into());
    Cell::Number(value as f64, spelling)
}

/// The shortest decimal that the single-precision number stands for: 0.1, not 0.10000000149.
pub(super) fn single(value: f32) -> Cell {
    Cell::number(value.to_string().parse().unwrap_or(f64::NAN))
}

pub(super) fn boolean(value: bool) -> Cell {
    Cell::parse(if value { "true" } else { "false" })
}

pub(super) fn duration(days: f64) -> Cell {
    if days.is_nan() {
        Cell::Missing
    } else {
        Cell::Duration { days }
    }
}

pub(super) fn unread_type(name: &str) -> Cell {
    Cell::Unusable(Unusable::Type(name.into()))
}

/// A missing value stays missing, whatever its label.
pub(super) fn labelled(code: Cell, label: Option<&str>) -> Cell {
    match label.map(str::trim) {
        Some(label) if !code.is_missing() && !label.is_empty() => Cell::Labelled {
            code: code.into(),
            label: label.into(),
        },
        _ => code,
    }
}

/// For a column that its file declares to be a factor. Numbered categories become their own labels, so that they
/// are not taken for a measurement. Two of them give one term either way, and stay codes of events or arms.
pub(super) fn keep_as_categories(cells: &mut [Cell]) {
    let known = || cells.iter().filter(|cell| !cell.is_missing());
    let mut distinct = HashSet::new();
    let has_three = known().any(|cell| distinct.insert(cell.key()) && distinct.len() == 3);
    if has_three && known().all(|cell| cell.as_number().is_some()) {
        for cell in cells {
            *cell = labelled(cell.clone(), Some(&cell.spelling()));
        }
    }
}

/// Marks every value of a column as a date.
pub(super) fn mark_dates<'a>(cells: impl IntoIterator<Item = &'a mut Cell>) {
    for cell in cells {
        if *cell != Cell::Missing {
            *cell = Cell::Unusable(Unusable::Date);
        }
    }
}

/// Whether durations of a type that also serves for the clock, such as SAS's `TIME8.`, are times
/// of day. They are unless one lies outside a day, as some of any trial's follow-up does.
pub(super) fn are_times_of_day<'a>(cells: impl IntoIterator<Item = &'a Cell>) -> bool {
    cells.into_iter().all(|cell| match cell {
        Cell::Duration { days } => (0.0..=1.0).contains(days),
        _ => true,
    })
}
