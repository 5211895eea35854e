//! Shorter expressions that serve within one region, or at some values of a variable.

use super::enclosure::{Enclosure, Probe, Role};
use super::tape::{Step, Tape};
use super::{Interval, Point, Region, TIME};
use crate::Expression;
use crate::graph::{Graph, Id, Node};
use crate::operation::{Binary, Unary};

/// An expression of up to so many steps is not worth an index.
const SHORT: usize = 48;
/// A part of the index is halved again while this many halvings have shortened its expression by a third.
const PATIENCE: usize = 4;
const MOST_LEVELS: usize = 16;
/// A lattice wraps once along each axis.
const MOST_WRAPS: usize = 3;

/// The enclosures of all steps over one region.
pub(super) struct Enclosed<'a> {
    pub tape: &'a Tape,
    pub all: Vec<Enclosure<4>>,
}

impl<'a> Enclosed<'a> {
    pub fn new(tape: &'a Tape, region: &Region, reach: f64) -> Self {
        Self { all: tape.enclose(&Probe::over(region, reach)), tape }
    }

    /// The operand that a step is equal to, if it is a switch that has chosen one.
    fn chosen(&self, id: Id) -> Option<Id> {
        if let Role::Chooses(operand) = self.all[id].role { Some(operand as Id) } else { None }
    }

    /// The operands that a step depends on here.
    pub fn active_operands(&self, id: Id) -> impl Iterator<Item = Id> + use<> {
        let (chosen, varies) = (self.chosen(id), self.all[id].range.width() > 0.0);
        self.tape.0[id].operands().filter(move |&operand| varies && chosen.is_none_or(|own| own == operand))
    }

    /// The operand that has the same sign as a step throughout, or the opposite one, and the factor that says which.
    fn of_the_same_sign(&self, id: Id) -> Option<(Id, f64)> {
        let sign = |id: Id| {
            let range = self.all[id].range;
            (range.width() > 0.0 && range.distance_from_zero() > 0.0).then(|| range.low.signum())
        };
        match self.tape.0[id] {
            Step::Unary(Unary::Asinh | Unary::Atan | Unary::Cbrt | Unary::Sinh | Unary::Tanh, a) => {
                Some((a, 1.0))
            }
            Step::Binary(Binary::Mul, a, b) => Some(a).zip(sign(b)).or(Some(b).zip(sign(a))),
            Step::Binary(Binary::Div, a, b) => Some(a).zip(sign(b)),
            _ => None,
        }
    }

    /// The expression of the active steps, which is right wherever its value lies in the range that `matters`.
    ///
    /// A term of `min` or `max` drops out if it stays beyond the values that matter of the result. So a long union
    /// keeps only its near terms. Where only the sign matters, so does whatever leaves the sign as it is.
    fn pruned(&self, matters: Interval) -> Expression {
        let (mut of_steps, mut chosen) = (vec![None::<Interval>; self.all.len()], vec![None; self.all.len()]);
        of_steps[self.tape.root()] = Some(matters);
        let range = |id: Id| self.all[id].range;
        for id in (0..self.all.len()).rev() {
            let Some(own) = of_steps[id].filter(|_| range(id).width() > 0.0) else { continue };
            if let Some((operand, _)) = self.of_the_same_sign(id).filter(|_| own == Interval::ZERO) {
                of_steps[operand] = Some(of_steps[operand].map_or(own, |known| known.hull(own)));
                continue;
            }
            let (of_operands, winner) = match self.tape.0[id] {
                Step::Binary(Binary::Min, a, b) => {
                    let own = Interval { high: own.high.min(range(id).high).max(own.low), ..own };
                    (own, [[a, b], [b, a]].into_iter().find(|[_, other]| range(*other).low > own.high))
                }
                Step::Binary(Binary::Max, a, b) => {
                    let own = Interval { low: own.low.max(range(id).low).min(own.high), ..own };
                    (own, [[a, b], [b, a]].into_iter().find(|[_, other]| range(*other).high < own.low))
                }
                Step::Binary(Binary::Add, a, _) if range(a).width() == 0.0 => (own - range(a), None),
                Step::Binary(Binary::Mul, a, _) if range(a).width() == 0.0 => (own / range(a), None),
                Step::Binary(Binary::Less | Binary::LessEqual, level, _)
                | Step::Binary(Binary::Less | Binary::LessEqual, _, level)
                    if range(level).width() == 0.0 =>
                {
                    (range(level), None)
                }
                _ => (Interval::ALL, None),
            };
            chosen[id] = winner.map(|[winner, _]| winner).or_else(|| self.chosen(id));
            for operand in
                self.tape.0[id].operands().filter(|&operand| chosen[id].is_none_or(|own| own == operand))
            {
                of_steps[operand] =
                    Some(of_steps[operand].map_or(of_operands, |known| known.hull(of_operands)));
            }
        }
        let (mut graph, mut nodes) = (Graph::default(), vec![0; self.all.len()]);
        for id in (0..self.all.len()).filter(|&id| of_steps[id].is_some()) {
            let for_its_sign = self.of_the_same_sign(id).filter(|_| of_steps[id] == Some(Interval::ZERO));
            nodes[id] = match (chosen[id], for_its_sign) {
                _ if range(id).width() == 0.0 => graph.number(range(id).low),
                (_, Some((operand, sign))) => graph.scale(sign, nodes[operand]),
                (Some(operand), _) => nodes[operand],
                _ => copy(self.tape.0[id], &nodes, &mut graph),
            };
        }
        Expression::compile(graph, nodes[self.tape.root()])
    }
}

