//! What the walls do in a step on tiles.
//!
//! Integration by parts leaves two terms on the wall. The balance of mass gains ∮J v, with the inflow J, and the
//! definition of μ gains ∮w′(u) v, with the wall's energy w. They are the multipliers q and p of each patch. A step takes
//! both linearised, so a stiff one costs no small steps. A fixed μ or u replaces the equation of its multiplier.

mod flows;
mod total_flux;

use std::borrow::Cow;
use std::sync::Arc;

use gtransnet_expression::Expression;
use gtransnet_glue::{Condition, WallLaw};
use gtransnet_model::{Formula, OnMu, OnU, Potential, Site, Sites, Symbol, V, Variable, Wall, Wetting};
use gtransnet_stepping::{Job, State};
use gtransnet_tiles::{Layout, Patch};
use ndarray::{Array1, Array2, Zip, s};
use rayon::prelude::*;

pub use self::flows::WallRecord;
use super::FieldSpace;
use super::pattern::{Pattern, Remembered};
use super::points::{Known, inputs};
use super::scratch::Extrapolation;

/// The patches that one thread takes at a time.
const PATCHES_AT_A_TIME: usize = 16;

/// What is worked out once for the walls of a model.
pub(crate) struct WallTerms {
    entries: Vec<Wall>,
    /// For each part of the wall, the entry that applies.
    on_parts: Vec<Option<usize>>,
    /// If an entry has a contact angle.
    interface: Option<Interface>,
    /// For each entry, the derivatives that it has.
    derivatives: Vec<Derivatives>,
    /// Those at t = 0.
    wettings: Vec<Wetting>,
    finer_patches: Remembered<FinerPatches>,
}

/// What gives a field's contact angles their profiles.
pub(crate) struct Interface {
    pub potential: Potential,
    pub epsilon: f64,
    /// It holds the phases.
    pub range: [f64; 2],
}

/// For each patch whose own points cannot follow its formulas, one that can.
type FinerPatches = Arc<Vec<Option<Patch>>>;

#[derive(Default)]
struct Derivatives {
    /// w′ and w″.
    of_energy: Option<[Formula; 2]>,
    /// ∂J/∂μ and ∂J/∂u.
    of_flux: Option<[Formula; 2]>,
    /// ∂J/∂V, if the entry has a total flux.
    by_level: Option<Formula>,
}

impl WallTerms {
    pub fn new(
        entries: Vec<Wall>,
        on_parts: Vec<Option<usize>>,
        interface: impl FnOnce() -> Interface,
        layout: &Layout,
    ) -> Self {
        let mut derivatives = Vec::new();
        for wall in &entries {
            let mut own = Derivatives::default();
            if let Some(OnU::Energy(energy)) = wall.on_u() {
                let slope = energy.derivative(Variable::U);
                own.of_energy = Some([slope.clone(), slope.derivative(Variable::U)]);
            }
            if let Some(flux) = wall.on_mu().and_then(OnMu::flux) {
                own.of_flux = Some([Variable::Mu, Variable::U].map(|by| flux.derivative(by)));
            }
            if let Some(OnMu::Total { law, .. }) = wall.on_mu() {
                own.by_level = Some(law.derivative(V));
            }
            derivatives.push(own);
        }
        let interface = entries.iter().any(Wall::has_an_angle).then(interface);
        let terms = Self {
            entries,
            on_parts,
            interface,
            derivatives,
            wettings: Vec::new(),
            finer_patches: Remembered::default(),
        };
        Self { wettings: terms.wettings_at(layout, 0.0), ..terms }
    }

    /// The profiles behind the contact angles: one for all patches, or one for each if the potential depends on the place.
    fn wettings_at(&self, layout: &Layout, time: f64) -> Vec<Wetting> {
        let Some(Interface { ref potential, range: [low, high], .. }) = self.interface else {
            return Vec::new();
        };
        let at = |site: Site| {
            Wetting::new(&potential.frozen(site), [1.3 * low - 0.3 * high, 1.3 * high - 0.3 * low])
        };
        if !potential.value.varies_in_space() {
            return vec![at(Site { time, ..Site::ANY })];
        }
        let of_patch = |patch: &Patch| match self.on_parts[patch.label]
            .is_some_and(|own| self.entries[own].has_an_angle())
        {
            true => at(Sites { coordinates: &patch.coordinates, time }.get(patch.weights().len() / 2)),
            false => Wetting::default(),
        };
        layout.patches.par_iter().map(of_patch).collect()
    }

