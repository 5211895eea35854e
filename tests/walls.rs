//! Walls that feed and hold, against closed forms of diffusion.

use std::f64::consts::PI;

use gtransnet::{Domain, Error, Method, Mobility, Model, Plan, Problem, Side, Simulation, Wall};

use crate::support::*;

/// ∂u/∂t = Δu, but for a gradient term that is negligible.
fn diffusion(wall: Wall) -> Model {
    Model::new(1e-4).with_potential(quadratic()).with_wall(wall)
}

fn unit_ball(dimension: usize) -> Domain {
    Domain::ball(&[0.3, -0.2, 0.7][..dimension], 1.0).unwrap()
}

/// The rate at which the mass decays, once only the slowest mode is left.
fn decay_rate(domain: Domain, model: Model, time: f64) -> f64 {
    let mut problem = Problem::new(domain, model, |_| 1.0, 1.5 * time);
    problem.tolerance = Some(1e-4);
    let mut run = simulate(problem);
    let [early, late] = [time, 1.5 * time].map(|time| {
        run.advance_to(time).unwrap();
        run.record().mass
    });
    println!("{:?}", run.record());
    (early / late).ln() / (0.5 * time)
}

#[test]
fn a_fixed_mu_gives_the_first_dirichlet_eigenvalue() {
    let drained = || diffusion(Wall::new().with_mu(0.0));
    assert_near(decay_rate(unit_box(1), drained(), 0.15), PI * PI, 1e-3);
    assert_near(decay_rate(unit_ball(2), drained(), 0.4), 2.404826_f64.powi(2), 1e-3);
    assert_near(decay_rate(unit_ball(3), drained(), 0.25), PI * PI, 5e-3);
    let l_shape = [[-1.0, -1.0], [1.0, -1.0], [1.0, 0.0], [0.0, 0.0], [0.0, 1.0], [-1.0, 1.0]];
    let tilted = l_shape.map(|[x, y]| [0.8 * x - 0.6 * y, 0.6 * x + 0.8 * y]);
    assert_near(decay_rate(Domain::polygon(&tilted, &[]).unwrap(), drained(), 0.5), 9.639724, 3e-3);
}

#[test]
fn an_exchange_gives_the_first_robin_eigenvalue() {
    // The least root of k J₁(k) = 2 J₀(k). Here μ = u, so either may stand in the law.
    for law in ["-2 * mu", "-2 * u", "-u - mu"] {
        let rate = decay_rate(unit_ball(2), diffusion(Wall::new().with_flux(formula(law))), 0.5);
        assert_near(rate, 1.599449_f64.powi(2), 1e-3);
    }
}

#[test]
fn a_short_uptake_follows_the_root_of_time() {
    let model = diffusion(Wall::new().on_sides(&[Side::YMax]).with_mu(1.0));
    let run = run_watched(Problem::new(unit_box(2), model, |_| 0.0, 1e-4), true);
    assert_near(run.record().mass, 2.0 * (1e-4 / PI).sqrt(), 2e-3);
    // erfc(1/2).
    assert_near(at(&run.field(), &[0.3, 0.99]), 0.479500, 2e-3);
}

/// If a quarter turn maps the two held parts of a square's wall onto the closed ones, it conducts exactly 1.
#[test]
fn a_condition_may_end_within_a_flat_wall() {
    let part = |test: &str, mu: f64| Wall::new().only_where(formula(test)).with_mu(mu);
    let (first, opposite) = ("x + 0.4 * y > 0 and y - 0.4 * x > 0", "x + 0.4 * y < 0 and y - 0.4 * x < 0");
    let model = diffusion(part(first, 0.5)).with_wall(part(opposite, -0.5));
    let domain = Domain::cuboid(&[-1.0, -1.0], &[1.0, 1.0]).unwrap();
    let run = run_watched(Problem::new(domain, model, |_| 0.0, 8.0), true);
    // The conductance is ∫|∇u|², which `length` holds as measure (max − min)² / (3 ξ ∫|∇u|²).
    let record = run.record();
    assert_near(4.0 * (record.max - record.min).powi(2) / (3.0 * 0.2 * record.length), 1.0, 1e-2);
}

