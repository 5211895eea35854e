//! The equations of one piece, and their Jacobian.
//!
//! The unknowns are the coordinates of c, those of μ, and then q and p for each moment of the piece's walls.

use gtransnet_glue::{Pair, WallLaw};
use gtransnet_linalg::{Lu, zeros};
use gtransnet_model::{Formula, Site};
use gtransnet_tiles::Kind;
use ndarray::{Array1, Array2, ArrayView1, ArrayViewMut2, Axis, aview1, concatenate, s};

use super::matrices::{Matrices, project, weighted_product, with_rows_scaled};
use super::{Block, Iterate, Newton};
use crate::field::walls::Linearisation;

/// One piece at one iterate, with a share of the step's diffusion.
pub(super) struct Piece<'a> {
    newton: &'a Newton<'a>,
    number: usize,
    kind: &'a Kind,
    matrices: &'a Matrices,
    iterate: &'a Iterate,
    c: ArrayView1<'a, f64>,
    mu: ArrayView1<'a, f64>,
    /// u at the points, in the caller's units.
    u: Array1<f64>,
    share: f64,
}

/// The law of one patch at an iterate.
struct Wall {
    /// The first of its rows of B.
    first_row: usize,
    /// The moments of μ and u.
    traces: Vec<Pair>,
    law: WallLaw,
}

impl<'a> Piece<'a> {
    pub fn new(newton: &'a Newton<'a>, number: usize, iterate: &'a Iterate, share: f64) -> Self {
        let (form, kind) = (newton.form, newton.rows[number].0);
        let (matrices, (c, mu)) = (&newton.matrices[kind], newton.halves(&iterate.pieces[number]));
        let u = form.units.unit * matrices.values.dot(&c);
        Self { newton, number, kind: &form.space.kinds[kind], matrices, iterate, c, mu, u, share }
    }

    /// A function of u and the site, at each point.
    fn at_points<T>(&self, function: impl Fn(f64, &Site) -> T) -> Array1<T> {
        let (form, time) = (self.newton.form, self.newton.job.time);
        let points = form.space.points(self.number, self.kind);
        self.u.iter().zip(points).map(|(&u, place)| function(u, &form.site(place, time))).collect()
    }

    /// Δt times the reaction or its slope, at the points.
    fn reaction(&self, formula: &Formula) -> Array1<f64> {
        let form = self.newton.form;
        self.share
            * self.newton.job.bdf.step
            * self.at_points(|u, site| formula.at([form.within_bounds(u), 0.0], site))
    }

    /// The coordinates of Δt s(u), if the source depends on u.
    pub fn reacted(&self) -> Option<Array1<f64>> {
        let form = self.newton.form;
        Some(project(self.matrices, self.reaction(self.newton.reaction?) / form.units.unit))
    }

    /// Δt M at the points, and its derivative by the coordinate of u, each times the weights.
    fn mobilities(&self) -> [Array1<f64>; 2] {
        let (scaled, unit, weights) =
            (&self.newton.form.scaled, self.newton.form.units.unit, &self.matrices.weights);
        let factor = self.share * self.newton.job.bdf.step * scaled.mobility / scaled.mobility_bound;
        let both = self.at_points(|u, site| {
            let (own, added) =
                (scaled.model.mobility().clamped_with_slope(u, site), scaled.scheme.guidance.overshoot);
            added.map(|added| added.mobility(u)).map_or(own, |added| (own.0 + added.0, own.1 + added.1))
        });
        [both.mapv(|pair| factor * pair.0) * weights, both.mapv(|pair| factor * unit * pair.1) * weights]
    }

    /// Where the q of a row of B stands among the unknowns, if that row is on a wall. Its p is the next.
    fn unknown_of(&self, row: usize) -> Option<usize> {
        let from_the_end = 2 * (self.matrices.moments.nrows() - row);
        self.iterate.pieces[self.number]
            .len()
            .checked_sub(from_the_end)
            .filter(|&unknown| unknown >= 2 * self.c.len())
    }

    /// The q or the p of each row of B.
    pub fn multipliers(&self, half: usize) -> Array1<f64> {
        let of_row = |(row, on_face): (usize, &Option<usize>)| match (on_face, self.unknown_of(row)) {
            (Some(i), _) => self.iterate.multipliers[2 * i + half],
            (None, Some(unknown)) => self.iterate.pieces[self.number][unknown + half],
            (None, None) => 0.0,
        };
        self.newton.rows[self.number].1.iter().enumerate().map(of_row).collect()
    }

    /// What flows out through each of its patches of wall, which is the first multiplier of that.
    pub fn wall_outflows(&self) -> Vec<f64> {
        let (signs, fluxes) = (self.matrices.moments.column(0), self.multipliers(0));
        let firsts = (0..signs.len()).filter(|&row| self.unknown_of(row).is_some() && signs[row] != 0.0);
        firsts.map(|row| fluxes[row]).collect()
    }

    fn walls(&self) -> Vec<Wall> {
        let (layout, moments) = (&self.newton.form.space.layout, &self.matrices.moments);
        let how = Linearisation::Newton { step: self.share * self.newton.job.bdf.step };
        let mut next_row = moments.nrows() - self.newton.wall_rows(self.number);
        let of_patch = |patch: usize| {
            let first_row = next_row;
            next_row += layout.patches[patch].count();
            let [mu, u] = [self.mu, self.c]
                .map(|coordinates| moments.slice(s![first_row..next_row, ..]).dot(&coordinates));
            let traces = mu.iter().zip(&u).map(|(&mu, &u)| [mu, u]).collect();
            Wall { first_row, traces, law: self.newton.walls.law(patch, [&mu, &u], how) }
        };
        layout.patches_of(self.number).map(of_patch).collect()
    }

