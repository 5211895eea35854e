//! The `[field.NAME]` tables, which state a system. With their keys, `[model]` states a system of the one field u.

use anyhow::Result;
use gtransnet_expression::Expression;
use gtransnet_model::{Coefficient, Equation, FieldWall, Names, Part, System, Unknown, Variable};
use gtransnet_solver::Domain;
use toml::Value;

use super::document::Document;
use super::initial::{self, Start};
use super::keys::{FIELD, WALL};
use super::problem::DOUBLE_WELL;
use super::values::{Checked, each, expected};
use super::{mechanics, walls};
use crate::console::{exact, excerpt};
use crate::failure::suggest;

/// What only a case of one field may have.
const OF_ONE_FIELD: [&str; 3] = ["model.", "initial.", "output.variable"];

/// The names of the `[field.NAME]` tables.
pub fn tables(document: &Document) -> Vec<String> {
    document.sections_under(FIELD).into_iter().map(|section| section[FIELD.len()..].into()).collect()
}

/// Whether the case is of the one field u. A flow or a solid needs none.
pub fn is_of_u(document: &Document) -> bool {
    let states_u = OF_ONE_FIELD.iter().any(|prefix| !document.keys_under(prefix).is_empty());
    tables(document).is_empty() && (states_u || !mechanics::has_either(document))
}

/// The key of a case for a term of its system.
pub fn key_of(document: &Document, term: &str) -> String {
    match term.strip_prefix("field.u").filter(|_| tables(document).is_empty()) {
        Some(".initial") => "initial.u".into(),
        Some(".noise") => "initial.noise".into(),
        Some(rest) => format!("model{rest}"),
        None => term.into(),
    }
}

/// `None` for one Cahn-Hilliard field with none of the terms that only a system has.
pub fn read(document: &mut Document, dimension: usize) -> Result<Option<System>> {
    initial::keep_one_source(document)?;
    let mut names = tables(document);
    let is_of_one_field = is_of_u(document);
    if is_of_one_field {
        if !needs_a_system(document, dimension)? {
            return Ok(None);
        }
        document.default("model.equation", Equation::CahnHilliard.name());
        names.push("u".into());
    }
    let mut stray = OF_ONE_FIELD.iter().flat_map(|prefix| document.keys_under(prefix));
    if let Some(key) = stray.find(|key| !is_of_one_field && key != "model.potential") {
        return Err(document
            .fault(&key, "is for the one field u, and this case has [field.…] tables; move it into those"));
    }
    let unknowns = names.iter().map(|name| unknown(document, name)).collect::<Result<Vec<_>>>()?;
    match unknowns.iter().any(|(_, equation)| equation.is_a_phase_field()) {
        true if is_of_one_field => document.default("model.potential", DOUBLE_WELL),
        true => {}
        false if names.is_empty() => {}
        false => document.default("model.potential", 0),
    }
    let potential = if names.is_empty() { "0".into() } else { document.require("model.potential", text)? };
    let mut system = mechanics::added_to(document, System::new(potential))?;
    let scope = document.scope.clone();
    system = scope.constants.iter().fold(system, |system, (name, value)| system.with_constant(name, *value));
    system = scope.formulas.iter().fold(system, |system, (name, formula)| system.with_formula(name, formula));
    system = unknowns.into_iter().fold(system, |system, (unknown, _)| system.with_field(unknown));
    for entry in 0..document.walls() {
        system = system.with_wall(wall(document, entry, &names)?);
    }
    Ok(Some(system))
}

/// Whether `[model]` names another equation, or has a term that is sound only in a system.
fn needs_a_system(document: &mut Document, dimension: usize) -> Result<bool> {
    let equation = document.word("model.equation", &Equation::ALL.map(Equation::name))?;
    let widest = document.widest_scope(&Names::of_one_field(dimension));
    let is_beyond = |key: &str, allows: &dyn Fn(usize) -> bool| match document.get(key) {
        Some(Value::String(text)) => Expression::parse_in(text, &widest)
            .is_ok_and(|own| !own.variables().iter().all(|&own| allows(own))),
        other => other.is_some_and(Value::is_array) && dimension > 1,
    };
    let of_one_field =
        |variable: usize| variable <= Variable::Time as usize || variable == Part::Value.of(0).number();
    Ok(equation.is_some_and(|name| name != Equation::CahnHilliard.name())
        || mechanics::has_either(document)
        || (0..document.walls()).any(|entry| mechanics::support_of(document, entry).is_some())
        || ["model.diffusivity", "model.thermal_energy", "model.thermal_cutoff"]
            .into_iter()
            .any(|key| document.has(key))
        || ["model.epsilon", "model.gradient_coefficient"].into_iter().any(|key| is_beyond(key, &|_| false))
        || ["model.mobility", "model.source"].into_iter().any(|key| is_beyond(key, &of_one_field)))
}

