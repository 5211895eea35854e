//! The one public type for every shape.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use gtransnet_expression::Expression;
use gtransnet_expression::bounds::{Indexed, TIME};
use ndarray::Array2;

use crate::ball::Ball;
use crate::cuboid::Cuboid;
use crate::curve::curve;
use crate::cut::{Cell, Lines};
use crate::implicit::{
    Bounded, Function, Grid, Intricate, Sampled, Slits, Solid, level_set, outermost_points,
};
use crate::points::{centres, lattice, rows, vertices};
use crate::polygon::polygon;
use crate::shape::{Bounds, Shape, check_count, check_dimension, check_length};
use crate::symmetry::ON_THE_AXIS;
use crate::vector::with;
use crate::{Boundary, Gap, GeometryError, PeriodicPairs, Quadrature, Revolution, Symmetry};

/// The most points in a quadrature or on a boundary.
const MOST_POINTS: usize = 10_000_000;

/// The most points along an axis of a lattice in 1, 2 and 3 dimensions: about 10⁸ in all.
const MOST_PER_AXIS: [usize; 3] = [100_000_000, 10_000, 464];

/// A bounded region of the line, the plane or space. Cheap to clone.
#[derive(Clone)]
pub struct Domain {
    shape: Arc<dyn Shape>,
    lines: Arc<dyn Lines>,
    tolerance: f64,
    periodic: Vec<bool>,
    symmetry: Option<Symmetry>,
}

impl fmt::Debug for Domain {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Domain({} from {:?} to {:?})", self.shape.name(), self.min(), self.max())
    }
}

/// A function of the variables x, y, z and t, as a `Formula` converts into it.
#[doc(hidden)]
pub enum Given {
    /// It has bounds.
    Expression(Arc<Expression>),
    /// It can only be sampled. It takes a place and a time.
    Closure(Arc<OfPlaceAndTime>),
}

type OfPlaceAndTime = dyn Fn(&[f64], f64) -> f64 + Send + Sync;

impl Given {
    /// Refuses an expression that uses any but these variables, which have these `names`.
    fn only_in(self, allowed: Range<usize>, names: &'static str) -> Result<Self, GeometryError> {
        match &self {
            Self::Expression(own) if (0..6).any(|k| own.uses(k) && !allowed.contains(&k)) => {
                Err(GeometryError::Variable { allowed: names })
            }
            _ => Ok(self),
        }
    }

    fn at_time(&self, time: f64) -> f64 {
        match self {
            Self::Expression(expression) => expression.eval(&[0.0, 0.0, 0.0, time]),
            Self::Closure(function) => function(&[0.0; 3], time),
        }
    }
}

/// An implicit shape as the methods of [`Domain`] see it.
fn surveyed(grid: Grid, whole: Function, outer: Bounds) -> Result<Arc<dyn Shape>, GeometryError> {
    let on_the_grid = grid.fine_enough().and_then(|grid| -> Result<Arc<dyn Shape>, _> {
        Ok(if outer.min.len() == 2 { Arc::new(level_set(grid)?) } else { Arc::new(Solid::new(grid)?) })
    });
    match on_the_grid {
        Err(GeometryError::Unresolved { .. }) => Ok(Arc::new(Intricate::new(whole, outer)?)),
        other => other,
    }
}

impl Domain {
    pub(crate) fn new(shape: impl Shape + Lines + 'static) -> Self {
        let shape = Arc::new(shape);
        Self::of(shape.clone(), shape)
    }

    fn of(shape: Arc<dyn Shape>, lines: Arc<dyn Lines>) -> Self {
        let (tolerance, periodic) = (shape.bounds().tolerance(), shape.periodic().into());
        Self { shape, lines, tolerance, periodic, symmetry: None }
    }

    pub(crate) fn lines(&self) -> Arc<dyn Lines> {
        self.lines.clone()
    }

    /// An interval, rectangle or box with no-flux walls.
    pub fn cuboid(min: &[f64], max: &[f64]) -> Result<Self, GeometryError> {
        Self::periodic_cuboid(min, max, &vec![false; min.len()])
    }

    /// An interval, rectangle or box that is periodic along the flagged axes.
    pub fn periodic_cuboid(min: &[f64], max: &[f64], periodic: &[bool]) -> Result<Self, GeometryError> {
        Cuboid::new(min, max, periodic).map(Self::new)
    }

