//! Error control, and saving and resuming.

use std::f64::consts::PI;

use gtransnet::method::*;
use gtransnet::{Field, Method, Mobility, Model, Plan, Potential, Problem, Simulation, SolverError};

use crate::support::*;

#[test]
fn the_error_follows_the_tolerance() {
    let form = galerkin(1, 120, 14.0, Model::new(0.04), Scheme::new(2.0));
    let exact = witness(1, 0.04, 2e-6, 10_000);
    let errors = [1e-2, 1e-3, 1e-4].map(|tolerance| {
        let stepping = Stepping::Adaptive { tolerance, floor: 1e-6 };
        let mut run =
            Integrator::new(form.clone(), form.fit(&waves).unwrap(), Order::Second, stepping).unwrap();
        run.advance_to(0.02).unwrap();
        let error = distance(&run.field(), &exact);
        assert!(error < 10.0 * tolerance, "{error:e} at {tolerance:e}");
        error
    });
    assert!(errors[1] < errors[0] / 4.0 && errors[2] < errors[1] / 4.0, "{errors:?}");
}

/// With no stabilisation and a loose tolerance, only the retries keep the energy falling.
#[test]
fn steps_land_on_every_stop_and_never_raise_the_energy() {
    for (kappa, tolerance, end) in [(0.0, 0.1, 1.0), (2.0, 1e-3, 1e9)] {
        let mut problem = Problem::new(unit_box(1), Model::new(0.03), waves, end);
        (problem.settings.stabilization, problem.tolerance) = (Some(kappa), Some(tolerance));
        let mut run = simulate(problem);
        let first = run.record().free_energy;
        for stop in [1e-9, 0.1, 0.1 + 1e-12, 0.3, 0.1 + 0.2, end] {
            while run.time() < stop {
                let before = run.record();
                run.step(stop).unwrap();
                assert_energy_falls(before, run.record(), 1e-7 * first);
            }
            assert_eq!(run.time(), stop);
        }
        assert!(run.record().free_energy < 0.5 * first && run.record().steps < 6000, "{:?}", run.record());
    }
}

#[test]
fn a_step_that_is_not_finite_is_retried() {
    // Without its bounds the logarithm is NaN wherever a step overshoots.
    let form = galerkin(1, 150, 20.0, Model::new(0.02).with_potential(flory_huggins(0.6)), Scheme::new(0.5));
    let initial = form.fit(&|x| waves(x) - 0.1).unwrap();
    let mut fixed =
        Integrator::new(form.clone(), initial.clone(), Order::Second, Stepping::Fixed(0.01)).unwrap();
    assert!(matches!(fixed.advance_to(0.2), Err(SolverError::Diverged { .. })));
    let mut adaptive =
        Integrator::new(form, initial, Order::Second, Stepping::Adaptive { tolerance: 0.1, floor: 1.0 })
            .unwrap();
    adaptive.advance_to(0.2).unwrap();
    assert!((0.85..1.0).contains(&adaptive.measure().unwrap().max));
}

#[test]
fn a_diverging_run_names_its_step_and_keeps_the_last_good_state() {
    for (_, build) in FORMS {
        let mut run = start(
            &build(1, 60, 8.0, Model::new(0.02), Scheme::new(0.0)),
            |x| 3.0 * waves(x),
            Order::Second,
            0.1,
        );
        let message = run.advance_to(100.0).unwrap_err().to_string();
        assert!(message.contains(&format!("diverged at step {} ", run.steps() + 1)), "{message}");
        assert!(run.measure().unwrap().free_energy.is_finite());
    }
    let model =
        Model::new(0.05).with_potential(Potential::double_well()).with_source(|_, t| (0.01 - t).sqrt());
    let mut run = simulate(Problem::new(unit_box(1), model, waves, 1.0));
    assert!(run.advance_to(1.0).unwrap_err().to_string().contains("diverged at step"));
    assert_near(run.time(), 0.01, 1e-6);
}

#[test]
fn steps_that_make_no_headway_end_the_run() {
    let kinked = Model::new(0.05).with_potential(Potential::new(f64::abs, f64::signum, |_| 0.0));
    let singular = Model::new(0.05).with_source(|_, t| (0.05 - t).powi(-2));
    for model in [kinked, singular] {
        let mut run = simulate(Problem::new(unit_box(1), model, |x| waves(x) - 0.1, 100.0));
        assert!(run.advance_to(100.0).unwrap_err().to_string().contains("steps shrank"));
    }
}

