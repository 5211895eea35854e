//! Which rank owns each cell of the grid, and with it all the tiles in that cell.

use std::ops::Range;

use super::map::Grid;

/// The owner of a cell that holds nothing of the domain.
const NOBODY: u32 = u32::MAX;

pub(super) struct Partition {
    owners: Vec<u32>,
}

/// A cell of the grid, and what a step on it costs.
pub(super) type Load = (usize, f64);

impl Partition {
    /// Gives the ranks compact sets of these cells, of about equal cost. Each gets a cell if there are enough.
    pub fn new(grid: &Grid, mut loads: Vec<Load>, ranks: usize) -> Self {
        let mut partition = Self { owners: vec![NOBODY; grid.len()] };
        partition.bisect(grid, &mut loads, 0..ranks);
        partition
    }

    /// Recursive coordinate bisection. A cut may run through a layer of cells, so the balance is good to one cell.
    fn bisect(&mut self, grid: &Grid, loads: &mut [Load], ranks: Range<usize>) {
        if ranks.len() == 1 {
            return loads.iter().for_each(|&(cell, _)| self.owners[cell] = ranks.start as u32);
        }
        let extent = |axis: usize| {
            let along = || loads.iter().map(|&(cell, _)| grid.position(cell)[axis]);
            along().max().unwrap_or(0) - along().min().unwrap_or(0)
        };
        let axis = (0..3).max_by_key(|&axis| extent(axis)).unwrap_or(0);
        loads.sort_by_cached_key(|&(cell, _)| (grid.position(cell)[axis], cell));

        let middle = ranks.start + ranks.len() / 2;
        let (lower, upper) = (ranks.start..middle, middle..ranks.end);
        let due = loads.iter().map(|load| load.1).sum::<f64>() * lower.len() as f64 / ranks.len() as f64;
        let mut so_far = 0.0;
        let fits = |&&(_, cost): &&Load| {
            so_far += cost;
            so_far - cost / 2.0 < due
        };
        let count = loads.iter().take_while(fits).count();
        let (below, above) =
            loads.split_at_mut(count.max(lower.len()).min(loads.len().saturating_sub(upper.len())));
        self.bisect(grid, below, lower);
        self.bisect(grid, above, upper);
    }

    pub fn to_numbers(&self) -> Vec<f64> {
        let is_shared = self.owners.iter().any(|&owner| owner != 0);
        if is_shared { self.owners.iter().map(|&owner| owner.into()).collect() } else { Vec::new() }
    }

    /// `None` unless the numbers give each of so many cells to one of so many ranks, or to nobody.
    pub fn from_numbers(numbers: &[f64], cells: usize, ranks: usize) -> Option<Self> {
        let owners = Vec::from_iter(numbers.iter().map(|&owner| owner as u32));
        let is_sound = owners.iter().all(|&owner| owner == NOBODY || (owner as usize) < ranks);
        (is_sound && owners.len() == cells).then_some(Self { owners })
    }

    pub fn owner(&self, cell: usize) -> Option<usize> {
        Some(self.owners[cell]).filter(|&owner| owner != NOBODY).map(|owner| owner as usize)
    }

    /// The cells of a rank and those that share a side with them, in order.
    pub fn around(&self, grid: &Grid, periodic: &[bool], rank: usize) -> Vec<usize> {
        let is_own = |cell: usize| self.owner(cell) == Some(rank);
        let is_beside_own = |cell: usize, axis: usize| {
            let (position, count) = (grid.position(cell), grid.counts[axis]);
            let beside = [position[axis] + count - 1, position[axis] + count + 1];
            beside.into_iter().filter(|shifted| periodic[axis] || shifted / count == 1).any(|shifted| {
                let mut other = position;
                other[axis] = shifted % count;
                is_own(grid.index(other))
            })
        };
        let is_needed = |&cell: &usize| {
            is_own(cell)
                || self.owner(cell).is_some() && (0..periodic.len()).any(|axis| is_beside_own(cell, axis))
        };
        (0..grid.len()).filter(is_needed).collect()
    }

    /// The least and the greatest cost of any rank.
    pub fn extremes(&self, loads: &[Load], ranks: usize) -> [f64; 2] {
        let mut costs = vec![0.0; ranks];
        loads.iter().for_each(|&(cell, cost)| costs[self.owners[cell] as usize] += cost);
        costs.into_iter().fold([f64::INFINITY, 0.0], |[least, most], cost| [least.min(cost), most.max(cost)])
    }
}

#[test]
fn costly_cells_in_a_corner_are_shared_evenly() {
    let bounds = gtransnet_geometry::cut::Cell { min: [0.0; 3], max: [1.0; 3] };
    let grid = Grid { bounds, counts: [20, 30, 10] };
    let cost = |[i, j, _]: [usize; 3]| if i < 5 && j < 7 { 9.0 } else { 1.0 };
    let loads: Vec<Load> = (0..grid.len()).map(|cell| (cell, cost(grid.position(cell)))).collect();
    for ranks in [2, 3, 7, 16] {
        let [least, most] = Partition::new(&grid, loads.clone(), ranks).extremes(&loads, ranks);
        assert!(most - least <= 2.0 * 9.0, "{ranks}: {least} to {most}");
    }
    let few = [(0, 100.0), (1, 1.0), (2, 1.0)];
    assert_eq!(Partition::new(&grid, few.into(), 3).extremes(&few, 3), [1.0, 100.0]);
}
