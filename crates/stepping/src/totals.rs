//! The sums over a form's points that give its diagnostics.

use gtransnet_model::Model;

use crate::{Diagnostics, Scaled};

/// Running sums for [`Diagnostics`].
#[derive(Clone, Copy)]
pub struct Totals {
    bulk_energy: f64,
    bulk_magnitude: f64,
    min: f64,
    max: f64,
}

impl Default for Totals {
    fn default() -> Self {
        Self { bulk_energy: 0.0, bulk_magnitude: 0.0, min: f64::INFINITY, max: f64::NEG_INFINITY }
    }
}

impl Totals {
    /// Takes in u at a point whose weight is the square of `root`.
    #[inline]
    pub fn add(&mut self, model: &Model, root: f64, u: f64) {
        let energy = root * root * model.potential().value(u);
        self.bulk_energy += energy;
        self.bulk_magnitude += energy.abs();
        (self.min, self.max) = (self.min.min(u), self.max.max(u));
    }

    /// Adds the sums over some points: of wF and of w|F|, and the least and greatest u.
    pub fn add_part(&mut self, energy: f64, magnitude: f64, [min, max]: [f64; 2]) {
        self.bulk_energy += energy;
        self.bulk_magnitude += magnitude;
        (self.min, self.max) = (self.min.min(min), self.max.max(max));
    }

    /// The sums of several parts.
    pub fn merge<'a>(parts: impl Iterator<Item = &'a Self>) -> Self {
        parts.fold(Self::default(), |all, part| Self {
            bulk_energy: all.bulk_energy + part.bulk_energy,
            bulk_magnitude: all.bulk_magnitude + part.bulk_magnitude,
            min: all.min.min(part.min),
            max: all.max.max(part.max),
        })
    }

    /// The sums, and −min and max: what ranks add up, and what they take the greatest of.
    pub fn sums_and_reach(&self) -> [[f64; 2]; 2] {
        [[self.bulk_energy, self.bulk_magnitude], [-self.min, self.max]]
    }

    /// `mean_square_gradient` is in the scheme's units.
    pub fn diagnostics(
        self,
        scaled: &Scaled,
        measure: f64,
        mean_square_gradient: f64,
        mass: f64,
    ) -> Diagnostics {
        let Self { bulk_energy, bulk_magnitude, min, max } = self;
        let gradient_energy = scaled.scheme.potential_unit * scaled.gradient * mean_square_gradient / 2.0;
        // Single precision moves each value of u by about 1e-7 of the range. The slopes that carry this
        // into F have either sign, and so have the errors, so most of it cancels in the sum.
        let force = [min, (3.0 * min + max) / 4.0, (min + 3.0 * max) / 4.0, max]
            .map(|u| scaled.model.potential().slope(u).abs());
        let rounding = 1e-8 * (max - min) * force.into_iter().fold(0.0, f64::max) + 1e-13 * bulk_magnitude;
        Diagnostics {
            free_energy: measure * (bulk_energy + gradient_energy),
            gradient_energy: measure * gradient_energy,
            mass,
            min,
            max,
            energy_resolution: measure * rounding,
            growth_rate: 0.0,
            interface_energy: measure
                * scaled.scheme.guidance.interface_energy(2.0 * gradient_energy, bulk_energy, mass / measure),
            past_a_logarithm: 0.0,
            mechanical_energy: 0.0,
            greatest_speed: 0.0,
        }
    }
}
