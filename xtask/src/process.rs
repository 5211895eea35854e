//! Starting programs, and measuring them from outside.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use experiments::workspace;
use gtransnet_output::Table;

/// A finished process.
pub struct Measured {
    pub seconds: f64,
    /// The peak resident bytes, where the system tells.
    pub memory: Option<f64>,
    /// The same for each process that it started, in order.
    pub memory_of_children: Vec<f64>,
    pub output: String,
}

pub fn measure(command: &mut Command) -> Result<Measured> {
    let (start, name) = (Instant::now(), format!("{command:?}"));
    let child = command.stdout(Stdio::piped()).spawn().with_context(|| format!("cannot start {name}"))?;
    let id = child.id();
    let (finished, running) = mpsc::channel::<()>();
    let watcher = std::thread::spawn(move || {
        let (mut peak, mut of_children) = (None, BTreeMap::new());
        while running.recv_timeout(Duration::from_millis(5)) == Err(mpsc::RecvTimeoutError::Timeout) {
            peak = peak_memory(id).or(peak);
            let children =
                std::fs::read_to_string(format!("/proc/{id}/task/{id}/children")).unwrap_or_default();
            let children = children.split_whitespace().filter_map(|child| child.parse().ok());
            of_children.extend(children.filter_map(|child| Some((child, peak_memory(child)?))));
        }
        (peak, of_children.into_values().collect())
    });
    let output = child.wait_with_output()?;
    let seconds = start.elapsed().as_secs_f64();
    drop(finished);
    let text = String::from_utf8_lossy(&output.stdout).into_owned();
    ensure!(output.status.success(), "{name} failed ({}) after printing: {text}", output.status);
    let (memory, memory_of_children) = watcher.join().unwrap_or_default();
    Ok(Measured { seconds, memory, memory_of_children, output: text })
}

fn peak_memory(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    number_after(&status, "VmHWM:").map(|kibibytes| 1024.0 * kibibytes).ok()
}

/// The last energy of the run in a folder.
pub fn final_energy(out: &Path) -> Result<f64> {
    let energies = Table::read_csv(out.join("series.csv"))?.numbers("free_energy")?;
    energies.last().copied().context("the run has no rows")
}

/// The number that follows a label in some text.
pub fn number_after(text: &str, label: &str) -> Result<f64> {
    let number = text.split_once(label).and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok());
    number.with_context(|| format!("no number follows {label:?} in: {text}"))
}

/// Runs cargo in the workspace, with its output shown.
pub fn cargo(arguments: &[&str]) -> Result<()> {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    let status = cargo.current_dir(workspace()).args(arguments).status().context("cannot start cargo")?;
    ensure!(status.success(), "`cargo {}` failed; see its messages above", arguments.join(" "));
    Ok(())
}

/// Cargo's target folder.
pub fn target() -> Result<PathBuf> {
    Ok(std::env::current_exe()?.ancestors().nth(2).context("this program lies in no target folder")?.into())
}

/// A script of `benches/peers`, and its arguments.
pub fn python(script: &[&str]) -> Result<Measured> {
    let mut python = Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()));
    measure(python.arg(workspace().join("benches/peers").join(script[0])).args(&script[1..]))
        .context("a peer did not run; install them with `pip install -r benches/peers/requirements.txt`")
}

/// The `gtransnet` command.
pub struct Solver(PathBuf);

impl Solver {
    pub fn build() -> Result<Self> {
        Self::with_features("")
    }

    pub fn with_features(features: &str) -> Result<Self> {
        // Naming xtask too reuses the dependencies as they were just built.
        cargo(&[
            "build",
            "--quiet",
            "--release",
            "-p",
            "gtransnet",
            "-p",
            "xtask",
            "--bin",
            "gtransnet",
            "--features",
            features,
        ])?;
        Ok(Self(target()?.join("release/gtransnet")))
    }

    /// Another build of it.
    pub fn at(path: &Path) -> Self {
        Self(path.into())
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// A whole run into a scratch folder with these `KEY=VALUE` settings, and its final energy.
    pub fn run(&self, case: &Path, settings: &[&str]) -> Result<(Measured, f64)> {
        let scratch = tempfile::tempdir()?;
        self.run_into(&scratch.path().join("run"), case, settings)
    }

    /// The same into a folder that stays.
    pub fn run_into(&self, out: &Path, case: &Path, settings: &[&str]) -> Result<(Measured, f64)> {
        let settings = settings.iter().flat_map(|setting| ["--set", setting]);
        let measured =
            measure(Command::new(&self.0).arg("run").arg(case).arg("--out").arg(out).args(settings))?;
        Ok((measured, final_energy(out)?))
    }

    /// What the command prints when it is started in a folder.
    pub fn command(&self, folder: &Path, arguments: &[&str]) -> Result<String> {
        Ok(measure(Command::new(&self.0).current_dir(folder).args(arguments))?.output)
    }

    /// What `check` prints. Its picture lands beside the case.
    pub fn check(&self, case: &Path) -> Result<String> {
        let folder = case.parent().context("the case lies in no folder")?;
        self.command(folder, &["check", &case.to_string_lossy()])
    }
}
