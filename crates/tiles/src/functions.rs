//! The functions that all tiles share.
//!
//! They are the constant, the linear functions, and the leading singular directions of what a small GTransNet
//! adds to those. The network is evaluated once, and tabulated in Legendre polynomials on [−1, 1]ᵈ. Points that
//! share a line or a plane then share most of the work.

use gtransnet_basis::{Architecture, Network, Operator};
use gtransnet_geometry::cut::{Place, Rule};
use gtransnet_linalg::{LinalgError, gram, product, symmetric_eigen, vectorized};
use ndarray::{Array1, Array2, ArrayD, Axis, IxDyn, aview1, s};

use crate::Recipe;
use crate::layout::in_frame;

/// A table of no more terms along an axis than this can be read.
const MOST_TERMS: usize = 32;

/// N functions on the cube [−1, 1]ᵈ, the first of which is one.
#[derive(Debug, Clone, PartialEq)]
pub struct Functions {
    pub(crate) dimension: usize,
    terms: usize,
    /// A row for each product of Legendre polynomials, the last axis running fastest; a column for each function.
    table: Array2<f64>,
    /// The same numbers, one function after another.
    by_function: Vec<f64>,
}

/// The Legendre polynomials of mean square one, and their derivatives.
#[inline(always)]
pub fn legendre(x: f64, terms: usize) -> [[f64; MOST_TERMS]; 2] {
    /// For each degree n: √(2n + 1), (2n + 1)/(n + 1) and n/(n + 1).
    static FACTORS: std::sync::LazyLock<[[f64; 3]; MOST_TERMS]> = std::sync::LazyLock::new(|| {
        std::array::from_fn(|n| n as f64)
            .map(|n| [(2.0 * n + 1.0).sqrt(), (2.0 * n + 1.0) / (n + 1.0), n / (n + 1.0)])
    });
    let (mut values, mut slopes) = ([0.0; MOST_TERMS], [0.0; MOST_TERMS]);
    let (mut before, mut value, mut slope) = (0.0, 1.0, 0.0);
    for (n, [norm, a, b]) in FACTORS[..terms].iter().enumerate() {
        (values[n], slopes[n]) = (norm * value, norm * slope);
        slope = x * slope + (n + 1) as f64 * value;
        (before, value) = (value, a * x * value - b * before);
    }
    [values, slopes]
}

/// The polynomials at the coordinates that were met lately, which on a grid come round again and again.
struct Memory {
    entries: Vec<(f64, [f64; MOST_TERMS])>,
    next: usize,
}

impl Memory {
    const MOST_ENTRIES: usize = 64;

    fn new() -> Self {
        Self { entries: Vec::new(), next: 0 }
    }

    #[inline(always)]
    fn legendre(&mut self, x: f64, terms: usize) -> &[f64] {
        let holds = |index: &usize| self.entries.get(*index).is_some_and(|entry| entry.0 == x);
        let index = [self.next, 0].into_iter().find(holds).unwrap_or_else(|| {
            self.entries.truncate(Self::MOST_ENTRIES);
            self.entries.push((x, legendre(x, terms)[0]));
            self.entries.len() - 1
        });
        self.next = index + 1;
        &self.entries[index].1[..terms]
    }
}

/// `into` becomes the sum of the equal blocks of `blocks`, each times its factor.
#[inline(always)]
pub(crate) fn combine(factors: &[f64], blocks: &[f64], into: &mut [f64]) {
    /// So many sums stay in registers while all the blocks go by. Returns how far whole sets of them reach.
    #[inline(always)]
    fn abreast<const SUMS: usize>(
        factors: &[f64],
        blocks: &[f64],
        into: &mut [f64],
        mut done: usize,
    ) -> usize {
        while done + SUMS <= into.len() {
            let mut sums = [0.0; SUMS];
            for (block, factor) in factors.iter().enumerate() {
                let entries = &blocks[block * into.len() + done..][..SUMS];
                for k in 0..SUMS {
                    sums[k] += factor * entries[k];
                }
            }
            into[done..][..SUMS].copy_from_slice(&sums);
            done += SUMS;
        }
        done
    }
    let done = abreast::<16>(factors, blocks, into, 0);
    let done = abreast::<4>(factors, blocks, into, done);
    let done = abreast::<2>(factors, blocks, into, done);
    abreast::<1>(factors, blocks, into, done);
}

