//! One panel: its marks within a frame, a grid and axes.

use super::canvas::{Anchor, Canvas};
use super::mark::{Mark, Point, Segment};
use super::scale::{Scale, Tick};
use super::style::{Dash, Style};
use super::text::{LINE, width};

/// The thickness of lines, in pixels.
const DATA_LINE: f64 = 1.6;
const THIN_LINE: f64 = 1.0;

/// Many bands are each fainter, so that lines still stand out where all of them overlap.
const TOTAL_OPACITY: f64 = 0.4;
const FAINTEST_BAND: f64 = 0.08;
const STRONGEST_BAND: f64 = 0.18;

const MOST_X_STEPS: usize = 8;

/// The gap between a label and what it labels, in pixels.
pub(super) const LABEL_GAP: f64 = 6.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct Panel {
    pub title: String,
    /// A heading above the title, which neighbours in a row share if it is the same.
    pub group: String,
    pub marks: Vec<Mark>,
    pub footer: Vec<FooterRow>,
}

/// A row of text below the axis, such as the numbers at risk.
#[derive(Clone, Debug)]
pub(crate) struct FooterRow {
    pub name: String,
    pub entries: Vec<Tick>,
}

/// Where a panel is drawn, in pixels, and the scales that it shows.
pub(super) struct Place {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
    pub x: Scale,
    pub y: Scale,
}

impl Place {
    fn right(&self) -> f64 {
        self.left + self.width
    }

    fn bottom(&self) -> f64 {
        self.top + self.height
    }

    fn x_pixel(&self, x: f64) -> f64 {
        self.left + self.width * self.x.share(x)
    }

    fn y_pixel(&self, y: f64) -> f64 {
        self.bottom() - self.height * self.y.share(y)
    }

    /// The finite points, in pixels.
    fn pixels(&self, points: &[Point]) -> Vec<Point> {
        points
            .iter()
            .filter(|point| point.is_finite())
            .map(|point| Point::new(self.x_pixel(point.x), self.y_pixel(point.y)))
            .collect()
    }

    fn vertical(&self, x: f64) -> Vec<Point> {
        self.pixels(&Segment::vertical(x, self.y.start, self.y.end).ends())
    }

    fn horizontal(&self, y: f64) -> Vec<Point> {
        self.pixels(&Segment::horizontal(y, self.x.start, self.x.end).ends())
    }

    fn has_room_for(&self, ticks: &[Tick]) -> bool {
        ticks.iter().zip(ticks.iter().skip(1)).all(|(tick, next)| {
            let distance = self.x_pixel(next.value) - self.x_pixel(tick.value);
            distance > width(&tick.label).max(width(&next.label)) + 6.0
        })
    }

    /// As many round values as there is room to label.
    fn x_ticks(&self) -> Vec<Tick> {
        let ticks = (1..=MOST_X_STEPS)
            .rev()
            .map(|steps| self.x.ticks(steps))
            .find(|ticks| self.has_room_for(ticks))
            .unwrap_or_default();
        if ticks.len() >= 2 {
            return ticks;
        }
        // One label gives no sense of scale. A narrow panel may have room for every second round
        // value, zero among them, though not for the next round step.
        let fine = self.x.ticks(MOST_X_STEPS);
        let zero = fine.iter().position(|tick| tick.value == 0.0).unwrap_or(0);
        let thinned: Vec<Tick> = fine.into_iter().skip(zero % 2).step_by(2).collect();
        if self.has_room_for(&thinned) {
            thinned
        } else {
            ticks
        }
    }

    /// Draws the grid, and labels the x axis.
    pub fn draw_grid(&self, canvas: &mut Canvas, y_ticks: &[Tick]) {
        let x_ticks = self.x_ticks();
        let mut grid = Vec::new();
        grid.extend(x_ticks.iter().map(|tick| self.vertical(tick.value)));
        grid.extend(y_ticks.iter().map(|tick| self.horizontal(tick.value)));
        canvas.lines(&grid, Style::GRID, THIN_LINE);
        for tick in &x_ticks {
            // A label at the very edge leans inward, clear of the next panel's.
            let half = width(&tick.label) / 2.0;
            let x = self
                .x_pixel(tick.value)
                .min(self.right() + 5.0 - half)
                .max(self.left - 5.0 + half);
            canvas.text(
                Point::new(x, self.bottom() + 11.0),
                Anchor::Middle,
                &tick.label,
            );
        }
    }

    pub fn label_y_axis(&self, canvas: &mut Canvas, ticks: &[Tick]) {
        for tick in ticks {
            let position = Point::new(self.left - LABEL_GAP, self.y_pixel(tick.value));
            canvas.text(position, Anchor::End, &tick.label);
        }
    }

    pub fn label_headings(&self, canvas: &mut Canvas, headings: &[Tick]) {
        for heading in headings {
            let position = Point::new(self.left - LABEL_GAP, self.y_pixel(heading.value));
            canvas.bold_text(position, Anchor::End, &heading.label);
        }
    }

    /// Shades the rows of headings, so that the groups show in panels far from the labels too.
    pub fn draw_stripes(&self, canvas: &mut Canvas, headings: &[Tick]) {
        for heading in headings {
            let mut outline = self.horizontal(heading.value - 0.35);
            outline.extend(self.horizontal(heading.value + 0.35).into_iter().rev());
            canvas.area(&outline, Style::STRIPE, 1.0);
        }
    }

