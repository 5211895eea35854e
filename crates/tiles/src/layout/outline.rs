//! What decides the modes of an irregular piece, and which such pieces are copies of one another.
//!
//! A straight wall, a pipe or a lattice of holes cuts tile after tile in the same way. The copies share one kind, whose
//! modes are found once and then stay in cache.

use std::cell::LazyCell;
use std::collections::HashMap;

use gtransnet_geometry::cut::{Place, Rule};
use ndarray::Array1;

use super::{Face, Layout, Moments, on_side};

/// Two pieces are copies if their points agree to this share of the tile, and their weights to this share of
/// themselves. That is a little over the rounding of a wall's position in a large domain.
const ROUNDING: f64 = 1e-10;
/// Pieces are compared only if their measures and first points lie in the same bins, of about this width.
const BIN: f64 = 1.037e-6;

/// One face or patch of wall of a piece.
pub(crate) struct Side<'a> {
    pub moments: &'a Moments,
    /// The points of the moments, in the unit box of the piece's tile.
    pub points: Vec<Place>,
    /// The jump across a face is the value below it less the value above.
    pub sign: f64,
}

/// A piece as its modes see it, wherever its tile lies.
pub(crate) struct Outline<'a> {
    /// The lengths of its tile.
    pub lengths: Place,
    /// `None` for the plain Gauss rule.
    pub rule: Option<&'a Rule>,
    pub polynomial_means: Option<&'a Array1<f64>>,
    /// In the order of the rows of B.
    pub sides: Vec<Side<'a>>,
}

fn are_near(a: &[f64], b: &[f64], scale: impl Fn(f64) -> f64) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(&a, b)| (a - b).abs() <= ROUNDING * scale(a))
}

fn are_same_points(a: &[Place], b: &[Place]) -> bool {
    are_near(a.as_flattened(), b.as_flattened(), |_| 1.0)
}

impl Side<'_> {
    fn is_copy_of(&self, other: &Self) -> bool {
        let [own, theirs] = [self, other].map(|side| Vec::from_iter(side.moments.weights.iter().copied()));
        self.sign == other.sign
            && are_same_points(&self.points, &other.points)
            && are_near(&[self.moments.area], &[other.moments.area], f64::abs)
            && are_near(&own, &theirs, |_| 1.0)
    }
}

impl Outline<'_> {
    /// For two with the same key.
    fn is_copy_of(&self, other: &Self) -> bool {
        let has_same_rule = match (self.rule, other.rule) {
            (Some(own), Some(theirs)) => {
                are_same_points(&own.points, &theirs.points)
                    && are_near(&own.weights, &theirs.weights, f64::abs)
            }
            (own, theirs) => own.is_none() && theirs.is_none(),
        };
        has_same_rule && self.sides.iter().zip(&other.sides).all(|(own, theirs)| own.is_copy_of(theirs))
    }
}

/// The outlines of a layout's irregular pieces.
pub(crate) struct Outlines<'a> {
    layout: &'a Layout,
    faces: Vec<Vec<(usize, usize)>>,
}

impl Layout {
    /// For each piece from the `first` on, the numbers of its faces, each with the side of it that the piece is on. They go by
    /// where they lie, so that copies have them in the same order.
    pub fn faces_of_pieces(&self, first: usize) -> Vec<Vec<(usize, usize)>> {
        let mut faces = vec![Vec::new(); self.pieces.len() - first];
        for (number, face) in self.faces.iter().enumerate() {
            for side in face.own_sides().filter(|&side| face.pieces[side] >= first) {
                faces[face.pieces[side] - first].push((number, side));
            }
        }
        for own in &mut faces {
            let place =
                |&(face, side): &(usize, usize)| (self.faces[face].axis, side, self.faces[face].cell.min);
            own.sort_by(|a, b| place(a).partial_cmp(&place(b)).expect("corners are finite"));
        }
        faces
    }
}

impl<'a> Outlines<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        Self { layout, faces: layout.faces_of_pieces(layout.first_irregular()) }
    }

    /// What copies have in common, unless rounding puts them in different bins. That only costs a kind more.
    ///
    /// Also returns whether that is all there is to the piece, as it is where no wall comes near.
    pub fn key(&self, piece: usize) -> (Vec<u64>, bool) {
        let (layout, binned) = (self.layout, |number: f64| (number / BIN) as u64);
        let (own, patches) = (&layout.pieces[piece], &layout.patches[layout.patches_of(piece)]);
        let (mut key, mut is_whole) =
            (Vec::from(own.sides.map(f64::to_bits)), own.rule.is_none() && patches.is_empty());
        if let Some(rule) = &own.rule {
            key.extend(rule.points[0].into_iter().chain([rule.weights.iter().sum()]).map(binned));
        }
        for &(face, side) in &self.faces[piece - layout.first_irregular()] {
            let Face { axis, cell, moments, is_cut, .. } = &layout.faces[face];
            let corners = [cell.min, cell.max].map(|corner| on_side(layout.cell(piece), *axis, side, corner));
            key.extend(corners.into_iter().flatten().map(binned));
            key.extend([moments.count() as u64, moments.points.len() as u64]);
            is_whole &= !is_cut;
        }
        key.extend(patches.iter().map(|patch| patch.count() as u64));
        (key, is_whole)
    }

    /// A piece's patches of wall come after its faces.
    pub fn of(&self, piece: usize) -> Outline<'a> {
        let layout = self.layout;
        let of_face = |&(face, side): &(usize, usize)| {
            let face = &layout.faces[face];
            Side {
                moments: &face.moments,
                points: layout.points_of_face(face, side),
                sign: [1.0, -1.0][side],
            }
        };
        let walls = layout.patches[layout.patches_of(piece)].iter().map(|patch| Side {
            moments: &patch.moments,
            points: patch.moments.points.clone(),
            sign: 1.0,
        });
        let (own, faces) = (&layout.pieces[piece], &self.faces[piece - layout.first_irregular()]);
        Outline {
            lengths: own.sides,
            rule: own.rule.as_deref(),
            polynomial_means: own.polynomial_means.as_deref(),
            sides: faces.iter().map(of_face).chain(walls).collect(),
        }
    }

    /// For each irregular piece, the first piece that it is a copy of, which may be itself.
    pub fn originals(&self) -> Vec<usize> {
        /// This bounds the search where many pieces differ only in their faces.
        const MOST_COMPARED: usize = 16;
        let mut known: HashMap<_, Vec<usize>> = HashMap::new();
        let original_of = |piece: usize| {
            let key = self.key(piece);
            let (is_whole, outline) = (key.1, LazyCell::new(|| self.of(piece)));
            let similar = known.entry(key).or_default();
            let mut recent = similar.iter().copied().rev().take(MOST_COMPARED);
            recent.find(|&other| is_whole || outline.is_copy_of(&self.of(other))).unwrap_or_else(|| {
                similar.push(piece);
                piece
            })
        };
        (self.layout.first_irregular()..self.layout.pieces.len()).map(original_of).collect()
    }
}
