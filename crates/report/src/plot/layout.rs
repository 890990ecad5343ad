//! Lays a figure's panels out in rows, and the rows in pages. All lengths are in pixels.

use std::ops::Range;

use super::canvas::{Anchor, Canvas};
use super::figure::{Axes, Figure};
use super::legend;
use super::mark::{Point, Segment};
use super::panel::{LABEL_GAP, Panel, Place, footer_indent};
use super::style::Style;
use super::text::{BOLD, LINE, fit, width, wrap};

const PAGE_WIDTH: f64 = 960.0;
/// The room for the rows of panels on one page, and for a legend above them. A taller legend takes
/// from the rows.
const PAGE_HEIGHT: f64 = 1120.0;
const LEGEND_HEIGHT: f64 = 160.0;
const RIGHT_MARGIN: f64 = 12.0;
const GAP: f64 = 16.0;
/// How much wider than its panel a title may be.
const TITLE_OVERHANG: f64 = 8.0;
/// The room below a panel for the labels of its x axis.
const X_AXIS_HEIGHT: f64 = 28.0;

/// Further columns with legends of their own go on further pages.
const MOST_LEGEND_COLUMNS: usize = 4;

/// The size of each part, when things are shared among as few parts as can hold them. Even shares
/// keep the last part from being nearly empty.
pub(crate) fn even_share(count: usize, most: usize) -> usize {
    count.div_ceil(count.div_ceil(most.max(1)).max(1)).max(1)
}

/// `0..count` in ranges of this size; the last may be shorter.
fn ranges(count: usize, size: usize) -> impl Iterator<Item = Range<usize>> {
    let starts = (0..count).step_by(size);
    starts.map(move |start| start..count.min(start + size))
}

impl Figure {
    /// One SVG per page; none if no panel has data.
    pub fn pages(&self, title: &str) -> Vec<String> {
        if !self.panels.iter().any(Panel::has_data) {
            return Vec::new();
        }
        let layout = Layout::new(self);
        let rows = self.panels.len().div_ceil(self.columns);
        let legend_height = layout.draw_legend(&mut Canvas::default(), &(0..self.columns));
        let room = PAGE_HEIGHT - (legend_height - LEGEND_HEIGHT).max(0.0);
        let rows_per_page = even_share(rows, (room / layout.row_height) as usize);
        let mut pages = Vec::new();
        for rows in ranges(rows, rows_per_page) {
            for columns in ranges(self.columns, self.columns_per_page()) {
                pages.push(layout.page(rows.clone(), &columns, title));
            }
        }
        pages
    }

    fn columns_per_page(&self) -> usize {
        if self.column_legends.is_empty() {
            self.columns
        } else {
            even_share(self.columns, MOST_LEGEND_COLUMNS)
        }
    }
}

struct Layout<'a> {
    figure: &'a Figure,
    /// One for each panel.
    axes: Vec<Axes>,
    left_margin: f64,
    column_gap: f64,
    panel_width: f64,
    panel_height: f64,
    /// The room above a panel for its title, its group's and its row's.
    title_height: f64,
    /// From the top of one row to the top of the next.
    row_height: f64,
}

/// The room that the widest label to the left of any panel needs.
fn label_width(panels: &[Panel], axes: &[Axes]) -> f64 {
    let mut widest: f64 = 0.0;
    for (panel, axes) in panels.iter().zip(axes) {
        for tick in &axes.y_ticks {
            widest = widest.max(width(&tick.label) + LABEL_GAP);
        }
        for heading in &axes.headings {
            widest = widest.max(BOLD * width(&heading.label) + LABEL_GAP);
        }
        for row in &panel.footer {
            widest = widest.max(width(&row.name) + footer_indent(&panel.footer));
        }
    }
    widest + 4.0
}

impl<'a> Layout<'a> {
    fn new(figure: &'a Figure) -> Self {
        let axes = figure.axes();
        let labels = label_width(&figure.panels, &axes);
        let left_margin = labels + if figure.y_label.is_empty() { 4.0 } else { 24.0 };
        let has_footers = figure.panels.iter().any(|panel| !panel.footer.is_empty());
        let each_is_labelled = has_footers || figure.has_scales_per_panel();
        let column_gap = GAP + if each_is_labelled { labels } else { 0.0 };
        let room = PAGE_WIDTH - left_margin - RIGHT_MARGIN;
        let panel_width = (room + column_gap) / figure.columns_per_page() as f64 - column_gap;
        let panel_height = figure.height_of_panels();

        let (mut title_lines, mut footer_lines) = (0, 0);
        for panel in &figure.panels {
            title_lines = title_lines.max(wrap(&panel.title, panel_width + TITLE_OVERHANG).len());
            footer_lines = footer_lines.max(panel.footer.len());
        }
        if !figure.row_titles.is_empty() {
            title_lines += 1;
        }
        let mut title_height = title_lines as f64 * LINE + 6.0;
        if figure.panels.iter().any(|panel| !panel.group.is_empty()) {
            title_height += LINE + 2.0;
        }
        let footer_height = match footer_lines {
            0 => 0.0,
            lines => (lines as f64 + 0.5) * LINE,
        };
        Self {
            figure,
            axes,
            left_margin,
            column_gap,
            panel_width,
            panel_height,
            title_height,
            row_height: title_height + panel_height + X_AXIS_HEIGHT + footer_height,
        }
    }

