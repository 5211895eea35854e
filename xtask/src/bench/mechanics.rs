//! Flow and elasticity, as whole processes without a movie.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use experiments::workspace;
use gtransnet_output::Table;

use super::Comparison;
use super::peers::{Timed, in_turns};
use super::tiles::NO_ANIMATION;
use crate::process::{Solver, number_after, python};

/// By NGSolve of order 5, and by our tiles at a refinement of 2.
const SIEVE_FLOW: f64 = 21.8206;
/// The side of the crop of a stack. One of 64 takes minutes.
const CROP: usize = 32;

/// The time of a run of a case of the workspace, and its last value in a column.
fn run(solver: &Solver, case: &Path, settings: &[&str], column: &str) -> Result<[f64; 2]> {
    let out = tempfile::tempdir()?;
    let (run, _) =
        solver.run_into(out.path(), &workspace().join(case), &[&[NO_ANIMATION], settings].concat())?;
    Ok([
        run.seconds,
        *Table::read_csv(out.path().join("series.csv"))?.numbers(column)?.last().context("no rows")?,
    ])
}

fn peer(name: &str, script: &[&str], exact: f64) -> Result<Timed> {
    let run = python(script)?;
    Ok(Timed::new(name, [number_after(&run.output, "flow=")?, exact], run.seconds))
}

pub fn compare(image: Option<&Path>) -> Result<Vec<Comparison>> {
    let solver = Solver::build()?;
    // The experiment `flow` holds this very case to 1%.
    let [bubble, _] = run(&solver, "experiments/cases/bubble.toml".as_ref(), &[], "area")?;
    let mut all = vec![
        sieve(&solver)?,
        Comparison::of_times("Hysing's case 1", bubble, ("the target", 10.0), Some(1.0)),
    ];
    all.extend(precipitate(&solver)?);
    all.extend(image.map(|image| permeability(&solver, image)).transpose()?);
    Ok(all)
}

fn sieve(solver: &Solver) -> Result<Comparison> {
    let ours = || {
        let [seconds, flow] = run(solver, "benches/cases/sieve-flow.toml".as_ref(), &[], "wall_1_flow")?;
        ensure!((flow / SIEVE_FLOW - 1.0).abs() < 0.002, "the flow through the sieve is {flow}");
        Ok(Timed::new("Creeping flow through the sieve", [flow, SIEVE_FLOW], seconds))
    };
    let [ours, other] =
        in_turns(3, [&ours, &|| peer("NGSolve", &["ngsolve_stokes.py", "4", "40"], SIEVE_FLOW)])?;
    Ok(ours.against(other, Some(3.0)))
}

fn permeability(solver: &Solver, image: &Path) -> Result<Comparison> {
    let file = image
        .canonicalize()
        .with_context(|| format!("cannot find {}", image.display()))?
        .display()
        .to_string();
    let settings = [format!("domain.file={file:?}"), format!("domain.crop={:?}", [[0, CROP]; 3])];
    let [seconds, flow] = run(
        solver,
        "benches/cases/electrode-flow.toml".as_ref(),
        &settings.each_ref().map(String::as_str),
        "wall_1_flow",
    )?;
    // Our wall is smooth and the peer's is made of voxels, so its percentage is only its difference from us.
    let other =
        peer("lattice Boltzmann in Numba", &["numba_boltzmann.py", &file, &CROP.to_string(), "1e-3"], flow)?;
    Ok(Comparison::of_times(
        &format!("The permeability of a {CROP}³ crop"),
        seconds,
        (&other.label, other.seconds),
        Some(1.0),
    ))
}

/// PFHub 4a to rest, and its steps against those of the same case without elasticity.
fn precipitate(solver: &Solver) -> Result<[Comparison; 2]> {
    let (case, scratch) = (workspace().join("experiments/cases/4.toml"), tempfile::tempdir()?);
    let (text, plain) = (std::fs::read_to_string(&case)?, scratch.path().join("plain.toml"));
    std::fs::write(
        &plain,
        text[..text.find("[elasticity]").context("no elasticity")?].to_owned() + "[time]\nend = 1",
    )?;
    // The difference of a long run and a short one leaves out all but the steps.
    let step = |case: &Path| {
        let until = |end: &str| anyhow::Ok(run(solver, case, &["time.step=0.1", end], "steps")?[0]);
        anyhow::Ok((until("time.end=60")? - until("time.end=10")?) / 500.0)
    };
    Ok([
        Comparison::of_times(
            "PFHub 4a to rest",
            run(solver, &case, &[], "steps")?[0],
            ("the target", 30.0),
            Some(1.0),
        ),
        Comparison::of_times(
            "A step with elasticity",
            step(&case)?,
            ("five without", 5.0 * step(&plain)?),
            Some(1.0),
        ),
    ])
}
