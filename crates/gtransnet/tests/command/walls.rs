//! `[[wall]]`, and terms that depend on place, time and u.

use crate::workspace::{Workspace, assert_close, assert_mentions};

fn run(name: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.copy_fixture(&format!("{name}.toml"));
    assert_eq!(workspace.ok(&format!("run {name}.toml --out out --set output.frames=0")).err, "");
    let largest_mass =
        workspace.column("out/series.csv", "mass").iter().fold(1.0, |most, mass| mass.abs().max(most));
    assert!(
        workspace
            .column("out/series.csv", "mass_error")
            .iter()
            .all(|error| *error < 1e-12 * largest_mass.max(1e3))
    );
    workspace
}

#[test]
fn a_meniscus_obeys_laplaces_law() {
    let workspace = run("capillary");
    let [_, mu] = workspace.sample("out", 2e4, "3,5\n24,12\n45,23\n");
    mu.into_iter().for_each(|mu| assert_close(mu, -0.019642, 5e-3));
    assert!(
        workspace
            .column("out/series.csv", "free_energy")
            .windows(2)
            .all(|pair| pair[1] <= pair[0] * (1.0 + 1e-6))
    );
}

#[test]
fn a_disk_fills_through_its_wall() {
    let workspace = run("charging");
    assert_close(workspace.at("out/series.csv", "mass", 2.0), 1.256637, 1e-5);
    let [_, mu] = workspace.sample("out", 2.0, "0,0\n0.6,0.8\n");
    assert_close(mu[1] - mu[0], 0.05, 1e-2);
}

#[test]
fn an_interface_settles_between_two_reservoirs() {
    assert_close(run("reservoirs").at("out/series.csv", "free_energy", 2.0), 0.047140, 2e-3);
}

#[test]
fn a_wave_grows_in_a_quench_as_linear_theory_says() {
    let workspace = run("quench");
    assert_close(workspace.sample("out", 0.1, "0,0.25\n")[0][0], 1.2913e-3, 1e-2);
}

/// Its entries for the wall start on line 11.
const SQUARE: &str = r#"[domain]
shape = "box"
min = [0, 0]
max = [1, 1]
[model]
epsilon = 0.08
[initial]
u = "x - 0.5"
[time]
end = 0.01
"#;

fn with_walls(entries: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.write("case.toml", format!("{SQUARE}{entries}"));
    workspace
}

#[test]
fn a_bad_entry_is_refused_with_its_line() {
    let disk = "--set domain.shape=ball --set domain.min= --set domain.max= --set domain.center=[0,0] --set domain.radius=1";
    let cases: [(&str, &str, &[&str]); 17] = [
        ("[[wall]]\nwhere = 'x > 3'\nflux = 1", "", &[":12: wall.1.where", "matches no wall"]),
        ("[[wall]]\nflux = 1\n[[wall]]\nside = 'x_min'\nmu = 0", "", &[":13: wall.2", "earlier entries"]),
        ("[[wall]]\nside = 'x_min'\nflux = 1", disk, &[":12: wall.1.side", "matches no wall"]),
        ("[[wall]]\nflux = 1", "--set domain.periodic=true", &[":11: wall.1", "periodic"]),
        (
            "[[wall]]\nside = 'x_max'\nu = 1",
            "--set domain.periodic=[true,false]",
            &[":12: wall.1.side", "periodic"],
        ),
        ("[[wall]]\ncontact_angle = 190", "", &[":12: wall.1.contact_angle", "0 to 180"]),
        ("[[wall]]\ncontact_angle = '90 - 1e4 * t * x'", "", &[":12: wall.1.contact_angle", "at t = "]),
        (
            "[[wall]]\ncontact_angle = 60",
            "--set model.potential=u^2",
            &[":12: wall.1.contact_angle", "two phases"],
        ),
        ("[[wall]]\ncontact_angle = 60\nu = 1", "", &[":13: wall.1.u", "`contact_angle` too"]),
        ("[[wall]]\nside = 'z_min'", "", &[":12: wall.1.side", "no side z_min"]),
        ("[[wall]]\nside = 'xmin'", "", &[":12: wall.1.side", "did you mean `x_min`"]),
        ("[[wall]]\nangle = 60", "", &[":12: wall.1.angle", "contact_angle"]),
        ("[[wall]]\nwhere = 'x - 0.3'", "", &[":12: wall.1.where", "true or false"]),
        ("[[wall]]\nmu = 'u'", "", &[":12: wall.1.mu", "`u`"]),
        ("[[wall]]\nflux = 'ln(x - 0.5)'", "", &[":12: wall.1.flux", "finite"]),
        ("[[wall]]\nflux = 1", "--set solver.features=100", &[":11: wall.1", "solver.features"]),
        ("", "--set model.source=-u --set solver.method=galerkin", &["model.source", "needs tiles"]),
    ];
    for (entries, overrides, words) in cases {
        with_walls(entries).refuses(&format!("check case.toml {overrides}"), words);
    }
}

#[test]
fn entries_can_be_written_in_three_ways_and_overridden() {
    let workspace = with_walls("[[wall]]\nside = ['y_min']\ncontact_angle = 60\n[[wall]]\nflux = '-mu'");
    workspace.write(
        "inline.toml",
        format!("wall = [{{ side = 'Y_MIN', contact_angle = 60 }}, {{ flux = '-mu' }}]\n{SQUARE}"),
    );
    workspace.write("lone.toml", format!("{SQUARE}[wall]\nside = 'y_min'\ncontact_angle = 100"));
    workspace.ok("run case.toml --set output.frames=0");
    let others =
        ["inline.toml", "lone.toml --set wall.contact_angle=60 --set wall.2.flux=-mu", "case-run/case.toml"];
    for (number, case) in others.iter().enumerate() {
        workspace.ok(&format!("run {case} --out {number} --set output.frames=0"));
        assert!(
            workspace.bytes(&format!("{number}/series.csv")) == workspace.bytes("case-run/series.csv"),
            "{case}"
        );
    }
    workspace.refuses("check case.toml --set wall.flux=1", &["2 entries", "wall.1.flux"]);
    workspace.refuses("check case.toml --set wall.4.flux=1", &["number 3"]);
    workspace
        .refuses("run case.toml --resume --set time.end=1 --set wall.2.flux=0", &["wall.2.flux", "changed"]);
    workspace.ok("run case.toml --resume --set time.end=0.02 --set output.frames=0");
}

#[test]
fn check_says_and_draws_what_each_entry_got() {
    let workspace =
        with_walls("[[wall]]\nwhere = 'x > 0.75'\nmu = 0\n[[wall]]\nside = 'y_min'\ncontact_angle = 60");
    let printed = workspace.ok("check case.toml --out parts.svg").out;
    assert_mentions(&printed, &["mu, along a length of 1.5", "contact_angle, along a length of 0.75"]);
    assert_mentions(&workspace.text("parts.svg"), &["1: mu = 0", "2: contact_angle = 60"]);
}
