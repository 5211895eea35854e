//! Finding the parts of a shape that lines could miss: specks, bores, openings and the ends of slits.
//!
//! A cell is halved until each part is inside, outside, or so plainly built that lines show all of it. The halving
//! goes deep only towards such a part, and ends at about its size.

use gtransnet_expression::Expression;
use gtransnet_expression::bounds::{Structure, point_of};

use crate::cut::{Cell, Spot, SpotKind, union};

/// The lines of a sweep meet whatever is over this share of its cell.
const SEEN_ANYWAY: f64 = 1.0 / 12.0;
/// Whatever is still unsettled after so many halvings is a singular point, such as the tip of a cone.
const MOST_HALVINGS: usize = 34;
/// The most boxes of one size in a cell. A rough wall has no end of them.
const MOST_BOXES: usize = 512;
/// Of more, only so many are followed. Each of the many sections of a solid may have no more than that.
const FEW_BOXES: usize = 64;
/// A crowd that is left after so many halvings lies along a whole curve.
const HALVINGS_OF_A_CROWD: usize = 12;
/// The boxes that are followed come in runs of so many, which lie together.
const NEIGHBOURS: usize = 16;
/// The most in which two walls run side by side. Lines see those, and all but where they meet.
const MOST_WITH_LAYERS: usize = 16;
/// A box within so many of its sizes of a smaller one is no spot.
const BESIDE: f64 = 4.0;
/// In the plane a spot stands alone if no wall comes within so many of its sizes.
const ALONE: f64 = 24.0;
/// In a solid it does if no edge leads to these distances from it.
const SHELLS: [f64; 3] = [8.0, 12.0, 24.0];
/// A box is judged with a margin of this share of its size. Else each of four could take its part of a bore for an edge.
const MARGIN: f64 = 1.0 / 16.0;
/// A wall is thin if it takes under this share of a way round a spot.
const THIN: f64 = 0.1;

pub(super) struct Spots<'a> {
    function: &'a Expression,
}

/// A box that may hide something.
struct Unsettled {
    cell: Cell,
    /// The cell of the search, or the face of a prism that it is a part of.
    whole: Cell,
    /// The terms that decide the sign there.
    function: Expression,
    has_layers: bool,
}

/// The terms that make the wall within a box, and how they are built; `None` if it holds no wall.
fn wall_within(function: &Expression, cell: &Cell) -> Option<(Expression, Structure)> {
    let region = cell.region();
    let function = function.may_change_sign(&region).then(|| function.sign_within(&region))?;
    function.structure_of_its_sign(&region).map(|structure| (function, structure))
}

/// A box of the `least` size on a face, in which two surfaces of the wall meet.
fn edge_through(function: &Expression, face: Cell, least: f64) -> Option<Cell> {
    // A line across a sheet meets both of its sides, but one across a blunt edge only one.
    let is_a_sheet = |own: &Structure| own.across.is_some_and(|axis| !own.enclosure.is_monotone(axis));
    let (function, _) =
        wall_within(function, &face).filter(|(_, own)| own.surfaces > 1 && !is_a_sheet(own))?;
    match face.size() < least {
        true => Some(face),
        false => face.halves().into_iter().find_map(|half| edge_through(&function, half, least)),
    }
}

