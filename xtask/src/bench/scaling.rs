//! How time and memory grow with the size of a problem, and how well `gtransnet check` predicts them.

use anyhow::{Context, Result};
use gtransnet_output::Table;

use super::seconds;
use crate::process::Solver;

/// A kind of run, with what it adds to `[model]` and `[solver]`.
struct Variant {
    name: &'static str,
    model: &'static str,
    solver: &'static str,
    most_features: usize,
}

/// The Galerkin form, and smaller runs for the other terms of the prediction.
const VARIANTS: [Variant; 3] = [
    Variant { name: "Galerkin", model: "", solver: "", most_features: usize::MAX },
    Variant {
        name: "variable mobility",
        model: ", mobility = \"1 - u^2 / 2\"",
        solver: "",
        most_features: 2000,
    },
    Variant { name: "collocation", model: "", solver: ", method = \"collocation\"", most_features: 2000 },
];

/// Spinodal decomposition for a hundred growth times, with an ε that needs about this many features.
fn case(Variant { model, solver, .. }: &Variant, dimension: usize, features: usize) -> String {
    let epsilon =
        if dimension == 2 { 0.65 / (features as f64).sqrt() } else { 0.6 / (features as f64).cbrt() };
    let (min, max, end) = (vec![0; dimension], vec![1; dimension], 400.0 * epsilon * epsilon);
    format!(
        "domain = {{ shape = \"box\", min = {min:?}, max = {max:?} }}\nmodel = {{ epsilon = {epsilon}{model} }}\n\
         initial = {{ u = 0, noise = 0.05 }}\ntime = {{ end = {end} }}\nsolver = {{ features = {features}{solver} }}\n"
    )
}

/// A printed quantity such as `1.2 GB` or `3 min`, in bytes or seconds.
fn predicted(text: &str, label: &str) -> Result<f64> {
    const UNITS: [(&str, f64); 5] = [("MB", 1e6), ("GB", 1e9), ("s", 1.0), ("min", 60.0), ("h", 3600.0)];
    let parse = || {
        let mut words = text.split_once("Predicted")?.1.split_once(label)?.1.split_whitespace();
        let (number, unit) = (words.next()?.parse::<f64>().ok()?, words.next()?.trim_end_matches([',', '.']));
        UNITS.iter().find(|(name, _)| *name == unit).map(|(_, size)| number * size)
    };
    parse().with_context(|| format!("`gtransnet check` predicted no {label}: {text}"))
}

/// A table of runs, each against what `check` predicted for it.
struct Runs {
    solver: Solver,
    table: Table,
}

impl Runs {
    fn new(size: &str) -> Result<Self> {
        let columns = [
            "Run",
            "Dimension",
            size,
            "Time",
            "Predicted time over it",
            "Memory",
            "Predicted memory over it",
        ];
        Ok(Self { solver: Solver::build()?, table: Table::new(columns) })
    }

    fn add(&mut self, name: &str, dimension: usize, size: usize, case: &str) -> Result<()> {
        let scratch = tempfile::tempdir()?;
        let path = scratch.path().join("case.toml");
        std::fs::write(&path, case)?;
        let (prediction, (run, _)) = (self.solver.check(&path)?, self.solver.run(&path, &[])?);
        let memory = run.memory.unwrap_or(f64::NAN);
        let row = [
            name.into(),
            dimension.to_string(),
            size.to_string(),
            seconds(run.seconds),
            format!("{:.2}", predicted(&prediction, "time")? / run.seconds),
            format!("{:.0} MB", memory / 1e6),
            format!("{:.2}", predicted(&prediction, "memory")? / memory),
        ];
        eprintln!("{}", row.join("  "));
        Ok(self.table.push_row(row)?)
    }
}

pub fn of_features(most_features: usize) -> Result<Table> {
    let mut runs = Runs::new("Features")?;
    for (variant, dimension) in VARIANTS.iter().flat_map(|variant| [(variant, 2), (variant, 3)]) {
        for features in std::iter::successors(Some(500), |features| Some(2 * features))
            .take_while(|&n| n <= most_features.min(variant.most_features))
        {
            runs.add(variant.name, dimension, features, &case(variant, dimension, features))?;
        }
    }
    Ok(runs.table)
}

/// Spinodal decomposition with ε = 1, until the phases have separated.
pub fn spinodal(shape: &str, dimension: usize, width: usize) -> String {
    let (origin, corner) = (vec![0; dimension], vec![width; dimension]);
    let extent = match shape {
        "box" => format!("min = {origin:?}, max = {corner:?}"),
        _ => format!("center = {origin:?}, radius = {}", width / 2),
    };
    format!(
        "domain = {{ shape = \"{shape}\", {extent} }}\nmodel = {{ epsilon = 1 }}\n\
             initial = {{ u = 0, noise = 0.05 }}\ntime = {{ end = 40 }}\n"
    )
}

pub fn of_tiles() -> Result<Table> {
    let mut runs = Runs::new("Width over ε")?;
    for (shape, dimension, width) in [
        ("box", 2, 100),
        ("box", 2, 500),
        ("box", 2, 2000),
        ("ball", 2, 500),
        ("box", 3, 50),
        ("box", 3, 200),
        ("ball", 3, 50),
    ] {
        runs.add(shape, dimension, width, &spinodal(shape, dimension, width))?;
    }
    for (name, dimension, width, case) in OTHER_RUNS {
        runs.add(name, dimension, width, case)?;
    }
    Ok(runs.table)
}

/// Runs that rest on the other terms of the prediction.
const OTHER_RUNS: [(&str, usize, usize, &str); 4] = [
    (
        "late coarsening",
        2,
        300,
        r#"domain = { shape = "box", min = [0, 0], max = [300, 300] }
model = { epsilon = 1 }
initial = { u = 0, noise = 0.05 }
time = { end = 1e4 }"#,
    ),
    (
        "one drop",
        2,
        400,
        r#"domain = { shape = "box", min = [-200, -200], max = [200, 200] }
model = { epsilon = 1 }
initial = { u = "tanh((100 - max(abs(x), abs(y))) / sqrt(2))" }
time = { end = 1e4 }"#,
    ),
    (
        "logarithms",
        2,
        600,
        r#"domain = { shape = "box", min = [0, 0], max = [600, 600] }
model = { epsilon = 1, potential = "0.4 * ((1 + u) * ln(1 + u) + (1 - u) * ln(1 - u)) - u^2 / 2", bounds = [-1, 1] }
initial = { u = 0, noise = 0.05 }
time = { end = 3000 }"#,
    ),
    (
        "sintered grains",
        3,
        34,
        r#"model = { epsilon = 1 }
initial = { u = 0, noise = 0.05 }
time = { end = 40 }
[domain]
shape = "implicit"
inside = "hypot(hypot(mod(x, 17.3) - 8.65, mod(y, 17.1) - 8.55), mod(z, 17.2) - 8.6) - 9.2"
min = [0, 0, 0]
max = [34, 34, 34]"#,
    ),
];
