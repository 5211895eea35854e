//! Legends and labels that keep clear of the data.

use plotters_backend::text_anchor::HPos;

use super::canvas::{Canvas, Pen};
use super::colors::WHITE;
use super::series::{Series, Trace};
use super::text::{self, TICK_SIZE};
use super::{Point, Rect, axes::BOTTOM_MARGIN};
use crate::Result;

const ROW: f64 = 10.5;
const SAMPLE: f64 = 17.0;
const PADDING: f64 = 3.0;

/// A legend inside its panel where there is a free place, and otherwise below it.
pub struct Legend<'a> {
    /// Each series with its turn in the cycle of colours.
    entries: Vec<(usize, &'a Series)>,
    area: Rect,
    columns: usize,
    below: bool,
}

impl<'a> Legend<'a> {
    pub fn place(entries: Vec<(usize, &'a Series)>, panel: Rect, is_free: impl Fn(Rect) -> bool) -> Self {
        let widest =
            entries.iter().map(|(_, series)| text::width(&series.label, TICK_SIZE)).fold(0.0, f64::max);
        let entry = (SAMPLE + widest + 3.0 * PADDING + 1.0).min(panel.width);
        let size = [entry, entries.len() as f64 * ROW + PADDING];
        let inner = panel.grown(-4.0);
        let slack = [inner.width - size[0], inner.height - size[1]];
        let places =
            [[1.0, 0.0], [0.0, 0.0], [1.0, 1.0], [0.0, 1.0], [1.0, 0.5], [0.0, 0.5], [0.5, 0.0], [0.5, 1.0]];
        let free = (places.into_iter())
            .map(|[x, y]| Rect::new([inner.left + x * slack[0], inner.top + y * slack[1]], size))
            .find(|area| slack[0] >= 0.0 && slack[1] >= 0.0 && is_free(area.grown(2.0)));
        if let Some(area) = free {
            return Self { entries, area, columns: 1, below: false };
        }
        let columns = ((panel.width / entry) as usize).min(entries.len()).max(1);
        let size = [columns as f64 * entry, entries.len().div_ceil(columns) as f64 * ROW + PADDING];
        let corner = [panel.left + (panel.width - size[0]) / 2.0, panel.bottom() + BOTTOM_MARGIN + 2.0];
        Self { entries, area: Rect::new(corner, size), columns, below: true }
    }

    /// The room that it takes below the axis label.
    pub fn depth(&self) -> f64 {
        if self.below && !self.entries.is_empty() { self.area.height + 2.0 } else { 0.0 }
    }

    pub fn draw(&self, canvas: &Canvas) -> Result<()> {
        if !self.below && !self.entries.is_empty() {
            canvas.fill(&self.area.corners(), WHITE)?;
            canvas.outline(&self.area.corners(), Pen::solid([190; 3], 0.4))?;
        }
        let width = self.area.width / self.columns as f64;
        for (index, (turn, series)) in self.entries.iter().enumerate() {
            let left = self.area.left + (index % self.columns) as f64 * width + PADDING;
            let top = self.area.top + (index / self.columns) as f64 * ROW + PADDING / 2.0;
            series.sample(*turn, Rect::new([left, top], [SAMPLE, ROW])).draw(canvas)?;
            let (label, size) = text::fit(&series.label, TICK_SIZE, width - SAMPLE - 3.0 * PADDING);
            canvas.text(&label, size, [left + SAMPLE + PADDING, top + ROW / 2.0], HPos::Left)?;
        }
        Ok(())
    }
}

/// A free place for `label` beside a guide line, if there is one.
pub fn beside(guide: &Trace, label: &str, panel: Rect, is_free: impl Fn(Rect) -> bool) -> Option<Rect> {
    let (line, size) = (guide.lines.first()?, [text::width(label, TICK_SIZE), TICK_SIZE]);
    let around = |[x, y]: Point| {
        let (left, right, above, below) = (x - size[0] - 2.5, x + 2.5, y - size[1] - 2.5, y + 2.5);
        [[right, below], [left, above], [left, below], [right, above]].map(|corner| Rect::new(corner, size))
    };
    let mut places = [2, 1, 3].into_iter().flat_map(|quarter| around(line[line.len() * quarter / 4]));
    places.find(|area| {
        area.corners().iter().all(|&corner| panel.grown(-1.0).contains(corner)) && is_free(area.grown(1.0))
    })
}
