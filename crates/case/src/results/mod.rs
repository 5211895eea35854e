//! The files of a run, all made from its checkpoint.

pub mod cost;
pub mod grid;
pub mod pictures;

mod report;

use std::collections::BTreeMap;

use anyhow::Result;
use gtransnet_output::{Animation, Cell, CurveFigure, Frame, Quality, Table, to_pvd, to_vti};
use rayon::prelude::*;

use crate::case::Case;
use crate::input::table::AXES;
use crate::store::checkpoint::{COLUMNS, Checkpoint, Still};
use crate::store::folder::Folder;
use crate::store::names;
use grid::Lattice;
use pictures::Painter;

const FRAMES_PER_SECOND: f64 = 10.0;

/// The report shows at most this many snapshots, evenly picked.
const REPORTED_SNAPSHOTS: usize = 12;

/// How many bytes of stored fields are held at once.
const BATCH_BYTES: u64 = 128 << 20;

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
        let probes = (1..=self.case.output.probes.nrows()).map(|probe| format!("u_{probe}"));
        let (mut series, mut probes) =
            (Table::new(COLUMNS), Table::new(["time".into()].into_iter().chain(probes)));
        for row in &self.checkpoint.rows {
            let (record, values) = row.split_at(COLUMNS.len());
            series.push_row(record.iter().copied())?;
            probes.push_row(record[..1].iter().chain(values).copied())?;
        }
        self.folder.write(names::SERIES, series.to_csv())?;
        self.folder.write(names::PROBES, probes.to_csv())
    }

    /// The field files of the snapshots from number `first` on, for a look at a run that is not finished.
    pub fn write_snapshots(&self, first: usize) -> Result<()> {
        let stills: Vec<_> = self.checkpoint.snapshots().zip((0..).map(Some)).skip(first).collect();
        if !stills.is_empty() {
            self.folder.reserve(&self.field_file_names())?;
            let lattice = Lattice::new(self.case)?;
            self.visit(&lattice, &stills, |_, _, _| Ok(()))?;
            self.write_indexes(&lattice)?;
        }
        Ok(())
    }

    /// Every file but the case and the checkpoint.
    pub fn write_all(&self) -> Result<()> {
        let curves = pictures::curves(self.case, self.checkpoint);
        self.folder.reserve(&self.all_names(&curves))?;
        self.write_tables()?;
        let lattice = Lattice::new(self.case)?;
        let (drawn, curves) = rayon::join(|| self.draw_stills(&lattice), || self.write_curves(curves));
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

    /// Writes the files of each snapshot, and draws the frames of the animation in order.
    fn draw_stills(&self, lattice: &Lattice) -> Result<Vec<Drawn>> {
        let is_animated = self.case.output.frames > 0;
        let coarse = if is_animated { lattice.for_frames(&self.case.domain)? } else { None };
        // On one lattice, a snapshot is evaluated once for its files and its frame.
        let with_frames = is_animated && coarse.is_none();
        let mut numbers = 0usize..;
        let stills: Vec<_> = (self.checkpoint.frames().filter(|still| with_frames || still.is_snapshot))
            .map(|still| (still, if still.is_snapshot { numbers.next() } else { None }))
            .collect();
        let mut drawn = self.draw(lattice, &stills, with_frames)?;
        self.write_indexes(lattice)?;
        if let Some(coarse) = coarse {
            let frames: Vec<_> = self.checkpoint.frames().map(|still| (still, None)).collect();
            drawn.extend(self.draw(&coarse, &frames, true)?);
        }
        Ok(drawn)
    }

    /// Draws each still that has a snapshot's number as a PNG file, and each as a frame if asked.
    fn draw(
        &self,
        lattice: &Lattice,
        stills: &[(&Still, Option<usize>)],
        with_frames: bool,
    ) -> Result<Vec<Drawn>> {
        let painter = Painter::new(self.case, lattice, self.value_range())?;
        let count = self.checkpoint.snapshots().count().max(1);
        let is_reported =
            |number: usize| (count - 1 - number).is_multiple_of(count.div_ceil(REPORTED_SNAPSHOTS));
        self.visit(lattice, stills, |still, number, u| {
            let picture = |quality| painter.field(u, still.time, quality);
            let frame = if with_frames { Some(picture(Quality::Animation)?.to_frame()?) } else { None };
            let Some(number) = number else { return Ok(Drawn { frame, reported: None }) };
            let png = picture(Quality::Screen)?.to_png()?;
            self.folder.write(&names::snapshot(number, "png"), &png)?;
            Ok(Drawn { frame, reported: is_reported(number).then_some((still.time, png)) })
        })
    }

    /// What [`Self::write_snapshots`] writes.
    fn field_file_names(&self) -> Vec<String> {
        let numbers = 0..self.checkpoint.snapshots().count();
        let files = numbers.flat_map(|number| ["vti", "npy"].map(|kind| names::snapshot(number, kind)));
        files.chain([names::PVD, names::SNAPSHOTS].map(String::from)).collect()
    }

    /// What [`Self::write_all`] writes.
    fn all_names(&self, curves: &[(&str, CurveFigure)]) -> Vec<String> {
        let mut all = self.field_file_names();
        all.extend([names::SERIES, names::PROBES, names::REPORT].map(String::from));
        all.extend((0..self.checkpoint.snapshots().count()).map(|number| names::snapshot(number, "png")));
        all.extend(curves.iter().flat_map(|(name, _)| [format!("{name}.svg"), format!("{name}.png")]));
        all.extend((self.case.output.frames > 0).then(|| names::ANIMATION.into()));
        all
    }

    /// Evaluates the stills in batches, writes the field files of those with a snapshot's number, and hands
    /// each to `then`, in parallel.
    fn visit<T: Send>(
        &self,
        lattice: &Lattice,
        stills: &[(&Still, Option<usize>)],
        then: impl Fn(&Still, Option<usize>, &gtransnet_output::Field) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let mut results = Vec::new();
        for batch in batches(stills, lattice.batch_size(), |(still, _)| still.size()) {
            let read = batch.par_iter().map(|(still, _)| still.field(self.folder.path()));
            let fields = read.collect::<Result<Vec<_>>>()?;
            let (numbers, snapshots): (Vec<usize>, Vec<_>) = (batch.iter().zip(&fields))
                .filter_map(|(&(_, number), field)| Some((number?, field.clone())))
                .unzip();
            let (values, potentials) = (lattice.values(&fields)?, lattice.chemical_potentials(&snapshots)?);
            drop((fields, snapshots));
            let potentials: BTreeMap<_, _> = numbers.into_iter().zip(potentials.outer_iter()).collect();
            let visited = batch.par_iter().enumerate().map(|(row, &(still, number))| {
                let u = lattice.spread(values.row(row))?;
                let write_files = || {
                    let Some(number) = number else { return Ok(()) };
                    let mu = lattice.spread(potentials[&number])?;
                    let vti = to_vti(&[("u", &u), ("mu", &mu)], still.time)?;
                    drop(mu);
                    self.folder.write(&names::snapshot(number, "vti"), vti)?;
                    self.folder.write_with(&names::snapshot(number, "npy"), |path| u.write_npy(path))
                };
                let (written, result) = rayon::join(write_files, || then(still, number, &u));
                written.and(result)
            });
            results.extend(visited.collect::<Result<Vec<T>>>()?);
        }
        Ok(results)
    }

    /// The `.pvd` file, and `snapshots.csv`, which gives each `.npy` file its time and coordinates.
    fn write_indexes(&self, lattice: &Lattice) -> Result<()> {
        let times = || self.checkpoint.snapshots().map(|still| still.time).enumerate();
        self.folder.write(
            names::PVD,
            to_pvd(times().map(|(number, time)| (time, names::snapshot(number, "vti")))),
        )?;
        let grid = lattice.grid();
        let ends =
            AXES[..grid.dimension()].iter().flat_map(|axis| [format!("{axis}_min"), format!("{axis}_max")]);
        let mut table = Table::new(["time".into(), "file".into()].into_iter().chain(ends));
        for (number, time) in times() {
            let ends = grid.min().iter().zip(grid.max()).flat_map(|(&min, &max)| [min.into(), max.into()]);
            table.push_row(
                [Cell::from(time), names::snapshot(number, "npy").into()].into_iter().chain(ends),
            )?;
        }
        self.folder.write(names::SNAPSHOTS, table.to_csv())
    }

    /// Returns the name and SVG of each.
    fn write_curves(&self, curves: Vec<(&'static str, CurveFigure)>) -> Result<Vec<(&'static str, String)>> {
        let curves = curves.into_par_iter().map(|(name, figure)| {
            let picture = figure.draw(Quality::Screen)?;
            let svg = picture.to_svg()?;
            self.folder.write(&format!("{name}.svg"), &svg)?;
            self.folder.write(&format!("{name}.png"), picture.to_png()?)?;
            Ok((name, svg))
        });
        curves.collect()
    }

    /// One colour scale for the whole run: the two phases once u has come near them, else what u has spanned.
    fn value_range(&self) -> [f64; 2] {
        let min = self.checkpoint.column("min").into_iter().fold(f64::MAX, f64::min);
        let max = self.checkpoint.column("max").into_iter().fold(f64::MIN, f64::max);
        let [low, high] = self.checkpoint.phases;
        // Phases found as ±0.9997 would cost the colour bar its last ticks.
        let unit = 10f64.powf((high - low).log10().floor() - 2.0) * 5.0;
        let [low, high] =
            [low, high].map(|phase| if unit > 0.0 { (phase / unit).round() * unit } else { phase });
        let is_near = |value: f64, phase: f64| (value - phase).abs() < 0.25 * (high - low);
        let has_separated = is_near(min, low) && is_near(max, high) || !self.checkpoint.failure.is_empty();
        if has_separated && self.case.domain.dimension() > 1 { [low, high] } else { [min, max] }
    }
}

/// Splits `items` into runs of at most `most` items and [`BATCH_BYTES`]. A larger item stands alone.
fn batches<T>(items: &[T], most: usize, size: impl Fn(&T) -> u64) -> Vec<&[T]> {
    let mut batches = Vec::new();
    let (mut start, mut bytes) = (0, 0u64);
    for (index, item) in items.iter().enumerate() {
        bytes = bytes.saturating_add(size(item));
        if index > start && (index - start == most || bytes > BATCH_BYTES) {
            batches.push(&items[start..index]);
            (start, bytes) = (index, size(item));
        }
    }
    batches.extend((start < items.len()).then(|| &items[start..]));
    batches
}

#[test]
fn batches_are_bounded_in_count_and_in_bytes() {
    let half = BATCH_BYTES / 2;
    let sizes = [1, 1, 1, 1, half, half, half, 4 * half, 1];
    let lengths: Vec<usize> = batches(&sizes, 3, |&size| size).iter().map(|batch| batch.len()).collect();
    assert_eq!(lengths, [3, 2, 2, 1, 1]);
}
