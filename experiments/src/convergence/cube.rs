//! The paper's study on the cube with no-flux walls.

use std::f64::consts::PI;

use anyhow::Result;
use gtransnet::Domain;

use super::{Bounds, Column, Solution, Study};
use crate::Options;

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

/// The table at full or small size.
pub fn study(options: &Options) -> Result<Study> {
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
