//! The iteration that balances the forces, and what it refuses.

use std::sync::{Arc, PoisonError};

use gtransnet_model::{SolverError, term_fault};
use ndarray::{Array1, Array2, s};

use super::anderson::Anderson;
use super::factor::Factor;
use super::forces::Given;
use super::motions::Seam;
use super::reference::{Medium, Reference};
use super::{Balance, Instant, Solved};

/// The iteration ends when its change is this share of the first, which is the error of the step,
const SHARE_OF_THE_FIRST: f64 = 0.5;
/// and lies between these shares of the vector. The first is rounding, since the forces are in single precision.
const SHARE_OF_THE_VECTOR: [f64; 2] = [1e-6, 3e-5];
/// If the medium is the true one, a first change under this share of the vector needs no second.
const SURELY_RIGHT: f64 = 0.03;
/// The most iterations with inertia, where a shorter step needs fewer, and without.
const MOST_ITERATIONS: [usize; 2] = [80, 1000];
/// The loads on a body that nothing holds may be out of balance by this share of their size, which is then taken from them.
const IMBALANCE: f64 = 0.01;
/// So many factorisations are kept, since steps may hover about a rung.
const RECENT: usize = 2;

impl Balance {
    /// The ranks factorise together, so they have to agree on whether one is known.
    fn factor_of(&self, media: &[Medium]) -> Arc<Factor> {
        let mut keys = Vec::with_capacity(media.len());
        media.chunk_by(|a, b| a == b).for_each(|same| keys.resize(keys.len() + same.len(), same[0].key()));
        let recent = || self.factors.lock().unwrap_or_else(PoisonError::into_inner);
        let misses = (0..RECENT).map(|age| recent().get(age).is_none_or(|own| own.0 != keys).into());
        if let Some(age) =
            self.space.ranks().sum_of_lists(misses.collect()).iter().position(|&miss| miss == 0.0)
        {
            return recent()[age].1.clone();
        }
        // In 3D two would not fit where one does.
        recent().truncate(if self.dimension() == 3 { 0 } else { RECENT - 1 });
        let fresh = Arc::new(self.factor(media, &keys));
        recent().insert(0, (keys, fresh.clone()));
        fresh
    }

    /// Refuses terms that are not finite, and a medium that is not positive.
    fn check(&self, at: &Instant, given: &Given, reference: &Reference) -> Result<(), SolverError> {
        let keys = match self.mechanics.solid() {
            Some(solid) => [solid.key, solid.key, solid.key, ""],
            None => ["flow.viscosity", "flow.viscosity", "flow.viscosity", "flow.density"],
        };
        let is_finite = given.load.sum().is_finite()
            && given.coefficients.iter().flatten().flatten().all(|own| own.iter().sum::<f64>().is_finite());
        if self.space.ranks().any(!is_finite) {
            return Err(SolverError::NoConvergence);
        }
        let Some(number) = reference.ranges.iter().position(|[least, _]| *least <= 0.0) else {
            return Ok(());
        };
        let what = if self.is_solid {
            format!(
                "the stiffness is not positive everywhere, since {} is not",
                ["c11 + 2 c12", "c11 - c12", "c44"][number]
            )
        } else {
            "it is not positive everywhere".into()
        };
        term_fault(
            keys[number],
            format!("at t = {:.4e} {what}; keep it so for all values that the fields take", at.shown_time()),
        )
    }

    /// A solution from a vector, and from the mean pressure on each piece.
    fn first_guess(&self, vector: &[f64], pressures: &[f64]) -> Array1<f64> {
        let mut solution = Array1::zeros(self.traces().end + self.motions.strains.len());
        solution.slice_mut(s![..vector.len()]).assign(&ndarray::aview1(vector));
        for (piece, &pressure) in pressures.iter().enumerate() {
            solution[self.unknowns() + self.mean_pressure_of(piece)] = pressure;
        }
        // A displacement jumps across a seam by the mean strain times the period.
        for (number, &([i, j], _)) in self.motions.strains.iter().enumerate() {
            let mut sums = [0.0; 2];
            for &Seam { piece, row, area, position, .. } in
                self.motions.seams.iter().filter(|seam| seam.axis == j)
            {
                let mean = self.constraints[self.shape_of[piece]]
                    .on_vector
                    .row(row + i)
                    .dot(&solution.slice(s![self.vector_of(piece)]));
                sums = [sums[0] + area * position * mean, sums[1] + area * position * position];
            }
            let [jump, period] = self.space.ranks().sum(sums);
            solution[self.traces().end + number] = jump / period;
        }
        solution
    }

