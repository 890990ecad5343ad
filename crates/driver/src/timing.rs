//! Estimates how long work will take, by timing a little of it.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use npleap_store::{Layout, Slot};

use crate::plan::Plan;

/// Fits are timed for about this long, and until each method has had a turn.
const TRIAL_RUN: Duration = Duration::from_millis(1500);

/// Some replicates of one method in one scenario.
pub(crate) struct Task {
    pub slot: Slot,
    pub replicates: u64,
}

#[derive(Clone, Copy, Default)]
struct Stopwatch {
    seconds: f64,
    fits: u32,
}

impl Stopwatch {
    fn add(&mut self, seconds: f64) {
        self.seconds += seconds;
        self.fits += 1;
    }

    fn mean(self) -> Option<f64> {
        (self.fits > 0).then(|| self.seconds / f64::from(self.fits))
    }
}

impl Plan {
    /// Estimates the CPU-seconds of selecting the historical sets and of one replicate of the whole
    /// grid, by timing a little of each.
    pub fn time(mut self) -> (f64, f64) {
        let mut seen = HashSet::new();
        let layout = Layout::new(&self.study);
        let distinct = layout.slots().filter(|slot| seen.insert(slot.key));
        let tasks: Vec<Task> = distinct
            .map(|slot| Task {
                slot,
                replicates: 1,
            })
            .collect();
        (self.time_selection(), self.time_fits(&tasks))
    }

    /// The CPU-seconds of selecting the sets that the plan lacks. It is left with stand-ins for them,
    /// and so must not be used for real work.
    pub(crate) fn time_selection(&mut self) -> f64 {
        let mut seconds = 0.0;
        for set in self.needed_sets() {
            if self.fixed_sets.contains_key(&set.key) {
                continue;
            }
            let (candidates, tried) = set.source.candidates();
            let start = Instant::now();
            let stand_in = set.source.select(tried, &|| false);
            seconds += start.elapsed().as_secs_f64() * f64::from(candidates) / f64::from(tried);
            self.fixed_sets
                .extend(stand_in.map(|controls| (set.key, controls)));
        }
        seconds
    }

    /// The CPU-seconds of these tasks.
    pub(crate) fn time_fits(&self, tasks: &[Task]) -> f64 {
        let mut by_task = vec![Stopwatch::default(); tasks.len()];
        let mut by_method = vec![Stopwatch::default(); self.study.methods.len()];
        let start = Instant::now();
        let most_replicates = tasks
            .iter()
            .map(|task| task.replicates)
            .max()
            .unwrap_or(0)
            .max(20);
        for number in 1..=most_replicates {
            let mut replicate = self.replicate(number as u32);
            for (task, stopwatch) in tasks.iter().zip(&mut by_task) {
                let method = &mut by_method[task.slot.method];
                if start.elapsed() < TRIAL_RUN || method.fits == 0 {
                    // A plan that is only timed has no workers, so a command fails at once and adds nothing.
                    let fit = replicate.fit(task.slot.scenario, task.slot.method, &|| false);
                    let seconds = fit.map_or(0.0, |fit| fit.seconds.into());
                    stopwatch.add(seconds);
                    method.add(seconds);
                }
            }
            if start.elapsed() >= TRIAL_RUN {
                break;
            }
        }
        let mut seconds = 0.0;
        for (task, stopwatch) in tasks.iter().zip(by_task) {
            let each = stopwatch.mean().or(by_method[task.slot.method].mean());
            seconds += each.unwrap_or(0.0) * task.replicates as f64;
        }
        seconds
    }
}
