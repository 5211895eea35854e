//! Steady flows of one phase: lattices, and Schäfer and Turek's cylinder.

use anyhow::Result;
use experiments::cases::{self, Run, claim_close};
use experiments::{Options, Page, Store};
use gtransnet_output::{Arrows, FieldFigure, Snapshot, Table};

const LATTICE: &str = include_str!("../../../cases/lattice.toml");
const CYLINDER: &str = include_str!("../../../cases/cylinder.toml");

const SERIES: &str = "Sangani and Acrivos's series";
const FEATFLOW: &str = "FeatFlow's";

/// What is measured, in the order of `steady.csv`: its name, its value and the source of that, and the bound.
const CLAIMS: [(&str, (f64, &str), f64); 6] = [
    ("The drag in a lattice of solid fraction 0.05", (15.56, SERIES), 0.002),
    ("The drag in a lattice of solid fraction 0.3", (102.9, SERIES), 0.002),
    ("The drag in a lattice of solid fraction 0.6", (1763.0, SERIES), 0.002),
    ("The cylinder's drag coefficient", (5.579535, FEATFLOW), 0.005),
    ("The cylinder's lift coefficient", (0.010619, FEATFLOW), 0.05),
    ("The fall of pressure across the cylinder", (0.11752, FEATFLOW), 0.005),
];

pub fn compute(options: &Options, store: &mut Store) -> Result<()> {
    let start = |text, changes: &[(&str, f64)]| Run::new(cases::read(text, changes, options)?);
    let mut values = Vec::new();
    for fraction in [0.05, 0.3, 0.6] {
        values.push(start(LATTICE, &[("fraction", fraction)])?.value("mean_velocity")?.recip());
    }
    let mut cylinder = start(CYLINDER, &[])?;
    cylinder.advance_to(100.0)?;
    values.extend([
        500.0 * cylinder.value("wall_1_force_x")?,
        500.0 * cylinder.value("wall_1_force_y")?,
        cylinder.probe("p", [0.15 - 1e-9, 0.2])? - cylinder.probe("p", [0.25 + 1e-9, 0.2])?,
    ]);
    let mut table = Table::new(["value"]);
    values.into_iter().try_for_each(|value| table.push_row([value]))?;
    store.table("steady.csv", table);
    for component in ["vx", "vy"] {
        store.field(format!("cylinder/{component}.npy"), cylinder.picture(component, 441)?);
    }
    Ok(())
}

pub fn present(options: &Options, page: &mut Page) -> Result<()> {
    for ((what, other, share), ours) in CLAIMS.into_iter().zip(page.read("steady.csv")?.numbers("value")?) {
        claim_close(page, what, ours, other, share);
    }
    page.text("### One phase");
    page.text("The drag in a lattice is that on one cylinder, over the viscosity and the mean velocity of the whole cell.");
    let case = cases::read(CYLINDER, &[], options)?;
    let [vx, vy] = ["vx", "vy"]
        .map(|component| cases::stored_picture(page, &format!("cylinder/{component}.npy"), &case));
    let (vx, vy) = (vx?, vy?);
    let longest = vx.values().iter().fold(0.0, |most: f64, own| most.max(*own));
    let panel = Snapshot::new(&vx)
        .outline(&case.domain.outlines())
        .arrows(Arrows { components: [&vx, &vy], longest });
    let figure = FieldFigure::new(1).width(7.0).label("vx").panel(panel);
    page.fields("cylinder", "Schäfer and Turek's cylinder: the velocity along x.", &figure)
}
