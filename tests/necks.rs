//! Diffusion through narrow passages. The eigenvalues are from finite elements of order 5, graded towards the rims;
//! those of the solids from their meridian planes.

use std::f64::consts::PI;

use gtransnet::{Domain, Plan, Problem};

use crate::support::*;
use crate::tiled_shapes::{choice, diffusion, shape_in, tilted};

fn in_frame(tilt: u32, point: &[f64]) -> [f64; 3] {
    let (sin, cos) = (0.37 * f64::from(tilt)).sin_cos();
    match *point {
        [x, y] => [cos * x + sin * y, cos * y - sin * x, 0.0],
        _ => tilted(tilt)(point),
    }
}

/// A function of the x of a tilted frame, and of the distance from its x axis, as one of a point.
fn revolved(tilt: u32, function: impl Fn(f64, f64) -> f64) -> impl Fn(&[f64]) -> f64 {
    move |point| {
        let [x, y, z] = in_frame(tilt, point);
        function(x, y.hypot(z))
    }
}

fn turned(dimension: usize, tilt: u32, inside: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Problem {
    let domain = Domain::implicit(revolved(tilt, inside), &vec![-3.0; dimension], &vec![3.0; dimension]);
    diffusion(domain.unwrap(), revolved(tilt, |x, _| x), 1.0)
}

/// Checks the decay in a pipe with a pierced wall across it, given as a formula.
///
/// The opening resists by its length and by a known amount at each mouth: Rayleigh's in 3D, a conformal map's in 2D.
#[track_caller]
fn assert_an_opening_conducts(dimension: usize, tilt: u32, [thickness, radius]: [f64; 2], tolerance: f64) {
    let wall = format!("min({} - abs(X), hypot(Y, Z) - {radius})", thickness / 2.0);
    let domain = shape_in(
        |x| in_frame(tilt, x),
        dimension,
        3.0,
        &format!("max(abs(X) - 1.5, hypot(Y, Z) - 1, {wall})"),
    );

    let mouth = match dimension {
        2 => 2.0 * radius / PI * (1.0 - (4.0 * radius).ln()),
        _ => 0.8216 * radius * (1.0 - 1.35 * radius),
    };
    // Each half of the wall is like so much of the open pipe, and the mode in a chamber is a cosine.
    let (like, chamber) =
        ((thickness / 2.0 + mouth) / radius.powi(dimension as i32 - 1), 1.5 - thickness / 2.0);
    let improve = |k: f64, _| (k + (1.0 / (k * like)).atan() / chamber) / 2.0;
    let exact = (0..40).fold(1.0, improve).powi(2);
    assert_near(slowest_decay(diffusion(domain, revolved(tilt, |x, _| x), 1.0), exact), exact, tolerance);
}

/// Two unit balls that overlap in a neck of this radius.
fn grains(neck: f64) -> impl Fn(f64, f64) -> f64 {
    move |x, r| (x.abs() - (1.0 - neck * neck).sqrt()).hypot(r) - 1.0
}

fn pipe(x: f64, r: f64) -> f64 {
    (x.abs() - 1.5).max(r - 1.0)
}

#[test]
fn two_disks_even_out_at_their_rate_wherever_the_neck_lies() {
    for (neck, exact) in [(0.01, 0.182397), (0.03, 0.227601), (0.1, 0.312898)] {
        // Without a tilt the neck lies on a face between tiles.
        for tilt in 0..3 {
            assert_near(slowest_decay(turned(2, tilt, grains(neck)), exact), exact, 0.015);
        }
    }
}

#[test]
fn a_narrow_opening_in_a_wall_conducts_at_any_tilt() {
    for size in [[0.4, 1e-3], [0.02, 0.01], [2e-3, 1e-3]] {
        (0..4).for_each(|tilt| assert_an_opening_conducts(2, tilt, size, 5e-3));
    }
}

#[test]
#[ignore = "large; .ci/run runs it"]
fn so_do_a_bore_that_no_line_meets_and_a_hole_in_a_membrane_on_a_face() {
    assert_an_opening_conducts(3, 2, [0.4, 1e-3], 0.01);
    assert_an_opening_conducts(3, 0, [0.02, 0.1], 0.02);
}

#[test]
#[ignore = "large; .ci/run runs it"]
fn a_bore_joins_two_chambers_at_any_tilt_however_it_is_written() {
    let distance = "max(abs(X) - 1.5, hypot(Y, Z) - 1, min(0.2 - abs(X), hypot(Y, Z) - 0.004))";
    let chambers_and =
        |bore: &str| format!("if(abs(X) < 1.5 and Y^2 + Z^2 < 1 and (abs(X) > 0.06 or {bore}), -1, 1)");
    for (tilt, inside) in [
        (11, distance.into()),
        (3, "max(abs(X) - 1.5, hypot(Y, Z) - 1, if(abs(X) < 0.2 and hypot(Y, Z) > 0.004, 1, -1))".into()),
        (8, format!("if({distance} < 0, -1, 1)")),
        (5, format!("if(tanh(3 * {distance}) * (2 + sin(X)) < 0, -1, 1)")),
        (0, chambers_and("abs(Y) < 0.004 and abs(Z) < 0.004")),
        (14, chambers_and("abs(Y) < 0.004 and abs(Z) < 0.004")),
    ] {
        let plan = Plan::new(diffusion(shape_in(tilted(tilt), 3, 3.0, &inside), |x| x[0], 1.0)).unwrap();
        assert!(plan.choices().iter().all(|choice| choice.name != "bodies"), "{tilt}");
        // Without the bore some 40 tiles would do.
        assert!(choice(&plan, "tiles") > 150.0, "{tilt}");
    }
}

#[test]
fn two_balls_even_out_at_their_rate() {
    assert_near(slowest_decay(turned(3, 0, grains(0.03)), 0.028108), 0.028108, 0.02);
}

#[test]
#[ignore = "large; .ci/run runs it"]
fn a_thin_bore_and_a_funnel_conduct_as_they_should() {
    let bored = |x: f64, r: f64| pipe(x, r).max((0.2 - x.abs()).min(r - 0.05));
    assert_near(slowest_decay(turned(3, 2, bored), 0.008032), 0.008032, 0.02);
    for tilt in [0, 1] {
        let funnel = |x: f64, r: f64| pipe(x, r).max(0.6 - x.hypot(r - 0.62));
        assert_near(slowest_decay(turned(3, tilt, funnel), 0.003428), 0.003428, 0.01);
    }
}

#[test]
fn a_thin_shell_is_not_taken_for_a_channel() {
    let shell = turned(3, 0, |x, r| (x.hypot(r) - 2.5).abs() - 0.05);
    assert!(choice(&Plan::new(shell.clone()).unwrap(), "tiles") <= 64.0);
    assert_near(slowest_decay(shell, 0.32), 0.32, 3e-3);
}

#[test]
#[ignore = "large; .ci/run runs it"]
fn the_glue_converges_among_the_slivers_of_a_tilted_neck() {
    assert_near(slowest_decay(turned(3, 2, grains(0.2)), 0.189474), 0.189474, 0.035);
}
