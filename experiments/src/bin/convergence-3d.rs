//! The paper's error table on the cube with no-flux walls.

use std::f64::consts::PI;

use anyhow::Result;
use experiments::convergence::{Bounds, Column, Solution, Study};
use experiments::{Options, Page};
use gtransnet::Domain;

const SOLUTION: Solution = Solution {
    amplitude: |t| t.sin_cos().into(),
    mode: |x| {
        let [(sx, cx), (sy, cy), (sz, cz)] = [x[0], x[1], x[2]].map(|x| (PI * x).sin_cos());
        let gradient = [sx * cy * cz, cx * sy * cz, cx * cy * sz];
        [cx * cy * cz, gradient.iter().map(|part| (PI * part).powi(2)).sum()]
    },
    eigenvalue: 3.0 * PI * PI,
};

const PAPER: [Column; 4] = [
    Column { epsilon: 0.2, layers: &[2500, 1500], gamma: 1.0, per_axis: 30 },
    Column { epsilon: 0.2, layers: &[1500, 1500, 1500], gamma: 1.0, per_axis: 30 },
    Column { epsilon: 0.1, layers: &[3000, 1500], gamma: 3.0, per_axis: 30 },
    Column { epsilon: 0.1, layers: &[1500, 1500, 1500], gamma: 3.0, per_axis: 30 },
];

const QUICK: [Column; 4] = [
    Column { epsilon: 0.2, layers: &[600, 600], gamma: 2.2, per_axis: 18 },
    Column { epsilon: 0.2, layers: &[600, 600, 600], gamma: 2.2, per_axis: 18 },
    Column { epsilon: 0.1, layers: &[600, 600], gamma: 2.2, per_axis: 18 },
    Column { epsilon: 0.1, layers: &[600, 600, 600], gamma: 2.2, per_axis: 18 },
];

/// Those networks leave a spatial error of about 3e-4, a sixth of the paper's error at ε = 0.2 and Δt = 1/20.
const QUICK_BOUNDS: Bounds = Bounds { reach: 20, error: 0.3, order: 0.3 };

fn study(options: &Options) -> Result<Study> {
    let (steps, columns, bounds): (&[_], _, _) = if options.quick {
        (&[10, 20, 40], QUICK, QUICK_BOUNDS)
    } else {
        (&[10, 20, 40, 80, 160, 320], PAPER, Bounds::RESOLVED)
    };
    Ok(Study {
        description: "The solution u = cos πx cos πy cos πz sin t on the unit cube with no-flux walls, with D = 0.1 and κ = 0.",
        domain: Domain::cuboid(&[0.0; 3], &[1.0; 3])?,
        solution: SOLUTION,
        mobility: 0.1,
        radius: 0.9,
        steps,
        columns,
        bounds,
    })
}

fn present(options: &Options, page: &mut Page) -> Result<()> {
    study(options)?.present(page)?;
    if options.quick {
        page.text(
            "These small networks leave a spatial error that shows from Δt = 1/20, so the bounds are wider.",
        );
    }
    page.departure(
        "The paper's 5402 boundary points are read as the outer nodes of a 31³ lattice. A node on an edge or \
         corner takes the mean direction of its faces as its normal.",
    );
    Ok(())
}

fn main() -> std::process::ExitCode {
    experiments::main(
        env!("CARGO_BIN_NAME"),
        |options, store| study(options)?.compute(options, store),
        present,
    )
}
