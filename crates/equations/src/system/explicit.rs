//! The pass over the quadrature points that finds the explicit terms of the fields of one stage.

use gtransnet_linalg::share_each;
use gtransnet_model::{Formula, Part, Response, Sites, Terms, Variable};
use gtransnet_stepping::{Job, State};
use gtransnet_tiles::{Group, Kind};

use super::Coupled;
use super::implicit::ImplicitFields;
use crate::field::false_flux::Dissipation;
use crate::field::points::{Known, KnownField, Outputs, Pass, Slot};
use crate::field::scratch::Scratch;
use crate::field::source::Source;
use crate::field::sums::{NO_RANGE, extremes, hull, hulls};

/// Fields that are advanced together.
pub(super) struct Stage {
    pub fields: Vec<Slots>,
    pass: Pass,
    pub implicit: Option<ImplicitFields>,
}

/// Where the pass leaves the terms of one field.
pub(super) struct Slots {
    pub field: usize,
    force: Option<usize>,
    /// The fluxes of its κ or D, and those of its M.
    stresses: Vec<usize>,
    fluxes: Vec<usize>,
    source: Option<usize>,
    /// √(2kTM), once for each component of its thermal noise.
    amplitudes: Vec<usize>,
    /// A source that depends on place or time is taken apart, and so is its slope. Each step averages it, follows its patches,
    /// and leaves out the pulses that are off.
    varying_source: Option<Formula>,
    /// In the order of [`Extremes`].
    watched: [Slot; WATCHED],
}

const WATCHED: usize = 6;

/// The least and greatest value that the pass has met of a field's coefficients.
#[derive(Clone, Copy)]
pub(super) struct Extremes {
    /// ∂²W/∂c².
    pub curvature: [f64; 2],
    /// ∂s/∂c.
    pub reaction: [f64; 2],
    /// The least own entry, or what conducts at least, and the greatest bound.
    pub gradient: [f64; 2],
    pub mobility: [f64; 2],
    /// That of a conserved field whose M or D varies.
    pub dissipation: Dissipation,
}

/// What the pass finds for one field; see [`Coupled::explicit_terms`].
pub(super) type Explicit = (State, Extremes);

impl Stage {
    /// In their order.
    pub fn all(terms: &Terms) -> Vec<Self> {
        let numbers = std::collections::BTreeSet::from_iter(
            terms.fields[..terms.names.mechanical().start].iter().map(|own| own.stage),
        );
        numbers.into_iter().map(|number| Self::new(terms, number)).collect()
    }

    fn new(terms: &Terms, number: usize) -> Self {
        let (mut outputs, mut fields, mut further) = (Outputs::default(), Vec::new(), Vec::new());
        for (field, own) in terms.fields.iter().enumerate().filter(|(_, own)| own.stage == number) {
            let value = Part::Value.of(field).number();
            let varies = own.source.variables().iter().any(|&variable| variable <= Variable::Time as usize);
            further.extend(own.source.variables());
            let curvature = own.force.derivative(value);
            let reaction = if varies { 0.0.into() } else { own.source.derivative(value) };
            let watched = [
                &curvature,
                &reaction,
                if own.equation.diffuses() { &own.gradient.least } else { &own.gradient.own },
                &own.gradient.bound,
                if own.equation.is_of_fourth_order() { &own.mobility.least } else { &own.mobility.own },
                &own.mobility.bound,
            ];
            let components = if own.equation.is_of_fourth_order() { terms.names.dimension } else { 1 };
            let amplitude = || (own.mobility.own.abs() * &(2.0 * own.thermal_energy).into()).sqrt();
            let amplitudes = (0..components)
                .filter(|_| own.thermal_energy > 0.0)
                .map(|_| outputs.column(&amplitude()))
                .collect();
            let mut columns =
                |response: &Response| response.fluxes.iter().map(|flux| outputs.column(flux)).collect();
            fields.push(Slots {
                field,
                amplitudes,
                stresses: columns(&own.gradient),
                fluxes: columns(&own.mobility),
                force: (!own.force.is_zero()).then(|| outputs.column(&own.force)),
                source: (!own.source.is_zero() && !varies).then(|| outputs.column(&own.source)),
                varying_source: varies.then(|| Formula::in_all_variables(own.source.clone())),
                watched: watched.map(|term| outputs.slot(term)),
            });
        }
        let implicit = ImplicitFields::new(terms, &Vec::from_iter(fields.iter().map(|own| own.field)));
        Self { fields, pass: outputs.into_pass(further), implicit }
    }

