//! Domains and initial fields from images, from the file to the numbers.

use std::f64::consts::PI;
use std::fs;

use crate::cad::{measure, with_saved};
use crate::workspace::{Workspace, assert_close, assert_mentions};

/// With a convex potential, a Neumann mode of eigenvalue λ decays at the rate λ (1 + ε² λ).
const LINEAR: &str = "model = { epsilon = 1, potential = \"u^2 / 2\" }\noutput = { frames = 0 }\n";

/// A grey picture, from the value at the centre of each pixel.
fn png([width, height]: [u32; 2], value: impl Fn(f64, f64) -> u8) -> Vec<u8> {
    let from_the_top = (0..height).rev().flat_map(|y| (0..width).map(move |x| [x, y].map(f64::from)));
    let pixels = Vec::from_iter(from_the_top.map(|[x, y]| value(x + 0.5, y + 0.5)));
    let mut bytes = Vec::new();
    png::Encoder::new(&mut bytes, width, height).write_header().unwrap().write_image_data(&pixels).unwrap();
    bytes
}

/// An array, from the value at each index.
pub fn npy([nx, ny, nz]: [u32; 3], value: impl Fn([f64; 3]) -> f64) -> Vec<u8> {
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({nx}, {ny}, {nz})}}\n");
    let mut bytes = [&b"\x93NUMPY\x01\x00"[..], &[header.len() as u8, 0], header.as_bytes()].concat();
    let indices = (0..nx * ny * nz).map(|i| [i / (ny * nz), i / nz % ny, i % nz].map(f64::from));
    bytes.extend(indices.flat_map(|index| value(index).to_le_bytes()));
    bytes
}

fn write_case(workspace: &Workspace, name: &str, [domain, initial, time]: [&str; 3]) {
    let text = format!("domain = {{ {domain} }}\ninitial = {{ {initial} }}\ntime = {{ {time} }}\n{LINEAR}");
    workspace.write(&format!("{name}.toml"), text);
}

/// The λ that explains how the energy of a run falls between two times.
fn eigenvalue(workspace: &Workspace, series: &str, [early, late]: [f64; 2]) -> f64 {
    let [before, after] = [early, late].map(|time| workspace.at(series, "free_energy", time));
    let rate = (before / after).ln() / (2.0 * (late - early));
    ((1.0 + 4.0 * rate).sqrt() - 1.0) / 2.0
}

