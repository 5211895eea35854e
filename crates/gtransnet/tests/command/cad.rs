//! Parts from STL, DXF and SVG files, from the case file to the run's folder.

use std::f64::consts::PI;
use std::fs;

use crate::workspace::{Workspace, assert_close, assert_mentions};

/// A workspace whose `part.toml` has this shape and file. With u = 1 the mass is the measure that tiles find.
fn with_part(shape: &str, name: &str, contents: impl AsRef<[u8]>) -> Workspace {
    let workspace = Workspace::new();
    workspace.write(name, contents);
    workspace.write(
        "part.toml",
        format!(
            "domain = {{ shape = '{shape}', file = '{name}' }}\nmodel.epsilon = 1\ninitial.u = 1\n\
             time.end = 0.01\noutput.frames = 0\noutput.resolution = 12\n"
        ),
    );
    workspace
}

fn mass(workspace: &Workspace, overrides: &str) -> f64 {
    workspace.ok(&format!("run part.toml --force {overrides}"));
    workspace.at("part-run/series.csv", "mass", 0.0)
}

/// A rotation about no axis in particular.
fn tilt([x, y, z]: [f64; 3]) -> [f64; 3] {
    [2.0 * x + 3.0 * y + 6.0 * z, 6.0 * x + 2.0 * y - 3.0 * z, 6.0 * y - 3.0 * x - 2.0 * z].map(|x| x / 7.0)
}

/// A tilted brick about the origin, as one solid of a text file. It faces inward if its sides are negative.
fn brick(sides: [f64; 3]) -> String {
    let vertex = |bits: usize| {
        let [x, y, z] = tilt([0, 1, 2].map(|axis| sides[axis] * ((bits >> axis & 1) as f64 - 0.5)));
        format!("vertex {x} {y} {z}\n")
    };
    let facet = |corners: [usize; 3]| {
        format!("facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n", corners.map(vertex).concat())
    };
    let faces = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
    format!("solid\n{}endsolid\n", faces.map(|[a, b, c, d]| facet([a, b, c]) + &facet([a, c, d])).concat())
}

#[test]
fn a_hollow_part_has_its_volume_in_any_units() {
    let workspace = with_part("surface", "part.stl", brick([9.0, 7.0, 6.0]) + &brick([-3.0; 3]));
    assert_close(mass(&workspace, ""), 378.0 - 27.0, 1e-3);
    let in_metres = "--set domain.scale=1e-9 --set model.epsilon=1e-9 --set time.end=1e-20";
    assert_close(mass(&workspace, in_metres), 351e-27, 1e-3);
}

#[test]
fn a_wave_in_a_tilted_brick_decays_at_the_rate_of_its_eigenvalue() {
    let workspace = with_part("surface", "part.stl", brick([8.0, 3.0, 2.0]));
    let wave = "--set initial.u=sin(pi*(2*x+6*y-3*z)/56) --set model.potential=u^2/2";
    workspace.ok(&format!("run part.toml {wave} --set time.end=2 --set time.step=0.05"));
    let eigenvalue = (PI / 8.0).powi(2);
    let rate = eigenvalue * (1.0 + eigenvalue);
    let energy = 48.0 / 4.0 * (1.0 + eigenvalue) * (-2.0 * rate * 2.0).exp();
    assert_close(workspace.at("part-run/series.csv", "free_energy", 2.0), energy, 2e-3);
}

#[test]
fn the_walls_of_a_part_have_its_area() {
    let workspace = with_part("surface", "part.stl", brick([9.0, 7.0, 6.0]) + &brick([-3.0; 3]));
    workspace.write("part.toml", workspace.text("part.toml") + "[[wall]]\nenergy = 1\n");
    workspace.ok("run part.toml");
    let area = 2.0 * (63.0 + 54.0 + 42.0) + 54.0;
    assert_close(workspace.at("part-run/series.csv", "free_energy", 0.0), area, 5e-3);
}

/// A plate of 20 by 12 with a bore of radius 4, in which lies a square island of side 2.
const PLATE_AREA: f64 = 240.0 - 16.0 * PI + 4.0;
const PLATE_SVG: &str = "<svg viewBox='0 0 20 12' fill='none' stroke='red'>\n<path d='M0 0h20v12H0z m5 3h2v2H5z'/>\n\
                         <circle cx='6' cy='5' r='4'/>\n<text>Plate</text></svg>";

