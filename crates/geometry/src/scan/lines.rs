//! Where lines run inside a scan. Along a line the level is linear from centre to centre, so this is exact.

use std::array::from_fn;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::Scan;
use super::smooth::Level;
use crate::cut::{Cell, Chord, Lines, Place, Share};

impl Scan {
    /// The pixels along an axis that decide the domain over a range of coordinates.
    fn deciding(&self, axis: usize, range: Chord) -> RangeInclusive<usize> {
        let [start, end] = range.map(|x| self.in_pixels(axis, x));
        match self.level() {
            Some(_) => {
                self.raster.centres_around(axis, start).0[0]..=self.raster.centres_around(axis, end).0[1]
            }
            None => self.raster.pixel_at(axis, start)..=self.raster.pixel_at(axis, end),
        }
    }

    /// The chords of a line on which a function is linear between its values at the centres, and positive inside.
    fn chords_of(&self, axis: usize, range: Chord, value: impl Fn(usize) -> f64) -> Vec<Chord> {
        let (first, last) = self.deciding(axis, range).into_inner();
        let (mut chords, mut before) = (Vec::new(), value(first));
        let mut add = |start: f64, end: f64| {
            let chord = [start.max(range[0]), end.min(range[1])];
            chords.extend((chord[0] < chord[1]).then_some(chord));
        };
        let mut start = self.bounds.min[axis];
        for pixel in first + 1..=last {
            let after = value(pixel);
            if (before > 0.0) != (after > 0.0) {
                let wall = self.in_world(axis, pixel as f64 - 0.5 + before / (before - after));
                if after > 0.0 { start = wall } else { add(start, wall) }
            }
            before = after;
        }
        if before > 0.0 {
            add(start, self.bounds.max[axis]);
        }
        chords
    }

    fn smooth_chords(&self, level: &Level, at: Place, axis: usize, range: Chord) -> Vec<Chord> {
        let strides = self.raster.strides();
        let [(rows, row_share), (columns, column_share)] = [1, 2].map(|turn| {
            let other = (axis + turn) % 3;
            let (pixels, share) = self.raster.centres_around(other, at[other]);
            (pixels.map(|pixel| pixel * strides[other]), share)
        });
        let mix = |low: f64, high: f64, share: f64| low + share * (high - low);
        self.chords_of(axis, range, |pixel| {
            let value = |row: usize, column: usize| level.values[pixel * strides[axis] + row + column].into();
            let in_row = |row: usize| mix(value(row, columns[0]), value(row, columns[1]), column_share);
            mix(in_row(rows[0]), in_row(rows[1]), row_share)
        })
    }

    /// The coordinates within a cell that lie `offset` past the lower side of a pixel.
    fn planes(&self, cell: &Cell, axis: usize, offset: f64) -> Vec<f64> {
        let pixels = self.deciding(axis, [cell.min[axis], cell.max[axis]]);
        let planes = pixels.map(|pixel| self.in_world(axis, pixel as f64 + offset));
        planes.filter(|&x| cell.min[axis] < x && x < cell.max[axis]).collect()
    }
}

impl Lines for Scan {
    fn chords(&self, point: Place, axis: usize, range: Chord) -> Vec<Chord> {
        let at: Place = from_fn(|a| self.in_pixels(a, point[a]));
        // A picture has no extent in z, and every z lies in it.
        let is_within = |a: usize| a == axis || (self.bounds.min[a]..=self.bounds.max[a]).contains(&point[a]);
        if !(0..self.dimension()).all(is_within) {
            return Vec::new();
        }
        if let Some(level) = self.level() {
            return self.smooth_chords(level, at, axis, range);
        }
        let first =
            self.raster.index(from_fn(|a| if a == axis { 0 } else { self.raster.pixel_at(a, at[a]) }));
        let stride = self.raster.strides()[axis];
        self.chords_of(axis, range, |pixel| if self.inside[first + pixel * stride] { 1.0 } else { -1.0 })
    }

    fn within(self: Arc<Self>, cell: &Cell) -> Share {
        let [xs, ys, zs] = from_fn(|axis| self.deciding(axis, [cell.min[axis], cell.max[axis]]));
        let is_inside = self.inside[self.raster.index([*xs.start(), *ys.start(), *zs.start()])];
        let is_alike = |x, y| !self.inside[self.raster.index([x, y, 0])..][zs.clone()].contains(&!is_inside);
        match (xs.into_iter().all(|x| ys.clone().all(|y| is_alike(x, y))), is_inside) {
            (false, _) => Share::Some(self),
            (true, true) => Share::All,
            (true, false) => Share::Nothing,
        }
    }

    /// A staircase may have a corner on any side of a pixel. One place on each such plane says as much as all.
    fn corners(&self, cell: &Cell) -> Vec<Place> {
        if self.level().is_some() {
            return Vec::new();
        }
        let on_plane = |axis: usize, x: f64| from_fn(|a| if a == axis { x } else { cell.min[a] });
        (0..3)
            .flat_map(|axis| self.planes(cell, axis, 0.0).into_iter().map(move |x| on_plane(axis, x)))
            .collect()
    }

    fn pixel(&self) -> Option<Place> {
        Some(self.spacing)
    }

    fn landmarks(&self, cell: &Cell, axis: usize) -> Option<Vec<f64>> {
        Some(self.planes(cell, axis, 0.5))
    }
}
