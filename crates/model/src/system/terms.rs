//! The equations of a system, as terms at a point.

use std::ops::Range;

use gtransnet_expression::Expression;
use gtransnet_geometry::Domain;

use super::coefficient::{Entry, Reader, Response};
use super::mechanics::{Law, Mechanics, vector};
use super::names::{Names, Part, Symbol, parse};
use super::walls::WallParts;
use super::{Coefficient, Equation, System, Unknown};
use crate::error::term_fault;
use crate::{Formula, Potential, Solid, SolverError, Variable, Wall};

/// A logarithm is followed down to this share of the size of its argument.
const EDGE_OF_A_LOGARITHM: f64 = 1e-6;

/// The equation of one field c, with W for the density of the free energy.
#[derive(Debug, Clone)]
pub struct FieldTerms {
    /// Its own name.
    pub name: String,
    /// Its table in a case file, such as `field.eta`.
    pub key: String,
    /// Which equation it obeys.
    pub equation: Equation,
    /// ∂W/∂c, or zero if it is no phase field.
    pub force: Expression,
    /// κ, with the fluxes ∂W/∂∇c; or D, with the fluxes D∇c.
    pub gradient: Response,
    /// M, with the fluxes M∇μ or Mμ. It is one if it is no phase field.
    pub mobility: Response,
    /// Whether M was left out.
    pub has_default_mobility: bool,
    /// s.
    pub source: Expression,
    /// Its value at t = 0.
    pub initial: Formula,
    /// The amplitude of the noise on that.
    pub noise: f64,
    /// kT, or zero if it has no thermal noise,
    pub thermal_energy: f64,
    /// and the length down to which that is white, if it is given.
    pub thermal_cutoff: Option<f64>,
    /// Where the terms are defined.
    pub bounds: Option<[f64; 2]>,
    /// Fields are advanced stage by stage, each after those whose rates its source takes. Poisson fields come last.
    pub stage: usize,
}

/// A [`System`] whose formulas have been read and differentiated.
#[derive(Debug, Clone)]
pub struct Terms {
    /// What its formulas may name.
    pub names: Names,
    /// Each field, with each member of a family counted.
    pub fields: Vec<FieldTerms>,
    /// The numbers of the fields of each table.
    pub families: Vec<Range<usize>>,
    /// F.
    pub potential: Expression,
    /// The rest of W, but for the fields whose gradient has no fluxes.
    pub gradient_energy: Expression,
    /// Its flow or its elasticity. The fields of those have no terms of their own.
    pub mechanics: Option<Mechanics>,
    /// The entries for the wall.
    pub walls: WallParts,
    /// The argument of each logarithm of F that has been continued, over its size.
    pub arguments: Vec<Expression>,
}

