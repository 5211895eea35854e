//! The answers stated at the top of each fixture.

use crate::workspace::{Workspace, assert_close};

fn run(name: &str, overrides: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.copy_fixture(&format!("{name}.toml"));
    workspace.ok(&format!("run {name}.toml --out out --set output.frames=0 {overrides}"));
    workspace
}

fn energy(workspace: &Workspace, time: f64) -> f64 {
    workspace.at("out/series.csv", "free_energy", time)
}

/// The first Neumann eigenvalue, from the decay exp(−2 L (1 + ε² L) t) between two times.
fn eigenvalue(workspace: &Workspace, early: f64, late: f64) -> f64 {
    let rate = (energy(workspace, early) / energy(workspace, late)).ln() / (2.0 * (late - early));
    ((1.0 + 0.04 * rate).sqrt() - 1.0) / 0.02
}

#[test]
fn energy_in_a_disk_decays_with_its_first_eigenvalue() {
    let workspace = run("disk-decay", "");
    assert_close(energy(&workspace, 0.4) / energy(&workspace, 0.2), 0.246116, 1e-3);
}

#[test]
fn so_it_does_in_a_ball() {
    let workspace = run("disk-decay", "--set domain.center=[0,0,0]");
    assert_close(eigenvalue(&workspace, 0.2, 0.4), 4.332959, 1e-3);
}

#[test]
fn and_in_a_square_less_a_quadrant() {
    // The first mode is odd about the diagonal, and so is x − y.
    let workspace = run(
        "disk-decay",
        "--set domain.shape=polygon --set domain.center= --set domain.radius= --set initial.u=x-y \
         --set domain.vertices=[[-1,-1],[1,-1],[1,0],[0,0],[0,1],[-1,1]]",
    );
    assert_close(eigenvalue(&workspace, 0.2, 0.4), 1.475622, 2e-2);
}

#[test]
fn a_jump_relaxes_to_the_tanh_profile() {
    let workspace = run("flat-interface", "");
    assert_close(energy(&workspace, 2.0), 0.047140, 2e-3);
    let [u, _] = workspace.sample("out", 2.0, "0.55,0.3\n");
    assert_close(u[0], 0.5f64.sqrt().tanh(), 1e-2);
}

#[test]
fn a_logarithmic_potential_settles_on_its_binodal() {
    let workspace = run("flory-huggins", "");
    assert_close(workspace.at("out/probes.csv", "u_1", 5.0), -0.71041, 2e-3);
    assert_close(workspace.at("out/probes.csv", "u_2", 5.0), 0.71041, 2e-3);
}

#[test]
fn an_unstable_mode_grows_at_the_linear_rate_in_any_unit() {
    let metres = "--set domain.max=[40e-9,20e-9] --set model.gradient_coefficient=2e-18 \
                  --set model.mobility=5e-18 --set initial.u=0.5+1e-4*cos(pi*x/20e-9) \
                  --set output.probes=[[0,10e-9]]";
    for overrides in ["", metres] {
        assert_close(
            run("linear-growth", overrides).at("out/probes.csv", "u_1", 10.0) - 0.5,
            2.5246e-4,
            5e-3,
        );
    }
}

#[test]
fn pfhub_1c_follows_the_converged_energies() {
    let workspace = run("pfhub-1c", "--set time.end=100");
    for (time, expected) in [(0.0, 31.8836), (20.0, 21.28), (100.0, 14.24)] {
        assert_close(energy(&workspace, time), expected, 1e-2);
    }
}

#[test]
fn a_source_adds_its_integral_to_the_mass() {
    let workspace = Workspace::new();
    workspace.ok("run line.toml --out out --set model.source=6*t*x^2 --set time.step=1e-4");
    let mass = |time| workspace.at("out/series.csv", "mass", time);
    assert_close(mass(0.1) - mass(0.0), 0.01, 1e-3);
}
