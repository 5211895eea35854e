//! A collocation step: one pass over U for all runs, then one small product each.

use std::ops::Add;
use std::sync::Arc;

use gtransnet_linalg::{Block, Read, Write, fused_pass};
use gtransnet_model::{Site, SolverError};
use gtransnet_stepping::{Job, State};
use ndarray::{Array1, ArrayView1, Axis, concatenate, s};

use super::Collocation;
use super::system::System;

impl Collocation {
    pub(super) fn step(&self, jobs: &[Job]) -> Result<Vec<State>, SolverError> {
        let n = self.network.features();
        let systems =
            jobs.iter().map(|job| self.systems.get(job.bdf, &self.reduced, &self.scaled, self.masses.view()));
        let systems: Vec<Arc<System>> = systems.collect::<Result<_, _>>()?;
        let sides = self.right_hand_sides(jobs);

        let mut solutions = Vec::new();
        for group in systems.chunk_by(Arc::ptr_eq) {
            let sides: Vec<ArrayView1<f64>> =
                sides[solutions.len()..][..group.len()].iter().map(|vector| vector.view()).collect();
            solutions.extend(group[0].solution.times(&sides));
        }
        let states = jobs.iter().zip(systems).zip(solutions).map(|((job, system), mut solution)| {
            if let Some(mass) = job.mass {
                system
                    .projection
                    .apply(solution.view_mut(), mass - self.scaled.origin * self.quadrature.measure);
            }
            State::new(solution.slice(s![..n]).to_owned(), solution.slice(s![n..]).to_owned())
        });
        Ok(states.collect())
    }

    /// [Uᵀf_κ(ũ); J r + Δt Uᵀg] for each job, where g is the source and the explicit part of the flux.
    fn right_hand_sides(&self, jobs: &[Job]) -> Vec<Array1<f64>> {
        let Self { scaled, nodes, reduced, .. } = self;
        let (runs, n) = (jobs.len(), self.network.features());
        let guesses = |part: fn(&State) -> &Array1<f64>| -> Vec<Array1<f64>> {
            jobs.iter().map(|job| job.bdf.extrapolation(part(job.current), part(job.previous))).collect()
        };
        // The paper differentiates −ε²Δũ + f(ũ) twice more, which diverges. The network's own μ does not.
        let (u, mu) = (guesses(|state| &state.u), guesses(|state| &state.mu));
        let mu_views: Vec<ArrayView1<f64>> = mu.iter().map(|vector| vector.view()).collect();
        let laplacians =
            self.laplacian.as_ref().map_or_else(Vec::new, |laplacian| laplacian.times(&mu_views));

        // Channels of `runs` inputs each: ũ, and for a variable mobility Δμ̃, then ∂ũ and ∂μ̃ for each axis.
        let mut reads: Vec<Read> =
            u.iter().chain(&laplacians).map(|y| Read::new(&reduced.basis, y.view())).collect();
        for gradient in &reduced.gradients {
            reads.extend(u.iter().chain(&mu).map(|y| Read::new(gradient, y.view())));
        }
        // The sums: f_κ for each run, then any explicit flux for each, then the source for each time.
        let fluxes = if scaled.has_variable_mobility() { runs } else { 0 };
        let times = self.source_times(jobs);
        let writes = vec![Write::new(&reduced.basis); runs + fluxes + times.len()];

        let (sums, _) = fused_pass(&reads, &writes, |block: Block, (): &mut ()| {
            for (i, row) in block.rows.enumerate() {
                let (root, inverse_root) = (nodes.roots[row], nodes.inverse_roots[row]);
                for (run, job) in jobs.iter().enumerate() {
                    let channel = |channel: usize| block.inputs[channel * runs + run][i] * inverse_root;
                    let deviation = channel(0);
                    let u = scaled.origin + deviation;
                    block.outputs[run][i] =
                        root * (scaled.slope(u) - scaled.origin_slope - scaled.stabilization * deviation);
                    if fluxes > 0 {
                        block.outputs[runs + run][i] = root * job.bdf.step * self.explicit_flux(u, channel);
                    }
                }
                // t·s has the units of u, and so fits single precision.
                for (output, &time) in block.outputs[runs + fluxes..].iter_mut().zip(&times) {
                    let source = scaled
                        .model
                        .source_formula()
                        .map(|own| own.at_site(&Site::new(nodes.point(row), time)));
                    output[i] = root * time * source.unwrap_or(0.0);
                }
            }
        });
        let (forces, rest) = sums.split_at(runs);
        let (fluxes, sources) = rest.split_at(fluxes);

        let sides = jobs.iter().enumerate().map(|(run, job)| {
            let flux = fluxes.get(run).cloned();
            let source = times.iter().position(|&time| time == job.time);
            let source = source.map(|index| &sources[index] * (job.bdf.step / job.time));
            let mut evolution =
                flux.into_iter().chain(source).reduce(Add::add).unwrap_or_else(|| Array1::zeros(n));
            evolution.slice_mut(s![..n]).scaled_add(1.0, &job.bdf.history(&job.current.u, &job.previous.u));
            concatenate![Axis(0), forces[run], evolution]
        });
        sides.collect()
    }

    /// The times at which the source is needed. Runs that reach the same one share it.
    fn source_times(&self, jobs: &[Job]) -> Vec<f64> {
        let mut times: Vec<f64> = jobs
            .iter()
            .map(|job| job.time)
            .filter(|_| self.scaled.model.source_formula().is_some())
            .collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        times
    }

    /// ∇·((M − Γ)∇μ̃) = M′(ũ) ∇ũ·∇μ̃ + (M(ũ) − Γ) Δμ̃ at one point.
    #[inline]
    fn explicit_flux(&self, u: f64, channel: impl Fn(usize) -> f64) -> f64 {
        let scaled = &self.scaled;
        let (mobility, slope) = scaled.model.mobility().clamped_with_slope(u, &gtransnet_model::Site::ANY);
        let alignment: f64 =
            (0..self.reduced.gradients.len()).map(|axis| channel(2 + 2 * axis) * channel(3 + 2 * axis)).sum();
        (slope * alignment + (mobility - scaled.mobility_bound) * channel(1)) * scaled.mobility
            / scaled.mobility_bound
    }
}
