//! The paper's error table on the periodic square.

use std::f64::consts::TAU;
use std::process::ExitCode;

use anyhow::Result;
use experiments::Options;
use experiments::convergence::{Bounds, Column, Solution, Study};
use gtransnet::Domain;

const SOLUTION: Solution = Solution {
    amplitude: |t| [t.cos(), -t.sin()],
    mode: |x| {
        let [(sx, cx), (sy, cy)] = [x[0], x[1]].map(|x| (TAU * x).sin_cos());
        [sx * cy, TAU * TAU * ((cx * cy).powi(2) + (sx * sy).powi(2))]
    },
    eigenvalue: 2.0 * TAU * TAU,
};

const PAPER: [Column; 4] = [
    Column { epsilon: 0.2, layers: &[600, 500], gamma: 3.0, per_axis: 50 },
    Column { epsilon: 0.2, layers: &[600, 500, 500], gamma: 2.8, per_axis: 50 },
    Column { epsilon: 0.1, layers: &[1500, 1000], gamma: 4.0, per_axis: 80 },
    Column { epsilon: 0.1, layers: &[1500, 1000, 1000], gamma: 4.0, per_axis: 80 },
];

const QUICK: [Column; 4] = [
    Column { epsilon: 0.2, layers: &[400, 400], gamma: 2.5, per_axis: 40 },
    Column { epsilon: 0.2, layers: &[400, 400, 400], gamma: 2.5, per_axis: 40 },
    Column { epsilon: 0.1, layers: &[700, 700], gamma: 3.5, per_axis: 56 },
    Column { epsilon: 0.1, layers: &[700, 700, 700], gamma: 3.5, per_axis: 56 },
];

fn study(options: &Options) -> Result<Study> {
    Ok(Study {
        description: "The solution u = sin 2πx cos 2πy cos t on the periodic square (−0.5, 0.5)², with D = 0.5 and κ = 0.",
        domain: Domain::periodic_cuboid(&[-0.5; 2], &[0.5; 2], &[true; 2])?,
        solution: SOLUTION,
        mobility: 0.5,
        radius: 0.75,
        steps: if options.quick { &[10, 20, 40] } else { &[10, 20, 40, 80, 160, 320] },
        columns: if options.quick { QUICK } else { PAPER },
        bounds: Bounds::RESOLVED,
    })
}

fn main() -> ExitCode {
    experiments::main(
        env!("CARGO_BIN_NAME"),
        |options, store| study(options)?.compute(options, store),
        |options, page| study(options)?.present(page),
    )
}
