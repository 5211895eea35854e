//! A square of one phase in the unit square, with two widths of the interface.

use anyhow::Result;
use gtransnet::method::{Architecture, Scheme};
use gtransnet::{Domain, Mobility, Model};

use crate::Options;
use crate::dynamics::{Case, Initial, Points};

/// 1 inside [0.25, 0.75]², −1 outside, and 0 on its edge, where some of the 150² cell centres lie.
fn square(x: &[f64]) -> f64 {
    let depth = 0.25 - (x[0] - 0.5).abs().max((x[1] - 0.5).abs());
    if depth.abs() < 1e-12 { 0.0 } else { depth.signum() }
}

/// The wide interface, then the thin one.
pub fn cases(options: &Options) -> Result<Vec<Case>> {
    let model = |epsilon| Model::new(epsilon).with_mobility(Mobility::constant(0.05));
    let wide = Case {
        name: "eps-0.02".into(),
        label: "ε = 0.02".into(),
        domain: Domain::cuboid(&[0.0; 2], &[1.0; 2])?,
        model: model(0.02),
        scheme: Scheme::new(2.0),
        network: Architecture::new(&[2000, 1000], 12.0, &[0.5; 2], 0.75),
        points: Points { cells: 150, boundary: 600, weighted: options.quick.then_some(80 * 80) },
        initial: Initial::Sharp { function: square, mean: -0.5 },
        step: 1e-2,
        times: vec![0.1, 0.5, 1.5],
        nodes: if options.quick { 75 } else { 151 },
        unprojected_twin: false,
    };
    let thin = Case {
        name: "eps-0.01".into(),
        label: "ε = 0.01".into(),
        model: model(0.01),
        network: Architecture::new(&[3000, 1500], 16.0, &[0.5; 2], 0.75),
        points: Points { cells: 200, boundary: 800, weighted: options.quick.then_some(96 * 96) },
        step: 5e-3,
        times: vec![0.5, 1.5, 3.0],
        nodes: if options.quick { 100 } else { 201 },
        ..wide.clone()
    };
    Ok(vec![wide, thin])
}
