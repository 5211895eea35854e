//! Nested boxes over runs of consecutive edges, to find the edges near a place.

use crate::vector::{Point, extent};

const EDGES_IN_LEAF: usize = 8;

/// A complete binary tree: the root is node 1, and node i has the children 2i and 2i + 1.
pub(super) struct Tree {
    boxes: Vec<[Point; 2]>,
    edges: usize,
}

impl Tree {
    pub fn new(edges: &[[Point; 2]]) -> Self {
        let leaves = edges.len().div_ceil(EDGES_IN_LEAF).next_power_of_two();
        let mut boxes = vec![extent([]); 2 * leaves];
        for (leaf, run) in edges.chunks(EDGES_IN_LEAF).enumerate() {
            boxes[leaves + leaf] = extent(run.iter().flatten().copied());
        }
        for node in (1..leaves).rev() {
            let filled = boxes[2 * node..2 * node + 2].iter().filter(|[min, max]| min[0] <= max[0]);
            boxes[node] = extent(filled.flatten().copied());
        }
        Self { boxes, edges: edges.len() }
    }

    /// Visits, in order, at least the edges that meet the box from `low` to `high`.
    pub fn visit(&self, [low, high]: [Point; 2], mut visitor: impl FnMut(usize)) {
        let (leaves, mut node) = (self.boxes.len() / 2, 1_usize);
        loop {
            let [min, max] = self.boxes[node];
            if (0..2).all(|axis| min[axis] <= high[axis] && low[axis] <= max[axis]) {
                if node < leaves {
                    node *= 2;
                    continue;
                }
                let first = (node - leaves) * EDGES_IN_LEAF;
                (first..self.edges.min(first + EDGES_IN_LEAF)).for_each(&mut visitor);
            }
            // Climb out of every subtree that is finished, then move to the sibling.
            node = (node + 1) >> (node + 1).trailing_zeros();
            if node == 1 {
                return;
            }
        }
    }
}
