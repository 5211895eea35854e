//! What users stored with a release opens and resumes.

use std::fs;

use crate::workspace::{Workspace, assert_close};

/// The fixture is never regenerated: it stands for the checkpoints that users already have.
#[test]
fn a_checkpoint_of_version_1_still_opens_and_resumes() {
    let workspace = Workspace::new();
    workspace.copy_fixture("version-1/checkpoint.bin");
    workspace.copy_fixture("version-1/decay.toml");
    let exact = |time: f64| {
        let squared = std::f64::consts::PI.powi(2);
        0.5f64.sqrt() * (-squared * (1.0 + 0.01 * squared) * time).exp()
    };
    assert_close(workspace.sample("version-1", 0.01, "0.25\n")[0][0], exact(0.01), 1e-3);
    let old = workspace.bytes("version-1/checkpoint.bin");
    workspace.ok("plot version-1");
    assert!(
        workspace.bytes("version-1/checkpoint.bin") == old
            && !workspace.path("version-1/fields.bin").exists()
    );

    // The name was free for users before version 2.
    let resume = "run version-1/decay.toml --out version-1 --resume --set time.end=0.1";
    workspace.write("version-1/fields.bin", "mine");
    workspace.refuses(resume, &["fields.bin", "did not write"]);
    fs::remove_file(workspace.path("version-1/fields.bin")).unwrap();

    workspace.ok(resume);
    // A kill before the first save of version 2 leaves the old checkpoint beside new fields.
    let fields = workspace.bytes("version-1/fields.bin");
    workspace.write("version-1/checkpoint.bin", old);
    workspace.ok(resume);
    assert!(workspace.bytes("version-1/fields.bin") == fields);
    assert_close(workspace.sample("version-1", 0.01, "0.25\n")[0][0], exact(0.01), 1e-3);
    assert_close(workspace.sample("version-1", 0.1, "0.25\n")[0][0], exact(0.1), 1e-3);
}

/// Like that of version 1, this fixture is never regenerated. It holds a run on tiles, two bodies in one of them.
#[test]
fn a_checkpoint_of_version_2_opens_and_resumes() {
    let workspace = Workspace::new();
    for file in ["checkpoint.bin", "fields.bin", "decay.toml"] {
        workspace.copy_fixture(&format!("version-2/{file}"));
    }
    let exact = |time: f64| 0.5f64.sqrt() * (-std::f64::consts::PI.powi(2) * time).exp();
    let is_right = |time: f64| {
        let [u, _] = workspace.sample("version-2", time, "0.25,0.099\n0.25,0.101\n");
        assert_close(u[0], 0.05 + exact(time), 2e-3);
        assert_close(u[1], 0.175 + exact(time), 2e-3);
    };
    is_right(0.02);
    workspace.ok("run version-2/decay.toml --out version-2 --resume --set time.end=0.1");
    is_right(0.1);
}

/// Nor is this one. It holds tiles that have followed the field.
#[test]
fn a_checkpoint_of_version_4_opens_and_resumes() {
    let workspace = Workspace::new();
    for file in ["checkpoint.bin", "fields.bin", "front.toml"] {
        workspace.copy_fixture(&format!("version-4/{file}"));
    }
    let is_right = |time: f64| {
        let middle = 40.0 + time * 2f64.sqrt() / 4.0;
        assert_close(workspace.sample("version-4", time, &format!("{middle}\n"))[0][0], 0.5, 5e-3);
    };
    is_right(8.0);
    workspace.ok("run version-4/front.toml --out version-4 --resume --set time.end=20");
    is_right(8.0);
    is_right(20.0);
}

#[test]
fn a_stored_system_opens_and_resumes() {
    let workspace = Workspace::new();
    for file in ["checkpoint.bin", "fields.bin", "pair.toml"] {
        workspace.copy_fixture(&format!("version-4-system/{file}"));
    }
    workspace.write("points.csv", "0\n");
    let is_right = |time: f64| {
        workspace.write(
            "sampled.csv",
            workspace.ok(&format!("sample version-4-system --time {time} --points points.csv")).out,
        );
        let left = (-time).exp();
        assert_close(workspace.column("sampled.csv", "a")[0], left * (1.0 + left), 5e-3);
        assert_close(workspace.column("sampled.csv", "b")[0], (1.0 - left) * (1.0 + left), 5e-3);
    };
    is_right(0.5);
    workspace.ok("run version-4-system/pair.toml --out version-4-system --resume --set time.end=1");
    is_right(0.5);
    is_right(1.0);
}

/// Its solver's state has the masses of its bodies.
#[test]
fn a_stored_run_of_two_bodies_opens_and_resumes() {
    let workspace = Workspace::new();
    for file in ["checkpoint.bin", "fields.bin", "rods.toml"] {
        workspace.copy_fixture(&format!("version-4-bodies/{file}"));
    }
    workspace.ok("run version-4-bodies/rods.toml --out version-4-bodies --resume --set time.end=10");
    let [u, _] = workspace.sample("version-4-bodies", 10.0, "0.2,0\n2.4,0\n");
    assert_close(u[0], 0.5, 1e-6);
    assert_close(u[1], 2.25, 1e-6);
}

/// Its rows have no columns for the wall, like all those of versions 1 to 3.
#[test]
fn a_run_that_did_not_measure_its_walls_keeps_its_rows() {
    let workspace = Workspace::new();
    for file in ["checkpoint.bin", "fields.bin", "fed.toml"] {
        workspace.copy_fixture(&format!("unmeasured-walls/{file}"));
    }
    workspace.ok("run unmeasured-walls/fed.toml --out unmeasured-walls --resume --set time.end=1");
    let at = |column: &str, time: f64| workspace.at("unmeasured-walls/series.csv", column, time);
    assert!(at("wall_1_flux", 0.5).is_nan());
    assert_close(at("wall_1_flux", 1.0), 2.0, 1e-9);
    assert_close(at("mass", 0.5), 2.0, 1e-9);
    assert_close(workspace.at("unmeasured-walls/probes.csv", "u_1", 0.0), 1.0, 1e-9);
}
