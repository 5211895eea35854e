//! Which tiles the field has outgrown, and which it no longer needs.
//!
//! Rates, like eigenvalues, are off by the relative error of ∫|∇u|² and of ∫|∇μ|². So each piece may err by a share of
//! its own part of these integrals plus the average part. The whole then errs by twice that share at most.
//!
//! An interface's energy varies by its error as it crosses a tile, and so it feels a false μ. What moves it is the
//! variation of the true μ, which falls as a run coarsens. The share for u falls with it.
//!
//! Sizes are in ordinary tiles. The constants are set by `cargo xtask audit`.

use gtransnet_stepping::Summary;
use gtransnet_tiles::{Kind, Need, Recipe, Roughness};
use ndarray::aview1;

use super::FieldSpace;
use crate::fourth_order::jumps_left_after;

/// A piece is halved with others once it errs by this share of what it may,
const SOON: f64 = 0.6;
/// and joined when the tile that this makes would err by under this share.
const JOINED: f64 = 0.3;

/// A wave that a tile cannot hold is gone after so many of its decay times. An error that outlasts them is being fed.
const PERSISTENT: f64 = 30.0;
/// What decays in this share of the time to the next stop leaves no trace there.
const FORGOTTEN: f64 = 0.03;

/// By dimension, the smallest tile for the sake of its own gradient. Where u or a condition on the wall jumps,
/// the gradient has no finite norm, and no tile would be small enough.
const LEAST_FOR_THE_GRADIENT: [f64; 3] = [1e-3, 5e-3, 0.05];
/// Smaller tiles are for errors in u itself of over this share of the tolerance, by their mean square.
const IN_U_ITSELF: f64 = 0.05;
/// The smallest tile for any reason.
pub(crate) const LEAST_SIZE: f64 = 1e-5;
/// The same where the mobility vanishes at a phase. What is wrong there is frozen in, and smaller tiles only follow it.
const LEAST_SIZE_IF_DEGENERATE: f64 = 0.5;

/// By dimension, the wavenumber of the error over the one that the modes reach. The tests compare with the true error.
const BEYOND_THE_REACH: [f64; 3] = [4.5, 2.0, 1.2];
/// A scan places its wall to within about this share of a pixel.
const SEGMENTATION: f64 = 0.5;
/// Variations under these shares of the range of u and of its mean are rounding.
const ROUNDING: [f64; 2] = [1e-6, 1e-10];

/// What the tiles are held to.
#[derive(Debug, Clone, Copy)]
pub struct SpatialAccuracy {
    /// The least and greatest share of ∫|∇u|² that may be error.
    pub of_u: [f64; 2],
    /// Between them, the share is the greater of these times the force and its square. The force is the variation of μ,
    /// over the μ that u could make. A strong one comes with curved interfaces, along which the false one cancels.
    pub false_force: [f64; 2],
    /// The false forces of so many tiles cancel well enough for the greatest share. With fewer it falls as their square.
    pub many_tiles: f64,
    /// The share of the whole ∫|∇u|² that may be error on one piece, however small. At a neck a few have most of it.
    pub on_one_piece: f64,
    /// The share of ∫|∇μ|² that may be error.
    pub of_mu: f64,
    /// The share of ∫|∇u|² that may be error where a jump of the mobility puts a kink in u.
    pub at_a_kink: f64,
    /// The share of its range by which what diffuses may fall across a tile at such a jump.
    pub across_a_jump: f64,
    /// The share of ∫|∇c|² that may be error for a field that has no interfaces.
    pub of_a_smooth_field: f64,
    /// Variations of u smaller than this are not followed.
    pub floor: f64,
}

impl SpatialAccuracy {
    /// For interfaces that are driven by this `force`, and that fill so many ordinary tiles.
    pub(crate) fn share_for_u(&self, force: f64, tiles: f64) -> f64 {
        let [least, greatest] = self.of_u;
        (self.false_force[0] * force)
            .max(self.false_force[1] * force * force)
            .min(greatest * (tiles / self.many_tiles).min(1.0).powi(2))
            .max(least)
    }
}

