//! The `README.md` of a folder of results, put together from what the experiments stored there.

use std::fs;
use std::path::Path;

use anyhow::Result;
use experiments::registry::{EXPERIMENTS, Experiment};
use experiments::{SECTION_FILE, Verdicts};
use gtransnet_output::write_atomic;

const INTRODUCTION: &str = "\
# Results

`cargo xtask reproduce` writes this page from the data in these folders. Each section tests the claims of the \
GTransNet-BDF paper, or our own, against a stated bound. Where the paper makes a claim in words, the bound is ours.

| Experiment | Origin | Outcome |
|---|---|---|
";

const DEPARTURES: &str = "
All of the paper's experiments depart from it in these ways, and each section lists its own:

- The networks, the noise and the test points come from our seed, and not from the authors' random numbers.
- Each step solves the paper's least-squares problem in orthonormal coordinates, after one large factorisation. \
Outside the convergence studies, the matrices that a step reads are kept in single precision.
- Mass and energy are sums over a quadrature of high order.
";

pub fn write(out: &Path) -> Result<()> {
    let (mut summary, mut sections) = (String::new(), String::new());
    for Experiment { name, title, beyond_paper, .. } in EXPERIMENTS {
        let (folder, origin) = (out.join(name), if *beyond_paper { "beyond the paper" } else { "the paper" });
        let (Ok(verdicts), Ok(section)) =
            (Verdicts::stored_in(&folder), fs::read_to_string(folder.join(SECTION_FILE)))
        else {
            summary += &format!("| {title} | {origin} | no results |\n");
            continue;
        };
        let anchor =
            title.to_lowercase().replace(' ', "-").replace(|c: char| !c.is_alphanumeric() && c != '-', "");
        summary += &format!("| [{title}](#{anchor}) | {origin} | {verdicts} |\n");
        sections += &format!("\n{}", section.replace("](./", &format!("]({name}/")));
    }
    Ok(write_atomic(out.join("README.md"), [INTRODUCTION, &summary, DEPARTURES, &sections].concat())?)
}
