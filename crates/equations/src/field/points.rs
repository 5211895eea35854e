//! Formulas of the fields, evaluated at the quadrature points of a group of pieces.

use gtransnet_expression::{Bundle, Expression, Input};
use gtransnet_linalg::Rows;
use gtransnet_model::{Part, Symbol, Variable};
use gtransnet_stepping::State;
use gtransnet_tiles::{Group, Kind};

use super::FieldSpace;
use super::scratch::{Extrapolation, Scratch};
use super::sums::extremes;

/// The coordinates at which the terms take one field.
#[derive(Clone, Copy)]
pub(crate) struct KnownField<'a> {
    pub field: &'a FieldSpace,
    pub value: Extrapolation<'a>,
    pub mu: Extrapolation<'a>,
    /// Empty if it is not known.
    pub rate: &'a [f64],
}

impl<'a> KnownField<'a> {
    pub fn at(field: &'a FieldSpace, state: &'a State) -> Self {
        let parts = state.parts();
        Self { field, value: Extrapolation::none(parts.u), mu: Extrapolation::none(parts.mu), rate: &[] }
    }
}

/// Those of every field.
#[derive(Default)]
pub(crate) struct Known<'a>(pub Vec<KnownField<'a>>);

impl<'a> Known<'a> {
    pub fn at(fields: &'a [FieldSpace], states: impl Iterator<Item = &'a State>) -> Self {
        Self(fields.iter().zip(states).map(|(field, state)| KnownField::at(field, state)).collect())
    }

    /// The function that a symbol is, or is a slope of, with its unit.
    pub fn function(&self, symbol: Symbol) -> (Extrapolation<'a>, f64) {
        let KnownField { field, value, mu, rate } = self.0[symbol.field];
        match symbol.part {
            Part::Value | Part::Slope(_) => (value, field.units.unit),
            Part::Mu | Part::SlopeOfMu(_) => (mu, field.units.potential_unit),
            Part::Rate if rate.is_empty() => (value, f64::NAN),
            Part::Rate => (Extrapolation::none(rate), field.units.unit),
        }
    }

    /// Makes the values of a symbol what the terms see.
    pub fn keep_within_bounds(&self, symbol: Symbol, values: &mut [f64]) {
        let field = self.0[symbol.field].field;
        if symbol.part == Part::Value && field.units.bounds.is_some() {
            values.iter_mut().for_each(|value| *value = field.within_bounds(*value));
        }
    }
}

/// An input for each variable up to the last of some symbols, which have their values in `columns`.
pub(crate) fn inputs<'a>(
    (coordinates, time): (&'a [Vec<f64>], f64),
    columns: impl IntoIterator<Item = (Symbol, &'a [f64])>,
) -> Vec<Input<'a>> {
    let mut inputs = vec![Input::Same(0.0); Variable::ALL.len()];
    inputs.iter_mut().zip(coordinates).for_each(|(input, along)| *input = Input::Each(along));
    inputs[Variable::Time as usize] = Input::Same(time);
    for (symbol, values) in columns {
        inputs.resize(inputs.len().max(symbol.number() + 1), Input::Same(0.0));
        inputs[symbol.number()] = Input::Each(values);
    }
    inputs
}

/// Where the values of a term are: nowhere if it is a number, or else among the results of a pass.
#[derive(Clone, Copy)]
pub(crate) enum Slot {
    Number(f64),
    Column(usize),
}

impl Slot {
    pub fn extremes(self, results: &[Rows<f64>]) -> [f64; 2] {
        match self {
            Self::Number(number) => [number; 2],
            Self::Column(column) => extremes(&results[column]),
        }
    }
}

/// The terms that a pass is to find.
#[derive(Default)]
pub(crate) struct Outputs(Vec<Expression>);

impl Outputs {
    pub fn column(&mut self, term: &Expression) -> usize {
        self.0.push(term.clone());
        self.0.len() - 1
    }

    pub fn slot(&mut self, term: &Expression) -> Slot {
        term.as_constant().map_or_else(|| Slot::Column(self.column(term)), Slot::Number)
    }

    /// The pass also finds these `further` variables.
    pub fn into_pass(self, further: impl IntoIterator<Item = usize>) -> Pass {
        let bundle = Bundle::new(&self.0);
        let variables =
            std::collections::BTreeSet::from_iter(bundle.variables().iter().copied().chain(further));
        Pass {
            needs_places: variables.first().is_some_and(|&first| first < Variable::Time as usize),
            symbols: variables.into_iter().filter_map(Symbol::from_number).collect(),
            bundle,
        }
    }
}

/// Terms that are evaluated together.
pub(crate) struct Pass {
    pub bundle: Bundle,
    /// Those that they need, ascending.
    pub symbols: Vec<Symbol>,
    pub needs_places: bool,
}

impl Pass {
    /// The number of terms.
    pub fn count(&self) -> usize {
        self.bundle.count()
    }

    /// Leaves the symbols in the scratch's `columns`, the range of each field's values in its `ranges`, and the terms in its `results`.
    pub fn evaluate(&self, known: &Known, time: f64, group: &Group, kind: &Kind, scratch: &mut Scratch) {
        let first = known.0[0].field;
        if self.needs_places {
            first.locate(group, kind, scratch);
        }
        scratch.columns.resize_with(self.symbols.len(), Rows::default);
        scratch.ranges.clear();
        let mut differentiated = None;
        for (column, &symbol) in self.symbols.iter().enumerate() {
            let (function, unit) = known.function(symbol);
            if let Part::Slope(axis) | Part::SlopeOfMu(axis) = symbol.part {
                let which = Some((symbol.field, std::mem::discriminant(&symbol.part)));
                if std::mem::replace(&mut differentiated, which) != which {
                    scratch.find_slopes(function, group, kind);
                }
                scratch.take_slope(axis, kind, unit / first.layout().side());
            } else {
                scratch.evaluate(function, group, kind, unit);
                scratch.ranges.extend((symbol.part == Part::Value).then(|| extremes(&scratch.u)));
                known.keep_within_bounds(symbol, &mut scratch.u);
            }
            std::mem::swap(&mut scratch.u, &mut scratch.columns[column]);
        }
        let mut results = std::mem::take(&mut scratch.results);
        results.resize_with(results.len().max(self.count()), Rows::default);
        results
            .iter_mut()
            .take(self.count())
            .for_each(|own| own.reshape(group.pieces.len(), kind.weights.len()));
        let mut into = Vec::from_iter(results.iter_mut().take(self.count()).map(|own| &mut own[..]));
        self.bundle.eval_many(&self.inputs(scratch, time), &mut into);
        scratch.results = results;
    }

    /// What [`Self::evaluate`] has left in a scratch.
    pub fn inputs<'a>(&self, scratch: &'a Scratch, time: f64) -> Vec<Input<'a>> {
        let coordinates = if self.needs_places { &scratch.coordinates[..] } else { &[] };
        inputs(
            (coordinates, time),
            self.symbols.iter().zip(&scratch.columns).map(|(&symbol, own)| (symbol, &own[..])),
        )
    }
}
