//! The driver: it keeps the history, chooses the steps and stops a run that diverges.

mod adaptive;
mod error;
mod events;
mod fixed;
mod rivals;
mod stored;

use std::sync::Arc;

use gtransnet_model::{SolverError, Timetable, require, require_positive};
use ndarray::Array1;

use self::error::{Accuracy, amplified_deviation, relative};
pub use self::fixed::step_and_measure;
pub use self::stored::{resume_from_parts, saved_field, was_saved_by, was_saved_on_tiles};
use crate::{Adapt, Advance, Bdf, Diagnostics, Field, Job, Key, Report, Size, SpatialForm, State};

/// A state has diverged when it is this many times larger than at the start, or than one.
const RUNAWAY: f64 = 1e12;
/// After a step this many times shorter, the last difference says too little and BDF2 starts afresh.
const LARGEST_RATIO: f64 = 8.0;

/// The order of the backward differences.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// BDF1.
    First,
    /// BDF2, started by one step of BDF1.
    Second,
    /// BDF2, started by this many steps of BDF1.
    ///
    /// While a jump or noise is in its history BDF2 rings, and the energy can rise. Two steps damp that
    /// for a constant mobility, and a variable one needs three or more.
    SecondAfter(u64),
}

/// How the step size is chosen.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Stepping {
    /// This Δt, shortened evenly where it does not divide the time to the next stop.
    Fixed(f64),
    /// Steps that keep u⁺ − ũ and the lag of the motion small, and never raise the energy. Collocation cannot take them.
    Adaptive {
        /// The allowed root mean square of u⁺ − ũ, relative to that of u − ū.
        tolerance: f64,
        /// Variations of u smaller than this count as this large.
        floor: f64,
    },
}

/// A solution at one time.
#[derive(Debug, Clone)]
struct Level {
    state: State,
    time: f64,
    /// The step that led here; zero at the start.
    step: f64,
    /// The number of steps that led here.
    steps: u64,
    /// For each field, the initial mass and what the source and the wall have added,
    masses: Vec<f64>,
    /// and what that step did.
    reports: Vec<Report>,
    /// The coordinates of the rate of each field, if they are kept and a step has led here.
    rates: Vec<Array1<f64>>,
    /// The time at which a term last jumped or kinked, or u jumped with a condition on the wall; otherwise zero.
    last_jump: f64,
    /// Whether only rounding moves u. The next step is then of first order, which forgets that motion.
    is_at_rest: bool,
    /// Whether error control has asked for the step that led here to be implicit. The next is then too.
    is_implicit: bool,
}

/// The pass that gives the energy of a new state also takes the step after it.
struct Lookahead {
    diagnostics: Diagnostics,
    /// Unless that step failed.
    next: Option<Level>,
}

/// Steps one solution through time.
pub struct Integrator {
    form: Arc<dyn SpatialForm>,
    order: Order,
    stepping: Stepping,
    projected: bool,
    current: Level,
    previous: Level,
    /// The size past which the solution has diverged.
    limit: f64,
    timetable: Timetable,
    /// The adaptive step to try next.
    proposal: f64,
    /// What the last step found when it checked its energy.
    lookahead: Option<Lookahead>,
    /// For fixed steps: the least that the variation of u counts as.
    floor: f64,
    /// Whether the tiles have changed since the last step. The energy of the current state is then not known.
    has_new_tiles: bool,
    keeps_rates: bool,
}

/// How far the last fixed step ended from its predictor, over the variation of u.
pub fn last_deviation(run: &Integrator) -> f64 {
    let [sizes, last_sizes] = [&run.current, &run.previous].map(|level| run.space().sizes(&level.state));
    let of_field = |((report, size), last_size): ((&Report, Size), Size)| {
        let floor = if report.floor > 0.0 { report.floor } else { run.floor };
        relative(amplified_deviation(report), size, size.spread.min(last_size.spread).max(floor))
    };
    run.current.reports.iter().zip(sizes).zip(last_sizes).map(of_field).fold(0.0, f64::max)
}

/// For each field, its mass and how far that is from the initial one plus what the source and the wall have added.
pub fn masses_and_errors(run: &Integrator) -> impl Iterator<Item = [f64; 2]> {
    run.space()
        .masses(run.state())
        .into_iter()
        .zip(&run.current.masses)
        .map(|(mass, due)| [mass, (mass - due).abs()])
}

/// The run with each step keeping its [`rates`].
pub fn keeping_rates(run: Integrator) -> Integrator {
    Integrator { keeps_rates: true, ..run }
}

/// The coordinates of ∂/∂t of each field, as the last step took it. None are known before a step.
pub fn rates(run: &Integrator) -> &[Array1<f64>] {
    &run.current.rates
}