    /// The nearest velocity that meets the constraints, in the energy of a step with this inertia.
    pub fn project(&self, at: &Instant, vector: &[f64]) -> Result<Array1<f64>, SolverError> {
        let given = self.given(at);
        let reference = self.reference(&given, at.inertia.as_ref().map(|own| own.rate));
        self.check(at, &given, &reference)?;
        let (data, factor, none) =
            (self.walls_at(at)?.data, self.factor_of(&reference.media), Array1::zeros(vector.len()));
        Ok(self
            .corrected(&factor, &self.first_guess(vector, &[]), &none, &data)
            .slice_move(s![..vector.len()]))
    }

    /// Solves from a guess at the vector and at each piece's mean pressure. The phase fields may exert a force on the faces, and
    /// `added` is the mean of what they add to the pressure.
    pub fn solve(
        &self,
        at: &Instant,
        (vector, pressures): (&[f64], &[f64]),
        on_faces: Option<Array1<f64>>,
        added: &[f64],
    ) -> Result<Solved, SolverError> {
        let (space, count, given) = (&self.space, self.unknowns(), self.given(at));
        let reference = self.reference(&given, at.inertia.as_ref().map(|own| own.rate));
        self.check(at, &given, &reference)?;
        let (walls, is_unheld) = (self.walls_at(at)?, self.motions.has_rigid_ones() && at.inertia.is_none());
        if is_unheld {
            self.check_balance(at, &(&given.external + &walls.load))?;
        }
        let (factor, load) = (
            self.factor_of(&reference.media),
            on_faces.into_iter().fold(&given.load + &walls.load, |all, own| all + own),
        );
        let is_exact = reference.contrast == 1.0
            && !self.varies_in_time
            && at.inertia.is_none()
            && self.motions.strains.is_empty();
        // With no anchor and no pressure to iterate on, the response of the true medium is the solution.
        if is_exact && self.is_solid && !is_unheld {
            let solution = self.corrected(&factor, &self.first_guess(&[], &[]), &load, &walls.data);
            let totals = self.wall_totals(at, &walls, &solution);
            return Ok(self.solved(solution, totals));
        }
        let [volume] = space.ranks().sum([space.measures().sum()]);
        let weights = Array1::from_iter(
            space
                .measures()
                .flat_map(|own| std::iter::repeat_n((own / volume).sqrt(), count / space.pieces())),
        );
        let (mut solution, mut anderson, mut first) =
            (self.first_guess(vector, pressures), Anderson::default(), None);
        for done in 0..MOST_ITERATIONS[usize::from(at.inertia.is_none())] {
            let mut left =
                self.response(at, &given, &solution.as_slice().expect("it is contiguous")[..count]) + &load;
            self.add_open_ends(&walls, &solution, &mut left);
            if is_unheld {
                self.motions.remove_rigid(space, &mut left, true);
            }
            let data = self.with_the_mean_strain(
                &walls.data,
                (&left, &given.external),
                (&reference, volume),
                &mut solution,
            );
            let mut next = self.corrected(&factor, &solution, &left, data.as_ref().unwrap_or(&walls.data));
            if is_unheld {
                self.motions.remove_rigid(space, &mut next, false);
            }
            let weighed = &next.slice(s![..count]) * &weights;
            let (change, size) = (
                &weighed - &solution.slice(s![..count]) * &weights,
                space.ranks().sum([weighed.dot(&weighed)])[0].sqrt(),
            );
            let left;
            (solution, left) = anderson.next(next, change, space.ranks());
            let [least, most] = SHARE_OF_THE_VECTOR.map(|share| share * size.max(1e-4));
            let allowed = match first {
                None if is_exact => SURELY_RIGHT * size,
                None => least,
                Some((first, tolerance)) => {
                    // The medium lacks convection, so with that the rate at which the changes fall is measured.
                    let rate =
                        if at.inertia.is_some() { f64::powf(left / first, 1.0 / done as f64) } else { 0.0 };
                    least.max(tolerance / reference.contrast.sqrt().max(1.0 / (1.0 - rate).max(0.0)))
                }
            };
            if !left.is_finite() {
                break;
            } else if left <= allowed {
                self.level_the_pressure(&mut solution, added);
                return Ok(self.solved(solution.clone(), self.wall_totals(at, &walls, &solution)));
            }
            first.get_or_insert((left, (SHARE_OF_THE_FIRST * left).min(most)));
        }
        Err(SolverError::NoConvergence)
    }

