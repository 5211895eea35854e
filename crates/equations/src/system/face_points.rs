//! Functions at the points of the faces, and integrals over those with each mode.

use std::ops::Range;

use gtransnet_linalg::{product, share_each, zeros};
use gtransnet_tiles::Space;
use ndarray::{Array2, Axis};
use rayon::prelude::*;

use crate::field::scratch::Extrapolation;
use crate::mechanics::shapes::{PIECES_AT_A_TIME, Shapes, unit_of_area};

/// For each point of each face, a number on the side below it and on that above.
pub(super) type Sides = Vec<[f64; 2]>;

#[derive(Default)]
pub(super) struct FacePoints {
    /// For each shape, its modes at the points of one face after another, a row for each point.
    modes: Vec<Array2<f64>>,
    /// Where those of each face start in the list of all.
    starts: Vec<usize>,
    /// Their weights, in units of the layout's side.
    pub areas: Vec<f64>,
}

/// The coordinates of a function on some pieces, a column for each.
pub(super) fn on_pieces(space: &Space, function: Extrapolation, pieces: &[usize]) -> Array2<f64> {
    let mut columns = zeros(space.functions(), pieces.len());
    for (&piece, mut column) in pieces.iter().zip(columns.columns_mut()) {
        let own = function.on_piece(piece, space.width);
        column.iter_mut().enumerate().for_each(|(mode, entry)| *entry = own.at(mode));
    }
    columns
}

/// The faces of a space that lie across one axis, or all.
#[derive(Clone, Copy)]
pub(super) struct Faces<'a> {
    pub space: &'a Space,
    pub shapes: &'a Shapes,
    pub points: &'a FacePoints,
    pub axis: Option<usize>,
}

impl FacePoints {
    pub fn new(space: &Space, shapes: &Shapes) -> Self {
        let (layout, mut starts, mut areas) = (&space.layout, vec![0], Vec::new());
        for face in &layout.faces {
            areas.extend(&face.moments.weights.row(0) * (face.moments.area / unit_of_area(layout)));
            starts.push(areas.len());
        }
        let of_piece = |piece: usize| {
            let mut all = Array2::zeros((0, space.functions()));
            for &(face, side) in &shapes.faces[piece] {
                let modes = space.modes_at(piece, &layout.points_of_face(&layout.faces[face], side), false);
                all.append(Axis(0), modes[0].view()).expect("a column for each mode");
            }
            all
        };
        Self { modes: shapes.all.par_iter().map(|shape| of_piece(shape.pieces[0])).collect(), starts, areas }
    }

    /// Where those of a face are in the list of all.
    pub fn of_face(&self, face: usize) -> Range<usize> {
        self.starts[face]..self.starts[face + 1]
    }
}

impl<'a> Faces<'a> {
    pub fn across(self, axis: usize) -> Self {
        Self { axis: Some(axis), ..self }
    }

    /// The points of a piece, each as its place in the list of all and the side that the piece is on.
    fn points_of(self, piece: usize) -> impl Iterator<Item = (usize, usize)> {
        let own = self.shapes.faces[piece]
            .iter()
            .filter(move |own| self.axis.is_none_or(|axis| self.space.layout.faces[own.0].axis == axis));
        own.flat_map(move |&(face, side)| self.points.of_face(face).map(move |point| (point, side)))
    }

    /// A few pieces of one shape at a time, with their modes at those points. A piece's faces go by their axes.
    fn portions(self) -> Vec<(&'a [usize], ndarray::ArrayView2<'a, f64>)> {
        let of_shapes = self.shapes.all.iter().zip(&self.points.modes).flat_map(|(shape, modes)| {
            let count = |faces: Self| faces.points_of(shape.pieces[0]).count();
            let first = (0..self.axis.unwrap_or(0)).map(|axis| count(self.across(axis))).sum();
            let rows = modes.view().split_at(Axis(0), first).1.split_at(Axis(0), count(self)).0;
            shape.pieces.chunks(PIECES_AT_A_TIME).map(move |own| (own, rows))
        });
        of_shapes.filter(|own| own.1.nrows() > 0).collect()
    }

    /// Writes the values of a function, on this rank's sides.
    pub fn evaluate(self, function: Extrapolation, into: &mut Sides) {
        let portions = self.portions();
        let found = share_each(&portions, |&(pieces, modes)| {
            product(modes, on_pieces(self.space, function, pieces).view())
        });
        into.resize(self.points.areas.len(), [0.0; 2]);
        for (&(pieces, _), values) in portions.iter().zip(found) {
            for (&piece, own) in pieces.iter().zip(values.columns()) {
                self.points_of(piece).zip(own).for_each(|((point, side), &value)| into[point][side] = value);
            }
        }
    }

    /// Fills in the sides that other ranks own.
    pub fn complete(self, values: &mut Sides) {
        let layout = &self.space.layout;
        let own_points = |faces: &[usize]| {
            let of_face = |&face: &usize| {
                layout.faces[face]
                    .own_sides()
                    .flat_map(move |side| self.points.of_face(face).map(move |point| (point, side)))
            };
            Vec::from_iter(faces.iter().flat_map(of_face))
        };
        let ours = layout.borders.iter().map(|border| {
            (
                border.rank,
                own_points(&border.faces).into_iter().map(|(point, side)| values[point][side]).collect(),
            )
        });
        for (border, theirs) in layout.borders.iter().zip(layout.ranks.swap(&Vec::from_iter(ours))) {
            own_points(&border.faces)
                .into_iter()
                .zip(theirs)
                .for_each(|((point, side), value)| values[point][1 - side] = value);
        }
    }

    /// Hands `take` each piece with ∮g vₖ for its modes vₖ.
    pub fn integrate(self, values: &Sides, mut take: impl FnMut(usize, ndarray::ArrayView1<f64>)) {
        let portions = self.portions();
        let found = share_each(&portions, |&(pieces, modes)| {
            let mut weighed = zeros(modes.nrows(), pieces.len());
            for (&piece, own) in pieces.iter().zip(weighed.columns_mut()) {
                self.points_of(piece)
                    .zip(own)
                    .for_each(|((point, side), own)| *own = self.points.areas[point] * values[point][side]);
            }
            product(modes.t(), weighed.view())
        });
        for (&(pieces, _), integrals) in portions.iter().zip(found) {
            pieces.iter().zip(integrals.columns()).for_each(|(&piece, own)| take(piece, own));
        }
    }
}
