//! The rings in which a plane cuts an implicit shape: marching squares, then refinement on the function.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::Place;
use super::grid::Grid;
use crate::planar::Region;
use crate::threads;
use crate::vector::{Point, along, between, distance, normal};

/// The plane at `level` along `axis`. Its own coordinates are the next two axes, counted in cells.
pub(super) struct Plane<'a> {
    pub grid: &'a Grid,
    pub axis: usize,
    pub level: f64,
    /// How many of its cells fit along one of the grid's.
    pub zoom: usize,
}

/// A side of a square of the grid, as its node inside and its node outside.
type Side = [[usize; 2]; 2];

impl Plane<'_> {
    /// The place at a point of the rings.
    pub fn lift(&self, [u, v]: Point) -> Place {
        let mut place = [self.level, u, v];
        place.rotate_right(self.axis);
        place
    }

    /// The mean thickness of a section, in cells.
    pub fn thickness(&self, region: &Region) -> f64 {
        let cell = self.grid.cell_side((self.axis + 1) % 3).min(self.grid.cell_side((self.axis + 2) % 3));
        2.0 * region.area * self.zoom as f64 / (cell * region.perimeter())
    }

    /// The section of a solid. A thin one is cut again with smaller cells, as long as `retries` last.
    pub fn section(&mut self, sag: f64, retries: &mut usize) -> Region {
        let region = Region::new(self.rings(sag));
        if *retries == 0 || region.area <= 0.0 || self.thickness(&region) > 1.537 {
            return region;
        }
        (*retries, self.zoom) = (*retries - 1, 4);
        Region::new(self.rings(sag))
    }

    fn unit(&self, cell: Point) -> Point {
        [0, 1].map(|i| self.grid.coordinate((self.axis + 1 + i) % 3, cell[i] / self.zoom as f64))
    }

    fn is_inside(&self, cell: Point) -> bool {
        self.grid.field.is_inside(self.lift(self.unit(cell)))
    }

    fn wall(&self, inside: Point, outside: Point) -> Point {
        let [from, to] = [inside, outside].map(|cell| self.lift(self.unit(cell)));
        between(inside, outside, self.grid.field.crossing(from, to))
    }

    /// Rings in unit coordinates, with the inside on their left, within `sag` times the window of the wall.
    ///
    /// Every other vertex, from the first, is on the wall.
    pub fn rings(&self, sag: f64) -> Vec<Vec<Point>> {
        let mut links = self.links();
        // Enough for any smooth wall and many corners, and a bound on the work for a rough one.
        let most_added = 4 * links.len() + 2000;
        let mut loops = Vec::new();
        while let Some((&first, _)) = links.first_key_value() {
            let (mut side, mut sides) = (first, Vec::new());
            while let Some(next) = links.remove(&side) {
                sides.push(std::mem::replace(&mut side, next));
            }
            loops.push(sides);
        }
        let added = AtomicUsize::new(0);
        let ring_of = |sides: &Vec<Side>| self.ring(sides, sag, || added.fetch_add(1, Relaxed) < most_added);
        let rings = threads::each(&loops, ring_of);
        // If the vertices ran out, which rings got them must not depend on the threads.
        let was_a_race = added.swap(0, Relaxed) > most_added && loops.len() > 1 && threads::are_several();
        if was_a_race { loops.iter().map(ring_of).collect() } else { rings }
    }

    /// The ring that crosses these sides. It gains a vertex wherever it sags too far and `may_add` one.
    fn ring(&self, sides: &[Side], sag: f64, may_add: impl Fn() -> bool) -> Vec<Point> {
        let crossing = |side: &Side| {
            let [inside, outside] = side.map(|node| node.map(|i| i as f64));
            self.wall(inside, outside)
        };
        let mut ahead = Vec::from_iter(sides.iter().map(crossing));
        let mut ring = vec![ahead[0]];
        ahead[1..].reverse();
        while let Some(&end) = ahead.last() {
            let start = ring[ring.len() - 1];
            let (middle, outward) = (between(start, end, 0.5), normal(start, end));
            let bulge = self.bulge(middle, outward, distance(start, end));
            if bulge.abs() > sag * (self.grid.cells * self.zoom) as f64
                && distance(start, end) > sag
                && may_add()
            {
                ahead.push(along(middle, outward, bulge));
            } else {
                // A triangle 4/3 as high as a parabola has the same area.
                ring.extend([along(middle, outward, bulge * 4.0 / 3.0), end]);
                ahead.pop();
            }
        }
        ring[..ring.len() - 1].iter().map(|&cell| self.unit(cell)).collect()
    }

    /// How far outward the wall lies from the middle of a chord, or zero if it is not nearby.
    fn bulge(&self, middle: Point, outward: Point, chord: f64) -> f64 {
        let inside = self.is_inside(middle);
        let sign = if inside { 1.0 } else { -1.0 };
        let mut probes =
            [0.02, 0.1, 0.3, 0.6, 1.2, 2.4].into_iter().map(|t| along(middle, outward, sign * t * chord));
        probes.find(|&probe| self.is_inside(probe) != inside).map_or(0.0, |probe| {
            sign * distance(middle, if inside { self.wall(middle, probe) } else { self.wall(probe, middle) })
        })
    }

    /// For each side that the wall crosses, the next one along the wall.
    fn links(&self) -> BTreeMap<Side, Side> {
        let n = (self.grid.cells + 1) * self.zoom + 1;
        let inside: Vec<bool> = if self.grid.field.dimension == 2 {
            (0..n * n).map(|node| self.grid.is_inside(node)).collect()
        } else {
            (0..n * n).map(|node| self.is_inside([(node % n) as f64, (node / n) as f64])).collect()
        };
        let mut links = BTreeMap::new();
        for (i, j) in (0..n - 1).flat_map(|j| (0..n - 1).map(move |i| (i, j))) {
            let corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]];
            let filled = corners.map(|[i, j]| inside[i + n * j]);
            if filled == [filled[0]; 4] {
                continue;
            }
            for exit in (0..4).filter(|&k| filled[k] && !filled[(k + 1) % 4]) {
                // With two opposite corners inside, the centre says whether they join.
                let saddle = filled[(exit + 2) % 4] && !filled[(exit + 3) % 4];
                let apart = saddle && !self.is_inside([i as f64 + 0.5, j as f64 + 0.5]);
                let entry = (2..4).map(|k| (exit + k) % 4).find(|&k| !apart && filled[k]).unwrap_or(exit);
                links.insert(
                    [corners[exit], corners[(exit + 1) % 4]],
                    [corners[entry], corners[(entry + 3) % 4]],
                );
            }
        }
        links
    }
}