pub fn as_formula(document: &Document, value: &Value) -> Checked<String> {
    match value {
        Value::String(text) => Ok(text.clone()),
        Value::Integer(_) | Value::Float(_) => document.as_number(value).map(exact),
        other => Err(expected("a number, or a formula in quotes", other)),
    }
}

/// A number or a formula as it is written.
pub fn text(document: &mut Document, key: &str) -> Result<Option<String>> {
    let text = document.get(key).map(|value| as_formula(document, value)).transpose();
    text.map_err(|reason| document.fault(key, reason))
}

fn coefficient(document: &Document, key: &str) -> Result<Option<Coefficient>> {
    let formula = |value: &Value| as_formula(document, value);
    let read = |value: &Value| match value {
        Value::Table(row) => {
            let entries = row.iter().map(|(name, value)| Ok((name.clone(), formula(value)?)));
            entries.collect::<Checked<_>>().map(Coefficient::ByField)
        }
        Value::Array(_) => each(value, "row", |row| each(row, "entry", formula)).map(Coefficient::ByAxis),
        other => formula(other).map(Coefficient::Scalar),
    };
    document.get(key).map(read).transpose().map_err(|reason| document.fault(key, reason))
}

fn unknown(document: &mut Document, name: &str) -> Result<(Unknown, Equation)> {
    let keys = [
        "equation",
        "count",
        "epsilon",
        "gradient_coefficient",
        "mobility",
        "diffusivity",
        "source",
        "bounds",
        "initial",
        "noise",
    ];
    let [equation, count, epsilon, kappa, mobility, diffusivity, source, bounds, initial, noise] =
        keys.map(|key| key_of(document, &format!("{FIELD}{name}.{key}")));
    let word = document
        .require(&equation, |document, key| document.word(key, &Equation::ALL.map(Equation::name)))?;
    let equation = Equation::ALL.into_iter().find(|own| own.name() == word).unwrap_or(Equation::CahnHilliard);
    let mut unknown = Unknown::new(name, equation);
    if let Some(count) = document.count(&count, 1..=System::MOST_FIELDS)? {
        unknown = unknown.with_count(count);
    }
    if let Some(text) = text(document, &epsilon)? {
        if document.has(&kappa) {
            return Err(document.fault(&kappa, "`epsilon` is given too; remove one of them"));
        } else if document.as_number(&text.as_str().into()).is_ok() {
            document.positive(&epsilon)?;
        }
        unknown = unknown.with_gradient_coefficient(Coefficient::Scalar(format!("({text})^2")));
    }
    let setters: [fn(Unknown, Coefficient) -> Unknown; 3] =
        [Unknown::with_gradient_coefficient, Unknown::with_mobility, Unknown::with_diffusivity];
    for (key, with) in [kappa, mobility, diffusivity].iter().zip(setters) {
        unknown = coefficient(document, key)?.into_iter().fold(unknown, with);
    }
    unknown = text(document, &source)?.into_iter().fold(unknown, Unknown::with_source);
    unknown = match document.numbers(&bounds)?.as_deref() {
        None => unknown,
        Some(&[low, high]) => unknown.with_bounds(low, high),
        Some(_) => return Err(document.fault(&bounds, "give two numbers, the lower first, as in [0, 1]")),
    };
    let [energy, cutoff] =
        ["energy", "cutoff"].map(|key| key_of(document, &format!("{FIELD}{name}.thermal_{key}")));
    if document.has(&cutoff) && !document.has(&energy) {
        return Err(document.fault(&cutoff, "is for thermal noise; add `thermal_energy`, or remove it"));
    }
    unknown = document.non_negative(&energy)?.into_iter().fold(unknown, Unknown::with_thermal_energy);
    unknown = document.positive(&cutoff)?.into_iter().fold(unknown, Unknown::with_thermal_cutoff);
    unfold_initial(document, &initial, &noise)?;
    let is_from_a_file = document.get(&initial).is_some_and(Value::is_table)
        || ["initial.file", "initial.run"].into_iter().any(|key| document.has(key));
    if !is_from_a_file {
        if equation.is_steady() {
            document.default(&initial, 0);
        }
        unknown = unknown.with_initial(document.require(&initial, text)?);
    }
    Ok((unknown.with_noise(document.non_negative(&noise)?.unwrap_or(0.0)), equation))
}