    /// Whether an entry fixes u.
    pub fn fixes_u(&self) -> bool {
        self.entries.iter().any(|wall| matches!(wall.on_u(), Some(OnU::Fixed(_))))
    }
}

/// Patches are found before V is known, and any that is not zero shows where a law is rough.
fn with_a_stand_in_for_v(law: &Formula) -> Option<Formula> {
    let stand_in = || Expression::variable(Variable::Mu as usize) * &Expression::from(-1.0);
    Some(Formula::in_all_variables(
        law.expression()?.substituted(|number| (number == V as usize).then(stand_in)),
    ))
}

fn has_an_energy(wall: &Wall) -> bool {
    matches!(wall.on_u(), Some(OnU::ContactAngle(_) | OnU::Energy(_)))
}

/// How a step uses the walls' laws.
#[derive(Clone, Copy)]
pub(crate) enum Linearisation {
    /// Only slopes that damp are kept. The multipliers are those of the stabilised step with this τ over Δt.
    Stabilised { mobility: f64 },
    /// With the true slopes, and the multipliers of the implicit step of this size.
    Newton { step: f64 },
}

/// What the laws need to know of the step that they are for.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    /// The second unknown of a stabilised step is u times this.
    pub gradient: f64,
    /// The unit of w′ in its equation.
    pub energy_unit: f64,
    /// The other fields of a system.
    pub known: Option<&'a Known<'a>>,
    /// For each entry, its V. It may be empty if none has a total flux, or if nothing crosses the walls.
    pub levels: &'a [f64],
}

impl<'a> Setting<'a> {
    /// One that serves only to evaluate the formulas.
    pub fn of_the_fields(known: Option<&'a Known<'a>>) -> Self {
        Self { gradient: 1.0, energy_unit: 1.0, known, levels: &[] }
    }
}

/// The walls at one time.
pub(crate) struct WallsAt<'a> {
    form: &'a FieldSpace,
    setting: Setting<'a>,
    time: f64,
    wettings: Cow<'a, [Wetting]>,
    /// For each entry, its flux over the step, or the law of its total flux.
    fluxes: Vec<Option<Formula>>,
    finer_patches: FinerPatches,
}

/// One patch at that time.
struct PatchAt<'a> {
    walls: &'a WallsAt<'a>,
    number: usize,
    patch: &'a Patch,
    entry: usize,
}

impl FieldSpace {
    /// The walls in a step, over which each flux adds its true integral.
    pub(crate) fn walls_in<'a>(&'a self, job: &Job, setting: Setting<'a>) -> WallsAt<'a> {
        self.walls_by_rule(job.time, &job.bdf.exact_rule(job.time), setting)
    }

    pub(crate) fn walls_at<'a>(&'a self, time: f64, setting: Setting<'a>) -> WallsAt<'a> {
        self.walls_by_rule(time, &[[time, 1.0]], setting)
    }

    fn walls_by_rule<'a>(&'a self, time: f64, rule: &[[f64; 2]], setting: Setting<'a>) -> WallsAt<'a> {
        let wettings = match self.walls.interface.as_ref().filter(|own| own.potential.uses(Variable::Time)) {
            Some(_) => self.walls.wettings_at(&self.space.layout, time).into(),
            None => Cow::from(&self.walls.wettings),
        };
        let (mut fluxes, mut patterns) = (Vec::new(), Vec::new());
        for wall in &self.walls.entries {
            let (flux, outline) = match wall.on_mu() {
                Some(OnMu::Flux(flux)) => (Some(flux.over_a_step(time, rule)), None),
                Some(OnMu::Total { law, .. }) => (Some(law.clone()), with_a_stand_in_for_v(law)),
                _ => (None, None),
            };
            let others =
                wall.formulas().filter(|(key, formula)| *key != "wall.flux" && formula.varies_in_space());
            let all =
                others.map(|(_, formula)| formula.with(Variable::Time, time)).chain(outline.or(flux.clone()));
            patterns.push(Vec::from_iter(all.filter_map(|formula| self.pattern(&formula))));
            fluxes.push(flux);
        }
        let finer_patches =
            self.walls.finer_patches.get_or_find(patterns.iter().flatten(), || self.finer_patches(&patterns));
        WallsAt { form: self, setting, time, wettings, fluxes, finer_patches }
    }

