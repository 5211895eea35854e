//! The terms of the balance of forces at a point, in its own units.
//!
//! Lengths are in the layout's side, the vector in its field's unit, and the moduli in a typical one. Time keeps the caller's unit.

use gtransnet_expression::Expression;
use gtransnet_model::{COMPONENTS, Fluid, Law, Mechanics, Part, Support, Symbol, Terms, Variable};

use crate::Scales;
use crate::field::points::{Outputs, Pass};

/// The units that turn a term into a number of order one.
#[derive(Clone, Copy)]
pub(crate) struct Units {
    pub length: f64,
    pub vector: f64,
    pub modulus: f64,
}

impl Units {
    pub fn stress(self) -> f64 {
        self.modulus * self.vector / self.length
    }
}

/// The passes that a solve makes.
pub(crate) struct Passes {
    /// The force along each axis; the stress that the misfit gives; the part of that force which comes from outside;
    /// the three moduli; and with inertia ρ and J.
    pub within: Pass,
    pub has_force: bool,
    pub has_prestress: bool,
    /// For each support. A fixed one has its vector, and a loaded one its traction, its pressure and the viscosity.
    pub on_walls: Vec<Pass>,
    /// The capillary stress, row by row, if there is any.
    pub capillary_stress: Option<Pass>,
    /// p less the multiplier, or each component of the stress, in the caller's units.
    pub derived: Pass,
}

/// What a field has beside its own parts. They are known as the parts of a further field, so many later.
#[derive(Clone, Copy)]
struct Beside(usize);

impl Beside {
    /// The same part of c̃, at which the step took the forces.
    fn lagged(self, symbol: Symbol) -> Expression {
        symbol.part.of(self.0 + symbol.field).expression()
    }

    /// μ − μ̄ − κ (c − c̃), with μ̄ for the mean of μ on the piece.
    fn driving(self, field: usize) -> Expression {
        Part::Mu.of(self.0 + field).expression()
    }

    /// μ̄ (c − c̄), with c̄ for the mean of c everywhere.
    fn work(self, field: usize) -> Expression {
        Part::Rate.of(self.0 + field).expression()
    }
}

/// K, which scales the free energy to the tension that a fluid is given.
pub fn capillarity(fluid: &Fluid, scales: &[Scales]) -> f64 {
    let own = scales.iter().map(|own| own.tension).find(|&tension| tension > 0.0);
    fluid.surface_tension.map_or(1.0, |tension| tension / own.unwrap_or(1.0))
}

/// A term with each field kept between its phases, which a drop overshoots.
pub fn within_phases(term: &Expression, scales: &[Scales]) -> Expression {
    term.substituted(|number| {
        let symbol = Symbol::from_number(number).filter(|own| own.part == Part::Value)?;
        let [low, high] = scales.get(symbol.field)?.phases?;
        Some(symbol.expression().max(low.into()).min(high.into()))
    })
}

/// What the phase fields do to a fluid.
struct Capillary {
    /// K Σ (μ − μ̄)∇c, where μ has its force at c and not at c̃.
    force: Vec<Expression>,
    /// K ((W − Σ μ̄(c − c̄)) I − Σ ∇c ⊗ ∂W/∂∇c), whose divergence that force is.
    stress: Vec<Expression>,
    /// What that adds to the normal stress across an interface, and so to the pressure on either side.
    pressure: Expression,
}

impl Capillary {
    fn new(terms: &Terms, capillarity: f64) -> Self {
        let (beside, axes) = (Beside(terms.fields.len()), 0..terms.names.dimension);
        let phases = || terms.fields.iter().enumerate().filter(|(_, own)| own.equation.is_a_phase_field());
        let (slope, scaled) = (
            |field: usize, axis: usize| Part::Slope(axis).of(field),
            |term: Expression| term * &capillarity.into(),
        );
        let along = |axis: usize| {
            let of_field = phases().map(|(field, own)| {
                let lagged =
                    own.force.substituted(|number| Some(beside.lagged(Symbol::from_number(number)?)));
                (own.force.clone() - &lagged + &beside.driving(field)) * &slope(field, axis).expression()
            });
            scaled(of_field.sum())
        };
        let plain = phases().filter(|(_, own)| own.gradient.fluxes.is_empty()).flat_map(|(field, own)| {
            let square =
                move |axis: usize| slope(field, axis).expression() * &slope(field, axis).expression();
            axes.clone().map(move |axis| square(axis) * &own.gradient.own * &0.5.into())
        });
        let gradient_energy = plain.sum::<Expression>() + &terms.gradient_energy;
        let works = phases().map(|(field, _)| beside.work(field));
        let in_the_bulk = works.sum::<Expression>() - &terms.potential;
        let entry = |(i, j): (usize, usize)| {
            let pulls = phases().map(|(field, _)| {
                slope(field, i).expression() * &gradient_energy.derivative(slope(field, j).number())
            });
            scaled((gradient_energy.clone() - &in_the_bulk) * &f64::from(i == j).into() - &pulls.sum())
        };
        Self {
            force: axes.clone().map(along).collect(),
            stress: axes.clone().flat_map(|i| axes.clone().map(move |j| (i, j))).map(entry).collect(),
            pressure: scaled(in_the_bulk.clone() + &gradient_energy),
        }
    }
}

