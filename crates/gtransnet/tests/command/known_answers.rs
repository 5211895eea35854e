//! The answers stated at the top of each fixture.

use crate::workspace::{Workspace, assert_close, assert_mentions};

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

/// One interface on a line of length 1, whatever its profile and however far u passes the phases elsewhere.
#[test]
fn the_coarsening_length_counts_interfaces() {
    let workspace = Workspace::new();
    let line = "run line.toml --force --set model.epsilon=0.01 --set initial.noise=0 --set output.frames=0";
    workspace.ok(&format!("{line} --set initial.u=tanh((x-0.5)/sqrt(2e-4))+0.1*cos(pi*x)^4"));
    assert_close(workspace.at("line-run/series.csv", "length", 0.0), 1.0, 0.01);
    workspace.ok(&format!("{line} --set initial.u=tanh(50*(x-0.5)) --set model.potential=(u^4-1)^2/8"));
    assert_close(workspace.at("line-run/series.csv", "length", 0.1), 1.0, 0.01);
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

fn last(workspace: &Workspace, column: &str) -> f64 {
    *workspace.column("out/series.csv", column).last().unwrap()
}

/// The energy at the end, once the mass has been found to hold and the energy to fall.
fn final_energy(name: &str) -> f64 {
    let workspace = run(name, "--set output.resolution=20");
    let (energies, scale) = (workspace.column("out/series.csv", "free_energy"), last(&workspace, "max"));
    assert!(energies.windows(2).all(|pair| pair[1] < pair[0]));
    // The energy density is under 1/4 and u near 1, so this is less than the integral of |u|.
    assert!(last(&workspace, "mass_error") < 1e-12 * scale * energies[0].max(last(&workspace, "mass")));
    last(&workspace, "free_energy")
}

#[test]
fn pfhub_1b_follows_the_spectral_energies() {
    let workspace = run("pfhub-1b", "");
    for (time, expected) in [(0.0, 319.04), (20.0, 209.43), (100.0, 129.88)] {
        assert_close(energy(&workspace, time), expected, 5e-3);
    }
}

#[test]
fn a_sieve_has_the_energy_of_finite_elements() {
    assert_close(final_energy("sieve"), 8950.0, 5e-3);
}

#[test]
#[ignore = "large; .ci/run runs it"]
fn a_periodic_cube_has_the_spectral_energy() {
    assert_close(final_energy("cube"), 162_500.0, 5e-3);
}

#[test]
fn diffusion_finds_its_way_round_holes_and_a_crack() {
    assert_close(run("porous", "").at("out/probes.csv", "u_1", 0.2), 0.2155, 0.01);
    let workspace = run("crack", "");
    assert_close(energy(&workspace, 4.0) / energy(&workspace, 3.0), 0.12642, 0.01);
}

/// Near the outer wall, only its own term of the formula shows the slit.
#[test]
fn so_it_does_round_a_tilted_hairline_in_a_formula() {
    let (along, across) = ("(0.8*x+0.6*y)", "(0.8*y-0.6*x)");
    let workspace = run(
        "crack",
        &format!(
            "--set domain.shape=implicit --set domain.vertices= --set domain.min=[-2,-2] --set domain.max=[2,2] \
             --set domain.inside=max(abs{along}-1,abs{across}-1,min(1e-8-abs{across},{along})) --set initial.u={across}"
        ),
    );
    assert_close(energy(&workspace, 4.0) / energy(&workspace, 3.0), 0.12642, 0.01);
}

#[test]
fn two_disks_exchange_nothing() {
    let workspace = run("two-disks", "");
    assert_close(workspace.at("out/probes.csv", "u_1", 1.0), -1.0, 1e-9);
    assert_close(workspace.at("out/probes.csv", "u_2", 1.0), 1.0, 1e-9);
}

#[test]
fn a_regular_solution_comes_to_rest_in_few_steps() {
    let workspace = run("at-rest", "");
    assert_close(energy(&workspace, 20.0), 0.015182, 1e-3);
    assert_close(last(&workspace, "min"), 0.01225, 0.01);
    assert!(last(&workspace, "steps") < 200.0);
    assert_close(energy(&run("at-rest", "--set time.step=4e-4 --set time.end=0.5"), 0.5), 0.015182, 1e-3);
}

#[test]
fn pure_layers_relax_to_the_binodal() {
    let workspace = run("pure-start", "");
    assert_close(workspace.at("out/probes.csv", "u_1", 5.0), 0.070720, 5e-3);
    assert_close(workspace.at("out/probes.csv", "u_2", 5.0), 0.929280, 5e-3);
    assert!(last(&workspace, "steps") < 2000.0);
    assert!(workspace.column("out/series.csv", "min").iter().all(|&min| min > -0.005));
}

#[test]
fn long_chains_separate_into_pure_phases() {
    let workspace = run("long-chains", "");
    assert!(last(&workspace, "min").abs() < 0.005 && (last(&workspace, "max") - 1.0).abs() < 0.005);
}

#[test]
fn a_thin_film_gathers_into_drops() {
    let workspace = run("thin-film", "");
    assert_close(last(&workspace, "max"), 8.90, 0.01);
    assert_close(energy(&workspace, 3000.0), -40.67, 0.01);
    assert!(last(&workspace, "steps") < 2000.0);
}

#[test]
fn a_hidden_wave_grows() {
    assert_close(last(&run("hidden-wave", ""), "max"), 0.038, 0.05);
}

#[test]
fn runs_that_go_wrong_say_why_and_keep_a_sound_state() {
    let cases = [
        ("large-step", 0, &["the step 1.85e-6 is too large"][..], 1.0),
        ("diverges", 1, &["energy has risen", "diverged at step"], 1.2),
        ("overfilled", 1, &["outside its bounds", "source"], 1.005),
    ];
    for (name, status, words, greatest) in cases {
        let workspace = Workspace::new();
        workspace.copy_fixture(&format!("{name}.toml"));
        assert_mentions(
            &workspace.exits(status, &format!("run {name}.toml --out out --set output.frames=0")).err,
            words,
        );
        assert!(last(&workspace, "max") <= greatest && last(&workspace, "min") >= -greatest, "{name}");
        workspace.ok("plot out");
    }
}
