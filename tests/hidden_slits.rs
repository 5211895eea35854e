//! Hairline slits in a closure, which cannot be taken apart. Near an outer wall the rest of the function hides them.

use gtransnet::{Domain, Model};

use crate::support::*;
use crate::tiled_shapes::{brick, diffusion, tilted};

/// Starts from 1 and −1 on the two sides of a slit. The energy stays at half the measure only if nothing crosses.
#[track_caller]
fn assert_parted(
    domain: Domain,
    side: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    measure: f64,
    unit: f64,
) {
    let mut problem = diffusion(domain, move |x| side(x).signum(), 5.0 * unit * unit);
    problem.model = Model::new(1e-6 * unit).with_potential(quadratic());
    problem.step = Some(unit * unit);
    assert_near(run_to_end(problem).record().free_energy, measure / 2.0, 2e-3);
}

#[test]
fn nothing_crosses_one_in_a_disk() {
    for (number, half_width) in [1e-3, 1e-5, 1e-7, 1e-9].into_iter().enumerate() {
        // The second is in metres.
        for unit in [1.0, 1e-7] {
            let (sin, cos) = (0.83 * number as f64).sin_cos();
            let across = move |x: &[f64]| (cos * x[1] - sin * x[0]) / unit - 0.21;
            let curved = move |x: &[f64]| across(x) + 0.3 * (x[0] / unit).powi(2);
            let disk = move |x: &[f64]| x[0].hypot(x[1]) / unit - 1.0;
            let (min, max) = ([-1.2 * unit; 2], [1.2 * unit; 2]);
            let straight = Domain::implicit(move |x| disk(x).max(half_width - across(x).abs()), &min, &max);
            let bent = Domain::implicit(move |x| disk(x).max(half_width - curved(x).abs()), &min, &max);
            let measure = std::f64::consts::PI * unit * unit;
            assert_parted(straight.unwrap(), across, measure, unit);
            assert_parted(bent.unwrap(), curved, measure, unit);
        }
    }
}

#[test]
#[ignore = "large; .ci/run runs it"]
fn nothing_crosses_one_in_a_tilted_solid() {
    for (number, half_width) in [(0, 1e-5), (1, 1e-5), (2, 1e-3), (3, 1e-8)] {
        let across = move |x: &[f64]| tilted(number)(x)[1] - 0.2;
        let inside = move |x: &[f64]| brick(tilted(number)(x)).max(half_width - across(x).abs());
        assert_parted(Domain::implicit(inside, &[-2.0; 3], &[2.0; 3]).unwrap(), across, 4.0, 1.0);
    }
}

#[test]
fn a_crack_that_starts_at_the_wall_keeps_its_eigenvalue() {
    for angle in [0.0, 0.3, 1.1_f64] {
        let (sin, cos) = angle.sin_cos();
        let turned = move |x: &[f64]| [cos * x[0] + sin * x[1], cos * x[1] - sin * x[0]];
        let cracked = move |[x, y]: [f64; 2]| (x.abs().max(y.abs()) - 1.0).max(x.min(1e-6 - y.abs()));
        let domain = Domain::implicit(move |x| cracked(turned(x)), &[-1.5; 2], &[1.5; 2]).unwrap();
        let problem = diffusion(domain, move |x| turned(x)[1], 1.0);
        assert_near(slowest_decay(problem, 1.03407), 1.03407, 3e-3);
    }
}
