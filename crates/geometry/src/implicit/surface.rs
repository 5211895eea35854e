//! Points on the surface of an implicit solid, where families of lines along the three axes pierce it.

use super::Place;
use super::grid::Grid;
use crate::counts::whole;
use crate::points::centres;
use crate::vector::with;

/// A point of the wall on a line along `axis`, which stands for `cross_section` of that family.
pub(super) struct Piercing {
    pub place: Place,
    pub normal: Place,
    axis: usize,
    cross_section: f64,
}

fn piercings(grid: &Grid, [min, max]: [Place; 2], lines_along: impl Fn(f64) -> usize) -> Vec<Piercing> {
    let mut found = Vec::new();
    for axis in 0..3 {
        let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
        let [us, vs] = [u, v].map(|a| centres(min[a], max[a], lines_along(max[a] - min[a])));
        let cross_section = (max[u] - min[u]) * (max[v] - min[v]) / (us.len() * vs.len()) as f64;
        for foot in us.iter().flat_map(|&x| vs.iter().map(move |&y| with(with([0.0; 3], u, x), v, y))) {
            let at = |i: usize| with(foot, axis, grid.coordinate(axis, i as f64));
            let mut was_inside = false;
            for i in 1..grid.cells + 2 {
                if grid.field.is_inside(at(i)) != was_inside {
                    let (from, to, sign) = if was_inside { (i - 1, i, 1.0) } else { (i, i - 1, -1.0) };
                    let place = grid.field.wall(at(from), at(to));
                    let normal = grid.field.normal(place, with([0.0; 3], axis, sign));
                    found.push(Piercing { place, normal, axis, cross_section });
                    was_inside = !was_inside;
                }
            }
        }
    }
    found
}

/// The family along axis a counts a patch of surface |nₐ| times, and the squares of those add up to one.
pub(super) fn area(grid: &Grid, extent: [Place; 2]) -> f64 {
    piercings(grid, extent, |_| 48).iter().map(|p| p.cross_section * p.normal[p.axis].abs()).sum()
}

/// At most `count` points, each patch served by the family that meets it most squarely.
pub(super) fn spread(grid: &Grid, extent: [Place; 2], area: f64, count: usize) -> Vec<Piercing> {
    let mut spacing = (area / count as f64).sqrt();
    let mut points = Vec::new();
    for _ in 0..6 {
        points = piercings(grid, extent, |side| whole(side / spacing).min(count + 8));
        // The bias settles ties, as on a face at 45°.
        let squareness = |p: &Piercing, axis: usize| p.normal[axis].abs() + 1.37e-3 * axis as f64;
        points.retain(|p| (0..3).all(|axis| squareness(p, axis) <= squareness(p, p.axis)));
        if points.len() >= count {
            break;
        }
        spacing *= 0.99 * (points.len() as f64 / count as f64).sqrt().max(0.5);
    }
    let total = points.len();
    let kept = points.into_iter().enumerate().filter(|(i, _)| i * count / total != (i + 1) * count / total);
    kept.map(|(_, point)| point).collect()
}
