//! A system is stated in its own units, and run in those of a frame, with random ones for its fields and its energy.

use anyhow::{Context, Result};
use gtransnet::ndarray::{Axis, aview1};
use gtransnet::{Coefficient, Domain, Equation, FieldWall, Problem, Simulation, System, Unknown};

use super::frame::{Dice, Frame, Place};

/// A field in the case's own units. Each coefficient is a row of the matrix between the fields.
pub struct Stated {
    pub name: &'static str,
    pub equation: Equation,
    /// κ or D.
    pub gradient: Vec<(&'static str, String)>,
    pub mobility: Vec<(&'static str, String)>,
    pub source: String,
    pub initial: String,
    /// kT and the cutoff of its thermal noise.
    pub thermal: Option<[f64; 2]>,
}

impl Stated {
    /// With coefficients of one, and no source.
    pub fn new(name: &'static str, equation: Equation, initial: impl ToString) -> Self {
        let one = || vec![(name, "1".to_string())];
        Self {
            name,
            equation,
            gradient: one(),
            mobility: one(),
            source: "0".into(),
            initial: initial.to_string(),
            thermal: None,
        }
    }
}

/// The fields are `a` and `b`. The run calls them `run_a` and `run_b`, and each has its own unit.
#[derive(Clone, Copy)]
pub struct Units {
    pub frame: Frame,
    fields: [f64; 2],
    /// For each unit of volume, so it is also that of stress.
    pub energy: f64,
}

impl Units {
    pub fn new(dice: &mut Dice, frame: Frame) -> Self {
        Self { frame, fields: [(); 2].map(|()| dice.decades(1e-4, 1e4)), energy: dice.decades(1e-6, 1e9) }
    }

    pub fn in_a_plane(dice: &mut Dice) -> Self {
        let is_tilted = dice.one_of(&[false, true]);
        let frame = Frame::new(dice, 2, is_tilted);
        Self::new(dice, frame)
    }

    pub fn of_revolution(dice: &mut Dice) -> Self {
        let frame = Frame::on_the_axis(dice, 2);
        Self::new(dice, frame)
    }

    /// The part of the wall where a test of the case's own place holds.
    pub fn wall(&self, test: &str) -> FieldWall {
        FieldWall::default().only_where(self.frame.placed(test))
    }

    pub fn of_field(&self, name: &str) -> f64 {
        self.fields[usize::from(name == "b")]
    }

    /// A term in the run's units, of which this is the case's own.
    pub fn term(&self, unit: f64, own: &str) -> String {
        format!("{unit:e} * ({})", self.frame.placed(own))
    }

    fn unknown(&self, field: &Stated) -> Unknown {
        let (own, area) = (self.of_field(field.name), self.frame.length.powi(2));
        let rate = if field.equation == Equation::Poisson { 1.0 } else { 1.0 / self.frame.time };
        let row = |entries: &[(&str, String)], unit: &dyn Fn(f64) -> f64| {
            let entry = |(name, text): &(&str, String)| {
                (format!("run_{name}"), self.term(unit(self.of_field(name)), text))
            };
            Coefficient::ByField(entries.iter().map(entry).collect())
        };
        let unknown = Unknown::new(&format!("run_{}", field.name), field.equation)
            .with_initial(self.term(own, &field.initial))
            .with_source(self.term(own * rate, &field.source));
        if !field.equation.is_a_phase_field() {
            return unknown.with_diffusivity(row(&field.gradient, &|other| area * rate * own / other));
        }
        let (length, dimension) = (self.frame.length, self.frame.dimension as i32);
        let unknown = field.thermal.into_iter().fold(unknown, |unknown, [energy, cutoff]| {
            unknown
                .with_thermal_energy(energy * self.energy * length.powi(dimension))
                .with_thermal_cutoff(cutoff * length)
        });
        let reach = if field.equation.is_conserved() { area } else { 1.0 };
        unknown
            .with_gradient_coefficient(row(&field.gradient, &|other| self.energy * area / (own * other)))
            .with_mobility(row(&field.mobility, &|other| reach * rate * own * other / self.energy))
    }

    pub fn system(&self, potential: &str, fields: &[Stated]) -> System {
        fields.iter().fold(System::new(self.term(self.energy, potential)), |system, field| {
            let in_own_units = format!("run_{} / {:e}", field.name, self.of_field(field.name));
            system.with_field(self.unknown(field)).with_formula(field.name, in_own_units)
        })
    }

    /// With the integrals of these formulas.
    pub fn problem(&self, domain: Domain, system: &System, end: f64, integrands: &[&str]) -> Result<Problem> {
        let mut problem = Problem::from_system(domain, system, end * self.frame.time)?;
        let per_measure = self.frame.length.powi(-(self.frame.dimension as i32));
        integrands.iter().try_for_each(|own| problem.add_integral(&self.term(per_measure, own)))?;
        Ok(problem)
    }

    /// Runs to a time, and gives the integrals there.
    pub fn integrals_at(&self, run: &mut Simulation, time: f64) -> Result<Vec<f64>> {
        run.advance_to(time * self.frame.time)?;
        Ok(run.integrals())
    }

    /// A field as it now is, as a function of the case's own place.
    pub fn field(self, run: &Simulation, name: &str) -> Result<impl Fn(Place) -> f64 + use<>> {
        self.named(run, &format!("run_{name}"), self.of_field(name))
    }

    /// The same for any field of the run, in this unit.
    pub fn named(self, run: &Simulation, name: &str, unit: f64) -> Result<impl Fn(Place) -> f64 + use<>> {
        let field = run.field_named(name).context("no such field")?;
        Ok(move |place| {
            let values = field.values(aview1(&self.frame.world(place)).insert_axis(Axis(0)));
            values.map_or(f64::NAN, |values| values[0] / unit)
        })
    }
}
