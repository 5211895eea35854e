//! The tiled form on boxes, against the spectral witness and closed forms.

use std::f64::consts::PI;

use gtransnet::ndarray::{Array1, Array2};
use gtransnet::{Domain, Field, Model, Plan, Problem, Simulation};
use gtransnet_geometry::cut::Cell;
use gtransnet_stepping::tiles_of;

use crate::support::*;

fn separating(dimension: usize, epsilon: f64, step: f64, steps: usize) -> Problem {
    let mut problem = Problem::new(unit_box(dimension), Model::new(epsilon), waves, step * steps as f64);
    (problem.step, problem.settings.stabilization) = (Some(step), Some(2.0));
    problem
}

#[test]
fn errors_fall_with_the_refinement_and_are_estimated() {
    for (dimension, epsilon, refinements) in
        [(1, 0.02, [0.25, 0.5, 1.0]), (2, 0.025, [0.5, 1.0, 2.0]), (3, 0.06, [0.4, 1.0, 2.4])]
    {
        let step = 0.2 * epsilon * epsilon;
        let cells = [512, 128, 40][dimension - 1];
        let parameters = gtransnet_witness::Parameters {
            dimension,
            cells,
            epsilon,
            mobility: 1.0,
            stabilization: 2.0,
            step,
        };
        // A simulation with a fixed step starts with two of BDF1.
        let mut exact = gtransnet_witness::Spectral::new(parameters, waves);
        exact.advance(1);
        exact.restart();
        exact.advance(149);
        let [coarse, middle, fine] = refinements.map(|refinement| {
            let mut problem = separating(dimension, epsilon, step, 150);
            problem.settings.refinement = Some(refinement);
            let run = run_to_end(problem);
            let error = distance(&run.field(), &exact);
            println!(
                "{dimension}D at {refinement}: {error:.1e}, estimated as {:.1e}",
                run.record().spatial_error
            );
            // Smaller errors are mostly inherited from the growth of the waves, which the estimate does not count.
            assert!(error < 2e-4 || (0.33..3.0).contains(&(run.record().spatial_error / error)));
            error
        });
        assert!(
            fine < middle.max(2e-4) && middle < coarse && fine < 5e-3 && fine < coarse / 4.0,
            "{dimension}D"
        );
    }
}

#[test]
fn tiles_that_start_too_large_split_until_they_serve() {
    let [coarse, usual] = [0.4, 1.0].map(|refinement| {
        let mut problem = Problem::new(unit_box(2), Model::new(0.025), waves, 0.02);
        problem.settings.refinement = Some(refinement);
        run_watched(problem, true).record().free_energy
    });
    assert_near(coarse, usual, 5e-3);
}

/// The order in time, from runs with three steps that halve.
pub fn observed_order(problem: &Problem, steps: f64) -> f64 {
    let points = problem.domain.vertex_grid([101, 21, 7][problem.domain.dimension() - 1]).unwrap();
    let [coarse, middle, fine] = [1.0, 2.0, 4.0].map(|factor| {
        let mut problem = problem.clone();
        problem.step = Some(problem.end / (factor * steps));
        run_to_end(problem).field().values(points.view()).unwrap()
    });
    let size = |difference: Array1<f64>| difference.pow2().sum().sqrt();
    (size(coarse - &middle) / size(middle - fine)).log2()
}

#[test]
fn the_orders_in_time_are_one_and_two() {
    let disk = Domain::ball(&[0.5, 0.5], 0.5).unwrap();
    let driven = Model::new(0.1).with_mobility(degenerate()).with_source(|x, t| (30.0 * t).sin() * x[0]);
    for (domain, model) in [
        (unit_box(1), Model::new(0.1)),
        (unit_box(2), driven),
        (disk, Model::new(0.1)),
        (unit_box(3), Model::new(0.1)),
    ] {
        for order in [1, 2] {
            let mut problem = Problem::new(domain.clone(), model.clone(), |x| 0.5 * waves(x), 0.05);
            problem.settings.order = Some(order);
            let observed = observed_order(&problem, 100.0);
            assert!((observed - order as f64).abs() < 0.15, "{domain:?}: {observed} for BDF{order}");
        }
    }
}

/// ∫u by Gauss rules on half tiles, which owe nothing to the solver's points.
fn mass_on_the_square(field: &Field) -> f64 {
    let rule = unit_box(2).quadrature(49).unwrap();
    let on_cell = |cell: Cell| {
        let points = Array2::from_shape_fn((49, 2), |(row, axis)| {
            cell.min[axis] + rule.points[[row, axis]] * cell.sides()[axis]
        });
        field.values(points.view()).unwrap().dot(&rule.weights) * cell.sides()[0] * cell.sides()[1]
    };
    tiles_of(field).iter().flat_map(|tile| tile.cut(0, 0.5)).map(on_cell).sum()
}

