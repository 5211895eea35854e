//! What a plan has found out about a model, for the steps to go by.

use std::f64::consts::PI;

use gtransnet_geometry::cut::Cell;
use gtransnet_linalg::vectorized;
use gtransnet_model::{Model, Site};

/// A slope that is over so many times gentler than that of an interface at rest belongs to the bulk.
const WIDEST: f64 = 2.0;

/// When tiles take the implicit step.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub enum Implicit {
    /// Every step is stabilised.
    #[default]
    Never,
    /// While that is found to cost less.
    WhereCheaper,
    /// Also while F″ at the least or greatest u is far above κ.
    WhileSteep,
    /// At every step.
    Always,
}

/// A mobility for values of u that only an error of the tiles can reach.
///
/// The true u stops where M vanishes. The tiles overshoot that, and with M = 0 there a spike would only ever grow.
#[derive(Debug, Clone, Copy)]
pub struct Overshoot {
    /// Outside these values of u,
    pub allowed: [f64; 2],
    /// M grows at this rate,
    pub slope: f64,
    /// up to this.
    pub greatest: f64,
}

impl Overshoot {
    /// Adds it to the mobilities at these values of u.
    pub fn add_to(&self, u: &[f64], mobilities: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || mobilities.iter_mut().zip(u).for_each(|(mobility, &u)| *mobility += self.mobility(u).0),
        );
    }

    /// That mobility and its derivative.
    #[inline(always)]
    pub fn mobility(&self, u: f64) -> (f64, f64) {
        let beyond = u - u.max(self.allowed[0]).min(self.allowed[1]);
        let value = (self.slope * beyond.abs()).min(self.greatest);
        (value, if value > 0.0 && value < self.greatest { self.slope.copysign(beyond) } else { 0.0 })
    }
}

/// What a plan has found out about a model.
#[derive(Debug, Clone, Copy, Default)]
pub struct Guidance {
    /// When tiles take the implicit step.
    pub implicit: Implicit,
    /// The F″ above which u counts as lying where the potential is steep.
    pub steep_curvature: f64,
    /// If κ is to follow the greatest F″ of each step, the least that it may be.
    pub least_stabilization: Option<f64>,
    /// Whether κ falls while F″ is far under it everywhere, as it is before a mixture separates.
    pub lowers_stabilization: bool,
    /// The greatest M.
    pub mobility: Option<f64>,
    /// For a mobility that vanishes at a phase.
    pub overshoot: Option<Overshoot>,
    /// The shortest time in which the model can amplify an error: the growth time of the fastest wave, or the time
    /// of a reaction. Plain diffusion has none.
    pub response_time: Option<f64>,
    /// The values of u that hold the phases, at every place and time.
    pub range: [f64; 2],
    /// While the variation of u is growing, it counts as up to this. A uniform field that is driven would otherwise
    /// spend most of its steps on a start that leaves no trace.
    pub rising_floor: f64,
    /// Whether a step that fails cannot be tried again smaller.
    pub has_fixed_steps: bool,
    /// The size of F″ where it is not steep.
    pub usual_curvature: f64,
    /// Half the range of u over which F″ is under half its least value; zero if F is convex.
    pub unstable_width: f64,
    /// The common tangent of the phases, as its value at u = 0 and its slope, if that is the same everywhere.
    pub tangent: Option<[f64; 2]>,
    /// Thermal noise is drawn anew at each multiple of this time, and steps land on those.
    pub noise_interval: Option<f64>,
    /// Whether anything will ask for the gradient at the points.
    pub needs_slopes: bool,
    /// The longest side of the domain.
    pub size: f64,
    /// Its bounding box.
    pub extent: Option<Cell>,
}

impl Guidance {
    /// The rate M k² (−F″ − ε²k²) of the fastest wave that fits in the domain, on a field that is about `u`.
    pub fn growth_rate(&self, model: &Model, u: f64, site: &Site, curvature: f64) -> f64 {
        let gradient = model.epsilon().powi(2);
        let square_wavenumber = (-curvature / (2.0 * gradient)).max((PI / self.size).powi(2));
        (model.mobility().at(u, site) * square_wavenumber * (-curvature - gradient * square_wavenumber))
            .max(0.0)
    }

    /// ⨍ε|∇u|√(2W) on a region with these means of ε²|∇u|², F and u, where W is the height of F above the tangent.
    ///
    /// By the coarea formula that is the tension times the area of the interfaces, whatever their profile. Taking the means
    /// first makes an error of the second order in how far that profile is from rest.
    #[inline(always)]
    pub fn interface_energy(&self, steepness: f64, potential: f64, u: f64) -> f64 {
        let twice_the_height =
            self.tangent.map_or(0.0, |[level, slope]| 2.0 * (potential - level - slope * u));
        (steepness * twice_the_height.min(WIDEST.powi(2) * steepness).max(0.0)).sqrt()
    }

    /// The value of ε²|∇u|² at which u crosses the unstable range within about an interface's width.
    ///
    /// A settled interface also holds unstable values of u, but is so steep that no wave finds room in it.
    pub fn steepness_of_an_interface(&self, curvature: f64) -> f64 {
        -curvature * self.unstable_width.powi(2)
    }
}
