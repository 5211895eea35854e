//! The equations linearised about the means of the fields on each piece, by finite differences.
//!
//! That tells how stiffly the fields are coupled, and where small waves would grow.

use std::f64::consts::PI;

use gtransnet_expression::bounds::{Interval, TIME};
use gtransnet_linalg::{share_each, small_symmetric_eigen};
use gtransnet_model::{Part, Terms};
use gtransnet_stepping::State;
use gtransnet_tiles::{Batch, Kind};
use ndarray::Array2;

use super::Coupled;
use crate::field::points::{Outputs, Pass, Slot, inputs};

/// A field is nudged by this share of its span.
const NUDGE: f64 = 1e-6;
/// A piece holds no interface if its κ|∇c|² is under this share of κk²(span/2)², with k for the greatest unstable
/// wavenumber. In the interface of a double well that ratio is from a quarter to a half.
const GENTLE: f64 = 0.025;
/// Waves are sought among so many of the least stable fields.
const MOST_FIELDS: usize = 6;

/// The pass, and where it leaves each field's force, source, κ and M.
pub(super) struct Differences {
    pass: Pass,
    slots: Vec<[Slot; 4]>,
    /// The terms, if a source depends on time.
    with_pulses: Option<Terms>,
}

impl Differences {
    /// With a `time`, they leave out the pulses of the sources that are off then.
    pub fn new(terms: &Terms, time: Option<f64>) -> Self {
        let mut outputs = Outputs::default();
        let slots = terms.fields.iter().map(|own| {
            // The rate of a Poisson field's source is no rate of change.
            let source = if own.equation.is_steady() { 0.0.into() } else { own.source.clone() };
            let source = time.into_iter().fold(source, |source, time| source.during(Interval::point(time)));
            [&own.force, &source, &own.gradient.own, &own.mobility.bound].map(|term| outputs.slot(term))
        });
        let has_pulses = time.is_none() && terms.fields.iter().any(|own| own.source.uses(TIME));
        Self {
            slots: slots.collect(),
            pass: outputs.into_pass([]),
            with_pulses: has_pulses.then(|| terms.clone()),
        }
    }
}

pub(super) struct Linearised {
    /// For each field, the greatest sum of a row of the Hessian of W, weighed so that units cancel.
    pub rows: Vec<f64>,
    /// That of the fastest small disturbance.
    pub growth_rate: f64,
    /// For each piece that holds no interface, the greatest wavenumber at which waves grow on it; otherwise zero.
    pub wavenumbers: Vec<f64>,
}

/// The terms at the means of one piece, and with each field nudged in turn.
struct AtPiece<'a> {
    form: &'a Coupled,
    slots: &'a [[Slot; 4]],
    results: &'a [Vec<f64>],
    first: usize,
}

impl AtPiece<'_> {
    fn value(&self, field: usize, term: usize, point: usize) -> f64 {
        match self.slots[field][term] {
            Slot::Number(number) => number,
            Slot::Column(column) => self.results[column][self.first + point],
        }
    }

    fn slope(&self, field: usize, term: usize, by: usize) -> f64 {
        (self.value(field, term, 1 + by) - self.value(field, term, 0))
            / (NUDGE * self.form.prepared.scales[by].span)
    }

    fn hessian(&self, field: usize, by: usize) -> f64 {
        self.slope(field, 0, by)
    }

    fn gradient(&self, field: usize) -> f64 {
        self.value(field, 2, 0).max(1e-12 * self.form.prepared.scales[field].gradient)
    }

    /// The fastest growth that the reactions give to any one field, or to any two together.
    fn reaction_rate(&self, reacting: &[usize]) -> f64 {
        let mut rate = 0.0_f64;
        for (count, &i) in reacting.iter().enumerate() {
            let own = self.slope(i, 1, i);
            let with = |&j: &usize| {
                let (other, product) = (self.slope(j, 1, j), self.slope(i, 1, j) * self.slope(j, 1, i));
                // A balance between two fields has the rate zero, but for the error of the differences.
                (own + other) / 2.0 + (((own - other) / 2.0).powi(2) + product).sqrt()
                    - 10.0 * NUDGE * (own + other).abs()
            };
            rate = reacting[..count].iter().map(with).fold(rate.max(own), f64::max);
        }
        rate
    }

    /// The least eigenvalue of the Hessian plus κk² among some fields, each scaled by the root of a `weight`.
    fn least_eigenvalue(
        &self,
        fields: &[usize],
        square_wavenumber: f64,
        weight: impl Fn(usize) -> f64,
    ) -> f64 {
        let entry = |(row, column): (usize, usize)| {
            let (i, j) = (fields[row], fields[column]);
            let own = if i == j { self.gradient(i) * square_wavenumber } else { 0.0 };
            ((self.hessian(i, j) + self.hessian(j, i)) / 2.0 + own) * (weight(i) * weight(j)).sqrt()
        };
        let matrix = Array2::from_shape_fn((fields.len(), fields.len()), entry);
        small_symmetric_eigen(matrix.view())
            .map_or(0.0, |(values, _)| values.fold(f64::INFINITY, |least, &own| least.min(own)))
    }

    /// The greatest unstable wavenumber and the fastest rate, on a piece with this Σκ|∇c|². `margins` are by how much each
    /// phase field's row of the Hessian falls short of a dominant diagonal, over κ.
    fn waves(&self, mut margins: Vec<(f64, usize)>, steepness: f64) -> [f64; 2] {
        let (form, scales) = (self.form, &self.form.prepared.scales);
        margins.sort_by(|a, b| b.0.total_cmp(&a.0));
        let fields = Vec::from_iter(margins.iter().take(MOST_FIELDS).map(|own| own.1));
        let height = fields
            .iter()
            .map(|&own| self.gradient(own) * (scales[own].span / 2.0).powi(2))
            .fold(0.0, f64::max);
        if steepness >= GENTLE * margins[0].0 * height {
            return [0.0; 2];
        }
        let critical = -self.least_eigenvalue(&fields, 0.0, |field| 1.0 / self.gradient(field));
        if steepness >= GENTLE * critical * height {
            return [0.0; 2];
        }
        let rate = |square: f64| {
            let has_a_flux = |field: usize| form.terms().fields[field].equation.is_of_fourth_order();
            -self.least_eigenvalue(&fields, square, |field| {
                self.value(field, 3, 0) * if has_a_flux(field) { square } else { 1.0 }
            })
        };
        [
            critical.sqrt(),
            rate(0.0).max(rate((critical / 2.0).max((PI / form.prepared.guidance.size).powi(2)))),
        ]
    }
}

