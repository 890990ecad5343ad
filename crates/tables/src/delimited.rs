//! Text tables: finds the separator and the decimal mark.

use crate::ReadError;
use crate::table::{Cell, MOST_ROWS, Row, TITLE_ROWS, Table};
use crate::text::decode;

fn rows(text: &str, separator: u8, most: usize) -> Vec<Row> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let cell = |field: &str| {
        // A space before the opening quote hides it from the parser.
        let field = field.trim();
        Cell::parse(field.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(field))
    };
    let row = |record: csv::StringRecord| {
        let (line, start) = record.position().map_or((0, 0), |at| (at.line() as usize, at.byte() as usize));
        let blank_lines = text.as_bytes()[start..].iter().take_while(|&&byte| byte == b'\n').count();
        let fields = record.iter().filter(|field| separator != b' ' || !field.is_empty());
        Row { line: line + blank_lines, cells: fields.map(cell).collect() }
    };
    reader.records().map_while(Result::ok).map(row).filter(|row| row.width() > 0).take(most).collect()
}

pub(crate) fn read(bytes: &[u8], source: &str, wanted: &[&str]) -> Result<Table, ReadError> {
    let text = decode(bytes);
    if text.chars().take(4000).any(|letter| letter < '\t') {
        return Err(ReadError::new(
            source,
            "the format is not known; save the table as CSV, TSV, xlsx, Parquet or SAS transport (.xpt)",
        ));
    }
    let merit = |&separator: &u8| {
        let top = rows(&text, separator, TITLE_ROWS);
        let hits = top.iter().map(|row| row.hits(wanted)).max();
        (hits, separator != b' ', top.iter().filter(|row| row.cells.len() > 1).count())
    };
    let separator = [b' ', b'|', b',', b';', b'\t'].into_iter().max_by_key(merit).unwrap_or(b',');
    let mut table =
        Table::below_header(source, "line", rows(&text, separator, MOST_ROWS + TITLE_ROWS + 1), wanted)?;
    settle_decimal_mark(&mut table, separator == b';');
    Ok(table)
}

/// Reads commas as decimal marks where they cannot be thousands separators. In a column where either mark
/// may be one, the cells stay text and are refused if the column is used.
pub(crate) fn settle_decimal_mark(table: &mut Table, commas_expected: bool) {
    let with_comma = |cell: &Cell| match cell {
        Cell::Text(text) if !text.contains('.') => {
            text.replace('−', "-").replacen(',', ".", 1).parse::<f64>().ok()
        }
        _ => None,
    };
    let like_thousands = |text: &str| {
        let digits = text.trim_start_matches('-').split_once(',');
        digits.is_some_and(|(whole, rest)| rest.len() == 3 && whole.len() <= 3 && !whole.starts_with('0'))
    };
    let cells = || table.rows.iter().flat_map(|row| &row.cells);
    let plainly_decimal = cells().any(|cell| with_comma(cell).is_some() && !like_thousands(&cell.text()));
    let with_point = |cell: &Cell| matches!(cell, Cell::Number(value, _) if value.fract() != 0.0);
    if !(plainly_decimal || commas_expected && !cells().any(with_point)) {
        return;
    }
    for column in 0..table.names.len() {
        let pointed = || table.rows.iter().map(|row| row.cell(column)).filter(|cell| with_point(cell));
        let three_places = |cell: &Cell| matches!(cell, Cell::Number(value, _) if (1.0..1000.0).contains(&value.abs()) && (value * 1000.0).round() / 1000.0 == *value);
        let has_points = pointed().next().is_some();
        let doubtful = has_points && pointed().all(three_places);
        for cell in table.rows.iter_mut().filter_map(|row| row.cells.get_mut(column)) {
            match with_comma(cell) {
                Some(value) if !has_points || doubtful => *cell = Cell::number(value),
                _ if doubtful && with_point(cell) => *cell = Cell::Text(cell.text().into()),
                _ => {}
            }
        }
    }
}
