//! The faces and walls of the pieces, as a vector meets them. Pieces on which all of those are alike have one shape.

use std::collections::HashMap;

use gtransnet_geometry::Groups;
use gtransnet_geometry::cut::{Place, WallPoint};
use gtransnet_model::{Law, Mechanics, Part, Support, Symbol};
use gtransnet_tiles::{Layout, Space};
use ndarray::{Array1, Array2, ArrayView1};
use rayon::prelude::*;

use crate::field::points::{Known, Pass, inputs};

/// Two pieces of one kind have the same wall if its points agree to this share of the tile.
const SAME_POINT: f64 = 1.037e-9;
/// Normals with a greater product belong to one smooth wall. The traction jumps at a corner, so each side has its own moments.
const SMOOTH: f64 = 0.85;
/// A thread takes at most so many pieces of one shape through its matrices at a time.
pub(crate) const PIECES_AT_A_TIME: usize = 48;

/// A smooth part of a piece's wall that has one support.
pub(crate) struct Wall {
    pub support: usize,
    pub points: Vec<WallPoint>,
    /// Their weights, in units of the layout's side.
    pub areas: Array1<f64>,
    /// A row for each axis.
    pub normals: Array2<f64>,
    /// The modes at the points, and each of their partial derivatives. It is empty if no step needs them.
    pub modes: Vec<Array2<f64>>,
}

pub(crate) struct Shape {
    pub pieces: Vec<usize>,
    pub walls: Vec<Wall>,
}

pub(crate) struct Shapes {
    pub all: Vec<Shape>,
    /// For each piece, the number of each of its faces and the side of that which it is on. They go by where they lie.
    pub faces: Vec<Vec<(usize, usize)>>,
}

/// The outward normal of a face has this sign, for the piece below it (0) or above it.
pub(crate) fn outward(side: usize) -> f64 {
    [1.0, -1.0][side]
}

/// That of the layout's unit of area.
pub(crate) fn unit_of_area(layout: &Layout) -> f64 {
    layout.side().powi(layout.dimension as i32 - 1)
}

impl Shapes {
    pub fn new(space: &Space, mechanics: &Mechanics) -> Self {
        let (layout, mut known, mut members) = (&space.layout, HashMap::new(), Vec::<Vec<usize>>::new());
        let faces = layout.faces_of_pieces(0);
        for (kind, piece) in
            space.groups().flat_map(|group| group.pieces.clone().map(|piece| (group.kind, piece)))
        {
            let of_faces =
                faces[piece].iter().map(|&(face, side)| (2 * layout.faces[face].axis + side) as i64);
            let points = layout.pieces[piece].wall.iter().flat_map(|all| all.iter());
            let of_walls = points.flat_map(|own| {
                own.unit.map(|x| (x / SAME_POINT).round() as i64).into_iter().chain([own.label as i64])
            });
            let number =
                *known.entry((kind, Vec::from_iter(of_faces.chain(of_walls)))).or_insert(members.len());
            members.resize(members.len().max(number + 1), Vec::new());
            members[number].push(piece);
        }
        // The last support is the default one, whose totals are not reported.
        let is_looked_at =
            |support: usize| matches!(mechanics.law, Law::Given(_)) || support + 1 < mechanics.supports.len();
        // Holding the treads and the risers of a scan's staircase apart would also hold the gradient there.
        let is_one_part =
            |support: usize| layout.is_ragged && matches!(mechanics.supports[support], Support::Fixed(_));
        let shape = |pieces: Vec<usize>| {
            let parts =
                smooth_parts(layout.pieces[pieces[0]].wall.as_deref().unwrap_or_default(), &is_one_part);
            let wall =
                |points: Vec<WallPoint>| Wall::new(space, pieces[0], is_looked_at(points[0].label), points);
            Shape { walls: parts.into_iter().map(wall).collect(), pieces }
        };
        Self { all: members.into_par_iter().map(shape).collect(), faces }
    }

    /// Each wall of each piece: the piece, the number of its shape, and that of the wall within the shape.
    pub fn walls(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        self.all.iter().enumerate().flat_map(|(shape, Shape { pieces, walls })| {
            pieces.iter().flat_map(move |&piece| (0..walls.len()).map(move |wall| (piece, shape, wall)))
        })
    }
}