#[test]
fn a_fixed_value_may_jump() {
    let model = diffusion(Wall::new().on_sides(&[Side::XMin]).with_mu(formula("if(t < 0.013, 0, 1)")));
    let run = run_watched(Problem::new(unit_box(1), model, |_| 0.0, 0.023), true);
    assert_near(run.record().mass, 2.0 * (0.01 / PI).sqrt(), 1e-3);
    let model =
        Model::new(0.05).with_wall(Wall::new().on_sides(&[Side::XMin]).with_u(formula("sign(t - 0.013)")));
    let run = run_watched(Problem::new(unit_box(2), model, |_| -1.0, 0.02), true);
    assert_near(at(&run.field(), &[0.0, 0.4]), 1.0, 5e-3);
    assert_near(run.record().mass, -1.0, 1e-12);
}

#[test]
fn a_stiff_exchange_takes_no_small_steps() {
    let steps = ["1", "100", "1e6"].map(|rate| {
        let model =
            Model::new(0.05).with_wall(Wall::new().with_flux(formula(&format!("{rate} * (0.2 - mu)"))));
        let run = run_watched(Problem::new(unit_ball(2), model, |_| 1.0, 5.0), true);
        // u³ − u = 0.2.
        assert_near(at(&run.field(), &[0.5, 0.1]), 1.088034, 1e-4);
        run.record().steps
    });
    assert!(steps[1] < 3 * steps[0] && steps[2] < 5 * steps[0], "{steps:?}");
}

#[test]
fn what_crosses_the_wall_is_in_the_field() {
    let inflow = formula("(1 + x) * (1 + 2 * t) / 50");
    for (dimension, area) in [(2, 2.0 * PI), (3, 4.0 * PI)] {
        let model =
            Model::new(0.1).with_potential(quadratic()).with_wall(Wall::new().with_flux(inflow.clone()));
        let run = run_watched(Problem::new(unit_ball(dimension), model, |_| 0.0, 1.0), true);
        assert_near(run.record().mass, area * 1.3 * 2.0 / 50.0, 1e-4);
        let rule = unit_ball(dimension).quadrature(30_000).unwrap();
        assert_near(
            run.field().values(rule.points.view()).unwrap().dot(&rule.weights),
            run.record().mass,
            1e-5,
        );
    }
}

/// The second phase forms at the wall, as a ring whose inner radius follows from the mass.
#[test]
fn a_uniform_start_is_sized_for_the_interface_that_forms() {
    let model = Model::new(0.02)
        .with_wall(Wall::new().with_flux(formula("if(t < 1, 0.5, 0)")).with_contact_angle(0.0));
    let problem = Problem::new(unit_ball(2), model, |_| -1.0, 1.5);
    assert_near(Plan::new(problem.clone()).unwrap().interface_width(), 0.02 * 2_f64.sqrt(), 1e-4);
    let run = run_watched(problem, true);
    let tension = 2.0 * 2_f64.sqrt() * 0.02 / 3.0;
    assert_near(run.record().free_energy, tension * 2.0 * PI * (0.5_f64.sqrt() - 0.5), 2e-2);
}

fn each_kind() -> [Wall; 6] {
    [
        Wall::new().with_contact_angle(formula("90 - 40 * sin(30 * t) * x")),
        Wall::new().with_energy(formula("0.2 * sin(30 * t) * (u - u^2)")),
        Wall::new().with_u(formula("0.6 + 0.2 * sin(30 * t)^2 * x")),
        Wall::new().with_flux(formula("sin(30 * t) * (3 - u - 5 * mu)")),
        Wall::new().with_mu(formula("-0.384 + 0.3 * sin(30 * t)^2 * x")),
        Wall::new().with_u(formula("0.6 + 20 * t^2")).with_mu(formula("-0.384 + 30 * t^2 * x")),
    ]
}