impl Terms {
    /// Refuses whatever is wrong with the system as it is written, and names its key.
    pub fn new(system: &System, domain: &Domain) -> Result<Self, SolverError> {
        let dimension = domain.dimension();
        let names = Names::new(system, dimension)?;
        let potential = parse("model.potential", &system.potential, &names.of_coefficients(None))?;
        let (mut members, mut families) = (Vec::new(), Vec::new());
        for unknown in &system.unknowns {
            families.push(members.len()..members.len() + unknown.count.unwrap_or(1));
            for member in 1..=unknown.count.unwrap_or(1) {
                let reader =
                    Reader { names: &names, field: members.len(), member: unknown.count.and(Some(member)) };
                members.push((unknown, reader));
            }
        }
        let rows = members.iter().map(|(unknown, reader)| coefficients(unknown, reader));
        let (gradients, mobilities): (Vec<_>, Vec<_>) = rows.collect::<Result<_, _>>()?;
        let of_field = |(unknown, reader): &(&Unknown, Reader)| {
            FieldTerms::new(unknown, reader, [&gradients, &mobilities])
        };
        let (mut fields, energies): (Vec<_>, Vec<_>) =
            members.iter().map(of_field).collect::<Result<_, _>>()?;
        let has_fluxes = |field: usize| {
            let is_named =
                |other: usize| Symbol::all_in(&energies[other]).any(|own| own == Part::Slope(0).of(field));
            !fields[field].gradient.fluxes.is_empty()
                || (0..fields.len()).any(|other| other != field && is_named(other))
        };
        let with_fluxes = Vec::from_iter(
            (0..fields.len()).filter(|&own| fields[own].equation.is_a_phase_field() && has_fluxes(own)),
        );
        let gradient_energy: Expression = with_fluxes.iter().map(|&field| energies[field].clone()).sum();
        let density = potential.clone() + &gradient_energy;
        for (field, terms) in fields.iter_mut().enumerate().filter(|(_, own)| own.equation.is_a_phase_field())
        {
            terms.force = density.derivative(Part::Value.of(field).number());
            if with_fluxes.contains(&field) {
                let flux = |axis: usize| gradient_energy.derivative(Part::Slope(axis).of(field).number());
                terms.gradient.fluxes = (0..dimension).map(flux).collect();
            }
        }
        order_in_stages(&mut fields)?;
        let mechanics = Mechanics::new(system, &names, domain.symmetry().is_some())?;
        if let Some(Mechanics { law, vector: components, derived, .. }) = &mechanics {
            let initial = match (law, &system.flow) {
                (Law::Given(velocity), _) => velocity
                    .iter()
                    .map(|own| own.summed_over(Variable::Time as usize, &[[1e-100, 1.0]]))
                    .collect(),
                (_, flow) => vector(
                    "flow.initial",
                    flow.as_ref().and_then(|own| own.initial.as_ref()),
                    &names.of_place(None),
                    dimension,
                )?,
            };
            let initial = initial.into_iter().chain(std::iter::repeat(0.0.into()));
            fields.extend(
                names.fields[names.mechanical()]
                    .iter()
                    .zip(initial)
                    .map(|(own, initial)| FieldTerms::mechanical(own, initial)),
            );
            families.extend([components, derived].into_iter().filter(|own| !own.is_empty()).cloned());
        }
        for (name, initial) in &system.initial {
            let named = names.fields_named(name).or_else(|reason| term_fault("initial", reason))?;
            fields[named].iter_mut().for_each(|own| own.initial = initial.clone());
        }
        let walls = WallParts::new(&system.walls, &names)?;
        Ok(Self {
            names,
            fields,
            families,
            potential,
            gradient_energy,
            mechanics,
            walls,
            arguments: Vec::new(),
        })
    }

    /// The same with F defined for all values, for fields that have about these `ranges`.
    ///
    /// That is for logarithms of a field, or of a sum such as 1 − a − b. With its tangent, x ln x goes on as a parabola so steep
    /// that it holds x at its bound.
    pub fn with_continued_logarithms(&self, ranges: &[[f64; 2]], place: [f64; 3]) -> Self {
        let corner = |end: usize| {
            let mut values = vec![0.0; Part::Value.of(self.fields.len()).number()];
            values[..3].copy_from_slice(&place);
            (0..ranges.len()).for_each(|field| values[Part::Value.of(field).number()] = ranges[field][end]);
            values
        };
        let mut terms = self.clone();
        terms.potential = self.potential.with_continued_logarithms(|argument| {
            let is_linear_in =
                |own: Symbol| Symbol::all_in(&argument.derivative(own.number())).next().is_none();
            let size = [0, 1].map(|end| argument.eval(&corner(end)).abs()).into_iter().fold(0.0, f64::max);
            let is_of_a_sum =
                Symbol::all_in(argument).next().is_some() && Symbol::all_in(argument).all(is_linear_in);
            (is_of_a_sum && size.is_normal()).then(|| {
                terms.arguments.push(argument.clone() / &size.into());
                EDGE_OF_A_LOGARITHM * size
            })
        });
        let density = terms.potential.clone() + &terms.gradient_energy;
        for (field, own) in terms.fields.iter_mut().enumerate() {
            if own.equation.is_a_phase_field() && !terms.arguments.is_empty() {
                own.force = density.derivative(Part::Value.of(field).number());
            }
        }
        terms
    }

