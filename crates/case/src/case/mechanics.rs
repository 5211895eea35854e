//! The sections `[flow]` and `[elasticity]`, and what the entries of the wall say of them.

use anyhow::Result;
use gtransnet_model::{Elasticity, FieldWall, Flow, System};
use toml::Value;

use super::document::Document;
use super::fields::{as_formula, text};
use super::keys::{ELASTICITY, FLOW, WALL};
use super::values::{each, expected};
use super::walls::key_of;

/// The keys of an entry that concern them.
pub const SUPPORTS: [&str; 5] = ["velocity", "slip", "pressure", "displacement", "traction"];

/// Whether the case has a section of this name, or a key of it.
pub fn has(document: &Document, section: &str) -> bool {
    document.has_section(section) || !document.keys_under(&format!("{section}.")).is_empty()
}

pub fn has_either(document: &Document) -> bool {
    has(document, FLOW) || has(document, ELASTICITY)
}

/// A list of numbers or formulas. One alone is a list of one.
fn texts(document: &Document, key: &str) -> Result<Option<Vec<String>>> {
    let read = |value: &Value| each(value, "entry", |own| as_formula(document, own));
    document.get(key).map(read).transpose().map_err(|reason| document.fault(key, reason))
}

/// The system with the one that the case has.
pub fn added_to(document: &mut Document, mut system: System) -> Result<System> {
    if has(document, FLOW) {
        system = system.with_flow(flow(document)?);
    }
    if has(document, ELASTICITY) {
        system = system.with_elasticity(elasticity(document)?);
    }
    Ok(system)
}

fn flow(document: &mut Document) -> Result<Flow> {
    let mut flow = match (text(document, "flow.viscosity")?, texts(document, "flow.velocity")?) {
        (Some(viscosity), _) => Flow::new(viscosity),
        (None, Some(velocity)) => Flow::given(&velocity),
        (None, None) => document.require("flow.viscosity", |_, _| Ok(None))?,
    };
    flow = text(document, "flow.density")?.into_iter().fold(flow, Flow::with_density);
    flow = document.non_negative("flow.surface_tension")?.into_iter().fold(flow, Flow::with_surface_tension);
    type Setter = fn(Flow, &[String]) -> Flow;
    let vectors: [(&str, Setter); 3] = [
        ("flow.gravity", Flow::with_gravity),
        ("flow.force", Flow::with_force),
        ("flow.initial", Flow::with_initial),
    ];
    vectors.into_iter().try_fold(flow, |flow, (key, with)| {
        Ok(texts(document, key)?.iter().fold(flow, |flow, own| with(flow, own)))
    })
}

fn elasticity(document: &mut Document) -> Result<Elasticity> {
    const ISOTROPIC: [&str; 2] = ["elasticity.young", "elasticity.poisson"];
    const CUBIC: [&str; 3] = ["elasticity.c11", "elasticity.c12", "elasticity.c44"];
    const MISFIT: &str = "elasticity.misfit";
    let mut solid = match [&ISOTROPIC[..], &CUBIC].map(|keys| keys.iter().find(|key| document.has(key))) {
        [Some(_), Some(key)] => {
            return Err(document.fault(key, "give either young and poisson, or c11, c12 and c44"));
        }
        [_, None] => {
            let [young, poisson] = ISOTROPIC.map(|key| document.require(key, text));
            Elasticity::isotropic(young?, poisson?)
        }
        [None, Some(_)] => {
            let [c11, c12, c44] = CUBIC.map(|key| document.require(key, text));
            Elasticity::cubic(c11?, c12?, c44?)
        }
    };
    if let Some(misfit) = document.get(MISFIT) {
        let rows = each(misfit, "row", |row| each(row, "entry", |own| as_formula(document, own)));
        solid = solid.with_misfit_matrix(&rows.map_err(|reason| document.fault(MISFIT, reason))?);
    }
    Ok(texts(document, "elasticity.force")?.iter().fold(solid, |solid, own| solid.with_force(own)))
}

/// The first key that concerns them, of the entry with this index.
pub fn support_of(document: &Document, entry: usize) -> Option<String> {
    SUPPORTS.into_iter().map(|name| key_of(entry, &format!("{WALL}.{name}"))).find(|key| document.has(key))
}

/// The wall with what the entry with this index does to them.
pub fn with_support(document: &mut Document, entry: usize, mut wall: FieldWall) -> Result<FieldWall> {
    let [velocity, slip, pressure, displacement, traction] =
        SUPPORTS.map(|name| key_of(entry, &format!("{WALL}.{name}")));
    if document.convert(&slip, |_, value| {
        value.as_bool().ok_or_else(|| expected("true or false, without quotes", value))
    })? == Some(true)
    {
        wall = wall.with_slip();
    }
    wall = text(document, &pressure)?.into_iter().fold(wall, FieldWall::with_pressure);
    type Setter = fn(FieldWall, &[String]) -> FieldWall;
    let vectors: [(String, Setter); 3] = [
        (velocity, FieldWall::with_velocity),
        (displacement, FieldWall::with_displacement),
        (traction, FieldWall::with_traction),
    ];
    vectors.into_iter().try_fold(wall, |wall, (key, with)| {
        Ok(texts(document, &key)?.iter().fold(wall, |wall, own| with(wall, own)))
    })
}

/// Their columns of `series.csv`, in the order of the numbers of their record.
pub fn columns(document: &Document, dimension: usize) -> Vec<String> {
    let (own, has_flows) = match () {
        () if has(document, ELASTICITY) => (["elastic_energy", "max_displacement"], false),
        () if has(document, FLOW) => (["kinetic_energy", "max_speed"], true),
        () => return Vec::new(),
    };
    let totals = has_flows
        .then_some("flow")
        .into_iter()
        .chain(["force_x", "force_y", "force_z"].into_iter().take(dimension));
    let entries = (1..=document.walls()).filter(|_| !document.has("flow.velocity"));
    own.map(String::from)
        .into_iter()
        .chain(entries.flat_map(|entry| totals.clone().map(move |own| format!("wall_{entry}_{own}"))))
        .collect()
}
