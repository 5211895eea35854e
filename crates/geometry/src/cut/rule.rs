//! A quadrature on a piece: Gauss points along lines, on lines at Gauss points, on planes at Gauss points.
//!
//! Across the lines and the planes, the Gauss rule is the one whose weight function is the size of the section.
//! So the piece's measure is right whatever its walls do, and a rough wall costs no more points than a smooth one.

use std::sync::LazyLock;

use super::probe::Prober;
use super::slice::{Probe, Slice};
use super::{Cut, Place, sweep};
use crate::gauss::{gauss, gauss_for};
use crate::vector::with;

/// The most points along a line.
pub(super) const MOST_POINTS: usize = 32;
/// A piece gets a rule of its own between each two breaks, but no more than this many along an axis.
const MOST_PANELS: [usize; 2] = [5, 3];
/// A break this near another is not worth a panel.
const NARROWEST_PANEL: [f64; 2] = [1e-3, 0.04];
/// A chord under this share of the longest on its line gets no points, and the others take its weight.
const NEGLIGIBLE_CHORD: f64 = 0.01;

/// A piece keeps the functions of which this share is left on it, beyond what the others span.
pub const LEAST_REMAINDER: f64 = 1e-4;

/// A piece whose sections are on average under this share of the cell is thin. If it is also tilted, the functions
/// have a higher degree along it than along any axis, so it gets up to [`MOST_BOOST`] times as many sections.
const THIN_SECTION: f64 = 0.35;
const MOST_BOOST: f64 = 1.7;

pub(super) static GAUSS: LazyLock<Vec<Vec<(f64, f64)>>> =
    LazyLock::new(|| (0..=MOST_POINTS).map(gauss).collect());

/// Points in the unit box of a cell, with positive weights that add up to the share of it that they cover.
#[derive(Clone, Debug, Default)]
pub struct Rule {
    /// Those on one line follow one another, and so do the lines of a plane.
    pub points: Vec<Place>,
    /// One for each point.
    pub weights: Vec<f64>,
}

/// How many points a piece gets along a stretch that is this share a of a length with `points`.
///
/// Of a polynomial of degree k on the whole length, about aᵏ is left on the stretch that lower degrees cannot match.
/// The points must see every degree that the piece keeps, or a wave between them would cost no energy.
pub fn points_across(share: f64, points: usize) -> usize {
    let degrees = LEAST_REMAINDER.ln() / share.min(0.9).ln();
    ((degrees + 0.37) as usize).clamp(2, points.min(MOST_POINTS))
}

/// The same for a stretch beside a longer one. It only has to be integrated over, and needs fewer.
fn points_beside(share: f64, points: usize) -> usize {
    ((points as f64 * share.sqrt() + 0.37) as usize).clamp(2, points.min(MOST_POINTS))
}

impl Rule {
    /// The Gauss rule on the whole unit box, with so many points along each axis. An axis with none stays at zero.
    pub fn tensor(counts: [usize; 3]) -> Self {
        Self::product(counts.map(|count| (1, count)))
    }

    /// The same with so many equal panels along each axis, and so many points on each.
    pub(super) fn product(panels_and_points: [(usize, usize); 3]) -> Self {
        let mut nodes = vec![([0.0; 3], 1.0)];
        for (axis, (panels, points)) in panels_and_points.into_iter().enumerate().filter(|own| own.1.1 > 0) {
            let on_panel = |panel: usize| {
                GAUSS[points]
                    .iter()
                    .map(move |(x, w)| ((panel as f64 + x) / panels as f64, w / panels as f64))
            };
            let line = Vec::from_iter((0..panels).flat_map(on_panel));
            let along =
                |(at, weight): (Place, f64)| line.iter().map(move |(x, w)| (with(at, axis, *x), weight * w));
            nodes = nodes.into_iter().flat_map(along).collect();
        }
        let (points, weights) = nodes.into_iter().unzip();
        Self { points, weights }
    }

    /// Scales the weights from number `first` on so that they add up to `total`.
    pub fn scale_from(&mut self, first: usize, total: f64) {
        let factor = total / self.weights[first..].iter().sum::<f64>();
        self.weights[first..].iter_mut().for_each(|weight| *weight *= factor);
    }
}

pub(super) fn on_piece(cut: &Cut, piece: usize, points: usize, frame: f64) -> Rule {
    let is_solid = cut.order.len() == 3;
    let mut builder =
        Builder { prober: &cut.prober, points, frame, level: is_solid.into(), rule: Rule::default() };
    builder.add(&cut.slice, [0.0; 3], &cut.order, &|part| part == piece);
    if builder.rule.points.is_empty() {
        builder.rule = Rule { points: vec![cut.witness(piece)], weights: vec![1.0] };
    }
    builder.rule.scale_from(0, cut.share(piece));
    builder.rule
}

struct Builder<'a> {
    prober: &'a Prober,
    points: usize,
    frame: f64,
    /// Which of the constants apply: 1 for a solid, else 0.
    level: usize,
    rule: Rule,
}

