//! The keys of a case file.

use gtransnet_expression::{is_name, nearest};

use crate::failure::suggest;

/// The prefixes of the keys that the user names.
pub const CONSTANTS: &str = "constants.";
pub const FORMULAS: &str = "formulas.";
pub const INTEGRALS: &str = "output.integrals.";
pub const MEANS: &str = "output.means.";

/// The prefix of the sections that the user names, and the keys of each.
pub const FIELD: &str = "field.";
const FIELD_KEYS: [&str; 12] = [
    "equation",
    "count",
    "gradient_coefficient",
    "epsilon",
    "mobility",
    "diffusivity",
    "source",
    "bounds",
    "initial",
    "noise",
    "thermal_energy",
    "thermal_cutoff",
];

/// The section that may be given many times. The keys of its second entry start with `wall.2.`.
pub const WALL: &str = "wall";
pub const WALL_KEYS: [&str; 15] = [
    "field",
    "side",
    "where",
    "contact_angle",
    "energy",
    "u",
    "value",
    "flux",
    "total_flux",
    "mu",
    "velocity",
    "slip",
    "pressure",
    "displacement",
    "traction",
];

pub const FLOW: &str = "flow";
pub const ELASTICITY: &str = "elasticity";

const SECTIONS: [&str; 12] = [
    "constants",
    "formulas",
    "domain",
    "model",
    "field",
    FLOW,
    ELASTICITY,
    WALL,
    "initial",
    "time",
    "output",
    "solver",
];

/// In the order of the manual. One that ends in a point stands for all that start with it.
pub const KEYS: [&str; 80] = [
    "title",
    "seed",
    CONSTANTS,
    FORMULAS,
    "domain.shape",
    "domain.inside",
    "domain.min",
    "domain.max",
    "domain.periodic",
    "domain.symmetry",
    "domain.center",
    "domain.radius",
    "domain.vertices",
    "domain.file",
    "domain.channel",
    "domain.holes",
    "domain.x",
    "domain.y",
    "domain.spacing",
    "domain.origin",
    "domain.crop",
    "domain.smooth",
    "domain.scale",
    "domain.unit",
    "model.equation",
    "model.epsilon",
    "model.gradient_coefficient",
    "model.potential",
    "model.bounds",
    "model.mobility",
    "model.diffusivity",
    "model.source",
    "model.thermal_energy",
    "model.thermal_cutoff",
    FIELD,
    "flow.velocity",
    "flow.viscosity",
    "flow.density",
    "flow.gravity",
    "flow.force",
    "flow.surface_tension",
    "flow.initial",
    "elasticity.young",
    "elasticity.poisson",
    "elasticity.c11",
    "elasticity.c12",
    "elasticity.c44",
    "elasticity.misfit",
    "elasticity.force",
    "initial.u",
    "initial.file",
    "initial.range",
    "initial.run",
    "initial.time",
    "initial.noise",
    "time.end",
    "time.until",
    "time.step",
    "time.tolerance",
    "output.times",
    "output.probes",
    "output.frames",
    "output.resolution",
    "output.checkpoint_seconds",
    "output.variable",
    "output.length_unit",
    "output.time_unit",
    "output.energy_unit",
    "output.components",
    INTEGRALS,
    MEANS,
    "solver.method",
    "solver.refinement",
    "solver.features",
    "solver.layers",
    "solver.gamma",
    "solver.points",
    "solver.stabilization",
    "solver.mobility_bound",
    "solver.order",
];

/// Pairs of keys that say the same thing in two ways.
pub const RIVALS: [[&str; 2]; 6] = [
    ["flow.viscosity", "flow.velocity"],
    ["domain.vertices", "domain.file"],
    ["model.epsilon", "model.gradient_coefficient"],
    ["initial.u", "initial.file"],
    ["time.step", "time.tolerance"],
    ["solver.features", "solver.layers"],
];

pub fn rival(key: &str) -> Option<&'static str> {
    RIVALS.iter().find_map(|&[a, b]| (key == a).then_some(b).or((key == b).then_some(a)))
}

/// What follows a prefix, which may be in any letter case.
fn after<'a>(prefix: &str, name: &'a str) -> Option<&'a str> {
    name.split_at_checked(prefix.len())
        .filter(|(own, _)| own.eq_ignore_ascii_case(prefix))
        .map(|(_, rest)| rest)
}

