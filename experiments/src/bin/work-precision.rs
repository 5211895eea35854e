//! The error against the points, the features and the time, for the paper's collocation, the Galerkin form and tiles.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result};
use experiments::droplet::{self, DESCRIPTION, Droplet};
use experiments::{Options, Page, Progress, Store, largest};
use gtransnet::method::*;
use gtransnet::{Plan, SolverError};
use gtransnet_equations::Tiled;
use gtransnet_output::{Axis, Cell, CurveFigure, Plot, Series, Table};
use gtransnet_tiles::{Functions, Halvings, Layout, Ranks, Recipe, Required, Resolution, Tiler, Walls};

const EPSILON: f64 = 0.04;

/// A way to discretise space.
struct Form {
    /// Its name in the tables.
    name: &'static str,
    /// Its name in figures and claims.
    label: &'static str,
}

const UNIFORM: Form = Form { name: "uniform", label: "collocation, uniform points" };
const WEIGHTED: Form = Form { name: "weighted", label: "collocation, Gauss points" };
const GALERKIN: Form = Form { name: "galerkin", label: "Galerkin" };
const TILES: Form = Form { name: "tiles", label: "tiles" };
const POLYNOMIALS: Form = Form { name: "polynomials", label: "tiles of polynomials" };

/// The forms on one network, each with the points a feature that it usually has.
const ON_ONE_NETWORK: [(Form, f64); 3] = [(UNIFORM, PAPER_RATIO), (WEIGHTED, 6.5), (GALERKIN, 5.0)];
const PAPER_RATIO: f64 = 40.0;
const POINTS_A_FEATURE: [f64; 8] = [2.0, 3.0, 4.0, 5.0, 6.5, 10.0, 20.0, PAPER_RATIO];
const TILES_A_SIDE: [usize; 6] = [3, 4, 5, 6, 8, 12];

/// One run.
struct Outcome {
    features: usize,
    points: usize,
    /// NaN if the run diverged.
    error: f64,
    /// For the set-up and the steps.
    seconds: f64,
}

/// Steps a form whose set-up began at `start`, and gives the error and the seconds.
fn finish(droplet: &Droplet, form: Arc<dyn SpatialForm>, start: Instant) -> Result<(f64, f64)> {
    let problem = &droplet.problem;
    let (initial, step) = (form.fit(&droplet::initial(EPSILON))?, problem.step.context("no step")?);
    let mut run = Integrator::new(form, initial, Order::SecondAfter(2), Stepping::Fixed(step))?;
    let (outcome, seconds) = (run.advance_to(problem.end), start.elapsed().as_secs_f64());
    match outcome {
        Err(SolverError::Diverged { .. }) => Ok((f64::NAN, seconds)),
        finished => Ok((droplet.error_of(&finished.map(|()| run.field())?)?, seconds)),
    }
}

/// All these forms get the same network.
fn on_one_network(droplet: &Droplet, form: &Form, features: usize, points_a_feature: f64) -> Result<Outcome> {
    let mut problem = droplet.problem.clone();
    problem.settings.features = Some(features);
    let settings = Plan::new(problem.clone())?.problem().settings.clone();
    let (layers, gamma) = settings.layers.zip(settings.gamma).context("no network was chosen")?;

    let start = Instant::now();
    let network = Network::new(Architecture::new(&layers, gamma, &[0.5; 2], 0.75).with_seed(problem.seed))?;
    let (domain, model, scheme) = (&problem.domain, problem.model.clone(), Scheme::new(2.0));
    let side = |points_a_feature: f64| (points_a_feature * features as f64).sqrt().round() as usize;
    let (cells, usual) = (side(points_a_feature), side(PAPER_RATIO));
    let gauss = |side: usize| domain.quadrature(side * side);
    let form: Arc<dyn SpatialForm> = if form.name == GALERKIN.name {
        Arc::new(Galerkin::new(network, &gauss(cells)?, model, scheme)?)
    } else {
        let points = if form.name == WEIGHTED.name {
            CollocationPoints::weighted(domain, gauss(cells)?, usual * usual, 4 * usual)?
        } else {
            let centres = domain.cell_centres(domain.min(), domain.max(), cells)?;
            CollocationPoints::uniform(domain, centres, 4 * cells, gauss(side(10.0))?)?
        };
        Arc::new(Collocation::new(network, points, model, scheme)?)
    };
    let (error, seconds) = finish(droplet, form, start)?;
    Ok(Outcome { features, points: cells * cells, error, seconds })
}

