//! The smallest ball around a set of points.

use crate::vector::{along, distance, dot, minus};

/// The centre and radius for one or more points in unit coordinates.
///
/// Keeps the few points that hold the ball in place, and adds the farthest point until none is outside.
pub(crate) fn smallest_ball<const N: usize>(points: &[[f64; N]]) -> ([f64; N], f64) {
    let (mut support, mut centre) = (vec![points[0]], points[0]);
    for _ in 0..100 {
        let (outlier, reach) = farthest(points, centre);
        if reach < farthest(&support, centre).1 + 1e-12 {
            break;
        }
        let subset = |mask: usize| -> Vec<[f64; N]> {
            let kept = support.iter().enumerate().filter(|(i, _)| mask >> i & 1 == 1);
            kept.map(|(_, &point)| point).chain([outlier]).collect()
        };
        let all = subset(usize::MAX);
        let balls = (0..1 << support.len()).map(subset).filter_map(|on| Some((circumcentre(&on)?, on)));
        let Some(best) = balls.min_by(|a, b| farthest(&all, a.0).1.total_cmp(&farthest(&all, b.0).1)) else {
            break;
        };
        (centre, support) = best;
    }
    (centre, farthest(points, centre).1)
}

fn farthest<const N: usize>(points: &[[f64; N]], from: [f64; N]) -> ([f64; N], f64) {
    let distances = points.iter().map(|&point| (point, distance(point, from)));
    distances.fold((from, 0.0), |best, next| if next.1 > best.1 { next } else { best })
}

/// The point in the span of the points that is equally far from all, if they are independent.
fn circumcentre<const N: usize>(points: &[[f64; N]]) -> Option<[f64; N]> {
    let (mut centre, mut basis) = (points[0], Vec::new());
    for &point in &points[1..] {
        let without = |v: [f64; N], &b: &[f64; N]| along(v, b, -dot(v, b) / dot(b, b));
        let fresh = basis.iter().fold(minus(point, points[0]), without);
        if dot(fresh, fresh) < 1e-20 {
            return None;
        }
        let excess = distance(point, centre).powi(2) - distance(points[0], centre).powi(2);
        centre = along(centre, fresh, excess / (2.0 * dot(fresh, fresh)));
        basis.push(fresh);
    }
    Some(centre)
}
