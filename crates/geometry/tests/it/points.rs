//! Membership, bounds, grids and boundary points.

use std::f64::consts::{PI, TAU};

use gtransnet_geometry::Domain;

use crate::shapes::{SQUARE, circle, dot, implicit, known, norm, polar, torus};

#[test]
fn point_counts_are_the_papers() {
    let square = Domain::cuboid(&[0.0; 2], &[1.0; 2]).unwrap();
    let cube = Domain::cuboid(&[0.0; 3], &[1.0; 3]).unwrap();
    let disk = Domain::ball(&[0.5; 2], 0.5).unwrap();
    assert_eq!(square.quadrature(6400).unwrap().weights.len(), 6400);
    assert_eq!(cube.quadrature(21952).unwrap().weights.len(), 21952);
    for (domain, count) in [(&square, 600), (&square, 800), (&disk, 800), (&cube, 5402), (&cube, 15002)] {
        assert_eq!(domain.boundary(count).unwrap().points.nrows(), count);
    }
    assert_eq!(disk.cell_centres(&[0.0; 2], &[1.0; 2], 200).unwrap().nrows(), 31428);
    assert_eq!(Domain::amoeba().cell_centres(&[0.0; 2], &[1.0; 2], 344).unwrap().nrows(), 31254);
    assert_eq!(cube.vertex_grid(30).unwrap().nrows(), 27000);
}

fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance),
        "{found:?} is not {expected:?}"
    );
}

#[test]
fn boundary_points_are_on_the_wall_and_normals_point_out() {
    let plane = [
        "square",
        "disk",
        "T",
        "plate with 3 holes",
        "amoeba",
        "ellipse",
        "implicit annulus",
        "implicit square",
    ];
    for name in
        plane.into_iter().chain(["cube", "ball", "implicit torus", "implicit cylinder", "tilted cube"])
    {
        let domain = known(name).domain;
        let boundary = domain.boundary(600).unwrap();
        let (centre, radius) = domain.covering_ball();
        assert!(boundary.points.nrows().abs_diff(600) <= 30, "{name}: {}", boundary.points.nrows());
        for (point, normal) in boundary.points.rows().into_iter().zip(boundary.normals.rows()) {
            let holds = |step: f64| domain.contains(&(&point + &normal * step * radius).to_vec());
            assert!(holds(0.0) && holds(-3e-8) && !holds(3e-8), "{name}: {point}, {normal}");
            assert!((normal.dot(&normal) - 1.0).abs() < 1e-14);
            assert!(norm(&(&point - &ndarray::aview1(&centre)).to_vec()) <= radius * (1.0 + 1e-14), "{name}");
        }
    }
}

#[test]
fn normals_are_those_of_the_true_wall() {
    let ellipse = known("ellipse").domain.boundary(100).unwrap();
    for (i, (point, normal)) in ellipse.points.rows().into_iter().zip(ellipse.normals.rows()).enumerate() {
        let [x, y] = polar(1.0, -TAU * i as f64 / 100.0);
        assert_close(&point.to_vec(), &[2.0 * x, y], 1e-14);
        assert_close(&normal.to_vec(), &[x, 2.0 * y].map(|n| n / x.hypot(2.0 * y)), 1e-9);
    }
    let sphere = known("implicit ball").domain.boundary(1000).unwrap();
    assert_close(sphere.normals.as_slice().unwrap(), sphere.points.as_slice().unwrap(), 1e-8);
    // Even points put a quarter of a sphere above half its height.
    let cap = sphere.points.column(2).iter().filter(|&&z| z > 0.5).count();
    assert!((220..280).contains(&cap), "{cap}");
}

#[test]
fn periodic_faces_get_pairs_and_no_walls() {
    let channel = Domain::periodic_cuboid(&[0.0; 3], &[1.0, 2.0, 3.0], &[true, false, true]).unwrap();
    assert_eq!(channel.boundary_measure(), 6.0);
    assert!(channel.boundary(600).unwrap().normals.column(1).iter().all(|n| n.abs() == 1.0));
    let pairs = channel.periodic_pairs(5);
    assert_eq!(
        pairs.iter().map(|pairs| (pairs.axis, pairs.low.nrows())).collect::<Vec<_>>(),
        [(0, 25), (2, 25)]
    );
    assert!(
        (&pairs[1].high - &pairs[1].low).rows().into_iter().all(|shift| shift.to_vec() == [0.0, 0.0, 3.0])
    );
    let circle = Domain::periodic_cuboid(&[0.0], &[1.0], &[true]).unwrap();
    assert_eq!(circle.boundary(10).unwrap().points.dim(), (0, 1));
    let ends = Domain::cuboid(&[2.0], &[5.0]).unwrap().boundary(10).unwrap();
    assert_eq!((ends.points, ends.normals), (ndarray::array![[2.0], [5.0]], ndarray::array![[-1.0], [1.0]]));
}