    /// A disk or a ball.
    pub fn ball(center: &[f64], radius: f64) -> Result<Self, GeometryError> {
        Ball::new(center, radius).map(Self::new)
    }

    /// A polygon with holes, of up to a million vertices in all.
    ///
    /// The direction of each ring, its first vertex, repeats of a vertex and the order of the holes make no
    /// difference. Rings may neither cross nor touch.
    pub fn polygon(outline: &[[f64; 2]], holes: &[Vec<[f64; 2]>]) -> Result<Self, GeometryError> {
        polygon(outline, holes).map(Self::new)
    }

    /// The inside of the closed curve `point(t)`, for t from 0 to 2π. It may run either way and have corners.
    pub fn curve(point: impl Fn(f64) -> [f64; 2] + Send + Sync + 'static) -> Result<Self, GeometryError> {
        curve(Box::new(point)).map(Self::new)
    }

    /// The same from two formulas in `t`.
    pub fn curve_from_formulas(x: impl Into<Given>, y: impl Into<Given>) -> Result<Self, GeometryError> {
        let [x, y] = [x.into(), y.into()].map(|own| own.only_in(TIME..TIME + 1, "t"));
        let (x, y) = (x?, y?);
        Self::curve(move |t| [x.at_time(t), y.at_time(t)])
    }

    /// The amoeba of the paper: radius (e^(sin t) sin² 2t + e^(cos t) cos² 2t) / 5 about (0.4, 0.4).
    pub fn amoeba() -> Self {
        let point = |t: f64| {
            let (sin, cos) = t.sin_cos();
            let radius = sin.exp() * (2.0 * t).sin().powi(2) + cos.exp() * (2.0 * t).cos().powi(2);
            [0.4 + 0.2 * radius * cos, 0.4 + 0.2 * radius * sin]
        };
        Self::curve(point).expect("the amoeba is a simple closed curve")
    }

    /// The part of the box from `min` to `max`, in 2D or 3D, where `inside` is negative.
    ///
    /// The function may have kinks and need not be a distance. It is called only within the box. Tiles
    /// find the shape one by one. The methods of this type find it on a grid over its own extent, with 512 cells
    /// an axis in 2D and 72 in 3D, and may miss parts thinner than a cell.
    ///
    /// A closure can only be sampled, so prefer [`Domain::implicit_from_formula`].
    pub fn implicit(
        inside: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
        min: &[f64],
        max: &[f64],
    ) -> Result<Self, GeometryError> {
        check_dimension("an implicit shape", 2, min.len())?;
        let (inside, outer): (Function, _) = (Arc::new(inside), Bounds::new(min, max)?);
        let grid = Grid::around_shape(inside.clone(), &outer, &[])?;
        let (slits, shape) = (Slits::on(&grid), surveyed(grid, inside.clone(), outer)?);
        let lines = Arc::new(Sampled::new(inside, min.len(), shape.bounds().size(), slits));
        Ok(Self::of(shape, lines))
    }

    /// The same from a formula in `x`, `y` and `z`. Tiles then find every hole, body, opening and wall of it.
    pub fn implicit_from_formula(
        inside: impl Into<Given>,
        min: &[f64],
        max: &[f64],
    ) -> Result<Self, GeometryError> {
        check_dimension("an implicit shape", 2, min.len())?;
        let expression =
            match inside.into().only_in(0..min.len(), ["x and y", "x, y and z"][min.len() - 2])? {
                Given::Closure(inside) => return Self::implicit(move |point| inside(point, 0.0), min, max),
                Given::Expression(expression) => Arc::unwrap_or_clone(expression),
            };
        let (outer, cell) = (Bounds::new(min, max)?, Cell::between(min, max));
        let indexed = Arc::new(Indexed::new(expression, &cell.region()));
        let (outermost, values) = (outermost_points(&indexed, cell), indexed.clone());
        let inside: Function = Arc::new(move |point| values.eval(point));
        let shape = surveyed(Grid::around_shape(inside.clone(), &outer, &outermost)?, inside, outer)?;
        let lines = Arc::new(Bounded::new(indexed, shape.bounds().size()));
        Ok(Self::of(shape, lines))
    }

