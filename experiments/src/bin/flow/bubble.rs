//! The two rising bubbles of Hysing and others (2009).

use std::f64::consts::PI;

use anyhow::Result;
use experiments::cases::{self, Run, claim_close};
use experiments::{Options, Page, Progress, Store, largest};
use gtransnet_output::{Axis, CurveFigure, FieldFigure, Plot, Series, Snapshot, Table};

const CASE: &str = include_str!("../../../cases/bubble.toml");
const SOURCE: &str = "the benchmark's";
const END: f64 = 3.0;

/// The number of the case, and ε.
fn runs(options: &Options) -> &'static [(u8, f64)] {
    if options.quick { &[(1, 0.04)] } else { &[(1, 0.04), (1, 0.02), (1, 0.01), (2, 0.02)] }
}

fn name((case, width): (u8, f64)) -> String {
    format!("bubble-{case}-{width}")
}

pub fn compute(options: &Options, store: &mut Store) -> Result<()> {
    for &(case, width) in runs(options) {
        let gas = if case == 2 {
            &[("gas_density", 1.0), ("gas_viscosity", 0.1), ("tension", 1.96)][..]
        } else {
            &[]
        };
        let mut run = Run::new(cases::read(CASE, &[gas, &[("width", width)]].concat(), options)?)?;
        let (mut series, name) =
            (Table::new(["time", "area", "moment", "rise", "perimeter", "mass_error"]), name((case, width)));
        let mut progress = Progress::new(&name);
        for done in 1..=6 {
            run.trace(END * done as f64 / 6.0, 4, &mut series)?;
            progress.update(done, 6);
        }
        store.table(format!("{name}/series.csv"), series);
        store.field(format!("{name}/u.npy"), run.picture("u", 401)?);
    }
    Ok(())
}

struct Curves {
    times: Vec<f64>,
    /// The rise velocity, the circularity and the height of the centre.
    values: [Vec<f64>; 3],
}

impl Curves {
    fn read(page: &Page, run: (u8, f64)) -> Result<Self> {
        let series = page.read(&format!("{}/series.csv", name(run)))?;
        let areas = series.numbers("area")?;
        let with_area = |column: &str, of: fn(f64, f64) -> f64| {
            anyhow::Ok(Vec::from_iter(
                series.numbers(column)?.into_iter().zip(&areas).map(|(own, &area)| of(own, area)),
            ))
        };
        let values = [
            with_area("rise", |own, area| own / area)?,
            with_area("perimeter", |own, area| (4.0 * PI * area).sqrt() / own)?,
            with_area("moment", |own, area| own / area)?,
        ];
        Ok(Self { times: series.numbers("time")?, values })
    }

    /// The first peak of the velocity, the least circularity and the last height.
    fn figures(&self) -> [f64; 3] {
        let ([rise, circularity, centre], early) =
            (&self.values, self.times.partition_point(|&time| time < 1.3));
        [
            largest(rise[..early].iter().copied()),
            -largest(circularity.iter().map(|own| -own)),
            centre[centre.len() - 1],
        ]
    }
}

pub fn present(options: &Options, page: &mut Page) -> Result<()> {
    const NAMES: [&str; 3] = ["rise velocity", "circularity", "height of the centre"];
    const FIRST: [f64; 3] = [0.24166, 0.90125, 1.08175];
    let mut plots = NAMES.map(|label| Plot::new(Axis::linear("t"), Axis::linear(label)));
    let (mut table, mut errors, mut pictures) =
        (Table::new(["Case", "ε", "First peak", "Least circularity", "Last height"]), Vec::new(), Vec::new());
    for &run @ (case, width) in runs(options) {
        let (curves, label) = (Curves::read(page, run)?, format!("case {case}, ε = {width}"));
        let (figures, mut values) = (curves.figures(), curves.values.iter());
        plots = plots.map(|plot| {
            plot.series(Series::new(&curves.times, values.next().expect("there are three")).label(&label))
        });
        table.push_row(
            [case.to_string(), width.to_string()].into_iter().chain(figures.map(|own| format!("{own:.4}"))),
        )?;
        let mut claim = |what: &str, ours, value, share| {
            claim_close(page, &format!("Bubble {case}: the {what}"), ours, (value, SOURCE), share)
        };
        if run == (1, 0.01) {
            let names = ["greatest rise velocity", "least circularity", "last height"];
            (0..3).for_each(|i| claim(names[i], figures[i], FIRST[i], 0.01));
        } else if case == 2 {
            claim("first peak of the rise velocity", figures[0], 0.2502, 0.03);
            claim("last height", figures[2], 1.138, 0.03);
        }
        if case == 1 {
            errors.push(largest((0..3).map(|i| (figures[i] / FIRST[i] - 1.0).abs())));
        }
        pictures.push((
            format!("{case}, ε = {width}"),
            cases::stored_picture(page, &format!("{}/u.npy", name(run)), &cases::read(CASE, &[], options)?)?,
        ));
    }
    if !options.quick {
        let ours = Vec::from_iter(errors.iter().map(|own| format!("{:.2}%", 100.0 * own))).join(", ");
        page.claim(
            "Bubble 1: the worst of its three errors falls with ε",
            "falling",
            ours,
            errors.is_sorted_by(|a, b| a > b),
        );
    }
    page.text("### Rising bubbles");
    page.table(
        "bubbles",
        "The three figures of each run. The mobility is the one that the solver chooses.",
        &table,
    )?;
    page.curves(
        "bubble-curves",
        "The bubbles in time.",
        &plots.into_iter().fold(CurveFigure::new(3), CurveFigure::panel),
    )?;
    let panels = pictures.iter().map(|(title, field)| Snapshot::new(field).title(title));
    let figure =
        panels.fold(FieldFigure::new(pictures.len()).range(-1.0, 1.0).label("u"), FieldFigure::panel);
    page.fields("bubble-shapes", "The right half of each case at t = 3. The thin skirt of case 2 dissolves at this ε, so its circularity is not to be trusted.", &figure)
}
