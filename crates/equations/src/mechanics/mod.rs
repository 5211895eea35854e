//! The balance of forces that gives a velocity or a displacement.
//!
//! Each component has the modes of a field. [`constraints`] join the pieces, hold the walls and keep a fluid's volume. A solve
//! finds what [`forces`] a guess leaves unbalanced, corrects it by the exact response of a [`reference`](mod@reference) medium, and
//! accelerates that iteration. So convection, and coefficients that vary, are implicit.

mod anderson;
pub(crate) mod constraints;
mod factor;
mod forces;
mod motions;
mod pressure;
pub(crate) mod recall;
mod reference;
pub(crate) mod shapes;
mod solve;
pub(crate) mod terms;
pub(crate) mod walls;

use std::ops::Range;
use std::sync::{Arc, Mutex};

use gtransnet_geometry::cut::Cell;
use gtransnet_glue::GluedSpace;
use gtransnet_model::{Law, Mechanics, SolverError, Support, Variable};
use gtransnet_tiles::Recipe;
use ndarray::{Array1, Array2};

use self::factor::Factor;
use self::motions::Motions;
use self::recall::{OfShape, Recall};
use self::shapes::{Shapes, unit_of_area};
use self::terms::{Passes, Units};
use crate::FieldSpace;
use crate::field::points::Known;

/// ∂v/∂t is `rate` (v − `history`).
pub(crate) struct Inertia {
    pub rate: f64,
    pub history: Vec<f64>,
}

/// What the terms are taken at.
pub(crate) struct Instant<'a> {
    pub known: &'a Known<'a>,
    pub time: f64,
    pub inertia: Option<Inertia>,
}

impl Instant<'_> {
    /// The terms of the first state are taken just after zero.
    fn shown_time(&self) -> f64 {
        self.time.max(1e-100) - 1e-100
    }
}

/// A vector has the modes of one component after another, on one piece after another.
pub(crate) struct Solved {
    pub vector: Array1<f64>,
    /// v̂, with the components of each moment in turn.
    pub traces: Array1<f64>,
    /// The coordinates of p less what the phase fields add to it, in the unit of stress.
    pub pressure: Array1<f64>,
    /// See [`Balance::wall_totals`].
    pub totals: Array2<f64>,
}

/// What is worked out once for a layout. A solution holds the vector, the multipliers, v̂ and the mean strain.
pub(crate) struct Balance {
    space: Arc<GluedSpace>,
    mechanics: Mechanics,
    passes: Arc<Passes>,
    units: Units,
    /// That of a force over a stress, with the girth of a body of revolution.
    unit_of_area: f64,
    /// The longest side of the domain.
    size: f64,
    is_axial: bool,
    is_solid: bool,
    /// Whether a modulus may differ from step to step.
    varies_in_time: bool,
    shapes: Arc<Shapes>,
    /// For each shape.
    constraints: Vec<Arc<OfShape>>,
    /// For each piece: its shape, its body, its first row, and the numbers of the moments on its faces.
    shape_of: Vec<usize>,
    body_of: Vec<usize>,
    row_starts: Vec<usize>,
    moments: Vec<Vec<usize>>,
    moment_count: usize,
    /// For each body, whether it has no open end.
    is_closed: Vec<bool>,
    motions: Motions,
    /// Each with the keys of its media.
    factors: Mutex<Vec<(Vec<u64>, Arc<Factor>)>>,
}

/// The bytes that the balance takes on so many pieces, of which some are of shapes of their own.
pub fn balance_memory(dimension: usize, pieces: f64, shapes: f64) -> f64 {
    let unknowns = (dimension * Recipe::new(dimension).functions) as f64;
    let fronts = match dimension {
        2 => 2200.0 * pieces * (pieces + 2.0).log2(),
        _ => 70_000.0 * pieces.powf(4.0 / 3.0),
    };
    fronts + 55.0 * unknowns * unknowns * shapes + 500.0 * unknowns * pieces
}

impl Balance {
    pub fn new(
        field: &FieldSpace,
        mechanics: &Mechanics,
        (passes, units): (Arc<Passes>, Units),
        shapes: Arc<Shapes>,
        recall: &Recall,
    ) -> Result<Self, SolverError> {
        let (space, layout, domain) = (&field.space, field.layout(), &field.domain);
        let constraints = recall.of_shapes(space, mechanics, &shapes);
        let mut shape_of = vec![0; space.pieces()];
        shapes
            .all
            .iter()
            .enumerate()
            .for_each(|(shape, own)| own.pieces.iter().for_each(|&piece| shape_of[piece] = shape));
        let starts = |counts: &mut dyn Iterator<Item = usize>| {
            Vec::from_iter([0].into_iter().chain(counts.scan(0, |sum, count| {
                *sum += count;
                Some(*sum)
            })))
        };
        let firsts = starts(&mut layout.faces.iter().map(|face| face.moments.count()));
        let moments = shapes
            .faces
            .iter()
            .map(|own| own.iter().flat_map(|&(face, _)| firsts[face]..firsts[face + 1]).collect());
        let ((body_of, bodies), is_axial) = (layout.bodies(), domain.symmetry().is_some());
        let mut openings = vec![0.0; bodies];
        for (piece, shape, wall) in shapes.walls() {
            openings[body_of[piece]] += f64::from(matches!(
                mechanics.supports[shapes.all[shape].walls[wall].support],
                Support::Loaded { .. }
            ));
        }
        let moduli = match &mechanics.law {
            Law::Solid(solid) => &solid.stiffness[..],
            Law::Fluid(fluid) => std::slice::from_ref(&fluid.viscosity),
            Law::Given(_) => &[],
        };
        Ok(Self {
            motions: Motions::new(
                space,
                &shapes,
                mechanics,
                (Cell::around(domain), is_axial),
                (&body_of, bodies),
            )?,
            space: space.clone(),
            mechanics: mechanics.clone(),
            passes,
            units,
            unit_of_area: unit_of_area(layout) * domain.revolution().girth(),
            size: Cell::around(domain).size(),
            is_axial,
            is_solid: mechanics.solid().is_some(),
            varies_in_time: moduli
                .iter()
                .flat_map(|own| own.variables())
                .any(|&own| own >= Variable::Time as usize),
            row_starts: starts(&mut shape_of.iter().map(|&shape| constraints[shape].count())),
            moments: moments.collect(),
            moment_count: firsts[layout.faces.len()],
            is_closed: space.ranks().sum_of_lists(openings).into_iter().map(|count| count == 0.0).collect(),
            shapes,
            constraints,
            shape_of,
            body_of,
            factors: Mutex::default(),
        })
    }

    fn dimension(&self) -> usize {
        self.space.layout.dimension
    }

    /// The length of a vector.
    fn unknowns(&self) -> usize {
        self.space.pieces() * self.dimension() * self.space.width
    }

    fn vector_of(&self, piece: usize) -> Range<usize> {
        let count = self.dimension() * self.space.width;
        piece * count..(piece + 1) * count
    }

    fn rows_of(&self, piece: usize) -> Range<usize> {
        self.row_starts[piece]..self.row_starts[piece + 1]
    }

    fn multipliers_of(&self, piece: usize) -> Range<usize> {
        self.unknowns() + self.row_starts[piece]..self.unknowns() + self.row_starts[piece + 1]
    }

    /// Where v̂ is in a solution. The mean strain follows.
    fn traces(&self) -> Range<usize> {
        let first = self.unknowns() + self.row_starts[self.space.pieces()];
        first..first + self.dimension() * self.moment_count
    }
}
