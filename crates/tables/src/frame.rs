//! Named, typed columns to write out.

use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub enum Column {
    Text(Vec<Option<Arc<str>>>),
    Integer(Vec<Option<i64>>),
    Real(Vec<Option<f64>>),
}

impl Column {
    pub fn text<T: Into<Arc<str>>>(values: impl IntoIterator<Item = T>) -> Self {
        Self::Text(values.into_iter().map(|value| Some(value.into())).collect())
    }

    pub fn integers<T: TryInto<i64>>(values: impl IntoIterator<Item = T>) -> Self {
        Self::Integer(
            values
                .into_iter()
                .map(|value| value.try_into().ok())
                .collect(),
        )
    }

    /// Values that are not finite become missing.
    pub fn reals<T: Into<Option<f64>>>(values: impl IntoIterator<Item = T>) -> Self {
        Self::Real(
            values
                .into_iter()
                .map(|value| value.into().filter(|value| value.is_finite()))
                .collect(),
        )
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Text(values) => values.len(),
            Self::Integer(values) => values.len(),
            Self::Real(values) => values.len(),
        }
    }

    fn field(&self, row: usize) -> Option<String> {
        match self {
            Self::Text(values) => values[row].as_deref().map(inert),
            Self::Integer(values) => values[row].map(|value| value.to_string()),
            Self::Real(values) => values[row].map(|value| match value.abs() {
                0.0 | 1e-5..1e16 => value.to_string(),
                _ => format!("{value:e}"),
            }),
        }
    }
}

/// Text that a spreadsheet would run as a formula gets a leading apostrophe.
fn inert(text: &str) -> String {
    let formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    if formula || text.starts_with(['\t', '\r']) {
        format!("'{text}")
    } else {
        text.into()
    }
}

/// Undoes [`inert`], so that a level such as `+` reads back from our own CSV.
pub(crate) fn without_apostrophe(text: String) -> String {
    match text.strip_prefix('\'') {
        Some(rest) if inert(rest) == text => rest.into(),
        _ => text,
    }
}

/// Columns of one length.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frame {
    pub columns: Vec<(String, Column)>,
}

impl Frame {
    pub fn push(&mut self, name: impl Into<String>, column: Column) {
        self.columns.push((name.into(), column));
    }

    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns
            .iter()
            .find(|column| column.0 == name)
            .map(|column| &column.1)
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.1.len())
    }

    /// The rows whose numbers pass the test.
    #[doc(hidden)]
    pub fn filtered(&self, keep: impl Fn(usize) -> bool) -> Self {
        fn pick<T: Clone>(values: &[T], rows: &[usize]) -> Vec<T> {
            rows.iter().map(|&row| values[row].clone()).collect()
        }
        let rows: Vec<usize> = (0..self.rows()).filter(|&row| keep(row)).collect();
        let mut kept = Self::default();
        for (name, column) in &self.columns {
            let column = match column {
                Column::Text(values) => Column::Text(pick(values, &rows)),
                Column::Integer(values) => Column::Integer(pick(values, &rows)),
                Column::Real(values) => Column::Real(pick(values, &rows)),
            };
            kept.push(name, column);
        }
        kept
    }

    /// Adds the rows of a frame with the same columns. One without columns takes on the other's.
    #[doc(hidden)]
    pub fn append(&mut self, other: Self) {
        if self.columns.is_empty() {
            *self = other;
            return;
        }
        for ((name, own), (_, more)) in self.columns.iter_mut().zip(other.columns) {
            match (own, more) {
                (Column::Text(own), Column::Text(more)) => own.extend(more),
                (Column::Integer(own), Column::Integer(more)) => own.extend(more),
                (Column::Real(own), Column::Real(more)) => own.extend(more),
                _ => unreachable!("the frames differ in `{name}`"),
            }
        }
    }

    /// Numbers are written with the digits that read back exactly, and missing values as nothing.
    pub fn to_csv(&self) -> Vec<u8> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let header = std::iter::once(
            self.columns
                .iter()
                .map(|column| inert(&column.0))
                .collect::<Vec<_>>(),
        );
        let rows = (0..self.rows()).map(|row| {
            self.columns
                .iter()
                .map(|column| column.1.field(row).unwrap_or_default())
                .collect()
        });
        for record in header.chain(rows) {
            writer
                .write_record(record)
                .expect("records of one length can be written to memory");
        }
        writer.into_inner().expect("memory can be flushed")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_and_separators_stay_text() {
        let mut frame = Frame::default();
        frame.push("label", Column::text(["=1+1", "-0.5", "a,\"b\""]));
        frame.push("value", Column::reals([Some(1e-9), None, Some(f64::NAN)]));
        assert_eq!(
            String::from_utf8(frame.to_csv()).unwrap(),
            "label,value\n'=1+1,1e-9\n-0.5,\n\"a,\"\"b\"\"\",\n"
        );
    }
}
