//! Where a sweep must look, for a shape that knows where its parts begin and end.
//!
//! Evenly spaced probes can step over a needle or a speck. With a probe on either side of each turn, they cannot.

use super::probe::Prober;
use super::slice::Probe;
use super::{Cell, Place};
use crate::vector::with;

/// A wall with more turns than this in one slice is rough, and only so many are visited.
const MOST_TURNS: usize = 48;

/// Turns closer than this get a probe between them, which sees the size of the part that they bound.
const NARROW: f64 = 0.25;

/// A slice that the domain fills to under this share is swept more finely, in proportion.
const WELL_FILLED: f64 = 0.25;
const FINEST: f64 = 1e-9;

/// The turns of one slice, in the cell's unit box.
pub(super) struct Turns {
    /// Ascending.
    along: Vec<f64>,
    /// How far the probes keep from a turn.
    pub offset: f64,
}

impl Turns {
    /// Along the first of the `axes`, in the slice through `at` that spans them. None if the shape does not know.
    pub fn find(prober: &Prober, at: Place, axes: &[usize]) -> Option<Self> {
        let corner = |end: f64| prober.world(axes.iter().fold(at, |place, &axis| with(place, axis, end)));
        let (slice, axis) = (Cell { min: corner(0.0), max: corner(1.0) }, axes[0]);
        // A plane must cut enough off a tip for its own lines to find it.
        let offset = prober.inset[axis] * if axes.len() == 3 { 100.0 } else { 1.0 };
        let turns = prober.lines.turns(&slice, axis)?;
        let mut along: Vec<f64> = turns.into_iter().map(|x| prober.cell.unit([x; 3])[axis]).collect();
        along.retain(|&x| 2.0 * offset < x && x < 1.0 - 2.0 * offset);
        along.sort_by(f64::total_cmp);
        along.dedup_by(|later, earlier| *later - *earlier < offset / 2.0);
        let step = along.len().div_ceil(MOST_TURNS).max(1);
        Some(Self { along: along.into_iter().step_by(step).collect(), offset })
    }

    /// Adds to some ascending `places` for probes, which are already on both sides of the `breaks`.
    pub fn add_places(&self, places: &mut Vec<f64>, breaks: &[f64]) {
        let is_new = |turn: &&f64| breaks.iter().all(|known| (known - **turn).abs() > self.offset / 2.0);
        places.extend(
            self.along.iter().filter(is_new).flat_map(|turn| [turn - self.offset, turn + self.offset]),
        );
        let bounds = [&[0.0], &self.along[..], &[1.0]].concat();
        let narrow = bounds.windows(2).filter(|pair| pair[1] - pair[0] < NARROW);
        places.extend(narrow.map(|pair| (pair[0] + pair[1]) / 2.0));
        places.sort_by(f64::total_cmp);
        places.dedup();
    }
}

/// The factor on a sweep's tolerance that gives a slender part as many digits as a stout one, from its first probes.
pub(super) fn fineness(probes: &[Probe]) -> f64 {
    let section = |probe: &Probe| probe.slice.parts.iter().map(|part| part.measure).sum::<f64>();
    let trapezoid =
        |pair: &[Probe]| (pair[1].at - pair[0].at).abs() * (section(&pair[0]) + section(&pair[1])) / 2.0;
    (probes.windows(2).map(trapezoid).sum::<f64>() / WELL_FILLED).clamp(FINEST, 1.0)
}
