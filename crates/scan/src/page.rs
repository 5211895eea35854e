//! From the decoded bytes of a picture to the values of its pixels.

use crate::sample::Sample;
use crate::{Run, ScanError, Visitor};

/// How a pixel is stored, and which of its numbers make its value.
#[derive(Clone, Copy)]
pub(crate) struct Pixel {
    pub sample: Sample,
    samples: usize,
    /// The sample that is the value. With none, it is the brightness of the first three.
    channel: Option<usize>,
    /// The sample that says how opaque the pixel is.
    alpha: Option<usize>,
    /// What is added to the stored number.
    pub offset: f64,
}

/// Which of so many channels to read.
pub(crate) fn chosen(channel: Option<usize>, count: usize) -> Result<usize, ScanError> {
    let only = (count == 1).then_some(0);
    channel.or(only).filter(|&channel| channel < count).ok_or(ScanError::Channels { count })
}

impl Pixel {
    /// An alpha follows the grey or the three colours. A `channel` that is asked for is read as it is stored.
    pub fn new(
        sample: Sample,
        samples: usize,
        is_rgb: bool,
        has_alpha: bool,
        channel: Option<usize>,
    ) -> Result<Self, ScanError> {
        let (channel, alpha) = match channel {
            None if is_rgb => (None, has_alpha.then_some(3)),
            None if has_alpha && samples == 2 => (Some(0), Some(1)),
            _ => (Some(chosen(channel, samples)?), None),
        };
        Ok(Self { sample, samples, channel, alpha, offset: 0.0 })
    }
}

/// One decoded picture, with each row starting on a new byte.
pub(crate) struct Page<'a> {
    pub bytes: &'a [u8],
    pub size: [usize; 2],
    pub pixel: Pixel,
    /// Whether the stored rows run from right to left, and whether they follow one another downwards.
    pub is_reversed: [bool; 2],
}

impl Page<'_> {
    fn row_bytes(&self) -> usize {
        (self.size[0] * self.pixel.samples * self.pixel.sample.bits).div_ceil(8)
    }

    pub fn is_complete(&self) -> bool {
        self.bytes.len() == self.size[1] * self.row_bytes()
    }

    /// Visits the rows of the slice `z` of a stack, or of a lone picture. What is transparent is black.
    pub fn visit(&self, z: Option<usize>, visitor: &mut Visitor) {
        let on_black = |own: f64, opacity: f64| if opacity > 0.0 { own * opacity } else { 0.0 };
        // A lone black drawing on a transparent ground would vanish, so it is turned white.
        if z.is_none() && self.pixel.alpha.is_some() {
            let (mut is_black, mut has_ground) = (true, false);
            self.visit_rows(0, &on_black, &mut |row| {
                is_black &= row.values.iter().all(|&value| value == 0.0)
            });
            self.visit_rows(0, &|_, opacity| opacity, &mut |row| has_ground |= row.values.contains(&0.0));
            if is_black && has_ground {
                return self.visit_rows(0, &|_, opacity| opacity * self.pixel.sample.full_scale(), visitor);
            }
        }
        self.visit_rows(z.unwrap_or(0), &on_black, visitor);
    }

    /// `blend` gives the value of a pixel from its brightness and opacity, if it has one.
    fn visit_rows(&self, z: usize, blend: &dyn Fn(f64, f64) -> f64, visitor: &mut Visitor) {
        let ([width, height], Pixel { sample, samples, channel, alpha, offset }) = (self.size, self.pixel);
        let opaque = sample.full_scale();
        let value = |pixel: &[f64]| {
            // The luma of ITU-R BT.601. Whole weights keep a grey exactly as it is.
            let brightness = || (299.0 * pixel[0] + 587.0 * pixel[1] + 114.0 * pixel[2]) / 1000.0;
            let own = channel.map_or_else(brightness, |channel| pixel[channel] + offset);
            let value = alpha.map_or(own, |alpha| blend(own, pixel[alpha] / opaque));
            // A label is a whole number, so that a case can name it.
            if samples > 1 && sample.is_whole() { value.round() } else { value }
        };
        let (mut numbers, mut values) = (Vec::new(), Vec::new());
        for (row, bytes) in self.bytes.chunks(self.row_bytes()).enumerate() {
            sample.decode(bytes, &mut numbers);
            values.clear();
            values.extend(numbers.chunks(samples).take(width).map(value));
            if self.is_reversed[0] {
                values.reverse();
            }
            let y = if self.is_reversed[1] { height - 1 - row } else { row };
            visitor(Run { start: [0, y, z], axis: 0, values: &values });
        }
    }
}
