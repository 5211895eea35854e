//! The step of an Allen-Cahn, a diffusion or a Poisson field.
//!
//! With A for −Δ on the glued pieces, τ = ΓΔt and g = f̂ − κc̃, it solves
//!
//! a₀c⁺ + τμ⁺ = r,  μ⁺ = (ε²A + κ) c⁺ + g,
//!
//! where r holds the history and the explicit terms. That is one solve, with the shift (a₀/τ + κ)/ε². Diffusion has D for
//! ε², and no κ. So has the Poisson equation, with a tiny a₀ that keeps the mean of a closed body where it is.

use gtransnet_glue::{Condition, Equations, NoConvergence, Pair, Roots, Shifts, Sums, WallLaw};
use gtransnet_linalg::{share_each, with_lanes};
use gtransnet_model::SolverError;
use gtransnet_stepping::{Job, State};
use gtransnet_tiles::{Batch, Group};

use crate::FieldSpace;
use crate::field::scratch::Extrapolation;
use crate::field::totals::{CLOSING_STIFFNESS, Motion, StepTotals, expected_error};

/// The glue may leave jumps of this share of c⁺ − c̃. The next step closes them, which shows in its μ.
const GLUE_TOLERANCE: f64 = 0.05;
/// The glue's iteration with walls takes two roots. The second is this many times the shift, and has nothing to solve.
const IDLE_ROOT: f64 = 6.0;

/// One field's step, in its own units.
pub(crate) struct SecondOrder<'a> {
    pub field: &'a FieldSpace,
    pub job: Job<'a>,
    /// It holds f̂ in its u, and the explicit terms in its μ.
    pub next: State,
    /// The history is `leading` cⁿ + `memory` (cⁿ − cⁿ⁻¹).
    pub leading: f64,
    pub memory: f64,
    /// Δt times a rate of decay that is taken implicitly.
    pub decay: f64,
    pub tau: f64,
    /// ε² and κ.
    pub gradient: f64,
    pub kappa: f64,
    /// Whether the explicit terms hold all of −ΔtMμ̃.
    pub has_flux: bool,
    /// For each patch of wall.
    pub laws: Vec<Condition>,
}

/// Solves two equations in the two halves of the glue's pairs, or one. Returns each new state and how it has moved.
pub(crate) fn solve(steps: Vec<SecondOrder>) -> Result<Vec<(State, Motion)>, SolverError> {
    let (space, mut solved, mut steps) = (steps[0].field.space.clone(), Vec::new(), steps.into_iter());
    while let Some(first) = steps.next() {
        let mut both =
            Vec::from_iter([first].into_iter().chain(steps.by_ref().take(usize::from(!space.has_walls()))));
        let is_swapped = both[0].shift() > both[both.len() - 1].shift();
        if is_swapped {
            both.reverse();
        }
        let gains = Vec::from_iter(both.iter_mut().map(SecondOrder::prepare));
        let (multipliers, sums) = glue(&mut both).map_err(|NoConvergence| SolverError::NoConvergence)?;
        let finish = |(half, (step, gains)): (usize, (SecondOrder, Vec<f64>))| {
            step.finish(&gains, multipliers.iter().map(|pair| pair[half]), sums[half])
        };
        let mut found = Vec::from_iter(both.into_iter().zip(gains).enumerate().map(finish));
        if is_swapped {
            found.reverse();
        }
        solved.extend(found);
    }
    Ok(solved)
}

/// Leaves c⁺ in each u, but with each piece's outflow for its mean. Returns the multipliers, and the work of closing the jumps.
fn glue(both: &mut [SecondOrder]) -> Result<(Vec<Pair>, Sums), NoConvergence> {
    let (field, shifts) = (both[0].field, [0, both.len() - 1].map(|half| both[half].shift()));
    let tolerance = both.iter().map(|step| expected_error(&step.job)).fold(0.0, f64::max) * GLUE_TOLERANCE;
    let guesses = Guesses(both.iter().map(|step| (step.job.of_field(0), step.gradient)).collect());
    let roots = Roots::new((1.0 + IDLE_ROOT) / 2.0 * shifts[0], IDLE_ROOT * shifts[0].powi(2));
    let laws = Vec::from_iter(both[0].laws.iter().map(|law| on_the_first_root(law, &roots)));
    let (mut idle, mut multipliers) = (Vec::new(), vec![[0.0; 2]; field.space.multipliers()]);
    let w = match both {
        [first, second] => [first.next.parts_mut().u, second.next.parts_mut().u],
        _ => {
            idle.resize(field.sizes()[0], 0.0);
            [both[0].next.parts_mut().u, &mut idle[..]]
        }
    };
    let sums = match field.space.has_walls() {
        true => field.space.solve_with_walls((roots, &laws), &guesses, w, &mut multipliers, tolerance),
        false => field.space.solve(
            Shifts { values: shifts, is_complex: false },
            &guesses,
            w,
            &mut multipliers,
            tolerance,
        ),
    };
    Ok((multipliers, sums?))
}