/// Where a run stands in time.
#[derive(Debug, Clone, Copy)]
pub struct Outlook {
    /// The time since the start, or since u last jumped.
    pub age: f64,
    /// The time to the next stop.
    pub remaining: f64,
    /// Whether stabilised steps are still damping the ripples of μ that a split has left.
    pub is_ringing: bool,
}

/// How the tiles suit a state.
pub struct Verdict {
    /// For each piece of this rank.
    pub needs: Vec<Need>,
    /// The greatest error over what it may be, of the pieces that can have a finer tile.
    pub excess: f64,
    /// The same of those that need one, and already have the smallest.
    pub excess_on_the_smallest: f64,
    /// The root mean square of the error of u. In a system it is the greatest of any field's, over half that one's range.
    pub error: f64,
}

impl Verdict {
    /// What meets the needs of two fields.
    pub(crate) fn with(self, other: Self) -> Self {
        Self {
            needs: self.needs.into_iter().zip(other.needs).map(|(own, theirs)| own.max(theirs)).collect(),
            excess: self.excess.max(other.excess),
            excess_on_the_smallest: self.excess_on_the_smallest.max(other.excess_on_the_smallest),
            error: self.error.max(other.error),
        }
    }
}

/// One function's roughness on each piece, and what it is held to.
pub(crate) struct Budget {
    roughness: Vec<Roughness>,
    /// ∫|∇v|², and the average part of it that a piece has.
    total: f64,
    average: f64,
    /// What stands for that in each unit of measure, if a small piece may err by no more than a large one at each point.
    density: f64,
    tolerance: f64,
    /// Amplitudes under this count for nothing.
    floor: f64,
}

impl Budget {
    /// The same for the gradient at each point, and not for its integral.
    pub fn at_each_point(self, density: f64) -> Self {
        Self { average: 0.0, density, ..self }
    }
}

/// What it takes to judge each piece, by one field or one family.
pub(crate) struct Judge<'a> {
    pub form: &'a FieldSpace,
    pub outlook: Outlook,
    pub accuracy: &'a SpatialAccuracy,
    /// That of u, in its unit.
    pub spread: f64,
    pub u: Budget,
    /// Unless μ is no smoother than u.
    pub mu: Option<Budget>,
    /// Whether u jumps wherever F does, and μ is what diffuses.
    pub is_led_by_mu: bool,
    /// Whether the mobility vanishes at a phase.
    pub is_degenerate: bool,
    /// That of the smallest tile otherwise.
    pub least_size: f64,
    /// For each piece, its least tolerance, if the conductivity jumps anywhere.
    pub at_jumps: Vec<f64>,
    /// Likewise, whether a diffusivity vanishes there. No tile is fine enough for such a front, and nothing damps its ripples.
    pub is_at_a_front: Vec<bool>,
    /// The time in which the shortest wave on a tile of some size decays.
    pub decay_time: &'a dyn Fn(f64) -> f64,
    /// See [`Guidance::response_time`](gtransnet_stepping::Guidance::response_time).
    pub response_time: Option<f64>,
    /// Whether waves would grow on a piece that a tile of some size cannot hold.
    pub is_too_large: &'a dyn Fn(usize, f64) -> bool,
}

impl FieldSpace {
    pub(crate) fn budget(&self, roughness: Vec<Roughness>, tolerance: f64, floor: f64) -> Budget {
        let [total, _] = self.gradient_moments(&roughness);
        Budget {
            roughness,
            total,
            average: total / self.layout().whole.pieces as f64,
            density: 0.0,
            tolerance,
            floor,
        }
    }

