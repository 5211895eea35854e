//! What an integrator needs from a spatial form.

use gtransnet_model::{Model, SolverError, Timetable};
use gtransnet_tiles::Ranks;
use ndarray::{Array1, ArrayView2};

use crate::{Bdf, FalseFlux, Field, Guidance, State, norm, sample};

/// What a step did, for error control and for the balance of mass.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Report {
    /// The size of u⁺ − ũ, where ũ is the predictor.
    pub deviation: Size,
    /// The size of u⁺ − uⁿ.
    pub change: Size,
    /// The root mean square of u⁺ less its mean on each piece. Wide plateaus add nothing to it.
    pub local_spread: f64,
    /// The time by which the splitting delays the motion u⁺ − uⁿ: its false inertia over its friction.
    pub lag: f64,
    /// Δt over the longest step in which a flow carries the field stably.
    pub courant: f64,
    /// What a varying mobility adds to the error.
    pub false_flux: FalseFlux,
    /// The rate at which ∫u grew, beyond what [`Advance::source_integral`] gave beforehand.
    pub inflow: f64,
    /// In a system, variations of this field that are smaller count as this large,
    pub floor: f64,
    /// and this stands for [`Guidance::unstable_width`].
    pub unstable_width: f64,
    /// In a system, what a growing field builds up in a small share of this time leaves no trace.
    pub rising_time: f64,
}

/// Integrals and extremes of one state.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Diagnostics {
    /// E = ∫ ε²|∇u|²/2 + F(u), and the energy of the wall.
    pub free_energy: f64,
    /// The first of those terms.
    pub gradient_energy: f64,
    /// ∫u.
    pub mass: f64,
    /// The least u at a quadrature point.
    pub min: f64,
    /// The greatest u at a quadrature point.
    pub max: f64,
    /// Changes of E smaller than this are rounding.
    #[doc(hidden)]
    pub energy_resolution: f64,
    /// The fastest rate at which a small disturbance grows, in an unstable region or by a reaction.
    #[doc(hidden)]
    pub growth_rate: f64,
    /// The tension times the area of the interfaces, where that is known.
    #[doc(hidden)]
    pub interface_energy: f64,
    /// How far the argument of a logarithm in the potential of a system is below zero, over its size.
    #[doc(hidden)]
    pub past_a_logarithm: f64,
    /// The kinetic energy of a flow, or the elastic part of E.
    #[doc(hidden)]
    pub mechanical_energy: f64,
    /// The greatest size of the velocity, or of the displacement, at a quadrature point.
    #[doc(hidden)]
    pub greatest_speed: f64,
}

impl Diagnostics {
    /// From the two parts of the energy, the mass, the extremes, and the resolution and rate.
    #[doc(hidden)]
    pub fn new(
        [bulk, gradient_energy]: [f64; 2],
        mass: f64,
        [min, max]: [f64; 2],
        [energy_resolution, growth_rate]: [f64; 2],
    ) -> Self {
        Self {
            free_energy: bulk + gradient_energy,
            gradient_energy,
            mass,
            min,
            max,
            energy_resolution,
            growth_rate,
            interface_energy: 0.0,
            past_a_logarithm: 0.0,
            mechanical_energy: 0.0,
            greatest_speed: 0.0,
        }
    }
}

/// One run's request for a step.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    /// Its coefficients.
    pub bdf: Bdf,
    /// Its extrapolation is the straight line through the last two states, whatever the order of the step.
    pub predictor: Bdf,
    /// The time that the step ends at.
    pub time: f64,
    /// uⁿ.
    pub current: &'a State,
    /// uⁿ⁻¹.
    pub previous: &'a State,
    /// The mass to project onto.
    pub mass: Option<f64>,
    /// Whether error control asks for an implicit step. A form may also take one of its own accord.
    pub is_implicit: bool,
}

impl<'a> Job<'a> {
    /// A step of BDF1 from a state that has no history, with no mass to project onto.
    pub fn first_order(state: &'a State, step: f64, time: f64) -> Self {
        let bdf = Bdf::first_order(step);
        Self { bdf, predictor: bdf, time, current: state, previous: state, mass: None, is_implicit: false }
    }

    /// The request as it concerns one field of a system.
    pub fn of_field(&self, number: usize) -> Self {
        Self { current: self.current.field(number), previous: self.previous.field(number), ..*self }
    }
}

/// A function evaluated at many points at once.
pub type Sampler<'a> = dyn Fn(ArrayView2<f64>) -> Result<Array1<f64>, SolverError> + 'a;

/// The part of a spatial form that only an integrator calls, since it knows that its states fit.
pub trait Advance: Send + Sync {
    /// The least-squares fit of a function at the form's own points.
    fn fit_sampled(&self, function: &Sampler) -> Result<State, SolverError>;

    /// The same for a state at this time, which has already met the conditions on the wall.
    fn refit(&self, function: &Sampler, _time: f64) -> Result<State, SolverError> {
        self.fit_sampled(function)
    }

    /// What [`Self::restore`] needs to know of the separate bodies of a state. All ranks must ask for it.
    fn bodies(&self, _state: &State) -> Vec<f64> {
        Vec::new()
    }

    /// The state that is nearest to a stored one, with its mass for each field and on each of its bodies.
    fn restore(
        &self,
        stored: &Field,
        time: f64,
        masses: &[f64],
        _bodies: &[f64],
    ) -> Result<State, SolverError> {
        self.with_mass(self.refit(&|points| stored.values(points), time)?, masses[0])
    }

