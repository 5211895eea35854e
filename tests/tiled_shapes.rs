//! Tiles on shapes that fit no grid, against their known Neumann eigenvalues.

use std::f64::consts::{PI, TAU};

use gtransnet::ndarray::Array2;
use gtransnet::{Domain, Formula, Model, Plan, Problem, Wall};

use crate::support::*;

pub fn diffusion(
    domain: Domain,
    initial: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    end: f64,
) -> Problem {
    Problem::new(domain, Model::new(1e-6).with_potential(quadratic()), initial, end)
}

/// Checks the slowest rate of decay that starts from `initial`, which must have no mean.
#[track_caller]
fn assert_eigenvalue(
    domain: Domain,
    initial: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    refinement: f64,
    [exact, tolerance]: [f64; 2],
) {
    let mut problem = diffusion(domain, initial, 5.0 / exact);
    (problem.step, problem.settings.refinement) = (Some(0.01 / exact), Some(refinement));
    let mut run = simulate(problem);
    let [early, late] = [4.0, 5.0].map(|time| {
        run.advance_to(time / exact).unwrap();
        run.record().free_energy
    });
    assert_near((early / late).ln() / 2.0, 1.0, tolerance);
}

fn turned(outline: &[[f64; 2]], angle: f64) -> Domain {
    let (sin, cos) = angle.sin_cos();
    Domain::polygon(&Vec::from_iter(outline.iter().map(|[x, y]| [cos * x - sin * y, sin * x + cos * y])), &[])
        .unwrap()
}

#[test]
fn a_disk_is_right_wherever_the_grid_lies() {
    for refinement in [0.7, 1.0, 1.37, 1.66] {
        assert_eigenvalue(Domain::ball(&[0.0; 2], 1.0).unwrap(), |x| x[0], refinement, [3.389958, 2e-4]);
    }
    let far = Domain::ball(&[5e-3, -3e-3], 1e-7).unwrap();
    let mut problem = diffusion(far, |x| (x[0] - 5e-3) / 1e-7, 2e-14);
    problem.model = Model::new(1e-13).with_potential(quadratic());
    let mut run = simulate(problem);
    let [early, late] =
        [1e-14, 2e-14].map(|time| run.advance_to(time).map(|()| run.record().free_energy).unwrap());
    assert_near((early / late).ln() / 2.0, 3.389958, 2e-3);
}

#[test]
fn slivers_of_any_size_do_no_harm() {
    // The bump widens the bounding box, so that the rectangle's upper wall lies just above a line of the grid.
    for sliver in [1e-2, 1e-4, 1e-6, 1e-9, 0.0, -1e-6] {
        let top = 1.0 + sliver;
        let outline =
            [[-1.0, 0.0], [1.0, 0.0], [1.0, top], [1e-6, top], [0.0, 4.0 / 3.0], [-1e-6, top], [-1.0, top]];
        assert_eigenvalue(turned(&outline, 0.0), |x| x[0], 1.0, [PI * PI / 4.0, 4e-4]);
    }
}

#[test]
fn cracks_and_inward_corners_are_right_at_any_angle() {
    let crack = [[-1.0, -1.0], [1.0, -1.0], [1.0, -1e-7], [0.0, 0.0], [1.0, 1e-7], [1.0, 1.0], [-1.0, 1.0]];
    let ell = [[-1.0, -1.0], [1.0, -1.0], [1.0, 0.0], [0.0, 0.0], [0.0, 1.0], [-1.0, 1.0]];
    for angle in [0.0, 0.3, PI / 4.0, 1.5_f64] {
        let (sin, cos) = angle.sin_cos();
        assert_eigenvalue(turned(&crack, angle), move |x| cos * x[1] - sin * x[0], 1.13, [1.03407, 1e-3]);
        assert_eigenvalue(
            turned(&ell, angle),
            move |x| (cos + sin) * x[0] + (sin - cos) * x[1],
            1.0,
            [1.475622, 1e-3],
        );
    }
}

