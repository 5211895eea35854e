//! Bad input exits with 2, names its place and a remedy, and writes nothing.

use crate::workspace::{LINE, Workspace, assert_mentions};

#[test]
fn faults_in_the_file_name_line_key_and_remedy() {
    let workspace = Workspace::new();
    let u = "\"0.2 * cos(2 * pi * x)\"";
    for (old, new, words) in [
        ("epsilon", "epsilom", &["bad.toml:7: model.epsilom", "did you mean `epsilon`"][..]),
        ("[model]", "[modle]", &["bad.toml:6", "did you mean `model`"]),
        ("noise", "mobility", &["bad.toml:11", "under [model]"]),
        ("frames", "seed", &["bad.toml:19", "above the first section"]),
        ("epsilon = 0.05", "", &["bad.toml:6: model.epsilon: missing", "gradient_coefficient"]),
        ("epsilon = 0.05", "epsilon = -0.05", &["bad.toml:7: model.epsilon", "positive"]),
        ("epsilon = 0.05", "epsilon = nan", &["bad.toml:7: model.epsilon", "finite"]),
        ("epsilon = 0.05", "epsilon = 0,05", &["bad.toml:7", "epsilon", "like 0.5"]),
        ("epsilon = 0.05", "epsilon = 1e-9", &["bad.toml:7: model.epsilon", "memory"]),
        (
            "epsilon = 0.05",
            "gradient_coefficient = 1e-18",
            &["bad.toml:7: model.gradient_coefficient", "memory"],
        ),
        ("0.05\n", "0.05\ngradient_coefficient = 1\n", &["bad.toml:8", "remove one"]),
        ("0.05\n", "0.05\nEpsilon = 1\n", &["bad.toml:8", "twice"]),
        ("0.05\n", "0.05\nmobility = -1\n", &["bad.toml:8: model.mobility", "positive"]),
        ("0.05\n", "0.05\nmobility = \"-1 - u^2\"\n", &["bad.toml:8: model.mobility"]),
        ("0.05\n", "0.05\npotential = \"c^4\"\n", &["bad.toml:8: model.potential", "`c`", "u, t, x, pi"]),
        ("0.05\n", "0.05\nbounds = [-0.1, 0.1]\n", &["bad.toml:11: initial.u", "bounds"]),
        ("0.05\n", "0.05\nbounds = [1, -1]\n", &["bad.toml:8: model.bounds", "lower first"]),
        ("cos", "cso", &["bad.toml:10: initial.u", "did you mean `cos`", "\n          ^"]),
        (u, "\"ln(x - 0.5)\"", &["bad.toml:10: initial.u", "finite"]),
        (u, "\"x * y\"", &["bad.toml:10: initial.u", "`y`"]),
        (u, "x / 2", &["bad.toml:10", "quotes"]),
        ("\"box\"", "“box”", &["bad.toml:2", "straight quotes"]),
        ("\"box\"", "\"bxo\"", &["bad.toml:2: domain.shape", "did you mean `box`"]),
        ("min = [0]", "radius = 1", &["bad.toml:3: domain.radius", "min"]),
        ("max = [1]", "max = [1, 1]", &["bad.toml:4: domain.max", "mixed dimensions"]),
        ("max = [1]", "max = [-1]", &["bad.toml:4: domain.max", "below"]),
        ("[[0.25]]", "[[0.25, 0]]", &["bad.toml:18: output.probes", "mixed dimensions"]),
        ("[[0.25]]", "[[1.25]]", &["bad.toml:18: output.probes", "(1.25) is outside"]),
        ("[0.05]", "[-0.05]", &["bad.toml:17: output.times", "before the start"]),
        ("[domain]", "[constants]\nx = 1\n[domain]", &["bad.toml:2: constants.x", "rename"]),
    ] {
        assert!(LINE.contains(old));
        workspace.write("bad.toml", LINE.replacen(old, new, 1));
        workspace.refuses("run bad.toml", words);
        workspace.refuses("check bad.toml", words);
    }
    assert!(!workspace.path("bad-run").exists() && !workspace.path("bad-check.png").exists());
}

