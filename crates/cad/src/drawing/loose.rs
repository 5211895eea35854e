//! Telling a broken outline from a stray line.
//!
//! A centre line may be skipped. An outline with a gap may not, for then its holes would pass for the part.

use super::Ring;
use super::join::is_flat;
use super::stroke::Point;
use crate::clusters::{distance, leaders, size};
use crate::text::position;
use crate::{CadError, Result};

/// A chain whose ends are within this share of its length of each other is meant to be closed.
const NEARLY_CLOSED: f64 = 0.35;

/// Ends of two chains within this share of the longest chain are meant to meet.
const NEARLY_MEETING: f64 = 0.01;

fn ends(chain: &Ring) -> [(Point, usize); 2] {
    [0, chain.vertices.len() - 1].map(|vertex| (chain.vertices[vertex], chain.lines[vertex]))
}

fn length(chain: &Ring) -> f64 {
    chain.vertices.windows(2).map(|edge| distance(edge[0], edge[1])).sum()
}

/// Refuses the open `chains` if one looks like part of an outline.
pub fn check(chains: &[Ring], rings: &[Ring]) -> Result<()> {
    let all_ends: Vec<(Point, usize)> = chains.iter().flat_map(ends).collect();
    let places: Vec<Point> = all_ends.iter().map(|(place, _)| *place).collect();
    let longest = chains.iter().map(length).fold(0.0, f64::max);
    for (end, other) in leaders(&places, NEARLY_MEETING * longest).into_iter().enumerate() {
        let gap = distance(places[end], places[other]);
        // Chains that branch from one point have no gap between them, and nor have the dashes of a line.
        let shorter = || length(&chains[end / 2]).min(length(&chains[other / 2]));
        if end / 2 != other / 2 && gap > 1e-6 * longest && gap < 0.05 * shorter() {
            return Err(not_closed([all_ends[other], all_ends[end]]));
        }
    }
    let largest_ring = rings.iter().map(|ring| size(&ring.vertices)).fold(0.0, f64::max);
    for chain in chains.iter().filter(|chain| !is_flat(&chain.vertices)) {
        let [start, end] = ends(chain);
        if distance(start.0, end.0) < NEARLY_CLOSED * length(chain) || size(&chain.vertices) > largest_ring {
            return Err(not_closed([start, end]));
        }
    }
    Ok(())
}

fn not_closed([(from, line), (to, other_line)]: [(Point, usize); 2]) -> CadError {
    let (from, to) = (position(&from), position(&to));
    let reason = format!(
        "an outline is not closed: it has a loose end at {from}, and another at {to} from line {other_line}; \
         join them, or remove these lines"
    );
    CadError::at(line, reason)
}
