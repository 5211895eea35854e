//! The page of the benchmarks: a table of errors and times, and then the claims and figures of each.

use anyhow::{Context, Result};
use experiments::cases::{claim_close, stored_picture};
use experiments::reference::{self, Finding};
use experiments::{Options, Page, dynamics, largest};
use gtransnet_output::{Axis, CurveFigure, Field, FieldFigure, Plot, Series, Snapshot, Table};

use crate::benchmarks::{self, Benchmark, THIN_KAPPA, Variant};
use crate::orders;

/// The L² error of HiPerC's upload of 7a.
const UPLOADED_ERROR: f64 = 9e-5;
/// Other tiles give the same field another energy, so a rise is held to the tolerance of the steps.
const RISE: f64 = 5e-4;

/// A variant with its stored series.
struct Stored<'a> {
    variant: &'a Variant,
    series: Table,
    times: Vec<f64>,
    /// Up to its end.
    findings: Vec<Finding>,
}

/// The late times are powers of ten.
fn shown_time(time: f64) -> String {
    if time < 1e4 { format!("{time}") } else { format!("10^{{{}}}", time.log10().round()) }
}

impl<'a> Stored<'a> {
    fn read(variant: &'a Variant, page: &Page) -> Result<Self> {
        let series = page.read(&format!("{}/series.csv", variant.name))?;
        let (times, mut findings) = (series.numbers("time")?, reference::pfhub(&variant.name)?);
        findings.retain(|own| own.time <= largest(times.iter().copied()));
        Ok(Self { variant, series, times, findings })
    }

    fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    fn values(&self, column: &str) -> Result<Vec<f64>> {
        let values = self.variant.whole(&self.series, column)?;
        Ok(if column == "square_error" { values.into_iter().map(f64::sqrt).collect() } else { values })
    }

    /// Makes its claims, and returns its worst error and what that is measured against.
    fn judge(&self, benchmark: &Benchmark, page: &mut Page) -> Result<[String; 2]> {
        let (name, mut worst) = (&self.variant.name, None::<(f64, String)>);
        for finding @ Finding { time, .. } in &self.findings {
            let measure = benchmark.measures.iter().find(|own| own.0 == finding.column);
            let (column, label) = measure.context("no such measure")?;
            let row = self.times.iter().position(|own| own == time).context("no row at that time")?;
            let (ours, what) = (self.values(column)?[row], format!("{name}: the {label} at t = {time}"));
            if let Some((value, tolerance)) = finding.value {
                claim_close(page, &what, ours, (value, &finding.short_source()), tolerance);
                let error = ours / value - 1.0;
                if worst.as_ref().is_none_or(|own| error.abs() > own.0.abs()) {
                    worst = Some((error, finding.short_source().replace('`', "")));
                }
            } else if let Some([low, high]) = finding.uploads {
                let claim = format!("{what} lies in the range of the uploads");
                page.claim(
                    claim,
                    format!("{low} to {high}"),
                    format!("{ours:.2}"),
                    (low..=high).contains(&ours),
                );
            }
        }
        if matches!(benchmark.number, 1..=4 | 6) {
            let errors = self.series.numbers("relative_mass_error")?;
            page.at_most(format!("{name}: relative mass error"), largest(errors), 1e-12);
        }
        if matches!(benchmark.number, 1 | 2 | 4) {
            let energies = self.series.numbers("free_energy")?;
            let rise = dynamics::largest_rise(&energies) / energies[0];
            page.at_most(format!("{name}: largest rise of the energy, over its first value"), rise, RISE);
        }
        if benchmark.number == 7 {
            let error = self.values("square_error")?[self.times.len() - 1];
            // A profile of width w that is shifted by δ is off by δ/√(3w).
            let shifted = 0.02 * ((2.0 * THIN_KAPPA).sqrt() / 3.0).sqrt();
            let bound = if name == "7a" { UPLOADED_ERROR } else { (1e5 * shifted).floor() / 1e5 };
            page.at_most(format!("{name}: the L² error at t = {}", self.end()), error, bound);
            return Ok([format!("{error:.1e} in L²"), "the closed form".into()]);
        }
        Ok(worst.map_or_else(Default::default, |(error, source)| [format!("{:+.2}%", 100.0 * error), source]))
    }

    /// A measure in time.
    fn plot(&self, benchmark: &Benchmark, (column, label): (&str, &str)) -> Result<Plot> {
        let (along, from) = match benchmark.number {
            1 | 2 | 4 => (Axis::log("t"), 0.5),
            7 => (Axis::linear("t"), f64::MIN_POSITIVE),
            _ => (Axis::linear("t"), 0.0),
        };
        let first = self.times.partition_point(|&time| time < from);
        let shown = || self.findings.iter().filter(|own| own.time >= from && own.column == column);
        let (times, values): (Vec<f64>, Vec<f64>) =
            shown().filter_map(|own| Some((own.time, own.value?.0))).unzip();
        let uploads =
            Vec::from_iter(shown().filter_map(|own| own.uploads.map(|[low, high]| [own.time, low, high])));
        let mut plot =
            Plot::new(along, if benchmark.number == 7 { Axis::log(label) } else { Axis::linear(label) })
                .title(self.variant.name.replace('-', ", radius "))
                .series(Series::new(&self.times[first..], &self.values(column)?[first..]).label("gtransnet"));
        if !times.is_empty() {
            plot = plot.series(Series::new(&times, &values).points_only().label("independent"));
        }
        Ok(if uploads.is_empty() {
            plot
        } else {
            plot.series(Series::ranges(uploads).label("PFHub uploads"))
        })
    }
}

