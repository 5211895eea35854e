//! A finished figure and the formats it is saved in.

use std::path::Path;

use super::{Frame, Point, animation::Colors, canvas::Shape, raster, svg};
use crate::{Error, Result, write_atomic};

/// What a figure's pixels are for. The layout is the same for all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quality {
    /// 360 dots an inch, compressed well.
    Print,
    /// 216 dots an inch, compressed quickly.
    Screen,
    /// 144 dots an inch, for the frames of an [`Animation`](crate::Animation).
    Animation,
    /// This many dots an inch, compressed well.
    Dots(u16),
}

impl Quality {
    /// The pixels in a seventy-second of an inch.
    pub fn pixels_per_point(self) -> f64 {
        match self {
            Self::Print => 5.0,
            Self::Screen => 3.0,
            Self::Animation => 2.0,
            Self::Dots(per_inch) => f64::from(per_inch) / 72.0,
        }
    }
}

/// A figure that has been laid out and drawn.
#[derive(Clone, Debug)]
pub struct Picture {
    pub(super) shapes: Vec<Shape>,
    pub(super) size: Point,
    pub(super) quality: Quality,
    /// Those that a frame of it needs.
    pub(super) colors: Colors,
}

impl Picture {
    /// The picture as SVG. Lines and text are vectors; colour maps and surfaces are embedded images.
    ///
    /// Letters are drawn as outlines, so no font is needed, under invisible text that can be searched.
    pub fn to_svg(&self) -> Result<String> {
        svg::write(self)
    }

    /// The picture as PNG, with its resolution recorded.
    pub fn to_png(&self) -> Result<Vec<u8>> {
        let page = raster::paint(self)?;
        let mut rgb = vec![[0; 3]; page.pixels().len()];
        for (opaque, &[red, green, blue, _]) in rgb.iter_mut().zip(page.data().as_chunks().0) {
            *opaque = [red, green, blue];
        }
        raster::encode_png(
            rgb.as_flattened(),
            [page.width(), page.height()],
            png::ColorType::Rgb,
            self.quality,
        )
    }

    /// The picture as a compressed frame of an [`Animation`](crate::Animation).
    pub fn to_frame(&self) -> Result<Frame> {
        Ok(Frame::new(&raster::paint(self)?, self.colors))
    }

    /// Writes the picture atomically, as SVG or PNG according to the extension of `path`.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("svg") => write_atomic(path, self.to_svg()?),
            Some("png") => write_atomic(path, self.to_png()?),
            _ => Err(Error::Write {
                path: path.into(),
                cause: std::io::Error::other("a picture's name must end in .svg or .png"),
            }),
        }
    }
}
