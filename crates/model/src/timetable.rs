//! When the terms of a model jump, and how long a step may be without missing anything of them.

use std::sync::{Mutex, PoisonError};

use gtransnet_expression::Expression;
use gtransnet_expression::bounds::{Interval, Region, TIME};
use gtransnet_geometry::cut::Cell;

use crate::{Formula, Variable};

/// In one step the argument of a tanh may change by this much. Three Gauss points then integrate a pulse to 1e-4.
const REACH: f64 = 0.5;
/// The domain is halved, into at most so many boxes, while such an argument changes by over this much across one.
const MOST_BOXES: usize = 200;
const REACH_IN_SPACE: f64 = 10.0;
/// Whatever is under this share of the greatest size of its term does not count, as the far tail of a pulse.
const NEGLIGIBLE: f64 = 1e-12;
/// A term without bounds is seen only at the ends of steps, which may be this share of the time to the next stop.
/// It is no round number, which could be its period.
const SAMPLED_STEP: f64 = 0.00917;
/// A step from t = 0 is halved so often before its term is taken to be singular there.
const MOST_HALVINGS: usize = 130;
/// A step ends this share before a break, since a term and its bounds may round differently.
const MARGIN: f64 = 16.0 * f64::EPSILON;

/// The terms of a model that depend on time.
pub struct Timetable {
    terms: Vec<Expression>,
    has_a_closure: bool,
    /// Where the other variables lie.
    region: Region,
    /// A time, and the greatest size of each term until then.
    sizes: Mutex<(f64, Vec<f64>)>,
}

impl Timetable {
    /// Times that differ by this share are the same.
    pub const ROUNDING: f64 = 1e-12;

    /// For a domain within a box, u within a range, and μ of up to some size.
    pub fn new<'a>(
        formulas: impl Iterator<Item = &'a Formula>,
        extent: &Cell,
        [low, high]: [f64; 2],
        size_of_mu: f64,
    ) -> Self {
        let (formulas, mut region) =
            (Vec::from_iter(formulas.filter(|own| own.uses(Variable::Time))), extent.region());
        region[Variable::U as usize] = Interval::new(low, high);
        region[Variable::Mu as usize] = Interval::new(-size_of_mu, size_of_mu);
        Self {
            terms: formulas.iter().filter_map(|own| own.expression()).cloned().collect(),
            has_a_closure: formulas.iter().any(|own| own.is_a_closure()),
            region,
            sizes: Mutex::default(),
        }
    }

    fn during(&self, from: f64, to: f64) -> Region {
        let mut region = self.region;
        region[TIME] = Interval::new(from, to.max(from));
        region
    }

    /// The same, without what happens at its very start.
    fn after(&self, from: f64, to: f64) -> Region {
        self.during(((1.0 + Self::ROUNDING) * from).max(f64::MIN_POSITIVE), to)
    }

    /// Whether a term jumps or kinks at a time.
    pub fn breaks_at(&self, time: f64) -> bool {
        let region = self.during((1.0 - Self::ROUNDING) * time, (1.0 + Self::ROUNDING) * time);
        self.terms.iter().any(|term| term.enclose(&region, REACH).breaks_along(TIME))
    }

    /// The first time after `from`, and until `to`, at which one does. The terms there are still those from before.
    pub fn next_break(&self, from: f64, to: f64) -> Option<f64> {
        let region = self.after(from, (1.0 + MARGIN) * to);
        let breaks = self.terms.iter().filter_map(|term| term.first_break(&region, TIME));
        breaks.reduce(f64::min).map(|time| ((1.0 - MARGIN) * time).min(to)).filter(|&time| time > from)
    }

    /// The longest of a step and its halves that follows every term. None may break in it. `horizon` is the next stop.
    pub fn longest_step(&self, from: f64, step: f64, horizon: f64) -> f64 {
        let sampled = SAMPLED_STEP * horizon;
        self.followed(from, if self.has_a_closure { step.min(sampled) } else { step }, horizon)
            .unwrap_or(step.min(sampled))
    }

    /// The same for a step that the user has chosen, with the next break or stop at `until`. Only bounds shorten it.
    pub fn longest_fixed_step(&self, from: f64, step: f64, until: f64) -> f64 {
        let whole = step.min(until - from);
        self.followed(from, whole, until).filter(|&followed| followed < whole).unwrap_or(step)
    }

    /// `None` if the bounds tell nothing.
    fn followed(&self, from: f64, step: f64, horizon: f64) -> Option<f64> {
        let least = Self::ROUNDING * from;
        let halves =
            std::iter::successors(Some(step), |step| Some(step / 2.0).filter(|&half| half > 2.0 * least));
        halves.take(MOST_HALVINGS).find(|&step| self.is_smooth(from, from + step, horizon)).or_else(|| {
            // At a singular time a very short step does no harm.
            let (shortest, later) = ((4.0 * least).max(Self::ROUNDING * step).min(step), from + 1e-3 * step);
            self.is_smooth(later, later + shortest, horizon).then_some(shortest)
        })
    }

    fn is_smooth(&self, from: f64, to: f64, horizon: f64) -> bool {
        let is_smooth = |(number, term): (usize, &Expression)| {
            let is_negligible = |rough: f64| rough == 0.0 || rough <= NEGLIGIBLE * self.size(number, horizon);
            // A spot that spreads changes fastest in its tails, and only smaller boxes show that those do not count.
            let mut open = vec![self.after(from, to)];
            for _ in 0..MOST_BOXES {
                let Some(region) = open.pop() else { return true };
                let rough = term.enclose(&region, REACH).rough;
                if is_negligible(rough[TIME]) {
                    continue;
                }
                let in_space = term.enclose(&region, REACH_IN_SPACE).rough;
                let axes = (0..3).filter(|&axis| !is_negligible(in_space[axis]));
                let Some(axis) = axes.max_by(|&a, &b| region[a].width().total_cmp(&region[b].width())) else {
                    return false;
                };
                open.extend(
                    region[axis]
                        .halves()
                        .map(|half| std::array::from_fn(|k| if k == axis { half } else { region[k] })),
                );
            }
            false
        };
        self.terms.iter().enumerate().all(is_smooth)
    }

    fn size(&self, term: usize, horizon: f64) -> f64 {
        let mut known = self.sizes.lock().unwrap_or_else(PoisonError::into_inner);
        if known.0 != horizon {
            let extremes = |term: &Expression| term.extremes(&self.during(0.0, horizon), &|_| true);
            let size = |term| extremes(term).map_or(0.0, |both| both[0].value.abs().max(both[1].value.abs()));
            *known = (horizon, self.terms.iter().map(size).collect());
        }
        known.1[term]
    }
}