/// Both kinds of tile have as many functions, and the same points and glue.
fn on_tiles(droplet: &Droplet, form: &Form, tiles_a_side: usize) -> Result<Outcome> {
    let (start, problem, side) = (Instant::now(), &droplet.problem, 1.0 / tiles_a_side as f64);
    let functions =
        if form.name == TILES.name { Functions::new(2, problem.seed)? } else { Functions::polynomials(2) };
    let tiler = Tiler::new(
        &problem.domain,
        Resolution::uniform(side),
        Required::default(),
        Walls::default(),
        &Ranks::default(),
    );
    let layout = Layout::new(tiler, Halvings::default(), &|_| 1.0);
    let tiled =
        Tiled::new(&problem.domain, layout.into(), functions, problem.model.clone(), Scheme::new(2.0), 2.0)?;
    let (error, seconds) = finish(droplet, Arc::new(tiled), start)?;
    let (tiles, recipe) = (tiles_a_side.pow(2), Recipe::new(2));
    Ok(Outcome { features: tiles * recipe.functions, points: tiles * recipe.points.pow(2), error, seconds })
}

/// The fastest of as many repeats as fit in a fraction of a second.
fn fastest(run: impl Fn() -> Result<Outcome>) -> Result<Outcome> {
    let (start, mut best) = (Instant::now(), run()?);
    while start.elapsed().as_secs_f64() < 0.15 {
        best.seconds = best.seconds.min(run()?.seconds);
    }
    Ok(best)
}

fn compute(options: &Options, store: &mut Store) -> Result<()> {
    let droplet = Droplet::new(2, EPSILON, options.seed)?;
    let (features, widths) =
        if options.quick { (250, &[100, 200, 400][..]) } else { (600, &[150, 300, 600, 900, 1200][..]) };
    let [mut by_points, mut by_features] =
        [(); 2].map(|()| Table::new(["form", "features", "points", "error"]));
    let mut times = Table::new(["form", "features", "seconds", "error"]);
    let row = |form: &Form, run: &Outcome| -> [Cell; 4] {
        [form.name.into(), run.features.into(), run.points.into(), run.error.into()]
    };
    let mut add = |form: &Form, run: Outcome| {
        times.push_row([Cell::from(form.name), run.features.into(), run.seconds.into(), run.error.into()])?;
        by_features.push_row(row(form, &run))
    };

    let mut progress = Progress::new("forms");
    for (done, (form, usual)) in (1..).zip(&ON_ONE_NETWORK) {
        for ratio in POINTS_A_FEATURE {
            by_points.push_row(row(form, &on_one_network(&droplet, form, features, ratio)?))?;
        }
        for &width in widths {
            add(form, fastest(|| on_one_network(&droplet, form, width, *usual))?)?;
        }
        progress.update(done, ON_ONE_NETWORK.len() as u64);
    }
    for form in [&TILES, &POLYNOMIALS] {
        for tiles_a_side in TILES_A_SIDE {
            add(form, fastest(|| on_tiles(&droplet, form, tiles_a_side))?)?;
        }
    }
    store.table("points.csv", by_points);
    store.table("features.csv", by_features);
    store.table("times.csv", times);
    Ok(())
}

impl Form {
    /// A column of a table, at this form's rows.
    fn select(&self, table: &Table, column: &str) -> Result<Vec<f64>> {
        let rows = table.texts("form")?.into_iter().zip(table.numbers(column)?);
        Ok(rows.filter(|(name, _)| name == self.name).map(|(_, value)| value).collect())
    }
}

