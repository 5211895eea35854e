//! A 3D field in two panels: its domain, and a plane cut through that.

use super::body::Body;
use super::interpolation::Stencil;
use super::layout::Sheet;
use super::units::{Quantity, with_unit_for};
use super::{AXES, Picture, Point, Quality, Snapshot, contour, map, ticks, volume};
use crate::{Error, Field, Grid, Result};

/// The width of the two panels side by side, and the least at which they are not stacked, in inches.
const USUAL_WIDTH: f64 = 7.0;
const SIDE_BY_SIDE: f64 = 5.0;

/// The outline of a cut is traced with this many nodes along its longer side.
const OUTLINE_NODES: usize = 320;

/// A plane across one axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cut {
    /// 0, 1 or 2 for x, y or z.
    pub axis: usize,
    /// The coordinate along that axis.
    pub at: f64,
}

/// What the first panel shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// The domain, coloured by the field, with its nearest corner cut away.
    Body,
    /// The isosurface, within a wall of glass.
    Interface,
}

/// A 3D domain, prepared once for all the pictures of fields in it.
#[derive(Debug)]
pub struct Solid {
    body: Body,
    cut: Cut,
    view: View,
    /// The domain's outline in the cut.
    outline: Vec<Vec<Point>>,
    is_box: bool,
}

impl Solid {
    /// The domain that `contains` these points. Its `distance`, roughly that to the wall and negative inside, lies on
    /// the fields' grid, or on any grid over their box if the domain fills that. The fields must have values up to
    /// two cells outside.
    ///
    /// By default the cut is the largest through the middle, and the view is [`View::Interface`] only for a box.
    pub fn new(
        contains: impl Fn(&[f64]) -> bool,
        distance: Field,
        cut: Option<Cut>,
        view: Option<View>,
    ) -> Result<Self> {
        let grid = distance.grid();
        Error::check_length("axes in a solid", 3, grid.dimension())?;
        let cut = cut.unwrap_or_else(|| middle_cut(&distance));
        if cut.axis > 2 || !(grid.min()[cut.axis]..=grid.max()[cut.axis]).contains(&cut.at) {
            return Err(Error::figure("the cut misses the domain's box"));
        }
        let is_box = distance.values.iter().all(|&distance| distance < 0.0);
        let outline = if is_box { Vec::new() } else { outline(grid, cut, contains)? };
        let mut corner = [0.5; 3];
        corner[cut.axis] = fraction(grid, cut);
        let view = view.unwrap_or(if is_box { View::Interface } else { View::Body });
        Ok(Self { body: Body::new(distance, corner), cut, view, outline, is_box })
    }

    /// Draws the two panels. The isosurface lies at `level`.
    pub(super) fn draw(
        &self,
        snapshot: &Snapshot,
        inches: Option<f64>,
        quantity: &Quantity,
        (range, level): ((f64, f64), f64),
        quality: Quality,
    ) -> Result<Picture> {
        let (own, given) = (self.body.distance().grid(), snapshot.field.grid());
        if (own.min(), own.max()) != (given.min(), given.max()) || !self.is_box && own != given {
            return Err(Error::GridMismatch { name: "solid".into() });
        }
        let width = inches.unwrap_or(USUAL_WIDTH);
        let is_stacked = width < SIDE_BY_SIDE;
        let sheet =
            Sheet { columns: 1, inches: Some(if is_stacked { width } else { width / 2.0 }), tags: false };

        let domain = if (self.view == View::Body || snapshot.leaders.is_some()) && snapshot.parts.is_empty() {
            self.body.draw(sheet, snapshot, range, quality)?
        } else {
            let wall = (!self.is_box).then(|| closed(self.body.distance()));
            volume::draw(
                sheet,
                &[Snapshot { wall: wall.as_ref(), ..snapshot.clone() }],
                quantity,
                level,
                quality,
            )?
        };

        let plane = section(snapshot.field, self.cut)?;
        let Cut { axis, at } = self.cut;
        let mut panel = Snapshot::new(&plane).outline(&self.outline).length_unit(&snapshot.length_unit);
        let across = (fraction(given, self.cut) * (given.shape()[axis] - 1) as f64).round() as usize;
        let in_the_cut = |all: &[u16]| {
            Vec::from_iter(
                (0..all.len()).filter(|&node| given.index_along(axis, node) == across).map(|node| all[node]),
            )
        };
        let leaders = snapshot.leaders.map(in_the_cut);
        panel.leaders = leaders.as_deref();
        let farthest = given.min()[axis].abs().max(given.max()[axis].abs());
        panel.title = format!("{} = {}", AXES[axis], with_unit_for(farthest, at, &snapshot.length_unit));
        panel.first_axes = within(axis);
        // A cut along a face between two cells shows the one below it.
        let is_cut = |[min, max]: &&[[f64; 3]; 2]| {
            (min[axis] < at || min[axis] == given.min()[axis]) && at <= max[axis]
        };
        let flat = |corner: [f64; 3]| [corner[within(axis)[0]], corner[within(axis)[1]], 0.0];
        panel.cells = snapshot.cells.iter().filter(is_cut).map(|cell| cell.map(flat)).collect();
        let cut = map::draw(sheet, &[panel], quantity, range, quality)?;
        Ok(if is_stacked { domain.above(cut) } else { domain.beside(cut) })
    }
}

