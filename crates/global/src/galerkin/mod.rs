//! The Galerkin form: the equation in the domain's own Laplace modes.
//!
//! With u = ū + Σ cₖvₖ, the implicit part of a step is diagonal:
//!
//! c⁺ = (r − Δt Γλ (f̂ − κc̃) + Δt e) / (a₀ + Δt Γλ (ε²λ + κ)),
//!
//! where f̂ is the projection of f(ũ) and e that of the source and of ∇·((M − Γ)∇μ̃).
//! The mean ū is the first coordinate of a state, and only a source changes it.

mod modes;

use std::sync::Arc;

use gtransnet_basis::Network;
use gtransnet_geometry::Quadrature;
use gtransnet_linalg::{Block, Read, Write, fused_pass, product};
use gtransnet_model::{Model, Site, SolverError};
use gtransnet_stepping::{
    Adapt, Advance, Diagnostics, Expansion, FalseFlux, Field, Guidance, Job, Key, Report, Sampler, Scaled,
    Scheme, Size, SpatialForm, State, Totals, fingerprint, report_from_sizes,
};
use ndarray::{Array1, ArrayView1, Axis, s};

use self::modes::Modes;
use crate::nodes::Nodes;

/// The Galerkin form. It conserves mass by construction, and its step size changes at no cost.
///
/// No-flux walls are natural conditions. Periodic axes need a network with those periods.
pub struct Galerkin {
    network: Arc<Network>,
    scaled: Scaled,
    nodes: Nodes,
    modes: Modes,
}

/// What one part of a step's pass gathers beside its products.
#[derive(Default)]
struct Tally {
    totals: Totals,
    source_mean: f64,
    /// M(ũ) at each node, if it varies.
    mobilities: Vec<f64>,
    /// The mean of −F″(u) where that is positive, and the greatest rate of growth there.
    instability: f64,
    growth_rate: f64,
}

struct Stepped {
    next: State,
    tallies: Vec<Tally>,
    /// The root mean square of μ̃ less its mean.
    spread_of_mu: f64,
}

fn split(coordinates: &Array1<f64>) -> (f64, ArrayView1<'_, f64>) {
    (coordinates[0], coordinates.slice(s![1..]))
}

fn join(mean: f64, modes: Array1<f64>) -> State {
    State::new(std::iter::once(mean).chain(modes).collect(), Array1::zeros(0))
}

impl Galerkin {
    /// Finds the modes. The quadrature should have at least four points a feature.
    pub fn new(
        network: Network,
        quadrature: &Quadrature,
        model: Model,
        scheme: Scheme,
    ) -> Result<Self, SolverError> {
        model.require_basic()?;
        let scaled = Scaled::new(model, scheme)?;
        let nodes = Nodes::new(quadrature, network.architecture().dimension())?;
        nodes.require_more_than(network.features())?;
        let modes = Modes::new(&network, &nodes, &scaled)?;
        Ok(Self { network: Arc::new(network), scaled, nodes, modes })
    }

    /// The eigenvalues of −Δ after the zero one, ascending. The lower ones are the domain's own.
    pub fn eigenvalues(&self) -> Array1<f64> {
        &self.modes.eigenvalues / self.scaled.scheme.length_unit.powi(2)
    }

