//! The automatic choices and their warnings.

use std::f64::consts::PI;

use gtransnet::{Domain, Method, Mobility, Model, Plan, Potential, Problem};

use crate::support::*;

fn plan(model: Model) -> Plan {
    let mut problem = Problem::new(unit_box(2), model, waves, 1.0);
    problem.settings.method = Some(Method::Collocation);
    Plan::new(problem).unwrap()
}

#[test]
fn width_phases_and_constants_come_from_the_model() {
    let tilted = Potential::new(
        |u| (u * u - 1.0).powi(2) / 4.0 + 3.0 * u,
        |u| u.powi(3) - u + 3.0,
        |u| 3.0 * u * u - 1.0,
    );
    for potential in [Potential::double_well(), tilted] {
        let plan = plan(Model::new(0.03).with_potential(potential).with_mobility(degenerate()));
        assert_near(plan.interface_width(), 0.03 * 2f64.sqrt(), 5e-3);
        assert_near(plan.phases()[0], -1.0, 2e-3);
        assert_eq!(plan.problem().settings.stabilization, Some(2.0));
        assert_eq!(plan.problem().settings.mobility_bound, Some(1.0));
    }
    let spike = Problem::new(unit_box(1), Model::new(0.03), |x| 1.0 / (x[0] - 0.5), 1.0);
    assert_near(Plan::new(spike).unwrap().interface_width(), 0.03 * 2f64.sqrt(), 5e-3);
    let pfhub = Problem::new(Domain::ball(&[0.0; 2], 20.0).unwrap(), pfhub_model(1.0), |_| 0.5, 1.0);
    assert_near(Plan::new(pfhub).unwrap().interface_width(), 5f64.sqrt(), 5e-3);
}

/// Joules a cubic metre, nanometres and percent against the standard units.
#[test]
fn physical_units_give_the_same_run() {
    let [standard, physical] =
        [(1.0, 1.0, 1.0), (1e-8, 1e9, 100.0)].map(|(length, energy, percent): (f64, f64, f64)| {
            let potential = Potential::new(
                move |u| energy * ((u / percent).powi(2) - 1.0).powi(2) / 4.0,
                move |u| energy / percent * ((u / percent).powi(3) - u / percent),
                move |u| energy / percent.powi(2) * (3.0 * (u / percent).powi(2) - 1.0),
            );
            let scale = (length * percent).powi(2) / energy;
            let mobility = Mobility::variable(
                move |u| scale * (1.0 - (u / percent).powi(2)),
                move |u| -2.0 * scale * u / percent.powi(2),
            );
            let model = Model::new(0.05 * length * energy.sqrt() / percent)
                .with_potential(potential)
                .with_mobility(mobility);
            let domain = Domain::ball(&[0.5 * length; 2], 0.5 * length).unwrap();
            let mut problem =
                Problem::new(domain, model, move |x| percent * waves(&[x[0] / length, x[1] / length]), 0.05);
            problem.noise = 0.01 * percent;
            run_to_end(problem).record().free_energy / (energy * length * length)
        });
    assert_near(physical, standard, 1e-4);
}

#[test]
fn a_filled_in_problem_reruns_to_the_same_bits_on_any_number_of_threads() {
    let mut problem =
        Problem::new(Domain::amoeba(), Model::new(0.015), |x| 0.1 * (x[0] - 0.5).signum(), 0.005);
    problem.noise = 0.1;
    let filled = Plan::new(problem.clone()).unwrap().problem().clone();
    let first = with_threads(1, || run_to_end(problem).record());
    assert_eq!(first, with_threads(2, || run_to_end(filled).record()));
}

#[test]
fn noise_is_uniform_on_its_lattice_and_adds_no_mass() {
    let noisy = |features: usize, seed: u64| {
        let mut problem = Problem::new(unit_box(2), Model::new(0.01 / 2f64.sqrt()), |_| 0.2, 1.0);
        (problem.noise, problem.seed, problem.settings.features) = (0.05, seed, Some(features));
        problem
    };
    let nodes = unit_box(2).vertex_grid(101).unwrap();
    let values = |problem| {
        let plan = Plan::new(problem).unwrap();
        nodes.map_axis(gtransnet::ndarray::Axis(1), |x| plan.initial_value(&x.to_vec()) - 0.2)
    };
    let noise = values(noisy(100, 1));
    assert_near(noise.std(0.0), 0.05 / 3f64.sqrt(), 0.02);
    assert_near(largest(noise.clone()), 0.05, 0.01);
    assert_eq!(noise, values(noisy(200, 1)));
    assert!(noise.dot(&values(noisy(100, 2))).abs() < 0.05 * noise.dot(&noise));
    assert_near(simulate(noisy(100, 1)).record().mass, 0.2, 1e-13);
}

