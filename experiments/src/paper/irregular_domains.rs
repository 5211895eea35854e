//! One smooth field on three domains.

use std::f64::consts::PI;

use anyhow::Result;
use gtransnet::method::{Architecture, Scheme};
use gtransnet::{Domain, Mobility, Model, Potential};

use crate::Options;
use crate::dynamics::{Case, Initial, Points};

fn waves(point: &[f64]) -> f64 {
    let (x, y) = (PI * point[0], PI * point[1]);
    0.5 + 0.17 * x.cos() * (2.0 * y).cos() + 0.2 * (3.0 * x).cos() * y.cos()
}

/// The square, the disk and the amoeba.
pub fn cases(options: &Options) -> Result<Vec<Case>> {
    let square = Case {
        name: "square".into(),
        label: "square".into(),
        domain: Domain::cuboid(&[0.0; 2], &[1.0; 2])?,
        model: Model::new(0.01)
            .with_potential(Potential::unit_well())
            .with_mobility(Mobility::constant(0.25)),
        scheme: Scheme::new(2.0),
        network: Architecture::new(&[2000, 1000], 12.0, &[0.5, 0.5], 0.75),
        points: Points { cells: 200, boundary: 800, weighted: options.quick.then_some(80 * 80) },
        initial: Initial::Smooth(waves),
        step: 2e-3,
        times: if options.quick { vec![0.1, 0.2, 0.3] } else { vec![0.3, 0.7, 1.5] },
        nodes: if options.quick { 81 } else { 161 },
        unprojected_twin: false,
    };
    let disk = Case {
        name: "disk".into(),
        label: "disk".into(),
        domain: Domain::ball(&[0.5; 2], 0.5)?,
        network: Architecture::new(&[2000, 1000], 12.0, &[0.5, 0.5], 0.6),
        ..square.clone()
    };
    let amoeba = Case {
        name: "amoeba".into(),
        label: "amoeba".into(),
        domain: Domain::amoeba(),
        network: Architecture::new(&[2000, 1000], 13.76, &[0.53, 0.48], 0.65),
        points: Points { cells: 344, ..square.points },
        step: 5e-4,
        ..square.clone()
    };
    Ok(vec![square, disk, amoeba])
}
