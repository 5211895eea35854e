//! A quadrature that follows a term of a model within a cell, however small its patch or thin its layer.
//!
//! The cell is divided until the term is smooth or layered on each part. Layers are integrated along lines across them,
//! whose panels end at the jumps; the panels between the lines end where the layers meet the edges of the part. That is
//! the method of Saye, SIAM J. Sci. Comput. 37 (2015).

use std::array::from_fn;
use std::sync::Arc;

use gtransnet_expression::bounds::{Structure, point_of};
use gtransnet_expression::{Expression, Input};

use super::rule::{GAUSS, MOST_POINTS};
use super::{Cell, Chord, Cutter, Lines, Place, Rule, Share, intersection, long_axes};
use crate::vector::with;

/// By dimension, the Gauss points on a panel. They integrate a tile's functions exactly.
pub(super) const POINTS: [usize; 3] = [8, 6, 5];
/// So many points follow a tanh whose argument changes by this times their number, to about 1e-5.
pub(super) const REACH_OF_A_POINT: f64 = 0.5;
/// A part is left as it is once it holds this share of what has been found: if it may hide anything, and if it only
/// has a corner or a wall, on which the rule errs by a per cent or two.
const SMALL_SHARE: [f64; 2] = [1e-4, 1e-2];
/// By dimension, how often a part is halved for the sake of a wall alone.
const HALVINGS_AT_A_WALL: [u8; 3] = [0, 3, 2];
/// The most parts that are divided in one cell, and in one round after another.
const MOST_PARTS: usize = 10_000;
const MOST_ROUNDS: usize = 80;
/// A term that is rough all over on boxes of this share of the cell is noise, and samples serve it as well as any rule.
const GRAIN: f64 = 1.0 / 40.0;
/// So is one that takes more stretches than this on a line.
const MOST_STRETCHES: usize = 400;
/// A smooth term takes a product of Gauss rules, which is far cheaper to find, if that has no more points than this.
const MOST_IN_A_PRODUCT: usize = 4096;
/// Jumps are located to this share of a part.
const PRECISION: f64 = 1e-9;

/// A jump or a wall that lies on a face belongs to neither cell.
pub(super) fn interior(cell: &Cell) -> Cell {
    let rounding = |axis: usize| 8.0 * f64::EPSILON * cell.min[axis].abs().max(cell.max[axis].abs());
    cell.grown(from_fn(|axis| {
        -(PRECISION * cell.sides()[axis]).max(rounding(axis)).min(cell.sides()[axis] / 4.0)
    }))
}

/// A function of place.
#[derive(Clone, Copy)]
pub struct Term<'a> {
    /// In x, y and z.
    pub expression: &'a Expression,
    /// What adds less than this to its mean on a cell does not count.
    pub negligible: f64,
}

impl Term<'_> {
    /// Its value.
    pub fn at(&self, place: Place) -> f64 {
        self.expression.eval(&place)
    }

    /// Its values at many places.
    pub fn at_each(&self, places: impl Iterator<Item = Place>) -> Vec<f64> {
        let places = Vec::from_iter(places);
        let coordinates = [0, 1, 2].map(|axis| Vec::from_iter(places.iter().map(|place| place[axis])));
        let mut values = vec![0.0; places.len()];
        self.expression.eval_many(&coordinates.each_ref().map(|own| Input::Each(own)), &mut values);
        values
    }

    /// A product of Gauss rules on equal panels that follows it, if it is smooth enough on a cell for one.
    fn product_rule(&self, cell: &Cell) -> Option<TermRule> {
        let (axes, least) = (cell.axes(), POINTS[cell.axes().len() - 1]);
        let enclosure = self.expression.enclose(&interior(cell).region(), MOST_IN_A_PRODUCT as f64);
        let panels_and_points = |axis: usize| {
            let needed = (enclosure.phases[axis] / REACH_OF_A_POINT).ceil() as usize;
            let panels = needed.div_ceil(MOST_POINTS - least).max(1);
            (panels, least + needed.div_ceil(panels))
        };
        let count = axes.iter().map(|&axis| panels_and_points(axis)).map(|(panels, points)| panels * points);
        if enclosure.roughness() > self.negligible || count.product::<usize>() > MOST_IN_A_PRODUCT {
            return None;
        }
        let rule =
            Rule::product(from_fn(
                |axis| if axes.contains(&axis) { panels_and_points(axis) } else { (1, 0) },
            ));
        let values = self.at_each(rule.points.iter().map(|&unit| cell.world(unit)));
        Some(TermRule { rule, on_a_line: panels_and_points(*axes.last()?).1, usual: values[0], values })
    }

    /// How much of it a Gauss rule with so many points along each side of a cell may miss.
    pub fn roughness(&self, cell: &Cell, points: usize) -> f64 {
        self.expression.enclose(&interior(cell).region(), 0.65 * points as f64).roughness()
    }

    /// The first jump or kink in a cell that lies across an axis: that axis, and the coordinate.
    pub fn plane_of_a_break(&self, cell: &Cell) -> Option<(usize, f64)> {
        let region = interior(cell).region();
        cell.axes().into_iter().find_map(|axis| Some((axis, self.expression.first_break(&region, axis)?)))
    }

    /// Whether it has detail all over a cell, too fine to be followed.
    pub fn is_noise(&self, cell: &Cell) -> bool {
        [[0.21, 0.67, 0.39], [0.83, 0.13, 0.71], [0.47, 0.91, 0.07], [0.61, 0.37, 0.87]].into_iter().all(
            |unit| {
                let grain = Cell { min: cell.world(unit), max: cell.world(unit.map(|x| x + GRAIN)) };
                self.roughness(&grain, POINTS[1]) > self.negligible
            },
        )
    }

    /// The parts of a cell on either side of a break, or else its halves along the axes where the term is rough.
    pub(super) fn divide(&self, cell: &Cell, structure: &Structure) -> Vec<Cell> {
        let has_a_break = cell.axes().into_iter().any(|axis| structure.enclosure.breaks_along(axis));
        if let Some((axis, at)) = has_a_break.then(|| self.plane_of_a_break(cell)).flatten() {
            return vec![
                Cell { max: with(cell.max, axis, at), ..*cell },
                Cell { min: with(cell.min, axis, at), ..*cell },
            ];
        }
        let is_rough = |axis: usize| structure.enclosure.rough[axis] > self.negligible;
        match long_axes(from_fn(|axis| if is_rough(axis) { cell.sides()[axis] } else { 0.0 })) {
            axes if axes.is_empty() => cell.halves(),
            axes => cell.halves_along(&axes),
        }
    }

    /// Whether it only has a step, an edge or a corner in a cell, and nothing thin.
    pub fn is_plain(&self, cell: &Cell) -> bool {
        self.structure(cell, cell.axes().len()).is_a_corner
    }

    pub(super) fn structure(&self, cell: &Cell, dimension: usize) -> Structure {
        self.expression.structure(&interior(cell).region(), REACH_OF_A_POINT * POINTS[dimension - 1] as f64)
    }
}

