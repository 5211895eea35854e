//! A 3D domain as an opaque body, coloured by a field, with its nearest corner cut away.
//!
//! A ray from each pixel finds the point that it shows and how well that is lit. This does not depend on the field,
//! so it is done once for all the frames of an animation.

use std::array::from_fn;
use std::sync::{Arc, Mutex, PoisonError};

use super::animation::Colors;
use super::cage::Page;
use super::canvas::Image;
use super::interpolation::{tricubic, trilinear};
use super::isosurface::{Vector, dot};
use super::layout::Sheet;
use super::mixture;
use super::shading::Camera;
use super::{Picture, Quality, Rect, Snapshot};
use crate::{Field, Result};

/// The light on flat faces across x, y and z. They are brighter than any wall, so that cut pores stand out.
const FACE_LIGHT: [f64; 3] = [0.86, 0.94, 1.0];
/// Flat faces have a dark rim, this share of the box's longest side wide, as in a sectional drawing.
const RIM_WIDTH: f64 = 0.004;
const RIM_LIGHT: f64 = 0.35;
/// How far from a wall, as shares of the box's longest side, other walls shade it.
const SHADING_REACHES: [f64; 3] = [0.025, 0.06, 0.12];
/// The distance is overestimated by at most √3, so a ray can safely advance by this share of it.
const SAFE_STEP: f64 = 0.55;
/// A pixel gets four rays if its light or its depth differs by this much from a neighbour's.
const EDGE_LIGHT: f32 = 0.05;
const EDGE_DEPTH: f32 = 0.015;

#[derive(Debug)]
pub struct Body {
    distance: Field,
    /// The inner corner of what is cut away, as fractions of the box's sides.
    corner: Vector,
    seen: Mutex<Vec<View>>,
}

/// A picture's area on the page and its pixels per point, and what a picture of that size shows.
type View = ([f64; 5], Arc<Vec<Sample>>);

/// Where a ray meets the body.
#[derive(Clone, Copy, Debug)]
struct Hit {
    /// As fractions of the box's sides.
    place: [f32; 3],
    light: f32,
}

/// A hit that covers one or all four quarters of a pixel.
#[derive(Debug)]
struct Sample {
    pixel: u32,
    quarters: u8,
    hit: Hit,
}

impl Body {
    pub fn new(distance: Field, corner: Vector) -> Self {
        Self { distance, corner, seen: Mutex::default() }
    }

    pub fn distance(&self) -> &Field {
        &self.distance
    }

    /// A page with one panel.
    pub fn draw(
        &self,
        sheet: Sheet,
        snapshot: &Snapshot,
        (min, max): (f64, f64),
        quality: Quality,
    ) -> Result<Picture> {
        let snapshots = std::slice::from_ref(snapshot);
        let page = Page::new(sheet, snapshots, 0.0, quality)?;
        page.draw_panels(snapshots, |_, camera, area| {
            let (grid, values) = (snapshot.field.grid(), &snapshot.field.values);
            let mut image = Image::covering(area, quality.pixels_per_point());
            let samples = self.samples(camera, area, quality.pixels_per_point());
            for in_pixel in samples.chunk_by(|a, b| a.pixel == b.pixel) {
                let mut sum = [0.0; 4];
                for Sample { quarters, hit, .. } in in_pixel {
                    let level =
                        255.0 * (tricubic(grid, values, hit.place.map(f64::from)) - min) / (max - min);
                    let leader = snapshot
                        .leaders
                        .map(|all| all[mixture::nearest_node(grid, &hit.place.map(f64::from))]);
                    let color = mixture::color(level, leader);
                    let share = f32::from(*quarters) / 4.0;
                    (0..3).for_each(|channel| sum[channel] += share * hit.light * f32::from(color[channel]));
                    sum[3] += share * 255.0;
                }
                image.pixels[in_pixel[0].pixel as usize] = sum.map(|channel| (channel + 0.5) as u8);
            }
            page.canvas.image(image);
            Ok(false)
        })?;
        Ok(Picture { colors: Colors::Shaded, ..page.canvas.finish() })
    }

