//! Shows progress, and stops work at a signal or a time limit.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use npleap_driver::Control;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::output::{duration, say, tag};
use crate::programs::is_tagged;

/// The time between lines of progress in a log.
const LOG_INTERVAL: Duration = Duration::from_secs(30);

/// The same for a program that draws its own bar.
const TAG_INTERVAL: Duration = Duration::from_millis(100);

/// The exit code of a command that leaves work missing.
pub const UNFINISHED: u8 = 3;

pub struct Monitor {
    signal: Arc<AtomicUsize>,
    deadline: Option<Instant>,
    pass: Mutex<Option<Pass>>,
}

/// One stretch of work, from none of its replicates done to all.
struct Pass {
    begun: Instant,
    last_line: Instant,
    /// On a terminal.
    bar: Option<ProgressBar>,
}

impl Pass {
    fn new(total: u64) -> Self {
        say(if total == 0 {
            "Nothing is missing.".into()
        } else {
            format!(
                "Computing {total} replicates over all scenarios on {} thread(s).",
                rayon::current_num_threads()
            )
        });
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len}, {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let has_bar = total > 0 && std::io::stderr().is_terminal() && !is_tagged();
        Self {
            begun: Instant::now(),
            last_line: Instant::now(),
            bar: has_bar.then(|| ProgressBar::new(total).with_style(style)),
        }
    }

    fn show(&mut self, done: u64, total: u64) {
        let is_due = |interval| self.last_line.elapsed() > interval || done == total;
        if let Some(bar) = &self.bar {
            return bar.set_position(done);
        }
        if is_tagged() && total > 0 && (done == 0 || is_due(TAG_INTERVAL)) {
            tag("progress", format!("{done}\t{total}"));
        } else if done > 0 && is_due(LOG_INTERVAL) {
            let seconds = self.begun.elapsed().as_secs_f64();
            let left = seconds * (total - done) as f64 / done as f64;
            say(format!(
                "{done}/{total} done in {}, about {} left",
                duration(seconds),
                duration(left)
            ));
        } else {
            return;
        }
        self.last_line = Instant::now();
    }
}

/// Reads "90s", "45m", "12h", "2d" or "HH:MM:SS".
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let number = |text: &str| text.trim().parse::<f64>().ok();
    let units = [
        ("s", 1.0),
        ("min", 60.0),
        ("m", 60.0),
        ("h", 3600.0),
        ("d", 86_400.0),
    ];
    let with_unit = units
        .iter()
        .find_map(|(unit, seconds)| Some(number(text.strip_suffix(unit)?)? * seconds));
    let clock = || {
        text.split(':')
            .try_fold(0.0, |sum, part| Some(sum * 60.0 + number(part)?))
            .filter(|_| text.matches(':').count() == 2)
    };
    let seconds = with_unit
        .or_else(clock)
        .filter(|seconds| *seconds > 0.0 && *seconds < 1e9);
    seconds.map(Duration::from_secs_f64).ok_or_else(|| {
        "write a positive time with its unit, such as 90s, 45m, 12h or 01:30:00".into()
    })
}

impl Monitor {
    /// A first SIGINT or SIGTERM stops cleanly; a second SIGINT stops at once.
    pub fn new(max_time: Option<Duration>) -> Result<Self> {
        let (signal, interrupted) = (
            Arc::new(AtomicUsize::new(0)),
            Arc::new(AtomicBool::new(false)),
        );
        flag::register_conditional_shutdown(SIGINT, 128 + SIGINT, interrupted.clone())?;
        // Some wrappers send one SIGINT twice, so only one that comes a second later counts as another.
        let seen = signal.clone();
        std::thread::spawn(move || {
            while seen.load(Ordering::Relaxed) == 0 {
                std::thread::sleep(Duration::from_millis(200));
            }
            std::thread::sleep(Duration::from_secs(1));
            interrupted.store(true, Ordering::Relaxed);
        });
        for number in [SIGINT, SIGTERM] {
            flag::register_usize(number, signal.clone(), number as usize)?;
        }
        // Stopping early leaves time to finish the fits under way and save them.
        let deadline = max_time
            .map(|limit| Instant::now() + limit - (limit / 20).min(Duration::from_secs(60)));
        Ok(Self {
            signal,
            deadline,
            pass: Mutex::default(),
        })
    }

    /// Ends a stretch of work. Another may follow.
    pub fn finish(&self) {
        if let Some(bar) = self.pass().take().and_then(|pass| pass.bar) {
            bar.finish_and_clear();
        }
    }

    fn pass(&self) -> MutexGuard<'_, Option<Pass>> {
        self.pass.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Why work stopped early, and the exit code for that.
    pub fn cause(&self) -> (&'static str, u8) {
        match self.signal.load(Ordering::Relaxed) {
            0 => ("Stopped before the time limit", UNFINISHED),
            number => ("Stopped by a signal", 128 + number as u8),
        }
    }
}

impl Control for Monitor {
    fn should_stop(&self) -> bool {
        self.signal.load(Ordering::Relaxed) != 0
            || self
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
    }

    fn notice(&self, text: String) {
        match self.pass().as_ref().and_then(|pass| pass.bar.as_ref()) {
            Some(bar) => bar.suspend(|| say(text)),
            None => say(text),
        }
    }

    fn progress(&self, done: u64, total: u64) {
        self.pass()
            .get_or_insert_with(|| Pass::new(total))
            .show(done, total);
    }
}
