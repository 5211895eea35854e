//! Shapes, each with the integral of a plane wave over it found without the crate.

use std::f64::consts::{PI, TAU};

use gtransnet_geometry::{Domain, Quadrature};

pub type Point = [f64; 2];

/// The integral of cos(k·x + phase), for a wave vector k that is not zero.
type Transform = Box<dyn Fn(&[f64], f64) -> f64>;

pub struct Known {
    pub domain: Domain,
    pub measure: f64,
    wave: Transform,
}

/// The T of PFHub's benchmark 1c.
pub const T_SHAPE: [Point; 8] =
    [[0., 0.], [20., 0.], [20., 100.], [60., 100.], [60., 120.], [-40., 120.], [-40., 100.], [0., 100.]];

pub const SQUARE: [Point; 4] = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

pub fn trace(sides: usize, point: impl Fn(f64) -> Point) -> Vec<Point> {
    (0..sides).map(|i| point(TAU * i as f64 / sides as f64)).collect()
}

pub fn polar(radius: f64, t: f64) -> Point {
    [radius * t.cos(), radius * t.sin()]
}

pub fn circle(centre: Point, radius: f64, sides: usize) -> Vec<Point> {
    trace(sides, |t| [centre[0] + radius * t.cos(), centre[1] + radius * t.sin()])
}

pub fn torus(x: &[f64]) -> f64 {
    (norm(&x[..2]) - 1.0).powi(2) + x[2] * x[2] - 0.16
}

pub fn implicit(
    inside: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    dimension: usize,
    reach: f64,
) -> Domain {
    Domain::implicit(inside, &vec![-reach; dimension], &vec![reach; dimension]).unwrap()
}

/// The mean over a period, which is exact to rounding for the smooth functions here.
fn mean(samples: usize, f: impl Fn(f64) -> f64) -> f64 {
    (0..samples).map(|i| f(TAU * i as f64 / samples as f64)).sum::<f64>() / samples as f64
}

fn bessel(order: f64, x: f64) -> f64 {
    mean(x as usize + 60, |t| (order * t - x * t.sin()).cos())
}

fn disk_wave(radius: f64, k: f64) -> f64 {
    TAU * radius * bessel(1.0, k * radius) / k
}

fn ball_wave(radius: f64, k: f64) -> f64 {
    4.0 * PI * ((k * radius).sin() - k * radius * (k * radius).cos()) / k.powi(3)
}

fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { x.sin() / x }
}

fn sides(ring: &[Point]) -> impl Iterator<Item = (Point, Point)> + '_ {
    let ends = ring.iter().zip(ring.iter().cycle().skip(1));
    ends.map(|(a, b)| ([(a[0] + b[0]) / 2.0, (a[1] + b[1]) / 2.0], [b[0] - a[0], b[1] - a[1]]))
}

pub fn area(ring: &[Point]) -> f64 {
    sides(ring).map(|(middle, step)| middle[0] * step[1]).sum()
}

/// By the divergence theorem, edge by edge.
fn ring_wave(ring: &[Point], k: &[f64], phase: f64) -> f64 {
    let flux = |(middle, step): (Point, Point)| {
        (k[0] * step[1] - k[1] * step[0]) * (dot(k, &middle) + phase).sin() * sinc(dot(k, &step) / 2.0)
    };
    sides(ring).map(flux).sum::<f64>() / dot(k, k)
}

/// From anticlockwise rings.
pub fn polygon(outline: Vec<Point>, holes: Vec<Vec<Point>>) -> Known {
    Known {
        domain: Domain::polygon(&outline, &holes).unwrap(),
        measure: area(&outline) - holes.iter().map(|hole| area(hole)).sum::<f64>(),
        wave: Box::new(move |k, phase| {
            ring_wave(&outline, k, phase) - holes.iter().map(|hole| ring_wave(hole, k, phase)).sum::<f64>()
        }),
    }
}

/// A shape that is symmetric about the origin.
fn even(domain: Domain, measure: f64, wave: impl Fn(&[f64]) -> f64 + 'static) -> Known {
    Known { domain, measure, wave: Box::new(move |k, phase| wave(k) * phase.cos()) }
}

fn amoeba() -> Known {
    let radius =
        |t: f64| 0.2 * (t.sin().exp() * (2.0 * t).sin().powi(2) + t.cos().exp() * (2.0 * t).cos().powi(2));
    let [coarse, fine] = [5000, 10000].map(|n| trace(n, |t| polar(radius(t), t).map(|x| x + 0.4)));
    // Richardson extrapolation removes the error of the chords.
    let wave =
        move |k: &[f64], phase| (4.0 * ring_wave(&fine, k, phase) - ring_wave(&coarse, k, phase)) / 3.0;
    Known { domain: Domain::amoeba(), measure: 0.264_046_618_171, wave: Box::new(wave) }
}

/// The disks at each height, summed around the tube.
fn torus_wave(k: &[f64]) -> f64 {
    let layer =
        |t: f64| disk_wave(1.0 + 0.4 * t.cos(), norm(&k[..2])) * (0.4 * k[2] * t.sin()).cos() * t.cos();
    TAU * 0.4 * mean(160, layer)
}

fn tilt(x: &[f64]) -> [f64; 3] {
    let (y, z) = (0.8 * x[1] + 0.6 * x[2], 0.8 * x[2] - 0.6 * x[1]);
    [0.96 * x[0] + 0.28 * z, y, 0.96 * z - 0.28 * x[0]]
}

