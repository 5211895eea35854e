//! The quadrature on the wall, against closed forms.

use std::f64::consts::{PI, TAU};

use gtransnet_geometry::Domain;
use gtransnet_geometry::cut::{Cell, Cutter, Labels, Place};

/// The integral of a function over the labelled wall, on a grid with so many cells along each axis.
fn integral(domain: &Domain, cells: usize, labels: &Labels, function: impl Fn(Place) -> f64) -> f64 {
    let (bounds, cutter, dimension) = (Cell::around(domain), Cutter::new(domain), domain.dimension());
    let mut sum = 0.0;
    for index in 0..cells.pow(dimension as u32) {
        let corner = |far: usize| {
            bounds.world([0, 1, 2].map(|axis| (index / cells.pow(axis) % cells + far) as f64 / cells as f64))
        };
        let cell = Cell { min: corner(0), max: corner(1) };
        for point in cutter.wall(cell, if dimension == 3 { 7 } else { 10 }, labels) {
            sum += point.area * function(cell.world(point.unit));
        }
    }
    sum
}

fn area(domain: &Domain, cells: usize) -> f64 {
    integral(domain, cells, &|_, _| Some(0), |_| 1.0)
}

#[track_caller]
fn assert_near(found: f64, exact: f64, tolerance: f64) {
    let error = found / exact - 1.0;
    assert!(error.abs() < tolerance, "{found} is off {exact} by {error:.1e}");
}

#[test]
fn smooth_walls_have_their_area() {
    for cells in [3, 4, 11] {
        assert_near(area(&Domain::ball(&[3e-7, -1e-7], 2e-8).unwrap(), cells), TAU * 2e-8, 1e-5);
    }
    let tilted =
        |x: &[f64]| (0.8 * x[0] + 0.6 * x[1]).powi(2) / 4.0 + (0.6 * x[0] - 0.8 * x[1]).powi(2) - 1.0;
    // The perimeter of an ellipse with half-axes 2 and 1.
    assert_near(area(&Domain::implicit(tilted, &[-3.0; 2], &[3.0; 2]).unwrap(), 6), 9.688_448_220_5, 1e-5);

    for cells in [3, 4, 7] {
        assert_near(area(&Domain::ball(&[0.3, 0.0, 1.0], 2.0).unwrap(), cells), 16.0 * PI, 1e-4);
    }
    let torus = |x: &[f64]| {
        let (across, along) = (0.8 * x[0] + 0.6 * x[2], 0.8 * x[2] - 0.6 * x[0]);
        (across.hypot(x[1]) - 1.0).hypot(along) - 0.4
    };
    assert_near(area(&Domain::implicit(torus, &[-2.0; 3], &[2.0; 3]).unwrap(), 6), TAU * TAU * 0.4, 1e-4);
}

#[test]
fn slender_parts_keep_their_area() {
    // A tilted rod of length 2 with round ends, a tenth of a cell thick, and the same as a cavity.
    let radius = 0.03;
    let rod = move |x: &[f64]| {
        let along = (0.48 * x[0] + 0.6 * x[1] + 0.64 * x[2]).clamp(-1.0, 1.0);
        (x[0] - 0.48 * along).hypot(x[1] - 0.6 * along).hypot(x[2] - 0.64 * along) - radius
    };
    let exact = TAU * radius * 2.0 + 2.0 * TAU * radius * radius;
    let beside_a_slab = Domain::implicit(move |x| rod(x).min(x[2] + 0.8), &[-1.0; 3], &[1.0; 3]).unwrap();
    assert_near(area(&beside_a_slab, 3) - 9.6, exact, 1e-3);
    let block = Domain::implicit(move |x| -rod(x), &[-0.9; 3], &[0.9; 3]).unwrap();
    assert_near(area(&block, 3) - 6.0 * 1.8 * 1.8, exact, 1e-3);
}

#[test]
fn a_wall_on_the_face_of_a_cell_counts_once() {
    let ell = [[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [1.0, 1.0], [1.0, 2.0], [0.0, 2.0]];
    let hole = vec![[0.31, 0.3], [0.34, 0.3], [0.34, 0.34]];
    let polygon = Domain::polygon(&ell, &[hole]).unwrap();
    let stepped = |x: &[f64]| (x[0] - 1.0).min(x[1] - 1.0);
    let solid = Domain::implicit(stepped, &[0.0; 3], &[2.0, 2.0, 1.0]).unwrap();
    for cells in [2, 3, 4] {
        assert_near(area(&polygon, cells), 8.12, 1e-5);
        assert_near(area(&solid, cells), 14.0, 1e-4);
    }
    assert_near(area(&Domain::cuboid(&[0.0], &[3.0]).unwrap(), 5), 2.0, 1e-14);
    let channel = Domain::periodic_cuboid(&[0.0; 2], &[3.0, 1.0], &[true, false]).unwrap();
    assert_near(area(&channel, 3), 6.0, 1e-14);
}

#[test]
fn a_part_of_the_wall_ends_where_its_label_does() {
    let beyond = |x: Place, _| (0.6 * x[0] + 0.8 * x[1] > 0.37).then_some(0);
    let disk = Domain::ball(&[0.0; 2], 1.0).unwrap();
    assert_near(integral(&disk, 5, &beyond, |_| 1.0), 2.0 * 0.37_f64.acos(), 1e-5);
    assert_near(integral(&disk, 5, &|_, _| Some(0), |x| x[0].powi(4)), 0.75 * PI, 1e-5);
    // Archimedes: a zone of a sphere has the area of the cylinder around it.
    let ball = Domain::ball(&[0.0; 3], 1.0).unwrap();
    assert_near(integral(&ball, 5, &beyond, |_| 1.0), TAU * 0.63, 2e-4);
    let spot = |x: Place, _| (x[2] == 0.0 && (x[0] - 0.45).hypot(x[1] - 0.52) < 0.3).then_some(0);
    let cube = Domain::cuboid(&[0.0; 3], &[1.0; 3]).unwrap();
    assert_near(integral(&cube, 5, &spot, |_| 1.0), PI * 0.09, 1e-3);
}
