//! What the figures of a run show, and how `plot` restyles them.

use crate::workspace::{Workspace, assert_mentions};

/// A square of 100 nm with a hole, which separates within milliseconds.
const SI_PLATE: &str = r#"
[domain]
shape = "polygon"
vertices = [[0, 0], [1e-7, 0], [1e-7, 1e-7], [0, 1e-7]]
holes = [[[4e-8, 4e-8], [6e-8, 4e-8], [5e-8, 6e-8]]]

[model]
epsilon = 4e-9
mobility = 1e-12

[initial]
u = 0
noise = 0.05

[time]
end = 5e-3

[output]
probes = [[1e-8, 1e-8]]
frames = 0
variable = "c (mol/L)"
length_unit = "m"
time_unit = "s"
energy_unit = "J/m^2"
"#;

/// A ball in which u = z barely moves.
const BALL: &str = r#"
domain = { shape = "ball", center = [0, 0, 0], radius = 1 }
model = { epsilon = 0.3, potential = "u^2 / 2" }
initial = { u = "z" }
time = { end = 1e-6, step = 1e-6 }
output = { frames = 0, resolution = 17 }
solver = { features = 40 }
"#;

/// The pieces of text in an SVG file.
fn texts(workspace: &Workspace, name: &str) -> Vec<String> {
    let svg = workspace.text(name);
    let pieces = svg.split("</text>").filter_map(|piece| piece.rsplit_once('>'));
    pieces.map(|(_, text)| text.to_string()).collect()
}

#[track_caller]
fn assert_shows(workspace: &Workspace, name: &str, expected: &[&str]) {
    let found = texts(workspace, name);
    assert!(expected.iter().all(|text| found.iter().any(|found| found == text)), "{name} has {found:?}");
}

fn pixels_across(workspace: &Workspace, name: &str) -> u32 {
    png::Decoder::new(std::io::Cursor::new(workspace.bytes(name))).read_info().unwrap().info().width
}

#[test]
fn axes_show_the_variable_and_the_units() {
    let workspace = Workspace::new();
    workspace.write("plate.toml", SI_PLATE);
    workspace.ok("run plate.toml");
    workspace.ok("plot plate-run --svg");
    assert_shows(&workspace, "plate-run/u_0001.svg", &["x (nm)", "y (nm)", "100", "c (mol/L)", "t = 5 ms"]);
    assert_shows(&workspace, "plate-run/probes.svg", &["t (ms)", "c (mol/L)"]);
    assert_shows(&workspace, "plate-run/length.svg", &["t (ms)", "coarsening length (nm)", "t^{1/3}"]);
    assert_mentions(&workspace.text("plate-run/energy.svg"), &["J/m²)"]);
    assert_mentions(&workspace.text("plate-run/mass.svg"), &["mol/L · m²)"]);
    assert_mentions(&workspace.text("plate-run/report.html"), &["Least c (mol/L)", "Time (s)"]);
}

#[test]
fn names_change_no_number_and_may_be_added_on_resuming() {
    let workspace = Workspace::new();
    workspace.ok("run line.toml --out plain");
    workspace.ok("run line.toml --out named --set output.length_unit=mm --set output.variable=φ");
    workspace.assert_same_numbers("plain", "named");
    workspace.ok("run line.toml --out plain --resume --set output.variable=φ");
    assert_shows(&workspace, "plain/probes.svg", &["φ"]);
    workspace.refuses(&format!("check line.toml --set output.time_unit={}", "s".repeat(41)), &["time_unit"]);
}

#[test]
fn plot_takes_a_size_and_a_range_and_leaves_the_data() {
    let workspace = Workspace::new();
    workspace.ok("run line.toml");
    let data = || {
        ["u_0001.vti", "u_0001.npy", "series.csv"].map(|name| workspace.bytes(&format!("line-run/{name}")))
    };
    let before = data();
    workspace.ok("plot line-run --size 127mm --dpi 100 --range -40 60 --svg");
    for name in ["u_0001", "energy"] {
        assert!(pixels_across(&workspace, &format!("line-run/{name}.png")).abs_diff(500) <= 1, "{name}");
        assert_mentions(&workspace.text(&format!("line-run/{name}.svg")), &["width=\"360pt\""]);
    }
    assert_shows(&workspace, "line-run/u_0001.svg", &["−40", "60"]);
    assert!(data() == before);

    workspace.ok("run line.toml --force");
    assert!(!workspace.path("line-run/u_0001.svg").exists());
}

#[test]
fn plot_refuses_a_style_that_it_cannot_draw() {
    let workspace = Workspace::new();
    workspace.ok("run line.toml");
    for (style, remedy) in [
        ("--size 85", "with its unit"),
        ("--size 1cm", "from 60mm"),
        ("--size nanin", "from 60mm"),
        ("--range 1 -1", "the lower first"),
        ("--range 0 inf", "finite"),
        ("--cut w=1", "as in z=0.5"),
        ("--cut x=0.5", "in 1D"),
    ] {
        workspace.refuses(&format!("plot line-run {style}"), &[remedy]);
    }
}

#[test]
fn a_run_in_3d_is_drawn_with_a_cut_that_plot_can_move() {
    let workspace = Workspace::new();
    workspace.write("ball.toml", BALL);
    workspace.ok("run ball.toml");
    workspace.ok("plot ball-run --svg --dpi 72");
    assert_shows(&workspace, "ball-run/u_0000.svg", &["t = 0", "z = 0"]);
    workspace.ok("plot ball-run --svg --dpi 72 --cut X=-0.25 --view interface");
    assert_shows(&workspace, "ball-run/u_0000.svg", &["x = −0.25", "side facing u &gt; 0"]);
    workspace.refuses("plot ball-run --cut z=2", &["from -1 to 1"]);
}

#[test]
fn only_a_domain_with_an_outside_gets_extended_files() {
    let workspace = Workspace::new();
    workspace.write("ball.toml", BALL);
    workspace.ok("run ball.toml --out out");
    assert_mentions(&workspace.text("out/extended.pvd"), &["extended_0000.vti", "extended_0001.vti"]);
    assert_mentions(&workspace.text("out/extended_0001.vti"), &["Name=\"wall\"", "Name=\"mu\""]);
    workspace.ok("run line.toml --out out --force");
    assert!(
        ["extended.pvd", "extended_0000.vti"].iter().all(|name| !workspace.path("out").join(name).exists())
    );
}

#[test]
fn the_report_shows_the_model_before_a_long_outline() {
    let workspace = Workspace::new();
    workspace.ok("new plate");
    workspace.ok("run plate.toml --set time.end=0.01 --set output.frames=0 --set model.epsilon=4");
    let report = workspace.text("plate-run/report.html");
    let [model, domain] = ["[model]", "[domain]"].map(|section| report.find(section).unwrap());
    assert!(model < domain);
}
