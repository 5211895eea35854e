//! Seeded random polygons.

use gtransnet_geometry::Domain;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::accuracy::sound_rule;
use crate::shapes::{Point, area, polar, polygon, trace};

/// Compares all pairs of edges, which is exact for whole coordinates.
fn is_simple(ring: &[Point]) -> bool {
    let n = ring.len();
    let side = |i: usize, p: Point| area(&[ring[i], ring[(i + 1) % n], p]);
    let on = |i: usize, p: Point| side(i, p) == 0.0 && (ring[i] <= p) != (ring[(i + 1) % n] <= p);
    let parts = |i: usize, j: usize| side(i, ring[j]) * side(i, ring[(j + 1) % n]) < 0.0;
    let clash = |i: usize, j: usize| {
        ring[i] == ring[j] || (j != (i + 1) % n && on(i, ring[j])) || (parts(i, j) && parts(j, i))
    };
    n >= 3 && (0..n).all(|i| (0..n).all(|j| i == j || !clash(i, j)))
}

fn use_fully(domain: &Domain, count: usize) {
    if let Ok(rule) = domain.quadrature(count) {
        assert!((rule.weights.sum() / domain.measure() - 1.0).abs() < 1e-12);
    }
    assert!(domain.boundary(count).unwrap().normals.iter().all(|n| n.is_finite()));
    assert!(domain.covering_ball().1.is_finite());
    assert!(domain.narrowest_gap(f64::INFINITY).is_none_or(|gap| gap.width >= 0.0));
    assert!(domain.reentrant_corners().iter().all(|corner| domain.contains(corner)));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn lattice_polygons_are_accepted_exactly_when_simple(vertices in vec([0..5_u8, 0..5_u8], 0..8)) {
        let mut ring: Vec<Point> = vertices.iter().map(|p| p.map(f64::from)).collect();
        let domain = Domain::polygon(&ring, &[]);
        ring.dedup();
        if ring.first() == ring.last() {
            ring.pop();
        }
        prop_assert_eq!(domain.is_ok(), is_simple(&ring));
        if let Ok(domain) = domain {
            prop_assert!((sound_rule(&domain, 1000).weights.sum() - area(&ring).abs()).abs() < 1e-12);
        }
    }

    #[test]
    fn stars_integrate_waves(radii in vec(0.2..1.0, 3..24), count in 1000..3000_usize) {
        let n = radii.len();
        let shape = polygon(trace(n, |t| polar(radii[(t * n as f64 / std::f64::consts::TAU).round() as usize], t)), vec![]);
        let error = shape.wave_error(&sound_rule(&shape.domain, count), 4.0 * (shape.measure / count as f64).sqrt());
        prop_assert!(error < 1e-2, "{error:e}");
    }

    #[test]
    fn extreme_numbers_never_panic(
        vertices in vec([(-3..4_i8, 0..6_usize), (-3..4_i8, 0..6_usize)], 3..6),
        count in 1..200_usize,
    ) {
        let number = |(digit, size): (i8, usize)| f64::from(digit) * [1.0, 1.0, 1e-9, 1e-300, 1e11, 1e60][size];
        let ring: Vec<Point> = vertices.iter().map(|p| p.map(number)).collect();
        let domains = [Domain::polygon(&ring, &[]), Domain::cuboid(&ring[0], &ring[1]), Domain::ball(&ring[0], ring[1][0])];
        domains.iter().flatten().for_each(|domain| use_fully(domain, count));
    }
}

#[test]
fn tiny_counts_never_panic() {
    for name in ["cube", "ball", "amoeba", "rough outline", "implicit annulus", "implicit shell"] {
        let domain = crate::shapes::known(name).domain;
        [1, 2, 30].into_iter().for_each(|count| use_fully(&domain, count));
    }
}
