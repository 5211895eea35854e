//! What solids that touch or overlap have in common, found with scattered lines.
//!
//! Sums over the facets give the volume and area exactly, but count common parts twice. Only that excess is sampled,
//! so a surface without overlaps keeps its exact measures.

use super::facet::across;
use super::walls::Walls;
use crate::cut::{Cell, Place};
use crate::groups::Groups;
use crate::points::scattered;

/// The lines along each axis in a first look, and in the closer one that follows if that finds an overlap.
const FIRST_LINES: usize = 1 << 12;
const CLOSER_LINES: usize = 1 << 17;

pub(super) struct Overlap {
    pub volume: f64,
    /// The area of the facets that are not walls.
    pub area: f64,
    /// The number of connected bodies.
    pub bodies: usize,
}

/// A point on each of these lines along an axis, from a sequence that covers a box evenly.
pub(super) fn feet(bounds: Cell, axis: usize, lines: std::ops::Range<usize>) -> impl Iterator<Item = Place> {
    scattered(2, lines).map(move |[first, second, _]| {
        let (mut unit, [u, v]) = ([0.0; 3], across(axis));
        (unit[u], unit[v]) = (first, second);
        bounds.world(unit)
    })
}

impl Overlap {
    /// `owners` has for each shell the solid that it bounds: itself, or the one that it is a cavity in.
    pub fn find(walls: &Walls, bounds: Cell, owners: &[usize]) -> Self {
        let first = Self::along(FIRST_LINES, walls, bounds, owners);
        if first.area == 0.0 { first } else { Self::along(CLOSER_LINES, walls, bounds, owners) }
    }

    fn along(lines: usize, walls: &Walls, bounds: Cell, owners: &[usize]) -> Self {
        let (mut volume, mut area, mut bodies) = (0.0, 0.0, Groups::new(owners.len()));
        owners.iter().enumerate().for_each(|(shell, &owner)| bodies.join(shell, owner));
        for axis in 0..3 {
            let cross_section =
                across(axis).map(|other| bounds.sides()[other]).iter().product::<f64>() / lines as f64;
            for foot in feet(bounds, axis, 0..lines) {
                let (_, crossings) = walls.line(foot, axis, walls.reach.max[axis]);
                let all: Vec<_> =
                    crossings.iter().map(|crossing| (crossing.at, crossing.step, crossing.facet)).collect();
                let mut borders = walls.borders(0, crossings).into_iter().peekable();
                let mut entered_through = None;
                for (at, step, facet) in all {
                    let is_border = borders.next_if(|border| std::ptr::eq(border.facet, facet)).is_some();
                    if let Some(shell) = entered_through {
                        bodies.join(shell, facet.shell as usize);
                    }
                    if is_border {
                        entered_through = (step > 0).then_some(facet.shell as usize);
                    } else {
                        // The crossings that are not borders come in pairs, which bound what is counted twice.
                        volume -= f64::from(step) * (at - bounds.min[axis]) * cross_section / 3.0;
                        // The lines along an axis meet a facet |nₐ| times as often as its area says, and Σ nₐ² = 1.
                        area += facet.normal().map_or(0.0, |normal| normal[axis].abs()) * cross_section;
                    }
                }
            }
        }
        Self { volume, area, bodies: bodies.numbered().1 }
    }
}