    fn step(&self, job: &Job, measure: bool) -> Stepped {
        let Self { scaled, nodes, modes, .. } = self;
        let (bdf, model) = (job.bdf, &scaled.model);
        let guess = bdf.extrapolation(&job.current.u, &job.previous.u);
        let ((guess_mean, guess), (mean, current)) = (split(&guess), split(&job.current.u));
        // The modes have zero mean, so a constant changes no projection; leaving it out keeps the digits.
        let reference = scaled.slope(guess_mean);
        let source_at =
            |row: usize| Some(model.source_formula()?.at_site(&Site::new(nodes.point(row), job.time)));
        let reference_source = source_at(0).unwrap_or(0.0);

        let reads = [guess, current].map(|coordinates| Read::new(&modes.values, coordinates));
        let writes = [Write::new(&modes.values); 2];
        let pointwise = |block: Block, tally: &mut Tally| {
            for (i, row) in block.rows.enumerate() {
                let (root, inverse_root) = (nodes.roots[row], nodes.inverse_roots[row]);
                let u = guess_mean + block.inputs[0][i] * inverse_root;
                block.outputs[0][i] = root * (scaled.slope(u) - reference);
                if let Some(source) = source_at(row) {
                    block.outputs[1][i] = root * bdf.step * (source - reference_source);
                    tally.source_mean += root * root * source;
                }
                if scaled.has_variable_mobility() {
                    let added = scaled.scheme.guidance.overshoot.map_or(0.0, |own| own.mobility(u).0);
                    tally.mobilities.push(model.mobility().clamped(u) + added);
                }
                if measure {
                    let now = mean + block.inputs[1][i] * inverse_root;
                    tally.totals.add(model, root, now);
                    let curvature = model.potential().curvature(now);
                    if curvature < 0.0 {
                        tally.instability -= root * root * curvature;
                        tally.growth_rate = tally.growth_rate.max(scaled.scheme.guidance.growth_rate(
                            model,
                            now,
                            &Site::ANY,
                            curvature,
                        ));
                    }
                }
            }
        };
        let (sums, tallies) = fused_pass(
            &reads[..1 + usize::from(measure)],
            &writes[..1 + usize::from(model.source_formula().is_some())],
            pointwise,
        );

        let (lambda, force, kappa) = (&modes.eigenvalues, &sums[0], scaled.stabilization);
        let mobilities = tallies.iter().flat_map(|tally| &tally.mobilities);
        // A bound far above the mobility of the moment would all but freeze the field.
        let bound = match scaled.scheme.mobility_bound {
            None if scaled.has_variable_mobility() => {
                mobilities.clone().fold(f64::MIN_POSITIVE, |max, &m| m.max(max))
            }
            _ => scaled.mobility_bound,
        };
        let rate = bdf.step * scaled.mobility * (bound / scaled.mobility_bound);
        let history = bdf.history(&job.current.u, &job.previous.u);
        let mut right = &split(&history).1 - rate * lambda * (force - kappa * &guess);
        if let Some(source) = sums.get(1) {
            right += source;
        }
        if scaled.has_variable_mobility() {
            let deficit: Vec<f64> = mobilities.map(|mobility| mobility / bound - 1.0).collect();
            // Fixed steps are the paper's own.
            if !scaled.scheme.guidance.has_fixed_steps && scaled.scheme.guidance.mobility.is_some() {
                let damping = FalseFlux::damping(
                    deficit.iter().fold(1.0, |least, own| f64::min(least, 1.0 + own)),
                    true,
                );
                right -=
                    &(damping * rate * lambda * (scaled.gradient * lambda + kappa) * (&guess - &current));
            }
            right.scaled_add(
                -rate,
                &self.weighted_stiffness(&deficit, &(scaled.gradient * lambda * guess + force)),
            );
        }
        let next = right / (bdf.leading() + rate * lambda * (scaled.gradient * lambda + kappa));
        let source_mean = tallies.iter().map(|tally| tally.source_mean).sum();
        let next_mean = bdf.integrate(mean, job.previous.u[0], source_mean);
        let mu = scaled.gradient * lambda * guess + force;
        Stepped {
            next: join(next_mean, next),
            tallies,
            spread_of_mu: scaled.scheme.potential_unit * mu.dot(&mu).sqrt(),
        }
    }

    /// ∫ factor ∇vₖ·∇μ for each mode.
    fn weighted_stiffness(&self, factors: &[f64], mu: &Array1<f64>) -> Array1<f64> {
        let reads: Vec<Read> =
            self.modes.gradients.iter().map(|gradient| Read::new(gradient, mu.view())).collect();
        let writes: Vec<Write> = self.modes.gradients.iter().map(Write::new).collect();
        let (sums, _) = fused_pass(&reads, &writes, |block, (): &mut ()| {
            for (flux, slope) in block.outputs.iter_mut().zip(block.inputs) {
                block.rows.clone().enumerate().for_each(|(i, row)| flux[i] = factors[row] * slope[i]);
            }
        });
        sums.iter().fold(Array1::zeros(mu.len()), |total, sum| total + sum)
    }

    fn diagnostics(&self, state: &State, totals: Totals) -> Diagnostics {
        let mean_square_gradient = self.modes.eigenvalues.dot(&split(&state.u).1.pow2());
        totals.diagnostics(&self.scaled, self.nodes.measure, mean_square_gradient, self.mass(state))
    }

    fn expansion(&self, mean: f64, coordinates: ArrayView1<f64>) -> Expansion {
        let weights =
            product(self.modes.weights.view(), coordinates.insert_axis(Axis(1))).remove_axis(Axis(1));
        Expansion { constant: mean - self.modes.feature_means.dot(&weights), weights }
    }
}

impl Advance for Galerkin {
    fn fit_sampled(&self, function: &Sampler) -> Result<State, SolverError> {
        let values = function(self.nodes.points())?;
        // Measured from one of its values, a constant fits exactly and seeds no instability.
        let (first, values) = (values[0], &values - values[0]);
        let mean = self.nodes.mean(values.view());
        Ok(join(
            first + mean,
            self.modes.values.transposed_times(((values - mean) * &self.nodes.roots).view()),
        ))
    }

