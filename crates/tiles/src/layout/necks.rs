//! What a neck asks of the tiles around it.
//!
//! The constants are fitted to the slowest decay in two balls that overlap, and in a pipe with an orifice.

use std::f64::consts::PI;

use gtransnet_geometry::cut::{Cell, Cut, Cutter, Dent, Neck};

/// A cell of more than so many half-widths would see a neck by itself, so it takes none over from its parent.
const SEES_FOR_ITSELF: f64 = 12.0;
/// The side of a tile, in half-widths: at any neck, and at its rim in 2D and in 3D.
const AT_A_NECK: f64 = 2.0;
const AT_A_RIM: [f64; 2] = [0.25, 0.5];
/// A tile that is x half-widths large lets this share more through the neck, times x².
const EXCESS_OF_A_TILE: f64 = 6e-4;
/// The thin end of a wedge at the rim is closed by the smooth functions, which widens the neck. This much of the area
/// of its slits counts,
const CLOSED_SHARE: f64 = 0.35;
/// and all the tiles round the rim may add this share to the neck's section.
const BEARABLE_WIDENING: f64 = 0.015;
/// A membrane a little too thick for a slit counts as one of this share of its area.
const AS_A_SLIT: f64 = 0.4;
/// In a tile that is still too large, a thicker rim adds this share to the flow, times x² and its share of the tile.
const BLUNT_RIM: f64 = 0.3;
/// A wedge has at least this share of a tile on each side.
const BESIDE_A_WEDGE: f64 = 0.1;

/// How a tile suits the neck beside it.
#[derive(Clone, Copy, Default)]
pub(super) struct Fit {
    pub neck: Option<Neck>,
    pub is_too_large: bool,
    /// The share by which the tile overstates the flow, times the measure of the parts that the neck joins.
    pub unresolved: f64,
}

impl Fit {
    /// For a cell near a wall, whose parent lay at the neck `inherited`.
    pub fn new(
        cutter: &Cutter,
        (cell, cut): (Cell, Option<&Cut>),
        dent: Dent,
        inherited: Option<Neck>,
    ) -> Self {
        let (size, dimension, seen) = (cell.size(), cell.axes().len(), cutter.neck_near(cell));
        let Some(neck) = seen.or(inherited.filter(|neck| size < SEES_FOR_ITSELF * neck.half_width)) else {
            return Self::default();
        };
        // A larger cell has seen more of the room on either side.
        let neck = Neck { room: neck.room.max(inherited.map_or(0.0, |outer| outer.room)), ..neck };
        let ratio = size / neck.half_width;
        let is_coarse = seen.is_some() && ratio > AT_A_NECK
            || ratio > AT_A_RIM[usize::from(dimension == 3)] && cutter.has_a_rim_near(cell);
        let as_slits =
            |cut: &Cut| cut.slit_measure(BESIDE_A_WEDGE * size).max(AS_A_SLIT * cut.thin_wall_measure());
        let slits = cut.filter(|_| dimension == 3).map_or(0.0, as_slits);
        let widening = CLOSED_SHARE * slits / (PI * neck.half_width.powi(2));
        let tiles_round_the_rim = 2.0 * PI / ratio;
        let blunt_rim =
            if dimension == 3 && is_coarse { BLUNT_RIM * dent.enclosed * ratio * ratio } else { 0.0 };
        let excess =
            (widening + blunt_rim).min(1.0) + if is_coarse { EXCESS_OF_A_TILE * ratio * ratio } else { 0.0 };
        Self {
            neck: Some(neck),
            is_too_large: is_coarse || widening * tiles_round_the_rim > BEARABLE_WIDENING,
            unresolved: excess * (2.0 * neck.room).powi(dimension as i32),
        }
    }
}