    /// The same with the elastic energy in the force on each phase field. A plan goes by the wells of F alone.
    pub fn with_elastic_forces(mut self) -> Self {
        let energy = self.elastic_energy();
        for (field, own) in
            self.fields.iter_mut().enumerate().filter(|(_, own)| own.equation.is_a_phase_field())
        {
            if energy.uses(Part::Value.of(field).number()) {
                own.force = own.force.clone() + &energy.derivative(Part::Value.of(field).number());
            }
        }
        self
    }

    /// Its density, or zero.
    pub fn elastic_energy(&self) -> Expression {
        self.mechanics.as_ref().and_then(Mechanics::solid).map_or(0.0.into(), Solid::energy)
    }

    /// Its mechanics, if that is a flow.
    pub fn flow(&self) -> Option<&Mechanics> {
        self.mechanics.as_ref().filter(|own| own.solid().is_none())
    }

    /// The families of the user's own fields.
    pub fn own_families(&self) -> &[Range<usize>] {
        &self.families[..self.families.partition_point(|own| own.start < self.names.mechanical().start)]
    }

    /// F as a function of one field, with some other variables at given values.
    pub fn potential_along(&self, field: usize, value_of: impl Fn(usize) -> Option<f64>) -> Potential {
        let own = Part::Value.of(field).number();
        let section = self.potential.substituted(|number| match number == own {
            true => Some(Expression::variable(Variable::U as usize)),
            false => value_of(number).map(Expression::from),
        });
        let section = Potential::from_formula(Formula::in_all_variables(section));
        self.fields[field]
            .bounds
            .and_then(|[low, high]| section.clone().bounded(low, high).ok())
            .unwrap_or(section)
    }

    /// Every term that a step takes within the domain, but for the sources.
    pub fn coefficients(&self) -> impl Iterator<Item = &Expression> {
        let of_fields = (self.fields.iter())
            .flat_map(|own| [&own.force].into_iter().chain(&own.gradient.fluxes).chain(&own.mobility.fluxes));
        of_fields.chain(self.mechanics.iter().flat_map(Mechanics::terms).map(|own| own.1))
    }

    /// The same with them.
    pub fn expressions(&self) -> impl Iterator<Item = &Expression> {
        self.coefficients().chain(self.fields.iter().map(|own| &own.source))
    }

    /// Whether any of those depends on a coordinate or on the time.
    pub fn uses(&self, variable: Variable) -> bool {
        self.expressions().any(|own| own.uses(variable as usize))
    }

    /// Whether an explicit term of a Poisson field takes such a field, so that one solve does not find them.
    pub fn needs_settling(&self) -> bool {
        needs_settling(&self.fields)
    }

    /// Whether anything but the free energy moves the phase fields, so that it may rise.
    pub fn is_driven(&self) -> bool {
        let does_work = |energy: &Expression| {
            energy.uses(Variable::Time as usize)
                || Symbol::all_in(energy).any(|own| !self.fields[own.field].equation.is_a_phase_field())
        };
        // A wall that holds a diffusing field feeds it.
        let is_fed = |(own, walls): (&FieldTerms, &Vec<Wall>)| {
            !own.source.is_zero() || own.thermal_energy > 0.0 || own.equation.diffuses() && !walls.is_empty()
        };
        self.fields.iter().zip(&self.walls.of_fields).any(is_fed)
            || [&self.potential, &self.gradient_energy].into_iter().any(does_work)
            || self.walls.is_driven()
            || self
                .mechanics
                .iter()
                .any(|own| own.is_driven() || own.terms().into_iter().any(|own| does_work(own.1)))
    }
}

