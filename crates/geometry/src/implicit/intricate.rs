//! An implicit shape with more detail than one grid over all of it can follow. Only tiles can solve on it.

use super::field::Function;
use crate::points::scattered;
use crate::shape::{Bounds, Shape};
use crate::{Boundary, GeometryError, Quadrature};

const SAMPLES: usize = 1 << 20;

/// A shape must take this share of its box. A thinner one is a film or a wire, which is better stated in fewer dimensions.
const LEAST_SHARE: f64 = 0.02;

/// If a tenth of the points change sides within this share of the box, the shape is dust that no tile can follow.
const FINEST_DETAIL: f64 = 1e-6;

const UNRESOLVED: GeometryError = GeometryError::Unresolved { what: "the implicit shape" };

pub(crate) struct Intricate {
    function: Function,
    bounds: Bounds,
    measure: f64,
}

impl Intricate {
    pub fn new(function: Function, bounds: Bounds) -> Result<Self, GeometryError> {
        let dimension = bounds.min.len();
        let is_inside = |unit: &[f64; 3]| {
            let point: Vec<f64> =
                (0..dimension).map(|a| bounds.min[a] + unit[a] * (bounds.max[a] - bounds.min[a])).collect();
            function(&point) < 0.0
        };
        let share = scattered(dimension, 0..SAMPLES).filter(is_inside).count() as f64 / SAMPLES as f64;
        let is_at_a_wall =
            |unit: &[f64; 3]| is_inside(unit) != is_inside(&unit.map(|x| x * (1.0 - FINEST_DETAIL)));
        if share < LEAST_SHARE || scattered(dimension, 0..1000).filter(is_at_a_wall).count() > 100 {
            return Err(UNRESOLVED);
        }
        Ok(Self { measure: share * bounds.sides().product::<f64>(), function, bounds })
    }
}

impl Shape for Intricate {
    fn name(&self) -> &'static str {
        "implicit"
    }

    fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    fn contains(&self, point: &[f64]) -> bool {
        let Bounds { min, max } = &self.bounds;
        (self.function)(&Vec::from_iter((0..point.len()).map(|axis| point[axis].clamp(min[axis], max[axis]))))
            < 0.0
    }

    fn measure(&self) -> f64 {
        self.measure
    }

    /// Such a shape is about two cells of that grid thick.
    fn boundary_measure(&self) -> f64 {
        self.measure * super::grid::cells(self.bounds.min.len()) as f64 / self.bounds.size()
    }

    fn covering_ball(&self) -> (Vec<f64>, f64) {
        (self.bounds.centre(), self.bounds.sides().fold(0.0, f64::hypot) / 2.0)
    }

    fn quadrature(&self, _count: usize) -> Result<Quadrature, GeometryError> {
        Err(UNRESOLVED)
    }

    fn boundary(&self, _count: usize) -> Boundary {
        Boundary::new::<[f64; 3]>(self.bounds.min.len(), [])
    }
}
