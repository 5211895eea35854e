//! Formulas with detail that samples would miss, through the library and against closed forms.

use std::f64::consts::PI;

use gtransnet::ndarray::array;
use gtransnet::{Domain, Formula, Method, Mobility, Model, Plan, Potential, Problem, Side, Wall};

use crate::support::*;
use crate::tiled_shapes::{choice, shape_in, tilted};

fn parse(text: &str) -> Formula {
    Formula::parse(text).unwrap()
}

fn diffusion() -> Model {
    Model::new(1e-7).with_potential(Potential::from_formula(parse("u^2 / 2")))
}

fn final_mass(domain: Domain, model: Model, end: f64) -> f64 {
    run_to_end(Problem::from_formula(domain, model, 0.0, end)).record().mass
}

#[test]
fn steps_land_on_a_jump_from_either_side_of_its_test() {
    for test in ["t < 0.3", "t <= 0.3", "10 * t < 3", "floor(t / 0.3) == 0"] {
        let model = diffusion().with_source_formula(parse(test));
        let mut run = simulate(Problem::from_formula(unit_box(1), model.clone(), 0.0, 200.0));
        let times = Vec::from_iter(std::iter::from_fn(|| {
            (run.time() < 200.0).then(|| run.step(200.0).map(|()| run.time()).unwrap())
        }));
        assert!(times.iter().any(|time| (time - 0.3).abs() < 1e-14), "{test}");
        assert_near(run.record().mass, 0.3, 1e-12);

        // A stop on the jump takes no step of its own.
        let mut run = simulate(Problem::from_formula(unit_box(1), model, 0.0, 200.0));
        run.advance_to(0.3).unwrap();
        assert!(run.record().step_size > 1e-3, "{test}");
        run.advance_to(200.0).unwrap();
        assert_near(run.record().mass, 0.3, 1e-12);
    }
}

#[test]
fn a_smooth_pulse_is_seen_by_fixed_steps_and_by_one_network() {
    let model = diffusion().with_source_formula(parse("exp(-((t - 0.4321) / 1e-5)^2) / (1e-5 * sqrt(pi))"));
    for (step, method, tolerance) in [(Some(0.01), Method::Tiles, 1e-4), (None, Method::Galerkin, 0.01)] {
        let mut problem = Problem::from_formula(unit_box(1), model.clone(), 0.0, 1.0);
        (problem.step, problem.settings.method) = (step, Some(method));
        assert_near(run_to_end(problem).record().mass, 1.0, tolerance);
    }
}

#[test]
fn a_source_may_be_singular_at_the_start() {
    assert_near(
        final_mass(unit_box(1), diffusion().with_source_formula(parse("1 / sqrt(t)")), 4.0),
        4.0,
        1e-4,
    );
}

#[test]
fn a_pulse_of_the_mobility_lets_the_field_diffuse() {
    let model =
        diffusion().with_mobility(Mobility::from_formula(parse("1e-9 + 1000 * (700 < t < 700.0001)")));
    let run = run_to_end(Problem::from_formula(unit_box(1), model, parse("cos(pi * x)"), 1e4));
    assert_near(run.field().values(array![[0.0]].view()).unwrap()[0], (-0.1 * PI * PI).exp(), 0.01);
}

#[test]
#[ignore = "large; .ci/run runs it"]
fn a_spot_that_crosses_a_disk_adds_what_falls_within_it() {
    // A box 0.02 wide runs along a diameter at the speed 1000, long after the start.
    let source = parse("abs(x - 1000 * (t - 5)) < 0.01 and abs(y) < 0.01");
    let mass =
        final_mass(Domain::ball(&[0.0; 2], 0.1).unwrap(), diffusion().with_source_formula(source), 10.0);
    let strip = 2.0 * (0.01 * (0.01_f64 - 1e-4).sqrt() + 0.01 * 0.1_f64.asin());
    assert_near(mass, strip * 0.02 / 1000.0, 1e-3);
}

