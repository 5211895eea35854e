//! Flow from a case file: its laws, what is written and what is refused. `cargo xtask audit` has more closed forms.

use std::f64::consts::PI;

use crate::scans::npy;
use crate::systems::{last, run, with_case};
use crate::workspace::{assert_close, assert_mentions};

/// A light drop rises in a closed disk, and carries a dye.
pub const BUBBLE: &str = r#"domain = { shape = "ball", center = [0, 0], radius = 1 }
model = { potential = "(u^2 - 1)^2 / 4" }
flow = { viscosity = "0.06 + 0.04 * u", density = "1 + 0.8 * u", gravity = [0, -1], surface_tension = 0.1 }
time = { end = 0.4 }
[field]
u = { equation = "cahn-hilliard", gradient_coefficient = 0.0036, initial = "tanh((hypot(x - 0.1, y + 0.3) - 0.4) / 0.085)" }
c = { equation = "diffusion", diffusivity = 0.01, initial = "2 + x" }
"#;

const CHANNEL: &str = r#"domain = { shape = "box", min = [0, 0], max = [3, 1] }
flow = { viscosity = 2 }
time = { end = 1 }
wall = [{ side = "x_min", velocity = ["6 * y * (1 - y)", 0] }, { side = "x_max", pressure = 5 }, { side = "y_min" }]
"#;

#[test]
fn a_channel_has_its_pressure_flows_and_forces_in_every_output() {
    let workspace = with_case(&format!("output = {{ frames = 2, probes = [[1, 0.25]] }}\n{CHANNEL}"));
    assert_eq!(workspace.ok("run case.toml").err, "");
    for (column, exact) in [
        ("wall_1_flow", 1.0),
        ("wall_2_flow", -1.0),
        ("wall_3_force_x", 36.0),
        ("wall_3_force_y", -123.0),
        ("max_speed", 1.5),
    ] {
        assert_close(last(&workspace, column), exact, 5e-3);
    }
    workspace.write("points.csv", "1,0.25\n");
    workspace.write("sampled.csv", workspace.ok("sample case-run --time 1 --points points.csv").out);
    for (name, exact) in [("vx", 1.125), ("p", 53.0)] {
        assert_close(workspace.column("sampled.csv", name)[0], exact, 2e-3);
        assert_close(workspace.at("case-run/probes.csv", &format!("{name}_1"), 1.0), exact, 2e-3);
    }
    let drawn = String::from_utf8_lossy(&workspace.bytes("case-run/fields_0001.vti")).into_owned();
    assert_mentions(&drawn, &["Name=\"velocity\"", "NumberOfComponents=\"3\""]);
    workspace.ok("plot case-run");
    workspace.ok("check case.toml");
}

#[test]
fn a_closed_flow_keeps_each_mass_and_loses_energy() {
    let workspace = run(&format!("output.integrals.weight = '(1 + 0.8 * max(-1, min(u, 1))) * y'\n{BUBBLE}"));
    let column = |name: &str| workspace.column("case-run/series.csv", name);
    for name in ["mass_u", "mass_c"] {
        column(name).iter().for_each(|&mass| assert_close(mass, column(name)[0], 1e-12));
    }
    let (kinetic, scale) = (column("kinetic_energy"), 0.1 / (0.06 * 8_f64.sqrt() / 3.0));
    let rest =
        column("weight").into_iter().zip(column("free_energy")).map(|(weight, free)| weight + scale * free);
    let total = Vec::from_iter(rest.zip(&kinetic).map(|(rest, kinetic)| rest + kinetic));
    assert!(kinetic[kinetic.len() - 1] > 1e-3);
    let rise = total.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::MIN, f64::max);
    assert!(rise < 1e-6 * total[0], "{rise} in {total:?}");
}

#[test]
fn moving_vortices_converge_with_order_two_in_time() {
    let error = |step: f64| {
        let workspace = with_case(&format!(
            r#"domain = {{ shape = "box", min = [0, 0], max = ["2 * pi", "2 * pi"], periodic = true }}
            flow = {{ viscosity = 0.1, density = 1, initial = ["1 + sin(x) * cos(y)", "-cos(x) * sin(y)"] }}
            output.means.error = "(vy + cos(x - t) * sin(y) * exp(-0.2 * t))^2"
            time = {{ end = 2, step = {step} }}"#
        ));
        workspace.ok("run case.toml --set output.frames=0");
        last(&workspace, "error").sqrt()
    };
    let [long, short] = [0.2, 0.1].map(error);
    assert!((3.5..4.5).contains(&(long / short)), "{long} and {short}");
}

