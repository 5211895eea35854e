//! What a plan foresees of a flow or a solid, and the mobility of an interface that flows.

use gtransnet_equations::{Scales, capillarity, within_phases};
use gtransnet_expression::Expression;
use gtransnet_geometry::cut::Cell;
use gtransnet_model::{
    Fluid, Formula, Law, Mechanics, Part, Solid, SolverError, Support, Symbol, Terms, term_fault,
};

use super::super::choices::Choices;
use super::super::sites::{hidden_peaks, times};
use super::super::walls;
use super::Survey;
use super::samples::Sample;
use crate::readable::{readable, rounded};

/// A drop or an eddy is taken to have this share of the domain's shortest side for its radius.
const EDDY: f64 = 0.25;
/// A chosen mobility lets the profile of an interface relax so many times faster than the flow strains it. With less the flow
/// distorts it, and with more diffusion moves it. So M falls as the cube of its width, in the units of the tension.
const RELAXATION: f64 = 6.0;
/// A vector under this share of the one that is foreseen counts as that large,
const FLOOR: f64 = 1e-5;
/// and so does a velocity under this share of the capillary one.
const CAPILLARY_FLOOR: f64 = 0.01;

struct Foresight<'a> {
    survey: &'a Survey<'a>,
    mechanics: &'a Mechanics,
    /// Those of the user's own fields.
    scales: &'a [Scales],
    /// The fields as they start, and at the ends of their ranges.
    samples: Vec<Sample>,
    radius: f64,
}

/// The sizes of what the walls impose.
#[derive(Default)]
struct OnWalls {
    vector: f64,
    traction: f64,
    pressure: Vec<f64>,
}

fn radius_of_an_eddy(survey: &Survey) -> f64 {
    let (domain, sides) = (&survey.problem.domain, Cell::around(&survey.problem.domain).sides());
    let across =
        |axis: usize| sides[axis] * if axis == 0 && domain.revolution().has_an_axis { 2.0 } else { 1.0 };
    EDDY * (0..domain.dimension()).map(across).fold(f64::INFINITY, f64::min)
}

impl Survey<'_> {
    /// Those of the vector, and of the fields that follow from it.
    pub(super) fn mechanical_scales(
        &self,
        mechanics: &Mechanics,
        scales: &[Scales],
    ) -> Result<[Scales; 2], SolverError> {
        let mut samples = [&self.samples.typical[..], &self.samples.scattered].concat();
        for family in self.terms.own_families() {
            let Some(phases) = scales[family.start].phases else { continue };
            samples.extend(
                phases.map(|phase| self.samples.typical[0].with(Part::Value.of(family.start), phase)),
            );
        }
        for (_, term) in mechanics.terms() {
            let of_fields =
                |number: usize| Symbol::from_number(number).map(|_| self.samples.typical[0].0[number].into());
            let peaks = hidden_peaks(self.problem, &Formula::in_all_variables(term.substituted(of_fields)));
            samples.extend(
                peaks.iter().map(|peak| Sample::new(self.terms, peak.site.place).at_time(peak.site.time)),
            );
        }
        let own = Foresight { survey: self, mechanics, scales, samples, radius: radius_of_an_eddy(self) };
        own.check()?;
        let vector = match &mechanics.law {
            Law::Given(velocity) => scales_of(own.size(velocity), [1.0, 0.0], 0.0),
            Law::Fluid(fluid) => own.of_a_fluid(fluid),
            Law::Solid(solid) => own.of_a_solid(solid),
        };
        Ok([vector, scales_of(vector.gradient * vector.span / own.radius, [1.0, 0.0], 0.0)])
    }

    /// The time in which a flow with these scales turns an eddy.
    pub(super) fn turnover_time(&self, velocity: &Scales) -> f64 {
        radius_of_an_eddy(self) / velocity.variation
    }

    /// The terms with a mobility for each flowing interface that has none; `None` if there is no such one.
    pub(super) fn with_chosen_mobilities(&self, scales: &[Scales], choices: &mut Choices) -> Option<Terms> {
        let (rate, mut terms) = (1.0 / self.turnover_time(&scales[self.terms.flow()?.vector.start]), None);
        for family in self.terms.own_families() {
            let (own, Scales { gradient, interface_width, .. }) =
                (&self.terms.fields[family.start], scales[family.start]);
            let Some(width) = interface_width.filter(|_| own.has_default_mobility && rate > 0.0) else {
                continue;
            };
            let power = if own.equation.is_of_fourth_order() { 4 } else { 2 };
            let mobility = rounded(RELAXATION * rate * width.powi(power) / gradient, 2);
            let reason = format!(
                "of {}, whose interfaces then keep their profile in a flow of speed {}, and hardly move by themselves",
                own.name,
                readable(rounded(rate * radius_of_an_eddy(self), 2)),
            );
            choices.note("mobility", readable(mobility), &reason);
            let fields = &mut terms.get_or_insert_with(|| self.terms.clone()).fields[family.clone()];
            fields
                .iter_mut()
                .for_each(|own| (own.mobility, own.has_default_mobility) = (mobility.into(), false));
        }
        terms
    }
}

