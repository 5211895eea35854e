//! The bulk free energy F(u).

use std::fmt;

use crate::error::require;
use crate::function::Function;
use crate::{Formula, Site, SolverError, Variable};

/// A bounded potential is continued from this share of its range inside each bound.
const MARGIN: f64 = 1e-3;

/// The bulk free energy F(u), with f = F′ and F″.
#[derive(Clone)]
pub struct Potential {
    #[doc(hidden)]
    pub value: Function,
    #[doc(hidden)]
    pub slope: Function,
    #[doc(hidden)]
    pub curvature: Function,
    bounds: Option<[f64; 2]>,
    /// F, F′ and F″ as they were before they were continued past the bounds.
    original: Option<[Function; 3]>,
}

/// The potential with this F, F′ and F″.
fn potential_of([value, slope, curvature]: [Function; 3]) -> Potential {
    Potential { value, slope, curvature, bounds: None, original: None }
}

impl Potential {
    /// Any potential, from F, F′ and F″.
    pub fn new(
        value: impl Fn(f64) -> f64 + Send + Sync + 'static,
        slope: impl Fn(f64) -> f64 + Send + Sync + 'static,
        curvature: impl Fn(f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        potential_of([Function::new(value), Function::new(slope), Function::new(curvature)])
    }

    /// A potential in u that may also depend on x, y, z and t, which only tiles can run.
    ///
    /// [`Potential::value`] and its like then give it at the origin, at t = 0.
    pub fn from_formula(energy: Formula) -> Self {
        let slope = energy.derivative(Variable::U);
        let curvature = slope.derivative(Variable::U);
        potential_of([energy, slope, curvature].map(Function::from_formula))
    }

    /// (u² − 1)² / 4, with wells at ±1.
    pub fn double_well() -> Self {
        Self::new(|u| (u * u - 1.0).powi(2) / 4.0, |u| u * (u * u - 1.0), |u| 3.0 * u * u - 1.0)
    }

    /// u² (u − 1)² / 4, with wells at 0 and 1.
    pub fn unit_well() -> Self {
        Self::new(
            |u| (u * (u - 1.0)).powi(2) / 4.0,
            |u| u * (u - 1.0) * (u - 0.5),
            |u| 3.0 * u * (u - 1.0) + 0.5,
        )
    }

    /// The double well on [−1, 1] and parabolas outside, so that |F″| ≤ 2 as the stability theorems require.
    pub fn truncated_double_well() -> Self {
        Self::double_well().continued(-1.0, 1.0)
    }

    /// For a potential defined only between two bounds, such as a logarithmic one.
    ///
    /// From a thousandth of the range inside each bound, it is continued by its Taylor parabola.
    /// It stays twice differentiable and is finite for every u. Tiles follow it to a millionth of the range, or nearer.
    pub fn bounded(self, low: f64, high: f64) -> Result<Self, SolverError> {
        require(low.is_finite(), "the lower bound", "finite", low)?;
        require(
            high > low && (high - low).is_finite(),
            "the upper bound",
            "finite and above the lower",
            high,
        )?;
        let edges = [low + MARGIN * (high - low), high - MARGIN * (high - low)];
        // One that varies need not be defined at the origin, and a plan checks it within the domain.
        for u in edges.into_iter().filter(|_| !self.value.varies()) {
            let value = self.value(u) + self.slope(u) + self.curvature(u);
            if !value.is_finite() {
                return Err(SolverError::NotFinite { name: "the potential", value, point: vec![u] });
            }
        }
        Ok(self.within([low, high], edges))
    }

    fn within(self, bounds: [f64; 2], [first, last]: [f64; 2]) -> Self {
        let original = Some([self.value.clone(), self.slope.clone(), self.curvature.clone()]);
        Self { bounds: Some(bounds), original, ..self.continued(first, last) }
    }

    /// The same, continued from so near its bounds that the parabolas hold u within a thousandth of their range.
    ///
    /// That holds at each of the sites.
    pub(crate) fn closer_to_bounds(&self, sites: &[Site]) -> Self {
        let (Some([low, high]), Some(original)) = (self.bounds, self.original.clone()) else {
            return self.clone();
        };
        let (original, range) = (potential_of(original), high - low);
        let frozen: Vec<Self> = sites.iter().map(|&site| original.frozen(site)).collect();
        let edge = |bound: f64, inward: f64| {
            let is_finite =
                |u: &f64| frozen.iter().all(|f| (f.value(*u) + f.slope(*u) + f.curvature(*u)).is_finite());
            let rise = |f: &Self, u: f64| (f.slope(u) - f.slope((low + high) / 2.0)).abs();
            let holds = |u: &f64| frozen.iter().all(|f| rise(f, *u) < MARGIN * range * f.curvature(*u));
            let candidates =
                (6..=13).map(|digits| bound + inward * range / 10_f64.powi(digits)).filter(is_finite);
            // A potential that is not steep at its bound cannot hold u there, however near it is followed.
            candidates
                .clone()
                .find(holds)
                .or(candidates.into_iter().next())
                .unwrap_or(bound + inward * MARGIN * range)
        };
        let edges = [edge(low, 1.0), edge(high, -1.0)];
        original.within([low, high], edges)
    }

    fn continued(self, low: f64, high: f64) -> Self {
        let inside = self.clone();
        let taylor = move |u: f64, site: &Site| {
            [u, inside.value.at(u, site), inside.slope.at(u, site), inside.curvature.at(u, site)]
        };
        // Most potentials are the same everywhere, and so are their parabolas.
        let known = (!self.value.varies()).then(|| [low, high].map(|u| taylor(u, &Site::ANY)));
        let at_edge = move |side: usize, site: &Site| {
            known.map_or_else(|| taylor([low, high][side], site), |both| both[side])
        };
        let continued = |inside: Function, parabola: fn(f64, [f64; 4]) -> f64| {
            let at_edge = at_edge.clone();
            inside.within([low, high], move |u, site| parabola(u, at_edge(usize::from(u > high), site)))
        };
        potential_of([
            continued(self.value, |u, [at, value, slope, curvature]| {
                value + (u - at) * (slope + (u - at) * curvature / 2.0)
            }),
            continued(self.slope, |u, [at, _, slope, curvature]| slope + (u - at) * curvature),
            continued(self.curvature, |_, [.., curvature]| curvature),
        ])
    }

    /// The potential in u alone that this one is at a site.
    #[doc(hidden)]
    pub fn frozen(&self, site: Site) -> Self {
        let functions = [&self.value, &self.slope, &self.curvature].map(|function| function.frozen(site));
        Self { bounds: self.bounds, ..potential_of(functions) }
    }

    /// F, F′ and F″ at a site.
    #[doc(hidden)]
    pub fn at(&self, u: f64, site: &Site) -> [f64; 3] {
        [&self.value, &self.slope, &self.curvature].map(|function| function.at(u, site))
    }

    /// F″ at a site.
    #[doc(hidden)]
    pub fn curvature_at(&self, u: f64, site: &Site) -> f64 {
        self.curvature.at(u, site)
    }

    #[doc(hidden)]
    pub fn uses(&self, variable: Variable) -> bool {
        self.value.uses(variable)
    }

    /// F(u).
    pub fn value(&self, u: f64) -> f64 {
        self.value.at(u, &Site::ANY)
    }

    /// f(u) = F′(u).
    pub fn slope(&self, u: f64) -> f64 {
        self.slope.at(u, &Site::ANY)
    }

    /// F″(u).
    pub fn curvature(&self, u: f64) -> f64 {
        self.curvature.at(u, &Site::ANY)
    }

    /// The bounds given to [`Potential::bounded`].
    pub fn bounds(&self) -> Option<[f64; 2]> {
        self.bounds
    }
}

impl fmt::Debug for Potential {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Potential").field("bounds", &self.bounds).finish_non_exhaustive()
    }
}
