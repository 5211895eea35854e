//! Whether a box can hold a part of a pattern that no line along one of its axes meets.
//!
//! On a small box an expression is a function of a few *coordinates*: subexpressions that rise steadily along some axis.
//! With one coordinate it has layers, however thin, and every line across them meets them all. With two in a solid
//! it is a prism, which one section shows. Only where there are more can a speck hide.

use std::array::from_fn;

use super::enclosure::Role;
use super::pruning::Enclosed;
use super::tape::Step;
use super::{Enclosure, Interval, Region};
use crate::Expression;
use crate::graph::Id;
use crate::operation::Binary;

/// A subexpression rises steadily along an axis if its least slope there is this share of its greatest along any.
const STEADY: f64 = 0.3;
/// Gradients are nearly parallel if the sine between them is under this,
const NEARLY_PARALLEL: f64 = 0.3;
/// and parallel if it is under this.
const PARALLEL: f64 = 1e-9;

/// More surfaces than can meet in a corner.
const MANY: usize = 4;

type Gradient = [Interval; 3];

/// What has to be known of a step.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Matters {
    Nothing,
    Roughness,
    Value,
}

/// How an expression is built within a box in space.
#[derive(Clone, Copy, Debug)]
pub struct Structure {
    /// Its bounds.
    pub enclosure: Enclosure<4>,
    /// The axis that crosses its layers, if its coordinates are nearly parallel.
    pub across: Option<usize>,
    /// Whether they are exactly so, and the layers cannot meet.
    pub has_even_layers: bool,
    /// If it has two coordinates in a solid, the axis that is nearest to the direction in which neither changes.
    pub along: Option<usize>,
    /// The surfaces along which it may change abruptly, or its sign may.
    pub surfaces: usize,
    /// Whether those only make a face, an edge or a corner, and so nothing thin.
    pub is_a_corner: bool,
}

fn gradient(enclosure: &Enclosure<4>) -> Gradient {
    from_fn(|axis| enclosure.slopes[axis])
}

fn steepest(gradient: &Gradient) -> f64 {
    gradient.iter().map(|slope| slope.magnitude()).fold(0.0, f64::max)
}

/// The least slope along an axis, over the greatest along any.
fn steadiness(gradient: &Gradient, axis: usize) -> f64 {
    gradient[axis].distance_from_zero() / steepest(gradient).max(f64::MIN_POSITIVE)
}

/// The cross product of two gradients that are scaled to size one.
fn cross(a: &Gradient, b: &Gradient) -> Gradient {
    let scale = Interval::point(steepest(a)) * Interval::point(steepest(b));
    from_fn(|k| (a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]) / scale)
}

fn best_axis(score: impl Fn(usize) -> f64) -> usize {
    (0..3).max_by(|&a, &b| score(a).total_cmp(&score(b))).unwrap_or(0)
}

impl Enclosed<'_> {
    pub fn is_steady(&self, id: Id) -> bool {
        !self.all[id].jumps && (0..3).any(|axis| steadiness(&gradient(&self.all[id]), axis) >= STEADY)
    }

    fn varying_operands(&self, id: Id) -> impl Iterator<Item = Id> {
        self.active_operands(id).filter(|&operand| self.all[operand].variables != 0)
    }

    /// Whether a step is steady, and no mere function of another that is.
    fn is_coordinate(&self, id: Id) -> bool {
        let mut operands = self.varying_operands(id);
        let only = operands.next().filter(|&first| operands.all(|other| other == first));
        self.is_steady(id) && only.is_none_or(|operand| !self.is_steady(operand))
    }

    /// Whether a step that is no coordinate has a peak or a pit of its own, which no switch accounts for.
    fn turns(&self, id: Id) -> bool {
        let only_combines = matches!(self.tape.0[id], Step::Binary(Binary::Add | Binary::Mul, ..));
        let is_a_switch =
            self.tape.0[id].may_switch() && !matches!(self.tape.0[id], Step::Binary(Binary::Atan2, ..));
        !(self.is_steady(id) || is_a_switch || only_combines && self.all[id].has_an_open_switch())
    }

    /// The gradients of the coordinates of what matters in the result, and whether any of that turns.
    fn coordinates(&self, of_the_result: Matters) -> (Vec<Gradient>, bool) {
        let (mut matters, mut found, mut turns) = (vec![Matters::Nothing; self.all.len()], Vec::new(), false);
        matters[self.tape.root()] = of_the_result;
        for id in (0..self.all.len()).rev() {
            match matters[id] {
                Matters::Nothing => continue,
                Matters::Roughness if self.all[id].roughness() == 0.0 => continue,
                Matters::Value if self.is_coordinate(id) => {
                    found.push(gradient(&self.all[id]));
                    continue;
                }
                Matters::Value => turns |= self.turns(id),
                Matters::Roughness => {}
            }
            for operand in self.varying_operands(id) {
                // A smooth factor or branch adds no detail.
                let passed_on = match self.tape.0[id] {
                    Step::Binary(Binary::Add | Binary::Mul, ..) => matters[id],
                    Step::If(test, ..) if operand != test => matters[id],
                    _ => Matters::Value,
                };
                matters[operand] = matters[operand].max(passed_on);
            }
        }
        (found, turns)
    }

    /// The surfaces along which a step may change abruptly. One that only passes on the change of another has none.
    fn surfaces_of(&self, id: Id) -> usize {
        let (step, is_rough) = (self.tape.0[id], |id: Id| self.all[id].roughness() > 0.0);
        match self.all[id].role {
            Role::Smooth if is_rough(id) && !step.operands().any(is_rough) => MANY,
            Role::Switches(surfaces) => surfaces.into(),
            _ => 0,
        }
    }

    fn surfaces(&self) -> usize {
        let active = self.tape.needed(|id| self.active_operands(id)).into_iter();
        active.filter(|&id| self.all[id].variables != 0).map(|id| self.surfaces_of(id)).sum()
    }
}

