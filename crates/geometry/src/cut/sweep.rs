//! Sweeping a slice with probes of one dimension less, and following which of their parts join.
//!
//! Probes are added by bisection until the parts vary smoothly from one to the next, or the two are so close
//! that whatever happens between them is an event: a part is born, ends, forks or steps aside.

use std::array::from_fn;

use super::probe::{Prober, lattice};
use super::slice::{Fork, Part, Probe, Slice};
use super::turns::{Turns, fineness};
use super::{Place, intersection};
use crate::groups::Groups;
use crate::vector::with;

/// How finely a sweep looks. A solid is swept twice over, and can afford less.
#[derive(Clone, Copy)]
struct Care {
    first_intervals: usize,
    /// What the trapezoidal rule may miss in one interval. The rule used is Simpson's, which misses far less.
    tolerance: f64,
    /// Events are located to within this.
    narrowest: f64,
    most_probes: usize,
}

const FLAT: Care = Care { first_intervals: 4, tolerance: 2e-6, narrowest: 0.0, most_probes: 6000 };
const SOLID: Care = Care { first_intervals: 3, tolerance: 2e-4, narrowest: 2e-3, most_probes: 160 };

/// The wall of a stack is known only to a part of a pixel. So a sweep of it need be no more careful than this, in
/// square pixels and in pixels.
const STACK_TOLERANCE: f64 = 0.16;
const STACK_NARROWEST: f64 = 0.125;

/// A sweep may take this many more probes for each plane of pixels.
const PROBES_A_LANDMARK: usize = 16;
/// The same for each spot.
const PROBES_A_SPOT: usize = 8;

/// A part whose centre strays this far from a straight path may be another part.
const LARGEST_SWERVE: f64 = 0.05;

/// The slice through `at` that spans `axes`.
pub(super) fn slice(prober: &Prober, at: Place, axes: &[usize]) -> Slice {
    match axes {
        [] => Slice::default(),
        &[axis] => Slice::line(axis, prober.line(at, axis)),
        &[axis, ref inner @ ..] => {
            let care = match (prober.margin().iter().all(|&margin| margin > 0.0), prober.pixel(axis)) {
                (false, _) => FLAT,
                (true, None) => SOLID,
                (true, Some(pixel)) => Care {
                    tolerance: SOLID.tolerance.max(STACK_TOLERANCE * pixel.min(0.25).powi(2)),
                    narrowest: SOLID.narrowest.max(STACK_NARROWEST * pixel.min(0.25)),
                    ..SOLID
                },
            };
            Sweep {
                prober,
                care,
                at,
                axis,
                inner,
                landmarks: prober.lines.landmarks(&prober.cell, axis),
                found: Slice { axis, ..Slice::default() },
                links: Vec::new(),
            }
            .run(Turns::find(prober, at, axes))
        }
    }
}

struct Sweep<'a> {
    prober: &'a Prober,
    care: Care,
    at: Place,
    axis: usize,
    inner: &'a [usize],
    landmarks: Option<Vec<f64>>,
    found: Slice,
    /// A probe, a part of it, and a part of the next probe that this joins.
    links: Vec<[usize; 3]>,
}

