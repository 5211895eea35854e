//! The orders of benchmark 7a in time and in space.

use anyhow::Result;
use experiments::{Options, Page, Store, cases};
use gtransnet::Simulation;
use gtransnet_output::{Axis, CurveFigure, Plot, Series, Table};
use gtransnet_solver::{Ranks, with_fixed_tiles};

/// The steps of the order in time, and the refinements of that in space. The last serves the first.
const ORDER_STEPS: [f64; 3] = [0.2, 0.1, 0.05];
const ORDER_REFINEMENTS: [f64; 4] = [1.4, 2.0, 3.0, 6.0];

/// 7a with fixed steps on tiles that never change: as the step falls, and as the tiles shrink.
pub fn compute(options: &Options, store: &mut Store) -> Result<()> {
    let error = |step: f64, refinement: f64| {
        let fixed = format!("end = 8\nstep = {step}\n[solver]\nrefinement = {refinement}");
        let mut case =
            cases::read(&include_str!("../../../cases/7a.toml").replace("end = 8", &fixed), &[], options)?;
        let mut simulation = Simulation::new(&with_fixed_tiles(case.plan(None, &Ranks::default())?))?;
        simulation.advance_to(8.0)?;
        let side = (0.5 / simulation.record().tiles as f64).sqrt();
        anyhow::Ok([side, simulation.integrals()[0].sqrt()])
    };
    let (mut in_time, mut in_space) = (Table::new(["step", "error"]), Table::new(["side", "error"]));
    for step in ORDER_STEPS {
        in_time.push_row([step, error(step, ORDER_REFINEMENTS[3])?[1]])?;
    }
    for refinement in &ORDER_REFINEMENTS[..3] {
        in_space.push_row(error(ORDER_STEPS[2] / 2.0, *refinement)?)?;
    }
    store.table("7a/steps.csv", in_time);
    store.table("7a/sides.csv", in_space);
    Ok(())
}

pub fn present(page: &mut Page) -> Result<()> {
    let mut figure = CurveFigure::new(2);
    for (file, column, label, last, least) in
        [("steps", "step", "Δt", 1, 1.8), ("sides", "side", "side of a tile", 2, 3.0)]
    {
        let table = page.read(&format!("7a/{file}.csv"))?;
        let (sizes, errors) = (table.numbers(column)?, table.numbers("error")?);
        let order = (errors[0] / errors[last]).ln() / (sizes[0] / sizes[last]).ln();
        page.claim(
            format!("7a: the order in the {column}"),
            format!("at least {least}"),
            format!("{order:.2}"),
            order >= least,
        );
        let plot = Plot::new(Axis::log(label), Axis::log("L² error")).title(format!("order {order:.1}"));
        figure = figure.panel(plot.series(Series::new(&sizes, &errors).markers()));
    }
    let caption = "The error of 7a at its end, with fixed steps on equal tiles. The order in time is that of the two longer steps, \
                   since at the shortest the error in space shows.";
    page.curves("orders-7", caption, &figure)
}
