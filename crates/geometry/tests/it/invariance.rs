//! The same shape, described another way or in other units, gives the same points.

use gtransnet_geometry::Domain;
use ndarray::Array2;

use crate::shapes::{Point, SQUARE, T_SHAPE, circle, norm, polar, torus};

/// Builds each shape with x ↦ shift + scale · x.
fn shapes(scale: f64, shift: f64) -> Vec<Domain> {
    let to = move |x: f64| shift + scale * x;
    let ring = |ring: &[Point]| ring.iter().map(|p| p.map(to)).collect::<Vec<_>>();
    let level_set = |inside: fn(&[f64]) -> f64, d: usize| {
        let moved =
            move |x: &[f64]| inside(&[0, 1, 2].map(|a| x.get(a).map_or(0.0, |x| (x - shift) / scale)));
        Domain::implicit(moved, &vec![to(-1.5); d], &vec![to(1.5); d])
    };
    let shapes = [
        Domain::cuboid(&[0.0, 0.0].map(to), &[0.3, 0.1].map(to)),
        Domain::cuboid(&[0.1, 0.2, 0.3].map(to), &[0.4, 0.5, 0.9].map(to)),
        Domain::ball(&[0.1, 0.2].map(to), 0.5 * scale),
        Domain::polygon(&ring(&T_SHAPE.map(|p| p.map(|x| x / 100.0))), &[]),
        Domain::polygon(&ring(&circle([0.0; 2], 1.0, 6)), &[]),
        Domain::polygon(&ring(&SQUARE), &[0.25, 0.75].map(|x| ring(&circle([x, 0.5], 0.1, 32)))),
        Domain::curve(move |t| polar(1.0 + 0.3 * (3.0 * t).cos(), t).map(to)),
        level_set(|x| (norm(x) - 1.0).max(0.5 - norm(x)), 2),
        level_set(|x| x[0].min(x[1]), 2),
        level_set(torus, 3),
        level_set(|x| norm(x) - 1.0, 3),
        level_set(|x| norm(&x[..2]) - 1.0, 3),
    ];
    shapes.into_iter().map(Result::unwrap).collect()
}

#[test]
fn scale_and_position_make_no_difference() {
    let points = |domain: &Domain| {
        let centre = Array2::from_shape_vec((1, domain.dimension()), domain.covering_ball().0).unwrap();
        [domain.quadrature(3000).unwrap().points, domain.boundary(300).unwrap().points, centre]
    };
    let reference: Vec<_> = shapes(1.0, 0.0).iter().map(points).collect();
    for (scale, shift) in [(1e-9, 0.0), (1.0, 1e6)] {
        for (number, (domain, expected)) in shapes(scale, shift).iter().zip(&reference).enumerate() {
            for (found, expected) in points(domain).iter().zip(expected) {
                assert_eq!(found.dim(), expected.dim(), "shape {number} at {shift}");
                let error = ((found - shift) / scale - expected).abs().fold(0.0, |a: f64, &b| a.max(b));
                assert!(error < 1e-6, "shape {number} at {shift}: {error:e}");
            }
        }
    }
}

#[test]
fn the_order_of_vertices_and_holes_makes_no_difference() {
    let rings = [T_SHAPE.to_vec(), circle([10.0, 30.0], 5.0, 7), circle([10.0, 110.0], 4.0, 12)];
    let expected = Domain::polygon(&rings[0], &rings[1..]).unwrap();
    for start in 0..7 {
        let [outline, first, second] = rings.clone().map(|mut ring| {
            ring.rotate_left(start);
            if start % 2 == 0 {
                ring.reverse();
            }
            ring.insert(2, ring[2]);
            ring.push(ring[0]);
            ring
        });
        let found = Domain::polygon(&outline, &[second, first]).unwrap();
        let [a, b] = [&found, &expected].map(|domain| domain.quadrature(2000).unwrap());
        assert_eq!((a.points, a.weights), (b.points, b.weights));
        assert_eq!(found.boundary(200).unwrap().points, expected.boundary(200).unwrap().points);
    }
}
