//! The equations of one piece, and their Jacobian.
//!
//! The unknowns are the coordinates of each function. Then come, for each field, q and p for each moment of the piece's walls.

use std::ops::Range;

use gtransnet_glue::{Pair, WallLaw};
use gtransnet_linalg::{Lu, product, zeros};
use gtransnet_tiles::Kind;
use ndarray::{Array1, Array2, ArrayView1, ArrayViewMut2, Zip, aview1, s};

use super::matrices::{Matrices, times};
use super::{AtPoints, Block, Iterate, Newton, Operand, Role, Unknown};
use crate::field::walls::Linearisation;

/// The signs of q and p in their equations.
const SIGNS: [f64; 2] = [1.0, -1.0];

/// One piece at one iterate, with a share of the step's transport.
pub(super) struct Piece<'a> {
    newton: &'a Newton<'a>,
    number: usize,
    kind: &'a Kind,
    matrices: &'a Matrices,
    iterate: &'a Iterate,
    at: AtPoints<'a>,
    /// The number of rows of B that are not on a wall with a condition, and that of the rest.
    face_rows: usize,
    wall_rows: usize,
    share: f64,
}

/// The law of one patch at an iterate.
struct Wall {
    /// The first of its rows of B.
    first_row: usize,
    /// The moments of μ and c.
    traces: Vec<Pair>,
    law: WallLaw,
}

impl<'a> Piece<'a> {
    pub fn new(newton: &'a Newton<'a>, number: usize, iterate: &'a Iterate, share: f64) -> Self {
        let (kind, wall_rows) = (newton.rows[number].0, newton.wall_rows(number));
        let (matrices, unknowns) = (&newton.matrices[kind], &iterate.pieces[number]);
        let at = AtPoints { piece: number, coordinates: &newton.coordinates[number], matrices, unknowns };
        let face_rows = matrices.moments.nrows() - wall_rows;
        Self {
            newton,
            number,
            kind: &newton.space.kinds[kind],
            matrices,
            iterate,
            at,
            face_rows,
            wall_rows,
            share,
        }
    }

    /// Where a function stands among the unknowns, and its equation among the rows.
    fn span(&self, function: usize) -> Range<usize> {
        function * self.matrices.width()..(function + 1) * self.matrices.width()
    }

