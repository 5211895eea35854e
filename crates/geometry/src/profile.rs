//! Where to cut a body into parallel sections, and what each section weighs.
//!
//! The integral of f over a body is ∫ (mean of f over the section at x) · size(x) dx. The Gauss rule for
//! the weight size(x) gets the measure right whatever the walls do, and the mean is a milder function than
//! the section's integral. Where a wall runs nearly along the sections, the mean changes quickly with x, so
//! the rule is made in a parameter that also advances with the walls.

use std::f64::consts::PI;

use crate::bends::bends;
use crate::counts::{points_along, whole};
use crate::gauss::{Rules, gauss_for};
use crate::vector::{between, distance, locate, running_sum};

/// The most sections in one Gauss rule.
const LONGEST_PANEL: usize = 256;

/// A section of a body. Everything varies linearly from one station to the next.
#[derive(Clone, Copy)]
pub(crate) struct Station {
    pub x: f64,
    /// The length or area of the section.
    pub size: f64,
    pub centre: [f64; 2],
}

impl Station {
    pub fn towards(self, other: Self, t: f64) -> Self {
        let [x, size] = between([self.x, self.size], [other.x, other.size], t);
        Self { x, size, centre: between(self.centre, other.centre, t) }
    }
}

/// The measure of the body through some stations.
pub(crate) fn measure(stations: &[Station]) -> f64 {
    stations.windows(2).map(|pair| (pair[1].x - pair[0].x) * (pair[0].size + pair[1].size) / 2.0).sum()
}

/// A stretch of a body that one Gauss rule covers.
pub(crate) struct Profile {
    pub stations: Vec<Station>,
    /// The parameter of the rule at each station, from zero.
    marks: Vec<f64>,
}

impl Profile {
    /// Splits a body at those corners that are worth a rule on each side.
    ///
    /// `girth` is the boundary measure of a large section, and `spacing` the mean distance between points.
    pub fn split(stations: &[Station], girth: f64, spacing: f64) -> Vec<Self> {
        let path: Vec<_> = stations.iter().map(|s| [s.x, s.centre[0], s.centre[1], s.size / girth]).collect();
        let few = stations.len() <= 6;
        let (corners, length) =
            if few { bends(&path, 1e-3 * spacing, 1e-3) } else { bends(&path, 0.213 * spacing, 0.2) };
        let mut cuts = vec![0];
        for (i, corner) in corners.iter().enumerate() {
            let before = corner.arc - if i == 0 { 0.0 } else { corners[i - 1].arc };
            let after = corners.get(i + 1).map_or(length, |next| next.arc) - corner.arc;
            // A kink costs less accuracy than a row of short, low-order rules would.
            if few || before.max(after) * corner.angle.min(0.7) > 3.13 * spacing {
                cuts.push(corner.vertex);
            }
        }
        cuts.push(stations.len() - 1);
        cuts.windows(2).filter_map(|cut| Self::new(&stations[cut[0]..=cut[1]], girth, spacing)).collect()
    }

    /// None if the stretch holds nothing.
    pub fn new(stations: &[Station], girth: f64, spacing: f64) -> Option<Self> {
        let solid = |pair: &[Station]| pair[1].x - pair[0].x > 1e-6 * spacing && measure(pair) > 0.0;
        let stations =
            &stations[stations.windows(2).position(solid)?..stations.windows(2).rposition(solid)? + 2];
        let largest = stations.iter().fold(0.0, |largest: f64, station| largest.max(station.size));
        // The square of the size stays smooth at a rounded end, where the rule needs no help.
        let walls = |s: Station| [s.centre[0], s.centre[1], s.size * s.size / (2.0 * largest * girth)];
        let step = |pair: &[Station]| {
            ((pair[1].x - pair[0].x).powi(2) + distance(walls(pair[0]), walls(pair[1])).powi(2)).sqrt()
        };
        let mut marks = running_sum(stations.windows(2).map(step));
        let (start, width) = (stations[0].x, stations[stations.len() - 1].x - stations[0].x);
        let sliver = width < 1.37e-3 * spacing;
        let speed = if sliver { 1.0 } else { marks[marks.len() - 1] / width };
        // Unless the walls are steep somewhere, x itself is the smoother parameter.
        let excess = |pair: &[Station]| (step(pair) - 1.6 * speed * (pair[1].x - pair[0].x)).max(0.0);
        if sliver || stations.windows(2).map(excess).sum::<f64>() < 0.3 * spacing {
            marks = stations.iter().map(|station| speed * (station.x - start)).collect();
        }
        Some(Self { stations: stations.to_vec(), marks })
    }

    /// How far the sections and their walls travel.
    pub fn length(&self) -> f64 {
        self.marks[self.marks.len() - 1]
    }

    fn at(&self, mark: f64) -> Station {
        let (i, t) = locate(&self.marks, mark);
        self.stations[i].towards(self.stations[i + 1], t)
    }

    /// Nearly the number of points that a flat body gets, without the cost of finding its sections.
    pub fn points(&self, wavenumber: f64) -> usize {
        let sections = points_along(self.length(), wavenumber);
        // Within each panel, the sections lie nearly at Chebyshev points.
        let panels = sections.div_ceil(LONGEST_PANEL).min(16);
        let each = sections.min(64);
        let samples = panels * each;
        let line = |i: usize| {
            let within = (1.0 - (PI * ((i % each) as f64 + 0.75) / (each as f64 + 0.5)).cos()) / 2.0;
            let mark = self.length() * ((i / each) as f64 + within) / panels as f64;
            points_along(self.at(mark).size, wavenumber)
        };
        whole((0..samples).map(line).sum::<usize>() as f64 * sections as f64 / samples as f64).min(1 << 40)
    }

    /// The sections that resolve this wavenumber, each with its share of the body's measure.
    pub fn sections(&self, wavenumber: f64, rules: &mut Rules) -> Vec<(Station, f64)> {
        let total = points_along(self.length(), wavenumber);
        let panels = total.div_ceil(LONGEST_PANEL);
        let (n, half) = (total.div_ceil(panels), self.length() / (2 * panels) as f64);
        let mut sections = Vec::new();
        for middle in (0..panels).map(|panel| (2 * panel + 1) as f64 * half) {
            let rule = gauss_for(&self.masses(middle, half, n, rules), n);
            sections.extend(rule.into_iter().map(|(t, weight)| (self.at(middle + half * t), weight)));
        }
        sections
    }

    /// Point masses on [−1, 1] with the moments, up to degree 2n, of the body within `half` of `middle`.
    fn masses(&self, middle: f64, half: f64, n: usize, rules: &mut Rules) -> Vec<(f64, f64)> {
        let mut masses = Vec::new();
        for i in locate(&self.marks, middle - half).0..=locate(&self.marks, middle + half).0 {
            let [start, end] = [i, i + 1].map(|i| (self.marks[i] - middle) / half);
            let (from, to) = (start.max(-1.0), end.min(1.0));
            let (first, second) = (self.stations[i], self.stations[i + 1]);
            if from >= to || first.x >= second.x {
                continue;
            }
            let phase = n as f64 * (from.acos() - to.acos());
            let points = (2 + (phase + 3.0 * phase.sqrt()) as usize).min(n + 1);
            masses.extend(rules.on(from, to, points).map(|(t, weight)| {
                let size = first.towards(second, (t - start) / (end - start)).size;
                (t, size.max(0.0) * (second.x - first.x) * weight / (end - start))
            }));
        }
        masses
    }
}
