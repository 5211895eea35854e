//! Every refusal names its cause and, where there is one, the place.

use gtransnet_geometry::{Domain, GeometryError};

use crate::shapes::{SQUARE, circle, norm, polar, trace};

#[track_caller]
fn refused<T: std::fmt::Debug>(result: Result<T, GeometryError>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn boxes_and_balls() {
    refused(Domain::cuboid(&[], &[]), "1 to 3");
    refused(Domain::cuboid(&[0.0; 2], &[1.0; 3]), "mixed dimensions");
    refused(Domain::periodic_cuboid(&[0.0; 2], &[1.0; 2], &[true]), "periodic has 1");
    refused(Domain::cuboid(&[0.0, 2.0], &[1.0, 2.0]), "along y");
    refused(Domain::cuboid(&[f64::NAN], &[1.0]), "not finite");
    refused(Domain::cuboid(&[-1e308], &[1e308]), "double precision");
    refused(Domain::ball(&[0.0], 1.0), "2 to 3");
    refused(Domain::ball(&[0.0; 2], -1.0), "positive");
    refused(Domain::ball(&[1e20; 2], 1.0), "double precision");
}

#[test]
fn counts() {
    let square = Domain::cuboid(&[0.0; 2], &[1.0; 2]).unwrap();
    for count in [0, usize::MAX] {
        refused(square.quadrature(count), "quadrature points");
        refused(square.boundary(count), "boundary points");
        refused(square.vertex_grid(count), "along an axis");
        refused(square.cell_centres(&[0.0; 2], &[1.0; 2], count), "along an axis");
    }
    refused(square.cell_centres(&[0.0], &[1.0], 4), "mixed dimensions");
}

#[test]
fn polygons() {
    let holed = |holes: &[Vec<[f64; 2]>]| Domain::polygon(&SQUARE, holes);
    let bow_tie = [[0.0, 0.0], [2.0, 2.0], [2.0, 0.0], [0.0, 2.0]];
    refused(Domain::polygon(&bow_tie, &[]), "the outline crosses or touches itself at (1, 1)");
    refused(Domain::polygon(&[], &[]), "number of vertices");
    refused(Domain::polygon(&[], &[SQUARE.to_vec()]), "the outline encloses no area");
    refused(Domain::polygon(&[[0.0, 0.0], [0.1, 0.3], [0.3, 0.9]], &[]), "no area");
    refused(Domain::polygon(&[[0.0, 0.0], [1.0, f64::NAN], [0.0, 1.0]], &[]), "vertex 2 of the outline");
    refused(holed(&[vec![]]), "hole 1 encloses no area");
    refused(holed(&[circle([0.9, 0.5], 0.2, 9)]), "hole 1 crosses or touches the outline");
    refused(
        holed(&[circle([0.6, 0.5], 0.2, 9), circle([0.4, 0.5], 0.2, 9)]),
        "hole 2 crosses or touches hole 1",
    );
    refused(
        holed(&[circle([0.5; 2], 0.1, 9), circle([0.5; 2], 0.3, 9)]),
        "hole 1, with a vertex at [0.6, 0.5]",
    );
    for far in [3.0, 1e300] {
        refused(holed(&[circle([far; 2], 0.1 * far, 9)]), "outside the outline");
    }
}

#[test]
fn curves() {
    refused(Domain::curve(|t| polar(1.0, 0.9 * t)), "not closed");
    refused(Domain::curve(|t| [3.0 + (t + 0.1).sin(), 2.0 + (2.0 * t + 0.2).sin()]), "itself at (3, 2)");
    refused(Domain::curve(|t| polar(1.0, 2.0 * t)), "itself");
    refused(Domain::curve(|t| polar((3.0 - t).sqrt(), t)), "at t = 3.0");
    refused(Domain::curve(|t| polar(if (1.0..2.0).contains(&t) { 2.0 } else { 1.0 }, t)), "at t = 1.000000");
    refused(Domain::curve(|t| [t.cos(), t.cos()]), "no area");
    refused(Domain::curve(|_| [1.0, 1.0]), "no area");
    refused(Domain::curve(|t| polar(2.0 + (t / 2.0).sin() * (1e7 * t).sin(), t)), "too finely detailed");
}

#[test]
fn implicit_shapes() {
    for d in [2, 3] {
        let shape = |inside: fn(&[f64]) -> f64| Domain::implicit(inside, &vec![-1.0; d], &vec![1.0; d]);
        refused(shape(|x| norm(x) + 1.0), "empty");
        refused(shape(|_| f64::INFINITY), "empty");
        refused(shape(|x| x[0].ln()), "not finite");
        refused(shape(|x| (1e9 * norm(x)).sin()), "too finely detailed");
    }
    refused(Domain::implicit(|x| x[0], &[-1.0], &[1.0]), "2 to 3");
}

#[test]
fn a_hundred_thousand_spikes_are_no_obstacle() {
    let urchin = trace(100_000, |t| polar(1.0 + 0.5 * (50_000.0 * t).cos(), t));
    let domain = Domain::polygon(&urchin, &[]).unwrap();
    crate::accuracy::sound_rule(&domain, 4000);
    assert!(domain.narrowest_gap(0.05).is_some());
}