    /// One step for each job. After [`SolverError::NoConvergence`] a shorter step may succeed.
    fn advance(&self, jobs: &[Job]) -> Result<Vec<State>, SolverError>;

    /// ∫s at one time, if it is known before the step.
    fn source_integral(&self, _time: f64) -> f64 {
        0.0
    }

    /// What error control needs, if the form's step size can change at no cost.
    fn adaptive(&self) -> Option<&dyn Adapt> {
        None
    }

    /// The size of u.
    fn size(&self, state: &State) -> Size;

    /// What the step did that took a job to `next`.
    fn report(&self, job: &Job, next: &State) -> Report {
        report_from_sizes(job, next, |state| self.size(state))
    }

    /// The size of each field.
    fn sizes(&self, state: &State) -> Vec<Size> {
        vec![self.size(state)]
    }

    /// The report of each field.
    fn reports(&self, job: &Job, next: &State) -> Vec<Report> {
        vec![self.report(job, next)]
    }

    /// The mass of each field.
    fn masses(&self, state: &State) -> Vec<f64> {
        vec![self.mass(state)]
    }

    /// When its terms change, if that does not follow from its model.
    fn timetable(&self) -> Option<Timetable> {
        None
    }

    /// What a plan has found out, if the form goes by it in choosing steps.
    fn guidance(&self) -> Guidance {
        Guidance::default()
    }

    /// The root mean square of u, which is not finite if anything in the state is not.
    fn magnitude(&self, state: &State) -> f64 {
        if norm(&state.mu).is_finite() { norm(&state.u) } else { f64::NAN }
    }

    /// Takes back a state that is no longer needed, whose memory the next step may use.
    fn recycle(&self, _state: State) {}

    /// The ranks that share the form. A state and its field are then one rank's part, and all else concerns the whole.
    fn ranks(&self) -> Ranks {
        Ranks::default()
    }

    /// The numbers of coordinates of u and of μ in a state, and that of its multipliers.
    fn state_size(&self) -> [usize; 3];

    /// Tells apart bases whose coordinates mean different things, even by rounding.
    fn fingerprint(&self) -> u64;

    /// The state plus the constant that gives it this mass.
    fn with_mass(&self, state: State, mass: f64) -> Result<State, SolverError> {
        let constant = |value| self.fit_sampled(&|points| Ok(Array1::from_elem(points.nrows(), value)));
        let (zero, one) = (constant(0.0)?, constant(1.0)?);
        let shift = (mass - self.mass(&state)) / (self.mass(&one) - self.mass(&zero));
        Ok(State { u: state.u + shift * (one.u - zero.u), ..state })
    }

    /// ∫1.
    fn volume(&self) -> f64;

    /// ∫u.
    fn mass(&self, state: &State) -> f64;

    /// Energy, mass and extremes.
    fn measure(&self, state: &State) -> Result<Diagnostics, SolverError>;

    /// The root mean square of the part of f(u) that the features cannot represent. Tiles have an indicator instead.
    fn unresolved_force(&self, _state: &State) -> f64 {
        0.0
    }

    /// u and μ as functions of position.
    fn field(&self, state: &State) -> Field;
}

/// The report of a step on one network, with no lag.
pub fn report_from_sizes(job: &Job, next: &State, size: impl Fn(&State) -> Size) -> Report {
    let size_of = |u: Array1<f64>| size(&State::new(u, Array1::zeros(0)));
    Report {
        deviation: size_of(&next.u - job.predictor.extrapolation(&job.current.u, &job.previous.u)),
        change: size_of(&next.u - &job.current.u),
        local_spread: size(next).spread,
        ..Report::default()
    }
}

/// The size of a function, in two parts.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Size {
    /// The absolute value of its mean.
    pub mean: f64,
    /// The root mean square of the rest.
    pub spread: f64,
}

/// The part of a spatial form that error control calls.
pub trait Adapt {
    /// A step, and from the same pass the diagnostics of the state that it starts from.
    fn advance_and_measure(&self, job: &Job) -> (Result<State, SolverError>, Diagnostics);

    /// The rate of the fastest wave in the state that a job starts from. It may take the pass of a step to find it.
    fn growth_rate(&self, job: &Job) -> f64 {
        self.advance_and_measure(job).1.growth_rate
    }

    /// A step so short that the space at a wall cannot follow it; zero without conditions on the wall.
    fn shortest_resolved_step(&self) -> f64 {
        0.0
    }

    /// The work of an implicit step in stabilised ones, if error control may choose between them.
    fn implicit_cost(&self) -> Option<f64> {
        None
    }
}

/// The `gtransnet` crate does not export it, so its users cannot reach a form's [`Advance`] or implement [`SpatialForm`].
pub struct Key(pub(crate) ());

/// A discretisation in space: collocation, the Galerkin form or tiles.
///
/// It cannot be implemented outside gtransnet.
pub trait SpatialForm: Send + Sync {
    #[doc(hidden)]
    fn inner(&self, key: Key) -> &dyn Advance;

    /// The equation.
    fn model(&self) -> &Model;

    /// The least-squares fit of a function at the form's own points.
    fn fit(&self, function: &(dyn Fn(&[f64]) -> f64 + Sync)) -> Result<State, SolverError> {
        self.inner(Key(())).fit_sampled(&|points| sample(points, function))
    }
}
