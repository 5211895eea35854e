//! The tiled form: the equation in the modes of many small pieces, glued by moments.
//!
//! Lengths are in units of a tile's side, u in units of its span, and μ in those times the scheme's potential unit.

mod fit;
mod forces;
mod implicit;
mod scratch;
mod state;
mod step;
mod sums;
mod tally;
mod walls;

use std::sync::{Arc, Mutex};

use gtransnet_geometry::Domain;
use gtransnet_linalg::share_each;
use gtransnet_tiles::{Functions, Layout, Ranks, Space};

pub use self::fit::Fit;
use self::state::Summary;
pub use self::step::STEEP;
use self::walls::WallTerms;
use crate::form::{Adapt, Advance, Job, Key, Sampler, Size};
use crate::nodes::fingerprint;
use crate::scheme::Scaled;
use crate::{
    Diagnostics, Field, Formula, Guidance, Model, Scheme, Site, SolverError, SpatialForm, State, Variable,
};

/// The tiled form. Its cost is in proportion to the size of the domain, and its step size changes freely.
pub struct Tiled {
    domain: Domain,
    space: Space,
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
    /// Whether the model has walls or terms that only tiles can run. Its states then carry [`state::Extras`].
    is_extended: bool,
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
        scheme: Scheme,
        span: f64,
    ) -> Result<Self, SolverError> {
        let mut scaled = Scaled::new(model, Scheme { length_unit: layout.side(), ..scheme })?;
        // An ε that is lost in rounding beside κ would only take the shifts out of the range of single precision.
        scaled.gradient = scaled.gradient.max(1e-16 * scaled.stabilization);
        let space = Space::new(layout, functions, scaled.has_variable_mobility())?;
        let volumes = space.groups().map(|group| group.pieces.len() as f64 * space.kinds[group.kind].volume);
        let [volume] = space.ranks().sum([volumes.sum()]);
        Ok(Self {
            domain: domain.clone(),
            body_sizes: space.layout.body_sizes(),
            is_wave: (0..space.width).map(|mode| f64::from(mode > 0)).collect(),
            walls: WallTerms::new(&scaled, &space.layout),
            reaction_slope: scaled.model.reaction().map(|source| source.derivative(Variable::U)),
            is_extended: scaled.model.is_extended(),
            space,
            scaled,
            unit: span.log2().round().exp2(),
            volume,
            spare: Mutex::default(),
        })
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
        Ok(self.fit_with_noise(function, None)?.state)
    }

    fn refit(&self, function: &Sampler, time: f64) -> Result<State, SolverError> {
        Ok(self.fit_at(function, None, time)?.state)
    }

    fn advance(&self, jobs: &[Job]) -> Result<Vec<State>, SolverError> {
        Ok(jobs.iter().map(|job| self.step(job, false).0).collect())
    }

    fn source_integral(&self, time: f64) -> f64 {
        let Some(source) = self.scaled.model.source.as_ref().filter(|_| !self.is_extended) else {
            return 0.0;
        };
        let parts = share_each(&self.space.batches, |batch| {
            let mut sum = 0.0;
            for group in &batch.groups {
                let kind = &self.space.kinds[group.kind];
                for piece in group.pieces.clone() {
                    let nodes = self.space.points(piece, kind).zip(&kind.weights);
                    sum += kind.volume
                        * nodes
                            .map(|(point, weight)| weight * source.at_site(&self.site(point, time)))
                            .sum::<f64>();
                }
            }
            sum
        });
        let [sum] = self.space.ranks().sum([parts.iter().sum()]);
        self.volume() * sum / self.volume
    }

    fn inflow(&self, state: &State) -> f64 {
        self.volume() * self.unit * self.extras(state).mean_rate
    }

    fn adaptive(&self) -> Option<&dyn Adapt> {
        Some(self)
    }

    fn size(&self, state: &State) -> Size {
        let Summary { mean, spread, .. } = self.summary(state);
        Size { mean: self.unit * mean.abs(), spread: self.unit * spread }
    }

    /// The step measured it on the way.
    fn deviation(&self, _: &Job, next: &State) -> Size {
        let Summary { mean_off_line, spread_off_line, .. } = self.summary(next);
        Size { mean: self.unit * mean_off_line.abs(), spread: self.unit * spread_off_line }
    }

    fn bearable_deviation(&self, state: &State) -> f64 {
        self.unit / self.extras(state).inertia
    }

    fn guidance(&self) -> Guidance {
        self.scaled.scheme.guidance
    }

    fn magnitude(&self, state: &State) -> f64 {
        let Summary { mean, spread, .. } = self.summary(state);
        self.unit * (mean * mean + spread * spread).sqrt()
    }

    fn recycle(&self, state: State) {
        self.keep_spare(state);
    }

    fn ranks(&self) -> Ranks {
        self.space.ranks().clone()
    }

    fn state_size(&self) -> [usize; 2] {
        self.sizes()
    }

    fn fingerprint(&self) -> u64 {
        fingerprint(self.space.coefficients().chain([&self.potential_unit(), &self.unit]))
    }

    fn with_mass(&self, mut state: State, mass: f64) -> Result<State, SolverError> {
        let shift = (mass - self.mass(&state)) / (self.volume() * self.unit);
        state.u.iter_mut().step_by(self.space.width).for_each(|mean| *mean += shift);
        self.summarise(&mut state);
        Ok(state)
    }

    fn volume(&self) -> f64 {
        self.volume * self.scaled.scheme.length_unit.powi(self.domain.dimension() as i32)
    }

    fn mass(&self, state: &State) -> f64 {
        self.volume() * self.unit * self.summary(state).mean
    }

    fn measure(&self, state: &State) -> Result<Diagnostics, SolverError> {
        Ok(self.diagnostics(state, &self.measure_only(state)))
    }

    fn unresolved_force(&self, state: &State) -> f64 {
        self.unresolved(state)
    }

    fn field(&self, state: &State) -> Field {
        let parts = self.parts(state);
        Field::on_tiles(self.space.field([parts.u, parts.mu], [self.unit, self.potential_unit()]))
    }
}

impl Adapt for Tiled {
    fn advance_and_measure(&self, job: &Job) -> Result<(State, Diagnostics), SolverError> {
        let (next, tally) = self.step(job, true);
        Ok((next, self.diagnostics(job.current, &tally)))
    }

    fn growth_rate(&self, job: &Job) -> Result<f64, SolverError> {
        Ok(self.measure(job.current)?.growth_rate)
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
