//! The terms of those fields of a stage that take implicit steps together.
//!
//! They are the conserved fields whose conductivity varies, and the phase fields of a potential that is steep at its bounds.
//! Any other field keeps its stabilised step, and their terms take it as that step does.

use gtransnet_expression::{Bundle, Expression};
use gtransnet_model::{FieldTerms, OnMu, Part, SolverError, Symbol, Terms};
use gtransnet_stepping::{Job, State};
use ndarray::Array1;

use super::Coupled;
use super::step::Constants;
use crate::field::points::{Known, inputs};
use crate::field::walls::Setting;
use crate::implicit::{self, AtPoints, Operand, PointTerms, Role, Term, Unknown};

/// The cost of a step grows as the cube of the number of its fields.
const MOST_FIELDS: usize = 8;

/// What a term is to which of the fields, and its formula.
type Statement = (usize, Role, Expression);

/// What is worked out once.
pub(super) struct ImplicitFields {
    /// Their numbers in the system.
    pub numbers: Vec<usize>,
    terms: Vec<Statement>,
    derivatives: Vec<(usize, Role, Symbol)>,
    /// The terms and then ∂²W/∂c² of each field that has bounds; and the derivatives.
    bundles: [Bundle; 2],
}

impl ImplicitFields {
    /// Among the fields of a stage; `None` if none would gain, or too many.
    pub fn new(system: &Terms, stage: &[usize]) -> Option<Self> {
        let is_steep = |field: usize| {
            let is_in_a_logarithm =
                system.arguments.iter().any(|argument| argument.uses(Part::Value.of(field).number()));
            system.fields[field].equation.is_a_phase_field()
                && (is_in_a_logarithm || system.fields[field].bounds.is_some())
        };
        let conducts_unevenly = |own: &FieldTerms| {
            own.equation.is_of_fourth_order() && !own.mobility.fluxes.is_empty()
                || own.equation.diffuses() && !own.gradient.fluxes.is_empty()
        };
        let would_gain = |&own: &usize| {
            system.fields[own].equation.is_local()
                && (is_steep(own) || conducts_unevenly(&system.fields[own]))
        };
        let numbers = Vec::from_iter(stage.iter().copied().filter(would_gain));
        let has_a_total = |&field: &usize| {
            system.walls.of_fields[field].iter().any(|wall| matches!(wall.on_mu(), Some(OnMu::Total { .. })))
        };
        if !(1..=MOST_FIELDS).contains(&numbers.len()) || numbers.len() > 1 && numbers.iter().any(has_a_total)
        {
            return None;
        }
        let terms = Vec::from_iter(
            numbers.iter().enumerate().flat_map(|(own, &field)| statements(own, &system.fields[field])),
        );
        let (mut derivatives, mut formulas) = (Vec::new(), Vec::new());
        for &(field, role, ref formula) in &terms {
            for symbol in
                Symbol::all_in(formula).filter(|own| numbers.contains(&own.field) && own.part != Part::Rate)
            {
                derivatives.push((field, role, symbol));
                formulas.push(formula.derivative(symbol.number()));
            }
        }
        let bounded = numbers.iter().filter(|&&own| system.fields[own].bounds.is_some());
        let curvatures = Vec::from_iter(
            bounded.map(|&own| system.fields[own].force.derivative(Part::Value.of(own).number())),
        );
        let bundles =
            [Bundle::new(terms.iter().map(|own| &own.2).chain(&curvatures)), Bundle::new(&formulas)];
        Some(Self { numbers, terms, derivatives, bundles })
    }

    /// `None` for what is known.
    fn operand(&self, Symbol { field, part }: Symbol) -> Option<Operand> {
        let (half, axis) = match part {
            Part::Value => (0, None),
            Part::Slope(axis) => (0, Some(axis)),
            Part::Mu => (1, None),
            Part::SlopeOfMu(axis) => (1, Some(axis)),
            Part::Rate => return None,
        };
        Some(Operand { function: 2 * self.numbers.iter().position(|&own| own == field)? + half, axis })
    }
}

