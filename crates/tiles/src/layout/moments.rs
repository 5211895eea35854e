//! The moments of a function on a face or a wall.

use gtransnet_geometry::cut::{Cutter, LEAST_REMAINDER, Place, Rule, points_across};
use ndarray::{Array1, Array2};

use crate::Recipe;

/// A face keeps a moment if that is at least this share of what it is on a whole face. So a short face gets fewer.
pub(super) const LEAST_MOMENT: f64 = 0.02;
/// The same in a stack. Its many ragged patches have moments that are nearly dependent, and slow the glue threefold.
const LEAST_MOMENT_IN_A_STACK: f64 = 0.1;

/// A line that a smooth wall cuts keeps all that its pieces can tell apart. With fewer, its jumps pin a slow interface.
pub(super) fn least_on_a_cut_face(cutter: &Cutter, sides: Place) -> f64 {
    let is_a_line = sides.iter().filter(|&&side| side > 0.0).count() == 1;
    match cutter.pixel_measure() {
        None if is_a_line => LEAST_REMAINDER,
        Some(_) if !is_a_line => LEAST_MOMENT_IN_A_STACK,
        _ => LEAST_MOMENT,
    }
}

/// The means ⨍ψ v over a face, for polynomials ψ that are orthonormal on it. The first ψ is one.
#[derive(Debug)]
pub struct Moments {
    /// In the unit box of the face's cell.
    pub points: Vec<Place>,
    /// A row for each ψ: its values at the points, times their weights.
    pub weights: Array2<f64>,
    pub area: f64,
}

impl Moments {
    /// On a whole side, across `axis`, of a cell with these sides.
    pub fn whole(
        mut sides: Place,
        axis: usize,
        frame: f64,
        (recipe, is_stiff): (&Recipe, bool),
        weigh: impl Fn(Rule) -> Rule,
    ) -> Self {
        sides[axis] = 0.0;
        let counts =
            sides.map(|side| if side > 0.0 { points_across(side / frame, recipe.points) } else { 0 });
        Self::new(weigh(Rule::tensor(counts)), sides, frame, (recipe.degree, is_stiff), LEAST_MOMENT)
    }

    /// Gram-Schmidt on the monomials, in order of degree. A face that `is_stiff` keeps the linear ones however narrow it is, or it would be a hinge.
    pub(super) fn new(
        rule: Rule,
        sides: Place,
        frame: f64,
        (degree, is_stiff): (usize, bool),
        least: f64,
    ) -> Self {
        let share: f64 = rule.weights.iter().sum();
        let mut polynomials = Polynomials::new(&rule, sides, frame);
        for total in 1..=degree {
            for monomial in polynomials.monomials(total) {
                polynomials.offer(monomial, if total == 1 && is_stiff { LEAST_REMAINDER } else { least });
            }
        }
        polynomials.moments(rule.points, share * sides.iter().filter(|&&side| side > 0.0).product::<f64>())
    }

    pub fn count(&self) -> usize {
        self.weights.nrows()
    }
}

/// Polynomials that are orthonormal on some weighted points, each given by its values there.
pub(super) struct Polynomials {
    /// They add up to one.
    weights: Array1<f64>,
    /// The centred coordinates of the points along each axis that has extent, in units of the tile.
    axes: Vec<Array1<f64>>,
    pub kept: Vec<Array1<f64>>,
}

impl Polynomials {
    /// The constant alone.
    pub fn new(rule: &Rule, sides: Place, frame: f64) -> Self {
        let weights = Array1::from(rule.weights.clone()) / rule.weights.iter().sum::<f64>();
        let centred = |axis: usize| {
            let x: Array1<f64> = rule.points.iter().map(|point| point[axis] * sides[axis] / frame).collect();
            &x - x.dot(&weights)
        };
        let axes = (0..3).filter(|&axis| sides[axis] > 0.0).map(centred).collect();
        Self { axes, kept: vec![Array1::ones(weights.len())], weights }
    }

    /// Those of one total degree. On a whole side or tile, each has size one beyond what lower degrees span.
    pub fn monomials(&self, total: usize) -> Vec<Array1<f64>> {
        // The root mean square of the monic Legendre polynomial of a degree, on an interval of length one.
        let whole =
            |degree: usize| (1..=degree).map(|k| 0.5 / (4.0 - 1.0 / (k * k) as f64).sqrt()).product::<f64>();
        let all_powers = (0..=total)
            .flat_map(|third| (0..=total - third).map(move |second| [total - second - third, second, third]));
        let monomial = |powers: [usize; 3]| {
            let factors = self.axes.iter().zip(powers).map(|(x, power)| x.powi(power as i32) / whole(power));
            factors.fold(self.kept[0].clone(), |product, factor| product * factor)
        };
        all_powers
            .filter(|powers| powers[self.axes.len()..].iter().all(|&power| power == 0))
            .map(monomial)
            .collect()
    }

    /// Takes out of `psi` its part along each polynomial from number `first` on.
    pub fn orthogonalise(&self, psi: &mut Array1<f64>, first: usize) {
        for earlier in &self.kept[first..] {
            let overlap = (&*psi * earlier).dot(&self.weights);
            psi.scaled_add(-overlap, earlier);
        }
    }

    /// The root mean square.
    pub fn size(&self, psi: &Array1<f64>) -> f64 {
        psi.pow2().dot(&self.weights).sqrt()
    }

    /// Keeps what is new in `psi`, if that is over `least` in size.
    pub fn offer(&mut self, mut psi: Array1<f64>, least: f64) {
        self.orthogonalise(&mut psi, 0);
        let size = self.size(&psi);
        if size > least {
            self.kept.push(psi / size);
        }
    }

    /// On the same points.
    pub fn moments(&self, points: Vec<Place>, area: f64) -> Moments {
        let weighed = |(row, point): (usize, usize)| self.kept[row][point] * self.weights[point];
        Moments { weights: Array2::from_shape_fn((self.kept.len(), points.len()), weighed), area, points }
    }
}
