//! A piece's modes together with its faces, and the library that keeps both from one layout to the next.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::{Deref, Range};
use std::sync::Arc;

use gtransnet_geometry::cut::Place;
use gtransnet_linalg::{LinalgError, SmallMatrix, product};
use ndarray::{Array2, Axis};
use rayon::prelude::*;

use crate::functions::{Evaluator, Functions};
use crate::layout::{Moments, Outline, Outlines, Side, in_frame, longest};
use crate::memo::Memo;
use crate::modes::{Modes, Name};
use crate::{Layout, Recipe};

/// Modes of so many cut pieces are worth the memory for their transposed matrices.
const WIDELY_SHARED: usize = 8;

/// What pieces that are alike have in common: their [`Modes`], and the moments of those on their faces.
pub struct Kind {
    pub(crate) modes: Arc<Modes>,
    /// B: a row for each moment of each face, with its sign, and a column for each mode.
    pub moments: SmallMatrix,
    /// The column of B for v₀: ±1 for the first moment of a face, and otherwise zero.
    pub signs: Vec<f64>,
    /// For each row of B, the area of its face.
    pub areas: Vec<f64>,
}

impl Deref for Kind {
    type Target = Modes;

    #[inline(always)]
    fn deref(&self) -> &Modes {
        &self.modes
    }
}

/// Finds the kinds of one domain's layouts.
pub(crate) struct Library {
    pub functions: Arc<Functions>,
    pub evaluator: Evaluator,
    pub dimension: usize,
    /// The Gauss points along the side of a whole tile.
    pub points: usize,
    /// The unit of length.
    pub unit: f64,
    pub needs_gradients: bool,
    pub is_solid: bool,
    /// Both go by whether they are widely shared, too. A kind also goes by a hash of its faces.
    modes: Memo<(Name, bool), Result<Arc<Modes>, LinalgError>>,
    kinds: Memo<(Name, bool, u64), Arc<Kind>>,
}

impl Library {
    pub fn new(layout: &Layout, functions: Functions, needs_gradients: bool) -> Self {
        Self {
            evaluator: Evaluator::new(&functions),
            functions: functions.into(),
            dimension: layout.dimension,
            points: Recipe::new(layout.dimension).points,
            unit: layout.side(),
            needs_gradients,
            is_solid: layout.is_solid(),
            modes: Memo::default(),
            kinds: Memo::default(),
        }
    }

    /// The kind of each run of pieces.
    pub fn kinds(&self, layout: &Layout, runs: &[Range<usize>]) -> Result<Vec<Arc<Kind>>, LinalgError> {
        let outlines = Outlines::new(layout);
        let of_run = |run: &Range<usize>| {
            let piece = &layout.pieces[run.start];
            let whole = Name::Whole(piece.sides.map(f64::to_bits));
            if run.start < layout.first_irregular() {
                return self.regular_kind(whole, piece.sides);
            }
            let name = if piece.rule.is_some() { Name::Cut(layout.name(run.start)) } else { whole };
            self.kind(name, &outlines.of(run.start), run.len() >= WIDELY_SHARED)
        };
        // Long stretches of kinds would leave one thread to finish alone.
        let kinds = runs.par_iter().with_max_len(4).map(of_run).collect();
        self.modes.forget_unused();
        self.kinds.forget_unused();
        kinds
    }

    /// A whole tile has the same faces wherever it lies: the upper and then the lower side along each axis.
    fn regular_kind(&self, name: Name, sides: Place) -> Result<Arc<Kind>, LinalgError> {
        let of_axis = |axis| {
            Moments::whole(
                sides,
                axis,
                longest(sides),
                (&Recipe::new(self.dimension), self.is_solid),
                |rule| rule,
            )
        };
        let (moments, mut faces) = (Vec::from_iter((0..self.dimension).map(of_axis)), Vec::new());
        for (axis, moments) in moments.iter().enumerate() {
            for (coordinate, sign) in [(1.0, 1.0), (0.0, -1.0)] {
                let mut points = moments.points.clone();
                points.iter_mut().for_each(|point| point[axis] = coordinate);
                faces.push(Side { moments, points, sign });
            }
        }
        self.kind(name, &Outline { lengths: sides, rule: None, polynomial_means: None, sides: faces }, true)
    }

    fn kind(&self, name: Name, outline: &Outline, is_shared: bool) -> Result<Arc<Kind>, LinalgError> {
        let has_shared_modes = is_shared || outline.rule.is_none();
        let find = || self.find_modes(name, outline, has_shared_modes).map(Arc::new);
        let modes = self.modes.get_or_make((name, has_shared_modes), find)?;
        let mut faces = DefaultHasher::new();
        for Side { moments, points, sign } in &outline.sides {
            (moments.count(), sign.to_bits(), moments.area.to_bits()).hash(&mut faces);
            faces.write(bytemuck::cast_slice(points.as_flattened()));
        }
        Ok(self.kinds.get_or_make((name, is_shared, faces.finish()), || {
            self.with_faces(modes, outline, is_shared).into()
        }))
    }

    fn with_faces(&self, modes: Arc<Modes>, outline: &Outline, is_shared: bool) -> Kind {
        let (mut of_functions, mut signs, mut areas) =
            (Array2::zeros((0, self.functions.count())), Vec::new(), Vec::new());
        for Side { moments, points, sign } in &outline.sides {
            let framed = Vec::from_iter(points.iter().map(|&unit| in_frame(unit, outline.lengths)));
            let on_face = &self.evaluator.matrices(&framed, false)[0];
            of_functions
                .append(Axis(0), (product(moments.weights.view(), on_face.view()) * *sign).view())
                .expect("a column a function");
            signs.extend((0..moments.count()).map(|moment| if moment == 0 { *sign } else { 0.0 }));
            areas.extend(vec![moments.area / self.unit.powi(self.dimension as i32 - 1); moments.count()]);
        }
        let mut coefficients = modes.coefficients.clone();
        coefficients.row_mut(0).assign(&modes.constants);
        let moments = SmallMatrix::new(product(of_functions.view(), coefficients.view()).view(), is_shared);
        Kind { modes, moments, signs, areas }
    }
}
