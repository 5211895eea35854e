//! Gauss-Legendre rules.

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
pub(crate) fn legendre() -> impl Iterator<Item = (f64, f64)> {
    (0..).map(f64::from).map(|k| ((2.0 * k + 1.0) / (k + 1.0), k / (k + 1.0)))
}
