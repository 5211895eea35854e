//! Polygons with holes.

use crate::planar::{Planar, Region, Wall, first_crossing, signed_area};
use crate::shape::{Bounds, check_count, check_finite, check_scale};
use crate::vector::{Point, cross, distance, minus};
use crate::{Domain, GeometryError};

const MOST_VERTICES: usize = 1_000_000;

/// As a fraction of the size: vertices this close are one vertex, and a ring this thin has no inside.
const COINCIDENT: f64 = 1e-12;

/// Walls that are exactly the rings.
pub(crate) struct Straight {
    tolerance: f64,
}

impl Wall for Straight {
    fn name(&self) -> &'static str {
        "polygon"
    }

    fn contains(&self, region: &Region, point: Point) -> bool {
        region.encloses(point) || !region.near(point, self.tolerance).is_empty()
    }

    fn points(&self, region: &Region, count: usize) -> Vec<(Point, Point)> {
        region.spread(count)
    }

    fn sag(&self) -> f64 {
        0.0
    }
}

/// Orders points from left to right, at a slant so that no two of a drawing tie.
fn rank(a: &Point, b: &Point) -> std::cmp::Ordering {
    (a[0] + 0.013_712_9 * a[1]).total_cmp(&(b[0] + 0.013_712_9 * b[1]))
}

/// The ring without repeated vertices, from its first vertex by rank, or none if it is flat.
pub(crate) fn tidy(mut ring: Vec<Point>, anticlockwise: bool, size: f64) -> Option<Vec<Point>> {
    let first = (0..ring.len()).min_by(|&i, &j| rank(&ring[i], &ring[j]))?;
    ring.rotate_left(first);
    if (signed_area(&ring) > 0.0) != anticlockwise {
        ring[1..].reverse();
    }
    ring.push(ring[0]);
    ring.dedup_by(|a, b| distance(*a, *b) < COINCIDENT * size);
    ring.pop();
    (!is_flat(&ring, COINCIDENT * size)).then_some(ring)
}

fn is_flat(ring: &[Point], thickness: f64) -> bool {
    let far = ring.iter().max_by(|&&a, &&b| distance(a, ring[0]).total_cmp(&distance(b, ring[0])));
    far.is_none_or(|&far| {
        let off_line = |&point| cross(minus(far, ring[0]), minus(point, ring[0])).abs();
        ring.iter().all(|point| off_line(point) <= thickness * distance(far, ring[0]))
    })
}

pub(crate) fn polygon(outline: &[Point], holes: &[Vec<Point>]) -> Result<Planar<Straight>, GeometryError> {
    let given: Vec<&[Point]> = [outline].into_iter().chain(holes.iter().map(Vec::as_slice)).collect();
    Ok(nested(&given, 1)?.0)
}

/// A polygon of any number of bodies, and whether each ring is a hole.
///
/// A ring within an odd number of others is a hole. Those after the first `outlines` must turn out to be holes.
/// Errors call those "hole 1" and so on, and the first ones "ring 1" and so on, or "the outline" if there is one.
pub fn nested_polygon(rings: &[Vec<Point>], outlines: usize) -> Result<(Domain, Vec<bool>), GeometryError> {
    let (shape, is_hole) = nested(&rings.iter().map(Vec::as_slice).collect::<Vec<_>>(), outlines)?;
    Ok((Domain::new(shape), is_hole))
}

fn nested(given: &[&[Point]], outlines: usize) -> Result<(Planar<Straight>, Vec<bool>), GeometryError> {
    let name = |ring: usize| match ring.checked_sub(outlines) {
        Some(hole) => format!("hole {}", hole + 1),
        None if outlines == 1 => "the outline".into(),
        None => format!("ring {}", ring + 1),
    };
    let stray = |ring: usize, at: Point| GeometryError::HoleOutside { hole: ring + 1 - outlines, at };
    check_count("the number of vertices", 3, MOST_VERTICES, given.iter().map(|ring| ring.len()).sum())?;
    for (ring, vertices) in given.iter().enumerate() {
        if let Some(i) = vertices.iter().position(|vertex| vertex.iter().any(|x| !x.is_finite())) {
            check_finite(&format!("vertex {} of {}", i + 1, name(ring)), &vertices[i])?;
        }
    }
    let bounds = Bounds::around(given.iter().take(outlines).copied().flatten().copied());
    if bounds.sides().any(|side| side <= 0.0) {
        return Err(GeometryError::NoArea { ring: name(0) });
    }
    check_scale(bounds.size(), 0.0)?;
    let frame = bounds.frame();
    let tidied = |ring: usize, anticlockwise: bool| {
        tidy(given[ring].to_vec(), anticlockwise, frame.size)
            .ok_or_else(|| GeometryError::NoArea { ring: name(ring) })
    };
    let mut rings = Vec::new();
    for (ring, vertices) in given.iter().enumerate() {
        if let Some(&at) = vertices.iter().find(|vertex| !bounds.holds(*vertex, 1e3 * frame.size)) {
            return Err(stray(ring, at));
        }
        rings.push((ring, tidied(ring, ring < outlines)?));
    }
    rings.sort_by(|a, b| rank(&a.1[0], &b.1[0]));
    let (numbers, rings): (Vec<usize>, Vec<_>) = rings.into_iter().unzip();
    // In the coordinates as given, where touching is exact.
    if let Some((pair, at)) = first_crossing(&rings) {
        let [a, b] = pair.map(|ring| numbers[ring]);
        let other = if a == b { "itself".into() } else { name(a.min(b)) };
        return Err(GeometryError::Crossing { ring: name(a.max(b)), other, at });
    }
    let in_frame = |ring: &Vec<Point>| ring.iter().map(|vertex| frame.unit(vertex)).collect();
    let mut region = Region::new(rings.iter().map(in_frame).collect());
    let mut is_hole = vec![false; given.len()];
    for (place, &ring) in numbers.iter().enumerate() {
        is_hole[ring] = region.surrounds(place);
        if ring >= outlines && !is_hole[ring] {
            return Err(stray(ring, given[ring][0]));
        }
    }
    if is_hole[..outlines].contains(&true) {
        let oriented = numbers.iter().map(|&ring| Ok(in_frame(&tidied(ring, !is_hole[ring])?)));
        region = Region::new(oriented.collect::<Result<_, GeometryError>>()?);
    }
    if region.area <= 0.0 {
        return Err(GeometryError::NoArea { ring: name(0) });
    }
    let wall = Straight { tolerance: bounds.tolerance() / frame.size };
    Ok((Planar { frame, bounds: bounds.checked()?, region, wall }, is_hole))
}