/// The time since the start, or since u last jumped.
pub fn age(run: &Integrator) -> f64 {
    run.time() - run.current.last_jump
}

/// Whether the last step was the first, or one in which u jumped.
pub fn has_just_jumped(run: &Integrator) -> bool {
    run.current.last_jump == run.previous.time
}

/// Whether error control has found implicit steps to cost less.
pub fn takes_implicit_steps(run: &Integrator) -> bool {
    run.current.is_implicit
}

/// Goes on in another form of the same problem. Both time levels are carried over, so BDF2 goes on.
pub fn change_form(
    run: &mut Integrator,
    to: Arc<dyn SpatialForm>,
    carry: impl FnOnce([&State; 2]) -> Result<[State; 2], SolverError>,
) -> Result<(), SolverError> {
    [run.current.state, run.previous.state] = carry([&run.current.state, &run.previous.state])?;
    run.current.rates.clear();
    (run.form, run.lookahead, run.has_new_tiles) = (to, None, true);
    Ok(())
}

/// Takes back the last step. The one before that is forgotten, so the run would go on by BDF1.
pub fn step_back(run: &mut Integrator) {
    run.current = Level { step: 0.0, rates: Vec::new(), ..run.previous.clone() };
    run.lookahead = None;
}

impl Integrator {
    /// Starts at t = 0 from a state of this form, with the mass-conserving projection on.
    pub fn new(
        form: Arc<dyn SpatialForm>,
        initial: State,
        order: Order,
        stepping: Stepping,
    ) -> Result<Self, SolverError> {
        match stepping {
            Stepping::Fixed(step) => require_positive("the step", step)?,
            Stepping::Adaptive { .. } if form.inner(Key(())).adaptive().is_none() => {
                return Err(SolverError::Mismatch(
                    "collocation is factorised for one step size; give a fixed step".into(),
                ));
            }
            Stepping::Adaptive { tolerance, floor } => {
                require_positive("the tolerance", tolerance)?;
                require_positive("the floor", floor)?;
            }
        }
        if initial.sizes() != form.inner(Key(())).state_size() {
            return Err(SolverError::Mismatch("the initial state belongs to another spatial form".into()));
        }
        // A source or a wall brings a scale of its own.
        let magnitude = form.inner(Key(())).magnitude(&initial);
        let limit = if form.model().is_driven() || form.model().is_extended() {
            1e100
        } else {
            RUNAWAY * magnitude.max(1.0)
        };
        let start = Level {
            masses: form.inner(Key(())).masses(&initial),
            state: initial,
            time: 0.0,
            step: 0.0,
            steps: 0,
            reports: Vec::new(),
            rates: Vec::new(),
            last_jump: 0.0,
            is_at_rest: false,
            is_implicit: false,
        };
        Ok(Self {
            timetable: (form.inner(Key(())).timetable())
                .unwrap_or_else(|| events::timetable(form.model(), &form.inner(Key(())).guidance())),
            form,
            order,
            stepping,
            projected: true,
            previous: start.clone(),
            current: start,
            limit,
            proposal: 0.0,
            lookahead: None,
            floor: (1e-6 * magnitude).max(f64::MIN_POSITIVE),
            has_new_tiles: false,
            keeps_rates: false,
        })
    }

    /// The same without the projection, so that collocation lets the mass drift.
    pub fn without_projection(self) -> Self {
        Self { projected: false, ..self }
    }

    /// Before the first step: adds to u the constant that gives it this mean.
    pub fn with_mean(mut self, mean: f64) -> Result<Self, SolverError> {
        require(mean.is_finite(), "the mean", "finite", mean)?;
        require(self.steps() == 0, "the number of steps taken", "zero to set the mean", self.steps() as f64)?;
        self.current.state = self.space().with_mass(self.state().clone(), mean * self.space().volume())?;
        self.current.masses = self.space().masses(self.state());
        self.previous = self.current.clone();
        Ok(self)
    }

    /// Takes one step, not past `until` and landing on it exactly. After an error the last good state remains.
    pub fn step(&mut self, until: f64) -> Result<(), SolverError> {
        match self.stepping {
            Stepping::Fixed(_) => Self::step_together(&mut [self], until),
            Stepping::Adaptive { tolerance, floor } => {
                self.step_adaptively(until, Accuracy { tolerance, floor })
            }
        }
    }

