//! The pictures of a run's field.

use anyhow::Result;
use gtransnet_case::case::Case;
use gtransnet_case::case::output::Labels;
use gtransnet_geometry::cut::Cell;
pub use gtransnet_output::WallPart;
use gtransnet_output::{Field, FieldFigure, Grid, Picture, Quality, Snapshot, Solid, with_unit};

use super::Style;
use super::grid::Lattice;

/// The significant digits of a picture's time. A frame falls on any step, and is seen for a tenth of a second.
const SNAPSHOT_DIGITS: usize = 5;
const FRAME_DIGITS: usize = 3;

/// Draws fields of one case on one scale.
pub struct Painter {
    outlines: Vec<Vec<[f64; 2]>>,
    probes: Vec<[f64; 2]>,
    solid: Option<Solid>,
    parts: Vec<WallPart>,
    labels: Labels,
    range: [f64; 2],
    width: Option<f64>,
}

impl Painter {
    pub fn new(case: &Case, lattice: &Lattice, range: [f64; 2]) -> Result<Self> {
        Self::styled(case, lattice, range, &Style::default())
    }

    pub(super) fn styled(case: &Case, lattice: &Lattice, range: [f64; 2], style: &Style) -> Result<Self> {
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
            labels: case.output.labels.clone(),
            range,
            width: style.width,
        })
    }

    /// Also draws these parts of the wall, each in its own colour, with a key of their labels.
    pub fn with_walls(self, parts: Vec<WallPart>) -> Self {
        Self { parts, ..self }
    }

    pub fn field(&self, u: &Field, time: f64, quality: Quality) -> Result<Picture> {
        self.field_on_tiles(u, &[], time, quality)
    }

    /// The same with the edges of these tiles.
    pub(super) fn field_on_tiles(
        &self,
        u: &Field,
        tiles: &[Cell],
        time: f64,
        quality: Quality,
    ) -> Result<Picture> {
        let Labels { variable, variable_unit, length_unit, time_unit, .. } = &self.labels;
        let digits = if quality == Quality::Animation { FRAME_DIGITS } else { SNAPSHOT_DIGITS };
        let time = format!("{time:.*e}", digits - 1).parse().unwrap_or(time);
        let mut panel = (Snapshot::new(u).title(format!("t = {}", with_unit(time, time_unit))))
            .length_unit(length_unit)
            .outline(&self.outlines)
            .marks(self.probes.iter().copied())
            .cells(tiles.iter().map(|tile| [tile.min, tile.max]).collect())
            .parts(&self.parts);
        if let Some(solid) = &self.solid {
            panel = panel.solid(solid);
        }
        let mut figure =
            FieldFigure::new(1).label(variable).unit(variable_unit).range(self.range[0], self.range[1]);
        if let Some(width) = self.width {
            figure = figure.width(width);
        }
        Ok(figure.panel(panel).draw(quality)?)
    }
}
