//! A set of cells that are halved. It is all that tells one layout of a domain from another.

use std::collections::HashSet;

use gtransnet_geometry::cut::{Cell, CellKey};

/// Cells that are halved along their long axes.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Halvings(HashSet<CellKey>);

impl Halvings {
    pub(super) fn contains(&self, cell: &Cell) -> bool {
        !self.0.is_empty() && self.0.contains(&cell.key())
    }

    pub(super) fn remove(&mut self, cell: &Cell) {
        self.0.remove(&cell.key());
    }

    /// The corners of all, in a fixed order.
    pub(super) fn to_numbers(&self) -> Vec<f64> {
        let mut keys = Vec::from_iter(self.0.iter().copied());
        keys.sort_unstable();
        keys.into_iter().flatten().flatten().map(f64::from_bits).collect()
    }
}

impl Extend<Cell> for Halvings {
    fn extend<I: IntoIterator<Item = Cell>>(&mut self, cells: I) {
        self.0.extend(cells.into_iter().map(|cell| cell.key()));
    }
}

impl FromIterator<Cell> for Halvings {
    fn from_iter<I: IntoIterator<Item = Cell>>(cells: I) -> Self {
        Self(cells.into_iter().map(|cell| cell.key()).collect())
    }
}

pub(crate) fn corners_of(cell: &Cell) -> [f64; 6] {
    let Cell { min: [a, b, c], max: [x, y, z] } = *cell;
    [a, b, c, x, y, z]
}

/// The cells whose corners follow one another.
pub(crate) fn cells_in(numbers: &[f64]) -> impl Iterator<Item = Cell> {
    numbers.as_chunks().0.iter().map(|&[a, b, c, x, y, z]| Cell { min: [a, b, c], max: [x, y, z] })
}
