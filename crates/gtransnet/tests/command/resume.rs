//! Nothing is lost: not to a kill, a signal, a full disk, divergence or a second run.

use std::fs;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::workspace::{Workspace, assert_close, assert_mentions};

/// Starts a run that saves at every step, and so spends most of its time writing. Returns once the
/// checkpoint has been replaced this many times.
fn start_slowly(workspace: &Workspace, arguments: &str, saves: usize) -> Child {
    start(workspace, workspace.command(&format!("{arguments} {SLOWLY}")), saves)
}

const SLOWLY: &str = "--out broken --set output.checkpoint_seconds=0";

fn start(workspace: &Workspace, mut command: Command, saves: usize) -> Child {
    let checkpoint = || fs::read(workspace.path("broken/checkpoint.bin")).ok();
    let mut seen = checkpoint();
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let started = Instant::now();
    for _ in 0..saves {
        while checkpoint() == seen {
            assert_eq!(child.try_wait().unwrap(), None, "the run ended too soon");
            if started.elapsed() > Duration::from_secs(300) {
                child.kill().unwrap();
            }
            std::thread::sleep(Duration::from_micros(200));
        }
        seen = checkpoint();
    }
    child
}

const LONG_RUNS: [&str; 3] = [
    "run line.toml --set time.tolerance=1e-6",
    "run line.toml --set time.step=3e-5 --set model.mobility=1-u^2/2",
    "run line.toml --set time.step=3e-5 --set solver.method=collocation",
];

#[test]
fn kills_change_no_byte() {
    for run in LONG_RUNS {
        let workspace = Workspace::new();
        workspace.ok(run);
        for saves in [0, 1, 2, 7, 20] {
            let mut child = start_slowly(&workspace, &format!("{run} --resume"), saves);
            child.kill().unwrap();
            child.wait().unwrap();
        }
        // As if the last kill had come in the middle of a still.
        workspace
            .write("broken/fields.bin", [workspace.bytes("broken/fields.bin"), vec![7; 100_000]].concat());
        assert!(!workspace.ok(&format!("{run} --resume --out broken")).out.contains("from t = 0 "));
        workspace.assert_same_numbers("line-run", "broken");
        for file in ["animation.gif", "u_0001.vti", "gtransnet-files.txt", "fields.bin", "checkpoint.bin"] {
            assert!(
                workspace.bytes(&format!("line-run/{file}")) == workspace.bytes(&format!("broken/{file}"))
            );
        }
        let count = |folder| fs::read_dir(workspace.path(folder)).unwrap().count();
        assert_eq!(count("line-run"), count("broken"));
    }
}

