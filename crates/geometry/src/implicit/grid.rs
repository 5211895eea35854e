//! Samples of an implicit function on a grid that fits its shape.

use std::array::from_fn;

use super::Place;
use super::field::{Field, Function};
use crate::shape::Bounds;
use crate::vector::extent;
use crate::{GeometryError, threads};

/// Where in its cell a node lies: off centre, so that no node falls on a wall at round coordinates.
const OFFSET: Place = [0.413_71, 0.573_19, 0.451_93];

/// The cells along each axis.
pub(super) fn cells(dimension: usize) -> usize {
    if dimension == 2 { 512 } else { 72 }
}

/// A node in each cell of the window, and a layer of nodes outside it.
pub(crate) struct Grid {
    pub(super) field: Field,
    /// Cells along each axis of the window.
    pub(super) cells: usize,
    strides: [usize; 3],
    pub(super) values: Vec<f64>,
    /// The function is below this anywhere near the wall.
    near_wall: f64,
    is_too_coarse: bool,
    /// Points that are known to lie inside, though no node near them may.
    known: Vec<Place>,
}

impl Grid {
    /// Narrows the window from the whole box until the shape fills it. `known` points lie inside.
    pub fn around_shape(function: Function, outer: &Bounds, known: &[Place]) -> Result<Self, GeometryError> {
        let mut grid = Self::new(Field::new(function.clone(), outer.clone()), known)?;
        for _ in 0..10 {
            let Some(window) = grid.better_window(outer).and_then(|window| window.checked().ok()) else {
                break;
            };
            grid = Self::new(Field::new(function.clone(), window), known)?;
        }
        let (inside, mut walls) = (grid.inside().count(), 0);
        if inside == 0 && !known.is_empty() {
            return Err(GeometryError::Unresolved { what: "the implicit shape" });
        } else if inside == 0 {
            let lowest = grid.lowest();
            return Err(GeometryError::Empty {
                least: grid.values[lowest],
                at: grid.world(grid.place(lowest)),
            });
        }
        let mut near_wall: f64 = 0.0;
        for outside in
            grid.surface().flat_map(|node| grid.neighbours(node)).filter(|&node| !grid.is_inside(node))
        {
            walls += 1;
            if grid.values[outside].is_finite() {
                near_wall = near_wall.max(2.0 * grid.values[outside]);
            }
        }
        // A quarter of all neighbours are outside only if the shape is a cell or two thick throughout.
        let is_too_coarse = 2 * walls > grid.field.dimension * inside;
        Ok(Self { near_wall, is_too_coarse, ..grid })
    }

    /// The grid, if it can follow the shape.
    pub fn fine_enough(self) -> Result<Self, GeometryError> {
        if self.is_too_coarse {
            Err(GeometryError::Unresolved { what: "the implicit shape" })
        } else {
            Ok(self)
        }
    }

    fn new(field: Field, known: &[Place]) -> Result<Self, GeometryError> {
        let cells = cells(field.dimension);
        let (nodes, strides) =
            ((cells + 2).pow(field.dimension as u32), from_fn(|axis| (cells + 2).pow(axis as u32)));
        let mut grid = Self {
            known: known.iter().map(|point| field.frame.unit(point)).collect(),
            field,
            cells,
            strides,
            values: Vec::new(),
            near_wall: f64::INFINITY,
            is_too_coarse: false,
        };
        let along_x = Vec::from_iter((0..cells + 2).map(|index| grid.coordinate(0, index as f64)));
        let row_from = |&first: &usize| {
            let [_, y, z] = grid.place(first);
            Vec::from_iter(along_x.iter().map(|&x| grid.field.value([x, y, z])))
        };
        grid.values = threads::each(&Vec::from_iter((0..nodes).step_by(along_x.len())), row_from).concat();
        if let Some(node) = grid.values.iter().position(|value| value.is_nan()) {
            let what = format!("the implicit function at {:?}", grid.world(grid.place(node)));
            return Err(GeometryError::NotFinite { what });
        }
        Ok(grid)
    }

    /// A window around the nodes inside, or else around the lowest node. None if this one will do.
    fn better_window(&self, outer: &Bounds) -> Option<Bounds> {
        let Bounds { min, max } = &self.field.window;
        // Of each row along x, the first and the last node inside will do.
        let (rows, mut found) = (self.values.chunks(self.stride(1)), Vec::new());
        for (first, row) in (0..).step_by(self.stride(1)).zip(rows) {
            let ends =
                [row.iter().position(|&value| value < 0.0), row.iter().rposition(|&value| value < 0.0)];
            found.extend(ends.into_iter().flatten().map(|index| first + index));
        }
        found.extend(self.known.iter().map(|&place| self.node_of(place)));
        if found.is_empty() {
            // A shape smaller than a cell lies near the lowest node, if anywhere.
            found.push(Some(self.lowest()).filter(|_| self.field.frame.size > 1e-4 * outer.size())?);
        }
        let [first, last] = extent(found.into_iter().map(|node| self.indices(node).map(|i| i as f64)));
        let (cells, mut window, mut better) = (self.cells as f64, self.field.window.clone(), false);
        for axis in 0..self.field.dimension {
            let at = |index: f64| min[axis] + (max[axis] - min[axis]) * index / cells;
            let cut = [
                first[axis] == 1.0 && min[axis] > outer.min[axis],
                last[axis] == cells && max[axis] < outer.max[axis],
            ];
            let [before, after] =
                cut.map(|cut| if cut { cells / 2.0 } else { 2.0 + 0.03 * (last[axis] - first[axis]) });
            window.min[axis] = at(first[axis] - 1.0 - before).max(outer.min[axis]);
            window.max[axis] = at(last[axis] + after).min(outer.max[axis]);
            better |= cut.contains(&true) || last[axis] - first[axis] < 0.7 * cells;
        }
        let same = window.min == *min && window.max == *max;
        (better && !same).then_some(window)
    }

