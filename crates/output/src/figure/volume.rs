//! Panels of isosurfaces, each in a box with axes.

use plotters_backend::text_anchor::HPos;

use super::canvas::{Canvas, Pen};
use super::colors::{self, GRID, MUTED};
use super::interpolation::refine;
use super::isosurface::{Vector, proportions};
use super::layout::{BORDER, Sheet, Slot};
use super::scale::Scale;
use super::shading::{self, Camera};
use super::text::{self, LABEL_SIZE, TICK_SIZE};
use super::ticks::Direction;
use super::{Picture, Point, Quality, Rect, Snapshot, parts, ticks};
use crate::{Error, Grid, Result};

/// For each axis: where its ticked edge starts, as fractions of the box, and the way its ticks point.
const EDGES: [(Vector, Point); 3] =
    [([0.0; 3], [-0.6, 0.8]), ([1.0, 0.0, 0.0], [0.85, 0.53]), ([0.0; 3], [-1.0, 0.0])];
const FACET_PIXELS: f64 = 13.0;
const KEY_HEIGHT: f64 = 14.0;

pub fn draw(
    sheet: Sheet,
    snapshots: &[Snapshot],
    label: &str,
    level: f64,
    quality: Quality,
) -> Result<Picture> {
    let column = sheet.column_width(0.0);
    let fit = |snapshot: &Snapshot| {
        let guess = Cage::new(snapshot.field.grid(), column - 50.0).slot();
        Cage::new(snapshot.field.grid(), (column - guess.left - guess.right).max(50.0))
    };
    let cages = Vec::from_iter(snapshots.iter().map(fit));
    let slots = Vec::from_iter(cages.iter().map(Cage::slot));
    let (areas, corner) = sheet.arrange(&slots, snapshots.iter().any(|snapshot| !snapshot.title.is_empty()));
    let width = corner[0] + BORDER;
    let has_surface = snapshots.iter().any(|snapshot| snapshot.parts.is_empty());
    let key_height = if has_surface { KEY_HEIGHT } else { 0.0 };
    let canvas = Canvas::new([width, corner[1] + key_height + BORDER], quality)?;
    for (index, ((snapshot, cage), area)) in snapshots.iter().zip(&cages).zip(areas).enumerate() {
        let (field, grid) = (snapshot.field, snapshot.field.grid());
        let wall = match snapshot.wall {
            Some(wall) if wall.grid() != grid => return Err(Error::GridMismatch { name: "wall".into() }),
            Some(wall) => Some(wall.extended()),
            None => (!field.fills_grid()).then(|| field.blurred_mask()),
        };
        cage.draw_back(&canvas, area)?;
        let scale = quality.pixels_per_point();
        // Cells many pixels wide would show as facets, so the field is interpolated first.
        let cell_pixels =
            area.width.max(area.height) * scale / grid.shape().iter().fold(2, |a, &b| a.max(b)) as f64;
        let factor = ((cell_pixels / FACET_PIXELS).ceil() as usize).clamp(1, 4);
        let wall = wall.map(|wall| refine(grid, wall, factor)).transpose()?.map(|(_, wall)| wall);
        let (grid, values) = refine(grid, field.extended(), factor)?;
        let level = snapshot.parts.is_empty().then_some(level);
        canvas.image(shading::render(&grid, &values, level, wall.as_deref(), &cage.camera, area, scale));
        parts::draw_in_space(&canvas, snapshot.parts, |point| {
            let fractions = [0, 1, 2].map(|axis| (point[axis] - grid.min()[axis]) / grid.side(axis));
            (cage.camera.project(fractions, area), cage.camera.nearness(fractions))
        })?;
        cage.draw_front(&canvas, area, wall.is_none())?;
        sheet.draw_title(&canvas, index, &snapshot.title, area, slots[index].right.min(slots[index].left))?;
    }
    if has_surface {
        draw_key(&canvas, label, level, [width / 2.0, corner[1] + KEY_HEIGHT - 5.0])?;
    }
    Ok(canvas.finish())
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

/// Text placed by its left end.
struct Label {
    content: String,
    size: f64,
    start: Point,
}

/// The box around a surface.
struct Cage {
    camera: Camera,
    scales: [Scale; 3],
    size: Point,
}

impl Cage {
    fn new(grid: &Grid, width: f64) -> Self {
        let camera = Camera::new(proportions(grid));
        let [across, up, _] = camera.spans();
        let size = [across, up].map(|span| (span * width / across.max(up / 1.3)).max(1.0));
        let area = Rect::new([0.0; 2], size);
        let mut scales = [0, 1, 2].map(|axis| {
            let [from, to] = [0.0, 1.0].map(|end| camera.project(with(EDGES[axis].0, axis, end), area));
            let (length, direction) = match axis {
                0 => (to[0] - from[0], Direction::Across),
                // Labels along this edge step up as well as across.
                1 => (1.5 * (from[1] - to[1]), Direction::Up),
                _ => (from[1] - to[1], Direction::Up),
            };
            Scale::spatial(grid, axis, 0.0, length, direction)
        });
        Scale::match_ticks(&mut scales);
        Self { camera, scales, size }
    }

    fn ticks(&self, axis: usize) -> impl Iterator<Item = (f64, &String)> {
        let scale = &self.scales[axis];
        scale.ticks.iter().map(|(at, label)| (scale.fraction(*at), label))
    }

    /// The point `distance` out from a fraction of an axis's ticked edge.
    fn beside(&self, axis: usize, fraction: f64, distance: f64, area: Rect) -> Point {
        let (start, [across, down]) = EDGES[axis];
        let [x, y] = self.camera.project(with(start, axis, fraction), area);
        [x + distance * across, y + distance * down]
    }

    fn labels(&self, area: Rect) -> Vec<Label> {
        let mut labels = Vec::new();
        for (axis, scale) in self.scales.iter().enumerate() {
            // How much of a label lies to the left of its anchor.
            let (back, distance) = [(0.85, 10.0), (0.0, 6.5), (1.0, 5.0)][axis];
            let mut add = |content: &str, size: f64, [x, y]: Point, back: f64| {
                labels.push(Label {
                    content: content.into(),
                    size,
                    start: [x - back * text::width(content, size), y],
                });
            };
            for (fraction, label) in self.ticks(axis) {
                add(label, TICK_SIZE, self.beside(axis, fraction, distance, area), back);
            }
            let [x, y] = self.beside(axis, 0.5, distance, area);
            let clear = scale.widest_tick() + 5.0;
            match axis {
                0 => add(&scale.label, LABEL_SIZE, [x - 0.6 * clear, y + 12.0], 1.0),
                1 => add(&scale.label, LABEL_SIZE, [x + clear, y + 8.0], 0.0),
                _ => add(&scale.label, LABEL_SIZE, [x - clear, y], 1.0),
            }
        }
        labels
    }

    fn slot(&self) -> Slot {
        let mut slot = Slot { size: self.size, left: 8.0, right: 8.0, top: 0.0, bottom: 0.0 };
        for Label { content, size, start: [x, y] } in self.labels(Rect::new([0.0; 2], self.size)) {
            slot.left = slot.left.max(2.0 - x);
            slot.right = slot.right.max(x + text::width(&content, size) + 6.0 - self.size[0]);
            slot.bottom = slot.bottom.max(y + 0.7 * size - self.size[1]);
        }
        slot
    }

    /// The floor and the two far walls, ruled at the ticks.
    fn draw_back(&self, canvas: &Canvas, area: Rect) -> Result<()> {
        let project = |fractions| self.camera.project(fractions, area);
        for (normal, side) in [(0, 0.0), (1, 1.0), (2, 0.0)] {
            let (first, second) = ((normal + 1) % 3, (normal + 2) % 3);
            let corner = |[a, b]: Point| project(with(with([side; 3], first, a), second, b));
            let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(corner);
            canvas.fill(&corners, [248; 3])?;
            let rules = (self.ticks(first).map(|(at, _)| [[at, 0.0], [at, 1.0]]))
                .chain(self.ticks(second).map(|(at, _)| [[0.0, at], [1.0, at]]));
            rules.into_iter().try_for_each(|ends| canvas.line(&ends.map(corner), Pen::solid(GRID, 0.4)))?;
            canvas.outline(&corners, Pen::solid(MUTED, 0.4))?;
        }
        Ok(())
    }

    /// The axes, and the three nearest edges if the box is the domain.
    fn draw_front(&self, canvas: &Canvas, area: Rect, closed: bool) -> Result<()> {
        for axis in 0..3 {
            if closed {
                let edge = [0.0, 1.0].map(|end| self.camera.project(with([1.0, 0.0, 1.0], axis, end), area));
                canvas.line(&edge, Pen::solid([70; 3], 0.4))?;
            }
            canvas.line(&[0.0, 1.0].map(|end| self.beside(axis, end, 0.0, area)), Pen::AXIS)?;
            for (fraction, _) in self.ticks(axis) {
                canvas.line(
                    &[0.0, 3.0].map(|distance| self.beside(axis, fraction, distance, area)),
                    Pen::AXIS,
                )?;
            }
        }
        self.labels(area)
            .iter()
            .try_for_each(|label| canvas.text(&label.content, label.size, label.start, HPos::Left))
    }
}

fn with(mut vector: Vector, axis: usize, value: f64) -> Vector {
    vector[axis] = value;
    vector
}
