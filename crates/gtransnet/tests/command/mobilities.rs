//! Mobilities that vanish or jump, and potentials with logarithms, whose steps may be implicit.
//!
//! Values without a closed form are from finite volumes with implicit steps, converged in the cell and the step.

use std::f64::consts::PI;

use crate::systems::{last, run, with_case};
use crate::workspace::{assert_close, assert_mentions};

/// Three components, each of which falls to a few thousandths.
pub const TERNARY: &str = r#"domain = { shape = "box", min = [0], max = [30] }
formulas = { c = "1 - a - b" }
model = { potential = "a*ln(a) + b*ln(b) + c*ln(c) + 3*a*b + 7*a*c + 6*b*c" }
time = { end = 300 }
output = { times = [10, 30, 100], means = { amp = "a * cos(pi * x / 15)" } }
[field.a]
equation = "cahn-hilliard"
gradient_coefficient = { a = 4, b = 2 }
mobility = { a = "a*(1 - a)", b = "-a*b" }
initial = "0.35 + 0.05*cos(pi*x/15) + 0.02*cos(pi*x/6)"
[field.b]
equation = "cahn-hilliard"
gradient_coefficient = { a = 2, b = 4 }
mobility = { a = "-a*b", b = "b*(1 - b)" }
initial = "0.3 + 0.05*cos(pi*x/10)"
"#;

/// Half a wave on an interface, in a box that is tilted by the angle a. The mean `amp` starts at 2.
fn ripple(model: &str, angle: f64, end: f64) -> String {
    format!(
        "constants.a = {angle}
        formulas = {{ X = 'cos(a)*x + sin(a)*y', Y = 'cos(a)*y - sin(a)*x' }}
        domain.shape = 'polygon'
        domain.vertices = [[0, 0], ['16*cos(a)', '16*sin(a)'], ['16*cos(a) - 24*sin(a)', '16*sin(a) + 24*cos(a)'], ['-24*sin(a)', '24*cos(a)']]
        {model} = 'tanh((Y - 12 - 2 * cos(pi * X / 16)) / sqrt(2))'
        time.end = {end}
        output.means.amp = '-24 * u * cos(pi * X / 16)'"
    )
}

fn alone(mobility: &str) -> String {
    format!("model = {{ epsilon = 1, mobility = '{mobility}' }}\ninitial.u")
}

fn in_a_system(mobility: &str) -> String {
    format!(
        "model.potential = '(u^2 - 1)^2 / 4'
        field.u.equation = 'cahn-hilliard'\nfield.u.epsilon = 1\nfield.u.mobility = '{mobility}'\nfield.u.initial"
    )
}

#[test]
fn a_ripple_decays_by_surface_diffusion() {
    for (model, angle, max) in [
        (alone("1 - u^2"), 0.0, "max"),
        (alone("1 - u^2"), 0.4, "max"),
        (in_a_system("1 - u^2"), 0.0, "max_u"),
    ] {
        let workspace = run(&ripple(&model, angle, 2000.0));
        assert_close((2.0 / last(&workspace, "amp")).ln(), (2.0_f64 / 0.3095).ln(), 0.015);
        assert!(workspace.column("case-run/series.csv", max).iter().all(|&max| max < 1.01));
    }
}

/// The energy above that of a flat interface goes as the square of the amplitude.
#[test]
#[ignore = "large; .ci/run runs it"]
fn so_it_does_on_one_network() {
    let workspace = with_case(&ripple(&alone("1 - u^2"), 0.0, 2000.0));
    let settings =
        "--set domain.vertices= --set domain.shape=box --set domain.min=[0,0] --set domain.max=[32,24]";
    workspace.ok(&format!(
        "run case.toml {settings} --set solver.features=900 --set output.means.amp= --set output.frames=0"
    ));
    assert!(last(&workspace, "max") < 1.01);
    let excess =
        |time: f64| workspace.at("case-run/series.csv", "free_energy", time) - 32.0 * 8_f64.sqrt() / 3.0;
    assert_close((excess(0.0) / excess(2000.0)).ln() / 2.0, (2.0_f64 / 0.3095).ln(), 0.04);
}

#[test]
fn a_barrier_slows_a_ripple() {
    let mobility = "if(abs(X - 8) < 1, 0.001, 1)";
    for model in [alone(mobility), in_a_system(mobility)] {
        assert_close(2.0 - last(&run(&ripple(&model, 0.0, 3000.0)), "amp"), 2.0 - 1.7935, 0.01);
    }
}

#[test]
fn three_components_separate_in_a_deep_quench() {
    let workspace = run(TERNARY);
    for (time, amplitude, energy) in
        [(10.0, 0.033423, 12.811), (100.0, 0.060113, 8.7039), (300.0, 0.071256, 8.6880)]
    {
        assert_close(workspace.at("case-run/series.csv", "amp", time), amplitude, 2e-3);
        assert_close(workspace.at("case-run/series.csv", "free_energy", time), energy, 2e-4);
    }
    assert_close(last(&workspace, "min_a"), 9.21e-4, 0.02);
    assert!(last(&workspace, "mass_error_a") + last(&workspace, "mass_error_b") < 1e-12);
}

#[test]
fn so_they_do_in_fixed_steps_far_longer_than_a_stabilised_one_could_be() {
    let workspace = with_case(TERNARY);
    workspace.ok(
        "run case.toml --set time.step=0.1 --set time.end=30 --set output.times=[10] --set output.frames=0",
    );
    assert_close(last(&workspace, "amp"), 0.035329, 3e-3);
}

#[test]
fn a_mixture_that_is_overfilled_stops() {
    let printed = with_case(TERNARY).exits(1, "run case.toml --set field.a.source=0.1 --set output.frames=0");
    assert_mentions(&printed.err, &["model.potential", "logarithm"]);
}

/// A fixed step at this contrast is implicit. The steady flux is that of two resistances in series, with a reaction in the second field.
#[test]
fn implicit_fields_meet_their_walls_and_feed_the_others() {
    let workspace = with_case(
        "domain = { shape = 'box', min = [0, 0], max = [2, 0.5] }
        field.a = { equation = 'diffusion', diffusivity = 'if(x < 1, 1, 1e-3)', initial = 0 }
        field.b = { equation = 'diffusion', source = 'dt(a)', initial = 0 }
        wall = [{ field = 'a', side = 'x_min', value = 1 }, { field = 'a', side = 'x_max', flux = '-0.002 * a' }]
        time = { end = 4000, step = 40 }",
    );
    workspace.ok("run case.toml --set output.frames=0");
    for column in ["wall_1_flux", "wall_2_flux"] {
        assert_close(last(&workspace, column).abs(), 0.5 / (1.0 + 1000.0 + 500.0), 1e-3);
    }
    assert!(last(&workspace, "mass_error_a") < 1e-12);
    assert_close(last(&workspace, "mass_b"), last(&workspace, "mass_a"), 1e-6);
}

/// The profile is far from rest, and the matrix from its phase.
#[test]
fn the_coarsening_length_is_the_area_over_the_contour() {
    let workspace = run("domain = { shape = 'box', min = [0, 0], max = [300, 300] }
        model.epsilon = 1
        initial.u = '0.01 + tanh((12 - hypot(x - 140, y - 157)) / 1.9)'
        time.end = 0.01");
    assert_close(
        workspace.at("case-run/series.csv", "length", 0.0),
        300.0 * 300.0 / (2.0 * PI * 12.0),
        0.015,
    );
}
