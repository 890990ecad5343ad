//! Finds the least trial that reaches a power, with few full simulations.
//!
//! Each step depends only on the trials that were simulated before it, so a search that is begun again asks
//! for the same batches in the same order.

use npleap_survival::math::{normal_cdf, normal_quantile};

use super::finding::{Finding, Obstacle, Size, TypeOneError, Unreached};
use super::probe::Probe;
use super::trials::{Batch, Goal, Simulated, Stage};
use crate::moments::{Estimated, Rate};

const GLANCE_REPLICATES: u32 = 32;

/// A glance at a trial larger than this begins with fewer, which show a hopeless one as well.
const LARGE_TRIAL: u32 = 1000;
const FEWEST_REPLICATES: u32 = 8;

/// The sizes of the looks, as multiples of what the glances suggest.
const LOOKS: [f64; 4] = [0.5, 0.8, 1.25, 1.7];

/// Sizes within this ratio are near enough for a straight line.
const NEAR: f64 = 1.25;

/// A size is taken if it lies within so many of its MCSEs of the curve's.
const TOLERANCE: f64 = 0.75;

/// After so many full simulations, the least size that reaches the power is taken.
const PATIENCE: usize = 6;

const CURVE_POINTS: u32 = 40;

/// `simulate` gives a batch's trials, or whatever ends the search before its time.
pub fn search_for_size<E>(
    goal: &Goal,
    mut simulate: impl FnMut(Batch) -> Result<Simulated, E>,
) -> Result<Finding, E> {
    let mut search = Search {
        goal,
        aim: normal_quantile(goal.power),
        simulate: &mut simulate,
        probes: Default::default(),
    };
    search.probe(Stage::Glance, goal.sizes.nearest(goal.start.into()))?;
    let rough = search.enclose(Stage::Glance)?;
    if let Some(finding) = search.hopeless(Stage::Glance, rough) {
        return Ok(finding);
    }
    if rough >= goal.sizes.most.into() {
        search.probe(Stage::Look, goal.sizes.most)?;
        if let Some(finding) = search.hopeless(Stage::Look, rough) {
            return Ok(finding);
        }
    }
    for multiple in LOOKS {
        search.probe(Stage::Look, goal.sizes.nearest(multiple * rough))?;
    }
    let guess = search.enclose(Stage::Look)?;
    match search.hopeless(Stage::Look, guess) {
        Some(finding) => Ok(finding),
        None => search.settle(guess),
    }
}

struct Search<'a, E> {
    goal: &'a Goal,
    /// The probit of the power that is sought.
    aim: f64,
    simulate: &'a mut dyn FnMut(Batch) -> Result<Simulated, E>,
    /// By stage, in order of size.
    probes: [Vec<Probe>; 3],
}

/// The power's probit against the root of the size, near the answer.
struct Line {
    slope: f64,
    crossing: f64,
    /// The MCSE of that size.
    error: f64,
}

enum Step {
    Try(u32),
    /// An index among the full probes.
    Take(usize),
    GiveUp(usize, Obstacle),
}

/// The smooth probit at a root of the size, between the probes on either side or else from the last two.
fn interpolated(probes: &[Probe], root: f64) -> f64 {
    let above = probes.partition_point(|probe| probe.root() < root);
    match probes.get(above.clamp(1, probes.len().max(2) - 1) - 1..) {
        Some([a, b, ..]) => {
            a.smooth + (b.smooth - a.smooth) * (root - a.root()) / (b.root() - a.root())
        }
        _ => probes[0].smooth,
    }
}

