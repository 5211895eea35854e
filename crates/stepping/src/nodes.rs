//! A basis sampled at weighted points, and the sums that both forms take over them.

use std::ops::Range;

use gtransnet_geometry::Quadrature;
use gtransnet_linalg::{Block, Read, RowMatrix, Write, fused_pass};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut2, Zip, s};
use rayon::prelude::*;

use crate::scheme::Scaled;
use crate::{Diagnostics, Model, Site, SolverError};

/// Points with weights that add up to one.
pub(crate) struct Nodes {
    points: Array2<f64>,
    /// √w. Matrices hold √w times the values, so that their columns are orthonormal.
    pub roots: Array1<f64>,
    /// 1/√w. Every pass multiplies by it, so that all of them find the same u to the bit.
    pub inverse_roots: Array1<f64>,
    /// What the weights added up to.
    pub measure: f64,
}

impl Nodes {
    pub fn new(quadrature: &Quadrature, dimension: usize) -> Result<Self, SolverError> {
        let Quadrature { points, weights, .. } = quadrature;
        check_points(points.view(), dimension)?;
        if weights.is_empty()
            || weights.len() != points.nrows()
            || !weights.iter().all(|&w| w > 0.0 && w.is_finite())
        {
            return Err(SolverError::Mismatch(
                "a quadrature needs points, each with a positive weight".into(),
            ));
        }
        let measure = weights.sum();
        let roots = (weights / measure).sqrt();
        Ok(Self {
            points: points.as_standard_layout().into_owned(),
            inverse_roots: roots.recip(),
            roots,
            measure,
        })
    }

    pub fn len(&self) -> usize {
        self.roots.len()
    }

    pub fn require_more_than(&self, features: usize) -> Result<(), SolverError> {
        match self.len() {
            count if count > features => Ok(()),
            count => Err(SolverError::Mismatch(format!("{features} features need more than {count} points"))),
        }
    }

    pub fn points(&self) -> ArrayView2<'_, f64> {
        self.points.view()
    }

    pub fn point(&self, row: usize) -> &[f64] {
        self.points.row(row).to_slice().expect("stored by rows")
    }

    /// The weighted mean of values at the points.
    pub fn mean(&self, values: ArrayView1<f64>) -> f64 {
        (&self.roots * &values).dot(&self.roots)
    }

    /// Multiplies each row of values by its √w.
    pub fn weigh(&self, values: ArrayViewMut2<f64>) {
        scale_rows(values, self.roots.view());
    }

    /// Takes its mean out of each weighed column, and returns the means.
    pub fn remove_means(&self, mut weighed: ArrayViewMut2<f64>) -> Array1<f64> {
        Zip::from(weighed.columns_mut()).par_map_collect(|mut column| {
            let mean = column.dot(&self.roots);
            column.scaled_add(-mean, &self.roots);
            mean
        })
    }

    pub fn source_integral(&self, model: &Model, time: f64) -> f64 {
        let Some(source) = &model.source else { return 0.0 };
        self.measure
            * self.mean(evaluate(self.points(), &|point| source.at_site(&Site::new(point, time))).view())
    }

    /// The sums over u = `offset` + V c.
    pub fn totals(
        &self,
        model: &Model,
        basis: &RowMatrix,
        coordinates: ArrayView1<f64>,
        offset: f64,
    ) -> Totals {
        let (_, parts) = fused_pass(&[Read::new(basis, coordinates)], &[], |block, totals: &mut Totals| {
            for (row, input) in block.rows.zip(block.inputs[0]) {
                totals.add(model, self.roots[row], offset + input * self.inverse_roots[row]);
            }
        });
        Totals::merge(parts.iter())
    }

    /// The root mean square of what is left of f(`offset` + V c) after its projection on V and the constant.
    pub fn unresolved_force(
        &self,
        model: &Model,
        basis: &RowMatrix,
        coordinates: ArrayView1<f64>,
        offset: f64,
    ) -> f64 {
        let u = basis.times(&[coordinates]).remove(0) * &self.inverse_roots + offset;
        let force = u.mapv(|u| model.potential.slope(u));
        let force = (&force - self.mean(force.view())) * &self.roots;
        let size = norm(&force);
        if size == 0.0 {
            return 0.0;
        }
        let projection = basis.transposed_times((&force / size).view()) * size;
        norm(&(force - &basis.times(&[projection.slice(s![..coordinates.len()])])[0]))
    }

    /// Vᵀ√w (f(`offset` + V c) − `reference`), in the scheme's units.
    pub fn force(
        &self,
        scaled: &Scaled,
        basis: &RowMatrix,
        coordinates: ArrayView1<f64>,
        offset: f64,
        reference: f64,
    ) -> Force {
        let pointwise = |block: Block, mean: &mut f64| {
            for (i, row) in block.rows.enumerate() {
                let root = self.roots[row];
                block.outputs[0][i] =
                    root * (scaled.slope(offset + block.inputs[0][i] * self.inverse_roots[row]) - reference);
                *mean += root * block.outputs[0][i];
            }
        };
        let (mut sums, means) = fused_pass(&[Read::new(basis, coordinates)], &[Write::new(basis)], pointwise);
        Force { coordinates: sums.remove(0), mean: reference + means.iter().sum::<f64>() }
    }
}

/// The projection of f(u).
pub(crate) struct Force {
    pub coordinates: Array1<f64>,
    pub mean: f64,
}

