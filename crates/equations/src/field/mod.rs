//! One field on tiles, whatever its equation.
//!
//! Lengths are in units of a tile's side, and the field and its μ each have a unit of their own.

pub mod bodies;
pub mod false_flux;
pub mod fit;
pub mod jumps;
pub mod pattern;
pub mod points;
pub mod refinement;
pub mod scratch;
pub mod source;
pub mod state;
pub mod sums;
pub mod thin_parts;
pub mod totals;
pub mod walls;

use std::sync::{Arc, Mutex, OnceLock};

use gtransnet_geometry::Domain;
use gtransnet_glue::GluedSpace;
use gtransnet_linalg::with_lanes;
use gtransnet_model::Site;
use gtransnet_stepping::{Size, State, Summary};
use gtransnet_tiles::{Kind, Layout, Space};

use self::source::SourceMemory;
use self::walls::WallTerms;

/// A wave so many times shorter than a tile's modes reach is far beyond them.
const FAR_SHORTER: f64 = 3.5;

/// What a plan foresees of one field of a system. All are in the caller's units.
#[derive(Debug, Clone, Copy)]
pub struct Scales {
    /// Its least and greatest value: at first, and in its phases.
    pub range: [f64; 2],
    /// The size of its variations, or a guess at it.
    pub span: f64,
    /// The same if it is known, and otherwise zero.
    pub variation: f64,
    /// The width of its interfaces, if it has any by itself or with others.
    pub interface_width: Option<f64>,
    /// A typical κ, D, viscosity or shear modulus.
    pub gradient: f64,
    /// What an anisotropic κ needs to be taken implicitly, or zero.
    pub stiffest_gradient: f64,
    /// A typical |∂²F/∂c²|.
    pub curvature: f64,
    /// A typical M, or inverse density.
    pub mobility: f64,
    /// The length down to which its thermal noise is white, if it has any.
    pub thermal_cutoff: Option<f64>,
    /// Its phases, if it has any by itself.
    pub phases: Option<[f64; 2]>,
    /// ∫√(2κW) dc, with W for the height of F above their common tangent; zero without phases.
    pub tension: f64,
    /// A velocity or a displacement under this counts as this large.
    pub floor: f64,
}

impl Scales {
    /// That of the field: a power of two, so that a uniform field stays exactly so.
    pub(crate) fn unit(&self) -> f64 {
        self.span.log2().round().exp2()
    }
}

/// What a field is on any layout.
#[derive(Clone)]
pub(crate) struct Units {
    /// That of the field.
    pub unit: f64,
    /// That of μ.
    pub potential_unit: f64,
    /// The values that it is expected to take, and those that it must keep within.
    pub range: [f64; 2],
    pub bounds: Option<[f64; 2]>,
    /// Those of all fields of its system.
    pub system: Arc<[Scales]>,
}

/// The functions of one field, its units and its walls.
pub struct FieldSpace {
    pub(crate) domain: Domain,
    pub(crate) space: Arc<GluedSpace>,
    pub(crate) units: Units,
    /// The measure of all pieces, on all ranks.
    pub(crate) volume: f64,
    /// For each coordinate of a piece: zero for the mean, and one for the rest.
    pub(crate) is_wave: Vec<f64>,
    pub(crate) walls: WallTerms,
    source_memory: SourceMemory,
    /// One for each of the integrands that are asked for.
    pub(crate) integrand_memories: OnceLock<Vec<SourceMemory>>,
    /// States that are no longer needed. Fresh memory for each step would cost a third of it in page faults.
    spare: Mutex<Vec<State>>,
}

impl FieldSpace {
    pub(crate) fn new(domain: &Domain, space: Arc<GluedSpace>, units: Units, walls: WallTerms) -> Self {
        let volumes = space.groups().map(|group| group.pieces.len() as f64 * space.kinds[group.kind].volume);
        let [volume] = space.ranks().sum([volumes.sum()]);
        let is_wave = (0..space.width).map(|mode| f64::from(mode > 0)).collect();
        Self {
            domain: domain.clone(),
            space,
            units,
            volume,
            is_wave,
            walls,
            source_memory: SourceMemory::default(),
            integrand_memories: OnceLock::new(),
            spare: Mutex::default(),
        }
    }

    /// Where the pieces are.
    pub fn layout(&self) -> &Arc<Layout> {
        &self.space.layout
    }

    /// A place of the domain at a time.
    pub(crate) fn site(&self, place: [f64; 3], time: f64) -> Site {
        Site { place, dimension: self.domain.dimension(), time }
    }

    /// A site of a piece. The middle of its tile may lie outside the domain, where a term need not be defined.
    pub(crate) fn site_in(&self, piece: usize, time: f64) -> Site {
        self.site(self.space.layout.point_in(piece), time)
    }

    /// The measure of the whole body, in the caller's units.
    pub(crate) fn measure_of_all(&self) -> f64 {
        self.volume
            * self.layout().side().powi(self.domain.dimension() as i32)
            * self.domain.revolution().girth()
    }

    pub(crate) fn mass_of(&self, state: &State) -> f64 {
        self.measure_of_all() * self.units.unit * state.summary.mean
    }

    pub(crate) fn size_of(&self, state: &State) -> Size {
        let Summary { mean, spread, .. } = state.summary;
        Size { mean: self.units.unit * mean.abs(), spread: self.units.unit * spread }
    }

    /// ⨍|∇u|² on a piece of some kind, in the caller's units.
    pub(crate) fn square_gradient(&self, u: &[f64], piece: usize, kind: &Kind) -> f64 {
        let (own, eigenvalues) = (&u[piece * self.space.width..][..self.space.width], &kind.eigenvalues[..]);
        let sum = with_lanes!(|lanes| {
            let mut squares = lanes.all(0.0);
            for at in lanes.over(own.len()) {
                squares += at.read(eigenvalues) * at.read(own) * at.read(own);
            }
            squares.sum()
        });
        sum * (self.units.unit / self.layout().side()).powi(2)
    }

    /// Adds to a state the constant that gives it this mass.
    pub(crate) fn give_mass(&self, state: &mut State, mass: f64) {
        let shift = (mass - self.mass_of(state)) / (self.measure_of_all() * self.units.unit);
        state.u.iter_mut().step_by(self.space.width).for_each(|mean| *mean += shift);
        self.summarise(state, state.summary.time);
    }

    /// The value that terms see. Their formulas may hold a logarithm or a root of it.
    pub(crate) fn within_bounds(&self, u: f64) -> f64 {
        const MARGIN: f64 = 1e-9;
        let inside =
            |[low, high]: [f64; 2]| u.clamp(low + MARGIN * (high - low), high - MARGIN * (high - low));
        self.units.bounds.map_or(u, inside)
    }
}

/// The size of a tile whose waves are far too short for any tile at a wall with a condition; `None` if there is none.
pub(crate) fn beyond_the_tiles_at_walls(space: &Space) -> Option<f64> {
    let sizes = space.layout.patches.iter().map(|patch| space.layout.cell(patch.piece).size());
    let [largest] = space.ranks().greatest([sizes.fold(0.0, f64::max) / space.layout.side()]);
    space.has_walls().then_some(largest / FAR_SHORTER)
}
