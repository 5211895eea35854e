//! Several fields that share one free energy.
//!
//! One pass over the points finds the explicit terms of all of them. Each field then solves its own linear equation,
//! whose constants are the greatest that the pass has met.

mod capillary;
mod energy;
mod evolution;
mod explicit;
mod face_points;
mod implicit;
mod judge;
mod judge_vector;
mod linearised;
mod mechanics;
mod settling;
mod start;
mod step;
mod survey;
mod thermal;
mod transport;

use std::sync::{Arc, OnceLock};

use gtransnet_geometry::Domain;
use gtransnet_geometry::cut::Cell;
use gtransnet_glue::GluedSpace;
use gtransnet_model::{Formula, Mechanics, Model, SolverError, Support, Symbol, Terms, Timetable, Variable};
use gtransnet_stepping::{
    Adapt, Advance, Diagnostics, Field, Guidance, Job, Key, Quantity, Report, Sampler, Size, SpatialForm,
    State, fingerprint, quantities_at,
};
use gtransnet_tiles::{Functions, Layout, Ranks, Recipe, Space};
use ndarray::{ArrayView2, Axis};

use self::explicit::Stage;
use self::linearised::Differences;
use self::mechanics::{OnLayout, PreparedMechanics};
use self::survey::Survey;
use crate::field::bodies::{masses_of_bodies, with_masses_of_bodies};
use crate::field::points::Pass;
use crate::field::walls::{Interface, WallTerms};
use crate::field::{Units, beyond_the_tiles_at_walls};
use crate::{FieldSpace, Fit, Initial, OnTiles, Outlook, Scales, SpatialAccuracy, Verdict};

/// What is worked out once, for all layouts.
struct Prepared {
    model: Model,
    terms: Terms,
    scales: Arc<[Scales]>,
    guidance: Guidance,
    /// The shortest time in which a field changes as a whole.
    time_scale: f64,
    /// That of the thermal noise.
    seed: u64,
    stages: Vec<Stage>,
    energy: Pass,
    survey: Survey,
    differences: Differences,
    mechanics: Option<Arc<PreparedMechanics>>,
}

/// The tiled form of a system.
pub struct Coupled {
    prepared: Arc<Prepared>,
    fields: Vec<FieldSpace>,
    bodies: OnceLock<(Vec<usize>, usize)>,
    mechanics: Option<OnLayout>,
    /// See [`Adapt::shortest_resolved_step`].
    shortest_resolved_step: f64,
}

impl Coupled {
    /// Finds the modes of the pieces, for a model that is a system with these `scales` for its fields.
    pub fn new(
        domain: &Domain,
        (layout, functions): (Arc<Layout>, Functions),
        model: Model,
        (scales, time_scale): (Arc<[Scales]>, f64),
        guidance: Guidance,
        seed: u64,
    ) -> Result<Self, SolverError> {
        let terms = model.system().ok_or_else(|| SolverError::Mismatch("the model is no system".into()))?;
        let (ranges, place) =
            (Vec::from_iter(scales.iter().map(|own| own.range)), Cell::around(domain).world([0.5; 3]));
        let terms = terms.with_continued_logarithms(&ranges, place);
        let (survey, differences) = (Survey::new(&terms), Differences::new(&terms, None));
        let terms = terms.with_elastic_forces();
        let mechanics = PreparedMechanics::new(&terms, &scales, domain, layout.side());
        let space = Space::new(layout, functions, guidance.needs_slopes)?;
        let (stages, energy) = (Stage::all(&terms), energy::pass(&terms, &scales));
        let prepared = Prepared {
            model,
            terms,
            scales,
            guidance,
            time_scale,
            seed,
            stages,
            energy,
            survey,
            differences,
            mechanics,
        };
        Self::on(domain, space, prepared.into())
    }

    fn on(domain: &Domain, space: Space, prepared: Arc<Prepared>) -> Result<Self, SolverError> {
        let (terms, too_small) = (&prepared.terms, beyond_the_tiles_at_walls(&space));
        let space = Arc::new(GluedSpace::new(space, terms.fields.len()));
        let of_field = |number: usize| {
            let Scales { range, gradient, curvature, .. } = prepared.scales[number];
            let unit = prepared.scales[number].unit();
            let potential_unit = unit * (curvature / 2.0).max(gradient / space.layout.side().powi(2));
            let units = Units {
                unit,
                potential_unit,
                range,
                bounds: terms.fields[number].bounds,
                system: prepared.scales.clone(),
            };
            let on_parts = (0..terms.walls.count).map(|part| terms.walls.entry_on(number, part)).collect();
            // The other fields add only what is linear in this one, which leaves its interfaces as they are.
            let of_another =
                |variable: usize| Some(prepared.scales[Symbol::from_number(variable)?.field].range[0]);
            let interface = || Interface {
                potential: terms.potential_along(number, of_another),
                epsilon: gradient.sqrt(),
                range,
            };
            let walls =
                WallTerms::new(terms.walls.of_fields[number].clone(), on_parts, interface, &space.layout);
            FieldSpace::new(domain, space.clone(), units, walls)
        };
        let fields = Vec::from_iter((0..terms.fields.len()).map(of_field));
        let mut form = Self {
            mechanics: prepared
                .mechanics
                .clone()
                .map(|own| OnLayout::new(own, terms, &fields))
                .transpose()?,
            fields,
            bodies: OnceLock::new(),
            shortest_resolved_step: 0.0,
            prepared: prepared.clone(),
        };
        let with_walls = (0..terms.fields.len()).filter(|&own| !terms.walls.of_fields[own].is_empty());
        let times = with_walls.filter_map(|field| Some(form.decay_time(field, too_small?)));
        let of_a_flow = terms
            .mechanics
            .iter()
            .filter(|own| own.has_inertia())
            .map(|own| 1.0 / form.rate_of_an_instant(own));
        form.shortest_resolved_step =
            times.chain(of_a_flow).filter(|time| time.is_finite()).reduce(f64::min).unwrap_or(0.0);
        Ok(form)
    }

