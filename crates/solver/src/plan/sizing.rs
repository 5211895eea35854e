//! The size and shape of the network, from the interface width and the domain.

use std::f64::consts::{PI, TAU};

use gtransnet_basis::Architecture;

use crate::{Domain, Method};

/// For 1, 2 and 3 dimensions: the wavenumber to resolve, times the interface width.
const RESOLUTION: [f64; 3] = [8.0, 3.2, 3.0];
const LEAST_FEATURES: [f64; 3] = [100.0, 400.0, 800.0];
const LEAST_FIRST_LAYER: f64 = 100.0;
/// Fitted to sweeps like those of the `shape-parameter` experiment.
const GAMMA_SHARE: [f64; 3] = [0.145, 0.175, 0.175];
const POINTS_A_FEATURE: [f64; 3] = [6.0, 5.0, 9.0];
/// The covering ball is this much larger than the domain needs.
const BALL_MARGIN: f64 = 1.05;

/// The number of modes with wavenumber under k is this times kᵈ, in a domain of unit measure.
const MODE_DENSITY: [f64; 3] = [1.0 / PI, 1.0 / (4.0 * PI), 1.0 / (6.0 * PI * PI)];

/// The domain's measure as a line, a sheet and a solid, up to its dimension.
///
/// A film or a strip thinner than a wave has the modes of a domain of lower dimension, and these are more.
/// It counts twice, since the features must also cancel their own slope across it.
fn measures(domain: &Domain) -> Vec<f64> {
    let walls = domain.boundary_measure();
    let mut sides: Vec<f64> = domain.min().iter().zip(domain.max()).map(|(min, max)| max - min).collect();
    sides.sort_by(|a, b| b.total_cmp(a));
    let sheet =
        if domain.periodic().contains(&true) { 2.0 * sides.iter().take(2).product::<f64>() } else { walls };
    match domain.dimension() {
        1 => vec![domain.measure()],
        2 => vec![walls.max(2.0 * sides[0]), domain.measure()],
        _ => vec![2.0 * sides[0], sheet, domain.measure()],
    }
}

/// The dimension in which so many features are scarcest, and the wavenumber that they reach there.
fn scarcest(domain: &Domain, features: f64) -> (usize, f64) {
    let reaches = (1..)
        .zip(measures(domain))
        .map(|(d, measure)| (d, (features / (MODE_DENSITY[d - 1] * measure)).powf(1.0 / d as f64)));
    reaches.fold((1, f64::INFINITY), |least, next| if next.1 < least.1 { next } else { least })
}

/// The wavenumber up to which so many features reach.
pub(super) fn reach(domain: &Domain, features: usize) -> f64 {
    scarcest(domain, features as f64).1
}

/// As many features as there are modes that an interface of this width needs. It may be far beyond any memory.
pub(super) fn features(domain: &Domain, interface_width: f64) -> f64 {
    let dimension = domain.dimension();
    let count = |(d, measure): (usize, f64)| {
        // Weyl's law. In the domain's own dimension it has a term for the walls.
        let k = RESOLUTION[d - 1] / interface_width;
        let walls =
            if d == dimension && d > 1 { domain.boundary_measure() * MODE_DENSITY[d - 2] / 4.0 } else { 0.0 };
        (MODE_DENSITY[d - 1] * measure * k + walls) * k.powi(d as i32 - 1)
    };
    let modes = (1..).zip(measures(domain)).map(count).fold(LEAST_FEATURES[dimension - 1], f64::max);
    (modes / 50.0).round() * 50.0
}

/// Two layers. From 2D up, a first layer a quarter as wide fits as well as the paper's, at an eighth of the cost.
pub(super) fn layers(domain: &Domain, features: f64) -> Vec<f64> {
    let (dimension, _) = scarcest(domain, features);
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
    let (dimension, k) = scarcest(domain, layers[layers.len() - 1] as f64);
    let depth = if layers.len() == 1 { 0.7 } else { 1.0 };
    depth * GAMMA_SHARE[dimension - 1] * k / (k * interface_width).clamp(2.0, 16.0).cbrt()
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