    /// Steps until `time`.
    pub fn advance_to(&mut self, time: f64) -> Result<(), SolverError> {
        while self.time() != time {
            self.step(time)?;
        }
        Ok(())
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.current.time
    }

    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.current.steps
    }

    /// The size of the last step; zero before the first.
    pub fn step_size(&self) -> f64 {
        self.current.step
    }

    /// The coordinates now.
    pub fn state(&self) -> &State {
        &self.current.state
    }

    /// Energy, mass and extremes now.
    pub fn measure(&self) -> Result<Diagnostics, SolverError> {
        match &self.lookahead {
            Some(lookahead) => Ok(lookahead.diagnostics),
            None => self.space().measure(self.state()),
        }
    }

    /// How far the mass is from the initial one plus what the source and the wall have added.
    pub fn mass_error(&self) -> f64 {
        (self.space().mass(self.state()) - self.current.masses[0]).abs()
    }

    /// The root mean square of the part of f(u) that the features cannot represent.
    pub fn unresolved_force(&self) -> f64 {
        self.space().unresolved_force(self.state())
    }

    /// u and μ now.
    pub fn field(&self) -> Field {
        self.space().field(self.state())
    }

    fn space(&self) -> &dyn Advance {
        self.form.inner(Key(()))
    }

    fn control(&self) -> &dyn Adapt {
        self.space().adaptive().expect("only a form that has one is asked for it")
    }

    fn require_ahead(&self, until: f64) -> Result<(), SolverError> {
        require(
            until > self.time() && until.is_finite(),
            "the time to step to",
            "finite and later than now",
            until,
        )
    }

    fn bdf(&self, current: &Level, step: f64) -> Bdf {
        match self.order {
            Order::First => Bdf::first_order(step),
            Order::SecondAfter(start) if current.steps < start => Bdf::first_order(step),
            _ if current.is_at_rest || step > LARGEST_RATIO * current.step => Bdf::first_order(step),
            _ if self.timetable.breaks_at(current.time) => Bdf::first_order(step),
            _ => Bdf::second_order(step, current.step),
        }
    }

    /// The request for a step to `time`, and the mass of each field that is due then.
    fn job<'a>(&self, current: &'a Level, previous: &'a Level, step: f64, time: f64) -> (Job<'a>, Vec<f64>) {
        let bdf = self.bdf(current, step);
        let source = self.space().source_integral(time);
        let masses = current.masses.iter().zip(&previous.masses);
        let masses = Vec::from_iter(masses.map(|(&now, &before)| bdf.integrate(now, before, source)));
        let job = Job {
            bdf,
            predictor: if current.step > 0.0 { Bdf::second_order(step, current.step) } else { bdf },
            time,
            current: &current.state,
            previous: &previous.state,
            mass: self.projected.then_some(masses[0]),
            is_implicit: current.is_implicit && self.control().implicit_cost().is_some(),
        };
        (job, masses)
    }

    /// The level that a job leads to. `masses` are what [`Self::job`] gave.
    fn level_after(&self, current: &Level, job: &Job, state: State, masses: Vec<f64>) -> Level {
        let reports = self.space().reports(job, &state);
        let rate = |(field, next): (usize, &State)| {
            job.bdf.rate([&next.u, &job.current.field(field).u, &job.previous.field(field).u])
        };
        Level {
            masses: (masses.into_iter().zip(&reports))
                .map(|(mass, own)| mass + job.bdf.integrate(0.0, 0.0, own.inflow))
                .collect(),
            rates: state.fields().enumerate().filter(|_| self.keeps_rates).map(rate).collect(),
            time: job.time,
            step: job.bdf.step,
            steps: current.steps + 1,
            last_jump: if self.timetable.breaks_at(current.time) { current.time } else { current.last_jump },
            is_at_rest: false,
            is_implicit: job.is_implicit,
            state,
            reports,
        }
    }

    /// Measures `current`, on the way to a step of this size that ends at `time`.
    fn look_ahead(&self, [current, previous]: [&Level; 2], step: f64, time: f64) -> Lookahead {
        let (job, mass) = self.job(current, previous, step, time);
        let (state, diagnostics) = self.control().advance_and_measure(&job);
        Lookahead { diagnostics, next: state.ok().map(|state| self.level_after(current, &job, state, mass)) }
    }

    fn is_sound(&self, state: &State) -> bool {
        self.space().magnitude(state) <= self.limit
    }

    /// A break a rounding error before the stop `until` is that stop.
    fn accept(&mut self, mut level: Level, until: f64) {
        if events::is_same_time(level.time, until) {
            level.time = until;
        }
        (self.lookahead, self.has_new_tiles) = (None, false);
        let last = std::mem::replace(&mut self.current, level);
        let oldest = std::mem::replace(&mut self.previous, last);
        self.space().recycle(oldest.state);
    }
}
