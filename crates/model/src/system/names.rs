//! What the formulas of a system may name, and the variables that those names are.

use gtransnet_expression::{Expression, Scope, is_name};

use super::{Equation, System, mechanics};
use crate::error::term_fault;
use crate::{SolverError, Variable};

/// These have a meaning in formulas, or in the names of a run's files.
const TAKEN: [&str; 13] =
    ["x", "y", "z", "t", "pi", "i", "mu", "nx", "ny", "nz", "wall", "fields", "extended"];

/// Something of a field that a term may depend on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    /// c.
    Value,
    /// μ.
    Mu,
    /// ∂c/∂t.
    Rate,
    /// ∂c along an axis.
    Slope(usize),
    /// ∂μ along an axis.
    SlopeOfMu(usize),
}

const PARTS: [Part; 9] = {
    use Part::{Mu, Rate, Slope, SlopeOfMu, Value};
    [Value, Mu, Rate, Slope(0), Slope(1), Slope(2), SlopeOfMu(0), SlopeOfMu(1), SlopeOfMu(2)]
};

impl Part {
    /// That of the field with this number.
    pub fn of(self, field: usize) -> Symbol {
        Symbol { field, part: self }
    }
}

/// A part of one field. As variables, these come after [`Variable::ALL`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Symbol {
    pub field: usize,
    pub part: Part,
}

impl Symbol {
    /// The number of its variable.
    pub fn number(self) -> usize {
        let part = PARTS.iter().position(|&part| part == self.part).expect("there are three axes");
        Variable::ALL.len() + PARTS.len() * self.field + part
    }

    /// The reverse; `None` for place and time.
    pub fn from_number(number: usize) -> Option<Self> {
        let own = number.checked_sub(Variable::ALL.len())?;
        Some(PARTS[own % PARTS.len()].of(own / PARTS.len()))
    }

    /// Those that appear in an expression.
    pub fn all_in(expression: &Expression) -> impl Iterator<Item = Self> {
        expression.variables().iter().filter_map(|&number| Self::from_number(number))
    }

    /// Whether it is a component of a gradient.
    pub fn is_a_slope(self) -> bool {
        matches!(self.part, Part::Slope(_) | Part::SlopeOfMu(_))
    }

    /// It as an expression.
    pub fn expression(self) -> Expression {
        Expression::variable(self.number())
    }
}

/// The names of a model.
#[derive(Debug, Clone)]
pub struct Names {
    /// That of the domain.
    pub dimension: usize,
    /// Each field, with each member of a family counted.
    pub fields: Vec<(String, Equation)>,
    /// The constants, the named formulas and the families.
    pub given: Scope,
}

impl Names {
    /// Those of a model of the one field u.
    pub fn of_one_field(dimension: usize) -> Self {
        Self { dimension, fields: vec![("u".into(), Equation::CahnHilliard)], given: Scope::default() }
    }

    /// Refuses names that are not sound, or not distinct.
    pub fn new(system: &System, dimension: usize) -> Result<Self, SolverError> {
        let given = Scope {
            constants: system.constants.clone(),
            formulas: system.formulas.clone(),
            ..Scope::default()
        };
        let mut names = Self { dimension, fields: Vec::new(), given };
        for unknown in &system.unknowns {
            let (name, key) = (&unknown.name, format!("field.{}", unknown.name));
            let count = unknown.count.unwrap_or(1);
            if unknown.equation.is_mechanical() {
                return term_fault(
                    key + ".equation",
                    "is not for a field of your own; add a flow or elasticity to the system",
                );
            }
            if count == 0 || names.fields.len().saturating_add(count) > System::MOST_FIELDS {
                let reason = format!("a system has from 1 to the limit of {} fields", System::MOST_FIELDS);
                return term_fault(if unknown.count.is_some() { key + ".count" } else { key }, reason);
            }
            let members =
                Vec::from_iter((1..=unknown.count.unwrap_or(0)).map(|member| format!("{name}{member}")));
            for name in [name].into_iter().chain(&members) {
                names.check_new(name).or_else(|reason| term_fault(&key, reason))?;
            }
            names.given.families.extend(unknown.count.map(|count| (name.clone(), count)));
            let own = if members.is_empty() { vec![name.clone()] } else { members };
            names.fields.extend(own.into_iter().map(|name| (name, unknown.equation)));
        }
        for (name, equation) in mechanics::field_names(system, dimension)? {
            if let Some((own, _)) = names.fields.iter().find(|own| own.0.eq_ignore_ascii_case(&name)) {
                let reason = format!("the {} has `{name}` too; rename the field", equation.name());
                return term_fault(format!("field.{own}"), reason);
            }
            names.fields.push((name, equation));
        }
        if names.fields.is_empty() {
            return term_fault("field", "a system needs a field; add one");
        }
        Ok(names)
    }

