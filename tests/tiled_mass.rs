//! The mass on cut tiles, by a quadrature that owes nothing to the solver's points.

use std::f64::consts::PI;
use std::sync::LazyLock;

use gtransnet::ndarray::Array2;
use gtransnet::{Domain, Field, Model, Problem};
use gtransnet_stepping::tiles_of;

use crate::support::*;

/// Wherever a tile has a face, along any axis and in either direction.
fn faces(field: &Field) -> Vec<f64> {
    let corners = tiles_of(field).into_iter().flat_map(|cell| [cell.min, cell.max]).flatten();
    let mut places = Vec::from_iter(corners.flat_map(|x| [x, -x]));
    places.sort_by(f64::total_cmp);
    places.dedup_by(|a, b| *a - *b < 1e-12);
    places
}

/// Gauss points and weights from `low` to `high`, in panels that end at the `kinks` in between.
///
/// The points are drawn towards the ends by a cosine, in which the square root at a tangent is smooth.
fn panels([low, high]: [f64; 2], kinks: impl IntoIterator<Item = f64>) -> Vec<(f64, f64)> {
    static GAUSS: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| {
        let rule = unit_box(1).quadrature(28).unwrap();
        let drawn =
            |(t, weight): (&f64, f64)| ((1.0 - (PI * t).cos()) / 2.0, weight * PI * (PI * t).sin() / 2.0);
        rule.points.iter().zip(rule.weights).map(drawn).collect()
    });
    let mut places = Vec::from_iter(kinks.into_iter().filter(|&x| low < x && x < high).chain([low, high]));
    places.sort_by(f64::total_cmp);
    places.dedup();
    let on_panel = |ends: &[f64]| {
        let (start, width) = (ends[0], ends[1] - ends[0]);
        GAUSS.iter().map(move |(x, weight)| (start + width * x, width * weight))
    };
    places.windows(2).flat_map(on_panel).collect()
}

/// Over a convex figure that a quarter turn leaves as it is. It reaches to x = ±`reach`, and `span` is its range of y
/// at an x. In a solid it lies at the height `z`.
fn over_a_plane(
    field: &Field,
    faces: &[f64],
    reach: f64,
    span: &dyn Fn(f64) -> [f64; 2],
    z: Option<f64>,
) -> f64 {
    let kinks = faces.iter().flat_map(|&y| span(y).map(|x| -x)).chain(faces.iter().copied());
    let on_line = |(x, across): (f64, f64)| {
        panels(span(x), faces.iter().copied())
            .into_iter()
            .map(move |(y, along)| ([x, y, z.unwrap_or(0.0)], across * along))
    };
    let rule = Vec::from_iter(panels([-reach, reach], kinks).into_iter().flat_map(on_line));
    let points = Array2::from_shape_fn((rule.len(), 2 + z.iter().count()), |(row, axis)| rule[row].0[axis]);
    field.values(points.view()).unwrap().iter().zip(&rule).map(|(u, (_, weight))| u * weight).sum()
}

fn chord(radius: f64, x: f64) -> [f64; 2] {
    [-1.0, 1.0].map(|sign| sign * (radius * radius - x * x).max(0.0).sqrt())
}

/// From noise until the phases have separated.
#[track_caller]
fn assert_mass_holds(
    domain: Domain,
    (epsilon, duration): (f64, f64),
    tolerance: f64,
    mass: impl Fn(&Field) -> f64,
) {
    let end = duration * epsilon * epsilon;
    let mut problem = Problem::new(domain, Model::new(epsilon), |_| 0.2, end);
    problem.noise = 0.1;
    let mut run = simulate(problem);
    let (at_first, own) = (mass(&run.field()), run.record().mass);
    let first_tiles = run.record().tiles;
    run.advance_to(end).unwrap();
    assert!(run.record().max > 0.9 && run.record().tiles > first_tiles);
    for found in [at_first, mass(&run.field()), run.record().mass] {
        assert_near(found, own, tolerance);
    }
}

#[test]
fn the_mass_holds_in_a_tilted_square() {
    let polygon = Domain::polygon(&[[-1.0, -0.3], [0.3, -1.0], [1.0, 0.3], [-0.3, 1.0]], &[]).unwrap();
    // As a function, the square does not tell where its corners are.
    let beyond = |p: &[f64]| (0.7 * p[0] + 1.3 * p[1]).abs().max((1.3 * p[0] - 0.7 * p[1]).abs()) - 1.09;
    let top = |x: f64| (1.0 + (x + 0.3) * 1.3 / 0.7).min(1.0 - (x + 0.3) * 0.7 / 1.3);
    let mass = |field: &Field| over_a_plane(field, &faces(field), 1.0, &|x| [-top(-x), top(x)], None);
    for domain in [polygon, Domain::implicit(beyond, &[-1.0; 2], &[1.0; 2]).unwrap()] {
        assert_mass_holds(domain, (0.055, 1000.0), 1e-12, mass);
    }
}

#[test]
fn the_mass_holds_in_a_disk() {
    let mass = |field: &Field| over_a_plane(field, &faces(field), 1.0, &|x| chord(1.0, x), None);
    assert_mass_holds(Domain::ball(&[0.0; 2], 1.0).unwrap(), (0.04, 1000.0), 1e-12, mass);
    // On five tiles a side, corners such as (0.6, 0.8) lie on the wall itself, and up to 3e-11 goes astray.
    assert_mass_holds(Domain::ball(&[0.0; 2], 1.0).unwrap(), (0.055, 1000.0), 1e-10, mass);
}

#[test]
#[ignore = "large; .ci/run runs it"]
fn the_mass_holds_in_a_ball() {
    let mass = |field: &Field| {
        // The sections meet the faces of the tiles, and then their edges.
        let faces = faces(field);
        let radii = faces
            .iter()
            .flat_map(|&x| faces.iter().filter(move |&&y| 0.0 <= y && y <= x).map(move |&y| x.hypot(y)));
        let kinks = radii.chain(faces.clone()).flat_map(|radius| chord(1.0, radius));
        let at_height = |(z, weight): (f64, f64)| {
            let radius = chord(1.0, z)[1];
            weight * over_a_plane(field, &faces, radius, &|x| chord(radius, x), Some(z))
        };
        panels([-1.0, 1.0], kinks.chain(faces.clone())).into_iter().map(at_height).sum()
    };
    assert_mass_holds(Domain::ball(&[0.0; 3], 1.0).unwrap(), (0.15, 60.0), 1e-12, mass);
}
