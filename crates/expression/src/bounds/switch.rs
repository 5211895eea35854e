//! The operations that jump or kink: `if`, comparisons, `abs`, `sign`, `min`, `max`, rounding, `mod` and `atan2`.
//!
//! Each has a *test*, a function whose zeros are where it switches. If the bounds keep the test from zero, the switch is
//! decided and the other branch drops out. Otherwise it is *open*.

use std::array::from_fn;
use std::f64::consts::PI;

use super::Interval;
use super::enclosure::{Enclosure, Probe, Role};
use super::tape::Step;
use crate::graph::Id;
use crate::operation::{Binary, Unary};

const TRUE_OR_FALSE: Interval = Interval { low: 0.0, high: 1.0 };

/// The first value above `low` at which the argument of a switch makes it switch.
fn level(step: Step, low: f64) -> f64 {
    match step {
        Step::Unary(Unary::Floor, _) | Step::Binary(Binary::Mod, ..) => low.floor() + 1.0,
        Step::Unary(Unary::Ceil, _) => low.ceil(),
        Step::Unary(Unary::Round, _) => low.round() + 0.5,
        _ => 0.0,
    }
}

/// The argument of a switch, from the values of the steps before it.
pub(super) fn argument_at(step: Step, values: &[f64]) -> f64 {
    match step {
        Step::Binary(Binary::Mod, a, b) => values[a] / values[b],
        Step::Unary(_, a) | Step::If(a, ..) | Step::Binary(Binary::Atan2, a, _) => values[a],
        Step::Binary(_, a, b) => values[a] - values[b],
        Step::Number(_) | Step::Variable(_) => unreachable!("no switch"),
    }
}

/// What a switch does over a box.
enum Branch {
    /// It is this operand throughout.
    Operand(Id),
    Constant(f64),
    /// It takes one smooth branch.
    Smooth,
    Open,
}

impl<const K: usize> Probe<K> {
    /// The argument of a switch, and the level at which its test is zero; `None` if the step is no switch.
    #[inline(always)]
    pub fn test(&self, step: Step, all: &[Enclosure<K>]) -> Option<(Enclosure<K>, f64)> {
        use Binary::{Atan2, Div, Equal, Less, LessEqual, Max, Min, Mod, NotEqual};
        let argument = match step {
            Step::Unary(Unary::Abs | Unary::Sign | Unary::Floor | Unary::Ceil | Unary::Round, a)
            | Step::If(a, ..) => all[a],
            Step::Binary(Atan2, a, b) if all[b].range.low < 0.0 => all[a],
            Step::Binary(Mod, a, b) => self.binary(Div, &all[a], &all[b]),
            Step::Binary(Min | Max | Less | LessEqual | Equal | NotEqual, a, b) => {
                self.difference(&all[a], &all[b])
            }
            _ => return None,
        };
        Some((argument, level(step, argument.range.low)))
    }

    /// The enclosure of step number `id`, if it is a switch.
    pub fn switch(&self, id: Id, step: Step, all: &[Enclosure<K>]) -> Option<Enclosure<K>> {
        let (test, level) = self.test(step, all)?;
        Some(match (branch(step, test.range), step) {
            (Branch::Operand(operand), _) => {
                Enclosure { role: Role::Chooses(operand as u32), ..all[operand] }
            }
            (Branch::Constant(value), _) => Enclosure::constant(value),
            (Branch::Open, _) => {
                let has_several_levels = step.is_periodic() && test.range.high >= level + 1.0;
                let surfaces =
                    if has_several_levels { u8::MAX } else { (test.slopes != [Interval::ZERO; K]).into() };
                Enclosure { role: Role::Switches(surfaces), ..self.open(id, step, &test, all) }
            }
            (Branch::Smooth, Step::Binary(Binary::Mod, a, b)) => {
                let whole = Enclosure::constant(test.range.low.floor());
                self.difference(&all[a], &self.binary(Binary::Mul, &all[b], &whole))
            }
            (Branch::Smooth, Step::Binary(operation, a, b)) => self.binary(operation, &all[a], &all[b]),
            (Branch::Smooth, _) => self.difference(&Enclosure::constant(0.0), &test),
        })
    }

