//! The source in one step, which adds its true integral over the step and over each piece.

use std::sync::Arc;

use gtransnet_geometry::cut::TermRule;
use gtransnet_model::{Formula, Sites, Variable};
use gtransnet_stepping::Job;
use rayon::prelude::*;

use super::Tiled;
use super::pattern::{OnPieces, Remembered};
use super::scratch::Extrapolation;

/// What stays the same for as long as the source does.
#[derive(Default)]
pub(super) struct SourceMemory {
    projections: Remembered<OnPieces<Vec<f64>>>,
    /// Those of a source that depends on u.
    rules: Remembered<OnPieces<TermRule>>,
}

pub(super) struct Source {
    /// Its average over the step.
    pub formula: Formula,
    /// Its coordinates at ũ, in the caller's units, on the pieces whose own points cannot follow it.
    pub projections: OnPieces<Vec<f64>>,
}

impl Tiled {
    pub(super) fn source(&self, job: &Job) -> Option<Source> {
        let formula =
            self.scaled.model.source_formula()?.over_a_step(job.time, &job.bdf.exact_rule(job.time));
        let Some(pattern) = self.pattern(&formula) else {
            return Some(Source { formula, projections: OnPieces::default() });
        };
        let (memory, key) = (&self.source_memory, [&pattern].into_iter());
        let projections = if formula.uses(Variable::U) {
            let rules = memory.rules.get_or_find(key, || self.on_rough_pieces(&pattern, |_, rule| rule));
            OnPieces(Arc::new(
                rules
                    .0
                    .par_iter()
                    .map(|(piece, rule)| (*piece, self.project_reaction(&formula, job, *piece, rule)))
                    .collect(),
            ))
        } else {
            let project = |piece, rule: Option<TermRule>| {
                rule.map(|rule| self.space.project(piece, &rule, &rule.values, rule.usual).coordinates)
            };
            memory.projections.get_or_find(key, || self.on_rough_pieces(&pattern, project))
        };
        Some(Source { formula, projections })
    }

    fn project_reaction(&self, reaction: &Formula, job: &Job, piece: usize, found: &TermRule) -> Vec<f64> {
        let (space, cell, points) = (&self.space, self.space.layout.cell(piece), &found.rule.points);
        let line = Extrapolation {
            now: job.current.parts().u,
            before: job.previous.parts().u,
            ratio: job.bdf.ratio(),
        };
        let own =
            Vec::from_iter((0..space.width).map(|mode| self.unit * line.at(piece * space.width + mode)));
        let u =
            Vec::from_iter(space.values_on(piece, &own, points).into_iter().map(|u| self.within_bounds(u)));
        let along = |axis: usize| points.iter().map(|&unit| cell.world(unit)[axis]).collect();
        let (coordinates, mut values) =
            (Vec::from_iter((0..self.domain.dimension()).map(along)), vec![0.0; u.len()]);
        reaction.fill([&u; 2], Sites { coordinates: &coordinates, time: job.time }, &mut values);
        // The value where the pattern is most like its usual self.
        let off = |point: &usize| (found.values[*point] - found.usual).abs();
        let usual =
            (0..values.len()).min_by(|a, b| off(a).total_cmp(&off(b))).map_or(0.0, |point| values[point]);
        space.project(piece, found, &values, usual).coordinates
    }
}
