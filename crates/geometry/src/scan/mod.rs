//! Domains made of the pixels of a picture or a stack.
//!
//! Two pixels are joined if they share a side, and not if they only touch at a corner or along an edge. The wall is
//! either the staircase of their sides, or the zero set of a smooth *level* that keeps the same pixels joined.
//!
//! This module serves the case files and is no stable interface.

mod block;
mod lines;
mod outline;
mod raster;
mod smooth;

use std::array::from_fn;
use std::sync::OnceLock;

use ndarray::ArrayViewD;

use self::raster::Raster;
use self::smooth::Level;
use crate::cut::Place;
use crate::planar::perimeter;
use crate::points::{lattice, scattered};
use crate::shape::{Bounds, Shape, check_count, check_dimension, check_length};
use crate::vector::{Point, direction};
use crate::{Boundary, Domain, GeometryError, Groups, Quadrature};

/// A point this many pixels from the wall lies on it.
const ON_THE_WALL: f64 = 1e-8;

/// The pixels that are `inside`, indexed `[x, y]` or `[x, y, z]`. The first has its lower corner at `origin`.
///
/// The bounding box is the frame of the picture. The wall is found when it is first needed.
pub fn image(
    inside: ArrayViewD<bool>,
    origin: &[f64],
    spacing: &[f64],
    is_smooth: bool,
) -> Result<Domain, GeometryError> {
    let dimension = inside.ndim();
    check_dimension("an image", 2, dimension)?;
    check_length("the origin", dimension, origin.len())?;
    check_length("the spacing", dimension, spacing.len())?;
    let far: Vec<f64> = (0..dimension).map(|a| origin[a] + spacing[a] * inside.shape()[a] as f64).collect();
    let bounds = Bounds::new(origin, &far)?;
    let raster = Raster { counts: from_fn(|axis| inside.shape().get(axis).copied().unwrap_or(1)) };
    let inside = inside.as_standard_layout().into_owned().into_raw_vec_and_offset().0;
    let filled = inside.iter().filter(|&&is_inside| is_inside).count();
    check_count("the number of pixels inside", 1, inside.len(), filled)?;
    Ok(Domain::new(Scan {
        origin: from_fn(|axis| origin.get(axis).copied().unwrap_or(0.0)),
        spacing: from_fn(|axis| spacing.get(axis).copied().unwrap_or(1.0)),
        level: if is_smooth { OnceLock::new() } else { None.into() },
        bounds,
        raster,
        inside,
        filled,
    }))
}

struct Scan {
    bounds: Bounds,
    origin: Place,
    spacing: Place,
    raster: Raster,
    inside: Vec<bool>,
    /// The number of pixels inside.
    filled: usize,
    /// `None` for a staircase.
    level: OnceLock<Option<Level>>,
}

/// Where the wall crosses the line between two pixel centres, or between one and the frame.
struct Crossing {
    place: Place,
    normal: Place,
    /// The share of the wall that the point stands for.
    measure: f64,
}

impl Scan {
    fn dimension(&self) -> usize {
        self.bounds.min.len()
    }

    fn level(&self) -> Option<&Level> {
        self.level.get_or_init(|| Level::new(self.raster, &self.inside)).as_ref()
    }

    /// A coordinate in pixels, in which pixel i reaches from i to i + 1.
    fn in_pixels(&self, axis: usize, x: f64) -> f64 {
        (x - self.origin[axis]) / self.spacing[axis]
    }

    fn in_world(&self, axis: usize, pixels: f64) -> f64 {
        self.origin[axis] + pixels * self.spacing[axis]
    }

    fn pixel_measure(&self) -> f64 {
        self.spacing.iter().product()
    }

    /// Where the wall lies on the way from the centre of a pixel inside to that of a neighbour outside.
    fn share_to_wall(&self, inner: usize, outer: Option<usize>) -> f64 {
        self.level().zip(outer).map_or(0.5, |(level, outer)| level.share_to_wall(inner, outer))
    }

    /// Lines along an axis meet a wall in proportion to that component n of its normal. So if each point counts
    /// for |n| sides of a pixel, the three axes together count Σn² = 1 of each unit of wall.
    fn crossings(&self) -> impl Iterator<Item = Crossing> {
        let filled = (0..self.inside.len()).filter(|&pixel| self.inside[pixel]);
        let sides =
            filled.flat_map(|pixel| (0..2 * self.dimension()).map(move |side| (pixel, side / 2, side % 2)));
        sides.filter_map(|(pixel, axis, upward)| {
            let outer = self.raster.neighbours(pixel, axis)[upward];
            if outer.is_some_and(|outer| self.inside[outer]) {
                return None;
            }
            let square: Place = from_fn(|a| f64::from(a == axis) * [-1.0, 1.0][upward]);
            let (position, share) = (self.raster.position(pixel), self.share_to_wall(pixel, outer));
            let at: Place = from_fn(|a| position[a] as f64 + 0.5 + share * square[a]);
            let downhill = |level: &Level| {
                let gradient = level.gradient(at);
                direction(from_fn(|a| -gradient[a] / self.spacing[a]))
            };
            let normal = outer.and(self.level()).and_then(downhill).unwrap_or(square);
            let measure = normal[axis].abs() * self.pixel_measure() / self.spacing[axis];
            Some(Crossing { place: from_fn(|a| self.in_world(a, at[a])), normal, measure })
        })
    }

