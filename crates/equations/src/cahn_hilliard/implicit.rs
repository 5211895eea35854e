//! The terms of the one field, for the implicit step.

use gtransnet_model::{Equation, Formula, Function, Sites, SolverError, Variable};
use gtransnet_stepping::{Job, State};
use ndarray::Array1;

use super::Tiled;
use crate::field::source::Source;
use crate::field::walls::Setting;
use crate::implicit::{self, AtPoints, Operand, PointTerms, Role, Term, Unknown};

const U: Operand = Operand { function: 0, axis: None };

struct Terms<'a> {
    form: &'a Tiled,
    job: &'a Job<'a>,
    /// The source, if it depends on u.
    reaction: Option<&'a Formula>,
}

impl Tiled {
    pub(super) fn step_implicitly(&self, job: &Job, source: Option<&Source>) -> Result<State, SolverError> {
        let (scaled, mut explicit) = (&self.scaled, self.blank_state());
        source.into_iter().for_each(|source| self.project_source(job, source, explicit.parts_mut().mu));
        let reaction = source.map(|source| &source.formula).filter(|formula| formula.uses(Variable::U));
        let step = |levels: &[f64], explicit: State| {
            let unknown = Unknown {
                field: &self.field,
                equation: Equation::CahnHilliard,
                job: *job,
                gradient: scaled.gradient,
                tau: job.bdf.step * scaled.mobility,
                has_plain_mobility: !scaled.has_variable_mobility(),
                explicit: if source.is_some() { explicit.parts().mu } else { &[] },
                walls: self.walls_in(job, Setting { levels, ..self.wall_setting() }),
                softness: scaled.scheme.potential_unit / scaled.scheme.guidance.usual_curvature,
            };
            let terms = Terms { form: self, job, reaction };
            Ok((implicit::step(&[unknown], &terms, scaled.scheme.guidance.has_fixed_steps)?.remove(0), ()))
        };
        self.meeting_the_totals((job, None), explicit, step).map(|(next, ())| next)
    }
}

impl Terms<'_> {
    fn u(&self, at: &AtPoints) -> Vec<f64> {
        (self.form.units.unit * at.of(U)).to_vec()
    }

    fn sites<'b>(&self, at: &AtPoints<'b>) -> Sites<'b> {
        Sites { coordinates: at.coordinates, time: self.job.time }
    }

    /// f or F″, over a unit.
    fn force(&self, at: &AtPoints, u: &[f64], function: &Function, unit: f64) -> Term {
        let mut values = vec![0.0; u.len()];
        function.fill(u, self.sites(at), &mut values);
        Term { field: 0, role: Role::Force(None), values: Array1::from(values) / unit }
    }

    /// Δt times the reaction or its slope, over a unit.
    fn reaction(&self, at: &AtPoints, u: &[f64], formula: &Formula, unit: f64) -> Term {
        let (u, mut values) =
            (Vec::from_iter(u.iter().map(|&u| self.form.within_bounds(u))), vec![0.0; u.len()]);
        formula.fill([&u; 2], self.sites(at), &mut values);
        Term { field: 0, role: Role::Reaction, values: Array1::from(values) * (self.job.bdf.step / unit) }
    }

    /// What turns M into ΔtM in the scheme's units.
    fn mobility_factor(&self) -> f64 {
        self.job.bdf.step * self.form.scaled.mobility / self.form.scaled.mobility_bound
    }

    /// Those of ∇μ, if the mobility varies.
    fn slopes_of_mu(&self) -> impl Iterator<Item = Operand> {
        let axes = if self.form.scaled.has_variable_mobility() { self.form.domain.dimension() } else { 0 };
        (0..axes).map(|axis| Operand { function: 1, axis: Some(axis) })
    }

    fn mobilities(&self, at: &AtPoints, u: &[f64]) -> Array1<f64> {
        let (scaled, mut values) = (&self.form.scaled, vec![0.0; u.len()]);
        scaled.model.mobility().fill_clamped(u, self.sites(at), &mut values);
        scaled.scheme.guidance.overshoot.iter().for_each(|overshoot| overshoot.add_to(u, &mut values));
        Array1::from(values) * self.mobility_factor()
    }
}

fn transport(along: Operand, values: Array1<f64>) -> Term {
    Term { field: 0, role: Role::Transport(along.axis), values }
}

impl PointTerms for Terms<'_> {
    fn has_reactions(&self) -> bool {
        self.reaction.is_some()
    }

    fn terms(&self, at: &AtPoints) -> Vec<Term> {
        let (units, u) = (&self.form.units, self.u(at));
        let mut terms =
            vec![self.force(at, &u, &self.form.scaled.model.potential().slope, units.potential_unit)];
        terms.extend(self.reaction.map(|formula| self.reaction(at, &u, formula, units.unit)));
        let mobilities = self.mobilities(at, &u);
        terms.extend(self.slopes_of_mu().map(|slope| transport(slope, at.of(slope) * &mobilities)));
        terms
    }

    fn derivatives(&self, at: &AtPoints) -> Vec<(Term, Operand)> {
        let (scaled, u) = (&self.form.scaled, self.u(at));
        let curvature = self.force(at, &u, &scaled.model.potential().curvature, scaled.scheme.potential_unit);
        let mut derivatives = vec![(curvature, U)];
        derivatives
            .extend(self.form.reaction_slope.iter().map(|slope| (self.reaction(at, &u, slope, 1.0), U)));
        let mobilities = self.mobilities(at, &u);
        derivatives.extend(self.slopes_of_mu().map(|slope| (transport(slope, mobilities.clone()), slope)));
        if scaled.model.mobility().uses(Variable::U) {
            let slope = |(point, &u): (usize, &f64)| {
                let added = scaled.scheme.guidance.overshoot.map_or(0.0, |own| own.mobility(u).1);
                scaled.model.mobility().clamped_with_slope(u, &self.sites(at).get(point)).1 + added
            };
            let slopes = Array1::from_iter(u.iter().enumerate().map(slope))
                * (self.mobility_factor() * self.form.units.unit);
            derivatives
                .extend(self.slopes_of_mu().map(|slope| (transport(slope, at.of(slope) * &slopes), U)));
        }
        derivatives
    }
}
