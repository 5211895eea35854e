//! The source in one step, with its true integral over each piece.

use std::sync::Arc;

use gtransnet_geometry::cut::{Place, TermRule};
use gtransnet_model::{Formula, Part, Sites, Symbol, Variable};
use gtransnet_stepping::Job;
use gtransnet_tiles::{Group, Kind};
use rayon::prelude::*;

use super::FieldSpace;
use super::pattern::{OnPieces, Remembered};
use super::points::{Known, inputs};
use super::scratch::{Extrapolation, Scratch};

/// Away from a piece's own points, a slope is a difference over this share of its tile.
const DIFFERENCE: f64 = 1e-4;

/// What stays the same for as long as the source does.
#[derive(Default)]
pub(crate) struct SourceMemory {
    projections: Remembered<OnPieces<Vec<f64>>>,
    /// Those of a source that depends on a field.
    rules: Remembered<OnPieces<TermRule>>,
}

pub(crate) struct Source {
    /// What it is in the step.
    pub formula: Formula,
    /// Its coordinates at ũ, in the caller's units, on the pieces whose own points cannot follow it.
    pub projections: OnPieces<Vec<f64>>,
}

impl Source {
    /// `into` becomes `factor` times its coordinates on a group, from its values in the scratch.
    pub fn project(&self, group: &Group, kind: &Kind, scratch: &mut Scratch, factor: f64, into: &mut [f64]) {
        scratch.project(kind, factor, into);
        for (piece, own) in group.pieces.clone().zip(into.chunks_exact_mut(kind.eigenvalues.len())) {
            let better = self.projections.get(piece).into_iter().flatten();
            own.iter_mut().zip(better).for_each(|(own, better)| *own = factor * better);
        }
    }
}

impl FieldSpace {
    /// That of a field that `is_conserved` is averaged, so that the step adds its true integral. In a system it takes the
    /// fields as they are `known`.
    pub(crate) fn source(
        &self,
        formula: &Formula,
        is_conserved: bool,
        job: &Job,
        known: Option<&Known>,
    ) -> Source {
        let formula = match is_conserved {
            true => formula.over_a_step(job.time, &job.bdf.exact_rule(job.time)),
            false => formula.at_time(job.time),
        };
        self.followed(formula, &self.source_memory, Extrapolation::in_job(job)[0], known)
    }

    /// A formula that does not depend on time, at this `u` or these `known` fields.
    pub(crate) fn followed(
        &self,
        formula: Formula,
        memory: &SourceMemory,
        u: Extrapolation,
        known: Option<&Known>,
    ) -> Source {
        let Some(pattern) = self.pattern(&formula) else {
            return Source { formula, projections: OnPieces::default() };
        };
        let key = [&pattern].into_iter();
        let symbols = Vec::from_iter(formula.expression().into_iter().flat_map(Symbol::all_in));
        let projections = if formula.uses(Variable::U) || !symbols.is_empty() {
            let rules = memory.rules.get_or_find(key, || self.on_rough_pieces(&pattern, |_, rule| rule));
            OnPieces(Arc::new(
                rules
                    .0
                    .par_iter()
                    .map(|(piece, rule)| {
                        (*piece, self.project_reaction((&formula, &symbols), (u, known), *piece, rule))
                    })
                    .collect(),
            ))
        } else {
            let project = |piece, rule: Option<TermRule>| {
                rule.map(|rule| self.space.project(piece, &rule, &rule.values, rule.usual).coordinates)
            };
            memory.projections.get_or_find(key, || self.on_rough_pieces(&pattern, project))
        };
        Source { formula, projections }
    }

    /// A function with this unit, at some points of a piece's unit box.
    fn values_on(&self, piece: usize, (function, unit): (Extrapolation, f64), points: &[Place]) -> Vec<f64> {
        let own = Vec::from_iter(
            (0..self.space.width).map(|mode| unit * function.at(piece * self.space.width + mode)),
        );
        self.space.values_on(piece, &own, points)
    }

    fn symbol_on(&self, piece: usize, symbol: Symbol, known: &Known, points: &[Place]) -> Vec<f64> {
        let (Part::Slope(axis) | Part::SlopeOfMu(axis)) = symbol.part else {
            let mut values = self.values_on(piece, known.function(symbol), points);
            known.keep_within_bounds(symbol, &mut values);
            return values;
        };
        let [before, after] = [-0.5, 0.5].map(|share| {
            let moved = |point: &Place| {
                std::array::from_fn(|own| point[own] + f64::from(own == axis) * share * DIFFERENCE)
            };
            self.values_on(piece, known.function(symbol), &Vec::from_iter(points.iter().map(moved)))
        });
        let length = DIFFERENCE * self.layout().cell(piece).sides()[axis];
        after.into_iter().zip(before).map(|(after, before)| (after - before) / length).collect()
    }

    fn project_reaction(
        &self,
        (reaction, symbols): (&Formula, &[Symbol]),
        (u, known): (Extrapolation, Option<&Known>),
        piece: usize,
        found: &TermRule,
    ) -> Vec<f64> {
        let (space, cell, points) = (&self.space, self.space.layout.cell(piece), &found.rule.points);
        let mut u = self.values_on(piece, (u, self.units.unit), points);
        u.iter_mut().for_each(|u| *u = self.within_bounds(*u));
        let columns = Vec::from_iter(
            symbols.iter().filter_map(|&own| Some((own, self.symbol_on(piece, own, known?, points)))),
        );
        let symbols = inputs((&[], 0.0), columns.iter().map(|(symbol, values)| (*symbol, &values[..])));
        let along = |axis: usize| points.iter().map(|&unit| cell.world(unit)[axis]).collect();
        let (coordinates, mut values) =
            (Vec::from_iter((0..self.domain.dimension()).map(along)), vec![0.0; u.len()]);
        reaction.fill_among(
            &symbols[Variable::ALL.len()..],
            [&u; 2],
            Sites { coordinates: &coordinates, time: 0.0 },
            &mut values,
        );
        // The value where the pattern is most like its usual self.
        let off = |point: &usize| (found.values[*point] - found.usual).abs();
        let usual =
            (0..values.len()).min_by(|a, b| off(a).total_cmp(&off(b))).map_or(0.0, |point| values[point]);
        space.project(piece, found, &values, usual).coordinates
    }
}