impl Builder<'_> {
    /// The points on a stretch of this length, in the unit box, when the `longest` is among those beside it.
    fn count(&self, axis: usize, length: f64, longest: f64, boost: f64) -> usize {
        let share = (boost * length * self.prober.cell.sides()[axis] / self.frame).min(1.0);
        let points = (boost * self.points as f64) as usize;
        if length < longest { points_beside(share, points) } else { points_across(share, points) }
    }

    /// Adds points on the wanted parts of a slice, with weights in the right proportions.
    fn add(&mut self, slice: &Slice, at: Place, axes: &[usize], is_wanted: &dyn Fn(usize) -> bool) {
        let (axis, inner) = (axes[0], &axes[1..]);
        if inner.is_empty() {
            return self.add_line(slice, at, is_wanted);
        }
        let masses = masses(&slice.probes, is_wanted);
        let panels = self.panels(slice, is_wanted);
        let widest = panels.iter().map(|[start, end]| end - start).fold(0.0, f64::max);
        for [start, end] in panels {
            let (middle, half) = ((start + end) / 2.0, (end - start) / 2.0);
            let within = masses.iter().filter(|mass| (start..end).contains(&mass.0));
            let centred: Vec<(f64, f64)> = within.map(|&(x, mass)| ((x - middle) / half, mass)).collect();
            let mean_section = centred.iter().map(|mass| mass.1).sum::<f64>() / (end - start);
            let boost = 1.0 + (MOST_BOOST - 1.0) * (1.0 - mean_section / THIN_SECTION).max(0.0);
            for (x, weight) in gauss_for(&centred, self.count(axis, end - start, widest, boost)) {
                let at = with(at, axis, middle + half * x);
                let (section, first) = (sweep::slice(self.prober, at, inner), self.rule.points.len());
                let owners = slice.owners_of(&section, at, self.prober);
                self.add(&section, at, inner, &|part| is_wanted(owners[part]));
                self.rule.scale_from(first, weight);
            }
        }
    }

    fn add_line(&mut self, line: &Slice, at: Place, is_wanted: &dyn Fn(usize) -> bool) {
        let wanted: Vec<_> =
            (0..line.chords.len()).filter(|&part| is_wanted(part)).map(|part| line.chords[part]).collect();
        let longest = wanted.iter().map(|[start, end]| end - start).fold(0.0, f64::max);
        for [start, end] in wanted.into_iter().filter(|[start, end]| end - start > NEGLIGIBLE_CHORD * longest)
        {
            for (x, weight) in &GAUSS[self.count(line.axis, end - start, longest, 1.0)] {
                self.rule.points.push(with(at, line.axis, start + x * (end - start)));
                self.rule.weights.push(weight * (end - start));
            }
        }
    }

    /// The extent of the wanted parts, cut at the breaks that leave the widest panels.
    fn panels(&self, slice: &Slice, is_wanted: &dyn Fn(usize) -> bool) -> Vec<[f64; 2]> {
        let is_present = |probe: &Probe| probe.owners.iter().any(|&owner| is_wanted(owner));
        let (Some(first), Some(last)) =
            (slice.probes.iter().position(is_present), slice.probes.iter().rposition(is_present))
        else {
            return Vec::new();
        };
        // The parts end somewhere within the events beside their first and last probes.
        let start = slice.probes[first.saturating_sub(1)].at;
        let end = slice.probes[(last + 1).min(slice.probes.len() - 1)].at;
        let mut cuts = vec![start, end];
        let breaks: Vec<f64> = slice.breaks.iter().copied().filter(|&at| start < at && at < end).collect();
        // A wall with very many breaks is rough, and none of them matters more than the rest.
        // That of a stack always is.
        let is_stack = self.level == 1 && self.prober.lines.pixel().is_some();
        let is_rough = is_stack || breaks.len() > 8 * MOST_PANELS[self.level];
        let most_panels = if is_rough { 1 } else { MOST_PANELS[self.level] };
        while cuts.len() <= most_panels {
            let room = |at: &f64| cuts.iter().map(|cut| (cut - at).abs()).fold(f64::MAX, f64::min);
            match breaks.iter().max_by(|a, b| room(a).total_cmp(&room(b))) {
                Some(best) if room(best) > NARROWEST_PANEL[self.level] * (end - start) => cuts.push(*best),
                _ => break,
            }
        }
        cuts.sort_by(f64::total_cmp);
        cuts.windows(2).map(|pair| [pair[0], pair[1]]).collect()
    }
}

/// Point masses with the moments of the size of the wanted parts: a parabola over each smooth interval, and a
/// straight line over an event.
fn masses(probes: &[Probe], is_wanted: &dyn Fn(usize) -> bool) -> Vec<(f64, f64)> {
    let size = |probe: &Probe| -> f64 {
        let wanted = probe.slice.parts.iter().zip(&probe.owners).filter(|(_, owner)| is_wanted(**owner));
        wanted.map(|(part, _)| part.measure).sum()
    };
    let (mut masses, mut index) = (Vec::new(), 0);
    while index + 1 < probes.len() {
        let is_smooth = probes[index + 1].is_middle;
        let (first, last) = (&probes[index], &probes[index + 1 + usize::from(is_smooth)]);
        let (before, after, width) = (size(first), size(last), last.at - first.at);
        let bulge = if is_smooth { size(&probes[index + 1]) - (before + after) / 2.0 } else { 0.0 };
        for (t, weight) in &GAUSS[if is_smooth { 4 + (20.0 * width.sqrt()) as usize } else { 1 }] {
            let size = before + t * (after - before) + 4.0 * t * (1.0 - t) * bulge;
            if size > 0.0 {
                masses.push((first.at + t * width, weight * width * size));
            }
        }
        index += 1 + usize::from(is_smooth);
    }
    masses
}
