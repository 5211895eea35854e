//! The polynomials of the pressure on a piece, which are orthonormal on it. The first is one.

use std::array::from_fn;

use gtransnet_geometry::cut::Place;
use gtransnet_linalg::product;
use gtransnet_tiles::Kind;
use ndarray::{Array1, Array2, ArrayView1};

/// A monomial is kept if what is new in it is this share of what it is on a whole tile. So a small piece gets fewer.
const LEAST_NEW: f64 = 0.02;
/// The same for the linear ones, which balance gravity.
const LEAST_NEW_IF_LINEAR: f64 = 1e-3;

pub(super) struct Polynomials {
    /// In the unit box of the tile.
    centre: Place,
    /// The sides of the tile over the longest, and that in the layout's unit.
    stretch: Place,
    size: f64,
    powers: Vec<[usize; 3]>,
    /// A column for each polynomial, in those monomials.
    coefficients: Array2<f64>,
}

impl Polynomials {
    /// Gram-Schmidt on the monomials up to a degree, for a piece in a tile with these sides.
    pub fn new(kind: &Kind, sides: Place, degree: usize) -> Self {
        let (weights, longest) =
            (ArrayView1::from(&kind.weights[..kind.points.len()]), sides.into_iter().fold(0.0, f64::max));
        let mut powers = Vec::from_iter(
            (0..(degree + 1).pow(3))
                .map(|n| from_fn(|axis| n / (degree + 1).pow(axis as u32) % (degree + 1))),
        );
        powers.retain(|own: &[usize; 3]| {
            own.iter().sum::<usize>() <= degree && (sides[2] > 0.0 || own[2] == 0)
        });
        powers.sort_by_key(|own| own.iter().sum::<usize>());
        let mut all = Self {
            centre: from_fn(|axis| {
                kind.points.iter().zip(weights).map(|(point, weight)| point[axis] * weight).sum()
            }),
            stretch: sides.map(|side| side / longest),
            size: kind.size,
            coefficients: Array2::zeros((powers.len(), 0)),
            powers,
        };
        let (monomials, mut kept) = (all.monomials(&kind.points, None), Vec::<Array1<f64>>::new());
        for (number, powers) in all.powers.iter().enumerate() {
            let mut values = monomials.column(number).to_owned();
            let mut own = Array1::from_shape_fn(all.powers.len(), |other| f64::from(other == number));
            for (earlier, coefficients) in kept.iter().zip(all.coefficients.columns()) {
                let overlap = (&values * earlier).dot(&weights);
                values.scaled_add(-overlap, earlier);
                own.scaled_add(-overlap, &coefficients);
            }
            let size = values.pow2().dot(&weights).sqrt();
            if size > if powers.iter().sum::<usize>() == 1 { LEAST_NEW_IF_LINEAR } else { LEAST_NEW } {
                all.coefficients.push_column((own / size).view()).expect("an entry for each monomial");
                kept.push(values / size);
            }
        }
        all.coefficients[[0, 0]] = 1.0;
        all
    }

    pub fn count(&self) -> usize {
        self.coefficients.ncols()
    }

    /// A row for each point: their values, or those of a partial derivative.
    pub fn at(&self, points: &[Place], slope: Option<usize>) -> Array2<f64> {
        product(self.monomials(points, slope).view(), self.coefficients.view())
    }

    /// On a whole tile, each has size one beyond what lower degrees span.
    fn monomials(&self, points: &[Place], slope: Option<usize>) -> Array2<f64> {
        let degree = self.powers.last().map_or(0, |own| own.iter().sum());
        let mut monomials = Array2::zeros((points.len(), self.powers.len()));
        let mut factors = [(); 3].map(|()| vec![0.0; degree + 1]);
        for (point, mut row) in points.iter().zip(monomials.rows_mut()) {
            for (axis, factors) in factors.iter_mut().enumerate() {
                let (x, mut power) = ((point[axis] - self.centre[axis]) * self.stretch[axis], 1.0);
                factors[0] = f64::from(slope != Some(axis));
                for (n, factor) in factors.iter_mut().enumerate().skip(1) {
                    // The leading coefficients of two Legendre polynomials in a row have this ratio.
                    power *= 2.0 * (4.0 - 1.0 / (n * n) as f64).sqrt();
                    *factor = power * if slope == Some(axis) { n as f64 / self.size } else { x };
                    power *= x;
                }
            }
            row.iter_mut()
                .zip(&self.powers)
                .for_each(|(value, [i, j, k])| *value = factors[0][*i] * factors[1][*j] * factors[2][*k]);
        }
        monomials
    }
}
