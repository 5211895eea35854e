//! Tiles that split and join as a run goes.

use std::f64::consts::SQRT_2;

use gtransnet::{Domain, Model, Plan, Potential, Problem, Record, Side, Simulation, Wall};

use crate::support::*;
use crate::tiled_shapes::{choice, tilted};

fn profile(distance: f64) -> f64 {
    (distance / SQRT_2).tanh()
}

/// An oval drop in the middle of a square. It rounds off, so tiles split before its interface and join behind it.
fn oval(side: f64, end: f64) -> Problem {
    let domain = Domain::cuboid(&[-side / 2.0; 2], &[side / 2.0; 2]).unwrap();
    Problem::new(domain, Model::new(1.0), |x| profile(12.0 - (x[0] / 1.6).hypot(1.6 * x[1])), end)
}

#[test]
fn the_bulk_costs_next_to_nothing() {
    let [small, large] = [200.0, 3000.0].map(|side| run_watched(oval(side, 300.0), false).record());
    assert!(large.tiles < 2 * small.tiles, "{} and {}", small.tiles, large.tiles);
    assert_near(large.free_energy, small.free_energy, 1e-3);
}

#[test]
fn threads_and_resuming_change_no_bit() {
    let plan = Plan::new(oval(150.0, 2000.0)).unwrap();
    let mut counts = Vec::new();
    let unbroken = with_threads(1, || {
        let mut run = Simulation::new(&plan).unwrap();
        while run.time() < 2000.0 {
            run.step(2000.0).unwrap();
            counts.push(run.record().tiles);
        }
        run.save()
    });
    assert!(
        counts.windows(2).any(|pair| pair[1] > pair[0]) && counts.windows(2).any(|pair| pair[1] < pair[0])
    );

    let mut run = Simulation::new(&plan).unwrap();
    while run.time() < 2000.0 {
        run.step(2000.0).unwrap();
        if run.record().steps.is_multiple_of(17) {
            run = Simulation::resume(&Plan::new(oval(150.0, 2000.0)).unwrap(), &run.save()).unwrap();
        }
    }
    assert!(run.save() == unbroken);
}

#[test]
fn a_drop_on_a_periodic_seam_ripens_as_it_does_elsewhere() {
    let [in_the_middle, on_the_seam] = [31.0, 62.0].map(|centre: f64| {
        let drop = move |x: &[f64], shift: f64, radius: f64| {
            profile(radius - ((x[0] - centre - shift + 32.0).rem_euclid(64.0) - 32.0).hypot(x[1]))
        };
        let domain = Domain::periodic_cuboid(&[0.0; 2], &[64.0, 24.0], &[true, false]).unwrap();
        let initial = move |x: &[f64]| 1.0 + drop(x, 0.0, 9.0) + drop(x, 32.0, 12.0);
        run_watched(Problem::new(domain, Model::new(1.0), initial, 1500.0), false).record().free_energy
    });
    assert_near(on_the_seam, in_the_middle, 1e-3);
}

/// A hairline keeps two halves of a tilted plate apart. Each settles at its own mean, whatever the tiles did meanwhile.
#[test]
fn each_body_keeps_its_mass_through_every_change() {
    let across = |x: &[f64]| 0.8 * x[0] + 0.6 * x[1];
    let halves = move |x: &[f64]| (x[0].hypot(x[1]) - 1.0).max(1e-3 - across(x).abs());
    let domain = Domain::implicit(halves, &[-1.0; 2], &[1.0; 2]).unwrap();
    // The sharp front in each half is odd about the line across the hairline, and so adds no mass.
    let initial = move |x: &[f64]| across(x).signum() + ((0.8 * x[1] - 0.6 * x[0]) / 0.01).tanh();
    let mut run = simulate(Problem::new(domain, Model::new(1e-5).with_potential(quadratic()), initial, 10.0));
    let mut counts = vec![run.record().tiles];
    for time in [1e-5, 1e-3, 10.0] {
        run.advance_to(time).unwrap();
        counts.push(run.record().tiles);
    }
    assert!(counts.iter().any(|&count| count != counts[0]) && run.record().mass_error < 1e-12, "{counts:?}");
    [1.0, -1.0]
        .into_iter()
        .for_each(|side| assert_near(at(&run.field(), &[0.4 * side, 0.3 * side]), side, 1e-4));
}

#[test]
fn a_run_at_rest_reaches_any_time_in_a_few_steps() {
    let domain = Domain::cuboid(&[0.0; 2], &[40.0, 30.0]).unwrap();
    let mut run = simulate(Problem::new(domain, Model::new(1.0), |x| profile(15.0 - x[0].hypot(x[1])), 1e14));
    run.advance_to(1e6).unwrap();
    let settled = run.record();
    run.advance_to(1e14).unwrap();
    assert!(run.record().steps < settled.steps + 100, "{settled:?} and {:?}", run.record());
    assert_near(run.record().free_energy, settled.free_energy, 1e-5);
}

#[test]
fn a_layer_that_no_tile_can_follow_stops_the_run() {
    let model = Model::new(1e-14).with_potential(quadratic()).with_source_formula(formula("-1e18 * u"));
    let wall = Wall::new().on_sides(&[Side::XMin]).with_mu(1.0);
    let mut run = simulate(Problem::new(unit_box(1), model.with_wall(wall), |_| 0.0, 1.0));
    let error = run.advance_to(1.0).unwrap_err();
    assert!(error.to_string().contains("finer than the smallest tiles"), "{error}");
}

