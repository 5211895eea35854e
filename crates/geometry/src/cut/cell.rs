//! Boxes whose faces are parallel to the axes.

use std::array::from_fn;

use gtransnet_expression::bounds::{Region, region_of};

use super::Place;
use crate::Domain;
use crate::vector::with;

/// See [`Cell::key`].
pub type CellKey = [[u64; 3]; 2];

/// The axes along which a cell with these sides is halved.
pub fn long_axes(sides: Place) -> Vec<usize> {
    (0..3).filter(|&axis| sides[axis] > 0.6137 * sides.into_iter().fold(0.0, f64::max)).collect()
}

/// A box, or a face of one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    /// The lower corner.
    pub min: Place,
    /// The upper corner.
    pub max: Place,
}

impl Cell {
    /// The bounding box of a domain.
    pub fn around(domain: &Domain) -> Self {
        Self::between(domain.min(), domain.max())
    }

    /// The box with these corners, in any dimension.
    pub fn between(min: &[f64], max: &[f64]) -> Self {
        let padded = |corner: &[f64]| from_fn(|axis| corner.get(axis).copied().unwrap_or(0.0));
        Self { min: padded(min), max: padded(max) }
    }

    /// The place of a region.
    pub fn of_region(region: &Region) -> Self {
        Self { min: from_fn(|axis| region[axis].low), max: from_fn(|axis| region[axis].high) }
    }

    /// The cell as a region for the bounds of an expression.
    pub fn region(&self) -> Region {
        region_of([self.min, self.max])
    }

    /// The length, area or volume along the axes where it has extent.
    pub fn measure(&self) -> f64 {
        self.sides().into_iter().filter(|&side| side > 0.0).product()
    }

    /// The length along each axis.
    pub fn sides(&self) -> Place {
        from_fn(|axis| self.max[axis] - self.min[axis])
    }

    /// The longest side.
    pub fn size(&self) -> f64 {
        self.sides().into_iter().fold(0.0, f64::max)
    }

    /// The point with these coordinates in the cell's unit box.
    pub fn world(&self, unit: Place) -> Place {
        from_fn(|axis| self.min[axis] + unit[axis] * (self.max[axis] - self.min[axis]))
    }

    /// The coordinates of a point in the cell's unit box; zero along an axis without extent.
    pub fn unit(&self, point: Place) -> Place {
        let sides = self.sides();
        from_fn(|axis| if sides[axis] > 0.0 { (point[axis] - self.min[axis]) / sides[axis] } else { 0.0 })
    }

    /// Whether a point lies in the cell, or on one of its faces.
    pub(crate) fn contains(&self, point: Place) -> bool {
        (0..3).all(|axis| (self.min[axis]..=self.max[axis]).contains(&point[axis]))
    }

    /// What two cells have in common. Where that is nothing, a side is negative.
    pub fn overlap(&self, other: &Self) -> Self {
        Self {
            min: from_fn(|axis| self.min[axis].max(other.min[axis])),
            max: from_fn(|axis| self.max[axis].min(other.max[axis])),
        }
    }

    /// The parts below and above a plane across an axis, at this share of the side.
    pub fn cut(&self, axis: usize, share: f64) -> [Self; 2] {
        let (at, mut parts) = (self.world([share; 3])[axis], [*self; 2]);
        (parts[0].max[axis], parts[1].min[axis]) = (at, at);
        parts
    }

    /// The cells that halving it along these axes gives.
    pub fn halves_along(&self, axes: &[usize]) -> Vec<Self> {
        axes.iter()
            .fold(vec![*self], |cells, &axis| cells.iter().flat_map(|cell| cell.cut(axis, 0.5)).collect())
    }

    /// The same along its long axes, so that a flat cell stays as thick as it is.
    pub fn halves(&self) -> Vec<Self> {
        self.halves_along(&long_axes(self.sides()))
    }

    /// The lower or the upper face across an axis.
    pub fn face(&self, axis: usize, is_upper: bool) -> Self {
        let at = if is_upper { self.max } else { self.min }[axis];
        Self { min: with(self.min, axis, at), max: with(self.max, axis, at) }
    }

    /// All its faces.
    pub(crate) fn faces(self) -> impl Iterator<Item = Self> {
        self.axes().into_iter().flat_map(move |axis| [false, true].map(|is_upper| self.face(axis, is_upper)))
    }

    /// The cell with a margin on every side.
    pub fn grown(&self, margin: Place) -> Self {
        Self { min: from_fn(|a| self.min[a] - margin[a]), max: from_fn(|a| self.max[a] + margin[a]) }
    }

    /// The bits of its corners, by which it can be looked up.
    pub fn key(&self) -> CellKey {
        [self.min, self.max].map(|corner| corner.map(f64::to_bits))
    }

    /// The axes along which the cell has extent.
    pub fn axes(&self) -> Vec<usize> {
        (0..3).filter(|&axis| self.max[axis] > self.min[axis]).collect()
    }
}
