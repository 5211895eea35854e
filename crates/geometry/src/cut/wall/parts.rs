//! Following formulas along the wall: a cell is divided until the wall's quadrature can miss nothing on any part.

use gtransnet_expression::Expression;
use gtransnet_expression::bounds::point_of;

use super::super::term::{POINTS, interior};
use super::{Cell, Cutter, Facing, Finder, Labels, Place, Sheet, WallPoint};
use crate::cut::Term;
use crate::vector::with;

/// No part is divided that is under this share of its cell,
const SMALLEST: f64 = 1e-7;
/// or once there are so many to divide.
const MOST_PARTS: usize = 2000;
/// A jump that runs nearly parallel to the wall, as a test for a circle does on its polygon, is given up at so many.
const MOST_BESIDE_THE_WALL: usize = 40;
/// A coordinate is parallel to the wall, or nearly so, if it varies there by under this share of its range around it.
const PARALLEL: f64 = 1e-5;
const NEARLY_PARALLEL: f64 = 0.05;
/// The lines along each side of a part on which the terms are tried.
const LINES: usize = 3;

/// Why a part has to be divided.
struct Doubt {
    parts: Vec<Cell>,
    /// Whether the only reason is a jump that runs nearly parallel to the wall.
    may_lie_beside: bool,
}

impl Cutter {
    /// The parts of a cell on whose wall each term is smooth, but for jumps that [`Cutter::wall`] finds by their labels.
    pub fn wall_parts(&self, cell: Cell, terms: &[Term]) -> Vec<Cell> {
        let terms =
            Vec::from_iter(terms.iter().filter(|term| cell.axes().len() > 1 && !term.is_noise(&cell)));
        let (mut settled, mut open) = (Vec::new(), vec![cell]);
        while !open.is_empty() {
            let mut doubts = Vec::new();
            for part in std::mem::take(&mut open) {
                let Some(footprint) = self.footprint(part) else { continue };
                let may_be_divided = footprint.size() > SMALLEST * cell.size();
                let of_terms = terms
                    .iter()
                    .filter(|_| may_be_divided)
                    .filter_map(|term| self.doubt(term, part, footprint));
                match of_terms.min_by_key(|doubt| doubt.may_lie_beside) {
                    Some(doubt) => doubts.push((part, doubt)),
                    None => settled.push(part),
                }
            }
            let is_crowded = doubts.len() > MOST_PARTS;
            let runs_beside =
                doubts.iter().filter(|(_, doubt)| doubt.may_lie_beside).count() > MOST_BESIDE_THE_WALL;
            for (part, doubt) in doubts {
                if is_crowded || runs_beside && doubt.may_lie_beside {
                    settled.push(part);
                } else {
                    open.extend(doubt.parts);
                }
            }
        }
        let is_needless = settled.len() > 1 && terms.iter().all(|term| !self.is_seen_to_vary(term, &settled));
        if is_needless {
            return vec![cell];
        }
        // In a solid, lines that graze the rim of a patch step over a sliver of it, which falls as the cube of the part.
        let has_a_rim = |part: &Cell| {
            let is_rough = |footprint: Cell| {
                terms.iter().any(|term| term.roughness(&footprint, POINTS[2]) > term.negligible)
            };
            part.axes().len() == 3 && *part != cell && self.footprint(*part).is_some_and(is_rough)
        };
        settled
            .into_iter()
            .flat_map(|part| if has_a_rim(&part) { self.halves_on_the_wall(part) } else { vec![part] })
            .collect()
    }

    fn halves_on_the_wall(&self, part: Cell) -> Vec<Cell> {
        match self.footprint(part).filter(|flat| *flat != part) {
            Some(flat) => part.halves_along(&flat.axes()),
            None => part.halves(),
        }
    }

    /// [`Cutter::wall`] on each of some parts of a cell.
    pub fn wall_in_parts(
        &self,
        cell: Cell,
        parts: &[Cell],
        points: usize,
        labels: &Labels,
    ) -> Vec<WallPoint> {
        let of_part = |part: &Cell| {
            let mut found = self.wall(*part, points, labels);
            for point in found.iter_mut().filter(|_| *part != cell) {
                [point.unit, point.inside] =
                    [point.unit, point.inside].map(|unit| cell.unit(part.world(unit)));
            }
            found
        };
        parts.iter().flat_map(of_part).collect()
    }