/// The law on x and y that is this condition on the first w, and the same with no data on the second.
fn on_the_first_root(condition: &Condition, roots: &Roots) -> WallLaw {
    let (shares, stiffness) = (roots.separate([1.0, 0.0]), &condition.stiffness[1]);
    [0, 1].map(|own| Condition {
        held: condition.held,
        values: shares[own] * &condition.values,
        stiffness: [0, 1].map(|by| stiffness.clone().filter(|_| by == own)),
    })
}

/// For each half, the job and ε². A state holds the multipliers times the ε² of its step.
struct Guesses<'a>(Vec<(Job<'a>, f64)>);

impl Equations for Guesses<'_> {
    fn guess(&self, first: usize, multipliers: &mut [Pair]) {
        multipliers.fill([0.0; 2]);
        for (half, (job, gradient)) in self.0.iter().enumerate() {
            let levels = job.current.multipliers[first..].iter().zip(&job.previous.multipliers[first..]);
            for (guess, ([now, _], [before, _])) in multipliers.iter_mut().zip(levels) {
                // A change of the tiles leaves none to extrapolate from.
                let ratio = if *before == 0.0 { 0.0 } else { job.predictor.ratio() };
                guess[half] = (now + ratio * (now - before)) / gradient;
            }
        }
    }

    fn right_side(&self, _: &Group, _: [&mut [f64]; 2]) {}

    fn finish_pieces(&self, _: &Group, w: [&mut [f64]; 2], outflows: &[Pair]) -> Sums {
        for (half, own) in w.into_iter().enumerate() {
            let width = own.len() / outflows.len();
            own.iter_mut().step_by(width).zip(outflows).for_each(|(mean, outflow)| *mean = outflow[half]);
        }
        Sums::default()
    }

    fn finish_faces(&self, multipliers: &mut [Pair], jumps: &[Pair]) -> Sums {
        let mut sums = Sums::default();
        for (multiplier, jump) in multipliers.iter().zip(jumps) {
            (0..2).for_each(|half| {
                sums[half] += (multiplier[half] + 0.5 * CLOSING_STIFFNESS * jump[half]) * jump[half]
            });
        }
        sums
    }
}