/// Sums a table over its axes, which are stored in this order, and hands `take` the result for each point: the
/// values, and with `slopes` also the derivative along each axis of `order`.
///
/// The partial sums are kept from one point to the next, for as many leading coordinates as the two share.
fn sum_at(
    table: &[f64],
    terms: usize,
    order: &[usize],
    points: &[Place],
    slopes: bool,
    mut take: impl FnMut(&[Vec<f64>]),
) {
    let channels = |stage: usize| if slopes { stage + 2 } else { 1 };
    let length = |stage: usize| table.len() / terms.pow(stage as u32 + 1);
    let mut stages: Vec<Vec<Vec<f64>>> =
        (0..order.len()).map(|stage| vec![vec![0.0; length(stage)]; channels(stage)]).collect();
    let mut last = [f64::NAN; 3];
    vectorized(
        #[inline(always)]
        || {
            for point in points {
                let shared = order.iter().take_while(|&&axis| point[axis] == last[axis]).count();
                for stage in shared..order.len() {
                    let [values, derivatives] = legendre(point[order[stage]], terms);
                    let (done, rest) = stages.split_at_mut(stage);
                    let source = |channel: usize| done.last().map_or(table, |earlier| &earlier[channel][..]);
                    for (channel, into) in rest[0].iter_mut().enumerate() {
                        match channel <= stage {
                            true => combine(&values[..terms], source(channel), into),
                            false => combine(&derivatives[..terms], source(0), into),
                        }
                    }
                }
                take(&stages[order.len() - 1]);
                last = *point;
            }
        },
    );
}

/// Those along each axis of the polynomial in a row of the table.
fn degrees(row: usize, dimension: usize, terms: usize) -> impl Iterator<Item = usize> + Clone {
    (0..dimension as u32).map(move |axis| row / terms.pow(axis) % terms)
}

impl Functions {
    /// Draws the network and finds its leading directions.
    pub fn new(dimension: usize, seed: u64) -> Result<Self, LinalgError> {
        // With the linear functions exact, smaller tiles always give a smaller error.
        Self::with_polynomials(dimension, seed, 1)
    }

    /// The polynomials up to a degree, and the leading directions of what the network adds to those.
    pub fn with_polynomials(dimension: usize, seed: u64, degree: usize) -> Result<Self, LinalgError> {
        let Recipe { functions, gamma, points: terms, .. } = Recipe::new(dimension);
        let radius = 0.525 * (dimension as f64).sqrt();
        let architecture =
            Architecture::new(&Recipe::new(dimension).layers(), gamma, &vec![0.5; dimension], radius);
        let network = Network::new(architecture.with_seed(seed)).expect("the recipes are valid");
        let rule = Rule::tensor(std::array::from_fn(|axis| if axis < dimension { terms } else { 0 }));
        let points =
            Array2::from_shape_fn((rule.points.len(), dimension), |(row, axis)| rule.points[row][axis]);
        let mut features = to_legendre(network.matrix(points.view(), Operator::Value), dimension, terms);

        let total_degree = |row: &usize| degrees(*row, dimension, terms).sum::<usize>();
        let mut exact = Vec::from_iter((0..features.nrows()).filter(|row| total_degree(row) <= degree));
        exact.sort_by_key(total_degree);
        let mut table = Array2::zeros((features.nrows(), functions));
        for (function, &row) in exact.iter().enumerate() {
            features.row_mut(row).fill(0.0);
            table[[row, function]] = 1.0;
        }
        let (squares, directions) = symmetric_eigen(gram(features.t()).view())?;
        let first = squares.len() - (functions - exact.len());
        table.slice_mut(s![.., exact.len()..]).assign(&directions.slice(s![.., first..;-1]));
        Ok(Self::from_table(dimension, terms, table))
    }

    /// As many polynomials of the lowest degrees, to compare the network with.
    pub fn polynomials(dimension: usize) -> Self {
        let Recipe { functions, points: terms, .. } = Recipe::new(dimension);
        let mut rows = Vec::from_iter(0..terms.pow(dimension as u32));
        // Within the last total degree the mixed terms go first, since a square has corners.
        rows.sort_by_key(|row| {
            let degrees = degrees(*row, dimension, terms);
            (degrees.clone().sum::<usize>(), degrees.max())
        });
        let entry = |(row, function): (usize, usize)| f64::from(rows[function] == row);
        Self::from_table(dimension, terms, Array2::from_shape_fn((rows.len(), functions), entry))
    }

