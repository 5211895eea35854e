//! The glue, the indicator and the transfer, with no equation around them.

use std::f64::consts::PI;

use gtransnet_geometry::Domain;
use gtransnet_geometry::cut::Place;
use gtransnet_glue::{Equations, GluedSpace, Pair, Shifts, Sums};
use gtransnet_tiles::{
    Functions, Group, Halvings, Layout, Need, Ranks, Required, Resolution, Space, TiledField, Tiler, Walls,
};
use ndarray::Array2;

fn space(domain: &Domain, side: f64) -> Space {
    let tiler = Tiler::new(
        domain,
        Resolution::uniform(side),
        Required::default(),
        Walls::default(),
        &Ranks::default(),
    );
    let layout = Layout::new(tiler, Halvings::default(), &|_| 1.0);
    Space::new(layout.into(), Functions::new(domain.dimension(), 1).unwrap(), false).unwrap()
}

fn unit_box(dimension: usize) -> Domain {
    Domain::cuboid(&vec![0.0; dimension], &vec![1.0; dimension]).unwrap()
}

fn revised(space: &Space, need: impl Fn(Place) -> Need) -> Space {
    let needs = Vec::from_iter((0..space.pieces()).map(|piece| need(space.layout.point_in(piece))));
    space.with_layout(space.layout.with(space.layout.revision(&needs).unwrap().halvings).into()).unwrap()
}

fn finer_on_the_left(point: Place) -> Need {
    if point[0] < 0.5 { Need::Finer } else { Need::Same }
}

fn project(space: &Space, function: impl Fn(Place) -> f64) -> Vec<f64> {
    let mut coordinates = vec![0.0; space.pieces() * space.width];
    for (piece, own) in coordinates.chunks_exact_mut(space.width).enumerate() {
        let kind = space.kind_of(piece);
        for (point, place) in space.points(piece, kind).enumerate() {
            let weighed = kind.weights[point] * function(place);
            own[0] += weighed;
            (1..space.functions())
                .for_each(|mode| own[mode] += weighed * f64::from(kind.values.row(mode)[point]));
        }
    }
    coordinates
}

/// The greatest error at the points of the pieces.
fn error(space: &Space, coordinates: &[f64], function: impl Fn(Place) -> f64) -> f64 {
    let field = space.field([(coordinates, 1.0)]);
    let points =
        Vec::from_iter((0..space.pieces()).flat_map(|piece| space.points(piece, space.kind_of(piece))));
    let rows = Array2::from_shape_fn((points.len(), field.dimension()), |(row, axis)| points[row][axis]);
    let values = TiledField::evaluate(&[(&field, 0)], rows.view());
    values
        .iter()
        .zip(points)
        .map(|(value, point)| (value - function(point)).abs())
        .max_by(f64::total_cmp)
        .unwrap()
}

fn wave(point: Place) -> f64 {
    point.iter().map(|x| (PI * x).cos()).product()
}

/// The right side is given as it stands.
struct Helmholtz;

impl Equations for Helmholtz {
    fn guess(&self, _: usize, multipliers: &mut [Pair]) {
        multipliers.fill([0.0; 2]);
    }

    fn right_side(&self, _: &Group, _: [&mut [f64]; 2]) {}

    fn finish_pieces(&self, _: &Group, _: [&mut [f64]; 2], _: &[Pair]) -> Sums {
        Sums::default()
    }

    fn finish_faces(&self, _: &mut [Pair], _: &[Pair]) -> Sums {
        Sums::default()
    }
}

#[test]
fn the_glue_solves_a_shifted_laplacian_across_tiles_of_two_sizes() {
    for (dimension, side, tolerance) in [(1, 0.25, 1e-4), (2, 0.25, 1e-3), (3, 0.125, 5e-3)] {
        let space = GluedSpace::new(revised(&space(&unit_box(dimension), side), finer_on_the_left), 1);
        let (shifts, eigenvalue) = ([1e-3, 50.0], dimension as f64 * (PI * side).powi(2));
        let [mut first, mut second] = shifts.map(|shift| project(&space, |x| (eigenvalue + shift) * wave(x)));
        let (shifts, mut multipliers) =
            (Shifts { values: shifts, is_complex: false }, vec![[0.0; 2]; space.multipliers()]);
        space.solve(shifts, &Helmholtz, [&mut first, &mut second], &mut multipliers, 0.0).unwrap();
        let errors = [first, second].map(|solution| error(&space, &solution, wave));
        assert!(errors.iter().all(|&error| error < tolerance), "{dimension}D: {errors:?}");
    }
}

#[test]
fn splitting_and_joining_keep_a_function_and_its_integral() {
    for (domain, tolerance) in
        [(unit_box(1), 1e-4), (Domain::ball(&[0.5; 2], 0.5).unwrap(), 1e-3), (unit_box(3), 3e-3)]
    {
        let mut present = space(&domain, 0.25);
        let (mut coordinates, pieces) = (project(&present, wave), present.pieces());
        let integral = |space: &Space, all: &[f64]| -> f64 {
            space.measures().zip(all.iter().step_by(space.width)).map(|(v, c)| v * c).sum()
        };
        let first = integral(&present, &coordinates);
        for (need, is_finer) in [(finer_on_the_left as fn(Place) -> Need, true), (|_| Need::Coarser, false)] {
            let next = revised(&present, need);
            let mut moved = vec![0.0; next.pieces() * next.width];
            next.transfer(&present, &[&coordinates], &mut [&mut moved]);
            assert!(next.pieces() >= pieces && (next.pieces() > pieces) == is_finer);
            assert!(error(&next, &moved, wave) < tolerance, "{domain:?}: {}", error(&next, &moved, wave));
            assert!((integral(&next, &moved) - first).abs() < 1e-13);
            (present, coordinates) = (next, moved);
        }
    }
}

#[test]
fn the_indicator_sees_a_front_and_not_a_slope() {
    for dimension in 1..=3 {
        let space = space(&unit_box(dimension), 0.2);
        let slope = space.roughness(&project(&space, |x| x[0] + 2.0 * x[1] - x[2]));
        assert!(slope.iter().all(|own| own.error < 1e-6 * own.gradient));
        for (piece, own) in
            space.roughness(&project(&space, |x| x[0] + ((x[0] - 0.47) / 0.01).tanh())).iter().enumerate()
        {
            let holds_the_front = (space.layout.point_in(piece)[0] - 0.5).abs() < 0.01;
            assert_eq!(own.error > 1e-2 * own.gradient, holds_the_front, "{dimension}D: {own:?}");
        }
    }
}
