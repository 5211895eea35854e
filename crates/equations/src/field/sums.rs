//! Sums and extremes over the padded rows of a tile.

use gtransnet_linalg::with_lanes;
use gtransnet_tiles::Ranks;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    with_lanes!(|lanes| {
        let mut sum = lanes.all(0.0);
        for at in lanes.over(a.len()) {
            sum += at.read(a) * at.read(b);
        }
        sum.sum()
    })
}

/// The least and greatest entry.
pub(crate) fn extremes(values: &[f64]) -> [f64; 2] {
    with_lanes!(|lanes| {
        let (mut least, mut greatest) = (lanes.all(f64::INFINITY), lanes.all(f64::NEG_INFINITY));
        for at in lanes.over(values.len()) {
            let value = at.read(values);
            (least, greatest) = (value.min(least), value.max(greatest));
        }
        [least.least(), greatest.greatest()]
    })
}

/// The least and greatest of no numbers.
pub(crate) const NO_RANGE: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

pub(crate) fn hull(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

/// Each of some ranges, over the lists of all batches and all ranks.
pub(crate) fn hulls(
    count: usize,
    lists: impl IntoIterator<Item = Vec<[f64; 2]>>,
    ranks: &Ranks,
) -> Vec<[f64; 2]> {
    let widen = |all: &mut [[f64; 2]], own: &[[f64; 2]]| {
        all.iter_mut().zip(own).for_each(|(all, own)| *all = hull(*all, *own))
    };
    let mut all = vec![NO_RANGE; count];
    lists.into_iter().for_each(|own| widen(&mut all, &own));
    let all = ranks
        .combine(all.into_flattened(), |ours, theirs| widen(ours.as_chunks_mut().0, theirs.as_chunks().0));
    all.as_chunks().0.to_vec()
}
