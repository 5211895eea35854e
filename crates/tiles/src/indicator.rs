//! How well a piece resolves a function, from how fast its content falls off with the polynomial degree.
//!
//! ⨍|∇v|² is split into bands: what polynomials up to a low degree hold, what the next two degrees add, and the rest.
//! The last band is about two degrees wide too. If the fall goes on at the same rate, what lies beyond the piece's
//! functions is the last band times its ratio to the one before. This is the decay indicator of spectral elements.

use gtransnet_geometry::cut::Place;
use gtransnet_linalg::{Rows, product};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use crate::{Group, Recipe, Space, legendre};

/// By dimension, the degrees at which the last two bands start,
const BANDS: [[usize; 2]; 3] = [[5, 7], [4, 6], [2, 4]];
/// and the degree on a piece that is about as good as all the functions on a tile twice its size.
const AS_THE_PARENT: [usize; 3] = [5, 4, 3];
/// The network's functions hold no polynomial exactly, so the fall ends in a floor, which the last band shows.
/// With a smaller ratio the tail of an interface goes unseen, and pins it.
const LEAST_RATIO: f64 = 0.25;
/// The components are in single precision, so this share of the whole cannot be told from nothing.
const ROUNDING: f64 = 5e-7;
/// A polynomial adds no direction if under this share of it is new, as on a sliver.
const LEAST_NEW: f64 = 1e-6;
/// Nor does one of whose variance the modes hold less than this share.
const LEAST_HELD: f64 = 0.5;
/// A mode with so many times the wavenumber that a tile reaches varies across a sliver. A poor fit along the sliver
/// excites it, and its gradient would then hide that error. So no mode counts as steeper than this.
const ACROSS_A_SLIVER: f64 = 2.0;

/// Means over a piece of the square of a gradient.
#[derive(Debug, Clone, Copy, Default)]
pub struct Roughness {
    /// That of the function.
    pub gradient: f64,
    /// That of its error.
    pub error: f64,
    /// That of its error on a tile twice as large.
    pub error_if_joined: f64,
}

/// The polynomials up to a degree, without the constant.
fn count_up_to(degree: usize, dimension: usize) -> usize {
    (1..=dimension).fold(1, |count, axis| count * (degree + axis) / axis) - 1
}

/// A row for each polynomial, by degree. Its product with a function's coordinates is the function's component along
/// that polynomial, made orthonormal in ⨍∇v·∇w to those before it. `values` has a row for each mode.
pub(crate) fn smooth_directions(
    values: ArrayView2<f64>,
    points: &[Place],
    weights: &Array1<f64>,
    eigenvalues: &Array1<f64>,
    dimension: usize,
) -> Array2<f64> {
    let terms = BANDS[dimension - 1][1] + 1;
    let mut powers = Vec::from_iter(
        (1..terms.pow(dimension as u32)).map(|n| [n % terms, n / terms % terms, n / terms / terms]),
    );
    powers.retain(|degrees| degrees.iter().sum::<usize>() < terms);
    powers.sort_by_key(|degrees| degrees.iter().sum::<usize>());

    // Legendre polynomials on the box around the points stay far from dependent on a small or thin piece.
    let along = |coordinate: Array1<f64>| {
        let (low, high) = coordinate.fold((f64::MAX, f64::MIN), |(low, high), x| (x.min(low), x.max(high)));
        let within = |x: &f64| (2.0 * x - low - high) / (high - low).max(f64::MIN_POSITIVE);
        Vec::from_iter(coordinate.iter().map(|x| legendre(within(x), terms)[0]))
    };
    let factors = Vec::from_iter(uncorrelated(points, weights, dimension).into_iter().map(along));
    let polynomials = Array2::from_shape_fn((powers.len(), points.len()), |(row, point)| {
        factors.iter().zip(powers[row]).map(|(along, degree)| along[point][degree]).product::<f64>()
    });
    let mut directions = product((&polynomials * weights).view(), values.t());
    for (mut own, polynomial) in directions.rows_mut().into_iter().zip(polynomials.rows()) {
        // Across a thin piece the modes hold only the lowest degrees. What they make of the others points anywhere.
        let variance = polynomial.pow2().dot(weights) - polynomial.dot(weights).powi(2);
        if own.slice(s![1..]).pow2().sum() < LEAST_HELD * variance {
            own.fill(0.0);
        }
    }
    let roots = eigenvalues.sqrt();
    let mut directions = (directions * &roots).as_standard_layout().into_owned();
    for row in 0..directions.nrows() {
        let (done, mut rest) = directions.view_mut().split_at(Axis(0), row);
        let mut own = rest.row_mut(0);
        let size = own.dot(&own).sqrt();
        for earlier in done.rows() {
            let overlap = own.dot(&earlier);
            own.scaled_add(-overlap, &earlier);
        }
        let new = own.dot(&own).sqrt();
        own *= if new > LEAST_NEW * size { 1.0 / new } else { 0.0 };
    }
    directions * &roots
}