/// Whether a table of this dotted name is a section within a section, and not a value.
pub fn is_a_subsection(name: &str) -> bool {
    after(FIELD, name).is_some_and(|rest| !rest.contains('.'))
        || [INTEGRALS, MEANS].iter().any(|own| after(own, &format!("{name}.")) == Some(""))
}

/// A name of the user's keeps its letter case.
fn named(prefix: &str, name: &str) -> Result<String, String> {
    match name {
        "x" | "y" | "z" | "t" | "u" | "pi" if [CONSTANTS, FORMULAS].contains(&prefix) => {
            Err(format!("`{name}` already has a meaning; rename it"))
        }
        _ if is_name(name) => Ok(format!("{prefix}{name}")),
        _ => Err("not a name; use a letter, then letters, digits and `_`".into()),
    }
}

/// The same for what follows `field.`.
fn field_key(rest: &str) -> Result<String, String> {
    let (field, key) = rest
        .split_once('.')
        .ok_or("each field is a section; write `[field.NAME]` on a line of its own, with its keys below")?;
    match key.to_lowercase() {
        key if FIELD_KEYS.contains(&key.as_str()) => Ok(format!("{}.{key}", named(FIELD, field)?)),
        _ => Err(format!("unknown key; {}", suggest(key, &FIELD_KEYS))),
    }
}

/// The canonical spelling of a section, or why there is none.
pub fn section(name: &str) -> Result<String, String> {
    if let Some(field) = after(FIELD, name) {
        return named(FIELD, field);
    }
    let section = name.to_lowercase();
    if SECTIONS.contains(&section.as_str()) || [INTEGRALS, MEANS].contains(&format!("{section}.").as_str()) {
        Ok(section)
    } else {
        Err(format!("unknown section; {}", suggest(name, &SECTIONS)))
    }
}

/// The canonical spelling of a dotted key, or why there is none.
pub fn key(name: &str) -> Result<String, String> {
    if let Some((prefix, own)) = [CONSTANTS, FORMULAS, INTEGRALS, MEANS]
        .into_iter()
        .find_map(|prefix| Some((prefix, after(prefix, name)?)))
    {
        return named(prefix, own);
    } else if let Some(rest) = after(FIELD, name) {
        return field_key(rest);
    } else if is_a_subsection(name) {
        return Err(format!(
            "this is a section; write `[{name}]` on a line of its own, with `NAME = \"formula\"` below"
        ));
    }
    let (group, last) = match name.split_once('.') {
        Some((group, last)) => (section(group)?, last),
        None => (String::new(), name),
    };
    let last = last.to_lowercase();
    if group == WALL {
        return wall_key(&last);
    }
    let known = || {
        KEYS.into_iter().filter(|key| !key.ends_with('.')).map(|key| key.split_once('.').unwrap_or(("", key)))
    };
    let here: Vec<&str> = known().filter(|&(section, _)| section == group).map(|(_, key)| key).collect();
    if here.contains(&last.as_str()) {
        return Ok(name.to_lowercase());
    }
    if group.is_empty() && last == WALL {
        return Err(
            "this is a list of sections; write `[[wall]]` on a line of its own, with its keys below".into()
        );
    }
    if WALL_KEYS.contains(&last.as_str()) && !["u", "field"].contains(&last.as_str()) {
        return Err(format!("unknown key; did you mean `{last}`, under [[wall]]?"));
    }
    if group.is_empty() && SECTIONS.contains(&last.as_str()) {
        return Err(format!("this is a section; write `[{last}]` on a line of its own, with its keys below"));
    }
    let elsewhere = nearest(&last, known().map(|(_, key)| key)).filter(|near| !here.contains(near));
    Err(match known().find(|&(_, key)| Some(key) == elsewhere) {
        Some(("", key)) => format!("unknown key; did you mean `{key}`, above the first section?"),
        Some((section, key)) => format!("unknown key; did you mean `{section}.{key}`, under [{section}]?"),
        None => format!("unknown key; {}", suggest(&last, &here)),
    })
}

/// The same for what follows `wall.`. A key with no number is one of the first entry.
fn wall_key(numbered: &str) -> Result<String, String> {
    let (number, name) = numbered.split_once('.').unwrap_or(("1", numbered));
    match number.parse::<usize>() {
        Ok(number @ 1..) if WALL_KEYS.contains(&name) => Ok(format!("{WALL}.{number}.{name}")),
        Ok(1..) => Err(format!("unknown key; {}", suggest(name, &WALL_KEYS))),
        _ => Err("the entries of the wall count from 1, as in wall.1.flux".into()),
    }
}
