//! Elasticity from a case file: its laws, what is written and what is refused. `cargo xtask audit` has more closed forms.

use crate::systems::{last, run, with_case};
use crate::workspace::{assert_close, assert_mentions};

/// Two phases of unequal stiffness separate in a cubic crystal that is held on one side and pulled on the other.
pub const STRAINED: &str = r#"domain = { shape = "box", min = [0, 0], max = [24, 18] }
model = { epsilon = 1 }
initial = { u = "0.3 * cos(x / 2) * cos(y / 3 + 1)" }
elasticity = { c11 = "250 * (1 + u / 5)", c12 = "150 * (1 + u / 5)", c44 = 100, misfit = "0.03 * u" }
wall = [{ side = "x_min", displacement = [0, 0] }, { side = "x_max", traction = [0.5, 0] }]
time = { end = 20 }
"#;

const BEAM: &str = r#"domain = { shape = "box", min = [0, 0], max = [1, 0.01] }
elasticity = { young = 2e11, poisson = 0.3 }
wall = [{ side = "x_min", displacement = [0, 0] }, { side = "x_max", traction = [0, 1e3] }]
time = { end = 1 }
"#;

#[test]
fn a_slender_beam_bends_as_euler_says_in_every_output() {
    let workspace = with_case(&format!("output = {{ frames = 2, probes = [[0.5, 0.0025]] }}\n{BEAM}"));
    assert_eq!(workspace.ok("run case.toml").err, "");
    let deflection = 4.0 * 10.0 * (1.0 - 0.3 * 0.3) / (2e11 * 1e-6);
    assert_close(last(&workspace, "max_displacement"), deflection, 5e-3);
    assert_close(last(&workspace, "elastic_energy"), 10.0 * deflection / 2.0, 5e-3);
    assert_close(last(&workspace, "wall_1_force_y"), 10.0, 1e-4);
    workspace.write("points.csv", "0.5,0.0025\n");
    workspace.write("sampled.csv", workspace.ok("sample case-run --time 1 --points points.csv").out);
    assert_close(workspace.column("sampled.csv", "stress_xx")[0], 1.5e5, 0.01);
    assert_close(workspace.at("case-run/probes.csv", "stress_zz_1", 1.0), 0.3 * 1.5e5, 0.02);
    let drawn = String::from_utf8_lossy(&workspace.bytes("case-run/fields_0001.vti")).into_owned();
    assert_mentions(&drawn, &["Name=\"displacement\"", "Name=\"stress_xy\""]);
    workspace.ok("plot case-run");
    workspace.ok("check case.toml");
}

/// In equilibrium under a traction t on the side x = L, its work is ∫t·w there, which is ∫t ∂w/∂x over the body.
#[test]
fn the_energy_less_the_work_of_the_load_falls() {
    let workspace = run(&format!("output.integrals.work = '0.5 * dx(displacement_x)'\n{STRAINED}"));
    let column = |name: &str| workspace.column("case-run/series.csv", name);
    let total = Vec::from_iter(
        column("free_energy").into_iter().zip(column("work")).map(|(energy, work)| energy - work),
    );
    assert!(total[total.len() - 1] < 0.9 * total[0]);
    let rise = total.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::MIN, f64::max);
    assert!(rise < 1e-6 * total[0], "{rise} in {total:?}");
    assert!(last(&workspace, "mass_error").abs() < 1e-10);
}

