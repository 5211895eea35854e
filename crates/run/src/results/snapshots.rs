//! The files that hold the snapshots' values.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use anyhow::Result;
use gtransnet_case::input::table::AXES;
use gtransnet_case::store::checkpoint::Still;
use gtransnet_case::store::names;
use gtransnet_output::{Cell, Field, Table, to_extended_vti, to_pvd, to_vti};
use gtransnet_stepping::{Quantity, on_the_tiles_of, quantities_at};
use ndarray::{Array2, Axis};
use rayon::prelude::*;

use super::Results;
use super::grid::Lattice;

/// How many bytes of stored fields are held at once.
pub const BATCH_BYTES: u64 = 128 << 20;

impl Results<'_> {
    /// The field files of the snapshots from number `first` on, for a look at a run that is not finished.
    pub fn write_snapshots(&self, first: usize) -> Result<()> {
        let stills: Vec<_> = self.checkpoint.snapshots().zip((0..).map(Some)).skip(first).collect();
        if !stills.is_empty() {
            let lattice = Lattice::new(self.case)?;
            self.folder.reserve(&self.field_file_names(&lattice))?;
            self.visit(&lattice, &stills, |_, _, _| Ok(()))?;
            self.write_indexes(&lattice)?;
        }
        Ok(())
    }

    /// What [`Self::write_snapshots`] writes.
    pub(super) fn field_file_names(&self, lattice: &Lattice) -> Vec<String> {
        let numbers = 0..self.checkpoint.snapshots().count();
        let files =
            numbers.clone().flat_map(|number| ["vti", "npy"].map(|kind| names::snapshot(number, kind)));
        let mut all: Vec<String> = files.chain([names::PVD, names::SNAPSHOTS].map(String::from)).collect();
        if lattice.wall_distance().is_some() {
            all.extend(numbers.map(names::extended).chain([names::EXTENDED_PVD.into()]));
        }
        all
    }

    /// Evaluates the stills in batches, writes the field files of those with a snapshot's number, and hands
    /// each to `then`, in parallel.
    pub(super) fn visit<T: Send>(
        &self,
        lattice: &Lattice,
        stills: &[(&Still, Option<usize>)],
        then: impl Fn(&Still, Option<usize>, &Field) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let mut results = Vec::new();
        for batch in batches(stills, lattice.batch_size(), |(still, _)| still.size()) {
            let values = self.evaluate(lattice, batch)?;
            let numbers = batch.iter().filter_map(|&(_, number)| number);
            let potentials: BTreeMap<_, _> = numbers.zip(values.outer_iter().skip(batch.len())).collect();
            let visited = batch.par_iter().enumerate().map(|(row, &(still, number))| {
                let u = lattice.spread(values.row(row))?;
                let write_files = || {
                    let Some(number) = number else { return Ok(()) };
                    let mu = lattice.spread(potentials[&number])?;
                    if let Some(wall) = lattice.wall_distance() {
                        let fields = [("u", &u), ("mu", &mu), ("wall", wall)];
                        self.folder.write(&names::extended(number), to_extended_vti(&fields, still.time)?)?;
                    }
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

    /// A row of u for each still, and then a row of μ for each that has a number.
    fn evaluate(&self, lattice: &Lattice, batch: &[(&Still, Option<usize>)]) -> Result<Array2<f64>> {
        if batch.iter().any(|(still, _)| still.is_in_parts()) {
            let mut tables = [(); 2].map(|()| Array2::zeros((0, lattice.points().nrows())));
            for (still, number) in batch {
                let quantities = &[Quantity::U, Quantity::Mu][..if number.is_some() { 2 } else { 1 }];
                let rows = still.at_points(self.folder.path(), lattice.points(), quantities)?;
                tables.iter_mut().zip(rows.outer_iter()).try_for_each(|(table, row)| table.push_row(row))?;
            }
            let [mut values, potentials] = tables;
            values.append(Axis(0), potentials.view())?;
            return Ok(values);
        }
        let first = OnceLock::new();
        let read = batch.par_iter().map(|(still, _)| {
            let field = still.field(self.folder.path())?;
            Ok(on_the_tiles_of(first.get_or_init(|| field.clone()), field))
        });
        let fields = read.collect::<Result<Vec<_>>>()?;
        let snapshots = batch.iter().zip(&fields).filter_map(|((_, number), field)| number.map(|_| field));
        let wanted = fields
            .iter()
            .map(|field| (field, Quantity::U))
            .chain(snapshots.map(|field| (field, Quantity::Mu)));
        Ok(quantities_at(&Vec::from_iter(wanted), lattice.points())?)
    }

    /// The `.pvd` files, and `snapshots.csv`, which gives each `.npy` file its time and coordinates.
    pub(super) fn write_indexes(&self, lattice: &Lattice) -> Result<()> {
        let times = || self.checkpoint.snapshots().map(|still| still.time).enumerate();
        self.folder.write(
            names::PVD,
            to_pvd(times().map(|(number, time)| (time, names::snapshot(number, "vti")))),
        )?;
        if lattice.wall_distance().is_some() {
            self.folder.write(
                names::EXTENDED_PVD,
                to_pvd(times().map(|(number, time)| (time, names::extended(number)))),
            )?;
        }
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
