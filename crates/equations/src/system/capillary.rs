//! What the capillary force μ∇c needs beside the fields.
//!
//! With μ̄ for the mean of μ on a piece, the force is (μ − μ̄)∇c within it. The rest is the gradient of μ̄c, which the pressure takes
//! up but for its jumps on the faces. So a uniform μ exerts no force at all, and a drop at rest stays at rest.
//!
//! The μ of a stabilised step has a false part. That would act as an inertia, and is taken out.

use gtransnet_stepping::{Job, State};
use ndarray::Array1;

use super::Coupled;
use super::face_points::Sides;
use super::mechanics::OnLayout;
use crate::capillarity;
use crate::field::points::{Known, KnownField};
use crate::field::scratch::Extrapolation;
use crate::mechanics::shapes::outward;

/// The step that has made some states.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub job: &'a Job<'a>,
    /// For each of the user's fields, its κ if it was stabilised.
    pub kappas: &'a [Option<f64>],
}

impl Coupled {
    /// The fields that exert the force.
    fn capillary_fields(&self) -> impl Iterator<Item = usize> {
        let has_a_fluid = self.terms().mechanics.as_ref().is_some_and(|own| own.fluid().is_some());
        (0..self.fields.len())
            .filter(move |&own| has_a_fluid && self.terms().fields[own].equation.is_a_phase_field())
    }

    /// Runs `work` on the fields, which are followed by one more for each. That has c̃ for its value, μ − μ̄ − κ(c − c̃) for its μ,
    /// and μ̄ times c less its mean for its rate.
    pub(super) fn with_known<T>(
        &self,
        states: &[State],
        step: Option<Step>,
        work: impl FnOnce(&Known) -> T,
    ) -> T {
        let (width, kappa) = (self.space().width, |number: usize| *step?.kappas.get(number)?);
        let lagged = |number: usize| match step.filter(|_| kappa(number).is_some()) {
            Some(Step { job, .. }) => Extrapolation::in_job(&job.of_field(number))[0],
            None => Extrapolation::none(states[number].parts().u),
        };
        let mut further = vec![[Vec::new(), Vec::new()]; states.len()];
        for number in self.capillary_fields() {
            let (state, lagged, kappa, [driving, work]) =
                (&states[number], lagged(number), kappa(number).unwrap_or(0.0), &mut further[number]);
            let (u, mu, unit) = (state.parts().u, state.parts().mu, self.fields[number].units.potential_unit);
            for first in (0..u.len()).step_by(width) {
                driving.extend((first..first + width).map(|at| mu[at] - kappa * (u[at] - lagged.at(at))));
                work.extend(u[first..first + width].iter().map(|c| unit * mu[first] * c));
                driving[first] -= mu[first];
                work[first] -= unit * mu[first] * state.summary.mean;
            }
        }
        let mut known = Known::at(&self.fields, states.iter());
        known.0.extend(self.fields.iter().zip(&further).enumerate().map(
            |(number, (field, [driving, work]))| KnownField {
                field,
                value: lagged(number),
                mu: Extrapolation::none(driving),
                rate: work,
            },
        ));
        work(&known)
    }

    /// ∮(μ̄ − μ_f)(c − c̄) w·n over the faces of each piece, where μ_f is the mean of μ on a face, and c̄ that of c everywhere.
    pub(super) fn capillary_force_on_faces(&self, states: &[State], own: &OnLayout) -> Option<Array1<f64>> {
        let (space, fluid) = (self.space(), self.terms().mechanics.as_ref()?.fluid()?);
        let (faces, dimension, mut pressures) = (own.faces(space), space.layout.dimension, Sides::new());
        for number in self.capillary_fields() {
            let (parts, units, mut values) =
                (states[number].parts(), &self.fields[number].units, [Sides::new(), Sides::new()]);
            [parts.u, parts.mu]
                .into_iter()
                .zip(&mut values)
                .for_each(|(own, into)| faces.evaluate(Extrapolation::none(own), into));
            let factor = capillarity(fluid, &self.prepared.scales) * units.unit * units.potential_unit
                / own.prepared.units.stress();
            let [c, mu] = &mut values;
            faces.complete(mu);
            pressures.resize(c.len(), [0.0; 2]);
            for (points, face) in
                space.layout.faces.iter().enumerate().map(|(own, face)| (faces.points.of_face(own), face))
            {
                let on_the_face: f64 = mu[points.clone()]
                    .iter()
                    .zip(face.moments.weights.row(0))
                    .map(|([below, above], weight)| weight * (below + above) / 2.0)
                    .sum();
                for side in face.own_sides() {
                    let difference =
                        factor * outward(side) * (parts.mu[face.pieces[side] * space.width] - on_the_face);
                    points.clone().for_each(|point| {
                        pressures[point][side] += difference * (c[point][side] - states[number].summary.mean)
                    });
                }
            }
        }
        let mut force = self
            .capillary_fields()
            .next()
            .map(|_| Array1::zeros(dimension * space.pieces() * space.width))?;
        for axis in 0..dimension {
            faces.across(axis).integrate(&pressures, |piece, own| {
                force
                    .slice_mut(ndarray::s![(piece * dimension + axis) * space.width..])
                    .iter_mut()
                    .zip(own)
                    .for_each(|(all, own)| *all = *own);
            });
        }
        Some(force)
    }
}
