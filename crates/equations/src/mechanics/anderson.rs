//! Anderson's acceleration of an iteration x ← g(x). On a linear one it is GMRES.
//!
//! Each result is a mean of values of g with weights that add up to one, so it meets whatever linear constraints they do.

use gtransnet_tiles::Ranks;
use ndarray::Array1;

/// With so many directions the iteration starts afresh.
const MOST_DIRECTIONS: usize = 40;
/// A difference of which less than this share is new is rounding.
const LEAST_NEW: f64 = 1e-4;

/// A value of g, and the part of g(x) − x that is to vanish.
#[derive(Clone)]
struct Pair {
    value: Array1<f64>,
    change: Array1<f64>,
}

#[derive(Default)]
pub(super) struct Anderson {
    last: Option<Pair>,
    /// Differences of pairs, whose changes are orthonormal.
    directions: Vec<Pair>,
}

impl Anderson {
    /// The next x, and the size of the change that it can expect.
    pub fn next(&mut self, value: Array1<f64>, change: Array1<f64>, ranks: &Ranks) -> (Array1<f64>, f64) {
        let size = |change: &Array1<f64>| ranks.sum([change.dot(change)])[0].sqrt();
        let mut pair = Pair { value, change };
        if self.directions.len() == MOST_DIRECTIONS {
            self.directions.clear();
        }
        if let Some(last) = self.last.replace(pair.clone()) {
            let mut step = Pair { value: &pair.value - last.value, change: &pair.change - last.change };
            let before = size(&step.change);
            self.orthogonalise(&mut step, ranks);
            let new = size(&step.change);
            if new > LEAST_NEW * before {
                self.directions.push(Pair { value: step.value / new, change: step.change / new });
            }
        }
        self.orthogonalise(&mut pair, ranks);
        let left = size(&pair.change);
        (pair.value, left)
    }

    fn orthogonalise(&self, pair: &mut Pair, ranks: &Ranks) {
        let overlaps =
            ranks.sum_of_lists(self.directions.iter().map(|own| own.change.dot(&pair.change)).collect());
        for (direction, overlap) in self.directions.iter().zip(overlaps) {
            pair.value.scaled_add(-overlap, &direction.value);
            pair.change.scaled_add(-overlap, &direction.change);
        }
    }
}

#[test]
fn a_linear_iteration_that_diverges_is_solved_in_as_many_steps_as_it_has_unknowns() {
    let (matrix, side) = (
        ndarray::array![[2.0, 1.0, 0.0], [-3.0, 0.5, 1.0], [0.0, 4.0, -2.0]],
        ndarray::array![1.0, 2.0, 3.0],
    );
    let (mut anderson, mut x) = (Anderson::default(), Array1::<f64>::zeros(3));
    for _ in 0..4 {
        let value = matrix.dot(&x) + &side;
        x = anderson.next(value.clone(), value - &x, &Ranks::default()).0;
    }
    assert!((matrix.dot(&x) + side - &x).iter().all(|left| left.abs() < 1e-10));
}
