//! Where the tiles lie: a grid over the bounding box, and a tree of cuts in each of its cells.

use std::array::from_fn;

use gtransnet_geometry::cut::{Cell, Locator, Place};

/// Equal cells over a bounding box.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Grid {
    pub bounds: Cell,
    pub counts: [usize; 3],
}

impl Grid {
    pub fn len(&self) -> usize {
        self.counts.iter().product()
    }

    /// The last axis runs fastest.
    pub fn index(&self, [i, j, k]: [usize; 3]) -> usize {
        (i * self.counts[1] + j) * self.counts[2] + k
    }

    pub fn position(&self, index: usize) -> [usize; 3] {
        [
            index / self.counts[2] / self.counts[1],
            index / self.counts[2] % self.counts[1],
            index % self.counts[2],
        ]
    }

    pub fn sides(&self) -> Place {
        from_fn(|axis| self.bounds.sides()[axis] / self.counts[axis] as f64)
    }

    pub fn cell(&self, index: usize) -> Cell {
        let position = self.position(index);
        let plane = |axis: usize, number: usize| match number == self.counts[axis] {
            true => self.bounds.max[axis],
            false => self.bounds.min[axis] + number as f64 * self.sides()[axis],
        };
        Cell {
            min: from_fn(|axis| plane(axis, position[axis])),
            max: from_fn(|axis| plane(axis, position[axis] + 1)),
        }
    }

