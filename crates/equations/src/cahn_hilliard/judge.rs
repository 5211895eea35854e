//! What the one field asks of the tiles.

use gtransnet_stepping::{Implicit, State};

use super::Tiled;
use crate::field::jumps::Jumps;
use crate::field::refinement::{Judge, LEAST_SIZE, is_larger};
use crate::{Outlook, SpatialAccuracy, Verdict};

/// F″ is looked at in so many intervals of the range of u.
const SAMPLES: u32 = 64;

impl Tiled {
    /// For a state whose u lies between these extremes.
    pub(super) fn verdict(
        &self,
        (state, misses): (&State, Option<&Vec<f64>>),
        [min, max]: [f64; 2],
        accuracy: &SpatialAccuracy,
        outlook: Outlook,
    ) -> Verdict {
        let (parts, scaled, range, time) =
            (state.parts(), &self.scaled, (max - min) / self.units.unit, state.summary.time);
        let (model, guidance) = (&scaled.model, &scaled.scheme.guidance);
        let floor =
            self.floor(accuracy.floor / self.units.unit, range, &state.summary, guidance.has_fixed_steps);
        let curvature = guidance.usual_curvature / scaled.scheme.potential_unit;
        let of_u = self.roughness(parts.u, misses);
        let force = self.variation_of_mu(parts.mu, &of_u, true) / (curvature * range / 2.0);
        let [first, second] = self.gradient_moments(&of_u);
        // Until u reaches its unstable range, as when a particle starts to charge, there is no interface to pin and no wave to grow.
        let (potential, is_convex) = (model.potential(), guidance.unstable_width == 0.0);
        let is_stable = !potential.value.varies()
            && (0..=SAMPLES)
                .all(|k| potential.curvature(min + (max - min) * f64::from(k) / f64::from(SAMPLES)) > 0.0);
        let share = if is_stable {
            accuracy.of_a_smooth_field
        } else {
            accuracy.share_for_u(force, first * first / second)
        };
        let response_time = guidance.response_time.filter(|_| !is_stable || model.reaction().is_some());
        let is_led_by_mu = is_convex && model.potential().value.varies_in_space();
        let (of_mu, floor_of_mu) =
            (if is_led_by_mu { share } else { accuracy.of_mu }, floor * curvature.max(scaled.stabilization));
        let is_implicit = guidance.implicit == Implicit::Always;
        let jumps = model.mobility().formula().and_then(|mobility| match is_convex && !is_led_by_mu {
            true => Jumps::new(self, (mobility, time), (&of_u, range.max(floor)), accuracy),
            false => {
                self.jumps_by_mu((mobility, time), state, range, accuracy, (outlook, guidance.response_time))
            }
        });
        // The error at a kink falls only as the size of the tiles does. Implicit steps leave no ripples there, so the fall can decide alone.
        let at_a_kink = |own: &Jumps| {
            if own.is_strong() && is_implicit { 1.0 } else { accuracy.at_a_kink }
        };
        let misplaces_a_jump = |piece: usize, size: f64| {
            let is_too_large =
                |own: &Jumps| own.is_too_large(piece, size, own.contrast * self.decay_time(size), outlook);
            jumps.as_ref().is_some_and(is_too_large)
        };
        // Only the ordinary tiles can hold the waves that grow.
        let is_too_large = |piece: usize, size: f64| {
            let mean = self.units.unit * parts.u[piece * self.space.width];
            is_larger(size, 1.0) && model.potential().curvature_at(mean, &self.site_in(piece, time)) < 0.0
                || misplaces_a_jump(piece, size)
        };
        let mut verdict = Judge {
            form: self,
            outlook,
            accuracy,
            spread: state.summary.spread,
            u: self.budget(of_u, share, floor),
            mu: Some(self.budget(self.space.roughness(parts.mu), of_mu, floor_of_mu)),
            is_led_by_mu,
            least_size: LEAST_SIZE,
            is_degenerate: guidance.overshoot.is_some(),
            at_jumps: jumps
                .iter()
                .filter(|_| is_convex)
                .flat_map(|own| own.tolerances(at_a_kink(own)))
                .collect(),
            is_at_a_front: Vec::new(),
            decay_time: &|size| self.decay_time(size),
            response_time,
            is_too_large: &is_too_large,
        }
        .verdict();
        let forces = [model.potential().slope.formula(), model.reaction()];
        self.follow_thin_parts([&forces, &[model.mobility().formula()]], time, &mut verdict);
        verdict
    }
}