#[test]
fn a_spot_that_spreads_and_a_square_of_a_wave_add_their_mass() {
    let kernel = parse("if(0.001 < t < 1.001, exp(-(x - 0.5)^2 / (0.01 * t)) / sqrt(pi * 0.01 * t), 0)");
    let run =
        run_to_end(Problem::from_formula(unit_box(1), diffusion().with_source_formula(kernel), 0.0, 2.0));
    assert_near(run.record().mass, 1.0, 1e-4);
    assert!(run.record().steps < 3000, "{:?}", run.record());
    let waves = parse("sin(30 * pi * x)^2 * sin(30 * pi * y)^2");
    assert_near(
        simulate(Problem::from_formula(unit_box(2), diffusion(), waves, 1.0)).record().mass,
        0.25,
        1e-4,
    );
}

#[test]
fn a_small_patch_of_a_reaction_takes_its_share() {
    // So weak a sink leaves u level, and takes it at the rate of its integral.
    let sink = parse("-u * if(hypot(x - 0.43, y - 0.57) < 0.002, 0.01 / (pi * 0.002^2), 0)");
    let run =
        run_to_end(Problem::from_formula(unit_box(2), diffusion().with_source_formula(sink), 1.0, 10.0));
    assert_near(-run.record().mass.ln(), 0.1, 0.015);
}

#[test]
fn a_patch_of_a_curved_wall_passes_its_flux() {
    let cap = Wall::new().only_where(parse("x > 0.99999")).with_flux(1.0);
    let disk = || Domain::ball(&[0.0; 2], 1.0).unwrap();
    assert_near(final_mass(disk(), diffusion().with_wall(cap), 1.0), 2.0 * 0.99999_f64.acos(), 1e-3);
    let bell = Wall::new().with_flux(parse("exp(-((atan2(y, x) - 2) / 1e-3)^2)"));
    assert_near(final_mass(disk(), diffusion().with_wall(bell), 1.0), 1e-3 * PI.sqrt(), 1e-3);
}

#[test]
fn a_test_that_runs_along_the_wall_hides_no_patch_of_it() {
    let (across, along) = ("(0.8 * x + 0.6 * y)", "(0.8 * y - 0.6 * x)");
    let square = Domain::polygon(&[[0.0, 0.0], [0.8, 0.6], [0.2, 1.4], [-0.6, 0.8]], &[]).unwrap();
    let (patch, half_width) = (format!("({along} - 0.43)^2 < 1e-8"), 1e-4);
    for (test, flux) in [
        (format!("{across} < 1e-7"), patch.clone()),
        (format!("abs({across}) < 1e-9"), patch.clone()),
        ("1".into(), format!("({across} < 1e-7) * ({patch})")),
    ] {
        let wall = Wall::new().only_where(parse(&test)).with_flux(parse(&flux));
        assert_near(final_mass(square.clone(), diffusion().with_wall(wall), 1.0), 2.0 * half_width, 1e-3);
    }
    // On a polygon of 500 sides the test is only nearly parallel to the wall.
    let corners = Vec::from_iter((0..500).map(|i| f64::from(i) * PI / 250.0).map(|a| [a.cos(), a.sin()]));
    let flux = parse("abs(atan2(y, x) - 2) < 1e-4");
    let wall = Wall::new().only_where(parse("hypot(x, y) > 0.9999")).with_flux(flux);
    assert_near(
        final_mass(Domain::polygon(&corners, &[]).unwrap(), diffusion().with_wall(wall), 1.0),
        2e-4,
        1e-3,
    );
}

