//! Remembering which experiments have finished.

use std::fs;
use std::hash::Hash;
use std::path::{Path, PathBuf};

use anyhow::Result;
use gtransnet_output::write_atomic;

use super::files::{self, digest, digest_of};

/// Says that a folder holds exactly what certain code and options wrote.
pub struct Stamp {
    path: PathBuf,
    folder: PathBuf,
    inputs: u64,
}

impl Stamp {
    /// The stamp of `folder`. It is kept in `scratch`, since it means nothing on another machine.
    pub fn new(scratch: &Path, folder: &Path, inputs: impl Hash) -> Result<Self> {
        fs::create_dir_all(scratch)?;
        let path = scratch.join(format!("{:016x}.stamp", digest(std::path::absolute(folder)?)));
        Ok(Self { path, folder: folder.into(), inputs: digest(inputs) })
    }

    fn contents(&self) -> Result<String> {
        let mut contents = format!("{:016x}\n", self.inputs);
        for file in files::under(&self.folder)? {
            contents += &format!("{:016x} {file}\n", digest_of(&self.folder.join(&file))?);
        }
        Ok(contents)
    }

    pub fn is_current(&self) -> bool {
        fs::read_to_string(&self.path).is_ok_and(|stored| self.contents().is_ok_and(|now| now == stored))
    }

    pub fn write(&self) -> Result<()> {
        Ok(write_atomic(&self.path, self.contents()?)?)
    }
}
