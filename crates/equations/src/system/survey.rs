//! What the coefficients of a system are like on each piece, as far as that bears on the tiles.

use gtransnet_linalg::share_each;
use gtransnet_model::{FieldTerms, Part, Symbol, Terms};
use gtransnet_stepping::State;

use super::Coupled;
use crate::FieldSpace;
use crate::field::points::{Known, Outputs, Pass, Slot};
use crate::field::sums::{NO_RANGE, extremes, hull, hulls};

/// A conductivity vanishes on a piece if it falls to this share of its greatest value there.
const VANISHING: f64 = 1e-3;

/// The pass that finds ∂²F/∂c² of each field, and its conductivity.
pub(super) struct Survey {
    pass: Pass,
    slots: Vec<[Slot; 2]>,
}

/// What that finds of one field.
pub(super) struct Surveyed {
    pub curvature: [f64; 2],
    conductivity: [f64; 2],
    /// Whether that vanishes on each piece; empty if it is a number.
    vanishes: Vec<bool>,
}

impl Survey {
    pub fn new(terms: &Terms) -> Self {
        let mut outputs = Outputs::default();
        let of_field = |field: usize| {
            let value = Part::Value.of(field).number();
            let curvature = terms.potential.derivative(value).derivative(value);
            [&curvature, terms.fields[field].conductivity()].map(|term| outputs.slot(term))
        };
        Self { slots: (0..terms.fields.len()).map(of_field).collect(), pass: outputs.into_pass([]) }
    }
}

/// For each piece, whether the fields make the conductivity of any member of a family vanish there.
pub(super) fn vanishing(field: &FieldSpace, terms: &FieldTerms, members: &[Surveyed]) -> Vec<bool> {
    let depends_on_fields = Symbol::all_in(terms.conductivity()).next().is_some();
    let on_piece = |piece: usize| members.iter().any(|own| own.vanishes.get(piece) == Some(&true));
    (0..field.space.pieces()).map(|piece| depends_on_fields && on_piece(piece)).collect()
}

/// The greatest conductivity of a family over the least.
pub(super) fn contrast(members: &[Surveyed]) -> f64 {
    let [least, greatest] = members.iter().map(|own| own.conductivity).fold(NO_RANGE, hull);
    (greatest / least.max(0.0)).max(1.0)
}

impl Coupled {
    pub(super) fn survey(&self, state: &State) -> Vec<Surveyed> {
        let (Survey { pass, slots }, known) =
            (&self.prepared.survey, Known::at(&self.fields, state.fields()));
        let of_batches = share_each(&self.space().batches, |batch| {
            let (mut ranges, mut vanishes) = (vec![NO_RANGE; 2 * slots.len()], vec![Vec::new(); slots.len()]);
            self.fields[0].for_groups(batch, |group, kind, scratch| {
                pass.evaluate(&known, state.summary.time, group, kind, scratch);
                for (all, slot) in ranges.iter_mut().zip(slots.as_flattened()) {
                    *all = hull(*all, slot.extremes(&scratch.results));
                }
                for (own, slots) in vanishes.iter_mut().zip(slots) {
                    let [_, Slot::Column(column)] = *slots else { continue };
                    let on_pieces = scratch.results[column].chunks_exact(kind.weights.len()).map(extremes);
                    own.extend(on_pieces.map(|[least, greatest]| least <= VANISHING * greatest.abs()));
                }
            });
            (ranges, vanishes)
        });
        let (ranges, vanishes): (Vec<_>, Vec<_>) = of_batches.into_iter().unzip();
        let of_field = |(field, &[curvature, conductivity]): (usize, &[[f64; 2]; 2])| Surveyed {
            curvature,
            conductivity,
            vanishes: vanishes.iter().flat_map(|of_batch| of_batch[field].iter().copied()).collect(),
        };
        hulls(2 * slots.len(), ranges, self.space().ranks())
            .as_chunks()
            .0
            .iter()
            .enumerate()
            .map(of_field)
            .collect()
    }
}
