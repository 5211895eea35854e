//! Which tiles the field has outgrown, and which it no longer needs.
//!
//! Rates, like eigenvalues, are off by the relative error of ∫|∇u|² and of ∫|∇μ|². So each piece may err by a share of
//! its own part of these integrals plus the average part. The whole then errs by twice that share at most.
//!
//! An interface's energy varies by its error as it crosses a tile, and so it feels a false μ. What moves it is the
//! variation of the true μ, which falls as a run coarsens. The share for u falls with it.

use gtransnet_tiles::{Need, Recipe, Roughness};

use super::Tiled;
use super::sums::dot;
use crate::{SolverError, State};

/// A piece is halved with others once it errs by this share of what it may,
const SOON: f64 = 0.6;
/// and joined when the tile that this makes would err by under this share.
const JOINED: f64 = 0.3;

/// A wave that a tile cannot hold is gone after so many of its decay times. An error that outlasts them is being fed.
const PERSISTENT: f64 = 30.0;
/// What decays in this share of the time to the next stop leaves no trace there.
const FORGOTTEN: f64 = 0.03;

/// By dimension, the smallest tile for the sake of the gradient alone, in ordinary ones. Where a condition on the wall
/// jumps, the gradient has no finite norm, and no tile would be small enough.
const LEAST_FOR_THE_GRADIENT: [f64; 3] = [1e-3, 5e-3, 0.05];
/// The smallest for any reason.
const LEAST_SIZE: f64 = 1e-5;
/// A scan places its wall to within about this share of a pixel.
const SEGMENTATION: f64 = 0.5;
/// Variations under this share of u, or of the μ that goes with it, are rounding.
const ROUNDING: f64 = 1e-6;

/// New faces bring new jumps, which any step would close. They are closed first, to this share of u⁺ − ũ.
const JUMPS_LEFT: f64 = 0.03;

/// What the tiles are held to.
#[derive(Debug, Clone, Copy)]
pub struct SpatialAccuracy {
    /// The least and greatest share of ∫|∇u|² that may be error.
    pub of_u: [f64; 2],
    /// Between them, the share is this many times the variation of μ, over the μ that u could make.
    pub false_force: f64,
    /// The share of ∫|∇μ|² that may be error.
    pub of_mu: f64,
    /// Variations of u smaller than this are not followed.
    pub floor: f64,
}

/// Where a run stands in time.
#[derive(Debug, Clone, Copy)]
pub struct Outlook {
    /// The time since the start, or since u last jumped.
    pub age: f64,
    /// The time to the next stop.
    pub remaining: f64,
}

/// How the tiles suit a state.
pub struct Verdict {
    /// For each piece of this rank.
    pub needs: Vec<Need>,
    /// The greatest error of a piece that needs a finer tile, over what it may be.
    pub excess: f64,
    /// The root mean square of the error of u.
    pub error: f64,
    /// The same on the smallest tiles alone.
    pub error_on_the_smallest: f64,
}

/// One function's roughness on each piece, and what it is held to.
struct Budget {
    roughness: Vec<Roughness>,
    /// The average part of ∫|∇v|² that a piece has.
    average: f64,
    tolerance: f64,
    /// Amplitudes under this count for nothing.
    floor: f64,
}

impl Budget {
    /// A piece's error over what it may be, now and if it were joined. `reach` is the greatest wavenumber on it.
    fn excess(&self, piece: usize, measure: f64, reach: f64, uncertainty: f64) -> [f64; 2] {
        let Roughness { gradient, error, error_if_joined } = self.roughness[piece];
        let allowed = self.tolerance * (gradient + self.average / measure) + uncertainty * gradient + (reach * self.floor).powi(2);
        [error / allowed, error_if_joined / allowed]
    }
}

