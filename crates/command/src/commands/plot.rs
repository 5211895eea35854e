//! `gtransnet plot`.

use std::path::PathBuf;

use anyhow::{Result, bail};

use gtransnet_case::console::say;
use gtransnet_case::results::Results;
use gtransnet_case::store::checkpoint::Checkpoint;
use gtransnet_case::store::folder::Folder;
use gtransnet_case::store::names::{CASE, CHECKPOINT, FIELDS, INITIAL, REPORT};

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder of a run
    dir: PathBuf,
}

pub fn execute(arguments: &Arguments) -> Result<()> {
    let (checkpoint, case) = Checkpoint::load(&arguments.dir)?;
    let folder = Folder::open(&arguments.dir, "make it writable, or plot a copy of it")?;
    folder.check_free(&[CASE, CHECKPOINT, FIELDS, INITIAL])?;
    Results { case: &case, checkpoint: &checkpoint, folder: &folder }.write_all()?;
    // A run goes on without a file, but here the files are the whole task.
    let unwritten = folder.take_warnings();
    if !unwritten.is_empty() {
        bail!("{}", unwritten.join("\n"));
    }
    say(format_args!("Open {}", arguments.dir.join(REPORT).display()));
    Ok(())
}