#[test]
fn faults_on_the_command_line_are_named() {
    let workspace = Workspace::new();
    for (arguments, words) in [
        ("run none.toml", &["none.toml", "check the path"][..]),
        ("run line.toml --set time.edn=2", &["--set time.edn", "did you mean `end`"]),
        ("run line.toml --set time.end=-2", &["--set time.end", "positive"]),
        ("run line.toml --set time.end", &["KEY=VALUE"]),
        ("run line.toml --set solver.order=3", &["solver.order", "from 1"]),
        ("run line.toml --set solver.features=900000000", &["solver.features"]),
        ("run line.toml --threads 0", &["--threads"]),
        ("run line.toml --resume --force", &["--force"]),
        ("run line.toml --out line.toml", &["line.toml", "--out"]),
        ("check line.toml --out line.toml", &[".png"]),
        ("plot nowhere", &["nowhere", "folder of a run"]),
    ] {
        workspace.refuses(arguments, words);
    }
}

#[test]
fn limits_are_enforced() {
    let workspace = Workspace::new();
    let times: Vec<String> = (1..=1001).map(|time| format!("{time}e-5")).collect();
    for assignment in [
        "time.step=1e-10".into(),
        "output.frames=1001".into(),
        "output.resolution=1e9".into(),
        format!("output.times=[{}]", times.join(",")),
        format!("initial.u={}x{}", "(".repeat(101), ")".repeat(101)),
        format!("initial.u={}x", "x+".repeat(10_000)),
    ] {
        workspace.refuses(
            &format!("run line.toml --set {assignment}"),
            &[assignment.split('=').next().unwrap(), "limit"],
        );
    }
    workspace
        .refuses("run line.toml --set solver.method=collocation --set time.end=1e9", &["time.step", "limit"]);
    workspace.write("huge.toml", vec![b'\n'; (16 << 20) + 1]);
    workspace.refuses("run huge.toml", &["huge.toml", "limit of 16 MiB"]);
    workspace.write("deep.toml", format!("seed = {}", "[".repeat(100_000)));
    workspace.refuses("run deep.toml", &["deep.toml:1"]);
    workspace.write("long.toml", LINE.replace("[[0.25]]", &format!("[{}]", "[0.5],".repeat(600_000))));
    workspace.refuses("run long.toml", &["long.toml:18: probes", "limit of 3000000"]);
    workspace.ok("new plate");
    // The reading stops at the limit, so the slip after it is never met.
    workspace.write("plate-outline.csv", "0,0\n".repeat(100_001) + "1,O");
    workspace.refuses("run plate.toml", &["plate-outline.csv:100001", "limit of 100000 vertices"]);
}

#[test]
fn faults_in_a_csv_name_both_files() {
    let workspace = Workspace::new();
    workspace.ok("new plate");
    workspace.write("plate-outline.csv", "x,y\n0,0\n80,0\n80,5O\n0,50\n");
    workspace.refuses("check plate.toml", &["plate.toml:5: domain.file", "plate-outline.csv:4", "`5O`"]);
    workspace.write("plate-outline.csv", "x,y\n0,0\n80,0\n0,50\n80,50\n");
    workspace.refuses("check plate.toml", &["plate.toml:5: domain.file", "cross"]);
    workspace.write("plate-outline.csv", "x,y\n0,0\n40,0\n40,50\n0,50\n");
    workspace.refuses("check plate.toml", &["plate.toml:6: domain.holes", "hole 2"]);
    workspace.write("field.csv", "x,u\n0,0\n0.0005,0.1\n0.001,0\n");
    workspace.refuses("check line.toml --set initial.file=field.csv", &["field.csv", "units"]);
}

#[test]
fn doubtful_input_runs_with_a_warning() {
    let workspace = Workspace::new();
    assert_eq!(workspace.ok("check line.toml --set domain.periodic=true").err, "");
    for (overrides, word) in [
        ("--set domain.periodic=true --set initial.u=0.3*x", "periodic"),
        ("--set time.step=0.05", "step"),
        ("--set output.times=[7]", "after the end"),
    ] {
        let warnings = workspace.ok(&format!("run line.toml --force {overrides}")).err;
        assert!(warnings.lines().all(|line| line.starts_with("warning: ")), "{warnings}");
        assert_mentions(&warnings, &[word]);
    }
}

