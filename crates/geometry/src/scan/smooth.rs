//! A smooth wall that is faithful to the pixels.
//!
//! The wall is the zero set of a *level*, which has a value at each pixel centre and is multilinear between them.
//!
//! 1. The level starts as 2Gχ − G²χ, where χ is 1 inside and −1 outside, and G is a blur. Gχ alone would move a
//!    wall in proportion to its curvature, and G²χ twice as far.
//! 2. It is *constrained*: each centre stays on its side, and pixels that only touch at a corner stay apart.
//! 3. Small parts have still lost volume. So the wall is moved along its normal by the volume that it has lost nearby,
//!    over its area there. After a few rounds of that, all of it is moved alike to put the whole volume right.

use std::array::from_fn;

use super::block::{self, Corners};
use super::raster::{Block, Raster};
use crate::cut::Place;

/// The passes of the first blur, each with a variance of half a square pixel.
const BLUR: usize = 5;
/// The same for the neighbourhood within which volume is made up.
const NEIGHBOURHOOD: usize = 10;
const LOCAL_ROUNDS: usize = 4;
const MOST_UNIFORM_ROUNDS: usize = 30;
/// The farthest that the wall moves in a round, in pixels.
const LONGEST_MOVE: f64 = 0.25;
/// The rounds end when the volume is right to this share.
const VOLUME_SOUGHT: f64 = 2e-4;
/// If they cannot bring it within this, the picture is as fine as a chequerboard, and keeps its staircase.
const VOLUME_TOLERATED: f64 = 5e-3;
/// The least size of the level at a centre. At a smooth wall it changes by 0.7 a pixel.
const MARGIN: f32 = 0.02;
/// A pixel between two of the other side has at least this share of their level, and so 0.9 of its width.
const THIN_PIXEL: f32 = 0.8;
/// A bridge is broken by scaling the level inside by this, and that outside by its inverse, as often as it takes.
const WEAKENING: f64 = 0.97;

pub(super) struct Level {
    raster: Raster,
    pub values: Vec<f32>,
    /// In pixels.
    pub volume: f64,
}

impl Level {
    /// `None` if no smooth wall keeps the volume.
    pub fn new(raster: Raster, inside: &[bool]) -> Option<Self> {
        let filled = inside.iter().filter(|&&is_inside| is_inside).count() as f64;
        let mut draft = Draft::new(raster, inside);
        draft.restore_local_volumes();
        let lost = draft.restore_whole_volume(VOLUME_SOUGHT * filled);
        let level = Self { raster, values: draft.values, volume: filled - lost };
        (lost.abs() <= VOLUME_TOLERATED * filled).then_some(level)
    }

    /// At a place in pixels. Between the outermost centres and the frame it does not change.
    pub fn at(&self, place: Place) -> f64 {
        let [(xs, x), (ys, y), (zs, z)] = from_fn(|axis| self.raster.centres_around(axis, place[axis]));
        let mix = |[low, high]: [f64; 2], share: f64| low + share * (high - low);
        let value = |i, j, k| f64::from(self.values[self.raster.index([i, j, k])]);
        mix(xs.map(|i| mix(ys.map(|j| mix(zs.map(|k| value(i, j, k)), z)), y)), x)
    }

    /// The differences over one pixel about a place.
    pub fn gradient(&self, place: Place) -> Place {
        let shifted = |axis: usize, by: f64| self.at(from_fn(|a| place[a] + by * f64::from(a == axis)));
        from_fn(|axis| shifted(axis, 0.5) - shifted(axis, -0.5))
    }

    /// Where the wall lies on the way from one centre to the next.
    pub fn share_to_wall(&self, from: usize, to: usize) -> f64 {
        let [from, to] = [from, to].map(|pixel| f64::from(self.values[pixel]));
        from / (from - to)
    }
}

/// A level that is being adjusted. Only the pixels near the wall change.
struct Draft<'a> {
    raster: Raster,
    inside: &'a [bool],
    values: Vec<f32>,
    /// The vertices of the blocks that the wall runs through.
    cut: Vec<[u32; 3]>,
    /// The pixels at the corners of those blocks.
    near: Vec<usize>,
}

impl<'a> Draft<'a> {
    fn new(raster: Raster, inside: &'a [bool]) -> Self {
        let (mut cut, mut is_near) = (Vec::new(), vec![false; inside.len()]);
        for vertex in raster.vertices() {
            let corners = raster.block(vertex).corners;
            if corners.iter().any(|&corner| inside[corner] != inside[corners[0]]) {
                cut.push(vertex.map(|position| position as u32));
                corners.iter().for_each(|&corner| is_near[corner] = true);
            }
        }
        let mut values: Vec<f32> = inside.iter().map(|&is_inside| sign(is_inside)).collect();
        raster.blur(&mut values, BLUR);
        let mut twice = values.clone();
        raster.blur(&mut twice, BLUR);
        for ((value, twice), &is_inside) in values.iter_mut().zip(twice).zip(inside) {
            *value = at_least(MARGIN, 2.0 * *value - twice, is_inside);
        }
        let near = (0..inside.len()).filter(|&pixel| is_near[pixel]).collect();
        let mut draft = Self { raster, inside, values, cut, near };
        draft.constrain();
        draft
    }

