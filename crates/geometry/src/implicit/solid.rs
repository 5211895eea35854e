//! Implicit shapes in 3D, as stacks of plane sections.

use std::sync::OnceLock;

use super::contour::Plane;
use super::grid::Grid;
use super::{Place, gap, surface};
use crate::counts::density_for;
use crate::enclosing::smallest_ball;
use crate::gauss::Rules;
use crate::planar::{Plan, Region};
use crate::points::vertices;
use crate::profile::{Profile, Station, measure};
use crate::shape::{Bounds, Shape};
use crate::vector::{along, cross, distance, extent};
use crate::{Boundary, Gap, GeometryError, Quadrature};

/// How far the rings of a section may stray from the wall, as a fraction of the window.
const SAG: f64 = 1e-4;

/// The stack is refined until a further section changes the volume by less than this fraction.
const VOLUME_STEP: f64 = 3e-6;
const FIRST_SECTIONS: usize = 36;
const MOST_SECTIONS: usize = 800;

pub(crate) struct Solid {
    grid: Grid,
    bounds: Bounds,
    /// The sections are at right angles to this axis.
    axis: usize,
    stations: Vec<Station>,
    /// The level of each station, and how many rings its section has.
    rings: Vec<(f64, usize)>,
    /// The longest perimeter of a section.
    girth: f64,
    extent: [Place; 2],
    ball: (Place, f64),
    surface: OnceLock<f64>,
}

/// Cuts sections, and remembers what they show of the wall.
struct Survey<'a> {
    grid: &'a Grid,
    axis: usize,
    wall: Vec<Place>,
    girth: f64,
    /// The level of each section so far, and how many rings it has.
    rings: Vec<(f64, usize)>,
}

impl Survey<'_> {
    fn station(&mut self, level: f64) -> Station {
        let plane = Plane { grid: self.grid, axis: self.axis, level };
        let region = Region::new(plane.rings(SAG));
        self.wall.extend(region.rings.iter().flat_map(|ring| ring.iter().step_by(2)).map(|&p| plane.lift(p)));
        self.girth = self.girth.max(region.perimeter());
        self.rings.push((level, region.rings.len()));
        if region.area < 1e-12 * self.girth.powi(2) {
            return Station { x: level, size: 0.0, centre: [0.0; 2] };
        }
        let moment =
            region.edges.iter().fold([0.0; 2], |sum, &[a, b]| along(sum, along(a, b, 1.0), cross(a, b)));
        Station { x: level, size: region.area, centre: moment.map(|m| m / (6.0 * region.area)) }
    }

    /// Stations from `start` to `end`, closer together where the sections change abruptly.
    fn stations(&mut self, start: f64, end: f64) -> Vec<Station> {
        let mut stations: Vec<_> =
            vertices(start, end, FIRST_SECTIONS).into_iter().map(|x| self.station(x)).collect();
        let tolerance = VOLUME_STEP * measure(&stations);
        let mut open: std::collections::VecDeque<_> =
            stations.windows(2).map(|pair| [pair[0], pair[1]]).collect();
        while let Some([a, b]) = open.pop_front() {
            let (middle, expected) = (self.station((a.x + b.x) / 2.0), a.towards(b, 0.5));
            let smallest = a.size.min(b.size).min(middle.size);
            let change = (middle.size - expected.size).abs()
                + smallest.sqrt() * distance(middle.centre, expected.centre);
            if change * (b.x - a.x) / 2.0 > tolerance && self.rings.len() + open.len() < MOST_SECTIONS {
                stations.push(middle);
                open.extend([[a, middle], [middle, b]]);
            } else {
                // With this size, the trapezoidal rule on the two halves is Simpson's rule on the whole.
                let size =
                    if middle.size > 0.0 { middle.size + (middle.size - expected.size) / 3.0 } else { 0.0 };
                stations.push(Station { size: size.max(0.0), ..middle });
            }
        }
        stations.sort_by(|a, b| a.x.total_cmp(&b.x));
        // An empty section has no centre of its own, and takes that of a neighbour.
        for i in (0..stations.len()).filter(|&i| stations[i].size == 0.0).collect::<Vec<_>>() {
            let mut nearby = stations[i.saturating_sub(1)..].iter().take(3);
            stations[i].centre = nearby.find(|s| s.size > 0.0).map_or([0.0; 2], |s| s.centre);
        }
        stations
    }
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

