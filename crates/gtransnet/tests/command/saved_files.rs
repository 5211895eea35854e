//! Files as editors and spreadsheets save them give the same numbers.

use crate::cad::measure;
use crate::workspace::{LINE, Workspace, assert_close, assert_mentions};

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

const PART: &str = "domain = { shape = 'polygon', file = 'outline.csv' }\nmodel.epsilon = 5\ninitial.u = 0\n\
                    initial.noise = 0.01\ntime.end = 0.01\noutput.frames = 0\nsolver.features = 60\n";

#[test]
fn exported_outlines_have_the_right_area() {
    let workspace = Workspace::new();
    workspace.write("part.toml", PART);
    let (square, hole) = ("0,0\n100,0\n100,100\n0,100\n", "40,40\n60,40\n60,60\n40,60\n");
    let labelled = |label: &str, ring: &str| ring.replace('\n', &format!(",{label}\n"));
    for (saved, area) in [
        (
            "x;y\n1.000,10;1.000,10\n3.000,90;1.000,20\n3.000,80;2.500,90\n1.000,20;2.500,70\n".into(),
            3.00235e6,
        ),
        (format!("x,y\n{square}0.000001,-0.000001\n"), 1e4),
        ("0,0\n100,0\n100.0001,-0.0001\n99.9999,0.0001\n100,100\n0,100\n".into(), 1e4),
        (square.replace("100,100", "\n100,100"), 1e4),
        ("0,0\n50,0\n100,0\n\n100,100\n50,100\n0,100\n".into(), 1e4),
        (format!("{square}\n{hole}"), 9600.0),
        (format!("{hole}# the outline\n{square}"), 9600.0),
        (format!("{square}NaN,NaN\n{hole}"), 9600.0),
        (format!("{square}0.000001,-0.000001\n{hole}40,40\n"), 9600.0),
        (format!("x,y,ring\n{}{}", labelled("1", square), labelled("2", hole)), 9600.0),
        // Joined up, these would make one ring with a wedge cut out.
        (format!("{square}\n40,60\n60,60\n60,40\n40,40\n"), 9600.0),
    ] {
        workspace.write("outline.csv", &saved);
        assert!((measure(&workspace, "") / area - 1.0).abs() < 1e-4, "{saved}");
    }
}

#[test]
fn rings_from_files_travel_with_the_run() {
    let workspace = Workspace::new();
    workspace.write("part.toml", PART);
    workspace.write("outline.csv", "0,0\n100,0\n100,100\n0,100\n\n40,40\n60,40\n60,60\n40,60\n");
    workspace.write("holes.csv", "10,10\n20,10\n20,20\n10,20\n\n70,10\n80,10\n80,20\n70,20\n");
    assert_eq!(measure(&workspace, "--set domain.holes=holes.csv"), 9400.0);
    workspace.ok("run part.toml --set domain.holes=holes.csv");
    workspace.ok("run part-run/case.toml --out again");
    workspace.assert_same_numbers("part-run", "again");
    workspace.ok("run part.toml --set domain.holes=holes.csv --set time.end=0.02 --resume");
}

/// A table of x and y on the unit square, with `row` to finish or drop each line.
fn lattice(header: &str, row: impl Fn(f64, f64) -> Option<String>) -> String {
    let places = (0..=30).flat_map(|i| (0..=30).map(move |j| (f64::from(i) / 30.0, f64::from(j) / 30.0)));
    let rows = places.filter_map(|(x, y)| Some(format!("{x},{y}{}\n", row(x, y)?)));
    format!("{header}\n{}", rows.collect::<String>())
}

const DISK: &str = "domain = { shape = 'ball', center = [0.5, 0.5], radius = 0.5 }\nmodel.epsilon = 0.2\n\
                    initial.u = 'x / 2'\ntime.end = 1e-4\noutput.frames = 0\n";

#[test]
fn the_output_of_sample_is_an_initial_field() {
    let workspace = Workspace::new();
    workspace.write("disk.toml", DISK);
    workspace.ok("run disk.toml");
    let [u, _] = workspace.sample("disk-run", 0.0, &lattice("x,y", |_, _| Some(String::new())));
    assert!(u[0].is_nan());
    let printed = workspace.ok("run disk.toml --out next --set initial.file=sampled.csv");
    assert!(!printed.err.contains("sampled.csv"), "{}", printed.err);
    // The mean of x / 2 over the disk, times its area.
    assert_close(workspace.at("next/series.csv", "mass", 0.0), std::f64::consts::PI / 16.0, 1e-3);
}

#[test]
fn points_that_leave_the_domain_uncovered_are_warned_of() {
    let workspace = Workspace::new();
    workspace.write("disk.toml", DISK);
    let warnings = |row: &dyn Fn(f64, f64) -> Option<&'static str>| {
        workspace.write("field.csv", lattice("x,y,u", |x, y| row(x, y).map(|u| format!(",{u}"))));
        workspace.ok("check disk.toml --set initial.file=field.csv").err
    };
    assert!(!warnings(&|_, _| Some("0.1")).contains("field.csv"));
    assert_mentions(&warnings(&|x, y| (x > y).then_some("0.1")), &["field.csv", "uncovered"]);
    assert_mentions(&warnings(&|x, _| ((x - 0.5).abs() > 0.3).then_some("0.1")), &["field.csv", "uncovered"]);
    let with_hole = warnings(&|x, y| Some(if (x, y) == (0.5, 0.5) { "NaN" } else { "0.1" }));
    assert_mentions(&with_hole, &["field.csv:482", "no value inside the domain"]);
}
