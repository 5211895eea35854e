//! Painting shapes as pixels.

use tiny_skia::{Color, FillRule, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, Transform};

use super::canvas::{Image, Shape};
use super::colors::{INK, Rgb};
use super::{Picture, Point, Quality, text};
use crate::{Error, Result};

pub fn paint(picture: &Picture) -> Result<Pixmap> {
    let scale = picture.quality.pixels_per_point();
    let [width, height] = picture.size.map(|side| (side * scale).ceil() as u32);
    let mut page = Pixmap::new(width, height).ok_or_else(|| Error::figure("the page has no area"))?;
    page.fill(Color::WHITE);
    let to_pixels = Transform::from_scale(scale as f32, scale as f32);
    for shape in &picture.shapes {
        match shape {
            Shape::Stroke { lines, color, width } => {
                let stroke = Stroke { width: *width as f32, line_join: LineJoin::Round, ..Stroke::default() };
                if let Some(path) = path(lines) {
                    page.stroke_path(&path, &brush(*color), &stroke, to_pixels, None);
                }
            }
            Shape::Fill { corners, color } => {
                if let Some(path) = path([corners]) {
                    page.fill_path(&path, &brush(*color), FillRule::Winding, to_pixels, None);
                }
            }
            Shape::Text { content, origin, size, turned } => {
                let line = (to_pixels.pre_translate(origin[0] as f32, origin[1] as f32))
                    .pre_rotate(if *turned { -90.0 } else { 0.0 })
                    .pre_scale(*size as f32, -*size as f32);
                for glyph in text::set(content).0 {
                    let Some(outline) = text::outline(glyph.id) else { continue };
                    let em = (glyph.size / text::UNITS_PER_EM) as f32;
                    let place = line.pre_translate(glyph.x as f32, glyph.rise as f32).pre_scale(em, em);
                    page.fill_path(&outline, &brush(INK), FillRule::Winding, place, None);
                }
            }
            Shape::Image(image) => overlay(&mut page, image),
        }
    }
    Ok(page)
}

pub fn path<'a>(lines: impl IntoIterator<Item = &'a Vec<Point>>) -> Option<Path> {
    let mut path = PathBuilder::new();
    for line in lines {
        for (index, &[x, y]) in line.iter().enumerate() {
            if index == 0 { path.move_to(x as f32, y as f32) } else { path.line_to(x as f32, y as f32) }
        }
    }
    path.finish()
}

fn brush([red, green, blue]: Rgb) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, 255);
    paint
}

/// Several times quicker than `Pixmap::draw_pixmap`, which resamples.
fn overlay(page: &mut Pixmap, image: &Image) {
    let width = page.width() as usize;
    let rows = page.data_mut().as_chunks_mut::<4>().0.chunks_mut(width).skip(image.top);
    for (row, source) in rows.zip(image.pixels.chunks(image.width)) {
        for (below, &above) in row.iter_mut().skip(image.left).zip(source) {
            match 255 - u16::from(above[3]) {
                0 => *below = above,
                255 => {}
                clear => {
                    let through = below.map(|channel| ((u16::from(channel) * clear + 127) / 255) as u8);
                    *below = std::array::from_fn(|i| above[i].saturating_add(through[i]));
                }
            }
        }
    }
}

pub fn encode_png(data: &[u8], size: [u32; 2], color: png::ColorType, quality: Quality) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, size[0], size[1]);
    encoder.set_color(color);
    encoder.set_compression(if matches!(quality, Quality::Print | Quality::Dots(_)) {
        png::Compression::Balanced
    } else {
        png::Compression::Fast
    });
    let per_metre = (quality.pixels_per_point() * 72.0 / 0.0254).round() as u32;
    encoder.set_pixel_dims(Some(png::PixelDimensions {
        xppu: per_metre,
        yppu: per_metre,
        unit: png::Unit::Meter,
    }));
    let mut writer = encoder.write_header().map_err(Error::figure)?;
    writer.write_image_data(data).and_then(|()| writer.finish()).map_err(Error::figure)?;
    Ok(bytes)
}
