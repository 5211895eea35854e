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

/// The places within a panel that a legend may take, best first, as shares of the room that it leaves.
const PLACES: [[f64; 2]; 8] =
    [[1.0, 0.0], [0.0, 0.0], [1.0, 1.0], [0.0, 1.0], [1.0, 0.5], [0.0, 0.5], [0.5, 0.0], [0.5, 1.0]];

/// Where the legends of a figure stand. It is the same in every panel.
#[derive(Clone, Copy, PartialEq)]
pub enum Spot {
    Inside([f64; 2]),
    Below,
}

impl Spot {
    /// The best place that is free in all panels, or else below them.
    pub fn for_all(legends: &[Legend]) -> Self {
        let suits_all = |place: &[f64; 2]| {
            legends.iter().all(|legend| legend.entries.is_empty() || legend.free_places.contains(place))
        };
        PLACES.into_iter().find(suits_all).map_or(Self::Below, Self::Inside)
    }
}

/// The names of a panel's series.
pub struct Legend<'a> {
    /// Each series with its turn in the cycle of colours.
    entries: Vec<(usize, &'a Series)>,
    panel: Rect,
    entry_width: f64,
    free_places: Vec<[f64; 2]>,
}

impl<'a> Legend<'a> {
    pub fn new(entries: Vec<(usize, &'a Series)>, panel: Rect, is_free: impl Fn(Rect) -> bool) -> Self {
        let widest =
            entries.iter().map(|(_, series)| text::width(&series.label, TICK_SIZE)).fold(0.0, f64::max);
        let entry_width = (SAMPLE + widest + 3.0 * PADDING + 1.0).min(panel.width);
        let legend = Self { entries, panel, entry_width, free_places: Vec::new() };
        let has_room = |place: &[f64; 2]| {
            let (area, inner) = (legend.area(Spot::Inside(*place)), panel.grown(-4.0));
            area.width <= inner.width && area.height <= inner.height && is_free(area.grown(2.0))
        };
        Self { free_places: PLACES.into_iter().filter(has_room).collect(), ..legend }
    }

    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|(_, series)| series.label.as_str())
    }

    fn columns(&self, spot: Spot) -> usize {
        match spot {
            Spot::Inside(_) => 1,
            Spot::Below => ((self.panel.width / self.entry_width) as usize).min(self.entries.len()).max(1),
        }
    }

    fn area(&self, spot: Spot) -> Rect {
        let (columns, panel, inner) = (self.columns(spot), self.panel, self.panel.grown(-4.0));
        let size =
            [columns as f64 * self.entry_width, self.entries.len().div_ceil(columns) as f64 * ROW + PADDING];
        let corner = match spot {
            Spot::Inside([x, y]) => {
                [inner.left + x * (inner.width - size[0]), inner.top + y * (inner.height - size[1])]
            }
            Spot::Below => [panel.left + (panel.width - size[0]) / 2.0, panel.bottom() + BOTTOM_MARGIN + 2.0],
        };
        Rect::new(corner, size)
    }

    /// The room that it takes below the axis label.
    pub fn depth(&self, spot: Spot) -> f64 {
        if spot == Spot::Below && !self.entries.is_empty() { self.area(spot).height + 2.0 } else { 0.0 }
    }

    pub fn draw(&self, canvas: &Canvas, spot: Spot) -> Result<()> {
        let (area, columns, width) = (self.area(spot), self.columns(spot), self.entry_width);
        if spot != Spot::Below && !self.entries.is_empty() {
            canvas.fill(&area.corners(), WHITE)?;
            canvas.outline(&area.corners(), Pen::solid([190; 3], 0.4))?;
        }
        for (index, (turn, series)) in self.entries.iter().enumerate() {
            let left = area.left + (index % columns) as f64 * width + PADDING;
            let top = area.top + (index / columns) as f64 * ROW + PADDING / 2.0;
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