#[test]
fn bounds_are_tight_in_a_loose_box() {
    let speck = implicit(|x| (x[0] - 3.0).hypot(x[1] + 7.0) - 0.01, 2, 100.0);
    assert_close(&[speck.min(), speck.max()].concat(), &[2.99, -7.01, 3.01, -6.99], 1e-9);
    assert!((speck.measure() / (1e-4 * PI) - 1.0).abs() < 1e-9);
    let ring = implicit(torus, 3, 50.0);
    assert_close(&[ring.min(), ring.max()].concat(), &[-1.4, -1.4, -0.4, 1.4, 1.4, 0.4], 1e-7);
    assert!((ring.boundary_measure() / (1.6 * PI * PI) - 1.0).abs() < 0.01);
    let shifted = Domain::curve(|t| polar(1.0, t + 0.001)).unwrap();
    assert_close(&[shifted.min(), shifted.max()].concat(), &[-1.0, -1.0, 1.0, 1.0], 1e-14);
}

#[test]
fn the_box_cuts_an_implicit_shape_and_shields_its_function() {
    for (d, measure) in [(2, PI / 4.0), (3, PI / 6.0)] {
        let inside = |x: &[f64]| {
            assert!(x.iter().all(|x| (0.0..=2.0).contains(x)));
            dot(x, x) - 1.0
        };
        let corner = Domain::implicit(inside, &vec![0.0; d], &vec![2.0; d]).unwrap();
        assert!((corner.measure() / measure - 1.0).abs() < 1e-6);
        assert_eq!(corner.min(), vec![0.0; d]);
        assert!(corner.contains(&vec![0.0; d]) && !corner.contains(&vec![-1e-6; d]));
        assert!((implicit(|_| -1.0, d, 0.5).measure() - 1.0).abs() < 1e-6);
    }
}

#[test]
fn an_indicator_function_makes_a_shape() {
    let disk = implicit(|x| if norm(x) < 1.0 { -1.0 } else { 0.0 }, 2, 2.0);
    assert!((disk.measure() / PI - 1.0).abs() < 1e-9);
    assert!(disk.contains(&[0.6, 0.8]) && !disk.contains(&[0.8, 0.8]));
}

#[test]
fn curves_may_have_corners_and_cusps() {
    let cardioid = Domain::curve(|t| polar(1.0 - t.cos(), t)).unwrap();
    let astroid = Domain::curve(|t| polar(1.0, t + 0.3).map(|x| x.powi(3))).unwrap();
    let square = Domain::curve(|t| polar(1.0 / (t + 1.0).cos().abs().max((t + 1.0).sin().abs()), t)).unwrap();
    let rounded = Domain::curve(|t| polar(1.0, t).map(|x| x.signum() * x.abs().sqrt())).unwrap();
    // The last is x⁴ + y⁴ < 1, with area Γ(1/4)² / (2√π).
    for (domain, area) in
        [(cardioid, 1.5 * PI), (astroid, 0.375 * PI), (square, 4.0), (rounded, 3.708_149_354_603)]
    {
        assert!(
            (crate::accuracy::sound_rule(&domain, 2000).weights.sum() / area - 1.0).abs() < 1e-8,
            "{area}"
        );
        let boundary = domain.boundary(64).unwrap();
        assert!(boundary.normals.iter().all(|n| n.is_finite()));
        assert!(boundary.points.rows().into_iter().all(|point| domain.contains(&point.to_vec())), "{area}");
    }
}

#[test]
fn the_covering_ball_of_a_triangle_is_the_smallest() {
    let ball = |vertices: &[[f64; 2]]| {
        let (centre, radius) = Domain::polygon(vertices, &[]).unwrap().covering_ball();
        [centre[0], centre[1], radius]
    };
    assert_close(&ball(&circle([3.0, 4.0], 2.0, 3)), &[3.0, 4.0, 2.0], 1e-12);
    assert_close(&ball(&[[0.0, 0.0], [4.0, 0.0], [1.0, 1.0]]), &[2.0, 0.0, 2.0], 1e-12);
}

#[test]
fn outlines_are_closed_and_enclose_the_area() {
    for name in ["square", "disk", "plate with 3 holes", "amoeba", "implicit annulus"] {
        let shape = known(name);
        let outlines = shape.domain.outlines();
        assert!(outlines.iter().all(|ring| ring.first() == ring.last()));
        assert_close(&[outlines.iter().map(|ring| crate::shapes::area(ring)).sum()], &[shape.measure], 1e-4);
    }
    assert!(known("ball").domain.outlines().is_empty());
    let square = Domain::polygon(&SQUARE, &[]).unwrap();
    assert!(!square.contains(&[0.5]) && !square.contains(&[0.5, f64::NAN]) && square.contains(&[1.0, 1.0]));
}
