//! The driver, with a stand-in for the binaries that writes a tiny run.

use std::fs;

use clap::Parser;
use experiments::{CLAIMS_FILE, OPTIONS_FILE, SECTION_FILE};
use gtransnet_output::{Field, Grid};
use tempfile::TempDir;

use super::*;
use crate::Task;

struct StandIn {
    root: TempDir,
    /// The share of each run of the last command.
    runs: Mutex<Vec<Share>>,
    threads: usize,
    version: u64,
    /// The energies at t = 0.5 and t = 20.
    energies: [f64; 2],
    field: f64,
    holds: &'static str,
    stops_at: Option<&'static str>,
}

impl Runner for StandIn {
    fn version(&self, _: &Experiment) -> Result<u64> {
        Ok(self.version)
    }

    fn run(&self, experiment: &Experiment, arguments: &[String], out: &Path, share: Share) -> Result<()> {
        ensure!(self.stops_at != Some(experiment.name), "stopped");
        self.runs.lock().unwrap().push(share);
        let (folder, [early, late]) = (out.join(experiment.name), self.energies);
        fs::create_dir_all(folder.join("run"))?;
        if experiment.name == "pfhub" {
            fs::write(
                folder.join("free_energy_1a.csv"),
                format!("time,free_energy\n0.5,{early}\n20,{late}\n"),
            )?;
        }
        fs::write(folder.join("run/series.csv"), format!("time,free_energy\n0.5,{early}\n20,{late}\n"))?;
        Field::new(Grid::new(&[0.0; 2], &[1.0; 2], &[2, 2])?, [self.field; 4])?
            .write_npy(folder.join("run/u.npy"))?;
        fs::write(
            folder.join(OPTIONS_FILE),
            parse(&format!("all {}", arguments.join(" "))).options.to_csv(),
        )?;
        fs::write(folder.join(SECTION_FILE), "![figure](./energy.png)\n")?;
        Ok(fs::write(
            folder.join(CLAIMS_FILE),
            format!("claim,expected,ours,holds\nc,1,{late},{}\n", self.holds),
        )?)
    }

    fn threads(&self) -> usize {
        self.threads
    }

    fn scratch(&self) -> PathBuf {
        self.root.path().join("scratch")
    }
}

fn parse(arguments: &str) -> Reproduce {
    let words = ["xtask", "reproduce"].into_iter().chain(arguments.split(' '));
    match Task::try_parse_from(words) {
        Ok(Task::Reproduce(reproduce)) => reproduce,
        _ => panic!("{arguments} does not parse"),
    }
}

impl StandIn {
    fn new() -> Self {
        let (root, runs) = (TempDir::new().unwrap(), Mutex::default());
        Self {
            root,
            runs,
            threads: 2,
            version: 1,
            energies: [2.0, 1.0],
            field: 0.0,
            holds: "yes",
            stops_at: None,
        }
    }

    fn file(&self, path: &str) -> PathBuf {
        self.root.path().join("out").join(path)
    }

    /// Whether the command succeeds, and how many experiments it runs.
    fn reproduce(&self, arguments: &str) -> (bool, usize) {
        self.runs.lock().unwrap().clear();
        let command = Reproduce { out: Some(self.file("")), ..parse(arguments) };
        let succeeds = command.validate().and_then(|selected| command.run_with(&selected, self));
        (succeeds.unwrap_or(false), self.runs.lock().unwrap().len())
    }
}

#[test]
fn only_unfinished_or_changed_experiments_run_again() {
    let mut runner = StandIn { stops_at: Some("coarsening-3d"), ..StandIn::new() };
    assert_eq!(runner.reproduce("all"), (false, EXPERIMENTS.len() - 1));
    runner.stops_at = None;
    assert_eq!(runner.reproduce("all"), (true, 1));
    assert_eq!(runner.reproduce("all"), (true, 0));

    fs::remove_file(runner.file("coarsening-2d/run/u.npy")).unwrap();
    fs::write(runner.file("coarsening-3d/run/series.csv"), "edited").unwrap();
    assert_eq!(runner.reproduce("all"), (true, 2));
    for options in ["--force", "--quick", "--paper-points", "--seed 18446744073709551615"] {
        assert_eq!(runner.reproduce(&format!("coarsening-2d {options}")), (true, 1), "{options}");
    }
    assert_eq!(Options::stored_in(&runner.file("coarsening-2d")).unwrap().seed, u64::MAX);
    runner.version = 2;
    assert_eq!(runner.reproduce("coarsening-3d"), (true, 1));
}