impl Sweep<'_> {
    fn run(mut self, turns: Option<Turns>) -> Slice {
        let mut places = self.first_places();
        self.add_spots(&mut places);
        if let Some(turns) = &turns {
            turns.add_places(&mut places, &self.found.breaks);
        }
        let mut ahead: Vec<Probe> = places.into_iter().rev().map(|at| self.probe(at)).collect();
        if let Some(turns) = &turns {
            let fineness = fineness(&ahead);
            self.care.tolerance *= fineness;
            self.care.narrowest = (self.care.narrowest * fineness.sqrt()).max(4.0 * turns.offset);
            self.care.most_probes += 8 * ahead.len();
        }
        self.found.probes.extend(ahead.pop());
        let narrowest = self.care.narrowest.max(4.0 * self.prober.inset[self.axis]);
        let most_probes =
            self.care.most_probes + PROBES_A_LANDMARK * self.landmarks.as_ref().map_or(0, Vec::len);
        while let (Some(last), Some(next)) = (self.found.probes.last(), ahead.pop()) {
            if next.at - last.at <= narrowest || self.found.probes.len() + ahead.len() > most_probes {
                self.push_after_event(next);
                continue;
            }
            let middle = self.probe((last.at + next.at) / 2.0);
            if self.is_smooth([last, &middle, &next]) {
                self.push_alike(Probe { is_middle: true, ..middle });
                self.push_alike(next);
            } else {
                ahead.extend([next, middle]);
            }
        }
        self.gather_parts()
    }

    fn probe(&self, at: f64) -> Probe {
        let slice = slice(self.prober, with(self.at, self.axis, at), self.inner);
        Probe { at, slice, owners: Vec::new(), is_middle: false }
    }

    /// Where to start: evenly, on both sides of each known break, and within whatever the even probes could step over.
    fn first_places(&mut self) -> Vec<f64> {
        let Self { prober, axis, .. } = *self;
        let landmarks = self.landmarks.iter().flatten().map(|&x| prober.cell.unit([x; 3])[axis]);
        let mut places: Vec<f64> = landmarks.collect();
        let intervals = self.care.first_intervals.saturating_sub(places.len()).max(1);
        places.extend(lattice([0.0; 3], &[0], intervals + 1).into_iter().map(|place| place[0]));
        let lines_across = match self.landmarks {
            // Nothing can hide between landmarks, so only the edges are of interest.
            Some(_) => 2,
            None if self.care.narrowest == 0.0 => 9,
            None => 2 + self.inner.len(),
        };
        for at in lattice(self.at, self.inner, lines_across) {
            let chords = prober.line(at, axis);
            let walls: Vec<f64> =
                chords.into_iter().flatten().filter(|&end| end > 0.0 && end < 1.0).collect();
            let narrow = walls.windows(2).filter(|pair| pair[1] - pair[0] < 0.25 && self.landmarks.is_none());
            places.extend(narrow.map(|pair| (pair[0] + pair[1]) / 2.0));
            // Where a wall meets an edge of the slice, the probes have a kink.
            if self.inner.iter().all(|&other| at[other] == 0.0 || at[other] == 1.0) {
                self.found.breaks.extend(walls);
            }
        }
        self.found
            .breaks
            .extend(prober.lines.corners(&prober.cell).into_iter().map(|at| prober.cell.unit(at)[axis]));
        let inset = prober.inset[axis];
        places.extend(self.found.breaks.iter().flat_map(|at| [at - inset, at + inset]));
        places.retain(|at| (0.0..=1.0).contains(at));
        places.sort_by(f64::total_cmp);
        places.dedup();
        places
    }

    /// Probes at the shape's spots, and between them: an opening lies between the two ends of its wall.
    fn add_spots(&mut self, places: &mut Vec<f64>) {
        let spots = self.prober.spots(self.at, &[&[self.axis], self.inner].concat());
        let mut along = Vec::from_iter(spots.iter().map(|spot| spot[self.axis]));
        along.sort_by(f64::total_cmp);
        along.dedup();
        places.extend(along.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0).chain(along.iter().copied()));
        places.sort_by(f64::total_cmp);
        places.dedup();
        self.care.most_probes += PROBES_A_SPOT * along.len();
    }

    fn is_smooth(&self, probes: [&Probe; 3]) -> bool {
        let [first, middle, last] = probes.map(|probe| &probe.slice.parts);
        if first.len() != middle.len() || middle.len() != last.len() {
            return false;
        }
        let width = probes[2].at - probes[0].at;
        let bend = |[a, b, c]: [f64; 3]| (a - 2.0 * b + c).abs();
        let varies_smoothly = (0..first.len()).all(|part| {
            let parts = [first[part], middle[part], last[part]];
            let swerve: f64 = self.inner.iter().map(|&axis| bend(parts.map(|part| part.centre[axis]))).sum();
            let missed = (bend(parts.map(|part| part.measure)) + swerve * parts[1].measure) * width / 4.0;
            swerve < LARGEST_SWERVE && missed < self.care.tolerance
        });
        if self.landmarks.is_some() {
            return varies_smoothly && [0, 2].iter().all(|&end| self.joins_in_order(probes[1], probes[end]));
        }
        // Chords keep their order from line to line, but the parts of planes need not.
        let keeps_its_order = |other: &Slice| {
            (0..middle.len())
                .all(|part| other.locator().piece_at(probes[1].slice.witness(part, self.at)) == part)
        };
        let has_one_order = self.inner.len() == 1 || middle.len() < 2;
        let is_severed = |part: usize| {
            let [from, by, to] =
                probes.map(|probe| probe.slice.witness(part, with(self.at, self.axis, probe.at)));
            self.prober.is_blocked(from, by) || self.prober.is_blocked(by, to)
        };
        varies_smoothly
            && (has_one_order || keeps_its_order(&probes[0].slice) && keeps_its_order(&probes[2].slice))
            && !(self.prober.may_hide_a_hairline() && (0..middle.len()).any(is_severed))
    }

    /// Whether each part of `from` joins the part of `to` that has its number. Single pixels that touch at a corner
    /// vary too little to be told apart by their measures.
    fn joins_in_order(&self, from: &Probe, to: &Probe) -> bool {
        if self.inner.len() == 1 {
            let (own, other) = (&from.slice.chords, &to.slice.chords);
            let overlap = |i: usize, j: usize| own[i][0].max(other[j][0]) < own[i][1].min(other[j][1]);
            return (0..own.len())
                .all(|i| overlap(i, i) && (i == 0 || !overlap(i, i - 1) && !overlap(i - 1, i)));
        }
        (0..from.slice.parts.len()).all(|part| {
            let point = from.slice.witness(part, with(self.at, self.axis, from.at));
            let there = || to.slice.locator().piece_joined_to(with(point, self.axis, to.at), self.prober);
            self.prober.is_open(point, self.axis, to.at)
                && (to.slice.parts.len() == 1 || there() == Some(part))
        })
    }

    fn push_alike(&mut self, next: Probe) {
        let last = self.found.probes.len() - 1;
        self.links.extend((0..next.slice.parts.len()).map(|part| [last, part, part]));
        self.found.probes.push(next);
    }

    fn push_after_event(&mut self, next: Probe) {
        let index = self.found.probes.len() - 1;
        let last = &self.found.probes[index];
        let joined = if self.landmarks.is_some() { Self::overlapping } else { Self::joined };
        let mut pairs = joined(self, last, &next);
        pairs.extend(joined(self, &next, last).into_iter().map(|[later, earlier]| [earlier, later]));
        pairs.sort_unstable();
        pairs.dedup();

        let measure = |probe: &Probe| probe.slice.parts.iter().map(|part| part.measure).sum::<f64>();
        let is_step = (measure(last) - measure(&next)).abs() > 0.05;
        if is_step || last.slice.parts.len() != next.slice.parts.len() {
            self.found.breaks.push((last.at + next.at) / 2.0);
        }
        for (side, probe) in [(0, index), (1, index + 1)] {
            let shares_its_other_end = |pair: &&[usize; 2]| {
                pairs.iter().any(|other| other[1 - side] == pair[1 - side] && other[side] < pair[side])
            };
            // Until the parts are gathered, `owner` is the probe's own part.
            let forks = pairs.iter().filter(shares_its_other_end);
            self.found.forks.extend(forks.map(|pair| Fork {
                probe,
                opens_forward: side == 1,
                owner: pair[side],
            }));
        }
        self.links.extend(pairs.into_iter().map(|[earlier, later]| [index, earlier, later]));
        self.found.probes.push(next);
    }

    /// The pairs of a part of `from` and a part of `to` between which a straight way through the domain was found.
    fn joined(&self, from: &Probe, to: &Probe) -> Vec<[usize; 2]> {
        let mut pairs = Vec::new();
        if to.slice.parts.is_empty() {
            return pairs;
        }
        from.slice.visit_chords(with(self.at, self.axis, from.at), &mut |part, axis, at, [start, end]| {
            for share in [0.5, 0.002, 0.998] {
                let point = with(at, axis, start + share * (end - start));
                let (locator, there) = (to.slice.locator(), with(point, self.axis, to.at));
                let is_only_part = to.slice.parts.len() == 1;
                let is_new = !pairs.contains(&[part, if is_only_part { 0 } else { locator.piece_at(there) }]);
                if is_new && self.prober.is_open(point, self.axis, to.at) {
                    pairs.extend(locator.piece_joined_to(there, self.prober).map(|other| [part, other]));
                }
            }
        });
        pairs
    }

    /// The same between two landmarks, where the way is open wherever both of its ends are inside.
    fn overlapping(&self, from: &Probe, to: &Probe) -> Vec<[usize; 2]> {
        let mut pairs = Vec::new();
        from.slice.visit_chords(with(self.at, self.axis, to.at), &mut |part, axis, at, chord| {
            if (0..to.slice.parts.len()).all(|other| pairs.contains(&[part, other])) {
                return;
            }
            let fresh = (self.inner.len() > 1).then(|| self.prober.line(at, axis));
            for [start, end] in intersection(&[chord], fresh.as_ref().unwrap_or(&to.slice.chords)) {
                let other = match to.slice.parts.len() {
                    1 => Some(0),
                    _ => to.slice.locator().piece_joined_to(with(at, axis, (start + end) / 2.0), self.prober),
                };
                pairs.extend(other.map(|other| [part, other]).filter(|pair| !pairs.contains(pair)));
            }
        });
        pairs
    }

    /// Numbers the connected parts, and integrates their measures and centres.
    fn gather_parts(self) -> Slice {
        let Self { mut found, links, axis, .. } = self;
        let mut first_part = vec![0];
        found
            .probes
            .iter()
            .for_each(|probe| first_part.push(first_part[first_part.len() - 1] + probe.slice.parts.len()));
        let mut groups = Groups::new(first_part[found.probes.len()]);
        for [probe, part, next_part] in links {
            groups.join(first_part[probe] + part, first_part[probe + 1] + next_part);
        }
        let (owners, count) = groups.numbered();

        let weights = simpson_weights(&found.probes);
        found.parts = vec![Part::default(); count];
        for (index, probe) in found.probes.iter_mut().enumerate() {
            probe.owners = owners[first_part[index]..first_part[index + 1]].to_vec();
            for (inner, &owner) in probe.slice.parts.iter().zip(&probe.owners) {
                let (part, measure) = (&mut found.parts[owner], weights[index] * inner.measure);
                let centre = with(inner.centre, axis, probe.at);
                part.measure += measure;
                part.centre = from_fn(|axis| part.centre[axis] + measure * centre[axis]);
            }
        }
        for part in &mut found.parts {
            part.centre = part.centre.map(|moment| moment / part.measure.max(f64::MIN_POSITIVE));
        }
        found.forks.iter_mut().for_each(|fork| fork.owner = found.probes[fork.probe].owners[fork.owner]);
        found
    }
}

/// Simpson's rule over the smooth intervals, and the trapezoidal rule over events.
fn simpson_weights(probes: &[Probe]) -> Vec<f64> {
    let mut weights = vec![0.0; probes.len()];
    for (index, pair) in probes.windows(2).enumerate() {
        let width = pair[1].at - pair[0].at;
        let share = match (pair[0].is_middle, pair[1].is_middle) {
            (true, _) => 2.0 / 3.0,
            (_, true) => 1.0 / 3.0,
            _ => 0.5,
        };
        weights[index] += share * width;
        weights[index + 1] += (1.0 - share) * width;
    }
    weights
}
