//! What the walls do in a step on tiles.
//!
//! Integration by parts leaves two terms on the wall. The balance of mass gains ∮J v, with the inflow J, and the
//! definition of μ gains ∮w′(u) v, with the wall's energy w. They are the multipliers q and p of each patch. A step takes
//! both linearised, so a stiff one costs no small steps. A fixed μ or u replaces the equation of its multiplier.

use std::borrow::Cow;
use std::sync::Arc;

use gtransnet_glue::{Condition, WallLaw};
use gtransnet_model::{Formula, OnMu, OnU, Site, Sites, Variable, Wall, Wetting};
use gtransnet_stepping::{Job, Scaled, State};
use gtransnet_tiles::{Layout, Patch};
use ndarray::{Array1, Array2, Zip, s};
use rayon::prelude::*;

use super::Tiled;
use super::pattern::{Pattern, Remembered};
use super::scratch::Extrapolation;

/// The patches that one thread takes at a time.
const PATCHES_AT_A_TIME: usize = 16;

/// What is worked out once for the walls of a model.
pub(super) struct WallTerms {
    /// For each entry, the derivatives that it has.
    derivatives: Vec<Derivatives>,
    /// Those at t = 0.
    wettings: Vec<Wetting>,
    finer_patches: Remembered<FinerPatches>,
}

/// For each patch whose own points cannot follow its formulas, one that can.
type FinerPatches = Arc<Vec<Option<Patch>>>;

#[derive(Default)]
struct Derivatives {
    /// w′ and w″.
    of_energy: Option<[Formula; 2]>,
    /// ∂J/∂μ and ∂J/∂u.
    of_flux: Option<[Formula; 2]>,
}

impl WallTerms {
    pub fn new(scaled: &Scaled, layout: &Layout) -> Self {
        let mut derivatives = Vec::new();
        for wall in scaled.model.walls() {
            let mut own = Derivatives::default();
            if let Some(OnU::Energy(energy)) = wall.on_u() {
                let slope = energy.derivative(Variable::U);
                own.of_energy = Some([slope.clone(), slope.derivative(Variable::U)]);
            }
            if let Some(OnMu::Flux(flux)) = wall.on_mu() {
                own.of_flux = Some([Variable::Mu, Variable::U].map(|by| flux.derivative(by)));
            }
            derivatives.push(own);
        }
        Self { derivatives, wettings: wettings(scaled, layout, 0.0), finer_patches: Remembered::default() }
    }
}

/// The profiles behind the contact angles: one for all patches, or one for each if the potential depends on the place.
fn wettings(scaled: &Scaled, layout: &Layout, time: f64) -> Vec<Wetting> {
    let (model, [low, high]) = (&scaled.model, scaled.scheme.guidance.range);
    let has_angle = |entry: usize| matches!(model.walls()[entry].on_u(), Some(OnU::ContactAngle(_)));
    let at = |site: Site| {
        Wetting::new(&model.potential().frozen(site), [1.3 * low - 0.3 * high, 1.3 * high - 0.3 * low])
    };
    if !(0..model.walls().len()).any(has_angle) {
        return Vec::new();
    } else if !model.potential().value.varies_in_space() {
        return vec![at(Site { time, ..Site::ANY })];
    }
    let of_patch = |patch: &Patch| match has_angle(patch.label) {
        true => at(Sites { coordinates: &patch.coordinates, time }.get(patch.weights().len() / 2)),
        false => Wetting::default(),
    };
    layout.patches.par_iter().map(of_patch).collect()
}

fn has_an_energy(wall: &Wall) -> bool {
    matches!(wall.on_u(), Some(OnU::ContactAngle(_) | OnU::Energy(_)))
}

/// How a step uses the walls' laws.
#[derive(Clone, Copy)]
pub(super) enum Linearisation {
    /// Only slopes that damp are kept. The multipliers are those of the stabilised step with this τ over Δt.
    Stabilised { mobility: f64 },
    /// With the true slopes, and the multipliers of the implicit step of this size.
    Newton { step: f64 },
}

/// The walls at one time.
pub(super) struct WallsAt<'a> {
    form: &'a Tiled,
    time: f64,
    wettings: Cow<'a, [Wetting]>,
    /// For each entry, its flux over the step.
    fluxes: Vec<Option<Formula>>,
    finer_patches: FinerPatches,
}

/// One patch at that time.
struct PatchAt<'a> {
    walls: &'a WallsAt<'a>,
    number: usize,
    patch: &'a Patch,
}

