//! Whether the coefficients of a system are positive, as a well-posed problem needs.

use std::f64::consts::TAU;

use gtransnet_expression::Expression;
use gtransnet_geometry::cut::Place;
use gtransnet_geometry::scattered;
use gtransnet_linalg::small_symmetric_eigen;
use gtransnet_model::{Part, Response, SolverError, Symbol, Terms, term_fault};
use ndarray::{Array2, s};

use super::samples::{Sample, Samples};
use crate::readable::{readable, rounded};

/// By dimension, the directions of the gradient that are tried.
const DIRECTIONS: [usize; 3] = [2, 360, 2000];
/// BDF2 is stable while the true stiffness is under 4/3 of what a step takes implicitly.
const IMPLICIT_SHARE: f64 = 0.85;
/// An eigenvalue counts as negative below this share of the diagonal.
const ROUNDING: f64 = 1e-9;

fn directions(dimension: usize) -> Vec<Place> {
    let count = DIRECTIONS[dimension - 1];
    let on_circle = |turns: f64, z: f64| {
        [(TAU * turns).cos() * (1.0 - z * z).sqrt(), (TAU * turns).sin() * (1.0 - z * z).sqrt(), z]
    };
    match dimension {
        3 => scattered(2, 1..count).map(|unit| on_circle(unit[0], 2.0 * unit[1] - 1.0)).collect(),
        _ => (0..count).map(|step| on_circle((step as f64 + 0.37) / count as f64, 0.0)).collect(),
    }
}

/// The derivatives of the fluxes of a field, and of those that it names, by what drives them. Its own come first.
struct Jacobian {
    drivers: Vec<Symbol>,
    entries: Array2<Expression>,
}

impl Jacobian {
    fn new<'a>(
        response: impl Fn(usize) -> &'a Response,
        field: usize,
        drives: impl Fn(usize) -> Part,
    ) -> Self {
        let (axes, mut fields) = (response(field).fluxes.len(), vec![field]);
        for symbol in response(field).fluxes.iter().flat_map(Symbol::all_in) {
            if symbol.part == drives(0) && !fields.contains(&symbol.field) {
                fields.push(symbol.field);
            }
        }
        let drivers = Vec::from_iter(
            fields
                .iter()
                .flat_map(|&own| (0..axes).map(move |axis| (own, axis)))
                .map(|(own, axis)| drives(axis).of(own)),
        );
        let entry = |(row, column): (usize, usize)| {
            let own = response(drivers[row].field);
            match own.fluxes.get(row % axes) {
                Some(flux) => flux.derivative(drivers[column].number()),
                None if row == column => own.bound.clone(),
                None => 0.0.into(),
            }
        };
        Self { entries: Array2::from_shape_fn((drivers.len(), drivers.len()), entry), drivers }
    }

    /// A change of a field's unit multiplies one cross term of a diffusivity and divides the other, so those are first balanced.
    fn symmetric_part(&self, sample: &Sample, is_a_diffusivity: bool) -> Array2<f64> {
        let matrix = self.entries.map(|entry| sample.value_of(entry));
        Array2::from_shape_fn(matrix.dim(), |(i, j)| {
            let [one, other] = [matrix[[i, j]], matrix[[j, i]]];
            match is_a_diffusivity && self.drivers[i].field != self.drivers[j].field {
                true => (one * other).max(0.0).sqrt().copysign(one),
                false => (one + other) / 2.0,
            }
        })
    }
}

/// The least and greatest eigenvalue; `None` if there is no telling.
fn spectrum(matrix: &Array2<f64>) -> Option<[f64; 2]> {
    let eigenvalues = matrix.sum().is_finite().then(|| small_symmetric_eigen(matrix.view()).ok())??.0;
    Some(
        eigenvalues.fold([f64::MAX, f64::MIN], |[least, greatest], &own| [least.min(own), greatest.max(own)]),
    )
}