    fn advance(&self, jobs: &[Job]) -> Result<Vec<State>, SolverError> {
        Ok(jobs.iter().map(|job| self.step(job, false).next).collect())
    }

    /// Steps take the source's mean from their own pass, so only the mass balance asks for this.
    fn source_integral(&self, time: f64) -> f64 {
        self.nodes.source_integral(&self.scaled.model, time)
    }

    fn adaptive(&self) -> Option<&dyn Adapt> {
        Some(self)
    }

    /// The modes are orthonormal, so the norm of their coordinates is a root mean square.
    fn size(&self, state: &State) -> Size {
        let (mean, modes) = split(&state.u);
        Size { mean: mean.abs(), spread: modes.dot(&modes).sqrt() }
    }

    /// The lag is Δt² δ·(κ + ε²λ)δ over δ·δ/(Γλ), for the change δ. That leaves out what F″ takes off, and so errs high.
    fn report(&self, job: &Job, next: &State) -> Report {
        let (scaled, lambda) = (&self.scaled, &self.modes.eigenvalues);
        let squares = (&split(&next.u).1 - &split(&job.current.u).1).pow2();
        let inertia = squares.dot(&(scaled.gradient * lambda + scaled.stabilization));
        let mobility = scaled.scheme.guidance.mobility.unwrap_or(scaled.mobility_bound);
        let friction = (&squares / lambda).sum() * scaled.mobility_bound / (scaled.mobility * mobility);
        let lag = if friction > 0.0 { job.bdf.step.powi(2) * inertia / friction } else { 0.0 };
        Report { lag, ..report_from_sizes(job, next, |state| self.size(state)) }
    }

    fn guidance(&self) -> Guidance {
        self.scaled.scheme.guidance
    }

    fn state_size(&self) -> [usize; 3] {
        [1 + self.modes.eigenvalues.len(), 0, 0]
    }

    fn fingerprint(&self) -> u64 {
        fingerprint(self.modes.weights.t())
    }

    fn volume(&self) -> f64 {
        self.nodes.measure
    }

    fn mass(&self, state: &State) -> f64 {
        let (mean, coordinates) = split(&state.u);
        self.nodes.measure * (mean + self.modes.means.dot(&coordinates))
    }

    fn measure(&self, state: &State) -> Result<Diagnostics, SolverError> {
        let (mean, coordinates) = split(&state.u);
        Ok(self.diagnostics(state, self.nodes.totals(self.model(), &self.modes.values, coordinates, mean)))
    }

    fn unresolved_force(&self, state: &State) -> f64 {
        let (mean, coordinates) = split(&state.u);
        self.nodes.unresolved_force(self.model(), &self.modes.values, coordinates, mean)
    }

    fn field(&self, state: &State) -> Field {
        let Self { scaled, nodes, modes, .. } = self;
        let (mean, coordinates) = split(&state.u);
        let force = nodes.force(scaled, &modes.values, coordinates, mean, scaled.slope(mean));
        let unit = scaled.scheme.potential_unit;
        let mu = unit * (scaled.gradient * &modes.eigenvalues * coordinates + force.coordinates);
        Field::new(
            &self.network,
            self.expansion(mean, coordinates),
            self.expansion(unit * force.mean, mu.view()),
        )
    }
}

impl Adapt for Galerkin {
    fn advance_and_measure(&self, job: &Job) -> (Result<State, SolverError>, Diagnostics) {
        let Stepped { next, tallies, spread_of_mu } = self.step(job, true);
        let mut diagnostics =
            self.diagnostics(job.current, Totals::merge(tallies.iter().map(|tally| &tally.totals)));
        // Settled interfaces hold unstable values in proportion to their gradient energy. Twice that is a region.
        let instability: f64 = tallies.iter().map(|tally| tally.instability).sum();
        let steepness = 2.0 * diagnostics.gradient_energy / self.nodes.measure;
        let has_region =
            self.scaled.scheme.guidance.steepness_of_an_interface(-instability) > 0.4 * steepness;
        // A shallow pattern has settled too, if μ is uniform where u is not.
        let has_settled = spread_of_mu < 0.05 * instability * self.size(job.current).spread;
        if has_region && !has_settled {
            diagnostics.growth_rate = tallies.iter().map(|tally| tally.growth_rate).fold(0.0, f64::max);
        }
        (Ok(next), diagnostics)
    }
}

impl SpatialForm for Galerkin {
    fn inner(&self, _: Key) -> &dyn Advance {
        self
    }

    fn model(&self) -> &Model {
        &self.scaled.model
    }
}