/// The errors in a table against one of its columns.
fn plot(table: &Table, column: &str, label: &str) -> Result<Plot> {
    let mut plot = Plot::new(Axis::log(label), Axis::log("rms error"));
    for form in [UNIFORM, WEIGHTED, GALERKIN, TILES, POLYNOMIALS] {
        let (x, errors) = (form.select(table, column)?, form.select(table, "error")?);
        if !x.is_empty() {
            plot = plot.series(Series::new(x, errors).markers().label(form.label));
        }
    }
    Ok(plot)
}

fn present(_: &Options, page: &mut Page) -> Result<()> {
    page.text(format!(
        "{DESCRIPTION} Here ε = {EPSILON} in 2D. Collocation and the Galerkin form share one network."
    ));
    let (points, features) = (page.read("points.csv")?, page.read("features.csv")?);
    let left = plot(&points, "points", "points K")?.title(format!("N = {}", points.numbers("features")?[0]));
    let right = plot(&features, "features", "features N")?.title("K in proportion to N");
    let caption = "The error against the points, and against the features with 40, 6.5 and 5 points for each. \
                   The features of all tiles are counted together. A missing marker is a run that diverged.";
    page.curves("error", caption, &CurveFigure::new(2).panel(left).panel(right))?;
    let against_time = plot(&page.read("times.csv")?, "seconds", "time (s)")?;
    let caption = "The error against the time of the set-up and the steps, all measured in one run on one machine. \
                   These times are the only stored numbers that a rerun does not repeat.";
    page.curves("time", caption, &CurveFigure::new(1).width(5.0).panel(against_time))?;

    for form in [UNIFORM, WEIGHTED, GALERKIN, TILES, POLYNOMIALS] {
        let falls = largest(form.select(&features, "error")?.windows(2).map(|pair| pair[1] / pair[0]));
        page.at_most(
            format!("{}: each run with more features has less error than the last, by a factor", form.label),
            falls,
            1.0,
        );
    }
    for (form, usual) in &ON_ONE_NETWORK[1..] {
        let errors = form.select(&points, "error")?;
        let row =
            POINTS_A_FEATURE.iter().position(|ratio| ratio == usual).context("that ratio is not tried")?;
        let claim = format!("{}: the error with {usual} points a feature over that with 40", form.label);
        page.at_most(claim, errors[row] / errors[errors.len() - 1], 1.2);
    }
    let ratios = |form: Form, other: Form| -> Result<Vec<f64>> {
        Ok(form
            .select(&features, "error")?
            .iter()
            .zip(other.select(&features, "error")?)
            .map(|(a, b)| a / b)
            .collect())
    };
    let claim = "Galerkin's error over collocation's, with an eighth of the points, at worst";
    page.at_most(claim, largest(ratios(GALERKIN, UNIFORM)?), 1.0);

    let mut table =
        Table::new(["Tiles a side", "Side over ε", "Error with the network", "With polynomials", "Ratio"]);
    let errors = TILES.select(&features, "error")?.into_iter().zip(POLYNOMIALS.select(&features, "error")?);
    for (tiles, (network, polynomials)) in TILES_A_SIDE.into_iter().zip(errors) {
        let side = Cell::Fixed(1.0 / (tiles as f64 * EPSILON), 1);
        let [ours, theirs] = [network, polynomials].map(|error| Cell::Scientific(error, 1));
        table.push_row([tiles.into(), side, ours, theirs, Cell::Fixed(polynomials / network, 2)])?;
    }
    let caption = "Tiles of the network against tiles of the 48 polynomials of lowest degree, at one cost a step. \
                   A ratio over 1 favours the network. By default a tile's side is at most 8 ε. Polynomials \
                   gain as tiles shrink, since the network holds only the linear functions exactly.";
    page.table("polynomials", caption, &table)
}

fn main() -> std::process::ExitCode {
    experiments::main(env!("CARGO_BIN_NAME"), compute, present)
}
