//! What a simulation needs of a form on tiles, to let them follow its fields.

use std::sync::Arc;

use gtransnet_expression::Expression;
use gtransnet_linalg::share_each;
use gtransnet_model::{Equation, Formula, SolverError, Variable};
use gtransnet_stepping::{Diagnostics, Sampler, SpatialForm, State};
use gtransnet_tiles::Layout;
use ndarray::Array1;

use crate::field::points::{Known, Outputs, Pass};
use crate::{FieldSpace, Outlook, SpatialAccuracy, Verdict, WallRecord};

/// New faces bring new jumps, which any step would close. They are closed first, to this share of u⁺ − ũ.
const JUMPS_LEFT: f64 = 0.03;

/// What one field starts from.
#[derive(Clone, Copy)]
pub struct Initial<'a> {
    /// Its values.
    pub function: &'a Sampler<'a>,
    /// If the function is a formula with bounds, no speck of it is missed. Otherwise it can only be sampled.
    pub formula: Option<&'a Formula>,
    /// It is added without its mass.
    pub noise: Option<&'a Sampler<'a>>,
}

impl<'a> Initial<'a> {
    /// A function that can only be sampled.
    pub fn sampled(function: &'a Sampler<'a>) -> Self {
        Self { function, formula: None, noise: None }
    }
}

/// A state, and how well it fits its functions.
pub struct Fit {
    /// The state.
    pub state: State,
    /// Its energy and extremes.
    pub measures: Diagnostics,
    /// For each field, the root mean square of what the modes miss of a function that could only be sampled,
    pub missed: Vec<f64>,
    /// and that of the state less its mean.
    pub spreads: Vec<f64>,
    /// For each field and each piece, the mean square of what is missed and of what closing the jumps changed, in the field's unit.
    pub misses: Vec<Vec<f64>>,
}

/// A form on tiles.
pub trait OnTiles: SpatialForm {
    /// Its fields, which share one space.
    fn fields(&self) -> &[FieldSpace];

    /// The same equations on another layout of the same domain. Modes that are known are not found again.
    fn with_layout(&self, layout: Arc<Layout>) -> Result<Arc<dyn OnTiles>, SolverError>;

    /// A state from other tiles, after a step of this size, made to meet whatever binds its fields beside their faces.
    fn constrained(&self, state: State, _step: f64) -> Result<State, SolverError> {
        Ok(state)
    }

    /// Fits a function for each field at a time, with its true mass.
    fn fit_at(&self, initial: &[Initial], time: f64) -> Result<Fit, SolverError>;

    /// Judges the tiles by a state. A fit also knows its [`misses`](Fit::misses).
    fn judge(
        &self,
        state: (&State, &[Vec<f64>]),
        measures: &Diagnostics,
        accuracy: &SpatialAccuracy,
        outlook: Outlook,
    ) -> Verdict;

    /// The least and greatest value of each field of a state that has these measures.
    fn extremes(&self, state: &State, measures: &Diagnostics) -> Vec<[f64; 2]>;
}

/// Formulas in place, time and the symbols of the fields.
pub struct Integrands {
    formulas: Vec<Formula>,
    pass: Pass,
}

impl Integrands {
    /// They share what they have in common.
    pub fn new(formulas: &[Expression]) -> Self {
        let mut outputs = Outputs::default();
        formulas.iter().for_each(|formula| _ = outputs.column(formula));
        Self {
            formulas: formulas.iter().cloned().map(Formula::in_all_variables).collect(),
            pass: outputs.into_pass([]),
        }
    }
}

impl dyn OnTiles {
    /// Where the pieces are.
    pub fn layout(&self) -> &Arc<Layout> {
        self.fields()[0].layout()
    }

    /// Two states on other tiles, carried over to these. Each body keeps its mass.
    pub fn transfer(&self, from: &Self, states: [&State; 2]) -> Result<[State; 2], SolverError> {
        let mut moved = states.map(|_| Vec::from_iter(self.fields().iter().map(FieldSpace::blank_state)));
        let parts = states.iter().flat_map(|state| state.fields()).map(State::parts);
        let functions = Vec::from_iter(parts.flat_map(|parts| [parts.u, parts.mu]));
        let parts = moved.iter_mut().flatten().map(State::parts_mut);
        let mut into = Vec::from_iter(parts.flat_map(|parts| [parts.u, parts.mu]));
        self.fields()[0].space.transfer(&from.fields()[0].space, &functions, &mut into);
        let own_fields = self.model().names(self.layout().dimension).mechanical().start;
        for (number, field) in self.fields().iter().enumerate() {
            let tolerance = JUMPS_LEFT * states[0].field(number).summary.expected_deviation;
            for (moved, state) in moved.iter_mut().zip(states) {
                let (moved, summary) = (&mut moved[number], state.field(number).summary);
                moved.summary = summary;
                moved.multipliers.fill([0.0; 2]);
                if number < own_fields && !self.layout().has_the_tiles_of(from.layout()) {
                    field.close_jumps(moved, tolerance)?;
                }
                moved.summary.expected_deviation = summary.expected_deviation;
                moved.summary.greatest_spread = summary.greatest_spread;
            }
        }
        let ([now, before], step) =
            (moved.map(State::of_fields), states[0].summary.time - states[1].summary.time);
        Ok([self.constrained(now, step)?, self.constrained(before, step)?])
    }

    /// For each field, the record of each of its own entries of the wall.
    pub fn wall_records(&self, state: &State) -> Vec<Vec<WallRecord>> {
        let known = Known::at(self.fields(), state.fields());
        let of_field = |(number, field): (usize, &FieldSpace)| {
            let equation =
                self.model().system().map_or(Equation::CahnHilliard, |terms| terms.fields[number].equation);
            field.wall_records(state.field(number), &known, equation)
        };
        self.fields().iter().enumerate().map(of_field).collect()
    }

    /// The integral of each formula. Without the `rates` of the fields, those are NaN.
    pub fn integrals(
        &self,
        Integrands { formulas, pass }: &Integrands,
        state: &State,
        rates: &[Array1<f64>],
    ) -> Vec<f64> {
        let (mut known, first) = (Known::at(self.fields(), state.fields()), &self.fields()[0]);
        known.0.iter_mut().zip(rates).for_each(|(own, rate)| own.rate = rate.as_slice().unwrap_or_default());
        let memories =
            first.integrand_memories.get_or_init(|| formulas.iter().map(|_| Default::default()).collect());
        let on_patches = Vec::from_iter(formulas.iter().zip(memories).map(|(formula, memory)| {
            let now = formula.with(Variable::Time, state.summary.time);
            first.followed(now, memory, known.0[0].value, Some(&known)).projections
        }));
        let of_batches = share_each(&first.space.batches, |batch| {
            let mut sums = Array1::zeros(pass.count());
            first.for_groups(batch, |group, kind, scratch| {
                pass.evaluate(&known, state.summary.time, group, kind, scratch);
                for ((sum, values), better) in sums.iter_mut().zip(&scratch.results).zip(&on_patches) {
                    for (piece, own) in group.pieces.clone().zip(values.chunks_exact(kind.weights.len())) {
                        *sum += better
                            .get(piece)
                            .map_or_else(|| kind.integral(own), |modes| kind.volume * modes[0]);
                    }
                }
            });
            sums
        });
        let own = of_batches.into_iter().fold(Array1::zeros(pass.count()), |all, own: Array1<f64>| all + own);
        let sums = first.space.ranks().sum_of_lists(own.to_vec()).into_iter();
        sums.map(|sum| sum / first.volume * first.measure_of_all()).collect()
    }
}
