//! What a run writes, and what `sample` and `plot` make of it.

use std::f64::consts::PI;
use std::fs;

use gtransnet_output::Field;

use crate::workspace::{LINE, Workspace, assert_close, assert_mentions};

#[test]
fn every_file_is_written_and_plot_restores_it() {
    let workspace = Workspace::new();
    let printed = workspace.ok("run line.toml");
    assert_mentions(&printed.out, &["features", "t = 0.05  step", "energy", "left", "report.html"]);
    assert!(!printed.out.contains(['\r', '\u{1B}']));
    let header = "time,free_energy,mass,mass_error,min,max,step_size,length,";
    assert!(workspace.text("line-run/series.csv").starts_with(header));
    assert_eq!(
        workspace.column("line-run/probes.csv", "time"),
        workspace.column("line-run/series.csv", "time")
    );
    assert_eq!(workspace.column("line-run/snapshots.csv", "time"), [0.0, 0.05, 0.1]);
    assert_mentions(&workspace.text("line-run/u.pvd"), &["timestep=\"0.05\" part=\"0\" file=\"u_0001.vti\""]);

    let files = "series.csv probes.csv u.pvd u_0000.vti u_0001.npy u_0002.png animation.gif energy.svg mass.png \
                 length.svg probes.png report.html";
    let paths: Vec<String> = files.split(' ').map(|name| format!("line-run/{name}")).collect();
    let before: Vec<_> = paths.iter().map(|path| workspace.bytes(path)).collect();
    paths.iter().for_each(|path| fs::remove_file(workspace.path(path)).unwrap());
    workspace.ok("plot line-run");
    for (path, before) in paths.iter().zip(before) {
        assert!(workspace.bytes(path) == before, "{path}");
    }
}

#[test]
fn fields_agree_with_a_decaying_mode() {
    // With F = u²/2, u = cos(πx) cos(πy) e^(−Lat) and μ = a u, where L = 2π² and a = 1 + ε²L.
    let workspace = Workspace::new();
    workspace.ok("run line.toml --set domain.min=[0,0] --set domain.max=[2,1] --set model.potential=u^2/2 \
         --set initial.u=cos(pi*x)*cos(pi*y) --set initial.noise=0 --set time.end=0.05 --set time.step=1e-4 \
         --set output.probes=[[0.25,0]] --set solver.features=300");
    let a = 1.0 + 0.05f64.powi(2) * 2.0 * PI * PI;
    let exact = |x: f64, y: f64| (PI * x).cos() * (PI * y).cos() * (-2.0 * PI * PI * a * 0.05).exp();
    assert_close(workspace.at("line-run/probes.csv", "u_1", 0.05), exact(0.25, 0.0), 1e-3);

    let [u, mu] = workspace.sample("line-run", 0.05, "y,x\n0.2,1.1\n3,3\n");
    assert_close(u[0], exact(1.1, 0.2), 1e-3);
    assert_close(mu[0], a * exact(1.1, 0.2), 1e-3);
    assert!(u[1].is_nan() && mu[1].is_nan());
    workspace.refuses("sample line-run --time 0.03 --points points.csv", &["0, 0.05"]);

    let field = Field::read_npy(workspace.path("line-run/u_0001.npy"), &[0.0, 0.0], &[2.0, 1.0]).unwrap();
    for (point, value) in field.grid().points().outer_iter().zip(field.values()) {
        assert!((value - exact(point[0], point[1])).abs() < 1e-3, "{point}");
    }
}

#[test]
fn the_outside_is_masked() {
    let workspace = Workspace::new();
    workspace.copy_fixture("disk-decay.toml");
    workspace.ok("run disk-decay.toml --out out --set time.end=0.002 --set solver.features=60");
    let field = Field::read_npy(workspace.path("out/u_0000.npy"), &[-1.0, -1.0], &[1.0, 1.0]).unwrap();
    for (point, value) in field.grid().points().outer_iter().zip(field.values()) {
        assert_eq!(value.is_nan(), point[0].hypot(point[1]) > 1.0 + 1e-9, "{point}");
    }
    assert_mentions(&workspace.text("out/u_0000.vti"), &["vtkGhostType", "Name=\"mu\""]);
}

