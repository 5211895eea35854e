//! Why one 3D column loses its order in the last row: the seed of its network, or our arithmetic?

use anyhow::Result;
use experiments::convergence::{PointOrder, cube};
use experiments::{Options, Page, Progress, Store, largest, reference};
use gtransnet_output::{Cell, Table};

/// The column for ε = 0.1 with three layers.
const COLUMN: usize = 3;

fn compute(options: &Options, store: &mut Store) -> Result<()> {
    let (study, seeds) = (cube::study(options)?, if options.quick { 2 } else { 3 });
    let others = (1..seeds).map(|offset| (offset, PointOrder::AsListed));
    let runs = [(0, PointOrder::AsListed), (0, PointOrder::Reversed)].into_iter().chain(others);
    let (mut table, mut progress) =
        (Table::new(["seed_offset", "points", "error"]), Progress::new("networks"));
    for (done, (offset, order)) in (1..).zip(runs) {
        let error = study.finest_error(
            &study.columns[COLUMN],
            [options.seed.wrapping_add(offset), options.seed],
            order,
        )?;
        let points = if order == PointOrder::Reversed { "reversed" } else { "as listed" };
        table.push_row([Cell::from(offset as f64), points.into(), error.into()])?;
        progress.update(done, seeds + 1);
    }
    store.table("errors.csv", table);
    Ok(())
}

fn present(options: &Options, page: &mut Page) -> Result<()> {
    let study = cube::study(options)?;
    let (column, steps) = (&study.columns[COLUMN], study.steps[study.steps.len() - 1]);
    let paper = reference::paper_error(3, column.epsilon, column.layers.len(), steps)?;
    page.text(format!(
        "In the last row of a convergence table, the error in space shows beside that in time. It shows most in 3D with \
         ε = 0.1 and three layers. Here that entry, at Δt = 1/{steps}, is found again in two ways. Reversing the order \
         of the points changes all the rounding and nothing else. Another seed changes the network."
    ));
    let stored = page.read("errors.csv")?;
    let (offsets, orders, errors) =
        (stored.numbers("seed_offset")?, stored.texts("points")?, stored.numbers("error")?);
    let mut table = Table::new(["Seed", "Points", "Error", "Over the paper's"]);
    for ((&offset, order), &error) in offsets.iter().zip(orders).zip(&errors) {
        let seed = options.seed.wrapping_add(offset as u64).to_string();
        table.push_row([
            Cell::from(seed),
            order.into(),
            Cell::Scientific(error, 4),
            Cell::Fixed(error / paper, 2),
        ])?;
    }
    page.table("summary", "The largest error at t = 1, at the same test points.", &table)?;

    let change = |error: &f64| (error / errors[0] - 1.0).abs();
    let (by_rounding, by_seed) = (change(&errors[1]), largest(errors[2..].iter().map(change)));
    page.at_most(
        "It is not our arithmetic: relative change of the error with other rounding",
        by_rounding,
        1e-4,
    );
    page.claim(
        "It is the seed: largest relative change of the error with another network",
        "over 100 times that with other rounding",
        format!("{by_seed:.2}"),
        by_seed > 100.0 * by_rounding,
    );
    Ok(())
}

fn main() -> std::process::ExitCode {
    experiments::main(env!("CARGO_BIN_NAME"), compute, present)
}
