//! The rows C v + E v̂ = g that bind the vector v on one piece. v̂ are its moments on the faces, which neighbours share.
//!
//! - On each face, the moments of v are v̂.
//! - On a wall, those of v or of v·n are given. The multipliers of both are viscous or elastic tractions.
//! - A fluid has ∫v·∇φ = ∮φ v·n for each polynomial φ of its pressure, which is the multiplier.
//!
//! That last integral takes v̂ for the moments on a face, and the given velocity on a wall. So each piece keeps its volume, a uniform pressure exerts
//! no force, and a linear one balances gravity, however rough the quadrature is.

use std::ops::Range;

use gtransnet_linalg::product;
use gtransnet_model::{Mechanics, Support};
use gtransnet_tiles::{Kind, Space, wall_polynomials};
use ndarray::{Array2, ArrayView1, Axis, concatenate, s};

use super::pressure::Polynomials;
use super::shapes::{Shape, Wall, outward, unit_of_area};

/// By dimension, the greatest degree of the pressure, and that of the moments on a wall. The ragged wall of a stack has one less, or it would hold the fluid back.
const PRESSURE_DEGREE: [usize; 3] = [0, 6, 4];
const WALL_DEGREE: [usize; 3] = [0, 4, 3];

/// What one wall has to do with the rows.
pub(super) struct OnWall {
    /// Its own. Those of a fixed wall have the components of each moment in turn.
    pub rows: Range<usize>,
    /// ψ times the weights, a row for each moment. Like the next, it is empty unless the wall has kept its modes.
    pub moments: Array2<f64>,
    /// φ times the areas, a column for each polynomial.
    pub pressure: Array2<f64>,
}

pub(super) struct Constraints {
    /// C, with the modes of one component after those of another.
    pub on_vector: Array2<f64>,
    /// E, with the components of each moment in turn. So are the first rows.
    pub on_faces: Array2<f64>,
    pub walls: Vec<OnWall>,
    /// The last rows.
    pub pressure: Range<usize>,
    /// The coordinates of each φ, a column for each.
    pub pressure_in_modes: Array2<f64>,
}

/// The modes at a piece's points, a row for each point: their values, and then each partial derivative.
pub(super) fn modes_within(kind: &Kind, dimension: usize) -> Vec<Array2<f64>> {
    let (shape, padded) = ((kind.points.len(), kind.eigenvalues.len()), kind.weights.len());
    let values =
        Array2::from_shape_fn(
            shape,
            |(point, mode)| if mode == 0 { 1.0 } else { kind.values.row(mode)[point].into() },
        );
    let gradients = kind.gradients.as_ref().expect("the form has asked for them");
    let slopes = |axis: usize| {
        Array2::from_shape_fn(shape, |(point, mode)| gradients.row(mode)[axis * padded + point].into())
    };
    [values].into_iter().chain((0..dimension).map(slopes)).collect()
}

/// The rows of a scalar for each component in turn.
fn for_each_component(rows: &Array2<f64>, dimension: usize) -> Array2<f64> {
    let (count, modes) = rows.dim();
    let mut all = Array2::zeros((dimension * count, dimension * modes));
    (0..dimension)
        .for_each(|own| all.slice_mut(s![own..;dimension, own * modes..(own + 1) * modes]).assign(rows));
    all
}

/// Sums of v·n over a wall with these weights, a row for each.
fn of_the_normal_part(weights: &Array2<f64>, wall: &Wall, modes: &Array2<f64>) -> Array2<f64> {
    let parts = Vec::from_iter(
        wall.normals.outer_iter().map(|normal| product((weights * &normal).view(), modes.view())),
    );
    concatenate(Axis(1), &Vec::from_iter(parts.iter().map(|own| own.view())))
        .expect("each has a row for each sum")
}

