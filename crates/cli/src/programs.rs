//! The flags for programs that drive npleap, as its R and Python packages do. See docs/protocol.md.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::Result;
use npleap_driver::{Config, write_atomically};
use npleap_tables::{Frame, Object, write_parquet};

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum TableFormat {
    #[default]
    Parquet,
    Rds,
}

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "For programs")]
pub struct Flags {
    /// Write each message as one line: its kind, a tab and its text
    #[arg(long, global = true, hide_short_help = true)]
    tagged: bool,
    /// Also write each table of the result to this folder, with its types and every digit
    #[arg(long, global = true, hide_short_help = true, value_name = "DIR")]
    tables: Option<PathBuf>,
    /// The format of those tables
    #[arg(
        long,
        global = true,
        hide_short_help = true,
        value_enum,
        default_value_t,
        value_name = "FORMAT"
    )]
    tables_format: TableFormat,
    /// Take the config's relative paths from this folder, and run its commands there
    #[arg(long, global = true, hide_short_help = true, value_name = "DIR")]
    config_folder: Option<PathBuf>,
}

static FLAGS: OnceLock<Flags> = OnceLock::new();

fn flags() -> &'static Flags {
    FLAGS.get_or_init(Flags::default)
}

impl Flags {
    /// They hold for the rest of the process.
    pub fn install(&self) {
        FLAGS.get_or_init(|| self.clone());
    }
}

pub fn is_tagged() -> bool {
    flags().tagged
}

pub fn wants_tables() -> bool {
    flags().tables.is_some()
}

pub fn config_folder() -> Option<&'static Path> {
    flags().config_folder.as_deref()
}

pub fn read_config(path: &Path) -> Result<Config> {
    Ok(Config::read_in(path, config_folder())?)
}

/// Writes one of the command's results, if tables are wanted.
pub fn table(name: &str, frame: &Frame) -> Result<()> {
    let Some(dir) = &flags().tables else {
        return Ok(());
    };
    let (ending, bytes) = match flags().tables_format {
        TableFormat::Parquet => ("parquet", write_parquet(frame, None)),
        TableFormat::Rds => ("rds", Object::Frame(frame).to_r()),
    };
    Ok(write_atomically(
        &dir.join(format!("{name}.{ending}")),
        &bytes,
    )?)
}
