//! Spinodal decomposition from one start, with flow and without.

use anyhow::Result;
use experiments::cases::{self, Run};
use experiments::{Options, Page, Store, largest};
use gtransnet_output::{Axis, CurveFigure, FieldFigure, Plot, Series, Snapshot, Table};

const CASE: &str = include_str!("../../../cases/spinodal-flow.toml");
const AREA: f64 = 80.0 * 80.0;

pub fn compute(options: &Options, store: &mut Store) -> Result<()> {
    let without_flow = &CASE[..CASE.find("[flow]").unwrap_or(CASE.len())];
    for (name, text, more) in [("stirred", CASE, &["kinetic_energy"][..]), ("still", without_flow, &[])] {
        let mut run = Run::new(cases::read(text, &[], options)?)?;
        let mut series = Table::new(["time", "free_energy", "mass_error"].iter().chain(more).copied());
        run.trace(if options.quick { 40.0 } else { 150.0 }, 1, &mut series)?;
        store.table(format!("{name}.csv"), series);
        store.field(format!("{name}.npy"), run.picture("u", 201)?);
    }
    Ok(())
}

pub fn present(options: &Options, page: &mut Page) -> Result<()> {
    let (stirred, still) = (page.read("stirred.csv")?, page.read("still.csv")?);
    let (free, alone) = (stirred.numbers("free_energy")?, still.numbers("free_energy")?);
    let total = Vec::from_iter(
        free.iter().zip(stirred.numbers("kinetic_energy")?).map(|(free, kinetic)| free + kinetic),
    );
    let rise = largest(total.windows(2).map(|pair| (pair[1] - pair[0]) / total[0]));
    page.at_most("Spinodal: the greatest relative rise of the free and kinetic energy in a step", rise, 0.0);
    page.at_most(
        "Spinodal: the mass error over the area",
        largest(stirred.numbers("mass_error")?) / AREA,
        1e-12,
    );
    let share = free[free.len() - 1] / alone[alone.len() - 1];
    page.claim(
        "Spinodal: the last free energy with flow, over that without",
        "under 1",
        format!("{share:.2}"),
        share < 1.0,
    );

    page.text("### Spinodal decomposition");
    let times = stirred.numbers("time")?;
    let plot = Plot::new(Axis::linear("t"), Axis::linear("energy"))
        .series(Series::new(&still.numbers("time")?, &alone).label("without flow"))
        .series(Series::new(&times, &free).label("with flow"))
        .series(Series::new(&times, &total).dashed().label("and its kinetic energy"));
    page.curves("spinodal-energy", "Flow speeds up the coarsening.", &CurveFigure::new(1).panel(plot))?;
    let case = cases::read(CASE, &[], options)?;
    let [still, stirred] = ["still.npy", "stirred.npy"].map(|path| cases::stored_picture(page, path, &case));
    let (still, stirred) = (still?, stirred?);
    let figure = FieldFigure::new(2).range(-1.0, 1.0).label("u");
    let figure = figure
        .panel(Snapshot::new(&still).title("without flow"))
        .panel(Snapshot::new(&stirred).title("with flow"));
    page.fields("spinodal-fields", "u at the end.", &figure)
}
