//! Figures of fields.

use super::animation::Colors;
use super::units::Quantity;
use super::{
    AXES, Arrows, Axis, CurveFigure, Mixture, Picture, Plot, Point, Quality, Series, Solid, WallPart,
    layout::Sheet, map, parts, scale, ticks, volume,
};
use crate::{Error, Field, Result, field::extent};

/// One panel of a [`FieldFigure`]. Settings that do not apply to the field's dimension are ignored.
#[derive(Clone, Debug)]
pub struct Snapshot<'a> {
    pub(super) field: &'a Field,
    /// For a mixture, the field that leads at each node, and the names of all.
    pub(super) leaders: Option<&'a [u16]>,
    pub(super) names: &'a [String],
    pub(super) title: String,
    pub(super) outline: Vec<Vec<Point>>,
    pub(super) overlays: Vec<Vec<Point>>,
    pub(super) marks: Vec<Point>,
    pub(super) arrows: Option<Arrows<'a>>,
    pub(super) cells: Vec<[[f64; 3]; 2]>,
    pub(super) wall: Option<&'a Field>,
    pub(super) parts: &'a [WallPart],
    pub(super) solid: Option<&'a Solid>,
    pub(super) length_unit: String,
    /// The axes of space along which the grid's first two run. They differ from x and y in a cut.
    pub(super) first_axes: [usize; 2],
}

impl<'a> Snapshot<'a> {
    /// A panel that shows `field` inside its domain.
    pub fn new(field: &'a Field) -> Self {
        Self {
            field,
            leaders: None,
            names: &[],
            title: String::new(),
            outline: vec![],
            overlays: vec![],
            marks: vec![],
            arrows: None,
            cells: vec![],
            wall: None,
            parts: &[],
            solid: None,
            length_unit: String::new(),
            first_axes: [0, 1],
        }
    }

    /// In 2D or 3D, one that shows a mixture, with no colour bar. The `names` of its fields make a key, if they fit on a line.
    pub fn of_mixture(mixture: &'a Mixture, names: &'a [String]) -> Self {
        Self { leaders: Some(&mixture.leaders), names, ..Self::new(&mixture.lead) }
    }

    /// Sets the text above the panel.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// In 2D, clips the field to these closed loops by the even-odd rule, and draws them. Without an outline
    /// the edge is estimated from the field's mask.
    pub fn outline(self, loops: &[Vec<[f64; 2]>]) -> Self {
        Self { outline: loops.to_vec(), ..self }
    }

    /// In 2D, adds a dashed line over the field. Repeat the first point to close it.
    pub fn overlay(mut self, line: impl IntoIterator<Item = [f64; 2]>) -> Self {
        self.overlays.push(line.into_iter().collect());
        self
    }

    /// In 2D, marks points such as probes.
    pub fn marks(mut self, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        self.marks.extend(points);
        self
    }

    /// In 2D, draws a vector over the field.
    pub fn arrows(self, arrows: Arrows<'a>) -> Self {
        Self { arrows: Some(arrows), ..self }
    }

    /// Draws the edges of boxes, each given by its lowest and highest corner. In 3D they show in the cut of a solid.
    pub fn cells(self, cells: Vec<[[f64; 3]; 2]>) -> Self {
        Self { cells, ..self }
    }

    /// In 3D, cuts the surface at the domain's wall and shows the wall faintly. `level` lies on the same grid,
    /// is smooth, and is negative inside the domain. Without it the wall is estimated from the field's mask.
    pub fn wall(self, level: &'a Field) -> Self {
        Self { wall: Some(level), ..self }
    }

    /// Draws parts of the wall, each in its own colour. In 3D they take the place of the isosurface, which would
    /// hide them. A key below the figure names those of its first panel.
    pub fn parts(self, parts: &'a [WallPart]) -> Self {
        Self { parts, ..self }
    }

    /// In 3D, shows this domain and a cut through it, in two panels. The figure must have no other snapshot.
    pub fn solid(self, solid: &'a Solid) -> Self {
        Self { solid: Some(solid), ..self }
    }

    /// Names the unit of the coordinates.
    pub fn length_unit(self, unit: impl Into<String>) -> Self {
        Self { length_unit: unit.into(), ..self }
    }

    /// The coordinate along an axis of the field's grid.
    pub(super) fn coordinate(&self, axis: usize) -> Quantity {
        Quantity::new(AXES[self.first_axes.get(axis).copied().unwrap_or(axis)], &self.length_unit)
    }
}

/// A grid of [`Snapshot`]s of one dimension, tagged (a), (b), … if there are several.
///
/// Fields are curves in 1D, colour maps with a shared colour bar in 2D, and isosurfaces in 3D.
#[derive(Clone, Debug)]
pub struct FieldFigure<'a> {
    sheet: Sheet,
    snapshots: Vec<Snapshot<'a>>,
    quantity: Quantity,
    range: Option<(f64, f64)>,
    level: Option<f64>,
}

