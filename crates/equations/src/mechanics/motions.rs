//! The affine motions that no wall prevents: the rigid ones of each body, and the mean strain along periodic axes.

use std::array::from_fn;

use gtransnet_geometry::cut::{Cell, Place};
use gtransnet_linalg::{LinalgError, product, small_symmetric_eigen};
use gtransnet_model::{COMPONENTS, Mechanics, Support};
use gtransnet_tiles::Space;
use ndarray::{Array1, Array2, ArrayView1, s};

use super::constraints::modes_within;
use super::shapes::{Shapes, outward, unit_of_area};

/// A motion is free if its square on the walls is under this share of that within the body, for each unit of the domain's size.
const FREE: f64 = 1e-9;

/// v(x) = `shift` + `slope` x, with x from the domain's centre in the layout's unit.
#[derive(Clone, Copy, Default)]
struct Affine {
    shift: Place,
    slope: [Place; 3],
}

impl Affine {
    fn at(&self, x: Place) -> Place {
        from_fn(|i| self.shift[i] + (0..3).map(|j| self.slope[i][j] * x[j]).sum::<f64>())
    }

    /// With ∂vᵢ/∂xⱼ one, and ∂vⱼ/∂xᵢ this.
    fn linear([i, j]: [usize; 2], mirrored: f64) -> Self {
        let mut motion = Self::default();
        (motion.slope[j][i], motion.slope[i][j]) = (mirrored, 1.0);
        motion
    }
}

/// One side of a face on the seam of a periodic axis.
pub(super) struct Seam {
    pub piece: usize,
    pub axis: usize,
    /// The row of the mean of the first component.
    pub row: usize,
    /// Its area, and where it lies along the axis.
    pub area: f64,
    pub position: f64,
}

#[derive(Default)]
pub(super) struct Motions {
    /// For each piece, the coordinates of each free rigid motion of its body, one a row. They are orthonormal on the body.
    rigid: Vec<Array2<f64>>,
    /// Where the motions of each piece's body start in the list of all, and the length of that.
    first: Vec<usize>,
    count: usize,
    /// The components of the mean strain that are free, each with the coordinates of its motion.
    pub strains: Vec<([usize; 2], Array1<f64>)>,
    pub seams: Vec<Seam>,
}

fn dot(a: Place, b: Place) -> f64 {
    (0..3).map(|axis| a[axis] * b[axis]).sum()
}