/// Adds a step to a graph that has its operands at these `nodes`.
fn copy(step: Step, nodes: &[Id], graph: &mut Graph) -> Id {
    match step {
        Step::Number(value) => graph.number(value),
        Step::Variable(index) => graph.insert(Node::Variable(index)),
        Step::Unary(operation, a) => graph.unary(operation, nodes[a]),
        Step::Binary(operation, a, b) => graph.binary(operation, nodes[a], nodes[b]),
        Step::If(test, a, b) => match graph.constant(nodes[test]) {
            Some(test) => nodes[if test == 0.0 { b } else { a }],
            None => graph.choose(nodes[test], nodes[a], nodes[b]),
        },
    }
}

impl Expression {
    /// The same function within a region, without the branches that are not taken there.
    pub fn within(&self, region: &Region) -> Self {
        Enclosed::new(&self.tape, region, f64::INFINITY).pruned(Interval::ALL)
    }

    /// The same for some time, whatever the other variables are. So the pulses that are off drop out.
    pub fn during(&self, times: Interval) -> Self {
        self.within(&std::array::from_fn(|variable| if variable == TIME { times } else { Interval::ALL }))
    }

    /// A still shorter one, which only has the same sign there.
    pub fn sign_within(&self, region: &Region) -> Self {
        Enclosed::new(&self.tape, region, f64::INFINITY).pruned(Interval::ZERO)
    }

    /// What it is on a surface through some points. A coordinate that varies among them by under a `share` of its range
    /// in the region runs parallel to that surface, and is held constant.
    pub fn held_on(&self, points: &[Point], region: &Region, share: f64) -> Self {
        let (enclosed, steps) = (Enclosed::new(&self.tape, region, f64::INFINITY), &self.tape.0);
        let values = Vec::from_iter(points.iter().map(|point| self.tape.values_before(steps.len(), point)));
        let (mut graph, mut nodes) = (Graph::default(), Vec::new());
        for (id, &step) in steps.iter().enumerate() {
            let on_it = values.iter().map(|own| Interval::point(own[id])).reduce(Interval::hull);
            let is_parallel = |on_it: &Interval| on_it.width() < share * enclosed.all[id].range.width();
            nodes.push(match on_it.filter(is_parallel).filter(|_| enclosed.is_steady(id)) {
                Some(on_it) => graph.number(on_it.middle()),
                None => copy(step, &nodes, &mut graph),
            });
        }
        Self::compile(graph, nodes[self.tape.root()])
    }

    /// Whether its bounds leave room for a negative value and for another within a region.
    ///
    /// A `mod` that wraps there could be anywhere in its period, so each side of the wrap is bounded apart.
    pub fn may_change_sign(&self, region: &Region) -> bool {
        let range = self.bounds_by_sides(region, MOST_WRAPS);
        range.low < 0.0 && range.high >= 0.0
    }

