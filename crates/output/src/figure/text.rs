//! Setting a line of text in the built-in font.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, GlyphId, OutlineCurve};
use tiny_skia::{Path, PathBuilder};

/// Font sizes at the printed size of a figure.
pub const TICK_SIZE: f64 = 7.5;
pub const LABEL_SIZE: f64 = 8.5;
/// The height of a digit, as a fraction of the font size.
pub const CAP_HEIGHT: f64 = 0.73;
pub const UNITS_PER_EM: f64 = 2048.0;

static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    FontRef::try_from_slice(include_bytes!("../../fonts/DejaVuSans-subset.ttf"))
        .expect("the built-in font is valid")
});

/// A glyph's place on a line of size 1 whose baseline starts at the origin.
pub struct Glyph {
    pub id: u16,
    pub x: f64,
    pub rise: f64,
    pub size: f64,
}

/// The glyphs of `text` and its width, at size 1. `^{…}` is raised and `_{…}` lowered.
pub fn set(text: &str) -> (Vec<Glyph>, f64) {
    let (mut glyphs, mut x, mut rest) = (Vec::new(), 0.0, text);
    let mut previous = None;
    while let Some(first) = rest.chars().next() {
        let script = |opening| rest.strip_prefix(opening)?.split_once('}');
        let ((run, after), size, rise) = match (script("^{"), script("_{")) {
            (Some(parts), _) => (parts, 0.75, 0.4),
            (_, Some(parts)) => (parts, 0.75, -0.16),
            _ => (rest.split_at(first.len_utf8()), 1.0, 0.0),
        };
        for character in run.chars() {
            let id = FONT.glyph_id(if character.is_control() { ' ' } else { character });
            let kerning = previous.replace(id).map_or(0.0, |previous| FONT.kern_unscaled(previous, id));
            x += size * f64::from(kerning) / UNITS_PER_EM;
            glyphs.push(Glyph { id: id.0, x, rise, size });
            x += size * f64::from(FONT.h_advance_unscaled(id)) / UNITS_PER_EM;
        }
        rest = after;
    }
    (glyphs, x)
}

pub fn width(text: &str, size: f64) -> f64 {
    size * set(text).1
}

/// The text and its size, made to fit in `room`: smaller first, then cut short.
pub fn fit(text: &str, size: f64, room: f64) -> (String, f64) {
    let size = (room / width(text, 1.0)).clamp(0.72 * size, size);
    if width(text, size) <= room + 1e-6 {
        return (text.into(), size);
    }
    // An axis's unit must survive.
    let in_brackets =
        || text.rfind(" (").filter(|&start| text.ends_with(')') && width(&text[start..], size) < 0.8 * room);
    let (text, unit) = text.split_at(text.rfind(" / 10^{").or_else(in_brackets).unwrap_or(text.len()));
    let shortened = |end: usize| format!("{}…{unit}", text[..end].trim_end());
    let ends = text.char_indices().map(|(end, _)| end);
    (shortened(ends.take_while(|&end| width(&shortened(end), size) <= room).last().unwrap_or(0)), size)
}

/// A glyph's outline in font units, with y upwards. A space has none.
pub fn outline(id: u16) -> Option<Path> {
    let (mut path, mut pen) = (PathBuilder::new(), None);
    for curve in FONT.outline(GlyphId(id))?.curves {
        let (OutlineCurve::Line(start, end)
        | OutlineCurve::Quad(start, _, end)
        | OutlineCurve::Cubic(start, _, _, end)) = curve;
        if pen.replace(end) != Some(start) {
            path.move_to(start.x, start.y);
        }
        match curve {
            OutlineCurve::Line(..) => path.line_to(end.x, end.y),
            OutlineCurve::Quad(_, a, _) => path.quad_to(a.x, a.y, end.x, end.y),
            OutlineCurve::Cubic(_, a, b, _) => path.cubic_to(a.x, a.y, b.x, b.y, end.x, end.y),
        }
    }
    path.finish()
}
