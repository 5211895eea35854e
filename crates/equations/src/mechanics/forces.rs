//! The forces within the pieces, as ∫f·w − ∫σ:∇w for each mode w of each component.
//!
//! A fluid and a cubic solid have one law. With the moduli A = c11 + 2c12, B = c11 − c12 and C = 2c44, which for a fluid are all 2η,
//! σᵢᵢ = B εᵢᵢ + (A − B) tr ε/3, and σᵢⱼ = C εᵢⱼ off the diagonal. With axial symmetry ε_zz is the hoop strain vₓ/x.

use std::mem::swap;

use gtransnet_linalg::{Rows, share_each, vectorized};
use gtransnet_model::COMPONENTS;
use gtransnet_tiles::{Group, Kind};
use ndarray::Array1;

use super::{Balance, Inertia, Instant};
use crate::field::scratch::{Extrapolation, Scratch};

/// A, B, C, and with inertia ρ and the components of J, each at the padded points of one group.
pub(super) type Coefficients = Vec<Vec<f64>>;

/// Where ρ is among those.
pub(super) const DENSITY: usize = 3;

/// What does not depend on the vector.
pub(super) struct Given {
    /// For each group of each batch.
    pub coefficients: Vec<Vec<Coefficients>>,
    /// All forces, and those from outside alone.
    pub load: Array1<f64>,
    pub external: Array1<f64>,
}

/// The place of σᵢⱼ among the components.
fn component(i: usize, j: usize) -> usize {
    if i == j { i } else { 2 + i + j }
}

/// `sum` gains `factor` times a product.
#[inline(always)]
fn add_product(sum: &mut [f64], factor: f64, a: &[f64], b: &[f64]) {
    sum.iter_mut().zip(a).zip(b).for_each(|((sum, a), b)| *sum += factor * a * b);
}

impl Balance {
    /// `into` becomes ∫f·w + `sign` ∫σ:∇w on a group. Among the scratch's results, f starts at `force` and σ at `stress`.
    fn integrate(
        &self,
        scratch: &mut Scratch,
        kind: &Kind,
        (force, stress): (Option<usize>, Option<(usize, f64)>),
        into: &mut [f64],
    ) {
        let (width, dimension) = (self.space.width, self.dimension());
        let mut own = vec![0.0; into.len() / dimension];
        for i in 0..dimension {
            scratch.project_result(force.map(|first| first + i), kind, kind.volume, &mut own);
            if let Some((first, sign)) = stress {
                let row = Vec::from_iter((0..dimension).map(|j| first + component(i, j)));
                scratch.add_flux(&row, kind, sign * kind.volume, &mut own);
            }
            let pieces = into.chunks_exact_mut(dimension * width).zip(own.chunks_exact(width));
            pieces.for_each(|(all, own)| all[i * width..][..width].copy_from_slice(own));
        }
    }

    pub(super) fn given(&self, Instant { known, time, .. }: &Instant) -> Given {
        let (space, dimension, passes) = (&self.space, self.dimension(), &self.passes);
        let (stride, first) = (dimension * space.width, known.0[0].field);
        let (mut load, mut external) = (vec![0.0; self.unknowns()], vec![0.0; self.unknowns()]);
        let batches = space.split(&mut load, stride).zip(space.split(&mut external, stride));
        let coefficients = share_each(batches, |((batch, mut load), (_, mut external))| {
            let mut found = Vec::new();
            first.for_groups(batch, |group, kind, scratch| {
                passes.within.evaluate(known, *time, group, kind, scratch);
                let [load, external] = [&mut load, &mut external].map(|rest| {
                    rest.split_off_mut(..group.pieces.len() * stride).expect("rows for each piece")
                });
                self.integrate(
                    scratch,
                    kind,
                    (passes.has_force.then_some(0), passes.has_prestress.then_some((dimension, 1.0))),
                    load,
                );
                if passes.has_force && self.motions.has_any() {
                    self.integrate(scratch, kind, (Some(3 * dimension), None), external);
                }
                found.push(
                    scratch.results[4 * dimension..passes.within.count()]
                        .iter()
                        .map(|own| own.to_vec())
                        .collect(),
                );
            });
            found
        });
        Given { coefficients, load: load.into(), external: external.into() }
    }

