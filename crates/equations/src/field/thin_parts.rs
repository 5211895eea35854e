//! Tiles for the thin layers and specks of the coefficients. The indicator cannot see what the points miss.

use gtransnet_geometry::cut::{Cell, TermRule};
use gtransnet_model::Formula;
use gtransnet_tiles::{Need, Recipe};
use rayon::prelude::*;

use super::FieldSpace;
use super::jumps::HIGH_CONTRAST;
use super::pattern::Pattern;
use super::refinement::{LEAST_SIZE, Verdict, is_larger};

/// A thin part gets tiles of its own if it stands out by this share of its coefficient's range, or of the least mobility.
const WORTH_A_TILE: f64 = 2e-3;
/// A part of a coefficient is thin if the variance on a tile is under this share of the square of the range there, so
/// that it fills under a tenth of the tile.
const THIN: f64 = 0.08;
/// A step that only clips the corner of a tile is told from a thin part on a box with this margin.
const MARGIN: f64 = 0.25;

/// Nearly all the fall of μ lies within a barrier of high contrast, which functions can follow only if it fills most of their
/// tile. Otherwise they leak, and show no fall. So a tile is halved if over this share of it lies on the two sides of one.
const BESIDE_A_BARRIER: f64 = 0.3;

struct Coefficient<'a> {
    pattern: Pattern<'a>,
    /// What a part must stand out by.
    height: f64,
    /// Whether it is a mobility or a diffusivity.
    conducts: bool,
    /// For a load, the number of its part of the wall.
    on_wall: Option<usize>,
}

impl<'a> Coefficient<'a> {
    fn of_a_force(pattern: Pattern<'a>) -> Self {
        let [low, high] = pattern.range();
        Self { pattern, height: WORTH_A_TILE * (high - low), conducts: false, on_wall: None }
    }
}

impl FieldSpace {
    /// Asks for tiles on which each thin part of some forces or reactions, and of some mobilities, shows at this time.
    pub(crate) fn follow_thin_parts(
        &self,
        [forces, mobilities]: [&[Option<&Formula>]; 2],
        time: f64,
        verdict: &mut Verdict,
    ) {
        let pattern_of = |formula: &Option<&Formula>| self.pattern_at((*formula)?, time);
        for pattern in forces.iter().filter_map(pattern_of) {
            self.follow_one(&Coefficient::of_a_force(pattern), verdict);
        }
        for pattern in mobilities.iter().filter_map(pattern_of) {
            let [low, high] = pattern.range();
            let height = WORTH_A_TILE * low.max(1e-9 * high);
            self.follow_one(&Coefficient { pattern, height, conducts: true, on_wall: None }, verdict);
        }
    }

    /// The same for a load on one part of the wall.
    pub(crate) fn follow_a_thin_load(
        &self,
        (load, part): (&Formula, usize),
        time: f64,
        verdict: &mut Verdict,
    ) {
        if let Some(pattern) = self.pattern_at(load, time) {
            self.follow_one(
                &Coefficient { on_wall: Some(part), ..Coefficient::of_a_force(pattern) },
                verdict,
            );
        }
    }

    pub(crate) fn pattern_at(&self, formula: &Formula, time: f64) -> Option<Pattern<'_>> {
        self.pattern(&formula.varies_in_space().then(|| formula.at_time(time))?)
    }

    fn follow_one(&self, coefficient: &Coefficient, verdict: &mut Verdict) {
        let layout = self.layout();
        let of_piece = |(piece, need): (usize, &mut Need)| {
            let mut wall = layout.pieces[piece].wall.iter().flat_map(|all| all.iter());
            if coefficient.on_wall.is_some_and(|part| !wall.any(|point| point.label == part)) {
                return [0.0; 2];
            }
            let parent = layout.pieces[piece].parent.filter(|_| *need == Need::Coarser);
            if parent.is_some_and(|parent| self.has_a_thin_part(coefficient, &parent)) {
                *need = Need::Same;
            }
            let is_too_large = self.has_a_thin_part(coefficient, layout.cell(piece));
            let may_split = is_larger(self.space.kind_of(piece).size, LEAST_SIZE);
            *need = if is_too_large && may_split { Need::Finer } else { *need };
            [may_split, !may_split].map(|is_so| if is_so && is_too_large { f64::MAX } else { 0.0 })
        };
        let greater = |a: [f64; 2], b: [f64; 2]| [a[0].max(b[0]), a[1].max(b[1])];
        let own = verdict.needs.par_iter_mut().enumerate().map(of_piece).reduce(|| [0.0; 2], greater);
        [verdict.excess, verdict.excess_on_the_smallest] =
            greater(self.space.ranks().greatest(own), [verdict.excess, verdict.excess_on_the_smallest]);
    }

    /// Whether a cell holds a part of a coefficient that is too thin for its points, and for its functions to answer.
    fn has_a_thin_part(&self, coefficient: &Coefficient, cell: &Cell) -> bool {
        let (&Coefficient { ref pattern, height, conducts, .. }, cutter) =
            (coefficient, self.layout().cutter());
        let is_thin_on = |cell: Cell| {
            let term = pattern.term_in(&cell);
            let Some(TermRule { rule, values, .. }) = cutter.rule_for(term, cell, || term.at(cell.min))
            else {
                return false;
            };
            let finite = || rule.weights.iter().zip(&values).filter(|(_, value)| value.is_finite());
            let (low, high) =
                finite().fold((f64::MAX, f64::MIN), |(low, high), (_, x)| (low.min(*x), high.max(*x)));
            let moment = |power: i32| {
                finite().map(|(weight, x)| weight * ((x - low) / (high - low)).powi(power)).sum::<f64>()
            };
            let (mean, mean_square) = (moment(1) / moment(0), moment(2) / moment(0));
            let is_a_barrier = conducts && high > HIGH_CONTRAST * low && mean > BESIDE_A_BARRIER;
            high - low > height && (mean_square - mean * mean < THIN || is_a_barrier)
        };
        let points = Recipe::new(self.domain.dimension()).points;
        pattern.whole().roughness(cell, points) > height
            && !pattern.whole().is_plain(cell)
            && is_thin_on(*cell)
            && is_thin_on(cutter.within_bounds(cell.grown(cell.sides().map(|side| MARGIN * side))))
    }
}
