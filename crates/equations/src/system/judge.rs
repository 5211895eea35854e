//! What the fields of a system ask of the tiles. A family is judged as one, so a grain that has vanished asks nothing.

use std::f64::consts::SQRT_2;
use std::ops::Range;

use gtransnet_linalg::share_each;
use gtransnet_model::{Equation, Formula, Part, Symbol, Terms};
use gtransnet_stepping::State;
use gtransnet_tiles::{Recipe, Roughness};

use super::Coupled;
use crate::field::points::{Known, Outputs, Pass, Slot};
use crate::field::refinement::{Judge, LEAST_SIZE, is_larger};
use crate::field::sums::{NO_RANGE, extremes, hull, hulls};
use crate::{Outlook, SpatialAccuracy, Verdict};

/// Until the fields have responded to it, detail under this share of the noise is not followed.
const NOISE_TO_IGNORE: f64 = 0.5;
/// Nor is any under this share of a field's greatest variation.
const NEGLIGIBLE: f64 = 1e-6;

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
struct Surveyed {
    curvature: [f64; 2],
    conductivity: [f64; 2],
    /// Whether that does on each piece, unless it is a number.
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

/// The sum of the roughnesses of some functions.
fn together(each: impl Iterator<Item = Vec<Roughness>>) -> Vec<Roughness> {
    let add = |(a, b): (Roughness, Roughness)| Roughness {
        gradient: a.gradient + b.gradient,
        error: a.error + b.error,
        error_if_joined: a.error_if_joined + b.error_if_joined,
    };
    each.reduce(|all, own| all.into_iter().zip(own).map(add).collect()).unwrap_or_default()
}

impl Coupled {
    pub(super) fn verdict(
        &self,
        (state, misses): (&State, &[Vec<f64>]),
        accuracy: &SpatialAccuracy,
        outlook: Outlook,
    ) -> Verdict {
        let (terms, time, extremes) = (self.terms(), state.summary.time, self.extremes_of(state));
        let roughness =
            |field: usize| self.fields[field].roughness(state.field(field).parts().u, misses.get(field));
        let roughness = Vec::from_iter((0..self.fields.len()).map(roughness));
        let range_of = |family: &Range<usize>| {
            let [min, max] = extremes[family.clone()].iter().copied().fold(NO_RANGE, hull);
            max - min
        };
        let surveyed = self.survey(state);
        let force = self.force(state, &roughness, &surveyed, &range_of);
        let (wavenumbers, layout) = (self.linearised(state).wavenumbers, &self.space().layout);
        // An ordinary tile holds the waves of a double well, which reach the wavenumber √2/ξ.
        let is_too_large = |piece: usize, size: f64| {
            is_larger(wavenumbers[piece] * size * layout.side(), SQRT_2 * Recipe::new(layout.dimension).side)
        };

        let of_family = |family: &Range<usize>| {
            let (field, own, scales) =
                (&self.fields[family.start], &terms.fields[family.start], self.prepared.scales[family.start]);
            let states = || family.clone().map(|member| state.field(member));
            let widest = states()
                .max_by(|a, b| a.summary.spread.total_cmp(&b.summary.spread))
                .unwrap_or(state)
                .summary;
            let (unit, range) = (field.units.unit, range_of(family));
            let variation = scales.variation.max(unit * widest.greatest_spread);
            let noise = if time < self.prepared.time_scale { NOISE_TO_IGNORE * own.noise } else { 0.0 };
            let least = (NEGLIGIBLE * variation).max(noise).max(f64::MIN_POSITIVE.sqrt());
            let floor =
                field.floor(least / unit, range / unit, &widest, self.prepared.guidance.has_fixed_steps);

            let of_u = together(roughness[family.clone()].iter().cloned());
            let [first, second] = field.gradient_moments(&of_u);
            let share = scales
                .interface_width
                .map_or(accuracy.of_a_smooth_field, |_| accuracy.share_for_u(force, first * first / second));
            let of_mu = || together(states().map(|member| field.space.roughness(member.parts().mu)));
            let [force, source, gradient, mobility] =
                [&own.force, &own.source, &own.gradient.own, &own.mobility.own]
                    .map(|term| Formula::in_all_variables(term.clone()));
            let mut vanishes = vec![false; field.space.pieces()];
            for member in surveyed[family.clone()]
                .iter()
                .filter(|_| Symbol::all_in(own.conductivity()).next().is_some())
            {
                vanishes.iter_mut().zip(&member.vanishes).for_each(|(any, own)| *any |= own);
            }
            let (has_interfaces, conductivity) =
                (scales.interface_width.is_some(), Formula::in_all_variables(own.conductivity().clone()));
            // Detail lasts as long as it does where the conductivity is least.
            let [least, greatest] =
                surveyed[family.clone()].iter().map(|own| own.conductivity).fold(NO_RANGE, hull);
            let slowness = if has_interfaces { 1.0 } else { (greatest / least.max(0.0)).max(1.0) };
            let decay_time = |size: f64| slowness * self.decay_time(family.start, size);
            let is_at_a_kink = field.pieces_at_a_kink(Some(&conductivity).filter(|_| !has_interfaces), time);
            let is_steep = [1.0, 2.0].map(|factor| {
                let change =
                    |piece: usize| factor * field.space.kind_of(piece).size * of_u[piece].gradient.sqrt();
                let is_steep = |piece: usize| unit * change(piece) > ACROSS_A_JUMP * range.max(variation);
                layout.with_neighbours(&Vec::from_iter((0..field.space.pieces()).map(is_steep)))
            });
            let moves_a_jump = |piece: usize, size: f64| {
                is_at_a_kink.get(piece) == Some(&true)
                    && is_steep[usize::from(is_larger(size, field.space.kind_of(piece).size))][piece]
                    && is_larger(size, LEAST_SIZE)
                    && decay_time(size) > FLEETING * (outlook.age + outlook.remaining)
            };
            let mut verdict = Judge {
                form: field,
                outlook,
                accuracy,
                spread: widest.spread,
                u: field.budget(of_u, share, floor),
                mu: (own.equation == Equation::CahnHilliard)
                    .then(|| field.budget(of_mu(), accuracy.of_mu, 2.0 * floor)),
                is_led_by_mu: false,
                is_degenerate: has_interfaces && field.space.ranks().any(vanishes.contains(&true)),
                is_at_a_kink: is_at_a_kink.clone(),
                is_at_a_front: if has_interfaces { Vec::new() } else { layout.with_neighbours(&vanishes) },
                decay_time: &decay_time,
                response_time: self.prepared.guidance.response_time,
                is_too_large: &|piece, size| is_too_large(piece, size) || moves_a_jump(piece, size),
            }
            .verdict();
            let reaction = Some(&source).filter(|_| Symbol::all_in(&own.source).next().is_some());
            field.follow_thin_parts(
                [&[Some(&force), reaction], &[Some(&gradient), Some(&mobility)]],
                time,
                &mut verdict,
            );
            Verdict { error: verdict.error / (range.max(variation) / 2.0).max(f64::MIN_POSITIVE), ..verdict }
        };
        terms.families.iter().map(of_family).reduce(Verdict::with).expect("a system has a field")
    }

