//! What a plan foresees of a system. It only has to be near: the steps and the tiles follow what they measure.

mod mechanics;
mod posedness;
mod samples;

use std::f64::consts::{PI, SQRT_2};
use std::ops::Range;

use gtransnet_equations::Scales;
use gtransnet_expression::Expression;
use gtransnet_geometry::cut::Cell;
use gtransnet_linalg::small_symmetric_eigen;
use gtransnet_model::{Model, OnU, Part, Potential, Site, SolverError, Symbol, Terms, term_fault};
use gtransnet_stepping::{Guidance, Scheme};
use ndarray::Array2;

use self::samples::{Sample, Samples};
use super::choices::Choices;
use super::phases::{self, Phases};
use super::physics::{Physics, hull, interface_width};
use crate::readable::{readable, rounded};
use crate::{Error, Problem};

/// Without interfaces, the detail to resolve is this share of the domain's size.
const SMOOTH_DETAIL: f64 = 0.1;

/// Each draw of the thermal noise holds for this share of the time in which the wave with k = 1/cutoff relaxes.
/// That wave's variance is then low by a third of this share.
const NOISE_INTERVAL: f64 = 0.04;

struct Survey<'a> {
    problem: &'a Problem,
    terms: &'a Terms,
    samples: Samples,
    /// The longest side of the domain.
    size: f64,
}

/// The problem with what it leaves to be chosen; its physics, in which the first field stands for u; and the scheme that has its guidance.
pub(super) fn survey(
    problem: &Problem,
    terms: &Terms,
    choices: &mut Choices,
) -> Result<(Problem, Physics, Scheme), Error> {
    let extent = Cell::around(&problem.domain);
    let survey = Survey { problem, terms, samples: Samples::new(problem, terms)?, size: extent.size() };
    survey.samples.check_terms(terms)?;
    super::walls::check_tests(problem)?;
    let mut of_families =
        terms.own_families().iter().map(|family| survey.scales(family)).collect::<Result<Vec<_>, _>>()?;
    let narrowest = of_families.iter().filter_map(|own| own.interface_width).reduce(f64::min);
    let width = narrowest.or_else(|| survey.width_of_a_joint_interface());
    let detail = width.unwrap_or(SMOOTH_DETAIL * survey.size);
    for (family, scales) in terms.families.iter().zip(&mut of_families) {
        let is_coupled = Symbol::all_in(&terms.fields[family.start].force).any(|other| {
            other.field != family.start && terms.fields[other.field].equation.is_a_phase_field()
        });
        scales.interface_width = scales.interface_width.or(width.filter(|_| is_coupled));
        let own = &terms.fields[family.start];
        scales.thermal_cutoff = (own.thermal_energy > 0.0).then(|| own.thermal_cutoff.unwrap_or(detail));
    }
    let of_fields = |of_families: &[Scales]| {
        Vec::from_iter(
            terms
                .families
                .iter()
                .zip(of_families)
                .flat_map(|(family, &own)| family.clone().map(move |_| own)),
        )
    };
    if let Some(mechanics) = &terms.mechanics {
        of_families.extend(survey.mechanical_scales(mechanics, &of_fields(&of_families))?);
    }
    let scales = of_fields(&of_families);
    if let Some(terms) = survey.with_chosen_mobilities(&scales, choices) {
        return self::survey(
            &Problem { model: Model::of_system(terms.clone()), ..problem.clone() },
            &terms,
            choices,
        );
    }
    let of_a_flow = terms.flow().map(|own| {
        let time = survey.turnover_time(&scales[own.vector.start]);
        [time, if own.has_inertia() { time } else { f64::INFINITY }]
    });
    let times = terms
        .own_families()
        .iter()
        .zip(&of_families)
        .map(|(family, scales)| survey.times(family.start, scales))
        .chain(of_a_flow);
    let [time_scale, response_time] =
        times.fold([f64::INFINITY; 2], |all, own| [all[0].min(own[0]), all[1].min(own[1])]);
    let time_scale = if time_scale.is_finite() { time_scale } else { problem.end };

    let mut scheme = Scheme::new(0.0);
    scheme.guidance = Guidance {
        response_time: Some(response_time).filter(|time| time.is_finite()),
        has_fixed_steps: problem.step.is_some(),
        needs_slopes: problem.needs_slopes(),
        size: survey.size,
        extent: Some(extent),
        ..Guidance::default()
    };
    describe(terms, width, survey.size, choices);
    scheme.guidance.noise_interval = survey.noise_interval(&of_families, choices)?;
    let physics = Physics::of_system(
        scales.into(),
        of_families[0],
        (detail, width.is_some()),
        [survey.size, time_scale],
    );
    Ok((problem.clone(), physics, scheme))
}

