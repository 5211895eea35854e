//! Functions on one layout, carried over to another.
//!
//! A piece that both layouts have keeps its coordinates. Any other takes the projection of the old function. Old and
//! new pieces that overlap form a *family*, and a constant is added on each family to keep its mean.
//!
//! A rough quadrature may give the new pieces of a family another measure. What a body loses that way is spread over
//! it, since on the family alone it would disturb a uniform field.

use std::collections::HashMap;

use gtransnet_geometry::Groups;
use gtransnet_geometry::cut::{Cell, CellKey, Place};
use gtransnet_linalg::Rows;
use rayon::prelude::*;

use crate::functions::combine;
use crate::layout::{cells_in, corners_of, in_frame};
use crate::{Kind, Space};

/// Beyond its own points the function of a cut piece may be anything. There it stays within this share of its range.
const LEEWAY: f64 = 0.25;

/// A piece that another rank has had so far.
struct Arrival {
    measure: f64,
    /// For each function, its mean and then its coefficients in the shared functions.
    functions: Vec<f64>,
}

/// One new piece's coordinates of each function in turn, and an old piece of this rank that it overlaps.
struct Filled {
    coordinates: Vec<f64>,
    overlaps: Option<usize>,
}

struct Transfer<'a> {
    old: &'a Space,
    new: &'a Space,
    functions: &'a [&'a [f64]],
}

impl Space {
    /// Fills in the coordinates of some `functions` on the `old` space, each with its integral on every body.
    ///
    /// Either the tiles differ, or the ranks that own them.
    pub fn transfer(&self, old: &Space, functions: &[&[f64]], into: &mut [&mut [f64]]) {
        let (transfer, width) = (Transfer { old, new: self, functions }, self.width);
        let arrivals = transfer.arrivals();
        let fill = |piece: usize| match arrivals.get(&self.layout.name(piece)) {
            Some(arrival) => transfer.welcome(piece, arrival),
            None => transfer.fill(piece),
        };
        let filled: Vec<Filled> = (0..self.pieces()).into_par_iter().with_min_len(16).map(fill).collect();
        for (piece, Filled { coordinates, .. }) in filled.iter().enumerate() {
            for (into, own) in into.iter_mut().zip(coordinates.chunks_exact(width)) {
                into[piece * width..][..width].copy_from_slice(own);
            }
        }
        transfer.keep_integrals(&filled, into);
    }

    /// The piece at a point of the domain, or one near it.
    fn piece_at(&self, point: Place) -> Option<usize> {
        let tile = self.layout.map.tile_at(point)?;
        Some(tile.piece_at(tile.cell.unit(point).map(|x| x.clamp(0.0, 1.0))))
    }
}

