//! The readers against closed forms, on files that the tests write.

mod dxf;
mod stl;
mod svg;

use gtransnet_cad::{CadError, Drawing, Ring};
use proptest::test_runner::{Config, RngSeed};

const MOST_VERTICES: usize = 100_000;

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn area(ring: &Ring) -> f64 {
    let [x, y] = ring.vertices[0];
    let fan = ring.vertices.windows(2).map(|e| (e[0][0] - x) * (e[1][1] - y) - (e[0][1] - y) * (e[1][0] - x));
    fan.sum::<f64>().abs() / 2.0
}

/// The least x and y of a ring, then the greatest.
fn bounds(ring: &Ring) -> [f64; 4] {
    let start = [f64::MAX, f64::MAX, f64::MIN, f64::MIN];
    ring.vertices.iter().fold(start, |[a, b, c, d], &[x, y]| [a.min(x), b.min(y), c.max(x), d.max(y)])
}

/// Checks each ring's area, to 10⁻⁶.
#[track_caller]
fn assert_areas(drawing: &Drawing, expected: &[f64]) {
    let found: Vec<f64> = drawing.rings.iter().map(area).collect();
    let are_close = found.iter().zip(expected).all(|(found, expected)| (found / expected - 1.0).abs() < 1e-6);
    assert!(found.len() == expected.len() && are_close, "{found:?} are not {expected:?}");
}

#[track_caller]
fn assert_bounds(ring: &Ring, expected: [f64; 4]) {
    let found = bounds(ring);
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-3), "{found:?} are not {expected:?}");
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, CadError>, words: &[&str]) {
    let reason = outcome.unwrap_err().reason;
    assert!(words.iter().all(|word| reason.contains(word)), "{reason}");
}

#[track_caller]
fn assert_warned(drawing: &Drawing, words: &[&str]) {
    let is_named = |word: &&str| drawing.warnings.iter().any(|(_, warning)| warning.contains(word));
    assert!(drawing.warnings.len() == words.len() && words.iter().all(is_named), "{:?}", drawing.warnings);
}

/// Whatever is read from a damaged file must still be rings of finite vertices.
fn is_well_formed(outcome: Result<Drawing, CadError>) -> bool {
    let is_sound = |ring: &Ring| {
        ring.vertices.len() >= 3 && ring.lines.len() == ring.vertices.len() && area(ring).is_finite()
    };
    outcome.map_or(true, |drawing| !drawing.rings.is_empty() && drawing.rings.iter().all(is_sound))
}