impl Coupled {
    pub(super) fn linearised(&self, state: &State) -> Linearised {
        let usual = &self.prepared.differences;
        let now = usual.with_pulses.as_ref().map(|terms| Differences::new(terms, Some(state.summary.time)));
        let differences = now.as_ref().unwrap_or(usual);
        let of_batches =
            share_each(&self.space().batches, |batch| self.linearised_on(differences, batch, state));
        let (mut greatest, mut wavenumbers) = (vec![0.0; self.fields.len() + 1], Vec::new());
        let raise = |all: &mut Vec<f64>, own: Vec<f64>| {
            all.iter_mut().zip(own).for_each(|(all, own)| *all = all.max(own))
        };
        for mut own in of_batches {
            own.rows.push(own.growth_rate);
            raise(&mut greatest, own.rows);
            wavenumbers.extend(own.wavenumbers);
        }
        let mut rows = self.space().ranks().combine(greatest, raise);
        Linearised { growth_rate: rows.pop().unwrap_or(0.0), rows, wavenumbers }
    }

    /// The terms on each piece of a batch: at its means, and then with each field nudged.
    fn differences(&self, pass: &Pass, batch: &Batch, state: &State) -> Vec<Vec<f64>> {
        let (layout, points) = (&self.space().layout, self.fields.len() + 1);
        let values = pass.symbols.iter().filter(|symbol| symbol.part == Part::Value).map(|&symbol| {
            let (field, own) = (&self.fields[symbol.field], state.field(symbol.field).parts().u);
            let (nudge, mut column) = (
                NUDGE * self.prepared.scales[symbol.field].span,
                Vec::with_capacity(points * batch.pieces.len()),
            );
            for piece in batch.pieces.clone() {
                let mean = field.within_bounds(
                    field.within_bounds(field.units.unit * own[piece * field.space.width] + nudge) - nudge,
                );
                column.extend(
                    (0..points).map(|point| if point == 1 + symbol.field { mean + nudge } else { mean }),
                );
            }
            (symbol, column)
        });
        let columns = Vec::from_iter(values);
        let along = |axis: usize| {
            batch
                .pieces
                .clone()
                .flat_map(|piece| std::iter::repeat_n(layout.point_in(piece)[axis], points))
                .collect()
        };
        let coordinates = Vec::from_iter((0..layout.dimension).filter(|_| pass.needs_places).map(along));
        let mut results = vec![vec![0.0; points * batch.pieces.len()]; pass.count()];
        let inputs = inputs(
            (&coordinates, state.summary.time),
            columns.iter().map(|(symbol, own)| (*symbol, &own[..])),
        );
        pass.bundle.eval_many(&inputs, &mut Vec::from_iter(results.iter_mut().map(|own| &mut own[..])));
        results
    }

    fn linearised_on(
        &self,
        Differences { pass, slots, .. }: &Differences,
        batch: &Batch,
        state: &State,
    ) -> Linearised {
        let (results, count) = (self.differences(pass, batch, state), self.fields.len());
        let [phases, reacting] = [0, 1].map(|term| {
            Vec::from_iter((0..count).filter(|&own| matches!(slots[own][term], Slot::Column(_))))
        });
        let weights =
            Vec::from_iter(self.fields.iter().map(|own| (own.units.potential_unit / own.units.unit).sqrt()));
        let mut found = Linearised { rows: vec![0.0; count], growth_rate: 0.0, wavenumbers: Vec::new() };
        let (mut margins, pieces) = (
            Vec::new(),
            batch.groups.iter().flat_map(|group| group.pieces.clone().map(|piece| (piece, group.kind))),
        );
        for (piece, kind) in pieces {
            let at = AtPiece {
                form: self,
                slots,
                results: &results,
                first: (piece - batch.pieces.start) * (count + 1),
            };
            margins.clear();
            for &i in &phases {
                let others = phases
                    .iter()
                    .filter(|&&j| j != i)
                    .map(|&j| at.hessian(i, j).abs() * weights[i] / weights[j]);
                let (own, others) = (at.hessian(i, i), others.sum::<f64>());
                found.rows[i] = found.rows[i].max(own + others);
                margins.push(((others - own) / at.gradient(i), i));
            }
            let kind: &Kind = &self.space().kinds[kind];
            let steepness = |&i: &usize| {
                at.gradient(i) * self.fields[i].square_gradient(state.field(i).parts().u, piece, kind)
            };
            let [wavenumber, rate] = match margins.iter().any(|own| own.0 > 0.0) {
                true => at.waves(margins.clone(), phases.iter().map(steepness).sum()),
                false => [0.0; 2],
            };
            found.growth_rate = found.growth_rate.max(rate).max(at.reaction_rate(&reacting));
            found.wavenumbers.push(wavenumber);
        }
        found
    }
}
