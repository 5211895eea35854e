//! Several fields from a case file: what is written, what is refused, and what a break or threads leave unchanged.

use std::f64::consts::PI;

use crate::workspace::{Workspace, assert_close, assert_mentions};

/// Every kind of field, on a cut shape.
pub const MIXED: &str = r#"domain = { shape = "ball", center = [1, 2], radius = 14 }
formulas = { h = "sum(eta^2 * (3 - 2 * eta))" }
model = { potential = "(c - 0.2 - 0.6 * h)^2 + sum(eta^2 * (1 - eta)^2) + 3 * (sum(eta^2)^2 - sum(eta^4)) + 0.01 * c * V" }
time = { end = 3 }
wall = [{ field = "V", value = "x / 14" }, { field = "T", where = "y > 2", flux = "0.1 * (1 - T)" }]
[field]
c = { equation = "cahn-hilliard", gradient_coefficient = 2, mobility = "1 + T^2", initial = "0.2 + 0.6 * (hypot(abs(x) - 5, y) < 5)", noise = 0.01 }
eta = { equation = "allen-cahn", count = 2, gradient_coefficient = 2, initial = "(1 + tanh(5 - hypot(x + 15 - 10 * i, y))) / 2" }
T = { equation = "diffusion", diffusivity = 3, source = "dt(eta1)", initial = 0 }
V = { equation = "poisson", source = "0.01 * c" }
"#;

pub fn with_case(case: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.write("case.toml", case);
    workspace
}

pub fn last(workspace: &Workspace, column: &str) -> f64 {
    *workspace.column("case-run/series.csv", column).last().unwrap()
}

/// Runs a case without a movie, which must give no warning.
pub fn run(case: &str) -> Workspace {
    let workspace = with_case(case);
    assert_eq!(workspace.ok("run case.toml --set output.frames=0 --set output.resolution=16").err, "");
    workspace
}

#[test]
fn every_field_is_written_and_keeps_its_mass() {
    let workspace = with_case(&format!("output = {{ frames = 2, probes = [[5, 0]] }}\n{MIXED}"));
    assert_eq!(workspace.ok("run case.toml").err, "");
    for name in ["c", "T"] {
        let errors = workspace.column("case-run/series.csv", &format!("mass_error_{name}"));
        assert!(errors.iter().all(|error| error.abs() < 1e-12 * last(&workspace, "mass_c")), "{errors:?}");
    }
    assert_close(last(&workspace, "mass_c"), workspace.at("case-run/series.csv", "mass_c", 0.0), 1e-12);
    workspace.write("points.csv", "5,0\n");
    workspace.write("sampled.csv", workspace.ok("sample case-run --time 3 --points points.csv").out);
    let drawn = String::from_utf8_lossy(&workspace.bytes("case-run/fields_0001.vti")).into_owned();
    for name in ["c", "eta1", "eta2", "T", "V"] {
        let probed = workspace.at("case-run/probes.csv", &format!("{name}_1"), 3.0);
        assert!((workspace.column("sampled.csv", name)[0] - probed).abs() < 1e-9);
        assert!(
            (last(&workspace, &format!("min_{name}")) - 1e-3
                ..last(&workspace, &format!("max_{name}")) + 1e-3)
                .contains(&probed)
        );
        assert!(workspace.path(&format!("case-run/{name}_0001.npy")).exists());
        assert_mentions(&drawn, &[&format!("Name=\"{name}\"")]);
    }
    assert_eq!(workspace.column("sampled.csv", "mu_c").len(), 1);
}

#[test]
fn the_energy_of_a_gradient_flow_falls() {
    let closed =
        MIXED.lines().filter(|line| !["wall", "T =", "V ="].iter().any(|start| line.starts_with(start)));
    let workspace = run(&Vec::from_iter(closed)
        .join("\n")
        .replace(" + 0.01 * c * V", "")
        .replace("1 + T^2", "2")
        .replace("end = 3", "end = 1e5"));
    let energy = workspace.column("case-run/series.csv", "free_energy");
    assert!(
        energy.windows(2).all(|pair| pair[1] - pair[0] < 1e-3 * energy[0])
            && energy[energy.len() - 1] < energy[0] / 2.0
    );
}

#[test]
fn threads_change_no_byte() {
    let workspace =
        with_case(&format!("output = {{ frames = 0, resolution = 12, probes = [[5, 0]] }}\n{MIXED}"));
    workspace.ok("run case.toml --threads 1 --out 1");
    workspace.ok("run case.toml --threads 3 --out 3");
    workspace.assert_same_numbers("1", "3");
}

