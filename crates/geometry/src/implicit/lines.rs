//! Where lines run inside an implicit shape, found on the function itself and not on any grid.

use std::array::from_fn;
use std::borrow::Cow;
use std::sync::Arc;

use super::descent::thin_spot;
use super::field::Function;
use super::slits::{self, Search, Slits};
use crate::cut::{Cell, Chord, Lines, Place, Share, intersection, union};
use crate::vector::{between, distance, with};

/// Where a line or a cell is sampled. The steps are uneven, so that no row of holes can hide between them.
const SAMPLES: [f64; 9] = [0.0, 0.1037, 0.2271, 0.3619, 0.4937, 0.6331, 0.7683, 0.8929, 1.0];

/// A gap under this share of the shape's size is a seam between two bodies that were meant to touch.
pub(super) const SEAM: f64 = 1e-12;

/// A function that is negative inside a shape, in the terms that it is built from.
///
/// A thin slit is plain to see in its own term, but in the whole function only where no other term is greater.
pub enum Formula {
    /// Any function.
    Term(Function),
    /// The greatest of some functions, whose shape is the intersection of theirs.
    Greatest(Vec<Formula>),
    /// The least, whose shape is the union.
    Least(Vec<Formula>),
}

impl Formula {
    pub(crate) fn lines(self, dimension: usize, size: f64, slits: Option<Slits>) -> Arc<dyn Lines> {
        let seam = SEAM * size;
        let combined = |terms: Vec<Self>, is_intersection| {
            let members = terms.into_iter().map(|term| term.lines(dimension, size, slits)).collect();
            Arc::new(Combination { members, is_intersection, seam })
        };
        match self {
            Self::Term(function) => Arc::new(Term { function, dimension, seam, slits }),
            Self::Greatest(terms) => combined(terms, true),
            Self::Least(terms) => combined(terms, false),
        }
    }
}

struct Combination {
    members: Vec<Arc<dyn Lines>>,
    is_intersection: bool,
    seam: f64,
}

impl Combination {
    fn combine(&self, each: impl Iterator<Item = Vec<Chord>>, range: Chord) -> Vec<Chord> {
        match self.is_intersection {
            true => each.fold(vec![range], |common, chords| intersection(&common, &chords)),
            false => union(each.flatten().collect(), self.seam),
        }
    }
}

impl Lines for Combination {
    fn chords(&self, point: Place, axis: usize, range: Chord) -> Vec<Chord> {
        self.combine(self.members.iter().map(|member| member.chords(point, axis, range)), range)
    }

    fn chords_between(&self, ends: [Place; 2]) -> Option<Vec<Chord>> {
        let each = self.members.iter().filter_map(|member| member.chords_between(ends));
        Some(self.combine(each, [0.0, distance(ends[0], ends[1])]))
    }

    fn may_hide_hairlines(&self) -> bool {
        true
    }

    fn is_sampled(&self) -> bool {
        true
    }

    fn thin_spots(&self, start: Place, cell: &Cell) -> Vec<Place> {
        self.members.iter().flat_map(|member| member.thin_spots(start, cell)).collect()
    }

    fn within(self: Arc<Self>, cell: &Cell) -> Share {
        let mut members = Vec::new();
        for member in &self.members {
            match (member.clone().within(cell), self.is_intersection) {
                (Share::Nothing, true) => return Share::Nothing,
                (Share::All, false) => return Share::All,
                (Share::Some(nearby), _) => members.push(nearby),
                _ => {}
            }
        }
        match members.len() {
            0 if self.is_intersection => Share::All,
            0 => Share::Nothing,
            1 => Share::Some(members.remove(0)),
            _ => Share::Some(Arc::new(Self { members, ..*self })),
        }
    }
}

struct Term {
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

impl Term {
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
        for wall in changes.map(|pair| root([pair[0], pair[1]], self.seam / 8.0, &sample)) {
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

impl Lines for Term {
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

    fn is_sampled(&self) -> bool {
        true
    }

    fn thin_spots(&self, start: Place, cell: &Cell) -> Vec<Place> {
        Vec::from_iter(thin_spot(&self.function, start, cell))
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

/// Where the sign changes between two samples: false position with the Illinois rule, and bisection when it stalls.
fn root(mut bracket: [Sample; 2], precision: f64, sample: &dyn Fn(f64) -> Sample) -> f64 {
    let (first_is_inside, mut last_moved) = (is_inside(bracket[0].1), None);
    let precision = precision.max(2.0 * f64::EPSILON * bracket[0].0.abs());
    for round in 0..120 {
        let [(a, before), (b, after)] = bracket;
        if b - a <= 2.0 * precision {
            break;
        }
        let guess = a + (b - a) * before / (before - after);
        let has_stalled = guess.is_nan() || round > 8 && round % 2 == 0;
        let found =
            sample(if has_stalled { (a + b) / 2.0 } else { guess.max(a + precision).min(b - precision) });
        let moved = usize::from(is_inside(found.1) != first_is_inside);
        bracket[moved] = found;
        if last_moved.replace(moved) == Some(moved) {
            bracket[1 - moved].1 /= 2.0;
        }
    }
    (bracket[0].0 + bracket[1].0) / 2.0
}