    fn terms(&self) -> &Terms {
        &self.prepared.terms
    }

    fn space(&self) -> &GluedSpace {
        &self.fields[0].space
    }

    /// The body of each piece, and their number. All ranks have to ask at once.
    fn bodies_of_pieces(&self) -> &(Vec<usize>, usize) {
        self.bodies.get_or_init(|| self.space().layout.bodies())
    }

    /// Whether a field has no rate of its own, and follows the others at once.
    fn is_instantaneous(&self, field: usize) -> bool {
        let has_inertia = |own: &Mechanics| own.has_inertia() && own.vector.contains(&field);
        !self.terms().fields[field].equation.is_carried()
            && !self.terms().mechanics.as_ref().is_some_and(has_inertia)
    }

    /// The time in which a field's shortest wave on a tile of this size decays.
    fn decay_time(&self, field: usize, size: f64) -> f64 {
        let (Scales { gradient, curvature, mobility, .. }, layout) =
            (self.prepared.scales[field], &self.space().layout);
        let square_wavenumber = (Recipe::new(layout.dimension).reach / (size * layout.side())).powi(2);
        let rate = mobility * (curvature + gradient * square_wavenumber);
        match self.terms().fields[field].equation {
            own if own.is_of_fourth_order() => 1.0 / (rate * square_wavenumber),
            _ if self.is_instantaneous(field) => f64::INFINITY,
            _ => 1.0 / rate,
        }
    }

    /// The size of a field's |∂²W/∂c²| where it is not steep.
    fn usual_curvature(&self, field: usize) -> f64 {
        let Scales { interface_width, gradient, curvature, .. } = self.prepared.scales[field];
        interface_width.map_or(curvature.max(gradient / self.prepared.guidance.size.powi(2)), |width| {
            2.0 * gradient / width.powi(2)
        })
    }

    /// Each field with its state.
    fn each<'a>(&'a self, state: &'a State) -> impl Iterator<Item = (&'a FieldSpace, &'a State)> {
        self.fields.iter().zip(state.fields())
    }
}

impl OnTiles for Coupled {
    fn fields(&self) -> &[FieldSpace] {
        &self.fields
    }

    fn with_layout(&self, layout: Arc<Layout>) -> Result<Arc<dyn OnTiles>, SolverError> {
        Ok(Arc::new(Self::on(
            &self.fields[0].domain,
            self.space().with_layout(layout)?,
            self.prepared.clone(),
        )?))
    }

    fn constrained(&self, state: State, step: f64) -> Result<State, SolverError> {
        self.with_velocity_projected(state, step)
    }

    fn fit_at(&self, initial: &[Initial], time: f64) -> Result<Fit, SolverError> {
        self.start(initial, time)
    }

    fn judge(
        &self,
        state: (&State, &[Vec<f64>]),
        _: &Diagnostics,
        accuracy: &SpatialAccuracy,
        outlook: Outlook,
    ) -> Verdict {
        self.verdict(state, accuracy, outlook)
    }

    fn extremes(&self, state: &State, _: &Diagnostics) -> Vec<[f64; 2]> {
        self.extremes_of(state)
    }
}

impl Advance for Coupled {
    fn fit_sampled(&self, function: &Sampler) -> Result<State, SolverError> {
        Ok(self.start(&vec![Initial::sampled(function); self.fields.len()], 0.0)?.state)
    }

    fn bodies(&self, state: &State) -> Vec<f64> {
        masses_of_bodies(&self.fields, state)
    }

