//! Which patients were treated, refusing what could be read two ways.

use npleap_survival::Outcome;

use super::gaps;
use super::part::{Part, refuse_absent_own_values, refuse_absent_values, with_value};
use super::sides::{Reading, has_labels};
use crate::cell::Cell;
use crate::codes::Codes;
use crate::error::ReadError;
use crate::missing::{self, absence_of, is_numeric};
use crate::words::{Absence, TREATED};

/// The codes of control and treated that need no explanation. T beside N may be Traditional and New.
const USUAL_PAIRS: [[&str; 2]; 5] = [
    ["0", "1"],
    ["false", "true"],
    ["f", "t"],
    ["no", "yes"],
    ["n", "y"],
];

/// The bare names of columns that may hold arms.
const ARM_NAMES: [&str; 10] = [
    "arm",
    "trt",
    "treatment",
    "treat",
    "treated",
    "trtp",
    "trta",
    "trt01p",
    "rx",
    "group",
];

/// The column of arms, if the study has one.
pub(super) fn column(part: &Part) -> Result<Option<usize>, ReadError> {
    let layout = &part.layout;
    let is_named = match part.is_historical() {
        true => layout.historical.arm.is_some() || layout.historical_control.is_some(),
        false => layout.arm.is_some() || layout.control.is_some(),
    };
    let found = match is_named {
        true => Some(part.require(layout.arm(), &part.option("arm"))?),
        false => part.find(layout.arm())?,
    };
    Ok(found.filter(|&column| {
        // As a third arm, the mark of a historical patient says nothing of treatment.
        let is_mark = part.is_historical() && part.external_column == Some(column);
        let is_filled = !part.table.cells(column).all(Cell::is_missing);
        !is_mark && (is_filled || is_named && !part.is_historical())
    }))
}

const HOLDS_ARMS: &str = "holds their arms";

/// Whether a notice says that treated historical patients may have been read as controls.
#[doc(hidden)]
pub fn doubts_the_arms(notice: &str) -> bool {
    notice.contains(HOLDS_ARMS)
}

/// The notice for historical data without arms.
fn all_controls(part: &Part) -> String {
    let mut notice = format!(
        "{} has no `{}` for historical patients, so all are read as controls.",
        part.table.source,
        part.layout.arm()
    );
    let mut guesses = ARM_NAMES.iter().filter_map(|name| part.table.guess(name));
    if let Some(column) = guesses.find(|&at| Codes::known(part.table.cells(at)).len() > 1) {
        let name = part.name(column);
        let setting = with_value(&part.option("arm"), name);
        notice += &format!(" If `{name}` {HOLDS_ARMS}, say {setting}.");
    }
    notice
}

/// Marks the missing arms. `None` is an arm where it is named, or where there would be no two without it.
fn settle(part: &mut Part, column: usize) -> Result<(), ReadError> {
    let declared = part
        .declared(column)
        .with_named(part.layout.control.as_deref());
    let codes = Codes::of(part.table.cells(column));
    let plain_arms = codes.cells().filter(|it| absence_of(it).is_none()).count();
    let least = match plain_arms > 1 || is_numeric(&codes) {
        true => Absence::None,
        false => Absence::Unknown,
    };
    declared.settle(&mut part.table, column, least)
}

fn ask_for_control(part: &Part, column: usize) -> ReadError {
    part.table.setting_error(format!(
        "column `{}` holds {}; say which is the control arm with {}",
        part.name(column),
        Codes::of(part.table.cells(column)).shown(),
        part.option("control")
    ))
}

/// Points at the rows of the rarest of the codes.
fn third_arm(part: &Part, column: usize, codes: &Codes) -> ReadError {
    let rarest = codes.0.iter().rev().min_by_key(|code| code.rows);
    let rarest = rarest.map(|code| code.cell.key());
    let rows = part
        .table
        .rows_with(column, |cell| Some(cell.key()) == rarest);
    let name = part.name(column);
    part.table.error_at(
        rows,
        format!(
            "column `{name}` has a third arm: it holds {}; keep two of them with {} '{name}=A|B'",
            codes.shown(),
            part.option("where")
        ),
    )
}

/// 0 is control and 1 is treated, where the codes are such.
fn usual_reading(column: usize, codes: &Codes) -> Option<Reading> {
    let is_usual = USUAL_PAIRS.iter().any(|pair| codes.is_within(pair));
    let reading = Reading::of_truths(column, codes);
    (is_usual && !reading.contradicts_labels(codes, &TREATED)).then_some(reading)
}

