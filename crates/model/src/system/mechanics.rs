//! What a flow and an elastic solid have in common: a vector that balances the forces, and what holds it at the wall.

use std::ops::Range;

use gtransnet_expression::{Expression, Scope};
use gtransnet_geometry::Domain;
use gtransnet_geometry::cut::{Facing, Place};

use super::elasticity::{COMPONENTS, Solid};
use super::flow::Fluid;
use super::names::{Names, parse};
use super::{Equation, FieldWall, System};
use crate::error::term_fault;
use crate::{SolverError, Wall};

const AXES: [&str; 3] = ["x", "y", "z"];

/// What decides the vector.
#[derive(Debug, Clone)]
pub enum Law {
    /// It is a velocity with these formulas.
    Given(Vec<Expression>),
    /// It is a velocity.
    Fluid(Fluid),
    /// It is a displacement.
    Solid(Solid),
}

/// What a part of the wall does to the vector. The formulas are in place and time.
#[derive(Debug, Clone)]
pub enum Support {
    /// It has these components.
    Fixed(Vec<Expression>),
    /// It has no normal component, and the wall no friction.
    Sliding,
    /// The wall exerts t − pn.
    Loaded {
        /// t.
        traction: Vec<Expression>,
        /// p.
        pressure: Expression,
    },
}

/// The flow or the elasticity of a system.
#[derive(Debug, Clone)]
pub struct Mechanics {
    /// What decides the vector.
    pub law: Law,
    /// The numbers of the fields that are its components,
    pub vector: Range<usize>,
    /// and of those that follow from it: the pressure, or the stress.
    pub derived: Range<usize>,
    /// That of each entry of the wall, and last that of the rest of it.
    pub supports: Vec<Support>,
    /// Where the entries apply, in the order in which they are tried, and their numbers.
    regions: (Vec<Wall>, Vec<usize>),
}

/// The names of the fields that a flow or elasticity adds to a system.
pub(super) fn field_names(system: &System, dimension: usize) -> Result<Vec<(String, Equation)>, SolverError> {
    let axes = AXES[..dimension].iter();
    Ok(match (&system.flow, &system.elasticity) {
        (Some(_), Some(_)) => {
            return term_fault("elasticity", "a body either flows or is elastic; remove this or the flow");
        }
        (Some(flow), None) => {
            let names =
                axes.map(|axis| format!("v{axis}")).chain(flow.velocity.is_none().then(|| "p".into()));
            names.map(|name| (name, Equation::Flow)).collect()
        }
        (None, Some(_)) => {
            let stresses =
                COMPONENTS[..2 * dimension].iter().map(|&[i, j]| format!("stress_{}{}", AXES[i], AXES[j]));
            let names = axes.map(|axis| format!("displacement_{axis}")).chain(stresses);
            names.map(|name| (name, Equation::Elasticity)).collect()
        }
        (None, None) => Vec::new(),
    })
}

/// Reads a formula for each of so many axes. One that is not given is zero.
pub(super) fn vector(
    key: &str,
    texts: Option<&Vec<String>>,
    scope: &Scope,
    axes: usize,
) -> Result<Vec<Expression>, SolverError> {
    match texts {
        None => Ok(vec![0.0.into(); axes]),
        Some(texts) if texts.len() == axes => texts.iter().map(|text| parse(key, text, scope)).collect(),
        Some(texts) => {
            term_fault(key, format!("has {} entries; give a list of {axes}, one for each axis", texts.len()))
        }
    }
}

impl Mechanics {
    /// `None` if the system has neither.
    pub(super) fn new(system: &System, names: &Names, is_axial: bool) -> Result<Option<Self>, SolverError> {
        let law = match (&system.flow, &system.elasticity) {
            (Some(flow), _) => Some(flow.law(names)?),
            (_, Some(elasticity)) => Some(elasticity.law(names, is_axial)?),
            _ => None,
        };
        let entries = system.walls.iter().enumerate();
        let given = entries.clone().map(|(entry, wall)| support(entry, wall, law.as_ref(), names));
        let given = given.collect::<Result<Vec<_>, _>>()?;
        let Some(law) = law else { return Ok(None) };
        let zeros = vec![0.0.into(); names.dimension];
        let usual = match &law {
            Law::Given(velocity) => Support::Fixed(velocity.clone()),
            Law::Fluid(_) => Support::Fixed(zeros),
            Law::Solid(_) => Support::Loaded { traction: zeros, pressure: 0.0.into() },
        };
        // An entry that speaks only of a field gets what the others leave.
        let mut order = Vec::from_iter(entries);
        order.sort_by_key(|(_, wall)| wall.supports.is_empty() && wall.has_a_condition_on_a_field());
        let regions = order.iter().map(|&(entry, wall)| Ok((wall.region(entry, names)?, entry)));
        let fields = names.mechanical();
        Ok(Some(Self {
            law,
            vector: fields.start..fields.start + names.dimension,
            derived: fields.start + names.dimension..fields.end,
            supports: given.into_iter().chain([None]).map(|own| own.unwrap_or(usual.clone())).collect(),
            regions: regions.collect::<Result<_, SolverError>>()?,
        }))
    }

