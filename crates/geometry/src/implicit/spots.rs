//! Finding the parts of a shape that lines could miss: specks, bores, openings and the ends of slits.
//!
//! A cell is halved until each part is inside, outside, or so plainly built that lines show all of it. The halving
//! goes deep only towards such a part, and ends at about its size.

use gtransnet_expression::Expression;
use gtransnet_expression::bounds::point_of;

use crate::cut::{Cell, Spot, union};

/// The lines of a sweep meet whatever is over this share of its cell.
const SEEN_ANYWAY: f64 = 1.0 / 12.0;
/// Whatever is still unsettled after so many halvings is a singular point, such as the tip of a cone.
const MOST_HALVINGS: usize = 34;
/// The most boxes of one size: in a cell, and in each of the many sections of a solid one. A rough wall has no end of them.
const MOST_BOXES: [usize; 2] = [512, 64];
/// The most in which two walls run side by side. Lines see those, and all but where they meet.
const MOST_WITH_LAYERS: usize = 16;
/// A box within so many of its sizes of a smaller one is no spot.
const BESIDE: f64 = 4.0;
/// A spot stands alone if no edge or wall comes within so many of its sizes.
const ALONE: f64 = 24.0;
/// An edge that leads to a spot is looked for at up to so many times that distance.
const SCALES: f64 = 8.0;
/// A wall is thin if it takes under this share of a way round a spot.
const THIN: f64 = 0.1;

pub(super) struct Spots<'a> {
    function: &'a Expression,
    /// The solid boxes that hold an edge.
    edges: Vec<Cell>,
}

/// A box that may hide something.
struct Unsettled {
    cell: Cell,
    /// The cell of the search, or the face of a prism that it is a part of.
    whole: Cell,
    has_layers: bool,
}

