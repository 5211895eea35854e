//! How time and memory grow with the features, and how well `gtransnet check` predicts them.

use anyhow::{Context, Result};
use gtransnet_output::Table;

use super::process::Solver;
use super::seconds;

/// A kind of run, with what it adds to `[model]` and `[solver]`.
struct Variant {
    name: &'static str,
    model: &'static str,
    solver: &'static str,
    most_features: usize,
}

/// The default, and smaller runs for the other terms of the prediction.
const VARIANTS: [Variant; 3] = [
    Variant { name: "default", model: "", solver: "", most_features: usize::MAX },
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

pub fn measure(most_features: usize) -> Result<Table> {
    let (solver, scratch) = (Solver::build()?, tempfile::tempdir()?);
    let mut table = Table::new([
        "Run",
        "Dimension",
        "Features",
        "Time",
        "Predicted time over it",
        "Memory",
        "Predicted memory over it",
    ]);
    for (variant, dimension) in VARIANTS.iter().flat_map(|variant| [(variant, 2), (variant, 3)]) {
        for features in std::iter::successors(Some(500), |features| Some(2 * features))
            .take_while(|&n| n <= most_features.min(variant.most_features))
        {
            let path = scratch.path().join(format!("case-{dimension}-{features}.toml"));
            std::fs::write(&path, case(variant, dimension, features))?;
            let (prediction, (run, _)) = (solver.check(&path)?, solver.run(&path)?);
            let memory = run.memory.unwrap_or(f64::NAN);
            let row = [
                variant.name.into(),
                dimension.to_string(),
                features.to_string(),
                seconds(run.seconds),
                format!("{:.2}", predicted(&prediction, "time")? / run.seconds),
                format!("{:.0} MB", memory / 1e6),
                format!("{:.2}", predicted(&prediction, "memory")? / memory),
            ];
            eprintln!("{}", row.join("  "));
            table.push_row(row)?;
        }
    }
    Ok(table)
}
