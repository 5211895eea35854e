//! An initial field given by its values at points.

use std::path::Path;
use std::sync::Arc;

use gtransnet_solver::Domain;
use ndarray::{Array2, Axis};
use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::cover;
use super::values::Checked;
use crate::console::{exact, warn};
use crate::input::table::{self, AXES, Contents, Table};

/// A mesh exported in parts repeats the points between them, with values that agree to this share of the largest.
const SAME_VALUE: f64 = 1e-5;

#[derive(Clone)]
pub struct Samples {
    /// The coordinates and then u of each point, sorted and without repeats.
    rows: Arc<Array2<f64>>,
    layout: Arc<Layout>,
}

enum Layout {
    /// Every combination of these coordinates, the last running fastest.
    Grid(Vec<Vec<f64>>),
    Scattered(RTree<GeomWithData<[f64; 3], f64>>),
}

impl Samples {
    pub fn read(path: &Path, domain: &Domain) -> Checked<Self> {
        let names = column_names(domain.dimension());
        let table = table::read_as(path, &names, Contents::Field).map_err(|error| error.to_string())?;
        let known = rows_with_values(&table, path, domain)?;
        let (rows, path) = (table.values.select(Axis(0), &known), path.display());
        cover::check_span(&rows, domain).map_err(|reason| format!("{path}: {reason}"))?;
        let samples = Self::new(&rows).map_err(|pair| {
            let [first, second] = pair.map(|row| table.lines[known[row]]);
            format!("{path}:{second}: the point of line {first} is repeated with another u; keep one of them")
        })?;
        if let Some(doubt) = samples.doubt_cover(domain) {
            warn(format_args!("{path}: {doubt}"));
        }
        Ok(samples)
    }

    fn doubt_cover(&self, domain: &Domain) -> Option<String> {
        match &*self.layout {
            Layout::Grid(axes) => cover::doubt(domain, |place| cover::is_off_grid(axes, domain, place)),
            Layout::Scattered(tree) => {
                let squared_reach = cover::reach(&self.rows, domain).powi(2);
                cover::doubt(domain, |place| {
                    tree.locate_within_distance(padded(place), squared_reach).next().is_none()
                })
            }
        }
    }

    /// Fails with two rows that contradict each other.
    fn new(table: &Array2<f64>) -> Result<Self, [usize; 2]> {
        let dimension = table.ncols() - 1;
        let place = |row: usize| (0..dimension).map(move |axis| table[[row, axis]]);
        let mut order: Vec<usize> = (0..table.nrows()).collect();
        order.sort_by(|&a, &b| place(a).partial_cmp(place(b)).unwrap_or(std::cmp::Ordering::Equal));
        let u = table.column(dimension);
        let rounding = SAME_VALUE * u.fold(0.0, |largest: f64, u| largest.max(u.abs()));
        order.dedup_by(|a, b| place(*a).eq(place(*b)) && (u[*a] - u[*b]).abs() <= rounding);
        if let Some(pair) = order.windows(2).find(|pair| place(pair[0]).eq(place(pair[1]))) {
            return Err([pair[0], pair[1]]);
        }
        let rows =
            Array2::from_shape_fn((order.len(), dimension + 1), |(row, column)| table[[order[row], column]]);
        let axes: Vec<Vec<f64>> = (0..dimension).map(|axis| distinct(rows.column(axis).to_vec())).collect();
        let nodes = axes.iter().fold(1usize, |nodes, axis| nodes.saturating_mul(axis.len()));
        let layout = if nodes == rows.nrows() {
            Layout::Grid(axes)
        } else {
            let entry = |row: Vec<f64>| GeomWithData::new(padded(&row[..dimension]), row[dimension]);
            Layout::Scattered(RTree::bulk_load(rows.outer_iter().map(|row| entry(row.to_vec())).collect()))
        };
        Ok(Self { rows: Arc::new(rows), layout: Arc::new(layout) })
    }

    /// Exact at the points, of second order between them, and never outside the range of their values.
    pub fn value(&self, x: &[f64]) -> f64 {
        match &*self.layout {
            Layout::Grid(axes) => self.multilinear(axes, x, 0),
            Layout::Scattered(tree) => moving_plane(tree, x),
        }
    }

    /// Interpolates along the first of `axes`, within the block of rows numbered `block`.
    fn multilinear(&self, axes: &[Vec<f64>], x: &[f64], block: usize) -> f64 {
        let Some((nodes, rest)) = axes.split_first() else {
            return self.rows[[block, self.rows.ncols() - 1]];
        };
        let at = |node: usize| self.multilinear(rest, &x[1..], block * nodes.len() + node);
        match nodes.partition_point(|&node| node <= x[0]) {
            0 => at(0),
            above if above == nodes.len() => at(above - 1),
            above => {
                let (fraction, low) =
                    ((x[0] - nodes[above - 1]) / (nodes[above] - nodes[above - 1]), at(above - 1));
                low + fraction * (at(above) - low)
            }
        }
    }

    /// The points as a plain CSV file that reads back to the same field.
    pub fn to_csv(&self) -> String {
        let lines =
            self.rows.outer_iter().map(|row| row.iter().map(|&x| exact(x)).collect::<Vec<_>>().join(","));
        lines.fold(column_names(self.rows.ncols() - 1).join(",") + "\n", |text, line| text + &line + "\n")
    }
}