    fn block(&self, number: usize) -> (Block, Corners) {
        let block = self.raster.block(self.cut[number].map(|position| position as usize));
        (block, block.corners.map(|pixel| self.values[pixel].into()))
    }

    /// The neighbours of a pixel along each axis. Beyond the frame it is its own.
    fn around(&self, pixel: usize) -> [[usize; 2]; 3] {
        from_fn(|axis| self.raster.neighbours(pixel, axis).map(|other| other.unwrap_or(pixel)))
    }

    /// Replaces the level near the wall all at once, so that the order of the pixels does not matter.
    fn update(&mut self, value: impl Fn(&Self, usize, usize) -> f32) {
        let values: Vec<f32> = (0..self.near.len()).map(|rank| value(self, rank, self.near[rank])).collect();
        self.near.iter().zip(values).for_each(|(&pixel, value)| self.values[pixel] = value);
    }

    fn constrain(&mut self) {
        self.update(|draft, _, pixel| {
            let is_thin =
                |pair: &[usize; 2]| pair.iter().all(|&other| draft.inside[other] != draft.inside[pixel]);
            let share =
                |pair: [usize; 2]| THIN_PIXEL * (draft.values[pair[0]] + draft.values[pair[1]]).abs() / 2.0;
            let least = draft.around(pixel).into_iter().filter(is_thin).map(share).fold(MARGIN, f32::max);
            at_least(least, draft.values[pixel], draft.inside[pixel])
        });
        // The inside only shrinks here, so breaking one bridge builds no other.
        for number in 0..self.cut.len() {
            let (block, mut corners) = self.block(number);
            while block::has_bridge(corners) {
                corners =
                    corners.map(|value| if value > 0.0 { value * WEAKENING } else { value / WEAKENING });
                block
                    .corners
                    .iter()
                    .zip(corners)
                    .for_each(|(&pixel, value)| self.values[pixel] = value as f32);
            }
        }
    }

    /// Moves the wall outwards. `distance` gives the pixels to move by, for the rank of a pixel among the near ones.
    fn shift(&mut self, distance: impl Fn(usize) -> f64) {
        self.update(|draft, rank, pixel| {
            let own = draft.values[pixel];
            let steeper = |pair: [usize; 2]| pair.map(|other| (draft.values[other] - own).powi(2));
            let slope = draft.around(pixel).map(steeper).map(|[a, b]| a.max(b)).iter().sum::<f32>().sqrt();
            let moved = own + slope * distance(rank).clamp(-LONGEST_MOVE, LONGEST_MOVE) as f32;
            at_least(MARGIN, moved, draft.inside[pixel])
        });
        self.constrain();
    }

    /// At each near pixel, the sum of a quantity over the blocks around, the nearer ones counting more.
    fn nearby(&self, quantity: fn(Corners) -> f64) -> Vec<f32> {
        let mut sums = vec![0.0; self.values.len()];
        for (block, corners) in (0..self.cut.len()).map(|number| self.block(number)) {
            let own = (block.volume * quantity(corners)) as f32;
            block.corners.iter().for_each(|&pixel| sums[pixel] += own);
        }
        self.raster.blur(&mut sums, NEIGHBOURHOOD);
        self.near.iter().map(|&pixel| sums[pixel]).collect()
    }

    fn total(&self, quantity: fn(Corners) -> f64) -> f64 {
        let blocks = (0..self.cut.len()).map(|number| self.block(number));
        blocks.map(|(block, corners)| block.volume * quantity(corners)).sum()
    }

    fn restore_local_volumes(&mut self) {
        let areas = self.nearby(staircase_area);
        for _ in 0..LOCAL_ROUNDS {
            let losses = self.nearby(lost_volume);
            self.shift(|rank| f64::from(losses[rank] / areas[rank]));
        }
    }

    /// Returns the volume that is still lost, which is negative if there is too much.
    fn restore_whole_volume(&mut self, tolerance: f64) -> f64 {
        let (area, mut lost) = (self.total(staircase_area), self.total(lost_volume));
        for _ in 0..MOST_UNIFORM_ROUNDS {
            if lost.abs() <= tolerance {
                break;
            }
            self.shift(|_| lost / area);
            lost = self.total(lost_volume);
        }
        lost
    }
}

/// The share of a block that is inside the staircase, less that inside the smooth wall.
fn lost_volume(corners: Corners) -> f64 {
    corners.iter().filter(|&&value| value > 0.0).count() as f64 / 8.0 - block::share(corners)
}

/// It is somewhat more than the smooth wall's, so the moves fall short and do not overshoot.
fn staircase_area(corners: Corners) -> f64 {
    block::crossed_edges(corners) as f64 / 4.0
}

fn sign(is_inside: bool) -> f32 {
    if is_inside { 1.0 } else { -1.0 }
}

/// The value, brought to the side of its pixel and to at least this size.
fn at_least(size: f32, value: f32, is_inside: bool) -> f32 {
    sign(is_inside) * size.max(sign(is_inside) * value)
}
