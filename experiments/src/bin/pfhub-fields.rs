//! PFHub's benchmarks of several fields and of the Allen-Cahn equation, from the case files in `experiments/cases`.

use std::path::Path;

use anyhow::{Context, Result};
use experiments::cases::claim_close;
use experiments::{Options, Page, Progress, Store, dynamics, largest, reference};
use gtransnet::Simulation;
use gtransnet_case::case::Case;
use gtransnet_output::{Axis, CurveFigure, Field, FieldFigure, Plot, Series, Snapshot, Table};
use gtransnet_solver::{Ranks, with_first_stop, with_fixed_tiles};

/// Of the thousands of steps, only so many are stored.
const ROW_EVERY: u64 = 4;

/// The steps of the order in time, and the refinements of that in space. The last serves the first.
const ORDER_STEPS: [f64; 3] = [0.2, 0.1, 0.05];
const ORDER_REFINEMENTS: [f64; 4] = [1.4, 2.0, 3.0, 6.0];

struct Benchmark {
    number: u8,
    title: &'static str,
    /// The name and the case file of each run.
    runs: Vec<(String, String)>,
    /// The column that is judged, and its name.
    measure: (&'static str, &'static str),
    /// The column of the energy that PFHub asks for.
    energy: &'static str,
    /// The name and the phases of the first field, and the nodes along a side of its picture.
    picture: Option<(&'static str, [f64; 2], usize)>,
}

macro_rules! cases {
    ($($name:literal),*) => {
        vec![$(($name.to_string(), include_str!(concat!("../../cases/", $name, ".toml")).to_string())),*]
    };
}

fn benchmarks(options: &Options) -> [Benchmark; 5] {
    let seed = |radius: f64| {
        (
            format!("8a-{radius}"),
            include_str!("../../cases/8a.toml").replace("radius = 5.05", &format!("radius = {radius}")),
        )
    };
    let many_seeds = if options.quick { Vec::new() } else { cases!["8b"] };
    let benchmark = |number, title, runs, measure, picture| Benchmark {
        number,
        title,
        runs,
        measure,
        energy: "free_energy",
        picture,
    };
    let (energy, solid) = (("free_energy", "free energy"), ("solid_fraction", "solid fraction"));
    let ripening = if options.quick { cases!["2c"] } else { cases!["2a", "2b", "2c"] };
    [
        benchmark(2, "Ostwald ripening", ripening, energy, Some(("c", [0.3, 0.7], 201))),
        benchmark(3, "A dendrite", cases!["3a"], solid, Some(("φ", [-1.0, 1.0], 401))),
        Benchmark {
            energy: "energy",
            ..benchmark(
                6,
                "Electrostatics",
                cases!["6a", "6b"],
                ("energy", "free energy"),
                Some(("c", [0.3, 0.7], 161)),
            )
        },
        benchmark(
            7,
            "A manufactured solution",
            cases!["7a"],
            ("square_error", "L² error"),
            Some(("η", [0.0, 1.0], 241)),
        ),
        benchmark(8, "Nucleation", [[4.95, 5.0, 5.05].map(seed).into(), many_seeds].concat(), solid, None),
    ]
}

fn read(name: &str, text: &str, options: &Options) -> Result<Case> {
    Case::parse(&format!("seed = {}\n{text}", options.seed), Path::new(&format!("{name}.toml")))
}

impl Benchmark {
    /// The small version ends at the first output time.
    fn compute(&self, (name, text): &(String, String), options: &Options, store: &mut Store) -> Result<()> {
        let (mut case, mut progress) = (read(name, text, options)?, Progress::new(name));
        let plan = case.plan(None, &Ranks::default())?;
        case.schedule(&[], 0.0)?;
        let later = case.output.times.iter().copied().filter(|&time| time > 0.0);
        let stops = Vec::from_iter(later.take(if options.quick { 1 } else { usize::MAX }));
        let mut simulation = Simulation::new(&with_first_stop(plan, stops[0]))?;
        let mut energy = Table::new(["time", "free_energy"]);
        let mut series = Table::new(["time", self.measure.0, "mass_error", "steps", "tiles"]);
        let mut record = |simulation: &Simulation| {
            let (row, own) = (case.columns.row(simulation), simulation.record());
            let column = |name: &str| Some(row[case.columns.names.iter().position(|own| own == name)?]);
            let (measure, free_energy) =
                column(self.measure.0).zip(column(self.energy)).context("no such column")?;
            let errors = simulation
                .field_records()
                .into_iter()
                .map(|own| own.mass_error.unwrap_or(0.0) / own.mass.abs());
            energy.push_row([own.time, free_energy])?;
            anyhow::Ok(series.push_row([
                own.time,
                measure,
                errors.fold(0.0, f64::max),
                own.steps as f64,
                own.tiles as f64,
            ])?)
        };
        record(&simulation)?;
        for (done, &stop) in (1..).zip(&stops) {
            while simulation.time() < stop {
                simulation.step(stop)?;
                if simulation.time() == stop || simulation.record().steps.is_multiple_of(ROW_EVERY) {
                    record(&simulation)?;
                }
            }
            progress.update(done, stops.len() as u64);
        }
        if let Some((.., nodes)) = self.picture {
            store.field(
                format!("{name}/last.npy"),
                dynamics::on_a_grid(&[simulation.field()], &case.domain, nodes)?.remove(0),
            );
        }
        store.table(format!("free_energy_{name}.csv"), energy);
        store.table(format!("{name}/series.csv"), series);
        Ok(())
    }