    /// From the patterns of each entry.
    fn finer_patches(&self, patterns: &[Vec<Pattern>]) -> FinerPatches {
        let layout = &self.space.layout;
        let of_patch = |patch: &Patch| {
            let rough = patterns[self.walls.on_parts[patch.label]?]
                .iter()
                .filter(|own| self.space.roughness_of(&own.whole(), patch.piece) > 0.0);
            let terms = Vec::from_iter(rough.map(|own| own.term_in(layout.cell(patch.piece))));
            if terms.is_empty() { None } else { layout.patch_for(patch, &terms) }
        };
        Arc::new(layout.patches.par_iter().map(of_patch).collect())
    }

    fn for_patches<T: Send>(&self, work: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
        match self.space.layout.patches.len() {
            0 => Vec::new(),
            count => (0..count).into_par_iter().with_min_len(PATCHES_AT_A_TIME).map(work).collect(),
        }
    }

    /// The moments on a patch of an extrapolated function.
    fn trace(&self, patch: usize, function: Extrapolation) -> Array1<f64> {
        let (piece, width) = (self.space.layout.patches[patch].piece, self.space.width);
        self.space.trace(patch, &Vec::from_iter((piece * width..(piece + 1) * width).map(|i| function.at(i))))
    }

    /// ∮w(u) and ∮|w(u)|, in the caller's units.
    pub(crate) fn wall_energy(&self, state: &State, setting: Setting) -> [f64; 2] {
        if !self.walls.entries.iter().any(has_an_energy) {
            return [0.0; 2];
        }
        let (u, walls) = (Extrapolation::none(state.parts().u), self.walls_at(state.summary.time, setting));
        let of_patch = |number: usize| {
            let Some(own) = walls.patch(number).filter(|own| has_an_energy(own.entry())) else {
                return [0.0; 2];
            };
            let density = own.energy(&own.u_at_points(&self.trace(number, u)), 0);
            [density.clone(), density.abs()].map(|values| own.area() * values.dot(&own.patch.weights()))
        };
        let parts = self.for_patches(of_patch).into_iter();
        self.space.ranks().sum(parts.fold([0.0; 2], |sum, part| [sum[0] + part[0], sum[1] + part[1]]))
    }
}

impl WallsAt<'_> {
    /// `None` if no entry applies on it.
    fn patch(&self, number: usize) -> Option<PatchAt<'_>> {
        let patch = self.finer_patches[number].as_ref().unwrap_or(&self.form.space.layout.patches[number]);
        Some(PatchAt { walls: self, number, patch, entry: self.form.walls.on_parts[patch.label]? })
    }

    /// The law of a patch, linearised at these moments of μ and of u.
    pub fn law(&self, patch: usize, [mu, u]: [&Array1<f64>; 2], how: Linearisation) -> WallLaw {
        self.patch(patch).map_or_else(WallLaw::default, |own| [own.on_mu([mu, u], how), own.on_u(u, how)])
    }

    /// The laws of a stabilised step with this τ, linearised at ũ and μ̃.
    pub fn laws(&self, job: &Job, tau: f64) -> Vec<WallLaw> {
        let (form, [u, mu]) = (self.form, Extrapolation::in_job(job));
        let how = Linearisation::Stabilised { mobility: tau / job.bdf.step };
        form.for_patches(|patch| self.law(patch, [&form.trace(patch, mu), &form.trace(patch, u)], how))
    }

    /// Those of a step from a state that has no μ yet, with nothing crossing the walls.
    pub fn closed_laws(&self, state: &State) -> Vec<WallLaw> {
        let (u, how) = (Extrapolation::none(state.parts().u), Linearisation::Stabilised { mobility: 1.0 });
        let on_u = |patch: usize| self.patch(patch).map(|own| own.on_u(&self.form.trace(patch, u), how));
        self.form.for_patches(|patch| [Condition::default(), on_u(patch).unwrap_or_default()])
    }
}