/// The panels of a figure go in even rows of at most four.
fn columns(panels: usize) -> usize {
    panels.div_ceil(panels.div_ceil(4))
}

fn show_fields(benchmark: &Benchmark, options: &Options, page: &mut Page) -> Result<()> {
    let (picture, mut fields) = (&benchmark.picture, Vec::new());
    for variant @ Variant { name, .. } in &benchmark.variants {
        let mut case = variant.case(options)?;
        for time in benchmark.shown(&benchmark.stops(&mut case, options)?) {
            let path = format!("{name}/{}-{time}.npy", picture.field);
            let (field, outlines) = match variant.quarter {
                None => (stored_picture(page, &path, &case)?, case.domain.outlines()),
                Some(reach) => {
                    (Field::read_npy(page.folder().join(path), &[-reach; 2], &[reach; 2])?, Vec::new())
                }
            };
            let title = if benchmark.energy.is_some() {
                format!("{name}, t = {}", shown_time(time))
            } else {
                name.clone()
            };
            fields.push((title, field, outlines));
        }
    }
    // A channel takes the whole width.
    let figure = if benchmark.number == 5 {
        FieldFigure::new(1).width(7.0)
    } else {
        FieldFigure::new(columns(fields.len()))
    };
    let panels =
        fields.iter().map(|(title, field, outlines)| Snapshot::new(field).title(title).outline(outlines));
    let figure = panels.fold(
        figure.range(picture.range[0], picture.range[1]).label(picture.label).without_tags(),
        FieldFigure::panel,
    );
    page.fields(&format!("fields-{}", benchmark.number), &format!("The field {}.", picture.label), &figure)
}

fn show_curves(benchmark: &Benchmark, runs: &[Stored], page: &mut Page) -> Result<()> {
    let files = runs.iter().map(|own| format!("[{0}](./free_energy_{0}.csv)", own.variant.name));
    let files = Vec::from_iter(files).join(", ");
    for (number, &measure) in benchmark.measures.iter().enumerate() {
        let mut figure = CurveFigure::new(if runs.len() > 3 { 2 } else { runs.len() });
        for run in runs {
            figure = figure.panel(run.plot(benchmark, measure)?);
        }
        let (stem, caption) = match number {
            0 => ("curves", format!("The {}. The energies in PFHub's format: {files}.", measure.1)),
            _ => (measure.0, format!("The {}.", measure.1)),
        };
        page.curves(&format!("{stem}-{}", benchmark.number), &caption, &figure)?;
    }
    Ok(())
}

pub fn present(options: &Options, page: &mut Page) -> Result<()> {
    let (benchmarks, times) = (benchmarks::all(options), page.read("times.csv")?);
    let (names, seconds) = (times.texts("case")?, times.numbers("seconds")?);
    let mut summary =
        Table::new(["Case", "End", "Steps", "Worst error", "Against", "Our time", "Best published time"]);
    let mut all = Vec::new();
    for benchmark in &benchmarks {
        let runs =
            benchmark.variants.iter().map(|own| Stored::read(own, page)).collect::<Result<Vec<_>>>()?;
        for run @ Stored { variant, .. } in &runs {
            let [error, source] = run.judge(benchmark, page)?;
            let seconds = seconds[names.iter().position(|own| *own == variant.name).context("no time")?];
            summary.push_row([
                variant.name.clone(),
                run.end().to_string(),
                largest(run.series.numbers("steps")?).to_string(),
                error,
                source,
                format!("{seconds:.*} s", (1.0 - seconds.log10().floor()).max(0.0) as usize),
                variant.published.into(),
            ])?;
        }
        all.push(runs);
    }
    page.text(
        "Each run is a case file in `experiments/cases`, with default settings. The uploads to PFHub often disagree, so each is judged by an \
         independent solver or a closed form. `experiments/reference/pfhub.csv` has those values and their sources.",
    );
    let caption = "Our times are on one core, and are the only stored numbers that a rerun does not repeat. The published ones are the least \
                   that we found among the uploads, on other machines and at unknown accuracy; a blank means that we found none.";
    page.table("summary", caption, &summary)?;
    for (benchmark, runs) in benchmarks.iter().zip(all) {
        page.text(format!("### {}: {}", benchmark.number, benchmark.title));
        page.text(benchmark.note);
        show_fields(benchmark, options, page)?;
        if benchmark.energy.is_some() {
            show_curves(benchmark, &runs, page)?;
        }
        if benchmark.number == 7 {
            orders::present(page)?;
        }
    }
    Ok(())
}
