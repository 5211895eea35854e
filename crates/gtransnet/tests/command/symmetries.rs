//! Bodies of revolution, and shapes with periodic axes.

use std::f64::consts::PI;

use crate::systems::{last, run, with_case};
use crate::workspace::assert_close;

#[test]
fn every_integral_is_over_the_whole_body() {
    let case = |domain: &str, r: &str| {
        format!(
            "domain = {{ {domain} }}
            model = {{ epsilon = 1e-9, source = '1e3 * ({r} < 1e-11)', mobility = 1e-18 }}
            wall = [{{ energy = 2e-9, flux = 1e-12 }}]
            initial.u = 1
            time.end = 1
            output.integrals.moment = '{r}^2'"
        )
    };
    let (radius, speck) = (1e-8_f64, 1e-11_f64);
    let ball =
        [4.0 / 3.0 * PI * radius.powi(3), 4.0 * PI * radius.powi(2), 0.6, 4.0 / 3.0 * PI * speck.powi(3)];
    let disk = [PI * radius.powi(2), 2.0 * PI * radius, 0.5, PI * speck.powi(2)];
    let half_a_disk =
        "shape = 'implicit', inside = 'hypot(x, y) - 1e-8', min = [0, -2e-8], max = [2e-8, 2e-8]";
    for (domain, r, [volume, area, moment, speck]) in [
        ("shape = 'box', min = [0], max = [1e-8], symmetry = 'spherical'", "x", ball),
        ("shape = 'box', min = [0], max = [1e-8], symmetry = 'cylindrical'", "x", disk),
        (&format!("{half_a_disk}, symmetry = 'axial'"), "hypot(x, y)", ball),
    ] {
        let workspace = run(&case(domain, r));
        let at_first = |column: &str| workspace.at("case-run/series.csv", column, 0.0);
        assert_close(at_first("mass"), volume, 1e-9);
        assert_close(at_first("moment"), moment * volume * radius * radius, 1e-6);
        assert_close(at_first("free_energy"), 2e-9 * area, 1e-4);
        let inflow = last(&workspace, "wall_1_flux");
        assert_close(inflow, 1e-12 * area, 1e-4);
        assert_close(last(&workspace, "mass") - at_first("mass") - inflow, 1e3 * speck, 2e-3);
        assert!(last(&workspace, "mass_error") < 1e-12 * volume);
    }
}

/// A ring of the other phase grows in a cone.
#[test]
fn a_body_of_revolution_moves_as_it_does_in_3d() {
    let case = |domain: &str, r: &str, z: &str| {
        format!(
            "domain = {{ shape = 'implicit', inside = '{r} - 5 - 0.3 * {z}', {domain} }}
            model.epsilon = 1
            initial.u = '0.3 * cos(0.5 * {z}) + 0.01 * {r}^2 - 0.2'
            time.end = 10
            output.means.height = 'u * {z}'"
        )
    };
    let [section, body] = [
        case("min = [0, 0], max = [8, 7], symmetry = 'axial'", "x", "y"),
        case("min = [-8, -8, 0], max = [8, 8, 7]", "hypot(x, y)", "z"),
    ]
    .map(|case| run(&case));
    for column in ["free_energy", "height", "mass"] {
        assert_close(last(&section, column), last(&body, column), 0.01);
    }
}

/// Rayleigh's conductivity of a square lattice of holes, wherever the cell is cut out of it.
#[test]
fn a_periodic_lattice_conducts_alike_from_any_origin() {
    let share = PI * 0.3 * 0.3;
    let conductivity = 1.0 - 2.0 * share / (1.0 + share - 0.305_827 * share.powi(4));
    for [x, y] in [[0.5, 0.5], [0.13, 0.91]] {
        let workspace = run(&format!(
            "formulas = {{ X = 'mod(x - {x} + 0.5, 1) - 0.5', Y = 'mod(y - {y} + 0.5, 1) - 0.5' }}
            domain = {{ shape = 'implicit', inside = '0.3 - hypot(X, Y)', min = [0, 0], max = [1, 1], periodic = true }}
            field.c = {{ equation = 'poisson' }}
            field.idle = {{ equation = 'diffusion', initial = 1 }}
            wall = [{{ field = 'c', flux = 'X / 0.3' }}, {{ field = 'idle', flux = 1e-3 }}]
            time.end = 1
            output.integrals.current = '1 + dx(c)'"
        ));
        assert_close(last(&workspace, "current"), conductivity, 2e-3);
        assert_close(last(&workspace, "wall_2_flux"), 1e-3 * 0.6 * PI, 1e-4);
    }
}

/// A ramp whose ends overlap by half. The rest of the higher end is wall.
#[test]
fn a_side_is_wall_where_the_other_is_not_there() {
    let ramp = "shape = 'polygon', vertices = [[0, 0], [4, 0], [4, 2], [0, 1]], periodic = [true, false]";
    let wedge = "shape = 'implicit', inside = 'y - 1 - x / 4', min = [0, 0, 0], max = [4, 3, 1], periodic = [true, false, true]";
    for domain in [ramp, wedge] {
        let workspace = run(&format!(
            "domain = {{ {domain} }}
            model.equation = 'diffusion'
            wall = [{{ flux = 1e-9 }}]
            initial.u = 'sin(pi * x / 2) * (x < 2)'
            time.end = 0.02
            output.integrals.beyond = 'u * (x > 3)'"
        ));
        assert_close(last(&workspace, "wall_1_flux"), 1e-9 * (5.0 + 17.0_f64.sqrt()), 1e-4);
        // At first the slope π/2 loses D t/2 of itself through each unit of a straight opening.
        assert_close(last(&workspace, "beyond"), PI / 2.0 * 0.01, 0.1);
    }
}

#[test]
fn a_symmetry_that_cannot_be_is_refused_with_its_remedy() {
    let rest = "model.epsilon = 0.1\ninitial.u = 0.9\ntime.end = 1";
    let can = "shape = 'box', min = [0, 0], max = [1, 1], symmetry = 'axial'";
    let disk = "shape = 'ball', center = [0, 0], radius = 1";
    for (domain, more, words) in [
        (format!("{disk}, symmetry = 'axial'"), "", &["domain.symmetry", "x ≥ 0"][..]),
        (can.replace("axial", "spherical"), "", &["domain.symmetry", "1D"]),
        (format!("{can}, periodic = true"), "", &["domain.symmetry", "[false, true]"]),
        (can.into(), "wall = [{ side = 'x_min', u = 1 }]", &["wall.1.side", "axis"]),
        (can.into(), "solver.method = 'galerkin'", &["domain.symmetry", "tiles"]),
        (can.into(), "model.thermal_energy = 1", &["model.thermal_energy", "symmetry"]),
        (format!("{disk}, periodic = true"), "solver.features = 100", &["domain.periodic", "tiles"]),
    ] {
        with_case(&format!("domain = {{ {domain} }}\n{rest}\n{more}")).refuses("run case.toml", words);
    }
}
