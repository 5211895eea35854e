//! How the plane sections of an implicit solid change along one axis.

use std::collections::VecDeque;

use super::Place;
use super::contour::Plane;
use super::grid::Grid;
use crate::points::vertices;
use crate::profile::{Profile, Station, measure};
use crate::vector::{along, cross, distance, extent};

/// How far the rings of a section may stray from the wall, as a fraction of the window.
pub(super) const SAG: f64 = 1e-4;

/// The stack is refined until a further section changes the volume by less than this fraction.
const VOLUME_STEP: f64 = 3e-6;
const FIRST_SECTIONS: usize = 36;
const MOST_SECTIONS: usize = 800;

/// How many thin sections of a stack may be cut again with smaller cells.
pub(super) const RETRIES: usize = 48;

pub(super) struct Stack {
    /// The sections are at right angles to this axis.
    pub axis: usize,
    pub stations: Vec<Station>,
    /// The level of each section that was cut, and how many rings it has.
    rings: Vec<(f64, usize)>,
    /// The longest perimeter of a section.
    girth: f64,
    retries: usize,
}

/// How hard the sections along an axis are to follow: how far their walls travel, and how often they split.
fn difficulty(grid: &Grid, axis: usize) -> f64 {
    let [u, v] = [1, 2].map(|i| (axis + i) % 3);
    let (mut changed, mut total) = (0.0, 0.0);
    let mut euler = vec![0_i32; grid.cells + 2];
    for node in grid.inside() {
        let filled = |step: usize| i32::from(grid.is_inside(node + step));
        let (right, up) = (filled(grid.stride(u)), filled(grid.stride(v)));
        euler[grid.indices(node)[axis]] +=
            1 - right - up + right * up * filled(grid.stride(u) + grid.stride(v));
        changed += f64::from(1 - filled(grid.stride(axis)));
        total += grid.cell_side(axis);
    }
    // The grid frays a section as it appears or vanishes, so only lasting changes count.
    let mut lasting: Vec<i32> =
        euler.chunk_by(|a, b| a == b).filter(|run| run.len() > 3).map(|run| run[0]).collect();
    lasting.dedup();
    // The wall that faces along the axis, for each volume, is least along a rod and most across a plate.
    (changed / total).ln() + 0.3 * lasting.len() as f64
}

impl Stack {
    /// Also returns the places of the wall that were seen.
    pub fn survey(grid: &Grid) -> (Self, Vec<Place>) {
        let scores = [0, 1, 2].map(|axis| difficulty(grid, axis));
        let axis = [1, 0]
            .into_iter()
            .fold(2, |best, axis| if scores[axis] < scores[best] - 0.05 { axis } else { best });
        let mut stack = Self { axis, stations: Vec::new(), rings: Vec::new(), girth: 0.0, retries: RETRIES };
        let mut wall = grid.extremes();
        let [start, end] = extent(wall.iter().copied()).map(|corner| corner[axis]);
        // A section exactly on a flat end could come out full or empty.
        let inset = 1e-8 * (end - start) + grid.field.tolerance;
        for (i, level) in vertices(start + inset, end - inset, FIRST_SECTIONS).into_iter().enumerate() {
            let (station, frayed) = stack.cut(grid, level, &mut wall);
            let vanishes = frayed && i % FIRST_SECTIONS == 0;
            stack.stations.push(if vanishes { Station { size: 0.0, ..station } } else { station });
        }
        stack.refine(grid, &mut wall);
        stack.rings.sort_by(|a, b| a.0.total_cmp(&b.0));
        let stations = &mut stack.stations;
        stations.sort_by(|a, b| a.x.total_cmp(&b.x));
        // An empty section has no centre of its own, and takes that of a neighbour.
        for i in 0..stations.len() {
            if stations[i].size == 0.0 {
                let mut nearby = stations[i.saturating_sub(1)..].iter().take(3);
                stations[i].centre = nearby.find(|s| s.size > 0.0).map_or([0.0; 2], |s| s.centre);
            }
        }
        (stack, wall)
    }

    /// The section at a level, and whether it is so thin that the grid frays it.
    fn cut(&mut self, grid: &Grid, level: f64, wall: &mut Vec<Place>) -> (Station, bool) {
        let mut plane = Plane { grid, axis: self.axis, level, zoom: 1 };
        let region = plane.section(SAG, &mut self.retries);
        wall.extend(region.rings.iter().flat_map(|ring| ring.iter().step_by(2)).map(|&p| plane.lift(p)));
        self.rings.push((level, region.rings.len()));
        if region.area <= 0.0 {
            return (Station { x: level, size: 0.0, centre: [0.0; 2] }, false);
        }
        let frayed = plane.thickness(&region) < 1.137;
        if !frayed || self.girth == 0.0 {
            self.girth = self.girth.max(region.perimeter());
        }
        let moment =
            region.edges.iter().fold([0.0; 2], |sum, &[a, b]| along(sum, along(a, b, 1.0), cross(a, b)));
        (Station { x: level, size: region.area, centre: moment.map(|m| m / (6.0 * region.area)) }, frayed)
    }

    /// Adds stations, closer together where the sections change abruptly.
    fn refine(&mut self, grid: &Grid, wall: &mut Vec<Place>) {
        let tolerance = VOLUME_STEP * measure(&self.stations);
        let mut open: VecDeque<_> = self.stations.windows(2).map(|pair| [pair[0], pair[1]]).collect();
        while let Some([a, b]) = open.pop_front() {
            let (middle, frayed) = self.cut(grid, (a.x + b.x) / 2.0, wall);
            // In the last sliver of a rounded end, a straight line is nearer the truth than such a section.
            if frayed && a.size.min(b.size) == 0.0 && b.x - a.x < 0.1 * grid.cell_side(self.axis) {
                continue;
            }
            let expected = a.towards(b, 0.5);
            let drift = a.size.min(b.size).min(middle.size).sqrt() * distance(middle.centre, expected.centre);
            let change = ((middle.size - expected.size).abs() + drift) * (b.x - a.x) / 2.0;
            if change > tolerance && self.rings.len() + open.len() < MOST_SECTIONS {
                self.stations.push(middle);
                open.extend([[a, middle], [middle, b]]);
            } else {
                // With this size, the trapezoidal rule on the two halves is Simpson's rule on the whole.
                let size = middle.size + (middle.size - expected.size) / 3.0;
                self.stations.push(Station { size: size.max(0.0), ..middle });
            }
        }
    }

    /// Splits the stack where it is empty, at corners, and at saddles, where sections join or part.
    pub fn profiles(&self, spacing: f64) -> Vec<Profile> {
        let runs = self.rings.chunk_by(|a, b| a.1 == b.1);
        let mut lasting: Vec<_> =
            runs.filter(|run| run[run.len() - 1].0 - run[0].0 > 2.137 * spacing).collect();
        lasting.dedup_by_key(|run| run[0].1);
        let saddles = lasting.iter().skip(1).map(|run| self.stations.partition_point(|s| s.x < run[0].0));
        let cuts: Vec<_> = [0].into_iter().chain(saddles).chain([self.stations.len() - 1]).collect();
        cuts.windows(2)
            .flat_map(|cut| self.stations[cut[0]..=cut[1]].chunk_by(|a, b| a.size + b.size > 0.0))
            .filter(|body| body.len() > 1)
            .flat_map(|body| Profile::split(body, self.girth, spacing))
            .collect()
    }
}