impl<'a> FieldFigure<'a> {
    /// An empty figure with this many panels in a row.
    pub fn new(columns: usize) -> Self {
        Self {
            sheet: Sheet::new(columns),
            snapshots: Vec::new(),
            quantity: Quantity::new("u", ""),
            range: None,
            level: None,
        }
    }

    /// Adds the next panel, row by row.
    pub fn panel(mut self, snapshot: Snapshot<'a>) -> Self {
        self.snapshots.push(snapshot);
        self
    }

    /// Names the quantity shown; the default is "u".
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.quantity.name = label.into();
        self
    }

    /// Names its unit.
    pub fn unit(mut self, unit: impl Into<String>) -> Self {
        self.quantity.unit = unit.into();
        self
    }

    /// Fixes the range of values, which otherwise spans all panels. Colours saturate beyond it.
    pub fn range(self, min: f64, max: f64) -> Self {
        Self { range: (min.is_finite() && max.is_finite()).then(|| (min.min(max), min.max(max))), ..self }
    }

    /// Sets the value on the isosurface in 3D; the default is the middle of the range.
    pub fn level(self, level: f64) -> Self {
        Self { level: Some(level), ..self }
    }

    /// Sets the greatest printed width, by default 3.5 inches for one column of panels and 7 for more.
    pub fn width(mut self, inches: f64) -> Self {
        self.sheet.inches = Some(inches);
        self
    }

    /// Leaves out the tags (a), (b), ….
    pub fn without_tags(mut self) -> Self {
        self.sheet.tags = false;
        self
    }

    /// Lays the figure out and draws it.
    pub fn draw(&self, quality: Quality) -> Result<Picture> {
        let sheet = self.sheet.holding(self.snapshots.len())?;
        let fields = || self.snapshots.iter().map(|snapshot| snapshot.field);
        let dimension = self.snapshots[0].field.grid().dimension();
        fields().try_for_each(|field| {
            Error::check_length("axes in every panel", dimension, field.grid().dimension())
        })?;
        let spanned = || extent(fields().filter_map(Field::range).flat_map(<[f64; 2]>::from));
        // Ends that all but reach a round number take it, and so get a tick.
        let rounded = |(min, max): (f64, f64)| {
            [min, max].map(|end| ticks::roundest(end, 0.01 * max - 0.01 * min)).into()
        };
        let is_a_mixture = self.snapshots[0].leaders.is_some();
        let given = if is_a_mixture { Some((0.0, 1.0)) } else { self.range };
        let (min, max) = scale::widened(given.or_else(|| spanned().map(rounded)).unwrap_or((-1.0, 1.0)));
        let mut picture = match dimension {
            1 => {
                let plots = self.snapshots.iter().map(|snapshot| self.profile(snapshot, min, max)).collect();
                CurveFigure { sheet, plots }.draw(quality)
            }
            2 => map::draw(sheet, &self.snapshots, &self.quantity, (min, max), quality),
            _ => {
                // A short middle value keeps the key readable.
                let level =
                    self.level.unwrap_or_else(|| ticks::roundest((min + max) / 2.0, 1e-3 * (max - min)));
                match self.snapshots.iter().find_map(|snapshot| snapshot.solid) {
                    None => volume::draw(sheet, &self.snapshots, &self.quantity, level, quality),
                    Some(solid) => {
                        Error::check_length("snapshot in a figure of a solid", 1, self.snapshots.len())?;
                        solid.draw(
                            &self.snapshots[0],
                            sheet.inches,
                            &self.quantity,
                            ((min, max), level),
                            quality,
                        )
                    }
                }
            }
        }?;
        let (parts, width) = (self.snapshots[0].parts, picture.size[0]);
        if is_a_mixture {
            picture.colors = Colors::Mixed;
            picture = parts::key_of_components(self.snapshots[0].names, width, quality)?
                .into_iter()
                .fold(picture, Picture::above);
        }
        Ok(if parts.is_empty() { picture } else { picture.above(parts::key(parts, width, quality)?) })
    }

    fn profile(&self, snapshot: &Snapshot, min: f64, max: f64) -> Plot {
        let (field, padding) = (snapshot.field, 0.08 * (max - min));
        let [low, high] = [min - padding, max + padding];
        let values = Axis::linear(&self.quantity.name).unit(&self.quantity.unit).range(low, high);
        let plot = Plot::new(Axis::linear("x").unit(&snapshot.length_unit), values)
            .title(&snapshot.title)
            .series(Series::new(field.grid().points(), field.masked()));
        let wall = |(index, part): (usize, &WallPart)| {
            Series::wall(index, part.points.iter().map(|point| point[0]), [low, high])
        };
        let ends = snapshot.cells.iter().flatten().map(|corner| corner[0]);
        let ticks = (!snapshot.cells.is_empty())
            .then(|| Series::wall(snapshot.parts.len(), ends, [low, low + padding / 2.0]));
        snapshot.parts.iter().enumerate().map(wall).chain(ticks).fold(plot, Plot::series)
    }
}