/// A field's rows of two matrices: that of κ or D, and that of M.
fn coefficients(unknown: &Unknown, reader: &Reader) -> Result<(Vec<Entry>, Vec<Entry>), SolverError> {
    let (key, equation) = (|name: &str| format!("field.{}.{name}", unknown.name), unknown.equation);
    let given = [
        ("gradient_coefficient", &unknown.gradient_coefficient, true),
        ("mobility", &unknown.mobility, true),
        ("diffusivity", &unknown.diffusivity, false),
    ];
    let is_a_phase_field = equation.is_a_phase_field();
    if let Some((name, ..)) =
        given.iter().find(|(_, own, is_for_phases)| own.is_some() && *is_for_phases != is_a_phase_field)
    {
        let instead = if is_a_phase_field { "gradient_coefficient and mobility" } else { "diffusivity" };
        return term_fault(
            key(name),
            format!("the {} equation has none; it takes {instead}", equation.name()),
        );
    } else if is_a_phase_field && unknown.gradient_coefficient.is_none() {
        return term_fault(key("gradient_coefficient"), "missing; a phase field needs it, or `epsilon`");
    }
    let entries = |(name, given, _): (&str, &Option<Coefficient>, bool), axes| {
        reader.entries(&key(name), given.as_ref().unwrap_or(&1.0.into()), axes)
    };
    let ([kappa, mobility, diffusivity], axes) = (given, reader.names.dimension);
    Ok((
        entries(if is_a_phase_field { kappa } else { diffusivity }, axes)?,
        entries(mobility, if equation.is_of_fourth_order() { axes } else { 1 })?,
    ))
}

impl FieldTerms {
    fn mechanical((name, equation): &(String, Equation), initial: Expression) -> Self {
        Self {
            name: name.clone(),
            key: equation.name().into(),
            equation: *equation,
            force: 0.0.into(),
            gradient: 1.0.into(),
            mobility: 1.0.into(),
            has_default_mobility: false,
            source: 0.0.into(),
            initial: Formula::in_all_variables(initial),
            noise: 0.0,
            thermal_energy: 0.0,
            thermal_cutoff: None,
            bounds: None,
            stage: usize::MAX,
        }
    }

    /// Its own entry of M, or of D.
    pub fn conductivity(&self) -> &Expression {
        if self.equation.is_a_phase_field() { &self.mobility.own } else { &self.gradient.own }
    }

    fn fault_of_the_thermal_noise(
        &self,
        field: usize,
        unknown: &Unknown,
    ) -> Option<(&'static str, &'static str)> {
        let is_one_formula = match &unknown.mobility {
            Some(Coefficient::ByField(row)) => row.len() == 1,
            other => !matches!(other, Some(Coefficient::ByAxis(_))),
        };
        let takes_itself = || Symbol::all_in(&self.mobility.own).any(|own| own.field == field);
        Some(if !(0.0..1e100).contains(&self.thermal_energy) {
            ("thermal_energy", "give zero or a positive number")
        } else if self.thermal_cutoff.is_some_and(|length| !(1e-100..1e100).contains(&length)) {
            ("thermal_cutoff", "give a positive length")
        } else if self.thermal_energy == 0.0 {
            return None;
        } else if !self.equation.is_a_phase_field() {
            (
                "thermal_energy",
                "is for a field that the free energy drives; use the cahn-hilliard or the allen-cahn equation",
            )
        } else if !self.equation.is_local() {
            ("thermal_energy", "is not for this equation; use the cahn-hilliard or the allen-cahn equation")
        } else if !is_one_formula {
            ("thermal_energy", "needs a mobility that is one formula, with no cross terms and no axes")
        } else if !self.equation.is_of_fourth_order() && takes_itself() {
            (
                "thermal_energy",
                "needs a mobility that does not depend on this allen-cahn field, or the noise would shift its phases",
            )
        } else {
            return None;
        })
    }

