//! A quadrature on a region: Gauss points on parallel lines, cell by cell.

use std::cmp::Reverse;
use std::f64::consts::PI;

use super::cells::cells;
use super::region::Region;
use crate::counts::{points_along, whole};
use crate::gauss::Rules;
use crate::profile::{Profile, Station};
use crate::vector::{Point, cross, direction, distance, dot, extent, minus};

/// The most turns of a boundary that is cut into cells. The work grows with their square.
const MOST_TURNS: usize = 2500;

/// How a region is to be covered with lines, for any number of points near the one planned for.
pub(crate) enum Plan<'a> {
    Cells(Vec<Cell>),
    /// One family of vertical lines, for a boundary with more detail than there are points to follow it.
    Lines(&'a Region),
}

/// A cell in coordinates whose first axis is the unit vector `axis`.
pub(crate) struct Cell {
    axis: Point,
    profile: Profile,
}

/// The coordinates of a point along `axis` and to the left of it.
fn turned(point: Point, axis: Point) -> Point {
    [dot(axis, point), cross(axis, point)]
}

fn unturned(point: Point, axis: Point) -> Point {
    turned(point, [axis[0], -axis[1]])
}

impl Cell {
    fn ring(&self) -> Vec<Point> {
        let wall = |s: &Station, side: f64| unturned([s.x, s.centre[0] + side * s.size], self.axis);
        let stations = self.profile.stations.iter();
        stations.clone().map(|s| wall(s, -0.5)).chain(stations.rev().map(|s| wall(s, 0.5))).collect()
    }
}

fn points(cells: &[Cell], wavenumber: f64) -> usize {
    cells.iter().map(|cell| cell.profile.points(wavenumber)).sum()
}

struct Planner {
    spacing: f64,
    tolerance: f64,
    most_turns: usize,
}

impl Planner {
    /// The points needed for waves of three spacings. Fewer means that a given count resolves more.
    fn cost(&self, cells: &[Cell]) -> f64 {
        points(cells, self.wavenumber()) as f64
    }

    fn wavenumber(&self) -> f64 {
        2.0 * PI / (3.0 * self.spacing)
    }

    fn sweep(&self, rings: &[Vec<Point>], axis: Point) -> Option<Vec<Cell>> {
        let rings: Vec<Vec<_>> =
            rings.iter().map(|ring| ring.iter().map(|&p| turned(p, axis)).collect()).collect();
        let cells = cells(&rings, self.tolerance, self.most_turns)?;
        let profiles = cells.iter().flat_map(|stations| Profile::split(stations, 2.0, self.spacing));
        Some(profiles.map(|profile| Cell { axis, profile }).collect::<Vec<_>>())
            .filter(|cells| !cells.is_empty())
    }

    /// The cell itself, or its parts when cut the other way if that is cheaper, as it is by a steep wall.
    fn improve(&self, cell: Cell) -> Vec<Cell> {
        let across = self.sweep(&[cell.ring()], [-cell.axis[1], cell.axis[0]]);
        let cell = vec![cell];
        across.filter(|parts| self.cost(parts) < 0.9137 * self.cost(&cell)).unwrap_or(cell)
    }
}

/// Directions worth trying: along and across the longest edges, and an even fan.
fn axes(region: &Region) -> Vec<Point> {
    let mut long: Vec<_> = region.edges.iter().filter(|[a, b]| distance(*a, *b) > 0.0513).collect();
    long.sort_by_key(|[a, b]| Reverse(whole(1e3 * distance(*a, *b))));
    let edges = long.into_iter().take(4).filter_map(|&[a, b]| direction(minus(b, a)));
    let fan = (1..4).map(|i| f64::from(i) * PI / 8.0).map(|angle| [angle.cos(), angle.sin()]);
    let mut axes: Vec<Point> = Vec::new();
    for axis in [[1.0, 0.0]].into_iter().chain(edges).chain(fan) {
        if axes.iter().all(|&known| cross(known, axis).abs() > 1e-8) {
            axes.extend([axis, [-axis[1], axis[0]]]);
        }
    }
    axes
}

