//! The conditions on the wall of a system. They are matched for each field apart.

use gtransnet_expression::{Expression, Scope};
use gtransnet_geometry::Domain;
use gtransnet_geometry::cut::{Facing, Place};

use super::flow::texts;
use super::names::{Names, Part, Symbol, add_unless_hidden, parse, with_the_unknown_of_a_total};
use crate::error::term_fault;
use crate::{Formula, Side, SolverError, Variable, Wall};

/// The most ways in which the entries of different fields may be combined.
const MOST_PARTS: usize = 100_000;

/// A part of the wall, and what holds there for one field of a [`System`](crate::System), or for a family.
///
/// Without an entry a wall is neutral and closed. A Cahn-Hilliard field may have a value, an angle or an energy, and a flux or a
/// fixed μ. Any other field has one condition.
///
/// An entry may also say what the wall does to a flow or to a solid, which is matched apart. The default names no field, and is for those alone.
#[derive(Debug, Clone, Default)]
pub struct FieldWall {
    field: String,
    sides: Vec<Side>,
    region: Option<String>,
    conditions: Vec<(&'static str, String)>,
    total: Option<String>,
    pub(super) supports: Vec<(&'static str, Vec<String>)>,
}

impl FieldWall {
    /// The whole wall, for the field of this name.
    pub fn new(field: &str) -> Self {
        Self { field: field.into(), ..Self::default() }
    }

    /// Only what lies on these sides of the bounding box.
    pub fn on_sides(self, sides: &[Side]) -> Self {
        Self { sides: sides.to_vec(), ..self }
    }

    /// Only where a test of place is true.
    pub fn only_where(self, test: impl ToString) -> Self {
        Self { region: Some(test.to_string()), ..self }
    }

    /// A fixed value, a formula of place and time.
    pub fn with_value(self, value: impl ToString) -> Self {
        self.with("value", value)
    }

    /// The wall's free energy for each unit of its area, which may depend on the fields.
    pub fn with_energy(self, density: impl ToString) -> Self {
        self.with("energy", density)
    }

    /// The angle at which the interfaces of a phase field meet the wall, in degrees, through its greater phase.
    ///
    /// Its κ must be a number, and no other field may change the shape of its wells.
    pub fn with_contact_angle(self, degrees: impl ToString) -> Self {
        self.with("contact_angle", degrees)
    }

    /// The inflow for each unit of area, which may depend on the fields and on `mu(c)`.
    pub fn with_flux(self, inflow: impl ToString) -> Self {
        self.with("flux", inflow)
    }

    /// The inflow through the whole entry, a formula of time. It is spread evenly, unless the entry has a flux. That
    /// must then use `V`, an unknown that is the same all over the entry and is chosen to give this total.
    pub fn with_total_flux(self, total: impl ToString) -> Self {
        Self { total: Some(total.to_string()), ..self }
    }

    /// A fixed μ, a formula of place and time.
    pub fn with_mu(self, value: impl ToString) -> Self {
        self.with("mu", value)
    }

    /// The velocity of the fluid there, in place and time. By default it is zero.
    pub fn with_velocity(self, velocity: &[impl ToString]) -> Self {
        self.with_support("velocity", texts(velocity))
    }

    /// A fluid or a solid slides along it without friction.
    pub fn with_slip(self) -> Self {
        self.with_support("slip", Vec::new())
    }

    /// It is an open end with this pressure, or presses on a solid with it.
    pub fn with_pressure(self, pressure: impl ToString) -> Self {
        self.with_support("pressure", texts(&[pressure]))
    }

    /// The displacement of the solid there, in place and time. By default the wall is free of stress.
    pub fn with_displacement(self, displacement: &[impl ToString]) -> Self {
        self.with_support("displacement", texts(displacement))
    }

    /// The force on the solid for each unit of area.
    pub fn with_traction(self, traction: &[impl ToString]) -> Self {
        self.with_support("traction", texts(traction))
    }

    fn with_support(mut self, name: &'static str, formulas: Vec<String>) -> Self {
        self.supports.push((name, formulas));
        self
    }

    pub(super) fn has_a_condition_on_a_field(&self) -> bool {
        !self.conditions.is_empty() || self.total.is_some()
    }

    /// Where the entry with this index applies, with no condition.
    pub(super) fn region(&self, entry: usize, names: &Names) -> Result<Wall, SolverError> {
        let key = format!("wall.{}.where", entry + 1);
        let test = self.region.as_ref().map(|test| parse(&key, test, &names.of_place(None))).transpose()?;
        Ok(test
            .map(Formula::in_all_variables)
            .into_iter()
            .fold(Wall::new().on_sides(&self.sides), Wall::only_where))
    }

    fn with(mut self, name: &'static str, formula: impl ToString) -> Self {
        self.conditions.push((name, formula.to_string()));
        self
    }

    /// What it is for one field, whose own value and μ become the u and μ of the formulas.
    fn for_field(
        &self,
        (key, mut wall): (&str, Wall),
        names: &Names,
        field: usize,
        member: Option<usize>,
    ) -> Result<Wall, SolverError> {
        let (key, equation) = (|name: &str| format!("{key}.{name}"), names.fields[field].1);
        if self.total.is_some() && member.is_some() {
            return term_fault(
                key("total_flux"),
                "is for one field, and not a family; give each member an entry",
            );
        }
        let has_a_flux = self.conditions.iter().any(|own| own.0 == "flux");
        let even_flux = (self.total.is_some() && !has_a_flux).then(|| ("flux", "V".to_string()));
        for (name, text) in even_flux.iter().chain(&self.conditions) {
            if !equation.wall_keys().contains(name) {
                let (own, keys) = (equation.name(), equation.wall_keys().join("` or `"));
                return term_fault(key(name), format!("a {own} field has none; give `{keys}`"));
            }
            let (mut scope, total) =
                (names.of_sources(member), self.total.as_ref().filter(|_| *name == "flux"));
            if total.is_some() {
                scope = with_the_unknown_of_a_total(scope)
                    .or_else(|reason| term_fault(key("total_flux"), reason))?;
            }
            let parts: &[Part] = match *name {
                "flux" => &[Part::Value, Part::Mu],
                "energy" => &[Part::Value],
                _ => &[],
            };
            if equation.is_a_phase_field() {
                add_unless_hidden(&mut scope, "mu", Part::Mu.of(field).number());
            }
            scope
                .variables
                .retain(|own| Symbol::from_number(own.1).is_none_or(|own| parts.contains(&own.part)));
            let is_of_fourth_order = equation.is_of_fourth_order();
            let formula = Formula::in_all_variables(parse(&key(name), text, &scope)?.substituted(|number| {
                let own = match Symbol::from_number(number).filter(|own| own.field == field)?.part {
                    Part::Value => Variable::U,
                    _ if is_of_fourth_order => Variable::Mu,
                    _ => return None,
                };
                Some(Expression::variable(own as usize))
            }));
            let is_on_u = ["value", "energy", "contact_angle"].contains(name);
            let taken = [wall.on_u().is_some(), wall.on_mu().is_some()];
            if taken[usize::from(!is_on_u)] || !is_of_fourth_order && taken.contains(&true) {
                return term_fault(
                    key(name),
                    "this entry has another condition that excludes it; remove one of them",
                );
            }
            wall = match *name {
                "value" => wall.with_u(formula),
                "flux" if let Some(total) = total => {
                    let of_time = Scope {
                        variables: vec![("t".into(), Variable::Time as usize)],
                        ..names.given.clone()
                    };
                    let amount = Formula::in_all_variables(parse(&key("total_flux"), total, &of_time)?);
                    wall.with_total_and_law(amount, formula)
                }
                "flux" => wall.with_flux(formula),
                "energy" => wall.with_energy(formula),
                "contact_angle" => wall.with_contact_angle(formula),
                _ => wall.with_mu(formula),
            };
        }
        Ok(wall)
    }
}

/// The wall, divided into parts on each of which every field has one entry or none.
///
/// Fields that have the same entries form a group. A part's number has a digit for each group, which is zero where
/// none of its entries match.
#[derive(Debug, Clone)]
pub struct WallParts {
    /// For each field, its entries.
    pub of_fields: Vec<Vec<Wall>>,
    /// Where each entry applies.
    regions: Vec<Wall>,
    /// For each field, its group.
    groups: Vec<usize>,
    /// For each group: one of its fields, the numbers of its entries among all, and the place value of its digit.
    digits: Vec<(usize, Vec<usize>, usize)>,
    /// The number of parts, with that on which no entry matches.
    pub count: usize,
}

impl WallParts {
    pub(super) fn new(entries: &[FieldWall], names: &Names) -> Result<Self, SolverError> {
        let (mut of_fields, mut numbers) =
            (vec![Vec::new(); names.fields.len()], vec![Vec::new(); names.fields.len()]);
        let regions = entries.iter().enumerate().map(|(number, entry)| entry.region(number, names));
        let regions = regions.collect::<Result<Vec<_>, _>>()?;
        for (number, entry) in entries.iter().enumerate() {
            let key = format!("wall.{}", number + 1);
            let is_mechanical =
                !entry.supports.is_empty() || entry.field.is_empty() && !names.mechanical().is_empty();
            if is_mechanical && !entry.has_a_condition_on_a_field() {
                continue;
            }
            let fields = names
                .fields_named(&entry.field)
                .or_else(|reason| term_fault(format!("{key}.field"), reason))?;
            if names.fields[fields.start].1.is_mechanical() {
                return term_fault(
                    format!("{key}.field"),
                    "is no field of your own; give the entry a `velocity`, a `displacement` or the like",
                );
            }
            let is_a_family = names.fields[fields.start].0 != entry.field;
            for (member, field) in (1..).zip(fields) {
                of_fields[field].push(entry.for_field(
                    (&key, regions[number].clone()),
                    names,
                    field,
                    is_a_family.then_some(member),
                )?);
                numbers[field].push(number);
            }
        }
        let mut parts = Self { of_fields, regions, groups: Vec::new(), digits: Vec::new(), count: 1 };
        for (field, own) in numbers.into_iter().enumerate() {
            let group = parts.digits.iter().position(|digit| digit.1 == own).unwrap_or(parts.digits.len());
            parts.groups.push(group);
            if group == parts.digits.len() {
                let place_value = parts.count;
                parts.count = place_value.saturating_mul(own.len() + 1);
                parts.digits.push((field, own, place_value));
            }
        }
        if parts.count > MOST_PARTS {
            let reason = format!(
                "the entries of the fields combine in over the limit of {MOST_PARTS} ways; give a family one entry, with `i`"
            );
            return term_fault("wall", reason);
        }
        Ok(parts)
    }

    /// The part that a point of the wall is in; `None` if no entry matches it.
    pub fn part_at(&self, domain: &Domain, place: Place, facing: Facing) -> Option<usize> {
        let digit = |&(field, _, place_value): &(usize, Vec<usize>, usize)| {
            Wall::first_match(&self.of_fields[field], domain, place, facing)
                .map_or(0, |entry| place_value * (entry + 1))
        };
        Some(self.digits.iter().map(digit).sum()).filter(|&part| part > 0)
    }

    /// Which of a field's own entries applies on a part.
    pub fn entry_on(&self, field: usize, part: usize) -> Option<usize> {
        let (_, entries, place_value) = &self.digits[self.groups[field]];
        (part / place_value % (entries.len() + 1)).checked_sub(1)
    }

    /// The numbers, among all, of a field's own entries.
    pub fn numbers_of(&self, field: usize) -> &[usize] {
        &self.digits[self.groups[field]].1
    }

    /// The numbers, among all, of the entries that apply on a part.
    pub fn entries_on(&self, part: usize) -> impl Iterator<Item = usize> {
        self.digits.iter().filter_map(move |(field, numbers, _)| Some(numbers[self.entry_on(*field, part)?]))
    }

    /// All entries in their order, each as it is for one of its fields.
    pub fn entries(&self) -> Vec<&Wall> {
        let mut all = Vec::from_iter(&self.regions);
        for (field, numbers, _) in &self.digits {
            numbers.iter().zip(&self.of_fields[*field]).for_each(|(&number, wall)| all[number] = wall);
        }
        all
    }

    /// An energy that depends on another field is no part of that one's μ, and so does work.
    pub(super) fn is_driven(&self) -> bool {
        self.of_fields.iter().flatten().any(|wall| {
            let mut expressions = wall.formulas().filter_map(|(_, formula)| formula.expression());
            wall.is_driven() || expressions.any(|own| Symbol::all_in(own).next().is_some())
        })
    }
}