fn plate_dxf() -> String {
    "0 SECTION 2 ENTITIES 0 CIRCLE 10 6 20 7 40 4 0 TEXT 1 Plate \
     0 LWPOLYLINE 70 1 10 0 20 0 10 20 20 0 10 20 20 12 10 0 20 12 \
     0 LWPOLYLINE 70 1 10 5 20 7 10 7 20 7 10 7 20 9 10 5 20 9 0 ENDSEC 0 EOF "
        .replace(' ', "\r\n")
}

#[test]
fn drawings_give_one_plate_with_its_bore_in_place() {
    for (name, contents, skipped) in [
        ("plate.svg", PLATE_SVG.into(), "plate.svg:4: skipped <text>"),
        ("PLATE.DXF", plate_dxf(), "PLATE.DXF:14: skipped `TEXT`"),
    ] {
        let workspace = with_part("polygon", name, contents);
        assert_mentions(&workspace.ok("check part.toml").err, &["warning:", skipped]);
        assert_close(mass(&workspace, "--set domain.scale=2"), 4.0 * PLATE_AREA, 1e-5);
        // On the island, in the bore above it, and in the plate below the bore.
        let [u, _] = workspace.sample("part-run", 0.0, "x,y\n12,16\n12,21\n12,5\n");
        assert_eq!(Vec::from_iter(u.into_iter().map(f64::is_nan)), [false, true, false]);
    }
}

/// A workspace whose `part.toml` names a file that a program saved.
pub fn with_saved(shape: &str, name: &str) -> Workspace {
    let workspace = with_part(shape, &format!("saved/{name}"), "");
    workspace.copy_fixture(&format!("saved/{name}"));
    workspace
}

/// The area or volume that `check` prints.
pub fn measure(workspace: &Workspace, overrides: &str) -> f64 {
    let printed = workspace.ok(&format!("check part.toml {overrides}")).out;
    let (_, rest) = printed.split_once("area is ").or(printed.split_once("volume is ")).unwrap();
    rest.lines().next().unwrap().trim_end_matches('.').parse().unwrap()
}

#[test]
fn saved_drawings_have_the_area_that_they_show() {
    let (plate, lens) = (1200.0 - 25.0 * PI, 200.0 * 0.75_f64.acos() - 7.5 * 175.0_f64.sqrt());
    for (name, scale, area) in [
        ("s_fillopacity0.svg", 0.1, plate),
        ("s_offpage.svg", 0.1, plate),
        ("s_ezdxf.svg", 5e-6, plate * 4e8),
        ("nonzero.svg", 0.1, 6400.0),
        ("s_overlap.svg", 0.1, 200.0 * PI - lens),
        ("d_cp1251_blocks.dxf", 0.1, plate - 4.0 * PI),
        ("d_linetype_german.dxf", 0.1, plate),
    ] {
        let found = measure(&with_saved("polygon", name), &format!("--set domain.scale={scale}"));
        assert_close(found, area * scale * scale, 1e-4);
    }
}

#[test]
fn a_unit_converts_and_a_label_may_not_contradict_the_file() {
    for (name, square_millimetres) in [("inches.dxf", 1290.32), ("mm.svg", 200.0)] {
        let workspace = with_saved("polygon", name);
        assert_close(mass(&workspace, "--set domain.unit=cm"), square_millimetres / 100.0, 1e-6);
        assert_mentions(&workspace.text("part-run/case.toml"), &["length_unit = \"cm\""]);
        workspace.ok("run part.toml --set domain.unit=cm --set time.end=0.02 --resume");
        let labelled = "check part.toml --set output.length_unit=mm";
        workspace.refuses(labelled, &[name, "unit = \"mm\"", "scale = 1"]);
        workspace.refuses(&format!("{labelled} --set domain.unit=cm"), &["output.length_unit", "`cm`"]);
        workspace.ok(&format!("{labelled} --set domain.scale=0.1"));
    }
    with_saved("polygon", "inches.dxf").ok("check part.toml --set output.length_unit=in");
    let in_pixels = with_saved("polygon", "nonzero.svg");
    in_pixels.refuses("check part.toml --set domain.unit=mm", &["names no unit", "`scale`"]);
    in_pixels.refuses("check part.toml --set domain.unit=furlong", &["domain.unit", "unknown"]);
}

#[test]
fn a_table_may_hold_several_bodies() {
    let square = |low: f64, high: f64| format!("{low},{low}\n{high},{low}\n{high},{high}\n{low},{high}\n");
    let rings = [square(2.0, 8.0), square(12.0, 15.0), square(0.0, 10.0), square(4.0, 6.0)];
    for between in ["\n", "NaN,NaN\n"] {
        let workspace = with_part("polygon", "rings.csv", rings.join(between));
        assert_close(mass(&workspace, "--set domain.scale=0.5"), (100.0 - 36.0 + 4.0 + 9.0) / 4.0, 1e-6);
    }
}

