//! The subcommands, one to a file.

mod analyze;
mod calibrate;
mod check;
mod estimates;
mod fit;
mod generate;
mod init;
mod merge;
mod methods;
mod parsers;
mod report;
mod run;
mod size;
mod status;
mod submit;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{CommandFactory, Parser, Subcommand, value_parser};
use npleap_driver::SizeRun;
use npleap_methods::SimdLevel;

/// Simulate and analyse clinical trials that borrow historical controls
#[derive(Parser)]
#[command(
    name = "npleap",
    version,
    after_help = "Example:\n  npleap init my-study && npleap run my-study/configs/quick.toml"
)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Threads to use [default: the CPUs of the Slurm task, or all]
    #[arg(long, global = true, value_name = "N", value_parser = value_parser!(u16).range(1..=4096), help_heading = "Machine")]
    threads: Option<u16>,
    /// Force a vector level: avx512, avx2, neon or portable. Results are the same on all
    #[arg(
        long,
        global = true,
        value_name = "LEVEL",
        env = "NPLEAP_SIMD",
        help_heading = "Machine"
    )]
    simd: Option<SimdLevel>,
    #[command(flatten)]
    pub for_programs: crate::programs::Flags,
}

#[derive(Subcommand)]
enum Command {
    /// Write the bundled configs, scenarios and example data to a folder
    #[command(after_help = "Example:\n  npleap init my-study")]
    Init { dir: PathBuf },
    /// Validate a study, and print its truth, dropout rates and expected run time
    #[command(after_help = "Example:\n  npleap check configs/paper.toml")]
    Check { config: PathBuf },
    /// Run a study, or what its folder lacks of it, and write its summary and report
    #[command(
        after_help = "Example:\n  npleap run configs/paper.toml --replicates 200 --out runs/paper"
    )]
    Run(run::Start),
    /// Go on with a run from its folder alone
    #[command(after_help = "Example:\n  npleap resume runs/paper --shard 3/16")]
    Resume(run::Resume),
    /// Show what a run has and lacks
    #[command(after_help = "Example:\n  npleap status runs/paper --json")]
    Status(status::Args),
    /// Write a run's summary.parquet and summary.csv, and print its table
    #[command(
        visible_alias = "summarise",
        after_help = "Example:\n  npleap summarize runs/paper"
    )]
    Summarize { dir: PathBuf },
    /// Write a run's summary, report.html, figures and tables
    #[command(after_help = "Example:\n  npleap report runs/paper")]
    Report { dir: PathBuf },
    /// Print a run's rows for each replicate, as CSV
    #[command(after_help = "Example:\n  npleap estimates runs/paper --method np-leap > rows.csv")]
    Estimates(estimates::Args),
    /// Find the thresholds that cap the type I error, and choose the prior with most power under that cap
    #[command(
        after_help = "Example:\n  npleap calibrate runs/type-one-error --level 0.025 --drift -0.25,0.25\n  npleap calibrate runs/type-one-error --level 0.05 --drift -0.25,0.25 --vary rmix.weight=0.1:0.9:0.2"
    )]
    Calibrate(calibrate::Args),
    /// Find each method's least trial that reaches a power, what it saves, and its type I error
    #[command(after_help = "Example:\n  npleap size my-study.toml --power 0.8 --out runs/my-size")]
    Size(size::Args),
    /// Submit a study's missing work to Slurm
    #[command(
        after_help = "Example:\n  npleap submit configs/paper.toml --out runs/paper --shards 16 --time 30 --wait"
    )]
    Submit(submit::Args),
    /// Join run folders from machines that share no disk
    #[command(after_help = "Example:\n  npleap merge from-laptop from-server --out runs/paper")]
    Merge(merge::Args),
    /// Write one replicate's current.csv and historical.csv
    #[command(
        after_help = "Example:\n  npleap generate configs/quick.toml --scenario gamma=0.5,drift=0 --replicate 1 --out data"
    )]
    Generate(generate::Args),
    /// Analyse a real trial, with or without historical controls
    #[command(
        visible_alias = "analyse",
        after_help = "Example:\n  npleap analyze --current examples/current.csv --historical examples/historical.csv \\\n    --time-unit months --times 12,24 --match-on age,male,bmi --tipping-point --out analysis"
    )]
    Analyze(Box<analyze::Args>),
    /// Fit a generator to pilot data, and write a scenario and a study to run
    #[command(
        after_help = "Example:\n  npleap fit --data examples/current.csv --time-unit months --knots 1 --covariates age,male --out my.toml"
    )]
    Fit(Box<fit::Args>),
    /// List the methods, with each setting and its default
    #[command(after_help = "Example:\n  npleap methods | less")]
    Methods,
    /// Print a JSON Schema of study and scenario files, for editors
    #[command(after_help = "Example:\n  npleap schema > npleap.schema.json")]
    Schema,
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  npleap completions bash > ~/.local/share/bash-completion/completions/npleap"
    )]
    Completions { shell: clap_complete::Shell },
    #[command(name = crate::permission::WATCHDOG, hide = true)]
    Watchdog { scratch: PathBuf },
}

impl Cli {
    pub fn run(self) -> Result<ExitCode> {
        if let Command::Watchdog { scratch } = &self.command {
            npleap_workers::watch(scratch);
            return Ok(ExitCode::SUCCESS);
        }
        // A limit on file size then gives an error, as a full disk does, instead of ending the process.
        #[cfg(unix)]
        signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default())?;
        let allocated = || std::env::var("SLURM_CPUS_PER_TASK").ok()?.parse().ok();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.or_else(allocated).unwrap_or(0).into());
        pool.build_global()
            .context("cannot start the threads; lower --threads")?;
        let simd = self.simd.unwrap_or_else(SimdLevel::best);
        match self.command {
            Command::Run(arguments) => return arguments.run(simd),
            Command::Resume(arguments) => return arguments.run(simd),
            Command::Submit(arguments) => return arguments.run(simd),
            Command::Size(arguments) => return arguments.run(simd),
            Command::Init { dir } => init::run(&dir),
            Command::Check { config } => check::run(&config, simd),
            Command::Status(arguments) => arguments.run(simd),
            Command::Summarize { dir } if SizeRun::exists(&dir) => size::report(&dir, false, simd),
            Command::Report { dir } if SizeRun::exists(&dir) => size::report(&dir, true, simd),
            Command::Summarize { dir } => report::show(&dir, report::summarize),
            Command::Report { dir } => report::show(&dir, report::report),
            Command::Estimates(arguments) => arguments.run(),
            Command::Calibrate(arguments) => return arguments.run(simd),
            Command::Merge(arguments) => arguments.run(),
            Command::Generate(arguments) => arguments.run(simd),
            Command::Analyze(arguments) => arguments.run(simd),
            Command::Fit(arguments) => arguments.run(),
            Command::Watchdog { .. } => unreachable!("it needs no threads, and has returned"),
            Command::Methods => crate::output::print(npleap_methods::list_methods()),
            Command::Schema => crate::output::print(format!("{:#}", npleap_study::schema())),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "npleap", &mut script);
                crate::output::print_bytes(&script)
            }
        }
        .map(|()| ExitCode::SUCCESS)
    }
}
