//! Bad input gets one line that says what to do, before anything is built or run.

use std::process::Command;

#[test]
fn bad_input_gets_one_line_of_advice() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("file"), "").unwrap();
    for (arguments, advice) in [
        ("reproduce coarsening", "choose all, or from convergence-2d, "),
        ("reproduce all coarsening", "no experiment \"coarsening\""),
        ("reproduce", "<EXPERIMENT>"),
        ("reproduce all --quik", "'--quick'"),
        ("reproduce all --seed -1", "invalid value '-1'"),
        ("reproduce all --check --redraw", "cannot be used with"),
        ("reproduce all --out file/results", "choose another folder with --out"),
        ("reproduce all --check --out empty", "run it first"),
        ("reproduce all --redraw --out empty", "run it first"),
        ("reprodcue", "'reproduce'"),
    ] {
        let mut xtask = Command::new(env!("CARGO_BIN_EXE_xtask"));
        let output = xtask.args(arguments.split(' ')).current_dir(&folder).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!((output.status.code(), message.lines().count()), (Some(2), 1), "{arguments}: {message}");
        assert!(message.starts_with("error: ") && message.contains(advice), "{arguments}: {message}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 1, "a refused command made a folder");
}
