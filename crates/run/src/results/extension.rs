//! Values beyond the wall, which let pictures and contours reach it.
//!
//! The solution is not evaluated there, since the modes of a small piece mean nothing outside it. A node next to the
//! domain continues a straight line through the value on the wall. The nodes behind it take means of their neighbours.

use gtransnet_output::Grid;

use super::wall::Crossing;

/// How many nodes beyond the wall interpolation reaches.
const MARGIN: usize = 2;

/// A slope over less of an edge than this would magnify the small jumps between tiles.
const LEAST_SHARE: f64 = 0.05;

/// Values beyond the wall exceed the range of the others by at most this share of it.
const MOST_OVERSHOOT: f64 = 0.1;

pub struct Extension {
    /// For each node next to the domain, the crossing that is nearest to it.
    anchors: Vec<Crossing>,
    /// The nodes behind those, in layers from the wall on.
    layers: Vec<Vec<usize>>,
}

impl Extension {
    pub fn new(grid: &Grid, inside: &[bool], mut crossings: Vec<Crossing>) -> Self {
        crossings.sort_by(|a, b| a.outer.cmp(&b.outer).then(b.share.total_cmp(&a.share)));
        crossings.dedup_by_key(|crossing| crossing.outer);
        crossings.shrink_to_fit();
        let mut is_known = inside.to_vec();
        crossings.iter().for_each(|anchor| is_known[anchor.outer] = true);
        let near = widen(inside.to_vec(), grid.shape());
        let mut open: Vec<usize> = (0..inside.len()).filter(|&node| near[node] && !is_known[node]).collect();
        let mut layers = Vec::new();
        while !open.is_empty() {
            let layer: Vec<usize>;
            (layer, open) =
                open.into_iter().partition(|&node| neighbours(grid, node).any(|other| is_known[other]));
            layer.iter().for_each(|&node| is_known[node] = true);
            layers.push(layer);
        }
        Self { anchors: crossings, layers }
    }

    /// The points of the wall at which [`Self::fill`] needs values.
    pub fn anchors(&self) -> &[Crossing] {
        &self.anchors
    }

    /// Gives a value to each node just outside, where `values` holds NaN. Those further out keep that, so a speck of the
    /// domain that the grid misses is drawn as unknown.
    pub fn fill(&self, grid: &Grid, values: &mut [f64], on_wall: &[f64]) {
        let known = values.iter().chain(on_wall).filter(|value| value.is_finite());
        let (min, max) =
            known.fold((f64::MAX, f64::MIN), |(min, max), &value| (min.min(value), max.max(value)));
        let (min, max) = if min <= max { (min, max) } else { (0.0, 0.0) };
        let overshoot = MOST_OVERSHOOT * (max - min);
        for (anchor, &on_wall) in self.anchors.iter().zip(on_wall) {
            let inner = values[anchor.inner];
            let outer = inner + (on_wall - inner) / anchor.share.max(LEAST_SHARE);
            values[anchor.outer] =
                if outer.is_nan() { inner } else { outer.clamp(min - overshoot, max + overshoot) };
        }
        for layer in &self.layers {
            let mean_around = |&node: &usize| {
                let known = neighbours(grid, node).map(|other| values[other]).filter(|value| !value.is_nan());
                let (sum, count) = known.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
                sum / count
            };
            let means: Vec<f64> = layer.iter().map(mean_around).collect();
            layer.iter().zip(means).for_each(|(&node, mean)| values[node] = mean);
        }
    }
}

/// The nodes next to one along each axis.
fn neighbours(grid: &Grid, node: usize) -> impl Iterator<Item = usize> {
    (0..grid.dimension())
        .flat_map(move |axis| grid.neighbours(axis, node))
        .filter(move |&other| other != node)
}

/// Marks every node within [`MARGIN`] of a marked one along each axis.
fn widen(mut marked: Vec<bool>, shape: &[usize]) -> Vec<bool> {
    let merge = |marks: &mut [bool], others: &[bool]| {
        marks.iter_mut().zip(others).for_each(|(mark, other)| *mark |= other);
    };
    for axis in 0..shape.len() {
        // Within a block, neighbours along the axis lie `stride` apart.
        let stride: usize = shape[axis + 1..].iter().product();
        let (before, block_size) = (marked.clone(), shape[axis] * stride);
        for (block, before) in marked.chunks_mut(block_size).zip(before.chunks(block_size)) {
            for shift in (1..=MARGIN).map(|nodes| block_size.min(nodes * stride)) {
                merge(&mut block[shift..], before);
                merge(block, &before[shift..]);
            }
        }
    }
    marked
}

#[test]
fn one_node_widens_to_a_box_that_stops_at_the_faces() {
    let shape = [7, 4, 6];
    let indices = || ndarray::indices(shape).into_iter();
    let marked = indices().map(|index| index == (3, 0, 5)).collect();
    let expected = indices().map(|(x, y, z)| (1..=5).contains(&x) && y <= 2 && z >= 3);
    assert_eq!(widen(marked, &shape), Vec::from_iter(expected));
}
