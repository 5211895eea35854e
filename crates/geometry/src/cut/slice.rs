//! A line, a plane or the whole of a cell, with the connected parts of the domain in it.

use std::cell::OnceCell;

use super::probe::Prober;
use super::{Chord, Locator, Place};
use crate::vector::with;

/// A connected part of a slice, in the cell's unit box.
#[derive(Clone, Copy, Default)]
pub(super) struct Part {
    pub measure: f64,
    /// The centroid, along the axes that the slice spans.
    pub centre: Place,
}

/// A slice of one dimension less, and where it lies.
pub(super) struct Probe {
    pub at: f64,
    pub slice: Slice,
    /// For each of its parts, the part of the enclosing slice that holds it.
    pub owners: Vec<usize>,
    /// Whether it lies midway between two probes, and all varies smoothly between those.
    pub is_middle: bool,
}

/// Two parts of one probe that are one in the next.
#[derive(Clone, Copy)]
pub(super) struct Fork {
    pub probe: usize,
    /// Whether they stay apart in the later probes, rather than the earlier ones.
    pub opens_forward: bool,
    pub owner: usize,
}

#[derive(Default)]
pub(super) struct Slice {
    pub axis: usize,
    pub parts: Vec<Part>,
    /// For a line, its parts.
    pub chords: Vec<Chord>,
    /// Otherwise, the slices across `axis`, ascending.
    pub probes: Vec<Probe>,
    /// Where those change abruptly.
    pub breaks: Vec<f64>,
    pub forks: Vec<Fork>,
    pub locator: OnceCell<Locator>,
}

impl Slice {
    pub fn line(axis: usize, chords: Vec<Chord>) -> Self {
        let part = |&[start, end]: &Chord| Part {
            measure: end - start,
            centre: with([0.0; 3], axis, (start + end) / 2.0),
        };
        Self { axis, parts: chords.iter().map(part).collect(), chords, ..Self::default() }
    }

    pub fn is_full(&self) -> bool {
        self.chords == [[0.0, 1.0]]
            || !self.probes.is_empty() && self.probes.iter().all(|probe| probe.slice.is_full())
    }

    /// Visits each chord with its part, its axis and a point of its line. `at` gives the coordinates that the
    /// slice does not span.
    pub fn visit_chords(&self, at: Place, visitor: &mut dyn FnMut(usize, usize, Place, Chord)) {
        self.chords.iter().enumerate().for_each(|(part, &chord)| visitor(part, self.axis, at, chord));
        for probe in &self.probes {
            let mut renamed = |part: usize, axis, at, chord| visitor(probe.owners[part], axis, at, chord);
            probe.slice.visit_chords(with(at, self.axis, probe.at), &mut renamed);
        }
    }

    /// A point well inside a part: the middle of its largest section, away from its ends.
    pub fn witness(&self, part: usize, at: Place) -> Place {
        if let Some([start, end]) = self.chords.get(part) {
            return with(at, self.axis, (start + end) / 2.0);
        }
        let holds = |probe: &&Probe| probe.owners.contains(&part);
        let ends = [self.probes.iter().find(holds), self.probes.iter().rfind(holds)]
            .map(|end| end.map_or(0.0, |p| p.at));
        let mut best = (-1.0, at);
        for probe in &self.probes {
            for (inner, _) in probe.owners.iter().enumerate().filter(|(_, owner)| **owner == part) {
                let room = (probe.at - ends[0]).min(ends[1] - probe.at) * probe.slice.parts[inner].measure;
                if room > best.0 {
                    best = (room, probe.slice.witness(inner, with(at, self.axis, probe.at)));
                }
            }
        }
        best.1
    }

    /// For each part of a section through `at`, the part of this slice that holds it.
    pub fn owners_of(&self, section: &Self, at: Place, prober: &Prober) -> Vec<usize> {
        let owner = |part: usize| {
            let (locator, point) = (self.locator(), section.witness(part, at));
            locator.piece_joined_to(point, prober).unwrap_or_else(|| locator.piece_at(point))
        };
        (0..section.parts.len()).map(|part| if self.parts.len() == 1 { 0 } else { owner(part) }).collect()
    }

    /// What tells the parts apart.
    pub fn locator(&self) -> &Locator {
        self.locator.get_or_init(|| Locator::new(self, &Some))
    }
}