impl Expression {
    /// How its rough part is built within a region that has extent in space alone. See [`Expression::enclose`] for `reach`.
    pub fn structure(&self, region: &Region, reach: f64) -> Structure {
        self.structure_of(Matters::Roughness, &Enclosed::new(&self.tape, region, reach), region)
    }

    /// The same for the set where it is negative; `None` if that is all of the region, or none of it.
    pub fn structure_of_its_sign(&self, region: &Region) -> Option<Structure> {
        let enclosed = Enclosed::new(&self.tape, region, f64::INFINITY);
        let range = enclosed.all[self.tape.root()].range;
        (range.low < 0.0 && range.high >= 0.0).then(|| self.structure_of(Matters::Value, &enclosed, region))
    }

    fn structure_of(&self, matters: Matters, enclosed: &Enclosed, region: &Region) -> Structure {
        let (enclosure, (coordinates, turns)) =
            (enclosed.all[self.tape.root()], enclosed.coordinates(matters));
        let has_a_zero_level = matters == Matters::Value && steepest(&gradient(&enclosure)) > 0.0;
        let surfaces = enclosed.surfaces() + usize::from(has_a_zero_level);
        let crosses = Vec::from_iter(coordinates.iter().skip(1).map(|other| cross(&coordinates[0], other)));
        let is_parallel = |product: &&Gradient| steepest(product) < PARALLEL;
        let typical = |gradient: &Gradient| gradient.map(|slope| Interval::point(slope.middle()));
        let is_nearly_so =
            |other: &Gradient| steepest(&cross(&typical(&coordinates[0]), &typical(other))) < NEARLY_PARALLEL;
        let least_steadiness = |axis| coordinates.iter().map(|own| steadiness(own, axis)).fold(1.0, f64::min);
        let across = Some(best_axis(least_steadiness)).filter(|&axis| least_steadiness(axis) >= STEADY);

        // The direction in which the first coordinate and another one stay the same, and how the rest change along it.
        let normal = crosses.iter().find(|product| !is_parallel(product));
        let is_sure =
            normal.is_some_and(|normal| normal.iter().any(|entry| entry.distance_from_zero() > 0.0));
        let slope_along = |own: &Gradient, normal: &Gradient| {
            (0..3).fold(Interval::ZERO, |sum, axis| sum + own[axis] * normal[axis])
                / Interval::point(steepest(own))
        };
        let is_a_prism = |normal: &&Gradient| {
            coordinates.len() == 2
                || coordinates.iter().all(|own| slope_along(own, normal).magnitude() < PARALLEL)
        };
        let is_solid = region[..3].iter().all(|range| range.width() > 0.0);
        let independent = match (&coordinates[..], normal) {
            ([_], _) => 1,
            ([_, _], _) if is_sure => 2,
            ([.., third], Some(normal))
                if coordinates.len() == 3 && slope_along(third, normal).distance_from_zero() > 0.0 =>
            {
                3
            }
            _ => 0,
        };
        Structure {
            enclosure,
            across: across.filter(|_| coordinates.iter().all(is_nearly_so)),
            has_even_layers: normal.is_none(),
            along: normal
                .filter(|normal| is_solid && is_sure && is_a_prism(normal))
                .map(|normal| best_axis(|axis| normal[axis].distance_from_zero())),
            surfaces,
            is_a_corner: surfaces <= independent && !turns,
        }
    }
}
