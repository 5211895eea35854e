//! Problems whose answer is known, with nothing tuned.

use std::f64::consts::PI;

use gtransnet::{Domain, Method, Model, Problem};

use crate::support::*;

/// The first Neumann eigenvalue Λ, from the decay exp(−2Λ(1 + ε²Λ)t) of a convex energy, and that decay.
fn decay(domain: Domain, initial: fn(&[f64]) -> f64, method: Method, from: f64) -> (f64, f64) {
    let mut problem = Problem::new(domain, Model::new(0.1).with_potential(quadratic()), initial, from + 0.2);
    (problem.step, problem.settings.features, problem.settings.method) =
        (Some(0.001), Some(400), Some(method));
    let mut run = simulate(problem);
    let [early, late] = [from, from + 0.2].map(|time| {
        run.advance_to(time).unwrap();
        run.record().free_energy
    });
    let rate = (early / late).ln() / 0.4;
    (((1.0 + 0.04 * rate).sqrt() - 1.0) / 0.02, late / early)
}

#[test]
fn energy_decays_at_the_first_eigenvalue_of_a_disk_and_a_ball() {
    for method in [Method::Galerkin, Method::Collocation] {
        assert_near(decay(Domain::ball(&[0.0; 2], 1.0).unwrap(), |x| x[0], method, 0.2).1, 0.246116, 1e-3);
    }
    let implicit = Domain::implicit(|x| x.iter().map(|x| x * x).sum::<f64>() - 1.0, &[-1.2; 3], &[1.3; 3]);
    for ball in [Domain::ball(&[0.0; 3], 1.0), implicit] {
        assert_near(decay(ball.unwrap(), |x| x[0], Method::Galerkin, 0.2).0, 4.332959, 1e-3);
    }
}

#[test]
fn a_reentrant_corner_costs_under_two_percent() {
    let outline = [[-1.0, -1.0], [1.0, -1.0], [1.0, 0.0], [0.0, 0.0], [0.0, 1.0], [-1.0, 1.0]];
    // The first mode is odd about the diagonal; x alone would also start the second, which decays nearly as slowly.
    let (lambda, _) = decay(Domain::polygon(&outline, &[]).unwrap(), |x| x[0] - x[1], Method::Galerkin, 0.2);
    assert_near(lambda, 1.475622, 0.02);
}

#[test]
fn a_jump_relaxes_to_the_energy_of_the_tanh_profile() {
    for problem in in_both_forms(Problem::new(unit_box(2), Model::new(0.05), |x| (x[0] - 0.5).signum(), 2.0))
    {
        let mut run = run_to_end(problem);
        assert_near(run.record().free_energy, 0.047140, 2e-3);
        assert_eq!(run.take_warnings(), []);
    }
}

#[test]
fn a_logarithmic_potential_settles_on_its_binodal() {
    for (theta, binodal) in [(0.8, 0.71041), (0.4, 0.98562)] {
        let model = Model::new(0.02).with_potential(flory_huggins(theta).bounded(-1.0, 1.0).unwrap());
        for problem in
            in_both_forms(Problem::new(unit_box(1), model, |x| 0.5 * ((x[0] - 0.5) / 0.1).tanh(), 5.0))
        {
            let field = run_to_end(problem).field();
            assert_near(at(&field, &[0.05]), -binodal, 2e-3);
            assert_near(at(&field, &[0.95]), binodal, 2e-3);
        }
    }
}

#[test]
fn a_logarithmic_potential_survives_a_jump_between_its_bounds() {
    let model = Model::new(0.02).with_potential(flory_huggins(0.8).bounded(-1.0, 1.0).unwrap());
    for problem in in_both_forms(Problem::new(unit_box(1), model, |x| (x[0] - 0.5).signum(), 5.0)) {
        assert_near(at(&run_to_end(problem).field(), &[0.95]), 0.71041, 2e-3);
    }
}

#[test]
fn one_mode_grows_as_linear_theory_says_in_any_units_and_anywhere() {
    for method in [Method::Tiles, Method::Galerkin, Method::Collocation] {
        let growth = [(1.0, 0.0), (1e-9, 0.0), (1.0, 1e6)].map(|(unit, origin)| {
            let domain = Domain::cuboid(&[origin; 2], &[origin + 40.0 * unit, origin + 20.0 * unit]).unwrap();
            let initial = move |x: &[f64]| 0.5 + 1e-4 * (PI * (x[0] - origin) / (20.0 * unit)).cos();
            let mut problem = Problem::new(domain, pfhub_model(unit), initial, 10.0);
            problem.settings.method = Some(method);
            at(&run_to_end(problem).field(), &[origin, origin + 10.0 * unit]) - 0.5
        });
        for value in growth {
            assert_near(value, 2.5246e-4, 5e-3);
            assert_near(value, growth[0], 1e-4);
        }
    }
}

#[test]
fn pfhub_1c_follows_the_converged_energy_and_the_published_range() {
    let outline = [[0, 0], [20, 0], [20, 100], [60, 100], [60, 120], [-40, 120], [-40, 100], [0, 100]];
    let initial = |point: &[f64]| {
        let (x, y) = (point[0], point[1]);
        let waves = (0.105 * x).cos() * (0.11 * y).cos()
            + ((0.13 * x).cos() * (0.087 * y).cos()).powi(2)
            + (0.025 * x - 0.15 * y).cos() * (0.07 * x - 0.02 * y).cos();
        0.5 + 0.01 * waves
    };
    let domain = Domain::polygon(&outline.map(|vertex| vertex.map(f64::from)), &[]).unwrap();
    let mut run = simulate(Problem::new(domain, pfhub_model(1.0), initial, 1000.0));
    let mut energy_at = |time: f64| {
        run.advance_to(time).unwrap();
        run.record().free_energy
    };
    assert_near(energy_at(0.0), 31.8836, 1e-5);
    assert_near(energy_at(20.0), 21.28, 0.01);
    assert_near(energy_at(100.0), 14.24, 0.01);
    let late = [energy_at(500.0), energy_at(1000.0)];
    assert!((9.3..10.0).contains(&late[0]) && (7.7..9.1).contains(&late[1]), "{late:?}");
    assert!(run.record().mass_error < 1e-12 * run.record().mass);
    assert_eq!(run.take_warnings(), []);
}

#[test]
fn a_square_droplet_relaxes_to_the_spectral_energy() {
    let square = |x: &[f64]| if x.iter().all(|x| (x - 0.5).abs() < 0.25) { 1.0 } else { -1.0 };
    for problem in in_both_forms(Problem::new(unit_box(2), Model::new(0.02), square, 0.075)) {
        let record = run_to_end(problem).record();
        assert_near(record.mass, -0.5, 5e-4);
        assert_near(record.free_energy, 0.033047, 5e-3);
    }
}