/// For a field of about this size, or zero if nothing is known to move it.
fn scales_of(size: f64, [modulus, inverse_density]: [f64; 2], floor: f64) -> Scales {
    let span = if size > 0.0 { size } else { 1.0 };
    Scales {
        range: [-span, span],
        span,
        variation: size,
        interface_width: None,
        gradient: modulus,
        stiffest_gradient: 0.0,
        curvature: 0.0,
        mobility: inverse_density,
        thermal_cutoff: None,
        phases: None,
        tension: 0.0,
        floor: floor.max(FLOOR * span),
    }
}

impl Foresight<'_> {
    /// The least and greatest value of a term.
    fn range(&self, term: &Expression) -> [f64; 2] {
        let term =
            if self.mechanics.solid().is_some() { term.clone() } else { within_phases(term, self.scales) };
        let values = self.samples.iter().map(|sample| sample.value_of(&term));
        values.fold([f64::INFINITY, f64::NEG_INFINITY], |[least, greatest], own| {
            [least.min(own), greatest.max(own)]
        })
    }

    /// The greatest size of any of some terms.
    fn size(&self, terms: &[Expression]) -> f64 {
        terms
            .iter()
            .flat_map(|term| self.range(term))
            .map(f64::abs)
            .filter(|own| own.is_finite())
            .fold(0.0, f64::max)
    }

    fn check(&self) -> Result<(), SolverError> {
        let dimension = self.survey.terms.names.dimension;
        let fault =
            |key: &str, term: &Expression, is_sound: &dyn Fn(f64) -> bool, [what, remedy]: [&str; 2]| {
                let Some(sample) =
                    self.survey.samples.scattered.iter().find(|sample| !is_sound(sample.value_of(term)))
                else {
                    return Ok(());
                };
                let place = if term.as_constant().is_some() {
                    String::new()
                } else {
                    format!(" at {} at the start", sample.place(dimension))
                };
                term_fault(key, format!("{what}is {}{place}; {remedy}", readable(sample.value_of(term))))
            };
        for (key, term) in self.mechanics.terms() {
            let is_positive = ["flow.viscosity", "flow.density"].contains(&key);
            let remedy = if is_positive {
                "it must be positive and finite everywhere"
            } else {
                "it must be finite everywhere"
            };
            fault(
                key,
                &within_phases(term, self.scales),
                &|value| value.is_finite() && (value > 0.0 || !is_positive),
                ["", remedy],
            )?;
        }
        let Some(Solid { stiffness: [c11, c12, c44], key, .. }) = self.mechanics.solid() else {
            return Ok(());
        };
        let moduli = [
            ("c44 ", c44.clone()),
            ("c11 - c12 ", c11.clone() - c12),
            ("c11 + 2 c12 ", c11.clone() + c12 + c12),
        ];
        let remedy = "the stiffness is not positive, and the solid would gain energy by deforming";
        moduli.iter().try_for_each(|(what, term)| fault(key, term, &|value| value > 0.0, [what, remedy]))
    }

    fn on_walls(&self) -> OnWalls {
        let (problem, mut found) = (self.survey.problem, OnWalls::default());
        if self.mechanics.supports.iter().flat_map(Support::formulas).all(Expression::is_zero) {
            return found;
        }
        for walls::Sample { place: [x, y, z], facing, .. } in walls::samples(problem, 2) {
            let support =
                &self.mechanics.supports[self.mechanics.support_at(&problem.domain, [x, y, z], facing)];
            for time in times(problem.end, 5) {
                let size = |terms: &[Expression]| {
                    terms
                        .iter()
                        .map(|own| own.eval(&[x, y, z, time]).abs())
                        .filter(|own| own.is_finite())
                        .fold(0.0, f64::max)
                };
                match support {
                    Support::Fixed(vector) => found.vector = found.vector.max(size(vector)),
                    Support::Sliding => {}
                    Support::Loaded { traction, pressure } => {
                        found.traction = found.traction.max(size(traction));
                        found
                            .pressure
                            .extend(Some(pressure.eval(&[x, y, z, time])).filter(|own| own.is_finite()));
                    }
                }
            }
        }
        found
    }

    fn of_a_fluid(&self, fluid: &Fluid) -> Scales {
        let (viscosity, walls, radius) = (self.range(&fluid.viscosity), self.on_walls(), self.radius);
        let density = fluid.density.as_ref().map_or([0.0; 2], |own| self.range(own));
        // Viscosity or inertia, whichever is the stronger, holds back what a force for each unit of volume drives.
        let driven_by =
            |force: f64| (force * radius * radius / viscosity[1]).min((force * radius / density[1]).sqrt());
        let fall = walls
            .pressure
            .iter()
            .fold(0.0, |fall: f64, own| fall.max(own - walls.pressure[0]).max(walls.pressure[0] - own));
        let tension =
            capillarity(fluid, self.scales) * self.scales.iter().map(|own| own.tension).fold(0.0, f64::max);
        let capillary = driven_by(tension / (radius * radius));
        let force = self.size(&fluid.force)
            + (density[1] - density[0]) * self.size(&fluid.gravity)
            + fall / self.survey.size;
        let initial = self.survey.samples.ranges[self.mechanics.vector.clone()]
            .iter()
            .flatten()
            .fold(0.0, |most: f64, own| most.max(own.abs()));
        let speed = driven_by(force).max(capillary).max(walls.vector).max(initial);
        // The weight of a fluid at rest, and its pressure, move it by their rounding.
        let at_rest = density[1] * self.size(&fluid.gravity)
            + walls.pressure.first().map_or(0.0, |own| own.abs() / self.survey.size);
        let speed = if speed > 0.0 { speed } else { driven_by(at_rest) };
        let inverse_density = if fluid.density.is_some() {
            (viscosity[0] / density[0]).min(viscosity[1] / density[1]) / viscosity[1]
        } else {
            0.0
        };
        scales_of(speed, [viscosity[1], inverse_density], CAPILLARY_FLOOR * capillary)
    }

    fn of_a_solid(&self, solid: &Solid) -> Scales {
        let (shear, walls) = (self.range(&solid.stiffness[2])[1], self.on_walls());
        let stress = walls.pressure.iter().fold(walls.traction, |most, own| most.max(own.abs()))
            + self.size(&solid.force) * self.radius;
        scales_of(walls.vector + self.radius * (stress / shear + self.size(&solid.misfit)), [shear, 0.0], 0.0)
    }
}
