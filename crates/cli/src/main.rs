//! The `npleap` command.

mod chosen;
mod columns;
mod commands;
mod forecast;
mod historical_flags;
mod monitor;
mod outcome_flags;
mod output;
mod permission;
mod programs;
mod study_names;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    let cli = commands::Cli::parse();
    cli.for_programs.install();
    output::tag("started", std::process::id());
    let code = cli.run().unwrap_or_else(|error| {
        output::say(format!("error: {error:#}"));
        ExitCode::FAILURE
    });
    let number = (0..=u8::MAX).find(|&number| code == number.into());
    output::tag("exit", number.unwrap_or(1));
    code
}
