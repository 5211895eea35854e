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
    pub fn position_of(&self, point: Place) -> [usize; 3] {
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

/// A block of the grid's cells.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Window {
    first: [usize; 3],
    counts: [usize; 3],
}

impl Window {
    /// The number of a cell within the block.
    fn index(&self, position: [usize; 3]) -> Option<usize> {
        let within =
            |axis: usize| position[axis].checked_sub(self.first[axis]).filter(|&i| i < self.counts[axis]);
        Some((within(0)? * self.counts[1] + within(1)?) * self.counts[2] + within(2)?)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Map {
    pub grid: Grid,
    /// The cells that may hold tiles: all of them, or those around the tiles of one rank.
    window: Window,
    /// The root of each cell of the window, and then the other nodes.
    pub nodes: Vec<Node>,
    pub tiles: Vec<Tile>,
}

impl Map {
    /// A root for each cell of a grid, with nothing under it.
    pub fn empty(grid: &Grid) -> Self {
        Self::empty_within(grid, Window { first: [0; 3], counts: grid.counts })
    }

    fn empty_within(grid: &Grid, window: Window) -> Self {
        Self {
            grid: grid.clone(),
            window,
            nodes: vec![Node::Empty; window.counts.iter().product()],
            tiles: Vec::new(),
        }
    }

    /// The tiles in some cells of a whole map. The cells are ascending, and may be repeated.
    pub fn cropped(&self, cells: &[usize]) -> Self {
        let along = |axis: usize| cells.iter().map(move |&cell| self.grid.position(cell)[axis]);
        let first = from_fn(|axis| along(axis).min().unwrap_or(0));
        let counts = from_fn(|axis| along(axis).max().unwrap_or(0) + 1 - first[axis]);
        let mut part = Self::empty_within(&self.grid, Window { first, counts });
        for cell in cells.chunk_by(|a, b| a == b).map(|same| same[0]) {
            let root = part.window.index(self.grid.position(cell)).expect("the window holds the cells");
            part.copy(root, self, cell);
        }
        part
    }

    /// Puts at `node` what lies under the node `from` of another map.
    fn copy(&mut self, node: usize, other: &Self, from: usize) {
        match other.nodes[from] {
            Node::Empty => {}
            Node::Tile(tile) => {
                self.nodes[node] = Node::Tile(self.tiles.len());
                self.tiles.push(other.tiles[tile].clone());
            }
            Node::Cut { axis, at, below: their_below } => {
                let below = self.nodes.len();
                self.nodes[node] = Node::Cut { axis, at, below };
                self.nodes.extend([Node::Empty; 2]);
                (0..2).for_each(|side| self.copy(below + side, other, their_below + side));
            }
        }
    }

    /// The box of the window.
    pub fn extent(&self) -> Cell {
        let Window { first, counts } = self.window;
        let [first, last] = [first, from_fn(|axis| first[axis] + counts[axis] - 1)]
            .map(|position| self.grid.cell(self.grid.index(position)));
        Cell { min: first.min, max: last.max }
    }

    /// The number of cells that hold a tile.
    pub fn filled_cells(&self) -> usize {
        let cell_of = |tile: &Tile| self.grid.position_of(tile.cell.world([0.5; 3]));
        self.tiles.chunk_by(|a, b| cell_of(a) == cell_of(b)).count()
    }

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

    /// The tiles that a cell of some tree has been cut into.
    pub fn tiles_within(&self, cell: &Cell) -> Vec<&Tile> {
        let (mut found, inside) = (Vec::new(), cell.grown(cell.sides().map(|side| -1e-6 * side)));
        if let Some(root) = self.window.index(self.grid.position_of(cell.world([0.5; 3]))) {
            self.tiles_near(root, &inside, &mut found);
        }
        found.into_iter().map(|tile| &self.tiles[tile]).collect()
    }

    /// The tile that holds a point.
    pub fn tile_holding(&self, point: Place) -> Option<&Tile> {
        let mut node = self.nodes[self.window.index(self.grid.position_of(point))?];
        while let Node::Cut { axis, at, below } = node {
            node = self.nodes[below + usize::from(point[axis] >= at)];
        }
        if let Node::Tile(tile) = node { Some(&self.tiles[tile]) } else { None }
    }

    /// The same, or for a point outside the domain the nearest tile of those around, if any.
    pub fn tile_at(&self, point: Place) -> Option<&Tile> {
        self.tile_holding(point).or_else(|| Some(self.nearest_tile(point)?.1))
    }

    /// The square of the distance to the nearest tile in the cells around a point, and that tile.
    pub fn nearest_tile(&self, point: Place) -> Option<(f64, &Tile)> {
        let position = self.grid.position_of(point);
        let mut around = Vec::new();
        for step in 0..27 {
            let shifts = [step % 3, step / 3 % 3, step / 9];
            if let Some(root) =
                self.window.index(from_fn(|axis| (position[axis] + shifts[axis]).wrapping_sub(1)))
            {
                self.tiles_near(root, &self.grid.bounds, &mut around);
            }
        }
        let distance = |tile: &Tile| -> f64 {
            (0..3)
                .map(|axis| {
                    (point[axis] - point[axis].max(tile.cell.min[axis]).min(tile.cell.max[axis])).powi(2)
                })
                .sum()
        };
        let tiles = around.into_iter().map(|tile| &self.tiles[tile]);
        tiles.map(|tile| (distance(tile), tile)).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The window comes last, and only if it is not the whole grid.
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
        if self.window.counts != self.grid.counts {
            numbers.extend(
                [self.window.first, self.window.counts].as_flattened().iter().map(|&count| count as f64),
            );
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
        counts.into_iter().try_fold(1, usize::checked_mul)?;
        let node = |index: usize| match below(3, numbers)? {
            0 => Some(Node::Empty),
            1 => Some(Node::Tile(below(tiles, numbers)?)),
            _ => Some(Node::Cut {
                axis: below(3, numbers)?,
                at: numbers.next()?,
                below: below(nodes - 1, numbers).filter(|&child| child > index)?,
            }),
        };
        let nodes: Vec<Node> = (0..nodes).map(node).collect::<Option<_>>()?;
        let tile = |_| {
            let (cell, count) = (cell(numbers)?, below(pieces + 1, numbers).filter(|&count| count > 0)?);
            let pieces = (0..count).map(|_| below(pieces, numbers)).collect::<Option<_>>()?;
            let locator = match count {
                1 => None,
                _ => Some(Locator::read(numbers, 3).filter(|locator| locator.pieces() <= count)?.into()),
            };
            Some(Tile { cell, pieces, locator })
        };
        let tiles = (0..tiles).map(tile).collect::<Option<_>>()?;
        let window = match numbers.map(|number| number as usize).collect::<Vec<_>>()[..] {
            [] => Window { first: [0; 3], counts },
            [i, j, k, nx, ny, nz] => Window { first: [i, j, k], counts: [nx, ny, nz] },
            _ => return None,
        };
        let fits = |axis: usize| {
            (1..=counts[axis].saturating_sub(window.first[axis])).contains(&window.counts[axis])
        };
        ((0..3).all(fits) && window.counts.iter().product::<usize>() <= nodes.len()).then_some(Self {
            grid: Grid { bounds, counts },
            window,
            nodes,
            tiles,
        })
    }
}