    fn bounds_by_sides(&self, region: &Region, wraps: usize) -> Interval {
        let Enclosed { tape, all } = Enclosed::new(&self.tape, region, f64::INFINITY);
        let range = all[tape.root()].range;
        let wrap = tape.0.iter().enumerate().find_map(|(id, step)| match (*step, all[id].role) {
            (Step::Binary(Binary::Mod, a, b), Role::Switches(1)) => Some([id, a, b]),
            _ => None,
        });
        let Some([id, a, b]) = wrap.filter(|_| wraps > 0 && range.low < 0.0 && range.high >= 0.0) else {
            return range;
        };
        let on_side = |periods: f64| {
            let (mut graph, mut nodes) = (Graph::default(), Vec::new());
            for (own, &step) in tape.0.iter().enumerate() {
                nodes.push(if own == id {
                    let whole = graph.scale(-periods, nodes[b]);
                    graph.binary(Binary::Add, nodes[a], whole)
                } else {
                    copy(step, &nodes, &mut graph)
                });
            }
            Self::compile(graph, nodes[tape.root()]).bounds_by_sides(region, wraps - 1)
        };
        let periods = (all[a].range / all[b].range).middle().round();
        on_side(periods - 1.0).hull(on_side(periods))
    }

    /// The same with each logarithm continued by its tangent below the `edge` of its argument, if that has one.
    pub fn with_continued_logarithms(&self, mut edge: impl FnMut(&Self) -> Option<f64>) -> Self {
        let (mut graph, mut nodes) = (Graph::default(), Vec::new());
        for &step in &self.tape.0 {
            let continued = match step {
                Step::Unary(logarithm @ (Unary::Ln | Unary::Log10 | Unary::Log2), argument) => {
                    let argument: Id = nodes[argument];
                    edge(&Self::compile(graph.clone(), argument)).map(|edge| {
                        let (slope, edge) = (logarithm.apply(std::f64::consts::E) / edge, graph.number(edge));
                        let inside = graph.binary(Binary::Max, argument, edge);
                        let (value, beyond) =
                            (graph.unary(logarithm, inside), graph.subtract(argument, inside));
                        let rest = graph.scale(slope, beyond);
                        graph.binary(Binary::Add, value, rest)
                    })
                }
                _ => None,
            };
            nodes.push(continued.unwrap_or_else(|| copy(step, &nodes, &mut graph)));
        }
        Self::compile(graph, nodes[nodes.len() - 1])
    }

    /// Copies it into a graph, with each variable replaced by the node that `variable` gives. Returns the node of each step.
    pub(crate) fn rewritten(&self, graph: &mut Graph, variable: impl Fn(&mut Graph, usize) -> Id) -> Vec<Id> {
        let mut nodes = Vec::with_capacity(self.tape.0.len());
        for &step in &self.tape.0 {
            nodes.push(match step {
                Step::Variable(index) => variable(graph, index),
                _ => copy(step, &nodes, graph),
            });
        }
        nodes
    }
}

/// An expression of place, with a tree of shorter ones for the parts of a box. A union of many terms then costs only
/// those that are near.
pub struct Indexed {
    expression: Expression,
    /// The axis and the coordinate of a cut, and the parts below and above it.
    parts: Option<(usize, f64, [Box<Indexed>; 2])>,
}

impl Indexed {
    /// It holds within this region.
    pub fn new(expression: Expression, region: &Region) -> Self {
        Self::grow(expression, region, &[])
    }

    /// `lengths` are those of the expressions on the way here.
    fn grow(expression: Expression, region: &Region, lengths: &[usize]) -> Self {
        let length = expression.tape.0.len();
        let has_shrunk = lengths.iter().rev().nth(PATIENCE).is_none_or(|&earlier| 3 * length < 2 * earlier);
        let parts = (length > SHORT && has_shrunk && lengths.len() < MOST_LEVELS).then(|| {
            let axis = (0..3).max_by(|&a, &b| region[a].width().total_cmp(&region[b].width())).unwrap_or(0);
            let part = |half| {
                let mut part = *region;
                part[axis] = half;
                Box::new(Self::grow(expression.within(&part), &part, &[lengths, &[length]].concat()))
            };
            (axis, region[axis].middle(), region[axis].halves().map(part))
        });
        Self { expression, parts }
    }

    /// The shortest expression that holds throughout a region.
    pub fn over(&self, region: &Region) -> &Expression {
        match &self.parts {
            Some((axis, at, [below, _])) if region[*axis].high <= *at => below.over(region),
            Some((axis, at, [_, above])) if region[*axis].low >= *at => above.over(region),
            _ => &self.expression,
        }
    }

    /// The value at a place.
    pub fn eval(&self, place: &[f64]) -> f64 {
        match &self.parts {
            Some((axis, at, parts)) => parts[usize::from(place[*axis] > *at)].eval(place),
            None => self.expression.eval(place),
        }
    }
}
