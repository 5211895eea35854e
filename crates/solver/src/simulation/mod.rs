//! A plan, carried out.

mod fields;
mod stored;

use gtransnet_equations::{Integrands, Verdict};
use gtransnet_geometry::cut::Cell;
use gtransnet_stepping::{
    Diagnostics, Integrator, has_just_jumped, keeping_rates, last_deviation, step_and_measure, step_back,
};

pub use self::fields::{FieldRecord, MechanicalRecord};
pub use self::stored::resume_from_parts;
use crate::error::invalid;
use crate::plan::Space;
use crate::readable::readable;
use crate::start::Start;
use crate::tiles::Tiles;
use crate::watch::{Step, Watch};
use crate::{Error, Field, Plan, SolverError, Warning};

/// The spatial error of one network is estimated after so many steps, which costs a tenth of them.
const ESTIMATE_EVERY: u64 = 32;
/// A step that jumps, or lands on a stop, is taken again on finer tiles if one errs by so many times what it may.
const WORTH_REPEATING: f64 = 4.0;
/// Each repeat halves a tile once, and the smallest is reached long before so many.
const MOST_REPEATS: usize = 40;
/// An estimated error above this share of half the span of u draws a warning.
const UNDER_RESOLVED: f64 = 0.02;
/// Adaptive steps have stalled when this many of them cover next to no time.
const PATIENCE: u64 = 20_000;
/// A fit that misses this share of the initial field's variation draws a warning. That of a jump misses a fifth.
const POOR_FIT: f64 = 0.5;

/// The state of a run in numbers. In a system, u is the first field, which has a `length` only if it is the one phase field.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// t.
    pub time: f64,
    /// The number of steps taken.
    pub steps: u64,
    /// The size of the last one.
    pub step_size: f64,
    /// E = ∫ ε²|∇u|²/2 + F(u), and the energy of the wall.
    pub free_energy: f64,
    /// ∫u.
    pub mass: f64,
    /// How far the mass is from the initial one plus what the source and the walls have added; zero if u is not conserved.
    pub mass_error: f64,
    /// The least u at a quadrature point.
    pub min: f64,
    /// The greatest u at a quadrature point.
    pub max: f64,
    /// The coarsening length: the domain's measure over that of the interfaces. Zero for a uniform field.
    pub length: f64,
    /// An estimate of the root-mean-square error that the features leave, over half the span of u.
    pub spatial_error: f64,
    /// The number of tiles; one for a network over the whole domain.
    pub tiles: usize,
}

/// A run of a [`Plan`].
pub struct Simulation {
    plan: Plan,
    integrator: Integrator,
    /// Unless the form is one network.
    tiles: Option<Tiles>,
    diagnostics: Diagnostics,
    integrands: Integrands,
    watch: Watch,
    spatial_error: f64,
    warned_of_resolution: bool,
    /// The time at the last check for a stall.
    milestone: f64,
    warnings: Vec<Warning>,
}

/// Goes back to the state before the last step, so that a shorter one can be taken in its place.
pub fn take_back_step(simulation: &mut Simulation) -> Result<(), Error> {
    step_back(&mut simulation.integrator);
    simulation.diagnostics = simulation.integrator.measure()?;
    Ok(())
}

impl Simulation {
    /// Builds the solver and fits the initial field. This is the costly part of a short run.
    pub fn new(plan: &Plan) -> Result<Self, Error> {
        let Start { integrator, tiles, missed_share } = Start::new(plan)?;
        let mut simulation = Self::assemble(plan, integrator, tiles)?;
        simulation.estimate_spatial_error(plan.first_stop);
        simulation.check_initial_fit(missed_share);
        Ok(simulation)
    }

    fn assemble(plan: &Plan, integrator: Integrator, tiles: Option<Tiles>) -> Result<Self, Error> {
        let diagnostics = integrator.measure()?;
        Ok(Self {
            plan: plan.clone(),
            integrator: if plan.problem().needs_rates() { keeping_rates(integrator) } else { integrator },
            integrands: Integrands::new(&plan.problem().integrands),
            tiles,
            diagnostics,
            watch: Watch::new(plan, &diagnostics),
            spatial_error: 0.0,
            warned_of_resolution: false,
            milestone: 0.0,
            warnings: Vec::new(),
        })
    }

