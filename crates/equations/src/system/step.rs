//! One step of a system: stage by stage, the explicit terms and then a linear solve for each field.

use gtransnet_model::{SolverError, Symbol, term_fault};
use gtransnet_stepping::{Adapt, FalseFlux, Job, State};
use ndarray::Array1;

use super::Coupled;
use super::evolution::{FieldStep, Outcome};
use super::explicit::{Explicit, Extremes, Stage};
use super::implicit::ImplicitFields;
use super::linearised::Linearised;
use crate::field::points::{Known, KnownField};
use crate::field::scratch::Extrapolation;
use crate::field::totals::Motion;
use crate::fourth_order::{LEAST_KAPPA, LEAST_TAU, on_the_ladder_of_kappa};
use crate::second_order;

/// κ is at least this share of the size of a negative curvature.
const KAPPA_WHILE_UNSTABLE: f64 = 0.2;
/// Variations under this share of a field's greatest are not followed.
pub(super) const NEGLIGIBLE: f64 = 1e-6;
/// In one step the mean of a field with interfaces may cross this share of its span.
const PASSAGE: f64 = 0.2;

/// A step is implicit, whatever it costs, if ∂²W/∂c² is somewhere so many times its usual size: with error control, and without.
const STEEP: [f64; 2] = [300.0, 16.0];
/// So is a fixed step that meets this contrast of a conductivity.
const FIXED_CONTRAST: f64 = 8.0;

/// What a step has made of a field.
pub(super) struct Advanced {
    pub state: State,
    motion: Motion,
    /// The greatest value of its κ or D over the least.
    pub contrast: f64,
    /// If the step was a stabilised one.
    kappa: Option<f64>,
}

impl Advanced {
    fn stabilised(state: State, motion: Motion, &Constants { contrast, kappa, .. }: &Constants) -> Self {
        Self { state, motion, contrast, kappa: Some(kappa) }
    }

    fn exact(state: State) -> Self {
        Self { state, motion: Motion::default(), contrast: 1.0, kappa: None }
    }
}

/// What a step takes implicitly, in a field's own units.
#[derive(Clone, Copy)]
pub(super) struct Constants {
    pub tau: f64,
    pub gradient: f64,
    pub kappa: f64,
    pub decay: f64,
    /// The greatest value of its κ or D over the least.
    pub contrast: f64,
    pub false_flux: FalseFlux,
}

/// Of a coefficient with this range.
pub(super) fn contrast([least, greatest]: [f64; 2]) -> f64 {
    (greatest / least.max(0.0)).max(1.0)
}

impl Coupled {
    pub(super) fn step(&self, job: &Job, linearised: &Linearised) -> Result<State, SolverError> {
        let mut done = Vec::from_iter(self.fields.iter().map(|_| None));
        self.given_velocity(job)
            .into_iter()
            .for_each(|(number, state)| done[number] = Some(Advanced::exact(state)));
        for stage in &self.prepared.stages {
            self.advance_stage(stage, job, linearised, &mut done, false)?;
        }
        let mut advanced = Vec::from_iter(done.into_iter().flatten());
        self.complete_reports(job, &mut advanced);
        let kappas = Vec::from_iter(advanced.iter().map(|own| own.kappa));
        let states = advanced.into_iter().map(|own| own.state).chain(self.predicted_mechanics(job));
        self.with_mechanics(
            job,
            self.with_poisson_fields_settled(job, State::of_fields(states.collect()))?,
            &kappas,
        )
    }

    /// A field with no rate of its own jumps when a term does, and that is no motion to extrapolate.
    pub(super) fn follows_a_jump(&self, job: &Job, field: usize) -> bool {
        // The pressure and the stress jump with their vector.
        let leader = self
            .terms()
            .mechanics
            .as_ref()
            .filter(|own| own.derived.contains(&field))
            .map_or(field, |own| own.vector.start);
        self.is_instantaneous(leader) && job.current.field(leader).summary.expected_deviation == 0.0
    }

