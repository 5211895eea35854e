//! The unknown V of each entry whose total flux is given.
//!
//! The V that gives the total at ũ and μ̃ is a first guess, since the step takes the flux implicitly. The secant method
//! corrects it, with one step for each V that it tries. The last steps are then combined, so the total is met to rounding.

use gtransnet_linalg::Lu;
use gtransnet_model::{OnMu, SolverError, term_fault};
use gtransnet_stepping::{Job, State};
use ndarray::{Array1, Array2};

use super::flows::Entry;
use super::{Setting, WallTerms};
use crate::FieldSpace;
use crate::field::points::Known;
use crate::field::scratch::Extrapolation;

/// A total is met if it is missed by this share of ∮|J|.
const MET: f64 = 1e-12;
/// A first guess will do at this share, if rounding hides any further gain.
const NEARLY_MET: f64 = 1e-6;
/// A trial aims to move a total by so many times what is missed, so that the loose glue cannot hide its answer.
const OVERSHOOT: f64 = 3.0;
/// One that falls short is repeated with at most so many times the change of V.
const MOST_GROWTH: f64 = 100.0;
/// Steps are combined if none has a greater weight. The result then lies between them, or just beyond.
const GREATEST_WEIGHT: f64 = 2.0;
/// The most trials of one V, and the most corrections of all.
const MOST_TRIES: usize = 10;
/// The most updates of a first guess, and the most halvings of each.
const MOST_UPDATES: usize = 200;

/// The V at which a law gives a total, at given u and μ.
pub(super) struct Guess {
    pub level: f64,
    /// ∮∂J/∂V and ∮|J| there.
    slope: f64,
    size: f64,
}

/// A step with some V for each entry that has a total, and by how much it misses those.
struct Trial<T> {
    levels: Array1<f64>,
    misses: Array1<f64>,
    state: State,
    rest: T,
}

/// They add up to one, and make every miss vanish.
fn weights<T>(trials: &[Trial<T>]) -> Array1<f64> {
    let count = trials.len();
    let matrix =
        Array2::from_shape_fn((count, count), |(row, own)| *trials[own].misses.get(row).unwrap_or(&1.0));
    Lu::new(matrix.view()).solve_one(Array1::from_shape_fn(count, |row| f64::from(row + 1 == count)).view())
}

impl WallTerms {
    /// Whether an entry has a total flux.
    pub fn has_a_total(&self) -> bool {
        self.derivatives.iter().any(|own| own.by_level.is_some())
    }
}

impl FieldSpace {
    /// By Newton's method. Laws are often exponential, so each update is halved or doubled while that helps.
    pub(super) fn level_for(&self, number: usize, entry: &Entry, total: f64) -> Option<Guess> {
        let (law, by_level) =
            (self.walls.entries[number].on_mu()?.flux()?, self.walls.derivatives[number].by_level.as_ref()?);
        let miss_at = |level: f64| (entry.integrals(law, level)[0] - total).abs();
        let [u, mu] = entry.means();
        let mut level = [mu, u, 0.0, 1.0]
            .into_iter()
            .find(|&level| miss_at(level).is_finite() && entry.integrals(by_level, level)[0].is_normal())?;
        for _ in 0..MOST_UPDATES {
            let ([inflow, size], [slope, _]) =
                (entry.integrals(law, level), entry.integrals(by_level, level));
            let (miss, full) = ((inflow - total).abs(), (total - inflow) / slope);
            if miss <= MET * size || full.abs() <= MET * level.abs() {
                return Some(Guess { level, slope, size });
            }
            let halved = std::iter::successors(Some(full), |update| Some(update / 2.0));
            let mut update = halved.take(MOST_UPDATES).find(|update| miss_at(level + update) < miss);
            while let Some(longer) =
                update.map(|own| 2.0 * own).filter(|own| miss_at(level + own) < miss_at(level + own / 2.0))
            {
                update = Some(longer);
            }
            match update {
                Some(update) => level += update,
                None => {
                    return (miss <= NEARLY_MET * size || full.abs() <= NEARLY_MET * mu.abs())
                        .then_some(Guess { level, slope, size });
                }
            }
        }
        None
    }

    /// For each entry that has a total flux: its number, that total over a step, and a guess at its V.
    fn guesses(&self, job: &Job, known: Option<&Known>) -> Result<Vec<(usize, f64, Guess)>, SolverError> {
        let (walls, now) = (self.walls_in(job, Setting::of_the_fields(known)), job.current.parts());
        let mut guesses = Vec::new();
        for (number, wall) in self.walls.entries.iter().enumerate() {
            let Some(OnMu::Total { amount, .. }) = wall.on_mu() else { continue };
            let total = amount
                .over_a_step(job.time, &job.bdf.exact_rule(job.time))
                .at_site(&self.site([0.0; 3], job.time));
            let fields = [Extrapolation::in_job(job), [now.u, now.mu].map(Extrapolation::none)];
            let Some(guess) =
                fields.into_iter().find_map(|own| self.level_for(number, &walls.entry(number, own), total))
            else {
                let reason = format!(
                    "at t = {:.4e} no V makes the flux add up to {total:.4e}; lower the total, or end the run with time.until",
                    job.time,
                );
                return term_fault("wall.total_flux", reason);
            };
            guesses.push((number, total, guess));
        }
        Ok(guesses)
    }

