//! The data that an experiment computes.

use std::fs;
use std::path::Path;

use anyhow::{Result, anyhow};
use gtransnet_output::{Field, Table, write_atomic};

use crate::{CLAIMS_FILE, OPTIONS_FILE, Options};

/// Creates the folder if need be, and makes sure that it takes files before any time is spent.
pub fn writable_folder(folder: &Path) -> Result<()> {
    match fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder)) {
        Ok(_) => Ok(()),
        Err(cause) => Err(anyhow!(
            "cannot write to {} ({}); choose another folder with --out",
            folder.display(),
            cause.kind()
        )),
    }
}

/// Tables and fields, named by their paths within the experiment's folder.
///
/// They are written together at the end, so a run that is stopped or fails leaves the earlier results whole.
#[derive(Default)]
pub struct Store {
    files: Vec<(String, Data)>,
}

enum Data {
    Table(Table),
    Field(Box<Field>),
}

impl Store {
    /// Adds a CSV file.
    pub fn table(&mut self, path: impl Into<String>, table: Table) {
        self.files.push((path.into(), Data::Table(table)));
    }

    /// Adds a `.npy` file.
    pub fn field(&mut self, path: impl Into<String>, field: Field) {
        self.files.push((path.into(), Data::Field(Box::new(field))));
    }

    /// Adds the files of another.
    pub fn extend(&mut self, other: Self) {
        self.files.extend(other.files);
    }

    pub(crate) fn write(self, folder: &Path, options: &Options) -> Result<()> {
        // These two vouch for the other files, so they go first and come back last.
        for name in [CLAIMS_FILE, OPTIONS_FILE] {
            if folder.join(name).exists() {
                fs::remove_file(folder.join(name))?;
            }
        }
        for (name, data) in self.files {
            let path = folder.join(name);
            writable_folder(path.parent().unwrap_or(folder))?;
            match data {
                Data::Table(table) => write_atomic(path, table.to_csv())?,
                Data::Field(field) => field.write_npy(path)?,
            }
        }
        Ok(write_atomic(folder.join(OPTIONS_FILE), options.to_csv())?)
    }
}