#[test]
fn a_folder_stands_alone_and_resumes_exactly() {
    for (shape, name, contents) in
        [("surface", "part.stl", brick([3.0, 2.0, 1.5])), ("polygon", "plate.svg", PLATE_SVG.into())]
    {
        let workspace = with_part(shape, name, contents);
        let run = "run part.toml --set domain.scale=1.7 --set initial.u=0 --set initial.noise=0.1 \
                   --set output.times=[1]";
        workspace.ok(&format!("{run} --set time.end=2 --out whole"));
        workspace.ok(&format!("{run} --set time.end=1 --out first"));
        workspace.ok(&format!("{run} --set time.end=1 --out resumed"));
        workspace.ok(&format!("{run} --set time.end=2 --out resumed --resume"));

        fs::remove_file(workspace.path(name)).unwrap();
        fs::rename(workspace.path("first"), workspace.path("moved")).unwrap();
        workspace.ok("plot moved");
        workspace.ok("run moved/case.toml --set time.end=2 --out moved --resume");
        workspace.ok("run whole/case.toml --out again");
        for folder in ["resumed", "moved", "again"] {
            assert_eq!(workspace.text("whole/series.csv"), workspace.text(&format!("{folder}/series.csv")));
        }
    }
}

#[test]
fn a_run_does_not_go_on_in_another_part() {
    let workspace = with_part("surface", "part.stl", brick([3.0, 2.0, 1.5]));
    workspace.ok("run part.toml");
    workspace.write("part.stl", brick([3.0, 2.0, 1.6]));
    workspace.refuses("run part.toml --set time.end=1 --resume", &["domain.file", "changed"]);
    assert_eq!(workspace.text("part-run/domain.stl"), brick([3.0, 2.0, 1.5]));
}

#[test]
fn faults_name_the_file_and_the_place() {
    let whole = brick([7.0; 3]);
    let open = format!("solid\n{}", whole.split_once("endfacet\n").unwrap().1);
    let crossing = "<svg fill='none' stroke='red'>\n<circle r='2'/>\n<circle cx='3' r='2'/></svg>";
    for (shape, name, contents, words) in [
        ("surface", "a.stl", &open[..], &["a.stl", "not closed", "3 open edges", "(-5.5, -2.5, -0.5)"][..]),
        ("surface", "a.stl", whole.trim_end_matches("endsolid\n"), &["a.stl:85", "cut short"]),
        ("surface", "a.svg", PLATE_SVG, &["a.svg", "shape = \"polygon\""]),
        ("surface", "a.step", "ISO-10303-21;", &["a.step", "export it as STL"]),
        ("polygon", "a.stl", &whole, &["a.stl", "shape = \"surface\""]),
        ("polygon", "a.dxf", &plate_dxf()[..150], &["a.dxf:", "cut short"]),
        ("polygon", "a.dxf", "AutoCAD Binary DXF\r\n\x1a\0", &["a.dxf", "ASCII DXF"]),
        ("polygon", "a.svg", crossing, &["line 2 of a.svg", "line 3 of a.svg"]),
    ] {
        let workspace = with_part(shape, name, contents);
        workspace.refuses("run part.toml", words);
        assert!(!workspace.path("part-run").exists());
    }
    let workspace = with_part("surface", "a.stl", &whole);
    workspace.refuses("check part.toml --set solver.features=50", &["solver.features", "needs tiles"]);
    workspace.refuses("check part.toml --set domain.scale=-1", &["domain.scale"]);
    fs::File::create(workspace.path("a.stl")).unwrap().set_len(513 << 20).unwrap();
    workspace.refuses("check part.toml", &["a.stl", "limit of 512 MiB"]);
}

#[test]
fn a_tilted_square_duct_passes_its_flow() {
    let workspace = with_part("surface", "duct.stl", brick([3.0, 1.0, 1.0]));
    let case = r#"domain = { shape = "surface", file = "duct.stl" }
        formulas.along = "(2 * x + 6 * y - 3 * z) / 7"
        flow.viscosity = 1
        wall = [{ where = "along < -1.4999", pressure = 3 }, { where = "along > 1.4999", pressure = 0 }]
        output = { frames = 0, resolution = 8 }
        time.end = 1"#;
    workspace.write("duct.toml", case);
    workspace.ok("run duct.toml");
    // The sum of Boussinesq's series.
    assert_close(workspace.at("duct-run/series.csv", "wall_1_flow", 1.0), 0.035_144, 5e-3);
}
