//! Tiles: whole runs against other solvers and the Galerkin form, and the steps against the hardware.

use std::time::Instant;

use anyhow::Result;
use experiments::reference::pfhub_waves;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use gtransnet::{Domain, Model, Plan, Problem, Simulation};
use gtransnet_tiles::Recipe;

use super::Comparison;
use super::peers::{Benchmark, PFHUB_1C, RELAXATION, Timed, in_turns};
use crate::process::{Solver, number_after, python};

pub const PFHUB_1B: Benchmark = Benchmark::shared_with_tests("PFHub 1b to t = 100", "pfhub-1b", 129.88);
pub const SIEVE: Benchmark = Benchmark::shared_with_tests("The sieve", "sieve", 8950.0);
const SIEVE_OFF_THE_GRID: Benchmark =
    Benchmark::shared_with_tests("The sieve, off the grid", "sieve", 8950.0);
pub const CUBE: Benchmark = Benchmark::shared_with_tests("The periodic cube", "cube", 162_500.0);

pub const NO_ANIMATION: &str = "output.frames=0";

/// Each side of a comparison runs so often.
const ROUNDS: usize = 7;

pub fn compare() -> Result<Vec<Comparison>> {
    let solver = Solver::build()?;
    let mut comparisons = Vec::from(sieves(&solver)?);
    for (case, name, script, target) in [
        (PFHUB_1B, "SciPy finite volumes", &["scipy_square.py"][..], 20.0),
        (CUBE, "evoxels", &["evoxels_cube.py", "96", "0.5"], 1.0),
    ] {
        let [ours, peer] =
            in_turns(ROUNDS, [&|| case.run(&solver, &[NO_ANIMATION]), &|| case.peer(name, script, "F=")])?;
        comparisons.push(ours.against(peer, Some(target)));
    }
    let [ours, spectral] = in_turns(ROUNDS, [&solve_only, &spectral_solve])?;
    comparisons.push(ours.against(spectral, Some(0.5)));
    for case in [PFHUB_1C, RELAXATION] {
        let galerkin = || {
            let run = case.run(&solver, &[NO_ANIMATION, "solver.method=\"galerkin\""])?;
            Ok(case.timed("the Galerkin form", run.value, run.seconds))
        };
        let [ours, galerkin] = in_turns(ROUNDS, [&|| case.run(&solver, &[NO_ANIMATION]), &galerkin])?;
        comparisons.push(ours.against(galerkin, Some(1.0)));
    }
    comparisons.extend(steps()?);
    Ok(comparisons)
}

/// The holes lie five tiles apart, so the cut pieces are copies of eight. On 41 tiles a side, no two are alike.
fn sieves(solver: &Solver) -> Result<[Comparison; 2]> {
    let [ours, peer, off_the_grid] = in_turns(
        ROUNDS,
        [
            &|| SIEVE.run(solver, &[NO_ANIMATION]),
            &|| SIEVE.peer("NGSolve", &["ngsolve_sieve.py"], "F="),
            &|| SIEVE_OFF_THE_GRID.run(solver, &[NO_ANIMATION, "solver.refinement=1.02"]),
        ],
    )?;
    Ok([ours.against(peer.clone(), Some(4.0)), off_the_grid.against(peer, None)])
}

/// PFHub 1b through the library, from the plan to the last step. With c = 0.5 + 0.2 u it has the usual double well.
fn solve_only() -> Result<Timed> {
    let initial = |x: &[f64]| 0.05 * pfhub_waves(x);
    let (time_unit, energy_unit) = (0.25, 0.032);
    let start = Instant::now();
    let square = Domain::cuboid(&[0.0; 2], &[200.0; 2])?;
    let problem = Problem::new(square, Model::new(2.5_f64.sqrt()), initial, 100.0 / time_unit);
    let mut simulation = Simulation::new(&Plan::new(problem)?)?;
    simulation.advance_to(100.0 / time_unit)?;
    let (energy, seconds) = (energy_unit * simulation.record().free_energy, start.elapsed().as_secs_f64());
    PFHUB_1B.check(energy)?;
    Ok(PFHUB_1B.timed("PFHub 1b, solve only", energy, seconds))
}