/// The points of each support, divided where their normals leave a gap, unless it `is_one_part`.
fn smooth_parts(points: &[WallPoint], is_one_part: &dyn Fn(usize) -> bool) -> Vec<Vec<WallPoint>> {
    let is_near = |a: &WallPoint, b: &WallPoint, least: f64| {
        let alignment = || (0..3).map(|axis| a.normal[axis] * b.normal[axis]).sum::<f64>();
        a.label == b.label && (is_one_part(a.label) || alignment() > least)
    };
    // A few points stand for all those that have about their normal.
    let (mut groups, mut leaders) = (Groups::new(points.len()), Vec::<usize>::new());
    for (number, point) in points.iter().enumerate() {
        leaders
            .iter()
            .filter(|&&own| is_near(&points[own], point, SMOOTH))
            .for_each(|&own| groups.join(own, number));
        if !leaders.iter().any(|&own| is_near(&points[own], point, 0.99)) {
            leaders.push(number);
        }
    }
    let (part_of, count) = groups.numbered();
    let mut parts = vec![Vec::new(); count];
    points.iter().zip(part_of).for_each(|(&point, part)| parts[part].push(point));
    parts
}

impl Wall {
    fn new(space: &Space, piece: usize, keeps_modes: bool, points: Vec<WallPoint>) -> Self {
        let mut wall = Self {
            support: points[0].label,
            areas: points.iter().map(|point| point.area / unit_of_area(&space.layout)).collect(),
            normals: Array2::from_shape_fn((space.layout.dimension, points.len()), |(axis, point)| {
                points[point].normal[axis]
            }),
            modes: Vec::new(),
            points,
        };
        if keeps_modes {
            wall.modes = space.modes_at(piece, &wall.units(), true);
        }
        wall
    }

    /// Its points in the unit box of the tile.
    pub fn units(&self) -> Vec<Place> {
        self.points.iter().map(|point| point.unit).collect()
    }

    /// The normal part of a vector at its points.
    pub fn normal_part(&self, components: &[Array1<f64>]) -> Array1<f64> {
        let products = self.normals.outer_iter().zip(components).map(|(normal, own)| own * &normal);
        products.fold(Array1::zeros(self.points.len()), |sum, own| sum + own)
    }

    /// The values at its points of the function with these coordinates, or those of a partial derivative.
    pub fn values(&self, coordinates: ArrayView1<f64>, slope: Option<usize>) -> Array1<f64> {
        self.modes[slope.map_or(0, |axis| 1 + axis)].dot(&coordinates)
    }

    /// ∮ g vₖ for each mode vₖ.
    pub fn integrals(&self, values: &Array1<f64>) -> Array1<f64> {
        (values * &self.areas).dot(&self.modes[0])
    }

    /// The terms of a pass at its points, on one of its pieces.
    pub fn evaluate(&self, pass: &Pass, (known, time): (&Known, f64), piece: usize) -> Vec<Array1<f64>> {
        let space = &known.0[0].field.space;
        let column = |&symbol: &Symbol| {
            let (function, unit) = known.function(symbol);
            let coordinates =
                Array1::from_shape_fn(space.functions(), |mode| function.at(piece * space.width + mode));
            let mut values = match symbol.part {
                Part::Slope(axis) | Part::SlopeOfMu(axis) => {
                    self.values(coordinates.view(), Some(axis)) * (unit / space.layout.side())
                }
                _ => self.values(coordinates.view(), None) * unit,
            }
            .to_vec();
            known.keep_within_bounds(symbol, &mut values);
            (symbol, values)
        };
        let (columns, cell) = (Vec::from_iter(pass.symbols.iter().map(column)), space.layout.cell(piece));
        let along = |axis: usize| self.points.iter().map(|point| cell.world(point.unit)[axis]).collect();
        let coordinates =
            Vec::from_iter((0..space.layout.dimension).filter(|_| pass.needs_places).map(along));
        let inputs = inputs((&coordinates, time), columns.iter().map(|(symbol, own)| (*symbol, &own[..])));
        let mut results = vec![vec![0.0; self.points.len()]; pass.count()];
        pass.bundle.eval_many(&inputs, &mut Vec::from_iter(results.iter_mut().map(|own| &mut own[..])));
        results.into_iter().map(Array1::from).collect()
    }
}