#[test]
fn thin_and_tilted_bodies_conduct_as_they_should() {
    assert_eigenvalue(
        turned(&[[-1.0, -5e-5], [1.0, -5e-5], [1.0, 5e-5], [-1.0, 5e-5]], 0.5),
        |x| x[0],
        1.0,
        [PI * PI / 4.0, 2e-4],
    );
    let ring = Domain::implicit(|x| (x[0].hypot(x[1]) - 1.0).abs() - 0.01, &[-1.1; 2], &[1.1; 2]).unwrap();
    assert_eigenvalue(ring, |x| x[0], 1.0, [1.0, 2e-4]);
}

#[test]
fn solids_are_right_too() {
    assert_eigenvalue(Domain::ball(&[0.0; 3], 1.0).unwrap(), |x| x[2], 1.0, [4.332959, 2e-4]);
    let along = |x: &[f64], [a, b, c]: [f64; 3]| (a * x[0] + b * x[1] + c * x[2]) / 3.0;
    let brick = move |x: &[f64]| {
        let sides = [([2.0, 2.0, -1.0], 1.0), ([2.0, -1.0, 2.0], 0.7), ([-1.0, 2.0, 2.0], 0.6)];
        sides.map(|(axis, half)| along(x, axis).abs() - half).into_iter().fold(f64::MIN, f64::max)
    };
    let domain = Domain::implicit(brick, &[-2.0; 3], &[2.0; 3]).unwrap();
    assert_eigenvalue(domain, move |x| along(x, [2.0, 2.0, -1.0]), 1.0, [PI * PI / 4.0, 1e-3]);
}

#[test]
fn nothing_crosses_a_tilted_hairline() {
    let height = |x: &[f64]| x.iter().zip([0.6, 0.64, 0.48]).map(|(x, slope)| x * slope).sum::<f64>() - 0.8;
    for dimension in [2, 3] {
        let domain =
            Domain::implicit(move |x| 1e-9 - height(x).abs(), &vec![0.0; dimension], &vec![1.0; dimension])
                .unwrap();
        let field = run_to_end(diffusion(domain, move |x| height(x).signum(), 10.0)).field();
        for (x, side) in [(0.7999, -1.0), (0.8001, 1.0)] {
            assert_near(at(&field, &[x, 0.5, 0.0][..dimension]), side, 1e-9);
        }
    }
}

/// The coordinates of a point in a frame that the number turns to some direction in space.
pub fn tilted(number: u32) -> impl Fn(&[f64]) -> [f64; 3] + Copy + Send + Sync {
    move |x| {
        let mut point = [x[0], x[1], x[2]];
        for (axis, rate) in [1.1, 2.3, 3.7].into_iter().enumerate() {
            let ((sin, cos), next) = ((rate * f64::from(number)).sin_cos(), (axis + 1) % 3);
            (point[axis], point[next]) =
                (cos * point[axis] - sin * point[next], sin * point[axis] + cos * point[next]);
        }
        point
    }
}

/// The shape of a formula in the coordinates X, Y and Z of a frame, within a cube of this half-side.
pub fn shape_in(frame: impl Fn(&[f64]) -> [f64; 3], dimension: usize, half: f64, text: &str) -> Domain {
    let along = |axis: usize| frame(&[0, 1, 2].map(|k| f64::from(k == axis))[..dimension]);
    let text = ["X", "Y", "Z"].into_iter().enumerate().fold(text.to_string(), |text, (own, name)| {
        let terms = (0..dimension).map(|axis| format!("{:e} * {}", along(axis)[own], ["x", "y", "z"][axis]));
        text.replace(name, &format!("({})", Vec::from_iter(terms).join(" + ")))
    });
    Domain::implicit_from_formula(
        Formula::parse(&text).unwrap(),
        &vec![-half; dimension],
        &vec![half; dimension],
    )
    .unwrap()
}

pub fn brick([x, y, z]: [f64; 3]) -> f64 {
    (x.abs() - 1.0).max(y.abs() - 1.0).max(z.abs() - 0.5)
}

