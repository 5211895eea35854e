//! Lit surfaces with hidden parts removed, by a depth buffer.

use std::array::from_fn;

use super::canvas::Image;
use super::colors::{self, Rgb};
use super::isosurface::{Vector, Vertex, dot, triangulate};
use super::{Point, Rect};
use crate::Grid;

/// Samples along each side of a pixel.
const SAMPLES: usize = 2;
const WALL: Rgb = [70; 3];

/// A parallel view of a box from in front (low y), to the right (high x) and above.
pub struct Camera {
    /// The directions right, up and towards the viewer.
    basis: [Vector; 3],
    pub sides: Vector,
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
        Self { basis, sides }
    }

    /// The extent of the box along each direction of the view.
    pub fn spans(&self) -> Vector {
        self.basis.map(|direction| dot(direction.map(f64::abs), self.sides))
    }

    /// The place of a point in the view, each coordinate from 0 to 1 across the box.
    fn view(&self, position: Vector) -> Vector {
        let (centred, spans) = (from_fn(|i| position[i] - self.sides[i] / 2.0), self.spans());
        from_fn(|i| 0.5 + dot(self.basis[i], centred) / spans[i])
    }

    /// Where the point at these fractions of the box's sides appears when the box fills `area`.
    pub fn project(&self, fractions: Vector, area: Rect) -> Point {
        let [x, y, _] = self.view(from_fn(|i| fractions[i] * self.sides[i]));
        area.at([x, y])
    }

    /// The unit normal in the view's directions.
    fn normal(&self, gradient: Vector) -> Vector {
        let length = dot(gradient, gradient).sqrt();
        if length.is_normal() {
            self.basis.map(|direction| dot(direction, gradient) / length)
        } else {
            [0.0, 0.0, 1.0]
        }
    }
}

/// The nearest surface at one sample.
#[derive(Clone, Copy)]
struct Sample {
    nearness: f32,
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
    /// Calls `shade` at each sample where the triangle is nearest so far and inside the domain, with its
    /// nearness, its normal on the visible side, and whether that side faces the higher values.
    fn rasterize(&mut self, triangle: [Vertex; 3], shade: impl Fn(&mut Sample, f64, Vector, bool)) {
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
            (low + 0.5) as usize..((high + 0.5) as usize).min(self.size[axis])
        };
        let (columns, rows) = (span(0), span(1));
        for row in rows {
            for column in columns.clone() {
                let p = [column as f64 + 0.5, row as f64 + 0.5];
                let weights = [edge(b, c, p), edge(c, a, p), edge(a, b, p)].map(|part| part * inverse);
                if weights.iter().any(|&weight| weight < -1e-9) {
                    continue;
                }
                let nearness = dot(weights, views.map(|view| view[2]));
                let sample = &mut self.samples[row * self.size[0] + column];
                if nearness as f32 > sample.nearness && dot(weights, triangle.map(|vertex| vertex.wall)) < 0.0
                {
                    let sign = if faces_higher { 1.0 } else { -1.0 };
                    let gradient =
                        from_fn(|i| sign * dot(weights, triangle.map(|vertex| vertex.gradient[i])));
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

/// Paints the surface `values` = `level` within `wall`, with the grid's box filling `area`.
pub fn render(
    grid: &Grid,
    values: &[f64],
    level: f64,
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
    let empty = Sample { nearness: -1.0, color: [0; 3], covered: false, veil: 0 };
    let mut buffer = Buffer { camera, area, size, samples: vec![empty; size[0] * size[1]] };

    triangulate(grid, values, level, wall, |triangle| {
        buffer.rasterize(triangle, |sample, nearness, normal, faces_higher| {
            let color = colors::surface(faces_higher, brightness(normal, nearness).clamp(0.0, 1.0) as f32);
            *sample = Sample { nearness: nearness as f32, color, covered: true, veil: 0 };
        });
    });
    if let Some(wall) = wall {
        // Like glass, the wall shows most where it turns away.
        triangulate(grid, wall, 0.0, None, |triangle| {
            buffer.rasterize(triangle, |sample, nearness, normal, _| {
                sample.nearness = nearness as f32;
                sample.veil = (16.0 + 110.0 * (1.0 - normal[2].abs()).powi(3)) as u8;
            });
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
