//! Sums and extremes over the padded rows of a tile.

use gtransnet_linalg::with_lanes;

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    with_lanes!(|lanes| {
        let mut sum = lanes.all(0.0);
        for at in lanes.over(a.len()) {
            sum += at.read(a) * at.read(b);
        }
        sum.sum()
    })
}

/// The least and greatest entry.
pub(super) fn extremes(values: &[f64]) -> [f64; 2] {
    with_lanes!(|lanes| {
        let (mut least, mut greatest) = (lanes.all(f64::INFINITY), lanes.all(f64::NEG_INFINITY));
        for at in lanes.over(values.len()) {
            let value = at.read(values);
            (least, greatest) = (value.min(least), value.max(greatest));
        }
        [least.least(), greatest.greatest()]
    })
}
