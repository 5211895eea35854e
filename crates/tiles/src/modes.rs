//! The Neumann Laplace modes of a piece, within the span of the shared functions.

use gtransnet_geometry::cut::{CellKey, LEAST_REMAINDER, Place, Rule};
use gtransnet_linalg::{LANES, LinalgError, Lu, SmallMatrix, gram, product, small_symmetric_eigen};
use ndarray::{Array1, Array2, ArrayView2, Axis, ShapeBuilder, s};

use crate::indicator::smooth_directions;
use crate::kind::Library;
use crate::layout::{Outline, in_frame, longest};

/// Functions are told apart in the norm ⨍v² + α|∇v|², with this α for the cube [−1, 1]ᵈ. In the plain mean square
/// a thin piece would lose the functions that cancel the others' slope across it.
const SLOPE_WEIGHT: f64 = 0.02;
/// A function whose square norm on a piece, beyond what the others span, is under this share of the greatest is dropped.
const LEAST_PIVOT: f64 = LEAST_REMAINDER * LEAST_REMAINDER;
/// So is a mode whose mean square is under this share of its square norm. It varies across a sliver and nowhere else.
const LEAST_MEAN_SQUARE: f64 = 1e-10;
/// An unseen function with coefficients of under this size is the slope across a sliver, which the others need to cancel theirs.
const ORDINARY_COEFFICIENTS: f64 = 5.0;
/// A mode with a greater true mean is being read far from its points, as on a speck that the sweep passed over.
const MOST_STRAY: f64 = 0.1;

/// Modes with the same name are the same, in whichever layout.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Name {
    /// Those of a whole tile, by the bits of its sides.
    Whole([u64; 3]),
    /// Those that were found for this piece.
    Cut((CellKey, usize)),
}

/// The modes vₖ of a piece, or of many that are alike: v₀ = 1, ⨍vₖvₗ = δₖₗ and ⨍∇vₖ·∇vₗ = Λₖ δₖₗ.
///
/// Lengths are in units of the layout's side. The matrices hold zeros for v₀, which is left to double precision,
/// and for the modes that a small piece lacks.
pub struct Modes {
    pub(crate) name: Name,
    /// Λ, padded with zeros to the width of a state.
    pub eigenvalues: Vec<f64>,
    /// The measure of one piece.
    pub volume: f64,
    /// The longest side of its tile.
    pub size: f64,
    /// The quadrature points, in the unit box of the tile.
    pub points: Vec<Place>,
    /// Their weights, which add up to one, padded with zeros.
    pub weights: Vec<f64>,
    /// vₖ at the points, a row for each mode.
    pub values: SmallMatrix,
    /// ∂vₖ likewise, with the padded points of one axis after those of another.
    pub gradients: Option<SmallMatrix>,
    /// The coefficients of each mode in the shared functions, a column after another.
    pub(crate) coefficients: Array2<f64>,
    /// Those of the constant function that give the modes zero mean by the piece's own points, as a step takes them.
    pub(crate) constants: Array1<f64>,
    /// For the indicator.
    pub(crate) smooth: SmallMatrix,
}

impl Modes {
    /// Whether they are those of one piece, and not of a whole tile.
    pub fn is_cut(&self) -> bool {
        matches!(self.name, Name::Cut(_))
    }

    /// The integral over some pieces of a function, from a row of its values at the padded points of each.
    pub fn integral(&self, values: &[f64]) -> f64 {
        let weights = ndarray::aview1(&self.weights);
        self.volume
            * values.chunks_exact(weights.len()).map(|row| weights.dot(&ndarray::aview1(row))).sum::<f64>()
    }
}

