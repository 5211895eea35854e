//! Starting programs, and measuring them from outside.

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
    pub output: String,
}

pub fn measure(command: &mut Command) -> Result<Measured> {
    let (start, name) = (Instant::now(), format!("{command:?}"));
    let child = command.stdout(Stdio::piped()).spawn().with_context(|| format!("cannot start {name}"))?;
    let status_file = format!("/proc/{}/status", child.id());
    let (finished, running) = mpsc::channel::<()>();
    let watcher = std::thread::spawn(move || {
        let mut peak = None;
        while running.recv_timeout(Duration::from_millis(20)) == Err(mpsc::RecvTimeoutError::Timeout) {
            let status = std::fs::read_to_string(&status_file).unwrap_or_default();
            peak = number_after(&status, "VmHWM:").map(|kibibytes| 1024.0 * kibibytes).ok().or(peak);
        }
        peak
    });
    let output = child.wait_with_output()?;
    let seconds = start.elapsed().as_secs_f64();
    drop(finished);
    let text = String::from_utf8_lossy(&output.stdout).into_owned();
    ensure!(output.status.success(), "{name} failed ({}) after printing: {text}", output.status);
    Ok(Measured { seconds, memory: watcher.join().ok().flatten(), output: text })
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
        // Naming xtask too reuses the dependencies as they were just built.
        cargo(&["build", "--quiet", "--release", "-p", "gtransnet", "-p", "xtask", "--bin", "gtransnet"])?;
        Ok(Self(target()?.join("release/gtransnet")))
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
        let energies = Table::read_csv(out.join("series.csv"))?.numbers("free_energy")?;
        Ok((measured, *energies.last().context("the run has no rows")?))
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
