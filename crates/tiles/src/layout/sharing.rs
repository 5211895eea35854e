//! A layout that several ranks share. Each lays its own cells and one layer around them, and keeps only its own.

use gtransnet_geometry::cut::Cell;

use super::partition::{Load, Partition};
use super::{Census, Layout};

/// The tiles are laid a second time if that takes this share off the work of the busiest rank: before a run,
pub(super) const WORTH_BALANCING_AT_FIRST: f64 = 0.02;
/// and during one, when the fields have to move too.
const WORTH_BALANCING: f64 = 0.1;

/// The faces between this rank's pieces and those of one other rank. Both have them in the same order.
pub struct Border {
    pub rank: usize,
    pub faces: Vec<usize>,
}

impl Layout {
    /// The same tiles with the `cost` shared more evenly, if that is worth moving fields between the ranks.
    pub fn rebalanced(&self, cost: &dyn Fn(&Census) -> f64) -> Option<Self> {
        self.balanced(cost, WORTH_BALANCING)
    }

    pub(super) fn balanced(&self, cost: &dyn Fn(&Census) -> f64, least_gain: f64) -> Option<Self> {
        if self.ranks.is_alone() {
            return None;
        }
        let (loads, count) = (self.loads(cost), self.ranks.placement().count);
        let fair = Partition::new(&self.map.grid, loads.clone(), count);
        let ([least, most], [_, fair_most]) =
            (self.partition.extremes(&loads, count), fair.extremes(&loads, count));
        let is_worth_it = least == 0.0 || fair_most < (1.0 - least_gain) * most;
        is_worth_it.then(|| self.tiler.lay(self.halvings.clone(), fair.into()))
    }

    /// Whether this rank owns the block that holds a cell.
    pub(crate) fn owns(&self, cell: &Cell) -> bool {
        self.partition.owner(self.root_at(cell)) == Some(self.ranks.placement().rank)
    }

    fn root_at(&self, cell: &Cell) -> usize {
        self.map.grid.index(self.map.grid.position_of(cell.world([0.5; 3])))
    }

    /// The cost of every cell, on any rank, that holds some of the domain.
    fn loads(&self, cost: &dyn Fn(&Census) -> f64) -> Vec<Load> {
        let mut own = std::collections::BTreeMap::new();
        for (piece, census) in self.census_by_piece().enumerate() {
            *own.entry(self.root_of(piece)).or_insert(0.0) += cost(&census);
        }
        let all = self.ranks.gather(own.into_iter().flat_map(|(cell, cost)| [cell as f64, cost]).collect());
        all.iter().flat_map(|list| list.as_chunks().0).map(|&[cell, cost]| (cell as usize, cost)).collect()
    }

    /// The cell of the grid that a piece lies in.
    fn root_of(&self, piece: usize) -> usize {
        self.root_at(self.cell(piece))
    }

    /// The number that each piece would have if one rank held them all. They would go by kind, and then by cell.
    pub(super) fn find_common_numbers(&self) -> Vec<usize> {
        let (rank, partition) = (self.ranks.placement().rank, &self.partition);
        let kind = |piece: usize| match piece < self.first_irregular() {
            true => self.pieces[piece].sides,
            false => [f64::INFINITY; 3],
        };
        let is_unbroken = |&before: &usize, &after: &usize| {
            let mut between = self.root_of(before)..self.root_of(after);
            kind(before) == kind(after)
                && between.all(|cell| partition.owner(cell).is_none_or(|owner| owner == rank))
        };
        let describe = |run: &[usize]| {
            let [x, y, z] = kind(run[0]);
            [x, y, z, self.root_of(run[0]) as f64, run.len() as f64, rank as f64]
        };
        let own = Vec::from_iter(0..self.pieces.len()).chunk_by(is_unbroken).flat_map(describe).collect();
        let mut all = self.ranks.gather(own).concat();
        let runs: &mut [[f64; 6]] = all.as_chunks_mut().0;
        runs.sort_by_key(|run| run.map(f64::to_bits));
        let (mut numbers, mut next) = (Vec::with_capacity(self.pieces.len()), 0);
        for &[.., count, owner] in &*runs {
            if owner as usize == rank {
                numbers.extend(next..next + count as usize);
            }
            next += count as usize;
        }
        numbers
    }

    /// A number for a piece that does not depend on the number of ranks.
    pub fn common_number(&self, piece: usize) -> usize {
        self.common_numbers.get(piece).copied().unwrap_or(piece)
    }

    /// For each face towards another rank: the piece on this side, and the `value` of the piece on the other.
    pub fn across_borders(&self, value: impl Fn(usize) -> f64) -> Vec<(usize, f64)> {
        let own_piece = |&face: &usize| self.faces[face].pieces.into_iter().min().unwrap_or_default();
        let list = |border: &Border| (border.rank, border.faces.iter().map(own_piece).map(&value).collect());
        let theirs = self.ranks.swap(&Vec::from_iter(self.borders.iter().map(list)));
        self.borders.iter().flat_map(|border| &border.faces).map(own_piece).zip(theirs.concat()).collect()
    }
}
