//! Finding a bore that no line meets, by following the function downhill.

use std::array::from_fn;

use crate::cut::{Cell, Place};
use crate::vector::{along, direction, dot, with};

/// Newton's steps are made this much longer, so that they cross the wall rather than creep up to it.
const OVERSHOOT: f64 = 1.1;
/// On x² + y² − r² each step about halves the distance.
const MOST_STEPS: usize = 24;
/// Slopes are differences over this share of the cell's size.
const DIFFERENCE: f64 = 1e-7;
/// A part is thin if the last step would leave it again within this share.
const THIN: f64 = 0.1;

/// A point of a cell, downhill from `place`, at which the function is negative and soon positive again.
pub(super) fn thin_spot(function: impl Fn(&[f64]) -> f64, mut place: Place, cell: &Cell) -> Option<Place> {
    // The function need not be defined beyond the cell.
    let dimension = cell.axes().len();
    let value = |place: Place| cell.contains(place).then(|| function(&place[..dimension]));
    let (mut height, difference) = (value(place).filter(|&height| height > 0.0)?, DIFFERENCE * cell.size());
    for _ in 0..MOST_STEPS {
        let beside = |axis: usize| value(with(place, axis, place[axis] + difference)).unwrap_or(height);
        let slope: Place = from_fn(|axis| (beside(axis) - height) / difference);
        let uphill = direction(slope)?;
        place = along(place, uphill, -OVERSHOOT * height / dot(slope, uphill));
        height = value(place)?;
        if height < 0.0 {
            return (value(along(place, uphill, -THIN * cell.size()))? > 0.0).then_some(place);
        }
    }
    None
}