#[test]
fn the_spatial_error_is_estimated_and_warned_of() {
    let exact = witness(2, 0.03, 2e-4, 100);
    for (features, warns) in [(120, true), (500, false)] {
        let mut problem = Problem::new(unit_box(2), Model::new(0.03), waves, 0.02);
        (problem.step, problem.settings.features) = (Some(2e-4), Some(features));
        let mut run = run_to_end(problem);
        let ratio = run.record().spatial_error / distance(&run.field(), &exact);
        assert!((0.33..3.0).contains(&ratio), "{features} features: {ratio}");
        let warnings = run.take_warnings();
        assert_eq!(warnings.len(), usize::from(warns));
        assert!(warnings.iter().all(|warning| warning.to_string().contains("raise solver.features")));
    }
}

#[test]
fn doubtful_problems_draw_warnings() {
    let warned = |problem| {
        Plan::new(problem).unwrap().warnings().iter().map(|warning| warning.setting()).collect::<Vec<_>>()
    };
    let periodic = Domain::periodic_cuboid(&[0.0], &[1.0], &[true]).unwrap();
    assert_eq!(warned(Problem::new(periodic.clone(), Model::new(0.05), |x| x[0], 1.0)), ["initial.u"]);
    assert_eq!(warned(Problem::new(periodic.clone(), Model::new(0.05), |_| 0.0, 1.0)), ["initial.noise"]);
    let mut sound = Problem::new(periodic, Model::new(0.05), |x| (2.0 * PI * x[0]).sin(), 1.0);
    assert!(warned(sound.clone()).is_empty());
    sound.step = Some(0.1);
    sound.settings.stabilization = Some(1e3);
    assert_eq!(warned(sound), ["time.step", "solver.stabilization"]);
    let deep = Model::new(0.05).with_potential(flory_huggins(0.2).bounded(-1.0, 1.0).unwrap());
    assert_eq!(warned(on_one_network(Problem::new(unit_box(1), deep, waves, 1.0))), ["model.bounds"]);

    let spot = Model::new(0.05).with_source(|x, _| f64::from((x[0] - 0.3).hypot(x[1] - 0.3) < 0.01));
    assert_eq!(warned(on_one_network(Problem::new(unit_box(2), spot, waves, 1.0))), ["model.source"]);
    assert_eq!(warned(Problem::new(unit_box(1), Model::new(0.05), |x| 255.0 * x[0], 1.0)), ["initial.u"]);
    let mut noisy_phases = Problem::new(
        unit_box(1),
        Model::new(0.05).with_mobility(degenerate()),
        |x| (x[0] - 0.5).signum(),
        1.0,
    );
    noisy_phases.noise = 0.05;
    assert!(warned(noisy_phases).is_empty());

    let fine_detail = Problem::new(unit_box(2), Model::new(0.1), |x| (200.0 * x[0]).cos(), 1.0);
    for problem in in_both_forms(fine_detail) {
        assert!(simulate(problem).take_warnings()[0].to_string().contains("initial field"));
    }
}

#[test]
fn a_filled_in_problem_on_tiles_can_be_planned_again_and_changed() {
    let first = Plan::new(Problem::new(unit_box(2), Model::new(0.05), waves, 1.0)).unwrap();
    let replanned = |change: fn(&mut gtransnet::Settings)| {
        let mut problem = first.problem().clone();
        change(&mut problem.settings);
        Plan::new(problem).unwrap().problem().settings.clone()
    };
    assert_eq!(first.problem().settings.layers, None);
    assert_eq!(replanned(|_| ()), first.problem().settings);
    assert_eq!(replanned(|settings| settings.refinement = Some(2.0)).method, Some(Method::Tiles));
    let named = replanned(|settings| (settings.method, settings.refinement) = (Some(Method::Galerkin), None));
    assert!(named.layers.unwrap()[1] >= 400);
}
