//! The stabilised step on tiles.
//!
//! With A for −Δ on the glued pieces, τ = ΓΔt and g = f̂ − κc̃, a step solves
//!
//! a₀c⁺ + τAμ⁺ = r,  μ⁺ = (ε²A + κ) c⁺ + g,
//!
//! where r holds the history and the explicit terms. If s is a root of s² − (κ/ε²) s + a₀/(τε²), then
//! w = μ⁺ − sε²c⁺ satisfies (A + s) w = r/τ + s g. The two roots give two such w, and from them c⁺ and μ⁺.
//! A short step has conjugate roots, and then one complex solve does for both.

use gtransnet_linalg::vectorized;
use gtransnet_tiles::{Group, Pair, Shifts};

use super::Tiled;
use super::forces::{Extrapolation, Tally};
use super::state::{Moments, Summary};
use super::sums::Lanes;
use crate::State;
use crate::form::Job;

/// The glue may leave jumps of this share of u⁺ − ũ, which is the error that the step makes anyway.
fn glue_tolerance() -> f64 {
    static K: std::sync::LazyLock<f64> =
        std::sync::LazyLock::new(|| std::env::var("KE").map_or(0.1, |t| t.parse().unwrap()));
    *K
}
/// The discriminant stays this far from zero, relative to its terms. At a double root the two w would be one.
const LEAST_DISCRIMINANT: f64 = 0.04;
/// A smaller τ would take the shifts out of the range of single precision, and changes nothing in double.
const LEAST_TAU: f64 = 1e-24;

/// The roots s, and the way between two unknowns x and y and the pair x − s y.
#[derive(Clone, Copy)]
struct Roots {
    shifts: Shifts,
    /// κ, which has risen by up to 2% near the double root.
    kappa: f64,
    /// y is the product of these with the pair.
    to_y: Pair,
}

impl Roots {
    fn new(leading: f64, tau: f64, gradient: f64, mut kappa: f64) -> Self {
        // The roots have this product, and the mean κ/(2ε²).
        let product = leading / (tau * gradient);
        let double_root = 2.0 * gradient * product.sqrt();
        if (1.0 - (double_root / kappa).powi(2)).abs() < LEAST_DISCRIMINANT {
            kappa = double_root / (1.0 - LEAST_DISCRIMINANT).sqrt();
        }
        let mean = kappa / (2.0 * gradient);
        let half_gap = (mean * mean - product).abs().sqrt();
        if mean * mean < product {
            let shifts = Shifts { values: [mean, half_gap], is_complex: true };
            return Self { shifts, kappa, to_y: [0.0, -1.0 / half_gap] };
        }
        let shifts = Shifts { values: [product / (mean + half_gap), mean + half_gap], is_complex: false };
        Self { shifts, kappa, to_y: [0.5 / half_gap, -0.5 / half_gap] }
    }

    /// x − s y.
    #[inline(always)]
    fn join(&self, x: f64, y: f64) -> Pair {
        let [first, second] = self.shifts.values;
        [x - first * y, self.shifts.one()[1] * x - second * y]
    }

    /// x and y.
    #[inline(always)]
    fn separate(&self, pair: Pair) -> Pair {
        let y = self.to_y[0] * pair[0] + self.to_y[1] * pair[1];
        [pair[0] + self.shifts.values[0] * y, y]
    }
}

/// What the last pass of a step sums: the moments of u⁺ less the last mean, and those of u⁺ − ũ.
#[derive(Default)]
struct Sums {
    u: Moments,
    off_line: Moments,
}

/// One step, once its explicit terms are known.
struct Step<'a> {
    form: &'a Tiled,
    job: &'a Job<'a>,
    /// ũ and μ̃.
    u: Extrapolation<'a>,
    mu: Extrapolation<'a>,
    tau: f64,
    roots: Roots,
    has_explicit_terms: bool,
    sources: &'a [f64],
    last_mean: f64,
}

impl Tiled {
    pub(super) fn step(&self, job: &Job, measure: bool) -> (State, Tally) {
        let (scaled, mut next) = (&self.scaled, self.blank_state());
        let tally = self.forces(job, &mut self.parts_mut(&mut next), measure);
        // A bound far above the mobility of the moment would all but freeze the field.
        let bound = match scaled.scheme.mobility_bound {
            None if scaled.has_variable_mobility() => tally.greatest_mobility,
            _ => scaled.mobility_bound,
        };
        let tau = job.bdf.step * scaled.mobility * (bound / scaled.mobility_bound);
        self.solve(job, tau, Some(&tally.sources).filter(|_| self.has_explicit_terms()), &mut next);
        (next, tally)
    }

