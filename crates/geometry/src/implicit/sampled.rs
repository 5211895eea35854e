//! An implicit shape whose function is a closure. That has no bounds, so its walls are searched for among samples.

use std::array::from_fn;
use std::borrow::Cow;
use std::sync::Arc;

use gtransnet_expression::bounds::root;

use super::SEAM;
use super::descent::thin_spot;
use super::field::Function;
use super::slits::{self, Search, Slits};
use crate::cut::{Cell, Chord, Lines, Place, Share, union};
use crate::vector::{between, distance, with};

/// Where a line or a cell is sampled. The steps are uneven, so that no row of holes can hide between them.
const SAMPLES: [f64; 9] = [0.0, 0.1037, 0.2271, 0.3619, 0.4937, 0.6331, 0.7683, 0.8929, 1.0];

pub(crate) struct Sampled {
    function: Function,
    dimension: usize,
    seam: f64,
    slits: Option<Slits>,
}

/// A coordinate along a line, and the function there.
type Sample = (f64, f64);

fn is_inside(value: f64) -> bool {
    value < 0.0
}

impl Sampled {
    /// For a shape of this size.
    pub fn new(function: Function, dimension: usize, size: f64, slits: Option<Slits>) -> Self {
        Self { function, dimension, seam: SEAM * size, slits }
    }

    /// The stretches of a path that lie inside. Its parameter must be a length.
    fn chords_along(&self, path: impl Fn(f64) -> Place, [start, end]: Chord) -> Vec<Chord> {
        let sample = |x: f64| (x, (self.function)(&path(x)[..self.dimension]));
        let even = SAMPLES.map(|share| sample(if share < 1.0 { start + share * (end - start) } else { end }));
        let mut samples = Cow::from(&even[..]);
        if let Some(slits) = &self.slits {
            let mut search = Search::new(slits, &self.function, self.dimension);
            let placed = even.map(|(x, value)| (x, slits::Sample { place: path(x), value }));
            let mut filled = vec![even[0]];
            for (pair, &last) in placed.windows(2).zip(&even[1..]) {
                search.fill([pair[0], pair[1]], &mut |x, value| filled.push((x, value)));
                filled.push(last);
            }
            samples = filled.into();
        }
        for hidden in (0..even.len()).filter_map(|index| hidden_crossing(&even, index, self.seam, &sample)) {
            samples.to_mut().push(hidden);
            samples.to_mut().sort_by(|a, b| a.0.total_cmp(&b.0));
        }

        let (mut chords, mut entered) = (Vec::new(), is_inside(even[0].1).then_some(start));
        let changes = samples.windows(2).filter(|pair| is_inside(pair[0].1) != is_inside(pair[1].1));
        for wall in changes.map(|pair| root([pair[0], pair[1]], self.seam / 8.0, &|x| sample(x).1)) {
            match entered.take() {
                Some(from) => chords.push([from, wall]),
                None => entered = Some(wall),
            }
        }
        chords.extend(entered.map(|from| [from, end]));
        chords.retain(|[from, to]| from < to);
        union(chords, self.seam)
    }
}

impl Lines for Sampled {
    fn chords(&self, point: Place, axis: usize, range: Chord) -> Vec<Chord> {
        self.chords_along(|x| with(point, axis, x), range)
    }

    fn chords_between(&self, [from, to]: [Place; 2]) -> Option<Vec<Chord>> {
        let length = distance(from, to);
        Some(self.chords_along(|x| between(from, to, x / length), [0.0, length]))
    }

    fn may_hide_hairlines(&self) -> bool {
        self.slits.is_some()
    }

    fn is_implicit(&self) -> bool {
        true
    }

    fn thin_spots(&self, start: Place, cell: &Cell) -> Vec<Place> {
        Vec::from_iter(thin_spot(&*self.function, start, cell))
    }

    /// The function keeps its sign if no sample is nearer to zero than the samples are to one another.
    fn within(self: Arc<Self>, cell: &Cell) -> Share {
        let stride = if self.dimension == 2 { 1 } else { 2 };
        let count = SAMPLES.len().div_ceil(stride);
        let strides: [usize; 3] = from_fn(|axis| count.pow(axis as u32));
        let value = |node: usize| {
            let point = cell.world(strides.map(|along| SAMPLES[stride * (node / along % count)]));
            (self.function)(&point[..self.dimension])
        };
        let values: Vec<f64> = (0..count.pow(self.dimension as u32)).map(value).collect();
        // No point of the cell is further from a sample than this.
        let reach = 0.07 * stride as f64 * distance(cell.min, cell.max);
        let least = self.slits.map_or(0.0, |slits| slits.slope * reach);
        let is_safe = |node: usize| {
            let neighbours =
                strides[..self.dimension].iter().filter(|&&along| !(node / along).is_multiple_of(count));
            neighbours.map(|along| values[node - along]).all(|other| {
                let nearest = values[node].abs().min(other.abs());
                is_inside(other) == is_inside(values[node])
                    && nearest >= least.max(1.5 * (values[node] - other).abs())
            })
        };
        match ((0..values.len()).all(is_safe), is_inside(values[0])) {
            (false, _) => Share::Some(self),
            (true, true) => Share::All,
            (true, false) => Share::Nothing,
        }
    }
}

/// A point of the other sign beside a sample at which the function comes nearest to zero, if there is one.
///
/// Golden sections close in on the extremum, until its slopes show that it cannot reach zero.
fn hidden_crossing(
    samples: &[Sample],
    index: usize,
    precision: f64,
    sample: &dyn Fn(f64) -> Sample,
) -> Option<Sample> {
    const SECTION: f64 = 0.381_966_011_250_105;
    let (mut best, last) = (samples[index], samples.len() - 1);
    let (mut low, mut high) = (samples[index.saturating_sub(1)], samples[last.min(index + 1)]);
    let side = is_inside(best.1);
    if [low, high].iter().any(|other| is_inside(other.1) != side || other.1.abs() < best.1.abs()) {
        return None;
    }
    // At the end of a line the extremum may lie before the next sample, and then the one after shows its slope.
    let slope_between =
        |a: Sample, b: Sample| if a.0 == b.0 { 0.0 } else { ((a.1 - b.1) / (a.0 - b.0)).abs() };
    let beyond = if index == 0 { 1 } else { index.clamp(2, last) - 2 };
    let mut hidden_slope =
        if index == 0 || index == last { slope_between(samples[beyond], samples[beyond + 1]) } else { 0.0 };
    for _ in 0..80 {
        let slope = slope_between(low, best).max(slope_between(best, high)).max(hidden_slope);
        let (before, after) = (best.0 - low.0, high.0 - best.0);
        if before.max(after) < precision || best.1.abs() > 1.5 * slope * before.max(after) || slope == 0.0 {
            return None;
        }
        let trial = sample(best.0 + SECTION * if after > before { after } else { -before });
        if is_inside(trial.1) != side {
            return Some(trial);
        }
        let is_better = trial.1.abs() < best.1.abs();
        let outer = if is_better { std::mem::replace(&mut best, trial) } else { trial };
        *(if outer.0 < best.0 { &mut low } else { &mut high }) = outer;
        hidden_slope *= f64::from(low.0 == best.0 || high.0 == best.0);
    }
    None
}