    fn function(&self, number: usize) -> ArrayView1<'a, f64> {
        self.newton.function(self.at.unknowns, number)
    }

    /// Where a field's q for a row of B on a wall stands among the unknowns. Its p is the next.
    fn unknown_of(&self, field: usize, row: usize) -> usize {
        2 * (self.newton.fields.len() * self.matrices.width() + field * self.wall_rows + row - self.face_rows)
    }

    /// For each field, the coordinates of what the terms make of Δt s.
    pub fn reactions(&self) -> Vec<Array1<f64>> {
        let (mut all, terms) =
            (vec![Array1::zeros(self.matrices.width()); self.newton.fields.len()], self.newton.terms);
        for term in terms.has_reactions().then(|| terms.terms(&self.at)).into_iter().flatten() {
            if let Role::Reaction = term.role {
                all[term.field] += &self.matrices.project(&term.values, None);
            }
        }
        all
    }

    /// For each row of B, the multiplier that enters the equation of a function: q for c, and p for μ.
    fn multipliers(&self, function: usize) -> Array1<f64> {
        let glued = &self.newton.glued;
        let own = glued.iter().position(|&other| other == function ^ 1);
        let on_faces = self.newton.faces_of(self.number).iter().map(|on_face| {
            on_face.zip(own).map_or(0.0, |(i, own)| self.iterate.multipliers[glued.len() * i + own])
        });
        let rows = self.face_rows..self.face_rows + self.wall_rows;
        on_faces
            .chain(rows.map(|row| self.at.unknowns[self.unknown_of(function / 2, row) + function % 2]))
            .collect()
    }

    /// What flows out of it in all, and through each of its patches of wall. That is the first multiplier of each side.
    pub fn outflows(&self, field: usize) -> (f64, Vec<f64>) {
        let (own, signs, mut fluxes) =
            (&self.newton.fields[field], &self.kind.signs, self.multipliers(2 * field));
        if !own.equation.is_of_fourth_order() {
            fluxes.scaled_add(own.tau, &self.multipliers(2 * field + 1));
        }
        let firsts = (self.face_rows..signs.len()).filter(|&row| signs[row] != 0.0);
        (fluxes.dot(&aview1(signs)), firsts.map(|row| fluxes[row]).collect())
    }

    fn walls(&self, field: usize) -> Vec<Wall> {
        let (layout, own) = (&self.newton.space.layout, &self.newton.fields[field]);
        let (how, mut next_row) =
            (Linearisation::Newton { step: self.share * own.job.bdf.step }, self.face_rows);
        let of_patch = |patch: usize| {
            let first_row = next_row;
            next_row += layout.patches[patch].count();
            let moments = self.matrices.moments.slice(s![first_row..next_row, ..]);
            let [c, mu] = [0, 1].map(|half| moments.dot(&self.function(2 * field + half)));
            let traces = mu.iter().zip(&c).map(|(&mu, &c)| [mu, c]).collect();
            Wall { first_row, traces, law: own.walls.law(patch, [&mu, &c], how) }
        };
        layout.patches_of(self.number).map(of_patch).collect()
    }

    /// For each mode, what μ adds to the balance, and what c takes from the definition of μ, where those are linear.
    fn diagonals(&self, own: &Unknown) -> [Array1<f64>; 2] {
        let (lambda, tau) =
            (aview1(&self.kind.eigenvalues), f64::from(own.has_plain_mobility) * self.share * own.tau);
        let transport =
            lambda.mapv(|lambda| if own.equation.is_of_fourth_order() { tau * lambda } else { tau });
        [transport, own.gradient * &lambda]
    }

    pub fn residual(&self) -> Array1<f64> {
        let mut residual = Array1::zeros(self.at.unknowns.len());
        for (field, own) in self.newton.fields.iter().enumerate() {
            let ([c, mu], [q, p]) = (
                [0, 1].map(|half| self.function(2 * field + half)),
                [0, 1].map(|half| self.multipliers(2 * field + half)),
            );
            let spread = |multipliers: &Array1<f64>| {
                times(self.matrices.moments.t(), multipliers.view()) / self.kind.volume
            };
            let ([transport, stiffness], [now, before]) =
                (self.diagonals(own), self.newton.history(field, self.number));
            let known = own.job.bdf.history(&now, &before) + &self.newton.sources[self.number][field];
            let balance = own.job.bdf.leading() * &c - known + transport * mu + spread(&q);
            residual.slice_mut(s![self.span(2 * field)]).assign(&balance);
            residual.slice_mut(s![self.span(2 * field + 1)]).assign(&(&mu - &(stiffness * c) - spread(&p)));

            for Wall { first_row, traces, law } in self.walls(field) {
                for (moment, row) in (first_row..first_row + traces.len()).enumerate() {
                    for (half, condition) in law.iter().enumerate() {
                        residual[self.unknown_of(field, row) + half] =
                            condition.left_side(half, moment, &traces, [q[row], p[row]])
                                - condition.target(moment);
                    }
                }
            }
        }
        for term in self.newton.terms.terms(&self.at) {
            let (test, factor) = term.place(self.share);
            let projection = self.matrices.project(&term.values, test.axis);
            residual.slice_mut(s![self.span(test.function)]).scaled_add(factor, &projection);
        }
        residual
    }

    pub fn block(&self) -> Block {
        let (unknowns, glued, moments) = (self.at.unknowns.len(), &self.newton.glued, &self.matrices.moments);
        let (mut jacobian, density) = (zeros(unknowns, unknowns), 1.0 / self.kind.volume);
        for (field, own) in self.newton.fields.iter().enumerate() {
            let ([c, mu], [transport, stiffness]) =
                ([0, 1].map(|half| self.span(2 * field + half)), self.diagonals(own));
            for (mode, (c, mu)) in c.zip(mu).enumerate() {
                (jacobian[[c, c]], jacobian[[c, mu]]) = (own.job.bdf.leading(), transport[mode]);
                (jacobian[[mu, c]], jacobian[[mu, mu]]) = (-stiffness[mode], 1.0);
            }
            // The multipliers of the walls are unknowns of the piece itself.
            for (row, half) in (self.face_rows..moments.nrows()).flat_map(|row| [(row, 0), (row, 1)]) {
                let column = s![self.span(2 * field + half), self.unknown_of(field, row) + half];
                jacobian.slice_mut(column).scaled_add(SIGNS[half] * density, &moments.row(row));
            }
            self.walls(field).iter().for_each(|wall| self.differentiate(field, wall, jacobian.view_mut()));
        }
        self.add_derivatives_of_terms(&mut jacobian);

        let mut by_multipliers = zeros(unknowns, glued.len() * self.face_rows);
        for (own, function) in
            glued.iter().map(|function| function ^ 1).enumerate().filter(|_| self.face_rows > 0)
        {
            by_multipliers
                .slice_mut(s![self.span(function), own..;glued.len()])
                .scaled_add(SIGNS[function % 2] * density, &moments.slice(s![..self.face_rows, ..]).t());
        }
        let factor = Lu::new(jacobian.view());
        Block { response: factor.solve(by_multipliers.view()), factor }
    }

    /// All derivatives by one function that meet the same test functions share one product.
    fn add_derivatives_of_terms(&self, jacobian: &mut Array2<f64>) {
        let mut trials: Vec<((Operand, usize), Array2<f64>)> = Vec::new();
        for (term, by) in self.newton.terms.derivatives(&self.at) {
            let (test, factor) = term.place(self.share);
            let known = trials.iter().position(|own| own.0 == (test, by.function)).unwrap_or_else(|| {
                trials.push(((test, by.function), zeros(self.at.count(), self.matrices.width())));
                trials.len() - 1
            });
            let factors = factor * term.values * &self.matrices.weights;
            for (sum, mode) in
                trials[known].1.columns_mut().into_iter().zip(self.matrices.modes(by.axis).columns())
            {
                Zip::from(sum).and(mode).and(&factors).for_each(|sum, mode, factor| *sum += mode * factor);
            }
        }
        for ((test, function), trial) in trials {
            let mut block = jacobian.slice_mut(s![self.span(test.function), self.span(function)]);
            block += &product(self.matrices.modes(test.axis).t(), trial.view());
        }
    }

    /// Fills in the rows of the Jacobian for a field's law on one patch.
    fn differentiate(&self, field: usize, wall: &Wall, mut jacobian: ArrayViewMut2<f64>) {
        let moments = self.matrices.moments.slice(s![wall.first_row.., ..]);
        // A law takes μ first.
        let columns = [self.span(2 * field + 1), self.span(2 * field)];
        for (own, condition) in wall.law.iter().enumerate() {
            for moment in 0..wall.traces.len() {
                let unknown = self.unknown_of(field, wall.first_row + moment) + own;
                let mut row = jacobian.row_mut(unknown);
                if moment < condition.held {
                    row.slice_mut(s![columns[own].clone()]).assign(&moments.row(moment));
                    continue;
                }
                row[unknown] = -1.0;
                for (stiffness, columns) in condition.stiffness.iter().zip(columns.clone()) {
                    if let Some(matrix) = stiffness.as_ref().filter(|matrix| moment < matrix.nrows()) {
                        row.slice_mut(s![columns])
                            .assign(&matrix.row(moment).dot(&moments.slice(s![..matrix.ncols(), ..])));
                    }
                }
            }
        }
    }
}
