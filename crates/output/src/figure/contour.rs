//! The outline of a region in the plane, by marching squares.

use std::collections::BTreeMap;

use ndarray::Array2;

use super::Point;
use crate::Grid;

/// A node of the grid, counted from a ring of outside nodes around it. These lie on the grid's own rim, so that
/// a region which reaches the rim is closed along it.
type Node = [usize; 2];

/// Each point of an outline is found to 2⁻⁶ of a cell, which no picture can show.
const BISECTIONS: usize = 5;

/// The closed loops around the part of a 2D grid's box that a region `contains`.
pub fn outline(grid: &Grid, contains: impl Fn(Point) -> bool) -> Vec<Vec<Point>> {
    let shape = [grid.shape()[0], grid.shape()[1]];
    let place = |node: Node| [0, 1].map(|axis| grid.coordinate(axis, node[axis].clamp(1, shape[axis]) - 1));
    let inside = Array2::from_shape_fn((shape[0] + 2, shape[1] + 2), |(x, y)| {
        (1..=shape[0]).contains(&x) && (1..=shape[1]).contains(&y) && contains(place([x, y]))
    });
    // Each edge that the outline crosses, as its inner and outer node, leads to the next.
    let mut next: BTreeMap<[Node; 2], [Node; 2]> = BTreeMap::new();
    for (x, y) in ndarray::indices((shape[0] + 1, shape[1] + 1)) {
        let corners = [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1]];
        let is_inside = |corner: usize| inside[corners[corner % 4]];
        for leaving in (0..4).filter(|&side| is_inside(side) && !is_inside(side + 1)) {
            // Where two opposite corners are inside, the middle decides whether they are joined.
            let is_joined = contains(midway(place(corners[0]), place(corners[2])));
            let turns = if is_joined { [1, 2, 3] } else { [3, 2, 1] };
            let mut sides = turns.into_iter().map(|turn| leaving + turn);
            if let Some(entering) = sides.find(|&side| !is_inside(side) && is_inside(side + 1)) {
                let edge = |inner: usize, outer: usize| [corners[inner % 4], corners[outer % 4]];
                next.insert(edge(leaving, leaving + 1), edge(entering + 1, entering));
            }
        }
    }
    let crossing = |edge: [Node; 2]| {
        let [mut inner, mut outer] = edge.map(place);
        for _ in 0..BISECTIONS {
            let middle = midway(inner, outer);
            *(if contains(middle) { &mut inner } else { &mut outer }) = middle;
        }
        midway(inner, outer)
    };
    let mut loops = Vec::new();
    while let Some((first, mut edge)) = next.pop_first() {
        let mut points = vec![crossing(first)];
        while let Some(following) = next.remove(&edge) {
            points.push(crossing(edge));
            edge = following;
        }
        loops.push(points);
    }
    loops
}

fn midway(from: Point, to: Point) -> Point {
    [0, 1].map(|axis| (from[axis] + to[axis]) / 2.0)
}

#[test]
fn a_plate_with_a_hole_and_a_notch_has_its_area() {
    let grid = Grid::new(&[0.0, 0.0], &[2.0, 1.0], &[81, 37]).unwrap();
    let cutouts = |x: f64, y: f64| (0.3 - (x - 0.6).hypot(y - 0.5)).max(0.4 - (x - 2.0).hypot(y - 1.0));
    let loops = outline(&grid, |[x, y]| cutouts(x, y) < 0.0);
    let edges = loops.iter().flat_map(|points| points.iter().zip(points.iter().cycle().skip(1)));
    let area: f64 = edges.map(|(a, b)| (a[0] * b[1] - a[1] * b[0]) / 2.0).sum();
    assert_eq!(loops.len(), 2);
    assert!((area - (2.0 - std::f64::consts::PI * (0.09 + 0.16 / 4.0))).abs() < 1e-3, "{area}");
}
