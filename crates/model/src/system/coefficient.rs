//! How a flux responds to what drives it: by a number, a formula, or a matrix between the fields or the axes.

use gtransnet_expression::{Expression, Scope};

use super::names::{Names, Part, add_unless_hidden, parse};
use super::{Coefficient, Equation};
use crate::SolverError;
use crate::error::term_fault;

/// The direction of a gradient that vanishes. It lies along no axis, where a formula of the angles may be singular.
const AT_REST: [f64; 3] = [0.8e-50, 0.48e-50, 0.36e-50];

/// A coefficient as a step takes it: its `bound` implicitly, and the true `fluxes` less that explicitly.
#[derive(Debug, Clone)]
pub struct Response {
    /// The field's own entry as it was given, or the least of those along the axes.
    pub own: Expression,
    /// The greatest sum of the sizes of a row's entries, in units of the fields that balance the matrix.
    pub bound: Expression,
    /// The least of a row's own entry less the sizes of its others. No eigenvalue is lower.
    pub least: Expression,
    /// Along each axis, or the one product Mμ of the Allen-Cahn equation. None if the bound is the whole coefficient.
    pub fluxes: Vec<Expression>,
}

impl From<f64> for Response {
    fn from(number: f64) -> Self {
        Self { own: number.into(), bound: number.into(), least: number.into(), fluxes: Vec::new() }
    }
}

/// One entry of a coefficient: the flux along the axis `row` responds to the gradient of a `field` along `column`.
pub(super) struct Entry {
    pub field: usize,
    pub row: usize,
    pub column: usize,
    pub value: Expression,
}

/// Reads the coefficients of one field.
pub(super) struct Reader<'a> {
    pub names: &'a Names,
    pub field: usize,
    pub member: Option<usize>,
}

