//! Colour maps of 2D fields.

use tiny_skia::{FillRule, Mask, Transform};

use super::axes::{self, Axes, BOTTOM_MARGIN, Style};
use super::canvas::{Canvas, Image, Pen};
use super::colors::{DIVERGING, GRAIN, INK, WHITE};
use super::interpolation::Stencil;
use super::layout::{BORDER, Sheet, Slot};
use super::scale::Scale;
use super::text::{self, LABEL_SIZE};
use super::ticks::Direction;
use super::units::Quantity;
use super::{Picture, Point, Quality, Rect, Snapshot, mixture, parts, polyline, raster, series};
use crate::{Grid, Result};

const BAR_THICKNESS: f64 = 8.0;
/// The width of the line around a cell, in points.
const CELL_EDGE: f64 = 0.2;
const RIGHT_MARGIN: f64 = 10.0;
/// The room beside a narrow panel is widened to this, for its title.
const LEAST_WIDTH: f64 = 76.0;
/// A domain with more loops than this in its outline is drawn as porous, and they ink at most this share of it.
const FEW_LOOPS: usize = 8;
const MOST_INKED: f64 = 0.04;
/// A curved wall has thousands of corners. It is drawn to this many points, which is the precision of the page.
const OUTLINE_TOLERANCE: f64 = 0.01;

pub fn draw(
    sheet: Sheet,
    snapshots: &[Snapshot],
    quantity: &Quantity,
    range: (f64, f64),
    quality: Quality,
) -> Result<Picture> {
    let bar_scale = |length, direction| Scale::linear(quantity, range, 0.0, length, direction);
    let lay_out = |reserved: f64| {
        let panels = Vec::from_iter(
            snapshots.iter().map(|snapshot| Panel::fit(snapshot, sheet.column_width(reserved))),
        );
        // Panels share the widest margin, so they share the least width.
        let left = panels.iter().map(|panel| panel.slot.left).fold(0.0, f64::max);
        let width = sheet.column_width(reserved) - left - RIGHT_MARGIN;
        let panels = Vec::from_iter(snapshots.iter().map(|snapshot| Panel::new(snapshot, width)));
        let slots = Vec::from_iter(panels.iter().map(|panel| panel.slot));
        let (areas, corner) =
            sheet.arrange(&slots, snapshots.iter().any(|snapshot| !snapshot.title.is_empty()));
        let top = areas.iter().map(|area| area.top).fold(f64::INFINITY, f64::min);
        let bottom = areas.iter().map(Rect::bottom).fold(0.0, f64::max);
        (panels, areas, corner, top, bottom - top)
    };

    // The colour bar stands beside the panels, or lies below them if they are too flat.
    let beside = BAR_THICKNESS + 2.0 + axes::side_margin(&bar_scale(150.0, Direction::Up));
    let (mut panels, mut areas, mut corner, top, height) = lay_out(beside);
    let upright = height >= 70.0;
    let (bar, scale, page);
    if upright {
        let length = height.min(200.0);
        bar = Rect::new([corner[0] + 2.0, top + (height - length) / 2.0], [BAR_THICKNESS, length]);
        scale = bar_scale(length, Direction::Up);
        page = [bar.right() + axes::side_margin(&scale), corner[1]];
    } else {
        (panels, areas, corner, ..) = lay_out(0.0);
        let (left, right) = (areas[0].left, areas[sheet.columns - 1].right());
        let length = (right - left).min(160.0);
        bar = Rect::new([(left + right - length) / 2.0, corner[1] + 5.0], [length, BAR_THICKNESS]);
        scale = bar_scale(length, Direction::Across);
        page = [corner[0], bar.bottom() + BOTTOM_MARGIN];
    }

    let canvas = Canvas::new(page.map(|edge| edge + BORDER), quality)?;
    for (index, ((snapshot, panel), area)) in snapshots.iter().zip(&panels).zip(areas).enumerate() {
        let axes = Axes { area, x: &panel.x, y: &panel.y };
        draw_panel(&canvas, snapshot, &axes, range)?;
        sheet.draw_title(&canvas, index, &snapshot.title, area, panel.slot.right)?;
    }
    if snapshots[0].leaders.is_none() {
        draw_bar(&canvas, bar, &scale, upright)?;
    }
    Ok(canvas.finish())
}

struct Panel {
    x: Scale,
    y: Scale,
    slot: Slot,
}

impl Panel {
    /// A first guess at the panel in a column of this width.
    fn fit(snapshot: &Snapshot, column: f64) -> Self {
        Self::new(snapshot, column - 40.0)
    }