    pub(super) fn job_of<'a>(&self, job: &Job<'a>, field: usize) -> Job<'a> {
        let own = job.of_field(field);
        if self.follows_a_jump(job, field) { Job { previous: own.current, ..own } } else { own }
    }

    /// Advances the fields of a stage. Their terms take those that are `done` as they now are, and extrapolate the rest.
    ///
    /// An instant moves the phase fields by next to nothing, with closed walls, and so gives them their μ.
    pub(super) fn advance_stage(
        &self,
        stage: &Stage,
        job: &Job,
        linearised: &Linearised,
        done: &mut [Option<Advanced>],
        is_instant: bool,
    ) -> Result<(), SolverError> {
        let rate_of = |(field, done): (usize, &Option<Advanced>)| {
            let own = job.of_field(field);
            let next = done.as_ref().map_or(own.current, |done| &done.state);
            if stage.takes_rate_of(field) {
                job.bdf.rate([&next.u, &own.current.u, &own.previous.u])
            } else {
                Array1::zeros(0)
            }
        };
        let rates = Vec::from_iter(done.iter().enumerate().map(rate_of));
        let known_of = |(number, field)| {
            let ([value, mu], rate) = (
                Extrapolation::in_job(&self.job_of(job, number)),
                rates[number].as_slice().unwrap_or_default(),
            );
            let done: &Option<Advanced> = &done[number];
            done.as_ref().map_or(KnownField { field, value, mu, rate }, |done| KnownField {
                rate,
                ..KnownField::at(field, &done.state)
            })
        };
        let known = Known(self.fields.iter().enumerate().map(known_of).collect());

        let (explicit, implicit) =
            self.explicit_terms_and_implicit_fields(stage, (job, &known), is_instant)?;
        let (mut found, mut shared, mut waiting) = (Vec::new(), Vec::new(), Vec::new());
        let (mut for_newton, mut transports) = (Vec::new(), Vec::new());
        for (slots, (mut next, extremes)) in stage.fields.iter().zip(explicit) {
            let (number, own) = (slots.field, self.job_of(job, slots.field));
            let constants = self.constants(number, job, extremes, linearised.rows[number]);
            if let Some(transport) =
                (!is_instant).then(|| self.transport(number, (job, &known), extremes)).flatten()
            {
                next.mu += &transport.change;
                transports.push((number, transport));
            }
            if implicit.is_some_and(|own| own.numbers.contains(&number)) {
                for_newton.push((next, constants));
                continue;
            }
            self.leave_the_excess_of_the_stress(number, &own, &constants, &mut next);
            let sources = Vec::from_iter(next.mu.iter().copied().step_by(self.space().width));
            let step =
                FieldStep { form: self, number, job: own, known: &known, constants, sources, is_instant };
            match self.evolution(number).advance(&step, next)? {
                Outcome::Solved(state, motion) => {
                    found.push((number, Advanced::stabilised(state, motion, &constants)))
                }
                Outcome::Shared(linear) => {
                    shared.push(linear);
                    waiting.push(step);
                }
                Outcome::Unmoved => {}
            }
        }
        if let Some(fields) = implicit {
            let states = self.step_implicitly(fields, (job, &known), for_newton)?;
            found.extend(fields.numbers.iter().copied().zip(states.into_iter().map(Advanced::exact)));
        }
        // The two halves of a solve share one tolerance, so they are of one family.
        let mut shared = shared.into_iter();
        for family in waiting.chunk_by(|a, b| a.terms().key == b.terms().key) {
            let solved = second_order::solve(shared.by_ref().take(family.len()).collect())?;
            for (step, (mut state, motion)) in family.iter().zip(solved) {
                self.evolution(step.number).complete(step, &mut state);
                found.push((step.number, Advanced::stabilised(state, motion, &step.constants)));
            }
        }
        for (number, mut advanced) in found {
            if let Some((_, transport)) = transports.iter().find(|own| own.0 == number) {
                self.complete_with(
                    transport,
                    &job.of_field(number),
                    &mut advanced.state,
                    &mut advanced.motion,
                );
            }
            done[number] = Some(advanced);
        }
        Ok(())
    }

    /// The fields of a stage are implicit if error control asks for that, or if their explicit terms show that they must be.
    fn explicit_terms_and_implicit_fields<'a>(
        &self,
        stage: &'a Stage,
        (job, known): (&Job, &Known),
        is_instant: bool,
    ) -> Result<(Vec<Explicit>, Option<&'a ImplicitFields>), SolverError> {
        let Some(fields) = stage.implicit.as_ref().filter(|_| !is_instant) else {
            return Ok((self.explicit_terms(stage, job, known, (is_instant, &[])), None));
        };
        if !job.is_implicit {
            let (explicit, is_fixed) = (
                self.explicit_terms(stage, job, known, (false, &[])),
                self.prepared.guidance.has_fixed_steps,
            );
            let all = stage.fields.iter().zip(&explicit).map(|(slots, own)| (slots.field, own.1));
            let mut own = all.filter(|own| fields.numbers.contains(&own.0));
            let steep = own.clone().find(|(number, extremes)| {
                extremes.curvature[1] > STEEP[usize::from(is_fixed)] * self.usual_curvature(*number)
            });
            let is_uneven = |(number, extremes)| {
                self.constants(number, job, extremes, 0.0).false_flux.contrast > FIXED_CONTRAST
            };
            match (steep, self.implicit_cost()) {
                (Some((number, _)), None) => {
                    let reason = format!(
                        "at t = {:.4e} the potential is so steep in it that steps must be implicit, and the domain has too \
                         many tiles for those; make it smaller, or keep the field further from its bounds",
                        job.time,
                    );
                    return term_fault(self.terms().fields[number].key.clone(), reason);
                }
                (Some(_), Some(_)) => {}
                (None, Some(_)) if is_fixed && own.any(is_uneven) => {}
                (None, _) => return Ok((explicit, None)),
            }
        }
        Ok((self.explicit_terms(stage, job, known, (false, &fields.numbers)), Some(fields)))
    }

    /// From the extremes of the coefficients, and from the greatest sum of a `row` of the Hessian.
    fn constants(&self, number: usize, job: &Job, extremes: Extremes, row: f64) -> Constants {
        let (terms, units, side) =
            (&self.terms().fields[number], &self.fields[number].units, self.space().layout.side());
        let (scales, per_unit) = (self.prepared.scales[number], units.unit / units.potential_unit);
        let [least, greatest] = extremes.curvature;
        let curvature = greatest.max(LEAST_KAPPA * row).max(-KAPPA_WHILE_UNSTABLE * least).max(0.0);
        // A coefficient may vanish everywhere for a while.
        let [gradient, mobility] = [
            (extremes.gradient[1].max(scales.stiffest_gradient), scales.gradient),
            (extremes.mobility[1], scales.mobility),
        ]
        .map(|(bound, typical)| bound.max(1e-12 * typical));
        let duration = self.duration(number, job);
        let over_area = if terms.equation.is_of_fourth_order() { side.powi(-2) } else { 1.0 };
        // Without a rate of its own to hold it back, a Poisson field needs the fastest decay, and not the slowest.
        let decay = -extremes.reaction[usize::from(!terms.equation.is_steady())];
        let is_nonlinear =
            scales.interface_width.is_some() || Symbol::all_in(terms.conductivity()).next().is_some();
        let false_flux = self.evolution(number).false_flux(&extremes, [gradient, mobility], is_nonlinear);
        let of_the_energy = if terms.equation.is_a_phase_field() { contrast(extremes.gradient) } else { 1.0 };
        Constants {
            false_flux: FalseFlux { contrast: false_flux.contrast * of_the_energy, ..false_flux },
            tau: (duration * mobility * over_area / per_unit).max(LEAST_TAU),
            gradient: (gradient * per_unit / side.powi(2)).max(1e-16 * curvature * per_unit),
            kappa: if curvature > 0.0 { on_the_ladder_of_kappa(curvature * per_unit) } else { 0.0 },
            decay: duration * decay.max(0.0),
            contrast: contrast(extremes.gradient),
        }
    }

    /// The step takes ε²Ac⁺, so of a gradient's true flux only what exceeds ε²Ac̃ is explicit.
    fn leave_the_excess_of_the_stress(
        &self,
        number: usize,
        job: &Job,
        constants: &Constants,
        next: &mut State,
    ) {
        if self.terms().fields[number].gradient.fluxes.is_empty() {
            return;
        }
        let (space, [mut u, _], gradient) = (self.space(), Extrapolation::in_job(job), constants.gradient);
        if self.terms().fields[number].equation.diffuses() {
            u.ratio *= 1.0 - constants.false_flux.damping;
        }
        space.share(space.split(next.parts_mut().u, space.width), |(batch, forces)| {
            let mut rows = forces.chunks_exact_mut(space.width);
            for group in &batch.groups {
                for (piece, forces) in group.pieces.clone().zip(&mut rows) {
                    let (own, eigenvalues) =
                        (u.on_piece(piece, space.width), &space.kinds[group.kind].eigenvalues);
                    let levels =
                        own.now.iter().zip(own.before).map(|(now, before)| now + u.ratio * (now - before));
                    forces
                        .iter_mut()
                        .zip(eigenvalues)
                        .zip(levels)
                        .for_each(|((force, lambda), c)| *force -= gradient * lambda * c);
                }
            }
        });
    }

    /// Adds what error control needs to know of each field beyond its own step.
    fn complete_reports(&self, job: &Job, advanced: &mut [Advanced]) {
        // The phase fields move as one, against the friction of all.
        let mut motion = Motion::default();
        for (number, own) in advanced
            .iter()
            .enumerate()
            .filter(|(number, _)| self.terms().fields[*number].equation.is_a_phase_field())
        {
            let energy = self.fields[number].units.unit * self.fields[number].units.potential_unit;
            motion.inertia += energy * own.motion.inertia;
            motion.friction += energy * own.motion.friction;
        }
        for family in self.terms().own_families() {
            let of_the_family = advanced[family.clone()]
                .iter()
                .map(|own| own.state.summary.report.local_spread)
                .fold(0.0, f64::max);
            for number in family.clone() {
                let (Advanced { state, contrast, motion: own_motion, .. }, scales) =
                    (&mut advanced[number], self.prepared.scales[number]);
                let (summary, equation) = (&mut state.summary, self.terms().fields[number].equation);
                if equation.is_steady() && job.bdf.ratio() == 0.0 {
                    summary.expected_deviation = 0.0;
                } else if self.follows_a_jump(job, number) {
                    summary.report.deviation = Default::default();
                }
                let (report, greatest) =
                    (&mut summary.report, self.fields[number].units.unit * summary.greatest_spread);
                let by_noise = self.deviation_by_noise(number);
                for part in [&mut report.deviation.mean, &mut report.deviation.spread] {
                    *part -= part.min(by_noise);
                }
                report.floor = (NEGLIGIBLE * scales.variation.max(greatest)).max(if family.len() > 1 {
                    of_the_family
                } else {
                    0.0
                });
                report.lag =
                    job.bdf.step * self.evolution(number).lag_in_steps([&motion, own_motion], *contrast);
                report.unstable_width = scales.interface_width.map_or(0.0, |_| PASSAGE * scales.span);
                report.rising_time = self.prepared.time_scale;
            }
        }
    }
}
