//! Noise on the unit square, with a mobility that vanishes in the pure phases.

use anyhow::Result;
use gtransnet::method::{Architecture, Scheme};
use gtransnet::{Domain, Mobility, Model};

use crate::Options;
use crate::dynamics::{Case, Initial, Points};

/// Equal amounts of the two phases, then unequal ones.
pub fn cases(options: &Options) -> Result<Vec<Case>> {
    let mobility = Mobility::variable(|u| (1.0 - u * u).abs(), |u| -2.0 * u * (1.0 - u * u).signum());
    let model = |epsilon| Model::new(epsilon).with_mobility(mobility.clone());
    let equal = Case {
        name: "mean-0".into(),
        label: "ū = 0".into(),
        domain: Domain::cuboid(&[0.0; 2], &[1.0; 2])?,
        model: model(0.02),
        scheme: Scheme::new(2.0).with_mobility_bound(1.0),
        network: Architecture::new(&[3000, 1500], 14.0, &[0.5; 2], 0.75),
        points: Points { cells: 250, boundary: 1000, weighted: Some(96 * 96) },
        initial: Initial::Noise { mean: 0.0, amplitude: 0.2 },
        step: 5e-4,
        times: vec![0.2, 1.0, 5.0],
        nodes: 151,
        unprojected_twin: false,
    };
    let unequal = Case {
        name: "mean-0.5".into(),
        label: "ū = 0.5".into(),
        network: Architecture::new(&[4000, 2000], 16.0, &[0.5; 2], 0.75),
        points: Points { weighted: Some(110 * 110), ..equal.points },
        initial: Initial::Noise { mean: 0.5, amplitude: 0.2 },
        ..equal.clone()
    };
    let small = |case: Case| Case {
        model: model(0.03),
        network: Architecture::new(&[600, 500], 8.0, &[0.5; 2], 0.75),
        points: Points { cells: 80, boundary: 320, weighted: Some(58 * 58) },
        step: 1e-3,
        times: vec![0.5, 1.0, 2.0],
        nodes: 81,
        ..case
    };
    Ok(if options.quick { vec![small(equal), small(unequal)] } else { vec![equal, unequal] })
}
