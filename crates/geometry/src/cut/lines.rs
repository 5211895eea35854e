//! Where lines parallel to the axes run inside a shape.

use std::sync::Arc;

use super::{Cell, Place};

/// The start and end of a stretch of a line.
pub(crate) type Chord = [f64; 2];

/// How much of a cell a shape takes.
pub(crate) enum Share {
    Nothing,
    All,
    /// Perhaps some. These lines hold within the cell, and may be cheaper than the whole shape's.
    Some(Arc<dyn Lines>),
}

/// A place at or in a small part of a shape.
#[derive(Clone, Copy)]
pub(crate) struct Spot {
    pub place: Place,
    /// About that of the part.
    pub size: f64,
    pub kind: SpotKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum SpotKind {
    /// A speck or a pinhole, with no other wall near it.
    Speck,
    /// Something else that the lines of a sweep could miss.
    Hidden,
    /// In a solid, a place that other walls lead its lines to. It may still be in a bore, or at its mouth.
    Exposed,
}

/// A shape, as lines see it.
pub(crate) trait Lines: Send + Sync {
    /// The stretches inside the shape, ascending, of the line through `point` along `axis`, within `range`.
    fn chords(&self, point: Place, axis: usize, range: Chord) -> Vec<Chord>;

    /// The same on the straight way between two points, as distances from the first, if the shape can tell.
    fn chords_between(&self, _ends: [Place; 2]) -> Option<Vec<Chord>> {
        None
    }

    /// Whether a hairline gap may meet another wall: it has several terms, or a function with slits.
    fn may_hide_hairlines(&self) -> bool {
        false
    }

    /// Whether the chords are found on a function, which is best done for a line about as long as a tile.
    fn is_implicit(&self) -> bool {
        false
    }

    /// Where a cell or a plane holds parts that evenly spaced lines could miss, if the shape can tell.
    fn spots(&self, _cell: &Cell) -> Option<Vec<Spot>> {
        None
    }

    /// Points of a cell, downhill from one outside the shape, where it may be too thin for lines to meet it.
    fn thin_spots(&self, _start: Place, _cell: &Cell) -> Vec<Place> {
        Vec::new()
    }

    /// A quick look at a cell.
    fn within(self: Arc<Self>, cell: &Cell) -> Share;

    /// The coordinates along an axis at which the wall within a cell or a plane is locally lowest or highest, if the
    /// shape knows them. Only there can a part or a hole begin or end.
    fn turns(&self, _cell: &Cell, _axis: usize) -> Option<Vec<f64>> {
        None
    }

    /// The closed walls that cross the faces of a cell, if the shape knows them.
    fn rings_across(&self, _cell: &Cell) -> Vec<Spot> {
        Vec::new()
    }

    /// The corners of the wall in a cell, if the shape knows them.
    fn corners(&self, _cell: &Cell) -> Vec<Place> {
        Vec::new()
    }

    /// The sides of a pixel, for a shape that is made of them.
    fn pixel(&self) -> Option<Place> {
        None
    }

    /// For a shape that is made of pixels, the coordinates of their centres along an axis of a cell.
    ///
    /// Every part of the shape in the cell reaches one of these planes or a face. Between two of them, parts join
    /// if and only if a straight way along the axis leads from one to the other.
    fn landmarks(&self, _cell: &Cell, _axis: usize) -> Option<Vec<f64>> {
        None
    }
}

/// What two ascending lists of chords have in common.
pub(crate) fn intersection(first: &[Chord], second: &[Chord]) -> Vec<Chord> {
    let (mut common, mut i, mut j) = (Vec::new(), 0, 0);
    while let (Some(a), Some(b)) = (first.get(i), second.get(j)) {
        let [start, end] = [a[0].max(b[0]), a[1].min(b[1])];
        if start < end {
            common.push([start, end]);
        }
        *(if a[1] < b[1] { &mut i } else { &mut j }) += 1;
    }
    common
}

/// The chords in ascending order, with those joined that overlap or are no more than `seam` apart.
pub(crate) fn union(mut chords: Vec<Chord>, seam: f64) -> Vec<Chord> {
    chords.sort_by(|a, b| a[0].total_cmp(&b[0]));
    chords.dedup_by(|later, earlier| {
        let is_joined = later[0] <= earlier[1] + seam;
        if is_joined {
            earlier[1] = earlier[1].max(later[1]);
        }
        is_joined
    });
    chords
}
