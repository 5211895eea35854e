//! What is particular to the Galerkin form.

use std::f64::consts::{PI, TAU};

use gtransnet::method::*;
use gtransnet::{Domain, Model, Problem};

use crate::support::*;

#[test]
fn the_modes_are_those_of_the_domain() {
    let square = unit_box(2).quadrature(2000).unwrap();
    let form = Galerkin::new(network(2, 300, 4.0), &square, Model::new(0.1), Scheme::new(2.0)).unwrap();
    for (found, squares) in form.eigenvalues().iter().zip([1.0, 1.0, 2.0, 4.0, 4.0, 5.0, 5.0, 8.0, 9.0, 9.0])
    {
        assert_near(*found, PI * PI * squares, 1e-6);
    }
}

#[test]
fn dependent_features_are_dropped() {
    let line = unit_box(1).quadrature(1000).unwrap();
    let form = Galerkin::new(network(1, 200, 2.0), &line, Model::new(0.1), Scheme::new(2.0)).unwrap();
    assert!(form.eigenvalues().len() < 100);
    for (k, found) in (1..6).zip(form.eigenvalues()) {
        assert_near(found, (PI * f64::from(k)).powi(2), 1e-7);
    }
}

#[test]
fn mass_holds_without_a_projection_in_every_dimension() {
    for (dimension, features, gamma) in [(1, 80, 10.0), (2, 300, 6.0), (3, 300, 3.0)] {
        let model = Model::new(0.1).with_mobility(degenerate());
        let form = galerkin(dimension, features, gamma, model, Scheme::new(2.0).with_mobility_bound(1.0));
        let mut run = start(&form, waves, Order::Second, 1e-3).without_projection();
        let first = run.measure().unwrap();
        run.advance_to(0.2).unwrap();
        let last = run.measure().unwrap();
        assert_near(last.mass, first.mass, 1e-12);
        assert!(last.free_energy < 0.97 * first.free_energy);

        let fine = unit_box(dimension).quadrature(20_000).unwrap();
        assert_near(run.field().values(fine.points.view()).unwrap().dot(&fine.weights), 0.1, 1e-4);
    }
}

#[test]
fn periodic_waves_decay_at_their_known_rate() {
    for periodic in [&[true][..], &[true, true], &[false, true], &[true, false, true]] {
        let dimension = periodic.len();
        let domain = Domain::periodic_cuboid(&vec![0.0; dimension], &vec![1.0; dimension], periodic).unwrap();
        let wave = move |x: &[f64]| {
            x.iter().zip(periodic).map(|(x, &wraps)| (TAU * x + f64::from(wraps)).cos()).product::<f64>()
        };
        let lambda = dimension as f64 * TAU * TAU;
        let end = 1.0 / (lambda * (1.0 + 0.01 * lambda));
        let field =
            run_to_end(Problem::new(domain, Model::new(0.1).with_potential(quadratic()), wave, end)).field();
        for point in [vec![0.0; dimension], vec![0.9; dimension]] {
            assert_near(at(&field, &point), wave(&point) / 1f64.exp(), 3e-3);
        }
    }
}

/// A band across a periodic box has two flat interfaces, one of them on the seam.
#[test]
fn an_interface_lies_across_the_seam_of_a_periodic_box() {
    let domain = Domain::periodic_cuboid(&[0.0; 2], &[1.0; 2], &[true; 2]).unwrap();
    let record = run_to_end(Problem::new(domain, Model::new(0.03), |x| (TAU * x[1]).sin(), 0.5)).record();
    assert_near(record.free_energy, 2.0 * 2.0 * 2f64.sqrt() * 0.03 / 3.0, 2e-3);
    assert_near(record.length, 0.5, 0.02);
}