impl Motions {
    /// For a domain in this box, with these bodies.
    pub fn new(
        space: &Space,
        shapes: &Shapes,
        mechanics: &Mechanics,
        (bounds, is_axial): (Cell, bool),
        (body_of, bodies): (&[usize], usize),
    ) -> Result<Self, LinalgError> {
        let (layout, dimension, centre) = (&space.layout, space.layout.dimension, bounds.world([0.5; 3]));
        let position = |piece: usize, unit: Place| {
            from_fn(|axis| (layout.cell(piece).world(unit)[axis] - centre[axis]) / layout.side())
        };
        let shifts = (usize::from(is_axial)..dimension)
            .map(|own| Affine { shift: from_fn(|axis| f64::from(axis == own)), ..Affine::default() });
        let turns =
            COMPONENTS[3..2 * dimension].iter().filter(|_| !is_axial).map(|&axes| Affine::linear(axes, -1.0));
        let rigid = Vec::from_iter(shifts.chain(turns));

        let mut seams = Vec::new();
        for (piece, faces) in shapes.faces.iter().enumerate() {
            let mut row = 0;
            for &(face, side) in faces {
                let (axis, cell, moments) =
                    (layout.faces[face].axis, layout.cell(piece), &layout.faces[face].moments);
                if [cell.max[axis], cell.min[axis]][side] == [bounds.max[axis], bounds.min[axis]][side] {
                    let position = outward(side) * bounds.sides()[axis] / (2.0 * layout.side());
                    seams.push(Seam {
                        piece,
                        axis,
                        row,
                        area: moments.area / unit_of_area(layout),
                        position,
                    });
                }
                row += dimension * moments.count();
            }
        }

        // For each body, the products of the motions where something holds it, and within it. For each axis, its seam, and how far the walls hold it.
        let (mut products, mut of_axes) =
            (ndarray::Array4::<f64>::zeros((bodies, 2, rigid.len(), rigid.len())), [0.0; 6]);
        let mut add = |piece: usize, weight: f64, values: &[Place]| {
            products
                .slice_mut(s![body_of[piece], 0, .., ..])
                .indexed_iter_mut()
                .for_each(|((a, b), sum)| *sum += weight * dot(values[a], values[b]));
        };
        for (piece, shape, wall) in shapes.walls() {
            let wall = &shapes.all[shape].walls[wall];
            for (point, &area) in wall.points.iter().zip(&wall.areas) {
                let held = |own: Place| match mechanics.supports[wall.support] {
                    Support::Fixed(_) => own,
                    Support::Sliding => [dot(own, point.normal), 0.0, 0.0],
                    Support::Loaded { .. } => [0.0; 3],
                };
                add(
                    piece,
                    area,
                    &Vec::from_iter(rigid.iter().map(|own| held(own.at(position(piece, point.unit))))),
                );
                for axis in 0..dimension {
                    let along = held(from_fn(|other| f64::from(other == axis)));
                    of_axes[3 + axis] += area * dot(along, along);
                }
            }
        }
        for &Seam { piece, axis, area, position, .. } in &seams {
            add(
                piece,
                area,
                &Vec::from_iter(rigid.iter().map(|own| own.slope.map(|row| row[axis] * position))),
            );
            of_axes[axis] += area;
        }
        let of_axes = space.ranks().sum(of_axes);
        let is_free = |axis: usize| {
            mechanics.solid().is_some() && of_axes[axis] > 0.0 && of_axes[3 + axis] <= FREE * of_axes[axis]
        };

        // The coordinates of x less its value at the tile's corner.
        let of_kind = |(kind, run): (&std::sync::Arc<gtransnet_tiles::Kind>, &std::ops::Range<usize>)| {
            let sides = layout.cell(run.start).sides();
            let weighed = Array2::from_shape_fn((dimension, kind.points.len()), |(axis, point)| {
                kind.weights[point] * kind.points[point][axis] * sides[axis] / layout.side()
            });
            product(weighed.view(), modes_within(kind, 0)[0].view())
        };
        let linear = Vec::from_iter(space.kinds.iter().zip(space.runs()).map(of_kind));
        let pieces =
            || space.groups().flat_map(|group| group.pieces.clone().map(|piece| (piece, group.kind)));
        let coordinates = |motions: &[Affine], (piece, kind): (usize, usize)| {
            let corners = Vec::from_iter(motions.iter().map(|own| own.at(position(piece, [0.0; 3]))));
            Array2::from_shape_fn((motions.len(), dimension * space.width), |(own, unknown)| {
                let (i, mode) = (unknown / space.width, unknown % space.width);
                f64::from(mode == 0) * corners[own][i]
                    + (0..dimension).map(|j| motions[own].slope[i][j] * linear[kind][[j, mode]]).sum::<f64>()
            })
        };
        let strain = |&axes: &[usize; 2]| {
            (axes, pieces().flat_map(|piece| coordinates(&[Affine::linear(axes, 1.0)], piece)).collect())
        };
        let strains =
            COMPONENTS.iter().filter(|axes| axes.iter().all(|&axis| is_free(axis))).map(strain).collect();

        let all: Vec<Array2<f64>> = Vec::from_iter(pieces().map(|piece| coordinates(&rigid, piece)));
        for ((own, &body), measure) in all.iter().zip(body_of).zip(space.measures()) {
            products.slice_mut(s![body, 1, .., ..]).scaled_add(measure, &own.dot(&own.t()));
        }
        let sums = space.ranks().sum_of_lists(products.iter().copied().collect());
        products.iter_mut().zip(sums).for_each(|(own, sum)| *own = sum);
        let (mut free, mut firsts) = (Vec::<Array2<f64>>::new(), vec![0]);
        for of_body in products.outer_iter() {
            let [within, on_walls]: [ndarray::ArrayView2<f64>; 2] =
                [1, 0].map(|own| of_body.index_axis(ndarray::Axis(0), own));
            let (squares, directions) = small_symmetric_eigen(within)?;
            let greatest = squares.fold(0.0, |most: f64, &own| most.max(own));
            let basis = directions / squares.mapv(|own| own.max(1e-14 * greatest).sqrt());
            let (held, motions) =
                small_symmetric_eigen(product(basis.t(), product(on_walls, basis.view()).view()).view())?;
            let chosen = Vec::from_iter(
                (0..rigid.len()).filter(|&own| held[own] * bounds.size() / layout.side() < FREE),
            );
            firsts.push(firsts[free.len()] + chosen.len());
            free.push(basis.dot(&motions).select(ndarray::Axis(1), &chosen));
        }
        let rigid = all.iter().zip(body_of).map(|(own, &body)| free[body].t().dot(own)).collect();
        Ok(Self {
            rigid,
            first: body_of.iter().map(|&body| firsts[body]).collect(),
            count: firsts[bodies],
            strains,
            seams,
        })
    }

