//! What the fields of a system ask of the tiles. A family is judged as one, so a grain that has vanished asks nothing.

use std::f64::consts::SQRT_2;
use std::ops::Range;

use gtransnet_model::{Formula, Symbol};
use gtransnet_stepping::State;
use gtransnet_tiles::{Recipe, Roughness};

use super::Coupled;
use super::survey::{Surveyed, contrast, vanishing};
use crate::field::jumps::Jumps;
use crate::field::refinement::{Judge, LEAST_SIZE, is_larger};
use crate::field::sums::{NO_RANGE, hull};
use crate::{Outlook, SpatialAccuracy, Verdict};

/// Until the fields have responded to it, detail under this share of the noise is not followed.
const NOISE_TO_IGNORE: f64 = 0.5;
/// Nor is any under this share of what thermal noise does in a step,
const THERMAL_NOISE_TO_IGNORE: f64 = 0.25;
/// or under this share of a field's greatest variation.
const NEGLIGIBLE: f64 = 1e-6;
/// A flow takes the small jumps between tiles along, and no tile would be fine enough for those. So in a smooth field that it
/// carries, detail under this share of the range is not followed, for each unit of the root of the tolerance.
const CARRIED: f64 = 0.02;
/// The errors of such a field add up from tile to tile, so each gets this share of the tolerance.
const ON_ITS_WAY: f64 = 0.1;
/// A fluid yields to the false force on an interface far more readily than diffusion does. So where the true force is weak, the
/// interface gets this share of its usual tolerance.
const IN_A_FLUID: f64 = 0.1;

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
        let judged = terms.mechanics.as_ref().map_or(self.fields.len(), |own| own.vector.end);
        let roughness = Vec::from_iter((0..judged).map(roughness));
        let range_of = |family: &Range<usize>| {
            let [min, max] = extremes[family.clone()].iter().copied().fold(NO_RANGE, hull);
            max - min
        };
        let surveyed = self.survey(state);
        let driving = self.force(state, &roughness, &surveyed, &range_of);
        let mut of_interfaces = *accuracy;
        if terms.flow().is_some_and(|own| own.fluid().is_some()) {
            of_interfaces.of_u[0] *= IN_A_FLUID;
            of_interfaces.false_force[0] *= IN_A_FLUID;
        }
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
            let least = (NEGLIGIBLE * variation)
                .max(self.noise_to_ignore(family, time))
                .max(f64::MIN_POSITIVE.sqrt());
            let is_carried =
                terms.flow().is_some() && own.equation.is_carried() && scales.interface_width.is_none();
            let least =
                least.max(f64::from(is_carried) * CARRIED * accuracy.of_a_smooth_field.sqrt() * range);
            let floor =
                field.floor(least / unit, range / unit, &widest, self.prepared.guidance.has_fixed_steps);

            let of_u = together(roughness[family.clone()].iter().cloned());
            let [first, second] = field.gradient_moments(&of_u);
            let of_a_smooth_field = accuracy.of_a_smooth_field * if is_carried { ON_ITS_WAY } else { 1.0 };
            let share = scales
                .interface_width
                .map_or(of_a_smooth_field, |_| of_interfaces.share_for_u(driving, first * first / second));
            let of_mu = || together(states().map(|member| field.space.roughness(member.parts().mu)));
            let [force, source, gradient, mobility] =
                [&own.force, &own.source, &own.gradient.own, &own.mobility.own]
                    .map(|term| Formula::in_all_variables(term.clone()));
            let (is_smooth, members) = (scales.interface_width.is_none(), &surveyed[family.clone()]);
            let vanishes = vanishing(field, own, members);
            let conductivity = (if own.equation.is_a_phase_field() { &mobility } else { &gradient }, time);
            let times = (outlook, self.prepared.guidance.response_time);
            let jumps = match own.equation {
                _ if is_smooth => {
                    Jumps::new(field, conductivity, (&of_u, range.max(variation) / unit), accuracy)
                }
                equation if equation.is_of_fourth_order() => {
                    field.jumps_by_mu(conductivity, state.field(family.start), range / unit, accuracy, times)
                }
                _ => None,
            };
            // Detail lasts as long as it does where the conductivity is least.
            let slowness = if is_smooth { contrast(members) } else { 1.0 };
            let decay_time = |size: f64| slowness * self.decay_time(family.start, size);
            let mut verdict = Judge {
                form: field,
                outlook,
                accuracy,
                spread: widest.spread,
                u: field.budget(of_u, share, floor),
                mu: (own.equation.is_of_fourth_order())
                    .then(|| field.budget(of_mu(), accuracy.of_mu, 2.0 * floor)),
                is_led_by_mu: false,
                least_size: LEAST_SIZE,
                is_degenerate: !is_smooth && field.space.ranks().any(vanishes.contains(&true)),
                at_jumps: jumps
                    .iter()
                    .filter(|_| is_smooth)
                    .flat_map(|own| own.tolerances(accuracy.at_a_kink))
                    .collect(),
                is_at_a_front: if is_smooth { layout.with_neighbours(&vanishes) } else { Vec::new() },
                decay_time: &decay_time,
                response_time: self.prepared.guidance.response_time,
                is_too_large: &|piece, size| {
                    is_too_large(piece, size)
                        || jumps.as_ref().is_some_and(|own| {
                            own.is_too_large(
                                piece,
                                size,
                                own.contrast * self.decay_time(family.start, size),
                                outlook,
                            )
                        })
                },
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
        let of_the_vector = terms.mechanics.iter().map(|own| {
            let of_all = together(roughness[own.vector.clone()].iter().cloned());
            self.verdict_on_the_vector(own, (state, of_all), accuracy, outlook)
        });
        terms
            .own_families()
            .iter()
            .map(of_family)
            .chain(of_the_vector)
            .reduce(Verdict::with)
            .expect("a system has a field")
    }

    pub(super) fn noise_to_ignore(&self, family: &Range<usize>, time: f64) -> f64 {
        // The members' errors are added, and so are their noises.
        let noise = self.terms().fields[family.start].noise * (family.len() as f64).sqrt();
        let noise = if time < self.prepared.time_scale { NOISE_TO_IGNORE * noise } else { 0.0 };
        noise.max(THERMAL_NOISE_TO_IGNORE * self.deviation_by_noise(family.start))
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
}
