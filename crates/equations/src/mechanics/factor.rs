//! The exact response of a reference medium, by static condensation onto the faces.
//!
//! With K for its stiffness and λ for the multipliers, each piece has
//!
//! K δv + Cᵀλ = r,  C δv − δ λ = g − C v − E v̂,
//!
//! and on each face the two pieces' Eᵀλ add up to zero. The compliance δ is tiny. It makes rows that depend on each other harmless,
//! as those of a sliver may, and gives each piece an inverse. The system for v̂ is solved by nested dissection.

use std::collections::HashMap;
use std::sync::Arc;

use gtransnet_glue::Direct;
use gtransnet_linalg::{Lu, product, share_each, zeros};
use ndarray::{Array1, Array2, ArrayView1, Axis, s};
use rayon::prelude::*;

use super::Balance;
use super::reference::Medium;
use super::shapes::PIECES_AT_A_TIME;

/// δ over the compliance that the piece itself has along a row.
const COMPLIANCE: f64 = 1e-7;

/// Pieces of one shape and one medium.
struct Block {
    shape: usize,
    pieces: Vec<usize>,
    response: Arc<Response>,
}

/// How one of them answers, by itself.
pub(super) struct Response {
    /// That of the matrix for δv and λ,
    inverse: Array2<f64>,
    /// and its product with E.
    from_faces: Array2<f64>,
    /// What is left of the matrix on the faces.
    condensed: Array2<f64>,
    /// δ of the mean pressure.
    compressibility: f64,
}

pub(super) struct Factor {
    blocks: Vec<Block>,
    direct: Direct,
}

impl Balance {
    pub(super) fn factor(&self, media: &[Medium], keys: &[u64]) -> Factor {
        let (mut known, mut members) = (HashMap::new(), Vec::<(usize, Vec<usize>)>::new());
        let mut block_of = vec![0; media.len()];
        for (shape, piece) in self
            .shapes
            .all
            .iter()
            .enumerate()
            .flat_map(|(shape, own)| own.pieces.iter().map(move |&piece| (shape, piece)))
        {
            block_of[piece] = *known.entry((shape, keys[piece])).or_insert(members.len());
            members.resize(members.len().max(block_of[piece] + 1), (shape, Vec::new()));
            members[block_of[piece]].1.push(piece);
        }
        let block = |(shape, pieces): (usize, Vec<usize>)| {
            let find = || self.response_of(shape, &media[pieces[0]], pieces[0]);
            Block { shape, response: self.constraints[shape].response(keys[pieces[0]], find), pieces }
        };
        let blocks: Vec<Block> = members.into_par_iter().with_max_len(2).map(block).collect();
        let rows =
            Vec::from_iter(self.moments.iter().map(|own| (0, own.iter().copied().map(Some).collect())));
        let direct = Direct::new(&self.space, &rows, self.dimension(), &|piece| {
            blocks[block_of[piece]].response.condensed.clone()
        });
        Factor { blocks, direct }
    }

    fn response_of(&self, shape: usize, medium: &Medium, piece: usize) -> Response {
        let (constraints, kind) = (&self.constraints[shape], self.space.kind_of(piece));
        let (mut stiffness, rows) =
            (self.stiffness(&self.shapes.all[shape], piece, medium), &constraints.on_vector);
        let of_a_long_wave =
            kind.volume * medium.0[2].iter().fold(0.0, |most: f64, &own| most.max(own)) / kind.size.powi(2);
        // A small piece lacks some modes.
        for (mode, entry) in
            stiffness.diag_mut().indexed_iter_mut().filter(|(mode, _)| mode % self.space.width > 0)
        {
            *entry += if kind.values.row(mode % self.space.width).iter().all(|&own| own == 0.0) {
                of_a_long_wave
            } else {
                0.0
            };
        }
        let diagonal = stiffness.diag().abs() + of_a_long_wave;
        let mut compliances = rows.pow2().dot(&diagonal.recip());
        let through_faces =
            constraints.on_faces.pow2().dot(&compliances.slice(s![..constraints.on_faces.ncols()]));
        compliances += &through_faces;
        // Nothing enters or leaves a closed pore within one tile, so its mean pressure is in no equation.
        compliances.mapv_inplace(|own| if own > 0.0 { own } else { 1.0 });

        let (count, size) = (rows.ncols(), rows.ncols() + rows.nrows());
        let mut matrix = zeros(size, size);
        matrix.slice_mut(s![..count, ..count]).assign(&stiffness);
        matrix.slice_mut(s![count.., ..count]).assign(rows);
        matrix.slice_mut(s![..count, count..]).assign(&rows.t());
        matrix.slice_mut(s![count.., count..]).diag_mut().assign(&(&compliances * -COMPLIANCE));
        let scales = Array1::from_iter(diagonal.iter().chain(&compliances).map(|own| own.sqrt().recip()));
        let scale = |matrix: &mut Array2<f64>| {
            matrix.columns_mut().into_iter().zip(&scales).for_each(|(mut column, &own)| {
                column.zip_mut_with(&scales, |entry, other| *entry *= own * other)
            })
        };
        scale(&mut matrix);
        let mut inverse = Lu::new(matrix.view()).solve(Array2::eye(size).view());
        scale(&mut inverse);

        let from_faces = product(inverse.slice(s![.., count..]), constraints.on_faces.view());
        let condensed = product(constraints.on_faces.t(), from_faces.slice(s![count.., ..]));
        let compressibility = compliances.get(constraints.pressure.start).map_or(0.0, |own| COMPLIANCE * own);
        Response { inverse, from_faces, condensed, compressibility }
    }

