//! What crosses each entry of the wall.

use gtransnet_model::{Equation, Formula, OnMu};
use gtransnet_stepping::State;
use ndarray::Array1;

use super::{PatchAt, Setting, WallsAt};
use crate::FieldSpace;
use crate::field::points::Known;
use crate::field::scratch::Extrapolation;

/// One entry of the wall in numbers.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct WallRecord {
    /// The inflow through all of it. Where it has a fixed value, that is NaN until a step has been taken.
    pub flux: f64,
    /// The mean of μ on it, or that of the field itself if it has no μ.
    pub mean: f64,
    /// Its V, if it has a total flux.
    pub level: Option<f64>,
}

/// The patches of one entry, each with u and μ at its points.
pub(super) struct Entry<'a> {
    form: &'a FieldSpace,
    patches: Vec<(PatchAt<'a>, [Array1<f64>; 2])>,
}

impl WallsAt<'_> {
    pub(super) fn entry(&self, entry: usize, [u, mu]: [Extrapolation; 2]) -> Entry<'_> {
        let form = self.form;
        let of_patch = |number: usize| {
            let own = self.patch(number).filter(|own| own.entry == entry)?;
            let u = own.u_at_points(&form.trace(number, u)).mapv(|u| form.within_bounds(u));
            let mu = own.mu_at_points(&form.trace(number, mu));
            Some((own, [u, mu]))
        };
        Entry { form, patches: form.for_patches(of_patch).into_iter().flatten().collect() }
    }
}

impl Entry<'_> {
    /// The integrals of a formula and of its size, at a time or a V.
    pub fn integrals(&self, formula: &Formula, time: f64) -> [f64; 2] {
        let add = |sums: [f64; 2], (own, [u, mu]): &(PatchAt, [Array1<f64>; 2])| {
            let terms = own.area() * own.values_at(time, formula, [u, mu]) * own.patch.weights();
            [sums[0] + terms.sum(), sums[1] + terms.abs().sum()]
        };
        self.form.space.ranks().sum(self.patches.iter().fold([0.0; 2], add))
    }

    /// Those of u and of μ.
    pub fn means(&self) -> [f64; 2] {
        let add = |sums: [f64; 3], (own, values): &(PatchAt, [Array1<f64>; 2])| {
            let [u, mu] = [0, 1].map(|part| own.area() * values[part].dot(&own.patch.weights()));
            [sums[0] + own.area(), sums[1] + u, sums[2] + mu]
        };
        let [area, u, mu] = self.form.space.ranks().sum(self.patches.iter().fold([0.0; 3], add));
        [u / area, mu / area]
    }
}

impl FieldSpace {
    /// Each entry's inflow, from what leaves each patch in a step. That is in the field's units, times the `rate`.
    pub(crate) fn wall_inflows(&self, outflows: impl Iterator<Item = f64>, rate: f64) -> Vec<f64> {
        if self.walls.entries.is_empty() {
            return Vec::new();
        }
        let mut sums = vec![0.0; self.walls.entries.len()];
        for (patch, outflow) in self.space.layout.patches.iter().zip(outflows) {
            self.walls.on_parts[patch.label].into_iter().for_each(|entry| sums[entry] -= outflow);
        }
        let factor = rate * self.units.unit * self.measure_of_all() / self.volume;
        self.space.ranks().sum_of_lists(sums).into_iter().map(|sum| factor * sum).collect()
    }

    /// Those of the stabilised step that made a state. The `mobility` is its τ over its duration.
    pub(crate) fn find_wall_inflows(&self, next: &mut State, mobility: f64) {
        next.wall_inflows =
            self.wall_inflows(self.space.wall_outflows(&next.multipliers).map(|pair| pair[0]), mobility);
    }

    /// For each entry of this field. What no step has found is taken from the entry's formula.
    pub(crate) fn wall_records(&self, state: &State, known: &Known, equation: Equation) -> Vec<WallRecord> {
        let (parts, time) = (state.parts(), state.summary.time);
        let walls = self.walls_at(time, Setting::of_the_fields(Some(known)));
        let record = |(number, wall): (usize, &super::Wall)| {
            let entry = walls.entry(number, [parts.u, parts.mu].map(Extrapolation::none));
            let total = match wall.on_mu() {
                Some(OnMu::Total { amount, .. }) => Some(amount.at_site(&self.site([0.0; 3], time))),
                _ => None,
            };
            let by_formula = || match wall.on_mu() {
                Some(OnMu::Flux(flux)) => entry.integrals(flux, time)[0],
                None if equation.is_of_fourth_order() => 0.0,
                _ => total.unwrap_or(f64::NAN),
            };
            WallRecord {
                flux: state.wall_inflows.get(number).copied().unwrap_or_else(by_formula),
                mean: entry.means()[usize::from(equation.is_a_phase_field())],
                // The V of a step belongs to the linearised law, and this to the true one.
                level: total
                    .map(|total| self.level_for(number, &entry, total).map_or(f64::NAN, |own| own.level)),
            }
        };
        self.walls.entries.iter().enumerate().map(record).collect()
    }
}