#[test]
fn the_filled_in_case_reruns_to_the_same_numbers_on_any_threads() {
    let workspace = Workspace::new();
    let square =
        "--set domain.min=[0,0] --set domain.max=[1,1] --set output.probes=[[0.2,0.3]] --set time.end=0.02";
    for overrides in [square, "--set solver.method=Collocation", "--set model.mobility=1-u^2/2"] {
        workspace.ok(&format!("run line.toml --force --threads 1 {overrides}"));
        assert_mentions(
            &workspace.text("line-run/case.toml"),
            &[
                "method = ",
                if overrides.contains("method") { "gamma = " } else { "refinement = " },
                "stabilization = ",
            ],
        );
        workspace.ok("run line-run/case.toml --force --threads 2");
        workspace.assert_same_numbers("line-run", "case-run");
        assert_eq!(workspace.text("line-run/case.toml"), workspace.text("case-run/case.toml"));
    }
}

#[test]
fn the_seed_sets_the_noise() {
    let workspace = Workspace::new();
    workspace.ok("run line.toml");
    workspace.ok("run line.toml --out other --set seed=2");
    let [first, second] =
        ["line-run", "other"].map(|run| workspace.at(&format!("{run}/probes.csv"), "u_1", 0.0));
    assert!((first - second).abs() > 1e-4);
}

#[test]
fn text_stays_text_and_the_report_stands_alone() {
    let workspace = Workspace::new();
    workspace.write("line.toml", format!("title = '=1+1 </pre><script>alert(\"&\")</script>'\n{LINE}"));
    workspace.ok("run line.toml");
    let report = workspace.text("line-run/report.html");
    assert_mentions(
        &report,
        &["<h1>=1+1 &lt;/pre&gt;&lt;script&gt;alert(&quot;&amp;&quot;)", "data:image/gif"],
    );
    assert!(!report.contains("<script") && !report.contains("href="));
    assert_eq!(report.matches("src=\"").count(), report.matches("src=\"data:").count());
}

#[test]
fn check_takes_threads_and_draws_the_same() {
    let workspace = Workspace::new();
    workspace.ok("check line.toml --threads 1 --out one.png");
    workspace.ok("check line.toml --threads 3 --out three.png");
    assert!(workspace.bytes("one.png") == workspace.bytes("three.png"));
    workspace.refuses("check line.toml --threads 0", &["--threads"]);
}

#[test]
fn advice_can_be_followed_as_printed() {
    let workspace = Workspace::new();
    let printed = workspace.command("new --example disk").arg("my case").output().unwrap().stdout;
    assert_mentions(&String::from_utf8_lossy(&printed), &["gtransnet run \"my case.toml\""]);

    workspace.ok("run line.toml");
    fs::remove_file(workspace.path("line-run/.gtransnet.lock")).unwrap();
    fs::create_dir(workspace.path("line-run/.gtransnet.lock")).unwrap();
    let refusal = workspace.exits(2, "plot line-run").err;
    assert!(refusal.contains("cannot write to the folder") && !refusal.contains("--out"), "{refusal}");
}

#[test]
fn a_fine_grid_gives_full_snapshots_and_every_frame() {
    let workspace = Workspace::new();
    let run = "run line.toml --set domain.min=[0,0] --set domain.max=[1,1] --set output.probes=[] \
               --set time.end=0.002 --set time.step=1e-4 --set solver.features=40";
    workspace.ok(&format!("{run} --set output.resolution=700 --out fine"));
    workspace.ok(&format!("{run} --set output.resolution=500 --out coarse"));
    let field = Field::read_npy(workspace.path("fine/u_0001.npy"), &[0.0, 0.0], &[1.0, 1.0]).unwrap();
    assert_eq!(field.grid().shape(), [700, 700]);
    assert!(workspace.bytes("fine/animation.gif") == workspace.bytes("coarse/animation.gif"));
}

#[test]
fn the_mass_axis_magnifies_a_source_but_not_rounding() {
    let workspace = Workspace::new();
    workspace.ok("run line.toml");
    assert!(!workspace.text("line-run/mass.svg").contains("10^{"));
    workspace.ok("run line.toml --force --set model.source=5");
    assert_mentions(&workspace.text("line-run/mass.svg"), &[">0.4</text>"]);
}
