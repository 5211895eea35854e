//! An experiment's section of the report: its claims, tables and figures.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use gtransnet_output::{CurveFigure, FieldFigure, Quality, Table, write_atomic};

use crate::Options;
use crate::registry::Experiment;

/// The file in an experiment's folder that holds its claims. It is written last.
pub const CLAIMS_FILE: &str = "claims.csv";
/// The file in an experiment's folder that holds its section of the report. Its links start with `./`.
pub const SECTION_FILE: &str = "README.md";

/// The greatest value, or NaN if there is a NaN or no value, so that a claim about nothing cannot hold.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().reduce(|a, b| if a.is_nan() || a > b { a } else { b }).unwrap_or(f64::NAN)
}

/// Reads an experiment's stored data, and collects what the report says about it.
pub struct Page {
    experiment: &'static Experiment,
    options: Options,
    folder: PathBuf,
    blocks: Vec<String>,
    claims: Vec<[String; 4]>,
    departures: Vec<String>,
}

impl Page {
    pub(crate) fn new(experiment: &'static Experiment, options: Options, folder: PathBuf) -> Self {
        Self { experiment, options, folder, blocks: Vec::new(), claims: Vec::new(), departures: Vec::new() }
    }

    /// The experiment's name.
    pub fn name(&self) -> &'static str {
        self.experiment.name
    }

    /// The experiment's folder.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// A stored table.
    pub fn read(&self, path: &str) -> Result<Table> {
        Ok(Table::read_csv(self.folder.join(path))?)
    }

    /// Adds a paragraph of Markdown.
    pub fn text(&mut self, paragraph: impl Into<String>) {
        self.blocks.push(paragraph.into());
    }

    /// Shows a table, and writes it as `stem.md` and `stem.tex`.
    pub fn table(&mut self, stem: &str, caption: &str, table: &Table) -> Result<()> {
        write_atomic(self.folder.join(format!("{stem}.md")), table.to_markdown())?;
        write_atomic(self.folder.join(format!("{stem}.tex")), table.to_latex())?;
        self.text(format!("{caption} ([Markdown](./{stem}.md), [LaTeX](./{stem}.tex))"));
        self.text(table.to_markdown().trim_end());
        Ok(())
    }

    /// Shows curves, and writes them as `stem.svg` and `stem.png`.
    pub fn curves(&mut self, stem: &str, caption: &str, figure: &CurveFigure) -> Result<()> {
        let picture = figure.draw(Quality::Print)?;
        for extension in ["svg", "png"] {
            picture.save(self.folder.join(format!("{stem}.{extension}")))?;
        }
        self.show(stem, &format!("{caption} ([SVG](./{stem}.svg))"));
        Ok(())
    }

    /// Shows fields, and writes them as `stem.png`.
    pub fn fields(&mut self, stem: &str, caption: &str, figure: &FieldFigure) -> Result<()> {
        figure.draw(Quality::Print)?.save(self.folder.join(format!("{stem}.png")))?;
        self.show(stem, caption);
        Ok(())
    }

    fn show(&mut self, stem: &str, caption: &str) {
        self.text(format!("![{}: {stem}](./{stem}.png)", self.experiment.title));
        self.text(caption);
    }

    /// Records a claim, what the paper or a reference expects, and what we found.
    ///
    /// `--check` matches claims by their text, so computed numbers belong in `ours`.
    pub fn claim(
        &mut self,
        claim: impl Into<String>,
        expected: impl Into<String>,
        ours: impl Into<String>,
        holds: bool,
    ) {
        self.claims.push([
            claim.into(),
            expected.into(),
            ours.into(),
            if holds { "yes" } else { "no" }.into(),
        ]);
    }

    /// Claims that a value is at most `bound`.
    pub fn at_most(&mut self, claim: impl Into<String>, value: f64, bound: f64) {
        let [limit, ours] = if bound < 1e-3 {
            [format!("{bound:e}"), if value == 0.0 { "0".into() } else { format!("{value:.1e}") }]
        } else {
            [format!("{bound}"), format!("{value:.*}", (2.0 - bound.log10().floor()).max(0.0) as usize)]
        };
        self.claim(claim, format!("at most {limit}"), ours, value <= bound);
    }

    /// Records a way in which this experiment differs from the paper's.
    pub fn departure(&mut self, text: impl Into<String>) {
        self.departures.push(text.into());
    }

    pub(crate) fn finish(self) -> Result<Verdicts> {
        let mut stored = Table::new(["claim", "expected", "ours", "holds"]);
        let mut shown = Table::new(["Claim", "Paper or reference", "Ours", "Holds"]);
        for claim in self.claims {
            stored.push_row(claim.clone())?;
            shown.push_row(claim)?;
        }
        let Experiment { name, title, beyond_paper, .. } = self.experiment;
        let command = format!("`cargo xtask reproduce {name} {}`", self.options.arguments().join(" "));
        let scope = if *beyond_paper { " This experiment goes beyond the paper." } else { "" };
        let size = if self.options.quick { " This is the small version." } else { "" };
        let mut blocks = vec![format!("## {title}"), format!("From {command}.{scope}{size}")];
        blocks.extend(self.blocks);
        blocks.extend(["### Claims".into(), shown.to_markdown().trim_end().into()]);
        if !self.departures.is_empty() {
            blocks.extend([
                "### Departures from the paper".into(),
                format!("- {}", self.departures.join("\n- ")),
            ]);
        }
        write_atomic(self.folder.join(SECTION_FILE), blocks.join("\n\n") + "\n")?;
        write_atomic(self.folder.join(CLAIMS_FILE), stored.to_csv())?;
        Verdicts::stored_in(&self.folder)
    }
}

/// How the claims of an experiment came out.
pub struct Verdicts {
    /// The number of claims.
    pub count: usize,
    /// Those that fail, each with its values.
    pub failed: Vec<String>,
}

impl Verdicts {
    /// Reads the claims in an experiment's folder.
    pub fn stored_in(folder: &Path) -> Result<Self> {
        let table = Table::read_csv(folder.join(CLAIMS_FILE))?;
        let (claims, holds) = (table.texts("claim")?, table.texts("holds")?);
        let (expected, ours) = (table.texts("expected")?, table.texts("ours")?);
        let failed = (0..claims.len()).filter(|&row| holds[row] != "yes");
        let failed = failed.map(|row| format!("{}: {}, expected {}", claims[row], ours[row], expected[row]));
        Ok(Self { count: claims.len(), failed: failed.collect() })
    }
}

impl fmt::Display for Verdicts {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} of {} claims hold", self.count - self.failed.len(), self.count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::registry::EXPERIMENTS;

    #[test]
    fn a_claim_fails_above_its_bound_and_on_missing_data() -> Result<()> {
        let folder = tempfile::tempdir()?;
        let options = Options { quick: true, paper_points: false, seed: 1 };
        let mut page = Page::new(&EXPERIMENTS[0], options, folder.path().into());
        page.at_most("within", largest([0.5, 1.0]), 1.0);
        page.at_most("above", largest([1.5, 0.5]), 1.0);
        page.at_most("not a number", largest([0.0, f64::NAN, 0.0]), 1.0);
        page.at_most("nothing", largest([]), 1.0);
        let verdicts = page.finish()?;
        assert_eq!(verdicts.to_string(), "1 of 4 claims hold");
        assert_eq!(verdicts.failed[0], "above: 1.5, expected at most 1");
        Ok(())
    }
}
