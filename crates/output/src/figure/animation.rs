//! Animated GIFs with one fixed palette.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use super::colors::{self, DIVERGING, INK, Rgb, SERIES, WHITE, mix};
use crate::{Error, Result};

/// The 256 colours that figures are made of: greys, the colour map, both sides of a surface, and curves.
static PALETTE: LazyLock<Vec<Rgb>> = LazyLock::new(|| {
    let ramp = |count: u8| (0..count).map(move |step| f32::from(step) / f32::from(count - 1));
    (ramp(40).map(|t| mix(WHITE, INK, t)))
        .chain(ramp(111).map(|t| DIVERGING[(255.0 * t).round() as usize]))
        .chain([false, true].into_iter().flat_map(|side| ramp(42).map(move |t| colors::surface(side, t))))
        .chain(SERIES.into_iter().flat_map(|color| ramp(3).map(move |t| mix(color, WHITE, 0.66 * t))))
        .collect()
});

/// The palette's nearest entry to a colour, found once for each colour of six bits a channel.
fn palette_index(color: Rgb) -> u8 {
    /// One more than the index, or 0 if not yet known. Threads that race store the same number.
    static NEAREST: [AtomicU16; 1 << 18] = [const { AtomicU16::new(0) }; 1 << 18];
    let slot = &NEAREST[color.iter().fold(0, |key, &channel| key << 6 | usize::from(channel >> 2))];
    let mut known = slot.load(Relaxed);
    if known == 0 {
        let centre = color.map(|channel| i32::from(channel & !3 | channel >> 6));
        let distance = |entry: Rgb| (0..3).map(|i| (i32::from(entry[i]) - centre[i]).pow(2)).sum::<i32>();
        known = 1 + PALETTE
            .iter()
            .zip(0..)
            .min_by_key(|(entry, _)| distance(**entry))
            .map_or(0, |(_, index)| index);
        slot.store(known, Relaxed);
    }
    (known - 1) as u8
}

/// One compressed picture of an [`Animation`], from [`Picture::to_frame`](crate::Picture::to_frame).
#[derive(Clone, Debug)]
pub struct Frame(gif::Frame<'static>);

impl Frame {
    pub(super) fn new(page: &tiny_skia::Pixmap) -> Self {
        // Most pixels repeat the one before.
        let mut last = (WHITE, palette_index(WHITE));
        let index = |&[red, green, blue, _]: &[u8; 4]| {
            let color = [red, green, blue];
            if color != last.0 {
                last = (color, palette_index(color));
            }
            last.1
        };
        let indices: Vec<u8> = page.data().as_chunks().0.iter().map(index).collect();
        let mut frame =
            gif::Frame::from_indexed_pixels(page.width() as u16, page.height() as u16, indices, None);
        frame.make_lzw_pre_encoded();
        Self(frame)
    }
}

/// A GIF that loops, with a pause on its last frame.
///
/// Give every frame's figure the same [`range`](crate::FieldFigure::range), so that the scales stand still.
#[derive(Clone, Debug)]
pub struct Animation {
    frames: Vec<Frame>,
    centiseconds: u16,
}

impl Animation {
    /// An animation with no frames yet. The rate is kept between 0.1 and 50, the most that browsers play.
    pub fn new(frames_per_second: f64) -> Self {
        Self { frames: Vec::new(), centiseconds: ((100.0 / frames_per_second).round() as u16).clamp(2, 1000) }
    }

    /// Appends a frame.
    pub fn push(&mut self, frame: Frame) {
        self.frames.push(frame);
    }

    /// The GIF of the frames so far, of which there must be at least one.
    pub fn to_gif(&self) -> Result<Vec<u8>> {
        let sizes = self.frames.iter().map(|Frame(frame)| (frame.width, frame.height));
        let size = sizes.reduce(|a, b| (a.0.max(b.0), a.1.max(b.1)));
        let (width, height) = size.ok_or(Error::Empty("an animation needs at least one frame"))?;
        let encode = || {
            let mut encoder = gif::Encoder::new(Vec::new(), width, height, PALETTE.as_flattened())?;
            encoder.set_repeat(gif::Repeat::Infinite)?;
            for (index, Frame(frame)) in self.frames.iter().enumerate() {
                let delay = self.centiseconds + if index + 1 == self.frames.len() { 100 } else { 0 };
                let dispose = gif::DisposalMethod::Background;
                encoder.write_lzw_pre_encoded_frame(&gif::Frame { delay, dispose, ..frame.clone() })?;
            }
            encoder.into_inner()
        };
        encode().map_err(Error::figure)
    }
}
