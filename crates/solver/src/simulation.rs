//! A plan, carried out.

use gtransnet_stepping::{
    Decoder, Diagnostics, Encoder, Integrator, last_deviation, step_and_measure, step_back,
    was_saved_on_tiles,
};

use crate::plan::{Space, shared_plan};
use crate::readable::readable;
use crate::start::{Start, build_form};
use crate::watch::{Step, Watch};
use crate::{Error, Field, Method, Plan, SolverError, Warning};

const TAG: &[u8; 8] = b"GTNSIMUL";
const VERSION: u64 = 1;
/// The spatial error is estimated after so many steps, which costs a tenth of them.
const ESTIMATE_EVERY: u64 = 32;
/// An estimated error above this share of half the span of u draws a warning.
const UNDER_RESOLVED: f64 = 0.02;
/// Adaptive steps have stalled when this many of them cover next to no time.
const PATIENCE: u64 = 20_000;
/// A fit that misses this share of the initial field's variation draws a warning. That of a jump misses a fifth.
const POOR_FIT: f64 = 0.5;

/// The state of a run in numbers.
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
    /// How far the mass is from the initial one plus what the source and the walls have added.
    pub mass_error: f64,
    /// The least u at a quadrature point.
    pub min: f64,
    /// The greatest u at a quadrature point.
    pub max: f64,
    /// The coarsening length: the domain's measure over that of the interfaces. Zero for a uniform field.
    pub length: f64,
    /// An estimate of the root-mean-square error that the features leave, over half the span of u.
    pub spatial_error: f64,
}

/// A run of a [`Plan`].
pub struct Simulation {
    plan: Plan,
    integrator: Integrator,
    diagnostics: Diagnostics,
    watch: Watch,
    spatial_error: f64,
    warned_of_resolution: bool,
    /// The time at the last check for a stall.
    milestone: f64,
    warnings: Vec<Warning>,
}

impl Simulation {
    /// Builds the solver and fits the initial field. This is the costly part of a short run.
    pub fn new(plan: &Plan) -> Result<Self, Error> {
        let Start { integrator, missed_share } = Start::new(plan)?;
        let mut simulation = Self::assemble(plan, integrator)?;
        simulation.estimate_spatial_error();
        simulation.check_initial_fit(missed_share);
        Ok(simulation)
    }

