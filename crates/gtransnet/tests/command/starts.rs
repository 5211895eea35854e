//! Systems that start from files and from other runs.

use crate::systems::{last, with_case};
use crate::workspace::{Workspace, assert_close};

const QUIET: &str = "--set output.frames=0";

fn case(of_c: &str, of_eta: &str, end: f64) -> String {
    format!(
        "domain = {{ shape = 'ball', center = [1, 2], radius = 14 }}
        model.potential = '(c - 0.2 - 0.6 * sum(eta^2 * (3 - 2 * eta)))^2 + sum(eta^2 * (1 - eta)^2) + 3 * (eta1 * eta2)^2'
        time.end = {end}
        output.probes = [[5, 1], [-3, 0]]
        output.means = {{ first = 'eta1', second = 'eta2' }}
        field.c = {{ equation = 'cahn-hilliard', gradient_coefficient = 2, initial = {of_c} }}
        field.eta = {{ equation = 'allen-cahn', count = 2, gradient_coefficient = 2, initial = {of_eta} }}"
    )
}

/// Its run `whole` has a snapshot at t = 1, and ends at 3.
fn after_a_run() -> Workspace {
    let workspace =
        with_case(&case("'0.4 + 0.01 * x'", "'(1 + tanh(3 + i - hypot(x + 17 - 11 * i, y))) / 2'", 3.0));
    workspace
        .ok(&format!("run case.toml --out whole --set output.times=[1] --set output.resolution=200 {QUIET}"));
    workspace
}

fn assert_goes_on(workspace: &Workspace) {
    assert_eq!(workspace.ok(&format!("run case.toml {QUIET}")).err, "");
    for column in ["free_energy", "mass_c", "first", "second"] {
        assert_close(last(workspace, column), workspace.at("whole/series.csv", column, 3.0), 3e-3);
    }
}

#[test]
fn each_field_goes_on_from_its_namesake_in_another_run() {
    let (workspace, start) = (after_a_run(), "{ run = 'whole', time = 1 }");
    workspace.write("case.toml", case(start, start, 2.0));
    assert_goes_on(&workspace);
    // The new run stands alone.
    std::fs::remove_dir_all(workspace.path("whole")).unwrap();
    workspace.ok("run case-run/case.toml --out again");
    workspace.assert_same_numbers("case-run", "again");
    workspace.ok("run case-run/case.toml --out again --resume --set time.end=2.1");
}

#[test]
fn or_from_a_file_for_each_member() {
    let workspace = after_a_run();
    let members = "{ File = ['whole/eta1_0001.npy', 'whole/eta2_0001.npy'] }";
    workspace.write("case.toml", case("{ file = 'whole/c_0001.npy' }", members, 2.0));
    assert_goes_on(&workspace);
    workspace.ok(&format!("run case.toml --resume --set time.end=2.1 {QUIET}"));
    workspace.write("whole/eta2_0001.npy", workspace.bytes("whole/eta1_0001.npy"));
    workspace
        .refuses("run case.toml --resume --set time.end=2.2", &["field.eta.initial.file", "other numbers"]);

    for (of_c, of_eta, words) in [
        ("0", "{ file = 'whole/c_0001.npy' }", &["case.toml:7", "field.eta.initial.file", "2 files"][..]),
        ("{ file = 'lost.npy' }", "0", &["case.toml:6", "field.c.initial.file", "lost.npy"]),
        ("{ fiel = 'c.npy' }", "0", &["field.c.initial", "`file`"]),
        ("{ u = 0, run = 'whole' }", "0", &["field.c.initial", "one of"]),
        ("{ run = 'whole', time = 2 }", "0", &["field.c.initial.time"]),
    ] {
        workspace.write("case.toml", case(of_c, of_eta, 1.0));
        workspace.refuses("check case.toml", words);
    }
}

#[test]
fn so_does_the_one_field_of_any_equation() {
    let workspace = with_case(
        "domain = { shape = 'box', min = [0], max = [1] }
        model.equation = 'diffusion'
        initial.file = 'start.csv'
        time.end = 5",
    );
    workspace.write("start.csv", "x,u\n0,1\n0.25,3\n1,0\n");
    workspace.ok(&format!("run case.toml {QUIET}"));
    assert_close(last(&workspace, "max"), 1.625, 1e-3);
    workspace.ok(&format!("run case-run/case.toml --out again {QUIET}"));
}
