//! Pieces, gaps and re-entrant corners.

use gtransnet_geometry::Domain;

use crate::shapes::{Point, SQUARE, circle, implicit, known, norm, polar};

fn slit_square(width: f64, depth: f64) -> Domain {
    let slit = [[0.5 + width, 1.0], [0.5 + width, 1.0 - depth], [0.5, 1.0 - depth], [0.5, 1.0]];
    Domain::polygon(&[&SQUARE[..3], &slit, &SQUARE[3..]].concat(), &[]).unwrap()
}

fn assert_gap(domain: &Domain, within: f64, width: f64) -> Vec<f64> {
    let gap = domain.narrowest_gap(within).unwrap_or_else(|| panic!("no gap of {width} in {domain:?}"));
    assert!((gap.width / width - 1.0).abs() < 0.05, "{gap:?} is not {width} wide");
    assert_eq!(domain.narrowest_gap(0.9 * width), None);
    gap.at
}

#[test]
fn slits_are_found_however_thin() {
    for width in [1e-2, 1e-5, 1e-10] {
        let at = assert_gap(&slit_square(width, 0.6), 0.05, width);
        assert!((at[0] - 0.5 - width / 2.0).abs() < 1e-12 && at[1] > 0.4);
        let hole = vec![[0.2, 0.2], [0.8, 0.8], [0.8, 0.8 + width], [0.2, 0.2 + width]];
        assert_gap(&Domain::polygon(&SQUARE, &[hole]).unwrap(), 0.05, width / 2.0_f64.sqrt());
    }
    assert_eq!(slit_square(1e-4, 0.01).narrowest_gap(0.05), None, "a shallow scratch is no gap");
    // A band whose two rounded ends nearly meet.
    let reach = std::f64::consts::PI - 1e-4;
    let horseshoe = Domain::curve(move |t| polar(1.0 + 0.3 * t.sin(), reach * t.cos())).unwrap();
    assert_gap(&horseshoe, 0.05, 2e-4);
}

#[test]
fn implicit_slits_are_found_between_the_nodes() {
    for (dimension, width) in [(2, 0.03), (2, 1e-4), (3, 0.08), (3, 1e-3)] {
        let slit = move |x: &[f64]| (width / 2.0 - (0.96 * x[1] - 0.28 * x[0]).abs()).min(x[0]);
        assert_gap(&implicit(move |x| (norm(x) - 1.0).max(slit(x)), dimension, 1.2), 0.1, width);
    }
}

#[test]
fn a_slit_is_found_behind_holes_that_are_costly_to_clear() {
    // The round hole is looked at first.
    let bore = circle([0.25, 0.5], 0.1, 90_000);
    let slot = vec![[0.7, 0.1], [0.72, 0.1], [0.72, 0.9], [0.7, 0.9]];
    assert_eq!(Domain::polygon(&SQUARE, std::slice::from_ref(&bore)).unwrap().narrowest_gap(0.25), None);
    let gap = Domain::polygon(&SQUARE, &[bore, slot]).unwrap().narrowest_gap(0.25).unwrap();
    assert!((gap.width - 0.02).abs() < 1e-3, "{gap:?}");

    let pores =
        |x: &[f64]| 0.09 - norm(&x.iter().map(|x| x.rem_euclid(1.0 / 3.0) - 1.0 / 6.0).collect::<Vec<_>>());
    assert_eq!(implicit(pores, 3, 1.0).narrowest_gap(0.5), None);
}

#[test]
fn pieces_are_counted_and_the_space_between_is_a_gap() {
    for dimension in [2, 3] {
        let pair = implicit(|x| (x[0].abs() - 0.53).hypot(norm(&x[1..])) - 0.5, dimension, 2.0);
        assert_eq!(pair.pieces(), 2);
        assert!(norm(&assert_gap(&pair, 0.1, 0.06)) < 0.05);
        let rule = crate::accuracy::sound_rule(&pair, 5000);
        let second_moment = 0.53 * 0.53 + 0.25 / (dimension + 2) as f64;
        assert!(
            (rule.points.column(0).pow2().dot(&rule.weights) / pair.measure() - second_moment).abs() < 1e-5
        );
    }
    let wedge = implicit(|x| (x[1] - 0.3 * x[0]).abs() - 0.1 * (1.0 - x[0]), 2, 1.2);
    assert_eq!(wedge.pieces(), 1);
    assert!((wedge.measure() / 0.484 - 1.0).abs() < 1e-5, "{}", wedge.measure());
}

#[test]
fn ordinary_shapes_have_one_piece_and_no_gap() {
    let pinhole =
        Domain::polygon(&SQUARE, &[circle([0.5; 2], 1e-3, 40), circle([0.503, 0.5], 1e-3, 4)]).unwrap();
    let drilled = implicit(|x| 0.06 - norm(&x[..2]), 3, 1.0);
    let elbow = implicit(|x| x[0].min(x[1]), 3, 1.0);
    let names = [
        "T",
        "star",
        "100000-gon",
        "plate with 100 holes",
        "amoeba",
        "implicit annulus",
        "tilted torus",
        "tilted cube",
    ];
    for domain in names.map(|name| known(name).domain).into_iter().chain([pinhole, drilled, elbow]) {
        assert_eq!(domain.pieces(), 1);
        for fraction in [0.001, 0.02, 0.2] {
            assert_eq!(domain.narrowest_gap(fraction * domain.covering_ball().1), None, "{domain:?}");
        }
    }
}

#[test]
fn reentrant_corners_are_located() {
    let assert_corners = |domain: Domain, expected: &[Point]| {
        let found = domain.reentrant_corners();
        assert_eq!(found.len(), expected.len(), "{found:?}");
        assert!(
            expected.iter().all(|e| found.iter().any(|f| norm(&[f[0] - e[0], f[1] - e[1]]) < 1e-4)),
            "{found:?}"
        );
    };
    assert_corners(known("T").domain, &[[0.0, 100.0], [20.0, 100.0]]);
    assert_corners(implicit(|x| x[0].min(x[1]), 2, 1.0), &[[0.0, 0.0]]);
    assert_corners(Domain::curve(|t| polar(1.0 + (t / 2.0).sin() * 2.0, t)).unwrap(), &[[1.0, 0.0]]);
    assert_corners(Domain::curve(|t| polar(1.0 - t.cos(), t)).unwrap(), &[[0.0, 0.0]]);
    assert_corners(slit_square(1e-9, 0.5), &[[0.5, 0.5]]);
    assert_corners(Domain::polygon(&SQUARE, &[circle([0.5; 2], 0.2, 8)]).unwrap(), &[]);
    for name in ["amoeba", "100000-gon", "implicit annulus", "implicit square"] {
        assert_corners(known(name).domain, &[]);
    }
}