impl Solid {
    pub fn new(grid: Grid) -> Result<Self, GeometryError> {
        let scores = [0, 1, 2].map(|axis| difficulty(&grid, axis));
        let axis = [1, 0]
            .into_iter()
            .fold(2, |best, axis| if scores[axis] < scores[best] - 0.05 { axis } else { best });
        let mut survey = Survey { grid: &grid, axis, wall: grid.extremes(), girth: 0.0, rings: Vec::new() };
        let [start, end] = extent(survey.wall.iter().copied()).map(|corner| corner[axis]);
        // A section exactly on a flat end could come out full or empty.
        let inset = 1e-8 * (end - start) + grid.field.tolerance;
        let stations = survey.stations(start + inset, end - inset);
        if measure(&stations) <= 0.0 {
            return Err(GeometryError::Unresolved { what: "the implicit shape" });
        }
        let Survey { wall, girth, mut rings, .. } = survey;
        rings.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (bounds, ball) = (grid.bounds(&wall)?, smallest_ball(&wall));
        Ok(Self {
            grid,
            bounds,
            axis,
            stations,
            rings,
            girth,
            ball,
            extent: extent(wall),
            surface: OnceLock::new(),
        })
    }

    fn surface(&self) -> f64 {
        *self.surface.get_or_init(|| surface::area(&self.grid, self.extent))
    }

    /// Splits the stack where it is empty, at corners, and at saddles, where sections join or part.
    fn profiles(&self, spacing: f64) -> Vec<Profile> {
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

    /// The sections that resolve a wavenumber, each with its plane and its share of the volume.
    fn sections(&self, profiles: &[Profile], wavenumber: f64) -> Vec<(Plane<'_>, Region, f64)> {
        let mut rules = Rules::default();
        let stations = profiles.iter().flat_map(|profile| profile.sections(wavenumber, &mut rules));
        let sections = stations.map(|(station, share)| {
            let plane = Plane { grid: &self.grid, axis: self.axis, level: station.x };
            let region = Region::new(plane.rings(SAG / 10.0));
            (plane, region, share)
        });
        sections.filter(|(_, region, _)| region.area > 0.0).collect()
    }
}

impl Shape for Solid {
    fn name(&self) -> &'static str {
        "implicit"
    }

    fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    fn contains(&self, point: &[f64]) -> bool {
        self.grid.contains(self.grid.field.frame.unit(point))
    }

    fn measure(&self) -> f64 {
        measure(&self.stations) * self.grid.field.frame.size.powi(3)
    }

    fn boundary_measure(&self) -> f64 {
        self.surface() * self.grid.field.frame.size.powi(2)
    }

    fn covering_ball(&self) -> (Vec<f64>, f64) {
        // The margin covers the wall between the sections.
        (self.grid.field.frame.world(self.ball.0).to_vec(), 1.005 * self.ball.1 * self.grid.field.frame.size)
    }

    fn quadrature(&self, count: usize) -> Result<Quadrature, GeometryError> {
        let spacing = (measure(&self.stations) / count as f64).cbrt();
        let profiles = self.profiles(spacing);
        // The sections depend on the wavenumber, and the wavenumber that the count affords on the sections.
        let (mut across, mut rounds) = (2.0 / spacing, 0);
        loop {
            let sections = self.sections(&profiles, across);
            let plans: Vec<_> = sections.iter().map(|(_, region, _)| Plan::new(region, spacing)).collect();
            let within = density_for(count, 1e10, |k| plans.iter().map(|plan| plan.points(k)).sum());
            rounds += 1;
            if (within / across).ln().abs() > 0.06 && rounds < 4 && !plans.is_empty() {
                across *= (within / across).powf(0.67).clamp(0.1, 10.0);
                continue;
            }
            let mut nodes = Vec::new();
            for ((plane, _, share), plan) in sections.iter().zip(&plans) {
                let rule = plan.nodes(within);
                let area: f64 = rule.iter().map(|node| node.1).sum();
                nodes.extend(
                    rule.into_iter().map(|(point, weight)| (plane.lift(point), share * weight / area)),
                );
            }
            return self.grid.field.frame.quadrature(self, nodes);
        }
    }

    fn boundary(&self, count: usize) -> Boundary {
        let points = surface::spread(&self.grid, self.extent, self.surface().max(1e-6), count);
        Boundary::new(3, points.into_iter().map(|point| (self.grid.field.world(point.place), point.normal)))
    }

    fn pieces(&self) -> usize {
        self.grid.pieces()
    }

    fn narrowest_gap(&self, within: f64) -> Option<Gap> {
        let size = self.grid.field.frame.size;
        let (width, at) = gap::narrowest(&self.grid, within / size)?;
        Some(Gap { width: width * size, at: self.grid.world(at) })
    }
}