fn cube(x: &[f64]) -> f64 {
    x.iter().fold(0.0, |far: f64, x| far.max(x.abs())) - 0.5
}

fn cube_wave(k: &[f64]) -> f64 {
    k.iter().map(|k| sinc(k / 2.0)).product()
}

pub fn known(name: &str) -> Known {
    let unit_box = |d: usize| even(Domain::cuboid(&vec![-0.5; d], &vec![0.5; d]).unwrap(), 1.0, cube_wave);
    let sphere = |domain| even(domain, 4.0 * PI / 3.0, |k| ball_wave(1.0, norm(k)));
    match name {
        "square" => unit_box(2),
        "cube" => unit_box(3),
        "disk" => even(Domain::ball(&[0.0; 2], 1.0).unwrap(), PI, |k| disk_wave(1.0, norm(k))),
        "ball" => sphere(Domain::ball(&[0.0; 3], 1.0).unwrap()),
        "T" => polygon(T_SHAPE.to_vec(), vec![]),
        "triangle" => polygon(vec![[0.0, 0.0], [1.0, 0.2], [0.3, 0.9]], vec![]),
        "skewed square" => polygon(vec![[0.0, 0.0], [1.0, 0.02], [1.03, 1.0], [0.01, 0.97]], vec![]),
        "star" => polygon(trace(10, |t| polar(0.7 + 0.3 * (5.0 * t).cos(), t)), vec![]),
        "plate with 3 holes" => {
            let holes = [([0.3, 0.3], 0.12), ([0.7, 0.45], 0.15), ([0.4, 0.75], 0.08)];
            polygon(SQUARE.to_vec(), holes.map(|(centre, radius)| circle(centre, radius, 64)).to_vec())
        }
        "plate with 100 holes" => {
            let centre =
                |i: i32| [i % 10, i / 10].map(|j| 0.05 + 0.1 * f64::from(j) + 0.01 * f64::from(i * j).sin());
            polygon(SQUARE.to_vec(), (0..100).map(|i| circle(centre(i), 0.025, 24)).collect())
        }
        "32-gon" => polygon(circle([0.0; 2], 1.0, 32), vec![]),
        "100000-gon" => polygon(trace(100_000, |t| polar(1.0 + 0.3 * (5.0 * t).cos(), t)), vec![]),
        "rough outline" => polygon(trace(5000, |t| polar(1.0 + 0.02 * (1e5 * t * t).sin(), t)), vec![]),
        "amoeba" => amoeba(),
        "ellipse" => {
            let domain = Domain::curve(|t| [2.0 * t.cos(), -t.sin()]).unwrap();
            even(domain, TAU, |k| 2.0 * disk_wave(1.0, norm(&[2.0 * k[0], k[1]])))
        }
        "implicit annulus" => {
            let domain = implicit(|x| (norm(x) - 1.0).max(0.4 - norm(x)), 2, 1.5);
            even(domain, 0.84 * PI, |k| disk_wave(1.0, norm(k)) - disk_wave(0.4, norm(k)))
        }
        "implicit square" => even(implicit(cube, 2, 1.0), 1.0, cube_wave),
        "implicit ball" => sphere(implicit(|x| dot(x, x) - 1.0, 3, 2.0)),
        "implicit shell" => {
            let domain = implicit(|x| (norm(x) - 0.75).abs() - 0.25, 3, 1.0);
            even(domain, 3.5 * PI / 3.0, |k| ball_wave(1.0, norm(k)) - ball_wave(0.5, norm(k)))
        }
        "implicit cylinder" => {
            let domain = implicit(|x| norm(&x[..2]) - 0.5, 3, 1.0);
            even(domain, PI / 2.0, |k| disk_wave(0.5, norm(&k[..2])) * 2.0 * sinc(k[2]))
        }
        "implicit torus" => even(implicit(torus, 3, 1.5), 0.32 * PI * PI, torus_wave),
        "tilted torus" => {
            even(implicit(|x| torus(&tilt(x)), 3, 1.5), 0.32 * PI * PI, |k| torus_wave(&tilt(k)))
        }
        "tilted cube" => even(implicit(|x| cube(&tilt(x)), 3, 1.0), 1.0, |k| cube_wave(&tilt(k))),
        _ => panic!("no shape is called {name}"),
    }
}

impl Known {
    /// The largest error, over the measure, for waves of this length in many directions.
    pub fn wave_error(&self, rule: &Quadrature, wavelength: f64) -> f64 {
        let dimension = self.domain.dimension();
        let error = |i: i32| {
            let (angle, z) = (
                f64::from(i) * PI / 24.0,
                if dimension == 2 { 0.0 } else { (f64::from(i * 7 % 24) + 0.99) / 24.0 },
            );
            let [x, y] = polar((1.0 - z * z).sqrt(), angle);
            let k = &[x, y, z].map(|k| k * TAU / wavelength)[..dimension];
            let phases = rule.points.dot(&ndarray::aview1(k));
            let part =
                |phase: f64| phases.mapv(|p| (p + phase).cos()).dot(&rule.weights) - (self.wave)(k, phase);
            part(0.0).hypot(part(PI / 2.0)) / self.measure
        };
        (0..24).map(error).max_by(f64::total_cmp).unwrap()
    }
}
