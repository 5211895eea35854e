//! Gauss panels along one axis, split where the sections of the wall jump or bend.

use super::WallPoint;
use crate::cut::Rule;

/// The points of the wall on the section at a coordinate.
type Section<'a> = dyn Fn(f64) -> Vec<WallPoint> + 'a;

/// How finely an axis is integrated. A solid is swept twice over, and can afford less.
pub(super) struct Care {
    /// The Gauss rules on the unit interval, by their number of points. The last is that of a whole side.
    rules: Vec<Vec<(f64, f64)>>,
    fewest_points: usize,
    /// The doubt that a panel may keep. A smooth one errs by far less than its doubt.
    tolerance: f64,
    /// Jumps are located to within this.
    narrowest: f64,
    most_splits: usize,
    /// The lines across a section that look for obstacles.
    pub scouts: usize,
}

impl Care {
    /// A solid that `is_slender` has parts that the Gauss points would step over.
    pub fn new(dimension: usize, points: usize, is_slender: bool) -> Self {
        let rule = |count: usize| {
            let Rule { points, weights } = Rule::tensor([count, 0, 0]);
            points.into_iter().map(|point| point[0]).zip(weights).collect()
        };
        let rules = (0..=points).map(rule).collect();
        let solid =
            Self { rules, fewest_points: 3, tolerance: 2e-3, narrowest: 2e-5, most_splits: 3, scouts: 3 };
        match dimension {
            3 if is_slender => Self { tolerance: 2e-4, most_splits: 10, scouts: 17, ..solid },
            3 => solid,
            _ => Self {
                fewest_points: 4,
                tolerance: 3e-5,
                narrowest: 5e-7,
                most_splits: 60,
                scouts: 9,
                ..solid
            },
        }
    }

    fn rule(&self, width: f64) -> &[(f64, f64)] {
        let most = self.rules.len() - 1;
        &self.rules[((most as f64 * width.sqrt()).ceil() as usize).max(self.fewest_points).min(most)]
    }
}

/// A coordinate, and the size of the section there.
type Sample = (f64, f64);

/// The area of a section, weighed so that it also jumps where a label changes.
fn size(points: &[WallPoint]) -> f64 {
    points.iter().map(|point| point.area * (1 + point.label) as f64).sum()
}

struct Panel {
    ends: [f64; 2],
    points: Vec<WallPoint>,
    /// At the Gauss points and just inside the ends, ascending.
    samples: Vec<Sample>,
    /// How far the polynomial through the Gauss points misses the ends, times the width.
    doubt: f64,
}

impl Panel {
    fn new([start, end]: [f64; 2], section: &Section, care: &Care) -> Self {
        let (width, mut points, mut inner) = (end - start, Vec::new(), Vec::new());
        for (x, weight) in care.rule(width) {
            let found = section(start + x * width);
            inner.push((start + x * width, size(&found)));
            points.extend(
                found.into_iter().map(|point| WallPoint { area: point.area * weight * width, ..point }),
            );
        }
        let nudge = (2.0 * care.narrowest).min(0.005 * width);
        let [first, last] = [start + nudge, end - nudge].map(|x| (x, size(&section(x))));
        let miss = |(x, size): Sample| (interpolate(&inner, x) - size).abs();
        let doubt = width * (miss(first) + miss(last));
        Self { ends: [start, end], points, samples: [&[first], &inner[..], &[last]].concat(), doubt }
    }

    /// A jump, found by bisection from the greatest step between two samples; or the middle, if that step is smooth.
    fn split_point(&self, section: &Section, care: &Care) -> f64 {
        let step = |pair: &[Sample]| (pair[1].1 - pair[0].1).abs();
        let middle_of_panel = (self.ends[0] + self.ends[1]) / 2.0;
        let Some(greatest) = self.samples.windows(2).max_by(|a, b| step(a).total_cmp(&step(b))) else {
            return middle_of_panel;
        };
        let mut bracket = [greatest[0], greatest[1]];
        while bracket[1].0 - bracket[0].0 > care.narrowest {
            let x = (bracket[0].0 + bracket[1].0) / 2.0;
            let middle = (x, size(&section(x)));
            let [lower, upper] = [[bracket[0], middle], [middle, bracket[1]]];
            bracket = if step(&lower) > step(&upper) { lower } else { upper };
            if step(&bracket) < 0.3 * step(greatest) {
                return middle_of_panel;
            }
        }
        (bracket[0].0 + bracket[1].0) / 2.0
    }
}

/// Lagrange's polynomial through some samples.
fn interpolate(samples: &[Sample], x: f64) -> f64 {
    let term = |&(node, value): &Sample| {
        let others = samples.iter().filter(|other| other.0 != node);
        others.fold(value, |product, other| product * (x - other.0) / (node - other.0))
    };
    samples.iter().map(term).sum()
}

/// The points of all sections between the first and the last break, with the weights of this axis in their areas.
pub(super) fn integrate(breaks: &[f64], section: &Section, care: &Care) -> Vec<WallPoint> {
    let between_breaks = breaks.windows(2).filter(|pair| pair[1] - pair[0] > care.narrowest / 2.0);
    let mut panels: Vec<Panel> =
        between_breaks.map(|pair| Panel::new([pair[0], pair[1]], section, care)).collect();
    for _ in 0..care.most_splits {
        let worst = (0..panels.len()).max_by(|&a, &b| panels[a].doubt.total_cmp(&panels[b].doubt));
        let Some(worst) = worst.filter(|&worst| panels[worst].doubt > care.tolerance) else { break };
        let (at, [start, end]) = (panels[worst].split_point(section, care), panels[worst].ends);
        panels.splice(worst..=worst, [[start, at], [at, end]].map(|ends| Panel::new(ends, section, care)));
    }
    panels.into_iter().flat_map(|panel| panel.points).collect()
}
