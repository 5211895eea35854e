//! Domains inside closed surfaces of triangles.
//!
//! This module serves the case files and is no stable interface.

mod facet;
mod nesting;
mod overlap;
mod tree;
mod turns;
mod walls;

use std::sync::{Arc, OnceLock};

use self::facet::Facet;
pub use self::nesting::MOST_NESTED_SHELLS;
use self::nesting::Shell;
use self::overlap::{Overlap, feet};
use self::tree::Tree;
use self::walls::{Tolerances, Walls};
use crate::counts::whole;
use crate::cut::{Cell, Chord, Lines, Place, Share};
use crate::enclosing::smallest_ball;
use crate::gauss::Rules;
use crate::points::scattered;
use crate::shape::{Bounds, Shape, check_finite};
use crate::vector::{along, extent, locate, running_sum};
use crate::{Boundary, Domain, GeometryError, Quadrature};

/// Shells this close, as a share of their size or of their distance from the origin, are meant to touch. It is
/// several times what single precision loses.
const SEAM: f64 = 1e-6;

/// No seam is wider than this share of the size, however far from the origin it is.
const WIDEST_SEAM: f64 = 1e-4;

/// A domain, and what was doubtful in making it.
pub struct Enclosed {
    /// What lies in a solid and not in one of its cavities.
    pub domain: Domain,
    /// A vertex of each shell that encloses nothing, and was left out.
    pub sheets: Vec<Place>,
    /// A vertex of each shell that faces against the largest, and whether it was taken for a cavity.
    pub contrary: Vec<(Place, bool)>,
}

/// The inside of some shells. Each must be closed, with triangles that all face one way, inward or outward.
///
/// A shell wholly within a solid is a cavity, and one within a cavity is a solid again. Solids may touch or overlap.
pub fn enclosed_by(given: Vec<Vec<[Place; 3]>>) -> Result<Enclosed, GeometryError> {
    let corners = || given.iter().flatten().flatten().copied();
    corners().try_for_each(|corner| check_finite("the vertex", &corner))?;
    // A size that double precision cannot cube would pass for a lack of volume.
    if let Err(error @ GeometryError::Scale { .. }) = Bounds::around(corners()).checked() {
        return Err(error);
    }
    let (mut shells, mut sheets) = (Vec::new(), Vec::new());
    for triangles in given {
        let vertex = triangles.first().map(|triangle| triangle[0]);
        match Shell::new(triangles, shells.len() as u32) {
            Some(shell) => shells.push(shell),
            None => sheets.extend(vertex),
        }
    }
    let largest =
        shells.iter().max_by(|a, b| a.volume.total_cmp(&b.volume)).ok_or(GeometryError::NoVolume)?;
    let is_inside_out = largest.was_turned;

    let facets: Vec<Facet> = shells.iter().flat_map(|shell| &shell.facets).copied().collect();
    let [min, max] = extent(facets.iter().flat_map(|facet| facet.corners));
    let (bounds, cell) = (Bounds::new(&min, &max)?, Cell { min, max });
    let magnitude = min.iter().chain(&max).fold(cell.size(), |largest, x| largest.max(x.abs()));
    let rounding = 16.0 * f64::EPSILON * magnitude;
    let seam = (SEAM * magnitude).min(WIDEST_SEAM * cell.size()).max(rounding);
    let mut walls = Walls::new(Tree::new(facets), cell, Tolerances { rounding, seam });

    let parents = nesting::parents(&shells, &walls, seam, is_inside_out)?;
    let is_cavity = nesting::cavities(&parents);
    walls.tree.facets.iter_mut().filter(|facet| is_cavity[facet.shell as usize]).for_each(Facet::turn_over);
    let with_kinds = || shells.iter().zip(is_cavity.iter().copied());
    let contrary =
        with_kinds().filter(|(shell, is_cavity)| (shell.was_turned != is_inside_out) != *is_cavity);
    let contrary = contrary.map(|(shell, is_cavity)| (shell.facets[0].corners[0], is_cavity)).collect();
    let surface = Surface {
        gross_volume: with_kinds()
            .map(|(shell, is_cavity)| if is_cavity { -shell.volume } else { shell.volume })
            .sum(),
        owners: (0..shells.len()).map(|own| parents[own].filter(|_| is_cavity[own]).unwrap_or(own)).collect(),
        walls: Arc::new(walls),
        bounds,
        cell,
        seam,
        overlap: OnceLock::new(),
    };
    Ok(Enclosed { domain: Domain::new(surface), sheets, contrary })
}

