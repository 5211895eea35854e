//! Runs that several ranks share. Threads stand in for the ranks here, so these tests need no MPI.

use std::f64::consts::PI;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use gtransnet_case::case::Case;
use gtransnet_run::{Existing, Setup};
use gtransnet_solver::{Communicator, Placement, Ranks, Simulation};
use gtransnet_stepping::tiles_of;

use crate::elasticity::STRAINED;
use crate::flow::BUBBLE;
use crate::mobilities::TERNARY;
use crate::scans::npy;
use crate::systems::MIXED;
use crate::workspace::{Workspace, assert_close, assert_mentions};

struct Channels {
    to: Vec<Sender<Vec<u8>>>,
    from: Mutex<Vec<Receiver<Vec<u8>>>>,
}

impl Communicator for Channels {
    fn exchange(&self, outgoing: &[(usize, &[u8])], sources: &[usize]) -> Vec<Vec<u8>> {
        outgoing.iter().for_each(|&(rank, bytes)| self.to[rank].send(bytes.into()).unwrap());
        let from = self.from.lock().unwrap();
        sources.iter().map(|&rank| from[rank].recv_timeout(Duration::from_secs(300)).unwrap()).collect()
    }
}

/// What `work` gives on each of so many ranks.
fn on_ranks<T: Send>(count: usize, work: impl Fn(&Ranks) -> T + Sync) -> Vec<T> {
    let mut senders = vec![Vec::new(); count];
    let inbox = |_| {
        let (to, from): (Vec<_>, Vec<_>) = (0..count).map(|_| channel()).unzip();
        senders.iter_mut().zip(to).for_each(|(of_rank, sender)| of_rank.push(sender));
        Mutex::new(from)
    };
    let inboxes = Vec::from_iter((0..count).map(inbox));
    std::thread::scope(|scope| {
        let start = |(rank, (to, from))| {
            let ranks = Ranks::new(
                Placement { rank, count, on_this_machine: count },
                Box::new(Channels { to, from }),
            );
            let (pool, work) = (rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap(), &work);
            scope.spawn(move || pool.install(|| work(&ranks)))
        };
        let threads = Vec::from_iter(senders.into_iter().zip(inboxes).enumerate().map(start));
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// Takes `case.toml` up to so many steps further, in the folder `out`.
fn advance(workspace: &Workspace, out: &str, count: usize, steps: usize) {
    on_ranks(count, |ranks| {
        let case = Case::read(&workspace.path("case.toml"), &[]).unwrap();
        let existing =
            if ranks.any(workspace.path(out).exists()) { Existing::Resume } else { Existing::Refuse };
        let setup = Setup::new(case, &workspace.path(out), existing, ranks).unwrap();
        let simulation = setup.build_solver().unwrap();
        let mut run = setup.start(simulation).unwrap();
        (0..steps).for_each(|_| _ = run.step().unwrap());
        run.commit().unwrap();
        run.conclude().unwrap();
    });
}

fn assert_agree(workspace: &Workspace, [first, second]: [&str; 2], tolerance: f64) {
    for (file, column) in [("series", "free_energy"), ("series", "max"), ("probes", "u_1")] {
        let [one, other] = [first, second].map(|out| workspace.column(&format!("{out}/{file}.csv"), column));
        let scale = one.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        assert_eq!(one.len(), other.len());
        for (row, (one, other)) in one.iter().zip(other).enumerate() {
            assert!(
                (one - other).abs() <= tolerance * scale,
                "{column} in row {row} of {second}: {one} and {other}"
            );
        }
    }
}

/// A run on 2 and on 5 ranks is that of one, but for rounding in single precision, and keeps its mass.
///
/// The glue is solved only loosely, so this takes a preconditioner that does not depend on the ranks.
fn assert_ranks_change_nothing(workspace: &Workspace, case: &str, probe: &str) {
    workspace.write(
        "case.toml",
        format!("output = {{ frames = 0, resolution = 12, probes = [{probe}] }}\n{case}"),
    );
    workspace.ok("run case.toml --out 1");
    for count in [2, 5] {
        let out = count.to_string();
        advance(workspace, &out, count, 1000);
        assert_agree(workspace, ["1", &out], 1e-5);
        let [mass, errors] =
            ["mass", "mass_error"].map(|name| workspace.column(&format!("{out}/series.csv"), name));
        assert!(errors.iter().all(|&error| error <= 1e-12 * mass[0].abs()), "{errors:?}");
    }
}

/// It has a jump, noise, a source, and a probe on a corner of four tiles.
const PERIODIC: &str = r#"domain = { shape = "box", min = [0, 0], max = [64, 48], periodic = true }
model = { epsilon = 1, mobility = "1 - u^2 / 2", source = "0.001 * cos(pi * x / 32)^2" }
initial = { u = "0.6 * (hypot(x - 31, y - 22) < 15) - 0.4", noise = 0.05 }
time = { end = 10, step = 0.25 }
"#;

#[test]
fn ranks_share_a_periodic_box_and_start_from_the_same_field() {
    let workspace = Workspace::new();
    assert_ranks_change_nothing(&workspace, PERIODIC, "[32, 24]");
    let points = String::from_iter((0..400).map(|i| format!("{},{}\n", 0.16 * f64::from(i), (7 * i) % 49)));
    let [alone, shared] = ["1", "5"].map(|out| workspace.sample(out, 0.0, &points)[0].clone());
    assert!(alone.iter().zip(shared).all(|(one, other)| (one - other).abs() < 1e-6));
}

/// Long steps make the means of all pieces soft. The slit and the holes give slivers and tiles of several sizes.
#[test]
fn ranks_share_a_cut_domain_in_long_steps() {
    let case = r#"model = { epsilon = 0.01, potential = "u^2 / 2" }
initial = { u = "2 + cos(3 * x) + y" }
time = { end = 0.5, step = 0.05 }
[domain]
shape = "implicit"
inside = "max(0.07 - hypot(mod(x, 0.31) - 0.15, mod(y, 0.43) - 0.2), 1e-3 - abs(y - 0.8 - 0.1 * x))"
min = [0, 0]
max = [1.3, 1]
"#;
    assert_ranks_change_nothing(&Workspace::new(), case, "[0.62, 0.43]");
}

/// Some ranks have no wall with a condition at all.
#[test]
fn ranks_share_every_kind_of_wall_in_both_kinds_of_step() {
    let walls = r#"domain = { shape = "box", min = [0, 0], max = [70, 20] }
initial = { u = "0.8 * tanh((12 - x) / 2)" }
time = { end = 3, step = 0.25 }
wall = [
    { side = "y_min", where = "x < 25", contact_angle = "60 + t" },
    { side = "x_min", flux = "0.1 * (0.2 - mu)" },
    { side = "x_max", u = -0.8, mu = 0.1 },
]
"#;
    let (reacting, uneven) = (r#"source = "-0.01 * u""#, r#"mobility = "0.1 + 3 * u^2""#);
    for (term, is_implicit) in [(reacting, false), (uneven, true)] {
        let workspace = Workspace::new();
        assert_ranks_change_nothing(
            &workspace,
            &format!("model = {{ epsilon = 1, {term} }}\n{walls}"),
            "[12, 1]",
        );
        let described = workspace.ok("check case.toml").out;
        assert_eq!(described.contains("no one κ and Γ"), is_implicit, "{described}");
    }
}

#[test]
fn ranks_share_a_scan_in_three_dimensions() {
    let workspace = Workspace::new();
    let pores =
        |[x, y, z]: [f64; 3]| f64::from((0.7 * x).sin() + (0.6 * y + 0.2 * x).cos() + (0.8 * z).sin() < 0.9);
    workspace.write("stack.npy", npy([22, 16, 11], pores));
    let case = r#"domain = { shape = "image", file = "stack.npy" }
model = { epsilon = 1 }
initial = { u = 0.2, noise = 0.2 }
time = { end = 2, step = 0.25 }
"#;
    assert_ranks_change_nothing(&workspace, case, "[6.5, 4.5, 6.5]");
}

/// The run goes from stabilised steps to implicit ones and back, and ends with implicit ones.
#[test]
fn the_choice_of_steps_outlasts_breaks_and_is_shared_by_ranks() {
    let workspace = Workspace::new();
    workspace.write(
        "case.toml",
        TERNARY.replace("times = [", "probes = [[3]], frames = 0, resolution = 12, times = ["),
    );
    advance(&workspace, "unbroken", 1, 100_000);
    assert!(workspace.at("unbroken/series.csv", "step_size", 300.0) > 1.0);
    (0..12).for_each(|_| advance(&workspace, "broken", 1, 197));
    advance(&workspace, "broken", 1, 100_000);
    workspace.assert_same_numbers("unbroken", "broken");
    advance(&workspace, "shared", 3, 100_000);
    assert_close(workspace.at("shared/series.csv", "amp", 300.0), 0.071256, 2e-3);
}

/// Breaks after one step, two more and then `steps` more change no digit. The whole run stays in `unbroken`.
fn assert_resumes_exactly(case: &str, probe: &str, steps: usize) -> Workspace {
    let workspace = Workspace::new();
    workspace.write(
        "case.toml",
        format!("output = {{ frames = 0, resolution = 12, probes = [{probe}] }}\n{case}"),
    );
    advance(&workspace, "unbroken", 1, 10_000);
    for steps in [1, 2, steps, 10_000] {
        advance(&workspace, "broken", 1, steps);
    }
    workspace.assert_same_numbers("unbroken", "broken");
    workspace
}

#[test]
fn a_system_resumes_exactly_and_is_shared_by_ranks() {
    let workspace = assert_resumes_exactly(MIXED, "[5, 0]", 30);
    advance(&workspace, "shared", 3, 10_000);
    for column in ["c_1", "eta2_1", "T_1", "V_1"] {
        let [alone, shared] =
            ["unbroken", "shared"].map(|out| workspace.at(&format!("{out}/probes.csv"), column, 3.0));
        assert_close(shared, alone, 2e-3);
    }
}

#[test]
fn a_flow_and_a_solid_resume_exactly_and_are_shared_by_ranks() {
    let (flow, solid) = (BUBBLE.replace("end = 0.4", "end = 0.1"), STRAINED.replace("end = 20", "end = 0.1"));
    for (case, columns) in
        [(flow, ["kinetic_energy", "max_speed"]), (solid, ["elastic_energy", "wall_1_force_x"])]
    {
        let workspace = assert_resumes_exactly(&case, "[0.3, 0.1]", 9);
        advance(&workspace, "shared", 3, 5);
        advance(&workspace, "shared", 2, 10_000);
        for column in columns {
            let [alone, shared] =
                ["unbroken", "shared"].map(|out| workspace.at(&format!("{out}/series.csv"), column, 0.1));
            assert_close(shared, alone, 2e-3);
        }
    }
}

#[test]
fn a_run_resumes_exactly_on_its_own_ranks_and_closely_on_any_others() {
    let workspace = Workspace::new();
    let case = format!("output = {{ frames = 3, resolution = 12, probes = [[30, 10]] }}\n{PERIODIC}");
    workspace.write("case.toml", case.replace(", step = 0.25", ""));
    advance(&workspace, "unbroken", 3, 1000);
    [7, 20, 1000].into_iter().for_each(|steps| advance(&workspace, "broken", 3, steps));
    workspace.assert_same_numbers("unbroken", "broken");
    assert!(workspace.bytes("unbroken/fields.bin") == workspace.bytes("broken/fields.bin"));

    workspace.write("case.toml", case);
    advance(&workspace, "alone", 1, 1000);
    [(1, 8), (4, 8), (3, 8), (1, 8), (2, 8)]
        .into_iter()
        .for_each(|(count, steps)| advance(&workspace, "moved", count, steps));
    // Each move fits the field anew, which closes the jumps that the glue had left.
    assert_agree(&workspace, ["alone", "moved"], 1e-3);
    let [alone, moved] =
        ["alone", "moved"].map(|out| workspace.at(&format!("{out}/series.csv"), "mass", 10.0));
    assert_close(moved, alone, 1e-10);
    let states = ["a", "b"].map(|turn| workspace.path(&format!("moved/ranks-{turn}.bin")).exists());
    assert_ne!(states[0], states[1]);
}

/// Diffusion brings each of two disks to its own mean, whose last digits show any mass that a fit has moved.
/// The fits come while the sharp start is still decaying, which the new tiles need not resolve.
#[test]
fn each_body_keeps_its_mass_when_the_ranks_change() {
    for model in ["epsilon = 1e-3, potential = 'u^2 / 2'", "equation = 'diffusion'"] {
        let (workspace, shape) = (Workspace::new(), "min(hypot(x, y) - 1, hypot(x - 1.7, y - 0.3) - 0.6)");
        let case = format!(
            "domain = {{ shape = 'implicit', inside = '{shape}', min = [-1.1, -1.1], max = [2.4, 1.1] }}
            model = {{ {model} }}
            initial.u = '2 + x + tanh(20 * sin(3 * x + 4 * y))'
            time.end = 1e3
            output = {{ frames = 0, resolution = 12, probes = [[0, 0], [1.7, 0.3]] }}"
        );
        workspace.write("case.toml", case);
        advance(&workspace, "unbroken", 1, 10_000);
        [(1, 5), (3, 5), (2, 10_000)]
            .into_iter()
            .for_each(|(count, steps)| advance(&workspace, "moved", count, steps));
        for column in ["u_1", "u_2"] {
            let [unbroken, moved] =
                ["unbroken", "moved"].map(|out| workspace.at(&format!("{out}/probes.csv"), column, 1e3));
            assert_close(moved, unbroken, 1e-10);
        }
    }
}

/// All the splits are on one side, so pieces have to move to other ranks.
#[test]
fn ranks_are_rebalanced_as_the_tiles_follow_a_layer() {
    let case = r#"domain = { shape = "ball", center = [0, 0], radius = 1 }
model = { epsilon = 1e-5, potential = "u^2 / 2", source = "-4e3 * u" }
initial = { u = 0 }
wall = [{ where = "x < -0.6", flux = "1e3 * (x + 0.6)^2" }]
time = { end = 4e-3, step = 1e-4 }
output = { frames = 0, resolution = 12, probes = [[-0.99, 0]] }
"#;
    let workspace = Workspace::new();
    workspace.write("case.toml", case);
    workspace.ok("run case.toml --out alone");
    advance(&workspace, "shared", 3, 1000);
    assert_agree(&workspace, ["alone", "shared"], 1e-4);
    assert!(workspace.column("shared/series.csv", "mass_error").iter().all(|&error| error < 1e-12));

    let own_tiles = on_ranks(3, |ranks| {
        let plan = Case::read(&workspace.path("case.toml"), &[]).unwrap().plan(None, ranks).unwrap();
        let mut run = Simulation::new(&plan).unwrap();
        run.advance_to(4e-3).unwrap();
        tiles_of(&run.field()).iter().filter(|tile| tile.size() < 0.2).count()
    });
    assert!(own_tiles.iter().all(|&count| count > 0), "{own_tiles:?}");
}

/// With equally many cells, the rank with the holes would have several times the work of another.
/// No two holes are alike, since each rank would then find the same modes, and the shares would exceed the whole.
/// It is the steps that are balanced, so there are enough of them to dwarf the set-up.
#[test]
fn ranks_get_equal_work_where_half_the_domain_is_porous() {
    let case = r#"model = { epsilon = 1 }
initial = { u = 0 }
time = { end = 1e4, step = 0.1 }
[domain]
shape = "implicit"
inside = "min(100 - x, 5 - hypot(mod(x, 20.1) - 10, mod(y, 19.9) - 10))"
min = [0, 0]
max = [320, 160]
"#;
    let workspace = Workspace::new();
    let plan = |ranks: &Ranks| {
        Case::parse(case, &workspace.path("case.toml")).unwrap().plan(None, ranks).unwrap().seconds()
    };
    let whole = on_ranks(1, plan)[0];
    on_ranks(4, plan).into_iter().for_each(|share| assert_close(share, whole / 4.0, 0.1));
}

#[test]
fn ranks_refuse_what_they_cannot_share() {
    let workspace = Workspace::new();
    let refusal = |count: usize, setting: &(dyn Fn(usize) -> String + Sync)| {
        let refusals = on_ranks(count, |ranks| {
            let case = Case::read(&workspace.path("line.toml"), &[setting(ranks.placement().rank)]).unwrap();
            Setup::new(case, &workspace.path("out"), Existing::Refuse, ranks).err().unwrap().to_string()
        });
        refusals[0].clone()
    };
    assert_mentions(&refusal(2, &|_| "solver.features=50".into()), &["one network"]);
    assert_mentions(&refusal(3, &|rank| format!("seed={}", rank / 2)), &["different cases"]);
    assert_mentions(&refusal(17, &|_| "seed=1".into()), &["16 cells", "17 ranks"]);
    assert!(!workspace.path("out").exists());
}

/// Three ranks wrote the fixture.
#[test]
fn a_checkpoint_of_version_3_opens_and_resumes() {
    let workspace = Workspace::new();
    for file in ["checkpoint.bin", "fields.bin", "ranks-b.bin", "decay.toml"] {
        workspace.copy_fixture(&format!("version-3/{file}"));
    }
    let is_right = |out: &str, time: f64, age: f64| {
        let exact = |x: f64| 2.0 + (PI * x).cos() * (-PI * PI * age).exp();
        let [u, _] = workspace.sample(out, time, "0.1,0.1\n0.5,0\n0.95,0.05\n");
        u.into_iter().zip([0.1, 0.5, 0.95]).for_each(|(u, x)| assert_close(u, exact(x), 1e-3));
    };
    is_right("version-3", 0.02, 0.02);
    workspace.ok("plot version-3");
    workspace.ok("run version-3/decay.toml --out next --set initial.u= --set initial.run=\".\"");
    is_right("next", 0.02, 0.04);

    let state = workspace.bytes("version-3/ranks-b.bin");
    let resume = "run version-3/decay.toml --out version-3 --resume --set time.end=0.1";
    workspace.write("version-3/ranks-b.bin", &state[..state.len() - 1]);
    workspace.refuses(resume, &["ranks-b.bin", "cut short"]);
    workspace.write("version-3/ranks-b.bin", state);
    workspace.ok(resume);
    is_right("version-3", 0.02, 0.02);
    is_right("version-3", 0.1, 0.1);
}