impl Tiled {
    /// Judges the tiles by a state whose u spans this `range`.
    pub fn judge(&self, state: &State, range: f64, accuracy: &SpatialAccuracy, outlook: Outlook) -> Verdict {
        let (space, parts, guidance) = (&self.space, state.parts(), &self.scaled.scheme.guidance);
        let (measures, axis) = (Vec::from_iter(space.measures()), self.domain.dimension() - 1);
        let pieces = space.layout.whole.pieces as f64;
        let average = |values: &mut dyn Iterator<Item = f64>| {
            space.ranks().sum([values.zip(&measures).map(|(value, measure)| value * measure).sum()])[0] / pieces
        };
        let budget = |roughness: Vec<Roughness>, tolerance: f64, floor: f64| Budget {
            average: average(&mut roughness.iter().map(|own| own.gradient)),
            roughness,
            tolerance,
            floor,
        };
        let floor = accuracy.floor.max(ROUNDING * range).max(1e-10 * self.unit * state.summary.mean.abs()) / self.unit;
        let curvature = guidance.usual_curvature / self.scaled.scheme.potential_unit;
        let of_u = space.roughness(parts.u);
        let force = self.variation_of_mu(parts.mu, &of_u, &measures) / (curvature * range / self.unit / 2.0);
        let u = budget(of_u, (accuracy.false_force * force * force).max(accuracy.of_u[0]).min(accuracy.of_u[1]), floor);
        let mu = budget(space.roughness(parts.mu), accuracy.of_mu, floor * curvature.max(self.scaled.stabilization));
        let average_waves = average(&mut parts.u.chunks_exact(space.width).map(|own| dot(own, &Vec::from_iter(own.iter().zip(&self.is_wave).map(|(c, w)| c * w)))));
        let horizon = outlook.remaining.min(guidance.response_time.unwrap_or(f64::INFINITY));

        let (mut needs, mut square_errors) = (Vec::with_capacity(measures.len()), [0.0; 2]);
        let mut greatest_excess = 0.0_f64;
        let mut dbg = [0.0f64; 6];
        for (run, kind) in space.groups().map(|group| (group.pieces.clone(), &space.kinds[group.kind])) {
            let (size, reach) = (kind.size, Recipe::new(axis + 1).reach / kind.size);
            let decay_time = self.decay_time(size);
            let matters = decay_time > FORGOTTEN * horizon || outlook.age > PERSISTENT * decay_time;
            for piece in run {
                let uncertainty = SEGMENTATION * space.layout.pixel_at(piece) / (size * space.layout.side());
                let [of_u, of_mu] = [&u, &mu].map(|budget| budget.excess(piece, kind.volume, reach, uncertainty));
                let square_error = kind.volume * u.roughness[piece].error / (reach * reach);
                square_errors[0] += square_error;
                square_errors[1] += if size < 2.0 * LEAST_SIZE { square_error } else { 0.0 };
                dbg[0] += kind.volume * u.roughness[piece].error / u.average / pieces;
                dbg[1] += kind.volume * mu.roughness[piece].error / mu.average / pieces;
                dbg[2] = dbg[2].max(of_u[0]);
                dbg[3] = dbg[3].max(of_mu[0]);

                // Within an interface μ follows from u, so it has a say only among the large tiles.
                let [is_large, would_be_large] = [size > 1.37, 2.0 * size > 1.37];
                let excess = if is_large { of_u[0].max(of_mu[0]) } else { of_u[0] };
                let if_joined = if would_be_large { of_u[1].max(of_mu[1]) } else { of_u[1] };
                // Waves that only the ordinary tiles can hold would grow there.
                let is_unstable = would_be_large && {
                    let site = self.site_in(piece, state.summary.time);
                    self.scaled.model.potential.curvature_at(self.unit * parts.u[piece * space.width], &site) < 0.0
                };
                let shows_in_u = square_error > u.tolerance * 1e-2 * average_waves;
                let may_split = size > 2.0 * LEAST_SIZE && (size > 2.0 * LEAST_FOR_THE_GRADIENT[axis] || shows_in_u) && (matters || is_large);
                greatest_excess = greatest_excess.max(if may_split { excess } else { 0.0 });
                needs.push(match () {
                    () if is_unstable && is_large || may_split && excess > 1.0 => Need::Finer,
                    () if may_split && excess > SOON => Need::FinerSoon,
                    () if !is_unstable && if_joined < JOINED => Need::Coarser,
                    () => Need::Same,
                });
            }
        }
        let [error, error_on_the_smallest] = space.ranks().sum(square_errors).map(|sum| self.unit * (sum / self.volume).sqrt());
        if std::env::var_os("GT_DEBUG").is_some() {
            let c = |n| needs.iter().filter(|&&x| x == n).count();
            eprintln!("t={:.4e} age={:.1e} n={} force={force:.2e} tol={:.1e} eu={:.1e} emu={:.1e} xu={:.2} xmu={:.2} finer={} soon={} coarser={} l2={error:.1e}", state.summary.time, outlook.age, needs.len(), u.tolerance, dbg[0], dbg[1], dbg[2], dbg[3], c(Need::Finer), c(Need::FinerSoon), c(Need::Coarser));
        }
        let [excess] = space.ranks().greatest([greatest_excess]);
        Verdict { needs, excess, error, error_on_the_smallest }
    }

    /// The standard deviation of μ: over the domain, or over the interfaces if that is greater.
    fn variation_of_mu(&self, mu: &[f64], of_u: &[Roughness], measures: &[f64]) -> f64 {
        let (reference, mut sums) = (self.space.ranks().leaders(mu[0]), [0.0; 6]);
        for ((own, roughness), &measure) in mu.chunks_exact(self.space.width).zip(of_u).zip(measures) {
            let (mean, waves) = (own[0] - reference, own[1..].iter().map(|c| c * c).sum::<f64>());
            for (sums, weight) in sums.chunks_exact_mut(3).zip([measure, measure * roughness.gradient]) {
                sums.iter_mut().zip([1.0, mean, mean * mean + waves]).for_each(|(sum, term)| *sum += weight * term);
            }
        }
        let variance = |&[weight, first, second]: &[f64; 3]| second / weight - (first / weight).powi(2);
        self.space.ranks().sum(sums).as_chunks().0.iter().map(variance).fold(0.0, f64::max).sqrt()
    }

    /// Two states on other tiles, carried over to these. Each body keeps its mass.
    pub(crate) fn transfer(&self, from: &Self, states: [&State; 2]) -> Result<[State; 2], SolverError> {
        let (parts, mut moved) = (states.map(State::parts), states.map(|_| self.blank_state()));
        let [now, before] = moved.each_mut().map(State::parts_mut);
        let functions = [parts[0].u, parts[0].mu, parts[1].u, parts[1].mu];
        self.space.transfer(&from.space, &functions, &mut [now.u, now.mu, before.u, before.mu]);
        let tolerance = JUMPS_LEFT * states[0].summary.expected_deviation;
        for (moved, state) in moved.iter_mut().zip(states) {
            moved.summary = state.summary;
            self.close_jumps(moved, tolerance)?;
            moved.summary.expected_deviation = state.summary.expected_deviation;
        }
        Ok(moved)
    }
}