/// Running sums for [`Diagnostics`].
#[derive(Clone, Copy)]
pub(crate) struct Totals {
    bulk_energy: f64,
    bulk_magnitude: f64,
    min: f64,
    max: f64,
}

impl Default for Totals {
    fn default() -> Self {
        Self { bulk_energy: 0.0, bulk_magnitude: 0.0, min: f64::INFINITY, max: f64::NEG_INFINITY }
    }
}

impl Totals {
    #[inline]
    pub fn add(&mut self, model: &Model, root: f64, u: f64) {
        let energy = root * root * model.potential.value(u);
        self.bulk_energy += energy;
        self.bulk_magnitude += energy.abs();
        (self.min, self.max) = (self.min.min(u), self.max.max(u));
    }

    /// Adds the sums over some points: of wF and of w|F|, and the least and greatest u.
    pub fn add_part(&mut self, energy: f64, magnitude: f64, [min, max]: [f64; 2]) {
        self.bulk_energy += energy;
        self.bulk_magnitude += magnitude;
        (self.min, self.max) = (self.min.min(min), self.max.max(max));
    }

    pub fn merge<'a>(parts: impl Iterator<Item = &'a Self>) -> Self {
        parts.fold(Self::default(), |all, part| Self {
            bulk_energy: all.bulk_energy + part.bulk_energy,
            bulk_magnitude: all.bulk_magnitude + part.bulk_magnitude,
            min: all.min.min(part.min),
            max: all.max.max(part.max),
        })
    }

    /// The sums, and −min and max: what ranks add up, and what they take the greatest of.
    pub fn sums_and_reach(&self) -> [[f64; 2]; 2] {
        [[self.bulk_energy, self.bulk_magnitude], [-self.min, self.max]]
    }

    /// `mean_square_gradient` is in the scheme's units.
    pub fn diagnostics(
        self,
        scaled: &Scaled,
        measure: f64,
        mean_square_gradient: f64,
        mass: f64,
    ) -> Diagnostics {
        let Self { bulk_energy, bulk_magnitude, min, max } = self;
        let gradient_energy = scaled.scheme.potential_unit * scaled.gradient * mean_square_gradient / 2.0;
        // Single precision moves each value of u by about 1e-7 of the range. The slopes that carry this
        // into F have either sign, and so have the errors, so most of it cancels in the sum.
        let force = [min, (3.0 * min + max) / 4.0, (min + 3.0 * max) / 4.0, max]
            .map(|u| scaled.model.potential.slope(u).abs());
        let rounding = 1e-8 * (max - min) * force.into_iter().fold(0.0, f64::max) + 1e-13 * bulk_magnitude;
        Diagnostics {
            free_energy: measure * (bulk_energy + gradient_energy),
            gradient_energy: measure * gradient_energy,
            mass,
            min,
            max,
            energy_resolution: measure * rounding,
            growth_rate: 0.0,
        }
    }
}

/// Even bands of rows: tall enough for fast products, small beside a matrix of all the rows.
pub(crate) fn bands(rows: usize, columns: usize) -> Vec<Range<usize>> {
    let height = rows.div_ceil(rows.div_ceil(columns.max(2048)).max(1)).max(1);
    (0..rows).step_by(height).map(|first| first..rows.min(first + height)).collect()
}

pub(crate) fn scale_rows(mut matrix: ArrayViewMut2<f64>, factors: ArrayView1<f64>) {
    Zip::from(matrix.columns_mut()).par_for_each(|mut column| column *= &factors);
}

pub(crate) fn norm(vector: &Array1<f64>) -> f64 {
    vector.dot(vector).sqrt()
}

pub(crate) fn check_points(points: ArrayView2<f64>, dimension: usize) -> Result<(), SolverError> {
    if points.ncols() != dimension {
        let given = points.ncols();
        Err(SolverError::Mismatch(format!(
            "the points have {given} coordinates, but the network has {dimension}"
        )))
    } else if points.iter().any(|x| !x.is_finite()) {
        Err(SolverError::Mismatch("the points must be finite".into()))
    } else {
        Ok(())
    }
}

fn evaluate(points: ArrayView2<f64>, function: &(dyn Fn(&[f64]) -> f64 + Sync)) -> Array1<f64> {
    let points = points.as_standard_layout();
    let coordinates = points.as_slice().expect("stored by rows");
    coordinates.par_chunks(points.ncols()).with_min_len(1024).map(function).collect::<Vec<f64>>().into()
}

/// A function to be fitted, at the points.
pub fn sample(
    points: ArrayView2<f64>,
    function: &(dyn Fn(&[f64]) -> f64 + Sync),
) -> Result<Array1<f64>, SolverError> {
    let values = evaluate(points, function);
    check_values(points, values.view())?;
    Ok(values)
}

pub(crate) fn check_values(points: ArrayView2<f64>, values: ArrayView1<f64>) -> Result<(), SolverError> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(i) => Err(SolverError::NotFinite {
            name: "the initial field",
            value: values[i],
            point: points.row(i).to_vec(),
        }),
        None => Ok(()),
    }
}

/// FNV-1a over the bits of some numbers.
pub(crate) fn fingerprint<'a>(numbers: impl IntoIterator<Item = &'a f64>) -> u64 {
    numbers
        .into_iter()
        .fold(0xcbf2_9ce4_8422_2325, |hash, number| (hash ^ number.to_bits()).wrapping_mul(0x0100_0000_01b3))
}
