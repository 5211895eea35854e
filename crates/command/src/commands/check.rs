//! `gtransnet check`.

use std::path::PathBuf;

use anyhow::Result;
use gtransnet_case::console::{rounded, say};
use gtransnet_case::failure::refuse;
use gtransnet_output::{Quality, WallPart};
use gtransnet_run::results::grid::Lattice;
use gtransnet_run::results::panels;
use gtransnet_run::results::pictures::Painter;
use gtransnet_solver::{Ranks, initial_field};

use super::{CaseArguments, Threads, choices, describe};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
    /// The picture to write, .png or .svg [default: NAME-check.png for NAME.toml]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    threads: Threads,
}

pub fn execute(arguments: &Arguments) -> Result<()> {
    arguments.threads.start(None)?;
    let path = arguments.out.clone().unwrap_or_else(|| arguments.case.named("-check.png"));
    if !path
        .extension()
        .is_some_and(|kind| kind.eq_ignore_ascii_case("png") || kind.eq_ignore_ascii_case("svg"))
    {
        refuse!("--out {}: give a file name that ends in .png or .svg", path.display());
    }
    let mut case = arguments.case.read()?;
    let plan = case.plan(None, &Ranks::default())?;
    case.schedule(&[], 0.0)?;
    let measure = ["length", "area", "volume"][case.domain.dimension() - 1];
    let whose = if case.domain.symmetry().is_some() { "section" } else { "domain" };
    say(format_args!(
        "{} is valid. The {whose}'s {measure} is {}.",
        arguments.case.case.display(),
        rounded(case.domain.measure())
    ));
    describe(&case, &plan, &choices(&plan), 0.0);

    let lattice = Lattice::new(&case)?;
    let of_field = |field: usize| lattice.tabulate(initial_field(&plan, field));
    let initial = (0..case.names.fields.len()).map(of_field).collect::<Result<Vec<_>>>()?;
    let ranges = Vec::from_iter(initial.iter().map(|own| own.range().map_or(plan.phases(), Into::into)));
    let painter = Painter::new(&case, &lattice, panels::with_ranges(&case, &ranges))?;
    let parts = case.wall_labels().into_iter().zip(plan.wall_points());
    let painter = painter.with_walls(parts.map(|(label, points)| WallPart { label, points }).collect());
    painter.picture(&initial, &[], 0.0, Quality::Screen)?.save(&path)?;
    say(format_args!("Drew the domain and the initial field in {}", path.display()));
    Ok(())
}