#[test]
fn experiments_share_the_threads_only_where_that_saves_time() {
    let mut runner = StandIn::new();
    let halves = |runner: &StandIn, arguments| {
        assert!(runner.reproduce(arguments).0, "{arguments}");
        runner.runs.lock().unwrap().iter().filter(|&&share| share == Share::Half).count()
    };
    for arguments in ["all --quick", "all --paper-points", "all --redraw", "degenerate-mobility flow"] {
        assert_eq!(halves(&runner, arguments), 0, "{arguments}");
    }
    for arguments in ["all --force", "all --check"] {
        let can_pair = EXPERIMENTS.iter().filter(|experiment| !experiment.runs_last).count();
        assert_eq!(halves(&runner, arguments), can_pair, "{arguments}");
    }
    assert!(!fs::read_to_string(runner.file("README.md")).unwrap().contains("no results"));

    fs::remove_file(runner.file("coarsening-2d/run/u.npy")).unwrap();
    assert_eq!(halves(&runner, "all"), 0, "the one that is left has no partner");
    runner.threads = 1;
    assert_eq!(halves(&runner, "all --force"), 0);
}

#[test]
fn a_failed_claim_fails_the_command_each_time_and_shows_in_the_report() {
    let runner = StandIn { holds: "no", ..StandIn::new() };
    assert_eq!(runner.reproduce("coarsening-2d"), (false, 1));
    assert_eq!(runner.reproduce("coarsening-2d"), (false, 0));
    assert_eq!(runner.reproduce("coarsening-2d --check"), (false, 1));
    let report = fs::read_to_string(runner.file("README.md")).unwrap();
    assert!(
        report.contains("0 of 1 claims hold") && report.contains("](coarsening-2d/energy.png)"),
        "{report}"
    );
}

#[test]
fn a_check_reruns_changes_nothing_and_fails_beyond_its_tolerances() {
    let mut runner = StandIn::new();
    assert_eq!(runner.reproduce("coarsening-2d --check"), (false, 0), "nothing is stored");
    assert_eq!(runner.reproduce("shape-relaxation coarsening-2d"), (true, 2));
    assert_eq!(runner.reproduce("coarsening-2d --check --seed 2"), (false, 0), "other options are stored");
    let stored = fs::read(runner.file("coarsening-2d/run/series.csv")).unwrap();

    for (energies, field, smooth, chaotic) in [
        ([2.0, 1.0], 0.0, true, true),
        ([2.001, 1.0005], 0.005, true, true),
        ([2.0, 1.0], 0.02, false, true),
        ([2.0, 1.1], 0.0, false, true),
        ([2.01, 1.0], 0.0, false, false),
        ([2.0, 1.5], 0.0, false, false),
        ([2.0, f64::NAN], 0.0, false, false),
        ([2.0, f64::INFINITY], 0.0, false, false),
    ] {
        (runner.energies, runner.field) = (energies, field);
        assert_eq!(runner.reproduce("shape-relaxation --check"), (smooth, 1), "{energies:?} {field}");
        assert_eq!(runner.reproduce("coarsening-2d --check"), (chaotic, 1), "{energies:?} {field}");
    }
    assert_eq!(fs::read(runner.file("coarsening-2d/run/series.csv")).unwrap(), stored);

    runner.energies = [2.0, 1.0];
    fs::write(runner.file("shape-relaxation/run/series.csv"), "time,free_energy\n0.5,2\n").unwrap();
    fs::remove_file(runner.file("coarsening-2d/run/u.npy")).unwrap();
    assert_eq!(runner.reproduce("shape-relaxation --check"), (false, 1), "a row is missing");
    assert_eq!(runner.reproduce("coarsening-2d --check"), (false, 1), "a file is missing");
}

#[test]
fn an_adaptive_series_is_checked_as_a_curve() {
    let runner = StandIn::new();
    assert_eq!(runner.reproduce("pfhub"), (true, 1));
    for (rows, agrees) in
        [("0.5,2\n7,1.7\n20,1", true), ("0.5,2\n7,1.7\n20,1.01", false), ("0.5,2\n19,1", false)]
    {
        fs::write(runner.file("pfhub/free_energy_1a.csv"), format!("time,free_energy\n{rows}\n")).unwrap();
        assert_eq!(runner.reproduce("pfhub --check"), (agrees, 1), "{rows}");
    }
}
