//! The stabilised step of a Cahn-Hilliard field.
//!
//! With A for −Δ on the glued pieces, τ = ΓΔt and g = f̂ − κc̃, a step solves
//!
//! a₀c⁺ + τAμ⁺ = r,  μ⁺ = (ε²A + κ) c⁺ + g,
//!
//! where r holds the history and the explicit terms. If s is a root of s² − (κ/ε²) s + a₀/(τε²), then
//! w = μ⁺ − sε²c⁺ satisfies (A + s) w = r/τ + s g. The two roots give two such w, and from them c⁺ and μ⁺.
//! A short step has conjugate roots, and then one complex solve does for both.
//!
//! If a reaction makes u decay at least at the rate ρ everywhere, the step takes ρu implicitly, as it does κu. That
//! adds Δtρ to a₀, and Δtρc̃ to r.

use gtransnet_glue::{Equations, NoConvergence, Pair, Roots, Sums, WallLaw};
use gtransnet_linalg::{vectorized, with_lanes};
use gtransnet_model::SolverError;
use gtransnet_stepping::{FalseFlux, Job, State, Summary};
use gtransnet_tiles::Group;

use crate::FieldSpace;
use crate::field::scratch::Extrapolation;
use crate::field::sums::dot;
use crate::field::totals::{CLOSING_STIFFNESS, Motion, StepTotals, error_after, expected_error};

/// The glue may leave jumps of this share of u⁺ − ũ, which is the error that the step makes anyway.
const GLUE_TOLERANCE: f64 = 0.3;
/// The same with walls. What is left of their laws counts for little in the mean, but acts at every step.
const GLUE_TOLERANCE_WITH_WALLS: f64 = 0.05;
/// The root of a layer that is 300 times thinner than a tile. Where ε is negligible, a greater one makes no step long.
const GREATEST_ROOT: f64 = 1e5;
/// The discriminant stays this far from zero, relative to its terms. At a double root the two w would be one.
const LEAST_DISCRIMINANT: f64 = 0.04;
/// A smaller τ would take the shifts out of the range of single precision, and changes nothing in double.
pub(crate) const LEAST_TAU: f64 = 1e-24;

/// BDF2 is stable while F″ < 4κ/3. A κ that follows F″ is at least this share of it,
pub(crate) const LEAST_KAPPA: f64 = 0.85;
/// on a ladder with this ratio, so that one preconditioner serves many steps.
const KAPPA_RUNG: f64 = 1.2;

/// The next rung.
pub(crate) fn on_the_ladder_of_kappa(kappa: f64) -> f64 {
    KAPPA_RUNG.powf(kappa.log(KAPPA_RUNG).ceil())
}

/// What a step takes implicitly, in the scheme's units.
pub(crate) struct Splitting<'a> {
    pub tau: f64,
    /// ε² and κ.
    pub gradient: f64,
    pub kappa: f64,
    /// Δtρ.
    pub decay: f64,
    /// The mean of Δt s on each piece, if any. `None` leaves out all explicit terms.
    pub sources: Option<&'a [f64]>,
    /// If those hold all of Δt∇·(M∇μ̃).
    pub false_flux: Option<FalseFlux>,
    /// Whether a source or a wall may change the mass.
    pub is_driven: bool,
    pub laws: Vec<WallLaw>,
}

impl Splitting<'_> {
    /// That of a step with no explicit terms, so short that its shifts are about this large.
    pub fn of_an_instant(shift: f64, [gradient, kappa]: [f64; 2], laws: Vec<WallLaw>) -> Self {
        let tau = 1.0 / (shift * (kappa + gradient * shift));
        Self { tau, gradient, kappa, decay: 0.0, sources: None, false_flux: None, is_driven: false, laws }
    }
}

/// The roots, and κ, which has risen by up to 2% near the double root.
fn roots(leading: f64, tau: f64, gradient: f64, mut kappa: f64) -> (Roots, f64) {
    // The roots have this product, and the mean κ/(2ε²).
    let product = leading / (tau * gradient);
    let double_root = 2.0 * gradient * product.sqrt();
    if (1.0 - (double_root / kappa).powi(2)).abs() < LEAST_DISCRIMINANT {
        kappa = double_root / (1.0 - LEAST_DISCRIMINANT).sqrt();
    }
    (Roots::new(kappa / (2.0 * gradient), product), kappa)
}

/// One for a short step, and less for a long one, as the inverse root of its size.
fn shortness(roots: &Roots) -> f64 {
    let [first, second] = roots.shifts.values.map(|root| root.min(GREATEST_ROOT));
    if roots.shifts.is_complex { 1.0 } else { 2.0 * (first * second).sqrt() / (first + second) }
}

/// The most that the glue leaves of the jumps in u, in the step after a state.
pub(crate) fn jumps_left_after(last: &Summary) -> f64 {
    GLUE_TOLERANCE * error_after(last)
}