    /// Makes the claims of one run, and draws its curve.
    fn judge(&self, name: &str, page: &mut Page) -> Result<Plot> {
        let (series, (column, label)) = (page.read(&format!("{name}/series.csv"))?, self.measure);
        let (times, values) = (series.numbers("time")?, series.numbers(column)?);
        if column == "square_error" {
            let errors = Vec::from_iter(values.iter().map(|square| square.sqrt()));
            page.at_most(
                format!("{name}: the L² error at t = {}", times[times.len() - 1]),
                errors[errors.len() - 1],
                9e-5,
            );
            let curve = Series::new(&times[1..], &errors[1..]).label("gtransnet");
            return Ok(Plot::new(Axis::linear("t"), Axis::log(label)).series(curve).title(name));
        }
        let mut findings = reference::pfhub(name)?;
        findings.retain(|own| own.time <= times[times.len() - 1]);
        for reference::Finding { time, value, tolerance, source, .. } in &findings {
            let ours = values[times.iter().position(|own| own == time).context("no row at that time")?];
            let other = format!("that of `{}`", source.split(' ').next().unwrap_or_default());
            claim_close(
                page,
                &format!("{name}: the {label} at t = {time}"),
                ours,
                (*value, &other),
                *tolerance,
            );
        }
        if self.number != 8 {
            page.at_most(
                format!("{name}: relative mass error"),
                largest(series.numbers("mass_error")?),
                1e-12,
            );
        }

        let (axis, from) = if self.number == 2 { (Axis::log("t"), 0.1) } else { (Axis::linear("t"), 0.0) };
        let first = times.partition_point(|&time| time < from);
        let other = Series::new(findings.iter().map(|own| own.time), findings.iter().map(|own| own.value));
        let uploads = Vec::from_iter(
            findings.iter().filter_map(|own| own.uploads.map(|[low, high]| [own.time, low, high])),
        );
        let plot = Plot::new(axis, Axis::linear(label))
            .title(name.replace('-', ", radius "))
            .series(Series::new(&times[first..], &values[first..]).label("gtransnet"))
            .series(other.points_only().label("another solver"));
        Ok(if uploads.is_empty() {
            plot
        } else {
            plot.series(Series::ranges(uploads).label("PFHub uploads"))
        })
    }

