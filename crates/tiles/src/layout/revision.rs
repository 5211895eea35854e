//! From what each piece needs to the cells that are halved or joined.

use std::collections::HashSet;

use super::{Halvings, Layout, cells_in, corners_of, longest};

/// A tile is under this many times as large as its neighbours, which is to say twice at most. Otherwise an interface
/// could run into it unseen. Neighbours smaller than the ordinary tiles count double. Still smaller ones would take the
/// jump between two large tiles for a singularity, refine towards it without end, and pin any interface there.
const GREATEST_CONTRAST: f64 = 2.7;
/// Tiles are laid anew for the sake of joins alone if those concern this share of the pieces.
const WORTH_JOINING: f64 = 0.15;

/// What the field asks of a piece's tile.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    /// One twice as large would do.
    Coarser,
    /// It suits.
    Same,
    /// It will soon be too large, so it is halved whenever others are.
    FinerSoon,
    /// It is too large.
    Finer,
}

/// A change of the tiles.
pub struct Revision {
    /// For [`Layout::with`].
    pub halvings: Halvings,
    /// The number of tiles that it halves, on all ranks.
    pub splits: usize,
}

impl Layout {
    /// The change that meets the need of each piece, if one is called for. Every rank gets the same.
    pub fn revision(&self, needs: &[Need]) -> Option<Revision> {
        let pieces = 0..self.pieces.len();
        let of_tile =
            |piece: usize| self.siblings(piece).iter().map(|&own| needs[own]).fold(Need::Coarser, Need::max);
        let mut needs: Vec<Need> = pieces.clone().map(of_tile).collect();
        self.grade(&mut needs);

        let is_first = |&piece: &usize| self.siblings(piece)[0] == piece;
        let to_split = pieces.clone().filter(is_first).filter(|&piece| needs[piece] >= Need::FinerSoon);
        let splits: Vec<f64> = to_split.flat_map(|piece| corners_of(self.cell(piece))).collect();
        let (mut joins, mut joined, mut seen) = (Vec::new(), 0, HashSet::new());
        for parent in pieces
            .filter(|&piece| needs[piece] == Need::Coarser)
            .filter_map(|piece| self.pieces[piece].parent)
        {
            if !seen.insert(parent.key()) {
                continue;
            }
            let family = self.map.tiles_within(&parent);
            // A tile of several pieces stays, since a point near a slit might be taken for the other side's.
            let agrees =
                |piece: usize| needs[piece] == Need::Coarser && self.pieces[piece].parent == Some(parent);
            if family.iter().all(|tile| matches!(tile.pieces[..], [piece] if agrees(piece))) {
                joins.extend(corners_of(&parent));
                joined += family.len();
            }
        }

        let ([joined], [is_urgent]) =
            self.ranks.sum_and_greatest([joined as f64], [needs.contains(&Need::Finer).into()]);
        if is_urgent == 0.0 && joined < WORTH_JOINING * self.whole.pieces as f64 {
            return None;
        }
        let [splits, joins] = [splits, joins].map(|own| self.ranks.gather(own).concat());
        let mut halvings = Halvings::clone(&self.halvings);
        cells_in(&joins).for_each(|cell| halvings.remove(&cell));
        halvings.extend(cells_in(&splits));
        Some(Revision { halvings, splits: cells_in(&splits).count() })
    }

    /// Keeps large tiles from lying beside much smaller ones.
    fn grade(&self, needs: &mut [Need]) {
        let side = self.side();
        let size = |piece: usize| longest(self.pieces[piece].sides) / side;
        let next_size = |piece: usize| {
            let splits = needs[piece] == Need::Finer;
            let size = size(piece) * if splits { 0.5 } else { 1.0 };
            // What the walls alone have made small asks nothing of the ordinary tiles.
            let follows_the_field = splits || self.pieces[piece].parent.is_some();
            size.max(if follows_the_field { (2.0 * size).min(1.0) } else { 1.0 })
        };
        let mut least_beside = vec![f64::INFINITY; needs.len()];
        let within =
            self.neighbours().flat_map(|[one, other]| [(one, next_size(other)), (other, next_size(one))]);
        for (piece, other) in within.chain(self.across_borders(next_size)) {
            least_beside[piece] = least_beside[piece].min(other);
        }
        for (piece, need) in needs.iter_mut().enumerate() {
            let contrast = size(piece) / least_beside[piece];
            if contrast > GREATEST_CONTRAST {
                *need = Need::Finer;
            } else if 2.0 * contrast > GREATEST_CONTRAST {
                *need = Need::Same.max(*need);
            }
        }
    }
}
