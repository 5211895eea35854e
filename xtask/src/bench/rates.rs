//! What right rates cost: slow interfaces, a large bulk, a long formula, and the early runs against those of another build.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use experiments::workspace;
use gtransnet_output::Table;

use super::peers::{Timed, in_turns};
use super::tiles::{CUBE, NO_ANIMATION, PFHUB_1B, SIEVE};
use super::{Comparison, seconds};
use crate::process::{Solver, number_after, python};

const ROUNDS: usize = 3;
/// When the smaller drop of `ripening.toml` vanishes, by a converged cosine-spectral run.
const VANISHES: f64 = 1.049e6;

pub fn compare(baseline: Option<&Path>) -> Result<Vec<Comparison>> {
    let solver = Solver::build()?;
    let mut comparisons = vec![
        ripening(&solver)?,
        bulk(&solver)?,
        drop_in_a_cube(&solver)?,
        to_rest(&solver)?,
        union(&solver)?,
    ];
    if let Some(baseline) = baseline.map(Solver::at) {
        for case in [PFHUB_1B, SIEVE, CUBE] {
            let earlier = || {
                let run = case.run(&baseline, &[NO_ANIMATION])?;
                Ok(case.timed("the baseline", run.value, run.seconds))
            };
            let [ours, earlier] = in_turns(5, [&|| case.run(&solver, &[NO_ANIMATION]), &earlier])?;
            comparisons.push(ours.against(earlier, Some(0.87)));
        }
    }
    Ok(comparisons)
}

fn ripening(solver: &Solver) -> Result<Comparison> {
    let timed = |name: &str, time: f64, seconds: f64| {
        ensure!((time / VANISHES - 1.0).abs() <= 0.02, "{name}: the drop vanishes at {time}, not {VANISHES}");
        Ok(Timed::new(name, [time, VANISHES], seconds))
    };
    let ours = || {
        let case = workspace().join("crates/gtransnet/tests/command/fixtures/rates/ripening.toml");
        let out = tempfile::tempdir()?;
        let (run, _) = solver.run_into(out.path(), &case, &[])?;
        let probes = Table::read_csv(out.path().join("probes.csv"))?;
        let row = probes.numbers("u_1")?.iter().position(|&u| u < 0.0).context("the drop remains")?;
        timed("Two drops ripen", probes.numbers("time")?[row], run.seconds)
    };
    let peer = || {
        let run = python(&["spectral_ripening.py", "60"])?;
        timed("cosine spectral", number_after(&run.output, "vanishes=")?, run.seconds)
    };
    let [ours, peer] = in_turns(ROUNDS, [&ours, &peer])?;
    Ok(ours.against(peer, Some(5.0)))
}

fn bulk(solver: &Solver) -> Result<Comparison> {
    let in_a_square = |side: u32| {
        let case = workspace().join("benches/cases/oval-drop.toml");
        let (run, energy) = solver.run(&case, &[&format!("constants.L={side}")])?;
        Ok(Timed {
            label: format!("An oval drop in a square of {side} ε"),
            value: energy,
            seconds: run.seconds,
        })
    };
    let [large, small] = in_turns(ROUNDS, [&|| in_a_square(2000), &|| in_a_square(250)])?;
    Ok(large.against(small, Some(0.33)))
}

fn union(solver: &Solver) -> Result<Comparison> {
    let folder = tempfile::tempdir()?;
    let of_disks = |[columns, rows]: [usize; 2]| {
        let (count, case) = (columns * rows, folder.path().join(format!("{rows}.toml")));
        let disks = (0..count).map(|i| format!("hypot(x-{},y-{})-0.4", i % columns, i / columns));
        let inside = Vec::from_iter(disks).join(",");
        let domain = format!(
            "shape = 'implicit'\ninside = 'min({inside})'\nmin = [-1, -1]\nmax = [{columns}, {rows}]"
        );
        std::fs::write(
            &case,
            format!("[domain]\n{domain}\n[model]\nepsilon = 0.1\n[initial]\nu = 1\n[time]\nend = 0.01\n"),
        )?;
        let (run, energy) = solver.run(&case, &[NO_ANIMATION])?;
        Ok(Timed { label: format!("A union of {count} disks"), value: energy, seconds: run.seconds })
    };
    let [many, few] = in_turns(ROUNDS, [&|| of_disks([25, 24]), &|| of_disks([10, 6])])?;
    Ok(many.against(few, Some(1.0 / 15.0)))
}

fn drop_in_a_cube(solver: &Solver) -> Result<Comparison> {
    let (run, _) = solver.run(&workspace().join("benches/cases/drop-in-a-cube.toml"), &[])?;
    let memory = run.memory.context("this system does not tell the peak memory")?;
    Ok(Comparison {
        work: "A drop of radius 20 ε in a cube of 1000 ε".into(),
        ours: format!("{:.0} MB, {}", memory / 1e6, seconds(run.seconds)),
        against: "1 GB".into(),
        ratio: 1e9 / memory,
        target: Some(1.0),
    })
}

fn to_rest(solver: &Solver) -> Result<Comparison> {
    let (run, _) = solver.run(&PFHUB_1B.path(), &[NO_ANIMATION, "time.end=1e6"])?;
    Ok(Comparison::of_times("PFHub 1b to t = 1e6", run.seconds, ("the aim", 30.0), Some(1.0)))
}
