//! Writing shapes as SVG.

use std::collections::BTreeSet;

use tiny_skia::PathSegment;

use super::canvas::{Image, Shape};
use super::{Picture, Point, Quality, colors::Rgb, raster, text};
use crate::{Result, data_uri, escape_markup};

pub fn write(picture: &Picture) -> Result<String> {
    let (mut body, mut glyphs) = (String::new(), BTreeSet::new());
    for shape in &picture.shapes {
        body += &match shape {
            Shape::Stroke { lines, color, width } => {
                let (data, color) = (String::from_iter(lines.iter().map(|line| path(line))), hex(*color));
                format!(r#"<path d="{data}" fill="none" stroke="{color}" stroke-width="{width}"/>"#)
            }
            Shape::Fill { corners, color } => {
                format!(r#"<path d="{}Z" fill="{}"/>"#, path(corners), hex(*color))
            }
            Shape::Text { content, origin: [x, y], size, turned } => {
                let turn = if *turned { " rotate(-90)" } else { "" };
                let line = line_of_text(content, *size, &mut glyphs);
                format!(r#"<g transform="translate({x:.2} {y:.2}){turn}">{line}</g>"#)
            }
            Shape::Image(image) => embed(image, picture.quality)?,
        };
        body.push('\n');
    }
    let definitions: String = glyphs.into_iter().map(define_glyph).collect();
    let [width, height] = picture.size.map(f64::ceil);
    Ok(format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{width}pt" height="{height}pt" viewBox="0 0 {width} {height}" stroke-linejoin="round" font-family="DejaVu Sans, Verdana, sans-serif">
<defs>
{definitions}</defs>
<rect width="{width}" height="{height}" fill="#ffffff"/>
{body}</svg>
"##
    ))
}

fn hex([red, green, blue]: Rgb) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn path(line: &[Point]) -> String {
    format!("M{}", Vec::from_iter(line.iter().map(|[x, y]| format!("{x},{y}"))).join(" "))
}

fn line_of_text(content: &str, size: f64, used: &mut BTreeSet<u16>) -> String {
    let (glyphs, width) = text::set(content);
    let (content, width) = (escape_markup(content), width * size);
    if glyphs.iter().any(|glyph| glyph.id == 0) {
        // The built-in font lacks a letter; the viewer's fonts may have it.
        return format!(r#"<text font-size="{size:.2}">{content}</text>"#);
    }
    let mut line = String::new();
    for glyph in glyphs {
        used.insert(glyph.id);
        let (id, em) = (glyph.id, size * glyph.size / text::UNITS_PER_EM);
        let (x, y) = (size * glyph.x, 0.0 - size * glyph.rise);
        line += &format!(
            r##"<use xlink:href="#glyph{id}" transform="matrix({em:.6} 0 0 -{em:.6} {x:.2} {y:.2})"/>"##
        );
    }
    line + &format!(
        r#"<text font-size="{size:.2}" textLength="{width:.2}" fill-opacity="0">{content}</text>"#
    )
}

fn define_glyph(id: u16) -> String {
    let command = |segment| match segment {
        PathSegment::MoveTo(p) => format!("M{} {}", p.x, p.y),
        PathSegment::LineTo(p) => format!("L{} {}", p.x, p.y),
        PathSegment::QuadTo(a, p) => format!("Q{} {} {} {}", a.x, a.y, p.x, p.y),
        PathSegment::CubicTo(a, b, p) => format!("C{} {} {} {} {} {}", a.x, a.y, b.x, b.y, p.x, p.y),
        PathSegment::Close => "Z".into(),
    };
    let data: String = text::outline(id).iter().flat_map(|path| path.segments()).map(command).collect();
    format!("<path id=\"glyph{id}\" d=\"{data}\"/>\n")
}

fn embed(image: &Image, quality: Quality) -> Result<String> {
    let straight = |&[red, green, blue, alpha]: &[u8; 4]| {
        let divide = |channel| (u32::from(channel) * 255 / u32::from(alpha.max(1))).min(255) as u8;
        [divide(red), divide(green), divide(blue), alpha]
    };
    let data: Vec<u8> = image.pixels.iter().flat_map(straight).collect();
    let png =
        raster::encode_png(&data, [image.width as u32, image.height as u32], png::ColorType::Rgba, quality)?;
    let [x, y, width, height] = [image.left, image.top, image.width, image.height]
        .map(|pixels| pixels as f64 / quality.pixels_per_point());
    let uri = data_uri("image/png", png);
    Ok(format!(
        r#"<image x="{x:.2}" y="{y:.2}" width="{width:.2}" height="{height:.2}" preserveAspectRatio="none" xlink:href="{uri}"/>"#
    ))
}
