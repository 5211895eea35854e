//! The linear medium whose exact response corrects each guess at the vector.
//!
//! Where the coefficients vary little it is uniform, and one factorisation serves many steps. Otherwise it is the true one, but for
//! convection. It depends on nothing but the present terms, so a resumed run repeats every bit.

use gtransnet_linalg::product;
use gtransnet_model::{COMPONENTS, Support};
use gtransnet_stepping::fingerprint;
use ndarray::{Array1, Array2, ArrayView1, Axis, s};

use super::Balance;
use super::constraints::modes_within;
use super::forces::{DENSITY, Given};
use super::shapes::Shape;
use crate::field::sums::{extremes, hulls};

/// The medium is uniform up to this contrast. The iterations grow as its root, and beyond it cost more than a factorisation.
const MOST_UNIFORM: f64 = 30.0;
/// Otherwise it is uniform on each piece that has under this contrast.
const MOST_UNIFORM_ON_A_PIECE: f64 = 1.5;
/// Coefficients that vary, and the inverse step, go to the nearest power of this.
const RUNG: f64 = 1.5;
/// Where nothing holds a body, the medium has the inertia that its shear modulus gives over the domain's size, times this.
const ANCHOR: f64 = 1e-6;

/// A, B, C and ρa₀/Δt on one piece: each has one value, or one for each point.
#[derive(Clone, PartialEq)]
pub(super) struct Medium(pub [Vec<f64>; 4]);

impl Medium {
    pub fn key(&self) -> u64 {
        // The mantissas of round numbers are all zeros, which the fingerprint would not mix.
        fingerprint(&Vec::from_iter(self.0.iter().flatten().map(|own| (own * 1.234_567).ln_1p() * own)))
    }
}

pub(super) struct Reference {
    /// For each piece.
    pub media: Vec<Medium>,
    /// The least and greatest A, B, C and ρ.
    pub ranges: Vec<[f64; 2]>,
    /// By what factor at most the true coefficients are lower.
    pub contrast: f64,
}

fn on_the_ladder(value: f64) -> f64 {
    RUNG.powf(value.log(RUNG).round())
}

impl Balance {
    /// For these terms, in a step with this a₀/Δt.
    pub(super) fn reference(&self, given: &Given, rate: Option<f64>) -> Reference {
        let count = DENSITY + usize::from(rate.is_some());
        let mut of_pieces: Vec<Vec<&[f64]>> = Vec::new();
        for (group, all) in self.space.groups().zip(given.coefficients.iter().flatten()) {
            let padded = self.space.kinds[group.kind].weights.len();
            of_pieces.extend(
                (0..group.pieces.len())
                    .map(|row| all[..count].iter().map(|own| &own[row * padded..][..padded]).collect()),
            );
        }
        let on_pieces =
            Vec::from_iter(of_pieces.iter().map(|all| Vec::from_iter(all.iter().map(|own| extremes(own)))));
        let ranges = hulls(count, on_pieces.iter().cloned(), self.space.ranks());
        let contrast =
            |ranges: &[[f64; 2]]| ranges.iter().map(|[least, greatest]| greatest / least).fold(1.0, f64::max);
        let anchor = f64::from(self.motions.has_rigid_ones())
            * ANCHOR
            * on_the_ladder(ranges[2][0])
            * (self.units.length / self.size).powi(2);
        let medium = |mut values: Vec<Vec<f64>>| {
            values.resize(4, vec![0.0]);
            values[DENSITY]
                .iter_mut()
                .for_each(|own| *own = (*own * rate.map_or(0.0, on_the_ladder)).max(anchor));
            Medium(values.try_into().expect("there are four"))
        };
        let uniform = |ranges: &[[f64; 2]], is_exact: bool| {
            medium(
                ranges
                    .iter()
                    .map(|own| vec![if is_exact { own[1] } else { on_the_ladder(own[1]) }])
                    .collect(),
            )
        };
        if contrast(&ranges) <= MOST_UNIFORM {
            let (everywhere, contrast) =
                (uniform(&ranges, contrast(&ranges) == 1.0 && !self.varies_in_time), contrast(&ranges));
            return Reference { media: vec![everywhere; of_pieces.len()], ranges, contrast };
        }
        let of_piece = |piece: usize, values: Vec<&[f64]>, ranges: &[[f64; 2]]| {
            if contrast(ranges) <= MOST_UNIFORM_ON_A_PIECE {
                return uniform(ranges, false);
            }
            medium(values.iter().map(|own| own[..self.space.kind_of(piece).points.len()].into()).collect())
        };
        let media = of_pieces
            .into_iter()
            .zip(on_pieces)
            .enumerate()
            .map(|(piece, (values, ranges))| of_piece(piece, values, &ranges))
            .collect();
        Reference { media, ranges, contrast: MOST_UNIFORM_ON_A_PIECE }
    }