/// With its diagonal scaled to one, so that the units of the fields do not count.
fn is_indefinite(matrix: &Array2<f64>) -> bool {
    let roots = matrix.diag().mapv(|own| if own == 0.0 { 1.0 } else { own.abs().sqrt() });
    let scaled = Array2::from_shape_fn(matrix.dim(), |(i, j)| matrix[[i, j]] / (roots[i] * roots[j]));
    spectrum(&scaled).is_some_and(|[least, _]| least < -ROUNDING)
}

/// Refuses a field whose κ, D or M is not positive at the initial fields. Returns [`Scales::stiffest_gradient`](gtransnet_equations::Scales::stiffest_gradient).
pub(super) fn check(terms: &Terms, field: usize, samples: &Samples) -> Result<f64, SolverError> {
    let (own, dimension, mut stiffest) = (&terms.fields[field], terms.names.dimension, 0.0_f64);
    let of_the_gradient =
        if own.equation.is_a_phase_field() { "gradient_coefficient" } else { "diffusivity" };
    let driven_by =
        |axis: usize| if own.equation.is_of_fourth_order() { Part::SlopeOfMu(axis) } else { Part::Mu };
    let coefficients = [
        (
            of_the_gradient,
            &own.gradient,
            Jacobian::new(|other| &terms.fields[other].gradient, field, Part::Slope),
        ),
        ("mobility", &own.mobility, Jacobian::new(|other| &terms.fields[other].mobility, field, driven_by)),
    ];
    for (name, response, jacobian) in coefficients.iter().filter(|own| !own.1.fluxes.is_empty()) {
        let (key, is_anisotropic) =
            (format!("{}.{name}", own.key), response.bound.uses(Part::Slope(0).of(field).number()));
        let (tried, directions) = if is_anisotropic {
            (&samples.typical, directions(dimension))
        } else {
            (&samples.scattered, vec![[1.0; 3]])
        };
        let size = tried.iter().map(|sample| sample.value_of(&response.bound)).fold(0.0, f64::max);
        for (sample, direction) in
            tried.iter().flat_map(|sample| directions.iter().map(move |own| (sample, own)))
        {
            let mut sample = sample.clone();
            for driver in &jacobian.drivers {
                (0..dimension)
                    .for_each(|axis| sample.0[Part::Slope(axis).of(driver.field).number()] = direction[axis]);
            }
            let (value, matrix, place) = (
                sample.value_of(&response.own),
                jacobian.symmetric_part(&sample, *name == "diffusivity"),
                sample.place(dimension),
            );
            let along =
                || format!("{:?}", Vec::from_iter(direction[..dimension].iter().map(|&own| rounded(own, 2))));
            let own_block = matrix.slice(s![..response.fluxes.len(), ..response.fluxes.len()]).to_owned();
            if value < -ROUNDING * size {
                let direction =
                    if is_anisotropic { format!(" in the direction {}", along()) } else { String::new() };
                return term_fault(
                    key,
                    format!(
                        "is {} at {place}{direction} at the start; it must not be negative",
                        readable(value)
                    ),
                );
            } else if is_anisotropic && *name != "mobility" && is_indefinite(&own_block) {
                let reason = format!(
                    "the anisotropy is so strong that the energy is not convex in the gradient, as in the direction {}, and the problem is \
                     ill-posed: interfaces would break into ever finer zigzags. Weaken it: for (1 + δ cos mθ)², δ must be under 1/(m² − 1)",
                    along()
                );
                return term_fault(key, reason);
            } else if is_indefinite(&matrix) {
                return term_fault(
                    key,
                    format!(
                        "the matrix is not positive at {place} at the start; its cross terms are too large for its diagonal"
                    ),
                );
            }
            if is_anisotropic && *name != "mobility" {
                stiffest =
                    stiffest.max(IMPLICIT_SHARE * spectrum(&own_block).map_or(0.0, |[_, greatest]| greatest));
            }
        }
    }
    Ok(stiffest)
}