impl Spots<'_> {
    pub fn search(function: &Expression, cell: &Cell, is_a_section: bool) -> Vec<Spot> {
        let (mut search, mut open) = (Spots { function, edges: Vec::new() }, Vec::new());
        search.look_at(*cell, *cell, &mut open);
        // The last boxes on each way down, of which those of a solid may go on as its faces; and those given up.
        let (mut last, mut endless) = (Vec::new(), Vec::new());
        for _ in 0..MOST_HALVINGS {
            if open.iter().filter(|own| own.has_layers).count() > MOST_WITH_LAYERS {
                endless.extend(open.extract_if(.., |own| own.has_layers));
            }
            if open.is_empty() || open.len() > MOST_BOXES[usize::from(is_a_section)] {
                break;
            }
            for parent in std::mem::take(&mut open) {
                let first = open.len();
                parent
                    .cell
                    .halves()
                    .into_iter()
                    .for_each(|half| search.look_at(half, parent.whole, &mut open));
                let is_last = open[first..].iter().all(|own| own.whole != parent.whole);
                last.extend(
                    (is_last && parent.cell.size() < 2.0 * SEEN_ANYWAY * cell.size()).then_some(parent),
                );
            }
        }
        endless.extend(open);
        // Loose bounds keep a box open beside the way down for a halving or two, though it holds nothing.
        let is_beside_the_way = |own: &Unsettled| {
            let near = own.cell.grown([BESIDE * own.cell.size(); 3]);
            let smaller = last.iter().filter(|other| other.cell.size() < 0.75 * own.cell.size());
            smaller.chain(&endless).any(|other| other.whole == own.whole && near.contains(other.cell.min))
        };
        let mut spots = Vec::new();
        for own in last.iter().filter(|own| !is_beside_the_way(own) && search.has_a_wall(own)) {
            let is_alone = own.whole == *cell && search.is_alone(own);
            // Each plane of a solid would search again, so only what its lines could miss is kept.
            if is_alone || cell.axes().len() == 2 || own.whole != *cell && search.is_hidden(own, cell) {
                let size = own.cell.size();
                spots.extend(own.cell.halves().into_iter().map(|half| Spot {
                    place: half.world([0.5; 3]),
                    size,
                    is_alone,
                }));
            }
        }
        spots
    }

    fn look_at(&mut self, cell: Cell, whole: Cell, open: &mut Vec<Unsettled>) {
        let Some(structure) =
            self.function.structure_of_its_sign(&cell.region()).filter(|_| cell.axes().len() > 1)
        else {
            return;
        };
        self.edges.extend(structure.along.filter(|_| structure.surfaces > 1).map(|_| cell));
        if structure.is_a_corner || structure.across.is_some() && structure.has_even_layers {
            return;
        }
        match structure.along {
            // All that a prism holds goes through its faces. A small one that a wall crosses is a part of an edge,
            // but one that none does may be a part of a bore.
            Some(_) if cell.size() < SEEN_ANYWAY * whole.size() && self.around(&cell).0 > 0 => {}
            Some(_) => cell.faces().for_each(|face| self.look_at(face, face, open)),
            None => open.push(Unsettled { cell, whole, has_layers: structure.across.is_some() }),
        }
    }

    /// Whether there is some wall at the scale of a small box, in it or beside it.
    fn has_a_wall(&self, Unsettled { cell, whole, .. }: &Unsettled) -> bool {
        let around = cell.grown(cell.sides().map(|side| side / 2.0)).overlap(whole);
        around.halves().iter().flat_map(Cell::halves).any(|part| self.around(&part).0 > 0)
    }

    /// Whether a small box holds a speck or, in a solid, a pinhole.
    fn is_alone(&self, Unsettled { cell: spot, whole, .. }: &Unsettled) -> bool {
        let reach = ALONE * spot.size();
        let leads_to_it = |edge: &Cell| {
            let is_near = edge.grown([edge.size(); 3]).contains(spot.min);
            (reach.min(whole.size() / 5.0)..=SCALES * reach).contains(&edge.size())
                && is_near
                && self.around(edge).0 > 0
                && self.is_in_the_wall(edge)
        };
        match spot.axes().len() {
            3 => !self.edges.iter().any(leads_to_it),
            _ => self.around(&spot.grown([reach; 3]).overlap(whole)).0 == 0,
        }
    }

    /// Whether the edge of the function in a box is one of the shape too. One that lies inside or outside is not.
    fn is_in_the_wall(&self, edge: &Cell) -> bool {
        let region = edge.region();
        self.function.sign_within(&region).structure_of_its_sign(&region).is_some_and(|own| own.surfaces > 1)
    }

    /// Whether a small part of a face holds a bore, or a gap in a thin wall. The tip of a slit is neither, nor is its mouth.
    fn is_hidden(&self, own: &Unsettled, cell: &Cell) -> bool {
        let is_a_gap = || {
            let reach = (SEEN_ANYWAY * cell.size()).min(own.whole.size() / 4.0);
            let (crossings, inside) = self.around(&own.cell.grown([reach; 3]).overlap(&own.whole));
            4.0 * own.cell.size() < reach && crossings > 2 && 1.0 - inside < THIN
        };
        self.is_alone(own) || is_a_gap()
    }

    /// How often the wall crosses the lines that bound a cell, and the share of them that lies inside.
    fn around(&self, cell: &Cell) -> (usize, f64) {
        let [axis] = cell.axes()[..] else {
            let of_faces = Vec::from_iter(cell.faces().map(|face| self.around(&face)));
            let inside = of_faces.iter().map(|own| own.1).sum::<f64>() / of_faces.len() as f64;
            return (of_faces.iter().map(|own| own.0).sum(), inside);
        };
        let range @ [start, end] = [cell.min[axis], cell.max[axis]];
        let parts = self.function.along(point_of(cell.min), axis, 0.0).negative_parts(range);
        let chords = union(parts, 64.0 * f64::EPSILON * start.abs().max(end.abs()));
        let crossings = chords.as_flattened().iter().filter(|x| !range.contains(x)).count();
        (crossings, chords.iter().map(|[from, to]| to - from).sum::<f64>() / (end - start))
    }
}
