//! Files as editors and spreadsheets save them give the same numbers.

use crate::workspace::{LINE, Workspace, assert_close};

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{FEFF}{text}").encode_utf16().flat_map(unit).collect()
}

#[test]
fn case_files() {
    let workspace = Workspace::new();
    workspace.ok("run line.toml");
    for saved in [
        format!("\u{FEFF}{}", LINE.replace('\n', "\r\n")).into_bytes(),
        utf16(&LINE.replace('\n', "\r\n"), u16::to_le_bytes),
        utf16(LINE, u16::to_be_bytes),
        [b"# 5 \xB5m, in Latin-1\n", LINE.as_bytes()].concat(),
        LINE.replace("\"box\"", "\"Box\"").replace("[1]", "[1.0]").replace("= 3", "= 3.0").into_bytes(),
    ] {
        workspace.write("saved.toml", saved);
        workspace.ok("run saved.toml --force");
        workspace.assert_same_numbers("line-run", "saved-run");
    }
}

#[test]
fn outlines_relative_to_the_case_file() {
    let workspace = Workspace::new();
    let case = "domain = { shape = 'polygon', file = 'outline.csv' }\nmodel.epsilon = 0.2\ninitial.u = 'x / 2'\n\
                time.end = 0.01\noutput.frames = 0\nsolver.features = 60\n";
    workspace.write("cases/part.toml", case);
    workspace.ok("run cases/part.toml --out inline --set domain.vertices=[[0,0],[1.5,0],[0,0.75]]");
    // The integral of x / 2 over the triangle.
    assert_close(workspace.at("inline/series.csv", "mass", 0.0), 0.140625, 1e-6);
    for saved in [
        b"0 0\n1.5 0\n0 0.75".to_vec(),
        "\u{FEFF}Part 7\r\n\r\nNo.;X (mm);Y (mm)\r\n1;0;0\r\n;;\r\n2;1,5;0\r\n3;0;0,75\r\n".into(),
        utf16("y\tx\tnote\r\n0\t0\ta corner\r\n0\t1.5\t\r\n0.75\t0\t\r\n", u16::to_le_bytes),
    ] {
        workspace.write("cases/outline.csv", saved);
        workspace.ok("run cases/part.toml --force");
        workspace.assert_same_numbers("inline", "part-run");
    }
    std::fs::remove_dir_all(workspace.path("cases")).unwrap();
    workspace.ok("run part-run/case.toml --out again");
    workspace.assert_same_numbers("inline", "again");
}

#[test]
fn an_initial_field_from_a_file_travels_with_the_run() {
    let workspace = Workspace::new();
    workspace.write("field.csv", "c;x\n0,5;1\n-0,1;0\n0,2;0,5\n");
    let run = "run line.toml --set initial.file=field.csv --set initial.noise=0";
    workspace.ok(run);
    assert_close(workspace.at("line-run/series.csv", "mass", 0.0), 0.2, 1e-9);
    assert_close(workspace.at("line-run/probes.csv", "u_1", 0.0), 0.05, 1e-3);

    workspace.write("field.csv", "x,u\n0,-0.1\n1,0.6\n");
    workspace.refuses(&format!("{run} --resume"), &["initial.file", "other numbers"]);
    workspace.ok("run line-run/case.toml --out again");
    workspace.assert_same_numbers("line-run", "again");
}
