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

/// A run needs three states at a time, and a fourth while it retries.
const MOST_SPARE: usize = 2;

/// The sizes of u and of u − ũ, which the step that made a state found on its way.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Summary {
    pub mean: f64,
    /// The root mean square of u less its mean.
    pub spread: f64,
    pub mean_off_line: f64,
    pub spread_off_line: f64,
    /// What the next step can expect of `spread_off_line`; zero if there is no telling.
    pub expected_off_line: f64,
    /// What ∫|∇u|² would gain if the jumps that the glue has left were closed.
    pub closing_gradient: f64,
}

const SUMMARY: usize = 6;

/// What only the states of a model with walls or varying terms carry, between the multipliers and the summary.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Extras {
    pub time: f64,
    /// The rate at which the source and the walls raised the mean of u, in the step that made the state.
    pub mean_rate: f64,
    /// The inverse of the bearable u⁺ − ũ of that step; zero if it was implicit.
    pub inertia: f64,
}

const EXTRAS: usize = 3;

pub(super) struct Parts<'a> {
    pub u: &'a [f64],
    pub mu: &'a [f64],
    /// For each moment of each face: that of the flux −∂μ/∂n, and that of −ε²∂u/∂n.
    pub multipliers: &'a [Pair],
}

pub(super) struct PartsMut<'a> {
    pub u: &'a mut [f64],
    pub mu: &'a mut [f64],
    pub multipliers: &'a mut [Pair],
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
    pub(super) fn sizes(&self) -> [usize; 2] {
        let coordinates = self.space.pieces() * self.space.width;
        let extras = if self.is_extended { EXTRAS } else { 0 };
        [coordinates, coordinates + 2 * self.space.multipliers() + extras + SUMMARY]
    }

    /// A state whose numbers are arbitrary.
    pub(super) fn blank_state(&self) -> State {
        let [u, mu] = self.sizes();
        let spare = self.spare.lock().unwrap_or_else(PoisonError::into_inner).pop();
        spare.unwrap_or_else(|| State { u: aligned_zeros(u), mu: aligned_zeros(mu) })
    }

    pub(super) fn keep_spare(&self, state: State) {
        let mut spare = self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        if spare.len() < MOST_SPARE {
            spare.push(state);
        }
    }

    pub(super) fn parts<'a>(&self, state: &'a State) -> Parts<'a> {
        let [u, rest] = [&state.u, &state.mu].map(|array| array.as_slice().expect("states are contiguous"));
        let (mu, rest) = rest.split_at(u.len());
        Parts { u, mu, multipliers: rest[..2 * self.space.multipliers()].as_chunks().0 }
    }

    pub(super) fn parts_mut<'a>(&self, state: &'a mut State) -> PartsMut<'a> {
        let [u, rest] =
            [&mut state.u, &mut state.mu].map(|array| array.as_slice_mut().expect("states are contiguous"));
        let (mu, rest) = rest.split_at_mut(u.len());
        PartsMut { u, mu, multipliers: rest[..2 * self.space.multipliers()].as_chunks_mut().0 }
    }

    pub(super) fn summary(&self, state: &State) -> Summary {
        let [mean, spread, mean_off_line, spread_off_line, expected_off_line, closing_gradient] =
            std::array::from_fn(|i| state.mu[state.mu.len() - SUMMARY + i]);
        Summary { mean, spread, mean_off_line, spread_off_line, expected_off_line, closing_gradient }
    }

    pub(super) fn set_summary(&self, state: &mut State, summary: Summary) {
        let Summary { mean, spread, mean_off_line, spread_off_line, expected_off_line, closing_gradient } =
            summary;
        let first = state.mu.len() - SUMMARY;
        for (i, value) in [mean, spread, mean_off_line, spread_off_line, expected_off_line, closing_gradient]
            .into_iter()
            .enumerate()
        {
            state.mu[first + i] = value;
        }
    }

    pub(super) fn extras(&self, state: &State) -> Extras {
        if !self.is_extended {
            return Extras::default();
        }
        let first = state.mu.len() - SUMMARY - EXTRAS;
        Extras { time: state.mu[first], mean_rate: state.mu[first + 1], inertia: state.mu[first + 2] }
    }

    pub(super) fn set_extras(&self, state: &mut State, Extras { time, mean_rate, inertia }: Extras) {
        if self.is_extended {
            let first = state.mu.len() - SUMMARY - EXTRAS;
            (state.mu[first], state.mu[first + 1], state.mu[first + 2]) = (time, mean_rate, inertia);
        }
    }

    /// Marks a state that a step could not find. Error control then tries a smaller one.
    pub(super) fn set_failed(&self, state: &mut State) {
        self.set_summary(
            state,
            Summary { spread: f64::NAN, spread_off_line: f64::NAN, ..Summary::default() },
        );
    }

    /// Gives its summary to a state that no step has made.
    pub(super) fn summarise(&self, state: &mut State) {
        let (u, width) = (self.parts(state).u, self.space.width);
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
        self.set_summary(state, Summary { mean: reference + offset, spread, ..Summary::default() });
    }
}
