//! Matrices stored for streaming: by rows, aligned, and padded with zeros.

use memmap2::MmapMut;
use ndarray::{Array1, ArrayView1, ArrayView2, ArrayViewMut2, Axis, Zip, s};
use rayon::prelude::*;

use super::kernels::{Element, padded};
use super::{BLOCK, Read, Write, fused_pass};
use crate::LinalgError;

/// How a [`RowMatrix`] stores its entries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// Half the traffic, with errors near 1e-7: far below the spatial error of a phase field.
    Single,
    /// For errors under 1e-6, as in a convergence study.
    Double,
}

impl Precision {
    fn bytes(self) -> usize {
        match self {
            Self::Single => 4,
            Self::Double => 8,
        }
    }
}

/// A matrix laid out for [`fused_pass`].
pub struct RowMatrix {
    memory: MmapMut,
    pub(super) precision: Precision,
    pub(super) rows: usize,
    pub(super) columns: usize,
}

impl RowMatrix {
    /// A copy of `matrix`.
    pub fn new(matrix: ArrayView2<f64>, precision: Precision) -> Result<Self, LinalgError> {
        let mut copy = Self::zeros(matrix.nrows(), matrix.ncols(), precision)?;
        copy.set_rows(0, matrix);
        Ok(copy)
    }

    /// A matrix of zeros.
    pub fn zeros(rows: usize, columns: usize, precision: Precision) -> Result<Self, LinalgError> {
        let bytes = rows.next_multiple_of(BLOCK) * padded(columns) * precision.bytes();
        let memory = MmapMut::map_anon(bytes).map_err(|_| LinalgError::OutOfMemory { bytes })?;
        // Only a hint: a system without huge pages streams a little slower.
        #[cfg(target_os = "linux")]
        memory.advise(memmap2::Advice::HugePage).ok();
        Ok(Self { memory, precision, rows, columns })
    }

    /// Overwrites the rows from `first` on.
    pub fn set_rows(&mut self, first: usize, rows: ArrayView2<f64>) {
        assert!(rows.ncols() == self.columns && first + rows.nrows() <= self.rows);
        match self.precision {
            Precision::Single => self.copy_in::<f32>(first, rows),
            Precision::Double => self.copy_in::<f64>(first, rows),
        }
    }

    fn copy_in<T: Element>(&mut self, first: usize, rows: ArrayView2<f64>) {
        // The source is usually stored by columns: a band of rows turns while it is in cache.
        const BAND: usize = 32;
        let stride = padded(self.columns);
        let entries: &mut [T] = bytemuck::cast_slice_mut(&mut self.memory);
        let target = &mut entries[first * stride..(first + rows.nrows()) * stride];
        target.par_chunks_mut(BAND * stride).enumerate().for_each(|(index, band)| {
            let source = rows.slice(s![index * BAND..index * BAND + band.len() / stride, ..]);
            let mut band = ArrayViewMut2::from_shape((source.nrows(), stride), band).expect("whole rows");
            let along = Axis(usize::from(source.stride_of(Axis(1)) == 1));
            Zip::from(band.slice_mut(s![.., ..source.ncols()]).lanes_mut(along))
                .and(source.lanes(along))
                .for_each(|to, from| {
                    Zip::from(to).and(from).for_each(|to, from| *to = T::narrow(*from));
                });
        });
    }

    /// The entries from the start of row `first` to the end.
    pub(super) fn entries<T: Element>(&self, first: usize) -> &[T] {
        &bytemuck::cast_slice(&self.memory)[first * padded(self.columns)..]
    }

    /// The numbers of rows and columns.
    pub fn dim(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    /// The stored bytes, padding included: what a pass reads.
    pub fn as_bytes(&self) -> &[u8] {
        &self.memory
    }

    /// A x for each x, in one pass. A short x counts as padded with zeros.
    pub fn times(&self, vectors: &[ArrayView1<f64>]) -> Vec<Array1<f64>> {
        let reads: Vec<Read> = vectors.iter().map(|vector| Read::new(self, *vector)).collect();
        let (_, parts) = fused_pass(&reads, &[], |block, part: &mut Vec<[f64; BLOCK]>| {
            part.extend_from_slice(block.inputs);
        });
        let blocks = parts.concat();
        (0..vectors.len())
            .map(|k| {
                let own: Vec<[f64; BLOCK]> = blocks.iter().skip(k).step_by(vectors.len()).copied().collect();
                own.as_flattened()[..self.rows].to_vec().into()
            })
            .collect()
    }

    /// Aᵀb, in one pass.
    pub fn transposed_times(&self, b: ArrayView1<f64>) -> Array1<f64> {
        let (mut sums, _) = fused_pass(&[], &[Write::new(self)], |block, (): &mut ()| {
            for (output, row) in block.outputs[0].iter_mut().zip(block.rows) {
                *output = b[row];
            }
        });
        sums.remove(0)
    }
}