    /// The panel at equal aspect, at most `width` wide.
    fn new(snapshot: &Snapshot, width: f64) -> Self {
        let grid = snapshot.field.grid();
        // A domain with its own outline stands clear of the frame.
        let margin = if is_box(snapshot) { 0.0 } else { 0.025 * grid.side(0).min(grid.side(1)) };
        let sides = [0, 1].map(|axis| grid.side(axis) + 2.0 * margin);
        let longest = sides[0].max(sides[1] / 1.6);
        let size = sides.map(|side| (side / longest * width).max(1.0));
        let mut scales = [(0, Direction::Across), (1, Direction::Up)].map(|(axis, direction)| {
            Scale::spatial(
                &snapshot.coordinate(axis),
                grid,
                axis,
                margin / grid.side(axis),
                size[axis],
                direction,
            )
        });
        Scale::match_ticks(&mut scales);
        let [x, y] = scales;
        // The label of a flat panel reaches above and below it.
        let top = (text::width(&y.label, LABEL_SIZE).min(axes::label_room(size[1])) - size[1]) / 2.0;
        let right = RIGHT_MARGIN.max((LEAST_WIDTH.min(width) - size[0]) / 2.0);
        let slot =
            Slot { size, left: axes::side_margin(&y).max(right), right, top, bottom: BOTTOM_MARGIN.max(top) };
        Self { x, y, slot }
    }
}

/// Whether the domain is the grid's whole box.
fn is_box(snapshot: &Snapshot) -> bool {
    let grid = snapshot.field.grid();
    let on_same_face = |a: &Point, b: &Point| {
        let near =
            |axis: usize, face: f64| [a, b].iter().all(|p| (p[axis] - face).abs() <= 1e-9 * grid.side(axis));
        (0..2).any(|axis| near(axis, grid.min()[axis]) || near(axis, grid.max()[axis]))
    };
    match snapshot.outline.as_slice() {
        [] => snapshot.field.fills_grid(),
        [only] => only.iter().zip(only.iter().cycle().skip(1)).all(|(a, b)| on_same_face(a, b)),
        _ => false,
    }
}

fn draw_panel(canvas: &Canvas, snapshot: &Snapshot, axes: &Axes, range: (f64, f64)) -> Result<()> {
    let place = |line: &Vec<Point>| Vec::from_iter(line.iter().map(|&point| axes.place(point)));
    let mut outline = if is_box(snapshot) { vec![] } else { snapshot.outline.iter().map(place).collect() };
    for corners in &mut outline {
        corners.retain(|corner| corner.iter().all(|length| length.is_finite()));
        *corners = polyline::simplify(corners, OUTLINE_TOLERANCE);
        corners.extend_from_within(..corners.len().min(2));
    }
    // A full line around each of a scan's pores would leave little else, and white grains would pass for interfaces.
    let edges = outline.iter().flat_map(|corners| corners.windows(2));
    let length: f64 = edges.map(|edge| (edge[1][0] - edge[0][0]).hypot(edge[1][1] - edge[0][1])).sum();
    let inked = length * Pen::AXIS.width / (axes.area.width * axes.area.height);
    let is_porous = outline.len() > FEW_LOOPS;
    let thinning = if is_porous { (MOST_INKED / inked).clamp(0.2, 1.0) } else { 1.0 };
    if is_porous {
        let grid = snapshot.field.grid();
        let ([left, bottom], [right, top]) = ([grid.min()[0], grid.min()[1]], [grid.max()[0], grid.max()[1]]);
        canvas.fill(&place(&vec![[left, bottom], [right, bottom], [right, top], [left, top]]), GRAIN)?;
    }
    canvas.image(paint(snapshot, axes, &outline, range, canvas.quality.pixels_per_point()));
    let stroke = |line: &[Point], pen| {
        polyline::clip(line, axes.area).iter().try_for_each(|piece| canvas.line(piece, pen))
    };
    for &[[left, bottom, _], [right, top, _]] in &snapshot.cells {
        let edges = vec![[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]];
        stroke(&place(&edges), Pen::solid(INK, CELL_EDGE))?;
    }
    outline.iter().try_for_each(|corners| stroke(corners, Pen::solid(INK, thinning * Pen::AXIS.width)))?;
    snapshot.arrows.iter().try_for_each(|arrows| arrows.draw(canvas, axes))?;
    for line in snapshot.overlays.iter().map(place) {
        stroke(&line, Pen { color: WHITE, width: 1.5, dashed: true })?;
        stroke(&line, Pen { color: INK, width: 0.9, dashed: true })?;
    }
    axes.draw(canvas, Style::Plain, axes::side_margin(axes.y))?;
    parts::draw_on_map(canvas, snapshot.parts, axes)?;
    let mut marks = place(&snapshot.marks).into_iter().filter(|&mark| axes.area.grown(0.01).contains(mark));
    marks.try_for_each(|mark| series::draw_cross(canvas, mark))
}

