//! The `[field.NAME]` tables, which state a system. With their keys, `[model]` states a system of the one field u.

use anyhow::Result;
use gtransnet_expression::Expression;
use gtransnet_model::{Coefficient, Equation, FieldWall, Names, Part, System, Unknown, Variable};
use toml::Value;

use super::document::Document;
use super::keys::{FIELD, WALL};
use super::problem::DOUBLE_WELL;
use super::values::{Checked, each, expected};
use super::walls;
use crate::console::exact;

/// What only a case of one field may have.
const OF_ONE_FIELD: [&str; 3] = ["model.", "initial.", "output.variable"];

/// The names of the `[field.NAME]` tables.
pub fn tables(document: &Document) -> Vec<String> {
    document.sections_under(FIELD).into_iter().map(|section| section[FIELD.len()..].into()).collect()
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
    let mut names = tables(document);
    let is_of_one_field = names.is_empty();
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
    } else if let Some(key) = ["initial.file", "initial.run"].into_iter().find(|key| document.has(key)) {
        return Err(document.fault(key, "this model can start only from a formula; give `u`"));
    }
    let unknowns = names.iter().map(|name| unknown(document, name)).collect::<Result<Vec<_>>>()?;
    match unknowns.iter().any(|(_, equation)| equation.is_a_phase_field()) {
        true if is_of_one_field => document.default("model.potential", DOUBLE_WELL),
        true => {}
        false => document.default("model.potential", 0),
    }
    let mut system = System::new(document.require("model.potential", text)?);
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
        || ["model.diffusivity", "model.thermal_energy", "model.thermal_cutoff"]
            .into_iter()
            .any(|key| document.has(key))
        || ["model.epsilon", "model.gradient_coefficient"].into_iter().any(|key| is_beyond(key, &|_| false))
        || ["model.mobility", "model.source"].into_iter().any(|key| is_beyond(key, &of_one_field)))
}

fn as_formula(document: &Document, value: &Value) -> Checked<String> {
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
    if equation == Equation::Poisson {
        document.default(&initial, 0);
    }
    unknown = unknown.with_initial(document.require(&initial, text)?);
    Ok((unknown.with_noise(document.non_negative(&noise)?.unwrap_or(0.0)), equation))
}

/// A table with the keys of `[initial]` becomes the field's own `initial` and `noise`.
fn unfold_initial(document: &mut Document, initial: &str, noise: &str) -> Result<()> {
    let Some(Value::Table(table)) = document.get(initial).cloned() else { return Ok(()) };
    let mut formula = None;
    for (key, value) in table {
        match key.to_lowercase().as_str() {
            "u" => formula = Some(value),
            "noise" if document.has(noise) => {
                return Err(document.fault(noise, "`initial` has a noise too; remove one of them"));
            }
            "noise" => document.set(noise, value),
            _ => {
                return Err(document.fault(
                    initial,
                    format_args!(
                        "has `{key}`, but a field of a system can start only from a formula `u`, with `noise`"
                    ),
                ));
            }
        }
    }
    let formula = formula.ok_or_else(|| document.fault(initial, "has no `u`; give a number or a formula"))?;
    document.set(initial, formula);
    Ok(())
}

fn wall(document: &mut Document, entry: usize, names: &[String]) -> Result<FieldWall> {
    let key = |name: &str| walls::key_of(entry, &format!("{WALL}.{name}"));
    let field = match (document.convert(&key("field"), |_, value| super::values::as_text(value))?, names) {
        (Some(field), _) => field,
        (None, [only]) => only.clone(),
        (None, _) => {
            return Err(document.fault(
                &key("field"),
                format_args!("missing; say which field this entry is for, as in field = \"{}\"", names[0]),
            ));
        }
    };
    if document.has(&key("contact_angle")) {
        return Err(document.fault(
            &key("contact_angle"),
            "is for one Cahn-Hilliard field with a constant ε; give the wall's `energy` instead",
        ));
    } else if document.has(&key("u")) && field != "u" {
        return Err(document.fault(&key("u"), "is for the field u; write `value` instead"));
    }
    let wall = FieldWall::new(field.trim()).on_sides(&walls::sides(document, entry)?);
    type Setter = fn(FieldWall, String) -> FieldWall;
    let setters: [(&str, Setter); 7] = [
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
