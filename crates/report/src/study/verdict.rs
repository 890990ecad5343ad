//! The choice of a prior in words. No sentence claims a difference within Monte Carlo error.

use npleap_measures::{Calibration, Choice, Frontier, Gap};
use npleap_study::ChosenFile;

use super::shares::phrase;
use crate::numbers::{counted, fixed, percent};

/// The most methods that a sentence lists.
const MOST_NAMED: usize = 4;

/// What is to be said of one design.
pub(super) struct Verdict<'a> {
    calibration: &'a Calibration,
    choice: &'a Choice,
    frontier: &'a Frontier,
}

/// The least and the greatest drift of the null scenarios under the cap; none without an axis of drift.
fn simulated_drift(choice: &Choice) -> Option<[f64; 2]> {
    let outline = &choice.outline;
    let mut drifts = Vec::new();
    for axis in (0..outline.axes.len()).filter(|&it| outline.axes[it].is_drift()) {
        let nulls = choice.frontiers.iter().flat_map(|it| &it.ground.nulls);
        drifts.extend(nulls.map(|&it| outline.scenarios[it].drift_along(axis)));
    }
    drifts.sort_by(f64::total_cmp);
    Some([*drifts.first()?, *drifts.last()?])
}

/// Such as "with drift from -0.3 to 0.3". That is what was simulated, which can be less than was asked for.
pub(super) fn plausible_drift(choice: &Choice) -> String {
    match simulated_drift(choice) {
        Some([low, high]) if low == high => format!("with a drift of {low}"),
        Some([low, high]) => format!("with drift from {low} to {high}"),
        None => "in the null scenarios".into(),
    }
}

/// Without its sign.
fn size(gap: Gap) -> String {
    let figure = gap.figure;
    format!(
        "{} (MCSE {})",
        fixed(figure.value.abs(), 3),
        fixed(figure.mcse, 3)
    )
}

impl<'a> Verdict<'a> {
    /// By design; none without a choice.
    pub fn all(calibration: &'a Calibration) -> impl Iterator<Item = Self> {
        calibration.choice.iter().flat_map(move |choice| {
            choice.frontiers.iter().map(move |frontier| Self {
                calibration,
                choice,
                frontier,
            })
        })
    }

    fn label(&self, method: usize) -> &str {
        &self.choice.outline.methods[method].label
    }

    fn labels(&self, methods: &[usize]) -> String {
        let labels: Vec<&str> = methods.iter().map(|&it| self.label(it)).collect();
        match labels[..] {
            [ref first @ .., last] if (1..MOST_NAMED).contains(&first.len()) => {
                format!("{} and {last}", first.join(", "))
            }
            [first, second, ref rest @ ..] => {
                format!("{first}, {second} and {} others", rest.len())
            }
            _ => labels.concat(),
        }
    }

    fn candidates_where(&self, holds: impl Fn(usize) -> bool) -> Vec<usize> {
        let candidates = self.choice.shortlist.candidates.iter().enumerate();
        let wanted = candidates.filter(|(method, it)| it.is_eligible && holds(*method));
        wanted.map(|(method, _)| method).collect()
    }

    /// The choice, with its power and its risk.
    fn headline(&self) -> String {
        let ground = &self.frontier.ground;
        let opening = match ground.design.name.as_str() {
            "" => "Under".into(),
            design => format!("For {design}, under"),
        };
        let cap = format!(
            "{opening} a cap of {} on the type I error {}",
            percent(self.calibration.request.level),
            plausible_drift(self.choice)
        );
        let best = self.frontier.best;
        let Some((best, point)) =
            best.and_then(|it| Some((it, self.frontier.entries[it].calibrated?)))
        else {
            return format!(
                "{cap}, nothing is chosen: no threshold meets that cap for any candidate. Borrow \
                 less, narrow the range of drift, or raise the cap."
            );
        };
        format!(
            "{cap}, the choice is {} with a threshold of {}. Its power {} is {}, and its greatest \
             type I error is {}.",
            self.label(best),
            point.threshold,
            ground.where_judged,
            phrase(point.power, 3),
            phrase(point.type_one_error, 4)
        )
    }