    fn open(&self, id: Id, step: Step, test: &Enclosure<K>, all: &[Enclosure<K>]) -> Enclosure<K> {
        let either = |a: Id, b: Id| from_fn(|k| all[a].slopes[k].hull(all[b].slopes[k]));
        let (level, depth) = ([Interval::ZERO; K], test.range.depth());
        // A kink lies within its depth of one branch. A jump has no such bound but its range.
        let (range, slopes, kink) = match step {
            Step::Unary(Unary::Abs, _) => {
                (test.range.abs(), test.slopes.map(|slope| slope.hull(-slope)), Some(2.0 * depth))
            }
            Step::Unary(operation, _) => (test.range.map(|x| operation.apply(x)), level, None),
            Step::Binary(operation @ (Binary::Min | Binary::Max), a, b) => {
                let (x, y) = (all[a].range, all[b].range);
                (
                    Interval::new(operation.apply(x.low, y.low), operation.apply(x.high, y.high)),
                    either(a, b),
                    Some(depth),
                )
            }
            Step::Binary(Binary::Mod, a, b) => {
                let slopes = from_fn(|k| all[a].slopes[k] - all[b].slopes[k] * test.range.map(f64::floor));
                (all[b].range.hull(Interval::ZERO), slopes, None)
            }
            Step::Binary(operation @ Binary::Atan2, a, b) => {
                (Interval::new(-PI, PI), self.binary(operation, &all[a], &all[b]).slopes, None)
            }
            Step::If(_, a, b) => (all[a].range.hull(all[b].range), either(a, b), None),
            _ => (TRUE_OR_FALSE, level, None),
        };
        let values = Enclosure::<K>::values_of(|i| match step {
            Step::Unary(operation, a) => operation.apply(all[a].values[i]),
            Step::Binary(operation, a, b) => operation.apply(all[a].values[i], all[b].values[i]),
            _ => f64::NAN,
        });
        let mut result = Enclosure {
            range,
            slopes,
            values,
            jumps: kink.is_none(),
            first_switch: Some(id),
            ..Enclosure::constant(0.0)
        };
        result.inherit(test);
        for operand in step.operands().map(|operand| &all[operand]) {
            result.inherit(operand);
            result.rough = from_fn(|k| result.rough[k].max(operand.rough[k]));
            result.phases = from_fn(|k| result.phases[k].max(operand.phases[k]));
        }
        for k in (0..K).filter(|&k| test.slopes[k] != Interval::ZERO || test.rough[k] > 0.0) {
            result.rough[k] += kink.unwrap_or(f64::INFINITY);
        }
        if test.variables.is_power_of_two() {
            result.breaks |= test.variables;
        }
        result.finished()
    }
}

/// What a switch does while its argument lies in this range.
fn branch(step: Step, range: Interval) -> Branch {
    let (is_zero, is_not_zero) = (range == Interval::ZERO, range.distance_from_zero() > 0.0);
    let constant = |function: &dyn Fn(f64) -> f64| match [range.low, range.high].map(function) {
        [low, high] if low == high => Branch::Constant(low),
        _ => Branch::Open,
    };
    match step {
        Step::If(_, a, _) if is_not_zero => Branch::Operand(a),
        Step::If(_, _, b) if is_zero => Branch::Operand(b),
        Step::Unary(Unary::Abs, a) if range.low >= 0.0 => Branch::Operand(a),
        Step::Unary(Unary::Abs, _) if range.high <= 0.0 => Branch::Smooth,
        Step::Unary(Unary::Abs, _) => Branch::Open,
        Step::Unary(operation, _) => constant(&|x| operation.apply(x)),
        Step::Binary(Binary::Min, chosen, _) | Step::Binary(Binary::Max, _, chosen) if range.high <= 0.0 => {
            Branch::Operand(chosen)
        }
        Step::Binary(Binary::Min, _, chosen) | Step::Binary(Binary::Max, chosen, _) if range.low >= 0.0 => {
            Branch::Operand(chosen)
        }
        Step::Binary(operation @ (Binary::Less | Binary::LessEqual), ..) => {
            constant(&|x| operation.apply(x, 0.0))
        }
        Step::Binary(operation @ (Binary::Equal | Binary::NotEqual), ..) if is_zero || is_not_zero => {
            constant(&|x| operation.apply(x, 0.0))
        }
        Step::Binary(Binary::Mod, ..) if range.low.floor() == range.high.floor() => Branch::Smooth,
        Step::Binary(Binary::Atan2, ..) if range.low >= 0.0 || range.high < 0.0 => Branch::Smooth,
        _ => Branch::Open,
    }
}
