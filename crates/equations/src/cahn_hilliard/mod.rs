//! The tiled form: the equation in the modes of many small pieces, glued by moments.
//!
//! Lengths are in units of a tile's side, u in units of its span, and μ in those times the scheme's potential unit.

mod fit;
mod forces;
mod implicit;
mod pattern;
mod refinement;
mod scratch;
mod source;
mod state;
mod step;
mod sums;
mod tally;
mod thin_parts;
mod totals;
mod walls;

use std::sync::{Arc, Mutex};

use gtransnet_geometry::Domain;
use gtransnet_glue::GluedSpace;
use gtransnet_model::{Formula, Model, Site, SolverError, Variable};
use gtransnet_stepping::{
    Adapt, Advance, Diagnostics, Field, Guidance, Job, Key, Report, Sampler, Scaled, Scheme, Size,
    SpatialForm, State, Summary, fingerprint,
};
use gtransnet_tiles::{Functions, Layout, Ranks, Recipe, Space};

pub use self::fit::Fit;
pub use self::refinement::{Outlook, SpatialAccuracy, Verdict};
use self::source::SourceMemory;
pub use self::step::STEEP;
use self::walls::WallTerms;

/// A wave so many times shorter than a tile's modes reach is far beyond them.
const FAR_SHORTER: f64 = 3.5;

/// The tiled form. Its cost is in proportion to the size of the domain, and its step size changes freely.
pub struct Tiled {
    domain: Domain,
    space: GluedSpace,
    scaled: Scaled,
    /// The unit of u: a power of two, so that a uniform field stays exactly so.
    unit: f64,
    /// The measure of all pieces, on all ranks.
    volume: f64,
    /// The size of the body that each piece is part of, if there are several.
    body_sizes: Vec<f64>,
    /// For each coordinate of a piece: zero for the mean, and one for the rest.
    is_wave: Vec<f64>,
    walls: WallTerms,
    /// ∂s/∂u, if the source depends on u.
    reaction_slope: Option<Formula>,
    source_memory: SourceMemory,
    /// See [`Adapt::shortest_resolved_step`].
    shortest_resolved_step: f64,
    /// States that are no longer needed. Fresh memory for each step would cost a third of it in page faults.
    spare: Mutex<Vec<State>>,
}

impl Tiled {
    /// Finds the modes of the pieces. `span` is the scale of the variations of u.
    pub fn new(
        domain: &Domain,
        layout: Arc<Layout>,
        functions: Functions,
        model: Model,
        mut scheme: Scheme,
        span: f64,
    ) -> Result<Self, SolverError> {
        scheme.length_unit = layout.side();
        let mut scaled = Scaled::new(model, scheme)?;
        // An ε that is lost in rounding beside κ would only take the shifts out of the range of single precision.
        scaled.gradient = scaled.gradient.max(1e-16 * scaled.stabilization);
        let space = Space::new(layout, functions, scaled.has_variable_mobility())?;
        Ok(Self::on(domain, space, scaled, span.log2().round().exp2()))
    }

    /// The same equation on another layout of the same domain. Modes that are known are not found again.
    pub fn with_layout(&self, layout: Arc<Layout>) -> Result<Self, SolverError> {
        Ok(Self::on(&self.domain, self.space.with_layout(layout)?, self.scaled.clone(), self.unit))
    }

    fn on(domain: &Domain, space: Space, scaled: Scaled, unit: f64) -> Self {
        let volumes = space.groups().map(|group| group.pieces.len() as f64 * space.kinds[group.kind].volume);
        let [volume] = space.ranks().sum([volumes.sum()]);
        let at_walls = space.layout.patches.iter().map(|patch| space.layout.cell(patch.piece).size());
        let [largest_at_a_wall] =
            space.ranks().greatest([at_walls.fold(0.0, f64::max) / space.layout.side()]);
        let mut form = Self {
            domain: domain.clone(),
            body_sizes: space.layout.body_sizes(),
            is_wave: (0..space.width).map(|mode| f64::from(mode > 0)).collect(),
            walls: WallTerms::new(&scaled, &space.layout),
            reaction_slope: scaled.model.reaction().map(|source| source.derivative(Variable::U)),
            source_memory: SourceMemory::default(),
            shortest_resolved_step: 0.0,
            space: GluedSpace::new(space),
            scaled,
            unit,
            volume,
            spare: Mutex::default(),
        };
        if form.space.has_walls() {
            form.shortest_resolved_step = form.decay_time(largest_at_a_wall / FAR_SHORTER);
        }
        form
    }