    /// Takes one step, not past `until` and landing on it exactly. After an error the last good state remains.
    pub fn step(&mut self, until: f64) -> Result<(), Error> {
        if self.tiles.as_ref().is_some_and(|tiles| self.integrator.steps() >= tiles.schedule.next_review) {
            let verdict = self.estimate_spatial_error(until);
            self.follow(verdict)?;
        }
        for repeats in 0.. {
            let (from, before) = (self.time(), self.diagnostics);
            let diagnostics = step_and_measure(&mut self.integrator, until)?;
            let step = Step { number: self.integrator.steps(), from, size: self.integrator.step_size() };
            self.diagnostics = diagnostics;
            let is_due = match self.tiles {
                Some(_) => has_just_jumped(&self.integrator),
                None => step.number.is_multiple_of(ESTIMATE_EVERY),
            };
            let verdict =
                (is_due || self.time() == until).then(|| self.estimate_spatial_error(until)).flatten();
            let is_too_coarse = repeats < MOST_REPEATS
                && verdict.as_ref().is_some_and(|verdict| verdict.excess > WORTH_REPEATING);
            let checked = if is_too_coarse {
                Ok(())
            } else {
                self.check(step, verdict.as_ref().filter(|_| self.time() == until))
            };
            if checked.is_ok() && !is_too_coarse {
                self.warnings.extend(self.watch.warnings(
                    &diagnostics,
                    step,
                    last_deviation(&self.integrator),
                ));
                break;
            }
            step_back(&mut self.integrator);
            self.diagnostics = before;
            checked?;
            self.follow(verdict)?;
        }
        if self.tiles.is_none() || self.time() == until {
            self.check_resolution();
        }
        self.check_progress(until)
    }

    /// Whether the state after a step is one to keep. At a stop it has a verdict.
    fn check(&self, step: Step, verdict: Option<&Verdict>) -> Result<(), Error> {
        self.watch.check(&self.diagnostics, step)?;
        self.check_bounds_of_fields(step.from)?;
        if verdict.is_some_and(|verdict| verdict.excess_on_the_smallest > WORTH_REPEATING) {
            let reason = format!(
                "at t = {} the field has detail finer than the smallest tiles; \
                 it needs a higher solver.refinement, or a smaller domain",
                readable(self.time()),
            );
            return invalid("solver.refinement", reason);
        }
        Ok(())
    }

    /// Lets the tiles follow the field.
    fn follow(&mut self, verdict: Option<Verdict>) -> Result<(), Error> {
        if let Some((tiles, verdict)) = self.tiles.as_mut().zip(verdict)
            && tiles.follow(&self.plan, &mut self.integrator, verdict.needs)?
        {
            self.watch.forget_energy();
        }
        Ok(())
    }

    /// A kink in F or a singular source shrinks the steps without ever making one fail.
    fn check_progress(&mut self, until: f64) -> Result<(), Error> {
        let (steps, time) = (self.integrator.steps(), self.time());
        if self.plan.problem().step.is_none() && steps.is_multiple_of(PATIENCE) {
            let progress = time - std::mem::replace(&mut self.milestone, time);
            if progress < (1e-3 * (until - time)).min(0.1 * self.plan.physics.time_scale) {
                return Err(SolverError::Stalled {
                    step: steps + 1,
                    time,
                    size: self.integrator.step_size(),
                }
                .into());
            }
        }
        Ok(())
    }

    /// Steps until `time`.
    pub fn advance_to(&mut self, time: f64) -> Result<(), Error> {
        // From within the pool, a step never has to wait for a thread to wake.
        rayon::scope(|_| {
            while self.time() != time {
                self.step(time)?;
            }
            Ok(())
        })
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.integrator.time()
    }

    /// Energy, mass and the like, now.
    pub fn record(&self) -> Record {
        let Diagnostics { free_energy, mass, min, max, .. } = self.diagnostics;
        let interfaces = self.measure_of_interfaces();
        let is_conserved =
            self.plan.problem().model.system().is_none_or(|terms| terms.fields[0].equation.is_conserved());
        Record {
            time: self.time(),
            steps: self.integrator.steps(),
            step_size: self.integrator.step_size(),
            mass_error: if is_conserved { self.integrator.mass_error() } else { 0.0 },
            length: if interfaces > 0.0 { self.measure() / interfaces } else { 0.0 },
            spatial_error: self.spatial_error,
            tiles: self.tiles.as_ref().map_or(1, |tiles| tiles.layout().whole.tiles),
            free_energy,
            mass,
            min,
            max,
        }
    }