    /// Whether its terms take the rate of a field.
    pub fn takes_rate_of(&self, field: usize) -> bool {
        self.pass.symbols.contains(&Part::Rate.of(field))
    }
}

impl Coupled {
    /// What the explicit terms of a field are multiplied by: Δt, or for a Poisson field what makes its τ one.
    pub(super) fn duration(&self, field: usize, job: &Job) -> f64 {
        let units = &self.fields[field].units;
        if self.terms().fields[field].equation.is_steady() {
            units.unit / units.potential_unit
        } else {
            job.bdf.step
        }
    }

    /// For each field of a stage, a state with the projection of ∂W/∂c − ∇·(∂W/∂∇c), or of −∇·(D∇c), in its u. Its μ has
    /// that of Δt (s + ∇·(M∇μ)) or Δt (s − Mμ), with M only if that is more than a number. An `instant` has neither,
    /// and the `implicit` fields have no M.
    pub(super) fn explicit_terms(
        &self,
        stage: &Stage,
        job: &Job,
        known: &Known,
        (is_instant, implicit): (bool, &[usize]),
    ) -> Vec<Explicit> {
        let (space, width) = (self.space(), self.space().width);
        let source_of = |own: &Slots| {
            let formula = own.varying_source.as_ref().filter(|_| !is_instant)?;
            let is_conserved = self.terms().fields[own.field].equation.is_conserved();
            Some(self.fields[own.field].source(formula, is_conserved, &job.of_field(own.field), Some(known)))
        };
        let sources = Vec::from_iter(stage.fields.iter().map(source_of));
        let slope_of = |(own, source): (&Slots, &Option<Source>)| {
            let slope = source.as_ref()?.formula.expression()?.derivative(Part::Value.of(own.field).number());
            (!slope.is_zero()).then(|| Formula::in_all_variables(slope))
        };
        let slopes = Vec::from_iter(stage.fields.iter().zip(&sources).map(slope_of));
        let noises = Vec::from_iter(stage.fields.iter().map(|own| self.thermal_noise(own.field, job)));
        let mut states = Vec::from_iter(stage.fields.iter().map(|own| self.fields[own.field].blank_state()));
        let parts = states.iter_mut().map(State::parts_mut);
        let mut splits =
            Vec::from_iter(parts.map(|own| space.split(own.u, width).zip(space.split(own.mu, width))));
        let batches = space.batches.iter().map(|batch| {
            let next = splits.iter_mut().filter_map(Iterator::next);
            (batch, Vec::from_iter(next.map(|((_, forces), (_, explicit))| [forces, explicit])))
        });
        let of_batches = share_each(batches, |(batch, mut into)| {
            let mut ranges = vec![NO_RANGE; WATCHED * stage.fields.len()];
            let mut dissipations = vec![Dissipation::default(); stage.fields.len()];
            self.fields[0].for_groups(batch, |group, kind, scratch| {
                stage.pass.evaluate(known, job.time, group, kind, scratch);
                let (watched, within) =
                    (stage.fields.iter().flat_map(|own| own.watched), self.fields[0].within(batch, group));
                let mut found = Vec::from_iter(watched.map(|slot| slot.extremes(&scratch.results)));
                // A spot is zero on most groups.
                let is_on = |source: &&Source| {
                    let bounds = source.formula.expression().map(|own| self.fields[0].bounds_on(own, group));
                    bounds.is_none_or(|own| own.magnitude() > 0.0)
                };
                let sources = Vec::from_iter(sources.iter().map(|own| own.as_ref().filter(is_on)));
                for ((own, slope), source) in found.chunks_exact_mut(WATCHED).zip(&slopes).zip(&sources) {
                    if let Some(slope) = source.and(slope.as_ref()) {
                        fill_values((&stage.pass, job.time), slope, (group, kind), scratch);
                        own[1] = extremes(&scratch.values);
                    }
                }
                ranges.iter_mut().zip(found).for_each(|(all, own)| *all = hull(*all, own));
                let terms = stage.fields.iter().zip(&sources).zip(&noises).zip(&mut dissipations);
                for ((((own, source), noise), dissipation), [forces, explicit]) in terms.zip(&mut into) {
                    let (equation, KnownField { field, value, mu, .. }) =
                        (self.terms().fields[own.field].equation, known.0[own.field]);
                    let (units, area) = (&field.units, space.layout.side().powi(2));
                    self.project_forces(own, kind, scratch, &mut forces[within.clone()]);
                    if equation.diffuses() && !own.stresses.is_empty() {
                        let factor = units.unit / (units.potential_unit * area);
                        *dissipation += scratch.dissipation(value, group, kind, factor);
                    }
                    let (explicit, factor) = (
                        &mut explicit[within.clone()],
                        self.duration(own.field, job) / self.fields[own.field].units.unit,
                    );
                    match source {
                        Some(source) => {
                            fill_values((&stage.pass, job.time), &source.formula, (group, kind), scratch);
                            source.project(group, kind, scratch, factor, explicit);
                        }
                        None => {
                            scratch.project_result(own.source.filter(|_| !is_instant), kind, factor, explicit)
                        }
                    }
                    if !is_instant && !implicit.contains(&own.field) {
                        self.subtract_fluxes((own.field, &own.fluxes), kind, scratch, factor, explicit);
                        if equation.is_of_fourth_order() && !own.fluxes.is_empty() {
                            *dissipation +=
                                scratch.dissipation(mu, group, kind, -factor * units.potential_unit / area);
                        }
                    }
                    if let Some(noise) = noise.as_ref().filter(|_| !is_instant) {
                        for (component, &column) in own.amplitudes.iter().enumerate() {
                            for (row, piece) in group.pieces.clone().enumerate() {
                                let points = (space.layout.cell(piece), &kind.points[..]);
                                noise.multiply(component, points, scratch.results[column].row_mut(row));
                            }
                        }
                        self.subtract_fluxes((own.field, &own.amplitudes), kind, scratch, factor, explicit);
                    }
                }
            });
            (ranges, dissipations)
        });
        drop(splits);
        let (ranges, dissipations): (Vec<_>, Vec<_>) = of_batches.into_iter().unzip();
        let ranges = hulls(WATCHED * stage.fields.len(), ranges, space.ranks());
        let of_field = |(number, own): (usize, &[[f64; 2]; WATCHED])| {
            let &[curvature, reaction, least, bound, least_mobility, mobility] = own;
            let (slots, of_batches) = (&stage.fields[number], dissipations.iter().map(|all| all[number]));
            let varies = !(slots.stresses.is_empty() && slots.fluxes.is_empty());
            Extremes {
                curvature,
                reaction,
                gradient: [least[0], bound[1]],
                mobility: [least_mobility[0], mobility[1]],
                dissipation: if varies {
                    Dissipation::total(of_batches, space.ranks())
                } else {
                    Dissipation::default()
                },
            }
        };
        states.into_iter().zip(ranges.as_chunks().0.iter().enumerate().map(of_field)).collect()
    }

