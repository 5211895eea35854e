//! From the decoded bytes of a picture to the brightness of its pixels.

use crate::sample::Sample;
use crate::{Run, Visitor};

/// What the leading channels of a pixel mean.
pub(crate) enum Colour {
    Grey,
    Rgb,
    /// The brightness for each index.
    Palette(Vec<f64>),
}

/// One decoded picture, with each row starting on a new byte.
pub(crate) struct Page<'a> {
    pub bytes: &'a [u8],
    pub size: [usize; 2],
    pub sample: Sample,
    pub channels: usize,
    /// Whether each channel is a picture of its own, rather than mixed with the others.
    pub is_planar: bool,
    pub colour: Colour,
    /// The channel that says how opaque a pixel is.
    pub alpha: Option<usize>,
    /// Whether the stored rows run from right to left, and whether they follow one another downwards.
    pub is_reversed: [bool; 2],
}

/// The luma of ITU-R BT.601. Whole weights keep a grey exactly as it is.
pub(crate) fn brightness([red, green, blue]: [f64; 3]) -> f64 {
    (299.0 * red + 587.0 * green + 114.0 * blue) / 1000.0
}

impl Page<'_> {
    /// Visits the rows of a page of a stack. What is transparent is black.
    pub fn visit_in_stack(&self, z: usize, visitor: &mut Visitor) {
        self.visit_rows(
            z,
            &|brightness, opacity| if opacity > 0.0 { brightness * opacity } else { 0.0 },
            visitor,
        );
    }

    /// The same for a lone picture. A black drawing on a transparent ground would vanish, so it is turned white.
    pub fn visit_alone(&self, visitor: &mut Visitor) {
        if self.alpha.is_none() {
            return self.visit_in_stack(0, visitor);
        }
        let mut is_black = true;
        self.visit_in_stack(0, &mut |row| is_black &= row.values.iter().all(|&value| value == 0.0));
        let mut has_ground = false;
        self.visit_rows(0, &|_, opacity| opacity, &mut |row| has_ground |= row.values.contains(&0.0));
        match is_black && has_ground {
            true => self.visit_rows(0, &|_, opacity| opacity * self.sample.full_scale(), visitor),
            false => self.visit_in_stack(0, visitor),
        }
    }

    /// `blend` gives the value of a pixel from its brightness and opacity, if it has one.
    fn visit_rows(&self, z: usize, blend: &dyn Fn(f64, f64) -> f64, visitor: &mut Visitor) {
        let [width, height] = self.size;
        let (planes, mixed) = if self.is_planar { (self.channels, 1) } else { (1, self.channels) };
        let (row_bytes, opaque) = ((width * mixed * self.sample.bits).div_ceil(8), self.sample.full_scale());
        let (mut numbers, mut values) = (vec![Vec::new(); planes], Vec::new());
        for row in 0..height {
            for (plane, numbers) in numbers.iter_mut().enumerate() {
                self.sample.decode(&self.bytes[(plane * height + row) * row_bytes..][..row_bytes], numbers);
            }
            let channel = |x: usize, channel: usize| match self.is_planar {
                true => numbers[channel][x],
                false => numbers[0][x * mixed + channel],
            };
            let value = |x: usize| {
                let own = match &self.colour {
                    Colour::Grey => channel(x, 0),
                    Colour::Rgb => brightness([0, 1, 2].map(|primary| channel(x, primary))),
                    Colour::Palette(palette) => palette[channel(x, 0) as usize],
                };
                let value = self.alpha.map_or(own, |alpha| blend(own, channel(x, alpha) / opaque));
                // A label is a whole number, so that a case can name it.
                if self.channels > 1 && self.sample.is_whole() { value.round() } else { value }
            };
            values.clear();
            values.extend((0..width).map(value));
            if self.is_reversed[0] {
                values.reverse();
            }
            let y = if self.is_reversed[1] { height - 1 - row } else { row };
            visitor(Run { start: [0, y, z], axis: 0, values: &values });
        }
    }
}