    /// The position of the cell that holds a point, or is nearest to it.
    fn position_of(&self, point: Place) -> [usize; 3] {
        let unit = self.bounds.unit(point);
        from_fn(|axis| ((unit[axis] * self.counts[axis] as f64) as usize).min(self.counts[axis] - 1))
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Node {
    Empty,
    Tile(usize),
    /// The parts below and above a plane are the nodes `below` and `below + 1`.
    Cut {
        axis: usize,
        at: f64,
        below: usize,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Tile {
    pub cell: Cell,
    pub pieces: Vec<usize>,
    /// Tells the pieces apart, if there are several.
    pub locator: Option<Box<Locator>>,
}

impl Tile {
    /// The piece that holds a point of the cell's unit box, or one that is near it.
    pub fn piece_at(&self, unit: Place) -> usize {
        self.pieces[self.locator.as_ref().map_or(0, |locator| locator.piece_at(unit))]
    }
}

/// From the unit box of a cell with these sides to the cube [−1, 1]ᵈ of the functions.
///
/// That cube has the cell's centre and its longest side, so the functions are never stretched.
pub(crate) fn in_frame(unit: Place, sides: Place) -> Place {
    let frame = longest(sides);
    from_fn(|axis| (2.0 * unit[axis] - 1.0) * sides[axis] / frame)
}

pub(crate) fn longest(sides: Place) -> f64 {
    sides.into_iter().fold(0.0, f64::max)
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Map {
    pub grid: Grid,
    /// The root of each cell of the grid, and then the other nodes.
    pub nodes: Vec<Node>,
    pub tiles: Vec<Tile>,
}

impl Map {
    /// Adds the tiles under a node that meet a box, or touch it.
    pub fn tiles_near(&self, node: usize, near: &Cell, found: &mut Vec<usize>) {
        match self.nodes[node] {
            Node::Empty => {}
            Node::Tile(tile) => found.push(tile),
            Node::Cut { axis, at, below } => {
                if near.min[axis] <= at {
                    self.tiles_near(below, near, found);
                }
                if near.max[axis] >= at {
                    self.tiles_near(below + 1, near, found);
                }
            }
        }
    }

    /// The tile that holds a point. For a point outside the domain it is the nearest of those around, if any.
    pub fn tile_at(&self, point: Place) -> Option<&Tile> {
        let position = self.grid.position_of(point);
        let mut node = self.nodes[self.grid.index(position)];
        while let Node::Cut { axis, at, below } = node {
            node = self.nodes[below + usize::from(point[axis] >= at)];
        }
        if let Node::Tile(tile) = node {
            return Some(&self.tiles[tile]);
        }
        let mut around = Vec::new();
        for step in 0..27 {
            let shifts = [step % 3, step / 3 % 3, step / 9];
            let other = from_fn(|axis| (position[axis] + shifts[axis]).wrapping_sub(1));
            if (0..3).all(|axis| other[axis] < self.grid.counts[axis]) {
                self.tiles_near(self.grid.index(other), &self.grid.bounds, &mut around);
            }
        }
        let distance = |tile: &&Tile| -> f64 {
            (0..3)
                .map(|axis| {
                    (point[axis] - point[axis].max(tile.cell.min[axis]).min(tile.cell.max[axis])).powi(2)
                })
                .sum()
        };
        around.into_iter().map(|tile| &self.tiles[tile]).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    pub fn write(&self, numbers: &mut Vec<f64>) {
        numbers.extend([self.grid.bounds.min, self.grid.bounds.max].as_flattened());
        numbers.extend(
            self.grid
                .counts
                .into_iter()
                .chain([self.nodes.len(), self.tiles.len()])
                .map(|count| count as f64),
        );
        for node in &self.nodes {
            match *node {
                Node::Empty => numbers.push(0.0),
                Node::Tile(tile) => numbers.extend([1.0, tile as f64]),
                Node::Cut { axis, at, below } => numbers.extend([2.0, axis as f64, at, below as f64]),
            }
        }
        for Tile { cell, pieces, locator } in &self.tiles {
            numbers.extend([cell.min, cell.max].as_flattened());
            numbers.extend([pieces.len()].iter().chain(pieces).map(|&count| count as f64));
            locator.iter().for_each(|locator| locator.write(numbers));
        }
    }

    /// Reads what [`Map::write`] wrote, and checks that it leads nowhere but to these pieces.
    pub fn read(numbers: &mut impl Iterator<Item = f64>, pieces: usize) -> Option<Self> {
        fn cell(numbers: &mut impl Iterator<Item = f64>) -> Option<Cell> {
            let mut corner = || Some([numbers.next()?, numbers.next()?, numbers.next()?]);
            Some(Cell { min: corner()?, max: corner()? })
        }
        fn below(limit: usize, numbers: &mut impl Iterator<Item = f64>) -> Option<usize> {
            Some(numbers.next()? as usize).filter(|&whole| whole < limit)
        }
        let bounds = cell(numbers)?;
        let [nx, ny, nz, nodes, tiles] = [(); 5].map(|()| below(1 << 32, numbers).filter(|&count| count > 0));
        let (counts, nodes, tiles) = ([nx?, ny?, nz?], nodes?, tiles?);
        counts.into_iter().try_fold(1, usize::checked_mul).filter(|&roots| roots <= nodes)?;
        let node = |index: usize| match below(3, numbers)? {
            0 => Some(Node::Empty),
            1 => Some(Node::Tile(below(tiles, numbers)?)),
            _ => Some(Node::Cut {
                axis: below(3, numbers)?,
                at: numbers.next()?,
                below: below(nodes - 1, numbers).filter(|&child| child > index)?,
            }),
        };
        let nodes = (0..nodes).map(node).collect::<Option<_>>()?;
        let tile = |_| {
            let (cell, count) = (cell(numbers)?, below(pieces + 1, numbers).filter(|&count| count > 0)?);
            let pieces = (0..count).map(|_| below(pieces, numbers)).collect::<Option<_>>()?;
            let locator = match count {
                1 => None,
                _ => Some(Locator::read(numbers, 3).filter(|locator| locator.pieces() <= count)?.into()),
            };
            Some(Tile { cell, pieces, locator })
        };
        Some(Self {
            grid: Grid { bounds, counts },
            nodes,
            tiles: (0..tiles).map(tile).collect::<Option<_>>()?,
        })
    }
}
