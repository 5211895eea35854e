//! A run's folder. A list in it names the files that the command wrote; no other is ever replaced or removed.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, anyhow, bail};
use gtransnet_output::write_atomic;

use super::names::{self, CASE, CHECKPOINT, INITIAL};
use crate::failure::{bad_input, refuse};

const LIST: &str = "gtransnet-files.txt";
const LOCK: &str = ".gtransnet.lock";

pub struct Folder {
    path: PathBuf,
    /// Locked until the process ends, however it ends.
    _lock: File,
    written: Mutex<BTreeSet<String>>,
}

impl Folder {
    /// Makes the folder if need be, and keeps other runs out of it.
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display();
        let open = || {
            fs::create_dir_all(path)?;
            File::options().append(true).create(true).open(path.join(LOCK))
        };
        let lock = open().map_err(|error| match error.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => anyhow!("cannot write to {name}: {error}"),
            _ => bad_input(format_args!(
                "cannot write to the folder {name}: {error}; choose another with --out"
            )),
        })?;
        // Some network file systems have no locks, which is no reason to refuse them.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            refuse!("{name} is in use by another gtransnet; wait for it to end, or use another folder");
        }
        let list = match fs::read(path.join(LIST)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            read => read.with_context(|| format!("cannot read {}", path.join(LIST).display()))?,
        };
        let list = String::from_utf8_lossy(&list);
        let written = list.lines().filter(|name| names::is_output(name)).map(String::from).collect();
        let folder = Self { path: path.into(), _lock: lock, written: Mutex::new(written) };
        // What an atomic write leaves when it is killed.
        for name in
            folder.contents()?.iter().filter(|name| name.starts_with(".gtransnet-") && name.ends_with(".tmp"))
        {
            folder.remove(name)?;
        }
        Ok(folder)
    }

    fn written(&self) -> MutexGuard<'_, BTreeSet<String>> {
        self.written.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn contents(&self) -> Result<BTreeSet<String>> {
        let names = || {
            fs::read_dir(&self.path)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into())).collect()
        };
        let names: io::Result<_> = names();
        names.with_context(|| format!("cannot list {}", self.path.display()))
    }

    /// Whether a run has got past its set-up here.
    pub fn has_results(&self) -> bool {
        let is_result = |name: &&String| ![CASE, INITIAL].contains(&name.as_str());
        self.written().iter().filter(is_result).any(|name| self.path.join(name).exists())
    }

    /// Refuses a folder in which someone else's file has the name of an output, except for `unused` ones.
    pub fn check_free(&self, unused: &[&str]) -> Result<()> {
        let written = self.written();
        let is_taken = |name: &&String| {
            names::is_output(name) && !written.contains(*name) && !unused.contains(&name.as_str())
        };
        if let Some(name) = self.contents()?.iter().find(is_taken) {
            let path = self.path.join(name);
            refuse!(
                "{} is in the way, and gtransnet did not write it; move it, or use another folder",
                path.display()
            );
        }
        Ok(())
    }

    /// Removes what earlier runs wrote, except the files to `keep`.
    pub fn clear(&self, keep: &[&str]) -> Result<()> {
        let mut written = self.written();
        let mut old: Vec<&String> = written.iter().filter(|name| !keep.contains(&name.as_str())).collect();
        // Until its checkpoint goes, the old run can still be restored whole.
        old.sort_by_key(|name| *name == CHECKPOINT);
        old.into_iter().try_for_each(|name| self.remove(name))?;
        written.retain(|name| keep.contains(&name.as_str()));
        self.write_list(&written)
    }

    fn remove(&self, name: &str) -> Result<()> {
        let path = self.path.join(name);
        match fs::remove_file(&path) {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                bail!("cannot remove {}: {error}", path.display())
            }
            _ => Ok(()),
        }
    }

    fn write_list(&self, written: &BTreeSet<String>) -> Result<()> {
        let list: String = written.iter().flat_map(|name| [name, "\n"]).collect();
        Ok(write_atomic(self.path.join(LIST), list)?)
    }

    /// Lists a file as the command's own.
    pub fn adopt(&self, name: &str) -> Result<()> {
        let mut written = self.written();
        if written.insert(name.into()) {
            self.write_list(&written).inspect_err(|_| _ = written.remove(name))?;
        }
        Ok(())
    }

    /// The path of a file that is about to be written. It is listed first, so that a kill leaves none unlisted.
    pub fn claim(&self, name: &str) -> Result<PathBuf> {
        let path = self.path.join(name);
        if !self.written().contains(name) && path.symlink_metadata().is_ok() {
            bail!("{} is in the way, and gtransnet did not write it; move it", path.display());
        }
        self.adopt(name)?;
        Ok(path)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        Ok(write_atomic(self.claim(name)?, contents)?)
    }
}
