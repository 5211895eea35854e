//! The pictures of a run's field.

use anyhow::{Context, Result};
use gtransnet_case::case::Case;
use gtransnet_expression::Input;
use gtransnet_geometry::cut::Cell;
use gtransnet_model::Part;
pub use gtransnet_output::WallPart;
use gtransnet_output::{
    Arrows, Axis, CurveFigure, Field, FieldFigure, Grid, Mixture, Picture, Plot, Quality, Series, Snapshot,
    Solid, with_unit,
};

use super::Style;
use super::grid::Lattice;
use super::panels::{Panel, Shown, intensity};

/// The significant digits of a picture's time. A frame falls on any step, and is seen for a tenth of a second.
const SNAPSHOT_DIGITS: usize = 5;
const FRAME_DIGITS: usize = 3;

/// In inches. A narrower panel has no room for its labels.
const NARROWEST_PANEL: f64 = 2.35;
/// The panels of a channel or a beam that is so many times longer than high lie above one another.
const FLAT: f64 = 2.5;
/// A legend has room for no more.
const NAMED_CURVES: usize = 7;

/// Draws the fields of one case, always on the same scales.
pub struct Painter<'a> {
    case: &'a Case,
    outlines: Vec<Vec<[f64; 2]>>,
    probes: Vec<[f64; 2]>,
    solid: Option<Solid>,
    parts: Vec<WallPart>,
    panels: Vec<Panel>,
    width: Option<f64>,
}

impl<'a> Painter<'a> {
    pub fn new(case: &'a Case, lattice: &Lattice, panels: Vec<Panel>) -> Result<Self> {
        Self::styled(case, lattice, panels, &Style::default())
    }

    pub(super) fn styled(
        case: &'a Case,
        lattice: &Lattice,
        panels: Vec<Panel>,
        style: &Style,
    ) -> Result<Self> {
        let solid = || {
            let distance = match lattice.wall_distance() {
                Some(distance) => distance.clone(),
                None => Field::new(Grid::new(case.domain.min(), case.domain.max(), &[2; 3])?, [-1.0; 8])?,
            };
            Solid::new(|point| case.domain.contains(point), distance, style.cut, style.view)
        };
        let probes = case.output.probes.outer_iter().filter(|probe| probe.len() == 2);
        Ok(Self {
            outlines: case.domain.outlines(),
            probes: probes.map(|probe| [probe[0], probe[1]]).collect(),
            solid: (case.domain.dimension() == 3).then(solid).transpose()?,
            parts: Vec::new(),
            case,
            panels,
            width: style.width,
        })
    }

    /// Also draws these parts of the wall, each in its own colour, with a key of their labels.
    pub fn with_walls(self, parts: Vec<WallPart>) -> Self {
        Self { parts, ..self }
    }

