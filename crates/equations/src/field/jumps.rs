//! Tiles for the jumps of a mobility or a diffusivity that run through them.
//!
//! A tile's functions conduct through its better side, which moves the jump towards the far face. At a high contrast they
//! stay smooth as they do so, and the indicator cannot tell. What is lost is a share of the fall across the tile.

use gtransnet_model::Formula;
use gtransnet_stepping::State;
use gtransnet_tiles::Roughness;

use super::FieldSpace;
use super::pattern::Pattern;
use super::refinement::{LEAST_SIZE, is_larger};
use super::sums::{NO_RANGE, hull};
use crate::{Outlook, SpatialAccuracy};

/// A contrast is high from this ratio on.
pub const HIGH_CONTRAST: f64 = 10.0;
/// A change is abrupt if the points may miss this share of the least value.
const ABRUPT: f64 = 0.1;
/// Of the time from the field's last jump to the next stop, so much may pass before tiles are halved whose waves decay in this share of it.
const EARLY: f64 = 0.01;
const FLEETING: f64 = 1e-6;
/// Beside interfaces, a range of μ under this share of what u could make counts as that large.
const NEARLY_LEVEL: f64 = 1e-3;

/// Where a conductivity jumps within the tiles.
pub(crate) struct Jumps<'a> {
    field: &'a FieldSpace,
    pattern: Pattern<'a>,
    /// Its greatest value over its least.
    pub contrast: f64,
    /// For each piece, whether it changes abruptly on it or beside it.
    is_near: Vec<bool>,
    /// Whether what diffuses falls too much across a piece or its neighbours, and whether it would if they were joined.
    is_steep: [Vec<bool>; 2],
}

impl<'a> Jumps<'a> {
    /// What diffuses has this `roughness` and this `range`, in its own unit. `None` if the conductivity is the same everywhere.
    pub fn new(
        field: &'a FieldSpace,
        (conductivity, time): (&Formula, f64),
        (roughness, range): (&[Roughness], f64),
        accuracy: &SpatialAccuracy,
    ) -> Option<Self> {
        let mut jumps = Self::find(field, (conductivity, time))?;
        jumps.allow(roughness, accuracy.across_a_jump * range);
        Some(jumps)
    }

    fn find(field: &'a FieldSpace, (conductivity, time): (&Formula, f64)) -> Option<Self> {
        let (pattern, space) = (field.pattern_at(conductivity, time)?, &field.space);
        let [low, high] = pattern.range();
        let is_abrupt =
            (0..space.pieces()).map(|piece| space.roughness_of(&pattern.whole(), piece) > ABRUPT * low);
        let is_near = field.layout().with_neighbours(&Vec::from_iter(is_abrupt));
        Some(Self { field, contrast: high / low.max(0.0), is_near, is_steep: Default::default(), pattern })
    }

    /// Lets what diffuses, which has this `roughness`, fall by so much across a piece at a high contrast. A low one errs as the
    /// square of its jump, and allows more.
    fn allow(&mut self, roughness: &[Roughness], fall: f64) {
        let fall = fall / (1.0 - 1.0 / self.contrast).powi(2);
        let falls = roughness
            .iter()
            .enumerate()
            .map(|(piece, own)| self.field.space.kind_of(piece).size * own.gradient.sqrt());
        self.is_steep = [1.0, 2.0].map(|factor| {
            self.field.layout().with_neighbours(&Vec::from_iter(falls.clone().map(|own| factor * own > fall)))
        });
    }

    /// Whether the contrast is high.
    pub fn is_strong(&self) -> bool {
        self.contrast > HIGH_CONTRAST
    }

    /// For each piece, the `share` of ∫|∇u|² that the indicator may find to be error if it is near one, and otherwise zero.
    pub fn tolerances(&self, share: f64) -> Vec<f64> {
        self.is_near.iter().map(|&is_near| f64::from(is_near) * share).collect()
    }

    /// Whether a tile of some size, whose waves have this `decay_time`, would misplace a jump on a piece.
    pub fn is_too_large(&self, piece: usize, size: f64, decay_time: f64, outlook: Outlook) -> bool {
        let span = outlook.age + outlook.remaining;
        self.is_near[piece]
            && self.is_steep[usize::from(is_larger(size, self.field.space.kind_of(piece).size))][piece]
            && is_larger(size, LEAST_SIZE)
            && (decay_time > FLEETING * span || outlook.age > EARLY * span)
    }
}

impl FieldSpace {
    /// Those for a Cahn-Hilliard field with this `range`, by the fall of its μ. Within its first response time that is noise.
    pub(crate) fn jumps_by_mu(
        &self,
        mobility: (&Formula, f64),
        state: &State,
        range: f64,
        accuracy: &SpatialAccuracy,
        (outlook, response_time): (Outlook, Option<f64>),
    ) -> Option<Jumps<'_>> {
        let (mut jumps, mu) = (Jumps::find(self, mobility)?, state.parts().mu);
        let means = mu.iter().step_by(self.space.width).map(|&mean| [mean; 2]);
        let [low, high] = self.space.ranks().extremes(means.fold(NO_RANGE, hull));
        // Among many interfaces μ falls steeply everywhere. The less of ∫M|∇μ|² is spent at the jumps, the more it may fall there.
        let (roughness, pattern, mut sums) = (self.space.roughness(mu), &jumps.pattern, [0.0; 2]);
        for (piece, (own, measure)) in roughness.iter().zip(self.space.measures()).enumerate() {
            let is_near = jumps.is_near[piece];
            let mobility =
                if is_near { pattern.range()[0] } else { pattern.whole().at(self.layout().point_in(piece)) };
            sums[usize::from(is_near)] += measure * mobility * own.gradient;
        }
        let [elsewhere, near] = self.space.ranks().sum(sums);
        let is_noise = outlook.is_ringing || response_time.is_some_and(|time| outlook.age < time);
        let share = if is_noise { 0.0 } else { near / (near + elsewhere) };
        jumps.allow(
            &roughness,
            accuracy.across_a_jump * (high - low).max(NEARLY_LEVEL * range) / share.sqrt(),
        );
        Some(jumps)
    }
}