impl SecondOrder<'_> {
    fn shift(&self) -> f64 {
        ((self.leading + self.decay) / self.tau + self.kappa) / self.gradient
    }

    /// Leaves the right side of the solve in u, and r in μ. Returns what each piece's mean gains, but for its outflow.
    fn prepare(&mut self) -> Vec<f64> {
        let [u, mu] = Extrapolation::in_job(&self.job);
        let &mut Self { field, leading, memory, decay, tau, gradient, kappa, has_flux, .. } = self;
        let (space, width, parts) = (&field.space, field.space.width, self.next.parts_mut());
        let batches = space.split(parts.u, width).zip(space.split(parts.mu, width));
        let gains = share_each(batches, |((batch, forces), (_, explicit))| {
            let mut gains = Vec::with_capacity(batch.pieces.len());
            with_lanes!(|lanes| {
                let rows = forces.chunks_exact_mut(width).zip(explicit.chunks_exact_mut(width));
                for (piece, (forces, explicit)) in batch.pieces.clone().zip(rows) {
                    let (u, mu, taken) =
                        (u.on_piece(piece, width), mu.on_piece(piece, width), f64::from(has_flux) * tau);
                    let drift = (memory + (decay + tau * kappa) * u.ratio) * (u.now[0] - u.before[0]);
                    gains.push(drift + explicit[0] + taken * mu.at(0) - tau * forces[0]);
                    for at in lanes.over(width) {
                        let (now, extrapolated) = (at.read(u.now), u.read(at));
                        let history = now * leading + (now - at.read(u.before)) * memory;
                        let r = history + extrapolated * decay + at.read(explicit) + mu.read(at) * taken;
                        at.write(explicit, r);
                        at.write(
                            forces,
                            (r * (1.0 / tau) + extrapolated * kappa - at.read(forces)) * (1.0 / gradient),
                        );
                    }
                }
            });
            gains
        });
        gains.concat()
    }

    fn finish(
        mut self,
        gains: &[f64],
        multipliers: impl Iterator<Item = f64>,
        closing_work: f64,
    ) -> (State, Motion) {
        let mut next = std::mem::replace(&mut self.next, State::new(Default::default(), Default::default()));
        let (field, parts) = (self.field, next.parts_mut());
        parts
            .multipliers
            .iter_mut()
            .zip(multipliers)
            .for_each(|(own, found)| *own = [self.gradient * found, 0.0]);
        let batches =
            field.space.split(parts.u, field.space.width).zip(field.space.split(parts.mu, field.space.width));
        let of_batches =
            share_each(batches, |((batch, u), (_, mu))| self.finish_batch(batch, [u, mu], gains));
        let own =
            of_batches.into_iter().fold(Sums::default(), |all, own| std::array::from_fn(|k| all[k] + own[k]));
        let totals = StepTotals { closing_work, ..field.space.ranks().sum(own).into() };

        next.summary = field.summary_of_a_step(&self.job, &totals, 1.0);
        (next, totals.motion([self.kappa, self.gradient, self.tau], None, self.job.bdf.ratio() == 0.0))
    }

    /// From the outflows to the means, and from r to μ⁺.
    fn finish_batch(&self, batch: &Batch, [mut all_u, mut all_mu]: [&mut [f64]; 2], gains: &[f64]) -> Sums {
        let (field, [line, mu_line], mut all) =
            (self.field, Extrapolation::in_job(&self.job), Sums::default());
        let (width, is_wave, inertia) = (field.space.width, &field.is_wave[..], self.leading + self.decay);
        let predictor = Extrapolation { ratio: self.job.predictor.ratio(), ..line };
        for group in &batch.groups {
            let (kind, mut totals) = (&field.space.kinds[group.kind], StepTotals::default());
            with_lanes!(|lanes| {
                let (eigenvalues, mut sums) = (&kind.eigenvalues[..width], [lanes.all(0.0); 6]);
                for piece in group.pieces.clone() {
                    let [u, mu] = [&mut all_u, &mut all_mu]
                        .map(|rest| rest.split_off_mut(..width).expect("a row a piece"));
                    let (predictor, last_mu) =
                        (predictor.on_piece(piece, width), mu_line.on_piece(piece, width).now);
                    // The mean follows from the fluxes alone, so that the mass does not rest on the accuracy of the glue.
                    let change =
                        (gains[piece] - self.tau * self.gradient * u[0]) / (inertia + self.tau * self.kappa);
                    u[0] = predictor.now[0] + change;
                    for at in lanes.over(width) {
                        let (c, is_wave) = (at.read(u), at.read(is_wave));
                        let potential = (at.read(mu) - c * inertia) * (1.0 / self.tau);
                        at.write(mu, potential);
                        let (deviation, change) =
                            ((c - predictor.read(at)) * is_wave, (c - at.read(predictor.now)) * is_wave);
                        let terms = [
                            c * c * is_wave,
                            deviation * deviation,
                            change * change,
                            change * change * at.read(eigenvalues),
                            change * potential,
                            change * at.read(last_mu),
                        ];
                        sums = std::array::from_fn(|k| sums[k] + terms[k]);
                    }
                    totals.u.add(u[0] - self.job.current.summary.mean);
                    totals.deviation.add(u[0] - predictor.at(0));
                    totals.add_change_of_mean(change, [mu[0], last_mu[0]]);
                }
                totals.add_waves(sums.map(|sum| sum.sum()));
            });
            all.iter_mut().zip(Sums::from(totals.times(kind.volume))).for_each(|(all, own)| *all += own);
        }
        all
    }
}