/// The script times its own solve.
fn spectral_solve() -> Result<Timed> {
    let printed = python(&["spectral_square.py"])?.output;
    Ok(PFHUB_1B.timed("cosine spectral", number_after(&printed, "F=")?, number_after(&printed, "seconds=")?))
}

/// The steps and the large product take so many turns, and the best time of each counts.
const TRIALS: u32 = 15;

/// Fixed steps on a square in which the phases have just separated.
struct Steps(Simulation);

impl Steps {
    const SIZE: f64 = 0.25;
    const SEPARATED: f64 = 3.0 * Self::IN_A_TRIAL * Self::SIZE;
    /// The steps of a trial. Its time includes judging the tiles, as that of a run does.
    const IN_A_TRIAL: f64 = 36.0;

    fn new(tiles_a_side: u32) -> Result<Self> {
        let side = f64::from(tiles_a_side) * Recipe::new(2).side * 2.0_f64.sqrt() * 0.999;
        let waves =
            |x: &[f64]| 0.2 * ((0.43 * x[0]).cos() * (0.37 * x[1]).cos() + (0.57 * x[0] + 0.11 * x[1]).sin());
        let end = Self::SEPARATED + f64::from(TRIALS) * Self::IN_A_TRIAL * Self::SIZE;
        let mut problem = Problem::new(Domain::cuboid(&[0.0; 2], &[side; 2])?, Model::new(1.0), waves, end);
        problem.step = Some(Self::SIZE);
        let mut simulation = Simulation::new(&Plan::new(problem)?)?;
        simulation.advance_to(Self::SEPARATED)?;
        Ok(Self(simulation))
    }

    /// The seconds for each tile and step of one more trial.
    fn time(&mut self) -> Result<f64> {
        let start = Instant::now();
        self.0.advance_to(self.0.time() + Self::IN_A_TRIAL * Self::SIZE)?;
        Ok(start.elapsed().as_secs_f64() / (Self::IN_A_TRIAL * self.0.record().tiles as f64))
    }
}

/// The rate of a large single-precision product on all threads.
fn product_flops() -> f64 {
    const ORDER: usize = 2048;
    let factor = Mat::<f32>::from_fn(ORDER, ORDER, |i, j| 1.0 / (1 + i + j) as f32);
    let mut product = factor.clone();
    let start = Instant::now();
    matmul(&mut product, Accum::Replace, &factor, &factor, 1.0, Par::rayon(0));
    2.0 * ORDER.pow(3) as f64 / start.elapsed().as_secs_f64()
}

fn steps() -> Result<[Comparison; 3]> {
    let (mut on_few, mut on_many) = (Steps::new(32)?, Steps::new(316)?);
    let (mut few, mut many, mut limit) = (f64::INFINITY, f64::INFINITY, 0.0_f64);
    for _ in 0..TRIALS {
        limit = limit.max(product_flops());
        few = few.min(on_few.time()?);
        many = many.min(on_many.time()?);
    }
    let Recipe { functions, points, degree, .. } = Recipe::new(2);
    let moments = 4 * (degree + 1);
    // u for the energy, ũ, and the projection of f(ũ).
    let with_modes = 3 * 2 * functions * points * points;
    // Bᵀ twice and B once on both halves of the pairs, and the one iteration that is always taken.
    let of_glue = 3 * 2 * 2 * moments * functions + 2 * (2 * moments).pow(2);
    let rate = |work: &str, flops: usize, target| Comparison {
        work: work.into(),
        ours: format!("{:.0} Gflop/s", flops as f64 / few / 1e9),
        against: format!("a single-precision product: {:.0} Gflop/s", limit / 1e9),
        ratio: flops as f64 / few / limit,
        target,
    };
    Ok([
        rate("A step on 1e3 whole tiles, by its matrix products", with_modes + of_glue, Some(0.4)),
        rate("The same without those of the glue", with_modes, None),
        Comparison {
            work: "A tile's step among 1e5".into(),
            ours: format!("{:.2} µs", 1e6 * many),
            against: format!("among 1e3: {:.2} µs", 1e6 * few),
            ratio: few / many,
            target: Some(0.67),
        },
    ])
}