    /// The measure of the wall, to a few per cent.
    fn crossed_measure(&self) -> f64 {
        self.crossings().map(|crossing| crossing.measure).sum()
    }
}

impl Shape for Scan {
    fn name(&self) -> &'static str {
        "image"
    }

    fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    fn contains(&self, point: &[f64]) -> bool {
        let at: Place = from_fn(|axis| point.get(axis).map_or(0.0, |&x| self.in_pixels(axis, x)));
        if let Some(level) = self.level() {
            return level.at(at) > -ON_THE_WALL;
        }
        (0..8).any(|corner| {
            let nudge = |axis: usize| if corner >> axis & 1 == 1 { ON_THE_WALL } else { -ON_THE_WALL };
            self.inside[self.raster.index(from_fn(|axis| self.raster.pixel_at(axis, at[axis] + nudge(axis))))]
        })
    }

    fn measure(&self) -> f64 {
        self.level().map_or(self.filled as f64, |level| level.volume) * self.pixel_measure()
    }

    fn boundary_measure(&self) -> f64 {
        match self.dimension() {
            2 => outline::rings(self).iter().map(|ring| perimeter(ring)).sum(),
            _ => self.crossed_measure(),
        }
    }

    fn covering_ball(&self) -> (Vec<f64>, f64) {
        (self.bounds.centre(), self.bounds.sides().fold(0.0, f64::hypot) / 2.0)
    }

    /// The centres of evenly scattered pixels. This rule is of low order, and serves only to look the domain over.
    fn quadrature(&self, count: usize) -> Result<Quadrature, GeometryError> {
        let mut ranks: Vec<usize> =
            scattered(1, 0..count).map(|[share, ..]| (share * self.filled as f64) as usize).collect();
        ranks.sort_unstable();
        let (mut filled, mut next_rank) = ((0..self.inside.len()).filter(|&pixel| self.inside[pixel]), 0);
        let nodes = ranks.chunk_by(|a, b| a == b).filter_map(|equal| {
            let position = self.raster.position(filled.nth(equal[0] - next_rank)?);
            next_rank = equal[0] + 1;
            let centre: Place = from_fn(|axis| self.in_world(axis, position[axis] as f64 + 0.5));
            Some((centre, self.measure() * equal.len() as f64 / count as f64))
        });
        Ok(Quadrature::new(self.dimension(), nodes))
    }

    fn boundary(&self, count: usize) -> Boundary {
        let (step, mut passed) = (self.crossed_measure() / count as f64, 0.0);
        let chosen = self.crossings().filter(|crossing| {
            let before = passed;
            passed += crossing.measure / step;
            f64::round(passed) > f64::round(before)
        });
        Boundary::new(self.dimension(), chosen.map(|crossing| (crossing.place, crossing.normal)))
    }

    fn outlines(&self) -> Vec<Vec<Point>> {
        outline::rings(self)
    }

    fn pieces(&self) -> usize {
        let mut groups = Groups::new(self.inside.len());
        for pixel in (0..self.inside.len()).filter(|&pixel| self.inside[pixel]) {
            let above = (0..3).filter_map(|axis| self.raster.neighbours(pixel, axis)[1]);
            above.filter(|&other| self.inside[other]).for_each(|other| groups.join(pixel, other));
        }
        groups.numbered().1 - (self.inside.len() - self.filled)
    }

    fn reentrant_corners(&self) -> Vec<Point> {
        if self.dimension() == 3 || self.level().is_some() {
            return Vec::new();
        }
        let inner_vertices = [0, 1].map(|axis| Vec::from_iter(1..self.raster.counts[axis]));
        let is_corner = |&[x, y, _]: &[usize; 3]| {
            let around = [[x - 1, y - 1, 0], [x, y - 1, 0], [x - 1, y, 0], [x, y, 0]];
            around.into_iter().filter(|&position| self.inside[self.raster.index(position)]).count() == 3
        };
        let corners = lattice(&inner_vertices).filter(is_corner);
        corners.map(|vertex| from_fn(|axis| self.in_world(axis, vertex[axis] as f64))).collect()
    }
}
