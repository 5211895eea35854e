//! Lit surfaces with hidden parts removed, by a depth buffer.

use std::array::from_fn;
use std::ops::Range;

use super::canvas::Image;
use super::colors::{self, Rgb};
use super::isosurface::{LevelSet, Vector, Vertex, dot};
use super::{Point, Rect};
use crate::Grid;

/// Samples along each side of a pixel.
const SAMPLES: usize = 2;
const WALL: Rgb = [70; 3];
/// The wall ranks after every cell of the surface, of which a grid has fewer than this.
const WALL_RANK: u32 = 1 << 31;

/// A parallel view of a box from in front (low y), to the right (high x) and above.
pub struct Camera {
    /// The directions right, up and towards the viewer.
    basis: [Vector; 3],
    pub sides: Vector,
    spans: Vector,
}

impl Camera {
    pub fn new(sides: Vector) -> Self {
        // A flat box is seen from higher up.
        let elevation: f64 = if sides[2] < 0.5 * sides[0].min(sides[1]) { 36.0 } else { 23.0 };
        let ((sin_a, cos_a), (sin_e, cos_e)) =
            ((-56f64).to_radians().sin_cos(), elevation.to_radians().sin_cos());
        let basis = [
            [-sin_a, cos_a, 0.0],
            [-sin_e * cos_a, -sin_e * sin_a, cos_e],
            [cos_e * cos_a, cos_e * sin_a, sin_e],
        ];
        Self { basis, sides, spans: extents(basis, sides) }
    }

    /// The extent of the box along each direction of the view.
    pub fn spans(&self) -> Vector {
        self.spans
    }

    /// The place of a point in the view, each coordinate from 0 to 1 across the box.
    fn view(&self, position: Vector) -> Vector {
        let centred = from_fn(|i| position[i] - self.sides[i] / 2.0);
        from_fn(|i| 0.5 + dot(self.basis[i], centred) / self.spans[i])
    }

    /// Where the point at these fractions of the box's sides appears when the box fills `area`.
    pub fn project(&self, fractions: Vector, area: Rect) -> Point {
        let [x, y, _] = self.view(from_fn(|i| fractions[i] * self.sides[i]));
        area.at([x, y])
    }

    /// How near that point is, from 0 at the box's far corner to 1 at its near one.
    pub fn nearness(&self, fractions: Vector) -> f64 {
        self.view(from_fn(|i| fractions[i] * self.sides[i]))[2]
    }

    /// The position that appears at these fractions of the view, halfway into it.
    pub fn position(&self, fractions: Point) -> Vector {
        let offset = |axis: usize, i: usize| (fractions[i] - 0.5) * self.spans[i] * self.basis[i][axis];
        from_fn(|axis| self.sides[axis] / 2.0 + offset(axis, 0) + offset(axis, 1))
    }

    /// The way in which the camera looks.
    pub fn direction(&self) -> Vector {
        self.basis[2].map(|towards| -towards)
    }

    /// The unit normal in the view's directions.
    pub fn normal(&self, gradient: Vector) -> Vector {
        let length = dot(gradient, gradient).sqrt();
        if length.is_normal() {
            self.basis.map(|direction| dot(direction, gradient) / length)
        } else {
            [0.0, 0.0, 1.0]
        }
    }
}

/// How far a box with these sides extends along each direction of a view.
fn extents(basis: [Vector; 3], sides: Vector) -> Vector {
    basis.map(|direction| dot(direction.map(f64::abs), sides))
}

/// The nearest surface at one sample.
#[derive(Clone, Copy)]
struct Sample {
    nearness: f32,
    /// Of two equally near, the one of lower rank shows, so the order of drawing does not matter.
    rank: u32,
    color: Rgb,
    covered: bool,
    /// The opacity of the wall in front.
    veil: u8,
}

struct Buffer<'a> {
    camera: &'a Camera,
    /// The box's outline, in samples.
    area: Rect,
    size: [usize; 2],
    samples: Vec<Sample>,
}