impl<E> Search<'_, E> {
    fn of(&self, stage: Stage) -> &[Probe] {
        &self.probes[stage as usize]
    }

    fn probe(&mut self, stage: Stage, patients: u32) -> Result<(), E> {
        let probes = &mut self.probes[stage as usize];
        let Err(place) = probes.binary_search_by_key(&patients, |probe| probe.patients) else {
            return Ok(());
        };
        let all = self.goal.replicates;
        let replicates = match stage {
            Stage::Glance => GLANCE_REPLICATES,
            Stage::Look => (all / 10).clamp(100, 500),
            Stage::Full | Stage::Nulls => all,
        };
        let mut simulate = |replicates: u32| {
            let trials = (self.simulate)(Batch {
                stage,
                patients,
                replicates: replicates.min(all),
                with_nulls: self.goal.level.is_some(),
            })?;
            Ok(Probe::new(self.goal, patients, trials))
        };
        let is_large = stage == Stage::Glance && patients > LARGE_TRIAL;
        let mut probe = simulate(if is_large {
            FEWEST_REPLICATES
        } else {
            replicates
        })?;
        if is_large && !probe.is_clearly_short(self.goal) {
            probe = simulate(replicates)?;
        }
        probes.insert(place, probe);
        Ok(())
    }

    /// The mean z-value at this probit. Without borrowing it grows with the root of the size.
    fn mean_z(&self, probit: f64) -> f64 {
        let threshold = self.goal.level.map_or(self.goal.threshold, |it| 1.0 - it);
        (probit + normal_quantile(threshold)).max(0.1)
    }

    /// Steps up or down until two sizes enclose the first that reaches the power, and guesses it.
    fn enclose(&mut self, stage: Stage) -> Result<f64, E> {
        let sizes = self.goal.sizes;
        loop {
            let probes = self.of(stage);
            let growth = |probe: &Probe| {
                let ratio = self.mean_z(self.aim) / self.mean_z(probe.smooth);
                ratio * ratio
            };
            let (first, last) = (&probes[0], &probes[probes.len() - 1]);
            let next = match probes.iter().position(|probe| probe.smooth >= self.aim) {
                None if last.patients == sizes.most => return Ok(last.size()),
                None => {
                    let next = last.size() * growth(last).clamp(1.5, 4.0);
                    // A step that ends just short of the limit would only be followed by one to it.
                    let is_last = 1.5 * next > sizes.most.into();
                    if is_last { sizes.most } else { sizes.up(next) }
                }
                Some(0) if first.patients == sizes.least => return Ok(first.size()),
                Some(0) => sizes.down(first.size() * growth(first).clamp(0.25, 0.67)),
                Some(index) => {
                    let (short, enough) = (&probes[index - 1], &probes[index]);
                    if enough.size() <= 2.1 * short.size() {
                        let share = (self.aim - short.smooth) / (enough.smooth - short.smooth);
                        let root = short.root() + share * (enough.root() - short.root());
                        return Ok(root * root);
                    }
                    sizes.nearest(short.root() * enough.root())
                }
            };
            self.probe(stage, next)?;
        }
    }

    /// What ends the search early, if few replicates show that more would be wasted.
    fn hopeless(&self, stage: Stage, guess: f64) -> Option<Finding> {
        let probes = self.of(stage);
        let index = probes.iter().position(|probe| probe.size() >= guess)?;
        let probe = &probes[index];
        let obstacle = if probe.has_no_threshold(self.goal) {
            Obstacle::Threshold
        } else if probe.patients == self.goal.sizes.most && probe.is_clearly_short(self.goal) {
            Obstacle::Limit
        } else {
            return None;
        };
        Some(self.unreached(stage, index, obstacle))
    }

    /// Simulates all replicates, at one size after another, until one can be taken.
    fn settle(mut self, guess: f64) -> Result<Finding, E> {
        let mut step = Step::Try(self.goal.sizes.up(guess));
        loop {
            match step {
                Step::Try(patients) => self.probe(Stage::Full, patients)?,
                Step::Take(index) => return self.reached(index),
                Step::GiveUp(index, obstacle) => {
                    return Ok(self.unreached(Stage::Full, index, obstacle));
                }
            }
            step = self.next_step();
        }
    }

    /// The slope from two pairs of sizes: the looks around this size, and the outermost full probes. Trials
    /// are nested, so the variance of a difference grows with its distance, and these weights are the best.
    fn slope(&self, patients: f64) -> f64 {
        let (looks, full) = (self.of(Stage::Look), self.of(Stage::Full));
        let below = looks.partition_point(|it| it.size() * NEAR <= patients);
        let above = looks.partition_point(|it| it.size() < patients * NEAR);
        let pairs = [
            [&looks[below.max(1) - 1], &looks[above.min(looks.len() - 1)]],
            [&full[0], &full[full.len() - 1]],
        ];
        let (mut rise, mut run) = (0.0, 0.0);
        for [low, high] in pairs {
            rise += low.replicates() * (high.smooth - low.smooth);
            run += low.replicates() * (high.root() - low.root());
        }
        let without_borrowing = self.mean_z(self.aim) / patients.sqrt();
        if run > 0.0 {
            (rise / run).max(0.1 * without_borrowing)
        } else {
            without_borrowing
        }
    }

    /// Its height comes from the counts of the full probes around the one that is nearest to the goal.
    fn line(&self) -> Line {
        let full = self.of(Stage::Full);
        let gap = |probe: &Probe| (probe.counted - self.aim).abs();
        let nearest = full.iter().min_by(|a, b| gap(a).total_cmp(&gap(b)));
        let nearest = nearest.unwrap_or(&full[0]);
        let slope = self.slope(nearest.size());
        let is_near = |it: &&Probe| (1.0 / NEAR..=NEAR).contains(&(it.size() / nearest.size()));
        let near = || full.iter().filter(is_near);
        let roots = near().map(|probe| self.root_from(probe, slope));
        let root = roots.sum::<f64>() / near().count() as f64;
        Line {
            slope,
            crossing: root * root,
            error: 2.0 * nearest.root() * nearest.counted_error(self.goal) / slope,
        }
    }

    /// The root of the size at which a line through this probe meets the goal.
    fn root_from(&self, probe: &Probe, slope: f64) -> f64 {
        (probe.root() + (self.aim - probe.counted) / slope).max(0.0)
    }

    /// A size is taken if its own trials reach the power and the line agrees. By its trials alone, a size
    /// that is too small would often pass by luck.
    fn next_step(&self) -> Step {
        let (full, sizes, line) = (self.of(Stage::Full), self.goal.sizes, self.line());
        let passes = |probe: &Probe| probe.power.value >= self.goal.power;
        let give_up = |index, obstacle| match full.iter().position(passes) {
            Some(least) => Step::Take(least),
            None => Step::GiveUp(index, obstacle),
        };
        if let Some(index) = full.iter().position(|it| it.has_no_threshold(self.goal)) {
            return give_up(index, Obstacle::Threshold);
        }

        let tolerance = TOLERANCE * line.error;
        let is_candidate = |it: &Probe| passes(it) && it.size() >= line.crossing - tolerance;
        let candidate = full.iter().position(is_candidate);
        let smaller = &full[..candidate.unwrap_or(full.len())];
        let needed = match smaller.iter().rfind(|probe| !passes(probe)) {
            Some(short) => {
                let root = self.root_from(short, line.slope);
                (root * root).max(short.size() + 1.0).max(line.crossing)
            }
            None => line.crossing,
        };
        let greatest = sizes.up(needed).max(sizes.down(needed + tolerance));
        if let Some(index) = candidate
            && (full[index].patients <= greatest || full.len() >= PATIENCE)
        {
            return Step::Take(index);
        }

        // Aiming a little high makes it likely that the next size is the last.
        let (first, last) = (&full[0], &full[full.len() - 1]);
        let mut next = sizes.up(needed).max(sizes.down(needed + 0.4 * tolerance));
        if full.len() >= PATIENCE {
            next = next.max(sizes.up(last.size() * NEAR));
        }
        let next = next.clamp(sizes.up(first.size() / 2.0), sizes.up(last.size() * 2.0));
        if full.iter().any(|probe| probe.patients == next) {
            return give_up(full.len() - 1, Obstacle::Limit);
        }
        Step::Try(next)
    }

    fn reached(mut self, index: usize) -> Result<Finding, E> {
        let patients = self.of(Stage::Full)[index].patients;
        let type_one_error = self.type_one_error(index)?;
        let (goal, line, looks) = (self.goal, self.line(), self.of(Stage::Look));
        let probe = &self.of(Stage::Full)[index];
        let root_error = probe.counted_error(goal) / line.slope;
        let end = |errors: f64| {
            let root = (line.crossing.sqrt() + errors * root_error).max(0.0);
            // The interval may pass the limit of the search.
            let blocks = (root * root / f64::from(goal.sizes.block)).ceil();
            ((blocks * f64::from(goal.sizes.block)) as u32).max(goal.sizes.least)
        };
        let mut larger = self
            .probes
            .iter()
            .flatten()
            .filter(|it| it.patients > patients);
        let size = Size {
            patients,
            mcse: 2.0 * probe.root() * root_error,
            interval: [end(-1.96).min(patients), end(1.96).max(patients)],
            power: probe.power,
            threshold: probe.threshold,
            type_one_error,
            historical_controls: probe.trials.target.historical_controls.mean().value,
            falls_short_at: larger
                .find(|it| it.size() > NEAR * probe.size() && it.is_clearly_short(goal))
                .map(|it| it.patients),
            cautions: probe.trials.cautions.clone(),
            crossing: line.crossing,
            influence: probe.influence(goal),
        };
        // The looks give the curve its shape, and the full probes, which are far more exact, its height.
        let on_line = self.aim + line.slope * (probe.root() - line.crossing.sqrt());
        let shift = on_line - interpolated(looks, probe.root());
        Ok(self.finding(Stage::Full, index, Ok(size), shift))
    }

    fn type_one_error(&mut self, index: usize) -> Result<Option<TypeOneError>, E> {
        let probe = &self.probes[Stage::Full as usize][index];
        let rates: Vec<(Rate, Estimated)> = match &probe.trials.calibrated {
            Some((_, rates)) => rates[1..].into(),
            None if self.goal.has_nulls => {
                let trials = (self.simulate)(Batch {
                    stage: Stage::Nulls,
                    patients: probe.patients,
                    replicates: self.goal.replicates,
                    with_nulls: true,
                })?;
                let successes = trials.nulls.iter().map(|it| it.successes(probe.threshold));
                successes.map(|it| (it, it.estimated())).collect()
            }
            None => Vec::new(),
        };
        // Of equals, the first.
        let reversed = rates.iter().enumerate().rev();
        let greatest = reversed.max_by(|(_, a), (_, b)| a.1.value.total_cmp(&b.1.value));
        Ok(greatest.map(|(null, &(successes, rate))| TypeOneError {
            null,
            nulls: rates.len(),
            rate,
            successes,
        }))
    }

    fn unreached(&self, stage: Stage, index: usize, obstacle: Obstacle) -> Finding {
        let probe = &self.of(stage)[index];
        let unreached = Unreached {
            obstacle,
            patients: probe.patients,
            successes: probe.successes,
        };
        let mut finding = self.finding(stage, index, Err(unreached), 0.0);
        // The z-values tell of a threshold that cannot be had.
        if obstacle == Obstacle::Threshold {
            finding.curve.clear();
            finding.simulated.clear();
        }
        finding
    }

    /// `shift` is added to the curve's probit.
    fn finding(
        &self,
        stage: Stage,
        index: usize,
        size: Result<Size, Unreached>,
        shift: f64,
    ) -> Finding {
        let probes = self.of(stage);
        let (glances, looks) = (self.of(Stage::Glance), self.of(Stage::Look));
        let shape = if looks.len() > 1 { looks } else { glances };
        let from = shape[0].root().min(probes[0].root());
        let to = (shape[shape.len() - 1].root()).max(probes[probes.len() - 1].root());
        let point = |step: u32| {
            let root = from + (to - from) * f64::from(step) / f64::from(CURVE_POINTS);
            (root * root, normal_cdf(interpolated(shape, root) + shift))
        };
        let last = &probes[index].trials.target;
        Finding {
            size,
            curve: (0..=CURVE_POINTS).map(point).collect(),
            simulated: probes
                .iter()
                .map(|it| (it.patients, it.successes))
                .collect(),
            replicates: last.replicates(),
            without_estimate: last.without_estimate(),
            failure: last.failure.clone(),
        }
    }
}
