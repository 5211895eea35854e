//! Contact angles and wall energies, against Young's law.

use std::f64::consts::SQRT_2;

use gtransnet::{Domain, Field, Mobility, Model, Problem, Side, Wall};

use crate::support::*;

/// Where u passes `level`, on the way from a point above it in a direction.
fn crossing(field: &Field, level: f64, from: &[f64], direction: &[f64]) -> Vec<f64> {
    let point = |length: f64| Vec::from_iter(from.iter().zip(direction).map(|(x, along)| x + length * along));
    let mut high =
        (1..).map(|step| 0.5 * f64::from(step)).find(|&length| at(field, &point(length)) < level).unwrap();
    let mut low = high - 0.5;
    for _ in 0..20 {
        let middle = (low + high) / 2.0;
        *(if at(field, &point(middle)) < level { &mut high } else { &mut low }) = middle;
    }
    point(low)
}

/// The centre and radius of the circle through points (r, z) that is centred on the z axis, by least squares.
fn circle(points: &[[f64; 2]]) -> (f64, f64) {
    // r² + z² = 2 c z + (radius² − c²) is a straight line in z.
    let mean = |of: &dyn Fn(f64, f64) -> f64| {
        points.iter().map(|&[r, z]| of(z, r * r + z * z)).sum::<f64>() / points.len() as f64
    };
    let (z, square) = (mean(&|z, _| z), mean(&|_, square| square));
    let centre = (mean(&|z, square| z * square) - z * square) / (mean(&|z, _| z * z) - z * z) / 2.0;
    (centre, (square - 2.0 * centre * z + centre * centre).sqrt())
}

/// The angle of a drop around the last axis, which sits on the plane where that coordinate is zero.
fn angle_on_the_floor(field: &Field, dimension: usize, level: f64) -> f64 {
    let on_ray = |ray: i32| {
        let (along, up) = (0.125 * f64::from(ray)).sin_cos();
        let [from, direction] = match dimension {
            2 => [vec![0.0, 3.0], vec![along, up]],
            _ => [vec![0.0, 0.0, 3.0], vec![0.6 * along, 0.8 * along, up]],
        };
        let point = crossing(field, level, &from, &direction);
        [point[..dimension - 1].iter().map(|x| x * x).sum::<f64>().sqrt(), point[dimension - 1]]
    };
    let (centre, radius) = circle(&Vec::from_iter((0..=12).map(on_ray)));
    (-centre / radius).acos().to_degrees()
}

fn drop_of(radius: f64) -> impl Fn(&[f64]) -> f64 {
    move |x| ((radius - x.iter().map(|x| x * x).sum::<f64>().sqrt()) / SQRT_2).tanh()
}

#[track_caller]
fn assert_angle(found: f64, given: f64) {
    println!("{found} for {given}");
    assert!((found - given).abs() < 1.0, "{found} for {given}");
}

#[test]
fn drops_settle_at_their_angle_on_a_flat_wall() {
    for angle in [45.0, 60.0, 120.0, 150.0] {
        let model = Model::new(1.0).with_wall(Wall::new().on_sides(&[Side::YMin]).with_contact_angle(angle));
        let domain = Domain::cuboid(&[0.0, 0.0], &[44.0, 40.0]).unwrap();
        let run = run_watched(Problem::new(domain, model, drop_of(20.0), 2e5), false);
        assert_angle(angle_on_the_floor(&run.field(), 2, 0.0), angle);
    }
}

#[test]
#[ignore = "large; .ci/run runs it"]
fn so_does_one_in_3d() {
    let model = Model::new(1.0).with_wall(Wall::new().on_sides(&[Side::ZMin]).with_contact_angle(60.0));
    let domain = Domain::cuboid(&[0.0; 3], &[26.0, 26.0, 18.0]).unwrap();
    let run = run_watched(Problem::new(domain, model, drop_of(15.0), 3e4), false);
    assert_angle(angle_on_the_floor(&run.field(), 3, 0.0), 60.0);
}

