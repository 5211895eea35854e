//! Every shipped example, from `new` to the report, with an earlier end.

use crate::workspace::{Workspace, assert_mentions};

fn run_shortened(name: &str, end: f64) {
    let workspace = Workspace::new();
    workspace.ok(&format!("new {name}"));
    let printed = workspace.ok(&format!("run {name}.toml --set time.end={end} --set output.frames=2"));
    assert_eq!(printed.err, "", "an example should need no warning");
    let column = |column: &str| workspace.column(&format!("{name}-run/series.csv"), column);
    let energy = column("free_energy");
    let case = workspace.text(&format!("{name}.toml"));
    let flows = case.contains("[flow]");
    let is_driven = flows || ["battery", "charging", "copolymer", "dendrite", "tumour"].contains(&name);
    // Other tiles give the same field another energy. The most is 8e-4, when the torus is first refined.
    // Their number hides a change only in the rare step where splits and joins cancel.
    let (tiles, rise) = (column("tiles"), |row: usize| (energy[row] - energy[row - 1]) / energy[0].abs());
    let unexplained = (1..energy.len()).filter(|&row| rise(row) > 1e-6 && tiles[row] == tiles[row - 1]);
    assert!(is_driven || unexplained.count() <= 1 && (1..energy.len()).all(|row| rise(row) <= 1e-3));
    let has_moved = flows && column("max_speed").last() > Some(&0.01);
    assert!(
        has_moved || (energy[energy.len() - 1] / energy[0] - 1.0).abs() > 0.005,
        "nothing has happened yet"
    );
    let series = workspace.text(&format!("{name}-run/series.csv"));
    for name in series.lines().next().unwrap().split(',').filter(|name| name.starts_with("mass_error")) {
        assert!(column(name).iter().all(|error| error.abs() < 1e-9));
    }
    assert!(workspace.bytes(&format!("{name}-run/animation.gif")).starts_with(b"GIF89a"));
}

macro_rules! examples {
    ($($test:ident: $name:literal until $end:literal,)*) => {
        $(#[test]
        fn $test() {
            run_shortened($name, $end);
        })*

        #[test]
        fn all_are_listed_and_tested() {
            let listing = Workspace::new().ok("new").out;
            let names = listing.lines().skip(1).filter_map(|line| line.split_whitespace().next());
            assert_eq!(Vec::from_iter(names), [$($name),*]);
        }
    };
}

examples! {
    disk: "disk" until 0.2,
    amoeba: "amoeba" until 0.08,
    plate: "plate" until 40.0,
    pfhub_1c: "pfhub-1c" until 15.0,
    periodic: "periodic" until 0.02,
    flory_huggins: "flory-huggins" until 0.015,
    degenerate_mobility: "degenerate-mobility" until 0.012,
    torus: "torus" until 0.3,
    gear: "gear" until 30.0,
    climbing_drop: "climbing-drop" until 4e4,
    battery: "battery" until 5.0,
    charging: "charging" until 300.0,
    copolymer: "copolymer" until 0.01,
    porous: "porous" until 120.0,
    ternary: "ternary" until 4.0,
    grains: "grains" until 3.0,
    dendrite: "dendrite" until 25.0,
    tumour: "tumour" until 2.0,
    rising_bubble: "rising-bubble" until 0.1,
    sheared_drop: "sheared-drop" until 0.3,
    t_junction: "t-junction" until 0.1,
    imbibition: "imbibition" until 10.0,
    misfit: "misfit" until 35.0,
}

#[test]
fn new_takes_a_name_of_ones_own_and_overwrites_nothing() {
    let workspace = Workspace::new();
    workspace.ok("new mine --example Plate");
    workspace.ok("new plate");
    assert_eq!(workspace.text("mine.toml"), workspace.text("plate.toml"));
    assert_mentions(&workspace.ok("new other").err, &["warning:", "`disk`"]);
    workspace.refuses("new line", &["line.toml already exists"]);
    workspace.refuses("new a --example amoba", &["did you mean `amoeba`"]);
    workspace.write("plate-bore.csv", "edited");
    workspace.refuses("new b --example plate", &["plate-bore.csv already exists"]);
    assert!(!workspace.path("b.toml").exists());
}

#[test]
fn check_draws_and_predicts_but_runs_nothing() {
    let workspace = Workspace::new();
    workspace.ok("new disk");
    assert_mentions(&workspace.ok("check disk.toml").out, &["area is 0.7854", "memory", "time", "features"]);
    assert!(workspace.bytes("disk-check.png").starts_with(b"\x89PNG"));
    assert!(!workspace.path("disk-run").exists());
}
