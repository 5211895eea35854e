//! Finding slits in an implicit shape, along the lines of its grid.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Place;
use super::grid::Grid;
use crate::counts::whole;
use crate::planar::is_far;
use crate::vector::{between, distance, dot, peak, with};

/// After this many nodes have been visited on ways round, the search gives up, and takes the passage
/// that it was at for a gap: a needless warning does less harm than a missing one.
const MOST_VISITS: usize = 4_000_000;

/// A stretch of outside between two nodes inside, on a line of the grid.
pub(super) struct Crossing {
    pub nodes: [usize; 2],
    axis: usize,
    /// The first and the last place that are known to lie outside.
    outside: [Place; 2],
}

/// A crossing with walls that face each other.
pub(super) struct Passage {
    nodes: [usize; 2],
    pub width: f64,
    pub walls: [Place; 2],
    /// The outward normal of the first wall.
    pub normal: Place,
}

/// The width and middle of the narrowest gap.
pub(super) fn narrowest(grid: &Grid, within: f64) -> Option<(f64, Place)> {
    search(grid, within, MOST_VISITS)
}

pub(super) fn crossings(grid: &Grid) -> impl Iterator<Item = Crossing> {
    let after = move |node: usize, axis: usize| {
        let stride = grid.stride(axis);
        // Most nodes lie deep inside, where this spares the divisions of their indices.
        if grid.is_inside(node + stride) {
            return Some(Crossing {
                nodes: [node, node + stride],
                axis,
                outside: [ridge(grid, node, stride)?; 2],
            });
        }
        let mut onward = (1..=grid.cells - grid.indices(node)[axis]).map(|steps| node + steps * stride);
        let next = onward.find(|&next| grid.is_inside(next))?;
        let outside = [node + stride, next - stride].map(|node| grid.place(node));
        Some(Crossing { nodes: [node, next], axis, outside })
    };
    grid.inside().flat_map(move |node| (0..grid.field.dimension).filter_map(move |axis| after(node, axis)))
}

fn search(grid: &Grid, within: f64, most_visits: usize) -> Option<(f64, Place)> {
    // Whether outside lies between a node and the next along each axis, though both are inside.
    let mut barred = vec![[false; 3]; grid.values.len()];
    let mut passages = Vec::new();
    for crossing in crossings(grid) {
        let Crossing { nodes: [node, next], axis, .. } = crossing;
        barred[node][axis] = next == node + grid.stride(axis);
        passages.extend(passage(grid, &crossing).filter(|passage| passage.width < within));
    }
    passages.sort_by_key(|passage| whole(1e3 * (passage.width.max(1e-12) * 1e13).ln()));
    let mut walk =
        Walk { grid, barred, seen: vec![0; grid.values.len()], searches: 0, visits_left: most_visits };
    let gap = passages.iter().find(|passage| {
        // Most passages cross a round hole, and heading straight for the goal soon finds a way round that.
        !walk.finds_short_way(passage, within, Order::Greedy)
            && !walk.finds_short_way(passage, within, Order::Shortest)
    });
    gap.map(|passage| (passage.width, between(passage.walls[0], passage.walls[1], 0.5)))
}

/// A place outside between two neighbouring nodes inside, where the function rises towards both from beyond.
fn ridge(grid: &Grid, node: usize, stride: usize) -> Option<Place> {
    let [before, first, second, after] = [0, 1, 2, 3].map(|i| grid.values[node + i * stride - stride]);
    let climbs_out = |from: f64, to: f64| to + 2.0 * (to - from) > 0.0;
    if !climbs_out(before, first) && !climbs_out(after, second) {
        return None;
    }
    let at = |t: f64| between(grid.place(node), grid.place(node + stride), t);
    // Next to an ordinary wall the function goes on rising, and there is no peak to look for.
    if grid.field.value(at(1e-3)) <= first || grid.field.value(at(1.0 - 1e-3)) <= second {
        return None;
    }
    Some(at(peak(0.0, 1.0, |t| grid.field.value(at(t))))).filter(|&top| !grid.field.is_inside(top))
}

pub(super) fn passage(grid: &Grid, &Crossing { nodes, axis, outside }: &Crossing) -> Option<Passage> {
    let walls = [0, 1].map(|i| grid.field.wall(grid.place(nodes[i]), outside[i]));
    // Normals are taken a little inside, where the other wall of a hairline slit does not disturb them.
    let [near, far] = [(0, 1.0), (1, -1.0)].map(|(i, sign)| {
        let behind = with(walls[i], axis, walls[i][axis] - sign * 0.02 * grid.cell_side(axis));
        grid.field.normal(behind, with([0.0; 3], axis, sign))
    });
    let width = distance(walls[0], walls[1]) * near[axis].abs().max(far[axis].abs());
    (dot(near, far) < -0.85).then_some(Passage { nodes, width, walls, normal: near })
}

/// Which node a search visits next.
#[derive(Clone, Copy)]
enum Order {
    /// The one nearest to the goal. This is quick, but may miss a short way.
    Greedy,
    /// The one on the shortest way, as in A*.
    Shortest,
}

struct Walk<'a> {
    grid: &'a Grid,
    barred: Vec<[bool; 3]>,
    /// The last search that reached each node, counted from 1.
    seen: Vec<usize>,
    searches: usize,
    visits_left: usize,
}

impl Walk<'_> {
    /// Whether a way round a passage, through the grid, is found that is too short to make it a gap.
    fn finds_short_way(&mut self, passage: &Passage, within: f64, order: Order) -> bool {
        let grid = self.grid;
        let [start, goal] = passage.nodes;
        let length = |a: usize, b: usize| {
            let (a, b) = (grid.indices(a), grid.indices(b));
            (0..3).map(|axis| a[axis].abs_diff(b[axis]) as f64 * grid.cell_side(axis)).sum::<f64>()
        };
        let direct = length(start, goal);
        self.searches += 1;
        // Each entry is a priority, a node and the length walked. Positive numbers are in the order of their bits.
        let mut queue = BinaryHeap::from([(Reverse(0), start, 0.0_f64.to_bits())]);
        while let Some((_, node, walked)) = queue.pop() {
            if node == goal {
                return true;
            } else if self.visits_left == 0 {
                return false;
            } else if std::mem::replace(&mut self.seen[node], self.searches) == self.searches {
                continue;
            }
            self.visits_left -= 1;
            for (side, next) in grid.neighbours(node).enumerate() {
                if !grid.is_inside(next)
                    || self.seen[next] == self.searches
                    || self.barred[node.min(next)][side / 2]
                {
                    continue;
                }
                let (walked, remaining) = (f64::from_bits(walked) + length(node, next), length(next, goal));
                if !is_far(walked + remaining, direct, within) {
                    let priority = match order {
                        Order::Greedy => remaining,
                        Order::Shortest => walked + remaining,
                    };
                    queue.push((Reverse(priority.to_bits()), next, walked.to_bits()));
                }
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::shape::Bounds;

    #[test]
    fn a_search_that_gives_up_reports_the_passage_it_could_not_clear() {
        let bounds = Bounds { min: vec![-1.0; 2], max: vec![1.0; 2] };
        let drilled = Grid::around_shape(Arc::new(|x: &[f64]| 0.1 - x[0].hypot(x[1])), &bounds, &[]).unwrap();
        assert_eq!(search(&drilled, 0.2, MOST_VISITS), None);
        let (width, middle) = search(&drilled, 0.2, 10).unwrap();
        assert!(width < 0.2 && !drilled.field.is_inside(middle));
    }
}
