//! What an expression does over a box, by interval arithmetic.
//!
//! No sample can show that a formula has no pulse or speck, but its bounds can. They hold up to rounding, wherever the
//! expression is defined. Here the first three variables are a place, the fourth is the time, and two more may follow.

mod elementary;
mod enclosure;
mod interval;
mod line;
mod logic;
mod pruning;
mod search;
mod structure;
mod switch;
mod tape;

pub use self::enclosure::Enclosure;
use self::enclosure::Probe;
pub use self::interval::Interval;
pub use self::line::{Line, root};
pub use self::logic::Logic;
pub use self::pruning::Indexed;
pub use self::search::Extreme;
pub use self::structure::Structure;
use self::switch::argument_at;
pub(crate) use self::tape::Tape;
use crate::Expression;

/// The number of the variable that is the time.
pub const TIME: usize = 3;

/// A value of each variable.
pub type Point = [f64; 6];

/// A range of each variable.
pub type Region = [Interval; 6];

/// A place, with the other variables at zero.
pub fn point_of([x, y, z]: [f64; 3]) -> Point {
    [x, y, z, 0.0, 0.0, 0.0]
}

/// The same for the box between two corners.
pub fn region_of([min, max]: [[f64; 3]; 2]) -> Region {
    std::array::from_fn(|k| Interval::new(point_of(min)[k], point_of(max)[k]))
}

impl Expression {
    /// Its range over a region, and how it varies along each axis and in time.
    ///
    /// `reach` says what counts as rough: a quadrature follows a tanh whose argument changes by this much.
    pub fn enclose(&self, region: &Region, reach: f64) -> Enclosure<4> {
        self.tape.enclose(&Probe::over(region, reach))[self.tape.root()]
    }

    /// Its range over a region.
    pub fn bounds(&self, region: &Region) -> Interval {
        self.enclose(region, f64::INFINITY).range
    }

    /// If it may jump or kink within a region, a test of which side of the first such surface a point lies on.
    pub fn sides_of_a_switch(&self, region: &Region) -> Option<impl Fn(&[f64]) -> bool + Sync> {
        let (tape, probe) = (&self.tape, Probe::over(region, f64::INFINITY));
        let all = tape.enclose(&probe);
        let id = all[tape.root()].first_switch?;
        let (_, level) = probe.test(tape.0[id], &all)?;
        Some(move |point: &[f64]| argument_at(tape.0[id], &tape.values_before(id, point)) < level)
    }
}
