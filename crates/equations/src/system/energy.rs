//! The free energy of a system, and the extremes of its fields.

use gtransnet_expression::Expression;
use gtransnet_linalg::share_each;
use gtransnet_model::{Part, Terms};
use gtransnet_stepping::{Diagnostics, State};

use super::Coupled;
use crate::field::points::{Known, Outputs, Pass};
use crate::field::sums::{NO_RANGE, extremes, hull, hulls};
use crate::field::walls::Setting;
use crate::{Scales, within_phases};

/// The values at the points are in single precision, and the gradients and jumps too. These shares of the energy of the
/// gradients, of that which the fields could have across their ranges, and of ∫|F| are rounding.
const ROUNDING: [f64; 3] = [3e-7, 2e-9, 1e-13];
/// The elastic energy counts so many times with the first. It is a difference of strains, and its constraints are not quite rigid.
const ELASTIC_ROUNDING: f64 = 3.0;

/// It finds F and the rest of the density, the elastic or kinetic energy, the square of the speed, the least argument of a logarithm,
/// and the values of every field.
pub(super) fn pass(terms: &Terms, scales: &[Scales]) -> Pass {
    let mut outputs = Outputs::default();
    for density in [&terms.potential, &terms.potential.abs(), &terms.gradient_energy] {
        outputs.column(density);
    }
    if let Some(mechanics) = &terms.mechanics {
        let components = mechanics.vector.clone().map(|field| Part::Value.of(field).expression());
        let square: Expression = components.map(|own| own.clone() * &own).sum();
        let density =
            mechanics.fluid().and_then(|fluid| Some(within_phases(fluid.density.as_ref()?, scales)));
        outputs.column(&density.map_or(terms.elastic_energy(), |density| density * &square * &0.5.into()));
        outputs.column(&square);
    }
    terms
        .arguments
        .iter()
        .cloned()
        .reduce(Expression::min)
        .iter()
        .for_each(|least| _ = outputs.column(least));
    outputs.into_pass((0..terms.fields.len()).map(|field| Part::Value.of(field).number()))
}

impl Coupled {
    pub(super) fn diagnostics(&self, state: &State, growth_rate: f64) -> Diagnostics {
        let (known, space, first) = (Known::at(&self.fields, state.fields()), self.space(), &self.fields[0]);
        let is_a_phase_field = |number: &usize| self.terms().fields[*number].equation.is_a_phase_field();
        let phase_fields = Vec::from_iter((0..self.fields.len()).filter(is_a_phase_field));
        let in_modes = Vec::from_iter(
            phase_fields.iter().filter(|&&own| self.terms().fields[own].gradient.fluxes.is_empty()),
        );
        let (has_mechanics, count) = (self.terms().mechanics.is_some(), self.fields.len());
        let of_batches = share_each(&space.batches, |batch| {
            let (mut sums, mut ranges) = ([0.0; 4], vec![NO_RANGE; count + 2]);
            first.for_groups(batch, |group, kind, scratch| {
                self.prepared.energy.evaluate(&known, state.summary.time, group, kind, scratch);
                sums.iter_mut()
                    .zip(&scratch.results[..3 + usize::from(has_mechanics)])
                    .for_each(|(sum, density)| *sum += kind.integral(density));
                ranges.iter_mut().zip(&scratch.ranges).for_each(|(all, own)| *all = hull(*all, *own));
                if !self.terms().arguments.is_empty() {
                    ranges[count] =
                        hull(ranges[count], extremes(&scratch.results[self.prepared.energy.count() - 1]));
                }
                if has_mechanics {
                    ranges[count + 1] = hull(ranges[count + 1], extremes(&scratch.results[4]));
                }
                for &&number in &in_modes {
                    let (field, u) = (&self.fields[number], state.field(number).parts().u);
                    let squares: f64 =
                        group.pieces.clone().map(|piece| field.square_gradient(u, piece, kind)).sum();
                    sums[2] += self.prepared.scales[number].gradient / 2.0 * kind.volume * squares;
                }
            });
            (sums, ranges)
        });
        let sums = of_batches.iter().fold([0.0; 4], |all, (own, _)| std::array::from_fn(|k| all[k] + own[k]));
        let cell = first.measure_of_all() / first.volume;
        let [mut bulk, mut magnitude, mut gradient_energy, mechanical] =
            space.ranks().sum(sums).map(|sum| cell * sum);
        let ranges = hulls(count + 2, of_batches.into_iter().map(|own| own.1), space.ranks());
        state.fields().zip(&ranges).for_each(|(own, &range)| _ = own.extremes.set(range));

        let mut across_the_ranges = 0.0;
        for number in phase_fields {
            let (field, own, [min, max]) = (&self.fields[number], state.field(number), ranges[number]);
            // Without the jumps' part the energy would be off in first order, and could seem to rise.
            gradient_energy +=
                cell * field.units.unit * field.units.potential_unit * own.summary.closing_gradient / 2.0;
            let [on_walls, size] = field.wall_energy(own, Setting::of_the_fields(Some(&known)));
            (bulk, magnitude) = (bulk + on_walls, magnitude + size);
            across_the_ranges +=
                first.measure_of_all() * self.prepared.scales[number].curvature * (max - min).powi(2);
        }
        let elastic = if self.terms().flow().is_none() { mechanical } else { 0.0 };
        let sizes = [gradient_energy.abs() + ELASTIC_ROUNDING * elastic, across_the_ranges, magnitude];
        let resolution = ROUNDING.iter().zip(sizes).map(|(share, size)| share * size).sum();
        let mut diagnostics = Diagnostics::new(
            [bulk + elastic, gradient_energy],
            first.mass_of(state),
            ranges[0],
            [resolution, growth_rate],
        );
        diagnostics.past_a_logarithm = (-ranges[count][0]).max(0.0);
        (diagnostics.mechanical_energy, diagnostics.greatest_speed) =
            (mechanical, ranges[count + 1][1].max(0.0).sqrt());
        diagnostics
    }

    pub(super) fn extremes_of(&self, state: &State) -> Vec<[f64; 2]> {
        if state.fields().any(|own| own.extremes.get().is_none()) {
            self.diagnostics(state, 0.0);
        }
        state.fields().filter_map(|own| own.extremes.get().copied()).collect()
    }
}