#[test]
fn a_run_ends_where_its_test_comes_true() {
    let workspace = run(r#"domain = { shape = "box", min = [0, 0], max = [45, 40] }
model = { equation = "allen-cahn", epsilon = 1 }
initial = { u = "tanh((30 - hypot(x, y)) / sqrt(2))" }
time = { end = 1e4, until = "area < 300" }
[output]
times = { from = 1, to = 100, count = 3, spacing = "log" }
integrals = { area = "(1 + u) / 2", rate = "dt(u) / 2" }
means = { filling = "(1 + u) / 2" }
"#);
    // A quarter of a circle loses π/2 of its area in unit time.
    assert_close(last(&workspace, "rate"), -PI / 2.0, 0.01);
    assert_close(last(&workspace, "area"), 300.0, 2e-3);
    assert_close(last(&workspace, "filling"), last(&workspace, "area") / 1800.0, 1e-12);
    assert_close(last(&workspace, "time"), (225.0 * PI - 300.0) / (PI / 2.0), 0.01);
    let times = workspace.column("case-run/snapshots.csv", "time");
    assert_eq!(times, [0.0, 1.0, 10.0, 100.0, last(&workspace, "time")]);
}

#[test]
fn an_integral_sees_a_small_patch() {
    let workspace = run(r#"domain = { shape = "box", min = [0, 0], max = [30, 15] }
model = { epsilon = 1 }
initial = { u = 0.8 }
time = { end = 1 }
output.integrals = { spot = "u * (hypot(x - 3 - t, y - 3) < 0.01)", strip = "0.6 * x + 0.8 * y < 1" }
"#);
    assert_close(last(&workspace, "spot"), 0.8e-4 * PI, 1e-3);
    assert_close(last(&workspace, "strip"), 0.5 / 0.48, 1e-3);
}

/// A narrow cloud spreads with the moments 2Dt, whatever the axes of D.
#[test]
fn a_diffusivity_may_differ_by_direction() {
    let workspace = run(r#"domain = { shape = "box", min = [-30, -30], max = [30, 30] }
field.c = { equation = "diffusion", diffusivity = [[3, 1], [1, 1]], initial = "exp(-x^2 - y^2) / pi" }
time = { end = 5 }
output.integrals = { xx = "c * x^2", xy = "c * x * y", yy = "c * y^2" }
"#);
    for (moment, expected) in [("xx", 30.5), ("xy", 10.0), ("yy", 10.5)] {
        assert_close(last(&workspace, moment), expected, 0.01);
    }
}

#[test]
fn a_poisson_field_follows_its_walls_at_once() {
    let workspace = run(
        r#"domain = { shape = "implicit", inside = "abs(hypot(x, y) - 5.5e-6) - 4.5e-6", min = [-11e-6, -11e-6], max = [11e-6, 11e-6] }
field.V = { equation = "poisson", diffusivity = 7e-10 }
field.q = { equation = "diffusion", diffusivity = 1e-12, source = "V", initial = 0 }
wall = [{ field = "V", where = "hypot(x, y) < 5e-6", value = "if(t < 1, 2, 5)" }, { field = "V", value = 0 }]
time = { end = 2 }
output = { times = [0.5], integrals = { voltage = "V" } }
"#,
    );
    // The integral of ln(R/r) / ln 10 over the ring.
    let of_one_volt = PI * 1e-12 * (99.0 / (2.0 * 10_f64.ln()) - 1.0);
    for (time, volts) in [(0.0, 2.0), (0.5, 2.0), (2.0, 5.0)] {
        assert_close(workspace.at("case-run/series.csv", "voltage", time), volts * of_one_volt, 5e-3);
    }
    assert_close(last(&workspace, "mass_q"), 7.0 * of_one_volt, 5e-3);
}

#[test]
fn so_does_one_that_is_nonlinear_or_crosses_two_materials() {
    // The charge of Gouy and Chapman's layer, and the power in two resistors, over their true values.
    for (size, field, value, ratio) in [
        (300, "source = '-sinh(V)'", "6 * cos(t)", "sinh(V) / (2 * sinh(3 * cos(t)))"),
        (
            1,
            "diffusivity = 'if(x < 0.47, 1, 100)'",
            "1 + t",
            "if(x < 0.47, 1, 100) * dx(V)^2 * 0.4753 / (1 + t)^2",
        ),
    ] {
        let workspace = run(&format!(
            "domain = {{ shape = 'box', min = [0], max = [{size}] }}
            field.V = {{ equation = 'poisson', {field} }}
            wall = [{{ side = 'x_min', value = '{value}' }}, {{ value = 0 }}]
            time.end = 1
            output.integrals.ratio = '{ratio}'"
        ));
        workspace
            .column("case-run/series.csv", "ratio")
            .into_iter()
            .for_each(|ratio| assert_close(ratio, 1.0, 0.015));
    }
}

#[test]
fn a_diffusivity_may_vanish_at_a_front() {
    // Barenblatt's solution, whose second moment grows as (1 + t)^(2/3).
    let workspace = run(r#"domain = { shape = "box", min = [-20], max = [20] }
field.a = { equation = "diffusion", diffusivity = "2 * a", initial = "max(0, 1 - x^2 / 12)" }
time = { end = 7 }
output.integrals = { moment = "a * x^2" }
"#);
    assert_close(last(&workspace, "moment"), 4.0 * 4.0 / 15.0 * 12_f64.powf(1.5), 0.01);
}

#[test]
fn a_slow_solid_takes_up_what_a_fast_liquid_brings() {
    let workspace = run(r#"domain = { shape = "box", min = [-1], max = [0.3] }
field.a = { equation = "diffusion", diffusivity = "if(x < 0, 1, 1e-5)", initial = "x < 0" }
wall = [{ side = "x_min", value = 1 }]
time = { end = 30 }
output.integrals = { uptake = "a * (x > 0)" }
"#);
    assert_close(last(&workspace, "uptake"), 2.0 * (30e-5 / PI).sqrt(), 0.01);
    assert!(last(&workspace, "mass_error_a") < 1e-12);
}

#[test]
fn a_system_of_one_meets_every_kind_of_wall_as_one_field_does() {
    let case = |field: &str, name: &str, mu: &str| {
        format!(
            "domain = {{ shape = 'box', min = [0, 0], max = [30, 15] }}
            model.potential = '({name}^2 - 1)^2 / 4'
            {field} = 'tanh((8 - hypot(x, y)) / sqrt(2))'
            wall = [
                {{ side = 'y_min', energy = '0.3 * ({name}^3 / 3 - {name})' }},
                {{ side = 'x_max', flux = '0.01 * (0.1 - {mu})' }},
                {{ side = 'y_max', value = -1 }},
            ]
            time.end = 100
            output.integrals.moment = '(1 + {name}) * y'"
        )
    };
    let alone = case("model.epsilon = 1\ninitial.u", "u", "mu");
    let in_a_system =
        case("field.c.equation = 'cahn-hilliard'\nfield.c.epsilon = 1\nfield.c.initial", "c", "mu(c)");
    let [first, second] = [alone, in_a_system].map(|case| {
        let workspace = run(&case);
        last(&workspace, "moment") - workspace.at("case-run/series.csv", "moment", 0.0)
    });
    assert_close(second, first, 5e-3);
}

/// The drop comes to rest as a circular cap. A linear coupling changes no angle.
#[test]
fn a_drop_in_a_system_meets_the_wall_at_its_angle() {
    let case = "domain = { shape = 'box', min = [0, 0], max = [40, 28] }
        model.potential = '(c^2 - 1)^2 / 4 + 0.1 * c * T'
        field.T = { equation = 'diffusion', initial = 1 }
        field.c = { equation = 'cahn-hilliard', epsilon = 1, initial = 'tanh((18 - hypot(x, y)) / sqrt(2))' }
        wall = [{ field = 'c', side = 'y_min', contact_angle = 65 }]
        time.end = 2e4";
    let workspace = with_case(case);
    workspace.ok("run case.toml --set output.frames=0 --set output.resolution=16");
    let reach = |point: fn(f64) -> String| {
        workspace.write("points.csv", String::from_iter((0..1400).map(|i| point(0.02 * f64::from(i)))));
        workspace.write("sampled.csv", workspace.ok("sample case-run --time 2e4 --points points.csv").out);
        0.02 * (workspace.column("sampled.csv", "c").iter().filter(|&&c| c > 0.0).count() as f64 - 0.5)
    };
    // Through the top, and through a point three widths above the wall.
    let (top, half) = (reach(|y| format!("0,{y}\n")), reach(|x| format!("{x},4\n")));
    let radius = (half * half + (top - 4.0).powi(2)) / (2.0 * (top - 4.0));
    assert_close((1.0 - top / radius).acos().to_degrees(), 65.0, 0.01);
    for (from, to, word) in [
        ("c * T", "c^2 * T", "change with T"),
        ("= 65", "= 200", "180"),
        ("field = 'c'", "field = 'T'", "diffusion"),
    ] {
        with_case(&case.replace(from, to)).refuses("check case.toml", &["contact_angle", word]);
    }
}

#[test]
fn ions_screen_a_charged_wall() {
    let workspace = run(r#"domain = { shape = "box", min = [0], max = [30] }
field.p = { equation = "diffusion", diffusivity = { p = 1, V = "p" }, initial = 1 }
field.n = { equation = "diffusion", diffusivity = { n = 1, V = "-n" }, initial = 1 }
field.V = { equation = "poisson", source = "(p - n) / 2" }
wall = [
    { field = "V", value = "if(x < 1, 2, 0)" },
    { field = "p", side = "x_max", value = 1 },
    { field = "n", side = "x_max", value = 1 },
]
time = { end = 3000 }
output.integrals = { charge = "(n - p) / 2" }
"#);
    assert_close(last(&workspace, "charge"), 2.0 * 1_f64.sinh(), 1e-3);
}

#[test]
fn a_pulse_on_a_patch_reaches_the_field_that_it_feeds() {
    let workspace = run(r#"domain = { shape = "box", min = [0, 0], max = [100, 60] }
field.a = { equation = "diffusion", initial = 2 }
field.b = { equation = "diffusion", initial = 0, source = "if(abs(t - 70) < 0.01 and hypot(x - 31, y - 17) < 0.2, a, 0)" }
time = { end = 1e4 }
"#);
    assert_close(last(&workspace, "mass_b"), 2.0 * 0.02 * PI * 0.04, 1e-3);
}

#[test]
fn bad_input_names_the_field_and_the_key() {
    let pair = r#"domain = { shape = "box", min = [0, 0], max = [10, 10] }
model = { potential = "a^2 + b^2" }
time = { end = 1 }
[field.a]
equation = "cahn-hilliard"
gradient_coefficient = 1
initial = "0.1 * x"
[field.b]
equation = "cahn-hilliard"
gradient_coefficient = 1
mobility = 1
initial = 0
"#;
    let crossed = |a: f64, b: f64| {
        pair.replace("mobility = 1", &format!("mobility = {{ a = {a}, b = 1 }}"))
            .replace("[field.b]", &format!("mobility = {{ a = 1, b = {b} }}\n[field.b]"))
    };
    let anisotropic = "gradient_coefficient = \"(1 + 0.1 * (4 * (nx^4 + ny^4) - 3))^2\"\nmobility";
    for (case, words) in [
        (pair.replace("b^2", "bb^2"), &["model.potential", "`bb`"][..]),
        (pair.replace("b^2", "f") + "[formulas]\nf = 'g'\ng = 'f + b'", &["formulas.f", "circle"]),
        (crossed(2.0, 2.0), &["mobility", "positive"]),
        (
            pair.replace("gradient_coefficient = 1\nmobility", anisotropic),
            &["field.b.gradient_coefficient", "ill-posed"],
        ),
        (pair.to_string() + "count = 501", &["field.b.count", "500"]),
        (pair.to_string() + "diffusivity = 1", &["field.b.diffusivity"]),
        (pair.to_string() + "[[wall]]\nvalue = 1", &["field"]),
        (pair.to_string() + "[[wall]]\nfield = 'A'\nvalue = 1", &["wall.1.field", "`A`"]),
        (
            pair.to_string() + "[field.V]\nequation = 'poisson'\nsource = 'a'",
            &["field.V.source", "closed walls"],
        ),
        (
            pair.to_string() + "[field.V]\nequation = 'poisson'\ndiffusivity = 'if(x < 4, 1, 1e6)'",
            &["field.V.diffusivity", "1000"],
        ),
    ] {
        with_case(&case).refuses("run case.toml", words);
    }
}

/// A seed grows at the speed 1 − 1/r. The tiles far from it may be large, and those where it will come may not.
#[test]
fn a_late_seed_in_a_large_melt_grows_as_an_early_one() {
    let seed = "max(0, ln(1 + exp(sqrt(2) * (4 - hypot(x - 613, y - 377)))) - 1e-4)";
    let grown = |source: &str, initial: &str, end: f64| {
        let workspace = run(&format!(
            r#"domain = {{ shape = "box", min = [0, 0], max = [1000, 1000] }}
model = {{ equation = "allen-cahn", gradient_coefficient = 1, source = "{source}", potential = "u^2 * (1 - u)^2 - u^3 * (10 - 15*u + 6*u^2) / (3 * sqrt(2))" }}
initial.u = "{initial}"
time.end = {end}"#
        ));
        assert!(last(&workspace, "tiles") < 1500.0);
        last(&workspace, "mass")
    };
    let early = grown("0", &format!("1 - exp(-{seed})"), 5.0);
    assert_close(
        grown(&format!("(abs(t - 500) < 0.005) * (1 - u) * {seed} / 0.01"), "0", 505.0),
        early,
        0.01,
    );
}

#[test]
fn the_phases_of_a_faint_wave_are_found_in_any_unit() {
    let workspace = with_case(
        r#"domain = { shape = "box", min = [0], max = [20] }
model.potential = "((c / 1e5)^2 - 1)^2 / 4"
field.c = { equation = "cahn-hilliard", gradient_coefficient = 1e-10, initial = "10 * cos(pi * x / 20)" }
time.end = 1"#,
    );
    let printed = workspace.ok("check case.toml");
    assert_mentions(&(printed.out + &printed.err), &["interface width  1.41"]);
}