    pub fn has_rigid_ones(&self) -> bool {
        self.count > 0
    }

    pub fn has_any(&self) -> bool {
        self.has_rigid_ones() || !self.strains.is_empty()
    }

    /// For each rigid motion, the sum of what `term` makes of its coordinates on each piece.
    fn sums(&self, space: &Space, term: impl Fn(usize, ArrayView1<f64>) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.count];
        for (piece, (motions, &first)) in self.rigid.iter().zip(&self.first).enumerate() {
            sums[first..]
                .iter_mut()
                .zip(motions.outer_iter())
                .for_each(|(sum, motion)| *sum += term(piece, motion));
        }
        space.ranks().sum_of_lists(sums)
    }

    /// Takes the rigid motion out of a vector, or the net force and torque out of some forces.
    pub fn remove_rigid(&self, space: &Space, all: &mut Array1<f64>, are_forces: bool) {
        let (stride, measures) = (space.layout.dimension * space.width, Vec::from_iter(space.measures()));
        let weight = |piece: usize, counts: bool| if counts { measures[piece] } else { 1.0 };
        let own = |piece: usize| s![piece * stride..(piece + 1) * stride];
        let amounts =
            self.sums(space, |piece, motion| weight(piece, !are_forces) * motion.dot(&all.slice(own(piece))));
        for (piece, (motions, &first)) in self.rigid.iter().zip(&self.first).enumerate() {
            for (amount, motion) in amounts[first..].iter().zip(motions.outer_iter()) {
                all.slice_mut(own(piece)).scaled_add(-amount * weight(piece, are_forces), &motion);
            }
        }
    }

    /// The greatest work that some forces do in a rigid motion, over the sum of the sizes of the pieces' work in any.
    pub fn imbalance(&self, space: &Space, forces: &Array1<f64>) -> f64 {
        let stride = space.layout.dimension * space.width;
        let own = |piece: usize| forces.slice(s![piece * stride..(piece + 1) * stride]);
        let works = self.sums(space, |piece, motion| motion.dot(&own(piece)));
        let sizes = self.sums(space, |piece, motion| {
            // Loads that balance within each piece have only rounding for their work there.
            let most = (motion.dot(&motion) * own(piece).dot(&own(piece))).sqrt();
            motion.dot(&own(piece)).abs() + 0.01 * most
        });
        works.iter().zip(sizes).map(|(work, size)| work.abs() / size).fold(0.0, f64::max)
    }
}
