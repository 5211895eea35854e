//! The `[domain]` section.

use anyhow::Result;
use gtransnet_solver::{Domain, GeometryError, Symmetry};
use toml::Value;

use super::document::Document;
use super::problem::term;
use super::values::{Checked, each, expected};
use super::{image, polygon, surface};

/// Each shape with its keys. A fault of the shape as a whole is reported at the first.
const SHAPES: [(&str, &[&str]); 7] = [
    ("box", &["max", "min"]),
    ("ball", &["center", "radius"]),
    ("polygon", &["vertices", "file", "holes", "scale", "unit"]),
    ("curve", &["x", "y"]),
    ("implicit", &["inside", "min", "max"]),
    ("image", &["file", "inside", "spacing", "origin", "crop", "smooth", "scale", "unit", "channel"]),
    ("surface", &["file", "scale", "unit"]),
];

type Built = Result<Result<Domain, GeometryError>>;

/// The keys that go with every shape.
const OF_ANY_SHAPE: [&str; 3] = ["shape", "periodic", "symmetry"];

pub fn read(document: &mut Document) -> Result<Domain> {
    let mut domain = shape(document)?;
    if let Some(flags) = periodic(document, domain.dimension())? {
        domain =
            domain.with_periodic_axes(&flags).map_err(|error| document.fault("domain.periodic", error))?;
    }
    let name = document.word("domain.symmetry", &Symmetry::ALL.map(Symmetry::name))?;
    let symmetry = Symmetry::ALL.into_iter().find(|own| Some(own.name()) == name);
    symmetry
        .into_iter()
        .try_fold(domain, Domain::with_symmetry)
        .map_err(|error| document.fault("domain.symmetry", error))
}

fn shape(document: &mut Document) -> Result<Domain> {
    let shapes = SHAPES.map(|(shape, _)| shape);
    let shape = document.require("domain.shape", |document, key| document.word(key, &shapes))?;
    let keys = SHAPES.iter().find(|entry| entry.0 == shape).map_or(&[][..], |entry| entry.1);
    for key in document.keys_under("domain.") {
        let name = &key["domain.".len()..];
        if !OF_ANY_SHAPE.contains(&name) && !keys.contains(&name) {
            let reason =
                format!("not a key of the shape `{shape}`, which takes {}; remove it", keys.join(", "));
            return Err(document.fault(&key, reason));
        }
    }
    if ["image", "surface"].contains(&shape) {
        check_form(document, shape)?;
    }
    let built = match shape {
        "box" => cuboid(document),
        "ball" => ball(document),
        "polygon" => return polygon::read(document),
        "image" => return image::read(document),
        "surface" => return surface::read(document),
        "curve" => curve(document),
        _ => implicit(document),
    };
    built?.map_err(|error| document.fault(&format!("domain.{}", keys[0]), error))
}

/// Refuses the keys that ask for one global network, which needs a rule of high order over the whole domain.
fn check_form(document: &mut Document, shape: &str) -> Result<()> {
    const NETWORK_KEYS: [&str; 4] = ["solver.features", "solver.layers", "solver.gamma", "solver.points"];
    let key = match document.word("solver.method", &["tiles", "galerkin", "collocation"])? {
        Some("galerkin" | "collocation") => Some("solver.method"),
        _ => NETWORK_KEYS.into_iter().find(|key| document.has(key)),
    };
    let reason = format!("asks for one global network, but the shape `{shape}` needs tiles; remove it");
    key.map_or(Ok(()), |key| Err(document.fault(key, reason)))
}

fn corners(document: &mut Document, least: usize) -> Result<(Vec<f64>, Vec<f64>)> {
    let min = document.require("domain.min", Document::numbers)?;
    let max = document.require("domain.max", Document::numbers)?;
    if !(least..=3).contains(&min.len()) {
        return Err(
            document.fault("domain.min", format_args!("has {} numbers; give {least} to 3", min.len()))
        );
    }
    if min.len() != max.len() {
        let reason = format!("mixed dimensions: it has {} numbers; give {}, as in min", max.len(), min.len());
        return Err(document.fault("domain.max", reason));
    }
    Ok((min, max))
}

fn cuboid(document: &mut Document) -> Built {
    let (min, max) = corners(document, 1)?;
    document.default("domain.periodic", false);
    Ok(Domain::cuboid(&min, &max))
}

fn periodic(document: &mut Document, dimension: usize) -> Result<Option<Vec<bool>>> {
    document.convert("domain.periodic", |_, value| match each(value, "flag", as_flag)? {
        flags if !value.is_array() => Ok(flags.repeat(dimension)),
        flags if flags.len() == dimension => Ok(flags),
        flags => Err(format!("mixed dimensions: it has {} flags; give {dimension}", flags.len())),
    })
}

pub fn as_flag(value: &Value) -> Checked<bool> {
    let from_text = || value.as_str()?.trim().to_lowercase().parse().ok();
    value.as_bool().or_else(from_text).ok_or_else(|| expected("true or false", value))
}

fn ball(document: &mut Document) -> Built {
    let center = document.require("domain.center", Document::numbers)?;
    Ok(Domain::ball(&center, document.require("domain.radius", Document::positive)?))
}

fn curve(document: &mut Document) -> Built {
    let mut coordinate = |key| document.require(key, |document, key| document.formula(key, &["t"]));
    let (x, y) = (coordinate("domain.x")?, coordinate("domain.y")?);
    Ok(Domain::curve(move |t| [x.eval(&[t]), y.eval(&[t])]))
}

fn implicit(document: &mut Document) -> Built {
    let (min, max) = corners(document, 2)?;
    let inside = document.require("domain.inside", |document, key| term(document, key, &[], min.len()))?;
    Ok(Domain::implicit_from_formula(inside, &min, &max))
}