impl Reader<'_> {
    /// A formula, in which `nx`, `ny` and `nz` become the direction of the field's gradient.
    fn formula(&self, key: &str, text: &str) -> Result<Expression, SolverError> {
        let (mut scope, axes): (Scope, _) =
            (self.names.of_coefficients(self.member), 0..self.names.dimension);
        let slope = |axis: usize| Part::Slope(axis).of(self.field);
        if self.names.fields[self.field].1.is_a_phase_field() {
            axes.clone().for_each(|axis| {
                add_unless_hidden(&mut scope, ["nx", "ny", "nz"][axis], slope(axis).number())
            });
        }
        let gradient =
            Vec::from_iter(axes.clone().map(|axis| slope(axis).expression() + &AT_REST[axis].into()));
        let inverse_size =
            Expression::from(1.0) / &gradient.iter().map(|own| own.clone() * own).sum::<Expression>().sqrt();
        Ok(parse(key, text, &scope)?.substituted(|number| {
            let axis = axes.clone().find(|&axis| slope(axis).number() == number)?;
            Some(gradient[axis].clone() * &inverse_size)
        }))
    }

    /// The entries of a coefficient between so many `axes`. That of the Allen-Cahn equation has one.
    pub fn entries(&self, key: &str, given: &Coefficient, axes: usize) -> Result<Vec<Entry>, SolverError> {
        let isotropic = |field: usize, value: Expression| {
            (0..axes).map(move |axis| Entry { field, row: axis, column: axis, value: value.clone() })
        };
        let mut entries = Vec::new();
        match given {
            Coefficient::Scalar(text) => entries.extend(isotropic(self.field, self.formula(key, text)?)),
            Coefficient::ByField(row) => {
                for (name, text) in row {
                    let other = self.partner(name, key.ends_with("gradient_coefficient"));
                    entries.extend(isotropic(
                        other.or_else(|reason| term_fault(key, reason))?,
                        self.formula(key, text)?,
                    ));
                }
            }
            Coefficient::ByAxis(rows) => {
                if axes != self.names.dimension {
                    return term_fault(
                        key,
                        "the mobility of an allen-cahn field has no axes; use nx, ny and nz",
                    );
                } else if rows.len() != axes
                    || rows.iter().any(|own| ![1, axes].contains(&own.len()) || own.len() != rows[0].len())
                {
                    return term_fault(
                        key,
                        format!("give one entry, or one row of {axes}, for each of the {axes} axes"),
                    );
                }
                for (row, own) in rows.iter().enumerate() {
                    for (column, text) in own.iter().enumerate() {
                        let column = if own.len() == 1 { row } else { column };
                        entries.push(Entry {
                            field: self.field,
                            row,
                            column,
                            value: self.formula(key, text)?,
                        });
                    }
                }
            }
        }
        let own = Vec::from_iter(entries.iter().filter(|entry| self.is_own(entry)));
        let name = &self.names.fields[self.field].0;
        if own.len() != axes {
            return term_fault(key, format!("must have the field's own entry, `{name}`, once"));
        }
        if let Some(number) =
            own.iter().filter_map(|own| own.value.as_constant()).find(|own| !(1e-100..1e100).contains(own))
        {
            return term_fault(
                key,
                format!("is {number:?} for `{name}`; give a positive number, from 1e-100 to 1e100"),
            );
        }
        Ok(entries)
    }

    /// The field that a cross term names. In a family, its own name means the same member.
    fn partner(&self, name: &str, is_of_the_energy: bool) -> Result<usize, String> {
        let (named, equation) = (self.names.fields_named(name)?, self.names.fields[self.field].1);
        let other = match named.len() {
            1 => named.start,
            _ if named.contains(&self.field) => self.field,
            count => return Err(format!("`{name}` stands for {count} fields; name one, as in `{name}1`")),
        };
        let theirs: Equation = self.names.fields[other].1;
        let is_possible = match equation.is_a_phase_field() {
            true if is_of_the_energy => theirs.is_a_phase_field(),
            true => theirs == equation,
            false => true,
        };
        let (own, theirs) = (equation.name(), theirs.name());
        is_possible.then_some(other).ok_or_else(|| {
            format!("`{name}` is a {theirs} field, which this term of a {own} field cannot name")
        })
    }

    fn is_own(&self, entry: &Entry) -> bool {
        entry.field == self.field && entry.row == entry.column
    }

    /// What an entry adds to the bound. A cross term counts by its share of the two diagonals, which has no unit.
    fn size_of(&self, entry: &Entry, matrix: &[Vec<Entry>]) -> Expression {
        if entry.field == self.field {
            return entry.value.abs();
        }
        let size = |of: usize, by: usize| {
            let found = matrix[of]
                .iter()
                .find(|own| own.field == by && own.row == entry.row && own.column == entry.row);
            found.map_or(0.0.into(), |own| own.value.abs())
        };
        let (own, other) = (self.field, entry.field);
        let diagonals = size(own, own) * &size(other, other) + &f64::MIN_POSITIVE.into();
        size(own, own) * &(size(own, other) * &size(other, own) / &diagonals).min(1.0.into()).sqrt()
    }

    /// The response to what `drives` the flux: a part of a field, for an axis. The `matrix` has the entries of each field.
    ///
    /// Where a field overshoots the value at which its own entry vanishes, that rises again, so the overshoot heals.
    pub fn response(&self, matrix: &[Vec<Entry>], drives: impl Fn(usize) -> Part) -> Response {
        let entries = &matrix[self.field];
        let rows = 0..1 + entries.iter().map(|entry| entry.row).max().unwrap_or(0);
        let row = |row: usize| entries.iter().filter(move |entry| entry.row == row);
        let own = entries.iter().filter(|entry| self.is_own(entry)).map(|entry| entry.value.clone());
        let own = own.reduce(Expression::min).expect("a field has its own entry");
        let sizes = rows
            .clone()
            .map(|number| row(number).map(|entry| self.size_of(entry, matrix)).sum::<Expression>());
        let margin = |(number, size): (usize, Expression)| {
            let own = row(number).filter(|entry| self.is_own(entry)).map(|entry| entry.value.clone());
            own.sum::<Expression>() * &2.0.into() - &size
        };
        let least = sizes.clone().enumerate().map(margin).reduce(Expression::min).expect("there is an axis");
        let bound = sizes.reduce(Expression::max).expect("there is an axis");
        let term = |entry: &Entry| {
            let value = if self.is_own(entry) { entry.value.abs() } else { entry.value.clone() };
            value * &drives(entry.column).of(entry.field).expression()
        };
        let is_plain = own.as_constant().is_some() && own == bound && entries.len() == rows.len();
        Response {
            fluxes: rows.filter(|_| !is_plain).map(|number| row(number).map(term).sum()).collect(),
            own,
            bound,
            least,
        }
    }
}
