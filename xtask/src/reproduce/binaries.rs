//! Building and starting the experiment binaries.

use std::env;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};

use anyhow::{Context, Result, ensure};
use experiments::registry::Experiment;
use experiments::{CLAIM_FAILED, workspace};

use super::{Runner, Share, files};

/// The experiment binaries, which cargo puts beside this program.
pub struct Binaries {
    folder: PathBuf,
}

impl Binaries {
    /// Builds them in this program's profile.
    pub fn build(experiments: &[&Experiment]) -> Result<Self> {
        let program = env::current_exe()?;
        let folder = program.parent().context("this program lies in no folder")?.to_owned();
        let profile = folder.file_name().filter(|&name| name != "debug").unwrap_or("dev".as_ref());

        let mut cargo = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
        cargo.args(["build", "--quiet", "--manifest-path"]).arg(workspace().join("Cargo.toml"));
        // Naming xtask too gives the dependencies the features that they were just built with.
        cargo.args(["--package", "gtransnet-experiments", "--package", "xtask", "--profile"]).arg(profile);
        cargo.args(experiments.iter().flat_map(|experiment| ["--bin", experiment.name]));
        eprintln!("Building the experiments");
        let status = cargo.status().context("cannot start cargo; run this as `cargo xtask`")?;
        ensure!(status.success(), "the experiments did not build; see cargo's messages above");
        Ok(Self { folder })
    }

    fn path(&self, experiment: &Experiment) -> PathBuf {
        self.folder.join(format!("{}{}", experiment.name, env::consts::EXE_SUFFIX))
    }
}

impl Runner for Binaries {
    fn version(&self, experiment: &Experiment) -> Result<u64> {
        files::digest_of(&self.path(experiment))
    }

    fn run(&self, experiment: &Experiment, arguments: &[String], out: &Path, share: Share) -> Result<()> {
        let path = self.path(experiment);
        let mut command = Command::new(&path);
        command.args(arguments).arg("--out").arg(std::path::absolute(out)?);
        let status = match share {
            Share::Whole => command.status(),
            Share::Half => run_with_label(
                command.env("RAYON_NUM_THREADS", (self.threads() / 2).to_string()),
                experiment.name,
            ),
        };
        let status = status.with_context(|| format!("cannot start {}", path.display()))?;
        let finished = status.success() || status.code() == Some(CLAIM_FAILED.into());
        ensure!(finished, "{} did not finish ({status})", experiment.name);
        Ok(())
    }

    fn threads(&self) -> usize {
        rayon::current_num_threads()
    }

    fn scratch(&self) -> PathBuf {
        self.folder.join("reproduce")
    }
}

/// Passes a program's progress on as labelled lines. Two programs' bars would overwrite each other.
fn run_with_label(command: &mut Command, label: &str) -> io::Result<ExitStatus> {
    let mut child = command.stderr(Stdio::piped()).spawn()?;
    let lines = child.stderr.take().into_iter().flat_map(|pipe| BufReader::new(pipe).lines());
    lines.map_while(Result::ok).for_each(|line| eprintln!("  {label}: {}", line.trim_start()));
    child.wait()
}
