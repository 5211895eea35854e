//! Diffusion through narrow passages. The eigenvalues are from finite elements of order 5, graded towards the rims;
//! those of the solids from their meridian planes.

use gtransnet::{Domain, Plan, Problem};

use crate::support::*;
use crate::tiled_shapes::{choice, diffusion, tilted};

/// A body with the x axis of a tilted frame for its axis, from a function of x and the distance from that axis.
fn turned(dimension: usize, tilt: u32, inside: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Problem {
    let meridian = move |point: &[f64]| {
        let (sin, cos) = (0.37 * f64::from(tilt)).sin_cos();
        let [x, y, z] = match *point {
            [x, y] => [cos * x + sin * y, cos * y - sin * x, 0.0],
            _ => tilted(tilt)(point),
        };
        (x, y.hypot(z))
    };
    let function = move |point: &[f64]| inside(meridian(point).0, meridian(point).1);
    let domain = Domain::implicit(function, &vec![-3.0; dimension], &vec![3.0; dimension]).unwrap();
    diffusion(domain, move |point| meridian(point).0, 1.0)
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
fn so_do_two_balls() {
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
#[ignore = "large; .ci/run runs it"]
fn a_neck_too_sharp_for_any_tile_draws_a_warning() {
    let plan = Plan::new(turned(3, 1, grains(0.03))).unwrap();
    assert!(plan.warnings().iter().any(|warning| warning.to_string().contains("necks")));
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