    fn page(&self, rows: Range<usize>, columns: &Range<usize>, title: &str) -> String {
        let mut canvas = Canvas::default();
        let top = self.draw_legend(&mut canvas, columns);
        let bottom = top + rows.len() as f64 * self.row_height;
        for (rows_above, row) in rows.enumerate() {
            let row_top = top + rows_above as f64 * self.row_height;
            self.draw_row(&mut canvas, row, columns, row_top);
        }
        canvas.text(
            Point::new((self.left_margin + PAGE_WIDTH) / 2.0, bottom + 6.0),
            Anchor::Middle,
            &fit(&self.figure.x_label, PAGE_WIDTH - self.left_margin),
        );
        canvas.upright_text(
            Point::new(
                15.0,
                (top + self.title_height + bottom - X_AXIS_HEIGHT) / 2.0,
            ),
            &fit(&self.figure.y_label, bottom - top + 10.0),
        );
        canvas.finish(PAGE_WIDTH, bottom + 20.0, title)
    }

    /// The left edge of a page's column, counted from zero.
    fn left_of(&self, column: usize) -> f64 {
        self.left_margin + column as f64 * (self.panel_width + self.column_gap)
    }

    /// Draws the legend for these columns across the top; returns its height.
    fn draw_legend(&self, canvas: &mut Canvas, columns: &Range<usize>) -> f64 {
        let figure = self.figure;
        let mut height = legend::draw_across(canvas, &figure.legend, PAGE_WIDTH, figure.markers);
        let legends = figure.column_legends.get(columns.clone());
        for (column, legend) in legends.unwrap_or_default().iter().enumerate() {
            let left = self.left_of(column);
            height = height.max(legend.draw(canvas, left, self.panel_width, figure.markers));
        }
        height
    }

    fn draw_row(&self, canvas: &mut Canvas, row: usize, columns: &Range<usize>, top: f64) {
        let figure = self.figure;
        let mut line = top + LINE / 2.0;
        if let Some(title) = figure.row_titles.get(row) {
            let title = fit(
                &title.replace('\n', "; "),
                PAGE_WIDTH - self.left_margin - RIGHT_MARGIN,
            );
            canvas.text(Point::new(self.left_margin, line), Anchor::Start, &title);
            line += LINE;
        }
        let start = row * figure.columns;
        let shown = start + columns.start..figure.panels.len().min(start + columns.end);
        let (panels, axes) = (&figure.panels[shown.clone()], &self.axes[shown]);
        self.draw_groups(canvas, panels, line);
        for (column, (panel, axes)) in panels.iter().zip(axes).enumerate() {
            if panel.marks.is_empty() {
                continue;
            }
            let place = Place {
                left: self.left_of(column),
                top: top + self.title_height,
                width: self.panel_width,
                height: self.panel_height,
                x: axes.x,
                y: axes.y,
            };
            draw_title(canvas, &panel.title, &place);
            place.draw_stripes(canvas, &axes.headings);
            place.draw_grid(canvas, &axes.y_ticks);
            if column == 0 || figure.has_scales_per_panel() {
                place.label_y_axis(canvas, &axes.y_ticks);
                place.label_headings(canvas, &axes.headings);
            }
            panel.draw(canvas, &place);
        }
    }

    /// Each group's heading in a row, with a rule over its panels.
    fn draw_groups(&self, canvas: &mut Canvas, panels: &[Panel], y: f64) {
        let mut column = 0;
        for group in panels.chunk_by(|a, b| a.group == b.group) {
            let left = self.left_of(column);
            column += group.len();
            let right = self.left_of(column) - self.column_gap;
            if group[0].group.is_empty() {
                continue;
            }
            let heading = fit(&group[0].group, (right - left) / BOLD);
            canvas.bold_text(Point::new(left, y), Anchor::Start, &heading);
            let rule = Segment::horizontal(y + LINE / 2.0, left, right);
            canvas.line(rule.ends(), Style::FRAME, 1.0);
        }
    }
}

/// From the last line upward, so that a short title sits just above its panel.
fn draw_title(canvas: &mut Canvas, title: &str, place: &Place) {
    let x = place.left + place.width / 2.0;
    for (lines_below, line) in wrap(title, place.width + TITLE_OVERHANG)
        .iter()
        .rev()
        .enumerate()
    {
        let y = place.top - 10.0 - lines_below as f64 * LINE;
        canvas.text(Point::new(x, y), Anchor::Middle, line);
    }
}
