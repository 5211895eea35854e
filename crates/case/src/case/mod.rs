//! From a case file to a plan.

mod cover;
mod document;
mod domain;
mod fields;
mod image;
mod initial;
mod keys;
mod mechanics;
pub mod output;
mod polygon;
mod problem;
mod rings;
mod samples;
mod size;
mod surface;
#[cfg(test)]
mod tests;
mod units;
mod values;
mod walls;

use std::path::Path;

use anyhow::Result;
use gtransnet_model::Names;
use gtransnet_solver::{Domain, Plan, Problem, Ranks, SolverError, System, shared_plan};
use gtransnet_stepping::Quantity;

use crate::console::{exact, excerpt, memory, warn};
pub use document::Attachment;
use document::{Document, written};
use output::{Columns, cost, nodes};

/// The sections that a resumed run must keep as they are, and other such keys.
const IDENTITY: [&str; 13] = [
    "seed",
    "constants.",
    keys::FORMULAS,
    "domain.",
    "model.",
    keys::FIELD,
    "flow.",
    "elasticity.",
    "wall.",
    "initial.",
    "output.probes",
    keys::INTEGRALS,
    keys::MEANS,
];

/// The keys that are chosen when left out, and that a resumed run must keep as chosen.
const CHOICES: [&str; 3] = ["solver.", "time.step", "time.tolerance"];

/// What is known of a case without planning it, which is enough to draw its results.
pub struct Case {
    document: Document,
    pub title: String,
    pub domain: Domain,
    pub end: f64,
    /// Those of its fields, constants and formulas.
    pub names: Names,
    pub columns: Columns,
    pub output: output::Output,
    /// Unless it is one Cahn-Hilliard field.
    system: Option<System>,
}

/// Points a fault of a system's term at its key.
fn term_fault(document: &Document, error: SolverError) -> anyhow::Error {
    match error {
        SolverError::Term { key, reason, .. } => document.fault(&fields::key_of(document, &key), reason),
        other => anyhow::anyhow!("{other}"),
    }
}

impl Case {
    /// Reads a case file and applies `KEY=VALUE` overrides.
    pub fn read(path: &Path, overrides: &[String]) -> Result<Self> {
        Self::new(Document::read(path, overrides)?)
    }

