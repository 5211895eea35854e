//! Clipping and thinning lines on the page.

use super::{Point, Rect};

/// The part of a segment that lies in `area`, by Liang and Barsky's method.
pub fn clip_segment(from: Point, to: Point, area: Rect) -> Option<[Point; 2]> {
    if from.iter().chain(&to).any(|length| !length.is_finite()) {
        return None;
    }
    let (mut enter, mut leave) = (0f64, 1f64);
    for (axis, low, high) in [(0, area.left, area.right()), (1, area.top, area.bottom())] {
        let change = to[axis] - from[axis];
        if change != 0.0 {
            let (a, b) = ((low - from[axis]) / change, (high - from[axis]) / change);
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        } else if !(low..=high).contains(&from[axis]) {
            return None;
        }
    }
    let at = |t: f64| if t == 1.0 { to } else { [0, 1].map(|axis| from[axis] + t * (to[axis] - from[axis])) };
    (enter <= leave).then(|| [at(enter), at(leave)])
}

/// The pieces of a line that lie in `area`. Points that are not finite break the line.
pub fn clip(points: &[Point], area: Rect) -> Vec<Vec<Point>> {
    // Rounding must not cut away a line that runs along the edge.
    let area = area.grown(1e-3);
    let mut pieces: Vec<Vec<Point>> = Vec::new();
    for [from, to] in points.windows(2).filter_map(|pair| clip_segment(pair[0], pair[1], area)) {
        match pieces.last_mut() {
            Some(piece) if piece.last() == Some(&from) => piece.push(to),
            _ => pieces.push(vec![from, to]),
        }
    }
    pieces
}

/// Leaves out the points without which a line moves by less than `tolerance`, by Douglas and Peucker's method.
pub fn simplify(points: &[Point], tolerance: f64) -> Vec<Point> {
    let mut kept = Vec::from_iter(points.first().copied());
    let (mut start, mut ends) = (0, Vec::from_iter((points.len() > 1).then(|| points.len() - 1)));
    while let Some(&end) = ends.last() {
        let strays = (start + 1..end).map(|i| (square_distance(points[i], [points[start], points[end]]), i));
        match strays.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((square, farthest)) if square > tolerance * tolerance => ends.push(farthest),
            _ => {
                kept.push(points[end]);
                start = end;
                ends.pop();
            }
        }
    }
    kept
}

fn square_distance(point: Point, [from, to]: [Point; 2]) -> f64 {
    let ([x, y], [along_x, along_y]) =
        ([point[0] - from[0], point[1] - from[1]], [to[0] - from[0], to[1] - from[1]]);
    let square_length = along_x * along_x + along_y * along_y;
    let share =
        if square_length > 0.0 { ((x * along_x + y * along_y) / square_length).clamp(0.0, 1.0) } else { 0.0 };
    (x - share * along_x).powi(2) + (y - share * along_y).powi(2)
}

/// Of each run of points within a column narrower than a line, keeps the ends and the extremes.
pub fn thin(points: &[Point]) -> Vec<Point> {
    let column = |point: &Point| (point[0] / 0.4).floor();
    let mut kept = Vec::new();
    for run in points.chunk_by(|a, b| column(a) == column(b)) {
        let by_height = |a: &usize, b: &usize| run[*a][1].total_cmp(&run[*b][1]);
        let extremes = [(0..run.len()).min_by(by_height), (0..run.len()).max_by(by_height)];
        let mut chosen = Vec::from_iter(extremes.into_iter().flatten().chain([0, run.len() - 1]));
        chosen.sort_unstable();
        chosen.dedup();
        kept.extend(chosen.into_iter().map(|index| run[index]));
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clipped_line_keeps_its_slope() {
        let pieces = clip(&[[0.0, 0.0], [4.0, 40.0], [8.0, 0.0]], Rect::new([0.0; 2], [10.0; 2]));
        let rounded =
            Vec::from_iter(pieces.concat().iter().map(|point| point.map(|x| (x * 100.0).round() / 100.0)));
        assert_eq!((pieces.len(), rounded), (2, vec![[0.0, 0.0], [1.0, 10.0], [7.0, 10.0], [8.0, 0.0]]));
    }

    #[test]
    fn a_simplified_circle_stays_within_the_tolerance_and_keeps_a_slit() {
        let on_circle = |i: i32| (f64::from(i) * std::f64::consts::TAU / 5000.0).sin_cos();
        let mut points = Vec::from_iter((0..=5000).map(on_circle).map(|(y, x)| [10.0 * x, 10.0 * y]));
        points.insert(1234, [0.0, 0.0]);
        let kept = simplify(&points, 0.01);
        assert!(kept.contains(&[0.0, 0.0]) && (kept[0], kept.last()) == (points[0], points.last()));
        // A chord over the angle θ has the sag rθ²/8, so the circle needs 71 of them.
        assert!((71..150).contains(&kept.len()), "{}", kept.len());
        let is_near = |point| kept.windows(2).any(|edge| square_distance(point, [edge[0], edge[1]]) <= 1e-4);
        assert!(points.into_iter().all(is_near));
    }

    #[test]
    fn thinning_keeps_spikes() {
        let mut points = Vec::from_iter((0..100_000).map(|i| [f64::from(i) / 1000.0, f64::from(i).sin()]));
        (points[31_234][1], points[31_235][1]) = (9.0, -7.0);
        let kept = thin(&points);
        assert!(kept.len() <= 1000);
        assert!([0, 31_234, 31_235, 99_999].iter().all(|&index| kept.contains(&points[index])));
    }
}
