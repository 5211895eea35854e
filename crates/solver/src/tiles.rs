//! The tiles of a run, which follow its field.

use std::sync::Arc;

use gtransnet_equations::{Coupled, OnTiles, Outlook, SpatialAccuracy, Tiled, Verdict};
use gtransnet_stepping::{Diagnostics, Implicit, Integrator, State, age, change_form, takes_implicit_steps};
use gtransnet_tiles::{Functions, Layout, Need, Revision};

use crate::plan::Tiling;
use crate::{Error, Plan, SolverError};

/// The tiles are judged after so many steps. Error control lets nothing move more than half its width meanwhile.
const STEPS_BETWEEN_REVIEWS: u64 = 12;
/// After a split they are judged again as soon as the field has had time to show finer detail. So they are among
/// implicit steps, which are long and cost far more than that.
const STEPS_AFTER_A_SPLIT: u64 = 3;
/// On finer tiles u first relaxes, in short steps and with a μ far above the one that moves it. No tiles are joined
/// until the steps are back at this share of their size, or so many have been taken.
const RECOVERED: f64 = 0.5;
const STEPS_TO_RECOVER: u64 = 60;
/// Until then, or for so many steps, the fall of μ at a jump of the mobility says nothing.
const STEPS_TO_FALL_SILENT: u64 = 300;
/// The memory is looked at whenever the pieces have grown in number by this factor.
const GROWTH_BETWEEN_CHECKS: f64 = 1.2;
/// Until the field has responded to it, detail under this share of the noise is not followed.
const NOISE_TO_IGNORE: f64 = 0.5;
/// By dimension, the degree up to which the functions of a solid hold the polynomials exactly. The network's own hold a parabola
/// only nearly, and where a face meets the wall the stress would be a few per cent off for that, however small the tiles.
const EXACT_IN_A_SOLID: [usize; 3] = [1, 6, 4];

/// When the tiles are judged, in numbers of steps.
#[derive(Clone, Copy, Default)]
pub(crate) struct Schedule {
    pub next_review: u64,
    pub last_split: u64,
    /// The size of the step before that split.
    pub step_before_split: f64,
}

pub(crate) struct Tiles {
    pub form: Arc<dyn OnTiles>,
    accuracy: SpatialAccuracy,
    pub schedule: Schedule,
    /// So many pieces are known to fit in memory.
    affordable: f64,
}

fn is_implicit(plan: &Plan, run: &Integrator) -> bool {
    plan.scheme.guidance.implicit == Implicit::Always || takes_implicit_steps(run)
}

impl Tiles {
    pub fn new(plan: &Plan, tiling: &Tiling, layout: Arc<Layout>) -> Result<Self, SolverError> {
        let (problem, affordable) = (plan.problem(), GROWTH_BETWEEN_CHECKS * layout.whole.pieces as f64);
        let dimension = problem.domain.dimension();
        let functions = match layout.is_solid() {
            true => Functions::with_polynomials(dimension, problem.seed, EXACT_IN_A_SOLID[dimension - 1])?,
            false => Functions::new(dimension, problem.seed)?,
        };
        let (domain, model, physics) = (&problem.domain, problem.model.clone(), &plan.physics);
        let form: Arc<dyn OnTiles> = match model.system() {
            None => Arc::new(Tiled::new(domain, layout, functions, model, plan.scheme, physics.span)?),
            Some(_) => {
                let scales = (physics.scales.clone(), physics.time_scale);
                Arc::new(Coupled::new(
                    domain,
                    (layout, functions),
                    model,
                    scales,
                    plan.scheme.guidance,
                    problem.seed,
                )?)
            }
        };
        Ok(Self {
            form,
            accuracy: tiling.accuracy,
            schedule: Schedule { next_review: STEPS_BETWEEN_REVIEWS, ..Schedule::default() },
            affordable,
        })
    }

    pub fn layout(&self) -> &Layout {
        self.form.layout()
    }

    /// How they suit a state at this time.
    pub fn judge(
        &self,
        plan: &Plan,
        (state, misses, time): (&State, &[Vec<f64>], f64),
        measures: &Diagnostics,
        outlook: Outlook,
    ) -> Verdict {
        let is_noisy = time < plan.physics.time_scale;
        let floor =
            self.accuracy.floor.max(if is_noisy { NOISE_TO_IGNORE * plan.problem().noise } else { 0.0 });
        self.form.judge((state, misses), measures, &SpatialAccuracy { floor, ..self.accuracy }, outlook)
    }

    fn has_recovered(&self, run: &Integrator) -> bool {
        let Schedule { last_split, step_before_split, .. } = self.schedule;
        run.steps() >= last_split + STEPS_BETWEEN_REVIEWS && run.step_size() >= RECOVERED * step_before_split
    }

    /// Where a run stands on its way to the stop `until`.
    pub fn outlook(&self, plan: &Plan, run: &Integrator, until: f64) -> Outlook {
        let is_ringing = !is_implicit(plan, run)
            && !self.has_recovered(run)
            && run.steps() < self.schedule.last_split + STEPS_TO_FALL_SILENT;
        Outlook { age: age(run), remaining: until - run.time(), is_ringing }
    }

    /// Changes the tiles if the verdict calls for it, and carries the run over. Says whether it did.
    pub fn follow(&mut self, plan: &Plan, run: &mut Integrator, mut needs: Vec<Need>) -> Result<bool, Error> {
        let (steps, Schedule { last_split, step_before_split, .. }) = (run.steps(), self.schedule);
        let has_recovered = self.has_recovered(run);
        if !has_recovered && steps < last_split + STEPS_TO_RECOVER {
            needs.iter_mut().for_each(|need| *need = Need::Same.max(*need));
        }
        self.schedule.next_review =
            steps + if is_implicit(plan, run) { STEPS_AFTER_A_SPLIT } else { STEPS_BETWEEN_REVIEWS };
        let Some(revision) = self.layout().revision(&needs) else { return Ok(false) };
        if revision.splits > 0 {
            let step_before_split =
                if has_recovered { run.step_size() } else { step_before_split.max(run.step_size()) };
            self.schedule =
                Schedule { next_review: steps + STEPS_AFTER_A_SPLIT, last_split: steps, step_before_split };
        }
        self.revise(plan, revision, &mut |from, to| {
            change_form(run, to.clone(), |states| to.transfer(from, states))
        })?;
        Ok(true)
    }

    /// Lays the new tiles, and then shares them anew among the ranks. `carry` is told of each change.
    pub fn revise(
        &mut self,
        plan: &Plan,
        revision: Revision,
        carry: &mut impl FnMut(&(dyn OnTiles + 'static), &Arc<dyn OnTiles>) -> Result<(), SolverError>,
    ) -> Result<(), Error> {
        let layout = self.layout().with(revision.halvings);
        if layout.whole.pieces as f64 > self.affordable {
            plan.check_growth(self.layout(), &layout)?;
            self.affordable = GROWTH_BETWEEN_CHECKS * layout.whole.pieces as f64;
        }
        let rebalanced = layout.rebalanced(&|census| plan.step_seconds(census));
        for layout in [layout].into_iter().chain(rebalanced) {
            let form = self.form.with_layout(layout.into())?;
            carry(&*self.form, &form)?;
            self.form = form;
        }
        Ok(())
    }
}
