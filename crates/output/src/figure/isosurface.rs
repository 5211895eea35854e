//! Level sets of 3D fields, by marching tetrahedra.

use std::array::from_fn;

use crate::Grid;

pub type Vector = [f64; 3];

pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn difference(a: Vector, b: Vector) -> Vector {
    from_fn(|i| a[i] - b[i])
}

/// Twice the triangle's area, along its normal.
fn area_vector([a, b, c]: &[Vertex; 3]) -> Vector {
    let (u, v) = (difference(b.position, a.position), difference(c.position, a.position));
    from_fn(|i| u[(i + 1) % 3] * v[(i + 2) % 3] - u[(i + 2) % 3] * v[(i + 1) % 3])
}

/// The sides of the grid's box, with the longest as the unit.
pub fn proportions(grid: &Grid) -> Vector {
    let longest = (0..3).map(|axis| grid.side(axis)).fold(0.0, f64::max);
    from_fn(|axis| grid.side(axis) / longest)
}

#[derive(Clone, Copy)]
pub struct Vertex {
    /// From the box's lower corner, with its longest side as the unit.
    pub position: Vector,
    pub gradient: Vector,
    /// Negative inside the domain.
    pub wall: f64,
}

/// Six tetrahedra around a cube's diagonal, which match across faces. Bit `axis` of a corner is its offset.
const TETRAHEDRA: [[usize; 4]; 6] =
    [[0, 1, 3, 7], [0, 1, 5, 7], [0, 2, 3, 7], [0, 2, 6, 7], [0, 4, 5, 7], [0, 4, 6, 7]];

/// The surface on which `values` equal `level`, within `wall`.
pub struct LevelSet<'a> {
    values: &'a [f64],
    level: f64,
    wall: Option<&'a [f64]>,
    shape: [usize; 3],
    strides: [usize; 3],
    /// The sides of a cell, with the box's longest side as the unit.
    pub spacing: Vector,
}

impl<'a> LevelSet<'a> {
    pub fn new(grid: &Grid, values: &'a [f64], level: f64, wall: Option<&'a [f64]>) -> Self {
        let (shape, sides): ([usize; 3], _) = (from_fn(|axis| grid.shape()[axis]), proportions(grid));
        let spacing = from_fn(|axis| sides[axis] / (shape[axis] - 1) as f64);
        Self { values, level, wall, shape, strides: from_fn(|axis| grid.stride(axis)), spacing }
    }

    /// The number of the node with these indices, and so of the cell whose lowest corner it is.
    pub fn node(&self, [x, y, z]: [usize; 3]) -> usize {
        x * self.strides[0] + y * self.strides[1] + z
    }

    /// Visits the cells that the surface crosses, starting at the corner with high x, low y and high z.
    /// Cells wholly outside the wall, or with a value that is not finite, are skipped.
    pub fn crossed_cells(&self, mut visit: impl FnMut([usize; 3])) {
        let [across, deep, tall] = self.shape;
        let is_above = Vec::from_iter(self.values.iter().map(|&value| u8::from(value > self.level)));
        // In a column of cells, how many of the four nodes at each height are above the level.
        let mut above = vec![0; tall];
        for x in (0..across - 1).rev() {
            for y in 0..deep - 1 {
                above.fill(0);
                for edge in [[x, y, 0], [x + 1, y, 0], [x, y + 1, 0], [x + 1, y + 1, 0]] {
                    above.iter_mut().zip(&is_above[self.node(edge)..]).for_each(|(sum, flag)| *sum += flag);
                }
                for z in (0..tall - 1).rev() {
                    if (1..8).contains(&(above[z] + above[z + 1])) && self.is_drawn([x, y, z]) {
                        visit([x, y, z]);
                    }
                }
            }
        }
    }

    fn is_drawn(&self, cell: [usize; 3]) -> bool {
        let nodes = || (0..8).map(|corner| self.node(corner_of(cell, corner)));
        nodes().all(|node| (self.values[node] - self.level).is_finite())
            && nodes().any(|node| self.wall_at(node) < 0.0)
    }

