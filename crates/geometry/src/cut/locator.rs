//! Which piece of a cell holds a point.

use super::probe::Prober;
use super::slice::{Probe, Slice};
use super::{Chord, Place};
use crate::vector::{between, with};

/// How far a point lies past the start of a chord, and before its end. Beyond either, that one is negative.
type Depth = [f64; 2];

fn least([past_start, before_end]: Depth) -> f64 {
    past_start.min(before_end)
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
        self.depths(point)
            .into_iter()
            .max_by(|a, b| least(a.1).total_cmp(&least(b.1)))
            .map_or(0, |(piece, _)| piece)
    }

    /// The same beyond doubt, by a way through the domain from the point to a chord; `None` if none is found.
    pub(super) fn piece_joined_to(&self, point: Place, prober: &Prober) -> Option<usize> {
        let x = point[self.axis];
        if self.probes.is_empty() {
            return self
                .chords
                .iter()
                .find(|([start, end], _)| (*start..=*end).contains(&x))
                .map(|chord| chord.1);
        }
        self.probes_around(x).into_iter().find_map(|(at, inner)| {
            inner
                .piece_joined_to(with(point, self.axis, *at), prober)
                .filter(|_| prober.is_open(point, self.axis, *at))
        })
    }

    /// On each chord of a piece, a point that is near this one and clear of the ends.
    pub(super) fn points_towards(&self, point: Place, piece: usize) -> Vec<Place> {
        let on_chord = |&([start, end], _): &(Chord, usize)| {
            let margin = 0.1 * (end - start);
            with(point, self.axis, point[self.axis].max(start + margin).min(end - margin))
        };
        let in_probes = self
            .probes
            .iter()
            .flat_map(|(at, inner)| inner.points_towards(with(point, self.axis, *at), piece));
        self.chords.iter().filter(|chord| chord.1 == piece).map(on_chord).chain(in_probes).collect()
    }

    fn probes_around(&self, x: f64) -> [&(f64, Self); 2] {
        let after = self.probes.partition_point(|probe| probe.0 < x);
        [&self.probes[after.saturating_sub(1)], &self.probes[after.min(self.probes.len() - 1)]]
    }

    /// For the pieces near a point, how far inside each it lies along the lines.
    fn depths(&self, point: Place) -> Vec<(usize, Depth)> {
        let x = point[self.axis];
        if self.probes.is_empty() {
            let mut depths: Vec<(usize, Depth)> = Vec::new();
            for &([start, end], piece) in &self.chords {
                // A face of the cell is no wall.
                let depth =
                    [if start > 0.0 { x - start } else { 2.0 }, if end < 1.0 { end - x } else { 2.0 }];
                match depths.iter_mut().find(|known| known.0 == piece) {
                    Some(known) if least(known.1) < least(depth) => known.1 = depth,
                    Some(_) => {}
                    None => depths.push((piece, depth)),
                }
            }
            return depths;
        }
        let [low, high] = self.probes_around(x);
        let (below, above) = (low.1.depths(point), high.1.depths(point));
        let share = if high.0 > low.0 { (x - low.0) / (high.0 - low.0) } else { 0.0 };
        let depth_in = |depths: &[(usize, Depth)], piece| {
            depths.iter().find(|found| found.0 == piece).map(|found| found.1)
        };
        // A piece that only one of the two probes sees ends there.
        let lone = |depth: Depth, at: f64| [least(depth).min(0.0) - (x - at).abs(); 2];
        let from_below = below.iter().map(|&(piece, depth)| match depth_in(&above, piece) {
            Some(other) => (piece, between(depth, other, share)),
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
