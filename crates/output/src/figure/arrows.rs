//! Arrows of a vector over a colour map.

use super::axes::Axes;
use super::canvas::{Canvas, Pen};
use super::colors::INK;
use super::interpolation::Stencil;
use crate::{Field, Result};

/// In points: the distance between two arrows, the least that leaves five across a narrow panel, and the width of their lines.
const SPACING: [f64; 2] = [10.0, 5.0];
const LINE: f64 = 0.35;
/// Arrows shorter than this share of the longest are left out.
const SHORTEST: f64 = 0.06;

/// A vector in 2D.
#[derive(Clone, Copy, Debug)]
pub struct Arrows<'a> {
    /// Its components, on the grid of the panel.
    pub components: [&'a Field; 2],
    /// The size that gets the longest arrow, as any greater one does.
    pub longest: f64,
}

impl Arrows<'_> {
    pub(super) fn draw(&self, canvas: &Canvas, axes: &Axes) -> Result<()> {
        let (grid, values) = (self.components[0].grid(), self.components.map(Field::extended));
        let ([left, bottom], [right, top]) =
            (axes.place([grid.min()[0], grid.min()[1]]), axes.place([grid.max()[0], grid.max()[1]]));
        let sides = [right - left, bottom - top];
        let spacing = (sides[0].min(sides[1]) / 5.0).clamp(SPACING[1], SPACING[0]);
        let ([columns, rows], shape) =
            (sides.map(|side| (side / spacing).round().max(1.0) as usize), grid.shape());
        for (column, row) in (0..columns).flat_map(|column| (0..rows).map(move |row| (column, row))) {
            let shares = [(column as f64 + 0.5) / columns as f64, (row as f64 + 0.5) / rows as f64];
            let nearest = [0, 1].map(|axis| (shares[axis] * (shape[axis] - 1) as f64).round() as usize);
            let [across, up] = [0, 1].map(|axis| Stencil::new(shares[axis], shape[axis]));
            let [x, y] = values.each_ref().map(|own| across.sum(|node| up.apply(&own[node * shape[1]..])));
            let size = x.hypot(y);
            if !(self.components[0].inside()[nearest] && size > SHORTEST * self.longest) {
                continue;
            }
            let (half, along) = (0.47 * spacing * (size / self.longest).min(1.0), [x / size, -y / size]);
            let middle = [left + shares[0] * sides[0], bottom - shares[1] * sides[1]];
            let at = |ahead: f64, aside: f64| {
                [
                    middle[0] + ahead * along[0] - aside * along[1],
                    middle[1] + ahead * along[1] + aside * along[0],
                ]
            };
            let head = (0.9 * half).min(0.25 * spacing);
            canvas.line(&[at(-half, 0.0), at(half - head / 2.0, 0.0)], Pen::solid(INK, LINE))?;
            canvas
                .fill(&[at(half, 0.0), at(half - head, 0.35 * head), at(half - head, -0.35 * head)], INK)?;
        }
        Ok(())
    }
}
