//! The pass over the quadrature points that finds the explicit terms of a step.

use gtransnet_linalg::share_each;
use gtransnet_model::{Formula, Site, Sites, Variable};
use gtransnet_stepping::{Implicit, Job, PartsMut};

use super::Tiled;
use super::tally::Tally;
use crate::field::scratch::{Extrapolation, Scratch};
use crate::field::source::Source;
use crate::field::sums::{NO_RANGE, extremes, hull};

impl Tiled {
    pub(super) fn has_explicit_terms(&self) -> bool {
        self.scaled.model.source_formula().is_some() || self.scaled.has_variable_mobility()
    }

    /// Leaves the projection of f(ũ) in `into.u`, and that of Δt (s(ũ) + ∇·(M(ũ)∇μ̃)), if there is any, in `into.mu`.
    /// With `measure`, it also tallies the energy of the current state.
    pub(super) fn forces(
        &self,
        job: &Job,
        source: Option<&Source>,
        into: &mut PartsMut,
        measure: bool,
    ) -> Tally {
        let (space, model, guidance) = (&self.space, &self.scaled.model, &self.scaled.scheme.guidance);
        let (current, [u, mu]) = (job.current.parts(), Extrapolation::in_job(job));
        let flux_factor = job.bdf.step * self.scaled.mobility / self.scaled.mobility_bound;
        let needs_places = Variable::AXES.into_iter().any(|axis| {
            model.potential().uses(axis)
                || model.mobility().uses(axis)
                || model.source_formula().iter().any(|source| source.uses(axis))
        });
        let needs_steepest = guidance.implicit == Implicit::WhileSteep
            || guidance.least_stabilization.is_some()
            || guidance.lowers_stabilization;
        let now = job.current.summary.time;

        let batches = space.split(into.u, space.width).zip(space.split(into.mu, space.width));
        let parts = share_each(batches, |((batch, forces), (_, explicit))| {
            let mut tally = Tally::default();
            self.for_groups(batch, |group, kind, scratch| {
                let own = self.within(batch, group);
                if needs_places {
                    self.locate(group, kind, scratch);
                }
                space.prefetch_after(group, u.now);
                if measure {
                    scratch.find_waves(&[Extrapolation::none(current.u), u], group, kind);
                    scratch.take(0, self.units.unit);
                    self.tally((&current, now), group, kind, scratch, &mut tally);
                    scratch.take(1, self.units.unit);
                } else {
                    scratch.evaluate(u, group, kind, self.units.unit);
                }
                space.prefetch_after(group, u.before);
                if needs_steepest {
                    tally.steepest = tally.steepest.max(self.steepest(scratch, job.time));
                }
                scratch.apply(&model.potential().slope, job.time);
                space.prefetcher.ahead_of(&forces[own.clone()]);
                scratch.project(kind, 1.0 / self.units.potential_unit, &mut forces[own.clone()]);

                let explicit = &mut explicit[own];
                if let Some(source) = source {
                    self.fill_source(&source.formula, scratch, job.time, &mut tally);
                    source.project(group, kind, scratch, job.bdf.step / self.units.unit, explicit);
                    tally.sources.extend(explicit.iter().step_by(space.width));
                } else if self.scaled.has_variable_mobility() {
                    explicit.fill(0.0);
                }
                if self.scaled.has_variable_mobility() {
                    let coordinates = if needs_places { &scratch.coordinates[..] } else { &[] };
                    model.mobility().fill_clamped(
                        &scratch.u,
                        Sites { coordinates, time: job.time },
                        &mut scratch.values,
                    );
                    if let Some(overshoot) = guidance.overshoot {
                        overshoot.add_to(&scratch.u, &mut scratch.values);
                    }
                    tally.mobilities =
                        Some(hull(tally.mobilities.unwrap_or(NO_RANGE), extremes(&scratch.values)));
                    scratch.subtract_flux(mu, group, kind, flux_factor, explicit);
                    tally.dissipation += scratch.dissipation(mu, group, kind, flux_factor);
                }
            });
            tally
        });
        Tally::merge(parts, space.ranks())
    }

    /// Leaves the projection of Δt s(ũ) alone.
    pub(super) fn project_source(&self, job: &Job, source: &Source, into: &mut [f64]) {
        let [u, _] = Extrapolation::in_job(job);
        share_each(self.space.split(into, self.space.width), |(batch, into)| {
            self.for_groups(batch, |group, kind, scratch| {
                self.locate(group, kind, scratch);
                scratch.evaluate(u, group, kind, self.units.unit);
                self.apply_within_bounds(&source.formula, scratch, job.time);
                let own = &mut into[self.within(batch, group)];
                source.project(group, kind, scratch, job.bdf.step / self.units.unit, own);
            });
        });
    }

    /// The greatest F″ on a group. Unless it depends on the place, that is at the least or the greatest u.
    fn steepest(&self, scratch: &mut Scratch, time: f64) -> f64 {
        let curvature = &self.scaled.model.potential().curvature;
        if curvature.varies_in_space() {
            scratch.apply(curvature, time);
            return extremes(&scratch.values)[1];
        }
        let [at_least, at_greatest] =
            extremes(&scratch.u).map(|u| curvature.at(u, &Site { time, ..Site::ANY }));
        at_least.max(at_greatest)
    }

    /// Leaves s(ũ) in the values, and tallies how fast it makes u decay.
    fn fill_source(&self, source: &Formula, scratch: &mut Scratch, time: f64, tally: &mut Tally) {
        if let Some(slope) = &self.reaction_slope {
            self.apply_within_bounds(slope, scratch, time);
            let decay = -extremes(&scratch.values)[1];
            tally.least_decay = Some(tally.least_decay.map_or(decay, |least| least.min(decay)));
        }
        self.apply_within_bounds(source, scratch, time);
    }

    /// Fills the values with the source or its slope.
    pub(super) fn apply_within_bounds(&self, formula: &Formula, scratch: &mut Scratch, time: f64) {
        let coordinates = if formula.varies_in_space() { &scratch.coordinates[..] } else { &[] };
        let sites = Sites { coordinates, time };
        if self.scaled.model.potential().bounds().is_none() {
            return formula.fill([&scratch.u; 2], sites, &mut scratch.values);
        }
        let u: Vec<f64> = scratch.u.iter().map(|&u| self.within_bounds(u)).collect();
        formula.fill([&u; 2], sites, &mut scratch.values);
    }
}
