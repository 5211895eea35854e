//! What a domain hands out.

use ndarray::{Array1, Array2};

/// A rule for integrals over a domain: ∫f ≈ Σ `weights[k]` f(`points[k]`).
#[derive(Clone, Debug)]
pub struct Quadrature {
    /// One point a row, all inside the domain.
    pub points: Array2<f64>,
    /// Strictly positive.
    pub weights: Array1<f64>,
}

/// Points on the no-flux walls.
#[derive(Clone, Debug)]
pub struct Boundary {
    /// One point a row.
    pub points: Array2<f64>,
    /// The unit outward normal at each point.
    pub normals: Array2<f64>,
}

/// Matching points on the two faces of a periodic axis.
#[derive(Clone, Debug)]
pub struct PeriodicPairs {
    /// The periodic axis.
    pub axis: usize,
    /// One point a row, on the face at the axis's minimum.
    pub low: Array2<f64>,
    /// The same points on the face at its maximum.
    pub high: Array2<f64>,
}

/// A thin stretch of outside between parts of a domain that are far apart through the inside.
#[derive(Clone, Debug, PartialEq)]
pub struct Gap {
    /// The distance across.
    pub width: f64,
    /// A point midway across.
    pub at: Vec<f64>,
}

/// Stacks points of the given dimension as the rows of a matrix.
pub(crate) fn rows<P: AsRef<[f64]>>(dimension: usize, points: &[P]) -> Array2<f64> {
    Array2::from_shape_fn((points.len(), dimension), |(row, axis)| points[row].as_ref()[axis])
}

impl Quadrature {
    pub(crate) fn new<P: AsRef<[f64]>>(dimension: usize, nodes: impl IntoIterator<Item = (P, f64)>) -> Self {
        let (points, weights): (Vec<P>, Vec<f64>) = nodes.into_iter().unzip();
        Self { points: rows(dimension, &points), weights: weights.into() }
    }
}

impl Boundary {
    /// From points with their outward directions, which may have any length.
    pub(crate) fn new<P: AsRef<[f64]>>(dimension: usize, nodes: impl IntoIterator<Item = (P, P)>) -> Self {
        let (points, directions): (Vec<P>, Vec<P>) = nodes.into_iter().unzip();
        let mut normals = rows(dimension, &directions);
        for mut normal in normals.rows_mut() {
            normal /= normal.dot(&normal).sqrt();
        }
        Self { points: rows(dimension, &points), normals }
    }
}

/// Every choice of one entry from each axis, the last axis running fastest. Unused axes hold the default.
pub(crate) fn lattice<T: Copy + Default>(axes: &[Vec<T>]) -> impl Iterator<Item = [T; 3]> + '_ {
    (0..axes.iter().map(Vec::len).product()).map(move |mut index: usize| {
        let mut node = [T::default(); 3];
        for (entry, axis) in node.iter_mut().zip(axes).rev() {
            *entry = axis[index % axis.len()];
            index /= axis.len();
        }
        node
    })
}

/// The centres of equal cells of an interval.
pub(crate) fn centres(min: f64, max: f64, cells: usize) -> Vec<f64> {
    (0..cells).map(|i| min + (max - min) * ((i as f64 + 0.5) / cells as f64)).collect()
}

/// The ends of equal cells of an interval, which include `min` and `max` exactly.
pub(crate) fn vertices(min: f64, max: f64, cells: usize) -> Vec<f64> {
    (0..cells).map(|i| min + (max - min) * (i as f64 / cells as f64)).chain([max]).collect()
}

/// These members of a Kronecker sequence in the unit box. They cover it evenly, and line up with no edge.
pub fn scattered(dimension: usize, members: std::ops::Range<usize>) -> impl Iterator<Item = [f64; 3]> {
    // The root of xᵈ⁺¹ = x + 1, whose inverse powers are the steps.
    let ratio = (0..60).fold(2.0, |x: f64, _| (1.0 + x).powf(1.0 / (dimension + 1) as f64));
    let steps = [1, 2, 3].map(|power| ratio.powi(-power));
    members.map(move |i| {
        std::array::from_fn(
            |axis| if axis < dimension { (0.5 + i as f64 * steps[axis]).fract() } else { 0.0 },
        )
    })
}