    fn project_forces(&self, own: &Slots, kind: &Kind, scratch: &mut Scratch, into: &mut [f64]) {
        let factor = 1.0 / self.fields[own.field].units.potential_unit;
        scratch.project_result(own.force, kind, factor, into);
        if !own.stresses.is_empty() {
            scratch.add_flux(&own.stresses, kind, factor / self.space().layout.side(), into);
        }
    }

    fn subtract_fluxes(
        &self,
        (field, fluxes): (usize, &[usize]),
        kind: &Kind,
        scratch: &mut Scratch,
        factor: f64,
        from: &mut [f64],
    ) {
        match fluxes {
            [] => {}
            &[product] if !self.terms().fields[field].equation.is_of_fourth_order() => {
                let mut projection = vec![0.0; from.len()];
                scratch.project_result(Some(product), kind, factor, &mut projection);
                from.iter_mut().zip(projection).for_each(|(from, own)| *from -= own);
            }
            _ => scratch.add_flux(fluxes, kind, -factor / self.space().layout.side(), from),
        }
    }
}

/// Leaves a formula in the values of a scratch that holds the results of a pass.
fn fill_values(
    (pass, time): (&Pass, f64),
    formula: &Formula,
    (group, kind): (&Group, &Kind),
    scratch: &mut Scratch,
) {
    let mut values = std::mem::take(&mut scratch.values);
    values.reshape(group.pieces.len(), kind.weights.len());
    let coordinates = if formula.varies_in_space() { &scratch.coordinates[..] } else { &[] };
    let symbols = &pass.inputs(scratch, time)[Variable::ALL.len()..];
    formula.fill_among(symbols, [&[]; 2], Sites { coordinates, time }, &mut values);
    scratch.values = values;
}
