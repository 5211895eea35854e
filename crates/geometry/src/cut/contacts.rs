//! Contacts: where the gap between two grains closes. A small one slips between the lines of any lattice.

use super::probe::{Prober, lattice};
use super::{Cell, Cutter, Place};
use crate::vector::with;

/// The search starts from so many lines along each side, and takes so many rounds.
const LINES: usize = 9;
const ROUNDS: usize = 20;
/// A gap has closed if the domain holds the line to this share of the cell beyond both of its ends.
const OPEN_WAY: f64 = 0.12;

/// A stretch of outside between two chords of a line, in the unit box.
#[derive(Clone, Copy)]
struct Gap {
    at: Place,
    axis: usize,
    ends: [f64; 2],
}

impl Gap {
    fn width(&self) -> f64 {
        self.ends[1] - self.ends[0]
    }
}

impl Cutter {
    /// Where the narrowest gap in a cell closes, as it does between two grains that touch.
    pub(super) fn where_a_gap_closes(&self, cell: Cell) -> Option<Place> {
        let prober = Prober::new(self.lines.clone(), cell, None);
        let gaps_on = |at: Place, axis: usize| {
            let chords = prober.line(at, axis);
            Vec::from_iter(chords.windows(2).map(|pair| Gap { at, axis, ends: [pair[0][1], pair[1][0]] }))
        };
        let across = |axis: usize| Vec::from_iter(cell.axes().into_iter().filter(|&other| other != axis));
        let lines = cell
            .axes()
            .into_iter()
            .flat_map(|axis| lattice([0.0; 3], &across(axis), LINES).into_iter().map(move |at| (at, axis)));
        let gaps = lines.flat_map(|(at, axis)| gaps_on(at, axis));
        let mut gap = gaps.min_by(|a, b| a.width().total_cmp(&b.width()))?;

        // A compass search moves the line to wherever the gap is narrower.
        let (axis, mut step) = (gap.axis, 0.5 / LINES as f64);
        for _ in 0..ROUNDS {
            let before = gap;
            for (along, shift) in across(axis).into_iter().flat_map(|along| [(along, -step), (along, step)]) {
                let at = with(gap.at, along, (gap.at[along] + shift).clamp(0.0, 1.0));
                let (start, end) = ((gap.ends[0] - OPEN_WAY).max(0.0), (gap.ends[1] + OPEN_WAY).min(1.0));
                if prober.is_open(with(at, axis, start), axis, end) {
                    return Some(cell.world(with(at, axis, (gap.ends[0] + gap.ends[1]) / 2.0)));
                }
                let is_the_same = |other: &Gap| other.ends[0] < end && other.ends[1] > start;
                let narrower = gaps_on(at, axis)
                    .into_iter()
                    .find(|other| is_the_same(other) && other.width() < gap.width());
                gap = narrower.unwrap_or(gap);
            }
            if gap.at == before.at {
                step /= 2.0;
            }
        }
        None
    }
}