    /// Reads the text of a case that is stored in `path`.
    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        Self::new(Document::parse(text, path)?)
    }

    fn new(mut document: Document) -> Result<Self> {
        document.prepare()?;
        let stem = document.path().file_stem().unwrap_or_default().to_string_lossy();
        document.default("title", stem.replace(char::REPLACEMENT_CHARACTER, "?"));
        let title = document.convert("title", |_, value| values::as_text(value))?.unwrap_or_default();
        let domain = domain::read(&mut document)?;
        let end = document.require("time.end", Document::positive)?;
        let system = fields::read(&mut document, domain.dimension())?;
        let names = match &system {
            Some(system) => {
                Names::new(system, domain.dimension()).map_err(|error| term_fault(&document, error))?
            }
            None => Names { given: document.scope.clone(), ..Names::of_one_field(domain.dimension()) },
        };
        let has_named_fields = !fields::is_of_u(&document);
        let columns = Columns::read(&mut document, &names, has_named_fields)?;
        document.check_formulas(&names, &columns.names)?;
        let output = output::read(&mut document, &domain, &names)?;
        Ok(Self { document, title, domain, end, names, columns, output, system })
    }

    /// The names of its `[field.NAME]` tables.
    pub fn tables(&self) -> Vec<String> {
        fields::tables(&self.document)
    }

    /// Otherwise it has the one field u.
    pub fn has_named_fields(&self) -> bool {
        !fields::is_of_u(&self.document)
    }

    /// Whether it has `[elasticity]`.
    pub fn is_a_solid(&self) -> bool {
        mechanics::has(&self.document, keys::ELASTICITY)
    }

    /// What the files of its snapshots start with, if they hold every field.
    pub fn stem(&self) -> &'static str {
        if self.has_named_fields() { "fields" } else { "u" }
    }

    /// The name of each field, and then that of each μ.
    pub fn quantities(&self) -> Vec<(String, Quantity)> {
        let fields = || self.names.fields.iter().enumerate();
        let name_of_mu =
            |name: &str| if self.has_named_fields() { format!("mu_{name}") } else { "mu".into() };
        let potentials = fields()
            .filter(|(_, own)| own.1.is_a_phase_field())
            .map(|(field, own)| (name_of_mu(&own.0), Quantity::MU.of(field)));
        fields().map(|(field, own)| (own.0.clone(), Quantity::U.of(field))).chain(potentials).collect()
    }

    /// The numbers in a row of its checkpoint: the columns, and then each field at each probe.
    pub fn row_width(&self) -> usize {
        self.columns.names.len() + self.names.fields.len() * self.output.probes.nrows()
    }

    /// Validates the rest, and fills in whatever is left out. With `earlier`, the case of the run to continue,
    /// the choices are that run's, and any difference that matters is refused.
    pub fn plan(&mut self, earlier: Option<&Case>, ranks: &Ranks) -> Result<Plan> {
        if let Some(earlier) = earlier {
            self.adopt_choices(&earlier.document);
        }
        let problem = match &self.system {
            Some(system) => {
                let system =
                    fields::with_files(&mut self.document, system.clone(), &self.names, &self.domain)?;
                Problem::from_system(self.domain.clone(), &system, self.end)
                    .map_err(|error| self.locate(error))?
            }
            None => problem::of_one_field(&mut self.document, &self.domain, self.end)?,
        };
        let mut problem = problem::with_settings(&mut self.document, problem)?;
        problem.integrands = self.columns.integrands.clone();
        if let Some(earlier) = earlier {
            self.check_unchanged(&earlier.document)?;
        }
        let plan = shared_plan(problem, ranks).map_err(|error| self.locate(error))?;
        problem::check_steps(&self.document, plan.problem())?;
        problem::fill_in(&mut self.document, plan.problem());
        let chosen = earlier.and_then(|earlier| earlier.output.resolution);
        let resolution = (self.output.resolution.or(chosen))
            .unwrap_or_else(|| nodes::resolution(&self.domain, plan.interface_width()));
        self.output.resolution = Some(resolution);
        self.document.set("output.resolution", resolution as i64);
        if ranks.is_leader() {
            self.check_memory(&plan)?;
        }
        Ok(plan)
    }

    /// The plan has made sure that the solver fits. The snapshots and pictures must fit too.
    fn check_memory(&self, plan: &Plan) -> Result<()> {
        let available = Plan::available_memory();
        let (needed, _) = cost::predict(self, plan);
        if needed <= available {
            return Ok(());
        }
        let (needed, available) = (memory(needed), memory(available));
        let reason = format!(
            "the run with its outputs would need {needed} of memory, and {available} is available; \
             lower it, or use fewer output.frames, output.times or threads"
        );
        Err(self.fault("output.resolution", reason))
    }

    /// Points a library error at the key that it blames, if any.
    pub fn locate(&self, error: gtransnet_solver::Error) -> anyhow::Error {
        if let gtransnet_solver::Error::Invalid { setting, wall_entry: Some(entry), .. } = error {
            return self.fault(&walls::key_of(entry, setting), error);
        }
        if let gtransnet_solver::Error::Solver(fault @ SolverError::Term { .. }) = error {
            return term_fault(&self.document, fault);
        }
        match error.setting() {
            Some("field") => {
                let tables = self.tables().into_iter().map(|name| format!("field.{name}"));
                let sections = [keys::FLOW, keys::ELASTICITY]
                    .into_iter()
                    .filter(|own| mechanics::has(&self.document, own));
                self.fault(&tables.chain(sections.map(String::from)).next().unwrap_or("model".into()), error)
            }
            Some(keys::WALL) => self.fault(&walls::key_of(0, keys::WALL), error),
            // So little memory is more likely a limit on the job than the size of the machine.
            Some(key) if matches!(error, gtransnet_solver::Error::TooLarge { available, .. } if available < 1e9) => {
                self.fault(
                    key,
                    format_args!("{error}. Or raise the job's limit; under ulimit, fewer threads need less"),
                )
            }
            Some(key) => self.fault(key, error),
            None => anyhow::anyhow!("{error}"),
        }
    }

    /// What each entry for the wall says.
    pub fn wall_labels(&self) -> Vec<String> {
        walls::labels(&self.document)
    }

    pub fn fault(&self, key: &str, reason: impl std::fmt::Display) -> anyhow::Error {
        self.document.fault(key, reason)
    }

    fn adopt_choices(&mut self, earlier: &Document) {
        let given_features = self.document.count("solver.features", 1..=usize::MAX >> 1).ok().flatten();
        let last_layer =
            earlier.get("solver.layers").and_then(|layers| layers.as_array()?.last()?.as_integer());
        // The filled-in case spells `features` as layers.
        if given_features.is_some_and(|features| Some(features as i64) == last_layer) {
            self.document.remove("solver.features");
        }
        for key in CHOICES.iter().flat_map(|prefix| earlier.keys_under(prefix)) {
            let has_rival = keys::rival(&key).is_some_and(|rival| self.document.has(rival));
            if let Some(value) = earlier.get(&key).filter(|_| !has_rival) {
                self.document.default(&key, value.clone());
            }
        }
    }

    fn check_unchanged(&self, earlier: &Document) -> Result<()> {
        let prefixes = IDENTITY.iter().chain(&CHOICES);
        for key in prefixes
            .flat_map(|prefix| [self.document.keys_under(prefix), earlier.keys_under(prefix)].concat())
        {
            let [was, is] = [earlier, &self.document].map(|document| document.get(&key).map(written));
            let unspaced =
                |text: &Option<String>| text.as_ref().map(|text| text.replace(char::is_whitespace, ""));
            if unspaced(&was) != unspaced(&is) {
                let [was, is] = [earlier, &self.document].map(|document| stated(document, &key));
                return Err(self.changed(&key, &format!("it was {was} and is now {is}")));
            }
        }
        Ok(())
    }

    /// The refusal to resume after `key` has changed.
    pub fn changed(&self, key: &str, how: &str) -> anyhow::Error {
        self.fault(
            key,
            format_args!("changed since the run began ({how}); restore it, or start anew with --out"),
        )
    }

    /// Settles the snapshot times after t = 0, which the steps land on, and returns them.
    ///
    /// A resumed run has reached `now`, and keeps the `earlier` times, so that the filled-in case still
    /// reruns to the same numbers.
    pub fn schedule(&mut self, earlier: &[f64], now: f64) -> Result<Vec<f64>> {
        let (asked, end) = (&self.output.times, self.end);
        if let Some(&late) =
            asked.iter().find(|&&time| time > end && !self.document.is_overridden("time.end"))
        {
            warn(format_args!(
                "output.times: {} is after the end, {}, and is skipped",
                exact(late),
                exact(end)
            ));
        }
        if let Some(&past) = asked.iter().find(|&&time| time > 0.0 && time <= now && !earlier.contains(&time))
        {
            warn(format_args!("output.times: the run is already past {}, which is skipped", exact(past)));
        }
        let mut times: Vec<f64> =
            earlier.iter().chain(asked.iter().filter(|&&time| time > now)).copied().collect();
        // Times that differ only by rounding would force a step of no length.
        let is_before = |early: f64, late: f64| early < late * (1.0 - 1e-12);
        times.retain(|&time| is_before(time, end));
        times.sort_by(f64::total_cmp);
        times.dedup_by(|late, early| !is_before(*early, *late));
        times.push(end);
        self.document.set("output.times", times.clone());
        self.output = output::read(&mut self.document, &self.domain, &self.names)?;
        Ok(times)
    }

    /// The inputs that the filled-in case names. The initial field is among them once the case is planned.
    pub fn attachments(&self) -> &[Attachment] {
        &self.document.attachments
    }

    /// The case with everything filled in so far.
    pub fn to_toml(&self) -> String {
        self.document.to_toml()
    }
}

/// What a document says about `key`, for a message.
fn stated(document: &Document, key: &str) -> String {
    let value = |key| Some(excerpt(&written(document.get(key)?)));
    let through_rival =
        || keys::rival(key).and_then(|rival| Some(format!("set by {rival} = {}", value(rival)?)));
    value(key).or_else(through_rival).unwrap_or("not given".into())
}