const BRICK: &str = "max(abs(X) - 1, abs(Y) - 1, abs(Z) - 0.5)";

#[test]
#[ignore = "large; .ci/run runs it"]
fn nothing_crosses_a_hairline_where_it_meets_the_edges_of_a_tilted_solid() {
    for number in 1..=8 {
        let half_width = if number % 4 < 2 { 1e-5 } else { 1e-3 };
        let text = match number % 3 {
            0 => format!("max({BRICK}, {half_width} - abs(Y - 0.2))"),
            1 => {
                format!("min(max({BRICK}, {half_width} - (Y - 0.2)), max({BRICK}, {half_width} + (Y - 0.2)))")
            }
            _ => format!("if(abs(Y - 0.2) < {half_width}, 1, {BRICK})"),
        };
        let domain = shape_in(tilted(number), 3, 2.0, &text);
        let mut problem = diffusion(domain, move |x| tilted(number)(x)[1] - 0.2, 5.0);
        problem.step = Some(0.25);
        // Each body comes to rest at its own mean, 0.4 or −0.6.
        let at_rest =
            (1.6 * (0.4 + half_width / 2.0_f64).powi(2) + 2.4 * (0.6 + half_width / 2.0).powi(2)) / 2.0;
        assert_near(run_to_end(problem).record().free_energy, at_rest * (1.0 - half_width), 1e-3);
    }
}

#[test]
#[ignore = "large; .ci/run runs it"]
fn a_crack_in_a_solid_is_nearly_right_with_a_tilted_tip() {
    for number in [1, 2] {
        let domain = shape_in(tilted(number), 3, 2.0, &format!("max({BRICK}, min(X, 1e-5 - abs(Y)))"));
        let mut problem = diffusion(domain, move |x| tilted(number)(x)[1], 3.0);
        problem.step = Some(0.05);
        let mut run = simulate(problem);
        let [early, late] =
            [2.0, 3.0].map(|time| run.advance_to(time).map(|()| run.record().free_energy).unwrap());
        assert_near((early / late).ln() / 2.0, 1.03407, 0.035);
    }
}

pub fn choice(plan: &Plan, name: &str) -> f64 {
    plan.choices().iter().find(|choice| choice.name == name).unwrap().value.parse().unwrap()
}

#[test]
fn roughness_far_below_the_interface_costs_no_tiles() {
    let [smooth, rough] = [0.0, 0.05].map(|height| {
        let vertex = |i: i32| {
            let (radius, angle) = (30.0 + height * f64::from(i * i).sin(), TAU * f64::from(i) / 4000.0);
            [radius * angle.cos(), radius * angle.sin()]
        };
        let domain = Domain::polygon(&Vec::from_iter((0..4000).map(vertex)), &[]).unwrap();
        let problem =
            Problem::new(domain, Model::new(1.0), |x| 0.3 * (0.4 * x[0]).cos() * (0.5 * x[1]).cos(), 20.0);
        let plan = Plan::new(problem.clone()).unwrap();
        (choice(&plan, "tiles"), plan.memory_bytes() as f64, run_to_end(problem).record().free_energy)
    });
    assert!(rough.0 < 1.1 * smooth.0 && rough.1 < 1.1 * smooth.1, "{rough:?} against {smooth:?}");
    assert_near(rough.2, smooth.2, 2e-3);
}

fn perforated(pitch: f64, length: f64) -> Domain {
    let holes = move |x: &[f64]| {
        0.3 * pitch - (x[0].rem_euclid(pitch) - pitch / 2.0).hypot(x[1].rem_euclid(pitch) - pitch / 2.0)
    };
    Domain::implicit(holes, &[0.0; 2], &[length, pitch.max(length.min(2.0))]).unwrap()
}

