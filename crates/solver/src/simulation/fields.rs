//! The fields of a simulation, one by one, and the integrals of formulas in them.

use gtransnet_model::term_fault;
use gtransnet_stepping::{masses_and_errors, one_field_of, rates};

use super::Simulation;
use crate::readable::readable;
use crate::watch::PAST_BOUNDS;
use crate::{Field, SolverError, Wall, WallRecord};

/// The state of one field in numbers.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct FieldRecord {
    /// Its name, which is `u` unless it is part of a system.
    pub name: String,
    /// ∫c.
    pub mass: f64,
    /// If it is conserved, how far that is from the initial mass plus what its source and its walls have added.
    pub mass_error: Option<f64>,
    /// Its least value at a quadrature point.
    pub min: f64,
    /// Its greatest.
    pub max: f64,
}

/// A flow or an elastic solid in numbers.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct MechanicalRecord {
    /// ∫ρ|v|²/2, which is zero without a density; or the elastic part of the free energy.
    pub energy: f64,
    /// The greatest size of the velocity, or of the displacement, at a quadrature point.
    pub max: f64,
    /// For each entry of the wall, the force on it along each axis. A given flow has none.
    pub wall_forces: Vec<Vec<f64>>,
    /// For each entry, the volume that enters through it in a unit of time, if the flow is solved for.
    /// Like the forces, it is NaN in a resumed run until a step has been taken.
    pub wall_flows: Vec<f64>,
}

impl Simulation {
    /// That of its flow or its elasticity now, if it has either.
    pub fn mechanical_record(&self) -> Option<MechanicalRecord> {
        let (mechanics, state) = (self.plan.problem().mechanics()?, self.integrator.state());
        let entries = (0..mechanics.supports.len() - 1).filter(|_| !mechanics.derived.is_empty());
        let total = |field: usize, entry: usize| {
            state.field(field).wall_inflows.get(entry).copied().unwrap_or(f64::NAN)
        };
        Some(MechanicalRecord {
            energy: self.diagnostics.mechanical_energy,
            max: self.diagnostics.greatest_speed,
            wall_forces: entries
                .clone()
                .map(|entry| mechanics.vector.clone().map(|field| total(field, entry)).collect())
                .collect(),
            wall_flows: entries
                .filter(|_| mechanics.fluid().is_some())
                .map(|entry| total(mechanics.derived.start, entry))
                .collect(),
        })
    }

    fn extremes(&self) -> Vec<[f64; 2]> {
        let of_one_network = || vec![[self.diagnostics.min, self.diagnostics.max]];
        self.tiles.as_ref().map_or_else(of_one_network, |tiles| {
            tiles.form.extremes(self.integrator.state(), &self.diagnostics)
        })
    }

    /// That of each field now, in the order in which they were given. Those of a flow or of elasticity come last.
    pub fn field_records(&self) -> Vec<FieldRecord> {
        let problem = self.plan.problem();
        let fields = problem.model.names(problem.domain.dimension()).fields.into_iter();
        let numbers = masses_and_errors(&self.integrator).zip(self.extremes());
        let record = |((name, equation), ([mass, error], [min, max])): (
            (_, crate::Equation),
            ([f64; 2], [f64; 2]),
        )| {
            FieldRecord { name, mass, mass_error: equation.is_conserved().then_some(error), min, max }
        };
        fields.zip(numbers).map(record).collect()
    }

    /// The field of this name now, with its μ if it has one; `None` if there is no such field.
    pub fn field_named(&self, name: &str) -> Option<Field> {
        let problem = self.plan.problem();
        let number =
            problem.model.names(problem.domain.dimension()).fields.iter().position(|own| own.0 == name)?;
        one_field_of(&self.field(), number)
    }

    /// Those of [`Problem::add_integral`](crate::Problem::add_integral) now. One that takes a rate is NaN until a step has been taken.
    pub fn integrals(&self) -> Vec<f64> {
        let (run, tiles) =
            (&self.integrator, self.tiles.as_ref().filter(|_| !self.plan.problem().integrands.is_empty()));
        tiles.map_or(Vec::new(), |tiles| tiles.form.integrals(&self.integrands, run.state(), rates(run)))
    }

    /// That of each entry of the wall now, in the order in which they were given; `None` for one with no condition.
    ///
    /// An entry for a family has the sum of its members' fluxes, and the mean of their means.
    pub fn wall_records(&self) -> Vec<Option<WallRecord>> {
        let (problem, mut members) = (self.plan.problem(), Vec::new());
        let entries = crate::plan::wall_entries(problem);
        members.resize(entries.len(), Vec::new());
        let tiles = self.tiles.iter().filter(|_| !entries.is_empty());
        for (field, own) in
            tiles.flat_map(|tiles| tiles.form.wall_records(self.integrator.state())).enumerate()
        {
            for (entry, record) in own.into_iter().enumerate() {
                let number =
                    problem.model.system().map_or(entry, |terms| terms.walls.numbers_of(field)[entry]);
                members[number].push(record);
            }
        }
        let of_entry = |(wall, members): (&Wall, Vec<WallRecord>)| {
            let mut record = *members.first().filter(|_| wall.formulas().next().is_some())?;
            record.flux = members.iter().map(|own| own.flux).sum();
            record.mean = members.iter().map(|own| own.mean).sum::<f64>() / members.len() as f64;
            Some(record)
        };
        entries.into_iter().zip(members).map(of_entry).collect()
    }

    /// Whether each field of a system is still within its bounds, after a step from this time.
    pub(super) fn check_bounds_of_fields(&self, time: f64) -> Result<(), SolverError> {
        let Some(terms) = self.plan.problem().model.system() else { return Ok(()) };
        for (field, [min, max]) in terms.fields.iter().zip(self.extremes()) {
            let Some([low, high]) = field.bounds else { continue };
            if (low - min).max(max - high) > PAST_BOUNDS * (high - low) {
                let (name, value, time) =
                    (&field.name, readable(if low - min > max - high { min } else { max }), readable(time));
                let reason = format!(
                    "{name} reached {value} in the step from t = {time}, outside its bounds [{low}, {high}]; \
                     check that its terms keep it within them, or raise solver.refinement"
                );
                return term_fault(format!("{}.bounds", field.key), reason);
            }
        }
        if self.diagnostics.past_a_logarithm > PAST_BOUNDS {
            let reason = format!(
                "the argument of a logarithm became negative in the step from t = {}; \
                 see that no source or wall adds or takes more than there is room for",
                readable(time),
            );
            return term_fault("model.potential", reason);
        }
        Ok(())
    }
}
