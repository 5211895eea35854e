//! Nested boxes over facets, to find those near a place.

use std::ops::Range;

use super::facet::Facet;
use crate::cut::Cell;
use crate::vector::extent;

const FACETS_IN_LEAF: usize = 4;

struct Node {
    bounds: Cell,
    /// The next node that is not below this one.
    next: u32,
    /// Empty unless it is a leaf.
    facets: Range<u32>,
}

pub(super) struct Tree {
    /// In the order of the leaves.
    pub facets: Vec<Facet>,
    /// Each is followed by those below it.
    nodes: Vec<Node>,
}

impl Tree {
    pub fn new(mut facets: Vec<Facet>) -> Self {
        let mut nodes = Vec::new();
        add_nodes(&mut facets, 0, &mut nodes);
        Self { facets, nodes }
    }

    /// Visits at least the facets that meet a cell, which may be as thin as a line.
    pub fn visit<'a>(&'a self, cell: &Cell, mut visitor: impl FnMut(&'a Facet)) {
        let mut index = 0;
        while let Some(Node { bounds, next, facets }) = self.nodes.get(index) {
            if (0..3).all(|axis| bounds.min[axis] <= cell.max[axis] && cell.min[axis] <= bounds.max[axis]) {
                self.facets[facets.start as usize..facets.end as usize].iter().for_each(&mut visitor);
                index += 1;
            } else {
                index = *next as usize;
            }
        }
    }
}

/// Adds the nodes over facets whose numbers start at `first`, and returns their bounds. The facets are halved
/// across the axis along which their centres spread most.
fn add_nodes(facets: &mut [Facet], first: u32, nodes: &mut Vec<Node>) -> Cell {
    let own = nodes.len();
    nodes.push(Node { bounds: Cell { min: [0.0; 3], max: [0.0; 3] }, next: 0, facets: 0..0 });
    let [min, max] = if facets.len() <= FACETS_IN_LEAF {
        nodes[own].facets = first..first + facets.len() as u32;
        extent(facets.iter().flat_map(|facet| facet.corners))
    } else {
        let centre =
            |facet: &Facet, axis: usize| facet.corners.iter().map(|corner| corner[axis]).sum::<f64>();
        // A few dozen facets show the spread well enough.
        let sample = facets.iter().step_by(facets.len().div_ceil(64));
        let [low, high] = extent(sample.map(|facet| [0, 1, 2].map(|axis| centre(facet, axis))));
        let axis = (0..3).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0);
        let half = facets.len() / 2;
        facets.select_nth_unstable_by(half, |a, b| centre(a, axis).total_cmp(&centre(b, axis)));
        let (earlier, later) = facets.split_at_mut(half);
        let halves = [add_nodes(earlier, first, nodes), add_nodes(later, first + half as u32, nodes)];
        extent(halves.into_iter().flat_map(|bounds| [bounds.min, bounds.max]))
    };
    nodes[own].next = nodes.len() as u32;
    nodes[own].bounds = Cell { min, max };
    Cell { min, max }
}
