//! The converged runs beside the paper's network, and how well they are resolved.

use std::path::PathBuf;

use anyhow::Result;
use gtransnet_output::{Axis, Cell, CurveFigure, Plot, Series, Snapshot, Table};

use super::{Refinements, renamed};
use crate::dynamics::{Case, Initial, Run, snapshots};
use crate::paper::{DYNAMICS, Dynamic};
use crate::{Options, Page, largest, workspace};

/// The relative error in the energy that counts as resolved.
const RESOLVED: f64 = 1e-3;
/// How far the energy may lie from that of another method.
const FROM_REFERENCE: f64 = 3e-3;

/// Where an experiment's results for these options are: beside ours, or else in the repository.
fn folder_of(experiment: &Dynamic, options: &Options, page: &Page) -> Option<PathBuf> {
    let roots = [page.folder().with_file_name(""), workspace().join("results")];
    let mut folders = roots.into_iter().map(|root| root.join(experiment.name));
    folders.find(|folder| Options::stored_in(folder).is_ok_and(|stored| stored == *options))
}

/// Reports on the folders that [`compute`](super::compute) stored.
pub fn present(options: &Options, page: &mut Page) -> Result<()> {
    page.text(
        "Each dynamic run of the paper, with its own Δt and κ, on tiles. A run from noise starts from the longest cosine \
         waves of the same noise, as many as the paper's network has features. Every run is made twice, and \
         `coarser.csv` holds the energy on the coarser tiles. Each starts with as many steps of BDF1 as our run on the \
         network. For the drops that is two where the spectral reference takes one, which still shows at t = 0.1.",
    );
    page.text(
        "The claims stop where a path may fork. The square and the disk have an unstable symmetry, and a solver's own \
         errors decide when it breaks, so their energies at t = 1.5 have no converged value. In a run from noise any \
         error grows, so the table shows how the later snapshots came out for this seed.",
    );
    let mut summary = Table::new(["Run", "t", "Energy", "On coarser tiles", "On the paper's network"]);
    let mut energies = CurveFigure::new(2);
    for experiment in &DYNAMICS {
        let folder = folder_of(experiment, options, page);
        for case in (experiment.cases)(options)? {
            let on_tiles = renamed(experiment, &case);
            let tiles = Run::read(&on_tiles, page.folder())?;
            let coarser = page.read(&format!("{}/coarser.csv", on_tiles.name))?;
            let network = folder.as_ref().map(|folder| Run::read(&case, folder)).transpose()?;
            show_snapshots(experiment, &tiles, network.as_ref(), page)?;
            energies = energies.panel(energy_plot(&tiles, network.as_ref())?);

            tiles.claim_mass_and_energy(page)?;
            tiles.claim_reference_energies(experiment.name, Some(FROM_REFERENCE), page)?;
            let coarser = Run { case: &on_tiles, series: coarser, fields: Vec::new() };
            claim_resolved(&tiles, &coarser, page)?;
            add_rows(&mut summary, &tiles, &coarser, network.as_ref())?;
        }
    }
    page.curves("energy", "The free energy on tiles and on the paper's network.", &energies)?;
    page.table(
        "summary",
        "The energy at each snapshot, and how far two other solutions lie from it.",
        &summary,
    )
}

fn show_snapshots(experiment: &Dynamic, tiles: &Run, network: Option<&Run>, page: &mut Page) -> Result<()> {
    let Case { name, label, times, domain, .. } = tiles.case;
    let outlines = domain.outlines();
    let rows = network.map(|run| ("network", run)).into_iter().chain([("tiles", tiles)]);
    let panels = rows
        .flat_map(|(form, run)| run.fields.iter().zip(times).map(move |(field, time)| (form, field, time)));
    let panels = panels.map(|(form, field, time)| {
        Snapshot::new(field).title(format!("{form}, t = {time}")).outline(&outlines)
    });
    let finer = Refinements::of(tiles.case).finer;
    let caption = match network {
        Some(_) => {
            format!("{label}: the paper's network (top), and tiles with a refinement of {finer} (bottom).")
        }
        None => format!(
            "{label}, with a refinement of {finer}. To see the paper's network beside it, run `{}` with the same \
             options, and then this experiment with `--redraw`.",
            experiment.name
        ),
    };
    page.fields(&format!("{name}/snapshots"), &caption, &snapshots(times.len(), experiment.wells, panels))
}

fn energy_plot(tiles: &Run, network: Option<&Run>) -> Result<Plot> {
    // The energy of a jump at t = 0 depends on the resolution, and would dwarf the rest.
    let curve = |run: &Run| {
        anyhow::Ok(Series::new(&run.series.numbers("time")?[1..], &run.series.numbers("free_energy")?[1..]))
    };
    let plot = Plot::new(Axis::log("t"), Axis::linear("free energy"))
        .title(&tiles.case.label)
        .series(curve(tiles)?.label("tiles"));
    Ok(match network {
        Some(network) => plot.series(curve(network)?.dashed().label("the paper's network")),
        None => plot,
    })
}

/// The last snapshot that the initial field decides, whatever the errors of a good solver.
fn last_certain_time(case: &Case) -> f64 {
    match (case.initial, case.name.as_str()) {
        (Initial::Noise { .. }, _) => case.times[0],
        (_, "square" | "disk") => case.times[1],
        _ => case.end(),
    }
}

fn claim_resolved(tiles: &Run, coarser: &Run, page: &mut Page) -> Result<()> {
    let (Case { label, times, .. }, until) = (tiles.case, last_certain_time(tiles.case));
    let gap = |&time: &f64| anyhow::Ok((coarser.energy_at(time)? / tiles.energy_at(time)? - 1.0).abs());
    let gaps: Vec<f64> = times.iter().filter(|&&time| time <= until).map(gap).collect::<Result<_>>()?;
    let claim = format!(
        "{label}: coarser tiles have the same energy at the snapshots to t = {until}: largest relative difference"
    );
    page.at_most(claim, largest(gaps), RESOLVED);
    Ok(())
}

fn add_rows(summary: &mut Table, tiles: &Run, coarser: &Run, network: Option<&Run>) -> Result<()> {
    let mut label = Some(tiles.case.label.as_str());
    for &time in &tiles.case.times {
        let energy = tiles.energy_at(time)?;
        let gap = |run: &Run| anyhow::Ok(format!("{:+.3}%", 100.0 * (run.energy_at(time)? / energy - 1.0)));
        let others = [Some(gap(coarser)?), network.map(gap).transpose()?].map(Cell::from);
        summary.push_row(
            [label.take().into(), time.into(), Cell::Scientific(energy, 4)].into_iter().chain(others),
        )?;
    }
    Ok(())
}