    fn restore(
        &self,
        stored: &Field,
        time: f64,
        masses: &[f64],
        bodies: &[f64],
    ) -> Result<State, SolverError> {
        let sampler = |field: usize| {
            move |points: ArrayView2<f64>| {
                Ok(quantities_at(&[(stored, Quantity::U.of(field))], points)?.remove_axis(Axis(0)))
            }
        };
        let samplers = Vec::from_iter((0..self.fields.len()).map(sampler));
        let fitted =
            self.start(&Vec::from_iter(samplers.iter().map(|own| Initial::sampled(own))), time)?.state;
        let mut states = Vec::from_iter(with_masses_of_bodies(&self.fields, fitted, bodies).into_fields());
        for (number, state) in
            states.iter_mut().enumerate().filter(|(own, _)| self.terms().fields[*own].equation.is_conserved())
        {
            self.fields[number].give_mass(state, masses[number]);
        }
        Ok(State::of_fields(states))
    }

    fn advance(&self, jobs: &[Job]) -> Result<Vec<State>, SolverError> {
        jobs.iter().map(|job| self.step(job, &self.linearised(job.current))).collect()
    }

    fn adaptive(&self) -> Option<&dyn Adapt> {
        Some(self)
    }

    fn size(&self, state: &State) -> Size {
        self.fields[0].size_of(state)
    }

    fn sizes(&self, state: &State) -> Vec<Size> {
        self.each(state).map(|(field, own)| field.size_of(own)).collect()
    }

    fn reports(&self, _: &Job, next: &State) -> Vec<Report> {
        next.fields().map(|own| own.summary.report).collect()
    }

    fn masses(&self, state: &State) -> Vec<f64> {
        self.each(state).map(|(field, own)| field.mass_of(own)).collect()
    }

    fn timetable(&self) -> Option<Timetable> {
        let (terms, mut outlines) = (self.terms(), Vec::new());
        let of_walls = terms.walls.of_fields.iter().enumerate().flat_map(|(field, entries)| {
            let formulas =
                entries.iter().flat_map(|wall| wall.formulas().filter_map(|(_, own)| own.expression()));
            formulas.map(move |own| (field, own))
        });
        let of_supports = terms.mechanics.iter().flat_map(|own| &own.supports).flat_map(Support::formulas);
        let all = terms.expressions().chain(of_supports).map(|own| (0, own)).chain(of_walls);
        for (field, term) in all.filter(|(_, own)| own.uses(Variable::Time as usize)) {
            let outline: Formula = self.fields[field].outline_in_shares(term);
            if !outlines.iter().any(|known: &Formula| known.expression() == outline.expression()) {
                outlines.push(outline);
            }
        }
        Some(Timetable::new(outlines.iter(), &self.prepared.guidance.extent?, [-1.0, 2.0], 1.0))
    }

    fn guidance(&self) -> Guidance {
        self.prepared.guidance
    }

    fn magnitude(&self, state: &State) -> f64 {
        state.fields().map(|own| own.summary.mean.abs() + own.summary.spread).sum()
    }

    fn recycle(&self, state: State) {
        self.fields.iter().zip(state.into_fields()).for_each(|(field, own)| field.keep_spare(own));
    }

    fn ranks(&self) -> Ranks {
        self.space().ranks().clone()
    }

    fn state_size(&self) -> [usize; 3] {
        self.fields[0].sizes()
    }

    fn fingerprint(&self) -> u64 {
        let units = self.fields.iter().flat_map(|own| [&own.units.potential_unit, &own.units.unit]);
        fingerprint(self.space().coefficients().chain(units))
    }

    fn volume(&self) -> f64 {
        self.fields[0].measure_of_all()
    }

    fn mass(&self, state: &State) -> f64 {
        self.fields[0].mass_of(state)
    }

    fn measure(&self, state: &State) -> Result<Diagnostics, SolverError> {
        Ok(self.diagnostics(state, 0.0))
    }

    fn field(&self, state: &State) -> Field {
        let functions = self.each(state).flat_map(|(field, own)| {
            [(own.parts().u, field.units.unit), (own.parts().mu, field.units.potential_unit)]
        });
        Field::on_tiles(self.space().field(functions))
    }
}

impl Adapt for Coupled {
    fn advance_and_measure(&self, job: &Job) -> (Result<State, SolverError>, Diagnostics) {
        let linearised = self.linearised(job.current);
        (self.step(job, &linearised), self.diagnostics(job.current, linearised.growth_rate))
    }

    fn growth_rate(&self, job: &Job) -> f64 {
        self.linearised(job.current).growth_rate
    }

    fn shortest_resolved_step(&self) -> f64 {
        self.shortest_resolved_step
    }

    fn implicit_cost(&self) -> Option<f64> {
        let counts =
            self.prepared.stages.iter().filter_map(|stage| Some(stage.implicit.as_ref()?.numbers.len()));
        let of_stage = |count: usize| crate::implicit::cost(&self.space().layout, [count, self.fields.len()]);
        counts.map(of_stage).reduce(|all, own| Some(all? + own?))?
    }
}

impl SpatialForm for Coupled {
    fn inner(&self, _: Key) -> &dyn Advance {
        self
    }

    fn model(&self) -> &Model {
        &self.prepared.model
    }
}
