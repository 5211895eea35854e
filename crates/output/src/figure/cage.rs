//! The box with axes around a 3D panel.

use plotters_backend::text_anchor::HPos;

use super::canvas::{Canvas, Pen};
use super::colors::{GRID, MUTED};
use super::isosurface::{Vector, proportions};
use super::layout::{BORDER, Sheet, Slot};
use super::scale::Scale;
use super::shading::Camera;
use super::text::{self, LABEL_SIZE, TICK_SIZE};
use super::ticks::Direction;
use super::{Point, Quality, Rect, Snapshot};
use crate::Result;

/// For each axis: where its ticked edge starts, as fractions of the box, and the way its ticks point.
const EDGES: [(Vector, Point); 3] =
    [([0.0; 3], [-0.6, 0.8]), ([1.0, 0.0, 0.0], [0.85, 0.53]), ([0.0; 3], [-1.0, 0.0])];

/// A page of 3D panels.
pub struct Page {
    pub canvas: Canvas,
    /// The middle of the lower edge of the panels.
    pub foot: Point,
    sheet: Sheet,
    panels: Vec<(Cage, Rect)>,
}

impl Page {
    /// Lays the panels out, with room for a key of this height below them.
    pub fn new(sheet: Sheet, snapshots: &[Snapshot], key_height: f64, quality: Quality) -> Result<Self> {
        let column = sheet.column_width(0.0);
        let fit = |snapshot: &Snapshot| {
            let guess = Cage::new(snapshot, column - 50.0).slot();
            Cage::new(snapshot, (column - guess.left - guess.right).max(50.0))
        };
        let cages = Vec::from_iter(snapshots.iter().map(fit));
        let slots = Vec::from_iter(cages.iter().map(Cage::slot));
        let (areas, corner) =
            sheet.arrange(&slots, snapshots.iter().any(|snapshot| !snapshot.title.is_empty()));
        let width = corner[0] + BORDER;
        let canvas = Canvas::new([width, corner[1] + key_height + BORDER], quality)?;
        Ok(Self {
            canvas,
            foot: [width / 2.0, corner[1]],
            sheet,
            panels: cages.into_iter().zip(areas).collect(),
        })
    }

    /// Draws each box, with what `fill` puts into it. That returns whether the box's near edges are to be drawn.
    pub fn draw_panels(
        &self,
        snapshots: &[Snapshot],
        fill: impl Fn(&Snapshot, &Camera, Rect) -> Result<bool>,
    ) -> Result<()> {
        for (index, (snapshot, (cage, area))) in snapshots.iter().zip(&self.panels).enumerate() {
            cage.draw_back(&self.canvas, *area)?;
            let is_closed = fill(snapshot, &cage.camera, *area)?;
            cage.draw_front(&self.canvas, *area, is_closed)?;
            let slot = cage.slot();
            self.sheet.draw_title(&self.canvas, index, &snapshot.title, *area, slot.right.min(slot.left))?;
        }
        Ok(())
    }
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
    fn new(snapshot: &Snapshot, width: f64) -> Self {
        let camera = Camera::new(proportions(snapshot.field.grid()));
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
            Scale::spatial(&snapshot.coordinate(axis), snapshot.field.grid(), axis, 0.0, length, direction)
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
