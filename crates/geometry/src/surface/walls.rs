//! Where lines run inside a surface, from the facets near them.
//!
//! The *winding* of a point is the number of solids that hold it, less the number of cavities. The domain is where
//! that is positive, so solids that overlap make one body. It is known at one anchor, and changes by one at each
//! facet on the way from there.

use std::sync::Arc;

use super::facet::{Facet, across};
use super::tree::Tree;
use super::turns::turns;
use crate::cut::{Cell, Chord, Lines, Place, Share, intersection};

/// The facets that meet a cell.
pub(super) struct Walls {
    pub tree: Tree,
    /// The cell. Its lower corner is the anchor.
    pub reach: Cell,
    winding_at_anchor: i32,
    tolerances: Tolerances,
    /// All the facets, if these are only some.
    whole: Option<Arc<Walls>>,
}

#[derive(Clone, Copy)]
pub(super) struct Tolerances {
    /// What rounding may do to a computed position.
    pub rounding: f64,
    /// Two shells this close are meant to touch.
    pub seam: f64,
}

/// Where a line passes through a facet.
pub(super) struct Crossing<'a> {
    pub at: f64,
    /// What it adds to the winding.
    pub step: i32,
    pub facet: &'a Facet,
}

impl Walls {
    /// All of a surface, which lies within `bounds`.
    pub fn new(tree: Tree, bounds: Cell, tolerances: Tolerances) -> Self {
        Self { tree, reach: bounds.grown([bounds.size(); 3]), winding_at_anchor: 0, tolerances, whole: None }
    }

    /// Visits the crossings on the way from a point up along an axis to the coordinate `end`, in no order.
    pub fn cross<'a>(&'a self, from: Place, axis: usize, end: f64, mut visitor: impl FnMut(Crossing<'a>)) {
        let mut to = from;
        to[axis] = end;
        self.tree.visit(&Cell { min: from, max: to }, |facet| {
            if let Some((at, leaves)) = facet.pierced(from, axis)
                && facet.is_passed(to, axis, leaves)
                && !facet.is_passed(from, axis, leaves)
            {
                visitor(Crossing { at, step: if leaves { -1 } else { 1 }, facet });
            }
        });
    }

    /// The winding at a point within reach, by way of the axes in this order.
    fn winding(&self, point: Place, axes: impl IntoIterator<Item = usize>) -> i32 {
        let (mut winding, mut reached) = (self.winding_at_anchor, self.reach.min);
        for axis in axes {
            self.cross(reached, axis, point[axis], |crossing| winding += crossing.step);
            reached[axis] = point[axis];
        }
        winding
    }

    /// Whether a point within reach is inside. On a wall this may go either way.
    pub fn encloses(&self, point: Place) -> bool {
        self.winding(point, 0..3) > 0
    }

    /// The winding where the line through `point` comes within reach, and its crossings from there to `end`, ascending.
    pub fn line(&self, mut point: Place, axis: usize, end: f64) -> (i32, Vec<Crossing<'_>>) {
        point[axis] = self.reach.min[axis];
        let mut crossings = Vec::new();
        self.cross(point, axis, end, |crossing| crossings.push(crossing));
        crossings.sort_unstable_by(|a, b| a.at.total_cmp(&b.at));
        (self.winding(point, across(axis)), crossings)
    }

    /// Those crossings of a line at which it enters or leaves the domain. A gap or a film between two shells that
    /// are meant to touch does not count.
    pub fn borders<'a>(&self, mut winding: i32, mut crossings: Vec<Crossing<'a>>) -> Vec<Crossing<'a>> {
        let mut kept = 0;
        for index in 0..crossings.len() {
            let was_inside = winding > 0;
            winding += crossings[index].step;
            if (winding > 0) == was_inside {
                continue;
            }
            let Tolerances { rounding, seam } = self.tolerances;
            let undoes = |earlier: &Crossing, later: &Crossing| {
                later.at - earlier.at
                    <= if earlier.facet.shell == later.facet.shell { rounding } else { seam }
            };
            if kept > 0 && undoes(&crossings[kept - 1], &crossings[index]) {
                kept -= 1;
            } else {
                crossings.swap(kept, index);
                kept += 1;
            }
        }
        crossings.truncate(kept);
        crossings
    }

    /// All the facets, if a cell and the seams beside it are not within reach of these.
    fn whole_for(&self, cell: Cell) -> Option<&Arc<Self>> {
        let needed = cell.grown([self.tolerances.seam; 3]);
        let is_beyond = |a: usize| needed.min[a] < self.reach.min[a] || needed.max[a] > self.reach.max[a];
        self.whole.as_ref().filter(|_| (0..3).any(is_beyond))
    }
}

impl Lines for Walls {
    fn chords(&self, point: Place, axis: usize, range: Chord) -> Vec<Chord> {
        let mut stretch = Cell { min: point, max: point };
        [stretch.min[axis], stretch.max[axis]] = range;
        if let Some(whole) = self.whole_for(stretch) {
            return whole.chords(point, axis, range);
        }
        let (winding, crossings) = self.line(point, axis, range[1] + self.tolerances.seam);
        let mut ends = Vec::from_iter((winding > 0).then_some(f64::NEG_INFINITY));
        ends.extend(self.borders(winding, crossings).iter().map(|border| border.at));
        // This is left over unless the line is still inside at its end.
        ends.push(f64::INFINITY);
        intersection(ends.as_chunks().0, &[range])
    }

    fn turns(&self, cell: &Cell, axis: usize) -> Option<Vec<f64>> {
        Some(turns(self.whole_for(*cell).map_or(&self.tree, |whole| &whole.tree), cell, axis))
    }

    fn within(self: Arc<Self>, cell: &Cell) -> Share {
        if let Some(whole) = self.whole_for(*cell) {
            return whole.clone().within(cell);
        }
        let Tolerances { rounding, seam } = self.tolerances;
        let reach = cell.grown([2.0 * seam; 3]).overlap(&self.reach);
        let (generous, mut facets) = (reach.grown([rounding; 3]), Vec::new());
        self.tree.visit(&generous, |facet| facets.extend(facet.meets(&generous).then_some(*facet)));
        if !facets.iter().any(|facet| facet.meets(cell)) {
            return if self.encloses(cell.world([0.5; 3])) { Share::All } else { Share::Nothing };
        }
        Share::Some(Arc::new(Self {
            tree: Tree::new(facets),
            reach,
            winding_at_anchor: self.winding(reach.min, 0..3),
            tolerances: self.tolerances,
            whole: Some(self.whole.clone().unwrap_or(self)),
        }))
    }
}
