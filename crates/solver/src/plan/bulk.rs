//! Where the initial field is flat, so that a run can start with large tiles there.

use std::array::from_fn;

use gtransnet_expression::Expression;
use gtransnet_expression::bounds::{Indexed, Interval, Region, TIME};
use gtransnet_geometry::cut::{Cell, Place};
use gtransnet_model::{Formula, Variable};
use gtransnet_tiles::{Halvings, OfACell, Recipe, Resolution, Tiler};

use super::initial::points_within;
use super::physics::Physics;
use crate::Problem;

/// The field is flat on a cell if it varies by under this share of its range.
const FLAT: f64 = 1e-3;
/// To make room for large tiles, the cells along an axis may grow in number by this share if most of the field is
/// flat, and otherwise by that.
const ADDED_CELLS: [f64; 2] = [0.13, 0.02];
/// The share that is flat is found from so many places.
const TRIALS: usize = 200;
/// A cell is sampled as densely as a tile is, unless that would take more points than this in all.
const MOST_POINTS: f64 = 1.5e8;

/// The resolution with the blocks of cells that may be joined.
///
/// A convex potential has few cells to begin with, and noise or a coefficient that varies in space could be missed by a large tile.
pub(super) fn with_blocks(problem: &Problem, physics: &Physics, resolution: Resolution) -> Resolution {
    let model = &problem.model;
    let varies = |axis: Variable| match model.system() {
        Some(terms) => terms.coefficients().any(|own| own.uses(axis as usize)),
        None => model.has_coefficient_in(axis) || model.source_formula().is_some_and(Formula::is_a_closure),
    };
    let has_thermal_noise = physics.scales.iter().any(|own| own.thermal_cutoff.is_some());
    if physics.phases.is_none() || has_thermal_noise || Variable::AXES.into_iter().any(varies) {
        return resolution;
    }
    let is_mostly_flat = flat_share(problem, physics, &resolution) > 0.5;
    resolution.with_blocks(&problem.domain, ADDED_CELLS[usize::from(!is_mostly_flat)])
}

/// Whether a source varies across a cell at any time, if one does anywhere. A large tile would spread out what it adds there.
pub(super) fn where_sources_vary(problem: &Problem) -> Option<Box<OfACell>> {
    let for_ever = |cell: &Cell| -> Region {
        from_fn(|variable| match variable {
            ..TIME => cell.region()[variable],
            TIME => Interval::new(0.0, f64::INFINITY),
            _ => Interval::ALL,
        })
    };
    let of_fields = problem.model.system().into_iter().flat_map(|terms| &terms.fields).map(|own| &own.source);
    let sources = of_fields.chain(problem.model.source_formula().and_then(Formula::expression));
    let varying = sources.filter(|source| (0..3).any(|axis| source.uses(axis)));
    let indexed = Vec::from_iter(
        varying.map(|own| Indexed::new(own.clone(), &for_ever(&Cell::around(&problem.domain)))),
    );
    (!indexed.is_empty()).then(|| -> Box<OfACell> {
        Box::new(move |cell| {
            let region = for_ever(cell);
            let mut enclosures =
                indexed.iter().map(|source| source.over(&region).enclose(&region, f64::INFINITY));
            enclosures.any(|own| (0..3).any(|axis| own.varies_with(axis)))
        })
    })
}

/// About the share of the ordinary cells that start as tiles of their own.
pub(super) fn busy_share(problem: &Problem, physics: &Physics, resolution: &Resolution) -> f64 {
    if resolution.block == [1; 3] { 1.0 } else { 1.0 - flat_share(problem, physics, resolution) }
}

fn flat_share(problem: &Problem, physics: &Physics, resolution: &Resolution) -> f64 {
    let margin = from_fn(|axis| if axis < problem.domain.dimension() { resolution.side / 2.0 } else { 0.0 });
    let source_varies = where_sources_vary(problem);
    let is_flat = |&&point: &&Place| {
        let cell = Cell { min: point, max: point }.grown(margin);
        is_flat_on(problem, physics, &cell, 2) && !source_varies.as_ref().is_some_and(|test| test(&cell))
    };
    let points = points_within(&problem.domain, TRIALS);
    points.iter().take(TRIALS).filter(is_flat).count() as f64 / points.len().clamp(1, TRIALS) as f64
}

/// The blocks to halve at the start.
pub(super) fn first_halvings(
    problem: &Problem,
    physics: &Physics,
    resolution: &Resolution,
    tiler: &Tiler,
) -> Halvings {
    let (dimension, cells) =
        (problem.domain.dimension(), resolution.counts(&problem.domain).iter().product::<f64>());
    let affordable = (MOST_POINTS / cells).powf(1.0 / dimension as f64).round() as usize;
    let count = affordable.clamp(2, Recipe::new(dimension).points + 1);
    tiler.halvings_down_to(&|cell| !is_flat_on(problem, physics, cell, count))
}

/// Where F″ is negative waves grow, and nothing counts as flat. A closure is judged on a lattice with so many nodes along each side, from one face to the other.
fn is_flat_on(problem: &Problem, physics: &Physics, cell: &Cell, count: usize) -> bool {
    if let Some(terms) = problem.model.system() {
        // Where waves would grow, the first judgement halves the tiles.
        return terms.fields.iter().zip(&*physics.scales).all(|(field, scales)| {
            let is_level =
                |initial: &Expression| initial.bounds(&cell.region()).width() <= FLAT * scales.variation;
            field.noise == 0.0 && field.initial.expression().map_or(!field.initial.is_a_closure(), is_level)
        });
    }
    let (dimension, [low, high]) = (problem.domain.dimension(), physics.initial_range);
    let is_stable = |u: f64| problem.model.potential().curvature(u) >= 0.0;
    if let Some(range) = problem.initial.expression().map(|initial| initial.bounds(&cell.region())) {
        return problem.noise == 0.0 && range.width() <= FLAT * (high - low) && is_stable(range.middle());
    }
    let node = |index: usize| {
        cell.world(
            [index % count, index / count % count, index / count / count]
                .map(|i| i as f64 / (count - 1) as f64),
        )
    };
    let value = |point: Place| {
        problem.domain.contains(&point[..dimension]).then(|| problem.initial_at(&point[..dimension]))
    };
    let mut values = (0..count.pow(dimension as u32)).map(node).filter_map(value);
    problem.noise == 0.0
        && values
            .next()
            .is_none_or(|first| is_stable(first) && values.all(|u| (u - first).abs() <= FLAT * (high - low)))
}
