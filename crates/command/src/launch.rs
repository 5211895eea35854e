//! A start by `mpirun` or `srun` with several ranks, which cannot share a run.
//!
//! Such a start is not refused outright, because a sweep may give each rank a folder of its own.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, Result};
use gtransnet_case::failure::refuse;

/// The start of the name of a file that holds the rank which has a folder. The job's name follows.
const CLAIM: &str = ".gtransnet.job-";

/// The variables in which each launcher gives the number of ranks and a process's own.
///
/// They are Open MPI's, those of MPICH and its relatives, and Slurm's. `SLURM_NTASKS` is of no use, since a
/// batch script has it too. Slurm comes last, since `mpirun` starts its own helpers through `srun`.
const LAUNCHERS: [[&str; 2]; 3] = [
    ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
    ["PMI_SIZE", "PMI_RANK"],
    ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"],
];

/// Why the ranks cannot share a run.
const OBSTACLE: &str = if cfg!(feature = "mpi") {
    "this launcher does not belong to the MPI of this build"
} else {
    "this build has no MPI"
};

pub struct Launch {
    ranks: u64,
    rank: String,
    /// What the ranks of this launch share with no other launch. MPICH on its own gives nothing of the kind.
    job: Option<String>,
}

impl Launch {
    pub fn of_several_ranks() -> Option<Self> {
        let variable = |name: &str| std::env::var(name).ok();
        let (ranks, rank) = LAUNCHERS
            .iter()
            .find_map(|[size, rank]| Some((variable(size)?.parse().ok()?, variable(rank)?)))?;
        let slurm_step = || Some(format!("{}.{}", variable("SLURM_JOB_ID")?, variable("SLURM_STEP_ID")?));
        let job = variable("PMIX_NAMESPACE").or_else(slurm_step);
        let job = job.map(|job| job.replace(|letter: char| !letter.is_ascii_alphanumeric(), "-"));
        (ranks > 1).then_some(Self { ranks, rank, job })
    }

    pub fn warning(&self) -> String {
        format!(
            "this is one of {} ranks under mpirun or srun, but {OBSTACLE}, so each rank makes a run of \
             its own and needs its own --out; for one run, start one process, or build with `--features mpi` and this MPI",
            self.ranks
        )
    }

    /// Refuses a folder that another rank of this launch has taken.
    ///
    /// The folder's lock does so too, but only while that rank runs, and a cluster's file system may have no locks.
    pub fn claim(&self, folder: &Path) -> Result<()> {
        let Some(job) = &self.job else { return Ok(()) };
        let path = folder.join(format!("{CLAIM}{job}"));
        match File::create_new(&path).and_then(|mut file| file.write_all(self.rank.as_bytes())) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                // One rank may well make a run and then resume it.
                if fs::read_to_string(&path).is_ok_and(|owner| owner == self.rank) {
                    return Ok(());
                }
                refuse!("{} belongs to another rank, and cannot be shared: {OBSTACLE}", folder.display())
            }
            written => written.with_context(|| format!("cannot write {}", path.display()))?,
        }
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let is_old_claim = entry.file_name().to_string_lossy().starts_with(CLAIM) && entry.path() != path;
            if is_old_claim {
                let _ = fs::remove_file(entry.path());
            }
        }
        Ok(())
    }
}
