//! A layout that several ranks share. Each lays its own cells and one layer around them, and keeps only its own.

use super::partition::{Load, Partition};
use super::{Census, Layout, Plot};
use crate::Ranks;

/// The tiles are laid a second time if that takes this share off the work of the busiest rank.
const WORTH_BALANCING: f64 = 0.02;

/// The faces between this rank's pieces and those of one other rank. Both have them in the same order.
pub(crate) struct Border {
    pub rank: usize,
    pub faces: Vec<usize>,
}

impl Layout {
    /// What a cell costs is known only once its tiles are laid. So the ranks start with equally many cells.
    pub(super) fn balanced(plot: &Plot, ranks: &Ranks, cost: &dyn Fn(&Census) -> f64) -> Self {
        let (grid, count) = (&plot.grid, ranks.seat().count);
        let mut partition = Partition::new(grid, (0..grid.len()).map(|cell| (cell, 1.0)).collect(), count);
        let mut layout = Self::lay(plot, &partition, ranks);
        if ranks.is_alone() {
            return layout;
        }
        let loads = layout.loads(cost);
        let fair = Partition::new(grid, loads.clone(), count);
        let ([least, most], [_, fair_most]) =
            (partition.extremes(&loads, count), fair.extremes(&loads, count));

        if least == 0.0 || fair_most < (1.0 - WORTH_BALANCING) * most {
            drop(layout);
            (layout, partition) = (Self::lay(plot, &fair, ranks), fair);
        }
        layout.common_numbers = layout.find_common_numbers(&partition);
        layout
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
        self.map.grid.index(self.map.grid.position_of(self.cell(piece).world([0.5; 3])))
    }

    /// The number that each piece would have if one rank held them all. They would go by kind, and then by cell.
    fn find_common_numbers(&self, partition: &Partition) -> Vec<usize> {
        let rank = self.ranks.seat().rank;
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
