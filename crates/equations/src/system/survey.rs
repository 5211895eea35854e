//! What the coefficients of a system are like on each piece, as far as that bears on the tiles.

use gtransnet_linalg::share_each;
use gtransnet_model::{FieldTerms, Formula, Part, Symbol, Terms};
use gtransnet_stepping::State;
use gtransnet_tiles::Roughness;

use super::Coupled;
use crate::field::points::{Known, Outputs, Pass, Slot};
use crate::field::refinement::{LEAST_SIZE, is_larger};
use crate::field::sums::{NO_RANGE, extremes, hull, hulls};
use crate::{FieldSpace, Outlook};

/// A conductivity vanishes on a piece if it falls to this share of its greatest value there.
const VANISHING: f64 = 1e-3;

/// A tile across which the conductivity jumps moves that jump to its face. So a field may change there by only this share of its range,
const ACROSS_A_JUMP: f64 = 0.05;
/// unless a wave on that tile decays in under this share of the time from the last jump to the next stop.
const FLEETING: f64 = 1e-6;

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

/// Where the conductivity of a field without interfaces jumps within the tiles.
pub(super) struct Jumps<'a> {
    field: &'a FieldSpace,
    pub is_at_a_kink: Vec<bool>,
    /// Whether the field changes too much across a piece or its neighbours, and whether it would if they were joined.
    is_steep: [Vec<bool>; 2],
}

impl<'a> Jumps<'a> {
    /// For a field of this `range`, in its own unit.
    pub fn new(
        field: &'a FieldSpace,
        terms: &FieldTerms,
        time: f64,
        roughness: &[Roughness],
        range: f64,
    ) -> Self {
        let changes = Vec::from_iter(
            roughness
                .iter()
                .enumerate()
                .map(|(piece, own)| field.space.kind_of(piece).size * own.gradient.sqrt()),
        );
        let is_steep = [1.0, 2.0].map(|factor| {
            field.layout().with_neighbours(&Vec::from_iter(
                changes.iter().map(|own| factor * own > ACROSS_A_JUMP * range),
            ))
        });
        let conductivity = Formula::in_all_variables(terms.conductivity().clone());
        Self { field, is_at_a_kink: field.pieces_at_a_kink(Some(&conductivity), time), is_steep }
    }

    /// Whether a tile of some size, whose waves have this `decay_time`, would misplace a jump on a piece.
    pub fn is_too_large(&self, piece: usize, size: f64, decay_time: f64, outlook: Outlook) -> bool {
        self.is_at_a_kink.get(piece) == Some(&true)
            && self.is_steep[usize::from(is_larger(size, self.field.space.kind_of(piece).size))][piece]
            && is_larger(size, LEAST_SIZE)
            && decay_time > FLEETING * (outlook.age + outlook.remaining)
    }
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