    fn samples(&self, camera: &Camera, area: Rect, scale: f64) -> Arc<Vec<Sample>> {
        let key = [area.left, area.top, area.width, area.height, scale];
        let mut seen = self.seen.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, samples)) = seen.iter().find(|(known, _)| *known == key) {
            return samples.clone();
        }
        let samples = Arc::new(Scene::new(self, camera).survey(area, scale));
        seen.push((key, samples.clone()));
        samples
    }
}

/// The body before a camera. Positions are from the box's lower corner, with its longest side as the unit.
struct Scene<'a> {
    body: &'a Body,
    camera: &'a Camera,
    /// The box's longest side, in the units of the grid.
    size: f64,
    /// The shortest side of a cell.
    cell: f64,
}

impl<'a> Scene<'a> {
    fn new(body: &'a Body, camera: &'a Camera) -> Self {
        let grid = body.distance.grid();
        let size = (0..3).map(|axis| grid.side(axis)).fold(0.0, f64::max);
        // A ray must cross a very flat box in a bounded number of steps too.
        let cell = (0..3).map(|axis| grid.spacing(axis) / size).fold(1.0, f64::min).max(1e-3);
        Self { body, camera, size, cell }
    }

    /// Casts a ray through each pixel, and four where that one is on an edge.
    fn survey(&self, area: Rect, scale: f64) -> Vec<Sample> {
        let Image { left, top, width, height, .. } = Image::covering(area, scale);
        let cast = |pixel: usize, [right, down]: [f64; 2]| {
            let x = ((left + pixel % width) as f64 + right) / scale;
            let y = ((top + pixel / width) as f64 + down) / scale;
            self.cast(self.camera.position([(x - area.left) / area.width, (area.bottom() - y) / area.height]))
        };
        let centres = Vec::from_iter((0..width * height).map(|pixel| cast(pixel, [0.5; 2])));
        let mut samples = Vec::new();
        for (pixel, &centre) in centres.iter().enumerate() {
            let neighbours = [pixel.wrapping_sub(1), pixel + 1, pixel.wrapping_sub(width), pixel + width];
            let sample = |quarters, hit| Sample { pixel: pixel as u32, quarters, hit };
            if neighbours.iter().filter_map(|&other| centres.get(other)).all(|&other| is_alike(centre, other))
            {
                samples.extend(centre.map(|hit| sample(4, hit)));
            } else {
                let quarters = [[0.375, 0.125], [0.875, 0.375], [0.625, 0.875], [0.125, 0.625]];
                samples
                    .extend(quarters.into_iter().filter_map(|at| cast(pixel, at)).map(|hit| sample(1, hit)));
            }
        }
        samples
    }