    /// ∫σ(v):∇w + ρa₀/Δt v·w between the modes of a piece.
    pub(super) fn stiffness(&self, shape: &Shape, piece: usize, Medium(values): &Medium) -> Array2<f64> {
        let (kind, dimension, width) = (self.space.kind_of(piece), self.dimension(), self.space.width);
        let (modes, weights) = (
            modes_within(kind, dimension),
            &ArrayView1::from(&kind.weights[..kind.points.len()]) * kind.volume,
        );
        let [bulk, tetragonal, shear, inertia] =
            values.each_ref().map(|own| &weights * &ArrayView1::from(own));
        let mut matrix = Array2::zeros((dimension * width, dimension * width));
        // Each operand is a component, and something of its modes at the points.
        let mut add =
            |(i, test): (usize, &Array2<f64>), (j, trial): (usize, &Array2<f64>), weights: &Array1<f64>| {
                if weights.iter().any(|&own| own != 0.0) {
                    let block = product(test.t(), (trial * &weights.view().insert_axis(Axis(1))).view());
                    matrix
                        .slice_mut(s![i * width..(i + 1) * width, j * width..(j + 1) * width])
                        .scaled_add(1.0, &block);
                }
            };
        let hoop = self.is_axial.then(|| {
            let radii =
                Array1::from_iter(self.space.points(piece, kind).map(|point| point[0] / self.units.length));
            &modes[0] / &radii.insert_axis(Axis(1))
        });
        let stretches =
            Vec::from_iter((0..dimension).map(|i| (i, &modes[1 + i])).chain(hoop.iter().map(|own| (0, own))));
        let lame = (bulk - &tetragonal) / 3.0;
        for (number, &test) in stretches.iter().enumerate() {
            for (other, &trial) in stretches.iter().enumerate() {
                add(test, trial, &(&tetragonal * f64::from(number == other) + &lame));
            }
        }
        for &[i, j] in &COMPONENTS[3..2 * dimension] {
            let parts = [(i, &modes[1 + j]), (j, &modes[1 + i])];
            parts
                .into_iter()
                .for_each(|test| parts.into_iter().for_each(|trial| add(test, trial, &(&shear / 2.0))));
        }
        (0..dimension).for_each(|i| add((i, &modes[0]), (i, &modes[0]), &inertia));
        let is_open = |support: usize| {
            !self.is_solid && matches!(self.mechanics.supports[support], Support::Loaded { .. })
        };
        for wall in shape.walls.iter().filter(|wall| is_open(wall.support)) {
            let viscosity = shear.sum() / (2.0 * kind.volume);
            for (i, j) in (0..dimension).flat_map(|i| (0..dimension).map(move |j| (i, j))) {
                add(
                    (i, &wall.modes[0]),
                    (j, &wall.modes[1 + i]),
                    &(&wall.areas * &wall.normals.row(j) * -viscosity),
                );
            }
        }
        matrix
    }
}
