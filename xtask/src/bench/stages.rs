//! The criterion benchmarks, read back and set against one another.

use anyhow::{Context, Result};
use gtransnet_output::Table;
use serde_json::Value;

use super::{Comparison, seconds};
use crate::process::{cargo, number_after, python, target};

const STAGES: [&str; 16] = [
    "set-up/large-product",
    "set-up/features",
    "set-up/factorisation",
    "set-up/eigenproblem",
    "set-up/whole",
    "kernel/plain-read",
    "kernel/fused-pass",
    "kernel-large/plain-read",
    "kernel-large/fused-pass",
    "step/collocation",
    "step/two-runs-together",
    "step/galerkin",
    "step/diagnostics",
    "drawing/colour-map",
    "drawing/isosurface",
    "drawing/curve",
];

/// Criterion's median time, and the rate in billions a second with its unit, if the benchmark gives one.
struct Estimate {
    seconds: f64,
    rate: Option<(f64, &'static str)>,
}

impl Estimate {
    fn read(name: &str) -> Result<Self> {
        let json = |file: &str| -> Result<Value> {
            let path = target()?.join("criterion").join(name).join("new").join(file);
            Ok(serde_json::from_slice(
                &std::fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?,
            )?)
        };
        let nanoseconds = json("estimates.json")?["median"]["point_estimate"]
            .as_f64()
            .context("criterion gave no median")?;
        let throughput = &json("benchmark.json")?["throughput"];
        let rate = [("Bytes", "GB/s"), ("Elements", "Gflop/s")]
            .into_iter()
            .find_map(|(kind, unit)| Some((throughput[kind].as_f64()? / nanoseconds, unit)));
        Ok(Self { seconds: nanoseconds / 1e9, rate })
    }

    fn rate_text(&self) -> String {
        self.rate.map(|(rate, unit)| format!("{rate:.1} {unit}")).unwrap_or_default()
    }
}

pub fn stages(comparisons: &mut Vec<Comparison>) -> Result<Table> {
    cargo(&["bench", "--quiet", "--package", "gtransnet-benches", "--bench", "stages"])?;
    for (work, ours, (other, limit), target) in [
        ("The step kernel, 51 MB", "kernel/fused-pass", ("a plain read", "kernel/plain-read"), 0.8),
        (
            "The step kernel, 614 MB",
            "kernel-large/fused-pass",
            ("a plain read", "kernel-large/plain-read"),
            0.8,
        ),
        ("Set-up", "set-up/whole", ("a large product", "set-up/large-product"), 0.6),
    ] {
        let (ours, limit) = (Estimate::read(ours)?, Estimate::read(limit)?);
        let ((rate, _), (best, _)) = ours.rate.zip(limit.rate).context("criterion gave no throughput")?;
        let against = format!("{other}: {}", limit.rate_text());
        comparisons.push(Comparison {
            work: work.into(),
            ours: ours.rate_text(),
            against,
            ratio: rate / best,
            target: Some(target),
        });
    }
    let mut table = Table::new(["Stage", "Time", "Rate"]);
    for name in STAGES {
        let estimate = Estimate::read(name)?;
        table.push_row([name.into(), seconds(estimate.seconds), estimate.rate_text()])?;
    }
    Ok(table)
}

/// The fast step against the faster of two textbook ones, and the time of that one.
pub fn textbook() -> Result<(Comparison, f64)> {
    let numpy = number_after(&python(&["numpy_textbook_step.py"])?.output, "seconds_per_step=")?;
    cargo(&[
        "bench",
        "--quiet",
        "--package",
        "gtransnet-benches",
        "--features",
        "lapack",
        "--bench",
        "textbook",
    ])
    .context("the textbook step needs OpenBLAS, such as Debian's libopenblas-dev")?;
    let lapack = Estimate::read("textbook/as-printed")?.seconds;
    let (name, best) = (
        format!("the faster of lapack ({}) and NumPy ({})", seconds(lapack), seconds(numpy)),
        lapack.min(numpy),
    );
    let ours = Estimate::read("textbook/fast-path")?.seconds;
    Ok((Comparison::of_times("A step of 2D coarsening", ours, (&name, best), Some(50.0)), best))
}