    /// Where the pieces are.
    pub fn layout(&self) -> &Arc<Layout> {
        &self.space.layout
    }

    /// The time in which the shortest wave on a tile of this size decays.
    fn decay_time(&self, size: f64) -> f64 {
        let Scaled { mobility, mobility_bound, stabilization, gradient, scheme, .. } = &self.scaled;
        let mobility = mobility * scheme.guidance.mobility.map_or(1.0, |greatest| greatest / mobility_bound);
        let square_wavenumber = (Recipe::new(self.domain.dimension()).reach / size).powi(2);
        1.0 / (mobility * square_wavenumber * (stabilization + gradient * square_wavenumber))
    }

    /// A place of the domain at a time.
    fn site(&self, place: [f64; 3], time: f64) -> Site {
        Site { place, dimension: self.domain.dimension(), time }
    }

    /// The unit of μ.
    fn potential_unit(&self) -> f64 {
        self.unit * self.scaled.scheme.potential_unit
    }
}

impl Advance for Tiled {
    fn fit_sampled(&self, function: &Sampler) -> Result<State, SolverError> {
        Ok(self.fit_at((function, None), None, 0.0)?.state)
    }

    fn refit(&self, function: &Sampler, time: f64) -> Result<State, SolverError> {
        Ok(self.fit_at((function, None), None, time)?.state)
    }

    fn advance(&self, jobs: &[Job]) -> Result<Vec<State>, SolverError> {
        jobs.iter().map(|job| self.step(job, false).0).collect()
    }

    fn adaptive(&self) -> Option<&dyn Adapt> {
        Some(self)
    }

    fn size(&self, state: &State) -> Size {
        let Summary { mean, spread, .. } = state.summary;
        Size { mean: self.unit * mean.abs(), spread: self.unit * spread }
    }

    /// The step measured it on the way.
    fn report(&self, _: &Job, next: &State) -> Report {
        next.summary.report
    }

    fn guidance(&self) -> Guidance {
        self.scaled.scheme.guidance
    }

    fn magnitude(&self, state: &State) -> f64 {
        let Summary { mean, spread, .. } = state.summary;
        self.unit * (mean * mean + spread * spread).sqrt()
    }

    fn recycle(&self, state: State) {
        self.keep_spare(state);
    }

    fn ranks(&self) -> Ranks {
        self.space.ranks().clone()
    }

    fn state_size(&self) -> [usize; 3] {
        self.sizes()
    }

    fn fingerprint(&self) -> u64 {
        fingerprint(self.space.coefficients().chain([&self.potential_unit(), &self.unit]))
    }

    fn with_mass(&self, mut state: State, mass: f64) -> Result<State, SolverError> {
        let shift = (mass - self.mass(&state)) / (self.volume() * self.unit);
        state.u.iter_mut().step_by(self.space.width).for_each(|mean| *mean += shift);
        let time = state.summary.time;
        self.summarise(&mut state, time);
        Ok(state)
    }

    fn volume(&self) -> f64 {
        self.volume * self.scaled.scheme.length_unit.powi(self.domain.dimension() as i32)
    }

    fn mass(&self, state: &State) -> f64 {
        self.volume() * self.unit * state.summary.mean
    }

    fn measure(&self, state: &State) -> Result<Diagnostics, SolverError> {
        Ok(self.diagnostics(state, &self.measure_only(state)))
    }

    fn field(&self, state: &State) -> Field {
        let parts = state.parts();
        Field::on_tiles(self.space.field([parts.u, parts.mu], [self.unit, self.potential_unit()]))
    }
}

impl Adapt for Tiled {
    fn advance_and_measure(&self, job: &Job) -> (Result<State, SolverError>, Diagnostics) {
        let (next, tally) = self.step(job, true);
        (next, self.diagnostics(job.current, &tally))
    }

    fn growth_rate(&self, job: &Job) -> f64 {
        self.measure_only(job.current).growth_rate
    }

    fn shortest_resolved_step(&self) -> f64 {
        self.shortest_resolved_step
    }
}

impl SpatialForm for Tiled {
    fn inner(&self, _: Key) -> &dyn Advance {
        self
    }

    fn model(&self) -> &Model {
        &self.scaled.model
    }
}
