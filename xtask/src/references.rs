//! `cargo xtask references`: the spectral rows of `experiments/reference/energies.csv`, from the witness.

use anyhow::{Context, Result};
use experiments::dynamics::{Case, Initial};
use experiments::paper::DYNAMICS;
use experiments::reference::pfhub_waves;
use experiments::{Options, reference};
use gtransnet_witness::{Parameters, Spectral};

/// The stored energies have five digits.
const TOLERANCE: f64 = 5e-5;

/// A run of the paper as the witness takes it, and the factor that turns the witness's energy into the run's.
///
/// With u = (1 + v)/2 the potential u²(u − 1)²/4 becomes the double well over 16, which is all that the witness knows.
fn spectral(case: &Case, [low, high]: [f64; 2], cells: usize) -> Result<(Spectral, f64)> {
    let (middle, half) = ((low + high) / 2.0, (high - low) / 2.0);
    let parameters = Parameters {
        dimension: case.domain.dimension(),
        cells,
        epsilon: case.model.epsilon() / half,
        mobility: case.model.mobility().as_constant().context("the mobility varies")? * half.powi(2),
        stabilization: case.scheme.stabilization / half.powi(2),
        step: case.step,
    };
    let (Initial::Smooth(initial) | Initial::Sharp { function: initial, .. }) = case.initial else {
        anyhow::bail!("{} starts from noise", case.name)
    };
    Ok((Spectral::new(parameters, |x| (initial(x) - middle) / half), half.powi(4)))
}

/// Prints each energy beside the stored one, and tells whether they all agree.
pub fn run() -> Result<bool> {
    let mut all_agree = true;
    println!("experiment,run,time,free_energy,stored");
    for experiment in &DYNAMICS {
        for case in (experiment.cases)(&Options { quick: false, paper_points: false, seed: 1 })? {
            let energies = reference::energies(experiment.name, &case.name)?;
            let Some(cells) = energies.first().and_then(reference::Energy::spectral_cells) else { continue };
            let ((mut run, factor), mut steps) = (spectral(&case, experiment.wells, cells)?, 0);
            for stored in energies {
                let total = (stored.time / case.step).round() as usize;
                run.advance(total - std::mem::replace(&mut steps, total));
                let energy = factor * run.energy();
                println!("{},{},{},{energy:.8},{}", experiment.name, case.name, stored.time, stored.value);
                all_agree &= (energy / stored.value - 1.0).abs() <= TOLERANCE;
            }
        }
    }
    Ok(all_agree)
}

/// Prints the energies of PFHub 1b until its path may fork. With c = 0.5 + 0.2 u it has the usual double well.
pub fn pfhub() {
    let (side, step) = (200.0, 0.1);
    let parameters = Parameters {
        dimension: 2,
        cells: 192,
        epsilon: 2.5_f64.sqrt() / side,
        mobility: 4.0 / (side * side),
        stabilization: 2.0,
        step,
    };
    let (mut run, mut now) =
        (Spectral::new(parameters, |x| pfhub_waves(&[side * x[0], side * x[1]]) / 20.0), 0.0);
    println!("time,free_energy");
    for time in [500.0, 1e3, 2e3, 5e3] {
        run.advance(((time - std::mem::replace(&mut now, time)) / step).round() as usize);
        println!("{time},{:.2}", 0.032 * side * side * run.energy());
    }
}
