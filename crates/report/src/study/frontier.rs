//! The choice of a prior: its table, and the frontier between power and the greatest type I error.

use npleap_measures::{Calibration, Choice, Entry, Frontier, OperatingPoint};

use super::grid::all_methods;
use super::pairs::lineup;
use super::shares::{BRACKETS, cell};
use super::verdict::{Verdict, plausible_drift};
use crate::document::Document;
use crate::numbers::{DASH, percent, with_error};
use crate::plot::{Figure, Mark, Point, Scale};
use crate::table::Table;

/// The figure ends between so many times the cap, so that the curves can be told apart near it.
const WIDTH_IN_CAPS: [f64; 2] = [2.5, 8.0];

fn row(choice: &Choice, frontier: &Frontier, method: usize) -> Vec<String> {
    let (entry, outline) = (&frontier.entries[method], &choice.outline.methods[method]);
    let remark = match method {
        _ if frontier.best == Some(method) => "chosen",
        _ if !outline.borrows => "no borrowing",
        _ => "",
    };
    let mut cells = vec![outline.label.clone(), remark.into()];
    cells.extend(match entry.calibrated {
        Some(point) => [
            point.threshold.to_string(),
            cell(point.type_one_error, 4),
            cell(point.power, 3),
        ],
        None => ["none".into(), DASH.into(), DASH.into()],
    });
    cells.push(
        entry
            .gain
            .map_or(DASH.into(), |it| with_error(it.figure, 3)),
    );
    cells.push(cell(entry.nominal.type_one_error, 4));
    cells.push(cell(entry.nominal.power, 3));
    cells
}

fn table(calibration: &Calibration, choice: &Choice, frontier: &Frontier) -> Table {
    let nominal = frontier.entries[0].nominal;
    let plain = frontier
        .best_plain
        .map(|it| &choice.outline.methods[it].label);
    let header = [
        "Method".into(),
        String::new(),
        "Threshold".into(),
        "Greatest\ntype I error".into(),
        "Power".into(),
        plain.map_or("Gain".into(), |label| format!("Gain over\n{label}")),
        format!("Greatest error\nat {}", nominal.threshold),
        format!("Power\nat {}", nominal.threshold),
    ];
    let caption = format!(
        "Candidates{} under a cap of {} on the type I error {}; power is {}. Of {} replicates, the odd \
         ones chose each threshold, rounded up, and then the method; the even ones measured them, with \
         the thresholds' errors in the MCSEs. The last two columns are from all replicates. {BRACKETS}",
        frontier.ground.design.qualifier(),
        percent(calibration.request.level),
        plausible_drift(calibration),
        frontier.ground.where_judged,
        nominal.power.replicates,
    );
    let lineup = lineup(&choice.outline);
    let rows = lineup.order().iter().map(|&it| row(choice, frontier, it));
    Table::new(caption, &header, 2, rows)
}

/// For each design, the table of candidates and what follows from it.
pub fn choice_tables(calibration: &Calibration) -> Vec<(Table, String)> {
    let Some(choice) = &calibration.choice else {
        return Vec::new();
    };
    let tables = choice
        .frontiers
        .iter()
        .map(|it| table(calibration, choice, it));
    let paragraphs = Verdict::all(calibration).map(|it| it.paragraph());
    tables.zip(paragraphs).collect()
}

fn point(point: &OperatingPoint) -> Point {
    Point::new(point.type_one_error.figure.value, point.power.figure.value)
}

/// From the strictest threshold on, and cut off at the figure's right edge.
fn curve(entry: &Entry, edge: f64) -> Vec<Point> {
    let mut points: Vec<Point> = Vec::new();
    for next in entry.curve.iter().rev().map(point) {
        if next.x > edge {
            let crossing = points.last().map(|last| {
                let share = (edge - last.x) / (next.x - last.x);
                Point::new(edge, last.y + share * (next.y - last.y))
            });
            points.extend(crossing);
            break;
        }
        points.push(next);
    }
    points
}

fn figure(choice: &Choice, cap: f64) -> Figure {
    let entries = choice.frontiers.iter().flat_map(|it| &it.entries);
    let furthest = entries.map(|it| point(&it.nominal).x).fold(0.0, f64::max);
    let [least, most] = WIDTH_IN_CAPS.map(|caps| caps * cap);
    let edge = (1.15 * furthest).clamp(least, most).min(1.0);
    let lineup = lineup(&choice.outline);
    let titles = choice
        .frontiers
        .iter()
        .map(|it| it.ground.design.name.clone());
    let marks = |design: usize, methods: &[usize]| {
        let mut marks = vec![Mark::Vertical(cap)];
        for &method in methods {
            let (entry, style) = (
                &choice.frontiers[design].entries[method],
                lineup.style(method),
            );
            let nominal = Some(point(&entry.nominal)).filter(|it| it.x <= edge);
            marks.push(Mark::Line(curve(entry, edge), style));
            marks.push(Mark::Points(Vec::from_iter(nominal), style));
        }
        marks
    };
    let labels = ["Greatest type I error", "Power"];
    let mut figure = lineup.lines(
        &all_methods(&choice.outline),
        titles.collect(),
        2,
        labels,
        marks,
    );
    figure.markers = true;
    figure.x = Some(Scale::new(0.0, edge));
    if figure.panels.len() == 1 {
        figure.panel_height = Some(360.0);
    }
    figure
}

pub(super) fn section(document: &mut Document, calibration: &Calibration) {
    let Some(choice) = &calibration.choice else {
        return;
    };
    document.heading("The choice of a prior");
    for caution in &choice.cautions {
        document.warning(caution);
    }
    for (table, paragraph) in choice_tables(calibration) {
        document.paragraph(paragraph);
        document.table(table);
    }
    let caption = format!(
        "Power against the greatest type I error {}, as the threshold varies, from all replicates. \
         Markers are at a threshold of {}, unless that lies beyond the right edge. The dashed line is \
         the cap; the table has the Monte Carlo errors there.",
        plausible_drift(calibration),
        choice.frontiers[0].entries[0].nominal.threshold
    );
    document.figure(
        "frontier",
        &caption,
        figure(choice, calibration.request.level),
    );
    document.attach("frontier.csv", &choice.frame());
}
