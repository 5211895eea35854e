//! Whether chaos explains why runs from noise part from those on the paper's points.
//!
//! Each run is repeated on its own points, with a little other noise added to its initial field. Early on, the distance
//! of such a twin is compared with that of the run on the paper's points. Later, their energies show what it grows to.

use std::sync::Arc;

use anyhow::{Result, bail};
use experiments::Options;
use experiments::dynamics::{Case, Initial};
use experiments::paper::{coarsening_2d, degenerate_mobility};
use gtransnet::method::{Collocation, Integrator, Order, Stepping};
use gtransnet::ndarray::Array1;
use gtransnet_output::{Cell, Table};

const DEFAULT: Options = Options { quick: false, paper_points: false, seed: 1 };
/// The added noise, as a share of the run's own.
const SHARES: [f64; 3] = [1e-3, 1e-2, 1e-1];
/// The energies are compared this many times.
const COMPARISONS: u64 = 400;

pub fn measure() -> Result<Table> {
    let (coarsening, degenerate) = (coarsening_2d::cases(&DEFAULT)?, degenerate_mobility::cases(&DEFAULT)?);
    let mut table = Table::new([
        "Run",
        "Changed by",
        "At t",
        "Distance in u",
        "Energy off by, at any time",
        "At the end",
    ]);
    // The early time is the one at which the phases have just separated.
    for (name, case, early) in [
        ("coarsening-2d", &coarsening[0], 0.5),
        ("coarsening-2d", &coarsening[1], 3.0),
        ("degenerate-mobility", &degenerate[1], 0.15),
    ] {
        compare(&format!("{name}/{}", case.name), case, early, &mut table)?;
    }
    Ok(table)
}

fn start(case: &Case, form: &Arc<Collocation>, share: f64) -> Result<Integrator> {
    let Initial::Noise { mean, amplitude } = case.initial else {
        bail!("{} is no run from noise", case.name)
    };
    let ((points, own), (_, other)) = (case.noise(DEFAULT.seed)?, case.noise(DEFAULT.seed + 1)?);
    let initial = form.fit_values(points.view(), (mean + amplitude * (own + share * other)).view())?;
    Ok(Integrator::new(
        form.clone(),
        initial,
        Order::SecondAfter(case.first_order_steps()),
        Stepping::Fixed(case.step),
    )?)
}

fn compare(name: &str, case: &Case, early: f64, table: &mut Table) -> Result<()> {
    eprintln!("  {name}");
    let centres = case.domain.cell_centres(case.domain.min(), case.domain.max(), 100)?;
    let on_paper_points = {
        let mut run = start(case, &case.form(&Options { paper_points: true, ..DEFAULT })?, 0.0)?;
        run.advance_to(early)?;
        run.field().values(centres.view())?
    };

    let form = case.form(&DEFAULT)?;
    let mut runs: Vec<Integrator> =
        [0.0].iter().chain(&SHARES).map(|&share| start(case, &form, share)).collect::<Result<_>>()?;
    let (mut fields, mut greatest, mut last) = (Vec::new(), [0.0; SHARES.len()], [0.0; SHARES.len()]);
    for step in 1..=case.step_count() {
        Integrator::step_together(&mut runs.iter_mut().collect::<Vec<_>>(), case.end())?;
        if step == (early / case.step).round() as u64 {
            fields = runs.iter().map(|run| run.field().values(centres.view())).collect::<Result<_, _>>()?;
        }
        if step.is_multiple_of(case.step_count() / COMPARISONS) {
            let energy = runs[0].measure()?.free_energy;
            for (twin, run) in runs[1..].iter().enumerate() {
                last[twin] = (run.measure()?.free_energy / energy - 1.0).abs();
                greatest[twin] = last[twin].max(greatest[twin]);
            }
        }
    }

    let distance = |field: &Array1<f64>| {
        Cell::Scientific((field - &fields[0]).pow2().mean().unwrap_or(f64::NAN).sqrt(), 1)
    };
    let percent = |gap: f64| Cell::from(format!("{:.2}%", 100.0 * gap));
    table.push_row([
        name.into(),
        "the paper's points".into(),
        early.into(),
        distance(&on_paper_points),
        Cell::Empty,
        Cell::Empty,
    ])?;
    for (twin, share) in SHARES.iter().enumerate() {
        let change = Cell::from(format!("{}% of other noise", 100.0 * share));
        table.push_row([
            Cell::Empty,
            change,
            early.into(),
            distance(&fields[twin + 1]),
            percent(greatest[twin]),
            percent(last[twin]),
        ])?;
    }
    Ok(())
}
