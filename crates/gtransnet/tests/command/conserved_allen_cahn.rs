//! The conserved Allen-Cahn equation against closed forms.

use std::f64::consts::PI;

use crate::systems::{last, run, with_case};
use crate::workspace::assert_close;

const MODEL: &str = r#"model = { equation = "conserved-allen-cahn", potential = "(u^2 - 1)^2 / 4", gradient_coefficient = 1, mobility = 2 }
"#;

/// Two plates that do not touch hold u = 0.8 and u = −0.9, where F′ is not zero. A wave on one decays at the rate M(F″ + k²).
#[test]
fn each_body_keeps_its_mass_while_a_wave_decays() {
    let workspace = run(&format!(
        r#"{MODEL}domain = {{ shape = "implicit", inside = "1 - abs(x)", min = [-9, 0], max = [7, 3] }}
initial.u = "if(x > 0, 0.8 + 1e-3 * cos(pi * (x - 1) / 6), -0.9)"
time.end = 0.5
output.integrals = {{ right = "u * (x > 0)", wave = "(u - 0.8) * cos(pi * (x - 1) / 6) * (x > 0)" }}"#
    ));
    assert!(last(&workspace, "mass_error").abs() < 1e-12);
    assert_close(last(&workspace, "right"), 0.8 * 18.0, 1e-6);
    assert_close(-(last(&workspace, "wave") / 9e-3).ln(), 3.0 * 0.64 - 1.0 + (PI / 6.0).powi(2), 0.01);
}

/// Each radius changes by M(2/(r + R) − 1/r) or M(2/(r + R) − 1/R), and r² + R² stays.
#[test]
fn a_small_drop_feeds_a_large_one() {
    let workspace = run(&format!(
        r#"{MODEL}domain = {{ shape = "box", min = [0, 0], max = [80, 50] }}
initial.u = "tanh(max(25 - hypot(x, y), 40 - hypot(x - 80, y)) / sqrt(2))"
time.end = 300
output = {{ times = [20], integrals = {{ small = "(x < 32) * (2 + 3*u - u^3) / 4", large = "(x > 32) * (2 + 3*u - u^3) / 4" }} }}"#
    ));
    let radius = |name: &str, time: f64| (4.0 / PI * workspace.at("case-run/series.csv", name, time)).sqrt();
    let mut radii = ["small", "large"].map(|name| radius(name, 20.0));
    for _ in 0..28_000 {
        radii = radii.map(|own| own + 0.01 * 2.0 * (2.0 / (radii[0] + radii[1]) - 1.0 / own));
    }
    assert_close(radius("small", 300.0) - radius("small", 20.0), radii[0] - radius("small", 20.0), 0.02);
    assert!(last(&workspace, "mass_error").abs() < 1e-12 * 4000.0);
    let energies = workspace.column("case-run/series.csv", "free_energy");
    assert!(energies.windows(2).all(|pair| pair[1] < pair[0] * (1.0 + 2e-4)), "{energies:?}");
}

/// At rest it is a cap, whose height over half its base is tan(θ/2).
#[test]
fn a_drop_wets_a_wall_and_a_source_adds_its_integral() {
    let workspace = run(&format!(
        r#"{MODEL}domain = {{ shape = "box", min = [0, 0], max = [60, 40] }}
initial.u = "tanh((28 - hypot(x, y)) / sqrt(2))"
wall = [{{ side = "y_min", contact_angle = 60 }}]
time.end = 1500
output.integrals = {{ area = "(2 + 3*u - u^3) / 4", moment = "y * (2 + 3*u - u^3) / 4" }}"#
    ));
    let (angle, area) = (PI / 3.0, last(&workspace, "area"));
    let share = angle - angle.sin() * angle.cos();
    let height = (2.0 * area / share).sqrt() * (2.0 / 3.0 * angle.sin().powi(3) / share - angle.cos());
    assert_close(last(&workspace, "moment") / area, height, 0.02);
    assert!(last(&workspace, "mass_error").abs() < 1e-12 * 2400.0);

    let model = MODEL.replace("mobility = 2", "source = 'cos(t) / 100 - (u - 0.9) / 5'");
    let workspace = run(&format!(
        "{model}domain = {{ shape = 'box', min = [0], max = [9] }}\ninitial.u = '0.9 + cos(pi * x / 9) / 20'\ntime.end = 2"
    ));
    let gain = (0.2 * (2f64.cos() - (-0.4f64).exp()) + 2f64.sin()) / 104.0;
    assert_close(last(&workspace, "mass") / 9.0 - 0.9, gain, 0.01);
    assert!(last(&workspace, "mass_error").abs() < 1e-12);
}

#[test]
fn what_would_need_more_than_a_shift_is_refused() {
    let case =
        format!("{MODEL}domain = {{ shape = 'box', min = [0], max = [9] }}\ninitial.u = 0.5\ntime.end = 1\n");
    for (changed, words) in [
        (case.replace("mobility = 2", "mobility = '1 + u^2'"), ["mobility", "must be a number"]),
        (case.replace("mobility = 2", "thermal_energy = 1"), ["thermal_energy", "not for this equation"]),
        (format!("{case}wall = [{{ side = 'x_min', u = 1 }}]"), ["wall.1", "`contact_angle`"]),
    ] {
        with_case(&changed).refuses("run case.toml", &words);
    }
}
