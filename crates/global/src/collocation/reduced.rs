//! The one large factorisation, √w [Φ Φ_Δ] = U S, and the operators in its coordinates.
//!
//! Both block rows of the paper's matrix lie in the range of U, so every later system has a few N rows
//! whatever the number of points. In the coordinates y = S₁₁α the values are U₁y and the Laplacian is U L y.

use gtransnet_basis::{Network, Operator};
use gtransnet_linalg::{
    LeastSquares, Qr, RIDGE, RowMatrix, assign, copy, divide_by_upper, multiply, solve_upper,
    solve_upper_transposed, zeros,
};
use gtransnet_model::SolverError;
use gtransnet_stepping::Scaled;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut2, Axis, s};

use super::CollocationPoints;
use super::gauge::Gauge;
use crate::nodes::{Nodes, bands};

type Measuring = (Gauge, Array1<f64>);

pub(super) struct Reduced {
    /// U = [U₁ U₂].
    pub basis: RowMatrix,
    /// S₁₁.
    pub triangle: Array2<f64>,
    /// L = [S₁₂; S₂₂] S₁₁⁻¹.
    pub laplacian: Array2<f64>,
    /// A triangle with the norm of the boundary rows.
    pub boundary: Array2<f64>,
    /// The basis at the walls, weighted as their rows are.
    pub wall_values: Array2<f64>,
    /// For a variable mobility: √w ∂ of the basis along each axis.
    pub gradients: Vec<RowMatrix>,
}

impl Reduced {
    /// Where the nodes are the quadrature, the gauge and the means of the basis are at hand, and come with it.
    pub fn new(
        network: &Network,
        nodes: &Nodes,
        points: &CollocationPoints,
        scaled: &Scaled,
    ) -> Result<(Self, Option<Measuring>), SolverError> {
        let (count, n) = (nodes.len(), network.features());
        let (unit, precision) = (scaled.scheme.length_unit, scaled.scheme.precision);
        let is_quadrature = points.quadrature.is_none();
        let axes = if is_quadrature || scaled.has_variable_mobility() { nodes.points().ncols() } else { 0 };

        // Below the points go the ridge's rows, and zeros if the matrix is not yet tall.
        let mut matrix = zeros(count.max(n) + n, 2 * n);
        let mut gradients: Vec<Array2<f64>> = (0..axes).map(|_| zeros(count, n)).collect();
        let (values, laplacians) = matrix.multi_slice_mut((s![..count, ..n], s![..count, n..]));
        let mut targets = vec![(Operator::Value, values), (Operator::Laplacian, laplacians)];
        targets.extend(
            gradients
                .iter_mut()
                .enumerate()
                .map(|(axis, target)| (Operator::Partial(axis), target.view_mut())),
        );
        network.fill(nodes.points(), targets);
        nodes.weigh(matrix.slice_mut(s![..count, ..]));
        for j in 0..n {
            let column = matrix.column(j);
            matrix[[count + j, j]] = (RIDGE * column.dot(&column).sqrt()).max(f64::MIN_POSITIVE.sqrt());
        }

        let (u, s) = Qr::new(matrix).into_factors();
        let triangle = copy(s.slice(s![..n, ..n]));
        let in_coordinates = |mut matrix: Array2<f64>, factor: f64| {
            divide_by_upper(matrix.view_mut(), triangle.view());
            matrix.par_mapv_inplace(|entry| factor * entry);
            matrix
        };
        let gradients: Vec<Array2<f64>> = (gradients.into_iter())
            .map(|mut gradient| {
                nodes.weigh(gradient.view_mut());
                in_coordinates(gradient, unit)
            })
            .collect();
        let values = u.slice(s![..count, ..n]);
        let gauge = is_quadrature.then(|| Gauge::new(values, &gradients, precision)).transpose()?;
        let measuring = gauge.map(|gauge| (gauge, values.t().dot(&nodes.roots)));
        let basis = RowMatrix::new(u.slice(s![..count, ..]), precision)?;
        drop(u);
        let gradients = (gradients.into_iter().filter(|_| scaled.has_variable_mobility()))
            .map(|gradient| RowMatrix::new(gradient.view(), precision))
            .collect::<Result<_, _>>()?;

        let row_weight = (points.equivalent_count as f64).sqrt().recip();
        let [conditions, wall_values] = points.boundary_matrices(network, unit)?;
        let mut boundary = LeastSquares::new(n);
        boundary.add_rows(conditions.nrows(), |rows| assign(rows, 1.0, conditions.view()));
        let reduced = Self {
            basis,
            laplacian: in_coordinates(copy(s.slice(s![.., n..])), unit * unit),
            boundary: in_coordinates(
                copy(boundary.r().slice(s![..conditions.nrows().min(n), ..])),
                row_weight,
            ),
            wall_values: in_coordinates(wall_values, row_weight),
            gradients,
            triangle,
        };
        Ok((reduced, measuring))
    }

    /// The mean of each basis function by a quadrature.
    pub fn means(&self, network: &Network, quadrature: &Nodes) -> Array1<f64> {
        let mut means = Array1::zeros(network.features());
        for rows in bands(quadrature.len(), 4 * network.features()) {
            let values = network.matrix(quadrature.points().slice(s![rows.clone(), ..]), Operator::Value);
            means += &values.t().dot(&quadrature.roots.slice(s![rows]).pow2());
        }
        solve_upper_transposed(self.triangle.view(), means.view_mut().insert_axis(Axis(1)));
        means
    }

    /// Overwrites `into` with as many rows as it has of `factor` · L X.
    pub fn apply_laplacian(&self, mut into: ArrayViewMut2<f64>, factor: f64, x: ArrayView2<f64>) {
        const BAND: usize = 480;
        let n = x.nrows();
        for (index, band) in into.axis_chunks_iter_mut(Axis(0), BAND).enumerate() {
            // The lower half of L is triangular.
            let (first, skipped) = (index * BAND, (index * BAND).saturating_sub(n));
            let rows = self.laplacian.slice(s![first..first + band.nrows(), skipped..]);
            multiply(band, factor, rows, x.slice(s![skipped.., ..]));
        }
    }

    /// The weights α of the features, for the coordinates y.
    pub fn feature_weights(&self, coordinates: ArrayView1<f64>) -> Array1<f64> {
        let mut weights = coordinates.to_owned();
        solve_upper(self.triangle.view(), weights.view_mut().insert_axis(Axis(1)));
        weights
    }
}