fn statements(field: usize, terms: &FieldTerms) -> Vec<Statement> {
    let along = |axis: usize| terms.equation.is_of_fourth_order().then_some(axis);
    let stresses = terms.gradient.fluxes.iter().enumerate().map(|(axis, own)| (Role::Force(Some(axis)), own));
    let fluxes =
        terms.mobility.fluxes.iter().enumerate().map(|(axis, own)| (Role::Transport(along(axis)), own));
    let force = Some((Role::Force(None), &terms.force)).filter(|_| terms.equation.is_a_phase_field());
    let reaction =
        Some((Role::Reaction, &terms.source)).filter(|_| Symbol::all_in(&terms.source).next().is_some());
    let all = force.into_iter().chain(reaction).chain(stresses).chain(fluxes);
    all.map(|(role, formula)| (field, role, formula.clone())).collect()
}

/// Those in one step.
struct InAStep<'a> {
    form: &'a Coupled,
    fields: &'a ImplicitFields,
    known: &'a Known<'a>,
    job: &'a Job<'a>,
}

impl Coupled {
    /// The next state of each of those fields, from a state that has its explicit source in its μ.
    pub(super) fn step_implicitly(
        &self,
        fields: &ImplicitFields,
        (job, known): (&Job, &Known),
        mut explicit: Vec<(State, Constants)>,
    ) -> Result<Vec<State>, SolverError> {
        let terms = InAStep { form: self, fields, known, job };
        let step = |levels: &[f64], explicit: &[(State, Constants)]| {
            let mut unknowns = Vec::new();
            for (&number, (explicit, constants)) in fields.numbers.iter().zip(explicit) {
                let (field, own) = (&self.fields[number], &self.terms().fields[number]);
                let (gradient, energy_unit) = (constants.gradient, field.units.potential_unit);
                unknowns.push(Unknown {
                    field,
                    equation: own.equation,
                    job: job.of_field(number),
                    gradient: if own.gradient.fluxes.is_empty() { gradient } else { 0.0 },
                    tau: constants.tau,
                    has_plain_mobility: own.mobility.fluxes.is_empty(),
                    explicit: explicit.parts().mu,
                    walls: field.walls_in(job, Setting { gradient, energy_unit, known: Some(known), levels }),
                    softness: match own.equation.is_a_phase_field() {
                        true => energy_unit / (field.units.unit * self.usual_curvature(number)),
                        false => 0.0,
                    },
                });
            }
            implicit::step(&unknowns, &terms, self.prepared.guidance.has_fixed_steps)
        };
        let [number] = fields.numbers[..] else { return step(&[], &explicit) };
        let (state, constants) = explicit.remove(0);
        let alone = |levels: &[f64], state: State| Ok((step(levels, &[(state, constants)])?.remove(0), ()));
        Ok(vec![
            self.fields[number].meeting_the_totals((&job.of_field(number), Some(known)), state, alone)?.0,
        ])
    }
}

