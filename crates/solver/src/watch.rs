//! What is checked after each step: that the state is within reason, and that a fixed step is small enough.

use gtransnet_stepping::Diagnostics;

use crate::readable::{readable, rounded};
use crate::{Plan, SolverError, Warning};

/// u may pass the bounds of its potential by this share of their range.
pub(crate) const PAST_BOUNDS: f64 = 0.005;
/// With nothing to drive it, u stays within this share of its span of the phases and the initial field.
const PAST_REASON: f64 = 0.5;
/// A state with more energy than the first has less leeway.
const PAST_REASON_WITH_MORE_ENERGY: f64 = 0.1;
/// A fixed step draws a warning when u⁺ − ũ is this share of the variation of u: forty times the usual tolerance.
const LARGE_DEVIATION: f64 = 0.02;
/// Noise or a jump in the initial field relaxes faster than any step follows, and is let pass for so many.
const STARTING_STEPS: u64 = 8;
/// The energy has risen when it is this share of its gradient part above its lowest so far.
const RISE: f64 = 1e-4;

pub(crate) struct Watch {
    bounds: Option<[f64; 2]>,
    /// How far the first state lay past the bounds, as the fit of a jump by one network does.
    first_excess: f64,
    /// The range of the phases and the initial field, and the span by which u may be said to leave it.
    expected: [f64; 2],
    span: f64,
    first_energy: f64,
    lowest_energy: f64,
    is_driven: bool,
    /// Whether the expected range is known well. With walls or varying terms it is a guess.
    is_foreseeable: bool,
    is_fixed: bool,
    warned_of_error: bool,
    warned_of_rise: bool,
}

/// The step that was just taken.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub number: u64,
    pub from: f64,
    pub size: f64,
}

impl Watch {
    pub fn new(plan: &Plan, first: &Diagnostics) -> Self {
        let (problem, physics) = (plan.problem(), &plan.physics);
        let is_driven = problem.model.is_driven();
        let low = physics.range[0].min(physics.driven_range[0]).min(first.min);
        let high = physics.range[1].max(physics.driven_range[1]).max(first.max);
        let is_unlimited = is_driven || physics.has_one_well || problem.model.system().is_some();
        let bounds = problem.model.potential().bounds();
        Self {
            bounds,
            first_excess: bounds.map_or(0.0, |bounds| excess(bounds, first)),
            expected: [low, high],
            span: if is_unlimited { f64::INFINITY } else { (high - low).max(physics.span) },
            first_energy: first.free_energy,
            lowest_energy: first.free_energy,
            is_driven,
            is_foreseeable: !problem.model.is_extended(),
            is_fixed: problem.step.is_some(),
            warned_of_error: false,
            warned_of_rise: false,
        }
    }

    /// Whether a new state is one to keep.
    pub fn check(&self, state: &Diagnostics, step: Step) -> Result<(), SolverError> {
        let leeway = match state.free_energy > self.first_energy {
            true => PAST_REASON_WITH_MORE_ENERGY,
            false if self.is_foreseeable => PAST_REASON,
            false => f64::INFINITY,
        };
        let overshoot = (self.expected[0] - state.min).max(state.max - self.expected[1]);
        if !state.free_energy.is_finite() || overshoot > leeway * self.span {
            return Err(SolverError::Diverged { step: step.number, time: step.from });
        }
        match self.bounds {
            Some(bounds) if excess(bounds, state) > PAST_BOUNDS.max(1.1 * self.first_excess) => {
                let value = if bounds[0] - state.min > state.max - bounds[1] { state.min } else { state.max };
                let cause = match (self.is_driven, self.is_fixed) {
                    (true, _) => {
                        "the source or a wall adds or takes more than there is room for; weaken it, or end sooner"
                    }
                    (false, true) => "lower time.step, or raise the resolution",
                    (false, false) => "raise the resolution, or use tiles, which hold u closer to its bounds",
                };
                Err(SolverError::OutOfBounds { time: step.from, value, bounds, cause })
            }
            _ => Ok(()),
        }
    }

    /// Other tiles give the same field a slightly different energy.
    pub fn forget_energy(&mut self) {
        self.lowest_energy = f64::INFINITY;
    }

    /// The warnings that a fixed step gives cause for. `deviation` is u⁺ − ũ over the variation of u.
    pub fn warnings(&mut self, state: &Diagnostics, step: Step, deviation: f64) -> Vec<Warning> {
        let (mut warnings, time) = (Vec::new(), readable(step.from + step.size));
        if !self.is_fixed {
            return warnings;
        }
        if step.number > STARTING_STEPS && deviation > LARGE_DEVIATION && !self.warned_of_error {
            // The deviation is of order Δt².
            let better = rounded(step.size * (0.1 * LARGE_DEVIATION / deviation).sqrt(), 1);
            let text = format!(
                "the step {} is too large to be accurate: at t = {time} one step misjudges u by {:.0}% of its variation; \
                 lower time.step to {better:?}, or leave it out",
                readable(step.size),
                100.0 * deviation,
            );
            warnings.push(Warning::new("time.step", text));
            self.warned_of_error = true;
        }
        let rise = state.free_energy - self.lowest_energy;
        let rounding = 1e-9 * state.free_energy.abs();
        if !self.is_driven
            && rise > RISE * state.gradient_energy + rounding
            && !std::mem::replace(&mut self.warned_of_rise, true)
        {
            let text = format!(
                "the energy has risen by {} at t = {time}, with nothing to drive it: the step {} is too large; \
                 lower time.step, or leave it out",
                readable(rise),
                readable(step.size),
            );
            warnings.push(Warning::new("time.step", text));
        }
        self.lowest_energy = self.lowest_energy.min(state.free_energy);
        warnings
    }
}

/// How far u lies past its bounds, as a share of their range.
fn excess([low, high]: [f64; 2], state: &Diagnostics) -> f64 {
    (low - state.min).max(state.max - high) / (high - low)
}