/// The rows that have a value. `gtransnet sample` writes NaN outside its domain, which may not be this one.
fn rows_with_values(table: &Table, path: &Path, domain: &Domain) -> Checked<Vec<usize>> {
    let dimension = domain.dimension();
    let (known, unknown): (Vec<usize>, Vec<usize>) =
        (0..table.lines.len()).partition(|&row| !table.values[[row, dimension]].is_nan());
    if known.is_empty() {
        return Err(format!("{}: u is NaN in every row; give it at points of the domain", path.display()));
    }
    let is_inside = |row: &usize| domain.contains(&table.values.row(*row).to_vec()[..dimension]);
    let inside: Vec<usize> = unknown.into_iter().filter(is_inside).collect();
    if let Some(&first) = inside.first() {
        let (path, line, count) = (path.display(), table.lines[first], inside.len());
        warn(format_args!(
            "{path}:{line}: u has no value inside the domain, so it is taken from the points around \
             ({count} of {} points)",
            table.lines.len()
        ));
    }
    Ok(known)
}

fn column_names(dimension: usize) -> Vec<&'static str> {
    [&AXES[..dimension], &["u"]].concat()
}

fn distinct(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

fn padded(x: &[f64]) -> [f64; 3] {
    std::array::from_fn(|axis| x.get(axis).copied().unwrap_or_default())
}

/// A plane fitted to the nearest points, with inverse-distance weights that fall to zero at the next nearest.
fn moving_plane(tree: &RTree<GeomWithData<[f64; 3], f64>>, x: &[f64]) -> f64 {
    // Keeps the slope finite across points that lie on one line.
    const RIDGE: f64 = 1e-4;
    let nearest: Vec<_> =
        tree.nearest_neighbor_iter_with_distance_2(padded(x)).take(4 * x.len() + 1).collect();
    let (Some(&(closest, _)), Some(&(_, reach))) = (nearest.first(), nearest.last()) else { return f64::NAN };
    // The normal equations for three slopes and the height at x, with their right-hand side.
    let mut system = [[0.0; 5]; 4];
    (0..3).for_each(|axis| system[axis][axis] = RIDGE);
    let (mut low, mut high) = (closest.data, closest.data);
    for &(sample, squared) in &nearest {
        let weight = ((reach / squared).sqrt() - 1.0).powi(2);
        let [a, b, c] = std::array::from_fn(|axis| (sample.geom()[axis] - padded(x)[axis]) / reach.sqrt());
        let terms = [a, b, c, 1.0, sample.data - closest.data];
        for (row, factor) in system.iter_mut().zip(terms) {
            row.iter_mut().zip(terms).for_each(|(entry, term)| *entry += weight * factor * term);
        }
        (low, high) = (low.min(sample.data), high.max(sample.data));
    }
    for axis in 0..3 {
        let pivot = system[axis];
        for row in &mut system[axis + 1..] {
            let factor = row[axis] / pivot[axis];
            row.iter_mut().zip(pivot).for_each(|(entry, term)| *entry -= factor * term);
        }
    }
    // At a sample its weight is infinite.
    let height = system[3][4] / system[3][3];
    if height.is_finite() { (closest.data + height).clamp(low, high) } else { closest.data }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn an_uneven_grid_in_any_order_reproduces_a_bilinear_field() {
        let field = |x: f64, y: f64| 1.0 + 2.0 * x - y + 3.0 * x * y;
        let rows = [1.0, 0.0, 0.25].into_iter().flat_map(|y| [2.0, -1.0, 0.0].map(|x| [x, y, field(x, y)]));
        let samples = Samples::new(&rows.collect::<Vec<_>>().into()).unwrap();
        assert!((samples.value(&[0.7, 0.6]) - field(0.7, 0.6)).abs() < 1e-14);
        assert_eq!(samples.value(&[5.0, -1.0]), field(2.0, 0.0));
    }

    #[test]
    fn scattered_points_approach_a_smooth_field() {
        let field = |x: f64, y: f64| (3.0 * x).sin() * y;
        let places =
            (0..4000).map(|i| [0.754_877_666, 0.569_840_291].map(|step| (f64::from(i) * step).fract()));
        let rows: Vec<_> = places.map(|[x, y]| [x, y, field(x, y)]).collect();
        let samples = Samples::new(&rows.clone().into()).unwrap();
        assert_eq!(samples.value(&rows[17][..2]), rows[17][2]);
        for x in (1..10).map(|i| f64::from(i) / 10.0) {
            assert!((samples.value(&[x, 1.0 - x]) - field(x, 1.0 - x)).abs() < 2e-3);
        }
    }

    #[test]
    fn a_point_may_repeat_only_with_the_same_value() {
        assert!(Samples::new(&array![[0.0, 1.0], [1.0, 2.0], [0.0, 1.0]]).is_ok());
        assert!(Samples::new(&array![[0.0, 1.0], [1.0, 2.0], [0.0, 1.000_001]]).is_ok());
        assert_eq!(Samples::new(&array![[0.0, 1.0], [1.0, 2.0], [0.0, 3.0]]).err(), Some([0, 2]));
    }
}