#[test]
fn a_source_is_followed_in_any_units_and_after_a_quiet_spell() {
    let mass_at_ten = |source: fn(f64) -> f64| {
        let model = Model::new(0.1).with_potential(quadratic()).with_source(move |_, t| source(t));
        let record = run_to_end(Problem::new(unit_box(1), model, |_| 0.0, 10.0)).record();
        assert!(record.steps < 3000, "{record:?}");
        record.mass
    };
    assert_near(mass_at_ten(f64::cos), 10f64.sin(), 0.01);
    assert_near(mass_at_ten(|t| 1e-12 * t.cos()), 1e-12 * 10f64.sin(), 0.01);
    assert_near(mass_at_ten(|_| 1e20), 1e21, 1e-9);
    assert_near(mass_at_ten(|t| (PI * t / 10.0).sin()), 20.0 / PI, 0.01);
    assert_near(mass_at_ten(|t| (-((t - 7.0) / 0.1).powi(2)).exp()), 0.1 * PI.sqrt(), 0.01);
}

/// A small wave grows at the rate M(ū) λ (−F″(ū) − ε²λ), whatever else M or the source may do.
#[test]
fn a_small_wave_is_followed_beside_a_source_or_a_steep_mobility() {
    let steep = Mobility::variable(|u| (10.0 * u).exp(), |u| 10.0 * (10.0 * u).exp());
    for model in [Model::new(0.02).with_mobility(steep), Model::new(0.02).with_source(|_, _| 1e-30)] {
        let lambda = (8.0 * PI).powi(2);
        let rate = model.mobility().value(-0.3) * lambda * (0.73 - 4e-4 * lambda);
        let run = run_to_end(Problem::new(
            unit_box(1),
            model,
            |x| 1e-4 * (8.0 * PI * x[0]).cos() - 0.3,
            2.0 / rate,
        ));
        assert_near(at(&run.field(), &[0.5]) + 0.3, 1e-4 * 2f64.exp(), 0.01);
    }
}

/// Either wave grows at the rate λ (1 − ε²λ), although the small one is all but lost beside the large.
#[test]
fn a_small_wave_is_followed_under_a_large_one() {
    let rate = |k: f64| (k * PI).powi(2) * (1.0 - 4e-4 * (k * PI).powi(2));
    let strip = gtransnet::Domain::cuboid(&[0.0; 2], &[1.0, 0.1]).unwrap();
    for domain in [unit_box(1), strip] {
        let origin = vec![0.0; domain.dimension()];
        let initial = |x: &[f64]| 0.01 * (PI * x[0]).cos() + 1e-7 * (11.0 * PI * x[0]).cos();
        let [tiles, network] = in_both_forms(Problem::new(domain, Model::new(0.02), initial, 0.02));
        for problem in [Some(tiles), (origin.len() == 1).then_some(network)].into_iter().flatten() {
            let expected = 0.01 * (0.02 * rate(1.0)).exp() + 1e-7 * (0.02 * rate(11.0)).exp();
            assert_near(at(&run_to_end(problem).field(), &origin), expected, 0.05);
        }
    }
}

/// Both states hold unstable values of u for ever: within an interface, and all through a shallow wave.
#[test]
fn a_settled_state_does_not_hold_the_step_back() {
    for epsilon in [0.02, 0.3] {
        for problem in
            in_both_forms(Problem::new(unit_box(1), Model::new(epsilon), |x| (PI * x[0]).cos(), 1e4))
        {
            assert!(run_to_end(problem).record().steps < 1000, "ε = {epsilon}");
        }
    }
}

#[test]
fn a_fixed_step_is_judged_by_the_error_that_it_makes() {
    for (step, warns) in [(2e-4, false), (2e-3, true)] {
        let mut problem =
            Problem::new(unit_box(1), Model::new(0.04), |x| 1e-3 * (6.0 * PI * x[0]).cos(), 0.05);
        problem.step = Some(step);
        for problem in in_both_forms(problem) {
            assert_eq!(Plan::new(problem.clone()).unwrap().warnings(), []);
            assert_eq!(
                run_to_end(problem).take_warnings().iter().any(|warning| warning.setting() == "time.step"),
                warns
            );
        }
    }
}

