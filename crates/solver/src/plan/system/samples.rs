//! The initial fields at some places, at which the terms of a system are tried.

use gtransnet_expression::Expression;
use gtransnet_geometry::cut::{Cell, Place};
use gtransnet_model::{FieldTerms, Part, Site, SolverError, Symbol, Terms, Variable, term_fault};
use rayon::prelude::*;

use super::super::initial::points_within;
use super::super::physics::hull;
use crate::Problem;
use crate::readable::{readable, rounded};

/// The fields are looked at in about so many places, and the terms in this many of them.
const PLACES: usize = 1 << 14;
const TRIED: usize = 200;

/// A value for every variable. Gradients, rates and chemical potentials are zero.
#[derive(Clone)]
pub(super) struct Sample(pub Vec<f64>);

impl Sample {
    pub fn new(terms: &Terms, place: Place) -> Self {
        let mut sample = vec![0.0; Part::Value.of(terms.fields.len()).number()];
        sample[..3].copy_from_slice(&place);
        for (number, field) in terms.fields.iter().enumerate() {
            let value = field.initial.at_site(&Site::new(&place[..terms.names.dimension], 0.0));
            let inside =
                |[low, high]: [f64; 2]| value.clamp(low + 1e-9 * (high - low), high - 1e-9 * (high - low));
            sample[Part::Value.of(number).number()] = field.bounds.map_or(value, inside);
        }
        Self(sample)
    }

    pub fn value_of(&self, term: &Expression) -> f64 {
        term.eval(&self.0)
    }

    pub fn with(&self, symbol: Symbol, value: f64) -> Self {
        let mut other = self.clone();
        other.0[symbol.number()] = value;
        other
    }

    pub fn at_time(mut self, time: f64) -> Self {
        self.0[Variable::Time as usize] = time;
        self
    }

    /// At its own place and time, with the fields halfway to those of another.
    pub fn midway_to(&self, other: &Self) -> Self {
        let mut midway = self.clone();
        midway
            .0
            .iter_mut()
            .zip(&other.0)
            .skip(Variable::ALL.len())
            .for_each(|(own, theirs)| *own = (*own + theirs) / 2.0);
        midway
    }

    /// Its place, for a message.
    pub fn place(&self, dimension: usize) -> String {
        format!("{:?}", Vec::from_iter(self.0[..dimension].iter().map(|&x| rounded(x, 4))))
    }
}

pub(super) struct Samples {
    /// The least and greatest initial value of each field, without its noise.
    pub ranges: Vec<[f64; 2]>,
    /// Where the first field of each family is least and greatest, and halfway between; at a few times, if a term varies.
    pub typical: Vec<Sample>,
    /// Some more, from all over the domain.
    pub scattered: Vec<Sample>,
}

impl Samples {
    pub fn new(problem: &Problem, terms: &Terms) -> Result<Self, SolverError> {
        let (domain, mut places) = (&problem.domain, points_within(&problem.domain, PLACES));
        if places.is_empty() {
            let points = domain.quadrature(TRIED)?.points;
            places.extend(points.rows().into_iter().map(|row| Site::new(&row.to_vec(), 0.0).place));
        }
        let extremes_of = |field: &FieldTerms| {
            let has_specks = field.initial.has_fine_detail(&Cell::around(domain), [0.0; 2]);
            let peaks =
                has_specks.then(|| field.initial.peaks(domain, [0.0; 2])).flatten().into_iter().flatten();
            let mut found = [(f64::INFINITY, places[0]), (f64::NEG_INFINITY, places[0])];
            for place in places.iter().copied().chain(peaks.map(|peak| peak.site.place)) {
                let value = checked_initial(field, &place[..domain.dimension()])?;
                found = [
                    if value < found[0].0 { (value, place) } else { found[0] },
                    if value > found[1].0 { (value, place) } else { found[1] },
                ];
            }
            Ok(found)
        };
        let extremes: Vec<Result<_, SolverError>> = terms.fields.par_iter().map(extremes_of).collect();
        let extremes = extremes.into_iter().collect::<Result<Vec<_>, _>>()?;

        // No step takes the terms at t = 0 itself.
        let times = [1e-6, 0.37, 1.0].map(|share| share * problem.end);
        let times = &times[..if terms.uses(Variable::Time) { 3 } else { 1 }];
        let mut typical = Vec::new();
        for family in &terms.families {
            let [least, greatest] = extremes[family.start].map(|(_, place)| Sample::new(terms, place));
            for sample in [least.midway_to(&greatest), least, greatest] {
                typical.extend(times.iter().map(|&time| sample.clone().at_time(time)));
            }
        }
        let scattered =
            places.iter().take(TRIED).map(|&place| Sample::new(terms, place).at_time(times[0])).collect();
        let ranges = extremes.iter().map(|[least, greatest]| hull([least.0; 2], [greatest.0; 2])).collect();
        Ok(Self { ranges, typical, scattered })
    }

    /// Refuses a term that is not finite at the initial fields.
    pub fn check_terms(&self, terms: &Terms) -> Result<(), SolverError> {
        let of_fields = terms.fields.iter().flat_map(|own| {
            let gradient =
                if own.equation.is_a_phase_field() { "gradient_coefficient" } else { "diffusivity" };
            let named =
                [(gradient, &own.gradient.bound), ("mobility", &own.mobility.bound), ("source", &own.source)];
            named
                .map(|(name, term)| (format!("{}.{name}", own.key), term))
                .into_iter()
                .chain([("model.potential".into(), &own.force)])
        });
        for (key, term) in [("model.potential".into(), &terms.potential)].into_iter().chain(of_fields) {
            if let Some(sample) = self.scattered.iter().find(|sample| !sample.value_of(term).is_finite()) {
                let (value, place) = (sample.value_of(term), sample.place(terms.names.dimension));
                let reason = format!(
                    "it or its slope is {value} at {place} at the start; it must be finite at the initial fields"
                );
                return term_fault(key, reason);
            }
        }
        Ok(())
    }
}

fn checked_initial(field: &FieldTerms, point: &[f64]) -> Result<f64, SolverError> {
    let (value, key) = (field.initial.at_site(&Site::new(point, 0.0)), || format!("{}.initial", field.key));
    match field.bounds {
        _ if value.is_nan() || value.abs() > 1e100 => term_fault(
            key(),
            format!("{} is {value:e} at {point:?}; it must be finite in the whole domain", field.name),
        ),
        Some([low, high]) if value - field.noise < low || value + field.noise > high => {
            let (name, value) = (&field.name, readable(value));
            term_fault(
                key(),
                format!(
                    "{name} is {value} at {point:?}, which with its noise is outside the bounds [{low}, {high}]; bring it within them"
                ),
            )
        }
        _ => Ok(value),
    }
}
