//! Parts of a domain's wall, each in a colour of its own.

use std::collections::BTreeSet;

use plotters_backend::text_anchor::HPos;

use super::canvas::Canvas;
use super::colors::{self, Rgb, WHITE, mix};
use super::isosurface::Vector;
use super::layout::BORDER;
use super::text::{self, TICK_SIZE};
use super::{Picture, Point, Quality, Rect, axes::Axes, series::disk};
use crate::Result;

/// Half the width of a part's line on a colour map, and of the white casing that sets it off.
const LINE_RADIUS: f64 = 1.4;
const CASING_RADIUS: f64 = 2.0;
/// In 3D the dots are small, so that the far side shows between them.
const DOT_RADIUS: f64 = 0.55;
const KEY_ROW: f64 = 10.5;

/// A part of a domain's wall.
#[derive(Clone, Debug)]
pub struct WallPart {
    /// Its entry in the key below the figure.
    pub label: String,
    /// Points that lie densely on it, in any order. Axes that the domain lacks hold zero.
    pub points: Vec<[f64; 3]>,
}

/// Draws the parts as thick lines, each a row of overlapping dots.
pub fn draw_on_map(canvas: &Canvas, parts: &[WallPart], axes: &Axes) -> Result<()> {
    let centres = |part: &WallPart| {
        let mut taken = BTreeSet::new();
        let mut is_new = |centre: &Point| taken.insert(centre.map(|length| (length / 0.5).round() as i64));
        let centres = part.points.iter().map(|&[x, y, _]| axes.place([x, y]));
        Vec::from_iter(centres.filter(|centre| axes.area.grown(0.5).contains(*centre) && is_new(centre)))
    };
    let lines = Vec::from_iter(parts.iter().map(centres));
    for &centre in lines.iter().flatten() {
        canvas.fill(&disk(centre, CASING_RADIUS), WHITE)?;
    }
    for (index, line) in lines.iter().enumerate() {
        line.iter().try_for_each(|&centre| canvas.fill(&disk(centre, LINE_RADIUS), colors::part(index)))?;
    }
    Ok(())
}

/// Draws the parts as dots that fade with distance. `view` gives a point's place on the page, and its nearness
/// from 0 to 1.
pub fn draw_in_space(
    canvas: &Canvas,
    parts: &[WallPart],
    view: impl Fn(Vector) -> (Point, f64),
) -> Result<()> {
    let mut dots: Vec<(Point, f64, Rgb)> = Vec::new();
    for (index, part) in parts.iter().enumerate() {
        let visible =
            part.points.iter().map(|&point| view(point)).filter(|(_, nearness)| nearness.is_finite());
        dots.extend(
            visible.map(|(centre, nearness)| (centre, nearness.clamp(0.0, 1.0), colors::part(index))),
        );
    }
    dots.sort_by(|a, b| a.1.total_cmp(&b.1));
    dots.into_iter().try_for_each(|(centre, nearness, color)| {
        canvas.fill(&disk(centre, DOT_RADIUS), mix(color, WHITE, 0.45 * (1.0 - nearness) as f32))
    })
}

/// A line of this `width` that names the colours of a mixture. It is `None` if they do not fit.
pub fn key_of_components(names: &[String], width: f64, quality: Quality) -> Result<Option<Picture>> {
    const SWATCH: f64 = 7.0;
    let room = |name: &String| 2.5 * SWATCH + text::width(name, TICK_SIZE);
    let (canvas, needed) =
        (Canvas::new([width, KEY_ROW + BORDER], quality)?, names.iter().map(room).sum::<f64>() - SWATCH);
    if names.is_empty() || needed > width - 2.0 * BORDER {
        return Ok(None);
    }
    let mut left = (width - needed) / 2.0;
    for (index, name) in names.iter().enumerate() {
        canvas.fill(
            &Rect::new([left, (KEY_ROW - SWATCH) / 2.0], [SWATCH; 2]).corners(),
            colors::component(index),
        )?;
        canvas.text(name, TICK_SIZE, [left + 1.5 * SWATCH, KEY_ROW / 2.0], HPos::Left)?;
        left += room(name);
    }
    Ok(Some(canvas.finish()))
}

/// A strip of this `width` that names each part, to stand below the figure.
pub fn key(parts: &[WallPart], width: f64, quality: Quality) -> Result<Picture> {
    const SWATCH: Point = [14.0, 5.0];
    const GAP: f64 = 4.0;
    let canvas = Canvas::new([width, parts.len() as f64 * KEY_ROW + BORDER], quality)?;
    let room = width - 2.0 * BORDER - SWATCH[0] - GAP;
    let labels = Vec::from_iter(parts.iter().map(|part| text::fit(&part.label, TICK_SIZE, room)));
    let widest = labels.iter().map(|(label, size)| text::width(label, *size)).fold(0.0, f64::max);
    let left = (width - widest - SWATCH[0] - GAP) / 2.0;
    for (index, (label, size)) in labels.iter().enumerate() {
        let middle = (index as f64 + 0.5) * KEY_ROW;
        canvas.fill(&Rect::new([left, middle - SWATCH[1] / 2.0], SWATCH).corners(), colors::part(index))?;
        canvas.text(label, *size, [left + SWATCH[0] + GAP, middle], HPos::Left)?;
    }
    Ok(canvas.finish())
}