/// Linear functions at the points that are orthogonal on the piece. A tilted strip gets one along it and one across.
fn uncorrelated(points: &[Place], weights: &Array1<f64>, dimension: usize) -> Vec<Array1<f64>> {
    let mut found = vec![Array1::ones(points.len())];
    for axis in 0..dimension {
        let mut coordinate = Array1::from_iter(points.iter().map(|point| point[axis]));
        for earlier in &found {
            let weighed = earlier * weights;
            let overlap = coordinate.dot(&weighed) / earlier.dot(&weighed).max(f64::MIN_POSITIVE);
            coordinate.scaled_add(-overlap, earlier);
        }
        found.push(coordinate);
    }
    found.split_off(1)
}

impl Space {
    /// For each piece, that of the function with these coordinates.
    pub fn roughness(&self, coordinates: &[f64]) -> Vec<Roughness> {
        let of_batches = self.share(&self.batches, |batch| {
            let (mut found, mut scratch) = (Vec::with_capacity(batch.pieces.len()), Default::default());
            batch
                .groups
                .iter()
                .for_each(|group| self.add_roughness(group, coordinates, &mut scratch, &mut found));
            found
        });
        of_batches.concat()
    }

    /// Takes from some coordinates on a group the polynomials below the last band, by the norm of the gradient. Their means become zero.
    pub fn keep_the_last_band(&self, group: &Group, coordinates: &mut [f64]) {
        let (kind, [mut singles, mut components]) = (&self.kinds[group.kind], <[Rows; 2]>::default());
        singles.reshape(group.pieces.len(), self.width);
        singles.iter_mut().zip(&*coordinates).for_each(|(single, &double)| *single = double as f32);
        kind.smooth.times_transposed(&singles, &mut components);
        kind.smooth.times(&components, &mut singles);
        for ((own, &smooth), &lambda) in
            coordinates.iter_mut().zip(&*singles).zip(kind.eigenvalues.iter().cycle())
        {
            *own = if lambda > 0.0 { *own - f64::from(smooth) / lambda } else { 0.0 };
        }
    }

    fn add_roughness(
        &self,
        group: &Group,
        coordinates: &[f64],
        [singles, components]: &mut [Rows; 2],
        found: &mut Vec<Roughness>,
    ) {
        let (kind, dimension) = (&self.kinds[group.kind], self.layout.dimension);
        let own = &coordinates[group.pieces.start * self.width..group.pieces.end * self.width];
        singles.reshape(group.pieces.len(), self.width);
        singles.iter_mut().zip(own).for_each(|(single, &double)| *single = double as f32);
        kind.smooth.times_transposed(singles, components);
        let [first, second] = BANDS[dimension - 1];
        let counts =
            [AS_THE_PARENT[dimension - 1], first, second].map(|degree| count_up_to(degree, dimension));
        let steepest = (ACROSS_A_SLIVER * Recipe::new(dimension).reach / kind.size).powi(2);
        for (row, own) in own.chunks_exact(self.width).enumerate() {
            let whole: f64 = own.iter().zip(&kind.eigenvalues).map(|(c, lambda)| lambda * c * c).sum();
            let beyond = |count: usize| {
                let held: f64 = components.row(row)[..count].iter().map(|&c| f64::from(c).powi(2)).sum();
                ((1.0 - ROUNDING) * whole - held).max(0.0)
            };
            let [error_if_joined, last_two, last] = counts.map(beyond);
            let ratio = if 2.0 * last < last_two { last / (last_two - last) } else { 1.0 };
            let gradient =
                own.iter().zip(&kind.eigenvalues).map(|(c, lambda)| lambda.min(steepest) * c * c).sum();
            found.push(Roughness { gradient, error: last * ratio.max(LEAST_RATIO), error_if_joined });
        }
    }
}
