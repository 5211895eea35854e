//! Spinodal decomposition in the pores of a tomography stack.

use std::path::Path;

use anyhow::{Context, Result};
use experiments::workspace;
use gtransnet_output::Table;

use super::seconds;
use crate::process::Solver;

/// The first voxel and the one after the last along each axis, and the refinement.
const RUNS: [([usize; 2], u32); 3] = [([0, 128], 1), ([54, 90], 1), ([54, 90], 2)];

pub fn measure(image: &Path) -> Result<Table> {
    let image = image.canonicalize().with_context(|| format!("cannot find {}", image.display()))?;
    let (solver, case) = (Solver::build()?, workspace().join("benches/cases/electrode.toml"));
    let mut table = Table::new(["Crop", "Refinement", "Time", "Memory", "Energy", "Estimated error"]);
    for (crop, refinement) in RUNS {
        let settings = [
            format!("domain.file={:?}", image.display().to_string()),
            format!("domain.crop={:?}", [crop; 3]),
            format!("solver.refinement={refinement}"),
        ];
        let out = tempfile::tempdir()?;
        let (run, energy) = solver.run_into(out.path(), &case, &settings.each_ref().map(String::as_str))?;
        let estimates = Table::read_csv(out.path().join("series.csv"))?.numbers("spatial_error")?;
        table.push_row([
            format!("{}³", crop[1] - crop[0]),
            refinement.to_string(),
            seconds(run.seconds),
            format!("{:.0} MB", run.memory.unwrap_or(f64::NAN) / 1e6),
            format!("{energy:.1}"),
            format!("{:.2}%", 100.0 * estimates.last().unwrap_or(&f64::NAN)),
        ])?;
    }
    Ok(table)
}
