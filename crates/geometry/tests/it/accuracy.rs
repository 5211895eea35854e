//! Measures and integrals of waves. With `--nocapture`, these print the errors that docs/domains.md sums up.

use gtransnet_geometry::{Domain, Quadrature};

use crate::shapes::known;

/// Checks what every rule promises.
pub fn sound_rule(domain: &Domain, count: usize) -> Quadrature {
    let rule = domain.quadrature(count).unwrap();
    let found = rule.weights.len();
    assert!(found.abs_diff(count) <= count / 10, "{found} points for {count} on {domain:?}");
    assert!(rule.weights.iter().all(|&weight| weight > 0.0));
    assert!(rule.points.rows().into_iter().all(|point| domain.contains(point.as_slice().unwrap())));
    rule
}

/// Each row has a shape and bounds on the error of its measure and of waves 10, 4 and 3 spacings long.
fn check(count: usize, rows: &[(&str, [f64; 4])]) {
    let mut failures = Vec::new();
    for (name, bounds) in rows {
        let shape = known(name);
        let rule = sound_rule(&shape.domain, count);
        let spacing = (shape.measure / count as f64).powf(1.0 / shape.domain.dimension() as f64);
        let measure = (rule.weights.sum() / shape.measure - 1.0).abs();
        let [long, medium, short, shortest] =
            [10.0, 4.0, 3.0, 2.0].map(|n| shape.wave_error(&rule, n * spacing));
        let points = rule.weights.len();
        println!(
            "| {name} | {points} | {measure:.0e} | {long:.0e} | {medium:.0e} | {short:.0e} | {shortest:.0e} |"
        );
        assert!((shape.domain.measure() / rule.weights.sum() - 1.0).abs() < 1e-12);
        if ![measure, long, medium, short].iter().zip(bounds).all(|(error, bound)| error < bound) {
            failures.push(name);
        }
    }
    assert!(failures.is_empty(), "{failures:?}");
}

#[test]
fn plane_shapes() {
    check(
        4000,
        &[
            ("square", [1e-13, 1e-13, 1e-13, 1e-13]),
            ("disk", [1e-13, 1e-13, 1e-10, 1e-9]),
            ("T", [1e-13, 1e-13, 1e-12, 1e-8]),
            ("triangle", [1e-13, 1e-7, 1e-5, 1e-5]),
            ("skewed square", [1e-13, 1e-6, 1e-5, 1e-5]),
            ("star", [1e-13, 1e-6, 1e-4, 1e-4]),
            ("32-gon", [1e-13, 2e-4, 3e-4, 5e-4]),
            ("100000-gon", [1e-12, 1e-5, 3e-4, 2e-3]),
            ("plate with 3 holes", [1e-13, 1e-4, 2e-4, 3e-4]),
            ("plate with 100 holes", [1e-13, 1e-2, 1e-2, 2e-2]),
            ("rough outline", [1e-13, 5e-3, 5e-3, 5e-3]),
            ("amoeba", [1e-10, 1e-5, 3e-5, 2e-4]),
            ("ellipse", [1e-10, 1e-7, 1e-6, 1e-6]),
            ("implicit annulus", [1e-9, 1e-6, 1e-6, 1e-5]),
            ("implicit square", [1e-9, 1e-9, 1e-9, 1e-9]),
        ],
    );
}

#[test]
fn solids() {
    check(
        20000,
        &[
            ("cube", [1e-13, 1e-13, 1e-13, 1e-9]),
            ("ball", [1e-13, 1e-11, 1e-8, 1e-7]),
            ("implicit ball", [1e-7, 1e-5, 1e-5, 1e-5]),
            ("implicit cylinder", [1e-7, 1e-5, 1e-5, 1e-5]),
            ("implicit shell", [1e-7, 1e-5, 1e-4, 1e-3]),
            ("implicit torus", [5e-6, 5e-6, 5e-6, 2e-5]),
            ("tilted torus", [2e-5, 2e-5, 2e-5, 5e-4]),
            ("tilted cube", [1e-5, 1e-5, 2e-5, 1e-4]),
        ],
    );
}

#[test]
fn counts_are_met_from_a_thousand_to_a_hundred_thousand() {
    for name in
        ["square", "disk", "ball", "T", "amoeba", "rough outline", "plate with 100 holes", "implicit torus"]
    {
        let shape = known(name);
        for count in [1000, 100_000] {
            let rule = sound_rule(&shape.domain, count);
            let spacing = (shape.measure / count as f64).powf(1.0 / shape.domain.dimension() as f64);
            let error = shape.wave_error(&rule, 4.0 * spacing);
            assert!(error < if count == 1000 { 5e-2 } else { 1e-3 }, "{name}, {count}: {error:e}");
        }
    }
}

#[test]
fn a_long_interval_integrates_a_fast_wave() {
    let rule = sound_rule(&Domain::cuboid(&[0.0], &[1.0]).unwrap(), 20000);
    let sum = rule.points.column(0).mapv(|x| (6e4 * x).cos()).dot(&rule.weights);
    assert!((sum - 6e4_f64.sin() / 6e4).abs() < 1e-12);
}

#[test]
fn a_periodic_axis_gets_the_midpoint_rule() {
    let rule =
        Domain::periodic_cuboid(&[0.0; 2], &[2.0, 1.0], &[true, false]).unwrap().quadrature(200).unwrap();
    for (i, point) in rule.points.rows().into_iter().enumerate() {
        assert!((point[0] - 0.05 - 0.1 * (i / 10) as f64).abs() < 1e-14);
    }
    assert!((rule.points.column(1).powi(19).dot(&rule.weights) - 0.1).abs() < 1e-14);
}

#[test]
fn slivers_keep_their_count_and_their_moments() {
    let thin = 1e-6;
    let sliver = Domain::polygon(&[[0.0, 0.0], [1.0, 1.0 - thin], [1.0, 1.0]], &[]).unwrap();
    let strip = Domain::cuboid(&[0.0; 2], &[1.0, thin]).unwrap();
    for (domain, moment) in [(sliver, thin / 3.0), (strip, thin / 2.0)] {
        let rule = sound_rule(&domain, 2000);
        assert!((rule.points.column(0).dot(&rule.weights) / moment - 1.0).abs() < 1e-8);
    }
}