#[cfg(unix)]
fn send(signal: &str, child: &Child) {
    let kill = format!("kill -s {signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

/// Whether these tests were themselves started with SIGHUP ignored, which their children inherit.
#[cfg(target_os = "linux")]
fn ignores_hangups() -> bool {
    Command::new("sh").args(["-c", "kill -s HUP $$"]).status().unwrap().success()
}

#[cfg(target_os = "linux")]
#[test]
fn a_hangup_saves_the_run_unless_it_is_ignored() {
    let (workspace, run) = (Workspace::new(), "run line.toml --set time.step=1e-8 --resume");
    let mut child = start_slowly(&workspace, run, 2);
    send(if ignores_hangups() { "TERM" } else { "HUP" }, &child);
    assert_eq!(child.wait().unwrap().code(), Some(130));

    // A run that took the signal would stop short of this end.
    let mut command = Command::new("nohup");
    let arguments = format!("run line.toml --set time.step=5e-4 --force {SLOWLY}");
    command.arg(env!("CARGO_BIN_EXE_gtransnet")).args(arguments.split(' ')).current_dir(workspace.path(""));
    let mut child = start(&workspace, command, 3);
    send("HUP", &child);
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

#[cfg(unix)]
#[test]
fn signals_save_and_exit_with_130() {
    let (workspace, run) = (Workspace::new(), LONG_RUNS[1]);
    workspace.ok(run);
    for signal in ["INT", "TERM", "USR1", "XCPU"] {
        let mut child = start_slowly(&workspace, &format!("{run} --resume"), 3);
        send(signal, &child);
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert!(
            workspace
                .column("broken/series.csv", "time")
                .last()
                .is_some_and(|&time| 0.0 < time && time < 0.1)
        );
    }
    workspace.ok("plot broken");
    assert_mentions(&workspace.text("broken/report.html"), &["Stopped at t = "]);
    workspace.ok("run broken/case.toml --resume --set output.checkpoint_seconds=10");
    workspace.assert_same_numbers("line-run", "broken");
}

#[test]
fn two_runs_cannot_share_a_folder() {
    let (workspace, run) = (Workspace::new(), "run line.toml --set time.step=1e-8");
    let mut child = start_slowly(&workspace, run, 1);
    let second = workspace.command("run line.toml --out broken --force").output();
    child.kill().unwrap();
    child.wait().unwrap();
    let second = second.unwrap();
    assert_eq!(second.status.code(), Some(2));
    assert_mentions(&String::from_utf8_lossy(&second.stderr), &["in use"]);
}

/// The exit status and the errors of a run in an `environment` of `NAME=VALUE` words.
#[cfg(not(feature = "mpi"))]
fn launched(workspace: &Workspace, environment: &str, arguments: &str) -> (Option<i32>, String) {
    let variables = environment.split(' ').map(|word| word.split_once('=').unwrap());
    let output = workspace.command(&format!("run line.toml {arguments}")).envs(variables).output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

#[cfg(not(feature = "mpi"))]
#[test]
fn ranks_are_told_that_there_is_no_mpi_and_cannot_share_a_folder() {
    let workspace = Workspace::new();
    for launcher in [
        "OMPI_COMM_WORLD_SIZE=4 PMIX_NAMESPACE=prterun-node-7@1 OMPI_COMM_WORLD_RANK",
        "SLURM_STEP_NUM_TASKS=4 SLURM_JOB_ID=7 SLURM_STEP_ID=0 SLURM_PROCID",
    ] {
        let rank = |rank: usize, arguments| launched(&workspace, &format!("{launcher}={rank}"), arguments);
        let (status, errors) = rank(2, "--force");
        assert_eq!(status, Some(0));
        assert_mentions(&errors, &["4 ranks", "no MPI"]);
        // The first has ended, so its lock is gone, as on a file system that has none.
        let (status, errors) = rank(0, "--force --set seed=2");
        assert_eq!(status, Some(2));
        assert_mentions(&errors, &["another rank", "no MPI"]);
        assert_mentions(&workspace.text("line-run/case.toml"), &["seed = 1"]);
        assert_eq!([rank(2, "--resume").0, rank(0, "--force --out own").0], [Some(0); 2]);
    }
    assert_mentions(&launched(&workspace, "PMI_SIZE=2 PMI_RANK=0", "--force").1, &["2 ranks", "no MPI"]);
    for alone in ["SLURM_NTASKS=4 SLURM_PROCID=0", "SLURM_NTASKS=4 SLURM_STEP_NUM_TASKS=1 SLURM_PROCID=0"] {
        assert_eq!(launched(&workspace, alone, "--force"), (Some(0), String::new()));
    }
}

#[test]
fn a_finished_run_goes_on_to_a_later_end() {
    for step in ["--set time.step=3e-4", "--set solver.features=60"] {
        let workspace = Workspace::new();
        workspace.ok(&format!("run line.toml {step} --out longer"));
        let before = workspace.text("longer/series.csv");
        workspace.ok(&format!("run line.toml {step} --out longer --resume"));
        assert_eq!(workspace.text("longer/series.csv"), before);
        workspace.ok(&format!("run line.toml {step} --out longer --resume --set time.end=0.2"));
        assert!(workspace.text("longer/series.csv").starts_with(&before));
        assert_eq!(workspace.column("longer/snapshots.csv", "time"), [0.0, 0.05, 0.1, 0.2]);
        workspace.ok("run longer/case.toml --out unbroken");
        workspace.assert_same_numbers("longer", "unbroken");
    }
}

#[test]
fn a_changed_case_or_a_damaged_checkpoint_is_refused() {
    let workspace = Workspace::new();
    workspace.ok("run line.toml");
    let (series, mut checkpoint) =
        (workspace.bytes("line-run/series.csv"), workspace.bytes("line-run/checkpoint.bin"));
    for (key, value) in [
        ("model.epsilon", "0.06"),
        ("model.potential", "u^4"),
        ("domain.max", "2"),
        ("initial.noise", "0"),
        ("seed", "2"),
        ("solver.gamma", "3.21"),
        ("time.step", "1e-3"),
        ("output.probes", "[[0.5]]"),
    ] {
        workspace
            .refuses(&format!("run line.toml --resume --set {key}={value}"), &[key, "changed", "it was"]);
    }
    workspace.refuses("run line.toml --resume --set time.end=0.07", &["time.end", "already reached"]);
    assert!(workspace.bytes("line-run/checkpoint.bin") == checkpoint);

    let middle = checkpoint.len() / 2;
    checkpoint[middle] ^= 1;
    for damaged in [&checkpoint[..], &checkpoint[..middle], &[]] {
        workspace.write("line-run/checkpoint.bin", damaged);
        workspace.refuses("run line.toml --resume", &["checkpoint.bin", "damaged"]);
    }
    fs::remove_file(workspace.path("line-run/checkpoint.bin")).unwrap();
    workspace.refuses("run line.toml --resume", &["no checkpoint.bin"]);
    assert!(workspace.bytes("line-run/series.csv") == series);
}

#[test]
fn snapshots_are_appended_and_the_checkpoint_holds_only_their_index() {
    let workspace = Workspace::new();
    let run = "run line.toml --set time.step=1e-3 --set solver.features=60";
    workspace.ok(&format!("{run} --set output.frames=0 --out few"));
    workspace.ok(&format!("{run} --set output.frames=40 --out many"));
    let growth =
        |file| workspace.bytes(&format!("many/{file}")).len() - workspace.bytes(&format!("few/{file}")).len();
    // A still has 60 weights for each of u and μ.
    assert!(growth("fields.bin") > 20 * 960 && growth("checkpoint.bin") < 40 * 60);

    let before = workspace.bytes("many/fields.bin");
    workspace.ok(&format!("{run} --out many --resume --set time.end=0.2"));
    let after = workspace.bytes("many/fields.bin");
    assert!(after.len() > before.len() && after.starts_with(&before));
}

#[test]
fn damaged_or_missing_fields_are_refused() {
    let workspace = Workspace::new();
    workspace.ok("run line.toml");
    workspace.ok("run line.toml --set seed=2 --out other");
    workspace.write("points.csv", "0.25\n");
    let commands =
        ["run line.toml --resume", "plot line-run", "sample line-run --time 0.1 --points points.csv"];
    let fields = workspace.bytes("line-run/fields.bin");
    let mut flipped = fields.clone();
    *flipped.last_mut().unwrap() ^= 1;
    for damaged in [&[], &fields[..fields.len() - 1], &workspace.bytes("other/fields.bin"), &flipped] {
        workspace.write("line-run/fields.bin", damaged);
        commands.iter().for_each(|command| workspace.refuses(command, &["fields.bin", "damaged"]));
        assert!(workspace.bytes("line-run/fields.bin") == damaged);
    }
    // Only the last snapshot is damaged, and `sample` reads no other than its own.
    assert_close(
        workspace.sample("line-run", 0.05, "0.25\n")[0][0],
        workspace.at("line-run/probes.csv", "u_1", 0.05),
        1e-9,
    );

    fs::remove_file(workspace.path("line-run/fields.bin")).unwrap();
    commands.iter().for_each(|command| workspace.refuses(command, &["fields.bin", "cannot be read"]));
    workspace.ok("run line.toml --force");
    assert!(workspace.bytes("line-run/fields.bin") == fields);
}

#[test]
fn a_kill_before_the_first_checkpoint_leaves_a_folder_that_resumes() {
    let workspace = Workspace::new();
    workspace.ok("run line.toml");
    workspace.write("broken/gtransnet-files.txt", "case.toml\ncheckpoint.bin\nfields.bin\n");
    workspace.write("broken/fields.bin", &workspace.bytes("line-run/fields.bin")[..100]);
    assert_mentions(&workspace.ok("run line.toml --out broken --resume").err, &["no checkpoint yet"]);
    assert!(workspace.bytes("broken/fields.bin") == workspace.bytes("line-run/fields.bin"));
}

#[test]
fn a_side_file_that_cannot_be_replaced_draws_one_warning() {
    let (workspace, run) = (Workspace::new(), "run line.toml --set time.step=2e-3");
    workspace.ok(&format!("{run} --out unbroken"));
    workspace.ok(&format!("{run} --set time.end=0.05"));
    for name in ["line-run/series.csv", "line-run/u_0001.npy"] {
        fs::remove_file(workspace.path(name)).unwrap();
        fs::create_dir(workspace.path(name)).unwrap();
    }
    for how in ["--resume --set output.checkpoint_seconds=0", "--force"] {
        let warnings = workspace.ok(&format!("{run} {how}")).err;
        assert_eq!(
            ["series.csv", "u_0001.npy"].map(|name| warnings.matches(name).count()),
            [1, 1],
            "{warnings}"
        );
        assert!(workspace.bytes("line-run/probes.csv") == workspace.bytes("unbroken/probes.csv"));
    }
    assert_mentions(&workspace.exits(1, "plot line-run").err, &["cannot write", "series.csv"]);

    fs::remove_dir(workspace.path("line-run/series.csv")).unwrap();
    fs::remove_dir(workspace.path("line-run/u_0001.npy")).unwrap();
    workspace.ok("plot line-run");
    workspace.assert_same_numbers("line-run", "unbroken");
}

#[test]
fn force_removes_only_what_the_command_wrote() {
    let workspace = Workspace::new();
    workspace.ok("run line.toml");
    workspace.refuses("run line.toml", &["--resume", "--force"]);
    workspace.refuses("run line.toml --force --set model.epsilon=-1", &["epsilon"]);
    assert!(workspace.path("line-run/u_0002.vti").exists());

    let mine = ["line-run/notes.txt", "line-run/mine.png", "line-run/old/series.csv", "outside.csv"];
    mine.iter().for_each(|name| workspace.write(name, "mine"));
    let list = workspace.text("line-run/gtransnet-files.txt");
    workspace.write("line-run/gtransnet-files.txt", list + "../outside.csv\nnotes.txt\n");
    workspace.ok("run line.toml --force --set output.times=[]");
    assert!(mine.iter().all(|name| workspace.text(name) == "mine"));
    assert!(!workspace.path("line-run/u_0002.vti").exists());

    workspace.write("other/series.csv", "mine");
    workspace.refuses("run line.toml --out other --force", &["series.csv", "did not write"]);
    assert_eq!(workspace.text("other/series.csv"), "mine");
}

#[test]
fn divergence_keeps_the_last_good_state() {
    let workspace = Workspace::new();
    let failed =
        workspace.exits(1, "run line.toml --set time.step=1e-3 --set model.source=if(0.06<t<0.0615,1e300,0)");
    assert_mentions(&failed.err, &["step", "last good state, at t = 0.06"]);
    assert!(workspace.column("line-run/series.csv", "free_energy").iter().all(|energy| energy.is_finite()));
    let [u, _] = workspace.sample("line-run", 0.06, "0.25\n");
    assert_close(u[0], *workspace.column("line-run/probes.csv", "u_1").last().unwrap(), 1e-9);
    assert_mentions(&workspace.text("line-run/report.html"), &["The run failed"]);
}

#[cfg(unix)]
#[test]
fn a_full_disk_keeps_the_last_checkpoint() {
    let workspace = Workspace::new();
    let run = "run line.toml --set time.step=3e-5";
    workspace.ok(&format!("{run} --out unbroken"));
    workspace.ok(&format!("{run} --set time.end=0.05"));
    let checkpoint = workspace.bytes("line-run/checkpoint.bin");
    // A limit on file size fails a write in the same way.
    let script = format!("ulimit -f 8 && exec \"$0\" {run} --resume");
    let mut shell = Command::new("sh");
    let output = shell
        .args(["-c", &script, env!("CARGO_BIN_EXE_gtransnet")])
        .current_dir(workspace.path(""))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_mentions(&String::from_utf8_lossy(&output.stderr), &["cannot write", "--resume"]);
    assert!(workspace.bytes("line-run/checkpoint.bin") == checkpoint);
    workspace.ok(&format!("{run} --resume"));
    workspace.assert_same_numbers("line-run", "unbroken");
}
