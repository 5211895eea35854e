//! The command under `mpirun`.

use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use crate::flow::BUBBLE;
use crate::systems::with_case;
use crate::workspace::{Workspace, assert_close, assert_mentions};

/// Starts one rank for each list of arguments.
fn start(workspace: &Workspace, ranks: &[&str]) -> Child {
    let mut mpirun = Command::new("mpirun");
    // The test machine may have few cores, and only one account.
    for name in
        ["OMPI_MCA_rmaps_base_oversubscribe", "OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"]
    {
        mpirun.env(name, "1");
    }
    for (rank, arguments) in ranks.iter().enumerate() {
        // The shell leaves the number of the process behind, and then becomes the command.
        let script = format!("echo $$ > {rank}.pid; exec \"$0\" {arguments}");
        mpirun.args((rank > 0).then_some(":")).args([
            "-n",
            "1",
            "sh",
            "-c",
            &script,
            env!("CARGO_BIN_EXE_gtransnet"),
        ]);
    }
    mpirun.current_dir(workspace.path("")).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    mpirun.spawn().unwrap()
}

fn wait_until(mut is_done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed() < Duration::from_secs(300), "the ranks hang");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// The exit status, and what was printed to each stream.
fn finish(mut job: Child) -> (Option<i32>, String, String) {
    wait_until(|| job.try_wait().unwrap().is_some());
    let Output { status, stdout, stderr } = job.wait_with_output().unwrap();
    (status.code(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
}

#[track_caller]
fn ok(workspace: &Workspace, count: usize, arguments: &str) -> String {
    let (status, out, errors) = finish(start(workspace, &vec![arguments; count]));
    assert_eq!(status, Some(0), "{out}{errors}");
    out
}

/// With adaptive steps, even a change of ε in its last digit moves the cube's energy by nearly 1e-5.
#[test]
fn the_sieve_and_the_cube_have_the_energy_of_one_rank() {
    let workspace = Workspace::new();
    for (name, step, end) in [("sieve", "", 200.0), ("cube", "--set time.step=0.5", 100.0)] {
        workspace.copy_fixture(&format!("{name}.toml"));
        let run =
            format!("run {name}.toml --force --set output.frames=0 --set output.resolution=20 {step} --out");
        workspace.ok(&format!("{run} alone"));
        let out = ok(&workspace, 2, &format!("{run} shared"));
        assert_eq!([out.matches("Reached").count(), out.matches("global sums").count()], [1, 1], "{out}");
        let [alone, shared] =
            ["alone", "shared"].map(|out| workspace.at(&format!("{out}/series.csv"), "free_energy", end));
        assert_close(shared, alone, 1e-5);
    }
}

#[test]
fn a_bubble_rises_as_on_one_rank() {
    let workspace = with_case(&BUBBLE.replace("end = 0.4", "end = 0.1"));
    let run = "run case.toml --set output.frames=0 --set output.resolution=20 --out";
    workspace.ok(&format!("{run} alone"));
    ok(&workspace, 2, &format!("{run} shared"));
    let [alone, shared] =
        ["alone", "shared"].map(|out| workspace.at(&format!("{out}/series.csv"), "kinetic_energy", 0.1));
    assert_close(shared, alone, 1e-3);
}

#[test]
fn an_error_on_any_rank_ends_all_with_one_message() {
    let (workspace, good) = (Workspace::new(), "run line.toml");
    workspace.copy_fixture("diverges.toml");
    workspace.write("line-run/series.csv", "someone else's");
    for (ranks, expected, words) in [
        ([good, good, "run missing.toml"], 2, "missing.toml"),
        ([good; 3], 2, "in the way"),
        (["run line.toml --set model.epsilon=0"; 3], 2, "model.epsilon"),
        (["run line.toml --unknown"; 3], 2, "--unknown"),
        (["run diverges.toml"; 3], 1, "last good state"),
    ] {
        let (status, _, errors) = finish(start(&workspace, &ranks));
        assert_eq!((status, errors.matches("error: ").count()), (Some(expected), 1), "{errors}");
        assert_mentions(&errors, &[words]);
    }
    workspace.ok("plot diverges-run");
}

#[test]
fn a_run_whose_rank_is_stopped_or_killed_resumes_to_the_same_numbers() {
    let workspace = Workspace::new();
    let run = "run line.toml --set time.step=5e-5 --out";
    ok(&workspace, 2, &format!("{run} unbroken"));
    for signal in ["TERM", "KILL"] {
        let job = start(&workspace, &[&format!("{run} {signal} --set output.checkpoint_seconds=0")[..]; 2]);
        wait_until(|| workspace.path(&format!("{signal}/series.csv")).exists());
        let kill = format!("kill -{signal} {}", workspace.text("1.pid"));
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        let (status, _, errors) = finish(job);
        assert_ne!(status, Some(0));
        if signal == "TERM" {
            assert_eq!((status, errors.matches("interrupted: saved").count()), (Some(130), 1), "{errors}");
        }
        let out = ok(&workspace, 2, &format!("{run} {signal} --resume"));
        assert!(out.contains("Resuming") && !out.contains("from t = 0 to"), "{out}");
        workspace.assert_same_numbers("unbroken", signal);
    }
}