impl Tiled {
    /// The walls in a step, over which each flux adds its true integral.
    pub(super) fn walls_in(&self, job: &Job) -> WallsAt<'_> {
        self.walls_by_rule(job.time, &job.bdf.exact_rule(job.time))
    }

    fn walls_at(&self, time: f64) -> WallsAt<'_> {
        self.walls_by_rule(time, &[[time, 1.0]])
    }

    fn walls_by_rule(&self, time: f64, rule: &[[f64; 2]]) -> WallsAt<'_> {
        let wettings = match self.scaled.model.potential().uses(Variable::Time) {
            true => wettings(&self.scaled, &self.space.layout, time).into(),
            false => Cow::from(&self.walls.wettings),
        };
        let (mut fluxes, mut patterns) = (Vec::new(), Vec::new());
        for wall in self.scaled.model.walls() {
            let flux = if let Some(OnMu::Flux(flux)) = wall.on_mu() {
                Some(flux.over_a_step(time, rule))
            } else {
                None
            };
            let others =
                wall.formulas().filter(|(key, formula)| *key != "wall.flux" && formula.varies_in_space());
            let all = others.map(|(_, formula)| formula.with(Variable::Time, time)).chain(flux.clone());
            patterns.push(Vec::from_iter(all.filter_map(|formula| self.pattern(&formula))));
            fluxes.push(flux);
        }
        let finer_patches =
            self.walls.finer_patches.get_or_find(patterns.iter().flatten(), || self.finer_patches(&patterns));
        WallsAt { form: self, time, wettings, fluxes, finer_patches }
    }

    /// From the patterns of each entry.
    fn finer_patches(&self, patterns: &[Vec<Pattern>]) -> FinerPatches {
        let layout = &self.space.layout;
        let of_patch = |patch: &Patch| {
            let rough = patterns[patch.label]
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

    /// The laws of a stabilised step, linearised at ũ and μ̃.
    pub(super) fn wall_laws(&self, job: &Job, tau: f64) -> Vec<WallLaw> {
        if !self.space.has_walls() {
            return Vec::new();
        }
        let (current, previous, walls) = (job.current.parts(), job.previous.parts(), self.walls_in(job));
        let u = Extrapolation { now: current.u, before: previous.u, ratio: job.bdf.ratio() };
        let mu = Extrapolation { now: current.mu, before: previous.mu, ..u };
        let how = Linearisation::Stabilised { mobility: tau / job.bdf.step };
        self.for_patches(|patch| walls.law(patch, [&self.trace(patch, mu), &self.trace(patch, u)], how))
    }

    /// Those of a step from a state that has no μ yet, with nothing crossing the walls.
    pub(super) fn closed_wall_laws(&self, job: &Job) -> Vec<WallLaw> {
        let (u, walls) = (Extrapolation::none(job.current.parts().u), self.walls_at(job.time));
        let how = Linearisation::Stabilised { mobility: 1.0 };
        self.for_patches(|patch| [Condition::default(), walls.patch(patch).on_u(&self.trace(patch, u), how)])
    }

    /// ∮w(u) and ∮|w(u)|, in the caller's units.
    pub(super) fn wall_energy(&self, state: &State) -> [f64; 2] {
        if !self.scaled.model.walls().iter().any(has_an_energy) {
            return [0.0; 2];
        }
        let (u, walls) = (Extrapolation::none(state.parts().u), self.walls_at(state.summary.time));
        let of_patch = |number: usize| {
            let own = walls.patch(number);
            if !has_an_energy(own.entry()) {
                return [0.0; 2];
            }
            let density = own.energy(&own.u_at_points(&self.trace(number, u)), 0);
            [density.clone(), density.abs()].map(|values| own.patch.area() * values.dot(&own.patch.weights()))
        };
        let parts = self.for_patches(of_patch).into_iter();
        self.space.ranks().sum(parts.fold([0.0; 2], |sum, part| [sum[0] + part[0], sum[1] + part[1]]))
    }
}

impl WallsAt<'_> {
    fn patch(&self, number: usize) -> PatchAt<'_> {
        let patch = self.finer_patches[number].as_ref().unwrap_or(&self.form.space.layout.patches[number]);
        PatchAt { walls: self, number, patch }
    }

    /// The law of a patch, linearised at these moments of μ and of u.
    pub fn law(&self, patch: usize, [mu, u]: [&Array1<f64>; 2], how: Linearisation) -> WallLaw {
        let own = self.patch(patch);
        [own.on_mu([mu, u], how), own.on_u(u, how)]
    }
}

