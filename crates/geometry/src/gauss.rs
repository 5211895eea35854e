//! Gauss rules on an interval.

use std::collections::BTreeMap;
use std::f64::consts::PI;

/// Finding n nodes takes n² operations, so longer rules are made of panels of at most this many.
const LONGEST_PANEL: usize = 4096;

/// The nodes and weights of the `n`-point rule on [0, 1], in ascending order.
pub(crate) fn gauss(n: usize) -> Vec<(f64, f64)> {
    let panels = n.div_ceil(LONGEST_PANEL);
    let rule = panel(n.div_ceil(panels.max(1)));
    let width = 1.0 / panels as f64;
    (0..panels).flat_map(|p| rule.iter().map(move |&(x, w)| ((p as f64 + x) * width, w * width))).collect()
}

fn panel(n: usize) -> Vec<(f64, f64)> {
    let mut rule = vec![(0.0, 0.0); n];
    let order = n as f64;
    for i in 0..n.div_ceil(2) {
        // Newton's method from Tricomi's estimate of the root.
        let mut x =
            (1.0 - (order - 1.0) / (8.0 * order.powi(3))) * (PI * (i as f64 + 0.75) / (order + 0.5)).cos();
        let mut slope = 1.0;
        for _ in 0..10 {
            let (before, value) =
                legendre().take(n).fold((0.0, 1.0), |(p, q), (a, b)| (q, a * x * q - b * p));
            slope = order * (before - x * value) / ((1.0 - x) * (1.0 + x));
            x -= value / slope;
            if (value / slope).abs() < f64::EPSILON {
                break;
            }
        }
        let weight = 1.0 / ((1.0 - x) * (1.0 + x) * slope * slope);
        rule[i] = ((1.0 - x) / 2.0, weight);
        rule[n - 1 - i] = ((1.0 + x) / 2.0, weight);
    }
    rule
}

/// The coefficients (a, b) of Pₖ₊₁ = a x Pₖ − b Pₖ₋₁, from k = 0.
fn legendre() -> impl Iterator<Item = (f64, f64)> {
    (0..).map(f64::from).map(|k| ((2.0 * k + 1.0) / (k + 1.0), k / (k + 1.0)))
}

/// Gauss-Legendre rules, each found once.
#[derive(Default)]
pub(crate) struct Rules(BTreeMap<usize, Vec<(f64, f64)>>);

impl Rules {
    /// The `n`-point rule from `start` to `end`.
    pub fn on(&mut self, start: f64, end: f64, n: usize) -> impl Iterator<Item = (f64, f64)> + '_ {
        let rule = self.0.entry(n).or_insert_with(|| gauss(n));
        rule.iter().map(move |(x, w)| (start + (end - start) * x, (end - start) * w))
    }
}

/// The Gauss rule, of at most `n` points, for point masses (position, mass) in [−1, 1].
///
/// Stieltjes' procedure gives the recurrence of the orthonormal polynomials. The nodes are the eigenvalues
/// of its tridiagonal matrix (Golub and Welsch).
pub(crate) fn gauss_for(masses: &[(f64, f64)], n: usize) -> Vec<(f64, f64)> {
    let total: f64 = masses.iter().map(|mass| mass.1).sum();
    if total <= 0.0 {
        return Vec::new();
    }
    // Each entry holds a position and two successive polynomials there, times the root of its mass.
    let mut state: Vec<_> = masses.iter().map(|&(x, mass)| (x, 0.0, (mass / total).sqrt())).collect();
    let (mut diagonal, mut beside, mut norm) = (Vec::new(), Vec::new(), 1.0);
    while diagonal.len() < n && norm > 1e-7 {
        let mean = state.iter().map(|(x, _, p)| x * p * p).sum::<f64>() / (norm * norm);
        let mut square = 0.0;
        for (x, before, now) in &mut state {
            let unit = *now / norm;
            (*before, *now) = (unit, (*x - mean) * unit - norm * *before);
            square += *now * *now;
        }
        norm = square.sqrt();
        diagonal.push(mean);
        beside.push(norm);
    }
    let first_row = diagonalise(&mut diagonal, &mut beside);
    let mut rule: Vec<_> = diagonal.into_iter().zip(first_row).map(|(x, v)| (x, total * v * v)).collect();
    rule.sort_by(|a, b| a.0.total_cmp(&b.0));
    rule
}

/// Shifted QR steps on a symmetric tridiagonal matrix of norm at most one.
///
/// Leaves the eigenvalues in `diagonal` and returns the first entry of each eigenvector.
fn diagonalise(diagonal: &mut [f64], beside: &mut [f64]) -> Vec<f64> {
    let mut first_row = vec![0.0; diagonal.len()];
    first_row[0] = 1.0;
    for last in (1..diagonal.len()).rev() {
        for _ in 0..60 {
            let start = beside[..last].iter().rposition(|b| b.abs() < f64::EPSILON).map_or(0, |i| i + 1);
            if start == last {
                break;
            }
            let (half, link) = ((diagonal[last - 1] - diagonal[last]) / 2.0, beside[last - 1]);
            let shift = diagonal[last] - link * link / (half + half.hypot(link).copysign(half));
            let (mut pivot, mut bulge) = (diagonal[start] - shift, beside[start]);
            for i in start..last {
                let radius = (pivot * pivot + bulge * bulge).sqrt();
                let (c, s) = if radius > 0.0 { (pivot / radius, bulge / radius) } else { (1.0, 0.0) };
                if i > start {
                    beside[i - 1] = radius;
                }
                let (p, q, b) = (diagonal[i], diagonal[i + 1], beside[i]);
                let moved = s * (s * (q - p) + 2.0 * c * b);
                (diagonal[i], diagonal[i + 1]) = (p + moved, q - moved);
                beside[i] = c * s * (q - p) + (c * c - s * s) * b;
                (pivot, bulge) = (beside[i], s * beside[i + 1]);
                beside[i + 1] *= c;
                let (u, v) = (first_row[i], first_row[i + 1]);
                (first_row[i], first_row[i + 1]) = (c * u + s * v, c * v - s * u);
            }
        }
    }
    first_row
}