    /// Visits the triangles in a crossed cell, each anticlockwise as seen from the higher values.
    pub fn triangles(&self, cell: [usize; 3], mut visit: impl FnMut([Vertex; 3])) {
        let excess = from_fn(|corner| self.values[self.node(corner_of(cell, corner))] - self.level);
        let corners = from_fn(|corner| self.vertex(corner_of(cell, corner)));
        TETRAHEDRA.into_iter().for_each(|tetrahedron| cut(tetrahedron, &corners, &excess, &mut visit));
    }

    fn wall_at(&self, node: usize) -> f64 {
        self.wall.map_or(-1.0, |wall| wall[node])
    }

    fn vertex(&self, index: [usize; 3]) -> Vertex {
        let (node, values) = (self.node(index), self.values);
        let slope = |axis: usize| {
            let known = |other: usize| Some(values[other]).filter(|value| value.is_finite());
            let before = (index[axis] > 0).then(|| known(node - self.strides[axis])).flatten();
            let after =
                (index[axis] + 1 < self.shape[axis]).then(|| known(node + self.strides[axis])).flatten();
            let cells = if before.is_some() && after.is_some() { 2.0 } else { 1.0 };
            (after.unwrap_or(values[node]) - before.unwrap_or(values[node])) / (cells * self.spacing[axis])
        };
        Vertex {
            position: from_fn(|axis| index[axis] as f64 * self.spacing[axis]),
            gradient: from_fn(slope),
            wall: self.wall_at(node),
        }
    }
}

fn corner_of(cell: [usize; 3], corner: usize) -> [usize; 3] {
    from_fn(|axis| cell[axis] + (corner >> axis & 1))
}

fn cut(
    mut tetrahedron: [usize; 4],
    corners: &[Vertex; 8],
    excess: &[f64; 8],
    visit: &mut impl FnMut([Vertex; 3]),
) {
    tetrahedron.sort_by_key(|&corner| excess[corner] > 0.0);
    let [a, b, c, d] = tetrahedron;
    let crossing = |(low, high): (usize, usize)| {
        let t = excess[low] / (excess[low] - excess[high]);
        let (low, high, mix) = (&corners[low], &corners[high], |low: f64, high: f64| low + t * (high - low));
        Vertex {
            position: from_fn(|i| mix(low.position[i], high.position[i])),
            gradient: from_fn(|i| mix(low.gradient[i], high.gradient[i])),
            wall: mix(low.wall, high.wall),
        }
    };
    let mut triangle = |edges: [(usize, usize); 3]| {
        let mut vertices = edges.map(crossing);
        if dot(area_vector(&vertices), difference(corners[d].position, corners[a].position)) < 0.0 {
            vertices.swap(1, 2);
        }
        visit(vertices);
    };
    match tetrahedron.iter().filter(|&&corner| excess[corner] > 0.0).count() {
        1 => triangle([(a, d), (b, d), (c, d)]),
        2 => {
            triangle([(a, c), (a, d), (b, d)]);
            triangle([(a, c), (b, d), (b, c)]);
        }
        3 => triangle([(a, b), (a, c), (a, d)]),
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn a_sphere_has_its_area_and_volume() {
        let grid = Grid::new(&[-0.5; 3], &[0.5; 3], &[41, 37, 45]).unwrap();
        let radii = Vec::from_iter(grid.points().outer_iter().map(|point| point.dot(&point).sqrt()));
        let (mut area, mut volume) = (0.0, 0.0);
        let sphere = LevelSet::new(&grid, &radii, 0.4, None);
        sphere.crossed_cells(|cell| {
            sphere.triangles(cell, |triangle| {
                let normal = area_vector(&triangle);
                area += dot(normal, normal).sqrt() / 2.0;
                // The divergence theorem gives the volume only if every triangle faces outwards.
                volume += dot(normal, triangle[0].position) / 6.0;
            })
        });
        assert!((area / (4.0 * PI * 0.16) - 1.0).abs() < 3e-3, "{area}");
        assert!((volume / (4.0 / 3.0 * PI * 0.064) - 1.0).abs() < 3e-3, "{volume}");
    }
}
