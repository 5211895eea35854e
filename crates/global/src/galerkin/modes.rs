//! The Neumann Laplace modes of a domain, within the span of the features.

use std::ops::Range;

use gtransnet_basis::{Network, Operator};
use gtransnet_linalg::{
    LeastSquares, RIDGE, RowMatrix, assign, divide_by_upper, gram, product, singular_vectors, solve_upper,
    solve_upper_transposed, symmetric_eigen, zeros,
};
use gtransnet_model::SolverError;
use gtransnet_stepping::Scaled;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use crate::nodes::{Nodes, bands, scale_rows};

/// The modes vₖ = Σⱼ Tⱼₖ (φⱼ − φ̄ⱼ): orthonormal, of zero mean, and with ∫∇vₖ·∇vₗ = λₖ δₖₗ.
pub(super) struct Modes {
    /// λ, ascending, in the scheme's units.
    pub eigenvalues: Array1<f64>,
    /// √w vₖ at the nodes.
    pub values: RowMatrix,
    /// √w ∂vₖ for each axis; needed for a variable mobility only.
    pub gradients: Vec<RowMatrix>,
    /// T.
    pub weights: Array2<f64>,
    /// φ̄.
    pub feature_means: Array1<f64>,
    /// What rounding leaves of the mean of each mode.
    pub means: Array1<f64>,
}

impl Modes {
    pub fn new(network: &Network, nodes: &Nodes, scaled: &Scaled) -> Result<Self, SolverError> {
        let (width, dimension) = (network.features(), nodes.points().ncols());
        let gradients_at =
            |rows: &Range<usize>| weighted_gradients(network, nodes, rows, scaled.scheme.length_unit);
        let bands = bands(nodes.len(), width);

        let mut features = network.matrix(nodes.points(), Operator::Value);
        nodes.weigh(features.view_mut());
        let feature_means = nodes.remove_means(features.view_mut());
        let mut triangle = LeastSquares::new(width);
        for rows in &bands {
            triangle.add_rows(rows.len(), |band| assign(band, 1.0, features.slice(s![rows.clone(), ..])));
        }
        let whitening = Whitening::new(triangle.r())?;

        let mut stiffness = zeros(whitening.rank(), whitening.rank());
        for rows in &bands {
            stiffness += &gram(whitening.whiten(gradients_at(rows)).view());
        }
        let (eigenvalues, eigenvectors) = symmetric_eigen(stiffness.view())?;
        drop(stiffness);
        let weights = whitening.feature_weights(eigenvectors);

        let store = || RowMatrix::zeros(nodes.len(), weights.ncols(), scaled.scheme.precision);
        for rows in &bands {
            let band = product(features.slice(s![rows.clone(), ..]), weights.view());
            assign(features.slice_mut(s![rows.clone(), ..weights.ncols()]), 1.0, band.view());
        }
        // Large weights amplify what rounding left of the features' means.
        let mut modes = features.slice_mut(s![.., ..weights.ncols()]);
        nodes.remove_means(modes.view_mut());
        let means = modes.t().dot(&nodes.roots);
        let mut values = store()?;
        values.set_rows(0, modes.view());
        drop(features);

        let mut gradients = Vec::new();
        if scaled.has_variable_mobility() {
            gradients = (0..dimension).map(|_| store()).collect::<Result<_, _>>()?;
            for rows in &bands {
                let band = product(gradients_at(rows).view(), weights.view());
                for (gradient, part) in gradients.iter_mut().zip(band.axis_chunks_iter(Axis(0), rows.len())) {
                    gradient.set_rows(rows.start, part);
                }
            }
        }
        Ok(Self {
            eigenvalues: eigenvalues.mapv(|value| value.max(0.0)),
            values,
            gradients,
            weights,
            feature_means,
            means,
        })
    }
}

/// √w ∂φ at some nodes, the axes stacked, with lengths in the given unit.
fn weighted_gradients(network: &Network, nodes: &Nodes, rows: &Range<usize>, unit: f64) -> Array2<f64> {
    let points = nodes.points().slice_move(s![rows.clone(), ..]);
    let mut stack = zeros(points.len(), network.features());
    let axes = stack.axis_chunks_iter_mut(Axis(0), rows.len()).enumerate();
    network.fill(points, axes.map(|(axis, target)| (Operator::Partial(axis), target)).collect());
    let roots = &nodes.roots.slice(s![rows.clone()]) * unit;
    for part in stack.axis_chunks_iter_mut(Axis(0), rows.len()) {
        scale_rows(part, roots.view());
    }
    stack
}

/// The change of basis that makes the features orthonormal, from their triangular factor R.
enum Whitening<'a> {
    /// R⁻¹, where no singular value needs dropping.
    Inverse(ArrayView2<'a, f64>),
    /// The right singular vectors over their singular values, less the negligible ones.
    Truncated(Array2<f64>),
}

impl<'a> Whitening<'a> {
    fn new(r: ArrayView2<'a, f64>) -> Result<Self, SolverError> {
        if condition_number(r) < 1.0 / RIDGE {
            return Ok(Self::Inverse(r));
        }
        let (values, vectors) = singular_vectors(r)?;
        match values.iter().take_while(|&&value| value > RIDGE * values[0]).count() {
            0 => Err(SolverError::Mismatch("every feature is constant on the domain; lower gamma".into())),
            rank => Ok(Self::Truncated(&vectors.slice(s![.., ..rank]) / &values.slice(s![..rank]))),
        }
    }

    fn rank(&self) -> usize {
        match self {
            Self::Inverse(r) => r.ncols(),
            Self::Truncated(map) => map.ncols(),
        }
    }

    /// A matrix of the features, in the orthonormal basis.
    fn whiten(&self, mut matrix: Array2<f64>) -> Array2<f64> {
        match self {
            Self::Inverse(r) => divide_by_upper(matrix.view_mut(), *r),
            Self::Truncated(map) => matrix = product(matrix.view(), map.view()),
        }
        matrix
    }

    /// Coordinates in the orthonormal basis, as weights of the features.
    fn feature_weights(&self, mut coordinates: Array2<f64>) -> Array2<f64> {
        match self {
            Self::Inverse(r) => solve_upper(*r, coordinates.view_mut()),
            Self::Truncated(map) => coordinates = product(map.view(), coordinates.view()),
        }
        coordinates
    }
}

/// σ_max / σ_min by a few power iterations: far cheaper than the SVD that it usually spares.
fn condition_number(r: ArrayView2<f64>) -> f64 {
    let largest_of = |apply: &dyn Fn(Array2<f64>) -> Array2<f64>| {
        let (mut x, mut size) = (Array2::from_elem((r.ncols(), 1), 1.0), 1.0);
        for _ in 0..6 {
            x = apply(x / size);
            size = x.pow2().sum().sqrt();
        }
        size.sqrt()
    };
    let inverse = |mut x: Array2<f64>| {
        solve_upper_transposed(r, x.view_mut());
        solve_upper(r, x.view_mut());
        x
    };
    largest_of(&|x| product(r.t(), product(r, x.view()).view())) * largest_of(&inverse)
}