impl Spots<'_> {
    pub fn search(function: &Expression, cell: &Cell, is_a_section: bool) -> Vec<Spot> {
        let (search, mut open) = (Spots { function }, Vec::new());
        search.look_at(function, *cell, *cell, &mut open);
        // The last boxes on each way down, of which those of a solid may go on as its faces; and those given up.
        let (mut last, mut endless) = (Vec::new(), Vec::new());
        for halvings in 0..MOST_HALVINGS {
            if open.iter().filter(|own| own.has_layers).count() > MOST_WITH_LAYERS {
                endless.extend(open.extract_if(.., |own| own.has_layers));
            }
            let is_crowded = open.len() > if is_a_section { FEW_BOXES } else { MOST_BOXES };
            if open.is_empty() || is_crowded && (is_a_section || halvings >= HALVINGS_OF_A_CROWD) {
                break;
            }
            // One spot is enough to have the cell halved, and its halves are searched again.
            if is_crowded {
                let (stride, mut numbers) = (open.len().div_ceil(FEW_BOXES), 0..);
                let is_kept = |number: usize| (number / NEIGHBOURS).is_multiple_of(stride);
                endless.extend(open.extract_if(.., |_| !numbers.next().is_some_and(is_kept)));
            }
            for parent in std::mem::take(&mut open) {
                let first = open.len();
                for half in parent.cell.halves() {
                    search.look_at(&parent.function, half, parent.whole, &mut open);
                }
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
        let found = last.iter().filter(|own| !is_beside_the_way(own) && search.has_a_wall(own));
        found.flat_map(|own| search.spots_of(own, cell)).collect()
    }

    fn look_at(&self, function: &Expression, cell: Cell, whole: Cell, open: &mut Vec<Unsettled>) {
        let with_margin = cell.grown([MARGIN * cell.size(); 3]).overlap(&whole);
        let Some((function, structure)) =
            wall_within(function, &with_margin).filter(|_| cell.axes().len() > 1)
        else {
            return;
        };
        if structure.is_a_corner || structure.across.is_some() && structure.has_even_layers {
            return;
        }
        match structure.along {
            // All that a prism holds goes through its faces. A small one that a wall crosses is a part of an edge,
            // but one that none does may be a part of a bore.
            Some(_) if cell.size() < SEEN_ANYWAY * whole.size() && self.around(&with_margin).0 > 0 => {}
            Some(_) => with_margin.faces().for_each(|face| self.look_at(&function, face, face, open)),
            None => open.push(Unsettled { cell, whole, function, has_layers: structure.across.is_some() }),
        }
    }

    /// Whether there is some wall at the scale of a small box, in it or beside it.
    fn has_a_wall(&self, Unsettled { cell, whole, .. }: &Unsettled) -> bool {
        let around = cell.grown(cell.sides().map(|side| side / 2.0)).overlap(whole);
        around.halves().iter().flat_map(Cell::halves).any(|part| self.around(&part).0 > 0)
    }

    /// The spots that a last box stands for.
    fn spots_of(&self, own: &Unsettled, cell: &Cell) -> Vec<Spot> {
        let is_solid = own.cell.axes().len() == 3;
        let edges = if is_solid { self.edges_from(own) } else { Vec::new() };
        let kind = match () {
            () if is_solid && edges.is_empty() => SpotKind::Speck,
            () if is_solid => SpotKind::Exposed,
            () if own.whole != *cell && !self.is_hidden(own, cell) => SpotKind::Exposed,
            () if own.whole == *cell && self.is_alone(own) => SpotKind::Speck,
            () => SpotKind::Hidden,
        };
        let places = own.cell.halves().into_iter().chain(edges).map(|part| part.world([0.5; 3]));
        places.map(|place| Spot { place, size: own.cell.size(), kind }).collect()
    }

    /// Where the edges or bores that lead away from a solid box cross a shell around it.
    ///
    /// One that does crosses every shell. The rim of the next pinhole crosses only some.
    fn edges_from(&self, Unsettled { cell: spot, whole, .. }: &Unsettled) -> Vec<Cell> {
        let on_shell = |sizes: f64| {
            let shell = spot.grown([sizes * spot.size(); 3]).overlap(whole);
            Vec::from_iter(
                shell.faces().filter_map(|face| edge_through(self.function, face, spot.size() / 2.0)),
            )
        };
        let on_all = SHELLS.into_iter().map(|sizes| Some(on_shell(sizes)).filter(|edges| !edges.is_empty()));
        on_all.collect::<Option<Vec<_>>>().unwrap_or_default().concat()
    }

    /// Whether no other wall comes near a flat box.
    fn is_alone(&self, Unsettled { cell: spot, whole, .. }: &Unsettled) -> bool {
        self.around(&spot.grown([ALONE * spot.size(); 3]).overlap(whole)).0 == 0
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