/// A rule on the domain's part of a cell, and a term at its points.
#[derive(Default)]
pub struct TermRule {
    /// In the cell's unit box.
    pub rule: Rule,
    /// So many successive points lie on each line.
    pub on_a_line: usize,
    /// The term.
    pub values: Vec<f64>,
    /// What it is on most of the cell.
    pub usual: f64,
}

/// A box within the cell.
struct Part {
    cell: Cell,
    /// Those of the domain, unless it fills the part.
    walls: Option<Arc<dyn Lines>>,
    /// How often it has been halved for their sake alone.
    at_a_wall: u8,
}

struct Builder<'a> {
    term: Term<'a>,
    cell: Cell,
    dimension: usize,
    /// ∫|term − usual| so far.
    strength: f64,
    found: TermRule,
}

impl Cutter {
    /// A rule for a term that has about its `usual` value on most of a cell. `None` if the term is noise.
    pub fn rule_for(&self, term: Term, cell: Cell, usual: impl FnOnce() -> f64) -> Option<TermRule> {
        let is_clear = matches!(self.lines.clone().within(&interior(&cell)), Share::All);
        if let Some(found) = is_clear.then(|| term.product_rule(&cell)).flatten() {
            return Some(found);
        }
        let (nearby, dimension) = (term.expression.within(&cell.region()), cell.axes().len());
        let term = Term { expression: &nearby, ..term };
        if term.is_noise(&cell) {
            return None;
        }
        let found = TermRule { on_a_line: POINTS[dimension - 1], usual: usual(), ..TermRule::default() };
        let mut builder = Builder { term, cell, dimension, strength: 0.0, found };
        let (mut parts, mut divided) =
            (vec![Part { cell, walls: Some(self.lines.clone()), at_a_wall: 0 }], 0);
        for round in 1..=MOST_ROUNDS {
            let mut doubtful = Vec::new();
            for part in parts.drain(..).filter_map(Part::with_its_own_walls) {
                let structure = term.structure(&part.cell, dimension);
                match builder.doubt(&part, &structure) {
                    0.0 => builder.add(&part, &structure)?,
                    doubt => doubtful.push((part, structure, doubt)),
                }
            }
            divided += doubtful.len();
            for (part, structure, doubt) in doubtful {
                if doubt <= builder.strength || divided > MOST_PARTS || round == MOST_ROUNDS {
                    builder.add(&part, &structure)?;
                    continue;
                }
                let is_plain = builder.is_plain(&part, &structure);
                let cells = if is_plain { part.cell.halves() } else { term.divide(&part.cell, &structure) };
                let at_a_wall = part.at_a_wall + u8::from(is_plain);
                parts.extend(cells.into_iter().map(|cell| Part {
                    cell,
                    walls: part.walls.clone(),
                    at_a_wall,
                }));
            }
        }
        Some(builder.found)
    }
}

