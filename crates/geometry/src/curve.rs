//! The inside of a closed parametric curve.

use std::f64::consts::TAU;

use crate::GeometryError;
use crate::bends::ring_bends;
use crate::planar::{Planar, Region, SAG, Wall, edges, first_crossing, signed_area};
use crate::points::vertices;
use crate::polygon::tidy;
use crate::shape::{Bounds, Frame, check_finite};
use crate::vector::{Point, along, direction, distance, dot, minus, nearest, normal, peak, running_sum};

type Path = Box<dyn Fn(f64) -> Point + Send + Sync>;

const FIRST_SAMPLES: usize = 2048;
const MOST_SAMPLES: usize = 400_000;

/// In unit coordinates: the longest chord, and how far apart the two ends may be.
const LONGEST_CHORD: f64 = 0.004_137;
const CLOSURE: f64 = 1e-4;

pub(crate) struct Curve {
    path: Path,
    frame: Frame,
    tolerance: f64,
    /// The parameter at each vertex of the ring, and at its end. It falls if the curve runs clockwise.
    parameters: Vec<f64>,
}

fn sample(path: &Path, t: f64) -> Result<Point, GeometryError> {
    let point = path(t);
    if !point.iter().all(|x| x.is_finite()) {
        check_finite(&format!("at t = {t:.6}, the curve's point"), &point)?;
    }
    Ok(point)
}

pub(crate) fn curve(path: Path) -> Result<Planar<Curve>, GeometryError> {
    let first: Vec<_> = vertices(0.0, TAU, FIRST_SAMPLES)
        .into_iter()
        .map(|t| Ok((t, sample(&path, t)?)))
        .collect::<Result<_, _>>()?;
    let rough = Bounds::around(first.iter().map(|sample| sample.1));
    let (start, end) = (first[0].1, first[FIRST_SAMPLES].1);
    if distance(start, end) > CLOSURE * rough.size() {
        return Err(GeometryError::NotClosed { start, end });
    }
    if rough.sides().any(|side| side <= 0.0) {
        return Err(GeometryError::NoArea { ring: "the curve".into() });
    }
    let frame = rough.checked()?.frame();
    let mut samples = follow(&path, &frame, &first)?;
    let ring =
        |samples: &[(f64, Point)]| samples[..samples.len() - 1].iter().map(|s| s.1).collect::<Vec<_>>();
    check_simple(&ring(&samples), &frame)?;
    if signed_area(&ring(&samples)) < 0.0 {
        samples.reverse();
    }
    let bounds = bounds(&path, &samples).checked()?;
    let mut vertices = ring(&samples);
    // Between two vertices the curve bulges like a parabola. A triangle 4/3 as high has the same area.
    for i in (1..vertices.len()).step_by(2) {
        let outward = normal(samples[i - 1].1, samples[i + 1].1);
        vertices[i] = along(vertices[i], outward, dot(minus(vertices[i], samples[i - 1].1), outward) / 3.0);
    }
    let parameters = samples.iter().map(|sample| sample.0).collect();
    let wall = Curve { path, frame: frame.clone(), tolerance: bounds.tolerance() / frame.size, parameters };
    Ok(Planar { frame, bounds, region: Region::new(vec![vertices]), wall })
}

/// Parameters and unit points, in pairs of chords that each stay within [`SAG`] of the curve.
fn follow(path: &Path, frame: &Frame, first: &[(f64, Point)]) -> Result<Vec<(f64, Point)>, GeometryError> {
    let mut ahead: Vec<(f64, Point)> = first.iter().rev().map(|(t, point)| (*t, frame.unit(point))).collect();
    let mut samples = ahead.split_off(ahead.len() - 1);
    // Far from the origin, rounding alone makes the curve rough.
    let sag = SAG.max(Bounds::around(first.iter().map(|sample| sample.1)).tolerance() / frame.size);
    while let Some(&(end, b)) = ahead.last() {
        let (start, a) = samples[samples.len() - 1];
        let t = (start + end) / 2.0;
        let middle = frame.unit(&sample(path, t)?);
        let (long, divisible) = (distance(a, b) > LONGEST_CHORD, end - start > 2e-15);
        if long && !divisible {
            return Err(GeometryError::Jump { t, from: path(start), to: path(end) });
        } else if divisible && (long || distance(middle, nearest(middle, [a, b])) > sag) {
            ahead.push((t, middle));
        } else {
            samples.extend([(t, middle), (end, b)]);
            ahead.pop();
        }
        if samples.len() > MOST_SAMPLES {
            return Err(GeometryError::Unresolved { what: "the curve" });
        }
    }
    Ok(samples)
}