    /// The number of the support at a point of the wall.
    pub fn support_at(&self, domain: &Domain, place: Place, facing: Facing) -> usize {
        let (regions, entries) = &self.regions;
        Wall::first_match(regions, domain, place, facing).map_or(entries.len(), |first| entries[first])
    }

    /// What an entry of the wall does to the vector.
    pub fn support_in_words(&self, entry: usize) -> &'static str {
        let support = &self.supports[entry];
        match (&self.law, support, support.formulas().into_iter().all(Expression::is_zero)) {
            (Law::Given(_), ..) => "the given flow",
            (_, Support::Sliding, _) => "slip",
            (Law::Fluid(_), Support::Fixed(_), true) => "no slip",
            (Law::Fluid(_), Support::Fixed(_), false) => "velocity",
            (Law::Fluid(_), ..) => "open",
            (_, Support::Fixed(_), _) => "displacement",
            (.., true) => "free of stress",
            (.., false) => "loaded",
        }
    }

    /// Its terms, if it is a flow that is solved for.
    pub fn fluid(&self) -> Option<&Fluid> {
        if let Law::Fluid(fluid) = &self.law { Some(fluid) } else { None }
    }

    /// Its terms, if it is a solid.
    pub fn solid(&self) -> Option<&Solid> {
        if let Law::Solid(solid) = &self.law { Some(solid) } else { None }
    }

    /// Whether the vector has a rate of its own.
    pub fn has_inertia(&self) -> bool {
        self.fluid().is_some_and(|fluid| fluid.density.is_some())
    }

    /// Its terms within the domain, each with its key.
    pub fn terms(&self) -> Vec<(&'static str, &Expression)> {
        let lists: Vec<(&str, &[Expression])> = match &self.law {
            Law::Given(velocity) => vec![("flow.velocity", velocity)],
            Law::Fluid(Fluid { viscosity, density, gravity, force, .. }) => vec![
                ("flow.viscosity", std::slice::from_ref(viscosity)),
                ("flow.density", density.as_slice()),
                ("flow.gravity", gravity),
                ("flow.force", force),
            ],
            Law::Solid(Solid { stiffness, key, misfit, force, .. }) => {
                vec![(key, stiffness), ("elasticity.misfit", misfit), ("elasticity.force", force)]
            }
        };
        lists.into_iter().flat_map(|(key, list)| list.iter().map(move |own| (key, own))).collect()
    }

    /// Whether it may do work on the fields. A flow does, and so does a load on a solid.
    pub(super) fn is_driven(&self) -> bool {
        let mut loads = self.supports.iter().flat_map(Support::formulas);
        self.solid().is_none_or(|solid| !solid.force.iter().all(Expression::is_zero))
            || !loads.all(Expression::is_zero)
    }
}

impl Support {
    /// All that it has.
    pub fn formulas(&self) -> Vec<&Expression> {
        match self {
            Self::Fixed(components) => components.iter().collect(),
            Self::Sliding => Vec::new(),
            Self::Loaded { traction, pressure } => traction.iter().chain([pressure]).collect(),
        }
    }
}

/// That of the entry with this index, if it states one.
fn support(
    entry: usize,
    wall: &FieldWall,
    law: Option<&Law>,
    names: &Names,
) -> Result<Option<Support>, SolverError> {
    let Some((name, texts)) = wall.supports.last() else { return Ok(None) };
    let (key, scope) = (format!("wall.{}.{name}", entry + 1), names.of_place_and_time());
    let read = || vector(&key, Some(texts), &scope, names.dimension);
    if let [(other, _), _, ..] = &wall.supports[..] {
        return term_fault(key, format!("this entry has `{other}` too; remove one of them"));
    }
    Ok(Some(match (*name, law) {
        ("velocity", Some(Law::Fluid(_))) | ("displacement", Some(Law::Solid(_))) => Support::Fixed(read()?),
        ("traction", Some(Law::Solid(_))) => Support::Loaded { traction: read()?, pressure: 0.0.into() },
        ("slip", Some(Law::Fluid(_) | Law::Solid(_))) => Support::Sliding,
        ("pressure", Some(Law::Fluid(_) | Law::Solid(_))) => Support::Loaded {
            traction: vec![0.0.into(); names.dimension],
            pressure: parse(&key, &texts[0], &scope)?,
        },
        ("velocity", _) => return term_fault(key, "needs a [flow] with a `viscosity`"),
        ("displacement" | "traction", _) => return term_fault(key, "needs [elasticity]"),
        _ => return term_fault(key, "needs a [flow] with a `viscosity`, or [elasticity]"),
    }))
}
