//! `gtransnet plot`.

use std::path::PathBuf;

use anyhow::Result;

use crate::console::say;
use crate::results::Results;
use crate::store::checkpoint::Checkpoint;
use crate::store::folder::Folder;
use crate::store::names::{CASE, CHECKPOINT, INITIAL, REPORT};

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder of a run
    dir: PathBuf,
}

pub fn execute(arguments: &Arguments) -> Result<()> {
    let (checkpoint, case) = Checkpoint::load(&arguments.dir)?;
    let folder = Folder::open(&arguments.dir)?;
    folder.check_free(&[CASE, CHECKPOINT, INITIAL])?;
    Results { case: &case, checkpoint: &checkpoint, folder: &folder }.write_all()?;
    say(format_args!("Open {}", arguments.dir.join(REPORT).display()));
    Ok(())
}