fn describe(terms: &Terms, width: Option<f64>, size: f64, choices: &mut Choices) {
    let of_family = |family: &Range<usize>| {
        let (first, last) = (&terms.fields[family.start], &terms.fields[family.end - 1]);
        let names =
            if family.len() > 1 { format!("{} to {}", first.name, last.name) } else { first.name.clone() };
        format!("{names} ({})", first.equation.name())
    };
    choices.note(
        "fields",
        terms.fields.len().to_string(),
        &Vec::from_iter(terms.families.iter().map(of_family)).join(", "),
    );
    match width {
        Some(width) => choices.note(
            "interface width",
            readable(width),
            "the narrowest that the free energy shows at the initial fields",
        ),
        None => choices.note(
            "finest detail",
            readable(SMOOTH_DETAIL * size),
            "a tenth of the domain, since no interfaces are foreseen",
        ),
    }
}

/// ∫√(2W) dc between two phases, with W for the height of the potential above their common tangent.
fn tension(potential: &Potential, Phases { low, high, .. }: Phases) -> f64 {
    const POINTS: usize = 1000;
    let root = |share: f64| {
        let chord = (1.0 - share) * potential.value(low) + share * potential.value(high);
        (2.0 * (potential.value(low + share * (high - low)) - chord)).max(0.0).sqrt()
    };
    (0..POINTS).map(|point| root((point as f64 + 0.5) / POINTS as f64)).sum::<f64>() * (high - low)
        / POINTS as f64
}

