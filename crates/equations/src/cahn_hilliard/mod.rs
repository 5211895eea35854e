//! One Cahn-Hilliard field, whose terms may be closures, and whose steps may be implicit.

mod forces;
mod implicit;
mod judge;
mod start;
mod step;
mod tally;

use std::ops::Deref;
use std::sync::Arc;

use gtransnet_geometry::Domain;
use gtransnet_glue::GluedSpace;
use gtransnet_model::{Formula, Model, SolverError, Variable};
use gtransnet_stepping::{
    Adapt, Advance, Diagnostics, Field, Guidance, Implicit, Job, Key, Report, Sampler, Scaled, Scheme, Size,
    SpatialForm, State, Summary, fingerprint,
};
use gtransnet_tiles::{Functions, Layout, Ranks, Recipe, Space};

pub use self::step::STEEP;
use crate::field::bodies::{masses_of_bodies, with_masses_of_bodies};
use crate::field::walls::{Interface, Setting, WallTerms};
use crate::field::{Units, beyond_the_tiles_at_walls};
use crate::{FieldSpace, Fit, Initial, OnTiles, Outlook, SpatialAccuracy, Verdict};

/// The tiled form of one field. Its cost is in proportion to the size of the domain, and its step size changes freely.
pub struct Tiled {
    field: FieldSpace,
    scaled: Scaled,
    /// The size of the body that each piece is part of, if there are several.
    body_sizes: Vec<f64>,
    /// ∂s/∂u, if the source depends on u.
    reaction_slope: Option<Formula>,
    /// See [`Adapt::shortest_resolved_step`].
    shortest_resolved_step: f64,
}

impl Deref for Tiled {
    type Target = FieldSpace;

    #[inline(always)]
    fn deref(&self) -> &FieldSpace {
        &self.field
    }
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
        let space =
            Space::new(layout, functions, scaled.has_variable_mobility() || scheme.guidance.needs_slopes)?;
        Ok(Self::on(domain, space, scaled, span.log2().round().exp2()))
    }

    fn on(domain: &Domain, space: Space, scaled: Scaled, unit: f64) -> Self {
        let units = Units {
            unit,
            potential_unit: unit * scaled.scheme.potential_unit,
            range: scaled.scheme.guidance.range,
            bounds: scaled.model.potential().bounds(),
            system: Arc::default(),
        };
        let (model, too_small) = (&scaled.model, beyond_the_tiles_at_walls(&space));
        let interface = || Interface {
            potential: model.potential().clone(),
            epsilon: model.epsilon(),
            range: units.range,
        };
        let on_parts = (0..model.walls().len()).map(Some).collect();
        let walls = WallTerms::new(model.walls().into(), on_parts, interface, &space.layout);
        let mut form = Self {
            body_sizes: space.layout.body_sizes(),
            field: FieldSpace::new(domain, GluedSpace::new(space, 1).into(), units, walls),
            reaction_slope: scaled.model.reaction().map(|source| source.derivative(Variable::U)),
            shortest_resolved_step: 0.0,
            scaled,
        };
        form.shortest_resolved_step = too_small.map_or(0.0, |size| form.decay_time(size));
        form
    }

    /// The time in which the shortest wave on a tile of this size decays.
    fn decay_time(&self, size: f64) -> f64 {
        let Scaled { mobility, mobility_bound, stabilization, gradient, scheme, .. } = &self.scaled;
        let mobility = mobility * scheme.guidance.mobility.map_or(1.0, |greatest| greatest / mobility_bound);
        let square_wavenumber = (Recipe::new(self.domain.dimension()).reach / size).powi(2);
        1.0 / (mobility * square_wavenumber * (stabilization + gradient * square_wavenumber))
    }

    fn wall_setting(&self) -> Setting<'_> {
        Setting {
            gradient: self.scaled.gradient,
            energy_unit: self.units.potential_unit,
            known: None,
            levels: &[],
        }
    }
}

impl OnTiles for Tiled {
    fn fields(&self) -> &[FieldSpace] {
        std::slice::from_ref(&self.field)
    }

    fn with_layout(&self, layout: Arc<Layout>) -> Result<Arc<dyn OnTiles>, SolverError> {
        Ok(Arc::new(Self::on(
            &self.domain,
            self.space.with_layout(layout)?,
            self.scaled.clone(),
            self.units.unit,
        )))
    }

    fn fit_at(&self, initial: &[Initial], time: f64) -> Result<Fit, SolverError> {
        self.start(initial[0], time)
    }

    fn judge(
        &self,
        (state, misses): (&State, &[Vec<f64>]),
        measures: &Diagnostics,
        accuracy: &SpatialAccuracy,
        outlook: Outlook,
    ) -> Verdict {
        self.verdict((state, misses.first()), [measures.min, measures.max], accuracy, outlook)
    }

    fn extremes(&self, _: &State, measures: &Diagnostics) -> Vec<[f64; 2]> {
        vec![[measures.min, measures.max]]
    }
}

impl Advance for Tiled {
    fn fit_sampled(&self, function: &Sampler) -> Result<State, SolverError> {
        self.refit(function, 0.0)
    }

    fn refit(&self, function: &Sampler, time: f64) -> Result<State, SolverError> {
        Ok(self.start(Initial::sampled(function), time)?.state)
    }

    fn bodies(&self, state: &State) -> Vec<f64> {
        masses_of_bodies(self.fields(), state)
    }

    fn restore(
        &self,
        stored: &Field,
        time: f64,
        masses: &[f64],
        bodies: &[f64],
    ) -> Result<State, SolverError> {
        let fitted = self.refit(&|points| stored.values(points), time)?;
        self.with_mass(with_masses_of_bodies(self.fields(), fitted, bodies), masses[0])
    }

    fn advance(&self, jobs: &[Job]) -> Result<Vec<State>, SolverError> {
        jobs.iter().map(|job| self.step(job, false).0).collect()
    }

    fn adaptive(&self) -> Option<&dyn Adapt> {
        Some(self)
    }

    fn size(&self, state: &State) -> Size {
        self.size_of(state)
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
        self.units.unit * (mean * mean + spread * spread).sqrt()
    }

    fn recycle(&self, state: State) {
        self.keep_spare(state);
    }

    fn ranks(&self) -> Ranks {
        self.space.ranks().clone()
    }

    fn state_size(&self) -> [usize; 3] {
        self.field.sizes()
    }

    fn fingerprint(&self) -> u64 {
        fingerprint(self.space.coefficients().chain([&self.units.potential_unit, &self.units.unit]))
    }

    fn with_mass(&self, mut state: State, mass: f64) -> Result<State, SolverError> {
        self.give_mass(&mut state, mass);
        Ok(state)
    }

    fn volume(&self) -> f64 {
        self.measure_of_all()
    }

    fn mass(&self, state: &State) -> f64 {
        self.mass_of(state)
    }

    fn measure(&self, state: &State) -> Result<Diagnostics, SolverError> {
        Ok(self.diagnostics(state, &self.measure_only(state)))
    }

    fn field(&self, state: &State) -> Field {
        let parts = state.parts();
        Field::on_tiles(self.space.field([(parts.u, self.units.unit), (parts.mu, self.units.potential_unit)]))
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

    fn implicit_cost(&self) -> Option<f64> {
        let may_choose =
            matches!(self.scaled.scheme.guidance.implicit, Implicit::WhereCheaper | Implicit::WhileSteep);
        crate::implicit::cost(self.layout(), [1, 1]).filter(|_| may_choose)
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
