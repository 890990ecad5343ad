//! Figures with one panel per scenario.

use npleap_study::Outline;

use super::drift;
use super::pairs::{Pair, lineup};
use crate::line_breaks::phrases;
use crate::plot::{Figure, Mark, Panel, Point, Segment, Spread};

/// A scenario's name with a space after each setting, and on a further line its drift.
fn title(outline: &Outline, scenario: usize) -> String {
    let mut title = String::new();
    for phrase in phrases(&outline.scenarios[scenario].name) {
        title += phrase;
        if phrase.ends_with(',') {
            title.push(' ');
        }
    }
    match drift::gloss(outline, scenario) {
        Some(gloss) => format!("{title}\n{gloss}"),
        None => title,
    }
}

/// One for each value of the last axis, where that fits.
fn columns(outline: &Outline) -> usize {
    // The last axis changes fastest, so its first value comes back once it has taken them all.
    let scenarios = &outline.scenarios;
    let values = (1..scenarios.len())
        .find(|&index| scenarios[index].values.last() == scenarios[0].values.last())
        .unwrap_or(scenarios.len());
    if (2..=4).contains(&values) { values } else { 3 }
}

/// `marks` gives the marks of the scenario at an index.
pub(super) fn by_scenario(
    outline: &Outline,
    x_label: &str,
    y_label: &str,
    marks: impl Fn(usize) -> Vec<Mark>,
) -> Figure {
    let mut panels = Vec::new();
    for scenario in 0..outline.scenarios.len() {
        panels.push(Panel::new(title(outline, scenario), marks(scenario)));
    }
    Figure::new(panels, columns(outline), x_label, y_label)
}

pub(super) fn all_methods(outline: &Outline) -> Vec<usize> {
    (0..outline.methods.len()).collect()
}

/// Every method's line in each scenario. `marks` draws some methods in the scenario at an index.
pub(super) fn lines(
    outline: &Outline,
    axis_labels: [&str; 2],
    marks: impl Fn(usize, &[usize]) -> Vec<Mark>,
) -> Figure {
    let scenarios = 0..outline.scenarios.len();
    let titles = scenarios.map(|scenario| title(outline, scenario)).collect();
    let methods = all_methods(outline);
    lineup(outline).lines(&methods, titles, columns(outline), axis_labels, marks)
}

/// In each scenario, a row for each of these methods with a dot and a range. `guide` is a value to
/// mark.
pub(super) fn dots(
    outline: &Outline,
    methods: &[usize],
    x_label: &str,
    guide: Option<f64>,
    spread_of: impl Fn(Pair) -> Spread,
) -> Figure {
    let lineup = lineup(outline);
    let rows = lineup.rows(methods);
    let figure = by_scenario(outline, x_label, "", |scenario| {
        let mut marks = Vec::from_iter(guide.map(Mark::Vertical));
        for &(method, y) in &rows.places {
            let spread = spread_of(Pair { scenario, method });
            let style = lineup.style(method);
            let range = Segment::horizontal(y, spread.lower, spread.upper);
            marks.push(Mark::Segments(vec![range], style));
            marks.push(Mark::Points(vec![Point::new(spread.value, y)], style));
        }
        marks
    });
    rows.label(figure)
}