    /// Whether borrowing is worth anything under the cap.
    fn gain(&self) -> Option<String> {
        let borrowing = self.frontier.best_borrowing?;
        let Some(plain) = self.frontier.best_plain else {
            return Some(
                "There is no method without borrowing that meets the cap to compare with.".into(),
            );
        };
        let gap = self.frontier.entries[borrowing].gain?;
        let (label, plain) = (self.label(borrowing), self.label(plain));
        Some(match (gap.is_clear, gap.figure.value > 0.0) {
            (false, _) => format!(
                "Borrowing gains nothing clear at this cap: the power of {label} less that of \
                 {plain}, which does not borrow, is {} (MCSE {}).",
                fixed(gap.figure.value, 3),
                fixed(gap.figure.mcse, 3)
            ),
            (true, false) => format!(
                "Borrowing gains nothing at this cap: {label} has {} less power than {plain}, which \
                 does not borrow.",
                size(gap)
            ),
            (true, true) => {
                let is_like_for_like = self.choice.outline.methods[borrowing].comparator.is_some();
                format!(
                    "At the same cap, {label} has {} more power than {plain}, which does not borrow{}.",
                    size(gap),
                    if is_like_for_like {
                        ""
                    } else {
                        "; some of that may be due to its model"
                    }
                )
            }
        })
    }

    /// Whether the replicates tell the choice from the other candidates.
    fn rivals(&self) -> Option<String> {
        let gap = |method: usize| self.frontier.entries[method].against_best;
        let rivals_where =
            |holds: fn(Gap) -> bool| self.candidates_where(|it| gap(it).is_some_and(holds));
        let better = rivals_where(|gap| gap.is_clear && gap.figure.value > 0.0);
        let close = rivals_where(|gap| !gap.is_clear);
        if !better.is_empty() {
            Some(format!(
                "The choice is not settled: on the replicates that did not make it, {} had more \
                 power. Run more replicates.",
                self.labels(&better)
            ))
        } else if !close.is_empty() {
            let others = self.labels(&close);
            Some(format!(
                "These replicates cannot tell the choice apart from {others}."
            ))
        } else {
            let beaten = rivals_where(|_| true);
            (!beaten.is_empty())
                .then(|| "The choice has clearly more power than every other candidate.".into())
        }
    }

    fn range_end(&self) -> Option<String> {
        let keys = &self.choice.shortlist.candidates[self.frontier.best?].range_ends;
        (!keys.is_empty()).then(|| {
            format!(
                "The choice lies at the end of the range of {} that was tried, so a value beyond may do better.",
                keys.join(" and ")
            )
        })
    }

    fn over_the_cap(&self) -> Option<String> {
        let unable = self.candidates_where(|it| self.frontier.entries[it].calibrated.is_none());
        (self.frontier.best.is_some() && !unable.is_empty())
            .then(|| format!("No threshold meets the cap for {}.", self.labels(&unable)))
    }

    fn short_of_the_drift(&self) -> Option<String> {
        let [low, high] = self.calibration.request.drift?;
        (simulated_drift(self.choice)? != [low, high]).then(|| {
            format!(
                "The grid lacks an end of the drift that was asked for, {low} to {high}, so the cap \
                 is not shown to hold there; add both ends to the grid."
            )
        })
    }

    fn beyond_the_drift(&self) -> Option<String> {
        let borrows = self.choice.outline.methods[self.frontier.best?].borrows;
        borrows.then(|| "The cap holds only in the null scenarios that it was set for; with other drift the type I error can be higher.".into())
    }

