//! A basis sampled at weighted points, and the sums that both forms take over them.

use std::ops::Range;

use gtransnet_geometry::Quadrature;
use gtransnet_linalg::{Block, Read, RowMatrix, Write, fused_pass};
use gtransnet_model::{Model, Site, SolverError};
use gtransnet_stepping::{Scaled, Totals, check_points, evaluate, norm};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut2, Zip, s};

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
        let Some(source) = model.source_formula() else { return 0.0 };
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
        let force = u.mapv(|u| model.potential().slope(u));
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

/// Even bands of rows: tall enough for fast products, small beside a matrix of all the rows.
pub(crate) fn bands(rows: usize, columns: usize) -> Vec<Range<usize>> {
    let height = rows.div_ceil(rows.div_ceil(columns.max(2048)).max(1)).max(1);
    (0..rows).step_by(height).map(|first| first..rows.min(first + height)).collect()
}

pub(crate) fn scale_rows(mut matrix: ArrayViewMut2<f64>, factors: ArrayView1<f64>) {
    Zip::from(matrix.columns_mut()).par_for_each(|mut column| column *= &factors);
}
