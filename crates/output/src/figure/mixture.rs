//! Several fields in one picture, with a colour for each.

use super::colors::{self, DIVERGING, MISSING, Rgb, WHITE, mix};
use crate::{Error, Field, Grid, Result};

/// At each node, the greatest of some fields. Its colour fades to white where the next comes near it, or where it is low.
#[derive(Clone, Debug)]
pub struct Mixture {
    /// By how much the greatest leads, over what gives the full colour.
    pub(super) lead: Field,
    pub(super) leaders: Vec<u16>,
}

impl Mixture {
    /// From fields on one grid, whose values span this range. If that reaches well to both sides of zero, as it does for grains
    /// whose order is ±1, the sign does not count.
    pub fn new(fields: &[&Field], [low, high]: [f64; 2]) -> Result<Self> {
        /// The share of the range by which a field has to lead for its full colour.
        const FULL: f64 = 0.6;
        let first = *fields.first().ok_or(Error::Empty("a mixture needs at least one field"))?;
        if fields.iter().any(|field| field.grid() != first.grid()) {
            return Err(Error::GridMismatch { name: "mixture".into() });
        }
        let is_signed = -low > high / 2.0 && high > -low / 2.0;
        let (low, high) = if is_signed { (0.0, high.max(-low)) } else { (low, high) };
        let size = |value: f64| if is_signed { value.abs() } else { value };
        let at_node = |node: usize| {
            let (mut leader, mut greatest, mut next) = (0, low, low);
            for (number, value) in (0..).zip(fields.iter().map(|field| size(field.values[node]))) {
                next = next.max(value.min(greatest));
                (leader, greatest) = if value > greatest { (number, value) } else { (leader, greatest) };
            }
            let lead = (greatest - next) / (FULL * (high - low)).max(f64::MIN_POSITIVE);
            (if first.values[node].is_nan() { f64::NAN } else { lead }, leader)
        };
        let (leads, leaders): (Vec<f64>, _) = (0..first.values.len()).map(at_node).unzip();
        Ok(Self {
            lead: Field::new(first.grid().clone(), leads)?.with_inside(first.inside.iter().copied())?,
            leaders,
        })
    }
}

/// The node nearest to these fractions of a grid's sides.
pub(super) fn nearest_node(grid: &Grid, fractions: &[f64]) -> usize {
    let along = |(axis, fraction): (usize, &f64)| {
        grid.stride(axis) * (fraction.clamp(0.0, 1.0) * (grid.shape()[axis] - 1) as f64).round() as usize
    };
    fractions.iter().enumerate().map(along).sum()
}

/// The colour of a level from 0 to 255: on the colour map, or as the lead of a field of a mixture.
#[inline]
pub(super) fn color(level: f64, leader: Option<u16>) -> Rgb {
    match leader {
        _ if level.is_nan() => MISSING,
        Some(leader) => mix(WHITE, colors::component(leader.into()), (level / 255.0).clamp(0.0, 1.0) as f32),
        None => DIVERGING[usize::from((level + 0.5) as u8)],
    }
}
