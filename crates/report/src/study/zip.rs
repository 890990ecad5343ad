//! Zip plots: the intervals of single replicates, ranked by how far they are from the truth.

use npleap_measures::Summary;
use npleap_study::Outline;

use super::drift;
use super::pairs::{Pair, lineup};
use crate::document::Document;
use crate::plot::{Colour, Dash, Figure, Key, Mark, Panel, Scale, Segment, Style};

const MOST_LINES: usize = 100;
const MOST_COLUMNS: usize = 8;

const COVERS: Style = Style::line(Colour::SKY, Dash::Solid);
const MISSES: Style = Style::line(Colour::WINE, Dash::Solid);

fn panel(summary: &Summary, pair: Pair) -> Panel {
    let mut ranked = pair.overall(summary).intervals.clone();
    ranked.sort_by(|[error, ..], [other_error, ..]| error.total_cmp(other_error));
    let lines = ranked.len().min(MOST_LINES);
    let (mut covering, mut missing) = (Vec::new(), Vec::new());
    for line in 0..lines {
        let share = (line as f64 + 0.5) / lines as f64;
        let [_, lower, upper] = ranked[(share * ranked.len() as f64) as usize].map(f64::from);
        let segment = Segment::horizontal(100.0 * share, lower, upper);
        // The ends are measured from the truth.
        if lower > 0.0 || upper < 0.0 {
            missing.push(segment);
        } else {
            covering.push(segment);
        }
    }
    let marks = vec![
        Mark::Segments(covering, COVERS),
        Mark::Segments(missing, MISSES),
        Mark::Vertical(0.0),
        Mark::Horizontal(100.0 * summary.outline.level),
    ];
    let outline = &summary.outline;
    let mut panel = Panel::new(pair.label(outline), marks);
    if lineup(outline).is_grouped() {
        panel.group = outline.methods[pair.method].family().short_title().into();
    }
    panel
}

/// The methods in each row of a scenario's panels. A row holds as many whole families as fit.
fn rows_of_methods(outline: &Outline) -> Vec<Vec<usize>> {
    let lineup = lineup(outline);
    let mut rows: Vec<Vec<usize>> = Vec::new();
    for facet in lineup.facets(lineup.order()) {
        match rows.last_mut() {
            Some(row) if row.len() + facet.methods.len() <= MOST_COLUMNS => {
                row.extend(facet.methods);
            }
            _ => rows.push(facet.methods),
        }
    }
    rows
}

pub(super) fn figure(document: &mut Document, summary: &Summary) {
    let outline = &summary.outline;
    let rows = rows_of_methods(outline);
    let columns = rows.iter().map(Vec::len).max().unwrap_or(1);
    let (mut panels, mut row_titles) = (Vec::new(), Vec::new());
    for scenario in 0..outline.scenarios.len() {
        for methods in &rows {
            row_titles.push(format!("Scenario {}", drift::glossed(outline, scenario)));
            for &method in methods {
                panels.push(panel(summary, Pair { scenario, method }));
            }
            // Blanks fill the row.
            panels.resize(row_titles.len() * columns, Panel::default());
        }
    }
    let figure = Figure {
        row_titles,
        legend: vec![
            Key::new("covers the truth", COVERS),
            Key::new("misses it", MISSES),
        ],
        y: Some(Scale::new(0.0, 100.0)),
        panel_height: Some(145.0),
        ..Figure::new(
            panels,
            columns,
            "Interval less the truth",
            "Centile of |error| / SE",
        )
    };
    let caption = format!(
        "Zip plot for the {}: up to {MOST_LINES} intervals at equally spaced ranks of |error| / \
         SE. With right coverage, the misses begin at the dashed level.",
        outline.estimands[outline.focus()]
    );
    document.figure("zip", &caption, figure);
}