#[test]
fn every_kind_of_wall_is_of_second_order_in_time() {
    for domain in [unit_box(1), unit_ball(2)] {
        for wall in each_kind() {
            let problem =
                Problem::new(domain.clone(), Model::new(0.15).with_wall(wall.clone()), |_| 0.6, 0.08);
            let order = observed_order(&problem);
            println!("{order}");
            assert!((1.8..2.5).contains(&order), "{order} for {wall:?}");
        }
    }
}

/// A mobility that is all but zero somewhere makes the steps implicit, and a κ of one's own keeps them stabilised.
#[test]
fn implicit_and_stabilised_steps_agree_at_every_kind_of_wall() {
    for wall in each_kind() {
        let mobility = Mobility::from_formula(formula("exp(-8 * (u - 0.9)^2)"));
        let mut problem = Problem::new(
            unit_ball(2),
            Model::new(0.3).with_mobility(mobility).with_wall(wall),
            |_| 0.6,
            0.08,
        );
        problem.step = Some(2e-3);
        assert!(
            Plan::new(problem.clone()).unwrap().choices().iter().any(|choice| choice.value == "implicit")
        );
        let implicit = run_to_end(problem.clone());
        assert!(implicit.record().mass_error < 1e-12);
        (problem.step, problem.settings.stabilization) = (Some(2e-4), Some(3.0));
        let stabilised = run_to_end(problem);
        let points = unit_ball(2).quadrature(400).unwrap().points;
        let [first, second] = [implicit, stabilised].map(|run| run.field().values(points.view()).unwrap());
        let (difference, change) = (largest(&first - second), largest(first - 0.6));
        assert!(difference < 0.01 * change, "{difference} of {change}");
    }
}

#[test]
fn neither_threads_nor_a_resume_change_a_bit() {
    let [angle, .., both] = each_kind();
    let exchange = angle.only_where(formula("y > 0")).with_flux(formula("10 * (0.1 - mu)"));
    let model = Model::new(0.08).with_wall(exchange).with_wall(both.only_where(formula("x < 0")));
    let plan = Plan::new(Problem::new(unit_ball(2), model, |x| 0.5 * x[0], 0.03)).unwrap();
    let run = |threads: usize, resumes: bool| {
        with_threads(threads, || {
            let mut run = Simulation::new(&plan).unwrap();
            run.advance_to(0.01).unwrap();
            if resumes {
                run = Simulation::resume(&plan, &run.save()).unwrap();
            }
            run.advance_to(0.03).unwrap();
            run.save()
        })
    };
    assert!(run(1, false) == run(3, true));
}

#[test]
fn the_library_refuses_what_a_case_could_not_say() {
    let refusal = |model: Model, method: Option<Method>| {
        let mut problem = Problem::new(unit_box(2), model, |_| 0.0, 1.0);
        problem.settings.method = method;
        let Err(Error::Invalid { setting, wall_entry, .. }) = Plan::new(problem) else { panic!("accepted") };
        (setting, wall_entry)
    };
    let first = Model::new(0.1).with_wall(Wall::new().on_sides(&[Side::XMin]));
    assert_eq!(
        refusal(first.clone().with_wall(Wall::new().with_mu(formula("u"))), None),
        ("wall.mu", Some(1))
    );
    assert_eq!(refusal(first.clone().with_wall(Wall::new().with_u(formula("z"))), None), ("wall.u", Some(1)));
    assert_eq!(refusal(first, Some(Method::Collocation)), ("wall", None));
    assert_eq!(
        refusal(Model::new(0.1).with_potential(potential("mu * u^2")), None),
        ("model.potential", None)
    );
}