    /// The same with opposite sides of its bounding box joined, along the flagged axes.
    ///
    /// Where it reaches only one of two such sides, that part is wall. Any shape but a box then needs tiles.
    pub fn with_periodic_axes(self, periodic: &[bool]) -> Result<Self, GeometryError> {
        check_length("periodic", self.dimension(), periodic.len())?;
        let joined = match self.is_a_cuboid() {
            true => Self::periodic_cuboid(self.min(), self.max(), periodic)?,
            false => Self { periodic: periodic.into(), ..self.clone() },
        };
        self.symmetry.into_iter().try_fold(joined, Self::with_symmetry)
    }

    /// The same turned about x = 0, which it may not cross. It then needs tiles.
    ///
    /// The methods of this type go on describing the section, and a simulation describes the whole body.
    pub fn with_symmetry(self, symmetry: Symmetry) -> Result<Self, GeometryError> {
        let (name, least) = (symmetry.name(), self.min()[0]);
        let reason = if symmetry.dimension() != self.dimension() {
            format!(
                "{name} symmetry is for a domain in {}D, and this is in {}D; \
                 a 2D one may be axial, and a line cylindrical or spherical",
                symmetry.dimension(),
                self.dimension(),
            )
        } else if least < -ON_THE_AXIS * self.max()[0] {
            format!("x is the radius, but the domain reaches x = {least:.4e}; give only its part with x ≥ 0")
        } else if self.periodic[0] {
            "x is the radius, and cannot be periodic; write periodic = [false, true] for the height alone"
                .into()
        } else {
            return Ok(Self { symmetry: Some(symmetry), ..self });
        };
        Err(GeometryError::Symmetry { reason })
    }

    /// How it is turned about x = 0, if it is.
    pub fn symmetry(&self) -> Option<Symmetry> {
        self.symmetry
    }

    /// What its symmetry does to integrals.
    #[doc(hidden)]
    pub fn revolution(&self) -> Revolution {
        Revolution::new(self.symmetry, [self.min()[0], self.max()[0]])
    }

    /// That of the body that it stands for.
    #[doc(hidden)]
    pub fn dimension_of_the_body(&self) -> usize {
        self.dimension() + self.revolution().power
    }

    /// Whether it was made as an interval, a rectangle or a box.
    #[doc(hidden)]
    pub fn is_a_cuboid(&self) -> bool {
        self.shape.name() == Cuboid::NAME
    }

    /// The number of coordinates of a point.
    pub fn dimension(&self) -> usize {
        self.min().len()
    }

    /// The lower corner of the tight bounding box.
    pub fn min(&self) -> &[f64] {
        &self.shape.bounds().min
    }

    /// The upper corner of the tight bounding box.
    pub fn max(&self) -> &[f64] {
        &self.shape.bounds().max
    }

    /// Whether each axis is periodic.
    pub fn periodic(&self) -> &[bool] {
        &self.periodic
    }

    /// Whether the point is inside or on the boundary, to 10⁻⁹ of the domain's size.
    ///
    /// False for a point with a NaN or the wrong number of coordinates.
    pub fn contains(&self, point: &[f64]) -> bool {
        self.shape.bounds().holds(point, self.tolerance) && self.shape.contains(point)
    }

    /// The length, area or volume.
    pub fn measure(&self) -> f64 {
        self.shape.measure()
    }

    /// The length or area of the no-flux walls, or their number in 1D. Approximate for implicit shapes.
    pub fn boundary_measure(&self) -> f64 {
        self.shape.boundary_measure()
    }

    /// The centre and radius of a nearly smallest ball that holds the domain.
    pub fn covering_ball(&self) -> (Vec<f64>, f64) {
        self.shape.covering_ball()
    }

    /// A rule of high order with about `count` points, all inside, and positive weights.
    pub fn quadrature(&self, count: usize) -> Result<Quadrature, GeometryError> {
        check_count("the number of quadrature points", 1, MOST_POINTS, count)?;
        self.shape.quadrature(count)
    }