impl Library {
    pub(crate) fn find_modes(
        &self,
        name: Name,
        outline: &Outline,
        is_shared: bool,
    ) -> Result<Modes, LinalgError> {
        let true_means = outline.polynomial_means.map(|means| self.functions.means(means));
        let Outline { lengths: sides, rule, .. } = *outline;
        let (frame, dimension) = (longest(sides), self.dimension);
        let whole = || Rule::tensor(sides.map(|side| if side > 0.0 { self.points } else { 0 }));
        let rule = rule.cloned().unwrap_or_else(whole);
        let share: f64 = rule.weights.iter().sum();
        let weights = Array1::from(rule.weights) / share;
        let framed = |points: &[Place]| points.iter().map(|&unit| in_frame(unit, sides)).collect::<Vec<_>>();

        let mut gradients = self.evaluator.matrices(&framed(&rule.points), true);
        let mut values = gradients.remove(0);
        let means = weights.dot(&values);
        values -= &means;
        let (eigenvalues, mut modes) = laplace_modes(values.view(), &gradients, &weights, self.is_solid)?;
        let at_points =
            |matrix: &Array2<f64>, modes: &Array2<f64>| product(matrix.view(), modes.view()).reversed_axes();

        // From the cube of side two to the layout's unit of length.
        let stretch = 2.0 * self.unit / frame;
        let (count, padded) = (modes.ncols(), weights.len().next_multiple_of(LANES));
        let stacked_gradients = self.needs_gradients.then(|| {
            let mut stacked = Array2::zeros((count, dimension * padded));
            for (axis, gradient) in gradients.iter().enumerate() {
                stacked
                    .slice_mut(s![.., axis * padded..axis * padded + weights.len()])
                    .assign(&(at_points(gradient, &modes) * stretch));
            }
            SmallMatrix::new(stacked.view(), is_shared)
        });
        let values = at_points(&values, &modes);
        let eigenvalues = eigenvalues * stretch.powi(2);
        let smooth = smooth_directions(values.view(), &rule.points, &weights, &eigenvalues, dimension);
        let mode_means = means.dot(&modes);
        modes.row_mut(0).assign(&-mode_means);

        let constants = modes.row(0).to_owned();
        // The step conserves the piece's first coordinate. That is the field's mass if the other modes carry none.
        let stray_means = true_means.map(|of_functions| of_functions.dot(&modes));
        if let Some(stray_means) =
            stray_means.filter(|means| means.iter().all(|mean| mean.abs() < MOST_STRAY))
        {
            modes.row_mut(0).scaled_add(-1.0, &stray_means);
        }
        modes[[0, 0]] = 1.0;

        let padded_to = |values: Array1<f64>, length| {
            values.into_iter().chain(std::iter::repeat(0.0)).take(length).collect()
        };
        Ok(Modes {
            name,
            eigenvalues: padded_to(eigenvalues, count.next_multiple_of(LANES)),
            volume: share * sides[..dimension].iter().map(|side| side / self.unit).product::<f64>(),
            size: frame / self.unit,
            points: rule.points,
            weights: padded_to(weights, padded),
            values: SmallMatrix::new(values.view(), is_shared),
            gradients: stacked_gradients,
            coefficients: modes,
            constants,
            smooth: SmallMatrix::new(smooth.view(), is_shared),
        })
    }
}

/// The eigenvalues, ascending, and the modes, from functions of zero mean. The first column is left for v₀.
fn laplace_modes(
    values: ArrayView2<f64>,
    gradients: &[Array2<f64>],
    weights: &Array1<f64>,
    is_solid: bool,
) -> Result<(Array1<f64>, Array2<f64>), LinalgError> {
    let (count, roots) = (values.ncols(), weights.sqrt().insert_axis(Axis(1)));
    let mass = gram((&values * &roots).view());
    let norm = gradients
        .iter()
        .fold(mass.clone(), |sum, gradient| sum + SLOPE_WEIGHT * gram((gradient * &roots).view()));
    // In a basis with ⨍v² + α|∇v|² = 1, one eigenproblem gives both.
    let solve = |basis: Array2<f64>| -> Result<_, LinalgError> {
        let (mean_squares, vectors) =
            small_symmetric_eigen(product(basis.t(), product(mass.view(), basis.view()).view()).view())?;
        Ok((mean_squares, product(basis.view(), vectors.view())))
    };
    let (mut mean_squares, mut found) = solve(orthonormal_basis(norm.clone()))?;
    let unseen = mean_squares.iter().take_while(|&&own| own <= LEAST_MEAN_SQUARE).count();
    if (1..mean_squares.len()).contains(&unseen) {
        (mean_squares, found) = solve(smoothest(found.view().split_at(Axis(1), unseen)))?;
    }
    let unseen = mean_squares.iter().take_while(|&&own| own <= LEAST_MEAN_SQUARE).count();
    if let Some(basis) = is_solid
        .then(|| with_the_linear_functions(found.slice(s![.., unseen..]), &norm, gradients.len()))
        .flatten()
    {
        (mean_squares, found) = solve(basis)?;
    }
    let (mut eigenvalues, mut modes) = (Array1::zeros(count), Array2::zeros((count, count).f()));
    let kept = (0..mean_squares.len()).rev().filter(|&k| mean_squares[k] > LEAST_MEAN_SQUARE);
    for (mode, k) in (1..count).zip(kept) {
        eigenvalues[mode] = ((1.0 / mean_squares[k] - 1.0) / SLOPE_WEIGHT).max(0.0);
        modes.column_mut(mode).assign(&(&found.column(k) / mean_squares[k].sqrt()));
    }
    Ok((eigenvalues, modes))
}

