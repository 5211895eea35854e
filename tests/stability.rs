//! The paper's theorems on energy, for the truncated potential with L = max |F″| = 2.

use gtransnet::method::*;
use gtransnet::ndarray::Array1;
use gtransnet::{Model, Potential};

use crate::support::*;

fn truncated(epsilon: f64) -> Model {
    Model::new(epsilon).with_potential(Potential::truncated_double_well())
}

#[test]
fn bdf1_lowers_the_energy_at_any_step_with_half_the_curvature() {
    for (name, build) in FORMS {
        let form = build(2, 500, 6.0, truncated(0.08), Scheme::new(1.0));
        // Collocation's least-squares rows are meant for steps up to about 1; the Galerkin form has no limit.
        for step in [1e-3, 0.1, if name == "galerkin" { 1e6 } else { 1.0 }] {
            let mut run = start(&form, |x| 2.0 * waves(x), Order::First, step);
            let first = run.measure().unwrap().free_energy;
            let mut last = first;
            for _ in 0..30 {
                run.step(100.0 * step).unwrap();
                let energy = run.measure().unwrap().free_energy;
                assert!(energy < last + 1e-7 * first, "{name}, Δt = {step}: {last} rose to {energy}");
                last = energy;
            }
            assert!(last < 0.95 * first);
        }
    }
}

#[test]
fn without_stabilization_a_large_step_raises_it() {
    let mut run = start(&galerkin(1, 80, 10.0, truncated(0.02), Scheme::new(0.0)), waves, Order::First, 1.0);
    let first = run.measure().unwrap().free_energy;
    run.advance_to(3.0).unwrap();
    assert!(run.measure().unwrap().free_energy > first);
}

/// Ẽ = E + ‖δu‖₋₁² / 4DΔt + (κ + L) ‖δu‖² / 2 falls for κ = L at the largest step allowed, 8ε² / DL².
#[test]
fn bdf2_lowers_its_modified_energy() {
    let (epsilon, cells) = (0.04, 2000);
    let step = 2.0 * epsilon * epsilon;
    let centres = unit_box(1).cell_centres(&[0.0], &[1.0], cells).unwrap();
    for (name, build) in FORMS {
        let form =
            build(1, 120, 14.0, truncated(epsilon), Scheme::new(2.0).with_precision(Precision::Double));
        let mut run = start(&form, waves, Order::Second, step);
        let mut u = run.field().values(centres.view()).unwrap();
        let mut energies = Vec::new();
        for _ in 0..60 {
            run.step(1000.0 * step).unwrap();
            let next = run.field().values(centres.view()).unwrap();
            let change = &next - &std::mem::replace(&mut u, next.clone());
            // In one dimension the H⁻¹ norm is the L² norm of the antiderivative.
            let mut antiderivative: Array1<f64> = &change / cells as f64;
            antiderivative.accumulate_axis_inplace(gtransnet::ndarray::Axis(0), |before, sum| *sum += before);
            let norms = antiderivative.pow2() / (4.0 * step) + 2.0 * change.pow2();
            energies.push(run.measure().unwrap().free_energy + norms.mean().unwrap());
        }
        assert!(energies.windows(2).all(|pair| pair[1] < pair[0] + 1e-9), "{name}: {energies:?}");
        assert!(energies[59] < 0.7 * energies[0]);
    }
}

#[test]
fn a_second_first_order_step_keeps_a_jump_from_raising_the_energy() {
    let form = galerkin(2, 600, 9.0, Model::new(0.035), Scheme::new(2.0));
    let rises = [Order::Second, Order::SecondAfter(2)].map(|order| {
        let mut run =
            start(&form, |x| (0.25 - (x[0] - 0.5).abs().max((x[1] - 0.5).abs())).signum(), order, 1.5e-3);
        let energies = [(); 8].map(|()| {
            run.step(1.0).unwrap();
            run.measure().unwrap().free_energy
        });
        energies.windows(2).map(|pair| pair[1] / pair[0] - 1.0).fold(0.0, f64::max)
    });
    assert!(rises[0] > 1e-4 && rises[1] == 0.0, "{rises:?}");
}

#[test]
fn potentials_are_smooth_and_consistent() {
    let bounded = flory_huggins(0.8).bounded(-1.0, 1.0).unwrap();
    for potential in
        [Potential::double_well(), Potential::unit_well(), Potential::truncated_double_well(), bounded]
    {
        // The lattice has points on every joint.
        for u in (-1500..1500).map(|i| f64::from(i) / 1000.0) {
            let derivative = |function: &dyn Fn(f64) -> f64| (function(u + 1e-7) - function(u - 1e-7)) / 2e-7;
            let close = |a: f64, b: f64| (a - b).abs() < 1e-4 * (1.0 + b.abs());
            assert!(close(derivative(&|u| potential.value(u)), potential.slope(u)), "F′ at {u}");
            assert!(close(derivative(&|u| potential.slope(u)), potential.curvature(u)), "F″ at {u}");
        }
    }
    assert_eq!(Potential::truncated_double_well().value(3.0), 4.0);
}
