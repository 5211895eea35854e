//! Cutting a region into cells that every vertical line crosses at most once.
//!
//! Cuts run up and down from the places where the boundary turns back, as far as the next wall. The number
//! of cells therefore depends on the shape, and not on how many vertices describe it.

use std::collections::BTreeMap;

use super::region::{edges, height};
use crate::profile::Station;
use crate::vector::Point;

/// Successive edges that all run the same way along x, from left to right. Vertical ones are left out.
struct Chain(Vec<[Point; 2]>);

impl Chain {
    fn span(&self) -> [f64; 2] {
        [self.0[0][0][0], self.0[self.0.len() - 1][1][0]]
    }

    /// The first edge that reaches beyond `x`, or else the last.
    fn edge_after(&self, x: f64) -> [Point; 2] {
        self.0[self.0.partition_point(|edge| edge[1][0] <= x).min(self.0.len() - 1)]
    }
}

fn chains(ring: &[Point], tolerance: f64) -> Vec<Chain> {
    let mut sloping: Vec<_> = edges(ring).filter(|[a, b]| (b[0] - a[0]).abs() > tolerance).collect();
    let rightward = |[a, b]: &[Point; 2]| a[0] < b[0];
    let Some(turn) = sloping.windows(2).position(|pair| rightward(&pair[0]) != rightward(&pair[1])) else {
        return Vec::new();
    };
    sloping.rotate_left(turn + 1);
    let chain = |run: &[[Point; 2]]| {
        Chain(if rightward(&run[0]) {
            run.to_vec()
        } else {
            run.iter().rev().map(|&[a, b]| [b, a]).collect()
        })
    };
    sloping.chunk_by(|a, b| rightward(a) == rightward(b)).map(chain).collect()
}

/// The stations of each cell, or none if the boundary turns back more than `most_turns` times.
///
/// Values of x within `tolerance` of each other count as equal.
pub(super) fn cells(rings: &[Vec<Point>], tolerance: f64, most_turns: usize) -> Option<Vec<Vec<Station>>> {
    let chains: Vec<Chain> = rings.iter().flat_map(|ring| chains(ring, tolerance)).collect();
    if chains.len() > most_turns {
        return None;
    }
    let spans: Vec<_> = chains.iter().map(Chain::span).collect();
    let mut turns = spans.concat();
    turns.sort_by(f64::total_cmp);
    let mut found: Vec<([usize; 2], [f64; 2])> = Vec::new();
    let mut open = BTreeMap::new();
    for slab in turns.windows(2).filter(|slab| slab[1] - slab[0] > tolerance) {
        let x = (slab[0] + slab[1]) / 2.0;
        let crossed = (0..chains.len()).filter(|&i| spans[i][0] < x && x < spans[i][1]);
        let mut stack: Vec<_> = crossed.map(|i| (height(chains[i].edge_after(x), x), i)).collect();
        stack.sort_by(|a, b| a.0.total_cmp(&b.0));
        let extend = |pair: &[(f64, usize)]| {
            let walls = [pair[0].1, pair[1].1];
            let cell = open.get(&walls).copied().unwrap_or(found.len());
            if cell == found.len() {
                found.push((walls, [slab[0]; 2]));
            }
            found[cell].1[1] = slab[1];
            (walls, cell)
        };
        open = stack.chunks_exact(2).map(extend).collect();
    }
    Some(
        found.into_iter().map(|(walls, span)| stations(walls.map(|i| &chains[i]), span, tolerance)).collect(),
    )
}

/// A station at each vertex of the floor or the ceiling, and two where either takes a vertical step.
fn stations(walls: [&Chain; 2], [mut x, end]: [f64; 2], tolerance: f64) -> Vec<Station> {
    let mut stations: Vec<Station> = Vec::new();
    loop {
        let edges = walls.map(|wall| wall.edge_after(x + tolerance));
        let station = |x: f64| {
            let [floor, ceiling] = edges.map(|edge| height(edge, x));
            Station { x, size: (ceiling - floor).max(0.0), centre: [(floor + ceiling) / 2.0, 0.0] }
        };
        let first = station(x);
        let step = |last: &Station| (last.size - first.size).abs() + (last.centre[0] - first.centre[0]).abs();
        if stations.last().is_none_or(|last| step(last) > 10.0 * tolerance) {
            stations.push(first);
        }
        let next = edges[0][1][0].min(edges[1][1][0]);
        x = if next > x && next < end - tolerance { next } else { end };
        stations.push(station(x));
        if x == end {
            return stations;
        }
    }
}