    fn draw_mark(&self, canvas: &mut Canvas, mark: &Mark, band_opacity: f64) {
        match mark {
            Mark::Line(points, style) => canvas.line(self.pixels(points), *style, DATA_LINE),
            Mark::Points(points, style) => {
                for point in self.pixels(points) {
                    canvas.marker(point, *style);
                }
            }
            Mark::Segments(segments, style) => {
                let lines: Vec<Vec<Point>> = segments
                    .iter()
                    .map(|segment| self.pixels(&segment.ends()))
                    .collect();
                // Dashes would hide where a short segment ends.
                canvas.lines(&lines, style.with_dash(Dash::Solid), DATA_LINE);
            }
            Mark::Band(outline, style) => {
                let outline = self.pixels(outline);
                if !outline.is_empty() {
                    canvas.area(&outline, *style, band_opacity);
                }
            }
            Mark::Vertical(x) => canvas.line(self.vertical(*x), Style::GUIDE, THIN_LINE),
            Mark::Horizontal(y) => canvas.line(self.horizontal(*y), Style::GUIDE, THIN_LINE),
        }
    }

    fn draw_frame(&self, canvas: &mut Canvas) {
        let corners = vec![
            Point::new(self.left, self.top),
            Point::new(self.right(), self.top),
            Point::new(self.right(), self.bottom()),
            Point::new(self.left, self.bottom()),
            Point::new(self.left, self.top),
        ];
        canvas.line(corners, Style::FRAME, THIN_LINE);
    }

    fn draw_footer(&self, canvas: &mut Canvas, rows: &[FooterRow]) {
        let names_end = self.left - footer_indent(rows);
        let entries = rows.iter().flat_map(|row| &row.entries);
        let widest = entries.map(|it| width(&it.label)).fold(0.0, f64::max);
        for (line, row) in rows.iter().enumerate() {
            let y = self.bottom() + (line as f64 + 2.2) * LINE;
            canvas.text(Point::new(names_end, y), Anchor::End, &row.name);
            let mut taken = f64::MIN;
            for entry in &row.entries {
                let rightmost = self.right() + LABEL_GAP - widest / 2.0;
                let x = self.x_pixel(entry.value).min(rightmost);
                // One that would run into its neighbour is left out, in every row alike.
                if x - taken > widest {
                    canvas.text(Point::new(x, y), Anchor::Middle, &entry.label);
                    taken = x;
                }
            }
        }
    }
}

/// How far to the left of its panel a footer's names end. A first entry is centred on the panel's
/// edge, so half of it juts out.
pub(super) fn footer_indent(rows: &[FooterRow]) -> f64 {
    let first_entries = rows.iter().filter_map(|row| row.entries.first());
    let widest = first_entries
        .map(|entry| width(&entry.label))
        .fold(0.0, f64::max);
    widest / 2.0 + 2.0 * LABEL_GAP
}

impl Panel {
    pub fn new(title: impl Into<String>, marks: Vec<Mark>) -> Self {
        Self {
            title: title.into(),
            marks,
            ..Self::default()
        }
    }

    pub(super) fn points(&self) -> impl Iterator<Item = Point> {
        self.marks.iter().flat_map(Mark::points)
    }

    pub fn has_data(&self) -> bool {
        self.points().any(Point::is_finite)
    }

    /// Draws the marks, the frame and the footer.
    pub(super) fn draw(&self, canvas: &mut Canvas, place: &Place) {
        // A band over another series' line would change that line's colour.
        let (bands, others): (Vec<&Mark>, Vec<&Mark>) = self
            .marks
            .iter()
            .partition(|mark| matches!(mark, Mark::Band(..)));
        let opacity = (TOTAL_OPACITY / bands.len() as f64).clamp(FAINTEST_BAND, STRONGEST_BAND);
        for mark in bands.into_iter().chain(others) {
            place.draw_mark(canvas, mark, opacity);
        }
        place.draw_frame(canvas);
        if !self.has_data() {
            let centre = Point::new(
                place.left + place.width / 2.0,
                place.top + place.height / 2.0,
            );
            canvas.text(centre, Anchor::Middle, "no results");
        }
        place.draw_footer(canvas, &self.footer);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plot::Figure;

    /// The x at which a text is anchored.
    fn x_of(svg: &str, text: &str) -> f64 {
        let (before, _) = svg.split_once(&format!(">{text}</text>")).unwrap();
        let (_, x) = before.rsplit_once("<text x=\"").unwrap();
        x.split('"').next().unwrap().parse().unwrap()
    }

    #[test]
    fn a_footers_name_keeps_clear_of_its_first_count_and_within_the_figure() {
        let name = "matched historical";
        for count in ["7", "343", "120000"] {
            let point = Mark::Points(vec![Point::new(0.5, 0.5)], Style::series(0));
            let mut panel = Panel::new("", vec![point]);
            let entries = vec![Tick {
                value: 0.0,
                label: count.into(),
            }];
            panel.footer.push(FooterRow {
                name: name.into(),
                entries,
            });
            let mut figure = Figure::new(vec![panel], 1, "", "");
            figure.x = Some(Scale::new(0.0, 1.0));
            let svg = figure.pages("").concat();
            let gap = x_of(&svg, count) - width(count) / 2.0 - x_of(&svg, name);
            assert!(gap > 10.0 && x_of(&svg, name) > width(name), "{count}");
        }
    }
}
