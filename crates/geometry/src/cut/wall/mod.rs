//! Points on the true wall within a cell, and a quadrature there.
//!
//! Lines along an axis a cross the wall, and a bundle of them with the cross-section dA meets the area dA / |nₐ|.
//! That is singular where they graze it. So each axis takes only a share φₐ(n) of the wall. The shares add up to one,
//! and each falls smoothly to zero well before its lines graze.

mod panels;
mod parts;

use std::array::from_fn;

use self::panels::{Care, integrate};
use super::probe::{Prober, lattice};
use super::{Cell, Cutter, Place, Share};
use crate::vector::with;

/// An axis takes no share of a wall on which nₐ² is under this.
const GRAZING: f64 = 0.1;
/// The slope of the wall is found from a line this many insets to the side.
const SLOPE_STEP: f64 = 100.0;
/// A greater slope than this is that of another sheet of the wall.
const STEEPEST: f64 = 20.0;
/// Two crossings this near each other, in the unit box, may bound an obstacle that the Gauss points would step over.
const NARROW: f64 = 0.25;
/// Slender parts are looked for on a lattice of so many lines across each axis.
const SLENDER_LATTICE: usize = 17;

/// The way in which a line leaves the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Facing {
    /// The axis of the line.
    pub axis: usize,
    /// Whether the domain ends towards the greater coordinate.
    pub is_upper: bool,
}

/// The part of the wall that a point belongs to; `None` where no quadrature is wanted.
pub type Labels<'a> = dyn Fn(Place, Facing) -> Option<usize> + Sync + 'a;

/// A point of the quadrature on a wall.
#[derive(Clone, Copy, Debug)]
pub struct WallPoint {
    /// Where it is, in the unit box of the cell.
    pub unit: Place,
    /// A point there that lies well inside the same piece of the domain.
    pub inside: Place,
    /// Its weight: a length in 2D, an area in 3D, and one in 1D.
    pub area: f64,
    /// The unit normal that points out of the domain.
    pub normal: Place,
    /// The part of the wall.
    pub label: usize,
}

/// One family of crossings: those within the cell, or those on one of its faces, which its lines stop short of.
#[derive(Clone, Copy)]
enum Sheet {
    Within { axis: usize },
    OnFace(Facing),
}

impl Sheet {
    fn axis(self) -> usize {
        match self {
            Self::Within { axis } | Self::OnFace(Facing { axis, .. }) => axis,
        }
    }
}

struct Finder<'a> {
    cutter: &'a Cutter,
    prober: Prober,
    /// Whether the domain fills the cell, so that only the bounding box can be a wall.
    is_clear: bool,
}

impl Cutter {
    /// A quadrature on the wall within a cell, with about `points` along its side. It breaks where the label changes.
    pub fn wall(&self, cell: Cell, points: usize, labels: &Labels) -> Vec<WallPoint> {
        let Some(finder) = Finder::new(self, cell) else { return Vec::new() };
        // The smoothed walls of a scan are no truer than its pixels.
        let is_slender = cell.axes().len() == 3 && !self.is_stack() && finder.has_slender_parts();
        let care = Care::new(cell.axes().len(), points, is_slender);
        let on_sheet = |sheet: Sheet| {
            let across = finder.axes_across(sheet);
            let mut found = finder.sweep(sheet, [0.0; 3], &across, &care, labels);
            let section: f64 = across.iter().map(|&axis| cell.sides()[axis]).product();
            for point in &mut found {
                point.area *= section * self.revolution.weight(cell.world(point.unit)[0]);
            }
            found
        };
        finder.sheets().into_iter().flat_map(on_sheet).collect()
    }

    /// Where a lattice of lines, so many across each axis of a cell, leaves the domain.
    pub fn wall_samples(&self, cell: Cell, lines: usize) -> Vec<(Place, Facing)> {
        let Some(finder) = Finder::new(self, cell) else { return Vec::new() };
        let mut samples = Vec::new();
        for sheet in finder.sheets() {
            for at in lattice([0.0; 3], &finder.axes_across(sheet), lines) {
                let crossings = finder.crossings(sheet, at).into_iter();
                samples.extend(crossings.map(|crossing| (cell.world(crossing.unit), crossing.facing)));
            }
        }
        samples
    }
}

/// φₐ / |nₐ|.
fn area_of_bundle(normal: Place, axis: usize) -> f64 {
    let claims = normal.map(|part| (part * part - GRAZING).max(0.0).powi(3));
    claims[axis] / claims.iter().sum::<f64>() / normal[axis].abs()
}

/// Where a line meets the wall, in the unit box.
struct Crossing {
    unit: Place,
    inside: Place,
    facing: Facing,
}

impl<'a> Finder<'a> {
    fn new(cutter: &'a Cutter, cell: Cell) -> Option<Self> {
        let mut prober = Prober::new(cutter.lines.clone(), cell, None);
        let is_clear = match cutter.share_of(&prober) {
            Share::Nothing => return None,
            Share::All => true,
            Share::Some(nearby) => {
                prober.lines = nearby;
                false
            }
        };
        Some(Self { cutter, prober, is_clear })
    }