impl Survey<'_> {
    /// The greatest size of a term at the typical samples.
    fn greatest(&self, term: &Expression) -> f64 {
        self.samples
            .typical
            .iter()
            .map(|sample| sample.value_of(term).abs())
            .filter(|own| own.is_finite())
            .fold(0.0, f64::max)
    }

    fn scales(&self, family: &Range<usize>) -> Result<Scales, Error> {
        let (field, own) = (family.start, &self.terms.fields[family.start]);
        let typical =
            |term: &Expression| [self.greatest(term), 1.0].into_iter().find(|&own| own > 0.0).unwrap_or(1.0);
        let (gradient, mobility) = (typical(&own.gradient.bound), typical(&own.mobility.bound));
        let initial =
            self.samples.ranges[family.clone()].iter().copied().fold(self.samples.ranges[field], hull);
        let mut range = [initial[0] - own.noise, initial[1] + own.noise];
        let (mut width, mut curvature) =
            (None::<f64>, self.greatest(&own.force.derivative(Part::Value.of(field).number())));
        let (variation, mut between) = (range[1] - range[0], None::<([f64; 2], f64)>);
        for sample in self.samples.typical.iter().filter(|_| own.equation.is_a_phase_field()) {
            let Some((section, found)) = self.phases_along(field, sample, initial) else { continue };
            let epsilon =
                Some(sample.value_of(&own.gradient.own)).filter(|&own| own > 0.0).unwrap_or(gradient).sqrt();
            width = Some(width.unwrap_or(f64::INFINITY).min(interface_width(&section, found, epsilon, true)));
            curvature = curvature.max(section.curvature(found.low)).max(section.curvature(found.high));
            range = hull(range, [found.low, found.high]);
            let (all, greatest) = between.unwrap_or(([found.low, found.high], 0.0));
            between =
                Some((hull(all, [found.low, found.high]), greatest.max(epsilon * tension(&section, found))));
        }
        family.clone().try_for_each(|member| self.check_angles(member, width.is_some()))?;
        let guesses = [range[1] - range[0], range[1].abs(), self.built_up(field, gradient), 1.0];
        Ok(Scales {
            range,
            span: guesses.into_iter().find(|&span| span > 0.0 && span.is_finite()).unwrap_or(1.0),
            variation,
            interface_width: width,
            gradient,
            stiffest_gradient: posedness::check(self.terms, field, &self.samples)?,
            curvature,
            mobility,
            thermal_cutoff: None,
            phases: between.map(|own| own.0),
            tension: between.map_or(0.0, |own| own.1),
            floor: 0.0,
        })
    }

    /// An angle stands for an energy that follows from the profile of an interface, which has to be the field's own.
    fn check_angles(&self, field: usize, has_phases: bool) -> Result<(), SolverError> {
        let (own, walls) = (&self.terms.fields[field], &self.terms.walls);
        let Some(entry) = walls.of_fields[field].iter().position(|wall| wall.has_an_angle()) else {
            return Ok(());
        };
        let curvature = own.force.derivative(Part::Value.of(field).number());
        let fault = match Symbol::all_in(&curvature).find(|other| other.field != field) {
            _ if !own.gradient.fluxes.is_empty() => {
                "has a gradient coefficient that is not one number".into()
            }
            Some(other) => format!("has wells that change with {}", self.terms.fields[other.field].name),
            None if !has_phases => "has no two wells".into(),
            None => return Ok(()),
        };
        let reason = format!(
            "{} {fault}, so no one wall energy gives an angle; give the wall's `energy` instead",
            own.name
        );
        term_fault(format!("wall.{}.contact_angle", walls.numbers_of(field)[entry] + 1), reason)
    }

    /// The potential along one field, with the others as they are in a sample, and the phases that it has there.
    fn phases_along(&self, field: usize, sample: &Sample, range: [f64; 2]) -> Option<(Potential, Phases)> {
        let value = Part::Value.of(field).number();
        let section = self.terms.potential_along(field, |number| Some(sample.0[number]));
        let found = phases::find(&section, sample.0[value], range).ok()??;
        Some((section, found))
    }

    /// Fields may separate together although the potential is convex in each. As in a double well, waves then grow up to
    /// the wavenumber √2/ξ.
    fn width_of_a_joint_interface(&self) -> Option<f64> {
        let fields = &self.terms.fields;
        let phases = Vec::from_iter((0..fields.len()).filter(|&own| !fields[own].force.is_zero()));
        let square_wavenumber = |sample: &Sample| {
            let at_rest = Vec::from_iter(phases.iter().map(|&own| sample.value_of(&fields[own].force)));
            let mut hessian = Array2::zeros((phases.len(), phases.len()));
            for (column, &by) in phases.iter().enumerate() {
                let [low, high] = self.samples.ranges[by];
                let nudge = 1e-6 * [high - low, high.abs(), 1.0].into_iter().find(|&own| own > 0.0)?;
                let nudged = sample.with(Part::Value.of(by), sample.0[Part::Value.of(by).number()] + nudge);
                for (row, &own) in phases.iter().enumerate() {
                    let scale = (sample.value_of(&fields[own].gradient.own)
                        * sample.value_of(&fields[by].gradient.own))
                    .sqrt();
                    hessian[[row, column]] =
                        (nudged.value_of(&fields[own].force) - at_rest[row]) / (nudge * scale);
                }
            }
            let eigenvalues = (!hessian.is_empty() && hessian.sum().is_finite())
                .then(|| small_symmetric_eigen(hessian.view()).ok())??
                .0;
            let [least, greatest] =
                eigenvalues.fold([f64::MAX, f64::MIN], |range, &own| hull(range, [own; 2]));
            (least < -1e-4 * greatest.abs()).then_some(-least)
        };
        let between = self
            .samples
            .typical
            .iter()
            .flat_map(|one| self.samples.typical.iter().take(3).map(|other| one.midway_to(other)));
        between
            .filter_map(|sample| square_wavenumber(&sample))
            .reduce(f64::max)
            .map(|square| SQRT_2 / square.sqrt())
    }

    /// About what its source and its walls would make of a field that starts at zero.
    fn built_up(&self, field: usize, diffusivity: f64) -> f64 {
        let own = &self.terms.fields[field];
        let slowest = (self.size / PI).powi(2) / diffusivity;
        let time = if own.equation.is_steady() { slowest } else { slowest.min(self.problem.end) };
        let on_walls = self.terms.walls.of_fields[field].iter().filter_map(|wall| match wall.on_u() {
            Some(OnU::Fixed(value)) => Some(value),
            _ => None,
        });
        let later = |sample: &Sample| Site::new(&sample.0[..3], self.problem.end / 2.0);
        let values = on_walls
            .flat_map(|value| self.samples.typical.iter().map(move |own| value.at_site(&later(own)).abs()));
        values.fold(time * self.greatest(&own.source), f64::max)
    }

    /// The time for which each draw of the thermal noise holds, if there is any.
    fn noise_interval(&self, of_families: &[Scales], choices: &mut Choices) -> Result<Option<f64>, Error> {
        let mut intervals = Vec::new();
        for (family, &Scales { thermal_cutoff, gradient, curvature, mobility, .. }) in
            self.terms.families.iter().zip(of_families)
        {
            let (Some(cutoff), own) = (thermal_cutoff, &self.terms.fields[family.start]) else { continue };
            if self.problem.domain.symmetry().is_some() {
                let reason = "thermal noise has no symmetry; remove it, or give the whole body without domain.symmetry";
                term_fault::<()>(format!("{}.thermal_energy", own.key), reason)?;
            }
            let of_transport = if own.equation.is_of_fourth_order() { cutoff.powi(-2) } else { 1.0 };
            let interval = rounded(
                NOISE_INTERVAL / (mobility * of_transport * (curvature + gradient / cutoff.powi(2))),
                1,
            );
            let interval = self.problem.step.unwrap_or(interval);
            let reason = format!(
                "the noise of {} is white down to this length, and to a time of {}",
                own.name,
                readable(interval)
            );
            choices.note("thermal cutoff", readable(cutoff), &reason);
            intervals.push(interval);
        }
        Ok(intervals.into_iter().reduce(f64::min))
    }

    /// The shortest time in which a field changes as a whole, and that in which it can amplify an error.
    fn times(
        &self,
        field: usize,
        &Scales { gradient, curvature, mobility, interface_width, .. }: &Scales,
    ) -> [f64; 2] {
        let own = &self.terms.fields[field];
        if own.equation.is_steady() {
            return [f64::INFINITY; 2];
        }
        let square = interface_width.map_or((PI / self.size).powi(2), |width| width.powi(-2));
        let stiffness = gradient * square + if interface_width.is_some() { 0.0 } else { curvature };
        let time =
            1.0 / (mobility * stiffness * if own.equation.is_of_fourth_order() { square } else { 1.0 });
        let of_reaction = 1.0 / self.greatest(&own.source.derivative(Part::Value.of(field).number()));
        [time.min(of_reaction), interface_width.map_or(of_reaction, |_| time.min(of_reaction))]
    }
}