    /// A quadrature that follows some terms on the wall where it `applies`. `tests` are those that decide that.
    pub fn wall_for(
        &self,
        cell: Cell,
        [terms, tests]: [&[Term]; 2],
        least_points: usize,
        applies: &(dyn Fn(Place, Facing) -> bool + Sync),
    ) -> Vec<WallPoint> {
        let of_part = |part: Cell| {
            // A label tells on which side of each jump a point lies.
            let footprint = self.footprint(part).unwrap_or(part);
            let terms =
                Vec::from_iter(terms.iter().map(|term| self.on_the_wall(term, part, footprint, PARALLEL)));
            let region = interior(&footprint).region();
            let jumps = Vec::from_iter(terms.iter().filter_map(|term| term.sides_of_a_switch(&region)));
            let label = |place: Place, facing: Facing| {
                applies(place, facing)
                    .then(|| jumps.iter().fold(0, |label, side| 2 * label + usize::from(side(&place))))
            };
            self.wall_in_parts(cell, &[part], POINTS[cell.axes().len() - 1].max(least_points), &label)
        };
        let parts = self.wall_parts(cell, &[terms, tests].concat());
        // A patch may be no larger than its tile, and its rim then counts for as much as that of any other.
        let parts =
            if parts == [cell] && cell.axes().len() == 3 { self.halves_on_the_wall(cell) } else { parts };
        parts.into_iter().flat_map(of_part).collect()
    }

    /// A box around the wall within a cell; `None` if it has none. It is flat if that wall is one face.
    pub fn footprint(&self, cell: Cell) -> Option<Cell> {
        match Finder::new(self, cell)?.sheets()[..] {
            [] => None,
            [Sheet::OnFace(Facing { axis, is_upper })] => Some(cell.face(axis, is_upper)),
            _ => Some(cell),
        }
    }

    /// A term with the coordinates held constant that are parallel to a tilted or curved wall, to within a `share`.
    fn on_the_wall(&self, term: &Term, part: Cell, footprint: Cell, share: f64) -> Expression {
        // A wall that only clips the part is met by enough lines in a larger box.
        let around = self.within_bounds(part.grown(part.sides().map(|side| side / 2.0)));
        let samples = if footprint == part { self.wall_samples(around, 2 * LINES) } else { Vec::new() };
        let points = Vec::from_iter(samples.into_iter().map(|(place, _)| point_of(place)));
        let enough = LINES.pow(part.axes().len() as u32 - 1);
        term.expression.held_on(if points.len() < enough { &[] } else { &points }, &around.region(), share)
    }

    fn doubt(&self, term: &Term, part: Cell, footprint: Cell) -> Option<Doubt> {
        let structure_of = |expression: &Expression| {
            let structure = Term { expression, ..*term }.structure(&footprint, part.axes().len());
            let is_found =
                || structure.is_a_corner && structure.surfaces == 1 && self.is_seen_to_vary(term, &[part]);
            (structure.enclosure.roughness() > term.negligible && !is_found()).then_some(structure)
        };
        let is_settled = |share: f64| structure_of(&self.on_the_wall(term, part, footprint, share)).is_none();
        // Thin parts suit a flat wall, but could count a curved one twice where it runs along their faces.
        let Some(across) = part.axes().into_iter().find(|&axis| footprint.sides()[axis] == 0.0) else {
            let is_smooth = term.structure(&part, part.axes().len()).enclosure.roughness() <= term.negligible;
            return (!is_smooth && !is_settled(PARALLEL))
                .then(|| Doubt { parts: part.halves(), may_lie_beside: is_settled(NEARLY_PARALLEL) });
        };
        let structure = structure_of(term.expression)?;
        let thickened = |flat: Cell| Cell {
            min: with(flat.min, across, part.min[across]),
            max: with(flat.max, across, part.max[across]),
        };
        Some(Doubt {
            parts: term.divide(&footprint, &structure).into_iter().map(thickened).collect(),
            may_lie_beside: false,
        })
    }

    /// Whether a term differs between some points of the wall in these parts.
    fn is_seen_to_vary(&self, term: &Term, parts: &[Cell]) -> bool {
        let samples = parts.iter().flat_map(|&part| self.wall_samples(part, LINES));
        let mut values = samples.map(|(place, _)| term.at(place));
        values.next().is_some_and(|first| values.any(|value| value != first))
    }
}
