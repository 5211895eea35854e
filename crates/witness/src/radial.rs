//! Finite volumes for a field that depends on the radius alone, with linearly implicit BDF2.
//!
//! It solves the double well with ε = 1 and mobility 1, and has no splitting and so no lag.

/// A step changes u by about this much at most.
const CHANGE_A_STEP: f64 = 0.004;

/// A row of a matrix with two diagonals on either side of the main one.
type Row = [f64; 5];

/// The first time at which u changes sign at the radius `probe`, in a ball of this `radius` and `dimension`.
///
/// In one dimension the ball is the line from zero to its radius. `None` if that does not happen by the time `limit`,
/// or if cells of 0.025 and 0.05 disagree by over a per cent, as they do for a drop that is all but at rest.
pub fn crossing_time(
    dimension: usize,
    radius: f64,
    initial: impl Fn(f64) -> f64,
    probe: f64,
    limit: f64,
) -> Option<f64> {
    let on = |cell: f64| on_cells(cell, (dimension, radius), &initial, probe, limit);
    let (coarse, fine) = (on(0.05)?, on(0.025)?);
    ((coarse / fine - 1.0).abs() < 0.01).then_some(fine + (fine - coarse) / 3.0)
}

fn on_cells(
    cell: f64,
    (dimension, radius): (usize, f64),
    initial: impl Fn(f64) -> f64,
    probe: f64,
    limit: f64,
) -> Option<f64> {
    let cells = (radius / cell).round() as usize;
    let (width, power) = (radius / cells as f64, dimension as i32);
    // The Laplacian's weights for the cells below and above each one.
    let weights = Vec::from_iter((0..cells).map(|cell| {
        let faces = [cell, cell + 1];
        let volume = ((cell as f64 + 1.0).powi(power) - (cell as f64).powi(power)) / dimension as f64;
        faces.map(|face| {
            if face % cells == 0 { 0.0 } else { (face as f64).powi(power - 1) / (volume * width * width) }
        })
    }));
    let at_probe = |u: &[f64]| {
        let place = (probe / width - 0.5).clamp(0.0, cells as f64 - 1.001);
        u[place as usize] + place.fract() * (u[place as usize + 1] - u[place as usize])
    };

    let mut u = Vec::from_iter((0..cells).map(|cell| initial((cell as f64 + 0.5) * width)));
    let (mut change, mut time, mut step, mut last_step) = (vec![0.0; cells], 0.0, 1e-5, f64::INFINITY);
    while time < limit {
        change = next_change(&weights, &u, &change, step, step / last_step);
        let before = at_probe(&u);
        u.iter_mut().zip(&change).for_each(|(u, change)| *u += change);
        if before * at_probe(&u) <= 0.0 {
            return Some(time + step * before / (before - at_probe(&u)));
        }
        let greatest = change.iter().fold(0.0, |most: f64, change| most.max(change.abs()));
        (time, last_step) = (time + step, step);
        step *= (CHANGE_A_STEP / greatest).min(1.1);
    }
    None
}

/// u⁺ − uⁿ, by one step of Newton's method from the predictor.
fn next_change(weights: &[[f64; 2]], u: &[f64], last: &[f64], step: f64, ratio: f64) -> Vec<f64> {
    let cells = u.len();
    let laplacian = |v: &[f64]| {
        let of_cell = |(i, [below, above]): (usize, &[f64; 2])| {
            below * (v[i.max(1) - 1] - v[i]) + above * (v[(i + 1).min(cells - 1)] - v[i])
        };
        Vec::from_iter(weights.iter().enumerate().map(of_cell))
    };
    let predictor = Vec::from_iter(u.iter().zip(last).map(|(u, last)| u + ratio * last));
    let mu = Vec::from_iter(
        predictor.iter().zip(laplacian(&predictor)).map(|(u, curvature)| u * (u * u - 1.0) - curvature),
    );
    let leading = (1.0 + 2.0 * ratio) / (1.0 + ratio);
    let side = Vec::from_iter(laplacian(&mu).iter().zip(last).map(|(rate, last)| step * rate - ratio * last));

    // a₀ − Δt Δ (F″ − Δ).
    let stencil = |i: usize| [weights[i][0], -weights[i][0] - weights[i][1], weights[i][1]];
    let row = |i: usize| {
        let mut row: Row = [0.0, 0.0, leading, 0.0, 0.0];
        for (outer, weight) in stencil(i).into_iter().enumerate().filter(|(_, weight)| *weight != 0.0) {
            let j = i + outer - 1;
            row[outer + 1] -= step * weight * (3.0 * predictor[j].powi(2) - 1.0);
            stencil(j)
                .into_iter()
                .enumerate()
                .for_each(|(inner, entry)| row[outer + inner] += step * weight * entry);
        }
        row
    };
    let correction = solve_banded((0..cells).map(row).collect(), side);
    correction.iter().zip(last).map(|(correction, last)| ratio * last + correction).collect()
}

fn solve_banded(mut rows: Vec<Row>, mut side: Vec<f64>) -> Vec<f64> {
    let count = rows.len();
    for i in 0..count {
        for below in (1..=2).filter(|below| i + below < count) {
            let (factor, pivot) = (rows[i + below][2 - below] / rows[i][2], rows[i]);
            (0..3).for_each(|k| rows[i + below][2 - below + k] -= factor * pivot[2 + k]);
            side[i + below] -= factor * side[i];
        }
    }
    for i in (0..count).rev() {
        let known: f64 = (1..=2).filter(|k| i + k < count).map(|k| rows[i][2 + k] * side[i + k]).sum();
        side[i] = (side[i] - known) / rows[i][2];
    }
    side
}

#[test]
fn two_interfaces_meet_when_another_solver_says() {
    // Finite volumes with SciPy's BDF give 33,300.
    let front = |x: f64| (x / 2f64.sqrt()).tanh();
    let initial = |x: f64| front(x - 10.0) - front(x - 17.0) + front(x - 28.0);
    let time = crossing_time(1, 40.0, initial, 12.5, 1e5).unwrap();
    assert!((time / 33_300.0 - 1.0).abs() < 0.01, "{time}");
}