    fn present(&self, options: &Options, page: &mut Page) -> Result<()> {
        let (Self { number, title, runs, .. }, mut curves) =
            (self, CurveFigure::new(if self.runs.len() == 4 { 2 } else { self.runs.len() }));
        let (mut notes, mut fields) = (Vec::new(), Vec::new());
        for (name, text) in runs {
            curves = curves.panel(self.judge(name, page)?);
            let series = page.read(&format!("{name}/series.csv"))?;
            let (steps, end) = (largest(series.numbers("steps")?), largest(series.numbers("time")?));
            notes.push(format!("[{name}](./free_energy_{name}.csv) in {steps} steps"));
            if self.picture.is_some() {
                let domain = read(name, text, options)?.domain;
                let field = Field::read_npy(
                    page.folder().join(format!("{name}/last.npy")),
                    domain.min(),
                    domain.max(),
                )?;
                fields.push((format!("{name}, t = {end}"), field, domain.outlines()));
            }
        }
        page.text(format!("### {number}: {title}"));
        if let Some((variable, [low, high], _)) = self.picture {
            let panels = fields
                .iter()
                .map(|(title, field, outlines)| Snapshot::new(field).title(title).outline(outlines));
            let figure = panels
                .fold(FieldFigure::new(runs.len()).range(low, high).label(variable), FieldFigure::panel);
            page.fields(&format!("fields-{number}"), &format!("{variable} at the end."), &figure)?;
        }
        let caption = format!(
            "The {}. Each link is the energy in PFHub's format: {}.",
            self.measure.1,
            notes.join(", ")
        );
        page.curves(&format!("curves-{number}"), &caption, &curves)
    }
}

/// 7a with fixed steps on tiles that never change: as the step falls, and as the tiles shrink.
fn compute_orders(options: &Options, store: &mut Store) -> Result<()> {
    let error = |step: f64, refinement: f64| {
        let end = if options.quick { 0.8 } else { 8.0 };
        let fixed = format!("end = {end}\nstep = {step}\n[solver]\nrefinement = {refinement}");
        let mut case = read("7a", &include_str!("../../cases/7a.toml").replace("end = 8", &fixed), options)?;
        let mut simulation = Simulation::new(&with_fixed_tiles(case.plan(None, &Ranks::default())?))?;
        simulation.advance_to(end)?;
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

fn present_orders(page: &mut Page) -> Result<()> {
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
    page.text("### 7: Orders");
    let caption = "The error of 7a at its end, with fixed steps on equal tiles. The order in time is that of the two longer steps, \
                   since at the shortest the error in space shows.";
    page.curves("orders-7", caption, &figure)
}

fn compute(options: &Options, store: &mut Store) -> Result<()> {
    // From within the pool, a step never has to wait for a thread to wake.
    rayon::scope(|_| {
        benchmarks(options)
            .iter()
            .try_for_each(|own| own.runs.iter().try_for_each(|run| own.compute(run, options, store)))?;
        compute_orders(options, store)
    })
}

fn present(options: &Options, page: &mut Page) -> Result<()> {
    page.text(
        "Benchmarks of NIST's PFHub, from the case files in `experiments/cases`, with default settings. Each is judged by an \
         independent solver, since the uploads disagree. Benchmark 2 ends at t = 100, and 7b, 7c and 8c are not run, since each would take an hour or more. \
         The dendrite ends 2% too small, which is the error of the steps: `time.tolerance = 1e-4` brings it within 1%. \
         The bound for 7a is the error of HiPerC's upload. A seed near its critical size magnifies every error, so 8a is held to 2%.",
    );
    benchmarks(options).iter().try_for_each(|benchmark| benchmark.present(options, page))?;
    present_orders(page)
}

fn main() -> std::process::ExitCode {
    experiments::main(env!("CARGO_BIN_NAME"), compute, present)
}
