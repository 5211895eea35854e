//! What every kind of domain provides.

use crate::vector::extent;
use crate::{Boundary, Gap, GeometryError, Quadrature};

/// The answers behind the methods of [`crate::Domain`] with the same names. Arguments are already checked.
pub(crate) trait Shape: Send + Sync {
    fn name(&self) -> &'static str;
    fn bounds(&self) -> &Bounds;
    /// Asked only about points of the bounding box.
    fn contains(&self, point: &[f64]) -> bool;
    fn measure(&self) -> f64;
    fn boundary_measure(&self) -> f64;
    fn covering_ball(&self) -> (Vec<f64>, f64);
    fn quadrature(&self, count: usize) -> Result<Quadrature, GeometryError>;
    fn boundary(&self, count: usize) -> Boundary;
    /// Asked only in 2D.
    fn outlines(&self) -> Vec<Vec<[f64; 2]>> {
        Vec::new()
    }

    fn periodic(&self) -> &[bool] {
        &[false; 3][..self.bounds().min.len()]
    }
    fn pieces(&self) -> usize {
        1
    }
    fn narrowest_gap(&self, _within: f64) -> Option<Gap> {
        None
    }
    fn reentrant_corners(&self) -> Vec<[f64; 2]> {
        Vec::new()
    }
}

/// A box with finite corners and sides that double precision resolves.
#[derive(Clone, Debug)]
pub(crate) struct Bounds {
    pub min: Vec<f64>,
    pub max: Vec<f64>,
}

impl Bounds {
    pub fn new(min: &[f64], max: &[f64]) -> Result<Self, GeometryError> {
        check_length("max", min.len(), max.len())?;
        check_finite("min", min)?;
        check_finite("max", max)?;
        for (axis, (&min, &max)) in min.iter().zip(max).enumerate() {
            if min >= max {
                return Err(GeometryError::EmptyInterval { axis, min, max });
            }
            check_scale(max - min, min.abs().max(max.abs()))?;
        }
        Ok(Self { min: min.to_vec(), max: max.to_vec() })
    }

    /// The box around some points.
    pub fn around<const N: usize>(points: impl IntoIterator<Item = [f64; N]>) -> Self {
        let [min, max] = extent(points);
        Self { min: min.to_vec(), max: max.to_vec() }
    }

    pub fn checked(self) -> Result<Self, GeometryError> {
        Self::new(&self.min, &self.max)
    }

    pub fn frame(&self) -> Frame {
        Frame { centre: self.centre(), size: self.size() }
    }

    pub fn sides(&self) -> impl Iterator<Item = f64> {
        self.min.iter().zip(&self.max).map(|(min, max)| max - min)
    }

    pub fn centre(&self) -> Vec<f64> {
        self.min.iter().zip(&self.max).map(|(min, max)| (min + max) / 2.0).collect()
    }

    pub fn holds(&self, point: &[f64], margin: f64) -> bool {
        point.len() == self.min.len()
            && (0..point.len()).all(|a| (self.min[a] - margin..=self.max[a] + margin).contains(&point[a]))
    }

    /// The longest side.
    pub fn size(&self) -> f64 {
        self.sides().fold(0.0, f64::max)
    }

    /// How far outside a point may lie and still count as on the boundary.
    pub fn tolerance(&self) -> f64 {
        let offset = self.min.iter().chain(&self.max).fold(0.0, |far: f64, x| far.max(x.abs()));
        1e-9 * self.size() + 2.0 * f64::EPSILON * offset
    }
}

/// Unit coordinates, in which a shape is centred and has size one, so that tolerances need no units.
#[derive(Clone)]
pub(crate) struct Frame {
    centre: Vec<f64>,
    pub size: f64,
}

impl Frame {
    pub fn unit<const N: usize>(&self, point: &[f64]) -> [f64; N] {
        std::array::from_fn(|axis| self.centre.get(axis).map_or(0.0, |c| (point[axis] - c) / self.size))
    }

    pub fn world<const N: usize>(&self, unit: [f64; N]) -> [f64; N] {
        std::array::from_fn(|axis| self.centre.get(axis).map_or(0.0, |c| c + self.size * unit[axis]))
    }

    /// Carries a rule in unit coordinates over to `shape`, with weights that add up to its measure.
    ///
    /// The rule was made for a close copy of the shape, so a rare point by a wall is outside and is left out.
    pub fn quadrature<const N: usize>(
        &self,
        shape: &impl Shape,
        nodes: Vec<([f64; N], f64)>,
    ) -> Result<Quadrature, GeometryError> {
        let nodes = nodes.into_iter().map(|(unit, weight)| (self.world(unit), weight));
        let inside = |point: &[f64]| shape.bounds().holds(point, 0.0) && shape.contains(point);
        let mut rule = Quadrature::new(N, nodes.filter(|(point, weight)| *weight > 1e-60 && inside(point)));
        if rule.weights.is_empty() {
            return Err(GeometryError::Unresolved { what: "for so few quadrature points, the domain" });
        }
        rule.weights *= shape.measure() / rule.weights.sum();
        Ok(rule)
    }
}

pub(crate) fn check_dimension(shape: &'static str, least: usize, found: usize) -> Result<(), GeometryError> {
    if (least..=3).contains(&found) { Ok(()) } else { Err(GeometryError::Dimension { shape, least, found }) }
}

pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), GeometryError> {
    if expected == found { Ok(()) } else { Err(GeometryError::MixedDimensions { what, expected, found }) }
}

pub(crate) fn check_finite(what: &str, values: &[f64]) -> Result<(), GeometryError> {
    if values.iter().all(|x| x.is_finite()) {
        return Ok(());
    }
    Err(GeometryError::NotFinite { what: format!("{what} {values:?}") })
}

/// Volumes must neither overflow nor vanish, and points along the length must stay distinct.
pub(crate) fn check_scale(length: f64, offset: f64) -> Result<(), GeometryError> {
    if (1e-75..=1e75).contains(&length) && length > 1e-12 * offset {
        return Ok(());
    }
    Err(GeometryError::Scale { length, offset })
}

pub(crate) fn check_count(
    what: &'static str,
    least: usize,
    most: usize,
    found: usize,
) -> Result<(), GeometryError> {
    if (least..=most).contains(&found) {
        Ok(())
    } else {
        Err(GeometryError::Count { what, least, most, found })
    }
}