/// From a table with the keys of `[initial]`, a formula and the noise become the field's own keys. A file or a run stays.
fn unfold_initial(document: &mut Document, initial: &str, noise: &str) -> Result<()> {
    const KEYS: [&str; 6] = ["u", "file", "run", "range", "time", "noise"];
    let Some(Value::Table(given)) = document.get(initial).cloned() else { return Ok(()) };
    let mut table = toml::Table::from_iter(given.into_iter().map(|(key, value)| (key.to_lowercase(), value)));
    if let Some(key) = table.keys().find(|key| !KEYS.contains(&key.as_str())) {
        return Err(document.fault(
            initial,
            format_args!("has the unknown key `{}`; {}", excerpt(key), suggest(key, &KEYS)),
        ));
    } else if KEYS[..3].iter().filter(|key| table.contains_key(**key)).count() != 1 {
        return Err(document.fault(initial, "give one of `u`, `file` and `run`"));
    } else if table.contains_key("noise") && document.has(noise) {
        return Err(document.fault(noise, "`initial` has a noise too; remove one of them"));
    }
    table.remove("noise").into_iter().for_each(|value| document.set(noise, value));
    match table.remove("u") {
        Some(_) if !table.is_empty() => {
            Err(document.fault(initial, "`range` and `time` are for a `file` and a `run`; remove them"))
        }
        formula => {
            document.set(initial, formula.unwrap_or(table.into()));
            Ok(())
        }
    }
}

/// The system with the initial fields that are in files or in other runs.
pub fn with_files(
    document: &mut Document,
    mut system: System,
    names: &Names,
    domain: &Domain,
) -> Result<System> {
    if is_of_u(document) {
        let formula = initial::from_a_file(document, domain, Start::OF_U)?;
        return Ok(formula.into_iter().fold(system, |system, formula| system.with_initial("u", formula)));
    }
    for name in tables(document) {
        let [table, bounds] = ["initial", "bounds"].map(|key| format!("{FIELD}{name}.{key}"));
        if !document.get(&table).is_some_and(Value::is_table) {
            continue;
        }
        let members = names.fields_named(&name).map_err(|reason| document.fault(&table, reason))?;
        let members = Vec::from_iter(names.fields[members].iter().map(|own| own.0.clone()));
        let start = Start { table: &table, field: Some(&name), bounds: &bounds };
        let formulas = document.within_table(&table, |document| match members == [name.clone()] {
            true => Ok(Vec::from_iter(initial::from_a_file(document, domain, start)?)),
            false => initial::of_members(document, domain, start, &members),
        })?;
        system = members
            .iter()
            .zip(formulas)
            .fold(system, |system, (name, formula)| system.with_initial(name, formula));
    }
    Ok(system)
}

fn wall(document: &mut Document, entry: usize, names: &[String]) -> Result<FieldWall> {
    let key = |name: &str| walls::key_of(entry, &format!("{WALL}.{name}"));
    let field = match (document.convert(&key("field"), |_, value| super::values::as_text(value))?, names) {
        (Some(field), _) => field,
        (None, [only]) => only.clone(),
        (None, _) if mechanics::has_either(document) && !walls::has_a_condition(document, entry) => {
            String::new()
        }
        (None, []) => {
            return Err(document.fault(
                &key("field"),
                "this entry has a condition for a field, and the case has none; remove it",
            ));
        }
        (None, _) => {
            return Err(document.fault(
                &key("field"),
                format_args!("missing; say which field this entry is for, as in field = \"{}\"", names[0]),
            ));
        }
    };
    if document.has(&key("u")) && field != "u" {
        return Err(document.fault(&key("u"), "is for the field u; write `value` instead"));
    }
    let wall = FieldWall::new(field.trim()).on_sides(&walls::sides(document, entry)?);
    let wall = mechanics::with_support(document, entry, wall)?;
    type Setter = fn(FieldWall, String) -> FieldWall;
    let setters: [(&str, Setter); 8] = [
        ("contact_angle", FieldWall::with_contact_angle),
        ("where", FieldWall::only_where),
        ("u", FieldWall::with_value),
        ("value", FieldWall::with_value),
        ("energy", FieldWall::with_energy),
        ("flux", FieldWall::with_flux),
        ("total_flux", FieldWall::with_total_flux),
        ("mu", FieldWall::with_mu),
    ];
    setters
        .into_iter()
        .try_fold(wall, |wall, (name, with)| Ok(text(document, &key(name))?.into_iter().fold(wall, with)))
}
