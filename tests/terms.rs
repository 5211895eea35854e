//! Potentials and mobilities that depend on place and time, and reactions, against closed forms.

use std::f64::consts::{PI, SQRT_2};

use gtransnet::{Domain, Mobility, Model, Plan, Problem, Side, Wall};

use crate::support::*;

fn mobility(text: &str) -> Mobility {
    Mobility::from_formula(formula(text))
}

#[test]
fn an_ideal_solution_settles_to_the_barometric_law() {
    let ideal =
        potential("u * ln(u) + (1 - u) * ln(1 - u) + 6 * u * (0.6 * x + 0.8 * y)").bounded(0.0, 1.0).unwrap();
    let model = Model::new(1e-3).with_potential(ideal).with_mobility(mobility("u * (1 - u)"));
    let run = run_watched(Problem::new(Domain::ball(&[0.0, 0.0], 0.5).unwrap(), model, |_| 0.5, 2.0), false);
    for point in [[0.2, 0.3], [-0.3, 0.1], [0.0, -0.45]] {
        let height: f64 = 0.6 * point[0] + 0.8 * point[1];
        assert_near(at(&run.field(), &point), 1.0 / (1.0 + (6.0 * height).exp()), 2e-3);
    }
}

#[test]
fn two_materials_conduct_in_series() {
    for (dimension, contrast) in [(1, 1e4), (2, 30.0)] {
        let held = |side: Side, mu: f64| Wall::new().on_sides(&[side]).with_mu(mu);
        let model = Model::new(1e-3)
            .with_potential(quadratic())
            .with_mobility(mobility(&format!("if(x < 0.43, 1, {contrast})")));
        let model = model.with_wall(held(Side::XMin, 0.0)).with_wall(held(Side::XMax, 1.0));
        let field = run_watched(Problem::new(unit_box(dimension), model, |x| x[0], 0.3), true).field();
        assert_near(mu_at(&field, &[0.2, 0.3][..dimension]), 0.2 / (0.43 + 0.57 / contrast), 1e-2);
    }
}

#[test]
fn a_mobility_in_time_only_changes_the_clock() {
    let with = |text: &str, end: f64| {
        let model = Model::new(0.04).with_mobility(mobility(text));
        run_watched(Problem::new(unit_box(2), model, waves, end), false).record().free_energy
    };
    // The first integrates to 0.01 (1 − e⁻⁸).
    assert_near(with("0.08 * exp(-8 * t)", 1.0), with("1", 0.01), 2e-3);
}

/// F = (u² − a)² / 4 has the tension 2√2 ε a^(3/2) / 3.
#[test]
fn the_tiles_fit_the_sharpest_interface_of_a_quench() {
    let model = Model::new(0.04).with_potential(potential("(u^2 - min(20 * t - 1, 9))^2 / 4"));
    let problem =
        Problem::new(Domain::cuboid(&[0.0, 0.0], &[1.0, 0.3]).unwrap(), model.clone(), |x| 0.5 - x[0], 1.0);
    assert_near(Plan::new(problem).unwrap().interface_width(), SQRT_2 * 0.04 / 3.0, 1e-4);
    let model = model.with_potential(potential("(u^2 - min(0.5 + 20 * t, 9))^2 / 4"));
    let problem = Problem::new(
        Domain::cuboid(&[0.0, 0.0], &[0.5, 0.2]).unwrap(),
        model,
        |x| (20.0 * (0.25 - x[0])).tanh(),
        1.0,
    );
    assert_near(
        run_watched(problem, true).record().free_energy,
        0.2 * 2.0 * SQRT_2 * 0.04 * 27.0 / 3.0,
        5e-3,
    );
}

#[test]
fn a_logistic_reaction_follows_its_curve() {
    let model = Model::new(0.1).with_potential(quadratic()).with_source_formula(formula("u * (1 - u)"));
    let run = run_watched(Problem::new(unit_box(2), model, |_| 0.01, 6.0), true);
    assert_near(run.record().mass, 1.0 / (1.0 + 99.0 * (-6.0_f64).exp()), 2e-3);
}

#[test]
fn a_fast_reaction_takes_no_small_steps() {
    let model =
        Model::new(0.1).with_potential(quadratic()).with_source_formula(formula("1e4 * (cos(pi * x) - u)"));
    let run = run_watched(Problem::new(unit_box(2), model, |_| 0.0, 1.0), true);
    assert_near(at(&run.field(), &[0.0, 0.4]), 1e4 / (1e4 + PI * PI * (1.0 + 0.01 * PI * PI)), 1e-4);
    assert!(run.record().steps < 1000);
}

#[test]
fn every_kind_of_term_is_of_second_order_in_time() {
    let base = || Model::new(0.15);
    for model in [
        base().with_potential(potential("u^4 / 4 - (1 + x * sin(30 * t)) * u^2 / 2")),
        base().with_mobility(mobility("1 + 0.5 * sin(30 * t) * y")),
        base().with_source_formula(formula("-5 * u + 3 * u^2 * x")),
    ] {
        let order =
            observed_order(&Problem::new(unit_box(2), model, |x| 0.2 + 0.1 * (PI * x[0]).cos(), 0.05));
        println!("{order}");
        assert!((1.8..2.3).contains(&order), "{order}");
    }
}
