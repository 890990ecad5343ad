//! The tables with a row for each design: the averages over a design prior, and the frontier.

use npleap_study::{Design, Outline};
use npleap_tables::{Column, Frame};

use crate::assurance::Assurance;
use crate::choice::{Choice, Entry, Frontier, Gap, OperatingPoint};
use crate::frames::{axis_column, push_estimated};
use crate::moments::Estimated;
use crate::share::Share;
use crate::summary::Summary;

/// A column's name, and how its share is found.
type Measure<T> = (&'static str, fn(&T) -> Share);

const AVERAGES: [Measure<Assurance>; 4] = [
    ("assurance", |it| it.assurance),
    ("average_power", |it| it.average_power),
    ("average_type_one_error", |it| it.average_type_one_error),
    ("false_positive_probability", |it| {
        it.false_positive_probability
    }),
];

const RATES: [Measure<OperatingPoint>; 2] = [
    ("type_one_error", |it| it.type_one_error),
    ("power", |it| it.power),
];

/// Adds the measures with their MCSEs, and then their intervals.
fn push_shares<T>(frame: &mut Frame, measures: &[Measure<T>], rows: &[T]) {
    for (name, share) in measures {
        push_estimated(frame, name, rows.iter().map(|row| share(row).figure));
    }
    for (name, share) in measures {
        let intervals = || rows.iter().map(|row| share(row).interval);
        frame.push(
            format!("{name}_lower"),
            Column::reals(intervals().map(|it| it.0)),
        );
        frame.push(
            format!("{name}_upper"),
            Column::reals(intervals().map(|it| it.1)),
        );
    }
}

/// Adds a column for each axis that trialists choose.
fn push_designs<'a>(
    frame: &mut Frame,
    outline: &Outline,
    designs: impl Iterator<Item = &'a Design>,
) {
    let scenarios: Vec<usize> = designs.map(|design| design.scenarios[0]).collect();
    for (index, axis) in outline.axes.iter().enumerate() {
        if axis.is_design() {
            let mut name = axis.name.clone();
            while frame.column(&name).is_some() {
                name.insert_str(0, "design_");
            }
            frame.push(name, axis_column(outline, index, &scenarios));
        }
    }
}

impl Summary {
    /// One row per design and method; none without a design prior.
    #[doc(hidden)]
    pub fn design_prior_frame(&self) -> Option<Frame> {
        let (outline, rows) = (&self.outline, &self.assurances);
        let labels = rows
            .iter()
            .map(|it| outline.methods[it.method].label.as_str());
        let replicates = rows.iter().map(|it| it.assurance.replicates);
        let mut frame = Frame::default();
        frame.push("method", Column::text(labels));
        push_shares(&mut frame, &AVERAGES, rows);
        frame.push("replicates", Column::integers(replicates));
        frame.push(
            "partial",
            Column::integers(vec![self.is_partial(); rows.len()]),
        );
        push_designs(&mut frame, outline, rows.iter().map(|it| &it.design));
        (!rows.is_empty()).then_some(frame)
    }
}

/// What one line of the frontier is about.
struct Line<'a> {
    frontier: &'a Frontier,
    method: usize,
    kind: &'static str,
}

const CALIBRATED: &str = "calibrated";

impl Line<'_> {
    fn gap(&self, gap: fn(&Entry) -> Option<Gap>) -> Estimated {
        let gap = gap(&self.frontier.entries[self.method]).filter(|_| self.kind == CALIBRATED);
        gap.map_or(Estimated::UNKNOWN, |gap| gap.figure)
    }
}

impl Choice {
    /// One row per design, method and threshold.
    pub fn frame(&self) -> Frame {
        let (mut lines, mut points) = (Vec::new(), Vec::new());
        for frontier in &self.frontiers {
            for (method, entry) in frontier.entries.iter().enumerate() {
                let curve = entry.curve.iter().map(|&point| {
                    let is_nominal = point.threshold == entry.nominal.threshold;
                    (if is_nominal { "nominal" } else { "curve" }, point)
                });
                let calibrated = entry.calibrated.map(|point| (CALIBRATED, point));
                for (kind, point) in calibrated.into_iter().chain(curve) {
                    lines.push(Line {
                        frontier,
                        method,
                        kind,
                    });
                    points.push(point);
                }
            }
        }
        let outline = &self.outline;
        let methods = || lines.iter().map(|line| &outline.methods[line.method]);
        let is_chosen = |it: &Line| it.kind == CALIBRATED && it.frontier.best == Some(it.method);
        let worst = points
            .iter()
            .map(|it| outline.scenarios[it.worst].name.as_str());

        let mut frame = Frame::default();
        frame.push(
            "method",
            Column::text(methods().map(|it| it.label.as_str())),
        );
        frame.push("borrows", Column::integers(methods().map(|it| it.borrows)));
        frame.push("point", Column::text(lines.iter().map(|line| line.kind)));
        frame.push("chosen", Column::integers(lines.iter().map(is_chosen)));
        frame.push(
            "threshold",
            Column::reals(points.iter().map(|it| it.threshold)),
        );
        push_shares(&mut frame, &RATES, &points);
        push_estimated(
            &mut frame,
            "gain",
            lines.iter().map(|line| line.gap(|it| it.gain)),
        );
        let against_best = lines.iter().map(|line| line.gap(|it| it.against_best));
        push_estimated(&mut frame, "power_less_chosen", against_best);
        frame.push("worst_scenario", Column::text(worst));
        let replicates = points.iter().map(|it| it.power.replicates);
        frame.push("replicates", Column::integers(replicates));
        push_designs(
            &mut frame,
            outline,
            lines.iter().map(|it| &it.frontier.ground.design),
        );
        frame
    }
}
