//! The methods and the main tables, to be pasted into a protocol.

use npleap_measures::{Calibration, Summary};
use npleap_study::Outline;

use super::frontier::choice_tables;
use super::pairs::Pair;
use super::verdict::Verdict;
use super::wording::{headline, joined, rule};
use super::{conclusion, design, design_prior, drift, effective, generation, trials};
use crate::document::Document;
use crate::numbers::{DASH, column_with_errors, counted, percent};
use crate::table::{Table, push_column};

const FILE: &str = "protocol.html";

/// More methods than this are left to their table.
const MOST_DESCRIBED: usize = 6;

fn scenarios(outline: &Outline) -> String {
    let mut axes = Vec::new();
    for (index, axis) in outline.axes.iter().enumerate() {
        let mut labels: Vec<&str> = Vec::new();
        for scenario in &outline.scenarios {
            if !labels.contains(&&*scenario.values[index].label) {
                labels.push(&scenario.values[index].label);
            }
        }
        axes.push(format!("{} ({})", axis.name, labels.join(", ")));
    }
    let count = counted(outline.scenarios.len(), "scenario");
    match axes.len() {
        0 => count,
        1 => format!("{count}, one for each value of {}", axes[0]),
        _ => format!("{count}, one for each combination of {}", joined(&axes)),
    }
}

fn design_paragraph(summary: &Summary) -> String {
    let outline = &summary.outline;
    let replicates = counted(summary.planned as usize, "trial");
    let extent = if summary.is_partial() {
        format!(
            "Each is to have {replicates}; so far {} of {} are done over all scenarios",
            summary.done,
            summary.total()
        )
    } else {
        format!("Each had {replicates}")
    };
    let mut text = format!(
        "Operating characteristics were found by simulating a randomised two-arm trial with a {} \
         outcome in {}. {extent}. The simulation used npleap {} (sampler version {}) with the seed {}, \
         and scenarios and methods shared their random numbers. Trials were drawn as follows.",
        outline.outcome,
        scenarios(outline),
        summary.program_version,
        summary.sampler_version,
        outline.seed
    );
    let mut varying = Vec::new();
    for topic in generation::topics(outline) {
        let rule = |scenario| generation::rule_for(scenario, topic);
        let first = rule(&outline.scenarios[0]);
        if outline.scenarios.iter().all(|it| rule(it) == first) {
            text += &format!(" {topic}: {first}");
        } else {
            varying.push(topic);
        }
    }
    if !varying.is_empty() {
        text += &format!(
            " The table of how data are drawn gives the steps that differ between scenarios: {}.",
            varying.join("; ")
        );
    }
    text
}

fn analysis_paragraph(outline: &Outline) -> String {
    let labels: Vec<String> = outline.methods.iter().map(|it| it.label.clone()).collect();
    let mut sentences = vec![format!("Each trial was analysed by {}.", joined(&labels))];
    if labels.len() > MOST_DESCRIBED {
        sentences.push("The table of methods gives their models and priors.".into());
    } else {
        let models = outline.methods.iter();
        sentences.extend(models.map(|it| format!("{}: {}", it.label, it.description)));
    }
    sentences.extend(outline.analysis.iter().cloned());
    sentences.join(" ")
}

fn decision_paragraph(outline: &Outline) -> String {
    let mut text = format!(
        "The estimands were {}, with {} intervals. {}",
        design::estimand_list(outline),
        percent(outline.level),
        design::conventions(outline)
    );
    if let Some(rule) = rule(outline) {
        text += &format!(
            " {rule} For methods without a prior, that probability is one minus the one-sided \
             p-value. A trial without an estimate counts as no success."
        );
    }
    text + " No trial was redrawn. Results come with their Monte Carlo standard errors (MCSEs)."
}

/// Every scenario and method.
fn characteristics(summary: &Summary) -> Table {
    let (outline, pairs) = (&summary.outline, Pair::all(&summary.outline));
    let mut header = vec!["Scenario", "Method"];
    let mut rows: Vec<Vec<String>> = pairs.iter().map(|pair| pair.names(outline)).collect();
    if let Some(decision) = outline.decision {
        let rate = |pair: &Pair| pair.performance(summary, decision.estimand).success_rate();
        let rates = column_with_errors(&Vec::from_iter(pairs.iter().map(rate)));
        for (title, null) in [("Type I error", true), ("Power", false)] {
            let cell = |(pair, rate): (&Pair, &String)| {
                let applies = outline.scenarios[pair.scenario].null == null;
                if applies { rate.clone() } else { DASH.into() }
            };
            header.push(title);
            push_column(&mut rows, pairs.iter().zip(&rates).map(cell).collect());
        }
    }
    let overall = || pairs.iter().map(|pair| pair.overall(summary));
    for (title, figures) in [
        ("Bias", Vec::from_iter(overall().map(|it| it.bias()))),
        ("MSE", overall().map(|it| it.mse()).collect()),
        ("Coverage", overall().map(|it| it.coverage()).collect()),
    ] {
        header.push(title);
        push_column(&mut rows, column_with_errors(&figures));
    }
    let mut caption = format!(
        "Operating characteristics; MCSEs in brackets. Bias, MSE and coverage are for {}.",
        headline(outline)
    );
    if outline.methods.iter().any(|method| method.borrows) {
        let cell = |&pair: &Pair| effective::cell(effective::of(summary, pair));
        header.push(effective::TITLE);
        push_column(&mut rows, pairs.iter().map(cell).collect());
        caption = format!("{caption} {}", effective::definition(summary));
    }
    Table::new(caption, &header, 2, rows)
}

/// `results` are the conclusion's paragraphs.
pub(super) fn section(
    document: &mut Document,
    summary: &Summary,
    calibration: Option<&Calibration>,
    results: &[(&str, String)],
) {
    let outline = &summary.outline;
    let methods = [
        design_paragraph(summary),
        analysis_paragraph(outline),
        decision_paragraph(outline),
    ];
    let verdicts = calibration.into_iter().flat_map(Verdict::all);
    let mut planned = Vec::from_iter(verdicts.filter_map(|it| it.planned_analysis()));
    if !planned.is_empty() {
        planned.push(
            "What follows is for the study's own methods and threshold, before that choice, unless \
             it names the choice or its candidates."
                .into(),
        );
    }
    document.heading("For a protocol");
    document.paragraph(format!(
        "The file {FILE}, beside this report, has these paragraphs on methods, the conclusion and the \
         main tables without styling. Paste from it, or open it in Word."
    ));
    planned
        .iter()
        .chain(&methods)
        .for_each(|text| document.paragraph(text));

    let mut page = Document::new(&outline.title, String::new());
    if !planned.is_empty() {
        page.heading("The planned analysis");
        planned.iter().for_each(|text| page.paragraph(text));
    }
    page.heading("Simulation methods");
    methods.iter().for_each(|text| page.paragraph(text));
    page.heading("Results");
    for (lead, text) in results {
        page.paragraph(format!("{lead}. {text}"));
    }
    for warning in &outline.warnings {
        page.paragraph(format!("Caution. {warning}"));
    }
    page.heading("Tables");
    let tables = [
        conclusion::glance(summary),
        drift::table(outline),
        trials::table(summary),
        Some(characteristics(summary)),
        design_prior::table(summary),
        Some(generation::rules(outline)),
        Some(design::models(outline)),
    ];
    let candidates = calibration.into_iter().flat_map(choice_tables);
    for table in candidates
        .map(|(table, _)| table)
        .chain(tables.into_iter().flatten())
    {
        page.table(table.plain());
    }
    document.attach_plain(FILE, &page);
}
