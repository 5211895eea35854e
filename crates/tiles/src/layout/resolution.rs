//! The lengths that decide the tiles before any field is known.

use std::array::from_fn;

use gtransnet_geometry::Domain;
use gtransnet_geometry::cut::Cell;

use super::map::Grid;

/// At least so many blocks lie along the domain's longest side.
const FEWEST_BLOCKS: f64 = 8.0;
/// Blocks are made smaller until each rank has so many, since a rank owns whole blocks.
const BLOCKS_A_RANK: usize = 64;

/// The lengths that decide the tiles.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Resolution {
    /// The longest side that an *ordinary* tile may have.
    pub side: f64,
    /// Along each axis, the most ordinary cells that may be joined into one tile. Each is a power of two.
    pub block: [usize; 3],
    /// Obstacles and dents smaller than this are roughness, and get no tiles of their own.
    pub least_feature: f64,
    /// Tiles are not halved below this side for the sake of the walls.
    pub finest: f64,
    /// The same where a slit ends within a tile, and so leaks.
    pub finest_at_a_slit: f64,
}

impl Resolution {
    /// Tiles of this side, which no wall makes smaller.
    pub fn uniform(side: f64) -> Self {
        Self { side, block: [1; 3], least_feature: side, finest: side, finest_at_a_slit: side }
    }

    /// The same with the largest blocks that add at most this share to the cells along each axis.
    pub fn with_blocks(self, domain: &Domain, most_added: f64) -> Self {
        let counts = self.counts(domain);
        let largest = counts.into_iter().fold(0.0, f64::max) * (1.0 + most_added) / FEWEST_BLOCKS;
        let block = counts.map(|count| {
            let sizes = (1..20).map(|level| f64::from(1 << level)).take_while(|&size| size <= largest);
            let fits = |size: &f64| (count / size).ceil() * size <= (1.0 + most_added) * count;
            sizes.filter(fits).last().unwrap_or(1.0) as usize
        });
        Self { block, ..self }
    }

    /// The ordinary cells along each axis, as floats, since there may be absurdly many.
    pub fn counts(&self, domain: &Domain) -> [f64; 3] {
        // A box that is a whole number of tiles wide does not get one more for a rounding error.
        let least = Cell::around(domain).sides().map(|length| (length / self.side - 0.0137).ceil().max(1.0));
        from_fn(|axis| (least[axis] / self.block[axis] as f64).ceil() * self.block[axis] as f64)
    }

    /// The grid of the ordinary cells.
    pub(super) fn grid(&self, domain: &Domain) -> Grid {
        Grid { bounds: Cell::around(domain), counts: self.counts(domain).map(|count| count as usize) }
    }

    /// The grid of the blocks, for so many ranks.
    pub(super) fn grid_of_blocks(&self, domain: &Domain, ranks: usize) -> Grid {
        let (ordinary, mut block) = (self.grid(domain), self.block);
        while ranks > 1
            && block != [1; 3]
            && ordinary.len() < BLOCKS_A_RANK * ranks * block.iter().product::<usize>()
        {
            block = block.map(|cells| cells.div_ceil(2));
        }
        Grid { counts: from_fn(|axis| ordinary.counts[axis] / block[axis]), ..ordinary }
    }

    /// The ordinary cells.
    pub fn cells(&self, domain: &Domain) -> Vec<Cell> {
        let grid = self.grid(domain);
        (0..grid.len()).map(|index| grid.cell(index)).collect()
    }
}

#[test]
fn blocks_divide_the_cells_and_add_few() {
    let domain = Domain::cuboid(&[0.0; 3], &[250.0, 19.0, 1.0]).unwrap();
    let resolution = Resolution::uniform(1.0).with_blocks(&domain, 0.13);
    assert_eq!((resolution.block, resolution.counts(&domain)), ([32, 4, 1], [256.0, 20.0, 1.0]));
    assert_eq!(resolution.grid_of_blocks(&domain, 1).counts, [8, 5, 1]);
    assert!(resolution.grid_of_blocks(&domain, 20).len() >= 20 * BLOCKS_A_RANK);
}