    fn sheets(&self) -> Vec<Sheet> {
        let mut sheets = Vec::new();
        for axis in self.prober.cell.axes() {
            sheets.extend((!self.is_clear).then_some(Sheet::Within { axis }));
            let faces = [false, true].map(|is_upper| Facing { axis, is_upper }).into_iter();
            sheets.extend(faces.filter(|&face| self.may_be_a_wall(face)).map(Sheet::OnFace));
        }
        sheets
    }

    fn may_be_a_wall(&self, face @ Facing { axis, is_upper }: Facing) -> bool {
        if !self.is_outermost(face) {
            return !self.is_clear;
        }
        let is_the_axis = self.cutter.revolution.has_an_axis && axis == 0 && !is_upper;
        !(is_the_axis || self.cutter.periodic[axis] && self.cutter.is_clear(self.across_the_seam(face)))
    }

    /// The cell that lies beyond an outermost face, at the other end of a periodic axis.
    fn across_the_seam(&self, Facing { axis, is_upper }: Facing) -> Cell {
        let (mut cell, bounds) = (self.prober.cell, &self.cutter.bounds);
        let side = cell.sides()[axis];
        [cell.min[axis], cell.max[axis]] = match is_upper {
            true => [bounds.min[axis], bounds.min[axis] + side],
            false => [bounds.max[axis] - side, bounds.max[axis]],
        };
        cell
    }

    /// Whether the domain goes on beyond a point of a face, at the other end of a periodic axis.
    fn is_joined(&self, face @ Facing { axis, is_upper }: Facing, at: Place) -> bool {
        let beyond =
            || Prober::new(self.cutter.lines.clone(), self.across_the_seam(face), None).line(at, axis);
        let end = usize::from(!is_upper);
        self.cutter.periodic[axis]
            && self.is_outermost(face)
            && beyond().iter().any(|chord| chord[end] == end as f64)
    }

    /// Whether any line meets two walls in quick succession without grazing them, as on a wire, a bore or a film.
    fn has_slender_parts(&self) -> bool {
        let is_slender = |sheet: Sheet, at: Place| {
            let (crossings, axis) = (self.crossings(sheet, at), sheet.axis());
            let is_head_on = |crossing| {
                self.normal(sheet, crossing).is_some_and(|normal| area_of_bundle(normal, axis) > 0.5)
            };
            crossings
                .windows(2)
                .any(|pair| pair[1].unit[axis] - pair[0].unit[axis] < NARROW && pair.iter().all(is_head_on))
        };
        self.sheets().into_iter().filter(|sheet| matches!(sheet, Sheet::Within { .. })).any(|sheet| {
            lattice([0.0; 3], &self.axes_across(sheet), SLENDER_LATTICE)
                .into_iter()
                .any(|at| is_slender(sheet, at))
        })
    }

    fn axes_across(&self, sheet: Sheet) -> Vec<usize> {
        self.prober.cell.axes().into_iter().filter(|&axis| axis != sheet.axis()).collect()
    }

    /// Whether a face of the cell lies on the bounding box.
    fn is_outermost(&self, Facing { axis, is_upper }: Facing) -> bool {
        let (cell, bounds, margin) = (&self.prober.cell, &self.cutter.bounds, self.prober.margin()[axis]);
        if is_upper {
            cell.max[axis] > bounds.max[axis] - margin
        } else {
            cell.min[axis] < bounds.min[axis] + margin
        }
    }

    fn crossings(&self, sheet: Sheet, at: Place) -> Vec<Crossing> {
        let axis = sheet.axis();
        let crossing = |chord: [f64; 2], is_upper: bool| Crossing {
            unit: with(at, axis, chord[usize::from(is_upper)]),
            inside: with(at, axis, (chord[0] + chord[1]) / 2.0),
            facing: Facing { axis, is_upper },
        };
        match sheet {
            Sheet::Within { .. } => {
                let ends =
                    self.prober.line(at, axis).into_iter().flat_map(|chord| [(chord, false), (chord, true)]);
                let crossings = ends.map(|(chord, is_upper)| crossing(chord, is_upper));
                crossings.filter(|crossing| crossing.unit[axis] > 0.0 && crossing.unit[axis] < 1.0).collect()
            }
            Sheet::OnFace(face) if self.is_joined(face, at) => Vec::new(),
            Sheet::OnFace(face) if self.is_clear => vec![crossing([0.0, 1.0], face.is_upper)],
            Sheet::OnFace(face) if self.is_outermost(face) || self.is_closed(face, at) => {
                let (end, chords) = (usize::from(face.is_upper), self.prober.line(at, axis));
                let at_the_face = chords.into_iter().filter(|chord| chord[end] == end as f64);
                at_the_face.map(|chord| crossing(chord, face.is_upper)).collect()
            }
            Sheet::OnFace(_) => Vec::new(),
        }
    }

