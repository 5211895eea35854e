//! The terms of the model as functions of place, whose bounds show where a piece's own points fall short.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use gtransnet_expression::Expression;
use gtransnet_expression::bounds::Interval;
use gtransnet_geometry::Domain;
use gtransnet_geometry::cut::{Cell, Term, TermRule};
use gtransnet_model::{Formula, Part, Symbol, Variable};
use gtransnet_tiles::Group;
use rayon::prelude::*;

use super::sums::{NO_RANGE, hull};
use super::{FieldSpace, Scales};

/// What a tile holds of a term does not count if it is under this share of what the term's narrower peak holds.
const NEGLIGIBLE: f64 = 1e-6;
/// A term in u or μ is looked at where those are at these shares of their ranges. Uneven weights keep it from cancelling.
const BLEND: [[f64; 2]; 3] = [[0.31, 1.0], [0.93, 0.61], [0.07, 0.37]];

/// A term that varies in space and has bounds.
pub(crate) struct Pattern<'a> {
    formula: Formula,
    domain: &'a Domain,
    peaks: OnceLock<Peaks>,
}

/// The least and the greatest value of a pattern, and about the share of the bounding box that each takes.
#[derive(Clone, Copy, Default)]
struct Peaks {
    values: [f64; 2],
    shares: [f64; 2],
}

impl Pattern<'_> {
    fn peaks(&self) -> Peaks {
        *self.peaks.get_or_init(|| {
            let Some([low, high]) = self.formula.peaks(self.domain, [0.0; 2]) else {
                return Peaks::default();
            };
            let share =
                |peak, usual| self.formula.shares_of(peak, usual, &Cell::around(self.domain), [0.0; 2])[0];
            Peaks {
                values: [low.value, high.value],
                shares: [share(&low, high.value), share(&high, low.value)],
            }
        })
    }

    /// Its least and greatest value in the domain.
    pub fn range(&self) -> [f64; 2] {
        self.peaks().values
    }

    /// With every bit of it.
    pub fn whole(&self) -> Term<'_> {
        Term { expression: self.formula.expression().expect("a pattern has bounds"), negligible: 0.0 }
    }

    /// Without what is negligible in a cell. That takes a search, which is spared where nothing is rough.
    pub fn term_in(&self, cell: &Cell) -> Term<'_> {
        let Peaks { values: [low, high], shares } = self.peaks();
        let room = shares[0].min(shares[1]) * Cell::around(self.domain).measure();
        Term { negligible: NEGLIGIBLE * (high - low) * (room / cell.measure()).min(1.0), ..self.whole() }
    }
}

/// Something for each of some pieces, which ascend.
pub(crate) struct OnPieces<T>(pub Arc<Vec<(usize, T)>>);

impl<T> OnPieces<T> {
    pub fn get(&self, piece: usize) -> Option<&T> {
        Some(&self.0[self.0.binary_search_by_key(&piece, |(own, _)| *own).ok()?].1)
    }
}

impl<T> Default for OnPieces<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T> Clone for OnPieces<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// What was last found for some patterns. It depends on them alone, so a run gives the same bits whatever is remembered.
#[derive(Default)]
pub(crate) struct Remembered<T>(Mutex<Option<(Vec<Formula>, T)>>);

impl<T: Clone> Remembered<T> {
    pub fn get_or_find<'a>(
        &self,
        patterns: impl Iterator<Item = &'a Pattern<'a>>,
        find: impl FnOnce() -> T,
    ) -> T {
        let (key, last) = (Vec::from_iter(patterns.map(|own| own.formula.clone())), || {
            self.0.lock().unwrap_or_else(PoisonError::into_inner)
        });
        let is_same =
            |known: &[Formula]| known.iter().map(Formula::expression).eq(key.iter().map(Formula::expression));
        if let Some((_, value)) = last().as_ref().filter(|(known, _)| is_same(known)) {
            return value.clone();
        }
        let value = find();
        *last() = Some((key, value.clone()));
        value
    }
}

