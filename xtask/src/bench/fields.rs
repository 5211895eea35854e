//! Several fields, against the fastest peer that we have for each. Both sides are whole processes, right to 1.5%.

use anyhow::{Context, Result, ensure};
use experiments::{reference, workspace};
use gtransnet_output::Table;

use super::Comparison;
use super::peers::{Timed, in_turns};
use super::tiles::NO_ANIMATION;
use crate::process::{Solver, number_after, python};

/// A run of PFHub to some time, and the script that is set against it.
struct Race {
    title: &'static str,
    run: &'static str,
    end: f64,
    column: &'static str,
    peer: &'static str,
    script: &'static [&'static str],
    /// What the script prints before its result.
    label: &'static str,
    target: f64,
}

const RACES: [Race; 2] = [
    Race {
        title: "PFHub 2b to t = 100",
        run: "2b",
        end: 100.0,
        column: "free_energy",
        peer: "cosine spectral",
        script: &["spectral_ostwald.py", "b", "128", "0.02", "0.1", "100"],
        label: "t=100 F=",
        target: 2.0,
    },
    Race {
        title: "PFHub 3 to t = 500",
        run: "3a",
        end: 500.0,
        column: "solid_fraction",
        peer: "finite volumes in Numba",
        script: &["numba_dendrite.py", "0.4", "500"],
        label: "t=500 solid=",
        target: 10.0,
    },
];

pub fn compare() -> Result<Vec<Comparison>> {
    let solver = Solver::build()?;
    let races = RACES.iter().map(|race| race.compare(&solver));
    races.chain([4, 16].into_iter().map(|count| many_fields(&solver, count))).collect()
}

/// The difference of a long run and a short one leaves out all but the steps.
fn many_fields(solver: &Solver, count: u32) -> Result<Comparison> {
    let case = workspace().join("benches/cases/many-fields.toml");
    let step = |count: u32| {
        let until =
            |end: &str| anyhow::Ok(solver.run(&case, &[&format!("field.eta.count={count}"), end])?.0.seconds);
        anyhow::Ok((until("time.end=1.1")? - until("time.end=0.1")?) / 1000.0)
    };
    let (work, against) = (format!("A step of {count} fields"), format!("{count} steps of one"));
    Ok(Comparison::of_times(&work, step(count)?, (&against, f64::from(count) * step(1)?), Some(0.84)))
}

impl Race {
    fn compare(&self, solver: &Solver) -> Result<Comparison> {
        let exact = reference::pfhub(self.run)?
            .iter()
            .find(|own| own.time == self.end)
            .and_then(|own| Some(own.value?.0))
            .context("no reference")?;
        let timed = |name: &str, value: f64, seconds: f64| {
            ensure!((value / exact - 1.0).abs() <= 0.015, "{name} ends at {value}, not {exact}");
            Ok(Timed::new(name, [value, exact], seconds))
        };
        let ours = || {
            let (case, out) =
                (workspace().join(format!("experiments/cases/{}.toml", self.run)), tempfile::tempdir()?);
            let (run, _) =
                solver.run_into(out.path(), &case, &[NO_ANIMATION, &format!("time.end={}", self.end)])?;
            let values = Table::read_csv(out.path().join("series.csv"))?.numbers(self.column)?;
            timed(self.title, *values.last().context("no rows")?, run.seconds)
        };
        let peer = || {
            let run = python(self.script)?;
            timed(self.peer, number_after(&run.output, self.label)?, run.seconds)
        };
        let [ours, peer] = in_turns(1, [&ours, &peer])?;
        Ok(ours.against(peer, Some(self.target)))
    }
}
