//! Pulses, patches, specks and openings with default settings. Each case file states its answer.

use crate::rates::run_in;
use crate::workspace::{Workspace, assert_close};

fn run(name: &str, settings: &str) -> Workspace {
    run_in("formulas", name, settings)
}

#[test]
fn a_pulse_adds_its_mass_whenever_the_run_ends() {
    assert_close(run("source-decaying", "").last("series", "mass"), 1.0, 1e-5);
    assert_close(run("flux-pulse-train", "--set time.end=10").last("series", "mass"), 1.0, 1e-9);
    assert_close(run("spot-source-window", "").last("series", "mass"), 1.0, 1e-5);
    for end in ["1", "200", "1e9"] {
        let workspace = run("source-pulse", &format!("--set time.end={end}"));
        assert_close(workspace.last("series", "mass"), 1.0, 1e-9);
        assert!(workspace.last("series", "steps") < 200.0, "quiet stretches take long steps");
    }
}

#[test]
fn a_wall_may_jump_in_u_and_mu_at_once() {
    assert_close(run("wall-u-and-mu-jump", "").last("series", "mass"), 0.356823, 1e-3);
}

#[test]
fn a_patch_adds_its_mass() {
    for (name, mass) in [
        ("gauss-patch-flux", 1.0),
        ("half-wall-flux", 1.0),
        ("two-patches-where", 2.0),
        ("initial-speck", 1.0),
    ] {
        assert_close(run(name, "").last("series", "mass"), mass, 1e-4);
    }
    assert_close(run("spot-source-moving", "--set time.end=0.005").last("series", "mass"), 0.005, 1e-4);
    assert_close(run("thin-layer-interior", "").last("series", "mass") + 1e4, 100.0, 1e-4);
}

#[test]
#[ignore = "large; .ci/run runs it"]
fn a_brief_penalty_forces_a_nucleus_with_or_without_an_output_in_it() {
    for settings in ["", "--set output.times=[200,250,300]"] {
        assert_close(run("forced-nucleus", settings).last("series", "free_energy"), 416.6, 1e-3);
    }
}

#[test]
fn a_wall_an_opening_and_a_hole_are_found_however_they_are_written() {
    assert!(run("thin-wall", "").last("probes", "u_1").abs() < 1e-12);
    assert_close(run("opening", "").decay([11.0, 22.0]), 0.045668, 0.003);
    assert_close(run("small-hole", "").last("probes", "u_1"), 0.944, 0.01);
}

#[test]
fn a_thin_layer_of_low_mobility_resists() {
    assert_close(run("barrier", "").last("probes", "u_1"), 0.125628, 0.005);
}

#[test]
fn one_network_that_would_leak_has_to_be_named() {
    let workspace = Workspace::new();
    workspace.copy_fixture("formulas/points-leak.toml");
    workspace.refuses("check formulas/points-leak.toml", &["solver.points", "leak", "solver.method"]);
    assert!(
        workspace.ok("check formulas/points-leak.toml --set solver.method=galerkin").err.contains("leak")
    );
    workspace.copy_fixture("formulas/thin-wall.toml");
    workspace
        .refuses("check formulas/thin-wall.toml --set solver.features=400", &["solver.features", "leak"]);
}

#[test]
fn so_has_one_whose_points_would_miss_a_source() {
    let workspace = Workspace::new();
    let check = |width: f64| {
        format!("check line.toml --set solver.features=40 --set model.source=exp(-((x-0.41)/{width})^2)")
    };
    workspace.refuses(&check(1e-4), &["solver.features", "source", "solver.method"]);
    assert!(workspace.ok(&format!("{} --set solver.method=galerkin", check(1e-4))).err.contains("source"));
    assert_eq!(workspace.ok(&check(0.1)).err, "");
}

/// Its resistance is in series with that of the rest of the strip: a thin one of high contrast, and a thicker one of low.
#[test]
fn a_tilted_barrier_resists_as_it_should() {
    for (half, mobility) in [(0.002, 4e-4), (0.009, 0.12)] {
        let conductivity = format!("'if(abs(s - 0.47) < {half}, {mobility}, 1)'");
        let alone = format!("model = {{ epsilon = 1e-4, potential = 'u^2 / 2', mobility = {conductivity} }}");
        let in_a_system = format!("model = {{ equation = 'diffusion', diffusivity = {conductivity} }}");
        for (model, fixed) in [(alone, "mu"), (in_a_system, "u")] {
            let workspace = crate::systems::run(&format!(
                "formulas.s = '0.8 * x + 0.6 * y'
                domain = {{ shape = 'polygon', vertices = [[0, 0], [0.8, 0.6], [0.7994, 0.6008], [-0.0006, 0.0008]] }}
                {model}
                wall = [{{ where = 's < 1e-7', {fixed} = 0 }}, {{ where = 's > 1 - 1e-7', {fixed} = 1 }}]
                initial.u = 's'
                time = {{ end = 5, tolerance = 0.01 }}"
            ));
            let resistance = 1.0 + 2.0 * half * (1.0 / mobility - 1.0);
            assert_close(crate::systems::last(&workspace, "wall_2_flux"), 1e-3 / resistance, 0.02);
        }
    }
}