impl Part {
    /// `None` if it lies outside the domain.
    fn with_its_own_walls(self) -> Option<Self> {
        match self.walls.map_or(Share::All, |walls| walls.within(&interior(&self.cell))) {
            Share::Nothing => None,
            Share::All => Some(Self { walls: None, ..self }),
            Share::Some(nearby) => Some(Self { walls: Some(nearby), ..self }),
        }
    }
}

impl Builder<'_> {
    /// What does not count on a part, which is the more the smaller that is.
    fn negligible_on(&self, part: &Part) -> f64 {
        self.term.negligible * self.cell.measure() / part.cell.measure()
    }

    fn is_smooth(&self, part: &Part, structure: &Structure) -> bool {
        structure.enclosure.roughness() <= self.negligible_on(part)
    }

    fn is_plain(&self, part: &Part, structure: &Structure) -> bool {
        self.is_smooth(part, structure) || structure.across.is_some() || self.dimension == 1
    }

    /// The strength beside which a part's error would not count.
    fn doubt(&self, part: &Part, structure: &Structure) -> f64 {
        let (own, measure) = (&structure.enclosure, part.cell.measure());
        if !self.is_plain(part, structure) {
            return measure * own.roughness() / SMALL_SHARE[usize::from(structure.is_a_corner)];
        }
        let unusual = (own.range.high - self.found.usual).max(self.found.usual - own.range.low);
        let has_a_wall = part.walls.is_some() && part.at_a_wall < HALVINGS_AT_A_WALL[self.dimension - 1];
        if has_a_wall && unusual > self.negligible_on(part) {
            measure * unusual / SMALL_SHARE[1]
        } else {
            0.0
        }
    }

    fn add(&mut self, part: &Part, structure: &Structure) -> Option<()> {
        let roughest =
            |a: &usize, b: &usize| structure.enclosure.rough[*a].total_cmp(&structure.enclosure.rough[*b]);
        let mut axes = self.cell.axes();
        let across = structure.across.filter(|axis| axes.contains(axis));
        let innermost = across.or(axes.iter().copied().max_by(roughest))?;
        axes.sort_by_key(|&axis| axis == innermost);
        self.add_section(
            (part, self.is_smooth(part, structure)),
            part.cell.min,
            &axes,
            1.0 / self.cell.measure(),
        )
    }

    /// Adds the points of the section through `at` that spans these axes.
    fn add_section(
        &mut self,
        part @ (own, _): (&Part, bool),
        at: Place,
        axes: &[usize],
        weight: f64,
    ) -> Option<()> {
        let (&axis, inner) = axes.split_first()?;
        let panels = match inner {
            [] => self.panels_on_a_line(part, at, axis)?,
            _ => {
                let corner = |bits: usize| {
                    let end = |k: usize, other: usize| [own.cell.min, own.cell.max][bits >> k & 1][other];
                    inner.iter().enumerate().fold(at, |at, (k, &other)| with(at, other, end(k, other)))
                };
                let (mut cuts, gap) =
                    (vec![own.cell.min[axis], own.cell.max[axis]], 1e3 * PRECISION * own.cell.sides()[axis]);
                for bits in 0..1 << inner.len() {
                    cuts.extend(self.panels_on_a_line(part, corner(bits), axis)?.into_iter().flatten());
                }
                cuts.sort_by(f64::total_cmp);
                cuts.dedup_by(|later, earlier| *later - *earlier < gap);
                cuts.windows(2).map(|pair| [pair[0], pair[1]]).collect()
            }
        };
        for [start, end] in panels {
            for (x, share) in &GAUSS[self.found.on_a_line] {
                let (at, weight) =
                    (with(at, axis, start + x * (end - start)), weight * share * (end - start));
                if inner.is_empty() {
                    self.add_point(at, weight);
                } else {
                    self.add_section(part, at, inner, weight)?;
                }
            }
        }
        Some(())
    }

    /// Those within the domain on which the term is smooth.
    fn panels_on_a_line(
        &self,
        (part, is_smooth): (&Part, bool),
        at: Place,
        axis: usize,
    ) -> Option<Vec<Chord>> {
        let range = [part.cell.min[axis], part.cell.max[axis]];
        let inner = interior(&part.cell);
        let at = from_fn(|k| at[k].max(inner.min[k]).min(inner.max[k]));
        let line = self.term.expression.along(point_of(at), axis, 1e-3 * PRECISION * (range[1] - range[0]));
        let smoothness = (REACH_OF_A_POINT * self.found.on_a_line as f64, self.negligible_on(part));
        let panels = if is_smooth { vec![range] } else { line.panels(range, smoothness, MOST_STRETCHES)? };
        Some(match &part.walls {
            Some(walls) => intersection(&panels, &walls.chords(at, axis, range)),
            None => panels,
        })
    }

    fn add_point(&mut self, at: Place, weight: f64) {
        let value = self.term.at(at);
        self.strength += weight * self.cell.measure() * (value - self.found.usual).abs();
        self.found.rule.points.push(self.cell.unit(at));
        self.found.rule.weights.push(weight);
        self.found.values.push(value);
    }
}
