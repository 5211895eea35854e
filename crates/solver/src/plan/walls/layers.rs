//! Where the conditions on the wall make detail that the ordinary tiles would miss.
//!
//! With a convex potential, a wall's energy or a fixed u acts over a layer of depth ε/√F″, and what crosses a wall
//! gets as far as √(M F″ t). Where a condition on μ ends within a smooth wall, the flux is singular.

use gtransnet_geometry::cut::{Cell, Cutter};
use gtransnet_stepping::Wall;
use gtransnet_tiles::Resolution;
use rayon::prelude::*;

use super::super::physics::Physics;
use super::entry_at;
use crate::Problem;

/// By dimension, the side of a tile in depths of the layer that u forms,
const LAYERS_A_TILE: [f64; 3] = [4.0, 6.0, 5.0];
/// and in depths that diffusion reaches by the end. Earlier times need it smaller than the end does.
const DIFFUSIONS_A_TILE: [f64; 3] = [0.1, 1.0, 2.0];
/// By dimension, the most cells that halving may make at one level.
const MOST_CELLS: [usize; 3] = [1000, 6000, 3000];
const MOST_LEVELS: usize = 16;
/// A wall counts as near a cell within this share of the cell's side, since a layer reaches into the neighbours.
const NEAR: f64 = 0.3;
/// By dimension, the lines across a cell's side that look for the wall.
const LINES: [usize; 3] = [1, 16, 6];

/// The cells to halve for the sake of the walls.
#[derive(Default)]
pub struct WallDetail {
    pub halved: Vec<Cell>,
    /// How many times larger than a layer asks for the tiles on it remain; zero if they are not.
    pub shortfall: f64,
}

impl WallDetail {
    pub fn new(problem: &Problem, physics: &Physics, resolution: &Resolution, refinement: f64) -> Self {
        let (domain, walls, axis) = (&problem.domain, problem.model.walls(), problem.domain.dimension() - 1);
        let for_layers: Vec<f64> =
            walls.iter().map(|wall| side_for_layers(problem, physics, wall) / refinement).collect();
        let has_layers = for_layers.iter().any(|&side| side < resolution.side);
        if !has_layers && walls.iter().all(|wall| wall.region().is_none()) {
            return Self::default();
        }
        let (cutter, bounds) = (Cutter::new(domain), Cell::around(domain));
        // How many times too large a cell is: for the layers near it, and for the end of a condition.
        let excess = |cell: &Cell| {
            let side = cell.sides().into_iter().fold(0.0, f64::max);
            let around = Cell {
                min: std::array::from_fn(|a| (cell.min[a] - NEAR * side).max(bounds.min[a])),
                max: std::array::from_fn(|a| (cell.max[a] + NEAR * side).min(bounds.max[a])),
            };
            let samples = cutter.wall_samples(around, LINES[axis]).into_iter();
            let mut entries: Vec<Option<usize>> =
                samples.map(|(place, facing)| entry_at(problem, place, facing)).collect();
            entries.sort_unstable();
            entries.dedup();
            let wanted =
                entries.iter().flatten().map(|&entry| for_layers[entry]).fold(f64::INFINITY, f64::min);
            let near = || entries.iter().flatten().map(|&entry| &walls[entry]);
            let has_an_end = axis > 0
                && entries.len() > 1
                && near().any(|wall| wall.region().is_some())
                && near().any(|wall| wall.on_mu().is_some());
            // The factor keeps rounding from deciding, since sizes are multiples of the finest.
            [side / wanted, if has_an_end { side / (1.37 * resolution.finest) } else { 0.0 }]
        };

        let (mut detail, mut cells) = (Self::default(), resolution.cells(domain));
        for level in 0..=MOST_LEVELS {
            let with_excess = cells.into_par_iter().map(|cell| (cell, excess(&cell)));
            let coarse: Vec<(Cell, [f64; 2])> =
                with_excess.filter(|(_, excess)| excess.iter().any(|&times| times > 1.0)).collect();
            detail.shortfall = coarse.iter().map(|(_, [for_layers, _])| *for_layers).fold(0.0, f64::max);
            if level == MOST_LEVELS
                || coarse.len() << (axis + 1) > (refinement * MOST_CELLS[axis] as f64) as usize
            {
                break;
            }
            cells = coarse.iter().flat_map(|(cell, _)| Resolution::halves(cell)).collect();
            detail.halved.extend(coarse.into_iter().map(|(cell, _)| cell));
        }
        detail
    }
}

/// The side that the tiles on one part of the wall should have.
fn side_for_layers(problem: &Problem, physics: &Physics, wall: &Wall) -> f64 {
    let (axis, curvature, epsilon) =
        (problem.domain.dimension() - 1, physics.curvature[1].max(0.0), problem.model.epsilon());
    // Interfaces are such layers too, and the tiles already fit them.
    if physics.phases.is_some() {
        return f64::INFINITY;
    }
    let spreading = physics.mobility * problem.end;
    let diffusion = (spreading * curvature).sqrt().max((spreading * epsilon * epsilon).powf(0.25));
    let on_u = wall.on_u().map(|_| LAYERS_A_TILE[axis] * epsilon / curvature.sqrt());
    let on_either = wall.formulas().next().map(|_| DIFFUSIONS_A_TILE[axis] * diffusion);
    on_u.into_iter().chain(on_either).fold(f64::INFINITY, f64::min)
}
