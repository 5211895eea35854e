//! Steep potentials and degenerate mobilities, beyond one dimension and with fixed steps.

use std::f64::consts::PI;

use gtransnet::{Domain, Mobility, Model, Plan, Potential, Problem, Simulation, SolverError};

use crate::support::*;
use crate::tiles::observed_order;

/// u ln u + (1 − u) ln(1 − u) + χ u (1 − u), with M = u (1 − u).
fn regular_solution(chi: f64, epsilon: f64) -> Model {
    let potential = Potential::new(
        move |u| u * u.ln() + (1.0 - u) * (1.0 - u).ln() + chi * u * (1.0 - u),
        move |u| (u / (1.0 - u)).ln() + chi * (1.0 - 2.0 * u),
        move |u| 1.0 / (u * (1.0 - u)) - 2.0 * chi,
    );
    let mobility = Mobility::variable(|u| u * (1.0 - u), |u| 1.0 - 2.0 * u);
    Model::new(epsilon).with_potential(potential.bounded(0.0, 1.0).unwrap()).with_mobility(mobility)
}

fn is_implicit(problem: &Problem) -> bool {
    Plan::new(problem.clone()).unwrap().choices().iter().any(|choice| choice.value == "implicit")
}

/// The witness is the run on a line, which the command's tests hold to finite volumes.
#[test]
fn an_interface_comes_to_rest_in_a_tilted_strip_and_in_a_rod() {
    let strip = Domain::polygon(&[[0.0, 0.0], [0.32, 0.24], [0.26, 0.32], [-0.06, 0.08]], &[]).unwrap();
    let rod = Domain::cuboid(&[0.0; 3], &[0.4, 0.05, 0.05]).unwrap();
    let line = run_to_end(Problem::new(
        Domain::cuboid(&[0.0], &[0.4]).unwrap(),
        regular_solution(4.5, 0.04),
        |x| profile(x[0]),
        20.0,
    ));
    for (domain, direction, section) in [(strip, [0.8, 0.6], 0.1), (rod, [1.0, 0.0], 0.0025)] {
        let problem = Problem::new(
            domain,
            regular_solution(4.5, 0.04),
            move |x| profile(direction[0] * x[0] + direction[1] * x[1]),
            20.0,
        );
        let record = run_to_end(problem).record();
        assert_near(record.free_energy / section, line.record().free_energy, 5e-3);
        assert!(
            record.steps < 700 && record.min > 0.0 && record.mass_error < 1e-12 * record.mass,
            "{record:?}"
        );
    }
}

fn profile(x: f64) -> f64 {
    0.5 + 0.48 * ((x - 0.2) / 0.03).tanh()
}

#[test]
fn a_wave_grows_as_linear_theory_says_and_with_order_two() {
    let square_wavenumber = 2.0 * (PI / 0.12).powi(2);
    let rate = 0.21 * square_wavenumber * (9.0 - 1.0 / 0.21 - 0.0016 * square_wavenumber);
    let wave = |x: &[f64]| (PI * x[0] / 0.12).cos() * (PI * x[1] / 0.12).cos();
    let square = Domain::cuboid(&[0.0; 2], &[0.12; 2]).unwrap();
    let mut problem =
        Problem::new(square, regular_solution(4.5, 0.04), move |x| 0.3 + 1e-4 * wave(x), 1.0 / rate);
    problem.settings.refinement = Some(0.4);
    assert_near(at(&run_to_end(problem.clone()).field(), &[0.0; 2]) - 0.3, 1e-4 * 1f64.exp(), 5e-3);

    let model = problem.model.with_source(|x, t| (900.0 * t).cos() * x[0]);
    let mut driven = Problem::new(problem.domain, model, move |x| 0.3 + 0.1 * wave(x), 1.0 / rate);
    driven.settings.refinement = Some(0.4);
    let mut fixed = driven.clone();
    fixed.step = Some(0.05 / rate);
    assert!(is_implicit(&fixed));
    assert_near(observed_order(&driven, 20.0), 2.0, 0.07);
}

/// The binodal is e^(−30) from each bound.
#[test]
fn phases_at_the_very_bounds_are_found_and_kept() {
    let model = regular_solution(30.0, 0.1).with_mobility(Mobility::constant(1.0));
    let plan = Plan::new(Problem::new(unit_box(1), model, |x| f64::from(x[0] > 0.4), 1.0)).unwrap();
    assert!(plan.phases()[0].abs() < 1e-3 && (plan.phases()[1] - 1.0).abs() < 1e-3);
    let mut run = Simulation::new(&plan).unwrap();
    run.advance_to(1.0).unwrap();
    let record = run.record();
    assert!(record.min.abs() < 1e-3 && (record.max - 1.0).abs() < 1e-3 && record.steps < 2000, "{record:?}");
}

#[test]
fn an_overfilled_body_stops_at_its_bound_in_either_form() {
    let model = regular_solution(1.0, 0.1).with_mobility(Mobility::constant(1.0)).with_source(|_, _| 1.0);
    for problem in in_both_forms(Problem::new(unit_box(1), model, |_| 0.5, 1.0)) {
        let mut run = simulate(problem);
        assert!(matches!(
            run.advance_to(1.0),
            Err(gtransnet::Error::Solver(SolverError::OutOfBounds { .. }))
        ));
        assert!(run.record().max < 1.005 && (0.49..0.505).contains(&run.time()));
    }
}

#[test]
fn steps_of_either_kind_resume_bit_for_bit() {
    for step in [None, Some(1e-5)] {
        let disk = Domain::ball(&[0.2, 0.0], 0.08).unwrap();
        let mut problem = Problem::new(disk, regular_solution(4.5, 0.04), |x| profile(x[0]), 1e-3);
        problem.step = step;
        assert_eq!(is_implicit(&problem), step.is_some());
        let plan = Plan::new(problem).unwrap();
        let mut unbroken = Simulation::new(&plan).unwrap();
        (0..4).for_each(|_| unbroken.step(1e-3).unwrap());
        let mut resumed = Simulation::resume(&plan, &unbroken.save()).unwrap();
        (0..4).for_each(|_| unbroken.step(1e-3).unwrap());
        with_threads(3, || (0..4).for_each(|_| resumed.step(1e-3).unwrap()));
        assert!(resumed.save() == unbroken.save());
    }
}