/// An orthonormal basis near this one, whose span holds the linear functions exactly. `None` if it lacks one altogether.
///
/// A thin piece drops functions, and with them the last digits of those. A rigid rotation would then strain it, and stiffen a slender beam.
fn with_the_linear_functions(
    basis: ArrayView2<f64>,
    norm: &Array2<f64>,
    dimension: usize,
) -> Option<Array2<f64>> {
    let shares = product(basis.t(), norm.slice(s![.., 1..=dimension]));
    let missed =
        &Array2::<f64>::eye(norm.nrows()).slice(s![.., 1..=dimension]) - &product(basis, shares.view());
    let square = |columns: &Array2<f64>| product(columns.t(), product(norm.view(), columns.view()).view());
    (square(&missed).diag().sum() < SLOPE_WEIGHT / 4.0).then(|| {
        let turned =
            &basis + &product(missed.view(), Lu::new(gram(shares.view()).view()).solve(shares.t()).view());
        product(turned.view(), orthonormal_basis(square(&turned)).view())
    })
}

/// A basis with the values that the `seen` functions have at the points, and with the least coefficients. All are orthonormal.
///
/// A Legendre polynomial across a thin piece vanishes at its Gauss points, and so is `unseen`. The eigenproblem mixes it
/// into the linear function, which would then conduct a fifth too well.
fn smoothest((unseen, seen): (ArrayView2<f64>, ArrayView2<f64>)) -> Array2<f64> {
    let normal = gram(unseen) + ORDINARY_COEFFICIENTS.powi(2) * Array2::<f64>::eye(unseen.ncols());
    let amounts = Lu::new(normal.view()).solve(product(unseen.t(), seen).view());
    let basis = &seen - &product(unseen, amounts.view());
    product(basis.view(), orthonormal_basis(gram(amounts.view()) + Array2::<f64>::eye(seen.ncols())).view())
}

/// Columns that are orthonormal in the inner product with this Gram matrix, by Gram-Schmidt with pivoting.
fn orthonormal_basis(gram: Array2<f64>) -> Array2<f64> {
    let count = gram.nrows();
    // Row i holds what is left of function i: its products with all functions, then its coefficients.
    let mut rows: Vec<Vec<f64>> = (0..count)
        .map(|i| gram.row(i).iter().copied().chain((0..count).map(|j| f64::from(i == j))).collect())
        .collect();
    let least = LEAST_PIVOT * gram.diag().fold(0.0, |greatest: f64, &entry| greatest.max(entry));
    let (mut open, mut basis): (Vec<usize>, _) = ((0..count).collect(), Array2::zeros((count, 0)));
    while let Some(best) =
        (0..open.len()).max_by(|&a, &b| rows[open[a]][open[a]].total_cmp(&rows[open[b]][open[b]]))
    {
        let chosen = open.swap_remove(best);
        let pivot = std::mem::take(&mut rows[chosen]);
        if pivot[chosen] <= least {
            break;
        }
        for &other in &open {
            let factor = rows[other][chosen] / pivot[chosen];
            rows[other].iter_mut().zip(&pivot).for_each(|(entry, term)| *entry -= factor * term);
        }
        basis
            .push_column((&ndarray::aview1(&pivot[count..]) / pivot[chosen].sqrt()).view())
            .expect("one entry a function");
    }
    basis
}