#[test]
fn the_mass_holds_by_another_quadrature_and_the_energy_falls() {
    let torus = Domain::periodic_cuboid(&[0.0; 2], &[1.0; 2], &[true, false]).unwrap();
    for (domain, model) in
        [(unit_box(2), Model::new(0.025)), (torus, Model::new(0.025).with_mobility(degenerate()))]
    {
        let mut problem = Problem::new(domain, model, |_| 0.2, 3.0);
        problem.noise = 0.1;
        let mut run = simulate(problem);
        while run.time() < 3.0 {
            let before = run.record();
            run.step(3.0).unwrap();
            assert_energy_falls(before, run.record(), 1e-6 * before.free_energy);
        }
        assert!(run.record().max > 0.9);
        assert_near(mass_on_the_square(&run.field()), 0.2, 1e-12);
    }
}

#[test]
fn a_periodic_wave_decays_at_its_rate_across_the_seams() {
    for sides in [&[1.0][..], &[1.0, 0.7], &[1.0, 0.01], &[1.0, 0.5, 0.25]] {
        let domain =
            Domain::periodic_cuboid(&vec![0.0; sides.len()], sides, &vec![true; sides.len()]).unwrap();
        let model = Model::new(1e-4).with_potential(quadratic());
        let field = run_to_end(Problem::new(domain, model, |x| (2.0 * PI * x[0] + 0.7).sin(), 0.03)).field();
        assert_near(at(&field, &vec![0.0; sides.len()]), 0.7f64.sin() * (-0.12 * PI * PI).exp(), 2e-3);
    }
}

#[test]
fn a_small_nucleus_and_a_narrow_source_keep_their_mass() {
    let large = Domain::cuboid(&[0.0; 2], &[400.0; 2]).unwrap();
    let nucleus = |x: &[f64]| if (x[0] - 201.3).hypot(x[1] - 87.7) < 3.0 { 1.0 } else { -1.0 };
    assert_near(
        simulate(Problem::new(large, Model::new(1.0), nucleus, 1.0)).record().mass + 160_000.0,
        18.0 * PI,
        2e-3,
    );

    let spot = |x: &[f64]| f64::from((x[0] - 0.3).hypot(x[1] - 0.3) < 0.01);
    let diffusion = Model::new(1e-4).with_potential(quadratic());
    assert_near(
        simulate(Problem::new(unit_box(2), diffusion.clone(), spot, 1.0)).record().mass,
        1e-4 * PI,
        2e-3,
    );
    let mut fed = Problem::new(unit_box(2), diffusion.with_source(move |x, _| spot(x)), |_| 0.0, 0.01);
    fed.step = Some(0.002);
    assert_near(run_to_end(fed).record().mass, 1e-6 * PI, 2e-3);
}

#[test]
fn threads_and_a_stop_change_no_bit() {
    let mut problem = Problem::new(
        Domain::ball(&[0.0; 2], 100.0).unwrap(),
        Model::new(1.0).with_mobility(degenerate()),
        |_| 0.0,
        3.0,
    );
    problem.noise = 0.5;
    let unbroken = with_threads(1, || run_to_end(problem.clone()));
    let resumed = with_threads(3, || {
        let plan = Plan::new(problem).unwrap();
        let mut run = Simulation::new(&plan).unwrap();
        (0..20).for_each(|_| run.step(3.0).unwrap());
        let mut run = Simulation::resume(&plan, &run.save()).unwrap();
        run.advance_to(3.0).unwrap();
        run
    });
    assert!(unbroken.save() == resumed.save());
}

#[test]
fn a_stored_field_gives_the_same_values_and_a_damaged_one_no_panic() {
    let halves = Domain::implicit(|x| 0.01 - (x[0] - 0.43).abs(), &[0.0; 2], &[1.0, 0.2]).unwrap();
    let points = halves.vertex_grid(30).unwrap();
    let field =
        simulate(Problem::new(halves, Model::new(0.05), |x| (x[0] - 0.43).signum() * x[1], 1.0)).field();
    let bytes = field.to_bytes();
    assert_eq!(
        Field::from_bytes(&bytes).unwrap().values(points.view()).unwrap(),
        field.values(points.view()).unwrap()
    );
    assert!((0..bytes.len()).step_by(101).all(|length| Field::from_bytes(&bytes[..length]).is_err()));
    let mut refused = 0;
    // The table of the functions comes first, and the tiles after it.
    for word in (0..6).chain(4800..5200) {
        let mut damaged = bytes.clone();
        damaged[8 * word..][..8].copy_from_slice(&7e5f64.to_le_bytes());
        refused +=
            usize::from(Field::from_bytes(&damaged).and_then(|field| field.values(points.view())).is_err());
    }
    assert!(refused > 20);
}

#[test]
fn a_field_has_the_same_values_alone_as_among_any_number_of_others() {
    for dimension in 1..=3 {
        let (mut run, points) = (simulate(separating(dimension, 0.1, 1e-3, 23)), lattice(dimension));
        let after = |steps: u32| {
            run.advance_to(1e-3 * f64::from(steps)).unwrap();
            run.field()
        };
        let fields = Vec::from_iter((1..=23).map(after));
        let alone = Vec::from_iter(fields.iter().map(|field| field.values(points.view()).unwrap()));
        assert_ne!(alone[0], alone[1]);
        for count in [0, 2, 3, 7, 23] {
            let together = Field::values_of(&fields[..count], points.view()).unwrap();
            assert!(together.outer_iter().eq(&alone[..count]), "{count} fields in {dimension}D");
        }
    }
}
