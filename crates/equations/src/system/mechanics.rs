//! The flow or the elasticity of a system: its place in a step, and its fields.
//!
//! A given velocity comes before the other fields. One that is solved for, or a displacement, comes after them, and they take it
//! extrapolated. The state of a component holds v̂ for its multipliers. That of the pressure holds, for its μ, the part that was solved for.

use std::ops::Range;
use std::sync::Arc;

use gtransnet_expression::Expression;
use gtransnet_geometry::cut::Cell;
use gtransnet_geometry::{Domain, scattered};
use gtransnet_linalg::share_each;
use gtransnet_model::{Law, Mechanics, SolverError, Terms, term_fault};
use gtransnet_stepping::{Job, Report, State};
use gtransnet_tiles::Space;
use ndarray::{Array1, ArrayView1, s};

use super::Coupled;
use super::capillary::Step;
use super::face_points::{FacePoints, Faces};
use super::judge_vector::judges_by_tractions;
use super::start::JUST_AFTER;
use crate::field::points::{Known, Pass};
use crate::mechanics::recall::Recall;
use crate::mechanics::shapes::Shapes;
use crate::mechanics::terms::{Passes, Units, pass};
use crate::mechanics::{Balance, Inertia, Instant, Solved};
use crate::{FieldSpace, Scales};

/// The first pressure is that of a step of this share of the shortest time in which the flow can change on an ordinary tile.
const INSTANT: f64 = 1e-4;
/// A velocity under this share of the greatest so far is not followed.
const NEGLIGIBLE: f64 = 1e-6;
/// A creeping flow takes the extrapolated fields, so it jumps by their last error however short the next step is. A step of under
/// this share of the last is not blamed for that.
const MUCH_SHORTER: f64 = 0.1;
/// Long steps let short capillary waves grow in a creeping flow until they are noticed, so it is followed down to this share of its floor.
const IF_CREEPING: f64 = 0.2;

/// What is worked out once, for all layouts.
pub(super) struct PreparedMechanics {
    pub passes: Arc<Passes>,
    pub units: Units,
    /// That of a given velocity, if it has any.
    pub divergence: Option<Pass>,
    recall: Recall,
}

/// The same for one layout.
pub(super) struct OnLayout {
    pub prepared: Arc<PreparedMechanics>,
    pub shapes: Arc<Shapes>,
    face_points: FacePoints,
    /// Unless the flow is given.
    balance: Option<Balance>,
}

impl PreparedMechanics {
    pub fn new(terms: &Terms, scales: &[Scales], domain: &Domain, side: f64) -> Option<Arc<Self>> {
        let mechanics = terms.mechanics.as_ref()?;
        let own = scales[mechanics.vector.start];
        let units = Units { length: side, vector: own.unit(), modulus: own.gradient };
        let passes = Passes::new(terms, mechanics, scales, (units, domain.symmetry().is_some())).into();
        let divergence =
            if let Law::Given(velocity) = &mechanics.law { divergence(velocity, domain) } else { None };
        let divergence = divergence.map(|own| pass(&[(&[own], units.vector / units.length)]));
        Some(Self { passes, units, divergence, recall: Recall::default() }.into())
    }
}

/// `None` if it vanishes at some scattered places, at times over many decades.
fn divergence(velocity: &[Expression], domain: &Domain) -> Option<Expression> {
    let mut terms = Vec::from_iter(velocity.iter().enumerate().map(|(axis, own)| own.derivative(axis)));
    terms.extend(domain.symmetry().map(|_| {
        velocity[0].clone() * &(domain.revolution().power as f64).into() / &Expression::variable(0)
    }));
    let places = scattered(domain.dimension(), 1..2000).map(|unit| Cell::around(domain).world(unit));
    let vanishes = places
        .filter(|place| domain.contains(&place[..domain.dimension()]))
        .zip((-30..30).cycle())
        .all(|([x, y, z], power)| {
            let values = Vec::from_iter(
                terms
                    .iter()
                    .map(|own| own.eval(&[x, y, z, 2.1_f64.powi(power)]))
                    .filter(|own| own.is_finite()),
            );
            values.iter().sum::<f64>().abs() <= 1e-9 * values.iter().map(|own| own.abs()).sum::<f64>()
        });
    (!vanishes).then(|| terms.into_iter().sum())
}