    /// The node in the same cell as a place.
    fn node_of(&self, place: Place) -> usize {
        let index = |axis: usize| ((place[axis] + self.field.half[axis]) / self.cell_side(axis)) as usize;
        (0..self.field.dimension).map(|axis| (1 + index(axis)).min(self.cells) * self.stride(axis)).sum()
    }

    fn lowest(&self) -> usize {
        let nodes = (0..self.values.len()).filter(|&node| self.is_in_window(node));
        nodes.min_by(|&a, &b| self.values[a].total_cmp(&self.values[b])).unwrap_or(0)
    }

    fn is_in_window(&self, node: usize) -> bool {
        self.indices(node)[..self.field.dimension].iter().all(|i| (1..=self.cells).contains(i))
    }

    pub(super) fn world(&self, place: Place) -> Vec<f64> {
        self.field.world(place)[..self.field.dimension].to_vec()
    }

    /// The step from a node to the next along an axis.
    pub(super) fn stride(&self, axis: usize) -> usize {
        self.strides[axis]
    }

    pub(super) fn indices(&self, node: usize) -> [usize; 3] {
        from_fn(|axis| node / self.stride(axis) % (self.cells + 2))
    }

    pub(super) fn cell_side(&self, axis: usize) -> f64 {
        2.0 * self.field.half[axis] / self.cells as f64
    }

    /// The unit coordinate at an index, which need not be whole.
    pub(super) fn coordinate(&self, axis: usize, index: f64) -> f64 {
        (index - 1.0 + OFFSET[axis]) * self.cell_side(axis) - self.field.half[axis]
    }

    pub(super) fn place(&self, node: usize) -> Place {
        let indices = self.indices(node);
        from_fn(|axis| self.coordinate(axis, indices[axis] as f64))
    }

    pub(super) fn is_inside(&self, node: usize) -> bool {
        self.values[node] < 0.0
    }

    pub(super) fn inside(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.values.len()).filter(|&node| self.is_inside(node))
    }

    /// The nodes inside that have a neighbour outside.
    fn surface(&self) -> impl Iterator<Item = usize> + '_ {
        let strides = &self.strides[..self.field.dimension];
        self.inside().filter(move |node| {
            strides.iter().any(|stride| !self.is_inside(node - stride) || !self.is_inside(node + stride))
        })
    }

    /// The nodes before and after a node of the window, axis by axis.
    pub(super) fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> + '_ {
        (0..self.field.dimension).flat_map(move |axis| [node - self.stride(axis), node + self.stride(axis)])
    }

    pub(super) fn contains(&self, place: Place) -> bool {
        let value = self.field.value_within(place);
        value < 0.0 || (value <= self.near_wall && self.field.touches(place))
    }

    /// The farthest places of the shape in both senses of each axis.
    pub(super) fn extremes(&self) -> Vec<Place> {
        let surface: Vec<Place> = self.surface().map(|node| self.place(node)).collect();
        let ends = extent(surface.iter().copied());
        let mut extremes = Vec::new();
        for axis in 0..self.field.dimension {
            for (end, sign) in [(ends[0][axis], -1.0), (ends[1][axis], 1.0)] {
                let top: Vec<_> =
                    surface.iter().filter(|p| (p[axis] - end).abs() < 1.5 * self.cell_side(axis)).collect();
                let starts =
                    top.iter().step_by(top.len().div_ceil(24)).chain(top.iter().find(|p| p[axis] == end));
                let starts =
                    starts.copied().chain(self.known.iter().filter(|p| sign * (p[axis] - end) > 0.0));
                extremes.extend(
                    starts.map(|&start| self.field.climb(start, axis, sign, 2.0 / self.cells as f64)),
                );
            }
        }
        extremes
    }

    /// The box, in the user's coordinates, around some places.
    pub(super) fn bounds(&self, places: &[Place]) -> Result<Bounds, GeometryError> {
        let [min, max] = extent(places.iter().copied());
        // Walls are found from just inside. This puts those on the window back on it exactly.
        Bounds::new(&self.world(min.map(|x| x - 1e-10)), &self.world(max.map(|x| x + 1e-10)))
    }

    /// The number of groups of nodes that touch, diagonals included. Specks that a sharp tip sheds do not count.
    pub(super) fn pieces(&self) -> usize {
        let mut unseen: Vec<bool> = self.values.iter().map(|&value| value < 0.0).collect();
        let mut pieces = 0;
        for start in self.inside() {
            let (mut stack, mut thick) = (vec![start], false);
            while let Some(node) = stack.pop() {
                if std::mem::take(&mut unseen[node]) {
                    thick = thick || self.neighbours(node).filter(|&other| self.is_inside(other)).count() > 4;
                    let corner = node - self.stride(0) - self.stride(1) - self.stride(2);
                    let around =
                        (0..27).map(|i| corner + i % 3 + i / 3 % 3 * self.stride(1) + i / 9 * self.stride(2));
                    stack.extend(around.filter(|&other| unseen[other]));
                }
            }
            pieces += usize::from(thick);
        }
        pieces.max(1)
    }
}