/// Between two flat interfaces the solid is strained as a whole. With no mean stress, the energy is μ var(e)/(1 − ν).
#[test]
fn periodic_layers_have_no_mean_stress() {
    let workspace = run(r#"domain = { shape = "box", min = [0, 0], max = [3, 2], periodic = true }
        elasticity = { young = 2.5, poisson = 0.25, misfit = "0.01 * (2 + sin(2 * pi * (x / 3 + y / 2)))" }
        output.means = { strain = "dx(displacement_x)", stress = "stress_yy" }
        time = { end = 1 }"#);
    assert_close(last(&workspace, "strain"), 0.02, 1e-3);
    assert!(last(&workspace, "stress").abs() < 1e-5);
    assert_close(last(&workspace, "elastic_energy"), 6.0 * 0.5e-4 / 0.75, 2e-3);
}

/// Fixed steps are implicit where a mobility has such a contrast.
#[test]
fn implicit_steps_agree_with_controlled_ones() {
    let case = STRAINED.replace("epsilon = 1", "epsilon = 1, mobility = 'exp(2 * u)'");
    let [controlled, fixed] = ["end = 10", "end = 10, step = 0.1"]
        .map(|time| last(&run(&case.replace("end = 20", time)), "elastic_energy"));
    assert_close(fixed, controlled, 0.01);
}

#[test]
fn solids_that_make_no_sense_are_refused() {
    for (old, new, words) in [
        ("displacement = [0, 0]", "traction = [0, -1e3]", &["balance"][..]),
        ("displacement = [0, 0]", "slip = true", &["balance"]),
        ("poisson = 0.3", "poisson = 0.5", &["elasticity.poisson", "not positive"]),
        ("young = 2e11, poisson = 0.3", "c11 = 1, c12 = 2, c44 = 1", &["c11 - c12", "not positive"]),
        ("poisson = 0.3", "poisson = 0.3, c44 = 1", &["either"]),
        ("poisson = 0.3", "poisson = 0.3, misfit = [[0, 1], [0, 0]]", &["symmetric"]),
        ("displacement = [0, 0]", "velocity = [0, 0]", &["needs a [flow]"]),
        ("time =", "flow = { viscosity = 1 }\ntime =", &["either flows or is elastic"]),
    ] {
        with_case(&BEAM.replace(old, new)).refuses("run case.toml", words);
    }
}

/// Lamé's hoop stress. On the grid of the first tube the bore grazes faces, and on that of the second it leaves small corners.
#[test]
fn the_stress_is_right_all_along_a_bore() {
    for inner in [0.17, 0.45] {
        let directions = Vec::from_iter((0..720).map(|step| (f64::from(step) / 2.0).to_radians().sin_cos()));
        let points = directions
            .iter()
            .map(|(sin, cos)| format!("{},{}\n", (inner + 1e-7) * cos, (inner + 1e-7) * sin));
        let workspace = run(&format!(
            r#"domain = {{ shape = "implicit", inside = "max(hypot(x, y) - 1, {inner} - hypot(x, y))", min = [-1.05, -1.05], max = [1.02, 1.02] }}
elasticity = {{ young = 2.6, poisson = 0.3 }}
wall = [{{ where = "hypot(x, y) < 0.7", pressure = 1e-3 }}]
time.end = 1"#
        ));
        workspace.write("points.csv", String::from_iter(points));
        workspace.write("sampled.csv", workspace.ok("sample case-run --time 1 --points points.csv").out);
        let [xx, yy, xy] =
            ["stress_xx", "stress_yy", "stress_xy"].map(|name| workspace.column("sampled.csv", name));
        for (point, (sin, cos)) in directions.into_iter().enumerate() {
            let hoop = xx[point] * sin * sin + yy[point] * cos * cos - 2.0 * xy[point] * sin * cos;
            assert_close(hoop, 1e-3 * (1.0 + inner * inner) / (1.0 - inner * inner), 0.01);
        }
    }
}

#[test]
fn a_narrow_load_has_its_whole_force() {
    let spot = "(x - 0.3713e-3) / 1e-6";
    for (pressure, force) in [
        (format!("exp(-({spot})^2)"), std::f64::consts::PI.sqrt()),
        (format!("(abs({spot}) < 1) * (t > 0.9)"), 2.0),
    ] {
        let workspace = run(&format!(
            r#"domain = {{ shape = "box", min = [0, 0], max = [1e-3, 1e-3] }}
elasticity = {{ young = 2e11, poisson = 0.3 }}
wall = [{{ side = "y_min", displacement = [0, 0] }}, {{ side = "y_max", pressure = "1e6 * {pressure}" }}]
time.end = 1"#
        ));
        assert_close(-last(&workspace, "wall_1_force_y"), force, 1e-4);
    }
}

#[test]
fn a_narrow_load_keeps_its_force_as_it_moves() {
    let workspace = run(r#"domain = { shape = "box", min = [0, 0], max = [1, 1] }
elasticity = { young = 1, poisson = 0.3 }
wall = [{ side = "y_min", displacement = [0, 0] }, { side = "y_max", pressure = "exp(-((x - 0.3713 - t) / 1e-3)^2)" }]
time.end = 0.03"#);
    for force in workspace.column("case-run/series.csv", "wall_1_force_y") {
        assert_close(-force, 1e-3 * std::f64::consts::PI.sqrt(), 0.005);
    }
}
