//! `gtransnet plot`.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use anyhow::{Result, bail};
use gtransnet_case::case::Case;
use gtransnet_case::console::{exact, memory, say};
use gtransnet_case::failure::refuse;
use gtransnet_case::input::table::AXES;
use gtransnet_case::store::checkpoint::Checkpoint;
use gtransnet_case::store::folder::Folder;
use gtransnet_case::store::names::{CHECKPOINT, REPORT, is_stored};
use gtransnet_output::{Cut, View};
use gtransnet_run::results::{self, Results, Style};
use gtransnet_solver::Plan;

use super::Threads;

/// In inches. A narrower figure has no room for its labels, which keep their size.
const WIDTHS: RangeInclusive<f64> = 2.35..=20.0;
const PER_INCH: [(&str, f64); 4] = [("mm", 25.4), ("cm", 2.54), ("in", 1.0), ("pt", 72.0)];

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder of a run
    dir: PathBuf,
    /// The printed size of each figure, as its width in mm, cm, in or pt [default: 3.5in, or 7in for a 3D field]
    #[arg(long, value_name = "WIDTH", value_parser = inches)]
    size: Option<f64>,
    /// The pixels an inch [default: 216 in PNG files, 360 for the colours in SVG files]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(50..=1200))]
    dpi: Option<u16>,
    /// The values at the ends of the colour bar [default: the two phases]
    #[arg(long, num_args = 2, value_names = ["LOW", "HIGH"], allow_hyphen_values = true, action = clap::ArgAction::Set)]
    range: Option<Vec<f64>>,
    /// Also write each snapshot as SVG, with vector text and lines
    #[arg(long)]
    svg: bool,
    /// Draw the edges of the tiles over the field
    #[arg(long)]
    tiles: bool,
    /// In 3D, the plane of the cut, as in z=0.5 [default: through the middle]
    #[arg(long, value_name = "AXIS=VALUE", value_parser = plane)]
    cut: Option<Cut>,
    /// In 3D, what stands beside the cut [default: interface in a box, body in any other domain]
    #[arg(long, value_parser = ["body", "interface"], ignore_case = true)]
    view: Option<String>,
    #[command(flatten)]
    threads: Threads,
}

fn inches(text: &str) -> Result<f64, String> {
    let text = text.trim().to_lowercase();
    let in_unit =
        |(unit, per_inch): (&str, f64)| Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? / per_inch);
    match PER_INCH.into_iter().find_map(in_unit) {
        Some(inches) if WIDTHS.contains(&inches) => Ok(inches),
        Some(_) => Err("give a width from 60mm to 20in".into()),
        None => {
            Err("give a width with its unit, as in 85mm or 3.5in; the height follows from the domain".into())
        }
    }
}

fn plane(text: &str) -> Result<Cut, String> {
    let cut = text.split_once('=').and_then(|(axis, at)| {
        let axis = AXES.iter().position(|name| name.eq_ignore_ascii_case(axis.trim()))?;
        Some(Cut { axis, at: at.trim().parse().ok()? })
    });
    cut.ok_or_else(|| "give an axis and a coordinate, as in z=0.5".into())
}

impl Arguments {
    fn style(&self, case: &Case) -> Result<Style> {
        let range = self.range.as_deref().and_then(|ends| <[f64; 2]>::try_from(ends).ok());
        if let Some([low, high]) = range.filter(|[low, high]| !(low < high && (high - low).is_finite())) {
            refuse!("--range {} {}: give two finite numbers, the lower first", exact(low), exact(high));
        }
        let dimension = case.domain.dimension();
        if dimension < 3 && (self.cut.is_some() || self.view.is_some()) {
            refuse!("--cut and --view are for runs in 3D, and this one is in {dimension}D; remove them");
        }
        if let Some(Cut { axis, at }) = self.cut {
            let (name, min, max) = (AXES[axis], case.domain.min()[axis], case.domain.max()[axis]);
            if !(min..=max).contains(&at) {
                let [at, min, max] = [at, min, max].map(exact);
                refuse!("--cut {name}={at}: misses the domain; give a value from {min} to {max}");
            }
        }
        let view = |name: &str| if name.eq_ignore_ascii_case("body") { View::Body } else { View::Interface };
        let view = self.view.as_deref().map(view);
        Ok(Style {
            width: self.size,
            dpi: self.dpi,
            range,
            svg: self.svg,
            tiles: self.tiles,
            cut: self.cut,
            view,
        })
    }
}

pub fn execute(arguments: &Arguments) -> Result<()> {
    arguments.threads.start(None)?;
    let (checkpoint, case) = Checkpoint::load(&arguments.dir)?;
    let style = arguments.style(&case)?;
    let (needed, available) = (results::memory_needed(&case, &checkpoint, &style), Plan::available_memory());
    if needed > available {
        refuse!(
            "{}: drawing it would need {} of memory, and {} is available; use fewer --threads, a smaller --size or \
             --dpi, or a machine with more",
            arguments.dir.display(),
            memory(needed),
            memory(available)
        );
    }
    let folder = Folder::open(&arguments.dir, "make it writable, or plot a copy of it")?;
    folder.check_free(|name| name == CHECKPOINT || is_stored(name))?;
    Results { case: &case, checkpoint: &checkpoint, folder: &folder }.write_styled(&style)?;
    // A run goes on without a file, but here the files are the whole task.
    let unwritten = folder.take_warnings();
    if !unwritten.is_empty() {
        bail!("{}", unwritten.join("\n"));
    }
    say(format_args!("Open {}", arguments.dir.join(REPORT).display()));
    Ok(())
}
