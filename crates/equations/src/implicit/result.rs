//! From the solution of an implicit step to the next state of each field, with its report.

use gtransnet_stepping::{Report, Size, State};
use ndarray::{Array1, ArrayView1, s};
use rayon::prelude::*;

use super::piece::Piece;
use super::{Iterate, Newton, Unknown};
use crate::field::state::Moments;

/// What has entered one field on one piece in the step, times a₀.
struct Gains {
    /// The mean of Δt s.
    by_the_source: f64,
    /// What has left through all its sides, and through each of its patches of wall.
    outflow: f64,
    through_walls: Vec<f64>,
}

impl Newton<'_> {
    /// Those of a field in the last two states, on one piece.
    pub(super) fn history(&self, field: usize, piece: usize) -> [Array1<f64>; 2] {
        let (job, width) = (&self.fields[field].job, self.space.width);
        [job.current, job.previous]
            .map(|state| state.u.slice(s![piece * width..(piece + 1) * width]).to_owned())
    }

    /// The mean and the mean square of a function, from its coordinates on each piece.
    fn moments(&self, on_piece: impl Fn(usize) -> Array1<f64>) -> Moments {
        let mut moments = Moments::default();
        for piece in 0..self.rows.len() {
            let own = on_piece(piece);
            moments.first += self.share_of(piece) * own[0];
            moments.second += self.share_of(piece) * own.dot(&own);
        }
        moments.over(self.space.ranks())
    }

    fn off_the_predictor(&self, field: usize, piece: usize, c: ArrayView1<f64>) -> Array1<f64> {
        let [now, before] = self.history(field, piece);
        &c - &self.fields[field].job.predictor.extrapolation(&now, &before)
    }

    /// The root mean square of c − c̃, of all fields together.
    pub(super) fn deviation(&self, iterate: &Iterate) -> f64 {
        let of_field = |field: usize| {
            let c = |piece: usize| self.function(&iterate.pieces[piece], 2 * field);
            self.moments(|piece| self.off_the_predictor(field, piece, c(piece))).second
        };
        (0..self.fields.len()).map(of_field).sum::<f64>().sqrt()
    }

    pub(super) fn states(&self, solution: &Iterate) -> Vec<State> {
        let of_piece = |number: usize| {
            let piece = Piece::new(self, number, solution, 1.0);
            let of_field = |(field, reaction): (usize, Array1<f64>)| {
                let (outflow, through_walls) = piece.outflows(field);
                Gains { by_the_source: self.sources[number][field][0] + reaction[0], outflow, through_walls }
            };
            Vec::from_iter(piece.reactions().into_iter().enumerate().map(of_field))
        };
        let gains: Vec<Vec<Gains>> = (0..self.rows.len()).into_par_iter().map(of_piece).collect();
        (0..self.fields.len()).map(|field| self.state_of(field, solution, &gains)).collect()
    }

    fn state_of(&self, number: usize, solution: &Iterate, gains: &[Vec<Gains>]) -> State {
        let (Unknown { field, job, equation, .. }, width) = (&self.fields[number], self.space.width);
        let (mut next, mut gain) = (field.blank_state(), 0.0);
        for (piece, (unknowns, volume)) in solution.pieces.iter().zip(self.space.measures()).enumerate() {
            let (own, gains) = (s![piece * width..(piece + 1) * width], &gains[piece][number]);
            next.u.slice_mut(own).assign(&self.function(unknowns, 2 * number));
            next.mu.slice_mut(own).assign(&self.function(unknowns, 2 * number + 1));
            gain += volume * gains.by_the_source - gains.through_walls.iter().sum::<f64>();
            if equation.is_conserved() {
                // The mean follows from the fluxes alone, so that the mass does not rest on the accuracy of the solve.
                let [now, before] = [job.current, job.previous].map(|state| state.u[piece * width]);
                let rate = (gains.by_the_source - gains.outflow / volume) / job.bdf.step;
                next.u[piece * width] = job.bdf.integrate(now, before, rate);
            }
        }
        // A stabilised step has other multipliers, and starts its iteration afresh.
        next.multipliers.fill([0.0; 2]);
        field.summarise(&mut next, job.time);
        next.summary.greatest_spread = next.summary.spread.max(job.current.summary.greatest_spread);
        let [gain] = self.space.ranks().sum([gain]);
        let inflow = field.measure_of_all() * field.units.unit * gain / (job.bdf.step * field.volume);
        next.summary.report = Report { inflow, ..self.report(number, &next) };
        let through_walls = gains.iter().flat_map(|own| own[number].through_walls.iter().copied());
        next.wall_inflows = field.wall_inflows(through_walls, 1.0 / job.bdf.step);
        next
    }

    /// The step has no splitting, and so no lag.
    fn report(&self, field: usize, next: &State) -> Report {
        let (unit, width) = (self.fields[field].field.units.unit, self.space.width);
        let c = |piece: usize| next.u.slice(s![piece * width..(piece + 1) * width]);
        let size = |on_piece: &dyn Fn(usize) -> Array1<f64>| {
            let (mean, spread) = self.moments(on_piece).mean_and_spread(1.0);
            Size { mean: unit * mean.abs(), spread: unit * spread }
        };
        let waves = |piece: usize| &c(piece) * &ndarray::aview1(&self.fields[field].field.is_wave);
        Report {
            deviation: size(&|piece| self.off_the_predictor(field, piece, c(piece))),
            change: size(&|piece| &c(piece) - &self.history(field, piece)[0]),
            local_spread: size(&waves).spread,
            ..Report::default()
        }
    }
}