impl OnLayout {
    pub fn new(
        prepared: Arc<PreparedMechanics>,
        terms: &Terms,
        fields: &[FieldSpace],
    ) -> Result<Self, SolverError> {
        let (mechanics, field) = (terms.mechanics.as_ref().expect("it was prepared"), &fields[0]);
        let is_given = matches!(mechanics.law, Law::Given(_));
        let shapes = Arc::new(Shapes::new(&field.space, mechanics));
        let is_carrying = terms.flow().is_some() && terms.fields.iter().any(|own| own.equation.is_carried());
        let balance = (!is_given).then(|| {
            Balance::new(
                field,
                mechanics,
                (prepared.passes.clone(), prepared.units),
                shapes.clone(),
                &prepared.recall,
            )
        });
        Ok(Self {
            face_points: if is_carrying || judges_by_tractions(mechanics, field.layout()) {
                FacePoints::new(&field.space, &shapes)
            } else {
                FacePoints::default()
            },
            balance: balance.transpose()?,
            shapes,
            prepared,
        })
    }

    pub fn faces<'a>(&'a self, space: &'a Space) -> Faces<'a> {
        Faces { space, shapes: &self.shapes, points: &self.face_points, axis: None }
    }
}

impl Coupled {
    fn mechanics(&self) -> Option<(&Mechanics, &OnLayout)> {
        self.terms().mechanics.as_ref().zip(self.mechanics.as_ref())
    }

    /// The coordinates of the terms of the pass for the derived fields, or for a given velocity, each in the unit of its field.
    fn projections(&self, fields: Range<usize>, known: &Known, time: f64) -> Vec<State> {
        let (space, pass) =
            (self.space(), &self.mechanics.as_ref().expect("there are such fields").prepared.passes.derived);
        let mut states = Vec::from_iter(self.fields[fields.clone()].iter().map(FieldSpace::blank_state));
        let mut splits =
            Vec::from_iter(states.iter_mut().map(|own| space.split(own.parts_mut().u, space.width)));
        let batches = space
            .batches
            .iter()
            .map(|batch| (batch, Vec::from_iter(splits.iter_mut().filter_map(Iterator::next))));
        share_each(batches, |(batch, mut into)| {
            self.fields[0].for_groups(batch, |group, kind, scratch| {
                pass.evaluate(known, time, group, kind, scratch);
                for (result, (field, (_, into))) in
                    self.fields[fields.clone()].iter().zip(&mut into).enumerate()
                {
                    scratch.project_result(
                        Some(result),
                        kind,
                        1.0 / field.units.unit,
                        &mut into[field.within(batch, group)],
                    );
                }
            });
        });
        drop(splits);
        for (field, state) in self.fields[fields].iter().zip(&mut states) {
            state.mu.fill(0.0);
            state.multipliers.fill([0.0; 2]);
            field.summarise(state, time);
        }
        states
    }

    /// The states of a given velocity at the end of a step, each with the number of its field.
    pub(super) fn given_velocity(&self, job: &Job) -> Vec<(usize, State)> {
        let Some((mechanics, _)) = self.mechanics().filter(|own| own.1.balance.is_none()) else {
            return Vec::new();
        };
        let mut states = self.projections(
            mechanics.vector.clone(),
            &Known::at(&self.fields, job.current.fields()),
            job.time,
        );
        self.report_on_the_vector(job, &mut states, false);
        mechanics.vector.clone().zip(states).collect()
    }

    /// The components of some states as one vector.
    pub(super) fn vector(&self, components: &[ArrayView1<f64>]) -> Vec<f64> {
        let width = self.space().width;
        let mut all = Vec::with_capacity(components.len() * components[0].len());
        for piece in 0..self.space().pieces() {
            components.iter().for_each(|own| {
                all.extend_from_slice(
                    &own.as_slice().expect("states are contiguous")[piece * width..][..width],
                )
            });
        }
        all
    }

    fn vector_of(&self, states: &[State], mechanics: &Mechanics) -> Vec<f64> {
        self.vector(&Vec::from_iter(states[mechanics.vector.clone()].iter().map(|own| own.u.view())))
    }

    fn set_vector(&self, vector: &Array1<f64>, components: &mut [State]) {
        let (width, count) = (self.space().width, components.len());
        for (number, own) in vector.exact_chunks(width).into_iter().enumerate() {
            components[number % count]
                .u
                .slice_mut(s![number / count * width..(number / count + 1) * width])
                .assign(&own);
        }
    }

