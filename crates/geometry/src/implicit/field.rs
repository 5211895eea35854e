//! The user's function within a window, and the wall where it changes sign.

use std::array::from_fn;
use std::sync::Arc;

use super::Place;
use crate::shape::{Bounds, Frame};
use crate::vector::{between, direction, distance, with};

pub(crate) type Function = Arc<dyn Fn(&[f64]) -> f64 + Send + Sync>;

/// How closely, in unit coordinates, a point of the wall is found.
const PRECISION: f64 = 1e-11;

pub(super) struct Field {
    function: Function,
    pub window: Bounds,
    pub frame: Frame,
    pub dimension: usize,
    /// The window reaches from −`half` to `half` in unit coordinates.
    pub half: Place,
    /// How far outside a point may be and still count as on the wall.
    pub tolerance: f64,
}

impl Field {
    pub fn new(function: Function, window: Bounds) -> Self {
        let frame = window.frame();
        let half = from_fn(|axis| window.sides().nth(axis).map_or(0.0, |side| side / (2.0 * frame.size)));
        let tolerance = window.tolerance() / frame.size;
        Self { function, dimension: window.min.len(), window, frame, half, tolerance }
    }

    /// The place in the user's coordinates, moved into the window.
    pub fn world(&self, place: Place) -> Place {
        let mut point = self.frame.world(place);
        for ((x, min), max) in point.iter_mut().zip(&self.window.min).zip(&self.window.max) {
            *x = x.max(*min).min(*max);
        }
        point
    }

    /// The value at the nearest place in the window.
    pub fn value_within(&self, place: Place) -> f64 {
        (self.function)(&self.world(place)[..self.dimension])
    }

    /// Infinite outside the window.
    pub fn value(&self, place: Place) -> f64 {
        let within = (0..3).all(|axis| place[axis].abs() <= self.half[axis]);
        if within { self.value_within(place) } else { f64::INFINITY }
    }

    pub fn is_inside(&self, place: Place) -> bool {
        self.value(place) < 0.0
    }

    /// Whether the inside comes within the tolerance of a place.
    pub fn touches(&self, place: Place) -> bool {
        (0..1 << self.dimension).any(|corner: usize| {
            let step = |axis: usize| if corner >> axis & 1 == 1 { self.tolerance } else { -self.tolerance };
            self.value_within(from_fn(|axis| place[axis] + step(axis))) < 0.0
        })
    }

    /// The fraction of the way from a place inside to one outside at which the wall lies.
    ///
    /// False position with the Illinois rule, and bisection when that stalls. The result is just inside.
    pub fn crossing(&self, inside: Place, outside: Place) -> f64 {
        let leaves = |axis: usize| {
            (self.half[axis].copysign(outside[axis]) - inside[axis]) / (outside[axis] - inside[axis])
        };
        let end =
            (0..3).filter(|&axis| outside[axis].abs() > self.half[axis]).map(leaves).fold(1.0, f64::min);
        let value = |t: f64| self.value_within(between(inside, outside, t));
        let margin = PRECISION / distance(inside, outside);
        let mut bracket = [(0.0, value(0.0)), (end, value(end))];
        if bracket[1].1 < 0.0 {
            return (end - margin).max(0.0);
        }
        let mut last_moved = None;
        for round in 0..120 {
            let [(a, below), (b, above)] = bracket;
            if b - a <= 2.0 * margin {
                break;
            }
            let guess = a + (b - a) * below / (below - above);
            let stalled = guess.is_nan() || (round > 8 && round % 2 == 0);
            let t = if stalled { (a + b) / 2.0 } else { guess.max(a + margin).min(b - margin) };
            let found = value(t);
            let moved = if found < 0.0 { 0 } else { 1 };
            bracket[moved] = (t, found);
            if last_moved.replace(moved) == Some(moved) {
                bracket[1 - moved].1 /= 2.0;
            }
        }
        bracket[0].0
    }

    /// The point of the wall between a place inside and one outside.
    pub fn wall(&self, inside: Place, outside: Place) -> Place {
        between(inside, outside, self.crossing(inside, outside))
    }

    /// The outward normal at a point of the wall, or `otherwise` where the function has no slope.
    pub fn normal(&self, place: Place, otherwise: Place) -> Place {
        let on_face =
            |axis: usize| axis < self.dimension && self.half[axis] - place[axis].abs() < 4.0 * PRECISION;
        let slope = |axis: usize| {
            let step = 2e-5 * self.half[axis];
            let ends =
                [-step, step].map(|step| (place[axis] + step).clamp(-self.half[axis], self.half[axis]));
            let [low, high] = ends.map(|x| self.value_within(with(place, axis, x)));
            if axis < self.dimension { (high - low) / (ends[1] - ends[0]) } else { 0.0 }
        };
        direction(from_fn(|axis| if on_face(axis) { place[axis].signum() } else { 0.0 }))
            .or_else(|| direction(from_fn(slope)))
            .unwrap_or(otherwise)
    }

    /// Walks from a place inside to the locally farthest one along `sign` times an axis.
    pub fn climb(&self, mut place: Place, axis: usize, sign: f64, first_step: f64) -> Place {
        let mut step = first_step;
        let [u, v] = if self.dimension == 2 { [1 - axis, 2] } else { [(axis + 1) % 3, (axis + 2) % 3] };
        let rise = |from: Place, step: f64| {
            let above = with(from, axis, from[axis] + sign * step * self.half[axis]);
            if self.is_inside(above) { above } else { self.wall(from, above) }
        };
        for round in 0..150 {
            place = rise(place, step);
            // The ring of trials turns each round, so that some follow a ridge.
            let aside = (0..12).map(|i| {
                let (sin, cos) = (f64::from(i) * std::f64::consts::FRAC_PI_6 + f64::from(round)).sin_cos();
                let mut trial = with(place, axis, place[axis] + sign * 4.0 * PRECISION);
                trial[u] += step * self.half[u] * cos;
                trial[v] += step * self.half[v] * sin;
                trial
            });
            match aside.into_iter().find(|&trial| self.is_inside(trial)) {
                Some(higher) => (place, step) = (higher, first_step.min(1.5 * step)),
                None if step < 1e-10 => break,
                None => step /= 2.0,
            }
        }
        place
    }
}