/// Rayleigh's series gives a square array of holes of this size the conductivity 0.55855, in a share 0.71726 of solid.
#[test]
fn holes_smaller_than_the_interface_slow_the_diffusion() {
    let rate = (PI / 20.0).powi(2) * 2.0 * 0.55855 / 0.71726;
    let problem = Problem::new(
        perforated(1.0, 20.0),
        Model::new(0.5),
        |x| 1.0 + 1e-3 * (PI * x[0] / 20.0).cos(),
        1.0 / rate,
    );
    assert_eq!(Plan::new(problem.clone()).unwrap().warnings(), []);
    assert_near(at(&run_to_end(problem).field(), &[0.0, 1.0]) - 1.0, 1e-3 / 1f64.exp(), 0.01);
}

#[test]
fn holes_too_fine_for_any_tile_draw_a_warning() {
    let problem = Problem::new(perforated(0.2, 2.0), Model::new(1.0), |x| x[0] / 2.0, 1.0);
    assert_eq!(Plan::new(problem.clone()).unwrap().warnings()[0].setting(), "solver.refinement");
    assert!(simulate(problem).record().spatial_error > 0.05);
}

#[test]
fn a_shape_may_have_more_detail_than_one_grid_over_it() {
    let holes = |x: &[f64]| 0.3 - (x[0].rem_euclid(1.0) - 0.5).hypot(x[1] - 0.5);
    let domain = Domain::implicit(holes, &[0.0; 2], &[600.0, 1.0]).unwrap();
    let area = simulate(Problem::new(domain, Model::new(0.2), |_| 1.0, 1.0)).record().mass;
    assert_near(area, 600.0 * (1.0 - 0.09 * PI), 1e-5);
}

#[test]
fn a_speck_that_cannot_separate_does_not_hold_the_steps_back() {
    let steps_with_a_speck_at = |speck: f64| {
        let bodies = |x: &[f64]| (x[0].hypot(x[1]) - 12.0).min((x[0] - 16.0).hypot(x[1]) - 0.8);
        let domain = Domain::implicit(bodies, &[-13.0; 2], &[18.0, 13.0]).unwrap();
        let initial = move |x: &[f64]| if x[0] > 14.0 { speck } else { (x[1] / 2.0_f64.sqrt()).tanh() };
        run_to_end(Problem::new(domain, Model::new(1.0), initial, 2000.0)).record().steps
    };
    let (in_the_spinodal_range, in_a_phase) = (steps_with_a_speck_at(0.0), steps_with_a_speck_at(1.0));
    assert!(in_the_spinodal_range < 2 * in_a_phase, "{in_the_spinodal_range} steps against {in_a_phase}");
}

#[test]
fn a_speck_within_one_tile_has_no_faces_and_settles_at_its_own_mean() {
    for dimension in [2, 3] {
        let from = |x: &[f64], centre: f64| x[1..].iter().fold(x[0] - centre, |sum, &y| sum.hypot(y));
        // In 3D the speck lies within the last of three tiles. In 2D the tiles are smaller, and cut it.
        let bodies = move |x: &[f64]| (from(x, 0.0) - 2.5).min(from(x, 13.5) - 1.0);
        let domain =
            Domain::implicit(bodies, &[-3.0; 3][..dimension], &[15.0, 3.0, 3.0][..dimension]).unwrap();
        let initial = |x: &[f64]| if x[0] > 10.0 { 0.3 + 0.1 * x[1] } else { 1.0 };
        let field = run_to_end(Problem::new(domain, Model::new(1.0), initial, 20.0)).field();
        assert_near(at(&field, &[13.5, 0.5, 0.0][..dimension]), 0.3, 1e-3);
    }
}

