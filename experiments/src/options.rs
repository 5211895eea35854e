//! The options that change an experiment's numbers.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use gtransnet_output::Table;

/// The file in an experiment's folder that holds the [`Options`] it was run with.
pub const OPTIONS_FILE: &str = "options.csv";

/// The root of the repository.
pub fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the package lies inside the workspace")
}

/// The options that change an experiment's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, clap::Args)]
pub struct Options {
    /// Run small versions that still show every claim
    #[arg(long)]
    pub quick: bool,
    /// Use the paper's uniform points everywhere, which is much slower
    #[arg(long)]
    pub paper_points: bool,
    /// The seed of the networks, the noise and the test points
    #[arg(long, value_name = "N", default_value_t = 1, allow_negative_numbers = true)]
    pub seed: u64,
}

impl Options {
    /// Where results go without `--out`.
    pub fn default_folder(&self) -> PathBuf {
        workspace().join(if self.quick { "target/quick" } else { "results" })
    }

    /// The options as they are typed.
    pub fn arguments(&self) -> Vec<String> {
        let flags = [(self.quick, "--quick"), (self.paper_points, "--paper-points")];
        let flags = flags.into_iter().filter(|(set, _)| *set).map(|(_, flag)| flag.into());
        flags.chain(["--seed".into(), self.seed.to_string()]).collect()
    }

    /// The contents of [`OPTIONS_FILE`].
    pub fn to_csv(&self) -> String {
        // A table would round a seed above 2⁵³, were it not marked as text.
        format!("quick,paper_points,seed\n{},{},#{}\n", self.quick, self.paper_points, self.seed)
    }

    /// The options that the experiment in `folder` was run with.
    pub fn stored_in(folder: &Path) -> Result<Self> {
        let read = || -> Result<Self> {
            let table = Table::read_csv(folder.join(OPTIONS_FILE))?;
            let cell = |column| table.texts(column)?.pop().context("no row");
            Ok(Self {
                quick: cell("quick")?.parse()?,
                paper_points: cell("paper_points")?.parse()?,
                seed: cell("seed")?.trim_start_matches('#').parse()?,
            })
        };
        read().ok().with_context(|| {
            format!("{} holds no finished run; run it first, without --check or --redraw", folder.display())
        })
    }
}