    fn from_table(dimension: usize, terms: usize, table: Array2<f64>) -> Self {
        Self { dimension, terms, by_function: table.t().iter().copied().collect(), table }
    }

    /// N.
    pub fn count(&self) -> usize {
        self.table.ncols()
    }

    /// The mean of each function on a piece with these [`polynomial_means`].
    pub(crate) fn means(&self, of_polynomials: &Array1<f64>) -> Array1<f64> {
        of_polynomials.dot(&self.table)
    }

    /// The functions whose coefficients follow one another in `coefficients`: at each point, the values of all.
    ///
    /// The nodes of a grid, with its last axis running fastest, share their sums over the other axes.
    pub(crate) fn combinations_at(&self, coefficients: &[f64], points: &[Place]) -> Vec<f64> {
        let (terms, last_axis, count) = (self.terms, self.dimension - 1, coefficients.len() / self.count());
        // The table for these functions, then its sums over the first axis and over the second.
        let length = |axis: usize| count * terms.pow((self.dimension - axis) as u32);
        let mut sums = Vec::from_iter((0..self.dimension).map(|axis| vec![0.0; length(axis)]));
        let mut known = [Memory::new(), Memory::new(), Memory::new()];
        let (mut values, mut last) = (vec![0.0; count * points.len()], [f64::NAN; 3]);
        vectorized(
            #[inline(always)]
            || {
                let mut column = vec![0.0; self.table.nrows()];
                for (function, own) in coefficients.chunks_exact(self.count()).enumerate() {
                    combine(own, &self.by_function, &mut column);
                    sums[0]
                        .chunks_exact_mut(count)
                        .zip(&column)
                        .for_each(|(row, &entry)| row[function] = entry);
                }
                for (&point, values) in points.iter().zip(values.chunks_exact_mut(count)) {
                    let shared = (0..last_axis).take_while(|&axis| point[axis] == last[axis]).count();
                    for axis in shared..last_axis {
                        let (done, rest) = sums.split_at_mut(axis + 1);
                        combine(known[axis].legendre(point[axis], terms), &done[axis], &mut rest[0]);
                    }
                    combine(known[last_axis].legendre(point[last_axis], terms), &sums[last_axis], values);
                    last = point;
                }
            },
        );
        values
    }

    pub(crate) fn write(&self, numbers: &mut Vec<f64>) {
        numbers.extend([self.dimension, self.terms, self.count()].map(|count| count as f64));
        numbers.extend(&self.table);
    }

    pub(crate) fn read(numbers: &mut impl Iterator<Item = f64>) -> Option<Self> {
        let [dimension, terms, count] =
            [numbers.next()?, numbers.next()?, numbers.next()?].map(|x| x as usize);
        if !(1..=3).contains(&dimension)
            || !(1..=MOST_TERMS).contains(&terms)
            || !(1..=10_000).contains(&count)
        {
            return None;
        }
        let rows = terms.pow(dimension as u32);
        let table = Array2::from_shape_vec((rows, count), numbers.take(rows * count).collect()).ok()?;
        Some(Self::from_table(dimension, terms, table))
    }
}

/// The mean of each product of Legendre polynomials, in the order of the table, on a part of a tile with these sides.
///
/// The rule has just enough points on each line to be exact: half as many as there are polynomials along an axis.
pub(crate) fn polynomial_means(rule: &Rule, sides: Place, dimension: usize) -> Array1<f64> {
    let on_a_line = Recipe::new(dimension).points.div_ceil(2);
    polynomial_sums((&rule.points, &rule.weights), on_a_line, sides, dimension)
        / rule.weights.iter().sum::<f64>()
}