    /// The amplitude under which nothing is followed, in a state that spans this range. All are in the field's unit.
    pub(crate) fn floor(&self, least: f64, range: f64, summary: &Summary, has_fixed_steps: bool) -> f64 {
        let floor = least.max(ROUNDING[0] * range).max(ROUNDING[1] * summary.mean.abs());
        // The glue leaves jumps in proportion to the error of a step, which for a fixed one may be large.
        if has_fixed_steps { floor.max(jumps_left_after(summary)) } else { floor }
    }

    /// That of u on each piece, with what a fit `misses` there.
    pub(crate) fn roughness(&self, u: &[f64], misses: Option<&Vec<f64>>) -> Vec<Roughness> {
        let mut roughness = self.space.roughness(u);
        for (piece, (own, miss)) in roughness.iter_mut().zip(misses.into_iter().flatten()).enumerate() {
            own.error = own.error.max(miss * self.reach(self.space.kind_of(piece)).powi(2));
        }
        roughness
    }

    /// The greatest wavenumber on a piece.
    fn reach(&self, kind: &Kind) -> f64 {
        Recipe::new(self.domain.dimension()).reach / kind.size
    }

    /// ∫g and ∫g², with g for the mean square of the gradient on each piece.
    pub(crate) fn gradient_moments(&self, roughness: &[Roughness]) -> [f64; 2] {
        let terms = roughness.iter().zip(self.space.measures()).map(|(own, measure)| (own.gradient, measure));
        let sums =
            terms.fold([0.0; 2], |sums, (g, measure)| [sums[0] + measure * g, sums[1] + measure * g * g]);
        self.space.ranks().sum(sums)
    }

    /// The standard deviation of μ: over the domain, or over the interfaces if that is greater. Unless the field
    /// is conserved, the mean of μ moves it too, and counts.
    pub(crate) fn variation_of_mu(&self, mu: &[f64], of_u: &[Roughness], is_conserved: bool) -> f64 {
        let (reference, mut sums) =
            (if is_conserved { self.space.ranks().leaders(mu[0]) } else { 0.0 }, [0.0; 6]);
        for ((own, roughness), measure) in
            mu.chunks_exact(self.space.width).zip(of_u).zip(self.space.measures())
        {
            let (mean, waves) = (own[0] - reference, aview1(&own[1..]).dot(&aview1(&own[1..])));
            for (sums, weight) in sums.chunks_exact_mut(3).zip([measure, measure * roughness.gradient]) {
                sums.iter_mut()
                    .zip([1.0, mean, mean * mean + waves])
                    .for_each(|(sum, term)| *sum += weight * term);
            }
        }
        let variance = |&[weight, first, second]: &[f64; 3]| {
            second / weight - f64::from(is_conserved) * (first / weight).powi(2)
        };
        self.space.ranks().sum(sums).as_chunks().0.iter().map(variance).fold(0.0, f64::max).sqrt()
    }
}

/// Sizes are powers of two times that of an ordinary tile, or near one. The factor keeps rounding from deciding.
pub(crate) fn is_larger(size: f64, than: f64) -> bool {
    size > 1.37 * than
}

