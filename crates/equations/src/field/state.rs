//! What a state on tiles holds.
//!
//! Beside the coordinates of u it carries those of μ, the multipliers, and a summary. The next step starts its
//! iteration from them, so they are stored too, and a resumed run takes the very same path.

use std::sync::{OnceLock, PoisonError};

use gtransnet_stepping::{State, Summary};
use gtransnet_tiles::Ranks;
use ndarray::{Array1, s};

use super::FieldSpace;
use super::sums::dot;

/// A run needs three states at a time, and a fourth while it retries.
const MOST_SPARE: usize = 2;

/// Integrals of a function less a reference, and of the square of that.
#[derive(Clone, Copy, Default)]
pub(crate) struct Moments {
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

impl FieldSpace {
    pub(crate) fn sizes(&self) -> [usize; 3] {
        let coordinates = self.space.pieces() * self.space.width;
        [coordinates, coordinates, self.space.multipliers()]
    }

    /// A state whose numbers are arbitrary.
    pub(crate) fn blank_state(&self) -> State {
        let [u, mu, multipliers] = self.sizes();
        let spare = self.spare.lock().unwrap_or_else(PoisonError::into_inner).pop();
        spare
            .map(|used| State { extremes: OnceLock::new(), wall_inflows: Vec::new(), ..used })
            .unwrap_or_else(|| State {
                multipliers: vec![[0.0; 2]; multipliers],
                ..State::new(aligned_zeros(u), aligned_zeros(mu))
            })
    }

    pub(crate) fn keep_spare(&self, state: State) {
        let mut spare = self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        if spare.len() < MOST_SPARE {
            spare.push(state);
        }
    }

    /// Gives its summary to a state at this time that no stabilised step has made.
    pub(crate) fn summarise(&self, state: &mut State, time: f64) {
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
        state.summary =
            Summary { time, mean: reference + offset, spread, greatest_spread: spread, ..Summary::default() };
    }
}