    /// Solves for the vector, of which the `states` hold a guess, and finds the fields that follow from it.
    fn balance_forces(
        &self,
        states: &mut [State],
        step: Option<Step>,
        time: f64,
        inertia: Option<Inertia>,
    ) -> Result<(), SolverError> {
        let (mechanics, own) = self.mechanics().expect("there is a vector");
        let (balance, width, first) =
            (own.balance.as_ref().expect("it is solved for"), self.space().width, mechanics.derived.start);
        let to_field = own.prepared.units.stress() / self.fields[first].units.unit;
        let (solved, added) = self.with_known(states, step, |known| {
            let added =
                mechanics.fluid().map(|_| self.projections(mechanics.derived.clone(), known, time).remove(0));
            let means = |own: Option<&Array1<f64>>| {
                Vec::from_iter(
                    own.into_iter().flat_map(|own| own.iter().step_by(width)).map(|mean| mean / to_field),
                )
            };
            let guess = (
                &self.vector_of(states, mechanics)[..],
                &means(added.as_ref().map(|_| &states[first].mu))[..],
            );
            let on_faces = self.capillary_force_on_faces(states, own);
            balance
                .solve(
                    &Instant { known, time, inertia },
                    guess,
                    on_faces,
                    &means(added.as_ref().map(|own| &own.u)),
                )
                .map(|solved| (solved, added))
        })?;
        let (Solved { vector, traces, pressure, totals }, dimension) = (solved, mechanics.vector.len());
        self.set_vector(&vector, &mut states[mechanics.vector.clone()]);
        for (axis, number) in mechanics.vector.clone().enumerate() {
            let state = &mut states[number];
            state.multipliers.fill([0.0; 2]);
            state
                .multipliers
                .iter_mut()
                .zip(traces.iter().skip(axis).step_by(dimension))
                .for_each(|(own, &trace)| own[0] = trace);
            state.wall_inflows = totals.row(axis).to_vec();
            self.fields[number].summarise(state, time);
        }
        let derived = match added {
            Some(mut state) => {
                state.mu.assign(&(pressure * to_field));
                state.u += &state.mu;
                state.wall_inflows = totals.row(dimension).to_vec();
                self.fields[first].summarise(&mut state, time);
                vec![state]
            }
            None => {
                self.projections(mechanics.derived.clone(), &Known::at(&self.fields, states.iter()), time)
            }
        };
        states[first..].iter_mut().zip(derived).for_each(|(state, own)| *state = own);
        Ok(())
    }

    /// The fields that are solved for after the others, as those take them.
    pub(super) fn predicted_mechanics(&self, job: &Job) -> Vec<State> {
        let fields = self
            .mechanics()
            .filter(|own| own.1.balance.is_some())
            .map_or(0..0, |_| self.terms().names.mechanical());
        let of_field = |number: usize| {
            let (own, mut state) = (self.job_of(job, number), self.fields[number].blank_state());
            state.u.assign(&job.predictor.extrapolation(&own.current.u, &own.previous.u));
            state.mu.assign(&own.current.mu);
            state
        };
        fields.map(of_field).collect()
    }

    /// Completes a step, in which the fields had these κ.
    pub(super) fn with_mechanics(
        &self,
        job: &Job,
        state: State,
        kappas: &[Option<f64>],
    ) -> Result<State, SolverError> {
        let Some((mechanics, _)) = self.mechanics().filter(|own| own.1.balance.is_some()) else {
            return Ok(state);
        };
        let inertia = mechanics.has_inertia().then(|| {
            let levels = mechanics.vector.clone().map(|number| job.of_field(number));
            let history = Vec::from_iter(
                levels.map(|own| job.bdf.history(&own.current.u, &own.previous.u) / job.bdf.leading()),
            );
            Inertia {
                rate: job.bdf.leading() / job.bdf.step,
                history: self.vector(&Vec::from_iter(history.iter().map(|own| own.view()))),
            }
        });
        let mut states = Vec::from_iter(state.into_fields());
        self.balance_forces(&mut states, Some(Step { job, kappas }), job.time, inertia)?;
        // A transfer leaves the multipliers zero. So does a fluid at rest, but any tiles hold that exactly.
        let before = || mechanics.vector.clone().map(|number| job.previous.field(number));
        let is_solved = before().any(|level| level.multipliers.iter().any(|own| own[0] != 0.0));
        let has_new_tiles =
            !self.space().ranks().any(is_solved) && before().any(|level| level.summary.spread > 0.0);
        self.report_on_the_vector(job, &mut states[mechanics.vector.clone()], has_new_tiles);
        Ok(State::of_fields(states))
    }