#[test]
fn faults_of_a_polygon_name_their_lines() {
    let workspace = Workspace::new();
    workspace.ok("new plate");
    for (outline, words) in [
        (
            "x,y\n0,0\n80,0\n0,50\n80,50\n",
            &["plate-outline.csv:5", "(40, 25)", "line 3 to line 4", "line 5 to line 2", "order"][..],
        ),
        ("0,0\n80,0\n80,50\n40,0\n0,50\n", &["touches itself", "line 1 to line 2", "line 4"]),
        (
            "0,0\n80,0\n80,50\n0,50\n\n70,10\n95,10\n95,15\n",
            &["plate-outline.csv:", "(80, 1", "move them apart"],
        ),
        ("0,0\n80,0\n80,50\n0,50\nNaN,NaN\n1,1\n", &["plate-outline.csv:6", "no area"]),
    ] {
        workspace.write("plate-outline.csv", outline);
        workspace.refuses("check plate.toml --set domain.holes=", words);
    }
    workspace.refuses(
        "check plate.toml --set domain.holes= --set domain.vertices=[[0,0],[1,0],[0,1],[1,1]]",
        &["domain.vertices", "vertex 2 to vertex 3"],
    );
}

#[test]
fn backslashes_in_a_path_get_a_hint() {
    let workspace = Workspace::new();
    workspace.write("data/new.csv", "x,u\n0,0\n1,0.1\n");
    let with_file = |name: &str| LINE.replace("u = \"0.2 * cos(2 * pi * x)\"", &format!("file = {name}"));
    for (name, shown) in [(r#""data\new.csv""#, r"data\new.csv"), (r#""C:\Users\me.csv""#, r"C:\Users")] {
        workspace.write("bad.toml", with_file(name));
        workspace.refuses("check bad.toml", &["bad.toml:10", shown, "backslash", "single quotes"]);
    }
    workspace.write("good.toml", with_file(r"'data\new.csv'"));
    workspace.ok("check good.toml");
}

#[cfg(target_os = "linux")]
#[test]
fn a_run_that_would_pass_a_ulimit_is_refused() {
    let workspace = Workspace::new();
    let cube = "domain = { shape = 'box', min = [0, 0, 0], max = [1, 1, 1] }\nmodel.epsilon = 0.2\ninitial.u = 'x / 2'\n\
                time.end = 1\nsolver.features = 50\noutput.resolution = 256\n";
    workspace.write("cube.toml", cube);
    // Only the headers are sound, so the picture is refused before it is decoded.
    let mut picture = Vec::new();
    png::Encoder::new(&mut picture, 16_000, 16_000)
        .write_header()
        .unwrap()
        .write_chunk(png::chunk::IDAT, &[0])
        .unwrap();
    workspace.write("huge.png", picture);
    workspace.write("huge.toml", "domain = { shape = 'image', file = 'huge.png' }");
    for limit in ["-v", "-d"] {
        for (arguments, status, word) in [
            ("run line.toml --force", 0, ""),
            ("run line.toml --force --set solver.features=10000", 2, "solver.features"),
            ("check huge.toml", 2, "16000 pixels would need"),
            ("run cube.toml", 2, "with its outputs"),
            ("check cube.toml", 2, "with its outputs"),
        ] {
            let script = format!("ulimit {limit} 1700000 && exec \"$0\" {arguments}");
            let mut shell = std::process::Command::new("sh");
            shell.args(["-c", &script, env!("CARGO_BIN_EXE_gtransnet")]);
            let output =
                shell.env("RAYON_NUM_THREADS", "2").current_dir(workspace.path("")).output().unwrap();
            let complaint = String::from_utf8_lossy(&output.stderr);
            assert_eq!(output.status.code(), Some(status), "{script}\n{complaint}");
            assert_mentions(&complaint, &[word]);
        }
    }
    assert!(!workspace.path("cube-run").exists());
}
