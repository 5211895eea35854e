//! The size and shape of the network, from the interface width and the domain.

use std::f64::consts::{PI, TAU};

use gtransnet_basis::Architecture;

use crate::{Domain, Method};

/// For 1, 2 and 3 dimensions: the wavenumber to resolve, times the interface width.
const RESOLUTION: [f64; 3] = [12.0, 3.2, 3.0];
const LEAST_FEATURES: [f64; 3] = [100.0, 400.0, 800.0];
const LEAST_FIRST_LAYER: f64 = 100.0;
/// Fitted to sweeps like those of the `shape-parameter` experiment.
const GAMMA_SHARE: [f64; 3] = [0.145, 0.175, 0.175];
const POINTS_A_FEATURE: [f64; 3] = [6.0, 5.0, 9.0];
/// The covering ball is this much larger than the domain needs.
const BALL_MARGIN: f64 = 1.05;

/// Weyl's count of the Neumann modes with wavenumber under k.
fn modes_below(domain: &Domain, k: f64) -> f64 {
    let (bulk, walls) = (domain.measure(), domain.boundary_measure());
    match domain.dimension() {
        1 => bulk * k / PI,
        2 => (bulk * k * k + walls * k) / (4.0 * PI),
        _ => bulk * k.powi(3) / (6.0 * PI * PI) + walls * k * k / (16.0 * PI),
    }
}

/// The wavenumber up to which so many features reach.
pub(super) fn reach(domain: &Domain, features: usize) -> f64 {
    let ball_of_modes = [1.0 / PI, 1.0 / (4.0 * PI), 1.0 / (6.0 * PI * PI)][domain.dimension() - 1];
    (features as f64 / (ball_of_modes * domain.measure())).powf(1.0 / domain.dimension() as f64)
}

/// As many features as there are modes that an interface of this width needs. It may be far beyond any memory.
pub(super) fn features(domain: &Domain, interface_width: f64) -> f64 {
    let axis = domain.dimension() - 1;
    let modes = modes_below(domain, RESOLUTION[axis] / interface_width).max(LEAST_FEATURES[axis]);
    (modes / 50.0).round() * 50.0
}

/// Two layers. From 2D up, a first layer a quarter as wide fits as well as the paper's, at an eighth of the cost.
pub(super) fn layers(dimension: usize, features: f64) -> Vec<f64> {
    let first = if dimension == 1 { 2.0 * features } else { (features / 4.0).round().max(LEAST_FIRST_LAYER) };
    vec![first, features]
}

pub(super) fn points(method: Method, dimension: usize, features: f64) -> f64 {
    features * POINTS_A_FEATURE[dimension - 1] * if method == Method::Collocation { 1.3 } else { 1.0 }
}

/// γ as an inverse length: a share of the wavenumber k that the features reach.
///
/// The share falls slowly with kξ, since a well-resolved field gains from smoother features.
pub(super) fn gamma(domain: &Domain, layers: &[usize], interface_width: f64) -> f64 {
    let k = reach(domain, layers[layers.len() - 1]);
    let depth = if layers.len() == 1 { 0.7 } else { 1.0 };
    depth * GAMMA_SHARE[domain.dimension() - 1] * k / (k * interface_width).clamp(2.0, 16.0).cbrt()
}

/// The network on a ball that covers the domain. For the Galerkin form the features repeat along periodic axes.
pub(super) fn architecture(domain: &Domain, method: Method, layers: &[usize], gamma: f64) -> Architecture {
    let (center, radius) = domain.covering_ball();
    let mut architecture = Architecture::new(layers, gamma, &center, BALL_MARGIN * radius);
    if method == Method::Galerkin && domain.periodic().contains(&true) {
        let sides = domain.min().iter().zip(domain.max()).map(|(min, max)| max - min).zip(domain.periodic());
        architecture.periods = sides.clone().map(|(side, periodic)| periodic.then_some(side)).collect();
        let extents = sides.map(|(side, &periodic)| if periodic { side / TAU } else { side / 2.0 });
        architecture.radius = BALL_MARGIN * extents.map(|extent| extent * extent).sum::<f64>().sqrt();
    }
    architecture
}