/// J = −Σ ∂ρ/∂c M∇μ along an axis, the flux of mass by diffusion (Abels, Garcke and Grün).
fn flux_of_mass(terms: &Terms, density: &Expression, axis: usize) -> Expression {
    let conserved = terms.fields.iter().enumerate().filter(|(_, own)| own.equation.is_of_fourth_order());
    let of_field = conserved.map(|(field, own)| {
        let plain = || own.mobility.own.clone() * &Part::SlopeOfMu(axis).of(field).expression();
        density.derivative(Part::Value.of(field).number())
            * &own.mobility.fluxes.get(axis).cloned().unwrap_or_else(plain)
    });
    of_field.sum::<Expression>() * &(-1.0).into()
}

/// Lists of terms, each over a unit.
pub(crate) fn pass(lists: &[(&[Expression], f64)]) -> Pass {
    let mut outputs = Outputs::default();
    for (terms, unit) in lists {
        terms.iter().for_each(|term| _ = outputs.column(&(term.clone() * &(1.0 / unit).into())));
    }
    outputs.into_pass([])
}

impl Passes {
    pub fn new(
        terms: &Terms,
        mechanics: &Mechanics,
        scales: &[Scales],
        (units, is_axial): (Units, bool),
    ) -> Self {
        let (dimension, zero) = (terms.names.dimension, Expression::from(0.0));
        let (mut prestress, mut inertia) =
            (vec![zero.clone(); COMPONENTS[..2 * dimension].len()], [Vec::new(), Vec::new()]);
        let (mut capillary_stress, mut excess, mut viscosity) = (None, zero.clone(), zero.clone());
        let (force, external, moduli, derived) = match &mechanics.law {
            Law::Given(velocity) => (Vec::new(), Vec::new(), Vec::new(), velocity.clone()),
            Law::Fluid(fluid) => {
                let density = fluid.density.as_ref().map(|own| within_phases(own, scales));
                let weight = |gravity: &Expression| density.clone().unwrap_or(zero.clone()) * gravity;
                let external = Vec::from_iter(
                    fluid.gravity.iter().zip(&fluid.force).map(|(gravity, force)| weight(gravity) + force),
                );
                let mut force = external.clone();
                if terms.fields.iter().any(|own| own.equation.is_a_phase_field()) {
                    let capillary = Capillary::new(terms, capillarity(fluid, scales));
                    force = force.into_iter().zip(&capillary.force).map(|(force, own)| force + own).collect();
                    (capillary_stress, excess) =
                        (Some(pass(&[(&capillary.stress, units.stress())])), capillary.pressure);
                }
                if let Some(density) = density {
                    inertia = [
                        vec![density.clone()],
                        (0..dimension).map(|axis| flux_of_mass(terms, &density, axis)).collect(),
                    ];
                }
                viscosity = within_phases(&fluid.viscosity, scales);
                (force, external, vec![viscosity.clone() * &2.0.into(); 3], vec![excess.clone()])
            }
            Law::Solid(solid) => {
                let ([c11, c12, c44], mut force) = (solid.stiffness.clone(), solid.force.clone());
                prestress = solid.stress_of(&solid.misfit);
                if is_axial {
                    force[0] = prestress[2].clone() / &Expression::variable(Variable::X as usize) + &force[0];
                }
                let moduli = vec![c12.clone() * &2.0.into() + &c11, c11 - &c12, c44 * &2.0.into()];
                (force, solid.force.clone(), moduli, solid.stress())
            }
        };
        let on_wall = |support: &Support| match support {
            Support::Fixed(vector) => pass(&[(vector, units.vector)]),
            Support::Sliding => pass(&[]),
            Support::Loaded { traction, pressure } => pass(&[
                (traction, units.stress()),
                (&[pressure.clone() - &excess], units.stress()),
                (std::slice::from_ref(&viscosity), units.modulus),
            ]),
        };
        let per_volume = units.stress() / units.length;
        Self {
            within: pass(&[
                (&force, per_volume),
                (&prestress, units.stress()),
                (&external, per_volume),
                (&moduli, units.modulus),
                (&inertia[0], units.modulus / units.length.powi(2)),
                (&inertia[1], units.modulus / units.length),
            ]),
            has_force: !force.iter().all(Expression::is_zero),
            has_prestress: !prestress.iter().all(Expression::is_zero),
            on_walls: mechanics.supports.iter().map(on_wall).collect(),
            capillary_stress,
            derived: pass(&[(&derived, 1.0)]),
        }
    }
}
