//! The command line and the two stages of every experiment binary.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Result, anyhow};
use clap::Parser;
use clap::error::ErrorKind;

use crate::{Options, Page, Store, registry, writable_folder};

/// The exit status of a program that finished, but with a claim or a comparison that fails.
pub const CLAIM_FAILED: u8 = 1;
/// The exit status of a program that could not finish.
const ERROR: u8 = 2;

/// Runs one experiment. `cargo xtask reproduce` runs several and writes the report.
#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    options: Options,
    /// The folder that gets the experiment's folder [default: results, or target/quick with --quick]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Compute nothing: redo figures, tables and claims from the stored data
    #[arg(long)]
    redraw: bool,
}

/// Parses the command line, with mistakes as errors of one line. Prints the help and exits if it is asked for.
pub fn parse_arguments<T: Parser>() -> Result<T> {
    T::try_parse().map_err(|error| {
        if !error.use_stderr() || error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
            error.exit();
        }
        let text = error.to_string();
        let parts = (text.trim_start_matches("error: ").split("\n\n"))
            .filter(|part| !part.starts_with("Usage:") && !part.starts_with("For more"))
            .map(|part| part.split_whitespace().collect::<Vec<_>>().join(" "));
        anyhow!("{}; add --help to see the options", parts.collect::<Vec<_>>().join("; "))
    })
}

/// The exit status for whether everything held, or for an error, which is printed on one line.
pub fn exit_status(outcome: Result<bool>) -> ExitCode {
    match outcome {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => CLAIM_FAILED.into(),
        Err(error) => {
            eprintln!("error: {error:#}");
            ERROR.into()
        }
    }
}

/// The whole program of the experiment `name`.
pub fn main(
    name: &str,
    compute: impl FnOnce(&Options, &mut Store) -> Result<()>,
    present: impl FnOnce(&Options, &mut Page) -> Result<()>,
) -> ExitCode {
    exit_status(parse_arguments().and_then(|Arguments { options, out, redraw }| {
        let start = Instant::now();
        let experiment = registry::find(name)?;
        let folder = out.unwrap_or_else(|| options.default_folder()).join(name);
        if !redraw {
            writable_folder(&folder)?;
            let mut store = Store::default();
            compute(&options, &mut store)?;
            store.write(&folder, &options)?;
        }
        let options = Options::stored_in(&folder)?;
        let mut page = Page::new(experiment, options, folder);
        present(&options, &mut page)?;
        let verdicts = page.finish()?;

        let memory =
            peak_memory().map(|bytes| format!(", {:.1} GB at most", bytes / 1e9)).unwrap_or_default();
        println!("{name}: {verdicts} ({:.1} s{memory})", start.elapsed().as_secs_f64());
        verdicts.failed.iter().for_each(|claim| println!("  fails: {claim}"));
        Ok(verdicts.failed.is_empty())
    }))
}

/// The most bytes that this process has held, where the system tells.
fn peak_memory() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(1024.0 * kibibytes.parse::<f64>().ok()?)
}