/// Their weighted sums over some points, of which so many in a row lie on each line.
pub(crate) fn polynomial_sums(
    (points, weights): (&[Place], &[f64]),
    on_a_line: usize,
    sides: Place,
    dimension: usize,
) -> Array1<f64> {
    let terms = Recipe::new(dimension).points;
    let (mut sums, mut known) = (vec![0.0; terms.pow(dimension as u32)], Memory::new());
    for (points, weights) in points.chunks(on_a_line).zip(weights.chunks(on_a_line)) {
        let polynomials = |unit: Place, axis: usize| legendre(in_frame(unit, sides)[axis], terms)[0];
        let along = (0..dimension).find(|&axis| points[0][axis] != points[on_a_line - 1][axis]).unwrap_or(0);
        // The line's integral is a product of one factor for each axis.
        let mut factors = [[0.0; MOST_TERMS]; 3];
        for axis in (0..dimension).filter(|&axis| axis != along) {
            factors[axis] = polynomials(points[0], axis);
        }
        for (&point, weight) in points.iter().zip(weights) {
            let values = known.legendre(in_frame(point, sides)[along], terms);
            factors[along][..terms].iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
        }
        add_products(&mut sums, 1.0, &factors[..dimension], terms);
    }
    sums.into()
}

/// Adds `scale` times the outer product of some factors of so many terms, the last running fastest.
fn add_products(sums: &mut [f64], scale: f64, factors: &[[f64; MOST_TERMS]], terms: usize) {
    match factors {
        [] => {}
        [last] => sums.iter_mut().zip(last).for_each(|(sum, factor)| *sum += scale * factor),
        [first, rest @ ..] => {
            for (block, factor) in sums.chunks_exact_mut(sums.len() / terms).zip(first) {
                add_products(block, scale * factor, rest, terms);
            }
        }
    }
}

/// From values at the Gauss points, one a row, to the coefficients of the polynomials.
fn to_legendre(values: Array2<f64>, dimension: usize, terms: usize) -> Array2<f64> {
    let line = Rule::tensor([terms, 0, 0]);
    let analysis = Array2::from_shape_fn((terms, terms), |(degree, node)| {
        line.weights[node] * legendre(2.0 * line.points[node][0] - 1.0, terms)[0][degree]
    });
    let mut result = values.as_standard_layout().into_owned();
    for axis in 0..dimension {
        let rest = result.len() / terms.pow(axis as u32 + 1);
        let mut blocks = result
            .view_mut()
            .into_shape_with_order((terms.pow(axis as u32), terms, rest))
            .expect("whole blocks");
        for mut block in blocks.outer_iter_mut() {
            let coefficients = product(analysis.view(), block.view());
            block.assign(&coefficients);
        }
    }
    result
}

/// Evaluates all the functions on rules whose lines run along any axis.
pub(crate) struct Evaluator {
    terms: usize,
    count: usize,
    /// For lines along each axis: the cyclic order of the axes that ends with it, and the table in that order.
    tables: Vec<(Vec<usize>, Vec<f64>)>,
}

impl Evaluator {
    pub fn new(functions: &Functions) -> Self {
        let Functions { dimension, terms, ref table, .. } = *functions;
        let shape = [vec![terms; dimension], vec![table.ncols()]].concat();
        let tensor =
            ArrayD::from_shape_vec(IxDyn(&shape), table.iter().copied().collect()).expect("a full table");
        let for_lines_along = |axis: usize| {
            let order: Vec<usize> = (1..=dimension).map(|step| (axis + step) % dimension).collect();
            let turned = tensor.view().permuted_axes([&order[..], &[dimension]].concat());
            (order, turned.iter().copied().collect())
        };
        Self { terms, count: table.ncols(), tables: (0..dimension).map(for_lines_along).collect() }
    }

    /// A row for each point and a column for each function: the values, and with `slopes` each partial derivative.
    pub fn matrices(&self, points: &[Place], slopes: bool) -> Vec<Array2<f64>> {
        let dimension = self.tables.len();
        let along = (0..dimension).find(|&axis| points.len() > 1 && points[0][axis] != points[1][axis]);
        let (order, table) = &self.tables[along.unwrap_or(0)];
        let mut matrices =
            vec![Array2::zeros((points.len(), self.count)); if slopes { 1 + dimension } else { 1 }];
        let mut row = 0;
        sum_at(table, self.terms, order, points, slopes, |channels| {
            for (channel, values) in channels.iter().enumerate() {
                let matrix = if channel == 0 { 0 } else { 1 + order[channel - 1] };
                matrices[matrix].index_axis_mut(Axis(0), row).assign(&aview1(values));
            }
            row += 1;
        });
        matrices
    }
}
