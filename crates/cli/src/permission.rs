//! `--allow-commands`. A config is data that people pass around, so its commands need the user's word.

use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use anyhow::{Context, Result};
use npleap_driver::Plan;
use npleap_methods::{Method, has_commands};
use npleap_workers::Workers;

/// The hidden subcommand that ends the workers when this process ends.
pub const WATCHDOG: &str = "watch-workers";

#[derive(clap::Args, Clone, Copy)]
pub struct Permission {
    /// Run the programs that the config names as methods
    #[arg(long)]
    allow_commands: bool,
}

impl Permission {
    /// Refuses commands unless they are allowed.
    pub fn check(self, methods: &[Method]) -> Result<()> {
        if !self.allow_commands {
            Workers::refuse_commands(methods)?;
        }
        Ok(())
    }

    /// None if no method is a command.
    pub fn workers(self, methods: &[Method], logs: &Path) -> Result<Option<Arc<Workers>>> {
        self.check(methods)?;
        if !has_commands(methods) {
            return Ok(None);
        }
        Ok(Some(Workers::new(methods, logs, watchdog()?)?.into()))
    }

    /// Lets the plan run its commands, with their logs in the run's folder. It writes nothing yet.
    pub fn grant(self, plan: &mut Plan, dir: &Path) -> Result<()> {
        let workers = self.workers(plan.methods(), &dir.join("logs"))?;
        plan.employ(workers);
        Ok(())
    }
}

fn watchdog() -> Result<Command> {
    // By this path, Linux finds a binary that has been replaced, and `killall npleap` spares the watchdog.
    let running = Path::new("/proc/self/exe");
    let mut command = match running.exists() {
        true => Command::new(running),
        false => {
            Command::new(std::env::current_exe().context("cannot find this program's own path")?)
        }
    };
    command.arg(WATCHDOG);
    Ok(command)
}