/// The two axes of a plane across this one.
fn within(axis: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][axis]
}

fn fraction(grid: &Grid, Cut { axis, at }: Cut) -> f64 {
    (at - grid.min()[axis]) / grid.side(axis)
}

/// The cut across z, or across an axis along which the box is much shorter. It goes through the middle, or as near
/// that as it can while it holds at least half as much of the domain as the fullest plane does.
fn middle_cut(distance: &Field) -> Cut {
    let grid = distance.grid();
    let thinner = usize::from(grid.side(1) <= grid.side(0));
    let axis = if grid.side(thinner) < 0.7 * grid.side(2) { thinner } else { 2 };
    let planes = grid.shape()[axis];
    let mut counts = vec![0; planes];
    for (row, distances) in distance.values.chunks(grid.stride(axis)).enumerate() {
        counts[row % planes] += distances.iter().filter(|&&distance| distance < 0.0).count();
    }
    let fullest = counts.iter().fold(0, |most, &count| count.max(most));
    let off_middle = |plane: &usize| (2 * plane).abs_diff(planes - 1);
    let nearest = (0..planes).filter(|&plane| 2 * counts[plane] >= fullest).min_by_key(off_middle);
    let middle = grid.min()[axis] + grid.side(axis) / 2.0;
    let at =
        nearest.filter(|plane| off_middle(plane) > 1).map_or(middle, |plane| grid.coordinate(axis, plane));
    let at = ticks::roundest(at, grid.side(axis) / 500.0);
    Cut { axis, at: at.clamp(grid.min()[axis], grid.max()[axis]) }
}

/// The values of a field on a plane, with every node inside. Far from the domain they may be NaN.
fn section(field: &Field, cut: Cut) -> Result<Field> {
    let (grid, values, axes) = (field.grid(), &field.values, within(cut.axis));
    let (shape, strides) = (axes.map(|axis| grid.shape()[axis]), axes.map(|axis| grid.stride(axis)));
    let (stencil, across) =
        (Stencil::new(fraction(grid, cut), grid.shape()[cut.axis]), grid.stride(cut.axis));
    let value = |(a, b): (usize, usize)| {
        stencil.sum(|plane| values[a * strides[0] + b * strides[1] + plane * across])
    };
    let plane = Grid::new(&axes.map(|axis| grid.min()[axis]), &axes.map(|axis| grid.max()[axis]), &shape)?;
    Field::new(plane, ndarray::indices(shape).into_iter().map(value))
}

/// The domain's true outline in a cut through the box of this grid.
fn outline(grid: &Grid, cut: Cut, contains: impl Fn(&[f64]) -> bool) -> Result<Vec<Vec<Point>>> {
    let axes = within(cut.axis);
    let [min, max] = [grid.min(), grid.max()].map(|corner| axes.map(|axis| corner[axis]));
    // Across a thin domain, the field's own grid may be the finer.
    let even = Grid::covering(&min, &max, OUTLINE_NODES)?;
    let shape = [0, 1].map(|side| even.shape()[side].max(grid.shape()[axes[side]]));
    Ok(contour::outline(&Grid::new(&min, &max, &shape)?, |[first, second]| {
        let mut point = [cut.at; 3];
        (point[axes[0]], point[axes[1]]) = (first, second);
        contains(&point)
    }))
}

/// The distance with a wall on the faces of the box too, so that a part's flat sides show as glass.
fn closed(distance: &Field) -> Field {
    let (mut closed, grid) = (distance.clone(), distance.grid());
    for axis in 0..3 {
        let (planes, just_outside) = (grid.shape()[axis], 1e-3 * grid.spacing(axis));
        for (row, distances) in closed.values.chunks_mut(grid.stride(axis)).enumerate() {
            if row % planes == 0 || row % planes == planes - 1 {
                distances.iter_mut().for_each(|distance| *distance = distance.max(just_outside));
            }
        }
    }
    closed
}

#[test]
fn the_cut_is_the_largest_and_leaves_an_empty_middle() {
    let cut = |max: [f64; 3], distance: fn(f64) -> f64| {
        let grid = Grid::covering(&[0.0; 3], &max, 21).unwrap();
        middle_cut(&Field::new(grid.clone(), grid.points().column(2).mapv(distance)).unwrap())
    };
    assert_eq!(cut([1.0; 3], |_| -1.0), Cut { axis: 2, at: 0.5 });
    assert_eq!(cut([1.0, 0.3, 1.0], |_| -1.0), Cut { axis: 1, at: 0.15 });
    assert_eq!(cut([1.0; 3], |z| (z - 0.12).min(0.78 - z)), Cut { axis: 2, at: 0.8 });
}
