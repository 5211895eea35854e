//! The files of a run, all made from its checkpoint.

pub mod grid;
pub mod panels;
pub mod pictures;

mod curves;
mod extension;
mod frames;
mod report;
mod snapshots;
mod style;
mod wall;

use anyhow::Result;
use grid::Lattice;
use gtransnet_case::case::Case;
use gtransnet_case::store::checkpoint::{Checkpoint, Still};
use gtransnet_case::store::folder::Folder;
use gtransnet_case::store::names;
use gtransnet_output::{Animation, CurveFigure, Frame, Quality, Table};
use gtransnet_stepping::tiles_of;
use panels::{Panel, Shown};
use pictures::Painter;
use rayon::prelude::*;
pub use style::Style;

use gtransnet_case::case::output::cost;

const FRAMES_PER_SECOND: f64 = 10.0;

/// The report shows at most this many snapshots, evenly picked.
const REPORTED_SNAPSHOTS: usize = 12;
/// At each end, this share of a pressure or a stress lies beyond its colours.
const PEAKS: f64 = 0.001;

pub struct Results<'a> {
    pub case: &'a Case,
    pub checkpoint: &'a Checkpoint,
    pub folder: &'a Folder,
}

/// What has been drawn of one still.
struct Drawn {
    frame: Option<Frame>,
    /// The time and PNG of a snapshot that the report shows.
    reported: Option<(f64, Vec<u8>)>,
}