    /// With no force yet. Also returns its part Σ κ ∇c·∇cⱼ/2 of the energy.
    fn new(
        unknown: &Unknown,
        reader: &Reader,
        [gradients, mobilities]: [&[Vec<Entry>]; 2],
    ) -> Result<(Self, Expression), SolverError> {
        let (&Reader { names, field, member }, equation) = (reader, unknown.equation);
        let key = |name: &str| format!("field.{}.{name}", unknown.name);
        let of_mu =
            |axis: usize| if equation.is_of_fourth_order() { Part::SlopeOfMu(axis) } else { Part::Mu };
        let energy = |Entry { field: other, row, column, value }: &Entry| {
            let product =
                Part::Slope(*row).of(field).expression() * &Part::Slope(*column).of(*other).expression();
            Expression::from(0.5) * value * &product
        };
        if !(0.0..1e100).contains(&unknown.noise) {
            return term_fault(
                key("noise"),
                format!("is {:?}; give zero or a positive number", unknown.noise),
            );
        } else if unknown.bounds.is_some_and(|[low, high]| !(low < high && (high - low).is_finite())) {
            return term_fault(key("bounds"), "give two numbers, the lower first, as in [0, 1]");
        }
        let terms = Self {
            name: names.fields[field].0.clone(),
            key: format!("field.{}", unknown.name),
            equation,
            force: 0.0.into(),
            gradient: reader.response(gradients, Part::Slope),
            mobility: reader.response(mobilities, of_mu),
            has_default_mobility: unknown.mobility.is_none(),
            source: parse(&key("source"), &unknown.source, &names.of_sources(member))?,
            initial: Formula::in_all_variables(parse(
                &key("initial"),
                &unknown.initial,
                &names.of_place(member),
            )?),
            noise: unknown.noise,
            thermal_energy: unknown.thermal_energy,
            thermal_cutoff: unknown.thermal_cutoff,
            bounds: unknown.bounds,
            stage: 0,
        };
        if let Some((name, reason)) = terms.fault_of_the_thermal_noise(field, unknown) {
            return term_fault(key(name), reason);
        } else if !equation.is_local() && !terms.mobility.fluxes.is_empty() {
            return term_fault(
                key("mobility"),
                format!("must be a number in the {} equation", equation.name()),
            );
        }
        Ok((terms, gradients[field].iter().filter(|_| equation.is_a_phase_field()).map(energy).sum()))
    }
}

fn poisson_fields(fields: &[FieldTerms]) -> impl Iterator<Item = &FieldTerms> {
    fields.iter().filter(|own| own.equation.is_steady())
}

fn needs_settling(fields: &[FieldTerms]) -> bool {
    let is_poisson = |named: Symbol| fields[named.field].equation.is_steady();
    poisson_fields(fields)
        .any(|own| !own.gradient.fluxes.is_empty() || Symbol::all_in(&own.source).any(is_poisson))
}

fn order_in_stages(fields: &mut [FieldTerms]) -> Result<(), SolverError> {
    let due = |fields: &[FieldTerms], field: usize| {
        let rates = Symbol::all_in(&fields[field].source).filter(|own| own.part == Part::Rate);
        rates.map(|own| fields[own.field].stage + 1).max().unwrap_or(0)
    };
    while let Some(field) = (0..fields.len()).find(|&field| fields[field].stage < due(fields, field)) {
        fields[field].stage = due(fields, field);
        if fields[field].stage >= fields.len() {
            let reason = "its rates `dt(…)` go in a circle, or include its own; solve for them, and write each source without that circle";
            return term_fault(format!("{}.source", fields[field].key), reason);
        }
    }
    let takes_a_rate = |own: &&FieldTerms| Symbol::all_in(&own.source).any(|named| named.part == Part::Rate);
    if let Some(own) = poisson_fields(fields).find(takes_a_rate).filter(|_| needs_settling(fields)) {
        let reason = "may take a rate `dt(…)` only if each poisson field has a constant diffusivity, and a source without such fields";
        return term_fault(format!("{}.source", own.key), reason);
    }
    let last = fields.iter().map(|own| own.stage + 1).max().unwrap_or(0);
    fields.iter_mut().filter(|own| own.equation.is_steady()).for_each(|own| own.stage = last);
    Ok(())
}
