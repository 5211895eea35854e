//! Panels of isosurfaces.

use plotters_backend::text_anchor::HPos;

use super::cage::Page;
use super::canvas::Canvas;
use super::interpolation::refine;
use super::layout::{BORDER, Sheet};
use super::text::{self, TICK_SIZE};
use super::units::Quantity;
use super::{Picture, Point, Quality, Rect, Snapshot, colors, parts, shading, ticks};
use crate::{Error, Result};

const FACET_PIXELS: f64 = 13.0;
/// However large the picture, interpolation stops here.
const MOST_REFINED_NODES: f64 = 8e6;
const KEY_HEIGHT: f64 = 14.0;

pub fn draw(
    sheet: Sheet,
    snapshots: &[Snapshot],
    quantity: &Quantity,
    level: f64,
    quality: Quality,
) -> Result<Picture> {
    let has_surface = snapshots.iter().any(|snapshot| snapshot.parts.is_empty());
    let page = Page::new(sheet, snapshots, if has_surface { KEY_HEIGHT } else { 0.0 }, quality)?;
    page.draw_panels(snapshots, |snapshot, camera, area| {
        let (field, grid) = (snapshot.field, snapshot.field.grid());
        let wall = match snapshot.wall {
            Some(wall) if wall.grid() != grid => return Err(Error::GridMismatch { name: "wall".into() }),
            Some(wall) => Some(wall.extended()),
            None => (!field.fills_grid()).then(|| field.blurred_mask()),
        };
        let scale = quality.pixels_per_point();
        // Cells many pixels wide would show as facets, so the field is interpolated first.
        let cell_pixels =
            area.width.max(area.height) * scale / grid.shape().iter().fold(2, |a, &b| a.max(b)) as f64;
        let affordable = (MOST_REFINED_NODES / grid.node_count() as f64).cbrt() as usize;
        let factor = ((cell_pixels / FACET_PIXELS).ceil() as usize).min(affordable).clamp(1, 4);
        let wall = wall.map(|wall| refine(grid, wall, factor)).transpose()?.map(|(_, wall)| wall);
        let (grid, values) = refine(grid, field.extended(), factor)?;
        let level = snapshot.parts.is_empty().then_some(level);
        page.canvas.image(shading::render(&grid, &values, level, wall.as_deref(), camera, area, scale));
        parts::draw_in_space(&page.canvas, snapshot.parts, |point| {
            let fractions = [0, 1, 2].map(|axis| (point[axis] - grid.min()[axis]) / grid.side(axis));
            (camera.project(fractions, area), camera.nearness(fractions))
        })?;
        Ok(wall.is_none())
    })?;
    if has_surface {
        draw_key(&page.canvas, &quantity.name, level, [page.foot[0], page.foot[1] + KEY_HEIGHT - 5.0])?;
    }
    Ok(page.canvas.finish())
}

/// Says which side of the surface has which colour. `centre` is in the middle of the page's width.
fn draw_key(canvas: &Canvas, label: &str, level: f64, centre: Point) -> Result<()> {
    let entries =
        ['<', '>'].map(|relation| format!("side facing {label} {relation} {}", ticks::number(level)));
    for (entry, higher) in entries.iter().zip([false, true]) {
        let (entry, size) = text::fit(entry, TICK_SIZE, centre[0] - BORDER - 16.0);
        let left = if higher { centre[0] + 6.0 } else { centre[0] - 16.0 - text::width(&entry, size) };
        canvas
            .fill(&Rect::new([left, centre[1] - 3.5], [7.0; 2]).corners(), colors::surface(higher, 0.65))?;
        canvas.text(&entry, size, [left + 10.0, centre[1]], HPos::Left)?;
    }
    Ok(())
}