impl PatchAt<'_> {
    fn entry(&self) -> &Wall {
        &self.walls.form.walls.entries[self.entry]
    }

    fn values(&self, formula: &Formula, u_and_mu: [&Array1<f64>; 2]) -> Array1<f64> {
        self.values_at(self.walls.time, formula, u_and_mu)
    }

    /// The same at another time, which in the law of a total flux is V.
    fn values_at(&self, time: f64, formula: &Formula, u_and_mu: [&Array1<f64>; 2]) -> Array1<f64> {
        let (mut values, own) =
            (vec![0.0; self.patch.weights().len()], u_and_mu.map(|all| all.as_slice().unwrap_or_default()));
        let of_symbol = |symbol: Symbol| {
            let known = self.walls.setting.known.expect("only the walls of a system have symbols");
            let (function, unit) = known.function(symbol);
            let mut values =
                (unit * self.patch.values_of(self.walls.form.trace(self.number, function).view())).to_vec();
            known.keep_within_bounds(symbol, &mut values);
            (symbol, values)
        };
        let columns =
            Vec::from_iter(formula.expression().into_iter().flat_map(Symbol::all_in).map(of_symbol));
        let symbols = inputs((&[], 0.0), columns.iter().map(|(symbol, values)| (*symbol, &values[..])));
        let sites = Sites { coordinates: &self.patch.coordinates, time };
        formula.fill_among(&symbols[Variable::ALL.len()..], own, sites, &mut values);
        values.into()
    }

    fn u_at_points(&self, moments: &Array1<f64>) -> Array1<f64> {
        self.walls.form.units.unit * self.patch.values_of(moments.view())
    }

    /// By the moments that can be held.
    fn mu_at_points(&self, moments: &Array1<f64>) -> Array1<f64> {
        self.walls.form.units.potential_unit * self.patch.values_of(moments.slice(s![..self.patch.held]))
    }

    /// The derivative of w of this order, at these values of u.
    fn energy(&self, u: &Array1<f64>, order: usize) -> Array1<f64> {
        let (form, wettings) = (self.walls.form, &self.walls.wettings);
        match (self.entry().on_u(), &form.walls.derivatives[self.entry].of_energy) {
            (Some(OnU::ContactAngle(angle)), _) => {
                let wetting = &wettings[self.number.min(wettings.len() - 1)];
                let epsilon = form.walls.interface.as_ref().expect("an angle has one").epsilon;
                let factor = |degrees: f64| -epsilon * degrees.to_radians().cos();
                match angle.as_constant().map(factor) {
                    Some(factor) => u.mapv(|u| factor * wetting.at(u)[order]),
                    None => self.values(angle, [u, u]).mapv(factor) * u.mapv(|u| wetting.at(u)[order]),
                }
            }
            (Some(OnU::Energy(energy)), Some([slope, curvature])) => {
                self.values([energy, slope, curvature][order], [u, u])
            }
            _ => Array1::zeros(u.len()),
        }
    }

    /// The patch's area on the whole body.
    fn area(&self) -> f64 {
        self.patch.area() * self.walls.form.domain.revolution().girth()
    }

    /// The patch's area over the unit of volume, which turns means over it into its multipliers.
    fn area_factor(&self) -> f64 {
        let form = self.walls.form;
        self.patch.area() / form.layout().side().powi(form.domain.dimension() as i32)
    }

    /// The second unknown of a step is u times this.
    fn u_factor(&self, how: Linearisation) -> f64 {
        match how {
            Linearisation::Stabilised { .. } => self.walls.setting.gradient,
            Linearisation::Newton { .. } => 1.0,
        }
    }

    fn fixed_mu(&self, formula: &Formula) -> Condition {
        let (values, held) = (
            self.values(formula, [&Array1::zeros(0); 2]) / self.walls.form.units.potential_unit,
            self.patch.held,
        );
        Condition { held, values: self.patch.moments_of(values.view(), held), ..Condition::default() }
    }

    /// Holds the first moments of u, and pulls on the others as the layer beneath the wall would. Left free, they
    /// would let a thin piece, whose functions hardly vary across it, slip its condition.
    fn fixed_u(&self, formula: &Formula, how: Linearisation) -> Condition {
        let (form, held, count) = (self.walls.form, self.patch.held, self.patch.count());
        let targets = self.values(formula, [&Array1::zeros(0); 2]) / form.units.unit;
        let mut values = self.u_factor(how) * self.patch.moments_of(targets.view(), count);
        // Across a slab of half-width V/A, a parabola has the slope 3A/V times its mean depth.
        let area = self.area_factor() * form.layout().side();
        let pull = 3.0 * area * area / form.space.volume_at(self.number) * self.walls.setting.gradient
            / self.u_factor(how);
        values.slice_mut(s![held..]).mapv_inplace(|target| -pull * target);
        Condition { held, values, stiffness: [None, Some(pull * Array2::eye(count))] }
    }

    /// p = ∮ψ (w′(ũ) + w″ (u − ũ)), or the fixed u.
    fn on_u(&self, moments: &Array1<f64>, how: Linearisation) -> Condition {
        let (form, count) = (self.walls.form, self.patch.count());
        match self.entry().on_u() {
            None => return Condition::default(),
            Some(OnU::Fixed(value)) => return self.fixed_u(value, how),
            Some(_) => {}
        }
        let u = self.u_at_points(moments);
        let mut curvatures = self.energy(&u, 2);
        if let Linearisation::Stabilised { .. } = how {
            // Like κ, this is the greatest curvature between the phases, and so it seldom changes.
            let in_phases = form.units.range.map(|phase| self.energy(&u.mapv(|_| phase), 2));
            let greatest =
                in_phases.iter().flatten().chain(&curvatures).fold(0.0, |most: f64, &w| most.max(w));
            curvatures.fill(greatest);
        }
        let factor = self.area_factor() / self.walls.setting.energy_unit;
        let stiffness = factor * form.units.unit * self.patch.matrix_of(curvatures.view(), [count; 2]);
        let values =
            factor * self.patch.moments_of(self.energy(&u, 1).view(), count) - stiffness.dot(moments);
        Condition { held: 0, values, stiffness: [None, Some(stiffness / self.u_factor(how))] }
    }

    /// q = −∮ψ (J + ∂J/∂μ (μ − μ̃) + ∂J/∂u (u − ũ)), or the fixed μ.
    ///
    /// The flux has only the moments that can be held, since a stiff law all but holds them.
    fn on_mu(&self, [mu_moments, u_moments]: [&Array1<f64>; 2], how: Linearisation) -> Condition {
        let (form, held) = (self.walls.form, self.patch.held);
        let entry = self.entry;
        let (flux, slopes) =
            match (self.entry().on_mu(), &self.walls.fluxes[entry], &form.walls.derivatives[entry].of_flux) {
                (_, Some(flux), Some(slopes)) => (flux, slopes),
                (Some(OnMu::Fixed(value)), ..) => return self.fixed_mu(value),
                _ => return Condition::default(),
            };
        let has_a_total = form.walls.derivatives[entry].by_level.is_some();
        let time = if has_a_total { self.walls.setting.levels[entry] } else { self.walls.time };
        let (unbounded, mu) = (self.u_at_points(u_moments), self.mu_at_points(mu_moments));
        let mu_moments = mu_moments.slice(s![..held]);
        let u = unbounded.mapv(|u| form.within_bounds(u));
        let (factor, steepest) = match how {
            Linearisation::Stabilised { mobility } => {
                (-self.area_factor() / (mobility * form.units.unit), 0.0)
            }
            Linearisation::Newton { step } => (-self.area_factor() * step / form.units.unit, f64::INFINITY),
        };
        let stiffness = |by: Variable, slope: &Formula, unit: f64, columns: usize| -> Option<Array2<f64>> {
            let mut slopes = flux.uses(by).then(|| self.values_at(time, slope, [&u, &mu]))?;
            Zip::from(&mut slopes).and(&u).and(&unbounded).for_each(|slope, u, unbounded| {
                *slope = if by == Variable::U && u != unbounded { 0.0 } else { slope.min(steepest) };
            });
            Some(factor * unit * self.patch.matrix_of(slopes.view(), [held, columns]))
        };
        let by_mu = stiffness(Variable::Mu, &slopes[0], form.units.potential_unit, held);
        let by_u = stiffness(Variable::U, &slopes[1], form.units.unit, self.patch.count());
        let mut values = factor * self.patch.moments_of(self.values_at(time, flux, [&u, &mu]).view(), held);
        by_mu.iter().for_each(|matrix| values -= &matrix.dot(&mu_moments));
        by_u.iter().for_each(|matrix| values -= &matrix.dot(u_moments));
        Condition { held: 0, values, stiffness: [by_mu, by_u.map(|matrix| matrix / self.u_factor(how))] }
    }
}
