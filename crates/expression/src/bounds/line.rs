//! An expression along a straight line: where it is negative, and the panels on which it is smooth.

use std::array::from_fn;

use super::Point;
use super::enclosure::{Enclosure, Probe};
use super::switch::argument_at;
use crate::Expression;

/// The stretches that one line may be divided into in search of its signs.
const MOST_STRETCHES: usize = 4000;

type Stretch = [f64; 2];

/// The points `origin` + x · `direction`.
pub struct Line<'a> {
    expression: &'a Expression,
    origin: Point,
    direction: Point,
    /// Jumps and zeros are located to within this.
    precision: f64,
}

impl Expression {
    /// The line through a point along one variable, which is then its coordinate x.
    pub fn along(&self, mut origin: Point, variable: usize, precision: f64) -> Line<'_> {
        origin[variable] = 0.0;
        self.on_line(origin, from_fn(|k| f64::from(k == variable)), precision)
    }

    /// Any line.
    pub fn on_line(&self, origin: Point, direction: Point, precision: f64) -> Line<'_> {
        Line { expression: self, origin, direction, precision }
    }
}

impl Line<'_> {
    fn point(&self, x: f64) -> Point {
        from_fn(|k| self.origin[k] + x * self.direction[k])
    }

    /// The expression at a coordinate.
    pub fn value(&self, x: f64) -> f64 {
        self.expression.eval(&self.point(x))
    }

    /// Divides a stretch until each part `is_settled` or tiny, and visits the parts in order. Past the `most`, the
    /// rest are visited as they are, and the result is false.
    fn divide(
        &self,
        (whole, reach, most): (Stretch, f64, usize),
        is_settled: impl Fn(Stretch, &Enclosure<1>) -> bool,
        mut visit: impl FnMut(Stretch, &Enclosure<1>),
    ) -> bool {
        let precision = self.precision.max(4.0 * f64::EPSILON * whole[0].abs().max(whole[1].abs()));
        let (tape, mut ahead, mut count) = (&self.expression.tape, vec![whole], 0);
        while let Some(stretch @ [start, end]) = ahead.pop() {
            let probe = Probe::between(stretch.map(|x| self.point(x)), reach);
            let all = tape.enclose(&probe);
            count += 1;
            if is_settled(stretch, &all[tape.root()]) || end - start <= 2.0 * precision || count > most {
                visit(stretch, &all[tape.root()]);
                continue;
            }
            let middle = (start + end) / 2.0;
            let [before, after] = match self.switch_within(stretch, &probe, &all, precision) {
                Some(x) => [x - precision, x + precision],
                None => [middle; 2],
            };
            ahead.extend([[after, end], [start, before]].into_iter().filter(|[from, to]| from < to));
        }
        count <= most
    }

    /// Where the first open switch switches, if its test is monotone. That spares forty bisections.
    fn switch_within(
        &self,
        [start, end]: Stretch,
        probe: &Probe<1>,
        all: &[Enclosure<1>],
        precision: f64,
    ) -> Option<f64> {
        let tape = &self.expression.tape;
        let id = all[tape.root()].first_switch?;
        let (argument, level) =
            probe.test(tape.0[id], all).filter(|(argument, _)| argument.is_monotone(0))?;
        let [_, first, last] = argument.values.map(|value| value - level);
        let test = |x: f64| argument_at(tape.0[id], &tape.values_before(id, &self.point(x))) - level;
        match () {
            () if first == 0.0 && last != 0.0 => Some(start),
            () if last == 0.0 && first != 0.0 => Some(end),
            () if first.signum() == -last.signum() => {
                Some(root([(start, first), (end, last)], precision / 2.0, &test))
            }
            () => None,
        }
    }

    /// The stretches on which it is negative, ascending. Those that meet may be twice the precision apart.
    pub fn negative_parts(&self, whole: Stretch) -> Vec<Stretch> {
        let is_decided = |own: &Enclosure<1>| own.range.high < 0.0 || own.range.low >= 0.0;
        let mut parts = Vec::new();
        let visit = |stretch: Stretch, own: &Enclosure<1>| match is_decided(own) {
            true => parts.extend((own.range.high < 0.0).then_some(stretch)),
            false => parts.extend(self.negative_part(stretch)),
        };
        self.divide(
            (whole, f64::INFINITY, MOST_STRETCHES),
            |_, own| is_decided(own) || own.is_monotone(0),
            visit,
        );
        // No part is seen within the precision of a switch, though one may lie at either end.
        if let Some(first) = parts.first_mut().filter(|first| self.is_close(whole[0], first[0])) {
            first[0] = whole[0];
        }
        if let Some(last) = parts.last_mut().filter(|last| self.is_close(last[1], whole[1])) {
            last[1] = whole[1];
        }
        parts
    }

    /// Whether `later` is no further from `earlier` than the gap that a switch leaves.
    fn is_close(&self, earlier: f64, later: f64) -> bool {
        later - earlier <= 8.0 * self.precision.max(8.0 * f64::EPSILON * earlier.abs())
    }

    /// The same on a stretch on which it is known to change its sign at most once.
    pub fn negative_part(&self, [start, end]: Stretch) -> Option<Stretch> {
        let ends = [start, end].map(|x| (x, self.value(x)));
        let zero = || root(ends, self.precision, &|x| self.value(x));
        match ends.map(|(_, value)| value < 0.0) {
            [true, true] => Some([start, end]),
            [true, false] => Some([start, zero()]),
            [false, true] => Some([zero(), end]),
            [false, false] => None,
        }
    }

    /// Panels on which a Gauss rule of this `reach` misses no more of the mean than is `negligible`, ascending.
    /// `None` if that takes over so many stretches.
    pub fn panels(
        &self,
        whole: Stretch,
        (reach, negligible): (f64, f64),
        most: usize,
    ) -> Option<Vec<Stretch>> {
        let mut panels = Vec::new();
        self.divide(
            (whole, reach, most),
            |[start, end], own| own.rough[0] * (end - start) <= negligible * (whole[1] - whole[0]),
            |panel, _| panels.push(panel),
        )
        .then_some(panels)
    }
}

/// Where a function turns negative, or stops being so, between two coordinates that are given with its values.
///
/// False position with the Illinois rule, and bisection when that stalls.
pub fn root(mut bracket: [(f64, f64); 2], precision: f64, function: &dyn Fn(f64) -> f64) -> f64 {
    let (first_is_negative, mut last_moved) = (bracket[0].1 < 0.0, None);
    let precision = precision.max(2.0 * f64::EPSILON * bracket[0].0.abs());
    for round in 0..120 {
        let [(a, before), (b, after)] = bracket;
        if b - a <= 2.0 * precision {
            break;
        }
        let guess = a + (b - a) * before / (before - after);
        let has_stalled = guess.is_nan() || round > 8 && round % 2 == 0;
        let x = if has_stalled { (a + b) / 2.0 } else { guess.max(a + precision).min(b - precision) };
        let value = function(x);
        let moved = usize::from((value < 0.0) != first_is_negative);
        bracket[moved] = (x, value);
        if last_moved.replace(moved) == Some(moved) {
            bracket[1 - moved].1 /= 2.0;
        }
    }
    (bracket[0].0 + bracket[1].0) / 2.0
}
