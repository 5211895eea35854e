//! Invalid parameters are errors that name their cause.

use std::sync::Arc;

use gtransnet::method::*;
use gtransnet::{Mobility, Model, Plan, Potential, Problem};

use crate::support::*;

#[test]
fn a_plan_names_the_setting_at_fault() {
    let bounded = || Model::new(0.1).with_potential(flory_huggins(0.8).bounded(-1.0, 1.0).unwrap());
    let from = |model: Model, initial: fn(&[f64]) -> f64| Problem::new(unit_box(2), model, initial, 1.0);
    let changed = |change: fn(&mut Problem)| {
        let mut problem = from(bounded(), waves);
        change(&mut problem);
        problem
    };
    let concave = Potential::new(|u| -u * u, |u| -2.0 * u, |_| -2.0);
    for (setting, problem) in [
        ("model.epsilon", from(Model::new(-0.1), waves)),
        ("model.epsilon", from(Model::new(f64::NAN), waves)),
        ("model.epsilon", from(Model::new(1e-5), waves)),
        ("model.epsilon", from(Model::new(1e-90), waves)),
        ("model.mobility", from(Model::new(0.1).with_mobility(Mobility::constant(0.0)), waves)),
        ("model.mobility", from(Model::new(0.1).with_mobility(Mobility::variable(|u| u, |_| 1.0)), waves)),
        ("model.potential", from(Model::new(0.1).with_potential(flory_huggins(0.3)), waves)),
        ("model.potential", from(Model::new(0.1).with_potential(concave), waves)),
        ("initial.u", from(Model::new(0.1), |x| (x[0] - 0.5).sqrt())),
        ("initial.u", from(bounded(), |x| 2.0 * x[0])),
        ("model.source", from(Model::new(0.1).with_source(|x, _| (x[0] - 2.0).ln()), waves)),
        ("solver.gamma", changed(|problem| problem.settings.gamma = Some(1e-50))),
        ("initial.noise", changed(|problem| problem.noise = 0.5)),
        ("initial.noise", changed(|problem| problem.noise = -0.01)),
        ("time.end", changed(|problem| problem.end = f64::INFINITY)),
        ("time.step", changed(|problem| problem.step = Some(0.0))),
        ("time.tolerance", changed(|problem| problem.tolerance = Some(1e-20))),
        ("solver.features", changed(|problem| problem.settings.features = Some(usize::MAX))),
        ("solver.layers", changed(|problem| problem.settings.layers = Some(vec![]))),
        ("solver.points", changed(|problem| problem.settings.points = Some(10))),
        ("solver.refinement", changed(|problem| problem.settings.refinement = Some(0.0))),
        ("solver.refinement", changed(|problem| problem.settings.refinement = Some(1000.0))),
        (
            "solver.refinement",
            changed(|problem| {
                (problem.settings.refinement, problem.settings.features) = (Some(2.0), Some(50))
            }),
        ),
        (
            "solver.gamma",
            changed(|problem| {
                (problem.settings.method, problem.settings.gamma) =
                    (Some(gtransnet::Method::Tiles), Some(3.0))
            }),
        ),
        ("solver.order", changed(|problem| problem.settings.order = Some(3))),
    ] {
        let error = Plan::new(problem).unwrap_err();
        assert_eq!(error.setting(), Some(setting), "{error}");
    }
}

#[test]
fn the_parts_of_the_method_refuse_what_does_not_fit() {
    let (line, square) = (unit_box(1).quadrature(100).unwrap(), unit_box(2).quadrature(100).unwrap());
    let build = |quadrature: &Quadrature, features, model, scheme| {
        Galerkin::new(network(1, features, 3.0), quadrature, model, scheme)
    };
    let refusal = |result: Result<Galerkin, gtransnet::SolverError>| result.err().unwrap().to_string();
    assert!(refusal(build(&square, 10, Model::new(0.1), Scheme::new(2.0))).contains("coordinates"));
    assert!(refusal(build(&line, 200, Model::new(0.1), Scheme::new(2.0))).contains("points"));
    assert!(refusal(build(&line, 10, Model::new(0.0), Scheme::new(2.0))).contains("epsilon"));
    assert!(refusal(build(&line, 10, Model::new(0.1), Scheme::new(-1.0))).contains("stabilization"));
    let (points, model) = (uniform_points(&unit_box(1), 100), Model::new(0.1).with_mobility(degenerate()));
    let unbounded = Collocation::new(network(1, 10, 3.0), points, model, Scheme::new(2.0));
    assert!(unbounded.err().unwrap().to_string().contains("bound"));

    let form: Arc<dyn SpatialForm> = Arc::new(build(&line, 10, Model::new(0.1), Scheme::new(2.0)).unwrap());
    let other = collocation(1, 20, 3.0, Model::new(0.1), Scheme::new(2.0));
    let (state, foreign) = (form.fit(&waves).unwrap(), other.fit(&waves).unwrap());
    assert!(form.fit(&|_| f64::NAN).is_err());
    assert!(Integrator::new(form.clone(), state, Order::First, Stepping::Fixed(-1.0)).is_err());
    assert!(Integrator::new(form.clone(), foreign.clone(), Order::First, Stepping::Fixed(1.0)).is_err());
    assert!(
        Integrator::new(
            other.clone(),
            foreign,
            Order::Second,
            Stepping::Adaptive { tolerance: 1e-3, floor: 1.0 }
        )
        .is_err()
    );

    let (mut run, mut stranger) =
        (start(&form, waves, Order::First, 0.1), start(&other, waves, Order::First, 0.1));
    assert!(run.advance_to(-1.0).is_err() && run.advance_to(f64::NAN).is_err());
    assert!(Integrator::step_together(&mut [&mut run, &mut stranger], 1.0).is_err());
    assert!(run.field().values(square.points.view()).is_err());
}
