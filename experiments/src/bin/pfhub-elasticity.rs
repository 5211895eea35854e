//! The small precipitates of PFHub's benchmark 4, from `experiments/cases/4.toml`.

use anyhow::Result;
use experiments::cases::{self, Run, claim_close};
use experiments::{Options, Page, Progress, Store, largest};
use gtransnet_output::{Axis, CurveFigure, Field, FieldFigure, Grid, Plot, Series, Snapshot, Table};
use rayon::prelude::*;

const CASE: &str = include_str!("../../cases/4.toml");
/// The case is a quarter of the square.
const QUARTERS: f64 = 4.0;
/// The pictures reach this far from its middle.
const REACH: f64 = 40.0;
const ENERGIES: [(&str, &str); 2] = [("free_energy", "free energy"), ("elastic_energy", "elastic energy")];

struct Variant {
    name: &'static str,
    stiffening: f64,
    flatness: f64,
    /// The free and the elastic energy at rest, by `fourier_precipitate.py` on 512² points.
    at_rest: [f64; 2],
}

const VARIANTS: [Variant; 4] = [
    Variant { name: "4a", stiffening: 0.0, flatness: 1.0, at_rest: [12.9974, 4.4113] },
    Variant { name: "4c", stiffening: 0.1, flatness: 1.0, at_rest: [13.1066, 4.5033] },
    Variant { name: "4e", stiffening: 0.0, flatness: 0.9, at_rest: [12.9974, 4.4113] },
    Variant { name: "4g", stiffening: 0.1, flatness: 0.9, at_rest: [13.1066, 4.5033] },
];

fn variants(options: &Options) -> &'static [Variant] {
    &VARIANTS[..if options.quick { 1 } else { VARIANTS.len() }]
}

fn compute(options: &Options, store: &mut Store) -> Result<()> {
    let run = |own: &Variant| {
        let changes = [("stiffening", own.stiffening), ("flatness", own.flatness)];
        let (mut run, mut progress) =
            (Run::new(cases::read(CASE, &changes, options)?)?, Progress::new(own.name));
        let mut series = Table::new(["time", "free_energy", "elastic_energy", "mass", "mass_error", "steps"]);
        let decades = if options.quick { 1 } else { 6 };
        for decade in 1..=decades {
            run.trace(10_f64.powi(decade as i32), 8, &mut series)?;
            progress.update(decade, decades);
        }
        let grid = Grid::covering(&[-REACH; 2], &[REACH; 2], 161)?;
        let values = run.field("u")?.values(grid.points().abs().view())?;
        anyhow::Ok((series, Field::new(grid, values)?))
    };
    // Such small runs share threads poorly, so they go side by side.
    let results: Vec<Result<_>> = variants(options).par_iter().map(run).collect();
    for (own, result) in variants(options).iter().zip(results) {
        let (series, picture) = result?;
        store.table(format!("{}/series.csv", own.name), series);
        store.field(format!("{}/last.npy", own.name), picture);
    }
    Ok(())
}

fn present(options: &Options, page: &mut Page) -> Result<()> {
    page.text(
        "A misfitting precipitate in a cubic crystal runs to rest, with default settings. No two uploads agree, so the energies at rest are \
         set against the minimum that `fourier_precipitate.py` finds. The four cases of radius 75 are not run.",
    );
    let mut plots = ENERGIES.map(|(_, label)| Plot::new(Axis::log("t"), Axis::linear(label)));
    let mut pictures = Vec::new();
    for Variant { name, at_rest, .. } in variants(options) {
        let series = page.read(&format!("{name}/series.csv"))?;
        let times = series.numbers("time")?;
        for (number, (column, label)) in ENERGIES.into_iter().enumerate() {
            let energies = Vec::from_iter(series.numbers(column)?.iter().map(|own| QUARTERS * own));
            if !options.quick {
                let other = (at_rest[number], "that of `fourier_precipitate.py`");
                claim_close(
                    page,
                    &format!("{name}: the {label} at rest"),
                    energies[energies.len() - 1],
                    other,
                    0.01,
                );
            }
            let first = times.partition_point(|&time| time < 1.0);
            plots[number] =
                plots[number].clone().series(Series::new(&times[first..], &energies[first..]).label(*name));
        }
        page.at_most(
            format!("{name}: relative mass error"),
            largest(series.numbers("mass_error")?) / series.numbers("mass")?[0],
            1e-12,
        );
        pictures.push((
            name,
            Field::read_npy(page.folder().join(format!("{name}/last.npy")), &[-REACH; 2], &[REACH; 2])?,
        ));
    }
    page.curves(
        "energies",
        "The energies of the whole square.",
        &plots.into_iter().fold(CurveFigure::new(2), CurveFigure::panel),
    )?;
    let panels = pictures.iter().map(|(name, field)| Snapshot::new(field).title(**name));
    let figure = panels.fold(FieldFigure::new(pictures.len()).range(0.0, 1.0).label("η"), FieldFigure::panel);
    page.fields("shapes", "The middle of the square at the end.", &figure)
}

fn main() -> std::process::ExitCode {
    experiments::main(env!("CARGO_BIN_NAME"), compute, present)
}
