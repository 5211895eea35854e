//! What a run knows at one time level.

use std::sync::OnceLock;

use ndarray::Array1;

use crate::Report;

/// The coordinates of a solution in one spatial form.
#[derive(Debug, Clone, PartialEq)]
pub struct State {
    #[doc(hidden)]
    pub u: Array1<f64>,
    /// Those of μ where the form carries them from step to step, and otherwise empty.
    #[doc(hidden)]
    pub mu: Array1<f64>,
    /// On tiles, for each moment of each face: that of the flux −∂μ/∂n, and that of −ε²∂u/∂n.
    #[doc(hidden)]
    pub multipliers: Vec<[f64; 2]>,
    /// On tiles, the sums that the step found on its way.
    #[doc(hidden)]
    pub summary: Summary,
    /// In a system, its least and greatest value, once a pass has found them.
    #[doc(hidden)]
    pub extremes: OnceLock<[f64; 2]>,
    /// The inflow through each entry of its wall, in the step that led here. It is empty in any other state.
    /// A component of a velocity or a displacement has the force on each entry instead, and the pressure the volume that enters.
    #[doc(hidden)]
    pub wall_inflows: Vec<f64>,
    /// In a system all the above is of the first field, and these are the states of the rest.
    #[doc(hidden)]
    pub others: Vec<State>,
}

/// These serve the other gtransnet crates, and are no stable interface.
#[doc(hidden)]
impl State {
    pub fn new(u: Array1<f64>, mu: Array1<f64>) -> Self {
        Self {
            u,
            mu,
            multipliers: Vec::new(),
            summary: Summary::default(),
            extremes: OnceLock::new(),
            wall_inflows: Vec::new(),
            others: Vec::new(),
        }
    }

    /// That of a system, from that of each field.
    pub fn of_fields(mut fields: Vec<Self>) -> Self {
        let first = fields.remove(0);
        Self { others: fields, ..first }
    }

    pub fn into_fields(mut self) -> impl Iterator<Item = Self> {
        let others = std::mem::take(&mut self.others);
        [self].into_iter().chain(others)
    }

    pub fn fields(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(&self.others)
    }

    pub fn field(&self, number: usize) -> &Self {
        number.checked_sub(1).map_or(self, |other| &self.others[other])
    }

    /// The numbers of coordinates of u and of μ, and that of the multipliers.
    pub fn sizes(&self) -> [usize; 3] {
        [self.u.len(), self.mu.len(), self.multipliers.len()]
    }

    pub fn parts(&self) -> Parts<'_> {
        let [u, mu] = [&self.u, &self.mu].map(|array| array.as_slice().expect("states are contiguous"));
        Parts { u, mu, multipliers: &self.multipliers }
    }

    pub fn parts_mut(&mut self) -> PartsMut<'_> {
        let [u, mu] =
            [&mut self.u, &mut self.mu].map(|array| array.as_slice_mut().expect("states are contiguous"));
        PartsMut { u, mu, multipliers: &mut self.multipliers }
    }
}

/// The arrays of a state, as slices.
#[allow(missing_docs)]
pub struct Parts<'a> {
    pub u: &'a [f64],
    pub mu: &'a [f64],
    pub multipliers: &'a [[f64; 2]],
}

/// The same, to be written.
#[allow(missing_docs)]
pub struct PartsMut<'a> {
    pub u: &'a mut [f64],
    pub mu: &'a mut [f64],
    pub multipliers: &'a mut [[f64; 2]],
}

/// What the step that made a state found on its way. All but the report are in the form's units.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Summary {
    /// t.
    pub time: f64,
    /// The mean of u.
    pub mean: f64,
    /// The root mean square of u less its mean.
    pub spread: f64,
    /// What the next step can expect of the spread of u⁺ − ũ; zero if there is no telling.
    pub expected_deviation: f64,
    /// What ∫|∇u|² would gain if the jumps that the glue has left were closed.
    pub closing_gradient: f64,
    /// In a system, the greatest spread so far.
    pub greatest_spread: f64,
    /// For error control.
    pub report: Report,
}

impl Summary {
    /// What a later step needs of it.
    pub fn numbers(&self) -> [f64; 6] {
        [
            self.time,
            self.mean,
            self.spread,
            self.expected_deviation,
            self.closing_gradient,
            self.greatest_spread,
        ]
    }

    /// The reverse of [`Self::numbers`].
    pub fn from_numbers(
        [time, mean, spread, expected_deviation, closing_gradient, greatest_spread]: [f64; 6],
    ) -> Self {
        Self {
            time,
            mean,
            spread,
            expected_deviation,
            closing_gradient,
            greatest_spread,
            report: Report::default(),
        }
    }
}
