//! The `[[wall]]` entries.

use anyhow::Result;
use gtransnet_expression::Expression;
use gtransnet_model::Variable::{self, Mu, Time, U};
use gtransnet_model::{Names, with_the_unknown_of_a_total};
use gtransnet_solver::{Formula, Side, Wall};

use super::document::{Document, written};
use super::keys::{CONSTANTS, WALL};
use super::mechanics::SUPPORTS;
use super::problem::term;
use super::values::{as_word, each};
use crate::console::excerpt;

/// A key, the variables that its formula may use beside the coordinates, and what it does to a wall.
type Condition = (&'static str, &'static [Variable], fn(Wall, Formula) -> Wall);

/// An entry may have one condition of each group.
const GROUPS: [&[Condition]; 2] = [
    &[
        ("contact_angle", &[Time], Wall::with_contact_angle),
        ("energy", &[U, Time], Wall::with_energy),
        ("u", &[Time], Wall::with_u),
        ("value", &[Time], Wall::with_u),
    ],
    &[("flux", &[U, Mu, Time], Wall::with_flux), ("mu", &[Time], Wall::with_mu)],
];

const TOTAL: &str = "total_flux";

/// The key of a case for a setting such as `wall.flux` of the entry with this index.
pub fn key_of(entry: usize, setting: &str) -> String {
    setting.replacen(WALL, &format!("{WALL}.{}", entry + 1), 1)
}

pub fn read(document: &mut Document, dimension: usize) -> Result<Vec<Wall>> {
    (0..document.walls()).map(|entry| read_entry(document, entry, dimension)).collect()
}

/// Those that an entry names.
pub fn sides(document: &mut Document, entry: usize) -> Result<Vec<Side>> {
    let names = Side::ALL.map(Side::name);
    let sides = document.convert(&key_of(entry, "wall.side"), |_, value| {
        match each(value, "side", |side| as_word(side, &names))? {
            sides if sides.is_empty() => {
                Err("is empty; name a side such as \"x_min\", or remove the key".into())
            }
            sides => Ok(sides),
        }
    })?;
    let is_named = |side: &Side| sides.iter().flatten().any(|name| *name == side.name());
    Ok(Side::ALL.into_iter().filter(is_named).collect())
}

fn read_entry(document: &mut Document, entry: usize, dimension: usize) -> Result<Wall> {
    let key = |name: &str| key_of(entry, &format!("{WALL}.{name}"));
    document.word(&key("field"), &["u"])?;
    let mut wall = Wall::new().on_sides(&sides(document, entry)?);
    if let Some(test) = term(document, &key("where"), &[], dimension)? {
        wall = wall.only_where(test);
    }
    if document.has(&key("flux")) && document.has(&format!("{CONSTANTS}mu")) {
        return Err(document
            .fault("constants.mu", "in a wall's flux, `mu` is the chemical potential; rename the constant"));
    }
    let has_a_total = document.has(&key(TOTAL));
    for group in GROUPS {
        let given: Vec<&Condition> = group.iter().filter(|(name, ..)| document.has(&key(name))).collect();
        if let [(first, ..), (second, ..), ..] = given[..] {
            return Err(document
                .fault(&key(second), format_args!("this entry has `{first}` too; remove one of them")));
        }
        for &(name, variables, apply) in given.into_iter().filter(|own| own.0 != "flux" || !has_a_total) {
            let formula =
                document.require(&key(name), |document, key| term(document, key, variables, dimension))?;
            wall = apply(wall, formula);
        }
    }
    let Some(amount) = term(document, &key(TOTAL), &[Time], 0)? else { return Ok(wall) };
    if document.has(&key("mu")) {
        return Err(document.fault(&key("mu"), "this entry has `total_flux` too; remove one of them"));
    }
    let variables = [&[Time, U, Mu], &Variable::AXES[..dimension]].concat();
    let scope =
        document.scope.clone().with_variables(&Vec::from_iter(variables.iter().map(|own| own.name())));
    let scope = with_the_unknown_of_a_total(scope).map_err(|reason| document.fault(&key(TOTAL), reason))?;
    let law = document.formula_in(&key("flux"), &scope)?.unwrap_or(Expression::variable(0));
    Ok(wall.with_total_and_law(amount, Formula::from_expression(law, &variables)))
}

/// The keys of an entry's conditions.
fn conditions() -> impl Iterator<Item = &'static str> {
    GROUPS.into_iter().flatten().map(|own| own.0).chain([TOTAL])
}

/// Whether the entry with this index has one for a field.
pub fn has_a_condition(document: &Document, entry: usize) -> bool {
    conditions().any(|name| document.has(&key_of(entry, &format!("{WALL}.{name}"))))
}

/// The columns of `series.csv` for the entries, in the order of their records' numbers.
pub fn columns(document: &Document, names: &Names) -> Vec<String> {
    let of_entry = |entry: usize| {
        let get = |name: &str| document.get(&key_of(entry, &format!("{WALL}.{name}")));
        let fields = get("field").and_then(|field| names.fields_named(field.as_str()?.trim()).ok());
        let has_a_mu = names.fields[fields.map_or(0, |own| own.start)].1.is_a_phase_field();
        let own = [Some("flux"), Some(if has_a_mu { "mu" } else { "value" }), get(TOTAL).map(|_| "V")];
        let has_a_condition = has_a_condition(document, entry);
        own.into_iter()
            .flatten()
            .filter(move |_| has_a_condition)
            .map(move |own| format!("wall_{}_{own}", entry + 1))
    };
    (0..document.walls()).flat_map(of_entry).collect()
}

/// What each entry says, for the key of a picture.
pub fn labels(document: &Document) -> Vec<String> {
    let label = |entry: usize| {
        let stated = |name: &str| {
            let value = document.get(&key_of(entry, &format!("{WALL}.{name}")))?;
            Some(format!("{name} = {}", written(value).trim_matches('"').trim_end_matches(".0")))
        };
        let conditions: Vec<String> = conditions().chain(SUPPORTS).filter_map(stated).collect();
        let text = if conditions.is_empty() { "neutral and closed".into() } else { conditions.join(", ") };
        let field = document.get(&key_of(entry, "wall.field")).and_then(|field| field.as_str());
        format!("{}: {}", entry + 1, excerpt(&field.map_or(text.clone(), |field| format!("{field}, {text}"))))
    };
    (0..document.walls()).map(label).collect()
}