/// One step, once its explicit terms are known.
struct Step<'a> {
    form: &'a FieldSpace,
    job: &'a Job<'a>,
    /// ũ and μ̂.
    u: Extrapolation<'a>,
    mu: Extrapolation<'a>,
    tau: f64,
    gradient: f64,
    kappa: f64,
    /// Δtρ.
    decay: f64,
    roots: Roots,
    has_explicit_terms: bool,
    has_flux: bool,
    sources: &'a [f64],
    last_mean: f64,
    /// The multipliers of the last two states, the current one first.
    multipliers: [&'a [Pair]; 2],
}

impl FieldSpace {
    /// Turns f̂ in the u of `next`, and the explicit terms in its μ, into the next state. Returns how that has moved.
    pub(crate) fn solve(
        &self,
        job: &Job,
        splitting: &Splitting,
        next: &mut State,
    ) -> Result<Motion, SolverError> {
        let &Splitting { tau, gradient, kappa, decay, sources, false_flux, is_driven, .. } = splitting;
        let (current, previous, last) = (job.current.parts(), job.previous.parts(), job.current.summary);
        let [u, mut mu] = Extrapolation::in_job(job);
        mu.ratio *= 1.0 - false_flux.unwrap_or_default().damping;
        let (roots, kappa) = roots(job.bdf.leading() + decay, tau, gradient, kappa);
        // An implicit step and a change of the tiles leave none to extrapolate from.
        let has_multipliers =
            self.space.ranks().any(previous.multipliers.iter().any(|&pair| pair != [0.0; 2]));
        let step = Step {
            form: self,
            job,
            u,
            mu,
            tau,
            gradient,
            kappa,
            decay,
            roots,
            has_explicit_terms: sources.is_some(),
            has_flux: false_flux.is_some(),
            sources: sources.unwrap_or_default(),
            last_mean: last.mean,
            multipliers: [
                current.multipliers,
                if has_multipliers { previous.multipliers } else { current.multipliers },
            ],
        };

        let parts = next.parts_mut();
        // A jump in w is one in u times this.
        let jump_factor = gradient / roots.to_y[1].abs();
        let step_error = expected_error(job);
        // A long step lowers the energy by little, and the jumps must not hide that.
        let share = if self.space.has_walls() { GLUE_TOLERANCE_WITH_WALLS } else { GLUE_TOLERANCE };
        let tolerance = share * jump_factor * step_error * shortness(&roots);
        let w = [parts.u, parts.mu];
        let sums = self
            .space
            .solve_with_walls((roots, &splitting.laws), &step, w, parts.multipliers, tolerance)
            .map_err(|NoConvergence| SolverError::NoConvergence)?;
        let (totals, bdf) = (StepTotals::from(sums), job.bdf);
        let motion = totals.motion([kappa, gradient, tau], Some(self.volume), bdf.ratio() == 0.0);
        next.summary = self.summary_of_a_step(job, &totals, gradient);
        next.summary.report.lag = bdf.step * motion.lag_in_steps();
        next.summary.report.false_flux = false_flux.unwrap_or_default();
        self.find_wall_inflows(next, tau / bdf.step);
        if is_driven {
            next.summary.report.inflow = self.inflow(job, next, [tau, decay], sources.unwrap_or_default());
        }
        Ok(motion)
    }
}

impl Equations for Step<'_> {
    fn guess(&self, first: usize, multipliers: &mut [Pair]) {
        vectorized(
            #[inline(always)]
            || {
                let ([now, before], ratio, roots) =
                    (self.multipliers, self.job.predictor.ratio(), self.roots);
                for (guess, (now, before)) in
                    multipliers.iter_mut().zip(now[first..].iter().zip(&before[first..]))
                {
                    *guess = roots
                        .join(now[0] + ratio * (now[0] - before[0]), now[1] + ratio * (now[1] - before[1]));
                }
            },
        );
    }

    fn right_side(&self, group: &Group, w: [&mut [f64]; 2]) {
        self.form.space.prefetch_after(group, self.u.now);
        self.join(group, w);
        self.form.space.prefetch_after(group, self.u.before);
    }

    fn finish_pieces(&self, group: &Group, w: [&mut [f64]; 2], outflows: &[Pair]) -> Sums {
        self.form.space.prefetch_after(group, self.u.now);
        self.form.space.prefetch_after(group, self.u.before);
        self.form.space.prefetch_after(group, self.mu.now);
        self.separate(group, w, outflows).into()
    }

    /// Gives the work of closing the jumps in ε²u. It errs high, so that a later state with tighter glue never
    /// seems to have gained energy.
    fn finish_faces(&self, multipliers: &mut [Pair], jumps: &[Pair]) -> Sums {
        const TERMS: usize = 128;
        let work = vectorized(
            #[inline(always)]
            || {
                let (roots, mut total) = (self.roots, 0.0);
                // The terms are added apart, or their order would keep this loop out of vector instructions.
                for (multipliers, jumps) in multipliers.chunks_mut(TERMS).zip(jumps.chunks(TERMS)) {
                    let mut works = [0.0; TERMS];
                    for ((multiplier, &jump), work) in multipliers.iter_mut().zip(jumps).zip(&mut works) {
                        *multiplier = roots.separate(*multiplier);
                        let jump = roots.separate(jump)[1];
                        *work = (multiplier[1] + 0.5 * CLOSING_STIFFNESS * jump) * jump;
                    }
                    total += dot(&works, &[1.0; TERMS]);
                }
                total
            },
        );
        StepTotals { closing_work: work, ..StepTotals::default() }.into()
    }
}