    /// What drives the interfaces, over what their energy could: the sum of δμ Δc over that of |F″| Δc²/2.
    fn force(
        &self,
        state: &State,
        roughness: &[Vec<Roughness>],
        surveyed: &[Surveyed],
        range_of: &dyn Fn(&Range<usize>) -> f64,
    ) -> f64 {
        let (mut work, mut barriers) = (0.0, [0.0; 2]);
        for family in &self.terms().families {
            let (field, scales, range) =
                (&self.fields[family.start], self.prepared.scales[family.start], range_of(family));
            let Some(width) = scales.interface_width else { continue };
            let (is_conserved, mut sums) =
                (self.terms().fields[family.start].equation.is_conserved(), [0.0; 2]);
            for member in family.clone() {
                let [weight, _] = field.gradient_moments(&roughness[member]);
                sums[0] += weight
                    * field.variation_of_mu(state.field(member).parts().mu, &roughness[member], is_conserved);
                sums[1] += weight;
            }
            work += (field.units.potential_unit * sums[0] / sums[1]).max(0.0) * range;
            let least =
                surveyed[family.clone()].iter().fold(0.0, |least: f64, own| least.min(own.curvature[0]));
            barriers[0] -= least * range * range / 2.0;
            barriers[1] += scales.gradient * (range / width).powi(2);
        }
        // Fields may separate together although F is convex in each.
        work / if barriers[0] > 0.0 { barriers[0] } else { barriers[1] }
    }

    fn survey(&self, state: &State) -> Vec<Surveyed> {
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
