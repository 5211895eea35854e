//! Polygons, curves and implicit shapes in 2D, which all become rings of straight edges.

mod cells;
mod crossing;
mod gap;
mod lines;
mod plan;
mod region;
mod tree;

pub(crate) use crossing::first_crossing;
pub(crate) use gap::is_far;
pub(crate) use plan::Plan;
pub(crate) use region::{Region, edges, perimeter, signed_area};

use crate::bends::ring_bends;
use crate::counts::density_for;
use crate::enclosing::smallest_ball;
use crate::shape::{Bounds, Frame, Shape};
use crate::vector::{Point, cross};
use crate::{Boundary, Gap, GeometryError, Quadrature, threads};

/// How far, in unit coordinates, the rings may stray from a curved wall.
pub(crate) const SAG: f64 = 1e-6;

/// The true boundary that the rings of a region follow. Everything is in unit coordinates.
pub(crate) trait Wall: Send + Sync {
    fn name(&self) -> &'static str;
    fn contains(&self, region: &Region, point: Point) -> bool;
    /// Points with their outward directions.
    fn points(&self, region: &Region, count: usize) -> Vec<(Point, Point)>;

    /// How far the rings may stray from the wall.
    fn sag(&self) -> f64 {
        SAG
    }
    /// The width and middle of the narrowest gap that the rings do not show.
    fn hidden_gap(&self, _within: f64) -> Option<(f64, Point)> {
        None
    }
}

pub(crate) struct Planar<W> {
    pub frame: Frame,
    pub bounds: Bounds,
    pub region: Region,
    pub wall: W,
}

impl<W: Wall> Shape for Planar<W> {
    fn name(&self) -> &'static str {
        self.wall.name()
    }

    fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    fn contains(&self, point: &[f64]) -> bool {
        self.wall.contains(&self.region, self.frame.unit(point))
    }

    fn measure(&self) -> f64 {
        self.region.area * self.frame.size.powi(2)
    }

    fn boundary_measure(&self) -> f64 {
        self.region.perimeter() * self.frame.size
    }

    fn covering_ball(&self) -> (Vec<f64>, f64) {
        let (centre, radius) = smallest_ball(&self.region.rings.concat());
        (self.frame.world(centre).to_vec(), (radius + 4.0 * self.wall.sag()) * self.frame.size)
    }

    fn quadrature(&self, count: usize) -> Result<Quadrature, GeometryError> {
        let plan = Plan::new(&self.region, (self.region.area / count as f64).sqrt());
        let wavenumber = density_for(count, 1e10, |wavenumber| plan.points(wavenumber));
        self.frame.quadrature(self, plan.nodes(wavenumber))
    }

    fn boundary(&self, count: usize) -> Boundary {
        let points = self.wall.points(&self.region, count);
        Boundary::new(2, points.into_iter().map(|(point, outward)| (self.frame.world(point), outward)))
    }

    fn outlines(&self) -> Vec<Vec<Point>> {
        let closed =
            |ring: &Vec<Point>| ring.iter().chain(&ring[..1]).map(|&p| self.frame.world(p)).collect();
        self.region.rings.iter().map(closed).collect()
    }

    fn pieces(&self) -> usize {
        self.region.rings.iter().filter(|ring| signed_area(ring) > 0.0).count()
    }

    fn narrowest_gap(&self, within: f64) -> Option<Gap> {
        let within = within / self.frame.size;
        let gaps = [gap::narrowest(&self.region, within), self.wall.hidden_gap(within)];
        let (width, at) = gaps.into_iter().flatten().min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(Gap { width: width * self.frame.size, at: self.frame.world(at).to_vec() })
    }

    fn reentrant_corners(&self) -> Vec<Point> {
        let window = 1e-6 + 100.0 * self.wall.sag();
        let corners_of = |ring: &Vec<Point>| {
            let bends = ring_bends(ring, window, 45.1_f64.to_radians()).into_iter();
            let inward = bends.filter(|bend| cross(bend.directions[0], bend.directions[1]) < 0.0);
            Vec::from_iter(inward.map(|bend| self.frame.world(ring[bend.vertex])))
        };
        threads::each(&self.region.rings, corners_of).concat()
    }
}
