//! Noise in the unit cube.

use anyhow::Result;
use gtransnet::method::{Architecture, Scheme};
use gtransnet::{Domain, Mobility, Model};

use crate::Options;
use crate::dynamics::{Case, Initial, Points};

/// The one run, with equal amounts of the two phases.
pub fn cases(options: &Options) -> Result<Vec<Case>> {
    let paper = Case {
        name: "mean-0".into(),
        label: "ū = 0".into(),
        domain: Domain::cuboid(&[0.0; 3], &[1.0; 3])?,
        model: Model::new(0.04).with_mobility(Mobility::constant(0.05)),
        scheme: Scheme::new(2.0),
        network: Architecture::new(&[4000, 2000], 7.0, &[0.5; 3], 0.9),
        points: Points { cells: 50, boundary: 15002, weighted: Some(28 * 28 * 28) },
        initial: Initial::Noise { mean: 0.0, amplitude: 0.05 },
        step: 5e-3,
        times: vec![2.0, 5.0, 10.0, 20.0],
        nodes: 41,
        unprojected_twin: false,
    };
    if !options.quick {
        return Ok(vec![paper]);
    }
    Ok(vec![Case {
        model: Model::new(0.08).with_mobility(Mobility::constant(0.05)),
        network: Architecture::new(&[600, 500], 4.0, &[0.5; 3], 0.9),
        points: Points { cells: 24, boundary: 3458, weighted: Some(18 * 18 * 18) },
        step: 2e-2,
        nodes: 21,
        ..paper
    }])
}
