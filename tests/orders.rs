//! Orders in time against a manufactured solution, and nonlinear runs against the spectral witness.

use std::f64::consts::PI;

use gtransnet::method::*;
use gtransnet::{Mobility, Model};

use crate::support::*;

const EPSILON: f64 = 0.2;

/// Its mean changes too, so the projection has to follow the source.
fn exact(x: &[f64], t: f64) -> f64 {
    0.5 * t.cos() * x.iter().map(|x| (PI * x).cos()).product::<f64>() + 0.2 * t.sin()
}

fn exact_potential(x: &[f64], t: f64) -> f64 {
    let u = exact(x, t);
    u.powi(3) - u + (EPSILON * PI).powi(2) * x.len() as f64 * (u - 0.2 * t.sin())
}

/// ∂u/∂t − ∇·(M∇μ) by central differences, right to about 1e-7.
fn source(mobility: &Mobility, x: &[f64], t: f64) -> f64 {
    let h = 1e-4;
    let divergence = (0..x.len()).map(|axis| {
        let moved = |by: f64| [&x[..axis], &[x[axis] + by], &x[axis + 1..]].concat();
        let inflow = |by: f64| {
            mobility.value(exact(&moved(by / 2.0), t))
                * (exact_potential(&moved(by), t) - exact_potential(x, t))
        };
        (inflow(h) + inflow(-h)) / (h * h)
    });
    (exact(x, t + h) - exact(x, t - h)) / (2.0 * h) - divergence.sum::<f64>()
}

fn check_orders(mobility: Mobility) {
    let model =
        Model::new(EPSILON).with_mobility(mobility.clone()).with_source(move |x, t| source(&mobility, x, t));
    let scheme = Scheme::new(1.0).with_mobility_bound(0.2).with_precision(Precision::Double);
    for ((name, build), (dimension, features)) in
        FORMS.into_iter().flat_map(|form| [(form, (1, 40)), (form, (2, 300))])
    {
        // In 2D the Galerkin form finds its own bound at each step.
        let mut scheme = scheme;
        scheme.mobility_bound.take_if(|_| name == "galerkin" && dimension == 2);
        let form = build(dimension, features, 2.5, model.clone(), scheme);
        let points = lattice(dimension);
        let at_end = |function: fn(&[f64], f64) -> f64| {
            points.map_axis(gtransnet::ndarray::Axis(1), |x| function(&x.to_vec(), 0.5))
        };
        for (order, expected) in [(Order::First, 1.0), (Order::Second, 2.0)] {
            let [coarse, fine] = [1.0 / 40.0, 1.0 / 80.0].map(|step| {
                let mut run = start(&form, |x| exact(x, 0.0), order, step);
                run.advance_to(0.5).unwrap();
                assert!(run.mass_error() < 1e-12);
                let mu = run.field().chemical_potential(points.view()).unwrap();
                assert!(largest(mu - at_end(exact_potential)) < 2.0 * step, "{name}: μ in {dimension}D");
                largest(run.field().values(points.view()).unwrap() - at_end(exact))
            });
            let found = (coarse / fine).log2();
            assert!(
                (found - expected).abs() < 0.1,
                "{name} in {dimension}D: order {found} from {coarse:e}, {fine:e}"
            );
        }
    }
}

#[test]
fn orders_one_and_two_with_constant_mobility() {
    check_orders(Mobility::constant(0.2));
}

#[test]
fn orders_one_and_two_with_variable_mobility() {
    check_orders(Mobility::variable(|u| 0.2 * (1.0 - u * u), |u| -0.4 * u));
}

#[test]
fn nonlinear_runs_agree_with_the_spectral_witness() {
    let cases: [(Builder, usize, usize, f64, f64); 5] = [
        (collocation, 1, 80, 10.0, 0.05),
        (collocation, 2, 600, 6.0, 0.08),
        (galerkin, 1, 80, 10.0, 0.05),
        (galerkin, 2, 500, 7.0, 0.06),
        (galerkin, 3, 900, 3.0, 0.12),
    ];
    for (build, dimension, features, gamma, epsilon) in cases {
        let (step, steps) = (0.1 * epsilon * epsilon, 100);
        let mut run = start(
            &build(dimension, features, gamma, Model::new(epsilon), Scheme::new(2.0)),
            waves,
            Order::Second,
            step,
        );
        let witness = witness(dimension, epsilon, step, steps);
        assert!(
            distance(&run.field(), &witness) > 0.1,
            "the field must change for the test to mean anything"
        );
        run.advance_to(step * steps as f64).unwrap();
        let error = distance(&run.field(), &witness);
        assert!(error < 2e-3, "{dimension}D with {features} features: {error:e}");
        assert_near(run.measure().unwrap().free_energy, witness.energy(), 1e-3);
    }
}