    /// Turns what [`Tiled::forces`] left in `next` into the next state. Without `sources` it leaves out the
    /// explicit terms. If the glue does not converge, the state's size is NaN.
    pub(super) fn solve(&self, job: &Job, tau: f64, sources: Option<&Vec<f64>>, next: &mut State) {
        let (current, previous, last) =
            (self.parts(job.current), self.parts(job.previous), self.summary(job.current));
        let u = Extrapolation { now: current.u, before: previous.u, ratio: job.bdf.ratio() };
        let (tau, gradient) = (tau.max(LEAST_TAU), self.scaled.gradient);
        let roots = Roots::new(job.bdf.leading(), tau, gradient, self.scaled.stabilization);
        let step = Step {
            form: self,
            job,
            u,
            mu: Extrapolation { now: current.mu, before: previous.mu, ..u },
            tau,
            roots,
            has_explicit_terms: sources.is_some(),
            sources: sources.map_or(&[], Vec::as_slice),
            last_mean: last.mean,
        };

        let (parts, ratio) = (self.parts_mut(next), job.line.ratio());
        for (guess, (now, before)) in
            parts.multipliers.iter_mut().zip(current.multipliers.iter().zip(previous.multipliers))
        {
            *guess = roots.join(now[0] + ratio * (now[0] - before[0]), now[1] + ratio * (now[1] - before[1]));
        }
        // A jump in w is one in u times this.
        let jump_factor = gradient / roots.to_y[1].abs();
        let tolerance = glue_tolerance() * jump_factor * last.expected_off_line * (ratio * ratio).min(1.0);
        let solved = self.space.solve(
            roots.shifts,
            [parts.u, parts.mu],
            parts.multipliers,
            tolerance,
            &|group, w| {
                vectorized(
                    #[inline(always)]
                    || step.right_side(group, w),
                )
            },
            &|group, w, outflows, sums| {
                vectorized(
                    #[inline(always)]
                    || step.separate(group, w, outflows, sums),
                )
            },
        );
        parts.multipliers.iter_mut().for_each(|pair| *pair = roots.separate(*pair));

        let Ok(sums) = solved else {
            return self.set_summary(
                next,
                Summary { mean: f64::NAN, spread: f64::NAN, spread_off_line: f64::NAN, ..last },
            );
        };
        let total = |part: fn(&Sums) -> Moments| {
            sums.iter().map(part).fold(Moments::default(), Moments::plus).mean_and_spread(self.volume)
        };
        let ((offset, spread), (mean_off_line, spread_off_line)) =
            (total(|sums| sums.u), total(|sums| sums.off_line));
        // The first step has no line to be off, and its whole change says nothing about the second.
        let expected_off_line = if ratio > 0.0 { spread_off_line } else { 0.0 };
        self.set_summary(
            next,
            Summary { mean: last.mean + offset, spread, mean_off_line, spread_off_line, expected_off_line },
        );
    }
}

impl Step<'_> {
    /// From f̂ and the explicit terms to r/τ + s g.
    #[inline(always)]
    fn right_side(&self, group: &Group, [forces, explicit]: [&mut [f64]; 2]) {
        let (space, bdf, roots) = (&self.form.space, self.job.bdf, self.roots);
        let own = group.pieces.start * space.width..group.pieces.end * space.width;
        if !self.has_explicit_terms {
            explicit.fill(0.0);
        } else if self.form.scaled.has_variable_mobility() {
            // The step takes ΓΔμ⁺, so the explicit part is ∇·((M − Γ)∇μ̃).
            for (piece, explicit) in group.pieces.clone().zip(explicit.chunks_exact_mut(space.width)) {
                let mu = self.mu.over(piece * space.width..(piece + 1) * space.width);
                for ((entry, mu), lambda) in
                    explicit.iter_mut().zip(mu).zip(&space.kinds[group.kind].eigenvalues)
                {
                    *entry += self.tau * lambda * mu;
                }
            }
        }
        let (leading, memory, ratio, rate) = (bdf.leading(), bdf.memory(), bdf.ratio(), 1.0 / self.tau);
        let history = self.u.now[own.clone()].iter().zip(&self.u.before[own]);
        for ((force, explicit), (now, before)) in forces.iter_mut().zip(explicit).zip(history) {
            let r = leading * now + memory * (now - before) + *explicit;
            let g = *force - roots.kappa * (now + ratio * (now - before));
            [*force, *explicit] = roots.join(rate * r, -g);
        }
    }

    /// From w to c⁺ and μ⁺.
    #[inline(always)]
    fn separate(&self, group: &Group, [u, mu]: [&mut [f64]; 2], outflows: &[Pair], sums: &mut Sums) {
        let (space, bdf, roots) = (&self.form.space, self.job.bdf, self.roots);
        let (width, inverse_gradient) = (space.width, 1.0 / self.form.scaled.gradient);
        for (u, mu) in u.iter_mut().zip(mu.iter_mut()) {
            let [potential, scaled_u] = roots.separate([*u, *mu]);
            (*u, *mu) = (inverse_gradient * scaled_u, potential);
        }
        let line = Extrapolation { ratio: self.job.line.ratio(), ..self.u };
        let (mut squares, mut squares_off_line, mut firsts) = (Lanes::default(), Lanes::default(), [0.0; 2]);
        let mut on_line = [0.0; 256];
        for ((piece, u), &outflow) in group.pieces.clone().zip(u.chunks_exact_mut(width)).zip(outflows) {
            // The mean follows from the fluxes alone, so that no rounding of the roots touches the mass.
            let gain = self.sources.get(piece).unwrap_or(&0.0) - self.tau * roots.separate(outflow)[0];
            let mean =
                bdf.integrate(self.u.now[piece * width], self.u.before[piece * width], gain / bdf.step);
            on_line
                .iter_mut()
                .zip(line.over(piece * width..(piece + 1) * width))
                .for_each(|(to, from)| *to = from);
            let offsets = [mean - self.last_mean, mean - on_line[0]];
            (u[0], on_line[0]) = (0.0, 0.0);
            squares = squares.fold(u, u, |sum, c, _| sum + c * c);
            squares_off_line =
                squares_off_line.fold(u, &on_line, |sum, c, line| sum + (c - line) * (c - line));
            u[0] = mean;
            firsts = [firsts[0] + offsets[0], firsts[1] + offsets[1]];
            squares.0[0] += offsets[0] * offsets[0];
            squares_off_line.0[0] += offsets[1] * offsets[1];
        }
        let volume = space.kinds[group.kind].volume;
        sums.u = sums.u.plus(Moments { first: volume * firsts[0], second: volume * squares.sum() });
        sums.off_line = sums
            .off_line
            .plus(Moments { first: volume * firsts[1], second: volume * squares_off_line.sum() });
    }
}