fn paint(
    snapshot: &Snapshot,
    axes: &Axes,
    outline: &[Vec<Point>],
    (min, max): (f64, f64),
    scale: f64,
) -> Image {
    let (field, grid) = (snapshot.field, snapshot.field.grid());
    let [left, top] = axes.place([grid.min()[0], grid.max()[1]]);
    let [right, bottom] = axes.place([grid.max()[0], grid.min()[1]]);
    let mut image = Image::covering(Rect::new([left, top], [right - left, bottom - top]), scale);
    let fractions = |first: usize, count: usize, start: f64, end: f64| {
        Vec::from_iter(
            (first..first + count).map(|pixel| ((pixel as f64 + 0.5) / scale - start) / (end - start)),
        )
    };
    let fractions =
        [fractions(image.left, image.width, left, right), fractions(image.top, image.height, bottom, top)];
    let [columns, rows] = [0, 1]
        .map(|axis| Vec::from_iter(fractions[axis].iter().map(|&own| Stencil::new(own, grid.shape()[axis]))));

    let mut coverage = vec![if outline.is_empty() { 255 } else { 0 }; image.pixels.len()];
    if let (Some(path), Some(mut mask)) =
        (raster::path(outline), Mask::new(image.width as u32, image.height as u32))
    {
        let to_image = Transform::from_scale(scale as f32, scale as f32)
            .post_translate(-(image.left as f32), -(image.top as f32));
        mask.fill_path(&path, FillRule::EvenOdd, true, to_image);
        coverage = mask.take();
    } else if snapshot.outline.is_empty() && !field.fills_grid() {
        // The blurred mask changes by about 0.6 a cell; the edge should take one pixel.
        let steepness = (image.width as f64 / grid.shape()[0] as f64 / 0.6).max(1.0);
        let cover = |pixel: usize, level: f64| coverage[pixel] = (255.0 * (0.5 - steepness * level)) as u8;
        resample(grid, field.blurred_mask().into_iter(), &columns, &rows, cover);
    }

    let levels =
        field.extended().into_iter().map(|value| (255.0 * (value - min) / (max - min)).clamp(-1e6, 1e6));
    resample(grid, levels, &columns, &rows, |pixel, level| {
        let place = || [fractions[0][pixel % columns.len()], fractions[1][pixel / columns.len()]];
        let [red, green, blue] =
            mixture::color(level, snapshot.leaders.map(|all| all[mixture::nearest_node(grid, &place())]));
        image.pixels[pixel] = match coverage[pixel] {
            255 => [red, green, blue, 255],
            alpha => {
                [red, green, blue, 255].map(|channel| (u16::from(channel) * u16::from(alpha) / 255) as u8)
            }
        };
    });
    image
}

/// Calls `visit` with the index and the bicubic value of each pixel.
fn resample(
    grid: &Grid,
    values: impl Iterator<Item = f64>,
    columns: &[Stencil],
    rows: &[Stencil],
    mut visit: impl FnMut(usize, f64),
) {
    let values = Vec::from_iter(values);
    for (row, stencil) in rows.iter().enumerate() {
        let line = Vec::from_iter(values.chunks(grid.shape()[1]).map(|along_y| stencil.apply(along_y)));
        for (column, stencil) in columns.iter().enumerate() {
            visit(row * columns.len() + column, stencil.apply(&line));
        }
    }
}

fn draw_bar(canvas: &Canvas, area: Rect, scale: &Scale, upright: bool) -> Result<()> {
    let mut image = Image::covering(area, canvas.quality.pixels_per_point());
    let (width, height) = (image.width, image.height);
    for (index, pixel) in image.pixels.iter_mut().enumerate() {
        let level =
            if upright { 255 - 256 * (index / width) / height } else { 256 * (index % width) / width };
        let [red, green, blue] = DIVERGING[level];
        *pixel = [red, green, blue, 255];
    }
    canvas.image(image);
    let style = if upright { Style::UprightBar } else { Style::FlatBar };
    Axes { area, x: scale, y: scale }.draw(canvas, style, axes::side_margin(scale))
}
