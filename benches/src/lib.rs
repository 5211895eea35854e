//! The run that the benchmarks time: the paper's 2D coarsening with ū = 0.

use std::sync::Arc;

use gtransnet::method::*;
use gtransnet::{Domain, Mobility, Model};

/// N₁ and N₂.
pub const LAYERS: [usize; 2] = [2000, 1000];
/// The number of weighted points.
pub const POINTS: usize = 80 * 80;
/// The number of points on the walls.
pub const WALL_POINTS: usize = 1000;
/// The paper's number of cells along a side.
pub const CELLS: usize = 250;
/// κ.
pub const STABILIZATION: f64 = 2.0;
/// Δt.
pub const STEP: f64 = 1e-3;
/// An end time that no benchmark reaches.
pub const FAR: f64 = 1e4;

/// The unit square.
pub fn square() -> Domain {
    Domain::cuboid(&[0.0; 2], &[1.0; 2]).expect("a valid box")
}

/// The Gauss rule that stands for the paper's points.
pub fn quadrature() -> Quadrature {
    square().quadrature(POINTS).expect("a valid count")
}

/// The paper's network.
pub fn network() -> Network {
    Network::new(Architecture::new(&LAYERS, 12.0, &[0.5; 2], 0.75)).expect("a valid network")
}

/// The equation.
pub fn model() -> Model {
    Model::new(0.02).with_mobility(Mobility::constant(0.05))
}

/// Unstable waves. The cost of a step does not depend on the field.
pub fn initial(x: &[f64]) -> f64 {
    0.05 * (31.0 * x[0]).cos() * (17.0 * x[1]).cos()
}

/// Features and factorisation on the fast path.
pub fn collocation(network: Network) -> Collocation {
    let points = CollocationPoints::weighted(&square(), quadrature(), CELLS * CELLS, WALL_POINTS)
        .expect("valid points");
    Collocation::new(network, points, model(), Scheme::new(STABILIZATION)).expect("a valid form")
}

/// A run of BDF2 past its first steps, which factorise.
pub fn started(form: Arc<dyn SpatialForm>) -> Integrator {
    let initial = form.fit(&initial).expect("a finite field");
    let mut run = Integrator::new(form, initial, Order::Second, Stepping::Fixed(STEP)).expect("a valid step");
    run.advance_to(3.0 * STEP).expect("a stable run");
    run
}
