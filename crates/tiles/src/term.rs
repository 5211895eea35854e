//! The projection of a term that a piece's own points cannot follow.

use gtransnet_geometry::cut::{Place, Term, TermRule};
use gtransnet_linalg::product;
use ndarray::{Array1, Array2};

use crate::functions::{combine, polynomial_sums};
use crate::layout::{in_frame, longest};
use crate::{Recipe, Space};

/// A function on one piece.
#[derive(Clone)]
pub struct Projected {
    /// Its coordinates in the piece's modes.
    pub coordinates: Vec<f64>,
    /// The mean square of what those miss.
    pub miss: f64,
}

/// The middle one of some values.
fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

impl Space {
    /// How much of a term the points of a piece may miss.
    pub fn roughness_of(&self, term: &Term, piece: usize) -> f64 {
        term.roughness(self.layout.cell(piece), Recipe::new(self.layout.dimension).points)
    }

    /// A rule on a piece that follows a term. `None` if the term is noise, which no rule follows.
    pub fn rule_for(&self, term: Term, piece: usize) -> Option<TermRule> {
        let usual = || median(term.at_each(self.points(piece, self.kind_of(piece))));
        let (cutter, cell) = (self.layout.cutter(), self.layout.cell(piece));
        let mut found = cutter.rule_for(term, *cell, usual)?;
        found.rule = cutter.revolution.weigh(found.rule, cell);
        if self.layout.siblings(piece).len() > 1 {
            let points = found.rule.points.iter().zip(&mut found.rule.weights);
            points
                .filter(|(unit, _)| !self.layout.holds(piece, **unit))
                .for_each(|(_, weight)| *weight = 0.0);
        }
        Some(found)
    }

    /// The values of the function with these coordinates on a piece, at points of its unit box.
    pub fn values_on(&self, piece: usize, coordinates: &[f64], points: &[Place]) -> Vec<f64> {
        let (count, sides) = (self.functions(), self.layout.pieces[piece].sides);
        let by_mode =
            self.kind_of(piece).coefficients.as_slice_memory_order().expect("stored a column after another");
        let mut coefficients = vec![0.0; count];
        combine(&coordinates[..count], by_mode, &mut coefficients);
        let framed = Vec::from_iter(points.iter().map(|&unit| in_frame(unit, sides)));
        self.library.functions.combinations_at(&coefficients, &framed)
    }

    /// The modes of a piece at points of its unit box, a row for each point: their values, and with `slopes` each partial derivative.
    pub fn modes_at(&self, piece: usize, points: &[Place], slopes: bool) -> Vec<Array2<f64>> {
        let (kind, sides) = (self.kind_of(piece), self.layout.pieces[piece].sides);
        let mut coefficients = kind.coefficients.clone();
        coefficients.row_mut(0).assign(&kind.constants);
        coefficients[[0, 0]] = 1.0;
        let framed = Vec::from_iter(points.iter().map(|&unit| in_frame(unit, sides)));
        let mut found = self.library.evaluator.matrices(&framed, slopes);
        found[1..].iter_mut().for_each(|slope| *slope *= 2.0 * self.layout.side() / longest(sides));
        found.iter().map(|functions| product(functions.view(), coefficients.view())).collect()
    }

    /// Projects some `values` at the points of such a rule.
    ///
    /// Only what differs from the `usual` value, which the function has on most of the piece goes through the rule. So a speck is
    /// as right on a large background as on none, and a wall that the rule follows roughly does no harm.
    pub fn project(
        &self,
        piece: usize,
        TermRule { rule, on_a_line, .. }: &TermRule,
        values: &[f64],
        usual: f64,
    ) -> Projected {
        let (own, kind) = (&self.layout.pieces[piece], self.kind_of(piece));
        let share = own.rule.as_ref().map_or(1.0, |rule| rule.weights.iter().sum());
        // A point that a rough wall leaves just outside the domain may be one where the term is not defined.
        let excess = |value: &f64| if value.is_finite() { value - usual } else { 0.0 };
        let weighed = Vec::from_iter(
            rule.weights.iter().zip(values).map(|(weight, value)| weight / share * excess(value)),
        );
        let sums = polynomial_sums((&rule.points, &weighed), *on_a_line, own.sides, self.layout.dimension);
        let waves: Array1<f64> = self.library.functions.means(&sums).dot(&kind.coefficients);
        let mean_square: f64 =
            weighed.iter().zip(values).map(|(weighed, value)| weighed * excess(value)).sum();
        let miss = (mean_square - waves.dot(&waves)).max(0.0);
        let mut coordinates = waves.to_vec();
        coordinates[0] += usual;
        coordinates.resize(self.width, 0.0);
        Projected { coordinates, miss }
    }
}
