//! How far the shape of an expression reaches. A grid could miss a small body that lies apart from the rest.

use gtransnet_expression::bounds::{Indexed, point_of};

use crate::cut::{Cell, Place};
use crate::vector::with;

/// The boxes that the search for one extreme of a shape may look at.
const MOST_FOR_AN_EXTREME: usize = 3000;
/// It ends at this share of the size of the box.
const NEAR_ENOUGH: f64 = 1e-7;

/// Points of the shape that lie farthest in both senses of each axis of a box.
pub(crate) fn outermost_points(function: &Indexed, whole: Cell) -> Vec<Place> {
    let ways = whole.axes().into_iter().flat_map(|axis| [(axis, -1.0), (axis, 1.0)]);
    ways.filter_map(|(axis, sign)| farthest(function, whole, axis, sign)).collect()
}

/// Branch and bound, in which each box is tried along one line.
fn farthest(function: &Indexed, whole: Cell, axis: usize, sign: f64) -> Option<Place> {
    let reach = |cell: &Cell| (sign * cell.min[axis]).max(sign * cell.max[axis]);
    let (mut open, mut best, margin) = (vec![whole], None::<Place>, NEAR_ENOUGH * whole.size());
    for _ in 0..MOST_FOR_AN_EXTREME {
        let next = (0..open.len()).max_by(|&a, &b| reach(&open[a]).total_cmp(&reach(&open[b])));
        let Some(mut cell) = next.map(|next| open.swap_remove(next)) else { break };
        if let Some(beyond) = best.map(|best| best[axis] + sign * margin) {
            if reach(&cell) <= sign * beyond {
                break;
            }
            let near_end = if sign > 0.0 { &mut cell.min[axis] } else { &mut cell.max[axis] };
            *near_end = sign * (sign * *near_end).max(sign * beyond);
        }
        let (region, middle) = (cell.region(), cell.world([0.4937; 3]));
        let nearby = function.over(&region);
        if nearby.bounds(&region).low >= 0.0 {
            continue;
        }
        let chords =
            nearby.along(point_of(middle), axis, 0.0).negative_parts([cell.min[axis], cell.max[axis]]);
        if let Some([start, end]) = if sign > 0.0 { chords.last() } else { chords.first() } {
            let inset = (margin / 4.0).min((end - start) / 2.0);
            best = Some(with(middle, axis, if sign > 0.0 { end - inset } else { start + inset }));
        }
        if cell.size() > margin {
            open.extend(cell.halves());
        }
    }
    best
}