    /// What the ray through `origin` meets first.
    fn cast(&self, origin: Vector) -> Option<Hit> {
        let (direction, sides) = (self.camera.direction(), self.camera.sides);
        let along = |length: f64| -> Vector { from_fn(|axis| origin[axis] + length * direction[axis]) };
        let reaches = |axis: usize, fraction: f64| (fraction * sides[axis] - origin[axis]) / direction[axis];
        // The ray is in the box once it is past all three near faces, and out of the corner once past any of its own.
        let near = |axis: usize| f64::from(direction[axis] < 0.0);
        let by_length = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0);
        let enters_box = (0..3).map(|axis| (reaches(axis, near(axis)), axis)).max_by(by_length)?;
        let leaves_corner =
            (0..3).map(|axis| (reaches(axis, self.body.corner[axis]), axis)).min_by(by_length)?;
        let (start, face) = std::cmp::max_by(enters_box, leaves_corner, by_length);
        let end = (0..3).map(|axis| reaches(axis, 1.0 - near(axis))).fold(f64::INFINITY, f64::min);
        let hit = |position: Vector, light: f64| {
            Some(Hit { place: self.fractions(position).map(|fraction| fraction as f32), light: light as f32 })
        };
        if start >= end {
            return None;
        }
        let (mut length, mut distance) = (start, self.distance(along(start)));
        if distance < 0.0 {
            let position = along(start);
            return hit(position, if self.is_on_rim(position, face) { RIM_LIGHT } else { FACE_LIGHT[face] });
        }
        while length < end {
            let next = (length + (SAFE_STEP * distance).max(0.3 * self.cell)).min(end);
            let beyond = self.distance(along(next));
            if beyond < 0.0 {
                let position = along(length + (next - length) * distance / (distance - beyond));
                return hit(position, self.light_on_wall(position));
            }
            (length, distance) = (next, beyond);
        }
        None
    }

    /// Whether a position on a flat face across the axis `normal` is near the end of that face.
    fn is_on_rim(&self, position: Vector, normal: usize) -> bool {
        // Just beneath the face, rounding cannot put a point outside.
        let depth = 1e-6 * self.camera.sides[normal] * self.camera.direction()[normal].signum();
        let is_beyond = |axis: usize, offset: f64| {
            let mut point = position;
            point[normal] += depth;
            point[axis] += offset;
            !self.is_drawn(point) || self.distance(point) >= 0.0
        };
        (0..3).any(|axis| axis != normal && (is_beyond(axis, RIM_WIDTH) || is_beyond(axis, -RIM_WIDTH)))
    }

    /// A light from the upper left and one at the eye, dimmed where other walls stand close by.
    fn light_on_wall(&self, position: Vector) -> f64 {
        let moved =
            |direction: Vector, length: f64| -> Vector { from_fn(|i| position[i] + length * direction[i]) };
        let gradient: Vector = from_fn(|axis| {
            let unit = from_fn(|i| f64::from(i == axis));
            self.distance(moved(unit, 0.7 * self.cell)) - self.distance(moved(unit, -0.7 * self.cell))
        });
        let normal = self.camera.normal(gradient);
        let direct = 0.44 + 0.26 * dot(normal, [-0.42, 0.62, 0.66]).max(0.0) + 0.16 * normal[2].max(0.0);

        let outwards = gradient.map(|slope| slope / dot(gradient, gradient).sqrt().max(f64::MIN_POSITIVE));
        let openness = |reach: f64| {
            let point = moved(outwards, reach);
            if self.is_drawn(point) { (self.distance(point) / reach).clamp(0.0, 1.0) } else { 1.0 }
        };
        let openness = SHADING_REACHES.map(openness).iter().sum::<f64>() / SHADING_REACHES.len() as f64;
        direct * (0.45 + 0.55 * openness)
    }

    /// Whether a position is in the box and not in the corner that is cut away.
    fn is_drawn(&self, position: Vector) -> bool {
        let (fractions, direction) = (self.fractions(position), self.camera.direction());
        fractions.iter().all(|fraction| (0.0..=1.0).contains(fraction))
            && (0..3).any(|axis| (fractions[axis] - self.body.corner[axis]) * direction[axis] > 0.0)
    }

    fn fractions(&self, position: Vector) -> Vector {
        from_fn(|axis| position[axis] / self.camera.sides[axis])
    }

    fn distance(&self, position: Vector) -> f64 {
        let distance = &self.body.distance;
        trilinear(distance.grid(), &distance.values, self.fractions(position)) / self.size
    }
}

/// Whether two neighbouring rays show one smooth surface, or both nothing.
fn is_alike(first: Option<Hit>, second: Option<Hit>) -> bool {
    let (Some(first), Some(second)) = (first, second) else { return first.is_none() && second.is_none() };
    (first.light - second.light).abs() < EDGE_LIGHT
        && (0..3).all(|axis| (first.place[axis] - second.place[axis]).abs() < EDGE_DEPTH)
}
