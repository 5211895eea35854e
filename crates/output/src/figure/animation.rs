//! Animated GIFs with fixed palettes.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use super::colors::{self, DIVERGING, INK, Rgb, SERIES, WHITE, mix};
use crate::{Error, Result};

/// The colours of most figures: greys, the colour map, both sides of a surface, and curves.
static PLAIN: LazyLock<Palette> = LazyLock::new(|| {
    let colors = (ramp(40).map(|t| mix(WHITE, INK, t)))
        .chain(ramp(111).map(mapped))
        .chain([false, true].into_iter().flat_map(|side| ramp(42).map(move |t| colors::surface(side, t))))
        .chain(SERIES.into_iter().flat_map(|color| ramp(3).map(move |t| mix(color, WHITE, 0.66 * t))));
    Palette::new(colors)
});

/// Greys, and the colour map in light and shade. Its ends, the two phases, cover the most and get the most shades.
static SHADED: LazyLock<Palette> = LazyLock::new(|| {
    let shades = |t: f32, count: u8| ramp(count).map(move |shade| mix(mapped(t), INK, 0.05 + 0.6 * shade));
    let colors = (ramp(26).map(|t| mix(WHITE, INK, t)))
        .chain(ramp(64).map(mapped))
        .chain([0.0, 0.04, 0.96, 1.0].into_iter().flat_map(|t| shades(t, 16)))
        .chain(ramp(17).flat_map(|t| shades(0.1 + 0.8 * t, 6)));
    Palette::new(colors)
});

/// Greys, a coarse colour map, and the colours of a mixture: faded, and in shade.
static MIXED: LazyLock<Palette> = LazyLock::new(|| {
    let tones = |color: Rgb| {
        ramp(7)
            .map(move |t| mix(color, WHITE, 0.85 * t))
            .chain(ramp(4).map(move |t| mix(color, INK, 0.15 + 0.45 * t)))
    };
    let colors = (ramp(22).map(|t| mix(WHITE, INK, t)))
        .chain(ramp(56).map(mapped))
        .chain(ramp(8).flat_map(|t| ramp(3).map(move |shade| mix(mapped(t), INK, 0.2 + 0.4 * shade))))
        .chain((0..colors::COMPONENTS).map(colors::component).flat_map(tones));
    Palette::new(colors)
});

/// Which of those a picture needs. Of two pictures, the later serves both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Colors {
    Plain,
    Shaded,
    Mixed,
}

/// So many even steps from 0 to 1.
fn ramp(count: u8) -> impl Iterator<Item = f32> {
    (0..count).map(move |step| f32::from(step) / f32::from(count - 1))
}

fn mapped(fraction: f32) -> Rgb {
    DIVERGING[(255.0 * fraction).round() as usize]
}

/// 256 colours.
struct Palette {
    colors: Vec<Rgb>,
    /// For each colour of six bits a channel, one more than the index of the nearest entry, or 0 if that is not yet
    /// known. Threads that race store the same number.
    nearest: Vec<AtomicU16>,
}

impl Palette {
    fn new(colors: impl Iterator<Item = Rgb>) -> Self {
        Self { colors: colors.collect(), nearest: (0..1 << 18).map(|_| AtomicU16::new(0)).collect() }
    }

    fn index(&self, color: Rgb) -> u8 {
        let slot = &self.nearest[color.iter().fold(0, |key, &channel| key << 6 | usize::from(channel >> 2))];
        let mut known = slot.load(Relaxed);
        if known == 0 {
            let centre = color.map(|channel| i32::from(channel & !3 | channel >> 6));
            let distance = |entry: Rgb| (0..3).map(|i| (i32::from(entry[i]) - centre[i]).pow(2)).sum::<i32>();
            let nearest = self.colors.iter().zip(0..).min_by_key(|(entry, _)| distance(**entry));
            known = 1 + nearest.map_or(0, |(_, index)| index);
            slot.store(known, Relaxed);
        }
        (known - 1) as u8
    }
}

/// One compressed picture of an [`Animation`], from [`Picture::to_frame`](crate::Picture::to_frame).
#[derive(Clone, Debug)]
pub struct Frame(gif::Frame<'static>);

impl Frame {
    pub(super) fn new(page: &tiny_skia::Pixmap, colors: Colors) -> Self {
        let palette: &Palette = [&PLAIN, &SHADED, &MIXED][colors as usize];
        // Most pixels repeat the one before.
        let mut last = (WHITE, palette.index(WHITE));
        let index = |&[red, green, blue, _]: &[u8; 4]| {
            let color = [red, green, blue];
            if color != last.0 {
                last = (color, palette.index(color));
            }
            last.1
        };
        let indices: Vec<u8> = page.data().as_chunks().0.iter().map(index).collect();
        let mut frame =
            gif::Frame::from_indexed_pixels(page.width() as u16, page.height() as u16, indices, None);
        frame.palette = (colors != Colors::Plain).then(|| palette.colors.as_flattened().into());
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
            let mut encoder = gif::Encoder::new(Vec::new(), width, height, PLAIN.colors.as_flattened())?;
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