    pub fn paragraph(&self) -> String {
        let sentences = [
            Some(self.headline()),
            self.gain(),
            self.rivals(),
            self.range_end(),
            self.over_the_cap(),
            self.short_of_the_drift().or(self.beyond_the_drift()),
        ];
        Vec::from_iter(sentences.into_iter().flatten()).join(" ")
    }

    /// The chosen analysis and how it was chosen, as a protocol states them.
    pub fn planned_analysis(&self) -> Option<String> {
        let (best, outline) = (self.frontier.best?, &self.choice.outline);
        let point = self.frontier.entries[best].calibrated?;
        let mut decision = outline.decision?;
        decision.threshold = point.threshold;
        let candidates = self.candidates_where(|_| true).len();
        Some(format!(
            "The primary analysis{} is as follows. {} {} The method, of {}, and its threshold were \
             chosen on half of the simulated trials, for the most power under a cap of {} on the type \
             I error {}. On the other {} trials of each scenario, its power {} was {}, and its greatest \
             type I error was {}.",
            self.frontier.ground.design.qualifier(),
            outline.methods[best].description,
            decision.describe(&outline.estimands[decision.estimand]),
            counted(candidates, "candidate"),
            percent(self.calibration.request.level),
            plausible_drift(self.choice),
            point.power.replicates,
            self.frontier.ground.where_judged,
            phrase(point.power, 3),
            phrase(point.type_one_error, 4)
        ))
    }

    /// `provenance` says which run it is from.
    fn file(&self, name: String, provenance: &str) -> Option<ChosenFile> {
        let (best, choice) = (self.frontier.best?, self.choice);
        let point = self.frontier.entries[best].calibrated?;
        let (study, label) = (
            &choice.shortlist.study,
            &choice.shortlist.candidates[best].label,
        );
        let config = study.analysis_config(&study.methods[best], label, point.threshold)?;
        let mut paragraphs = vec![
            format!("{provenance} by: {}", self.calibration.command()),
            self.paragraph(),
            format!(
                "Those figures are from {} simulated trials per scenario, which chose neither the \
                 method nor the threshold.",
                point.power.replicates
            ),
            choice.outline.methods[best].description.clone(),
        ];
        paragraphs.extend(choice.cautions.iter().cloned());
        if choice.request.vary.is_empty() {
            paragraphs.extend(self.calibration.cautions.iter().cloned());
        }
        paragraphs.push(format!(
            "To analyse the trial: npleap analyze --config {name} --current FILE …"
        ));
        Some(ChosenFile::new(name, &paragraphs, &config))
    }
}

/// For a report's first screen: each design's choice, and whether borrowing gains anything. None without a choice.
pub fn choice_sentence(calibration: &Calibration) -> Option<String> {
    let sentences = Verdict::all(calibration).flat_map(|it| [Some(it.headline()), it.gain()]);
    let sentences: Vec<String> = sentences.flatten().collect();
    (!sentences.is_empty()).then(|| sentences.join(" "))
}

/// A design's name as part of a file's name.
fn slug(design: &str) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || letter == '.';
    let words = design
        .split(|letter| !is_plain(letter))
        .filter(|it| !it.is_empty());
    let slug = Vec::from_iter(words).join("-").to_lowercase();
    slug.chars().take(100).collect()
}

/// The config of each design's choice: `chosen.toml`, or with several designs `chosen-patients-120.toml` and so on.
pub fn chosen_files(calibration: &Calibration, provenance: &str) -> Vec<ChosenFile> {
    let verdicts: Vec<Verdict> = Verdict::all(calibration).collect();
    let (mut names, mut files) = (Vec::new(), Vec::new());
    for verdict in &verdicts {
        let mut stem = match verdicts.len() {
            1 => "chosen".into(),
            _ => format!("chosen-{}", slug(&verdict.frontier.ground.design.name)),
        };
        while names.contains(&stem) {
            stem += &format!("-{}", names.len() + 1);
        }
        files.extend(verdict.file(format!("{stem}.toml"), provenance));
        names.push(stem);
    }
    files
}