struct Surface {
    walls: Arc<Walls>,
    bounds: Bounds,
    /// The bounds again, as lines take them.
    cell: Cell,
    seam: f64,
    /// The volume of the solids less that of the cavities, with overlaps counted twice.
    gross_volume: f64,
    /// For each shell, the solid that it bounds.
    owners: Vec<usize>,
    overlap: OnceLock<Overlap>,
}

impl Surface {
    fn overlap(&self) -> &Overlap {
        self.overlap.get_or_init(|| Overlap::find(&self.walls, self.cell, &self.owners))
    }

    fn facets(&self) -> &[Facet] {
        &self.walls.tree.facets
    }
}

impl Lines for Surface {
    fn chords(&self, point: Place, axis: usize, range: Chord) -> Vec<Chord> {
        self.walls.chords(point, axis, range)
    }

    fn within(self: Arc<Self>, cell: &Cell) -> Share {
        self.walls.clone().within(cell)
    }
}

impl Shape for Surface {
    fn name(&self) -> &'static str {
        "surface"
    }

    fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    fn contains(&self, point: &[f64]) -> bool {
        let point = [point[0], point[1], point[2]];
        self.walls.encloses(point) || {
            let (around, mut is_on_a_wall) =
                (Cell { min: point, max: point }.grown([self.bounds.tolerance(); 3]), false);
            self.walls.tree.visit(&around, |facet| is_on_a_wall |= facet.meets(&around));
            is_on_a_wall
        }
    }

    fn measure(&self) -> f64 {
        self.gross_volume - self.overlap().volume
    }

    fn boundary_measure(&self) -> f64 {
        self.facets().iter().map(Facet::area).sum::<f64>() - self.overlap().area
    }

    fn covering_ball(&self) -> (Vec<f64>, f64) {
        let frame = self.bounds.frame();
        let corners = self.facets().iter().flat_map(|facet| facet.corners.map(|corner| frame.unit(&corner)));
        let (centre, radius) = smallest_ball::<3>(&corners.collect::<Vec<_>>());
        (frame.world(centre).to_vec(), radius * frame.size)
    }

    /// Gauss points on scattered lines. This is of low order, and serves to survey a field. Tiles make their own rules.
    fn quadrature(&self, count: usize) -> Result<Quadrature, GeometryError> {
        const MOST_LINES: usize = 1 << 22;
        let sides = self.cell.sides();
        let axis = (0..3).min_by(|&a, &b| sides[a].total_cmp(&sides[b])).unwrap_or(0);
        let range = [self.cell.min[axis], self.cell.max[axis]];
        let chords = feet(self.cell, axis, 0..MOST_LINES)
            .flat_map(|foot| self.chords(foot, axis, range).into_iter().map(move |chord| (foot, chord)));
        let chords: Vec<(Place, Chord)> = chords.take(count.div_ceil(3)).collect();
        let length: f64 = chords.iter().map(|(_, [start, end])| end - start).sum();
        let (frame, mut rules, mut nodes) = (self.bounds.frame(), Rules::default(), Vec::new());
        for (mut point, [start, end]) in chords {
            for (at, weight) in rules.on(start, end, whole(count as f64 * (end - start) / length)) {
                point[axis] = at;
                nodes.push((frame.unit::<3>(&point), weight / length));
            }
        }
        frame.quadrature(self, nodes)
    }

    fn boundary(&self, count: usize) -> Boundary {
        let areas = running_sum(self.facets().iter().map(Facet::area));
        let total = areas[areas.len() - 1];
        let tried = whole(count as f64 * total / self.boundary_measure());
        let on_a_wall = |(index, [s, t, _]): (usize, Place)| {
            let facet = &self.facets()[locate(&areas, total * (index as f64 + 0.5) / tried as f64).0];
            let (point, normal) =
                (facet.at(if s + t > 1.0 { [1.0 - s, 1.0 - t] } else { [s, t] }), facet.normal()?);
            let [behind, ahead] =
                [-2.0, 2.0].map(|seams| self.walls.encloses(along(point, normal, seams * self.seam)));
            (behind && !ahead).then_some((point, normal))
        };
        Boundary::new(3, scattered(2, 0..tried).enumerate().filter_map(on_a_wall))
    }

    fn pieces(&self) -> usize {
        self.overlap().bodies
    }
}
