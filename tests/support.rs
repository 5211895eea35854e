//! Small solvers on the unit box, and measures of error.

use std::f64::consts::PI;
use std::sync::Arc;

use gtransnet::method::*;
use gtransnet::ndarray::{Array1, Array2, ArrayView1, Axis};
use gtransnet::{
    Domain, Field, Formula, Method, Mobility, Model, Plan, Potential, Problem, Record, Simulation,
};
use gtransnet_solver::with_fixed_tiles;
use gtransnet_witness::{Parameters, Spectral};

pub fn unit_box(dimension: usize) -> Domain {
    Domain::cuboid(&vec![0.0; dimension], &vec![1.0; dimension]).unwrap()
}

/// Two layers on a ball around the unit box.
pub fn network(dimension: usize, features: usize, gamma: f64) -> Network {
    let radius = 0.53 * (dimension as f64).sqrt();
    Network::new(Architecture::new(&[2 * features, features], gamma, &vec![0.5; dimension], radius)).unwrap()
}

pub fn uniform_points(domain: &Domain, per_axis: usize) -> CollocationPoints {
    let centres = domain.cell_centres(domain.min(), domain.max(), per_axis).unwrap();
    let quadrature = domain.quadrature(centres.nrows().min(3600)).unwrap();
    CollocationPoints::uniform(domain, centres, 4 * per_axis, quadrature).unwrap()
}

pub fn collocation(
    dimension: usize,
    features: usize,
    gamma: f64,
    model: Model,
    scheme: Scheme,
) -> Arc<dyn SpatialForm> {
    let points = uniform_points(&unit_box(dimension), [600, 60][dimension - 1]);
    Arc::new(Collocation::new(network(dimension, features, gamma), points, model, scheme).unwrap())
}

pub fn galerkin(
    dimension: usize,
    features: usize,
    gamma: f64,
    model: Model,
    scheme: Scheme,
) -> Arc<dyn SpatialForm> {
    let quadrature = unit_box(dimension).quadrature([8, 6, 10][dimension - 1] * features).unwrap();
    Arc::new(Galerkin::new(network(dimension, features, gamma), &quadrature, model, scheme).unwrap())
}

pub type Builder = fn(usize, usize, f64, Model, Scheme) -> Arc<dyn SpatialForm>;
pub const FORMS: [(&str, Builder); 2] = [("collocation", collocation), ("galerkin", galerkin)];

pub fn start(
    form: &Arc<dyn SpatialForm>,
    initial: impl Fn(&[f64]) -> f64 + Sync,
    order: Order,
    step: f64,
) -> Integrator {
    Integrator::new(form.clone(), form.fit(&initial).unwrap(), order, Stepping::Fixed(step)).unwrap()
}

/// A few unstable waves without symmetry, which separate into phases.
pub fn waves(x: &[f64]) -> f64 {
    let wave = |k: [f64; 3]| x.iter().zip(k).map(|(x, k)| (PI * k * x).cos()).product::<f64>();
    0.1 + 0.4 * wave([1.0, 2.0, 1.0]) + 0.3 * wave([3.0, 1.0, 0.0]) + 0.1 * wave([2.0, 0.0, 1.0])
}

/// The spectral solution from [`waves`] with mobility 1 and κ = 2.
pub fn witness(dimension: usize, epsilon: f64, step: f64, steps: usize) -> Spectral {
    let cells = [256, 64, 24][dimension - 1];
    let mut run = Spectral::new(
        Parameters { dimension, cells, epsilon, mobility: 1.0, stabilization: 2.0, step },
        waves,
    );
    run.advance(steps);
    run
}

pub fn distance(field: &Field, witness: &Spectral) -> f64 {
    witness.distance(&field.values(witness.points().view()).unwrap())
}

pub fn lattice(dimension: usize) -> Array2<f64> {
    unit_box(dimension).vertex_grid([201, 31, 11][dimension - 1]).unwrap()
}

pub fn largest(values: Array1<f64>) -> f64 {
    assert!(values.iter().all(|value| value.is_finite()));
    values.fold(0.0, |largest, value| value.abs().max(largest))
}

pub fn at(field: &Field, point: &[f64]) -> f64 {
    field.values(ArrayView1::from(point).insert_axis(Axis(0))).unwrap()[0]
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, tolerance: f64) {
    let error = value / expected - 1.0;
    assert!(error.abs() < tolerance, "{value} is {error:.2e} off {expected}, over {tolerance:e}");
}

/// The problem on tiles, and in the Galerkin form on one network.
pub fn in_both_forms(problem: Problem) -> [Problem; 2] {
    [problem.clone(), on_one_network(problem)]
}

