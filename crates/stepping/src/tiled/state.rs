//! What a state on tiles holds.
//!
//! Beside the coordinates of u it carries those of μ, the multipliers, and a summary. The next step starts its
//! iteration from them, so they are stored too, and a resumed run takes the very same path.

use std::sync::PoisonError;

use gtransnet_tiles::{Pair, Ranks};
use ndarray::{Array1, s};

use super::Tiled;
use super::sums::dot;
use crate::State;
use crate::form::Report;

/// A run needs three states at a time, and a fourth while it retries.
const MOST_SPARE: usize = 2;

/// What the step that made a state found on its way. All but the report are in the form's units.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Summary {
    pub time: f64,
    pub mean: f64,
    /// The root mean square of u less its mean.
    pub spread: f64,
    /// What the next step can expect of the spread of u⁺ − ũ; zero if there is no telling.
    pub expected_deviation: f64,
    /// What ∫|∇u|² would gain if the jumps that the glue has left were closed.
    pub closing_gradient: f64,
    pub report: Report,
}

impl Summary {
    /// What a later step needs of it.
    pub fn numbers(&self) -> [f64; 5] {
        [self.time, self.mean, self.spread, self.expected_deviation, self.closing_gradient]
    }

    pub fn from_numbers([time, mean, spread, expected_deviation, closing_gradient]: [f64; 5]) -> Self {
        Self { time, mean, spread, expected_deviation, closing_gradient, report: Report::default() }
    }
}

pub(super) struct Parts<'a> {
    pub u: &'a [f64],
    pub mu: &'a [f64],
    pub multipliers: &'a [Pair],
}

pub(super) struct PartsMut<'a> {
    pub u: &'a mut [f64],
    pub mu: &'a mut [f64],
    pub multipliers: &'a mut [Pair],
}

impl State {
    pub(super) fn parts(&self) -> Parts<'_> {
        let [u, mu] = [&self.u, &self.mu].map(|array| array.as_slice().expect("states are contiguous"));
        Parts { u, mu, multipliers: &self.multipliers }
    }

    pub(super) fn parts_mut(&mut self) -> PartsMut<'_> {
        let [u, mu] =
            [&mut self.u, &mut self.mu].map(|array| array.as_slice_mut().expect("states are contiguous"));
        PartsMut { u, mu, multipliers: &mut self.multipliers }
    }
}

/// Integrals of a function less a reference, and of the square of that.
#[derive(Clone, Copy, Default)]
pub(super) struct Moments {
    pub first: f64,
    pub second: f64,
}

impl Moments {
    /// Takes in a value on a unit of measure.
    #[inline(always)]
    pub fn add(&mut self, value: f64) {
        self.first += value;
        self.second += value * value;
    }

    /// The sums of those of all ranks.
    pub fn over(self, ranks: &Ranks) -> Self {
        let [first, second] = ranks.sum([self.first, self.second]);
        Self { first, second }
    }

    /// The mean less the reference, and the spread.
    pub fn mean_and_spread(self, volume: f64) -> (f64, f64) {
        let mean = self.first / volume;
        (mean, (self.second / volume - mean * mean).abs().sqrt())
    }
}

/// They start a cache line, so that no vector of coordinates straddles two.
fn aligned_zeros(count: usize) -> Array1<f64> {
    const LINE: usize = 64;
    let zeros = Array1::<f64>::zeros(count + LINE / size_of::<f64>());
    let first = zeros.as_ptr().addr().wrapping_neg() % LINE / size_of::<f64>();
    zeros.slice_move(s![first..first + count])
}

impl Tiled {
    pub(super) fn sizes(&self) -> [usize; 3] {
        let coordinates = self.space.pieces() * self.space.width;
        [coordinates, coordinates, self.space.multipliers()]
    }

    /// A state whose numbers are arbitrary.
    pub(super) fn blank_state(&self) -> State {
        let [u, mu, multipliers] = self.sizes();
        let spare = self.spare.lock().unwrap_or_else(PoisonError::into_inner).pop();
        spare.unwrap_or_else(|| State {
            multipliers: vec![[0.0; 2]; multipliers],
            ..State::new(aligned_zeros(u), aligned_zeros(mu))
        })
    }

    pub(super) fn keep_spare(&self, state: State) {
        let mut spare = self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        if spare.len() < MOST_SPARE {
            spare.push(state);
        }
    }

    /// Gives its summary to a state at this time that no stabilised step has made.
    pub(super) fn summarise(&self, state: &mut State, time: f64) {
        let (u, width) = (state.parts().u, self.space.width);
        let (reference, mut moments, mut own) =
            (self.space.ranks().leaders(u[0]), Moments::default(), vec![0.0; width]);
        for group in self.space.groups() {
            let volume = self.space.kinds[group.kind].volume;
            for piece in group.pieces.clone() {
                own.copy_from_slice(&u[piece * width..][..width]);
                own[0] -= reference;
                moments.first += volume * own[0];
                moments.second += volume * dot(&own, &own);
            }
        }
        let (offset, spread) = moments.over(self.space.ranks()).mean_and_spread(self.volume);
        state.summary = Summary { time, mean: reference + offset, spread, ..Summary::default() };
    }
}
