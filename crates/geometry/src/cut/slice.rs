//! A line, a plane or the whole of a cell, with the connected parts of the domain in it.

use super::probe::with;
use super::{Chord, Place};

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

    /// The part that holds a point, or is nearest to it.
    pub fn part_at(&self, point: Place) -> usize {
        if self.parts.len() == 1 { 0 } else { Locator::new(self, &Some).piece_at(point) }
    }
}

/// Tells which piece of a cell holds a point. It keeps the chords of the sweep, and interpolates between them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Locator {
    axis: usize,
    chords: Vec<(Chord, usize)>,
    probes: Vec<(f64, Locator)>,
}

impl Locator {
    pub(super) fn new(slice: &Slice, name: &dyn Fn(usize) -> Option<usize>) -> Self {
        let chord = |(part, &chord): (usize, &Chord)| Some((chord, name(part)?));
        let probe = |probe: &Probe| (probe.at, Self::new(&probe.slice, &|part| name(probe.owners[part])));
        Self {
            axis: slice.axis,
            chords: slice.chords.iter().enumerate().filter_map(chord).collect(),
            probes: slice.probes.iter().map(probe).filter(|(_, inner)| inner.pieces() > 0).collect(),
        }
    }

    /// One more than the greatest number of a piece.
    pub fn pieces(&self) -> usize {
        let on_line = self.chords.iter().map(|chord| chord.1 + 1);
        on_line.chain(self.probes.iter().map(|probe| probe.1.pieces())).max().unwrap_or(0)
    }

    /// The piece that holds a point of the cell's unit box, or one that is near it.
    pub fn piece_at(&self, point: Place) -> usize {
        self.depths(point).into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(piece, _)| piece)
    }

    /// For the pieces near a point, how far inside each it lies along the lines; negative outside.
    fn depths(&self, point: Place) -> Vec<(usize, f64)> {
        let x = point[self.axis];
        if self.probes.is_empty() {
            let mut depths: Vec<(usize, f64)> = Vec::new();
            for &([start, end], piece) in &self.chords {
                // A face of the cell is no wall.
                let depth =
                    (if start > 0.0 { x - start } else { 2.0 }).min(if end < 1.0 { end - x } else { 2.0 });
                match depths.iter_mut().find(|known| known.0 == piece) {
                    Some(known) => known.1 = known.1.max(depth),
                    None => depths.push((piece, depth)),
                }
            }
            return depths;
        }
        let after = self.probes.partition_point(|probe| probe.0 < x);
        let (low, high) =
            (&self.probes[after.saturating_sub(1)], &self.probes[after.min(self.probes.len() - 1)]);
        let (below, above) = (low.1.depths(point), high.1.depths(point));
        let share = if high.0 > low.0 { (x - low.0) / (high.0 - low.0) } else { 0.0 };
        let depth_in = |depths: &[(usize, f64)], piece| {
            depths.iter().find(|found| found.0 == piece).map(|found| found.1)
        };
        // A piece that only one of the two probes sees ends there.
        let lone = |depth: f64, at: f64| depth.min(0.0) - (x - at).abs();
        let from_below = below.iter().map(|&(piece, depth)| match depth_in(&above, piece) {
            Some(other) => (piece, depth + share * (other - depth)),
            None => (piece, lone(depth, low.0)),
        });
        let only_above = above.iter().filter(|found| depth_in(&below, found.0).is_none());
        from_below.chain(only_above.map(|&(piece, depth)| (piece, lone(depth, high.0)))).collect()
    }

    /// Appends the locator to a list of numbers, to be stored.
    pub fn write(&self, numbers: &mut Vec<f64>) {
        numbers.extend([self.axis, self.chords.len(), self.probes.len()].map(|count| count as f64));
        self.chords.iter().for_each(|&([start, end], piece)| numbers.extend([start, end, piece as f64]));
        for (at, inner) in &self.probes {
            numbers.push(*at);
            inner.write(numbers);
        }
    }

    /// Reads what [`Locator::write`] wrote for a cell of this dimension; `None` if that is not what follows.
    pub fn read(numbers: &mut impl Iterator<Item = f64>, dimension: usize) -> Option<Self> {
        let [axis, chords, probes] = [numbers.next()?, numbers.next()?, numbers.next()?].map(|x| x as usize);
        let chord = |_| Some(([numbers.next()?, numbers.next()?], numbers.next()? as u32 as usize));
        let chords = (0..chords).map(chord).collect::<Option<_>>()?;
        let probe = |_| Some((numbers.next()?, Self::read(numbers, dimension.checked_sub(1)?)?));
        let probes = (0..probes).map(probe).collect::<Option<_>>()?;
        (axis < 3).then_some(Self { axis, chords, probes })
    }
}
