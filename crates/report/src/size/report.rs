//! The sections of the report on sample sizes, in order.

use npleap_measures::SizeSummary;
use npleap_study::shell_word;

use super::conclusions::{size_cautions, size_conclusions};
use super::{protocol, tables};
use crate::document::{Document, Files};
use crate::lineup::Lineup;
use crate::numbers::{counted, percent};
use crate::plot::{Mark, Point, Scale, Segment, Style};
use crate::table::Table;

/// `report.html` and its figures.
pub fn size_report(summary: &SizeSummary) -> Files {
    let question = &summary.question;
    let subtitle = format!(
        "Sample sizes for {} power, of {}",
        percent(question.request.power),
        counted(question.outline.methods.len(), "method")
    );
    let mut document = Document::new(&question.outline.title, subtitle);
    if summary.is_partial() {
        document.warning("The search is unfinished, so some methods have no size yet.");
        document.table(tables::size_progress(summary));
    }
    document.heading("Conclusions");
    for paragraph in size_conclusions(summary) {
        document.paragraph(paragraph);
    }
    for caution in size_cautions(summary) {
        document.warning(caution);
    }
    for table in tables::size_tables(summary) {
        document.table(table);
    }
    curves(&mut document, summary);
    for_the_protocol(&mut document, summary);
    assumptions(&mut document, summary);
    provenance(&mut document, summary);
    document.finish()
}

fn curves(document: &mut Document, summary: &SizeSummary) {
    let question = &summary.question;
    let methods = question.outline.methods.iter();
    let lineup = Lineup::new(methods.map(|it| (&*it.label, it.family())), Style::series);
    let marks = |target: usize, methods: &[usize]| {
        let rows = || methods.iter().map(|&method| summary.row(target, method));
        // A curve that runs to the limit of the search would crowd the others together.
        let reached = rows().filter_map(|row| Some(row.size()?.patients)).max();
        let is_shown = |patients: f64| reached.is_none_or(|it| patients <= 4.0 * f64::from(it));
        let mut marks = vec![Mark::Horizontal(question.request.power)];
        for row in rows() {
            let Ok(finding) = &row.finding else { continue };
            let style = lineup.style(row.method);
            let curve = finding.curve.iter().filter(|it| is_shown(it.0));
            marks.push(Mark::Line(
                curve.map(|&(x, y)| Point::new(x, y)).collect(),
                style,
            ));
            let (mut points, mut bars) = (Vec::new(), Vec::new());
            for &(patients, successes) in &finding.simulated {
                let (x, (lower, upper)) = (f64::from(patients), successes.exact_interval());
                if is_shown(x) {
                    points.push(Point::new(x, successes.estimated().value));
                    bars.push(Segment::vertical(x, lower, upper));
                }
            }
            marks.extend([Mark::Segments(bars, style), Mark::Points(points, style)]);
        }
        marks
    };
    if summary
        .rows
        .iter()
        .all(|row| !row.finding.as_ref().is_ok_and(|it| !it.curve.is_empty()))
    {
        return;
    }
    let targets = 0..question.targets.len();
    let titles = targets.map(|it| summary.scenario(it).to_owned());
    let titles = titles.map(|name| if name == "base" { String::new() } else { name });
    let labels = ["Patients", "Power"];
    let mut figure = lineup.lines(lineup.order(), titles.collect(), 2, labels, marks);
    figure.markers = true;
    figure.free_scales = true;
    figure.y = Some(Scale::new(0.0, 1.0));
    document.heading("Power curves");
    document.figure(
        "power-by-patients",
        "Power against the size of the trial. Points are simulated, with exact 95% intervals. Lines \
         are smoothed from fewer trials, and are rough away from the points.",
        figure,
    );
}

fn for_the_protocol(document: &mut Document, summary: &SizeSummary) {
    if summary.rows.iter().all(|row| row.size().is_none()) {
        return;
    }
    document.heading("For the protocol");
    for row in &summary.rows {
        let Some(paragraph) = protocol::paragraph(summary, row) else {
            continue;
        };
        let mut title = summary.label(row.method).to_owned();
        if summary.question.targets.len() > 1 {
            title += &super::conclusions::place(summary, row.target);
        }
        document.subheading(&title);
        for paragraph in [paragraph].into_iter().chain(protocol::assumptions(row)) {
            document.paragraph(paragraph);
        }
    }
}

fn assumptions(document: &mut Document, summary: &SizeSummary) {
    let (question, outline) = (&summary.question, &summary.question.outline);
    document.heading("Assumptions");
    for (index, target) in question.targets.iter().enumerate() {
        let caption = format!(
            "The trials{}, at the config's size. The search changes the patients, and in proportion \
             any events at the cut-off.",
            super::conclusions::place(summary, index)
        );
        let topics = outline.scenarios[target.scenario].description.iter();
        let mut rows: Vec<_> = topics.map(|it| vec![it.0.clone(), it.1.clone()]).collect();
        let nulls = target.nulls.iter().map(|&it| &*outline.scenarios[it].name);
        if !target.nulls.is_empty() {
            rows.push(vec![
                "Null scenarios".into(),
                Vec::from_iter(nulls).join("; "),
            ]);
        }
        document.table(Table::new(caption, &["Step", "Rule"], 2, rows));
    }
    for paragraph in question.notes.iter().chain(&outline.analysis) {
        document.paragraph(paragraph);
    }
    document.paragraph(
        "All methods and sizes share their random numbers: a larger trial begins with the patients of \
         a smaller one. A size is taken when its own trials reach the power and a smooth curve \
         through the neighbouring sizes agrees, so its simulated power is never below the goal. Its \
         MCSE is that of the power over the slope of the curve. Savings are paired by replicate.",
    );
}

fn provenance(document: &mut Document, summary: &SizeSummary) {
    let request = &summary.question.request;
    let config = shell_word(&summary.config);
    let mut command = format!("npleap size {config} --power {}", request.power);
    for name in &request.scenarios {
        command += &format!(" --scenario={}", shell_word(name));
    }
    let flags = [
        request.replicates.map(|it| format!(" --replicates {it}")),
        request
            .most_patients
            .map(|it| format!(" --max-patients {it}")),
        request.level.map(|it| format!(" --calibrate --level {it}")),
        request
            .drift
            .map(|[low, high]| format!(" --drift={low},{high}")),
    ];
    command.extend(flags.into_iter().flatten());
    let rows = [
        [
            "Report written by",
            &format!("npleap {}", env!("CARGO_PKG_VERSION")),
        ],
        ["Fingerprint", &summary.fingerprint],
        ["Seed", &summary.question.outline.seed.to_string()],
        ["Command", &(command + " --out DIR")],
    ]
    .map(|row| row.map(String::from).into());
    let caption = "The command gives the same figures on any number of threads or shards. The file \
                   size.csv holds them unrounded.";
    document.heading("Provenance");
    document.table(Table::new(caption, &["Item", "Value"], 2, rows));
}