    /// Gives the components their reports. Each is judged against the size of the whole vector.
    ///
    /// On new tiles the vector changes by the error of the old ones, however short the step. For two steps its error is then taken to be as before.
    fn report_on_the_vector(&self, job: &Job, components: &mut [State], has_new_tiles: bool) {
        let first = self.terms().names.mechanical().start;
        let size = components
            .iter()
            .map(|own| own.summary.mean.powi(2) + own.summary.spread.powi(2))
            .sum::<f64>()
            .sqrt();
        let is_creeping = self.terms().flow().is_some() && self.is_instantaneous(first);
        let share_of_the_floor = if is_creeping { IF_CREEPING } else { 1.0 };
        let greatest = size.max(job.current.field(first).summary.greatest_spread);
        for (number, state) in (first..).zip(components) {
            let (field, own) = (&self.fields[number], job.of_field(number));
            let size_of = |difference: Array1<f64>| {
                let mut difference = State::new(difference, Default::default());
                field.summarise(&mut difference, job.time);
                field.size_of(&difference)
            };
            let mut deviation =
                size_of(&state.u - job.predictor.extrapolation(&own.current.u, &own.previous.u));
            let (found, ratio) =
                (deviation.mean.hypot(deviation.spread) / field.units.unit, job.predictor.ratio());
            let kept = match () {
                () if self.follows_a_jump(job, number) && job.bdf.ratio() > 0.0 => 0.0,
                () if has_new_tiles
                    || ratio < MUCH_SHORTER && self.is_instantaneous(number) && job.bdf.ratio() > 0.0 =>
                {
                    (own.current.summary.expected_deviation * ratio * ratio / found).min(1.0)
                }
                () => 1.0,
            };
            (deviation.mean, deviation.spread) = (kept * deviation.mean, kept * deviation.spread);
            let has_jumped = job.bdf.ratio() == 0.0 && self.is_instantaneous(number);
            state.summary.expected_deviation =
                if has_jumped { 0.0 } else { (kept * found).max(f64::MIN_POSITIVE) };
            state.summary.greatest_spread = greatest;
            state.summary.report = Report {
                deviation,
                change: size_of(&state.u - &own.current.u),
                floor: (field.units.unit * size.max(NEGLIGIBLE * greatest))
                    .max(share_of_the_floor * self.prepared.scales[number].floor),
                rising_time: self.prepared.time_scale,
                ..Report::default()
            };
        }
    }

    /// The a₀/Δt of a step in which a flow has no time to change.
    pub(super) fn rate_of_an_instant(&self, mechanics: &Mechanics) -> f64 {
        let (Scales { gradient, mobility, span, .. }, side) =
            (self.prepared.scales[mechanics.vector.start], self.space().layout.side());
        (gradient * mobility / (side * side)).max(span / side) / INSTANT
    }

    /// A velocity with inertia has a history, which has to meet the constraints of these tiles. `step` is the last one, or zero.
    pub(super) fn with_velocity_projected(&self, state: State, step: f64) -> Result<State, SolverError> {
        let Some((mechanics, OnLayout { balance: Some(balance), .. })) =
            self.mechanics().filter(|own| own.0.has_inertia())
        else {
            return Ok(state);
        };
        let (time, mut states) = (state.summary.time.max(JUST_AFTER), Vec::from_iter(state.into_fields()));
        let rate = if step > 0.0 { 1.5 / step } else { self.rate_of_an_instant(mechanics) };
        let inertia = Some(Inertia { rate, history: Vec::new() });
        let vector = self.with_known(&states, None, |known| {
            balance.project(&Instant { known, time, inertia }, &self.vector_of(&states, mechanics))
        })?;
        self.set_vector(&vector, &mut states[mechanics.vector.clone()]);
        Ok(State::of_fields(states))
    }

    /// A first state with its vector, and the fields that follow from that.
    pub(super) fn with_first_mechanics(&self, state: State) -> Result<State, SolverError> {
        let Some((mechanics, own)) = self.mechanics() else { return Ok(state) };
        let (start, time) = (state.summary.time, state.summary.time.max(JUST_AFTER));
        let unsolved = |error: SolverError| match error {
            SolverError::NoConvergence => {
                let key = &self.terms().fields[mechanics.vector.start].key;
                term_fault::<()>(
                    key,
                    "its equations could not be solved; see that its terms are finite everywhere",
                )
                .unwrap_err()
            }
            other => other,
        };
        let mut states =
            Vec::from_iter(self.with_velocity_projected(state, 0.0).map_err(unsolved)?.into_fields());
        if own.balance.is_none() {
            let given =
                self.projections(mechanics.vector.clone(), &Known::at(&self.fields, states.iter()), time);
            states.splice(mechanics.vector.clone(), given);
        } else {
            let history = self.vector_of(&states, mechanics);
            let inertia = mechanics
                .has_inertia()
                .then(|| Inertia { rate: self.rate_of_an_instant(mechanics), history: history.clone() });
            self.balance_forces(&mut states, None, time, inertia).map_err(unsolved)?;
            if mechanics.has_inertia() {
                self.set_vector(&history.into(), &mut states[mechanics.vector.clone()]);
            }
        }
        for number in self.terms().names.mechanical() {
            self.fields[number].summarise(&mut states[number], start);
        }
        Ok(State::of_fields(states))
    }
}