    /// Until the phases have separated, a wave counts as an interface with its own jump.
    fn measure_of_interfaces(&self) -> f64 {
        let (physics, Diagnostics { gradient_energy, interface_energy, min, max, .. }) =
            (&self.plan.physics, self.diagnostics);
        if let Some(terms) = self.plan.problem().model.system() {
            let is_alone = terms.fields[1..].iter().all(|own| !own.equation.is_a_phase_field());
            let Some([low, high]) = physics.scales[0].phases.filter(|_| is_alone) else { return 0.0 };
            return 2.0 * gradient_energy
                / (physics.scales[0].tension * ((max - min) / (high - low)).min(1.0).powi(2));
        }
        // Across an interface a·tanh(x / ξ), the integral of ε²|∇u|² is 4a²ε² / 3ξ.
        let tension =
            |jump: f64| (jump * self.plan.problem().model.epsilon()).powi(2) / (3.0 * physics.energy_width);
        let jump = physics
            .exact_phases
            .filter(|_| !physics.has_one_well)
            .map_or(f64::INFINITY, |[low, high]| high - low);
        let of_waves = 2.0 * gradient_energy / tension(jump.min(max - min));
        if of_waves > 0.0 { of_waves.max(interface_energy / tension(jump)) } else { 0.0 }
    }

    /// That of the whole body.
    fn measure(&self) -> f64 {
        let domain = &self.plan.problem().domain;
        let on_tiles = |tiles: &Tiles| tiles.layout().whole.measure * domain.revolution().girth();
        self.tiles.as_ref().map_or(domain.measure(), on_tiles)
    }

    /// u and μ now. In a system it holds all fields, and evaluates the first.
    pub fn field(&self) -> Field {
        self.integrator.field()
    }

    /// The warnings that have come up since the last call. Each is given once.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings)
    }

    /// On tiles that may change, it also returns how they suit the field on its way to the stop `until`.
    fn estimate_spatial_error(&mut self, until: f64) -> Option<Verdict> {
        let (plan, run) = (&self.plan, &self.integrator);
        if let Space::Network(network) = &plan.space {
            // Beyond the features' reach k, μ is smooth and so ε²k² u balances f(u): what is lost of f tells what is lost of u.
            let stiffness = (plan.problem().model.epsilon() * network.reach).powi(2);
            self.spatial_error = run.unresolved_force() / stiffness / (plan.physics.span / 2.0);
        }
        let tiles = self.tiles.as_ref()?;
        let outlook = tiles.outlook(plan, run, until);
        let verdict = tiles.judge(plan, (run.state(), &[], run.time()), &self.diagnostics, outlook);
        let whole = tiles.layout().whole;
        self.spatial_error = verdict.error / self.half_span() + (whole.unresolved / whole.measure).min(1.0);
        (!self.plan.has_fixed_tiles).then_some(verdict)
    }

    /// What an error in u is set against. How far a convex model is driven was only guessed, so its own range counts.
    fn half_span(&self) -> f64 {
        let (physics, Diagnostics { min, max, .. }) = (&self.plan.physics, self.diagnostics);
        let span = match physics.phases {
            // The verdict on a system has set each field's error against its own.
            _ if !physics.scales.is_empty() => return 1.0,
            None if self.plan.problem().model.is_driven() => {
                1e4 * physics.negligible_variation().max(1e-10 * max.abs())
            }
            _ => physics.span,
        };
        span.max(max - min) / 2.0
    }

    /// A box around the tiles of this rank.
    #[doc(hidden)]
    pub fn extent(&self) -> Cell {
        self.tiles.as_ref().map_or(Cell::around(&self.plan.problem().domain), |tiles| tiles.layout().extent())
    }

    /// The setting that raises the resolution, and its value.
    fn resolution(&self) -> (&'static str, f64) {
        match &self.plan.space {
            Space::Network(network) => ("solver.features", network.architecture.features() as f64),
            Space::Tiles(tiling) => ("solver.refinement", tiling.refinement),
        }
    }

    fn check_resolution(&mut self) {
        let (plan, (setting, value)) = (&self.plan, self.resolution());
        // A jump in the initial field is unresolved too, but only until it has relaxed.
        let relaxed = self.time() >= plan.physics.time_scale.min(plan.problem().end);
        if relaxed
            && self.spatial_error > UNDER_RESOLVED
            && !std::mem::replace(&mut self.warned_of_resolution, true)
        {
            let (subject, variable) =
                if plan.problem().mechanics().is_some() { ("solution", "it") } else { ("interface", "u") };
            let text = format!(
                "the {subject} is under-resolved: at t = {} the error in {variable} is about {:.0}%; raise {setting} from {value} to {} or more",
                readable(self.time()),
                100.0 * self.spatial_error,
                2.0 * value,
            );
            self.warnings.push(Warning::new(setting, text));
        }
    }

    /// Detail in the initial field can be finer than any interface, and the plan does not size for that.
    fn check_initial_fit(&mut self, missed_share: f64) {
        if missed_share > POOR_FIT {
            let (setting, value) = self.resolution();
            let text = format!(
                "the initial field has detail finer than the features, which miss {:.0}% of it; \
                 if that detail matters, raise {setting} from {value}",
                100.0 * missed_share.min(1.0),
            );
            self.warnings.push(Warning::new(setting, text));
        }
    }
}