impl PatchAt<'_> {
    fn entry(&self) -> &Wall {
        &self.walls.form.scaled.model.walls()[self.patch.label]
    }

    fn values(&self, formula: &Formula, u_and_mu: [&Array1<f64>; 2]) -> Array1<f64> {
        let (mut values, inputs) =
            (vec![0.0; self.patch.weights().len()], u_and_mu.map(|all| all.as_slice().unwrap_or_default()));
        formula.fill(
            inputs,
            Sites { coordinates: &self.patch.coordinates, time: self.walls.time },
            &mut values,
        );
        values.into()
    }

    fn u_at_points(&self, moments: &Array1<f64>) -> Array1<f64> {
        self.walls.form.unit * self.patch.values_of(moments.view())
    }

    /// The derivative of w of this order, at these values of u.
    fn energy(&self, u: &Array1<f64>, order: usize) -> Array1<f64> {
        let (form, wettings) = (self.walls.form, &self.walls.wettings);
        match (self.entry().on_u(), &form.walls.derivatives[self.patch.label].of_energy) {
            (Some(OnU::ContactAngle(angle)), _) => {
                let wetting = &wettings[self.number.min(wettings.len() - 1)];
                let factor = |degrees: f64| -form.scaled.model.epsilon() * degrees.to_radians().cos();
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

    /// The patch's area over the unit of volume, which turns means over it into its multipliers.
    fn area_factor(&self) -> f64 {
        let form = self.walls.form;
        self.patch.area() / form.scaled.scheme.length_unit.powi(form.domain.dimension() as i32)
    }

    /// The second unknown of a step is u times this.
    fn u_factor(&self, how: Linearisation) -> f64 {
        match how {
            Linearisation::Stabilised { .. } => self.walls.form.scaled.gradient,
            Linearisation::Newton { .. } => 1.0,
        }
    }

    fn fixed_mu(&self, formula: &Formula) -> Condition {
        let (values, held) = (
            self.values(formula, [&Array1::zeros(0); 2]) / self.walls.form.potential_unit(),
            self.patch.held,
        );
        Condition { held, values: self.patch.moments_of(values.view(), held), ..Condition::default() }
    }

    /// Holds the first moments of u, and pulls on the others as the layer beneath the wall would. Left free, they
    /// would let a thin piece, whose functions hardly vary across it, slip its condition.
    fn fixed_u(&self, formula: &Formula, how: Linearisation) -> Condition {
        let (form, held, count) = (self.walls.form, self.patch.held, self.patch.count());
        let targets = self.values(formula, [&Array1::zeros(0); 2]) / form.unit;
        let mut values = self.u_factor(how) * self.patch.moments_of(targets.view(), count);
        // Across a slab of half-width V/A, a parabola has the slope 3A/V times its mean depth.
        let area = self.area_factor() * form.scaled.scheme.length_unit;
        let pull =
            3.0 * area * area / form.space.volume_at(self.number) * form.scaled.gradient / self.u_factor(how);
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
            let in_phases = form.scaled.scheme.guidance.range.map(|phase| self.energy(&u.mapv(|_| phase), 2));
            let greatest =
                in_phases.iter().flatten().chain(&curvatures).fold(0.0, |most: f64, &w| most.max(w));
            curvatures.fill(greatest);
        }
        let factor = self.area_factor() / form.potential_unit();
        let stiffness = factor * form.unit * self.patch.matrix_of(curvatures.view(), [count; 2]);
        let values =
            factor * self.patch.moments_of(self.energy(&u, 1).view(), count) - stiffness.dot(moments);
        Condition { held: 0, values, stiffness: [None, Some(stiffness / self.u_factor(how))] }
    }

    /// q = −∮ψ (J + ∂J/∂μ (μ − μ̃) + ∂J/∂u (u − ũ)), or the fixed μ.
    ///
    /// The flux has only the moments that can be held, since a stiff law all but holds them.
    fn on_mu(&self, [mu_moments, u_moments]: [&Array1<f64>; 2], how: Linearisation) -> Condition {
        let (form, held) = (self.walls.form, self.patch.held);
        let entry = self.patch.label;
        let (flux, slopes) =
            match (self.entry().on_mu(), &self.walls.fluxes[entry], &form.walls.derivatives[entry].of_flux) {
                (_, Some(flux), Some(slopes)) => (flux, slopes),
                (Some(OnMu::Fixed(value)), ..) => return self.fixed_mu(value),
                _ => return Condition::default(),
            };
        let mu_moments = mu_moments.slice(s![..held]);
        let (unbounded, mu) =
            (self.u_at_points(u_moments), form.potential_unit() * self.patch.values_of(mu_moments));
        let u = unbounded.mapv(|u| form.within_bounds(u));
        let (factor, steepest) = match how {
            Linearisation::Stabilised { mobility } => (-self.area_factor() / (mobility * form.unit), 0.0),
            Linearisation::Newton { step } => (-self.area_factor() * step / form.unit, f64::INFINITY),
        };
        let stiffness = |by: Variable, slope: &Formula, unit: f64, columns: usize| -> Option<Array2<f64>> {
            let mut slopes = flux.uses(by).then(|| self.values(slope, [&u, &mu]))?;
            Zip::from(&mut slopes).and(&u).and(&unbounded).for_each(|slope, u, unbounded| {
                *slope = if by == Variable::U && u != unbounded { 0.0 } else { slope.min(steepest) };
            });
            Some(factor * unit * self.patch.matrix_of(slopes.view(), [held, columns]))
        };
        let by_mu = stiffness(Variable::Mu, &slopes[0], form.potential_unit(), held);
        let by_u = stiffness(Variable::U, &slopes[1], form.unit, self.patch.count());
        let mut values = factor * self.patch.moments_of(self.values(flux, [&u, &mu]).view(), held);
        by_mu.iter().for_each(|matrix| values -= &matrix.dot(&mu_moments));
        by_u.iter().for_each(|matrix| values -= &matrix.dot(u_moments));
        Condition { held: 0, values, stiffness: [by_mu, by_u.map(|matrix| matrix / self.u_factor(how))] }
    }
}
