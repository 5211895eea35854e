//! What crosses each entry of the wall, and a total that is given.

use std::f64::consts::PI;

use crate::systems::{last, run, with_case};
use crate::workspace::{assert_close, assert_mentions};

/// A ball is charged at a constant current. Once the start is forgotten its surface lies JR/5D above its mean.
#[test]
fn a_ball_follows_its_voltage_curve() {
    let (current, area) = (0.02, 4.0 * PI);
    let plain = "model = { epsilon = 1e-4, potential = 'u^2 / 2' }";
    let diffusing = "model.equation = 'diffusion'";
    let logarithmic = "model = { epsilon = 1e-4, potential = 'u * ln(u) + (1 - u) * ln(1 - u)', bounds = [0, 1], mobility = 'u * (1 - u)' }";
    let surface = 0.1 + 3.0 * current / area * 100.0 + current / area / 5.0;
    for (model, mu, at_the_surface) in [
        (plain, "mu", surface),
        (diffusing, "u", surface),
        (logarithmic, "mu", (surface / (1.0 - surface)).ln()),
    ] {
        for rate in [1e-5, 1e3] {
            let workspace = run(&format!(
                "domain = {{ shape = 'box', min = [0], max = [1], symmetry = 'spherical' }}
                {model}
                wall = [{{ total_flux = {current}, flux = '{rate} * sinh(V - 30 - {mu})' }}]
                initial.u = 0.1
                time.end = 100"
            ));
            let fluxes = workspace.column("case-run/series.csv", "wall_1_flux");
            fluxes.into_iter().for_each(|flux| assert_close(flux, current, 1e-9));
            assert_close(last(&workspace, "mass"), 0.1 * area / 3.0 + 100.0 * current, 1e-9);
            assert_close(
                last(&workspace, if mu == "u" { "wall_1_value" } else { "wall_1_mu" }),
                at_the_surface,
                2e-4,
            );
            let overpotential = (current / area / rate).asinh();
            assert_close(last(&workspace, "wall_1_V") - 30.0, at_the_surface + overpotential, 5e-4);
            assert!(workspace.path("case-run/voltage.svg").exists());
        }
    }
}

/// The walls conduct far better than the plate, so each is at one level, and the plate is a resistor between them.
#[test]
fn a_current_divides_itself_between_two_electrodes() {
    let plate = "domain = { shape = 'polygon', vertices = [[0, 0], [2.4, 1.8], [1.8, 2.6], [-0.6, 0.8]] }
        formulas.s = '0.8 * x + 0.6 * y'
        time.end = 100";
    let walls = |more: &str, c: &str, last: &str| {
        format!(
            "wall = [
                {{ {more} where = 's < 1e-6', total_flux = 'min(t, 2)', flux = '1e3 * (V - {c})' }},
                {{ {more} where = 's > 3 - 1e-6', {last} }},
            ]"
        )
    };
    let draining = "total_flux = '-min(t, 2)', flux = '1e3 * (V - mu)'";
    let both = format!(
        "model = {{ epsilon = 1e-3, potential = 'u^2 / 2', mobility = 4 }}\ninitial.u = 1\n{}",
        walls("", "mu", draining)
    );
    let workspace = run(&format!("{plate}\n{both}"));
    assert_close(last(&workspace, "wall_1_V") - last(&workspace, "wall_2_V"), 1.5 + 4e-3, 1e-3);
    assert_close(last(&workspace, "mass"), 3.0, 1e-8);
    assert!(last(&workspace, "steps") < 400.0, "it takes 160 with given fluxes");

    let fields = "field.c = { equation = 'poisson', diffusivity = 4 }\nfield.idle = { equation = 'diffusion', initial = 1 }";
    let workspace = run(&format!("{plate}\n{fields}\n{}", walls("field = 'c',", "c", "value = 0")));
    assert_close(last(&workspace, "wall_1_V"), 1.5 + 2e-3, 1e-3);
    assert_close(last(&workspace, "wall_2_flux"), -2.0, 1e-3);
}

#[test]
fn a_total_that_cannot_be_met_is_refused_with_its_cause() {
    let line = "domain = { shape = 'box', min = [0], max = [1] }\nmodel.epsilon = 0.1\ninitial.u = 0.9\ntime.end = 1";
    for (wall, more, words) in [
        ("total_flux = 1, flux = '1 - mu'", "", &["wall.1.flux", "V"][..]),
        ("total_flux = 1, mu = 0", "", &["wall.1.mu", "total_flux"]),
        ("total_flux = 'x'", "", &["wall.1.total_flux", "`x`"]),
        ("total_flux = 1", "constants.V = 3", &["wall.1.total_flux", "rename"]),
    ] {
        with_case(&format!("{line}\nwall = [{{ {wall} }}]\n{more}")).refuses("run case.toml", words);
    }
    let limited = with_case(&format!("{line}\nwall = [{{ total_flux = 3, flux = 'tanh(V - mu)' }}]"));
    assert_mentions(&limited.exits(1, "run case.toml").err, &["total_flux", "no V"]);
}