    /// The picture of all fields at a time, with the edges of these tiles.
    pub fn picture(&self, fields: &[Field], tiles: &[Cell], time: f64, quality: Quality) -> Result<Picture> {
        let digits = if quality == Quality::Animation { FRAME_DIGITS } else { SNAPSHOT_DIGITS };
        let time = format!("{time:.*e}", digits - 1).parse().unwrap_or(time);
        let title = format!("t = {}", with_unit(time, &self.case.output.labels.time_unit));
        let sides = Cell::around(&self.case.domain).sides();
        let is_flat = sides[1] > 0.0 && sides[0] > FLAT * sides[1];
        // In 3D each panel has two parts already. Three panels look better in a row than with a gap.
        let columns = match self.panels.len() {
            count
                if count == 1
                    || self.solid.is_some()
                    || is_flat && !self.case.names.mechanical().is_empty() =>
            {
                1
            }
            count => 2 + usize::from(count == 3 || count > 4),
        };
        let width = self.width.map(|width| (width / columns as f64).max(NARROWEST_PANEL));
        let draw = |panel: &Panel| {
            let components;
            let first = self.case.names.mechanical().start;
            let arrows = panel
                .arrows
                .map(|longest| Arrows { components: [&fields[first], &fields[first + 1]], longest });
            let draw = |snapshot: Snapshot| {
                self.draw(
                    arrows.into_iter().fold(snapshot.title(&title), Snapshot::arrows),
                    panel,
                    tiles,
                    (width, quality),
                )
            };
            let (shown, names): (Vec<&Field>, Vec<String>) = match &panel.shown {
                Shown::Field(field) => return draw(Snapshot::new(&fields[*field])),
                Shown::Intensity => return draw(Snapshot::new(&intensity(self.case, fields)?)),
                Shown::Family(family) => {
                    family.clone().map(|own| (&fields[own], self.case.names.fields[own].0.clone())).unzip()
                }
                Shown::Components => {
                    components = self.components(fields)?;
                    components
                        .iter()
                        .zip(&self.case.output.components)
                        .map(|(own, (text, _))| (own, text.clone()))
                        .unzip()
                }
            };
            if self.case.domain.dimension() == 1 {
                let figure = CurveFigure::new(1).panel(self.profiles(&shown, &names, panel).title(&title));
                return Ok(width.into_iter().fold(figure, CurveFigure::width).draw(quality)?);
            }
            draw(Snapshot::of_mixture(&Mixture::new(&shown, panel.range)?, &names))
        };
        Picture::in_rows(self.panels.iter().map(draw).collect::<Result<_>>()?, columns)
            .context("there is no field to draw")
    }

    fn draw(
        &self,
        snapshot: Snapshot,
        panel: &Panel,
        tiles: &[Cell],
        (width, quality): (Option<f64>, Quality),
    ) -> Result<Picture> {
        let labels = &self.case.output.labels;
        let snapshot = (snapshot.length_unit(&labels.length_unit))
            .outline(&self.outlines)
            .marks(self.probes.iter().copied())
            .cells(tiles.iter().map(|tile| [tile.min, tile.max]).collect())
            .parts(&self.parts);
        let figure = FieldFigure::new(1)
            .label(&panel.label)
            .unit(&labels.variable_unit)
            .range(panel.range[0], panel.range[1]);
        let figure = width.into_iter().fold(figure, FieldFigure::width);
        Ok(figure.panel(self.solid.iter().fold(snapshot, Snapshot::solid)).draw(quality)?)
    }

    /// Several fields on a line.
    fn profiles(
        &self,
        fields: &[&Field],
        names: &[String],
        &Panel { ref label, range: [low, high], .. }: &Panel,
    ) -> Plot {
        let (across, padding) =
            (Axis::linear("x").unit(&self.case.output.labels.length_unit), 0.08 * (high - low));
        let curve = |(field, name): (&&Field, &String)| {
            let series = Series::new(field.grid().points(), field.values().iter().copied());
            if fields.len() <= NAMED_CURVES { series.label(name) } else { series }
        };
        fields
            .iter()
            .zip(names)
            .map(curve)
            .fold(Plot::new(across, Axis::linear(label).range(low - padding, high + padding)), Plot::series)
    }

    /// The formulas of `output.components`, on the grid of the fields.
    fn components(&self, fields: &[Field]) -> Result<Vec<Field>> {
        let (values, first) = (Vec::from_iter(fields.iter().map(Field::values)), &fields[0]);
        let mut inputs = vec![Input::Same(0.0); Part::Value.of(fields.len()).number()];
        for (field, own) in values.iter().enumerate() {
            inputs[Part::Value.of(field).number()] =
                Input::Each(own.as_slice().context("a field is contiguous")?);
        }
        let of_formula = |(_, formula): &(String, gtransnet_expression::Expression)| {
            let mut found = vec![0.0; first.grid().node_count()];
            formula.eval_many(&inputs, &mut found);
            Ok(Field::new(first.grid().clone(), found)?.with_inside(first.inside().iter().copied())?)
        };
        self.case.output.components.iter().map(of_formula).collect()
    }
}