fn check_simple(ring: &[Point], frame: &Frame) -> Result<(), GeometryError> {
    // At a cusp the two branches are closer than the chords are to the curve, so the tip is left out.
    const TIP: f64 = 2e-3;
    let arcs = running_sum(edges(ring).map(|[a, b]| distance(a, b)));
    let lap = arcs[ring.len()];
    let cusps = ring_bends(ring, TIP / 10.0, 2.8);
    let tips: Vec<f64> =
        [-lap, 0.0, lap].iter().flat_map(|lap| cusps.iter().map(move |c| c.arc + lap)).collect();
    let in_tip =
        |arc: f64| tips.get(tips.partition_point(|&tip| tip < arc - TIP)).is_some_and(|&tip| tip < arc + TIP);
    let blunt = ring.iter().zip(&arcs).filter(|(_, arc)| !in_tip(**arc)).map(|(&point, _)| point).collect();
    let ring = tidy(blunt, true, 1.0).ok_or_else(|| GeometryError::NoArea { ring: "the curve".into() })?;
    match first_crossing(&[ring]) {
        Some((_, at)) => Err(GeometryError::Crossing {
            ring: "the curve".into(),
            other: "itself".into(),
            at: frame.world(at),
        }),
        None => Ok(()),
    }
}

/// The box around the curve itself, which reaches a little beyond the samples.
fn bounds(path: &Path, samples: &[(f64, Point)]) -> Bounds {
    let mut extremes = Vec::new();
    for (axis, sign) in [(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0)] {
        let top = samples.iter().fold(f64::MIN, |top, sample| top.max(sign * sample.1[axis]));
        for pair in samples.windows(2).filter(|pair| pair.iter().any(|s| sign * s.1[axis] > top - 2.0 * SAG))
        {
            let (start, end) = (pair[0].0, pair[1].0);
            extremes.extend([start, end, peak(start, end, |t| sign * path(t)[axis])].map(path));
        }
    }
    Bounds::around(extremes)
}

impl Curve {
    fn at(&self, t: f64) -> Point {
        self.frame.unit(&(self.path)(t))
    }

    /// The point of the curve that lies straight across an edge of the ring from `point`.
    fn across(&self, region: &Region, edge: usize, point: Point) -> Point {
        let [a, b] = region.edges[edge];
        let (mut start, mut end) = (self.parameters[edge], self.parameters[edge + 1]);
        for _ in 0..44 {
            let t = (start + end) / 2.0;
            *(if dot(minus(self.at(t), point), minus(b, a)) < 0.0 { &mut start } else { &mut end }) = t;
        }
        self.at(start)
    }

    /// The direction of travel: the mean of the two sides at a corner, and the way out of a cusp.
    fn tangent(&self, t: f64) -> Point {
        let arrival = if t > 0.0 { t } else { TAU };
        let chords = |step: f64| {
            let before = minus(self.at(arrival), self.at((arrival - step).max(0.0)));
            Some((direction(before)?, direction(minus(self.at((t + step).min(TAU)), self.at(t)))?))
        };
        let (before, after) =
            [1e-5, 1e-3, 0.1, 1.0].into_iter().find_map(chords).unwrap_or(([1.0, 0.0], [1.0, 0.0]));
        if dot(before, after) < -0.999 { after } else { along(before, after, 1.0) }
    }
}

impl Wall for Curve {
    fn name(&self) -> &'static str {
        "curve"
    }

    fn contains(&self, region: &Region, point: Point) -> bool {
        let near = region.near(point, 4.0 * SAG + self.tolerance);
        if near.iter().any(|&(_, edge)| distance(point, self.across(region, edge, point)) <= self.tolerance) {
            return true;
        }
        // Between the ring and the curve, the ring gives the wrong answer.
        let misled = near.iter().min_by(|a, b| a.0.total_cmp(&b.0)).is_some_and(|&(_, edge)| {
            let [a, b] = region.edges[edge];
            let side = |wall: Point| dot(minus(point, wall), normal(a, b)) > 0.0;
            side(a) != side(self.across(region, edge, point))
        });
        region.encloses(point) != misled
    }

    fn points(&self, _region: &Region, count: usize) -> Vec<(Point, Point)> {
        let sense = if self.parameters[0] == 0.0 { 1.0 } else { -1.0 };
        let point = |&t: &f64| (self.at(t), normal([0.0; 2], self.tangent(t).map(|x| sense * x)));
        vertices(0.0, TAU, count)[..count].iter().map(point).collect()
    }
}
