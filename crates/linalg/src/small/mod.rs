//! Products in single precision with matrices that fit in cache, as those of a tile do.
//!
//! The vectors of many tiles stand as the rows of one matrix, so tiles that share a matrix share its loads.

mod kernels;
mod rows;

use ndarray::ArrayView2;

use self::kernels::{Dots, Product};
pub use self::rows::Rows;
use crate::simd::ARCH;

/// A matrix A that rows are multiplied by.
#[derive(Clone)]
pub struct SmallMatrix {
    entries: Rows,
    transposed: Option<Rows>,
}

impl From<Rows> for SmallMatrix {
    fn from(entries: Rows) -> Self {
        Self { entries, transposed: None }
    }
}

impl SmallMatrix {
    /// A copy. One that `is_shared` stays in cache, and also keeps Aᵀ, which makes products with it faster.
    pub fn new(matrix: ArrayView2<f64>, is_shared: bool) -> Self {
        Self { entries: Rows::copy_of(matrix), transposed: is_shared.then(|| Rows::copy_of(matrix.t())) }
    }

    /// A row of A, with its padding.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f32] {
        self.entries.row(row)
    }

    /// `into` becomes X A. Columns of X beyond the rows of A are ignored.
    pub fn times(&self, x: &Rows, into: &mut Rows) {
        into.reshape(x.count, self.entries.columns);
        ARCH.dispatch(Product::<1> { x, a: &self.entries, into });
    }

    /// The same for an X whose rows hold pairs. Each gives two rows of the result, one for each half of the pairs.
    pub fn times_pairs(&self, x: &Rows, into: &mut Rows) {
        into.reshape(2 * x.count, self.entries.columns);
        ARCH.dispatch(Product::<2> { x, a: &self.entries, into });
    }

    /// `into` becomes X Aᵀ, with zeros for padding. The rows of X must be as wide as those of A, and finite.
    pub fn times_transposed(&self, x: &Rows, into: &mut Rows) {
        assert_eq!(x.width, self.entries.width);
        into.reshape(x.count, self.entries.count);
        match &self.transposed {
            Some(a) => ARCH.dispatch(Product::<1> { x, a, into }),
            None => ARCH.dispatch(Dots { x, a: &self.entries, into }),
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;
    use pulp::{Scalar, Scalar128b, Scalar512b, Simd};

    use super::*;

    fn matrix(rows: usize, columns: usize) -> Array2<f64> {
        Array2::from_shape_fn((rows, columns), |(i, j)| ((7 * i + j * j) as f64).sin())
    }

    /// The padding must be zero too. Spoils the result for the next product.
    #[track_caller]
    fn check(result: &mut Rows, exact: &Array2<f64>) {
        let exact = Rows::copy_of(exact.view());
        assert!(result.len() == exact.len() && result.iter().zip(&*exact).all(|(a, b)| (a - b).abs() < 1e-3));
        result.fill(f32::NAN);
    }

    #[test]
    fn products_of_any_shape_match_those_in_double() {
        let shapes = [(1, 1, 1), (3, 20, 45), (15, 48, 100), (8, 84, 343)];
        let empty = [(0, 20, 96), (8, 0, 96), (8, 96, 0)];
        for (rows, inner, columns) in shapes.into_iter().chain(empty) {
            let (x, a, mut result) = (matrix(rows, inner), matrix(inner, columns), Rows::default());
            for is_shared in [false, true] {
                let small = SmallMatrix::new(a.view(), is_shared);
                small.times(&Rows::copy_of(x.view()), &mut result);
                check(&mut result, &x.dot(&a));

                let halves = matrix(2 * rows, inner);
                let pairs = Array2::from_shape_fn((rows, 2 * inner), |(i, j)| halves[[2 * i + j % 2, j / 2]]);
                small.times_pairs(&Rows::copy_of(pairs.view()), &mut result);
                check(&mut result, &halves.dot(&a));

                let y = matrix(rows, columns);
                small.times_transposed(&Rows::copy_of(y.view()), &mut result);
                check(&mut result, &y.dot(&a.t()));
            }
        }
    }

    #[test]
    fn blocks_cover_rows_of_every_width_with_registers_of_every_width() {
        fn check_with(simd: impl Simd) {
            let mut result = Rows::default();
            for columns in 1..=150 {
                let (x, a) = (matrix(15, 3), matrix(3, columns));
                result.reshape(15, columns);
                let [left, right] = [&x, &a].map(|factor| Rows::copy_of(factor.view()));
                simd.vectorize(Product::<1> { x: &left, a: &right, into: &mut result });
                check(&mut result, &x.dot(&a));
            }
        }
        check_with(Scalar);
        check_with(Scalar128b);
        check_with(Scalar512b);
    }
}
