//! The figures of a run.

use anyhow::Result;
use gtransnet_output::{Axis, CurveFigure, Field, FieldFigure, Picture, Plot, Quality, Series, Snapshot};

use super::grid::Lattice;
use crate::case::Case;
use crate::console::{point, rounded};
use crate::store::checkpoint::{COLUMNS, Checkpoint};
use crate::store::names::CURVES;

/// A legend has room for no more.
const DRAWN_PROBES: usize = 7;

/// Draws fields of one case on one scale.
pub struct Painter {
    outlines: Vec<Vec<[f64; 2]>>,
    probes: Vec<[f64; 2]>,
    wall: Option<Field>,
    range: [f64; 2],
}

impl Painter {
    pub fn new(case: &Case, lattice: &Lattice, range: [f64; 2]) -> Result<Self> {
        let wall = case.wall.as_ref().filter(|_| case.domain.dimension() == 3);
        let probes = case.output.probes.outer_iter().filter(|probe| probe.len() == 2);
        Ok(Self {
            outlines: case.domain.outlines(),
            probes: probes.map(|probe| [probe[0], probe[1]]).collect(),
            wall: wall.map(|wall| lattice.tabulate(wall, false)).transpose()?,
            range,
        })
    }

    pub fn field(&self, u: &Field, time: f64, quality: Quality) -> Result<Picture> {
        let mut panel = Snapshot::new(u).title(format!("t = {}", rounded(time)));
        panel = panel.outline(&self.outlines).marks(self.probes.iter().copied());
        if let Some(wall) = &self.wall {
            panel = panel.wall(wall);
        }
        Ok(FieldFigure::new(1).range(self.range[0], self.range[1]).panel(panel).draw(quality)?)
    }
}

/// Each figure of curves, with the stem of its file name.
pub fn curves(case: &Case, checkpoint: &Checkpoint) -> Vec<(&'static str, CurveFigure)> {
    let times = checkpoint.column("time");
    let axes = |label: &str| Plot::new(Axis::linear("t"), Axis::linear(label));
    let plot = |column, label| axes(label).series(Series::new(times.clone(), checkpoint.column(column)));
    let mut plots =
        vec![plot("free_energy", "free energy"), plot("mass", "mass"), plot("length", "coarsening length")];
    let probes = case.output.probes.outer_iter().take(DRAWN_PROBES).enumerate().map(|(probe, place)| {
        let values = checkpoint.rows.iter().map(|row| row[COLUMNS.len() + probe]);
        Series::new(times.clone(), values).label(point(&place.to_vec()))
    });
    if !case.output.probes.is_empty() {
        plots.push(probes.fold(axes("u"), Plot::series));
    }
    CURVES.into_iter().zip(plots).map(|(name, plot)| (name, CurveFigure::new(1).panel(plot))).collect()
}