impl InAStep<'_> {
    /// That of a symbol, for one of its function.
    fn unit(&self, symbol: Symbol) -> f64 {
        self.known.function(symbol).1
            / if symbol.is_a_slope() { self.form.space().layout.side() } else { 1.0 }
    }

    /// What turns a term into the step's units.
    fn factor(&self, field: usize, role: Role) -> f64 {
        let (units, side) =
            (&self.form.fields[self.fields.numbers[field]].units, self.form.space().layout.side());
        match role {
            Role::Force(axis) => 1.0 / (units.potential_unit * axis.map_or(1.0, |_| side)),
            Role::Transport(axis) => self.job.bdf.step / (units.unit * axis.map_or(1.0, |_| side)),
            Role::Reaction => self.job.bdf.step / units.unit,
        }
    }

    fn values_of(&self, symbol: Symbol, at: &AtPoints) -> Array1<f64> {
        let of_a_known_field = || {
            let (function, width) = (self.known.function(symbol).0, self.form.space().width);
            let coordinates = Array1::from_shape_fn(width, |mode| function.at(at.piece * width + mode));
            let axis =
                if let Part::Slope(axis) | Part::SlopeOfMu(axis) = symbol.part { Some(axis) } else { None };
            at.of_any(coordinates.view(), axis)
        };
        self.fields.operand(symbol).map_or_else(of_a_known_field, |operand| at.of(operand))
            * self.unit(symbol)
    }

    fn evaluate(&self, bundle: &Bundle, at: &AtPoints) -> Vec<Array1<f64>> {
        let column = |symbol: Symbol| {
            let mut values = self.values_of(symbol, at).to_vec();
            self.known.keep_within_bounds(symbol, &mut values);
            (symbol, values)
        };
        let columns =
            Vec::from_iter(bundle.variables().iter().filter_map(|&own| Symbol::from_number(own)).map(column));
        let inputs =
            inputs((at.coordinates, self.job.time), columns.iter().map(|(symbol, own)| (*symbol, &own[..])));
        let mut results = vec![vec![0.0; at.count()]; bundle.count()];
        bundle.eval_many(&inputs, &mut Vec::from_iter(results.iter_mut().map(|own| &mut own[..])));
        results.into_iter().map(Array1::from).collect()
    }

    /// How far each field lies beyond the values that the terms see, if it has bounds.
    fn excesses(&self, at: &AtPoints) -> Vec<Option<Array1<f64>>> {
        let of_field = |&number: &usize| {
            let field = &self.form.fields[number];
            field
                .units
                .bounds
                .map(|_| self.values_of(Part::Value.of(number), at).mapv(|c| c - field.within_bounds(c)))
        };
        self.fields.numbers.iter().map(of_field).collect()
    }
}

impl PointTerms for InAStep<'_> {
    fn has_reactions(&self) -> bool {
        self.fields.terms.iter().any(|own| matches!(own.1, Role::Reaction))
    }

    /// Beyond its bounds, a field's force goes on by its tangent.
    fn terms(&self, at: &AtPoints) -> Vec<Term> {
        let mut values = self.evaluate(&self.fields.bundles[0], at).into_iter();
        let term = |field: usize, role: Role, values| Term {
            field,
            role,
            values: values * self.factor(field, role),
        };
        let mut terms = Vec::from_iter(
            self.fields.terms.iter().zip(&mut values).map(|(own, values)| term(own.0, own.1, values)),
        );
        let bounded =
            self.excesses(at).into_iter().enumerate().filter_map(|(field, excess)| Some((field, excess?)));
        terms.extend(
            bounded
                .zip(values)
                .map(|((field, excess), curvature)| term(field, Role::Force(None), excess * curvature)),
        );
        terms
    }

    fn derivatives(&self, at: &AtPoints) -> Vec<(Term, Operand)> {
        let excesses = self.excesses(at);
        let derivative = |(&(field, role, symbol), mut values): (&(usize, Role, Symbol), Array1<f64>)| {
            let by = self.fields.operand(symbol)?;
            let is_continued = matches!(role, Role::Force(None)) && by.function == 2 * field;
            if let Some(excess) =
                excesses[by.function / 2].as_ref().filter(|_| symbol.part == Part::Value && !is_continued)
            {
                values
                    .zip_mut_with(excess, |value, &excess| *value = if excess == 0.0 { *value } else { 0.0 });
            }
            Some((Term { field, role, values: values * (self.factor(field, role) * self.unit(symbol)) }, by))
        };
        self.fields
            .derivatives
            .iter()
            .zip(self.evaluate(&self.fields.bundles[1], at))
            .filter_map(derivative)
            .collect()
    }
}