    /// About `count` points on the no-flux walls, with their normals. Periodic faces get none.
    ///
    /// A rectangle gets the midpoints of equal cells. A box gets the outer nodes of a lattice, where a node
    /// on an edge or corner takes the mean direction of its faces. Disks and curves get equally spaced
    /// parameter values, polygons equal arc lengths, and other shapes roughly even points.
    pub fn boundary(&self, count: usize) -> Result<Boundary, GeometryError> {
        let least = usize::from(self.periodic().contains(&false));
        check_count("the number of boundary points", least, MOST_POINTS, count)?;
        Ok(self.shape.boundary(count))
    }

    /// For each periodic axis, matching points on its two faces.
    ///
    /// They form a vertex lattice with `per_axis` points along each other axis. That number is raised to 2,
    /// or lowered to the most that [`Domain::vertex_grid`] takes, if need be.
    pub fn periodic_pairs(&self, per_axis: usize) -> Vec<PeriodicPairs> {
        let lines = self.vertex_lines(per_axis.clamp(2, self.most_per_axis()));
        let (dimension, ends) = (self.dimension(), [self.min(), self.max()]);
        let pairs = |axis: usize| {
            let mut lines = lines.clone();
            lines[axis].truncate(1);
            let both = lattice(&lines).map(|node| ends.map(|end| with(node, axis, end[axis])));
            let (low, high): (Vec<_>, Vec<_>) = both
                .filter(|pair| pair.iter().all(|node| self.contains(&node[..dimension])))
                .map(|[low, high]| (low, high))
                .unzip();
            PeriodicPairs { axis, low: rows(dimension, &low), high: rows(dimension, &high) }
        };
        (0..dimension).filter(|&axis| self.periodic[axis]).map(pairs).collect()
    }

    /// Those cell centres of a uniform partition of the box from `min` to `max` that lie in the domain.
    ///
    /// The last axis runs fastest.
    pub fn cell_centres(
        &self,
        min: &[f64],
        max: &[f64],
        per_axis: usize,
    ) -> Result<Array2<f64>, GeometryError> {
        check_length("min", self.dimension(), min.len())?;
        Bounds::new(min, max)?;
        check_count("the number of cells along an axis", 1, self.most_per_axis(), per_axis)?;
        let lines: Vec<_> = min.iter().zip(max).map(|(&min, &max)| centres(min, max, per_axis)).collect();
        Ok(self.nodes_inside(&lines))
    }

    /// Those nodes of a lattice on the closed bounding box that lie in the domain.
    ///
    /// The last axis runs fastest.
    pub fn vertex_grid(&self, per_axis: usize) -> Result<Array2<f64>, GeometryError> {
        check_count("the number of points along an axis", 2, self.most_per_axis(), per_axis)?;
        Ok(self.nodes_inside(&self.vertex_lines(per_axis)))
    }

    /// In 2D, polylines fine enough to draw and to clip with by the even-odd rule; otherwise none.
    ///
    /// Each ends with a repeat of its first point.
    pub fn outlines(&self) -> Vec<Vec<[f64; 2]>> {
        if self.dimension() == 2 { self.shape.outlines() } else { Vec::new() }
    }

    /// The number of connected pieces.
    pub fn pieces(&self) -> usize {
        self.shape.pieces()
    }

    /// The narrowest slit, thin notch, thin hole or space between pieces that is under `within` wide.
    ///
    /// Smooth global features couple the two sides of such a gap, which should be apart. Re-entrant corners
    /// and round holes are not gaps.
    pub fn narrowest_gap(&self, within: f64) -> Option<Gap> {
        if within > 0.0 { self.shape.narrowest_gap(within) } else { None }
    }

    /// In 2D, the corners with an interior angle over 225°; otherwise none.
    pub fn reentrant_corners(&self) -> Vec<[f64; 2]> {
        self.shape.reentrant_corners()
    }

    fn most_per_axis(&self) -> usize {
        MOST_PER_AXIS[self.dimension() - 1]
    }

    fn vertex_lines(&self, per_axis: usize) -> Vec<Vec<f64>> {
        self.min().iter().zip(self.max()).map(|(&min, &max)| vertices(min, max, per_axis - 1)).collect()
    }

    fn nodes_inside(&self, lines: &[Vec<f64>]) -> Array2<f64> {
        let inside: Vec<_> = lattice(lines).filter(|node| self.contains(&node[..lines.len()])).collect();
        rows(lines.len(), &inside)
    }
}
