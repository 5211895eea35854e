//! Intervals, rectangles and boxes.

use std::sync::Arc;

use crate::counts::{density_for, whole};
use crate::cut::{Cell, Chord, Lines, Place, Share};
use crate::gauss::gauss;
use crate::points::{centres, lattice, vertices};
use crate::shape::{Bounds, Shape, check_dimension, check_length};
use crate::{Boundary, GeometryError, Quadrature};

/// However thin a box is, this many points cross it if the count allows.
const FEWEST_ACROSS: usize = 4;

pub(crate) struct Cuboid {
    bounds: Bounds,
    periodic: Vec<bool>,
}

impl Cuboid {
    pub const NAME: &str = "box";

    pub fn new(min: &[f64], max: &[f64], periodic: &[bool]) -> Result<Self, GeometryError> {
        check_dimension("a box", 1, min.len())?;
        check_length("periodic", min.len(), periodic.len())?;
        Ok(Self { bounds: Bounds::new(min, max)?, periodic: periodic.to_vec() })
    }

    fn axes(&self) -> std::ops::Range<usize> {
        0..self.periodic.len()
    }

    fn walled_axes(&self) -> impl Iterator<Item = usize> {
        self.axes().filter(|&axis| !self.periodic[axis])
    }

    /// Shares `count` among the axes in proportion to the sides, the shortest first.
    fn points_per_axis(&self, count: usize) -> Vec<usize> {
        let sides: Vec<f64> = self.bounds.sides().collect();
        let mut open: Vec<usize> = self.axes().collect();
        let (mut points, mut left) = (vec![1; sides.len()], count as f64);
        while !open.is_empty() {
            let shortest = open.iter().map(|&axis| sides[axis]).fold(f64::INFINITY, f64::min);
            let stretch: f64 = open.iter().map(|&axis| sides[axis] / shortest).product();
            let root = 1.0 / open.len() as f64;
            let n = whole((left / stretch).powf(root)).max(whole(left.powf(root)).min(FEWEST_ACROSS));
            // Equal sides get equal numbers, which keeps the symmetry of a square or cube.
            for axis in open.extract_if(.., |axis| sides[*axis] < 1.000137 * shortest) {
                points[axis] = n;
                left /= n as f64;
            }
        }
        points
    }

    /// The indices along `axis` of the points on the wall across `wall`.
    ///
    /// In 3D a lattice node on an edge belongs to the first of its walls.
    fn wall_indices(&self, wall: usize, axis: usize, cells: usize) -> std::ops::Range<usize> {
        match axis {
            _ if axis == wall => 0..2,
            _ if self.periodic.len() < 3 || self.periodic[axis] => 0..cells,
            _ if axis < wall => 1..cells,
            _ => 0..cells + 1,
        }
    }
}

impl Lines for Cuboid {
    fn chords(&self, _point: Place, _axis: usize, range: Chord) -> Vec<Chord> {
        vec![range]
    }

    fn within(self: Arc<Self>, _cell: &Cell) -> Share {
        Share::All
    }
}

impl Shape for Cuboid {
    fn name(&self) -> &'static str {
        Self::NAME
    }

    fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    fn periodic(&self) -> &[bool] {
        &self.periodic
    }

    fn contains(&self, _point: &[f64]) -> bool {
        true
    }

    fn measure(&self) -> f64 {
        self.bounds.sides().product()
    }

    fn boundary_measure(&self) -> f64 {
        let sides: Vec<f64> = self.bounds.sides().collect();
        self.walled_axes().fold(0.0, |sum, axis| sum + 2.0 * self.measure() / sides[axis])
    }

    fn covering_ball(&self) -> (Vec<f64>, f64) {
        (self.bounds.centre(), self.bounds.sides().fold(0.0, f64::hypot) / 2.0)
    }

    fn quadrature(&self, count: usize) -> Result<Quadrature, GeometryError> {
        let Bounds { min, max } = &self.bounds;
        let rule = |(axis, n): (usize, usize)| -> Vec<(f64, f64)> {
            let side = max[axis] - min[axis];
            if self.periodic[axis] {
                centres(min[axis], max[axis], n).into_iter().map(|x| (x, side / n as f64)).collect()
            } else {
                gauss(n).into_iter().map(|(x, w)| (min[axis] + side * x, side * w)).collect()
            }
        };
        let rules: Vec<_> = self.points_per_axis(count).into_iter().enumerate().map(rule).collect();
        let nodes = lattice(&rules).map(|node| (node.map(|x| x.0), self.axes().map(|a| node[a].1).product()));
        Ok(Quadrature::new(min.len(), nodes))
    }

    fn boundary(&self, count: usize) -> Boundary {
        let Bounds { min, max } = &self.bounds;
        let cells = |axis: usize, density: f64| whole(density * (max[axis] - min[axis]) / self.bounds.size());
        let density = density_for(count, 1e30, |density| {
            let along = |wall, axis| self.wall_indices(wall, axis, cells(axis, density).min(2 * count)).len();
            self.walled_axes().map(|wall| self.axes().map(|axis| along(wall, axis)).product::<usize>()).sum()
        });
        let mut nodes = Vec::new();
        for wall in self.walled_axes() {
            // Each coordinate comes with its part of the outward direction.
            let along = |axis: usize| -> Vec<(f64, f64)> {
                let n = if axis == wall { 1 } else { cells(axis, density) };
                if axis != wall && min.len() < 3 {
                    return centres(min[axis], max[axis], n).into_iter().map(|x| (x, 0.0)).collect();
                }
                let mut line: Vec<_> =
                    vertices(min[axis], max[axis], n).into_iter().map(|x| (x, 0.0)).collect();
                if !self.periodic[axis] {
                    (line[0].1, line[n].1) = (-1.0, 1.0);
                }
                line[self.wall_indices(wall, axis, n)].to_vec()
            };
            let lines: Vec<_> = self.axes().map(along).collect();
            nodes.extend(lattice(&lines).map(|node| (node.map(|x| x.0), node.map(|x| x.1))));
        }
        Boundary::new(min.len(), nodes)
    }

    fn outlines(&self) -> Vec<Vec<[f64; 2]>> {
        let Bounds { min, max } = &self.bounds;
        vec![vec![[min[0], min[1]], [max[0], min[1]], [max[0], max[1]], [min[0], max[1]], [min[0], min[1]]]]
    }
}