    fn check_balance(&self, at: &Instant, loads: &Array1<f64>) -> Result<(), SolverError> {
        let share = self.motions.imbalance(&self.space, loads);
        if share <= IMBALANCE {
            return Ok(());
        }
        let (key, remedy) = match self.is_solid {
            true => ("elasticity", "balance them, or give a wall a `displacement`"),
            false => {
                ("flow.force", "subtract their mean, add a wall that sticks, or give the fluid a `density`")
            }
        };
        let reason = format!(
            "at t = {:.4e} the loads on a body that nothing holds are out of balance by {:.0}% of their size, in force or in torque; {remedy}",
            at.shown_time(),
            100.0 * share,
        );
        term_fault(key, reason)
    }

    /// Moves the mean strain of a solution towards no force across the seams, and returns the `data` with its jumps there.
    fn with_the_mean_strain(
        &self,
        data: &Array1<f64>,
        (left, external): (&Array1<f64>, &Array1<f64>),
        (reference, volume): (&Reference, f64),
        solution: &mut Array1<f64>,
    ) -> Option<Array1<f64>> {
        let strains = Some(&self.motions.strains).filter(|all| !all.is_empty())?;
        // The work of what is left, in a unit of strain, is minus the mean stress.
        let stresses = self.space.ranks().sum_of_lists(
            strains.iter().map(|(_, motion)| (external.dot(motion) - left.dot(motion)) / volume).collect(),
        );
        let [bulk, tetragonal, shear] = [0, 1, 2].map(|own| reference.ranges[own][1]);
        let normal =
            Vec::from_iter(strains.iter().zip(&stresses).filter(|(([i, j], _), _)| i == j).map(|own| *own.1));
        let lame = (bulk - tetragonal) / 3.0;
        let (dilation, mut data) =
            (normal.iter().sum::<f64>() / (tetragonal + lame * normal.len() as f64), data.clone());
        for ((&([i, j], _), stress), strain) in
            strains.iter().zip(stresses).zip(solution.slice_mut(s![self.traces().end..]))
        {
            *strain -= if i == j { (stress - lame * dilation) / tetragonal } else { stress / (2.0 * shear) };
            for &Seam { piece, axis, row, position, .. } in
                self.motions.seams.iter().filter(|seam| [i, j].contains(&seam.axis))
            {
                data[self.rows_of(piece).start + row + i + j - axis] = *strain * position;
            }
        }
        Some(data)
    }

    /// Gives each closed body a mean pressure of zero.
    fn level_the_pressure(&self, solution: &mut Array1<f64>, added: &[f64]) {
        let (mut sums, mean) = (vec![0.0; 2 * self.is_closed.len()], |piece: usize| {
            self.unknowns() + self.mean_pressure_of(piece)
        });
        for (piece, (added, measure)) in added.iter().zip(self.space.measures()).enumerate() {
            sums[2 * self.body_of[piece]] += measure * (solution[mean(piece)] + added);
            sums[2 * self.body_of[piece] + 1] += measure;
        }
        let sums = self.space.ranks().sum_of_lists(sums);
        for (piece, &body) in
            self.body_of[..added.len()].iter().enumerate().filter(|own| self.is_closed[*own.1])
        {
            solution[mean(piece)] -= sums[2 * body] / sums[2 * body + 1];
        }
    }

    fn solved(&self, solution: Array1<f64>, totals: Array2<f64>) -> Solved {
        let of_piece = |piece: usize| {
            let constraints = &self.constraints[self.shape_of[piece]];
            constraints
                .pressure_in_modes
                .dot(&solution.slice(s![self.multipliers_of(piece)]).slice(s![constraints.pressure.clone()]))
        };
        Solved {
            pressure: (0..self.space.pieces()).filter(|_| !self.is_solid).flat_map(of_piece).collect(),
            traces: solution.slice(s![self.traces()]).to_owned(),
            vector: solution.slice_move(s![..self.unknowns()]),
            totals,
        }
    }
}
