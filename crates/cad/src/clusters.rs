//! Points that are nearly the same point.

use std::array::from_fn;
use std::collections::HashMap;

pub fn distance<const N: usize>(a: [f64; N], b: [f64; N]) -> f64 {
    (0..N).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt()
}

/// The lower and upper corner of the box around some points.
pub fn extent<'a, const N: usize>(points: impl IntoIterator<Item = &'a [f64; N]>) -> [[f64; N]; 2] {
    points.into_iter().fold([[f64::INFINITY; N], [f64::NEG_INFINITY; N]], |[min, max], point| {
        [from_fn(|axis| min[axis].min(point[axis])), from_fn(|axis| max[axis].max(point[axis]))]
    })
}

/// The diagonal of the box around some points.
pub fn size<'a, const N: usize>(points: impl IntoIterator<Item = &'a [f64; N]>) -> f64 {
    let [min, max] = extent(points);
    distance(min, max)
}

/// For each point, the index of the point that stands for it: the nearest earlier leader within `tolerance`, or
/// else itself, which makes it a leader. So no point moves by more than the tolerance, however dense they are.
pub fn leaders<const N: usize>(points: &[[f64; N]], tolerance: f64) -> Vec<usize> {
    let [origin, _] = extent(points);
    let mut cells: HashMap<[i64; N], Vec<usize>> = HashMap::new();
    let lead = |(index, point): (usize, &[f64; N])| {
        let cell = |shift: [f64; N]| -> [i64; N] {
            from_fn(|axis| ((point[axis] - origin[axis] + shift[axis]) / (2.0 * tolerance)).floor() as i64)
        };
        // Cells are two tolerances wide, so the corners of the box round the point meet all that matter.
        let corner = |bits: usize| from_fn(|axis| if bits >> axis & 1 == 1 { tolerance } else { -tolerance });
        let nearby = (0..1 << N).filter_map(|bits| cells.get(&cell(corner(bits)))).flatten();
        let nearest = (nearby.map(|&leader| (distance(points[leader], *point), leader)))
            .filter(|&(away, _)| away <= tolerance)
            .min_by(|a, b| a.0.total_cmp(&b.0));
        nearest.map(|(_, leader)| leader).unwrap_or_else(|| {
            cells.entry(cell([0.0; N])).or_default().push(index);
            index
        })
    };
    points.iter().enumerate().map(lead).collect()
}
