//! A collocation step: one pass over U for all runs, then one small product each.

use std::sync::Arc;

use gtransnet_linalg::{BLOCK, Block, Read, Write, fused_pass};
use ndarray::{Array1, ArrayView1, Axis, concatenate, s};

use super::Collocation;
use super::system::System;
use crate::form::Job;
use crate::{SolverError, State};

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
            State { u: solution.slice(s![..n]).to_owned(), mu: solution.slice(s![n..]).to_owned() }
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
        let has_explicit_term = scaled.has_variable_mobility() || scaled.model.source.is_some();
        let writes = vec![Write::new(&reduced.basis); if has_explicit_term { 2 * runs } else { runs }];

        let (sums, _) = fused_pass(&reads, &writes, |block: Block, (): &mut ()| {
            for (i, row) in block.rows.enumerate() {
                let (root, inverse_root) = (nodes.roots[row], nodes.inverse_roots[row]);
                for (run, job) in jobs.iter().enumerate() {
                    let deviation = block.inputs[run][i] * inverse_root;
                    let u = scaled.origin + deviation;
                    block.outputs[run][i] =
                        root * (scaled.slope(u) - scaled.origin_slope - scaled.stabilization * deviation);
                    if has_explicit_term {
                        let channel =
                            |channel: usize| -> &[f64; BLOCK] { &block.inputs[channel * runs + run] };
                        let flux = self.explicit_flux(u, |index| channel(index)[i] * inverse_root);
                        let source = scaled.model.source(nodes.point(row), job.time).unwrap_or(0.0);
                        block.outputs[runs + run][i] = root * job.bdf.step * (flux + source);
                    }
                }
            }
        });

        let sides = jobs.iter().enumerate().map(|(run, job)| {
            let mut evolution = sums.get(runs + run).cloned().unwrap_or_else(|| Array1::zeros(n));
            evolution.slice_mut(s![..n]).scaled_add(1.0, &job.bdf.history(&job.current.u, &job.previous.u));
            concatenate![Axis(0), sums[run], evolution]
        });
        sides.collect()
    }

    /// ∇·((M − Γ)∇μ̃) = M′(ũ) ∇ũ·∇μ̃ + (M(ũ) − Γ) Δμ̃ at one point.
    #[inline]
    fn explicit_flux(&self, u: f64, channel: impl Fn(usize) -> f64) -> f64 {
        let scaled = &self.scaled;
        if !scaled.has_variable_mobility() {
            return 0.0;
        }
        let (mobility, slope) = scaled.model.mobility.clamped_with_slope(u);
        let alignment: f64 =
            (0..self.reduced.gradients.len()).map(|axis| channel(2 + 2 * axis) * channel(3 + 2 * axis)).sum();
        (slope * alignment + (mobility - scaled.mobility_bound) * channel(1)) * scaled.mobility
            / scaled.mobility_bound
    }
}