impl FieldSpace {
    /// A term of a system with every symbol going through its range as u goes through its own, each at another pace.
    pub(crate) fn outline(&self, term: &Expression) -> Formula {
        let [low, high] = self.units.range;
        let share = (Expression::variable(Variable::U as usize) - &low.into())
            / &(high - low).max(self.units.unit).into();
        let stand_in = |symbol: Symbol| {
            let alone = (
                self.units.range,
                (high - low).max(self.units.unit),
                self.units.potential_unit / self.units.unit,
            );
            let in_a_system = |&Scales { range, span, curvature, .. }| (range, span, curvature);
            let (range, span, curvature) = self.units.system.get(symbol.field).map_or(alone, in_a_system);
            let [first, width] = match symbol.part {
                Part::Value => [range[0], span],
                Part::Mu => [-0.4, 1.0].map(|factor| factor * span * curvature),
                _ => [-0.4, 1.0].map(|factor| factor * span / self.layout().side()),
            };
            let pace = 1.0 - 0.07 * (symbol.number() as f64 * 0.618).fract();
            Expression::from(pace * width) * &share + &first.into()
        };
        Formula::in_all_variables(match Symbol::all_in(term).next() {
            Some(_) => term.substituted(|number| Symbol::from_number(number).map(stand_in)),
            None => term.clone(),
        })
    }

    /// The same with u and μ themselves in shares of their ranges, so that the terms of all fields have one region.
    pub(crate) fn outline_in_shares(&self, term: &Expression) -> Formula {
        let (outline, [low, high]) = (self.outline(term), self.units.range);
        let Some(expression) = outline.expression() else { return outline };
        let in_shares = |number: usize| {
            let (u, mu) = ([low, (high - low).max(self.units.unit)], [0.0, self.units.potential_unit]);
            let [first, width] = [u, mu].get(number.checked_sub(Variable::U as usize)?).copied()?;
            Some(Expression::variable(number) * &width.into() + &first.into())
        };
        Formula::in_all_variables(expression.substituted(in_shares))
    }

    /// That of a formula which does not depend on time; `None` if it has none, or no bounds.
    pub(crate) fn pattern(&self, formula: &Formula) -> Option<Pattern<'_>> {
        let formula = self.outline(formula.expression().filter(|_| formula.varies_in_space())?);
        let [low, high] = self.units.range;
        let of_u = BLEND.map(|[share, weight]| {
            [self.within_bounds(low + share * (high - low).max(self.units.unit)), weight]
        });
        let of_mu = BLEND.map(|[share, weight]| [(0.6 - share) * self.units.potential_unit, weight]);
        let formula = formula.summed_over(Variable::U, &of_u).summed_over(Variable::Mu, &of_mu);
        formula.expression().is_some().then(|| Pattern {
            formula,
            domain: &self.domain,
            peaks: OnceLock::new(),
        })
    }

    /// Some work on each piece whose own points cannot follow a pattern, with a rule that can. The rule is `None`
    /// where the pattern is noise.
    pub(crate) fn on_rough_pieces<T: Send>(
        &self,
        pattern: &Pattern,
        work: impl Fn(usize, Option<TermRule>) -> Option<T> + Sync,
    ) -> OnPieces<T> {
        let of_piece = |piece: usize| {
            let roughness = self.space.roughness_of(&pattern.whole(), piece);
            let term = (roughness > 0.0)
                .then(|| pattern.term_in(self.layout().cell(piece)))
                .filter(|term| roughness > term.negligible)?;
            Some((piece, work(piece, self.space.rule_for(term, piece))?))
        };
        let groups = Vec::from_iter(self.space.groups());
        let varying = groups
            .into_par_iter()
            .filter(|group| self.bounds_on(pattern.whole().expression, group).width() > 0.0);
        OnPieces(Arc::new(varying.flat_map(|group| group.pieces.clone()).filter_map(of_piece).collect()))
    }

    /// Those of a term on a box around a group, whatever the fields are.
    pub(crate) fn bounds_on(&self, term: &Expression, group: &Group) -> Interval {
        let mut region = [Interval::ALL; 6];
        for (axis, range) in region[..3].iter_mut().enumerate() {
            let cells = group.pieces.clone().map(|piece| self.layout().cell(piece));
            let [low, high] = cells.map(|cell| [cell.min[axis], cell.max[axis]]).fold(NO_RANGE, hull);
            *range = Interval::new(low, high);
        }
        term.bounds(&region)
    }
}
