//! An implicit shape whose function is an expression. Its bounds show every wall, however thin it is or is written.

use std::array::from_fn;
use std::sync::{Arc, OnceLock};

use gtransnet_expression::Expression;
use gtransnet_expression::bounds::{Indexed, Line, Logic, Region, point_of};

use super::SEAM;
use super::spots::Spots;
use crate::cut::{Cell, Chord, Lines, Place, Share, Spot, SpotKind, intersection, union};
use crate::vector::{along, distance, with};

/// The whole shape.
pub(crate) struct Bounded {
    function: Arc<Indexed>,
    seam: f64,
}

/// What it has within one cell.
struct Nearby {
    function: Expression,
    cell: Cell,
    seam: f64,
    surfaces: Logic<Surface>,
    /// Whether the wall is made of several that may meet.
    has_edges: bool,
    spots: OnceLock<Vec<Spot>>,
}

/// One of the functions that the shape is built from there.
struct Surface {
    function: Expression,
    /// Along each axis, whether a line crosses its zeros at most once.
    is_monotone: [bool; 3],
}

/// A straight way: its points are `origin` + x · `direction`, for x in `range`.
#[derive(Clone, Copy)]
struct Way {
    origin: Place,
    direction: Place,
    range: Chord,
    /// The axis that it runs along, if any.
    axis: Option<usize>,
}

impl Way {
    fn along(point: Place, axis: usize, range: Chord) -> Self {
        Self { origin: with(point, axis, 0.0), direction: with([0.0; 3], axis, 1.0), range, axis: Some(axis) }
    }

    fn between([from, to]: [Place; 2]) -> Self {
        let length = distance(from, to);
        Self {
            origin: from,
            direction: from_fn(|a| (to[a] - from[a]) / length),
            range: [0.0, length],
            axis: None,
        }
    }

    fn region(&self) -> Region {
        let [from, to] = self.range.map(|x| along(self.origin, self.direction, x));
        Cell { min: from_fn(|a| from[a].min(to[a])), max: from_fn(|a| from[a].max(to[a])) }.region()
    }

    fn line<'a>(&self, function: &'a Expression, seam: f64) -> Line<'a> {
        function.on_line(point_of(self.origin), point_of(self.direction), seam / 8.0)
    }

    /// Joins stretches across the seams, and across the rounding of their ends.
    fn joined(&self, mut chords: Vec<Chord>, seam: f64) -> Vec<Chord> {
        chords.retain(|[start, end]| start < end);
        union(chords, seam.max(64.0 * f64::EPSILON * self.range[0].abs().max(self.range[1].abs())))
    }

    fn chords(&self, function: &Expression, seam: f64) -> Vec<Chord> {
        self.joined(self.line(function, seam).negative_parts(self.range), seam)
    }
}

fn share_of(function: &Expression, cell: &Cell, seam: f64) -> Share {
    let region = cell.region();
    match function.bounds(&region) {
        range if range.high < 0.0 => return Share::All,
        range if range.low >= 0.0 => return Share::Nothing,
        _ => {}
    }
    let function = function.sign_within(&region);
    let structure = function.structure_of_its_sign(&region);
    let surface = |function: Expression| {
        let own = function.enclose(&region, f64::INFINITY);
        Surface { is_monotone: from_fn(|axis| cell.sides()[axis] > 0.0 && own.is_monotone(axis)), function }
    };
    Share::Some(Arc::new(Nearby {
        surfaces: function.logic(&surface),
        has_edges: structure.is_some_and(|own| {
            own.enclosure.has_an_open_switch() && !(own.across.is_some() && own.has_even_layers)
        }),
        spots: OnceLock::new(),
        cell: *cell,
        function,
        seam,
    }))
}

impl Bounded {
    /// For a shape of this size.
    pub fn new(function: Arc<Indexed>, size: f64) -> Self {
        Self { function, seam: SEAM * size }
    }

    fn chords_on(&self, way: Way) -> Vec<Chord> {
        way.chords(self.function.over(&way.region()), self.seam)
    }
}

impl Lines for Bounded {
    fn chords(&self, point: Place, axis: usize, range: Chord) -> Vec<Chord> {
        self.chords_on(Way::along(point, axis, range))
    }

    fn chords_between(&self, ends: [Place; 2]) -> Option<Vec<Chord>> {
        Some(self.chords_on(Way::between(ends)))
    }

    fn may_hide_hairlines(&self) -> bool {
        true
    }

    fn is_implicit(&self) -> bool {
        true
    }

    fn within(self: Arc<Self>, cell: &Cell) -> Share {
        share_of(self.function.over(&cell.region()), cell, self.seam)
    }
}

impl Nearby {
    fn chords_on(&self, way: &Way, set: &Logic<Surface>) -> Vec<Chord> {
        match set {
            Logic::Negative(Surface { function, is_monotone })
                if way.axis.is_some_and(|axis| is_monotone[axis]) =>
            {
                Vec::from_iter(
                    way.line(function, self.seam).negative_part(way.range).filter(|[start, end]| start < end),
                )
            }
            Logic::Negative(surface) => way.chords(&surface.function, self.seam),
            Logic::All(members) => {
                members.iter().fold(vec![way.range], |common, member| match common.is_empty() {
                    true => common,
                    false => intersection(&common, &self.chords_on(way, member)),
                })
            }
            Logic::Any(members) => {
                way.joined(members.iter().flat_map(|own| self.chords_on(way, own)).collect(), self.seam)
            }
        }
    }
}

impl Lines for Nearby {
    fn chords(&self, point: Place, axis: usize, range: Chord) -> Vec<Chord> {
        self.chords_on(&Way::along(point, axis, range), &self.surfaces)
    }

    fn chords_between(&self, ends: [Place; 2]) -> Option<Vec<Chord>> {
        Some(self.chords_on(&Way::between(ends), &self.surfaces))
    }

    fn may_hide_hairlines(&self) -> bool {
        self.has_edges
    }

    fn is_implicit(&self) -> bool {
        true
    }

    fn spots(&self, part: &Cell) -> Option<Vec<Spot>> {
        let of_the_cell = self.spots.get_or_init(|| Spots::search(&self.function, &self.cell, false));
        // A bore lies elsewhere in each section of a solid. A face is a little thick, and so a solid too.
        let is_a_section = of_the_cell.iter().any(|spot| spot.kind != SpotKind::Exposed)
            && part.axes().len() < self.cell.axes().len();
        Some(if is_a_section { Spots::search(&self.function, part, true) } else { of_the_cell.clone() })
    }

    fn within(self: Arc<Self>, cell: &Cell) -> Share {
        share_of(&self.function, cell, self.seam)
    }
}
