//! The error against the numbers of points and of features, for collocation and for the Galerkin form.

use std::sync::Arc;

use anyhow::{Context, Result};
use experiments::droplet::{self, DESCRIPTION, Droplet};
use experiments::{Options, Page, Progress, Store, largest};
use gtransnet::method::*;
use gtransnet::{Plan, SolverError};
use gtransnet_output::{Axis, CurveFigure, Plot, Series, Table};

const EPSILON: f64 = 0.04;

/// A form's name in the table and in figures, and the points a feature that it usually has.
const FORMS: [(&str, &str, f64); 3] = [
    ("uniform", "collocation, uniform points", 40.0),
    ("weighted", "collocation, Gauss points", 6.5),
    ("galerkin", "Galerkin", 5.0),
];
const POINTS_A_FEATURE: [f64; 8] = [2.0, 3.0, 4.0, 5.0, 6.5, 10.0, 20.0, 40.0];

/// The number of points and the error, which is NaN if the run diverged. All forms get the same network.
fn solve(droplet: &Droplet, name: &str, features: usize, points_a_feature: f64) -> Result<[f64; 2]> {
    let mut problem = droplet.problem.clone();
    problem.settings.features = Some(features);
    let settings = Plan::new(problem.clone())?.problem().settings.clone();
    let (layers, gamma) = settings.layers.zip(settings.gamma).context("no network was chosen")?;
    let network = Network::new(Architecture::new(&layers, gamma, &[0.5; 2], 0.75).with_seed(problem.seed))?;

    let (domain, model, scheme) = (&problem.domain, problem.model.clone(), Scheme::new(2.0));
    let side = |points_a_feature: f64| (points_a_feature * features as f64).sqrt().round() as usize;
    let (cells, usual) = (side(points_a_feature), side(FORMS[0].2));
    let gauss = |side: usize| domain.quadrature(side * side);
    let collocation = |network, model, points| Collocation::new(network, points, model, scheme);
    let form: Arc<dyn SpatialForm> = match name {
        "galerkin" => Arc::new(Galerkin::new(network, &gauss(cells)?, model, scheme)?),
        "weighted" => Arc::new(collocation(
            network,
            model,
            CollocationPoints::weighted(domain, gauss(cells)?, usual * usual, 4 * usual)?,
        )?),
        _ => {
            let centres = domain.cell_centres(domain.min(), domain.max(), cells)?;
            Arc::new(collocation(
                network,
                model,
                CollocationPoints::uniform(domain, centres, 4 * cells, gauss(side(10.0))?)?,
            )?)
        }
    };
    let (initial, step) = (form.fit(&droplet::initial(EPSILON))?, problem.step.context("no step")?);
    let mut run = Integrator::new(form, initial, Order::SecondAfter(2), Stepping::Fixed(step))?;
    let error = match run.advance_to(problem.end) {
        Err(SolverError::Diverged { .. }) => f64::NAN,
        finished => droplet.error_of(&finished.map(|()| run.field())?)?,
    };
    Ok([(cells * cells) as f64, error])
}

fn compute(options: &Options, store: &mut Store) -> Result<()> {
    let droplet = Droplet::new(2, EPSILON, options.seed)?;
    let (features, widths) =
        if options.quick { (250, &[100, 200, 400][..]) } else { (600, &[150, 300, 600, 900, 1200][..]) };
    let [mut by_points, mut by_features] =
        [(); 2].map(|()| Table::new(["form", "features", "points", "error"]));
    let mut progress = Progress::new("forms");
    for (done, (name, _, usual)) in (1..).zip(FORMS) {
        let row = |table: &mut Table, features: usize, ratio: f64| -> Result<()> {
            let [points, error] = solve(&droplet, name, features, ratio)?;
            Ok(table.push_row([
                gtransnet_output::Cell::from(name),
                (features as f64).into(),
                points.into(),
                error.into(),
            ])?)
        };
        POINTS_A_FEATURE.iter().try_for_each(|&ratio| row(&mut by_points, features, ratio))?;
        widths.iter().try_for_each(|&width| row(&mut by_features, width, usual))?;
        progress.update(done, FORMS.len() as u64);
    }
    store.table("points.csv", by_points);
    store.table("features.csv", by_features);
    Ok(())
}

/// A plot of the errors in a table against one of its columns, and the errors of each form.
fn curves(table: &Table, column: &str, label: &str) -> Result<(Plot, Vec<Vec<f64>>)> {
    let (x, errors) = (table.numbers(column)?, table.numbers("error")?);
    let rows = errors.len() / FORMS.len();
    let series = FORMS.iter().zip(x.chunks(rows).zip(errors.chunks(rows)));
    let series = series
        .map(|((_, label, _), (x, errors))| Series::new(x.to_vec(), errors.to_vec()).markers().label(*label));
    Ok((
        series.fold(Plot::new(Axis::log(label), Axis::log("rms error")), Plot::series),
        errors.chunks(rows).map(<[f64]>::to_vec).collect(),
    ))
}

fn present(_: &Options, page: &mut Page) -> Result<()> {
    page.text(format!("{DESCRIPTION} Here ε = {EPSILON} in 2D, and all forms have the same network."));
    let points = page.read("points.csv")?;
    let (left, by_points) = curves(&points, "points", "points K")?;
    let (right, by_features) = curves(&page.read("features.csv")?, "features", "features N")?;
    let left = left.title(format!("N = {}", points.numbers("features")?[0]));
    let caption = "The error against the points, and against the features with 40, 6.5 and 5 points for each. \
                   A missing marker is a run that diverged.";
    page.curves(
        "error",
        caption,
        &CurveFigure::new(2).panel(left).panel(right.title("K in proportion to N")),
    )?;

    for ((_, label, usual), (errors, refined)) in FORMS.iter().zip(by_points.iter().zip(&by_features)) {
        let falls = largest(refined.windows(2).map(|pair| pair[1] / pair[0]));
        page.at_most(
            format!("{label}: each wider network has less error than the last, by a factor"),
            falls,
            1.0,
        );
        if let Some(row) = POINTS_A_FEATURE.iter().position(|ratio| ratio == usual && *ratio < FORMS[0].2) {
            page.at_most(
                format!("{label}: the error with {usual} points a feature over that with 40"),
                errors[row] / errors[errors.len() - 1],
                1.2,
            );
        }
    }
    let ratio =
        largest(by_features[2].iter().zip(&by_features[0]).map(|(galerkin, uniform)| galerkin / uniform));
    page.at_most("Galerkin's error over collocation's, with an eighth of the points, at worst", ratio, 1.0);
    Ok(())
}

fn main() -> std::process::ExitCode {
    experiments::main(env!("CARGO_BIN_NAME"), compute, present)
}
