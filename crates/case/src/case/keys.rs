//! The keys of a case file.

use gtransnet_expression::{is_name, nearest};

use crate::failure::suggest;

/// The prefix of the keys that the user names.
pub const CONSTANTS: &str = "constants.";

/// The section that may be given many times. The keys of its second entry start with `wall.2.`.
pub const WALL: &str = "wall";
pub const WALL_KEYS: [&str; 7] = ["side", "where", "contact_angle", "energy", "u", "flux", "mu"];

const SECTIONS: [&str; 8] = ["constants", "domain", "model", WALL, "initial", "time", "output", "solver"];

pub const KEYS: [&str; 55] = [
    "title",
    "seed",
    CONSTANTS,
    "domain.shape",
    "domain.inside",
    "domain.min",
    "domain.max",
    "domain.periodic",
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
    "model.epsilon",
    "model.gradient_coefficient",
    "model.potential",
    "model.bounds",
    "model.mobility",
    "model.source",
    "initial.u",
    "initial.file",
    "initial.range",
    "initial.run",
    "initial.time",
    "initial.noise",
    "time.end",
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
pub const RIVALS: [[&str; 2]; 5] = [
    ["domain.vertices", "domain.file"],
    ["model.epsilon", "model.gradient_coefficient"],
    ["initial.u", "initial.file"],
    ["time.step", "time.tolerance"],
    ["solver.features", "solver.layers"],
];

pub fn rival(key: &str) -> Option<&'static str> {
    RIVALS.iter().find_map(|&[a, b]| (key == a).then_some(b).or((key == b).then_some(a)))
}

/// The canonical spelling of a section, or why there is none.
pub fn section(name: &str) -> Result<String, String> {
    let section = name.to_lowercase();
    if SECTIONS.contains(&section.as_str()) {
        Ok(section)
    } else {
        Err(format!("unknown section; {}", suggest(name, &SECTIONS)))
    }
}

/// The canonical spelling of a dotted key, or why there is none.
pub fn key(name: &str) -> Result<String, String> {
    let (group, last) = match name.split_once('.') {
        Some((group, last)) => (section(group)?, last),
        None => (String::new(), name),
    };
    if group == "constants" {
        return match last {
            "x" | "y" | "z" | "t" | "u" | "pi" => Err(format!("`{last}` already has a meaning; rename it")),
            _ if is_name(last) => Ok(format!("{CONSTANTS}{last}")),
            _ => Err("not a name; use a letter, then letters, digits and `_`".into()),
        };
    }
    let last = last.to_lowercase();
    if group == WALL {
        return wall_key(&last);
    }
    let known = || {
        KEYS.into_iter().filter(|&key| key != CONSTANTS).map(|key| key.split_once('.').unwrap_or(("", key)))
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
    if WALL_KEYS.contains(&last.as_str()) && last != "u" {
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