impl Results<'_> {
    /// `series.csv` and `probes.csv`.
    pub fn write_tables(&self) -> Result<()> {
        let (columns, count) = (&self.case.columns.names, self.case.output.probes.nrows());
        let probes = self
            .case
            .names
            .fields
            .iter()
            .flat_map(|(name, _)| (1..=count).map(move |probe| format!("{name}_{probe}")));
        let (mut series, mut probes) =
            (Table::new(columns), Table::new(["time".into()].into_iter().chain(probes)));
        for row in &self.checkpoint.rows {
            let (record, values) = row.split_at(columns.len());
            series.push_row(record.iter().copied())?;
            probes.push_row(record[..1].iter().chain(values).copied())?;
        }
        self.folder.write(names::SERIES, series.to_csv())?;
        self.folder.write(names::PROBES, probes.to_csv())
    }

    /// Every file but the case and the checkpoint.
    pub fn write_all(&self) -> Result<()> {
        self.write_styled(&Style::default())
    }

    /// The same, with the pictures in this style.
    pub fn write_styled(&self, style: &Style) -> Result<()> {
        let curves = curves::figures(self.case, self.checkpoint, style);
        let lattice = Lattice::new(self.case)?;
        self.folder.reserve(&self.all_names(&lattice, &curves, style))?;
        self.write_tables()?;
        let (drawn, curves) =
            rayon::join(|| self.draw_stills(&lattice, style), || self.write_curves(curves, style));
        let is_animated = self.case.output.frames > 0;
        let (mut animation, mut snapshots) = (Animation::new(FRAMES_PER_SECOND), Vec::new());
        for Drawn { frame, reported } in drawn? {
            frame.into_iter().for_each(|frame| animation.push(frame));
            snapshots.extend(reported);
        }
        let animation = if is_animated { Some(animation.to_gif()?) } else { None };
        if let Some(gif) = &animation {
            self.folder.write(names::ANIMATION, gif)?;
        }
        let images = report::Images { animation, snapshots, curves: curves? };
        self.folder.write(names::REPORT, report::html(self.case, self.checkpoint, &images))
    }

    fn panels(&self, lattice: &Lattice, style: &Style) -> Result<Vec<Panel>> {
        let mut panels = panels::of_a_run(self.case, self.checkpoint);
        // A scale that is asked for is that of the user's own fields, if there are any.
        let first = self.case.names.mechanical().start;
        for (number, panel) in panels.iter_mut().enumerate() {
            let is_asked = if first == 0 { number == 0 } else { !matches!(panel.shown, Shown::Intensity) };
            panel.range = match style.range.filter(|_| is_asked) {
                Some(range) => range,
                None if panel.range[0].is_nan() => self.range_of(panel, lattice)?,
                None => panel.range,
            };
        }
        Ok(panels)
    }

    /// What a pressure or a stress spans at the middle of the run and at its end, without the peaks at corners.
    fn range_of(&self, panel: &Panel, lattice: &Lattice) -> Result<[f64; 2]> {
        let all = Vec::from_iter(self.checkpoint.frames());
        let stills = Vec::from_iter(
            [all.len() / 2, all.len().saturating_sub(1)]
                .into_iter()
                .filter_map(|own| Some((*all.get(own)?, None))),
        );
        let found = self.visit(lattice, &stills, |_, _, fields| {
            let field = if let Shown::Field(field) = panel.shown {
                fields[field].clone()
            } else {
                panels::intensity(self.case, fields)?
            };
            Ok(Vec::from_iter(
                field.values().iter().zip(field.inside()).filter(|own| *own.1).map(|own| *own.0),
            ))
        })?;
        let mut values = found.concat();
        values.sort_by(f64::total_cmp);
        let [low, high] = [PEAKS, 1.0 - PEAKS]
            .map(|share| values.get((share * values.len() as f64) as usize).copied().unwrap_or(0.0));
        Ok([if let Shown::Field(_) = panel.shown { low } else { 0.0 }, high])
    }

    /// Writes the files of each snapshot, and draws the frames of the animation in order.
    fn draw_stills(&self, lattice: &Lattice, style: &Style) -> Result<Vec<Drawn>> {
        let panels = self.panels(lattice, style)?;
        let range = panels[0].range;
        let (is_animated, blank_until) =
            (self.case.output.frames > 0, frames::blank_until(self.checkpoint, range));
        let is_frame = |still: &Still| is_animated && (still.time == 0.0 || still.time >= blank_until);
        let coarse = if is_animated { lattice.for_frames(&self.case.domain)? } else { None };
        // On one lattice, a snapshot is evaluated once for its files and its frame.
        let is_frame_here = |still: &Still| coarse.is_none() && is_frame(still);
        let mut numbers = 0usize..;
        let stills: Vec<_> =
            (self.checkpoint.frames().filter(|still| still.is_snapshot || is_frame_here(still)))
                .map(|still| (still, if still.is_snapshot { numbers.next() } else { None }))
                .collect();
        let mut drawn = self.draw(lattice, &stills, (style, &panels), is_frame_here)?;
        self.write_indexes(lattice)?;
        if let Some(coarse) = &coarse {
            let frames: Vec<_> =
                self.checkpoint.frames().filter(|still| is_frame(still)).map(|still| (still, None)).collect();
            drawn.extend(self.draw(coarse, &frames, (style, &panels), is_frame)?);
        }
        Ok(drawn)
    }

    /// Draws each still that has a snapshot's number as a file, and each that `is_frame` as a frame.
    fn draw(
        &self,
        lattice: &Lattice,
        stills: &[(&Still, Option<usize>)],
        (style, panels): (&Style, &[Panel]),
        is_frame: impl Fn(&Still) -> bool + Sync,
    ) -> Result<Vec<Drawn>> {
        let painter = Painter::styled(self.case, lattice, panels.into(), style)?;
        let count = self.checkpoint.snapshots().count().max(1);
        let is_reported =
            |number: usize| (count - 1 - number).is_multiple_of(count.div_ceil(REPORTED_SNAPSHOTS));
        self.visit(lattice, stills, |still, number, fields| {
            let tiles = if style.tiles { tiles_of(&still.field(self.folder.path())?) } else { Vec::new() };
            let picture = |quality| painter.picture(fields, &tiles, still.time, quality);
            let frame = if is_frame(still) { Some(picture(Quality::Animation)?.to_frame()?) } else { None };
            let Some(number) = number else { return Ok(Drawn { frame, reported: None }) };
            if style.svg {
                self.folder.write(
                    &names::snapshot(self.case.stem(), number, "svg"),
                    picture(style.svg_quality())?.to_svg()?,
                )?;
            }
            let png = picture(style.png_quality())?.to_png()?;
            self.folder.write(&names::snapshot(self.case.stem(), number, "png"), &png)?;
            Ok(Drawn { frame, reported: is_reported(number).then_some((still.time, png)) })
        })
    }

    /// What [`Self::write_styled`] writes.
    fn all_names(&self, lattice: &Lattice, curves: &[(&str, CurveFigure)], style: &Style) -> Vec<String> {
        let mut all = self.field_file_names(lattice);
        all.extend([names::SERIES, names::PROBES, names::REPORT].map(String::from));
        for kind in ["png"].into_iter().chain(style.svg.then_some("svg")) {
            all.extend(
                (0..self.checkpoint.snapshots().count())
                    .map(|number| names::snapshot(self.case.stem(), number, kind)),
            );
        }
        all.extend(curves.iter().flat_map(|(name, _)| [format!("{name}.svg"), format!("{name}.png")]));
        all.extend((self.case.output.frames > 0).then(|| names::ANIMATION.into()));
        all
    }

    /// Returns the name and SVG of each.
    fn write_curves(
        &self,
        curves: Vec<(&'static str, CurveFigure)>,
        style: &Style,
    ) -> Result<Vec<(&'static str, String)>> {
        let curves = curves.into_par_iter().map(|(name, figure)| {
            let picture = figure.draw(style.png_quality())?;
            let svg = picture.to_svg()?;
            self.folder.write(&format!("{name}.svg"), &svg)?;
            self.folder.write(&format!("{name}.png"), picture.to_png()?)?;
            Ok((name, svg))
        });
        curves.collect()
    }
}

/// The peak bytes of [`Results::write_styled`].
pub fn memory_needed(case: &Case, checkpoint: &Checkpoint, style: &Style) -> u64 {
    let sizes = || checkpoint.frames().map(Still::size);
    let at_once = sizes().sum::<u64>().min(snapshots::BATCH_BYTES).max(sizes().max().unwrap_or(0));
    cost::of_drawing(case, style.canvas(case), at_once)
}