impl Step<'_> {
    /// From f̂ and the explicit terms to r/τ + s g.
    fn join(&self, group: &Group, [forces, explicit]: [&mut [f64]; 2]) {
        with_lanes!(|lanes| {
            let &Self { tau, kappa, decay, roots, has_explicit_terms, has_flux, .. } = self;
            let (leading, memory, rate) = (self.job.bdf.leading(), self.job.bdf.memory(), 1.0 / tau);
            let eigenvalues = &self.form.space.kinds[group.kind].eigenvalues[..];
            let width = eigenvalues.len();
            for (row, piece) in group.pieces.clone().enumerate() {
                let (forces, explicit) =
                    (&mut forces[row * width..][..width], &mut explicit[row * width..][..width]);
                let (u, mu) = (self.u.on_piece(piece, width), self.mu.on_piece(piece, width));
                for at in lanes.over(width) {
                    let (now, extrapolated) = (at.read(u.now), u.read(at));
                    let mut r = now * leading + (now - at.read(u.before)) * memory;
                    if has_explicit_terms {
                        r += at.read(explicit) + extrapolated * decay;
                    }
                    if has_flux {
                        // The step takes ΓΔμ⁺, so the explicit part is ∇·(M∇μ̃) − ΓΔμ̂.
                        r += at.read(eigenvalues) * tau * mu.read(at);
                    }
                    let negated_g = extrapolated * kappa - at.read(forces);
                    let [first, second] = roots.join(r * rate, negated_g);
                    at.write(forces, first);
                    at.write(explicit, second);
                }
            }
        });
    }

    /// From w to c⁺ and μ⁺.
    fn separate(&self, group: &Group, [u, mu]: [&mut [f64]; 2], outflows: &[Pair]) -> StepTotals {
        with_lanes!(|lanes| {
            let (bdf, roots, is_wave) = (self.job.bdf, self.roots, &self.form.is_wave[..]);
            let (leading, memory) = (bdf.leading() + self.decay, bdf.memory() + self.decay * bdf.ratio());
            let (width, inverse_gradient) = (is_wave.len(), 1.0 / self.gradient);
            let (kind, mut totals) = (&self.form.space.kinds[group.kind], StepTotals::default());
            let (eigenvalues, predictor) =
                (&kind.eigenvalues[..width], Extrapolation { ratio: self.job.predictor.ratio(), ..self.u });
            let [mut waves, mut deviations, mut changes, mut slopes, mut work, mut last_work] =
                [lanes.all(0.0); 6];
            for (row, piece) in group.pieces.clone().enumerate() {
                let (u, mu) = (&mut u[row * width..][..width], &mut mu[row * width..][..width]);
                let (predictor, last_mu) =
                    (predictor.on_piece(piece, width), &self.mu.now[piece * width..][..width]);
                for at in lanes.over(width) {
                    let [potential, scaled_u] = roots.separate([at.read(u), at.read(mu)]);
                    let wave = scaled_u * inverse_gradient * at.read(is_wave);
                    at.write(u, wave);
                    at.write(mu, potential);
                    let deviation = wave - predictor.read(at) * at.read(is_wave);
                    let change = wave - at.read(predictor.now) * at.read(is_wave);
                    waves += wave * wave;
                    deviations += deviation * deviation;
                    changes += change * change;
                    slopes += change * change * at.read(eigenvalues);
                    work += change * potential;
                    last_work += change * at.read(last_mu);
                }
                // The mean follows from the fluxes alone, so that no rounding of the roots touches the mass.
                let gain =
                    self.sources.get(piece).unwrap_or(&0.0) - self.tau * roots.separate(outflows[row])[0];
                let change = (memory * (predictor.now[0] - predictor.before[0]) + gain) / leading;
                u[0] = predictor.now[0] + change;
                totals.u.add(u[0] - self.last_mean);
                totals.deviation.add(u[0] - predictor.at(0));
                totals.add_change_of_mean(change, [mu[0], last_mu[0]]);
            }
            totals.add_waves([waves, deviations, changes, slopes, work, last_work].map(|sum| sum.sum()));
            totals.times(kind.volume)
        })
    }
}