    pub fn residual(&self) -> Array1<f64> {
        let (Self { matrices, c, mu, .. }, form, bdf) = (self, self.newton.form, self.newton.job.bdf);
        let (lambda, [q, p]) = (aview1(&self.kind.eigenvalues), [0, 1].map(|half| self.multipliers(half)));
        let spread = |multipliers: &Array1<f64>| multipliers.dot(&matrices.moments) / self.kind.volume;

        let mut balance = bdf.leading() * c - &self.newton.known[self.number] + spread(&q);
        self.reacted().iter().for_each(|reacted| balance -= reacted);
        if matrices.gradients.is_empty() {
            balance.scaled_add(self.share * bdf.step * form.scaled.mobility, &(&lambda * mu));
        } else {
            let [mobilities, _] = self.mobilities();
            matrices
                .gradients
                .iter()
                .for_each(|gradient| balance += &(gradient.dot(mu) * &mobilities).dot(gradient));
        }
        let slopes = self
            .at_points(|u, site| form.scaled.model.potential().slope.at(u, site) / form.units.potential_unit);
        let definition = mu - form.scaled.gradient * &lambda * c - project(matrices, slopes) - spread(&p);

        let mut on_walls = Vec::new();
        for Wall { first_row, traces, law } in self.walls() {
            for moment in 0..traces.len() {
                let multiplier = [q[first_row + moment], p[first_row + moment]];
                on_walls.extend([0, 1].map(|own| {
                    law[own].left_side(own, moment, &traces, multiplier) - law[own].target(moment)
                }));
            }
        }
        concatenate![Axis(0), balance, definition, Array1::from(on_walls)]
    }

    pub fn block(&self) -> Block {
        let (Self { matrices, mu, .. }, form, bdf) = (self, self.newton.form, self.newton.job.bdf);
        let (n, unknowns) = (self.c.len(), self.iterate.pieces[self.number].len());
        let (values, lambda) = (&matrices.values, aview1(&self.kind.eigenvalues));

        let mut jacobian = Array2::eye(unknowns).reversed_axes();
        let (mut balance_by_c, mut balance_by_mu, mut definition_by_c) =
            jacobian.multi_slice_mut((s![..n, ..n], s![..n, n..2 * n], s![n..2 * n, ..n]));
        balance_by_c *= bdf.leading();
        if let Some(slope) = &form.reaction_slope {
            balance_by_c -= &weighted_product(values, self.reaction(slope) * &matrices.weights, values);
        }
        let curvature = &form.scaled.model.potential().curvature;
        let curvatures = self.at_points(|u, site| curvature.at(u, site) / form.scaled.scheme.potential_unit);
        definition_by_c -= &weighted_product(values, curvatures * &matrices.weights, values);
        definition_by_c.diag_mut().scaled_add(-form.scaled.gradient, &lambda);
        if matrices.gradients.is_empty() {
            balance_by_mu.diag_mut().scaled_add(self.share * bdf.step * form.scaled.mobility, &lambda);
        } else {
            let ([mobilities, slopes], mut along_flux) = (self.mobilities(), zeros(values.nrows(), n));
            for gradient in &matrices.gradients {
                balance_by_mu += &weighted_product(gradient, mobilities.clone(), gradient);
                along_flux += &with_rows_scaled(gradient, &mu.dot(&gradient.t()));
            }
            balance_by_c += &weighted_product(&along_flux, slopes, values);
        }

        let mut by_multipliers = Array2::zeros((unknowns, 2 * matrices.moments.nrows()));
        if !by_multipliers.is_empty() {
            let density = 1.0 / self.kind.volume;
            by_multipliers.slice_mut(s![..n, ..;2]).scaled_add(density, &matrices.moments.t());
            by_multipliers.slice_mut(s![n..2 * n, 1..;2]).scaled_add(-density, &matrices.moments.t());
        }
        // The multipliers of the walls are unknowns of the piece itself.
        let on_faces = by_multipliers.ncols() - (unknowns - 2 * n);
        jacobian.slice_mut(s![.., 2 * n..]).assign(&by_multipliers.slice(s![.., on_faces..]));
        self.walls().iter().for_each(|wall| self.differentiate(wall, jacobian.view_mut()));
        let factor = Lu::new(jacobian.view());
        Block { response: factor.solve(by_multipliers.slice(s![.., ..on_faces])), factor }
    }

    /// Fills in the rows of the Jacobian for the law of one patch.
    fn differentiate(&self, wall: &Wall, mut jacobian: ArrayViewMut2<f64>) {
        let (n, moments) = (self.c.len(), self.matrices.moments.slice(s![wall.first_row.., ..]));
        // A law takes μ first, and the unknowns start with c.
        let columns = [n..2 * n, 0..n];
        let Some(first_unknown) = self.unknown_of(wall.first_row) else { return };
        for (own, condition) in wall.law.iter().enumerate() {
            for moment in 0..wall.traces.len() {
                let unknown = first_unknown + 2 * moment + own;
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