#[test]
fn specks_of_a_solid_keep_their_mass() {
    let ball = Domain::ball(&[0.0; 3], 1.0).unwrap();
    for (text, mass) in [
        ("hypot(x - 0.3, y, z + 0.1) < 1e-4", 4e-12 * PI / 3.0),
        ("abs(x + y) < 0.001 and abs(x - y + z) < 0.001 and abs(z - 0.2) < 0.001", 4e-9),
        ("abs(0.6 * x + 0.8 * z) < 1e-5", 2e-5 * PI),
    ] {
        assert_near(
            simulate(Problem::from_formula(ball.clone(), diffusion(), parse(text), 1.0)).record().mass,
            mass,
            1e-3,
        );
    }
}

#[test]
fn one_network_starts_with_the_mass_of_a_speck() {
    let mut problem =
        Problem::from_formula(unit_box(2), diffusion(), parse("hypot(x - 0.43, y - 0.57) < 1e-3"), 1.0);
    problem.settings.method = Some(Method::Galerkin);
    assert_near(simulate(problem).record().mass, 1e-6 * PI, 1e-3);
}

#[test]
fn a_flux_crosses_a_film_far_thinner_than_a_tile() {
    for thickness in [0.01, 1e-3] {
        let model = diffusion()
            .with_wall(Wall::new().on_sides(&[Side::XMin]).with_mu(0.0))
            .with_wall(Wall::new().on_sides(&[Side::XMax]).with_flux(1.0 / thickness));
        let film = Domain::cuboid(&[0.0; 2], &[thickness, 1.0]).unwrap();
        assert_near(final_mass(film, model, 1.0), thickness / 2.0, 0.01);
    }
}

#[test]
fn a_small_hole_passes_its_flux_where_a_face_of_the_tiles_clips_it() {
    let circle = |[x, y]: [f64; 2], radius: f64| {
        let angles = (0..256).map(|i| PI * f64::from(i) / 128.0);
        Vec::from_iter(angles.map(|angle| [x + radius * angle.cos(), y + radius * angle.sin()]))
    };
    for y in [0.0, 0.0066, 0.00695] {
        let inside = parse(&format!("max(hypot(x, y) - 1, 0.007 - hypot(x - 0.2, y - {y}))"));
        let implicit = Domain::implicit_from_formula(inside, &[-1.1; 2], &[1.1; 2]).unwrap();
        let polygon = Domain::polygon(&circle([0.0; 2], 1.0), &[circle([0.2, y], 0.007)]).unwrap();
        for domain in [implicit, polygon] {
            let model = diffusion()
                .with_wall(Wall::new().only_where(parse("hypot(x, y) < 0.9")).with_mu(1.0))
                .with_wall(Wall::new().with_mu(0.0));
            // The flux from the hole's image in the outer wall, times the integral of Green's function.
            assert_near(
                final_mass(domain, model, 10.0),
                2.0 * PI / (0.96_f64 / 0.007).ln() * 0.96 / 4.0,
                3e-3,
            );
        }
    }
}

#[test]
fn a_speck_that_no_tile_can_follow_is_refused() {
    let plan = |radius: f64| {
        let text = format!("if(hypot(X, Y, Z) < 1 and hypot(X - 0.3, Y, Z) > {radius:e}, -1, 1)");
        Plan::new(Problem::from_formula(shape_in(tilted(1), 3, 1.2, &text), diffusion(), 0.0, 1.0))
    };
    assert!(plan(1e-7).unwrap_err().to_string().contains("speck"));
    assert!(choice(&plan(1e-3).unwrap(), "tiles") < 400.0);
}

#[test]
fn a_formula_of_a_shape_or_a_field_may_use_only_its_own_variables() {
    let error = Domain::implicit_from_formula(parse("x - t"), &[0.0; 2], &[1.0; 2]).unwrap_err();
    assert!(error.to_string().contains("x and y"));
    let error = Plan::new(Problem::from_formula(unit_box(1), diffusion(), parse("u"), 1.0)).unwrap_err();
    assert!(error.to_string().contains("cannot depend on u"));
    assert_near(
        Domain::curve_from_formulas(parse("2 * cos(t)"), parse("sin(t)")).unwrap().measure(),
        2.0 * PI,
        1e-5,
    );
}