    /// The solution that meets the rows with these `data`, and whose change balances the forces `left`.
    ///
    /// Each piece's mean pressure is held to its last value and not to zero (Uzawa), so the fluid ends incompressible.
    pub(super) fn corrected(
        &self,
        factor: &Factor,
        solution: &Array1<f64>,
        left: &Array1<f64>,
        data: &Array1<f64>,
    ) -> Array1<f64> {
        let (dimension, count) = (self.dimension(), self.dimension() * self.space.width);
        let on_faces = |piece: usize| {
            self.moments[piece].iter().flat_map(move |&moment| dimension * moment..dimension * (moment + 1))
        };
        let portions = Vec::from_iter(
            factor
                .blocks
                .iter()
                .flat_map(|block| block.pieces.chunks(PIECES_AT_A_TIME).map(move |own| (block, own))),
        );
        let alone = share_each(&portions, |&(block, pieces)| {
            let (constraints, mut vectors) = (&self.constraints[block.shape], zeros(count, pieces.len()));
            let mut sides = zeros(count + constraints.count(), pieces.len());
            for (column, &piece) in pieces.iter().enumerate() {
                vectors.column_mut(column).assign(&solution.slice(s![self.vector_of(piece)]));
                sides.slice_mut(s![..count, column]).assign(&left.slice(s![self.vector_of(piece)]));
                sides.slice_mut(s![count.., column]).assign(&data.slice(s![self.rows_of(piece)]));
                if !constraints.pressure.is_empty() {
                    let mean = solution[self.multipliers_of(piece).start + constraints.pressure.start];
                    sides[[count + constraints.pressure.start, column]] -=
                        block.response.compressibility * mean;
                }
            }
            sides
                .slice_mut(s![count.., ..])
                .scaled_add(-1.0, &product(constraints.on_vector.view(), vectors.view()));
            let mut found = product(block.response.inverse.view(), sides.view());
            found.slice_mut(s![..count, ..]).scaled_add(1.0, &vectors);
            (product(constraints.on_faces.t(), found.slice(s![count.., ..])), found)
        });
        let mut traces = vec![0.0; self.traces().len()];
        for (&(_, pieces), (shares, _)) in portions.iter().zip(&alone) {
            for (&piece, own) in pieces.iter().zip(shares.columns()) {
                on_faces(piece).zip(own).for_each(|(unknown, share)| traces[unknown] += share);
            }
        }
        factor.direct.solve(&self.space, &mut traces);
        let joined = share_each(portions.iter().zip(alone), |(&(block, pieces), (mut own, found))| {
            for (&piece, own) in pieces.iter().zip(own.columns_mut()) {
                on_faces(piece).zip(own).for_each(|(unknown, own)| *own = traces[unknown]);
            }
            if own.is_empty() { found } else { found - product(block.response.from_faces.view(), own.view()) }
        });
        let mut next = solution.clone();
        for (&(_, pieces), found) in portions.iter().zip(joined) {
            for (&piece, own) in pieces.iter().zip(found.axis_iter(Axis(1))) {
                next.slice_mut(s![self.vector_of(piece)]).assign(&own.slice(s![..count]));
                next.slice_mut(s![self.multipliers_of(piece)]).assign(&own.slice(s![count..]));
            }
        }
        next.slice_mut(s![self.traces()]).assign(&ArrayView1::from(&traces));
        next
    }
}