fn named_reading(
    part: &Part,
    column: usize,
    codes: &Codes,
    control: &str,
) -> Result<Reading, ReadError> {
    let is_inherited = part.is_historical() && part.layout.historical_control.is_none();
    let option = part.option("control");
    let controls = Reading::new(column, codes.named_by_any(control));
    let treated = controls.side(codes, false);
    let reading = Reading::new(column, treated.cells());
    let usual = usual_reading(column, codes);

    if treated.len() == codes.len() {
        return match usual {
            Some(usual) if is_inherited && codes.is_within(&["0"]) => Ok(usual),
            _ => {
                let present = Codes::of(part.table.cells(column));
                Err(part.never_holds(column, control, &present, &option))
            }
        };
    }
    // The current trial's code need not mean the same in a column of the historical data's own.
    let has_own_column = part.layout.historical.arm.is_some();
    let is_doubtful = has_own_column && usual.is_some_and(|usual| usual != reading)
        || reading.contradicts_labels(codes, &TREATED) && !is_by_label(codes, control);
    if is_inherited && is_doubtful {
        return Err(ask_for_control(part, column));
    }
    if treated.len() > 1 && !part.is_historical() {
        return Err(third_arm(part, column, codes));
    }
    Ok(reading)
}

fn is_by_label(codes: &Codes, value: &str) -> bool {
    let mut labels = codes.cells().filter_map(Cell::label);
    labels.any(|label| label.to_lowercase() == value.to_lowercase())
}

/// Refuses gaps that may be a whole arm, as in a column of 1s and blanks.
fn refuse_missing_arm(part: &Part, reading: &Reading, codes: &Codes) -> Result<(), ReadError> {
    let column = reading.column;
    let rows = missing::gaps(&part.table, column);
    let has_controls = !reading.side(codes, false).is_empty();
    let has_treated = !reading.side(codes, true).is_empty();
    if rows.is_empty() || has_controls && (has_treated || part.is_historical()) {
        return Ok(());
    }
    let word = gaps::commonest(part, column);
    let remedy = match has_controls {
        true => format!(
            "is the treated arm, say {}",
            gaps::not_missing(part, column, &word)
        ),
        false => {
            let setting = with_value(&part.option("control"), &word.text());
            format!("is the control arm, say {setting}")
        }
    };
    let problem = gaps::problem(part, column);
    Err(part.table.error_at(
        rows,
        format!(
            "{problem}, and without these rows an arm is empty; fill it in, or if {} {remedy}",
            word.shown()
        ),
    ))
}

/// Which codes are treated. Rows without an arm stay in.
pub(super) fn read(
    part: &mut Part,
    column: usize,
    notices: &mut Vec<String>,
) -> Result<Reading, ReadError> {
    settle(part, column)?;
    let codes = Codes::known(part.table.cells(column));
    let reading = match (&part.layout.control, usual_reading(column, &codes)) {
        (Some(control), _) => named_reading(part, column, &codes, control)?,
        (None, Some(usual)) => usual,
        (None, None) if codes.len() > 2 && !part.is_historical() => {
            return Err(third_arm(part, column, &codes));
        }
        (None, None) => return Err(ask_for_control(part, column)),
    };
    refuse_missing_arm(part, &reading, &codes)?;

    let (controls, treated) = (reading.side(&codes, false), reading.side(&codes, true));
    if controls.is_empty() && part.is_historical() {
        return Err(part.table.setting_error(format!(
            "no historical controls are left, as column `{}` holds only {}; \
             if that is the control arm, say so with {}",
            part.name(column),
            treated.shown(),
            part.option("control")
        )));
    }
    let needs_a_word = has_labels(&codes) || treated.cells().any(|it| absence_of(it).is_some());
    if needs_a_word && !controls.is_empty() && !treated.is_empty() {
        notices.push(format!(
            "{}: in `{}`, {} is read as control and {} as treated. Change that with {}.",
            part.table.source,
            part.name(column),
            controls.shown(),
            treated.shown(),
            part.option("control")
        ));
    }
    Ok(reading)
}

/// Refuses any of the control values in `A|B` that no study has.
pub(super) fn refuse_absent_controls(parts: &[Part]) -> Result<(), ReadError> {
    let (mut sharing, mut owning) = (Vec::new(), Vec::new());
    for part in parts {
        let Some(column) = column(part)? else {
            continue;
        };
        match &part.layout.historical_control {
            Some(own) if part.is_historical() => owning.push((part, column, own.as_str())),
            _ => sharing.push((part, column)),
        }
    }
    refuse_absent_own_values(&owning, "control")?;
    let first = &parts[0];
    match &first.layout.control {
        Some(values) if values.contains('|') => {
            refuse_absent_values(&sharing, values, &first.option("control"))
        }
        _ => Ok(()),
    }
}

/// Leaves the treated out of historical data.
pub(super) fn keep_controls(part: &mut Part, treated: Option<&Reading>, notices: &mut Vec<String>) {
    if !part.is_historical() {
        return;
    }
    let Some(treated) = treated else {
        notices.push(all_controls(part));
        return;
    };
    let what = match part.layout.outcome {
        Outcome::Repeated => "row(s) of treated historical patients",
        _ => "treated historical patient(s)",
    };
    let codes = treated.side(&Codes::known(part.table.cells(treated.column)), true);
    let count: usize = codes.0.iter().map(|code| code.rows).sum();
    if count > 0 {
        notices.push(format!(
            "{}: left out {count} {what}, with {} in `{}`; \
             only controls are borrowed.",
            part.table.source,
            codes.shown(),
            part.name(treated.column)
        ));
    }
    part.drop_rows("left out as treated".into(), |row| {
        treated.of(row) == Some(true)
    });
}