    fn assemble(plan: &Plan, integrator: Integrator) -> Result<Self, Error> {
        let diagnostics = integrator.measure()?;
        Ok(Self {
            plan: plan.clone(),
            integrator,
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
        let from = self.time();
        let diagnostics = step_and_measure(&mut self.integrator, until)?;
        let step = Step { number: self.integrator.steps(), from, size: self.integrator.step_size() };
        self.watch.check(&diagnostics, step).inspect_err(|_| step_back(&mut self.integrator))?;
        self.warnings.extend(self.watch.warnings(&diagnostics, step, last_deviation(&self.integrator)));
        self.diagnostics = diagnostics;
        if self.integrator.steps().is_multiple_of(ESTIMATE_EVERY) || self.time() == until {
            self.estimate_spatial_error();
            self.check_resolution();
        }
        self.check_progress(until)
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
        let Diagnostics { free_energy, gradient_energy, mass, min, max, .. } = self.diagnostics;
        // Across an interface a·tanh(x / ξ), the integral of |∇u|² is 4a² / 3ξ.
        let square_gradient = 2.0 * gradient_energy / self.plan.problem().model.epsilon().powi(2);
        // Curved interfaces push the extremes of u past the phases, but their own jump stays the same.
        let physics = &self.plan.physics;
        let phases = physics.exact_phases.filter(|_| !physics.has_one_well);
        let jump = phases.map_or(max - min, |[low, high]| (max - min).min(high - low));
        let interfaces = 3.0 * physics.energy_width * square_gradient / jump.powi(2);
        Record {
            time: self.time(),
            steps: self.integrator.steps(),
            step_size: self.integrator.step_size(),
            mass_error: self.integrator.mass_error(),
            length: if interfaces > 0.0 { self.plan.problem().domain.measure() / interfaces } else { 0.0 },
            spatial_error: self.spatial_error,
            free_energy,
            mass,
            min,
            max,
        }
    }

    /// u and μ now.
    pub fn field(&self) -> Field {
        self.integrator.field()
    }

    /// The warnings that have come up since the last call. Each is given once.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings)
    }

    /// Beyond the features' reach k, μ is smooth and so ε²k² u balances f(u): what is lost of f tells what is lost of u.
    fn estimate_spatial_error(&mut self) {
        let (plan, physics) = (&self.plan, &self.plan.physics);
        let epsilon = plan.problem().model.epsilon();
        let (stiffness, from_walls) = match &plan.space {
            Space::Network(network) => ((epsilon * network.reach).powi(2), 0.0),
            // A convex potential resists too, and is all that does where ε is negligible.
            Space::Tiles(tiling) => {
                let resistance = if physics.phases.is_none() { physics.curvature[1] } else { 0.0 };
                ((epsilon * tiling.reach).powi(2) + resistance, tiling.unresolved_walls)
            }
        };
        // How far a convex model is driven was only guessed.
        let is_guessed = physics.phases.is_none() && plan.problem().model.is_extended();
        let variation = self.diagnostics.max - self.diagnostics.min;
        let span = if is_guessed { variation.max(0.1 * physics.span) } else { physics.span };
        self.spatial_error = self.integrator.unresolved_force() / stiffness / (span / 2.0) + from_walls;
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
        let was_foreseen = plan.warnings().iter().any(|warning| warning.setting() == setting);
        if relaxed
            && !was_foreseen
            && self.spatial_error > UNDER_RESOLVED
            && !std::mem::replace(&mut self.warned_of_resolution, true)
        {
            let text = format!(
                "the interface is under-resolved: at t = {} the error in u is about {:.0}%; raise {setting} from {value} to {} or more",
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

    /// Everything that [`Simulation::resume`] needs beside the plan, in a format that later releases read.
    pub fn save(&self) -> Vec<u8> {
        let mut encoder = Encoder::new(TAG, VERSION);
        encoder.numbers([self.spatial_error, self.milestone, self.warned_of_resolution.into()]);
        encoder.bytes(&self.integrator.save());
        encoder.finish()
    }

    /// Continues a saved run of the same domain and model, which is the caller's to ensure.
    ///
    /// With the same plan on the same machine it goes on bit for bit. Where the recomputed modes differ,
    /// it starts from a fit of the stored field, with the stored mass. A run that was saved on one
    /// network goes on in the Galerkin form, unless the problem names a method or a refinement.
    pub fn resume(plan: &Plan, saved: &[u8]) -> Result<Self, Error> {
        resume_from_parts(plan, saved, &mut std::iter::empty())
    }
}

/// The simulation's own numbers in what [`Simulation::save`] gave, and the integrator's record.
fn read(saved: &[u8]) -> Result<([f64; 3], &[u8]), SolverError> {
    let mut decoder = Decoder::new(saved, TAG, VERSION)?;
    Ok((decoder.array()?, decoder.bytes()?))
}

/// Like [`Simulation::resume`], for a run that several ranks may have saved.
///
/// `saved` is from one of them, and `others` are from the rest that have tiles near this rank's. The run goes on bit for
/// bit if each rank is given what it saved itself.
pub fn resume_from_parts(
    plan: &Plan,
    saved: &[u8],
    others: &mut dyn Iterator<Item = Result<Vec<u8>, SolverError>>,
) -> Result<Simulation, Error> {
    let ([spatial_error, milestone, warned], history) = read(saved)?;
    if let Space::Tiles(tiling) = &plan.space
        && plan.given.settings.method.is_none()
        && plan.given.settings.refinement.is_none()
        && !was_saved_on_tiles(history)?
    {
        let mut problem = plan.given.clone();
        problem.settings.method = Some(Method::Galerkin);
        return Simulation::resume(&shared_plan(problem, &tiling.layout.ranks)?, saved);
    }
    let mut histories = others.map(|other| Ok(read(&other?)?.1.to_vec()));
    let integrator = gtransnet_stepping::resume_from_parts(
        build_form(plan)?,
        history,
        &mut histories,
        plan.order,
        plan.stepping,
    )?;
    Ok(Simulation {
        spatial_error,
        milestone,
        warned_of_resolution: warned != 0.0,
        ..Simulation::assemble(plan, integrator)?
    })
}
