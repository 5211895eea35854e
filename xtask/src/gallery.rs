//! `cargo xtask gallery`: a page with a picture of each built-in example.

use std::fs;

use anyhow::Result;
use experiments::workspace;
use gtransnet_output::{Table, write_atomic};

use crate::process::Solver;

const INTRODUCTION: &str = "\
# Gallery

Each picture is a snapshot of a built-in example, which runs in under a minute:

```sh
gtransnet new NAME && gtransnet run NAME.toml
```

`cargo xtask gallery` writes this page.

| Example | Picture |
|---|---|
";

pub fn draw() -> Result<()> {
    let (solver, scratch, docs) = (Solver::build()?, tempfile::tempdir()?, workspace().join("docs"));
    let gtransnet = |arguments: &[&str]| solver.command(scratch.path(), arguments);
    fs::create_dir_all(docs.join("gallery"))?;
    let (listing, mut page) = (gtransnet(&["new"])?, INTRODUCTION.to_owned());
    for (name, summary) in listing.lines().skip(1).filter_map(|line| line.trim().split_once(' ')) {
        eprintln!("  {name}");
        gtransnet(&["new", name])?;
        gtransnet(&["run", &format!("{name}.toml"), "--set", "output.frames=0", "--out", name])?;
        gtransnet(&["plot", name, "--dpi", "120"])?;
        // Halfway through its snapshots a run has a pattern, and has not yet coarsened it away.
        let folder = scratch.path().join(name);
        let times = Table::read_csv(folder.join("snapshots.csv"))?.numbers("time")?;
        let middle = times.chunk_by(|a, b| a == b).count() / 2;
        let stem = if folder.join("u.pvd").exists() { "u" } else { "fields" };
        fs::copy(folder.join(format!("{stem}_{middle:04}.png")), docs.join(format!("gallery/{name}.png")))?;
        let (case, summary) = (format!("../crates/command/cases/{name}.toml"), summary.trim());
        page += &format!("| [`{name}`]({case})<br>{summary} | ![{name}](gallery/{name}.png) |\n");
    }
    Ok(write_atomic(docs.join("gallery.md"), page)?)
}