    fn check_new(&self, name: &str) -> Result<(), String> {
        let Scope { constants, formulas, families, .. } = &self.given;
        let mut fields = self.fields.iter().map(|own| &own.0).chain(families.iter().map(|own| &own.0));
        if !is_name(name) {
            Err(format!("`{name}` is not a name; use a letter, then letters, digits and `_`"))
        } else if TAKEN.contains(&name) {
            Err(format!("`{name}` already has a meaning; rename the field"))
        } else if constants.iter().any(|own| own.0 == name) || formulas.iter().any(|own| own.0 == name) {
            Err(format!("`{name}` is a constant or a formula too; rename one of them"))
        } else if let Some(other) = fields.find(|own| own.to_lowercase() == name.to_lowercase()) {
            Err(format!("`{name}` and the field `{other}` would have the same files; rename one of them"))
        } else {
            Ok(())
        }
    }

    /// The numbers of the fields that a name stands for.
    pub fn fields_named(&self, name: &str) -> Result<std::ops::Range<usize>, String> {
        let family = self.given.families.iter().find(|own| own.0 == name);
        let (first, count) = family.map_or((name.into(), 1), |&(_, count)| (format!("{name}1"), count));
        let first = self.fields.iter().position(|own| own.0 == first).ok_or_else(|| {
            let is_later_member = |own: &&str| {
                let stem = own.trim_end_matches(|digit: char| digit.is_ascii_digit());
                self.given.families.iter().any(|family| family.0 == stem && *own != format!("{stem}1"))
            };
            let known = self.fields.iter().map(|own| own.0.as_str()).filter(|own| !is_later_member(own));
            format!("there is no field `{name}`; the fields are {}", Vec::from_iter(known).join(", "))
        })?;
        Ok(first..first + count)
    }

    /// The numbers of the fields of a flow or of elasticity, which come last.
    pub fn mechanical(&self) -> std::ops::Range<usize> {
        self.fields.partition_point(|own| !own.1.is_mechanical())..self.fields.len()
    }

    /// A scope without those, and without rates.
    pub(super) fn without_mechanics(&self, mut scope: Scope) -> Scope {
        let is_kept = |own: Symbol| own.field < self.mechanical().start && own.part != Part::Rate;
        scope.variables.retain(|own| Symbol::from_number(own.1).is_none_or(is_kept));
        scope
    }

    /// With the coordinates and the time.
    pub(super) fn of_place_and_time(&self) -> Scope {
        let mut scope = self.of_place(None);
        scope.variables.push((Variable::Time.name().into(), Variable::Time as usize));
        scope
    }

    /// With the coordinates.
    pub fn of_place(&self, member: Option<usize>) -> Scope {
        let axes = Variable::AXES[..self.dimension].iter().map(|&axis| (axis.name().into(), axis as usize));
        Scope { variables: axes.collect(), member, ..self.given.clone() }
    }

    /// With the time and the fields too.
    pub fn of_coefficients(&self, member: Option<usize>) -> Scope {
        let mut scope = Scope { member, ..self.of_place_and_time() };
        for (field, (name, _)) in self.fields.iter().enumerate() {
            add_unless_hidden(&mut scope, name, Part::Value.of(field).number());
        }
        scope
    }

    /// With `mu(c)`, `dt(c)` and `dx(c)` too.
    pub fn of_sources(&self, member: Option<usize>) -> Scope {
        let mut scope = self.of_coefficients(member);
        for (field, (name, equation)) in self.fields.iter().enumerate() {
            let slopes = (0..self.dimension).map(|axis| (["dx", "dy", "dz"][axis], Part::Slope(axis)));
            let parts = (equation.is_a_phase_field().then_some(("mu", Part::Mu)).into_iter())
                .chain(equation.is_carried().then_some(("dt", Part::Rate)))
                .chain(slopes);
            scope
                .variables
                .extend(parts.map(|(call, part)| (format!("{call}({name})"), part.of(field).number())));
        }
        if let [(_, equation)] = self.fields[..self.mechanical().start]
            && equation.is_a_phase_field()
        {
            add_unless_hidden(&mut scope, "mu", Part::Mu.of(0).number());
        }
        scope
    }
}

/// The scope of a flux whose entry has a total: it has V in place of the time.
pub fn with_the_unknown_of_a_total(mut scope: Scope) -> Result<Scope, &'static str> {
    let Scope { constants, formulas, variables, .. } = &scope;
    let names = (constants.iter().map(|own| &own.0))
        .chain(formulas.iter().map(|own| &own.0))
        .chain(variables.iter().map(|own| &own.0));
    if names.into_iter().any(|name| name == "V") {
        return Err(
            "its flux has the unknown `V`, which is a constant, a formula or a field too; rename that",
        );
    }
    scope
        .variables
        .iter_mut()
        .filter(|own| own.0 == Variable::Time.name())
        .for_each(|own| own.0 = "V".into());
    Ok(scope)
}

/// A constant or a formula of the user's hides such a name.
pub(super) fn add_unless_hidden(scope: &mut Scope, name: &str, variable: usize) {
    if scope.constants.iter().all(|own| own.0 != name) && scope.formulas.iter().all(|own| own.0 != name) {
        scope.variables.push((name.into(), variable));
    }
}

/// Reads the formula of a key.
pub(super) fn parse(key: &str, text: &str, scope: &Scope) -> Result<Expression, SolverError> {
    let expression =
        Expression::parse_in(text, scope).or_else(|error| term_fault(key, error.shown_in(text)))?;
    match expression.as_constant() {
        Some(number) if !number.is_finite() => term_fault(key, format!("is {number}; give a finite number")),
        _ => Ok(expression),
    }
}
