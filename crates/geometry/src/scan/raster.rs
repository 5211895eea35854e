//! The numbering of pixels, and of the blocks between their centres.

use std::array::from_fn;

/// A lattice of pixels, the last axis running fastest. A picture is one pixel deep.
#[derive(Clone, Copy)]
pub(super) struct Raster {
    pub counts: [usize; 3],
}

/// The box between eight pixel centres. Beside the frame it is half as long, and has the same pixels at both ends.
#[derive(Clone, Copy)]
pub(super) struct Block {
    /// Bit a of a corner's number says at which end it lies along axis a.
    pub corners: [usize; 8],
    /// In pixels.
    pub volume: f64,
}

impl Raster {
    pub fn strides(&self) -> [usize; 3] {
        [self.counts[1] * self.counts[2], self.counts[2], 1]
    }

    pub fn index(&self, [x, y, z]: [usize; 3]) -> usize {
        (x * self.counts[1] + y) * self.counts[2] + z
    }

    pub fn position(&self, pixel: usize) -> [usize; 3] {
        from_fn(|axis| pixel / self.strides()[axis] % self.counts[axis])
    }

    /// The pixels below and above one along an axis.
    pub fn neighbours(&self, pixel: usize, axis: usize) -> [Option<usize>; 2] {
        let stride = self.strides()[axis];
        let position = pixel / stride % self.counts[axis];
        [(position > 0).then(|| pixel - stride), (position + 1 < self.counts[axis]).then(|| pixel + stride)]
    }

    /// The pixel that holds a coordinate, or is nearest to it.
    pub fn pixel_at(&self, axis: usize, x: f64) -> usize {
        (x as usize).min(self.counts[axis] - 1)
    }

    /// The pixels whose centres lie on either side of a coordinate, and the share of the way between them.
    pub fn centres_around(&self, axis: usize, x: f64) -> ([usize; 2], f64) {
        let (from_first, last) = ((x - 0.5).max(0.0), self.counts[axis] - 1);
        let below = (from_first as usize).min(last);
        ([below, last.min(below + 1)], if below < last { from_first - below as f64 } else { 0.0 })
    }

    /// The block about a vertex of the pixels.
    pub fn block(&self, vertex: [usize; 3]) -> Block {
        let ends: [[usize; 2]; 3] =
            from_fn(|axis| [vertex[axis].saturating_sub(1), vertex[axis].min(self.counts[axis] - 1)]);
        let is_short = |&axis: &usize| ends[axis][0] == ends[axis][1] && self.counts[axis] > 1;
        Block {
            corners: from_fn(|corner| self.index(from_fn(|axis| ends[axis][corner >> axis & 1]))),
            volume: (0..3).filter(is_short).map(|_| 0.5).product(),
        }
    }

    /// The vertices whose blocks fill the frame. Along an axis of one pixel, one block does that.
    pub fn vertices(&self) -> impl Iterator<Item = [usize; 3]> {
        let [x, y, z] = self.counts.map(|count| if count > 1 { count + 1 } else { 1 });
        (0..x).flat_map(move |i| (0..y).flat_map(move |j| (0..z).map(move |k| [i, j, k])))
    }

    /// Convolves with (1, 2, 1) / 4 along each axis, so many times. The frame is a mirror.
    pub fn blur(&self, values: &mut [f32], passes: usize) {
        let mut padded = Vec::new();
        for (count, stride) in self.counts.into_iter().zip(self.strides()).filter(|&(count, _)| count > 1) {
            for slab in values.chunks_exact_mut(count * stride) {
                for _ in 0..passes {
                    padded.clear();
                    [&slab[..stride], slab, &slab[slab.len() - stride..]]
                        .iter()
                        .for_each(|part| padded.extend_from_slice(part));
                    let around = padded.iter().zip(&padded[2 * stride..]);
                    for (value, (below, above)) in slab.iter_mut().zip(around) {
                        *value = 0.5 * *value + 0.25 * (below + above);
                    }
                }
            }
        }
    }
}