impl Buffer<'_> {
    /// Draws a surface, whose cells are ranked from `first_rank` on. They come from front to back, so most of
    /// a tangled surface is found hidden before it is triangulated.
    fn draw(&mut self, surface: &LevelSet, first_rank: u32, shade: impl Fn(&mut Sample, f64, Vector, bool)) {
        let cell_extents = extents(self.camera.basis, surface.spacing);
        // A little over half, for rounding.
        let reach: Vector = from_fn(|i| 0.5 * cell_extents[i] / self.camera.spans[i] + 1e-6);
        surface.crossed_cells(|cell| {
            let centre = from_fn(|axis| (cell[axis] as f64 + 0.5) * surface.spacing[axis]);
            if !self.hides(self.camera.view(centre), reach) {
                let rank = first_rank + surface.node(cell) as u32;
                surface.triangles(cell, |triangle| self.rasterize(triangle, rank, &shade));
            }
        });
    }

    /// Whether something nearer covers all that lies within `reach` of a place in the view.
    fn hides(&self, [x, y, nearness]: Vector, reach: Vector) -> bool {
        let [left, top] = self.area.at([x - reach[0], y + reach[1]]);
        let [right, bottom] = self.area.at([x + reach[0], y - reach[1]]);
        let (columns, nearest) = (self.between(0, left, right), (nearness + reach[2]) as f32);
        self.between(1, top, bottom).all(|row| {
            let samples = &self.samples[row * self.size[0]..][columns.clone()];
            samples.iter().all(|sample| sample.nearness > nearest)
        })
    }

    /// The columns (`axis` 0) or rows of the samples whose centres lie between `low` and `high`.
    fn between(&self, axis: usize, low: f64, high: f64) -> Range<usize> {
        let [first, end] = [low, high].map(|edge| ((edge + 0.5) as usize).min(self.size[axis]));
        first..end
    }

    /// Calls `shade` at each sample where the triangle is nearest so far and inside the domain, with its
    /// nearness, its normal on the visible side, and whether that side faces the higher values.
    fn rasterize(
        &mut self,
        triangle: [Vertex; 3],
        rank: u32,
        shade: impl Fn(&mut Sample, f64, Vector, bool),
    ) {
        let views = triangle.map(|vertex| self.camera.view(vertex.position));
        let [a, b, c] = views.map(|[x, y, _]| self.area.at([x, y]));
        let edge =
            |p: Point, q: Point, r: Point| (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0]);
        let area = edge(a, b, c);
        if !area.is_normal() {
            return;
        }
        let (inverse, faces_higher) = (1.0 / area, area < 0.0);
        let span = |axis: usize| {
            let (low, high) = (a[axis].min(b[axis]).min(c[axis]), a[axis].max(b[axis]).max(c[axis]));
            self.between(axis, low, high)
        };
        let (columns, rows) = (span(0), span(1));
        let [first, second, third] = &triangle;
        let depths = [views[0][2], views[1][2], views[2][2]];
        let walls = [first.wall, second.wall, third.wall];
        let slopes: [Vector; 3] = from_fn(|i| [first.gradient[i], second.gradient[i], third.gradient[i]]);
        for row in rows {
            for column in columns.clone() {
                let p = [column as f64 + 0.5, row as f64 + 0.5];
                let weights = [edge(b, c, p) * inverse, edge(c, a, p) * inverse, edge(a, b, p) * inverse];
                if weights.iter().any(|&weight| weight < -1e-9) {
                    continue;
                }
                let nearness = dot(weights, depths);
                let sample = &mut self.samples[row * self.size[0] + column];
                let is_in_front = nearness as f32 > sample.nearness
                    || nearness as f32 == sample.nearness && rank < sample.rank;
                if is_in_front && dot(weights, walls) < 0.0 {
                    (sample.nearness, sample.rank) = (nearness as f32, rank);
                    let sign = if faces_higher { 1.0 } else { -1.0 };
                    let gradient = from_fn(|i| sign * dot(weights, slopes[i]));
                    shade(sample, nearness, self.camera.normal(gradient), faces_higher);
                }
            }
        }
    }
}

/// A key light from the upper left, a light at the eye, a soft highlight, and dimming with distance.
fn brightness(normal: Vector, nearness: f64) -> f64 {
    let key = dot(normal, [-0.42, 0.62, 0.66]).max(0.0);
    let gloss = dot(normal, [-0.23, 0.34, 0.91]).max(0.0).powi(32);
    (0.22 + 0.33 * key + 0.21 * normal[2].max(0.0)) * (0.68 + 0.32 * nearness) + 0.13 * gloss
}

/// Paints the surface `values` = `level`, if there is a level, within `wall`. The grid's box fills `area`.
pub fn render(
    grid: &Grid,
    values: &[f64],
    level: Option<f64>,
    wall: Option<&[f64]>,
    camera: &Camera,
    area: Rect,
    scale: f64,
) -> Image {
    let mut image = Image::covering(area, scale);
    let size = [image.width, image.height].map(|pixels| pixels * SAMPLES);
    let corner = [area.left * scale - image.left as f64, area.top * scale - image.top as f64];
    let area = Rect::new(
        corner.map(|x| x * SAMPLES as f64),
        [area.width, area.height].map(|x| x * scale * SAMPLES as f64),
    );
    let empty = Sample { nearness: -1.0, rank: 0, color: [0; 3], covered: false, veil: 0 };
    let mut buffer = Buffer { camera, area, size, samples: vec![empty; size[0] * size[1]] };

    if let Some(level) = level {
        buffer.draw(
            &LevelSet::new(grid, values, level, wall),
            0,
            |sample, nearness, normal, faces_higher| {
                sample.color =
                    colors::surface(faces_higher, brightness(normal, nearness).clamp(0.0, 1.0) as f32);
                sample.covered = true;
            },
        );
    }
    if let Some(wall) = wall {
        // Like glass, the wall shows most where it turns away.
        buffer.draw(&LevelSet::new(grid, wall, 0.0, None), WALL_RANK, |sample, _, normal, _| {
            sample.veil = (16.0 + 110.0 * (1.0 - normal[2].abs()).powi(3)) as u8;
        });
    }

    for (row, samples) in image.pixels.chunks_mut(image.width).zip(buffer.samples.chunks(size[0] * SAMPLES)) {
        for (column, pixel) in row.iter_mut().enumerate() {
            let mut sum = [0u32; 4];
            for sample in
                (0..SAMPLES).flat_map(|line| &samples[line * size[0] + column * SAMPLES..][..SAMPLES])
            {
                let veil = u32::from(sample.veil);
                let through = if sample.covered { 255 - veil } else { 0 };
                (0..3)
                    .for_each(|i| sum[i] += veil * u32::from(WALL[i]) + through * u32::from(sample.color[i]));
                sum[3] += 255 * (veil + through);
            }
            *pixel = sum.map(|total| (total / (255 * SAMPLES * SAMPLES) as u32) as u8);
        }
    }
    image
}
