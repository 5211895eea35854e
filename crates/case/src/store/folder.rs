//! A run's folder. A list in it names the files that the command wrote; no other is ever replaced or removed.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, anyhow, bail};
use gtransnet_output::write_atomic;

use super::names::{self, ARCHIVES, CASE, CHECKPOINT};
use crate::console::quoted;
use crate::failure::{bad_input, refuse};

const LIST: &str = "gtransnet-files.txt";
const LOCK: &str = ".gtransnet.lock";

pub struct Folder {
    path: PathBuf,
    /// Locked until this is dropped or the process ends, however it ends.
    lock: File,
    written: Mutex<BTreeSet<String>>,
    setbacks: Mutex<Setbacks>,
}

/// The side files, which are all but the checkpoint and its fields, that could not be replaced.
#[derive(Default)]
struct Setbacks {
    names: BTreeSet<String>,
    /// One for each name, until it is taken.
    warnings: Vec<String>,
}

impl Folder {
    /// Makes the folder if need be, and keeps other runs out of it. `remedy` is what the user can do if
    /// it cannot be written to.
    pub fn open(path: &Path, remedy: &str) -> Result<Self> {
        let name = path.display();
        let open = || {
            fs::create_dir_all(path)?;
            File::options().append(true).create(true).open(path.join(LOCK))
        };
        let lock = open().map_err(|error| {
            if is_out_of_room(&error) {
                anyhow!("cannot write to {name}: {error}")
            } else {
                bad_input(format_args!("cannot write to the folder {name}: {error}; {remedy}"))
            }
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
        let folder =
            Self { path: path.into(), lock, written: Mutex::new(written), setbacks: Mutex::default() };
        // What an atomic write leaves when it is killed.
        for name in
            folder.contents()?.iter().filter(|name| name.starts_with(".gtransnet-") && name.ends_with(".tmp"))
        {
            folder.remove(name)?;
        }
        Ok(folder)
    }

    pub fn path(&self) -> &Path {
        &self.path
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

    /// Whether a run has got as far as its first checkpoint here. Its fields come before that.
    pub fn has_results(&self) -> bool {
        let is_result = |name: &&String| !names::is_stored(name);
        self.written().iter().filter(is_result).any(|name| self.path.join(name).exists())
    }

    /// Refuses a folder in which someone else's file has the name of an output, except for unused ones.
    pub fn check_free(&self, is_unused: impl Fn(&str) -> bool) -> Result<()> {
        let written = self.written();
        let is_taken =
            |name: &&String| names::is_output(name) && !written.contains(*name) && !is_unused(name);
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
        let mut old: Vec<String> =
            written.iter().filter(|name| !keep.contains(&name.as_str())).cloned().collect();
        if old.is_empty() {
            return Ok(());
        }
        // Until its checkpoint goes, the old run can still be restored whole. That takes its fields.
        let is_archive = |name: &str| ARCHIVES.contains(&name);
        old.sort_by_key(|name| (is_archive(name), name == CHECKPOINT));
        for name in old {
            match self.remove(&name) {
                Ok(()) => _ = written.remove(&name),
                Err(error) if name == CHECKPOINT || is_archive(&name) => return Err(error),
                Err(error) => self.note_setback(&name, format!("{error}; it is left from the earlier run")),
            }
        }
        self.write_list(&written)
    }

    /// Removes one file, if the command wrote it.
    pub fn discard(&self, name: &str) -> Result<()> {
        let mut written = self.written();
        if written.contains(name) {
            self.remove(name)?;
            written.remove(name);
            self.write_list(&written)?;
        }
        Ok(())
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

    /// Lists files as the command's own.
    pub fn adopt(&self, names: &[&str]) -> Result<()> {
        let mut written = self.written();
        if names.iter().any(|name| !written.contains(*name)) {
            let mut longer = written.clone();
            longer.extend(names.iter().map(|name| name.to_string()));
            self.write_list(&longer)?;
            *written = longer;
        }
        Ok(())
    }

    fn is_foreign(&self, name: &str) -> bool {
        !self.written().contains(name) && self.path.join(name).symlink_metadata().is_ok()
    }

    /// Lists files that are about to be written, all at once, which spares a new list for each.
    pub fn reserve(&self, names: &[impl AsRef<str>]) -> Result<()> {
        let free: Vec<&str> = names.iter().map(AsRef::as_ref).filter(|name| !self.is_foreign(name)).collect();
        self.adopt(&free)
    }

    /// The path of a file that is about to be written. It is listed first, so that a kill leaves none unlisted.
    pub fn claim(&self, name: &str) -> Result<PathBuf> {
        let path = self.path.join(name);
        if self.is_foreign(name) {
            bail!("{} is in the way, and gtransnet did not write it", path.display());
        }
        self.adopt(&[name])?;
        Ok(path)
    }

    /// Replaces a side file, as [`Self::write_with`] does.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        self.write_with(name, |path| write_atomic(path, contents))
    }

    /// Replaces a side file by calling `write` with its path. Only a full disk is an error. Any other obstacle,
    /// such as a spreadsheet that holds the file open, concerns this file alone and becomes a warning.
    pub fn write_with(
        &self,
        name: &str,
        write: impl FnOnce(&Path) -> gtransnet_output::Result<()>,
    ) -> Result<()> {
        let Err(error) = self.claim(name).and_then(|path| Ok(write(&path)?)) else { return Ok(()) };
        if let Some(gtransnet_output::Error::Write { cause, .. }) = error.downcast_ref()
            && is_out_of_room(cause)
        {
            return Err(error);
        }
        let command = if name == CASE || names::is_attachment(name) {
            "`--resume`".into()
        } else {
            format!("`gtransnet plot {}`", quoted(&self.path))
        };
        self.note_setback(name, format!("{error}; close or move it, and {command} writes it again"));
        Ok(())
    }

    fn note_setback(&self, name: &str, warning: String) {
        let mut setbacks = self.setbacks.lock().unwrap_or_else(PoisonError::into_inner);
        if setbacks.names.insert(name.into()) {
            setbacks.warnings.push(warning);
        }
    }

    /// Why side files could not be replaced, since the last call. Each file is reported once.
    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.setbacks.lock().unwrap_or_else(PoisonError::into_inner).warnings)
    }
}

impl Drop for Folder {
    /// Closing the file is not enough, since a process that was forked meanwhile shares the lock.
    fn drop(&mut self) {
        let _ = self.lock.unlock();
    }
}

fn is_out_of_room(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge)
}