/// How many pieces have modes of their own.
fn originals(problem: &Problem) -> usize {
    let plan = Plan::new(problem.clone()).unwrap();
    let reason = &plan.choices().iter().find(|choice| choice.name == "tiles").unwrap().reason;
    reason.split_once("; ").unwrap().1.split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn a_longer_pipe_needs_no_more_modes_and_keeps_its_eigenvalue() {
    let pipe = |length: f64| {
        Domain::implicit(|x| x[0].hypot(x[1]) - 1.0, &[-1.0, -1.0, 0.0], &[1.0, 1.0, length]).unwrap()
    };
    // The tiles are 1 long.
    let separating = |length: f64| Problem::new(pipe(length), Model::new(0.168), waves, 1.0);
    assert_eq!(originals(&separating(4.0)), originals(&separating(16.0)));
    assert_eigenvalue(pipe(4.0), |x| x[0], 1.0, [3.389958, 2e-3]);
}

/// Negative outside a lattice of round holes, whose radius grows with the `drift`.
fn between_holes(x: &[f64], drift: f64) -> f64 {
    11.0 + drift * (x[0] + 3.7 * x[1]) - (x[0] % 40.0 - 20.0).hypot(x[1] % 40.0 - 20.0)
}

/// The number of pieces with modes of their own, and the energy after a short run.
fn separate_in(domain: Domain, model: Model, refinement: f64) -> (usize, f64) {
    let initial = |x: &[f64]| 0.3 * (0.43 * x[0]).cos() * (0.37 * x[1]).cos();
    let mut problem = Problem::new(domain, model, initial, 10.0);
    (problem.step, problem.settings.refinement) = (Some(0.1), Some(refinement));
    (originals(&problem), run_to_end(problem).record().free_energy)
}

#[test]
fn a_lattice_of_holes_runs_as_it_does_when_no_two_are_alike() {
    let plate =
        |drift| Domain::implicit(move |x| between_holes(x, drift), &[0.0; 2], &[160.0, 120.0]).unwrap();
    let [(few, shared), (many, apart)] =
        [0.0, 1e-8].map(|drift| separate_in(plate(drift), Model::new(1.0).with_mobility(degenerate()), 1.0));
    assert_eq!((few, many), (8, 8 * 12));
    assert_near(shared, apart, 1e-5);
}

#[test]
fn copies_along_a_wall_each_keep_the_angle_of_their_own_place() {
    let [(few, shared), (many, apart)] = [0.0, 1e-5].map(|tilt| {
        let outline = [[0.0, 0.0], [160.0 - tilt, tilt], [160.0, 40.0], [tilt, 40.0 - tilt]];
        let wall = Wall::new().with_contact_angle(formula("40 + x / 3 + y"));
        separate_in(turned(&outline, 0.0), Model::new(1.0).with_wall(wall), 1.0)
    });
    assert!(4 * few < many, "{few} against {many}");
    assert_near(shared, apart, 1e-4);
}

#[test]
fn a_scanned_lattice_runs_as_it_does_off_the_grid() {
    let pixels = Array2::from_shape_fn((160, 120), |(i, j)| {
        between_holes(&[i as f64 + 0.5, j as f64 + 0.5], 0.0) < 0.0
    });
    let plate =
        gtransnet_geometry::scan::image(pixels.view().into_dyn(), &[0.0; 2], &[1.0; 2], true).unwrap();
    let [(few, shared), (many, apart)] =
        [1.0, 1.03].map(|refinement| separate_in(plate.clone(), Model::new(1.0), refinement));
    assert!(4 * few < many, "{few} against {many}");
    assert_near(shared, apart, 1e-3);
}

#[test]
fn tiles_along_a_barely_tilted_wall_are_no_copies() {
    // Copies agree to 1e-10, and the cut tiles hold 0.4 of the area.
    // The post at the left lifts the bounding box, so that the long wall cuts a row of tiles.
    for rise in [0.0, 1e-10, 1e-8, 1e-6, 1e-4] {
        let outline =
            [[0.0, 0.0], [400.0, 0.0], [400.0, 13.0 + rise], [16.0, 13.0], [16.0, 16.0], [0.0, 16.0]];
        let record = simulate(Problem::new(turned(&outline, 0.0), Model::new(1.0), |_| 0.9, 1.0)).record();
        assert_near(record.mass, 0.9 * (16.0 * 16.0 + 384.0 * (13.0 + rise / 2.0)), 4e-11);
    }
}