    /// Whether the domain has an end within the inset on either side of a face.
    fn is_closed(&self, Facing { axis, is_upper }: Facing, at: Place) -> bool {
        let Prober { cell, inset, lines, .. } = &self.prober;
        let point =
            cell.world(with(from_fn(|a| at[a].clamp(inset[a], 1.0 - inset[a])), axis, is_upper.into()));
        let range = [-1.0, 1.0].map(|sign| point[axis] + sign * self.prober.margin()[axis]);
        let chords = lines.chords(point, axis, range);
        !chords.is_empty() && chords != [range]
    }

    /// The points on the slice through `at` that spans these axes, with areas for each unit of the other axes.
    fn sweep(&self, sheet: Sheet, at: Place, axes: &[usize], care: &Care, labels: &Labels) -> Vec<WallPoint> {
        let Some((&axis, inner)) = axes.split_first() else { return self.on_line(sheet, at, labels) };
        let section = |x: f64| self.sweep(sheet, with(at, axis, x), inner, care, labels);
        integrate(&self.breaks(sheet, at, axis, inner, care), &section, care)
    }

    fn on_line(&self, sheet: Sheet, at: Place, labels: &Labels) -> Vec<WallPoint> {
        let point = |crossing: Crossing| {
            let label = labels(self.prober.cell.world(crossing.unit), crossing.facing)?;
            let normal = self.normal(sheet, &crossing)?;
            let (Crossing { unit, inside, .. }, area) = (crossing, area_of_bundle(normal, sheet.axis()));
            (area > 0.0).then_some(WallPoint { unit, inside, area, normal, label })
        };
        self.crossings(sheet, at).into_iter().filter_map(point).collect()
    }

    /// The outward one; `None` where the line grazes the wall.
    fn normal(&self, sheet: Sheet, crossing: &Crossing) -> Option<Place> {
        let mut normal = with([0.0; 3], sheet.axis(), 1.0);
        if let Sheet::Within { .. } = sheet {
            for along in self.axes_across(sheet) {
                normal[along] = -self.slope(sheet, crossing, along)?;
            }
        }
        let length = normal.iter().map(|part| part * part).sum::<f64>().sqrt();
        Some(normal.map(|part| if crossing.facing.is_upper { part / length } else { -part / length }))
    }

    /// The rise of the wall along an axis, from a neighbouring line on whichever side that meets it.
    fn slope(&self, sheet: Sheet, crossing: &Crossing, along: usize) -> Option<f64> {
        let (axis, sides, inset) = (sheet.axis(), self.prober.cell.sides(), self.prober.inset[along]);
        let from = crossing.unit[along].clamp(inset, 1.0 - inset);
        let steps = [SLOPE_STEP * inset, -SLOPE_STEP * inset].into_iter();
        steps.filter(|step| (inset..1.0 - inset).contains(&(from + step))).find_map(|step| {
            let beside = self.crossings(sheet, with(crossing.unit, along, from + step)).into_iter();
            let rises = beside
                .filter(|other| other.facing == crossing.facing)
                .map(|other| (other.unit[axis] - crossing.unit[axis]) * sides[axis] / (step * sides[along]));
            rises.filter(|slope| slope.abs() < STEEPEST).min_by(|a, b| a.abs().total_cmp(&b.abs()))
        })
    }

    /// Where the sections along `axis` are known to change abruptly, ascending from zero to one.
    fn breaks(&self, sheet: Sheet, at: Place, axis: usize, inner: &[usize], care: &Care) -> Vec<f64> {
        let mut breaks = vec![0.0, 1.0];
        if self.is_clear {
            return breaks;
        }
        let (at, others) = match sheet {
            Sheet::Within { axis: of_lines } => (at, [inner, &[of_lines]].concat()),
            Sheet::OnFace(face) => (with(at, face.axis, face.is_upper.into()), inner.to_vec()),
        };
        let Prober { cell, lines, .. } = &self.prober;
        let spots = self.prober.spots(at, &[&[axis], &others[..]].concat());
        for at in
            lattice(at, &others, if others.len() == 1 { care.scouts } else { 3 }).into_iter().chain(spots)
        {
            let mut walls = self.prober.line(at, axis).concat();
            walls.retain(|&end| end > 0.0 && end < 1.0);
            // The sheet leaves the slice where it meets an edge.
            if others.iter().all(|&other| at[other] == 0.0 || at[other] == 1.0) {
                breaks.extend(walls);
            } else {
                breaks.extend(walls.windows(2).filter(|pair| pair[1] - pair[0] < NARROW).flatten());
            }
        }
        if cell.axes().len() == 2 {
            breaks.extend(
                lines.corners(cell).into_iter().map(|corner| cell.unit(corner)[axis].clamp(0.0, 1.0)),
            );
        }
        breaks.sort_by(f64::total_cmp);
        breaks
    }
}