#[test]
fn a_vanishing_mobility_keeps_u_near_its_phases() {
    let model = Model::new(1.0).with_mobility(degenerate());
    let mut problem = Problem::new(Domain::cuboid(&[0.0; 2], &[40.0; 2]).unwrap(), model, |_| 0.2, 2000.0);
    problem.noise = 0.1;
    let mut run = simulate(problem);
    while run.time() < 2000.0 {
        run.step(2000.0).unwrap();
        assert!(run.record().min > -1.1 && run.record().max < 1.1, "{:?}", run.record());
    }
}

/// Two solvents meet on a tilted line, and u is three times as soluble in the first. It jumps there, and μ does not.
#[test]
fn a_jump_in_the_potential_takes_few_tiles() {
    let potential = Potential::from_formula(formula("u^2 / 2 * if(x + 0.3 * y < 0.53, 1, 3)"));
    let run = run_to_end(Problem::new(unit_box(2), Model::new(1e-5).with_potential(potential), |_| 1.0, 2.0));
    let mu = 1.0 / (0.38 + 0.62 / 3.0);
    assert_near(at(&run.field(), &[0.1, 0.5]), mu, 5e-3);
    assert_near(at(&run.field(), &[0.9, 0.5]), mu / 3.0, 5e-3);
    assert!(run.record().tiles < 1000, "{:?}", run.record());
}

#[test]
fn the_plan_foresees_the_tiles() {
    let plan = Plan::new(oval(400.0, 1e4)).unwrap();
    let (mut run, mut most) = (Simulation::new(&plan).unwrap(), 0);
    while run.time() < 1e4 {
        run.step(1e4).unwrap();
        most = most.max(run.record().tiles);
    }
    assert_near(choice(&plan, "tiles foreseen"), most as f64, 0.4);
}

/// A strip from the origin along (0.8, 0.6).
fn tilted_strip(length: f64, width: f64) -> Domain {
    let corners = [[0.0, 0.0], [length, 0.0], [length, width], [0.0, width]];
    Domain::polygon(&corners.map(|[x, y]| [0.8 * x - 0.6 * y, 0.6 * x + 0.8 * y]), &[]).unwrap()
}

/// The first tiles are seventy times as wide as the strip, and three hundred times as wide as the front.
#[test]
fn a_front_is_found_in_a_thin_tilted_strip() {
    let front = |x: f64| 1.0 / (1.0 + ((x - 777.0) / SQRT_2).exp());
    let model =
        Model::new(1e-4).with_potential(quadratic()).with_source_formula(formula("u * (1 - u) * (u - 0.25)"));
    let initial = move |x: &[f64]| front(0.8 * x[0] + 0.6 * x[1]);
    let run = run_to_end(Problem::new(tilted_strip(2396.0, 6.0), model, initial, 40.0));
    assert_near((run.record().mass / 6.0 - 777.0) / 40.0, SQRT_2 / 4.0, 5e-3);
}

/// A difference of a thousandth in μ drives them, so any false force on the cut tiles shows.
#[test]
fn two_interfaces_attract_each_other_in_a_tilted_strip_as_on_a_line() {
    let initial = |x: f64| profile(x - 13.3) - profile(x - 19.58) + profile(x - 142.0);
    let exact = gtransnet_witness::radial::crossing_time(1, 152.0, initial, 18.58, 1e6).unwrap();
    for width in [2.6, 4.0] {
        let along = move |x: &[f64]| initial(0.8 * x[0] + 0.6 * x[1]);
        let mut problem = Problem::new(tilted_strip(152.0, width), Model::new(1.0), along, 2e5);
        // The default steps would add 1.2% of their own.
        problem.tolerance = Some(1e-4);
        let mut run = simulate(problem);
        while at(&run.field(), &[0.8 * 18.58 - 0.6, 0.6 * 18.58 + 0.8]) > 0.0 {
            run.step(2e5).unwrap();
        }
        assert_near(run.time(), exact, 0.02);
    }
}

/// The rules of the pieces at its edges are rough, so their measure changes as they split. The mean must not show that.
#[test]
fn a_tiny_wave_on_a_large_mean_survives_the_splitting_of_a_tilted_solid() {
    let (own, wavenumber) = (tilted(2), 0.6);
    let sides = [std::f64::consts::PI / wavenumber, 4.0, 3.0];
    let outside = move |x: &[f64]| (0..3).map(|k| own(x)[k].abs() - sides[k] / 2.0).fold(f64::MIN, f64::max);
    let domain = Domain::implicit(outside, &[-4.0; 3], &[4.0; 3]).unwrap();
    let initial = move |x: &[f64]| 0.3 + 1e-7 * (wavenumber * tilted(2)(x)[0]).sin();
    let mut run = simulate(Problem::new(domain, Model::new(1.0), initial, 40.0));
    while run.time() < 40.0 {
        run.step(40.0).unwrap();
        assert!(run.record().tiles < 300, "{:?}", run.record());
    }
    let Record { min, max, .. } = run.record();
    assert_near(((max - min) / 2e-7).ln() / 40.0, 0.36 * (0.73 - 0.36), 0.01);
}

/// A long step leaves jumps between the tiles, which smaller tiles would only make steeper.
#[test]
fn a_fixed_step_does_not_set_off_endless_splitting() {
    let mut problem = Problem::new(unit_box(2), Model::new(0.02), |_| 0.5, 0.08);
    (problem.noise, problem.step, problem.settings.refinement) = (0.05, Some(2.5e-4), Some(3.5));
    let mut run = simulate(problem);
    while run.time() < 0.08 {
        run.step(0.08).unwrap();
        assert!(run.record().tiles < 1000, "{:?}", run.record());
    }
    assert!(run.record().min < -0.9);
}
