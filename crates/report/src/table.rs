//! Tables of formatted text, for the terminal and for HTML.

use std::fmt;

use npleap_tables::{Column, Frame};
use serde::Serialize;

/// Displays as aligned plain text.
#[derive(Clone, Debug, Serialize)]
pub struct Table {
    caption: String,
    header: Vec<String>,
    /// How many leading columns hold words; the others hold numbers.
    words: usize,
    rows: Vec<Vec<String>>,
    /// Whether the first column is shown as headings between the rows.
    has_sections: bool,
    /// Whether the header is below each of those headings, and not at the top.
    repeats_header: bool,
    /// Whether every row stands by itself, so that it can be pasted elsewhere.
    is_plain: bool,
}

impl Table {
    /// The first `words` columns hold words and are aligned left; the others hold numbers.
    pub fn new(
        caption: impl Into<String>,
        header: &[impl AsRef<str>],
        words: usize,
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Self {
        let mut rows: Vec<Vec<String>> = rows.into_iter().collect();
        if words > 1 {
            name_each_group_once(&mut rows);
        }
        Self {
            caption: caption.into(),
            header: header.iter().map(|name| name.as_ref().into()).collect(),
            words,
            rows,
            has_sections: false,
            repeats_header: false,
            is_plain: false,
        }
    }

    /// Makes each first cell a heading over its group of rows.
    pub(crate) fn in_sections(mut self) -> Self {
        self.has_sections = true;
        // Columns of numbers cannot be read without their names in view.
        self.repeats_header = self.words < self.header.len();
        self
    }

    /// One header, no headings between the rows, and the first cell in every row.
    pub(crate) fn plain(mut self) -> Self {
        for row in 1..self.rows.len() {
            if self.rows[row][0].is_empty() {
                self.rows[row][0] = self.rows[row - 1][0].clone();
            }
        }
        Self {
            has_sections: false,
            repeats_header: false,
            is_plain: true,
            ..self
        }
    }

    /// Adds a second column that divides each group of rows. `parts` has its cell in each row.
    pub(crate) fn subdivided<'a>(
        mut self,
        name: &str,
        parts: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let mut above = None;
        for (row, part) in self.rows.iter_mut().zip(parts) {
            let is_new = above.replace(part) != Some(part) || !row[0].is_empty();
            row.insert(1, if is_new { part.into() } else { String::new() });
        }
        self.header.insert(1, name.into());
        self.words += 1;
        self
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// A name in the header may have several lines. All end on the last.
    fn header_lines(&self) -> Vec<Vec<String>> {
        let heights = self.header.iter().map(|name| name.lines().count());
        let mut lines = Vec::new();
        for lines_below in (0..heights.max().unwrap_or(0).max(1)).rev() {
            let line = |name: &String| {
                let line = name.lines().nth_back(lines_below);
                line.unwrap_or("").trim_end().to_owned()
            };
            lines.push(self.header.iter().map(line).collect());
        }
        lines
    }

    fn aligned(&self, line: &[String], widths: &[usize]) -> String {
        let mut cells = Vec::new();
        let columns = line.iter().zip(widths).enumerate();
        for (column, (cell, &width)) in columns.skip(usize::from(self.has_sections)) {
            cells.push(if column < self.words {
                format!("{cell:<width$}")
            } else {
                format!("{cell:>width$}")
            });
        }
        format!("  {}", cells.join("  ").trim_end())
    }
}

/// Blanks a first cell that repeats the one above it.
fn name_each_group_once(rows: &mut [Vec<String>]) {
    for row in (1..rows.len()).rev() {
        if rows[row].first() == rows[row - 1].first() {
            rows[row][0].clear();
        }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let header = self.header_lines();
        let mut widths = vec![0; self.header.len()];
        for line in header.iter().chain(&self.rows) {
            for (width, cell) in widths.iter_mut().zip(line) {
                *width = cell.chars().count().max(*width);
            }
        }
        let header = || header.iter().map(|line| self.aligned(line, &widths));
        let mut lines = Vec::new();
        if !self.repeats_header {
            lines.extend(header());
        }
        for row in &self.rows {
            if self.has_sections && !row[0].is_empty() {
                lines.extend([String::new(), row[0].clone()]);
                if self.repeats_header {
                    lines.extend(header());
                }
            }
            lines.push(self.aligned(row, &widths));
        }
        // A control character in a user's label could otherwise command the terminal.
        writeln!(f, "{}", self.caption.replace(is_stray_control, " "))?;
        for line in lines {
            writeln!(f, "{}", line.replace(char::is_control, " "))?;
        }
        Ok(())
    }
}

fn is_stray_control(letter: char) -> bool {
    letter.is_control() && letter != '\n'
}

/// Rows of text as a frame with these column names, for saving as CSV.
pub(crate) fn text_frame(names: &[&str], rows: &[Vec<String>]) -> Frame {
    let mut frame = Frame::default();
    for (column, &name) in names.iter().enumerate() {
        frame.push(
            name,
            Column::text(rows.iter().map(|row| row[column].as_str())),
        );
    }
    frame
}

/// Adds a cell to the end of each row.
pub(crate) fn push_column(rows: &mut [Vec<String>], cells: Vec<String>) {
    for (row, cell) in rows.iter_mut().zip(cells) {
        row.push(cell);
    }
}
