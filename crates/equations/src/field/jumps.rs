//! Tiles for the jumps of a mobility or a diffusivity that run through them.
//!
//! A tile's functions conduct through its better side, which moves the jump towards the far face. At a high contrast they
//! stay smooth as they do so, and the indicator cannot tell. What is lost is a share of the fall across the tile.

use gtransnet_model::Formula;
use gtransnet_stepping::State;
use gtransnet_tiles::Roughness;

use super::FieldSpace;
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
/// For so many response times a pattern is still forming, and its μ is noise.
const FORMING: f64 = 30.0;

/// Where a conductivity jumps within the tiles.
pub(crate) struct Jumps<'a> {
    field: &'a FieldSpace,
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
        let (pattern, space) = (field.pattern_at(conductivity, time)?, &field.space);
        let [low, high] = pattern.range();
        let near = |is_so: &dyn Fn(usize) -> bool| {
            field.layout().with_neighbours(&Vec::from_iter((0..space.pieces()).map(is_so)))
        };
        let fall = |piece: usize| space.kind_of(piece).size * roughness[piece].gradient.sqrt();
        Some(Self {
            field,
            contrast: high / low.max(0.0),
            is_near: near(&|piece| space.roughness_of(&pattern.whole(), piece) > ABRUPT * low),
            is_steep: [1.0, 2.0]
                .map(|factor| near(&|piece| factor * fall(piece) > accuracy.across_a_jump * range)),
        })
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
    /// Those for a Cahn-Hilliard field with this `range`, by the fall of its μ.
    pub(crate) fn jumps_by_mu(
        &self,
        mobility: (&Formula, f64),
        state: &State,
        range: f64,
        accuracy: &SpatialAccuracy,
        (outlook, response_time): (Outlook, Option<f64>),
    ) -> Option<Jumps<'_>> {
        let is_forming = response_time.is_some_and(|time| outlook.age < FORMING * time);
        let mu = mobility.0.varies_in_space().then(|| state.parts().mu)?;
        let means = mu.iter().step_by(self.space.width).map(|&mean| [mean; 2]);
        let [low, high] = self.space.ranks().extremes(means.fold(NO_RANGE, hull));
        let roughness = self.space.roughness(mu);
        let of_mu = (&roughness[..], (high - low).max(NEARLY_LEVEL * range));
        let mut jumps = Jumps::new(self, mobility, of_mu, accuracy)?;
        // Among many interfaces μ falls steeply everywhere, and little of ∫M|∇μ|² is spent in crossing the jumps.
        let (pattern, mut sums) = (self.pattern_at(mobility.0, mobility.1)?, [0.0; 2]);
        for (piece, (own, measure)) in roughness.iter().zip(self.space.measures()).enumerate() {
            let is_near = jumps.is_near[piece];
            let mobility =
                if is_near { pattern.range()[0] } else { pattern.whole().at(self.layout().point_in(piece)) };
            sums[usize::from(is_near)] += measure * mobility * own.gradient;
        }
        let [elsewhere, near] = self.space.ranks().sum(sums);
        if is_forming || near < accuracy.across_a_jump * elsewhere {
            jumps.is_steep.iter_mut().for_each(|flags| flags.fill(false));
        }
        Some(jumps)
    }
}
