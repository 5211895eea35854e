//! Implicit shapes in 3D, as stacks of plane sections.

use std::sync::OnceLock;

use super::contour::Plane;
use super::grid::Grid;
use super::stack::{RETRIES, SAG, Stack};
use super::{Place, gap, surface};
use crate::counts::density_for;
use crate::enclosing::smallest_ball;
use crate::gauss::Rules;
use crate::planar::{Plan, Region};
use crate::profile::{Profile, measure};
use crate::shape::{Bounds, Shape};
use crate::vector::extent;
use crate::{Boundary, Gap, GeometryError, Quadrature};

pub(crate) struct Solid {
    grid: Grid,
    bounds: Bounds,
    stack: Stack,
    extent: [Place; 2],
    ball: (Place, f64),
    surface: OnceLock<f64>,
}

impl Solid {
    pub fn new(grid: Grid) -> Result<Self, GeometryError> {
        let (stack, wall) = Stack::survey(&grid);
        if measure(&stack.stations) <= 0.0 {
            return Err(GeometryError::Unresolved { what: "the implicit shape" });
        }
        let (bounds, ball) = (grid.bounds(&wall)?, smallest_ball(&wall));
        Ok(Self { grid, bounds, stack, ball, extent: extent(wall), surface: OnceLock::new() })
    }

    fn surface(&self) -> f64 {
        *self.surface.get_or_init(|| surface::area(&self.grid, self.extent))
    }

    /// The sections that resolve a wavenumber, each with its plane and its share of the volume.
    fn sections(&self, profiles: &[Profile], wavenumber: f64) -> Vec<(Plane<'_>, Region, f64)> {
        let (mut rules, mut retries) = (Rules::default(), RETRIES);
        let stations = profiles.iter().flat_map(|profile| profile.sections(wavenumber, &mut rules));
        let sections = stations.map(|(station, share)| {
            let mut plane = Plane { grid: &self.grid, axis: self.stack.axis, level: station.x, zoom: 1 };
            let region = plane.section(SAG / 10.0, &mut retries);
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
        measure(&self.stack.stations) * self.grid.field.frame.size.powi(3)
    }

    fn boundary_measure(&self) -> f64 {
        self.surface() * self.grid.field.frame.size.powi(2)
    }

    fn covering_ball(&self) -> (Vec<f64>, f64) {
        // The margin covers the wall between the sections.
        (self.grid.field.frame.world(self.ball.0).to_vec(), 1.005 * self.ball.1 * self.grid.field.frame.size)
    }

    fn quadrature(&self, count: usize) -> Result<Quadrature, GeometryError> {
        let spacing = (measure(&self.stack.stations) / count as f64).cbrt();
        let profiles = self.stack.profiles(spacing);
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