impl Judge<'_> {
    pub fn verdict(&self) -> Verdict {
        let (form, space) = (self.form, &self.form.space);
        let (mut needs, mut square_error, mut excesses) =
            (Vec::with_capacity(space.pieces()), 0.0, [0.0_f64; 2]);
        let &Self { is_degenerate, is_led_by_mu, .. } = self;
        let least_size = if is_degenerate { LEAST_SIZE_IF_DEGENERATE } else { self.least_size };
        for group in space.groups() {
            let kind = &space.kinds[group.kind];
            let (is_large, would_be_large) = (is_larger(kind.size, 1.0), is_larger(2.0 * kind.size, 1.0));
            let is_due = would_be_large || self.error_would_last(kind.size);
            for piece in group.pieces.clone() {
                let is_at_a_wall = || !form.layout().patches_of(piece).is_empty();
                let leading = self.mu.as_ref().filter(|_| is_led_by_mu && !is_at_a_wall()).unwrap_or(&self.u);
                let own = self.excess(leading, piece, kind);
                let of_mu = self.mu.as_ref().map_or(own, |budget| self.excess(budget, piece, kind));
                // Within an interface μ follows from u, so it has a say only among the large tiles.
                let excess = if is_large || is_led_by_mu { own[0].max(of_mu[0]) } else { own[0] };
                let if_joined = if would_be_large || is_led_by_mu { own[1].max(of_mu[1]) } else { own[1] };
                let share_of_all = kind.volume * leading.roughness[piece].error / leading.total;
                let is_let_be =
                    self.is_at_a_front.get(piece) == Some(&true) && share_of_all < self.accuracy.at_a_kink;
                let is_wanting = is_due && excess > SOON && !is_let_be;
                let is_worth_it = is_wanting && self.would_gain(piece, kind);
                let weighs_much = is_wanting && share_of_all > self.accuracy.on_one_piece;
                let may_split = (is_worth_it || weighs_much) && is_larger(kind.size, least_size);
                let would_be_too_large = (self.is_too_large)(piece, 2.0 * kind.size);
                let is_too_large = would_be_too_large && (self.is_too_large)(piece, kind.size);
                needs.push(match () {
                    () if is_too_large || may_split && excess > 1.0 => Need::Finer,
                    () if may_split => Need::FinerSoon,
                    () if !would_be_too_large && if_joined < JOINED => Need::Coarser,
                    () => Need::Same,
                });
                square_error += self.square_error(piece, kind);
                if may_split || is_worth_it && !is_degenerate {
                    excesses[usize::from(!may_split)] = excesses[usize::from(!may_split)].max(excess);
                }
            }
        }
        let ([square_error], [excess, excess_on_the_smallest]) =
            space.ranks().sum_and_greatest([square_error], excesses);
        Verdict {
            needs,
            excess,
            excess_on_the_smallest,
            error: form.units.unit * (square_error / form.volume).sqrt(),
        }
    }

    fn axis(&self) -> usize {
        self.form.domain.dimension() - 1
    }

    /// A piece's error over what it may be, now and if it were joined.
    fn excess(&self, budget: &Budget, piece: usize, kind: &Kind) -> [f64; 2] {
        let (layout, Roughness { gradient, error, error_if_joined }) =
            (self.form.layout(), budget.roughness[piece]);
        let of_segmentation = SEGMENTATION * layout.pixel_at(piece) / (kind.size * layout.side());
        let tolerance = budget.tolerance.max(self.at_jumps.get(piece).copied().unwrap_or(0.0));
        let allowed = tolerance * (gradient + budget.average / kind.volume + budget.density)
            + of_segmentation * gradient
            + (self.form.reach(kind) * budget.floor).powi(2);
        [error / allowed, error_if_joined / allowed]
    }

    /// The integral over a piece of the square of the error of u.
    fn square_error(&self, piece: usize, kind: &Kind) -> f64 {
        kind.volume * self.u.roughness[piece].error
            / (BEYOND_THE_REACH[self.axis()] * self.form.reach(kind)).powi(2)
    }

    /// A jump has detail on every scale, most of which is gone before anyone looks.
    fn error_would_last(&self, size: f64) -> bool {
        let (decay_time, response_time) = ((self.decay_time)(size), self.response_time);
        let horizon = self.outlook.remaining.min(response_time.unwrap_or(f64::INFINITY));
        decay_time > FORGOTTEN * horizon || self.outlook.age > PERSISTENT * decay_time
    }

    /// Whether a finer tile is worth having.
    fn would_gain(&self, piece: usize, kind: &Kind) -> bool {
        let (form, layout) = (self.form, self.form.layout());
        let average_variance = self.spread.powi(2) * form.volume / layout.whole.pieces as f64;
        kind.size > 2.0 * LEAST_FOR_THE_GRADIENT[self.axis()]
            || self.square_error(piece, kind) > IN_U_ITSELF * self.u.tolerance * average_variance
    }
}