/// Sign flips in pairs leave the fingerprint of the modes as it was, and are like this change of the coordinates.
#[test]
fn coordinates_that_do_not_give_the_stored_field_are_not_taken() {
    let plan = Plan::new(separating(Method::Galerkin)).unwrap();
    let mut run = Simulation::new(&plan).unwrap();
    run.advance_to(0.01).unwrap();
    let mut saved = run.save();
    let mean = run.record().mass;
    let numbers = |at: usize| f64::from_le_bytes(saved[at..at + 8].try_into().unwrap());
    // The mean is stored as the mass, and after one length again as the first coordinate.
    let first = (0..saved.len() - 24)
        .step_by(8)
        .find(|&at| [at, at + 16].iter().all(|&at| (numbers(at) - mean).abs() < 1e-9))
        .unwrap()
        + 16;
    [1, 2].into_iter().for_each(|mode| saved[first + 8 * mode + 7] ^= 0x80);
    assert_near(
        Simulation::resume(&plan, &saved).unwrap().record().free_energy,
        run.record().free_energy,
        1e-5,
    );
}

#[test]
fn a_run_saved_on_one_network_goes_on_there_by_default() {
    let mut unbroken = simulate(separating(Method::Galerkin));
    unbroken.advance_to(0.01).unwrap();
    let mut problem = separating(Method::Galerkin);
    problem.settings.method = None;
    let mut resumed = Simulation::resume(&Plan::new(problem).unwrap(), &unbroken.save()).unwrap();
    [&mut unbroken, &mut resumed].into_iter().for_each(|run| run.advance_to(0.03).unwrap());
    assert_eq!(resumed.record(), unbroken.record());
}

fn separating(method: Method) -> Problem {
    let mut problem = Problem::new(unit_box(1), Model::new(0.04).with_mobility(degenerate()), waves, 0.03);
    problem.settings.method = Some(method);
    problem
}

#[test]
fn a_saved_run_goes_on_bit_for_bit_or_from_its_field() {
    for method in [Method::Tiles, Method::Galerkin, Method::Collocation] {
        let plan = Plan::new(separating(method)).unwrap();
        let mut unbroken = Simulation::new(&plan).unwrap();
        (0..15).for_each(|_| unbroken.step(0.03).unwrap());
        let (saved, then) = (unbroken.save(), unbroken.record());
        unbroken.advance_to(0.03).unwrap();

        let mut resumed = Simulation::resume(&plan, &saved).unwrap();
        assert_eq!(resumed.record(), then);
        resumed.advance_to(0.03).unwrap();
        assert_eq!(resumed.record(), unbroken.record());

        let mut other_modes = plan.problem().clone();
        other_modes.seed = 2;
        let mut refitted = Simulation::resume(&Plan::new(other_modes).unwrap(), &saved).unwrap();
        refitted.advance_to(0.03).unwrap();
        assert_near(refitted.record().free_energy, unbroken.record().free_energy, 1e-4);
        assert_near(refitted.record().mass, unbroken.record().mass, 1e-12);
    }
}

#[test]
fn stored_bytes_round_trip_and_cut_ones_are_refused() {
    let plan = Plan::new(separating(Method::Galerkin)).unwrap();
    let run = Simulation::new(&plan).unwrap();
    let bytes = run.field().to_bytes();
    assert_eq!(at(&Field::from_bytes(&bytes).unwrap(), &[0.3]), at(&run.field(), &[0.3]));
    assert!((0..bytes.len()).all(|length| Field::from_bytes(&bytes[..length]).is_err()));
    assert!(Simulation::resume(&plan, &run.save()[..100]).is_err());

    let mut later = bytes;
    later[8] = 2;
    assert!(Field::from_bytes(&later).unwrap_err().to_string().contains("format 2"));
}

/// μ is NaN wherever a finite u lies outside the range of the potential.
#[test]
fn a_field_whose_potential_is_undefined_can_be_stored() {
    let form = galerkin(1, 30, 5.0, Model::new(0.05).with_potential(flory_huggins(0.8)), Scheme::new(2.0));
    let run = start(&form, |x| 3.0 * x[0], Order::First, 0.1);
    let stored = Field::from_bytes(&run.field().to_bytes()).unwrap();
    assert_near(at(&stored, &[0.5]), 1.5, 1e-4);
    assert!(stored.chemical_potential(lattice(1).view()).unwrap()[0].is_nan());
}
