//! The mass on cut tiles, by a quadrature that owes nothing to the solver's points.

use gtransnet::ndarray::Array2;
use gtransnet::{Domain, Field, Model, Problem};

use crate::support::*;

/// Gauss points and weights between each two of these places.
fn panels(mut places: Vec<f64>) -> Vec<(f64, f64)> {
    let rule = unit_box(1).quadrature(30).unwrap();
    places.sort_by(f64::total_cmp);
    let on_panel = |ends: &[f64]| {
        let (start, width) = (ends[0], ends[1] - ends[0]);
        rule.points.iter().zip(&rule.weights).map(move |(x, weight)| (start + width * x, width * weight))
    };
    places.windows(2).filter(|ends| ends[1] > ends[0]).flat_map(on_panel).collect()
}

/// For a convex shape on five tiles across [−1, 1]², which a quarter turn leaves as it is. `span` is its range of y at
/// an x. Lines lie evenly in asin x, in which a circle is smooth, and no panel crosses a face or a corner.
fn mass(field: &Field, span: fn(f64) -> [f64; 2]) -> f64 {
    let faces = [-1.0, -0.6, -0.2, 0.2, 0.6, 1.0];
    let kinks = faces.into_iter().flat_map(|y| span(y).map(|x| -x));
    let angles = kinks.chain(faces).map(|x: f64| x.clamp(-1.0, 1.0).asin());
    let on_line = |(angle, weight): (f64, f64)| {
        let (x, [low, high]) = (angle.sin(), span(angle.sin()));
        let rule = panels(faces.map(|y| y.clamp(low, high)).into());
        let points = Array2::from_shape_fn((rule.len(), 2), |(row, axis)| [x, rule[row].0][axis]);
        let values = field.values(points.view()).unwrap();
        weight * angle.cos() * values.iter().zip(&rule).map(|(u, (_, weight))| u * weight).sum::<f64>()
    };
    panels(angles.collect()).into_iter().map(on_line).sum()
}

#[test]
fn the_mass_holds_in_a_tilted_square_and_a_disk() {
    let square = Domain::polygon(&[[-1.0, -0.3], [0.3, -1.0], [1.0, 0.3], [-0.3, 1.0]], &[]).unwrap();
    let of_square: fn(f64) -> [f64; 2] = |x| {
        let top = |x: f64| (1.0 + (x + 0.3) * 1.3 / 0.7).min(1.0 - (x + 0.3) * 0.7 / 1.3);
        [-top(-x), top(x)]
    };
    let of_disk: fn(f64) -> [f64; 2] = |x| [-1.0, 1.0].map(|sign| sign * (1.0 - x * x).sqrt());
    for (domain, span) in [(square, of_square), (Domain::ball(&[0.0; 2], 1.0).unwrap(), of_disk)] {
        let mut problem = Problem::new(domain, Model::new(0.055), |_| 0.2, 3.0);
        problem.noise = 0.1;
        let mut run = simulate(problem);
        let (at_first, own) = (mass(&run.field(), span), run.record().mass);
        run.advance_to(3.0).unwrap();
        assert!(run.record().max > 0.9);
        // The rule of a cut piece is not exact, as that of a whole tile is. Its error does not build up over the steps.
        assert_near(at_first, own, 5e-8);
        assert_near(mass(&run.field(), span), own, 5e-8);
        assert_near(run.record().mass, own, 1e-12);
    }
}
