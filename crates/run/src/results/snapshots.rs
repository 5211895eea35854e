//! The files that hold the snapshots' values.

use std::sync::OnceLock;

use anyhow::Result;
use gtransnet_case::input::table::AXES;
use gtransnet_case::store::checkpoint::Still;
use gtransnet_case::store::names;
use gtransnet_output::{Cell, Field, Table, to_extended_vti, to_pvd, to_vti_with_vector};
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
        let (stem, fields) = (self.case.stem(), &self.case.names.fields);
        let arrays = move |number| fields.iter().map(move |(name, _)| names::snapshot(name, number, "npy"));
        let files =
            numbers.clone().flat_map(|number| arrays(number).chain([names::snapshot(stem, number, "vti")]));
        let mut all: Vec<String> = files.chain([names::pvd(stem), names::SNAPSHOTS.into()]).collect();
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
        then: impl Fn(&Still, Option<usize>, &[Field]) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let (mut results, quantities, count) =
            (Vec::new(), self.case.quantities(), self.case.names.fields.len());
        for batch in batches(stills, lattice.batch_size().div_ceil(count), |(still, _)| still.size()) {
            // A frame needs no μ.
            let wanted = |number: &Option<usize>| {
                Vec::from_iter(
                    quantities[..number.map_or(count, |_| quantities.len())].iter().map(|own| own.1),
                )
            };
            let wanted = Vec::from_iter(batch.iter().map(|(still, number)| (*still, wanted(number))));
            let values = self.evaluate(lattice, &wanted)?;
            let visited = batch.par_iter().enumerate().map(|(index, &(still, number))| {
                let first: usize = wanted[..index].iter().map(|own| own.1.len()).sum();
                let rows = first..first + wanted[index].1.len();
                let fields = rows.map(|row| lattice.spread(values.row(row))).collect::<Result<Vec<_>>>()?;
                let named = Vec::from_iter(quantities.iter().map(|own| own.0.as_str()).zip(&fields));
                let write_files = || {
                    number
                        .map_or(Ok(()), |number| self.write_field_files(lattice, &named, number, still.time))
                };
                let (written, result) = rayon::join(write_files, || then(still, number, &fields[..count]));
                written.and(result)
            });
            results.extend(visited.collect::<Result<Vec<T>>>()?);
        }
        Ok(results)
    }

    /// From each field, and then each μ.
    fn write_field_files(
        &self,
        lattice: &Lattice,
        named: &[(&str, &Field)],
        number: usize,
        time: f64,
    ) -> Result<()> {
        if let Some(wall) = lattice.wall_distance() {
            self.folder.write(
                &names::extended(number),
                to_extended_vti(&[named, &[("wall", wall)]].concat(), time)?,
            )?;
        }
        let (first, name) =
            (self.case.names.mechanical(), if self.case.is_a_solid() { "displacement" } else { "velocity" });
        let vector =
            (!first.is_empty()).then(|| (name, first.start..first.start + self.case.domain.dimension()));
        self.folder.write(
            &names::snapshot(self.case.stem(), number, "vti"),
            to_vti_with_vector(named, vector, time)?,
        )?;
        let mut fields = named[..self.case.names.fields.len()].iter();
        fields.try_for_each(|(name, field)| {
            self.folder.write_with(&names::snapshot(name, number, "npy"), |path| field.write_npy(path))
        })
    }

    /// A row for each quantity that is wanted of each still.
    fn evaluate(&self, lattice: &Lattice, wanted: &[(&Still, Vec<Quantity>)]) -> Result<Array2<f64>> {
        if wanted.iter().any(|(still, _)| still.is_in_parts()) {
            let mut values = Array2::zeros((0, lattice.points().nrows()));
            for (still, quantities) in wanted {
                values.append(
                    Axis(0),
                    still.at_points(self.folder.path(), lattice.points(), quantities)?.view(),
                )?;
            }
            return Ok(values);
        }
        let first = OnceLock::new();
        let read = wanted.par_iter().map(|(still, _)| {
            let field = still.field(self.folder.path())?;
            Ok(on_the_tiles_of(first.get_or_init(|| field.clone()), field))
        });
        let fields = read.collect::<Result<Vec<_>>>()?;
        let all = fields
            .iter()
            .zip(wanted)
            .flat_map(|(field, (_, own))| own.iter().map(move |&quantity| (field, quantity)));
        Ok(quantities_at(&Vec::from_iter(all), lattice.points())?)
    }

    /// The `.pvd` files, and `snapshots.csv`, which gives each `.npy` file its time and coordinates.
    pub(super) fn write_indexes(&self, lattice: &Lattice) -> Result<()> {
        let times = || self.checkpoint.snapshots().map(|still| still.time).enumerate();
        self.folder.write(
            &names::pvd(self.case.stem()),
            to_pvd(times().map(|(number, time)| (time, names::snapshot(self.case.stem(), number, "vti")))),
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
        for ((number, time), (name, _)) in
            times().flat_map(|own| std::iter::repeat(own).zip(&self.case.names.fields))
        {
            let ends = grid.min().iter().zip(grid.max()).flat_map(|(&min, &max)| [min.into(), max.into()]);
            table.push_row(
                [Cell::from(time), names::snapshot(name, number, "npy").into()].into_iter().chain(ends),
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
