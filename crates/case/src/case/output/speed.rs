//! How fast this machine is, beside the one that the predictions of time were fitted on.

use std::time::Instant;

use anyhow::Result;
use gtransnet_solver::{Domain, Model, Plan, Problem, Simulation};

/// The seconds of a quick step of the trial on that machine, an Intel Xeon at 2.6 GHz.
const REFERENCE_SECONDS: f64 = 1.5e-4;
/// A whole run also waits for memory and for files, so it varies only as about this power of the trial.
const SENSITIVITY: f64 = 0.7;
const TRIAL_STEPS: usize = 250;
const END: f64 = 10.0;

/// How many times as long a run takes here. It comes from a trial of a twentieth of a second on one thread.
pub fn slowness() -> Result<f64> {
    let mut seconds = rayon::ThreadPoolBuilder::new().num_threads(1).build()?.install(trial)?;
    // Other work on the machine comes in bursts, which the quickest tenth of the steps escape.
    seconds.sort_by(f64::total_cmp);
    Ok((seconds[TRIAL_STEPS / 10] / REFERENCE_SECONDS).powf(SENSITIVITY))
}

/// The seconds of each step, while a wave grows on 144 tiles.
fn trial() -> Result<Vec<f64>> {
    let wave = |x: &[f64]| 0.3 * (0.43 * x[0]).cos() * (0.37 * x[1]).cos();
    let mut problem = Problem::new(Domain::cuboid(&[0.0; 2], &[96.0; 2])?, Model::new(1.0), wave, END);
    problem.step = Some(END / TRIAL_STEPS as f64);
    let mut run = Simulation::new(&Plan::new(problem)?)?;
    let time_a_step = |_| {
        let started = Instant::now();
        run.step(END)?;
        Ok(started.elapsed().as_secs_f64())
    };
    (0..TRIAL_STEPS).map(time_a_step).collect()
}
