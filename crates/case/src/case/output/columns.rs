//! The columns of `series.csv`, and the test on them that may end a run.

use std::ops::Range;

use anyhow::Result;
use gtransnet_expression::{Expression, Scope};
use gtransnet_model::Names;
use gtransnet_solver::Simulation;

use crate::case::document::Document;
use crate::case::keys::{INTEGRALS, MEANS};
use crate::case::{mechanics, walls};
use crate::limits;

const UNTIL: &str = "time.until";

const OF_ONE_FIELD: [&str; 11] = [
    "time",
    "free_energy",
    "mass",
    "mass_error",
    "min",
    "max",
    "step_size",
    "length",
    "spatial_error",
    "steps",
    "tiles",
];
/// Those of each field follow.
const OF_A_SYSTEM: [&str; 6] = ["time", "free_energy", "step_size", "spatial_error", "steps", "tiles"];

pub struct Columns {
    pub names: Vec<String>,
    /// How many fields have their own; `None` in a case of the one field u.
    by_field: Option<usize>,
    /// Where those of the walls are.
    pub of_walls: Range<usize>,
    /// Those of the integrals and of the means, which are the last columns; and then one, if there are means.
    pub(in crate::case) integrands: Vec<Expression>,
    integrals: usize,
    means: usize,
    /// In the columns.
    until: Option<Expression>,
}

impl Columns {
    pub(in crate::case) fn read(document: &mut Document, fields: &Names, are_by_field: bool) -> Result<Self> {
        let mut names = Vec::from_iter(
            if are_by_field { &OF_A_SYSTEM[..] } else { &OF_ONE_FIELD }.iter().map(|&name| name.to_string()),
        );
        for (field, equation) in fields.fields[..fields.mechanical().start].iter().filter(|_| are_by_field) {
            let own = ["mass", "mass_error", "min", "max"]
                .into_iter()
                .filter(|&own| own != "mass_error" || equation.is_conserved());
            names.extend(own.map(|own| format!("{own}_{field}")));
        }
        let first = names.len();
        names.extend(walls::columns(document, fields));
        let of_walls = first..names.len();
        names.extend(mechanics::columns(document, fields.dimension));
        let (keys, scope, mut integrands) = (
            [INTEGRALS, MEANS].map(|prefix| document.keys_under(prefix)),
            fields.of_sources(None),
            Vec::new(),
        );
        for (count, key) in keys.iter().flatten().enumerate() {
            let name = key.rsplit('.').next().unwrap_or_default();
            if count == limits::INTEGRALS {
                return Err(document.fault(
                    key,
                    format_args!(
                        "is past the limit of {} integrals and means; remove some",
                        limits::INTEGRALS
                    ),
                ));
            } else if name == "t" || names.iter().any(|known| known == name) {
                return Err(document.fault(key, format_args!("`{name}` is already a column; rename it")));
            }
            names.push(name.into());
            integrands.push(document.require(key, |document, key| document.formula_in(key, &scope))?);
        }
        let [integrals, means] = keys.map(|own| own.len());
        integrands.extend((means > 0).then(|| 1.0.into()));
        Ok(Self {
            until: until(document, &names)?,
            names,
            by_field: are_by_field.then_some(fields.mechanical().start),
            of_walls,
            integrands,
            integrals,
            means,
        })
    }

    /// The names of the integrals and the means.
    pub fn of_the_user(&self) -> &[String] {
        &self.names[self.names.len() - self.integrals - self.means..]
    }

    /// Their values now.
    pub fn row(&self, simulation: &Simulation) -> Vec<f64> {
        let own = simulation.record();
        let (steps, tiles) = (own.steps as f64, own.tiles as f64);
        let mut row = match self.by_field.is_some() {
            true => vec![own.time, own.free_energy, own.step_size, own.spatial_error, steps, tiles],
            false => vec![
                own.time,
                own.free_energy,
                own.mass,
                own.mass_error,
                own.min,
                own.max,
                own.step_size,
                own.length,
                own.spatial_error,
                steps,
                tiles,
            ],
        };
        for field in
            self.by_field.into_iter().flat_map(|count| simulation.field_records().into_iter().take(count))
        {
            row.extend(
                [Some(field.mass), field.mass_error, Some(field.min), Some(field.max)].into_iter().flatten(),
            );
        }
        for wall in simulation.wall_records().into_iter().flatten() {
            row.extend([wall.flux, wall.mean].into_iter().chain(wall.level));
        }
        if let Some(own) = simulation.mechanical_record() {
            row.extend([own.energy, own.max]);
            for (entry, force) in own.wall_forces.iter().enumerate() {
                row.extend(own.wall_flows.get(entry).into_iter().chain(force));
            }
        }
        let found = simulation.integrals();
        row.extend(&found[..self.integrals]);
        row.extend(
            found[self.integrals..][..self.means].iter().map(|integral| integral / found[found.len() - 1]),
        );
        row
    }

    pub fn has_a_test(&self) -> bool {
        self.until.is_some()
    }

    /// Whether `time.until` is true of a row.
    pub fn ends_at(&self, row: &[f64]) -> bool {
        self.until.as_ref().is_some_and(|test| test.eval(row) == 1.0)
    }
}

fn until(document: &mut Document, names: &[String]) -> Result<Option<Expression>> {
    let is_hidden = |name: &String| document.scope.constants.iter().any(|own| own.0 == *name);
    if let Some(name) = names.iter().find(|name| is_hidden(name) && document.has(UNTIL)) {
        return Err(document
            .fault(UNTIL, format_args!("`{name}` is both a column and a constant; rename the constant")));
    }
    let scope = Scope {
        variables: names.iter().cloned().zip(0..).chain([("t".into(), 0)]).collect(),
        ..document.scope.clone()
    };
    let Some(test) = document.formula_in(UNTIL, &scope)? else { return Ok(None) };
    let value = test.eval(&Vec::from_iter((1..=names.len()).map(|column| (column as f64 + 0.3).sqrt())));
    if test.as_constant().is_some() || !(value == 0.0 || value == 1.0 || value.is_nan()) {
        return Err(document.fault(
            UNTIL,
            "is not true or false by the columns of series.csv; give a test, such as \"free_energy < 10\"",
        ));
    }
    Ok(Some(test))
}