impl Transfer<'_> {
    fn coordinates(&self, old: usize) -> impl Iterator<Item = &[f64]> {
        self.functions.iter().map(move |function| &function[old * self.old.width..][..self.old.width])
    }

    /// Those of each function in turn, in the shared functions.
    fn coefficients(&self, old: usize) -> Vec<f64> {
        let (count, modes) = (self.old.functions(), &self.old.kind_of(old).coefficients);
        let by_mode = modes.as_slice_memory_order().expect("stored a column after another");
        let mut all = vec![0.0; self.functions.len() * count];
        for (own, into) in self.coordinates(old).zip(all.chunks_exact_mut(count)) {
            combine(&own[..count], by_mode, into);
        }
        all
    }

    /// At each point, the values of all functions with these coefficients on a tile.
    fn values(&self, cell: &Cell, coefficients: &[f64], points: impl Iterator<Item = Place>) -> Vec<f64> {
        let framed = Vec::from_iter(points.map(|point| in_frame(cell.unit(point), cell.sides())));
        self.old.library.functions.combinations_at(coefficients, &framed)
    }

    fn fill(&self, piece: usize) -> Filled {
        let (old, new, kind) = (self.old, self.new, self.new.kind_of(piece));
        let (cell, (_, number)) = (new.layout.cell(piece), new.layout.name(piece));
        let same = old.layout.map.tile_holding(cell.world([0.5; 3])).filter(|tile| tile.cell == *cell);
        let same = same.map(|tile| tile.pieces[number]);
        if let Some(same) = same.filter(|&same| old.kind_of(same).name == kind.name) {
            return Filled {
                coordinates: self.coordinates(same).flatten().copied().collect(),
                overlaps: Some(same),
            };
        }

        let points = Vec::from_iter(new.points(piece, kind));
        let mut donors: Vec<usize> =
            points.iter().map(|&point| same.or(old.piece_at(point)).unwrap_or(0)).collect();
        let share_of = |donor: &usize| donors.iter().filter(|&other| other == donor).count();
        let main =
            old.layout.siblings(donors[donors.len() / 2]).iter().copied().max_by_key(share_of).unwrap_or(0);
        // Within one old tile a piece has one donor, whatever that tile's locator makes of a point beside a slit.
        if old.layout.cell(main).overlap(cell) == *cell {
            donors.fill(main);
        }
        let (count, mut values) = (self.functions.len(), vec![0.0; self.functions.len() * points.len()]);
        let mut by_donor = Vec::from_iter(0..points.len());
        by_donor.sort_by_key(|&point| donors[point]);
        for own in by_donor.chunk_by(|&a, &b| donors[a] == donors[b]) {
            let found = self.values_of(donors[own[0]], own.iter().map(|&point| points[point]));
            for (&point, found) in own.iter().zip(found.chunks_exact(count)) {
                values[point * count..][..count].copy_from_slice(found);
            }
        }
        Filled { coordinates: self.project(kind, &values), overlaps: Some(main) }
    }

    fn values_of(&self, old: usize, points: impl Iterator<Item = Place>) -> Vec<f64> {
        let (cell, coefficients, count) =
            (self.old.layout.cell(old), self.coefficients(old), self.functions.len());
        let mut values = self.values(cell, &coefficients, points);
        if self.old.layout.pieces[old].is_cut {
            let known = self.values(cell, &coefficients, self.old.points(old, self.old.kind_of(old)));
            for function in 0..count {
                let own = known[function..].iter().step_by(count);
                let (low, high) = own.fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)));
                let margin = LEEWAY * (high - low);
                values[function..]
                    .iter_mut()
                    .step_by(count)
                    .for_each(|x| *x = x.min(high + margin).max(low - margin));
            }
        }
        values
    }

    /// The coordinates of each function in turn. Only what varies goes through the product in single precision.
    fn project(&self, kind: &Kind, values: &[f64]) -> Vec<f64> {
        let (count, [mut weighed, mut in_modes]) = (self.functions.len(), <[Rows; 2]>::default());
        weighed.reshape(count, kind.weights.len());
        let mut means = Vec::new();
        for function in 0..count {
            let own = || values[function..].iter().step_by(count).zip(&kind.weights);
            let mean =
                values[function] + own().map(|(x, weight)| weight * (x - values[function])).sum::<f64>();
            weighed
                .row_mut(function)
                .iter_mut()
                .zip(own())
                .for_each(|(to, (x, weight))| *to = (weight * (x - mean)) as f32);
            means.push(mean);
        }
        kind.values.times_transposed(&weighed, &mut in_modes);
        let mut coordinates = Vec::from_iter(in_modes.iter().map(|&single| f64::from(single)));
        coordinates.iter_mut().step_by(self.new.width).zip(means).for_each(|(to, mean)| *to = mean);
        coordinates
    }

    fn keep_integrals(&self, filled: &[Filled], functions: &mut [&mut [f64]]) {
        let (old, new, width) = (self.old, self.new, self.new.width);
        // The new pieces come first, and then the old ones.
        let (mut families, mut is_taken) =
            (Groups::new(new.pieces() + old.pieces()), vec![false; old.pieces()]);
        for (piece, donor) in
            filled.iter().enumerate().filter_map(|(piece, own)| Some((piece, own.overlaps?)))
        {
            families.join(piece, new.pieces() + donor);
            is_taken[donor] = true;
        }
        let staying = || (0..old.pieces()).filter(|&piece| new.layout.owns(old.layout.cell(piece)));
        for piece in staying().filter(|&piece| !is_taken[piece]) {
            families.join(new.piece_at(old.layout.point_in(piece)).unwrap_or(0), new.pieces() + piece);
        }
        let (family_of, count) = families.numbered();
        let heirs = Vec::from_iter((0..new.pieces()).filter(|&piece| filled[piece].overlaps.is_some()));
        let [old_measures, new_measures] = [old, new].map(|space| Vec::from_iter(space.measures()));
        let (body_of, bodies) = new.layout.bodies();
        for (before, after) in self.functions.iter().zip(functions) {
            // For each family, its measure and its integral.
            let (mut had, mut has) = (vec![[0.0; 2]; count], vec![[0.0; 2]; count]);
            let add = |sums: &mut [f64; 2], measure: f64, mean: f64| {
                *sums = [sums[0] + measure, sums[1] + measure * mean]
            };
            for piece in staying() {
                add(&mut had[family_of[new.pieces() + piece]], old_measures[piece], before[piece * width]);
            }
            for &piece in &heirs {
                add(&mut has[family_of[piece]], new_measures[piece], after[piece * width]);
            }
            // For each body, what it has lost, and the integral of the size of its pieces' means.
            let mut of_bodies = vec![[0.0; 2]; bodies];
            for &piece in &heirs {
                let ([old_measure, old_integral], [measure, integral]) =
                    (had[family_of[piece]], has[family_of[piece]]);
                after[piece * width] += old_integral / old_measure - integral / measure;
                of_bodies[body_of[piece]][0] +=
                    old_integral * (1.0 - measure / old_measure) * new_measures[piece] / measure;
            }
            for (piece, measure) in new_measures.iter().enumerate() {
                of_bodies[body_of[piece]][1] += measure * after[piece * width].abs();
            }
            let of_bodies = new.ranks().combine(of_bodies.into_flattened(), |ours, theirs| {
                ours.iter_mut().zip(theirs).for_each(|(our, their)| *our += their);
            });
            // In proportion to the function, so that it stays zero where it is.
            for (mean, &body) in after.iter_mut().step_by(width).zip(&body_of) {
                *mean += mean.abs() * of_bodies[2 * body] / of_bodies[2 * body + 1].max(f64::MIN_POSITIVE);
            }
        }
    }

    /// Tells all ranks of the pieces that leave this one, and returns those that come to it, by their names.
    fn arrivals(&self) -> HashMap<(CellKey, usize), Arrival> {
        let (old, layout, count) = (self.old, &self.new.layout, self.old.functions());
        let mut message = Vec::new();
        for piece in (0..old.pieces()).filter(|&piece| !layout.owns(old.layout.cell(piece))) {
            message.extend(corners_of(old.layout.cell(piece)));
            message.extend([old.layout.name(piece).1 as f64, old.kind_of(piece).volume]);
            for (own, coefficients) in
                self.coordinates(piece).zip(self.coefficients(piece).chunks_exact(count))
            {
                message.extend([own[0]].iter().chain(coefficients));
            }
        }
        let arrival = |record: &[f64]| {
            let cell = cells_in(&record[..6]).next().filter(|cell| layout.owns(cell))?;
            Some((
                (cell.key(), record[6] as usize),
                Arrival { measure: record[7], functions: record[8..].into() },
            ))
        };
        let length = 8 + self.functions.len() * (1 + count);
        old.ranks().gather(message).concat().chunks_exact(length).filter_map(arrival).collect()
    }

    fn welcome(&self, piece: usize, arrival: &Arrival) -> Filled {
        let (kind, functions) =
            (self.new.kind_of(piece), || arrival.functions.chunks_exact(1 + self.new.functions()));
        let coefficients = Vec::from_iter(functions().flat_map(|own| &own[1..]).copied());
        let values = self.values(self.new.layout.cell(piece), &coefficients, self.new.points(piece, kind));
        let mut coordinates = self.project(kind, &values);
        for (mean, own) in coordinates.iter_mut().step_by(self.new.width).zip(functions()) {
            *mean = own[0] * arrival.measure / kind.volume;
        }
        Filled { coordinates, overlaps: None }
    }
}
