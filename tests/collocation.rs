//! What is particular to the paper's form.

use std::f64::consts::TAU;
use std::sync::Arc;

use gtransnet::method::*;
use gtransnet::ndarray::{Axis, concatenate};
use gtransnet::{Domain, Mobility, Model};

use crate::support::*;

#[test]
fn the_projection_keeps_the_mass_and_without_it_the_mass_drifts() {
    let form = collocation(2, 300, 6.0, Model::new(0.05), Scheme::new(2.0));
    let fine = unit_box(2).quadrature(10_000).unwrap();
    let integral = |run: &Integrator| run.field().values(fine.points.view()).unwrap().dot(&fine.weights);
    let mut projected = start(&form, waves, Order::Second, 1e-3);
    let mut free = start(&form, waves, Order::Second, 1e-3).without_projection();
    let initial = integral(&projected);
    for _ in 0..100 {
        Integrator::step_together(&mut [&mut projected, &mut free], 0.1).unwrap();
        assert!(projected.mass_error() < 1e-14);
    }
    assert!((integral(&projected) - initial).abs() < 1e-10);
    assert!((integral(&free) - initial).abs() > 1e-5);
    assert_near(free.mass_error(), (integral(&free) - initial).abs(), 1e-5);
}

#[test]
fn stepping_together_and_threads_change_no_bit() {
    for mobility in [Mobility::constant(1.0), degenerate()] {
        let build = || {
            collocation(
                2,
                300,
                5.0,
                Model::new(0.08).with_mobility(mobility.clone()),
                Scheme::new(2.0).with_mobility_bound(1.0),
            )
        };
        let alone = with_threads(1, || {
            let mut run = start(&build(), waves, Order::Second, 1e-3);
            run.advance_to(0.02).unwrap();
            (run.state().clone(), run.measure().unwrap())
        });
        let together = with_threads(3, || {
            let form = build();
            let (mut run, mut other) =
                (start(&form, waves, Order::Second, 1e-3), start(&form, |x| x[0], Order::First, 5e-4));
            while run.time() < 0.02 {
                Integrator::step_together(&mut [&mut other, &mut run], 0.02).unwrap();
            }
            (run.state().clone(), run.measure().unwrap())
        });
        assert_eq!(alone, together);
    }
}

/// Runs that reach one time share the source there, though their steps differ.
#[test]
fn a_shared_source_changes_no_bit() {
    for mobility in [Mobility::constant(1.0), degenerate()] {
        let model = Model::new(0.08).with_mobility(mobility).with_source(|x, t| (300.0 * t * x[0]).sin());
        let form = collocation(1, 60, 8.0, model, Scheme::new(2.0).with_mobility_bound(1.0));
        let ready = || {
            // The second run is a step ahead, so it lands with the first, and the third does not.
            let mut runs = [2e-3, 1e-3, 5e-4].map(|step| start(&form, waves, Order::Second, step));
            runs[1].step(1.0).unwrap();
            runs
        };
        let (mut alone, mut together) = (ready(), ready());
        alone.iter_mut().for_each(|run| run.step(1.0).unwrap());
        Integrator::step_together(&mut together.each_mut(), 1.0).unwrap();
        assert_eq!(together.each_ref().map(Integrator::time), [2e-3, 2e-3, 5e-4]);
        assert_eq!(alone.each_ref().map(Integrator::state), together.each_ref().map(Integrator::state));
    }
}

#[test]
fn weighted_points_give_what_the_papers_points_do() {
    let domain = unit_box(2);
    let weighted =
        CollocationPoints::weighted(&domain, domain.quadrature(2500).unwrap(), 160 * 160, 640).unwrap();
    let [(few, few_energy), (many, many_energy)] = [weighted, uniform_points(&domain, 160)].map(|points| {
        let form =
            Collocation::new(network(2, 300, 6.0), points, Model::new(0.06), Scheme::new(2.0)).unwrap();
        let mut run = start(&(Arc::new(form) as Arc<dyn SpatialForm>), waves, Order::Second, 1e-3);
        run.advance_to(0.05).unwrap();
        (run.field().values(lattice(2).view()).unwrap(), run.measure().unwrap().free_energy)
    });
    assert_near(few_energy, many_energy, 1e-4);
    assert!(largest(few - many) < 2e-3);
}

#[test]
fn both_ways_to_fit_initial_data_agree() {
    let points = uniform_points(&unit_box(2), 40);
    let all = concatenate![Axis(0), points.interior(), points.boundary()];
    let rough = |x: &[f64]| (x[0] - 0.41).signum() * x[1];
    let scheme = Scheme::new(2.0).with_precision(Precision::Double);
    let form = Arc::new(Collocation::new(network(2, 150, 6.0), points, Model::new(0.1), scheme).unwrap());
    let from_values =
        form.fit_values(all.view(), all.map_axis(Axis(1), |x| rough(&x.to_vec())).view()).unwrap();
    let [a, b] = [form.fit(&rough).unwrap(), from_values].map(|state| {
        Integrator::new(form.clone(), state, Order::First, Stepping::Fixed(1.0))
            .unwrap()
            .field()
            .values(all.view())
            .unwrap()
    });
    assert!(largest(a - b) < 1e-8);
}

/// With F = u²/2 a wave decays at the rate λ(1 + ε²λ). No-flux walls would bend the sine.
#[test]
fn a_periodic_wave_decays_at_its_known_rate() {
    let domain = Domain::periodic_cuboid(&[0.0; 2], &[1.0; 2], &[true, false]).unwrap();
    let model = Model::new(0.1).with_potential(quadratic());
    let form =
        Collocation::new(network(2, 300, 3.0), uniform_points(&domain, 40), model, Scheme::new(1.0)).unwrap();
    let wave = |x: &[f64]| (TAU * x[0] + 1.0).sin() * (TAU * x[1] / 2.0).cos();
    let mut run = start(&(Arc::new(form) as Arc<dyn SpatialForm>), wave, Order::Second, 1e-4);
    run.advance_to(0.01).unwrap();
    let lambda = 1.25 * TAU * TAU;
    assert_near(
        at(&run.field(), &[0.0, 0.1]),
        (-lambda * (1.0 + 0.01 * lambda) * 0.01).exp() * wave(&[0.0, 0.1]),
        2e-4,
    );
}

#[test]
fn a_step_that_does_not_divide_the_stops_is_shortened_evenly() {
    let mut run =
        start(&collocation(1, 60, 8.0, Model::new(0.05), Scheme::new(2.0)), waves, Order::Second, 3e-4);
    for stop in [0.001, 0.0010001, 0.01] {
        run.advance_to(stop).unwrap();
        assert!(run.time() == stop && run.step_size() <= 3e-4);
    }
    assert_eq!(run.steps(), 4 + 1 + 30);
    assert!(distance(&run.field(), &witness(1, 0.05, 1e-5, 1000)) < 0.01);
}
