//! The error against γ, around the value that is chosen automatically.

use anyhow::{Context, Result};
use experiments::droplet::{DESCRIPTION, Droplet};
use experiments::{Options, Page, Progress, Store, largest};
use gtransnet::Plan;
use gtransnet_output::{Axis, Cell, CurveFigure, Plot, Series, Table};

/// The multiples of the automatic γ that are tried.
const FACTORS: [f64; 7] = [0.25, 0.4, 0.63, 1.0, 1.6, 2.5, 4.0];

/// The droplets and networks of one dimension.
struct Sweep {
    dimension: usize,
    epsilons: &'static [f64],
    /// The widths of the last layer.
    widths: &'static [usize],
    /// An error is the mean over so many networks. In 1D single ones scatter by a factor of two.
    networks: u64,
}

const FULL: [Sweep; 3] = [
    Sweep { dimension: 1, epsilons: &[0.005, 0.01], widths: &[100, 200], networks: 8 },
    Sweep { dimension: 2, epsilons: &[0.02, 0.04], widths: &[300, 600, 1200], networks: 1 },
    Sweep { dimension: 3, epsilons: &[0.04, 0.06], widths: &[500, 1000], networks: 1 },
];
const QUICK: [Sweep; 3] = [
    Sweep { dimension: 1, epsilons: &[0.01], widths: &[60, 100], networks: 8 },
    Sweep { dimension: 2, epsilons: &[0.03, 0.05], widths: &[200, 400], networks: 1 },
    Sweep { dimension: 3, epsilons: &[0.06], widths: &[300], networks: 1 },
];

fn compute(options: &Options, store: &mut Store) -> Result<()> {
    let mut table = Table::new(["dimension", "epsilon", "features", "factor", "gamma", "error"]);
    for Sweep { dimension, epsilons, widths, networks } in if options.quick { QUICK } else { FULL } {
        let (mut progress, mut done) = (Progress::new(format!("{dimension}D")), 0);
        for &epsilon in epsilons {
            let droplet = Droplet::new(dimension, epsilon, options.seed)?;
            for &features in widths {
                let mut problem = droplet.problem.clone();
                problem.settings.features = Some(features);
                let automatic =
                    Plan::new(problem.clone())?.problem().settings.gamma.context("γ was not chosen")?;
                for factor in FACTORS {
                    problem.settings.gamma = Some(factor * automatic);
                    let mut error = 1.0;
                    for network in 0..networks {
                        problem.seed = options.seed.wrapping_add(network);
                        error *= droplet.error(problem.clone())?.powf(1.0 / networks as f64);
                    }
                    table.push_row([
                        dimension as f64,
                        epsilon,
                        features as f64,
                        factor,
                        factor * automatic,
                        error,
                    ])?;
                }
                done += 1;
                progress.update(done, (epsilons.len() * widths.len()) as u64);
            }
        }
    }
    store.table("errors.csv", table);
    Ok(())
}

fn present(_: &Options, page: &mut Page) -> Result<()> {
    page.text(format!(
        "{DESCRIPTION} The form is Galerkin's. In 1D each error is the geometric mean over eight networks."
    ));
    let table = page.read("errors.csv")?;
    let (dimensions, epsilons, features) =
        (table.numbers("dimension")?, table.numbers("epsilon")?, table.numbers("features")?);
    let (gammas, errors) = (table.numbers("gamma")?, table.numbers("error")?);
    let automatic =
        FACTORS.iter().position(|&factor| factor == 1.0).context("the automatic γ is not tried")?;
    let sweeps: Vec<usize> = (0..errors.len()).step_by(FACTORS.len()).collect();

    let mut summary =
        Table::new(["Dimension", "ε", "N", "Automatic γ", "Its error", "Best γ", "Error over the best"]);
    let (mut figure, mut ratios) = (CurveFigure::new(2), [Vec::new(), Vec::new(), Vec::new()]);
    for panel in sweeps.chunk_by(|&a, &b| (dimensions[a], epsilons[a]) == (dimensions[b], epsilons[b])) {
        let (dimension, epsilon) = (dimensions[panel[0]], epsilons[panel[0]]);
        let mut plot =
            Plot::new(Axis::log("γ"), Axis::log("rms error")).title(format!("{dimension}D, ε = {epsilon}"));
        for &first in panel {
            let (rows, chosen) = (first..first + FACTORS.len(), first + automatic);
            let best = rows.clone().min_by(|&a, &b| errors[a].total_cmp(&errors[b])).unwrap_or(chosen);
            plot = plot.series(
                Series::new(gammas[rows.clone()].to_vec(), errors[rows].to_vec())
                    .label(format!("N = {}", features[first])),
            );
            ratios[dimension as usize - 1].push(errors[chosen] / errors[best]);
            summary.push_row([
                dimension.into(),
                epsilon.into(),
                features[first].into(),
                Cell::Fixed(gammas[chosen], 1),
                Cell::Scientific(errors[chosen], 1),
                Cell::Fixed(gammas[best], 1),
                Cell::Fixed(errors[chosen] / errors[best], 2),
            ])?;
        }
        let [x, y] =
            [&gammas, &errors].map(|column| panel.iter().map(move |first| column[first + automatic]));
        figure = figure.panel(plot.series(Series::new(x, y).points_only().color(6).label("automatic")));
    }
    page.curves("error", "The error against the shape parameter, for N features.", &figure)?;
    page.table("summary", "The automatic γ against the best one tried.", &summary)?;
    for (dimension, ratios) in (1..).zip(ratios) {
        page.at_most(
            format!("{dimension}D: the error with the automatic γ over the best, at worst"),
            largest(ratios),
            1.5,
        );
    }
    Ok(())
}

fn main() -> std::process::ExitCode {
    experiments::main(env!("CARGO_BIN_NAME"), compute, present)
}