    /// Takes a `step` from the explicit terms in `next`, given the V of each entry. It must find its wall inflows.
    pub(crate) fn meeting_the_totals<T>(
        &self,
        (job, known): (&Job, Option<&Known>),
        next: State,
        step: impl Fn(&[f64], State) -> Result<(State, T), SolverError>,
    ) -> Result<(State, T), SolverError> {
        if !self.walls.has_a_total() {
            return step(&[], next);
        }
        let guesses = self.guesses(job, known)?;
        let try_at = |levels: Array1<f64>| {
            let mut of_entries = vec![0.0; self.walls.entries.len()];
            guesses.iter().zip(&levels).for_each(|((entry, ..), &level)| of_entries[*entry] = level);
            let (state, rest) = step(&of_entries, next.clone())?;
            let misses = guesses.iter().map(|&(entry, total, _)| state.wall_inflows[entry] - total).collect();
            Ok::<_, SolverError>(Trial { levels, misses, state, rest })
        };
        let first = try_at(guesses.iter().map(|own| own.2.level).collect())?;
        let worst = first.misses.fold(0.0, |worst, miss| miss.abs().max(worst));
        if guesses.iter().any(|own| worst <= MET * own.2.size) {
            return Ok((first.state, first.rest));
        }

        // A stiff law drags μ along with V, so the total answers far less than the law alone would.
        let mut trials = Vec::new();
        for (row, (.., guess)) in guesses.iter().enumerate() {
            let mut change = (OVERSHOOT * worst / guess.slope.abs()).max(MET * guess.level.abs());
            for attempt in 1.. {
                let mut levels = first.levels.clone();
                levels[row] -= change.copysign(first.misses[row] * guess.slope);
                let trial = try_at(levels)?;
                let answer = (trial.misses[row] - first.misses[row]).abs();
                if answer >= worst || attempt == MOST_TRIES {
                    trials.push(trial);
                    break;
                }
                change *= (OVERSHOOT * worst / answer).min(MOST_GROWTH);
            }
        }
        trials.push(first);

        for _ in 0..MOST_TRIES {
            let mut weighed = Vec::from_iter(weights(&trials).into_iter().zip(trials));
            weighed.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
            if !weighed[0].0.is_finite() {
                break;
            } else if weighed[0].0.abs() <= GREATEST_WEIGHT {
                let (_, nearest) = weighed.remove(0);
                let mut state = nearest.state.clone();
                for (weight, other) in &weighed {
                    move_towards(&mut state, *weight, [&nearest.state, &other.state]);
                }
                self.measure_anew(job, &mut state);
                return Ok((state, nearest.rest));
            }
            let levels = weighed
                .iter()
                .fold(Array1::zeros(guesses.len()), |sum, (weight, own)| sum + *weight * &own.levels);
            trials = weighed.into_iter().take(guesses.len()).map(|own| own.1).collect();
            trials.push(try_at(levels)?);
        }
        Err(SolverError::NoConvergence)
    }

    /// Finds the sizes that error control reads of a combination of steps. Its lag stays that of the nearest.
    fn measure_anew(&self, job: &Job, state: &mut State) {
        let summary_of = |u: Array1<f64>| {
            let mut own = State::new(u, Array1::zeros(0));
            self.summarise(&mut own, job.time);
            (own.summary, self.size_of(&own))
        };
        let predicted = job.predictor.extrapolation(&job.current.u, &job.previous.u);
        let [(whole, _), (deviation, of_deviation), (_, of_change)] =
            [state.u.clone(), &state.u - predicted, &state.u - &job.current.u].map(summary_of);
        let summary = &mut state.summary;
        (summary.mean, summary.spread) = (whole.mean, whole.spread);
        (summary.report.deviation, summary.report.change) = (of_deviation, of_change);
        if summary.expected_deviation > 0.0 {
            summary.expected_deviation = deviation.spread;
        }
    }
}

/// Adds a share of the way from one step's result to another's.
fn move_towards(state: &mut State, share: f64, [from, to]: [&State; 2]) {
    let add = |own: &mut f64, from: f64, to: f64| *own += share * (to - from);
    state.u.scaled_add(share, &(&to.u - &from.u));
    state.mu.scaled_add(share, &(&to.mu - &from.mu));
    let ends = from.multipliers.as_flattened().iter().zip(to.multipliers.as_flattened());
    state
        .multipliers
        .as_flattened_mut()
        .iter_mut()
        .zip(ends)
        .for_each(|(own, (&from, &to))| add(own, from, to));
    let ends = from.wall_inflows.iter().zip(&to.wall_inflows);
    state.wall_inflows.iter_mut().zip(ends).for_each(|(own, (&from, &to))| add(own, from, to));
    add(&mut state.summary.report.inflow, from.summary.report.inflow, to.summary.report.inflow);
}