impl Constraints {
    pub fn new(space: &Space, mechanics: &Mechanics, shape: &Shape, faces: &[(usize, usize)]) -> Self {
        let (layout, piece, width) = (&space.layout, shape.pieces[0], space.width);
        let (kind, dimension, sides) = (space.kind_of(piece), layout.dimension, layout.pieces[piece].sides);
        let polynomials =
            mechanics.fluid().map(|_| Polynomials::new(kind, sides, PRESSURE_DEGREE[dimension - 1]));
        let count = polynomials.as_ref().map_or(0, Polynomials::count);
        // A row for each φ.
        let pressure_at = |points: &[_], slope| {
            polynomials
                .as_ref()
                .map_or(Array2::zeros((0, points.len())), |own| own.at(points, slope).reversed_axes())
        };

        let (mut divergence, mut pressure_in_modes) =
            (Array2::zeros((count, dimension * width)), Array2::zeros((width, 0)));
        if count > 0 {
            let weighed = modes_within(kind, 0).remove(0)
                * ArrayView1::from(&kind.weights[..kind.points.len()]).insert_axis(Axis(1));
            pressure_in_modes = product(weighed.t(), pressure_at(&kind.points, None).t());
            pressure_in_modes
                .column_mut(0)
                .indexed_iter_mut()
                .for_each(|(mode, own)| *own = f64::from(mode == 0));
            for (axis, mut part) in divergence.axis_chunks_iter_mut(Axis(1), width).enumerate() {
                part.assign(
                    &(product(pressure_at(&kind.points, Some(axis)).view(), weighed.view()) * kind.volume),
                );
            }
        }

        let unknowns =
            dimension * faces.iter().map(|&(face, _)| layout.faces[face].moments.count()).sum::<usize>();
        let (mut rows, mut outflow) =
            (Array2::zeros((0, dimension * width)), Array2::zeros((count, unknowns)));
        for &(face, side) in faces {
            let (face, first) = (&layout.faces[face], rows.nrows());
            let (points, weights) = (layout.points_of_face(face, side), &face.moments.weights);
            let modes = space.modes_at(piece, &points, false).remove(0);
            let moments = product(weights.view(), modes.view());
            rows.append(Axis(0), for_each_component(&moments, dimension).view())
                .expect("a column for each mode");
            if count > 0 {
                let on_face =
                    pressure_at(&points, None) * (outward(side) * face.moments.area / unit_of_area(layout));
                let held = product(on_face.view(), weights.t());
                outflow.slice_mut(s![.., first + face.axis..rows.nrows();dimension]).assign(&held);
                let rest = product((on_face * weights.row(0)).view(), modes.view())
                    - product(held.view(), moments.view());
                divergence
                    .slice_mut(s![.., face.axis * width..(face.axis + 1) * width])
                    .scaled_add(-1.0, &rest);
            }
        }

        let (mut walls, wall_degree) =
            (Vec::new(), WALL_DEGREE[dimension - 1] - usize::from(layout.is_ragged && dimension == 3));
        for wall in &shape.walls {
            let (first, points) = (rows.nrows(), wall.units());
            let modes = wall
                .modes
                .first()
                .cloned()
                .unwrap_or_else(|| space.modes_at(piece, &points, false).remove(0));
            let moments = wall_polynomials(&wall.points, sides, (wall_degree, mechanics.solid().is_some()));
            let pressure = pressure_at(&points, None) * &wall.areas;
            let own = match mechanics.supports[wall.support] {
                Support::Fixed(_) => for_each_component(&product(moments.view(), modes.view()), dimension),
                Support::Sliding => of_the_normal_part(&moments, wall, &modes),
                Support::Loaded { .. } => {
                    divergence -= &of_the_normal_part(&pressure, wall, &modes);
                    Array2::zeros((0, dimension * width))
                }
            };
            rows.append(Axis(0), own.view()).expect("a column for each mode");
            let [moments, pressure] = [moments, pressure.reversed_axes()]
                .map(|own| if wall.modes.is_empty() { Array2::default((0, 0)) } else { own });
            walls.push(OnWall { rows: first..rows.nrows(), moments, pressure });
        }

        let pressure = rows.nrows()..rows.nrows() + count;
        rows.append(Axis(0), divergence.view()).expect("a column for each mode");
        let mut on_faces = Array2::zeros((rows.nrows(), unknowns));
        on_faces.diag_mut().fill(-1.0);
        on_faces.slice_mut(s![pressure.clone(), ..]).assign(&-outflow);
        Self { on_vector: rows, on_faces, walls, pressure, pressure_in_modes }
    }

    pub fn count(&self) -> usize {
        self.on_vector.nrows()
    }
}
