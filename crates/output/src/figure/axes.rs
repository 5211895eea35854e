//! The frame of a panel: plotters' chart, with our own ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::prelude::*;

use super::canvas::{Canvas, Pen, font, units};
use super::colors::{GRID, WHITE};
use super::scale::Scale;
use super::text::{self, LABEL_SIZE, TICK_SIZE};
use super::{Point, Rect};
use crate::{Error, Result};

/// The length of a tick. Plotters puts its label twice as far from the axis.
const TICK: f64 = 2.5;
/// The room below a panel for its ticks and label.
pub const BOTTOM_MARGIN: f64 = 2.0 * TICK + TICK_SIZE + LABEL_SIZE + 4.0;

/// The room beside a vertical axis for its ticks and label.
pub fn side_margin(scale: &Scale) -> f64 {
    2.0 * TICK + scale.widest_tick() + LABEL_SIZE + 5.0
}

/// The greatest length of the label of an axis of this length.
pub fn label_room(length: f64) -> f64 {
    (length + 12.0).max(76.0)
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, &coordinate: &f64, (start, end): (i32, i32)) -> i32 {
        start + (self.fraction(coordinate).clamp(0.0, 1.0) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() {
            vec![]
        } else {
            self.ticks.iter().map(|tick| tick.0).collect()
        }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, coordinate: &f64) -> String {
        self.ticks.iter().find(|tick| tick.0 == *coordinate).map(|tick| tick.1.clone()).unwrap_or_default()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// Ticks on the left and below, with grid lines.
    Ruled,
    /// The same without grid lines.
    Plain,
    /// A colour bar with ticks on its right.
    UprightBar,
    /// A colour bar with ticks below.
    FlatBar,
}

/// Two scales on a rectangle of the page.
pub struct Axes<'a> {
    pub area: Rect,
    pub x: &'a Scale,
    pub y: &'a Scale,
}

impl Axes<'_> {
    /// Where a point of the data lies on the page.
    pub fn place(&self, [x, y]: Point) -> Point {
        self.area.at([self.x.place(x), self.y.place(y)])
    }

    /// Draws the frame, ticks and labels. The vertical axis's label stands `side` from it.
    pub fn draw(&self, canvas: &Canvas, style: Style, side: f64) -> Result<()> {
        let area = self.area;
        let [left, right, bottom] = match style {
            Style::Ruled | Style::Plain => [side, 0.0, BOTTOM_MARGIN],
            Style::UprightBar => [0.0, side, 0.0],
            Style::FlatBar => [0.0, 0.0, BOTTOM_MARGIN],
        };
        let region = canvas.root.clone().shrink(
            (units(area.left - left), units(area.top)),
            (units(left + area.width + right), units(area.height + bottom)),
        );
        let mut chart = ChartBuilder::on(&region)
            .y_label_area_size(units(left))
            .right_y_label_area_size(units(right))
            .x_label_area_size(units(bottom))
            .build_cartesian_2d(self.x.clone(), self.y.clone())
            .map_err(Error::figure)?;
        let (x_label, x_size) = text::fit(&self.x.label, LABEL_SIZE, label_room(area.width));
        let (y_label, y_size) = text::fit(&self.y.label, LABEL_SIZE, label_room(area.height));
        let mut mesh = chart.configure_mesh();
        if style != Style::Ruled {
            mesh.disable_mesh();
        }
        mesh.set_all_tick_mark_size(units(TICK))
            .bold_line_style(Pen::solid(GRID, 0.4).style())
            .axis_style(Pen::AXIS.style())
            .label_style(font(TICK_SIZE))
            .axis_desc_style(font(x_size.min(y_size)))
            .x_desc(x_label)
            .y_desc(y_label)
            .draw()
            .map_err(Error::figure)?;
        canvas.outline(&area.corners(), Pen::AXIS)?;
        self.draw_log_marks(canvas)
    }

    /// Minor ticks, and the break that sets zero apart.
    fn draw_log_marks(&self, canvas: &Canvas) -> Result<()> {
        for (scale, upright) in [(self.x, false), (self.y, true)] {
            // A point `along` and `out` from a coordinate, on the near (0) or far (1) side of the frame.
            let point = |coordinate: f64, side: f64, along: f64, out: f64| {
                let fraction = scale.fraction(coordinate);
                let [x, y] = self.area.at(if upright { [side, fraction] } else { [fraction, side] });
                if upright { [x - out, y - along] } else { [x + along, y + out] }
            };
            let thin = Pen { width: 0.45, ..Pen::AXIS };
            for &tick in &scale.minor_ticks {
                canvas.line(&[point(tick, 0.0, 0.0, 0.0), point(tick, 0.0, 0.0, 0.6 * TICK)], thin)?;
            }
            for (gap, side) in scale.gap.into_iter().flat_map(|gap| [(gap, 0.0), (gap, 1.0)]) {
                let slash =
                    |shift: f64| [point(gap, side, shift - 1.0, 2.4), point(gap, side, shift + 1.0, -2.4)];
                let ([a, b], [c, d]) = (slash(-1.1), slash(1.1));
                canvas.fill(&[a, b, d, c], WHITE)?;
                canvas.line(&[a, b], Pen::AXIS)?;
                canvas.line(&[c, d], Pen::AXIS)?;
            }
        }
        Ok(())
    }
}
