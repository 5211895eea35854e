//! The order of the pieces. Those that share their modes stand together, so that a step takes several at a time.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::faces::ELSEWHERE;
use super::{Face, Layout, Patch, Piece};

/// The `own` pieces in an order that puts those alike together and the irregular ones last, and the runs of the former.
pub(super) fn order_by_kind(
    own: &[usize],
    pieces: &[Piece],
    faces: &[Face],
    patches: &[Patch],
) -> (Vec<usize>, Vec<Range<usize>>) {
    let mut is_regular: Vec<bool> = pieces.iter().map(|piece| piece.rule.is_none()).collect();
    for face in faces {
        (0..2).for_each(|side| is_regular[face.pieces[side]] &= face.is_whole_side[side]);
    }
    patches.iter().for_each(|patch| is_regular[patch.piece] = false);
    let mut by_size: BTreeMap<[u64; 3], Vec<usize>> = BTreeMap::new();
    for &piece in own.iter().filter(|&&piece| is_regular[piece]) {
        by_size.entry(pieces[piece].sides.map(f64::to_bits)).or_default().push(piece);
    }
    let (mut order, mut runs) = (Vec::new(), Vec::new());
    for alike in by_size.into_values() {
        runs.push(order.len()..order.len() + alike.len());
        order.extend(alike);
    }
    order.extend(own.iter().filter(|&&piece| !is_regular[piece]));
    (order, runs)
}

impl Layout {
    /// Keeps only the pieces in `order`, and numbers them in that order. Returns the new number of each old one.
    pub(super) fn reorder(&mut self, order: &[usize]) -> Vec<usize> {
        let mut numbers = vec![ELSEWHERE; self.pieces.len()];
        order.iter().enumerate().for_each(|(number, &piece)| numbers[piece] = number);
        let named = (Arc::make_mut(&mut self.map).tiles.iter_mut().flat_map(|tile| &mut tile.pieces))
            .chain(self.faces.iter_mut().flat_map(|face| &mut face.pieces))
            .chain(self.patches.iter_mut().map(|patch| &mut patch.piece));
        named.filter(|piece| **piece != ELSEWHERE).for_each(|piece| *piece = numbers[*piece]);
        self.patches.sort_by_key(|patch| patch.piece);
        let mut pieces: Vec<_> = numbers.iter().zip(std::mem::take(&mut self.pieces)).collect();
        pieces.sort_by_key(|(number, _)| *number);
        self.pieces = pieces.into_iter().take(order.len()).map(|(_, piece)| piece).collect();
        numbers
    }

    /// Puts each copy right after its original. The common numbers stay with their pieces, since which pieces are
    /// copies depends on the ranks.
    pub(super) fn gather_copies(&mut self) {
        if self.originals.is_sorted() {
            return;
        }
        let first = self.first_irregular();
        let mut order = Vec::from_iter(0..self.pieces.len());
        order[first..].sort_by_key(|piece| self.originals[piece - first]);
        self.common_numbers = order.iter().map(|&piece| self.common_number(piece)).collect();
        let numbers = self.reorder(&order);
        self.originals = order[first..].iter().map(|piece| numbers[self.originals[piece - first]]).collect();
    }

    /// For each kind, its pieces. The regular kinds come first.
    pub(crate) fn runs(&self) -> Vec<Range<usize>> {
        let copies = self.originals.chunk_by(|a, b| a == b).map(|same| same[0]..same[0] + same.len());
        self.regular.iter().cloned().chain(copies).collect()
    }
}