#[test]
fn a_disk_of_fifty_pixels_has_its_area_and_first_eigenvalue() {
    let workspace = Workspace::new();
    workspace.write("disk.png", png([110, 106], |x, y| u8::from((x - 55.0).hypot(y - 53.0) < 50.0)));
    let domain = r#"shape = "image", file = "disk.png""#;
    write_case(&workspace, "disk", [domain, r#"u = "(x - 55) / 50""#, "end = 1000, step = 10"]);
    assert_eq!(workspace.ok("run disk.toml --set output.times=[500]").err, "");
    // The first zero of the derivative of the Bessel function J₁, over the radius.
    let expected = (1.841_183_8_f64 / 50.0).powi(2);
    assert_close(eigenvalue(&workspace, "disk-run/series.csv", [500.0, 1000.0]), expected, 0.01);
    workspace.ok("run disk.toml --out full --set initial.u=1 --set time.end=10");
    assert_close(workspace.at("full/series.csv", "mass", 0.0), PI * 2500.0, 2e-3);
}

/// The stack holds a brick from (4, 3, 2) to (20, 12, 14), once its pixels have their sides.
#[test]
fn a_stack_is_cropped_and_stretched_along_each_axis() {
    let workspace = Workspace::new();
    workspace.write("stack.npy", npy([12, 6, 7], |[_, y, z]| f64::from(y < 4.0 && z > 0.0)));
    let domain = r#"shape = "image", file = "stack.npy", spacing = [4, 6, 4], scale = 0.5, smooth = false,
        crop = [[2, 10], [1, 6]]"#;
    write_case(&workspace, "brick", [domain, r#"u = "x + 10 * y + 100 * z""#, "end = 1e-3"]);
    workspace.ok("run brick.toml --set output.resolution=8");
    let (volume, mean) = (16.0 * 9.0 * 12.0, 12.0 + 10.0 * 7.5 + 100.0 * 8.0);
    assert_close(workspace.at("brick-run/series.csv", "mass", 0.0), volume * mean, 1e-5);
}

#[test]
fn pixels_that_touch_at_a_corner_exchange_nothing() {
    let workspace = Workspace::new();
    let is_speck = |x: f64, y: f64| [x, y] == [4.5, 20.5];
    let is_pore = |x: f64, y: f64| (x < 13.0) == (y < 11.0) || is_speck(x, y);
    workspace.write("pores.png", png([29, 27], |x, y| u8::from(is_pore(x, y))));
    let initial = r#"u = "if(y < 11, 1, if(x < 10, 3, 2))""#;
    write_case(&workspace, "pores", [r#"shape = "image", file = "pores.png""#, initial, "end = 1e4"]);
    workspace.ok("run pores.toml");
    let [u, _] = workspace.sample("pores-run", 1e4, "12.5,10.5\n13.5,11.5\n4.5,20.5\n");
    u.into_iter().zip([1.0, 2.0, 3.0]).for_each(|(found, expected)| assert_close(found, expected, 1e-3));
}

#[test]
fn labels_are_named_and_bad_choices_refused() {
    let workspace = Workspace::new();
    let labels = png([40, 10], |x, _| [0, 85, 170, 170][x as usize / 10]);
    workspace.write("labels.png", &labels);
    write_case(&workspace, "labels", [r#"shape = "image", file = "labels.png""#, "u = 1", "end = 1"]);
    let printed = workspace.ok("check labels.toml");
    assert_mentions(&printed.err, &["0 (25.0%), 85 (25.0%) and 170 (50.0%)", "inside: 170."]);
    assert_mentions(&printed.out, &["area is 200"]);
    let printed = workspace.ok(r#"check labels.toml --set domain.inside="value==85""#);
    assert!(printed.err.is_empty() && printed.out.contains("area is 100"), "{}", printed.err);

    workspace.write("short.png", &labels[..labels.len() - 20]);
    for (setting, words) in [
        (r#"domain.inside="value==86""#, &["no pixel is inside", "85"][..]),
        ("domain.inside=85", &["give a test"]),
        ("domain.crop=[[0,41],[0,10]]", &["40 pixels along x"]),
        ("domain.spacing=[1,1,1]", &["mixed dimensions"]),
        ("domain.file=short.png", &["short.png", "cut short"]),
        ("solver.features=100", &["solver.features", "tiles"]),
    ] {
        workspace.refuses(&format!("check labels.toml --set {setting}"), words);
    }
}

#[test]
fn voxels_keep_their_shape_and_take_their_size_from_the_unit() {
    let workspace = with_saved("image", "ij_3d_calibrated.tif");
    let volume = |overrides| {
        measure(&workspace, &format!("--set domain.smooth=false --set model.epsilon=9 {overrides}"))
    };
    assert_close(volume(""), 1548.0 * 2.5, 1e-4);
    assert_close(volume("--set domain.unit=µm"), 1548.0 * 0.4 * 0.4, 1e-4);
    assert_close(volume("--set domain.unit=um --set domain.spacing=0.5"), 1548.0 / 8.0, 1e-4);
    workspace.refuses("check part.toml --set output.length_unit=µm", &["is 0.4 µm", "unit = "]);
}

#[test]
fn a_channel_or_a_folder_runs_and_leaves_a_case_that_stands_alone() {
    let workspace = with_saved("image", "ij_2d_twochannels.tif");
    workspace.refuses("check part.toml", &["2 channels", "`channel`"]);
    workspace.ok("run part.toml --set domain.channel=0 --set domain.smooth=false");
    assert_close(workspace.at("part-run/series.csv", "mass", 0.0), 228.0, 1e-6);
    workspace.ok("check part-run/case.toml");

    for slice in 1..=3 {
        workspace.write(&format!("slices/{slice}.png"), png([4, 2], |x, _| u8::from(x < f64::from(slice))));
    }
    assert_close(measure(&workspace, "--set domain.file=slices --set domain.smooth=false"), 12.0, 1e-6);
}

#[test]
fn a_picture_is_stretched_over_the_box_as_it_is_seen() {
    let workspace = Workspace::new();
    workspace.write("ramp.png", png([20, 10], |x, y| (20.0 + 2.0 * x + 10.0 * y) as u8));
    let initial = r#"file = "ramp.png", range = [0.26, 1.54]"#;
    write_case(&workspace, "ramp", [r#"shape = "box", min = [100, 0], max = [140, 50]"#, initial, "end = 1"]);
    workspace.ok("run ramp.toml");
    let [u, _] = workspace.sample("ramp-run", 0.0, "110,35\n130,15\n");
    u.into_iter().zip([1.0, 0.8]).for_each(|(found, expected)| assert_close(found, expected, 2e-3));
}

#[test]
fn a_run_goes_on_from_a_snapshot_or_its_grid() {
    let (workspace, domain) = (Workspace::new(), r#"shape = "box", min = [0, 0], max = [20, 10]"#);
    write_case(&workspace, "first", [domain, r#"u = "cos(pi * x / 20)""#, "end = 30, step = 0.25"]);
    workspace.ok("run first.toml --set output.times=[10]");

    let wavenumber = PI / 20.0;
    let rate = wavenumber.powi(2) * (1.0 + wavenumber.powi(2));
    for (initial, start) in [
        (r#"run = "first-run", time = 10"#, 10.0),
        (r#"run = "first-run""#, 30.0),
        (r#"file = "first-run/u_0002.npy""#, 30.0),
    ] {
        write_case(&workspace, "second", [domain, initial, "end = 5, step = 0.25"]);
        workspace.ok("run second.toml --force");
        let expected = (3.0 * wavenumber).cos() * (-rate * (start + 5.0)).exp();
        assert_close(workspace.sample("second-run", 5.0, "3,4\n")[0][0], expected, 1e-3);
    }
    let from_first = "check second.toml --set initial.run=first-run";
    workspace.refuses(&format!("{from_first} --set initial.time=12"), &["initial.time", "0, 10, 30"]);
    workspace.refuses(&format!("{from_first} --set domain.max=[21,10]"), &["reaches beyond"]);
}

#[test]
fn a_folder_stands_alone_and_resumes_exactly() {
    let workspace = Workspace::new();
    let pores = |size: f64| png([50, 40], move |x, y| u8::from((x / 4.0).sin() * (y / 5.0).cos() < size));
    workspace.write("in/pores.png", pores(0.6));
    workspace.write("in/start.png", png([9, 7], |x, y| (x * y) as u8));
    let domain =
        r#"shape = "image", file = "in/pores.png", crop = [[3, 43], [7, 37]], spacing = 0.7, scale = 1.1"#;
    write_case(&workspace, "picture", [domain, r#"file = "in/start.png", range = [0, 1]"#, "end = 2"]);
    write_case(&workspace, "snapshot", [domain, r#"run = "in/earlier""#, "end = 2"]);
    workspace.ok("run picture.toml --out in/earlier");
    for name in ["picture", "snapshot"] {
        workspace.ok(&format!("run {name}.toml --set output.probes=[[3,6]]"));
        let longer = "--set time.end=4 --set output.times=[2]";
        workspace.ok(&format!("run {name}.toml --out {name}-whole --set output.probes=[[3,6]] {longer}"));
    }
    workspace.write("in/pores.png", pores(0.5));
    workspace.refuses("run picture.toml --resume --set output.probes=[[3,6]]", &["domain.file", "changed"]);

    fs::remove_dir_all(workspace.path("in")).unwrap();
    for name in ["picture", "snapshot"] {
        fs::rename(workspace.path(&format!("{name}-run")), workspace.path(name)).unwrap();
        workspace.ok(&format!("run {name}/case.toml --resume --set time.end=4"));
        workspace.assert_same_numbers(name, &format!("{name}-whole"));
        workspace.ok(&format!("run {name}/case.toml --out {name}-again"));
        workspace.assert_same_numbers(name, &format!("{name}-again"));
    }
}