    /// Those that the vector itself causes: its stress, and −ρ(∂v/∂t + v·∇v) − J·∇v.
    pub(super) fn response(&self, at: &Instant, given: &Given, vector: &[f64]) -> Array1<f64> {
        let (space, dimension) = (&self.space, self.dimension());
        let (stride, first, mut forces) =
            (dimension * space.width, at.known.0[0].field, vec![0.0; self.unknowns()]);
        share_each(
            space.split(&mut forces, stride).zip(&given.coefficients),
            |((batch, mut rest), coefficients)| {
                let mut coefficients = coefficients.iter();
                first.for_groups(batch, |group, kind, scratch| {
                    let own = coefficients.next().expect("each group has them");
                    self.load_vector(vector, at.inertia.as_ref(), (group, kind), scratch);
                    if self.is_axial {
                        first.locate(group, kind, scratch);
                    }
                    scratch.results.resize_with(scratch.results.len().max(3 * dimension), Rows::default);
                    for result in &mut scratch.results[..3 * dimension] {
                        result.reshape(group.pieces.len(), kind.weights.len());
                        result.fill(0.0);
                    }
                    vectorized(
                        #[inline(always)]
                        || self.at_the_points(own, at.inertia.as_ref(), scratch),
                    );
                    let into =
                        rest.split_off_mut(..group.pieces.len() * stride).expect("rows for each piece");
                    self.integrate(
                        scratch,
                        kind,
                        ((self.is_axial || at.inertia.is_some()).then_some(0), Some((dimension, -1.0))),
                        into,
                    );
                });
            },
        );
        forces.into()
    }

    /// The columns of the scratch become ∂vᵢ/∂xⱼ, row by row; then v; then v less its history.
    fn load_vector(
        &self,
        vector: &[f64],
        inertia: Option<&Inertia>,
        (group, kind): (&Group, &Kind),
        scratch: &mut Scratch,
    ) {
        let (width, dimension, alone) =
            (self.space.width, self.dimension(), Group::alone(group.pieces.len()));
        scratch.columns.resize_with(dimension * (dimension + 2), Rows::default);
        let mut own = vec![0.0; group.pieces.len() * width];
        for i in 0..dimension {
            let start = |piece: usize| (piece * dimension + i) * width;
            for (piece, own) in group.pieces.clone().zip(own.chunks_exact_mut(width)) {
                own.copy_from_slice(&vector[start(piece)..][..width]);
            }
            scratch.find_slopes(Extrapolation::none(&own), &alone, kind);
            for j in 0..dimension {
                scratch.take_slope(j, kind, 1.0);
                swap(&mut scratch.u, &mut scratch.columns[dimension * i + j]);
            }
            if self.is_axial || inertia.is_some() {
                scratch.evaluate(Extrapolation::none(&own), &alone, kind, 1.0);
                swap(&mut scratch.u, &mut scratch.columns[dimension * dimension + i]);
            }
            if let Some(Inertia { history, .. }) = inertia {
                for (piece, own) in group.pieces.clone().zip(own.chunks_exact_mut(width)) {
                    own.iter_mut().zip(&history[start(piece)..]).for_each(|(own, before)| *own -= before);
                }
                scratch.evaluate(Extrapolation::none(&own), &alone, kind, 1.0);
                swap(&mut scratch.u, &mut scratch.columns[dimension * (dimension + 1) + i]);
            }
        }
    }

    /// The results of the scratch, which are zero, become the force and then the stress.
    #[inline(always)]
    fn at_the_points(&self, coefficients: &Coefficients, inertia: Option<&Inertia>, scratch: &mut Scratch) {
        let (dimension, Scratch { columns, results, coordinates, .. }) = (self.dimension(), scratch);
        let (slope, velocity) = (
            |i: usize, j: usize| &columns[dimension * i + j][..],
            |i: usize| &columns[dimension * dimension + i][..],
        );
        let ((force, stress), [bulk, tetragonal, shear]) =
            (results.split_at_mut(dimension), [0, 1, 2].map(|own| &coefficients[own][..]));
        let curvature = Vec::from_iter(
            coordinates.iter().take(self.is_axial.into()).flatten().map(|x| self.units.length / x),
        );
        let hoop = Vec::from_iter(curvature.iter().zip(velocity(0)).map(|(curvature, v)| curvature * v));
        let stretches =
            Vec::from_iter((0..dimension).map(|i| slope(i, i)).chain(self.is_axial.then_some(&hoop[..])));
        let lame =
            Vec::from_iter(bulk.iter().zip(tetragonal).filter(|_| self.is_solid).map(|(a, b)| (a - b) / 3.0));
        for (stress, own) in stress.iter_mut().zip(&stretches) {
            add_product(stress, 1.0, tetragonal, own);
            stretches.iter().for_each(|other| add_product(stress, 1.0, &lame, other));
        }
        for (stress, &[i, j]) in stress.iter_mut().zip(&COMPONENTS[..2 * dimension]).skip(3) {
            add_product(stress, 0.5, shear, slope(i, j));
            add_product(stress, 0.5, shear, slope(j, i));
        }
        add_product(&mut force[0], -1.0, &stress[2], &curvature);
        let Some(&Inertia { rate, .. }) = inertia else { return };
        for j in 0..dimension {
            let mut momentum = coefficients[DENSITY + 1 + j].clone();
            add_product(
                &mut momentum,
                self.units.vector / self.units.length,
                &coefficients[DENSITY],
                velocity(j),
            );
            (0..dimension).for_each(|i| add_product(&mut force[i], -1.0, &momentum, slope(i, j)));
            add_product(
                &mut force[j],
                -rate,
                &coefficients[DENSITY],
                &columns[dimension * (dimension + 1) + j],
            );
        }
    }
}