#[test]
fn and_one_on_a_curved_wall() {
    let (wall, [sin, cos]) = (30.0, [0.6, 0.8]);
    for angle in [50.0, 125.0] {
        let model = Model::new(1.0).with_wall(Wall::new().with_contact_angle(angle));
        let initial = move |x: &[f64]| drop_of(22.0)(&[x[0] - wall * cos, x[1] - wall * sin]);
        let problem = Problem::new(Domain::ball(&[0.0, 0.0], wall).unwrap(), model, initial, 1e5);
        let field = run_watched(problem, false).field();
        // In a frame whose z axis runs through the drop.
        let on_ray = |ray: i32| {
            let (across, inward) = (0.15 * f64::from(ray)).sin_cos();
            let direction = [-inward * cos - across * sin, -inward * sin + across * cos];
            let point = crossing(&field, 0.0, &[0.9 * wall * cos, 0.9 * wall * sin], &direction);
            [point[1] * cos - point[0] * sin, point[0] * cos + point[1] * sin]
        };
        let (centre, radius) = circle(&Vec::from_iter((-6..=6).map(on_ray)));
        // The law of cosines. A drop that wets well is hollow, and lies outside its circle.
        let radius = radius.copysign(centre - on_ray(0)[1]);
        let found = ((centre * centre - wall * wall - radius * radius) / (2.0 * wall * radius)).acos();
        assert_angle(found.to_degrees(), angle);
    }
}

/// Between walls whose angles add up to 180° the interface is straight, and leaves both phases as they are.
#[test]
fn the_angle_holds_for_a_lopsided_logarithmic_potential() {
    let blend =
        potential("u * ln(u) / 2 + (1 - u) * ln(1 - u) + 1.9 * u * (1 - u)").bounded(0.0, 1.0).unwrap();
    let model =
        Model::new(0.4).with_potential(blend).with_mobility(Mobility::from_formula(formula("u * (1 - u)")));
    let wall = |side: Side, angle: f64| Wall::new().on_sides(&[side]).with_contact_angle(angle);
    let model = model.with_wall(wall(Side::YMin, 55.0)).with_wall(wall(Side::YMax, 125.0));
    let domain = Domain::cuboid(&[0.0, 0.0], &[24.0, 8.0]).unwrap();
    let problem = Problem::new(domain, model, |x| 0.42 + 0.35 * (12.0 - x[0]).tanh(), 1e5);
    let field = run_watched(problem, false).field();
    let [low, high] = [1.0, 7.0].map(|y| crossing(&field, 0.42, &[1.0, y], &[1.0, 0.0])[0]);
    assert_angle(6_f64.atan2(low - high).to_degrees(), 55.0);
}

#[test]
fn an_energy_given_as_a_formula_does_the_same() {
    // −σ cos θ (3u − u³) / 4, for 120 degrees.
    let energy = formula("2 * sqrt(2) / 3 * 0.5 * (3 * u - u^3) / 4");
    let model = Model::new(1.0).with_wall(Wall::new().on_sides(&[Side::YMin]).with_energy(energy));
    let domain = Domain::cuboid(&[0.0, 0.0], &[30.0, 30.0]).unwrap();
    let run = run_watched(Problem::new(domain, model, drop_of(16.0), 1e5), false);
    assert_angle(angle_on_the_floor(&run.field(), 2, 0.0), 120.0);
}

#[test]
fn an_angle_may_change_in_time() {
    let wall = Wall::new().on_sides(&[Side::YMin]).with_contact_angle(formula("70 + 50 * exp(-t / 2000)"));
    let domain = Domain::cuboid(&[0.0, 0.0], &[30.0, 30.0]).unwrap();
    let run = run_watched(Problem::new(domain, Model::new(1.0).with_wall(wall), drop_of(16.0), 4e4), true);
    assert_angle(angle_on_the_floor(&run.field(), 2, 0.0), 70.0);
}

/// With F = u²/2 and w = −h u on a disk of radius 1, the field comes to rest at μ + h I₀(r/ε) / (ε I₁(1/ε)).
#[test]
fn a_thin_layer_at_the_wall_is_resolved() {
    let (epsilon, pull) = (0.012, 0.002);
    let model = Model::new(epsilon)
        .with_potential(quadratic())
        .with_wall(Wall::new().with_energy(formula("-0.002 * u")));
    let run = run_watched(Problem::new(Domain::ball(&[0.0, 0.0], 1.0).unwrap(), model, |_| 0.0, 3.0), false);
    let (mu, on_wall) = (-2.0 * pull, pull / epsilon * (1.0 + epsilon / 2.0));
    assert_near(at(&run.field(), &[0.1, 0.2]), mu, 2e-3);
    assert_near(at(&run.field(), &[0.6, -0.8]), mu + on_wall, 5e-3);
    assert_near(run.record().free_energy, -std::f64::consts::PI * pull * (mu + on_wall), 2e-3);
}