pub fn on_one_network(mut problem: Problem) -> Problem {
    problem.settings.method = Some(Method::Galerkin);
    problem
}

pub fn simulate(problem: Problem) -> Simulation {
    Simulation::new(&Plan::new(problem).unwrap()).unwrap()
}

pub fn run_to_end(problem: Problem) -> Simulation {
    let (end, mut simulation) = (problem.end, simulate(problem));
    simulation.advance_to(end).unwrap();
    simulation
}

pub fn quadratic() -> Potential {
    Potential::new(|u| u * u / 2.0, |u| u, |_| 1.0)
}

pub fn degenerate() -> Mobility {
    Mobility::variable(|u| 1.0 - u * u, |u| -2.0 * u)
}

/// θ/2 ((1 + u) ln(1 + u) + (1 − u) ln(1 − u)) − u²/2, without its bounds.
pub fn flory_huggins(theta: f64) -> Potential {
    Potential::new(
        move |u| theta / 2.0 * ((1.0 + u) * u.ln_1p() + (1.0 - u) * (-u).ln_1p()) - u * u / 2.0,
        move |u| theta * u.atanh() - u,
        move |u| theta / (1.0 - u * u) - 1.0,
    )
}

/// The model of PFHub's benchmark 1, with lengths in this unit.
pub fn pfhub_model(unit: f64) -> Model {
    let potential = Potential::new(
        |u| 5.0 * ((u - 0.3) * (0.7 - u)).powi(2),
        |u| 10.0 * (u - 0.3) * (0.7 - u) * (1.0 - 2.0 * u),
        |u| 10.0 * ((1.0 - 2.0 * u).powi(2) - 2.0 * (u - 0.3) * (0.7 - u)),
    );
    Model::new(2f64.sqrt() * unit)
        .with_potential(potential)
        .with_mobility(Mobility::constant(5.0 * unit * unit))
}

pub fn with_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

pub fn formula(text: &str) -> Formula {
    Formula::parse(text).unwrap()
}

pub fn potential(text: &str) -> Potential {
    Potential::from_formula(formula(text))
}

pub fn mu_at(field: &Field, point: &[f64]) -> f64 {
    field.chemical_potential(ArrayView1::from(point).insert_axis(Axis(0))).unwrap()[0]
}

/// Over a step the energy may rise by `rounding`. Other tiles give the same field another energy, within the tolerance.
#[track_caller]
pub fn assert_energy_falls(before: Record, after: Record, rounding: f64) {
    let allowed = if after.tiles == before.tiles { rounding } else { 5e-4 * before.free_energy.abs() };
    assert!(after.free_energy <= before.free_energy + allowed, "from {before:?} to {after:?}");
}

/// Runs to the end. At each step the mass must balance and, unless the run `is_driven`, the energy must not rise.
pub fn run_watched(problem: Problem, is_driven: bool) -> Simulation {
    let (end, measure, mut run) = (problem.end, problem.domain.measure(), simulate(problem));
    while run.time() < end {
        let before = run.record();
        run.step(end).unwrap();
        let after = run.record();
        assert!(after.mass_error <= 1e-12 * measure * after.min.abs().max(after.max.abs()), "{after:?}");
        if !is_driven {
            assert_energy_falls(before, after, 1e-6 * before.free_energy.abs());
        }
    }
    println!("{:?}", run.record());
    assert_eq!(run.take_warnings(), []);
    run
}

/// The order in time, from how the change between runs with n and 2n steps falls as n goes from 120 to 960.
///
/// Where the glue stops moves one such change by up to a third, so a narrower range could not tell 2 from 1.8.
pub fn observed_order(problem: &Problem) -> f64 {
    let points = problem.domain.quadrature(400).unwrap().points;
    let [first, second, third, fourth] = [120.0, 240.0, 960.0, 1920.0].map(|steps| {
        let mut problem = problem.clone();
        problem.step = Some(problem.end / steps);
        let mut run = Simulation::new(&with_fixed_tiles(Plan::new(problem.clone()).unwrap())).unwrap();
        run.advance_to(problem.end).unwrap();
        run.field().values(points.view()).unwrap()
    });
    (largest(first - second) / largest(third - fourth)).log2() / 3.0
}

/// The last rate of decay of a plain diffusion, which is `about` so fast. The steps put it wrong by 10⁻³.
pub fn slowest_decay(mut problem: Problem, about: f64) -> f64 {
    (problem.step, problem.end) = (Some(0.05 / about), 3.0 / about);
    let mut run = simulate(problem);
    let [early, late] =
        [2.0, 3.0].map(|time| run.advance_to(time / about).map(|()| run.record().free_energy).unwrap());
    about * (early / late).ln() / 2.0
}