/// Stokes's layer over a wall that shakes, and the start of the flow after its pressure jumps.
#[test]
fn walls_may_change_in_time() {
    let shaken = run(r#"domain = { shape = "box", min = [0, 0], max = [2, 12], periodic = [true, false] }
        flow = { viscosity = 1, density = 2, initial = ["exp(-y) * cos(y)", 0] }
        wall = [{ side = "y_min", velocity = ["cos(t)", 0] }]
        output.probes = [[1, 1]]
        time = { end = 4 }"#);
    assert_close(shaken.at("case-run/probes.csv", "vx_1", 4.0), (-1_f64).exp() * 3_f64.cos(), 5e-3);
    let started = run(r#"domain = { shape = "box", min = [0, 0], max = [2, 1] }
        flow = { viscosity = 1, density = 1 }
        wall = [{ side = "x_min", pressure = "24 * (t > 1)" }, { side = "x_max", pressure = 0 }]
        time = { end = 1.1 }"#);
    let lacking = [1.0, 3.0].map(|n: f64| 96.0 / (n * PI).powi(4) * (-0.1 * (n * PI).powi(2)).exp());
    assert_close(last(&started, "wall_1_flow"), 1.0 - lacking[0] - lacking[1], 5e-3);
}

#[test]
fn a_given_flow_carries_a_dye_round_without_spreading_it() {
    let workspace = run(r#"domain = { shape = "ball", center = [0, 0], radius = 1 }
        flow = { velocity = ["-y", "x"] }
        field.c = { equation = "diffusion", diffusivity = 1e-4, initial = "exp(-((x - 0.5)^2 + y^2) / 0.02)" }
        output.probes = [[0, 0.5]]
        time = { end = "pi / 2" }"#);
    assert_close(workspace.at("case-run/probes.csv", "c_1", PI / 2.0), 1.0 / (1.0 + 0.01 * PI), 5e-3);
    // No wave grows in the tips of the small pieces at the wall.
    assert!(workspace.column("case-run/series.csv", "min_c").iter().all(|&least| least > -3e-3));
}

#[test]
#[ignore = "takes 20 s"]
fn an_inlet_feeds_a_field_and_a_drop_leaves_through_an_open_end() {
    let workspace = run(r#"domain = { shape = "box", min = [0, 0], max = [2, 1] }
        model = { potential = "(u^2 - 1)^2 / 4" }
        flow = { viscosity = 1, surface_tension = 2 }
        wall = [{ side = "x_min", velocity = [1, 0], field = "c", value = 3 }, { side = "x_max", pressure = 0 }, { slip = true }]
        output.times = [0.5]
        output.integrals = { drop = "(2 + 3 * u - u^3) / 4", place = "x * (2 + 3 * u - u^3) / 4" }
        time = { end = 1.8 }
        [field]
        u = { equation = "cahn-hilliard", gradient_coefficient = 9e-4, initial = "tanh((0.3 - hypot(x - 0.8, y - 0.5)) / 0.0424)" }
        c = { equation = "diffusion", diffusivity = 0.01, initial = 0 }"#);
    let at = |column: &str, time: f64| workspace.at("case-run/series.csv", column, time);
    assert_close(at("place", 0.5) / at("drop", 0.5), 1.3, 5e-3);
    assert_close(at("mass_c", 0.5), 3.0 * (0.5 + 0.01), 5e-3);
    assert!(at("drop", 1.8) < 0.01 * at("drop", 0.0), "{}", at("drop", 1.8));
    assert!(at("mass_error_u", 1.8).abs() < 1e-12);
}

/// Zick and Homsy's drag on a cubic lattice of spheres, over Stokes's.
#[test]
fn a_lattice_of_spheres_has_its_permeability() {
    let workspace = run(r#"constants = { r = "(0.375 / 4 / pi)^(1 / 3)" }
        domain = { shape = "implicit", inside = "r - hypot(x - 0.5, y - 0.5, z - 0.5)", min = [0, 0, 0], max = [1, 1, 1], periodic = true }
        flow = { viscosity = 1, force = [1, 0, 0] }
        output.integrals.slowness = "6 * pi * r * vx"
        time = { end = 1 }"#);
    assert_close(last(&workspace, "slowness"), 1.0 / 4.292, 5e-3);
}

#[test]
fn threads_change_no_digit() {
    let workspace =
        with_case(&format!("output = {{ frames = 0, resolution = 12, probes = [[0, 0]] }}\n{BUBBLE}"));
    for threads in [1, 3] {
        workspace.ok(&format!("run case.toml --set time.end=0.003 --threads {threads} --out {threads}"));
    }
    workspace.assert_same_numbers("1", "3");
}

#[test]
fn flows_that_make_no_sense_are_refused() {
    for (old, new, words) in [
        ("pressure = 5", "velocity = [0.5, 0]", &["1.0000", "5.0000e-1", "`pressure`"][..]),
        ("viscosity = 2", "viscosity = 'x - 1'", &["flow.viscosity", "positive"]),
        ("viscosity = 2", "viscocity = 2", &["did you mean", "viscosity"]),
        ("viscosity = 2", "viscosity = 2, gravity = [0, -1]", &["flow.gravity", "`density`"]),
        ("viscosity = 2", "viscosity = 2, force = [1, 0, 0]", &["flow.force", "list of 2"]),
        ("viscosity = 2", "viscosity = 2, velocity = [1, 0]", &["remove one"]),
        ("pressure = 5", "pressure = 5, slip = true", &["remove one"]),
        ("pressure = 5", "traction = [1, 0]", &["needs [elasticity]"]),
    ] {
        with_case(&CHANNEL.replace(old, new)).refuses("run case.toml", words);
    }
}

/// Finite volumes on ever finer grids of the same cross-section tend to this flow.
#[test]
fn the_staircase_of_a_stack_does_not_hold_a_fluid_back() {
    let workspace = with_case(
        r#"domain = { shape = "image", file = "tube.npy", spacing = 1, smooth = false }
        flow = { viscosity = 1 }
        time = { end = 1 }
        wall = [{ side = "x_min", pressure = 1 }, { side = "x_max", pressure = 0 }]"#,
    );
    workspace.write("tube.npy", npy([40; 3], |[_, y, z]| ((y - 19.8).hypot(z - 19.1) < 16.0).into()));
    workspace.ok("run case.toml --set output.frames=0 --set output.resolution=8");
    assert_close(last(&workspace, "wall_1_flow"), 615.6, 0.03);
}

/// A ripple on an interface between walls that slip, whose amplitude is the column `ripple`. Each `{…}` is filled in.
const RIPPLE: &str = r#"domain = { shape = "box", min = {min}, max = {max} }
initial.u = "tanh((height + 0.02 * wave - y) / (sqrt(2) * width))"
wall = [{ slip = true }]
output = { frames = 0, resolution = 8, times = [2], means = { ripple = "u * wave" } }
"#;

/// The share of its amplitude that a ripple has left at some times.
fn ripple(corners: [&str; 2], rest: &str, times: &[f64]) -> Vec<f64> {
    let workspace = with_case(&(RIPPLE.replace("{min}", corners[0]).replace("{max}", corners[1]) + rest));
    workspace.ok("run case.toml");
    let at = |time: f64| workspace.at("case-run/series.csv", "ripple", time);
    times.iter().map(|&time| at(time) / at(0.0)).collect()
}

/// Prosperetti's amplitude for two like fluids has the Laplace transform s/(s² + σk³(1 − k/m)/2ρ), with m² = k² + s/ν.
#[test]
#[ignore = "large; .ci/run runs it"]
fn a_capillary_wave_with_inertia_swings_and_decays() {
    let rest = r#"constants = { height = 4.6, width = 0.04 }
        formulas.wave = "cos(x)"
        model.epsilon = "width"
        flow = { viscosity = 0.05, density = 1, surface_tension = 1 }
        time.end = 4"#;
    let found = ripple(["[0, 0]", "['pi', 9]"], rest, &[2.0, 4.0]);
    found.into_iter().zip([0.30239, -0.61392]).for_each(|(found, exact)| assert_close(found, exact, 0.02));
}

#[test]
#[ignore = "large; .ci/run runs it"]
fn an_oblique_capillary_wave_in_space_decays_as_one_in_a_plane() {
    let rate = |corners, wave: &str| {
        let rest = format!(
            r#"constants = {{ height = 3.1, width = 0.15 }}
            formulas.wave = "{wave}"
            model = {{ epsilon = "width", mobility = 0.002 }}
            flow = {{ viscosity = "1 - (1 + u) / 4", surface_tension = 1 }}
            time.end = 2"#
        );
        ripple(corners, &rest, &[2.0])[0].ln()
    };
    let in_a_plane = rate(["[0, 0]", "['pi / sqrt(2)', 6]"], "cos(sqrt(2) * x)");
    assert_close(rate(["[0, 0, 0]", "['pi', 6, 'pi']"], "cos(x) * cos(z)"), in_a_plane, 0.01);
}

#[test]
fn a_narrow_jet_brings_its_whole_volume_through_a_tilted_wall() {
    let workspace = run(r#"domain = { shape = "polygon", vertices = [[0, 0], [1, 0], [1, 1], [0.2, 1]] }
flow.viscosity = 1
wall = [{ side = "x_max", pressure = 0 }, { where = "x < 0.5 and abs(y - 0.5) < 0.4", velocity = ["exp(-((y - 0.3713) / 1e-3)^2)", 0] }]
time.end = 1"#);
    assert_close(-last(&workspace, "wall_1_flow"), 1e-3 * std::f64::consts::PI.sqrt(), 1e-4);
}