impl<'a> Plan<'a> {
    /// Chooses the cheapest cells for points about `spacing` apart.
    pub fn new(region: &'a Region, spacing: f64) -> Self {
        let count = region.area / spacing.powi(2);
        let planner = Planner {
            spacing,
            tolerance: 1.37e-8 * (100.0 * region.area / region.perimeter()).min(1.0),
            most_turns: whole(count / 4.0).clamp(2, MOST_TURNS),
        };
        // A later choice must win by a margin, so that rounding never decides between symmetric ones.
        let mut best: Option<(f64, Vec<Cell>)> = None;
        for cells in axes(region).into_iter().filter_map(|axis| planner.sweep(&region.rings, axis)) {
            let cells: Vec<_> = cells.into_iter().flat_map(|cell| planner.improve(cell)).collect();
            let cost = planner.cost(&cells);
            if best.as_ref().is_none_or(|(least, _)| cost < 0.9837 * least) {
                best = Some((cost, cells));
            }
        }
        let lines = Self::Lines(region);
        let affordable = |cost: f64| cost < 2.0137 * count.max(lines.points(planner.wavenumber()) as f64);
        match best {
            Some((cost, cells)) if cells.len() <= whole(count) && affordable(cost) => Self::Cells(cells),
            _ => lines,
        }
    }

    /// Nearly the number of [`Self::nodes`].
    pub fn points(&self, wavenumber: f64) -> usize {
        match self {
            Self::Cells(cells) => points(cells, wavenumber),
            Self::Lines(region) => {
                let lines = lines(region, wavenumber, &mut Rules::default());
                lines.iter().map(|(line, _)| points_along(line.size, wavenumber)).sum()
            }
        }
    }

    /// Points and weights that integrate waves up to this wavenumber.
    pub fn nodes(&self, wavenumber: f64) -> Vec<(Point, f64)> {
        let rules = &mut Rules::default();
        let families = match self {
            Self::Cells(cells) => {
                cells.iter().map(|c| (c.axis, c.profile.sections(wavenumber, rules))).collect()
            }
            Self::Lines(region) => vec![([1.0, 0.0], lines(region, wavenumber, rules))],
        };
        let mut nodes = Vec::new();
        for (axis, lines) in families {
            for (Station { x, size, centre }, share) in lines {
                let rule = rules.on(-0.5, 0.5, points_along(size, wavenumber));
                nodes.extend(
                    rule.map(|(t, weight)| (unturned([x, centre[0] + t * size], axis), share * weight)),
                );
            }
        }
        nodes
    }
}

/// The stretches inside the region of vertical lines at Gauss points, each with the area it stands for.
fn lines(region: &Region, wavenumber: f64, rules: &mut Rules) -> Vec<(Station, f64)> {
    let [min, max] = extent(region.rings.iter().flatten().copied());
    let mut lines = Vec::new();
    for (x, weight) in rules.on(min[0], max[0], points_along(max[0] - min[0], wavenumber)) {
        let mut heights = Vec::new();
        region.above([x, f64::MIN], |_, height| heights.push(height));
        heights.sort_by(f64::total_cmp);
        let mut rest = heights.as_chunks::<2>().0;
        while let Some([start, _]) = rest.first() {
            // Stretches within half a wavelength pool their weight on the one in the middle.
            let group;
            (group, rest) =
                rest.split_at(rest.partition_point(|[_, end]| (end - start) * wavenumber < PI).max(1));
            let [low, high] = group[group.len() / 2];
            let length: f64 = group.iter().map(|[low, high]| high - low).sum();
            lines.push((Station { x, size: high - low, centre: [(low + high) / 2.0, 0.0] }, weight * length));
        }
    }
    lines
}
