//! `cargo xtask audit`: cases with known answers, drawn at random and run with default settings.

mod diffusion;
mod elasticity;
mod flow;
mod formulas;
mod frame;
mod interfaces;
mod mobilities;
mod revolution;
mod systems;
mod thermal;
mod units;

use std::sync::Mutex;
use std::time::Instant;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use gtransnet::{Plan, Problem, Simulation};
use gtransnet_output::Table;

use self::frame::Dice;

/// A rate, a time or a position is wrong if it is off by more than this share.
const TOLERANCE: f64 = 0.02;

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Family {
    /// The time in which a ripple on an interface decays
    Ripples,
    /// The time at which the smaller of two drops vanishes
    Ripening,
    /// The time in which a drop near its critical size grows or shrinks, or two interfaces meet
    Nuclei,
    /// The rate of a small wave or of a small population
    Growth,
    /// The speed of a reaction front
    Fronts,
    /// The depth of a steady layer at a wall
    Layers,
    /// How far u has spread soon after a jump at a wall
    Jumps,
    /// The slowest decay through a neck
    Necks,
    /// What a pulse of a source or a flux adds, and when
    Pulses,
    /// What a small patch of a source or a flux adds, at rest or moving
    Patches,
    /// The mass and place of a speck in the initial field, or what a speck of the shape does
    Specks,
    /// The flow through an opening, a thin wall or a layer of low mobility
    Openings,
    /// The rate at which a drop or a grain shrinks by its curvature
    Circles,
    /// The speed of a flat front between two wells
    Travelling,
    /// The growth of a small wave in two coupled fields
    Waves,
    /// The angles of a lens between two liquids
    Lenses,
    /// The shape of a crystal whose tension depends on the direction
    Wulff,
    /// How far a solid has grown into a cooled melt
    Stefan,
    /// The depth of a screening layer at a wall
    Screening,
    /// The rate at which a body of revolution shrinks or cools
    Revolution,
    /// The energy of waves under thermal noise
    Equipartition,
    /// The decay of a ripple by surface diffusion, or the spreading of a gas whose diffusivity vanishes with it
    Mobilities,
    /// Poiseuille's flow through a channel or a pipe, and Couette's between two cylinders
    Channels,
    /// The decay of Taylor and Green's vortices
    Vortices,
    /// The pressure in a drop at rest, and its false currents
    Laplace,
    /// The decay of a capillary wave between two viscous fluids
    Capillary,
    /// The deformation of a drop in shear
    Shear,
    /// The speed at which a wetting fluid fills a channel
    Filling,
    /// The stress in Eshelby's inclusion
    Inclusions,
    /// The stress in Lamé's tube, or at a hole in a stretched plate
    Loads,
    /// The rate of a small wave of composition that strains a solid
    Coherence,
}

/// The options of `cargo xtask audit`.
#[derive(Args)]
pub struct Audit {
    /// The families to draw from [default: all]
    #[arg(value_enum)]
    families: Vec<Family>,
    /// The number of cases of each family
    #[arg(long, value_name = "N", default_value_t = 5)]
    cases: u64,
    /// The seed of the first case of each family; the others count on from it
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Run with this `solver.refinement`, to see whether the tiles are the cause of an error
    #[arg(long, value_name = "R")]
    refinement: Option<f64>,
    /// Run with this `time.tolerance`, to see whether the steps are
    #[arg(long, value_name = "T")]
    tolerance: Option<f64>,
}

/// Runs a simulation, and returns its relative error.
type Measure = Box<dyn FnOnce(&mut Simulation) -> Result<f64>>;

/// A problem whose answer is known.
struct Trial {
    description: String,
    problem: Problem,
    measure: Measure,
    tolerance: f64,
}

impl Trial {
    fn new(
        description: String,
        problem: Problem,
        measure: impl FnOnce(&mut Simulation) -> Result<f64> + 'static,
    ) -> Self {
        Self { description, problem, measure: Box::new(measure), tolerance: TOLERANCE }
    }

    fn held_to(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }
}

enum Outcome {
    Right(f64),
    Wrong(f64),
    Stopped,
}

impl Family {
    fn draw(self, dice: &mut Dice) -> Result<Trial> {
        match self {
            Self::Ripples => interfaces::ripple(dice),
            Self::Ripening => interfaces::ripening(dice),
            Self::Nuclei => interfaces::nucleus(dice),
            Self::Growth => interfaces::growth(dice),
            Self::Fronts => diffusion::front(dice),
            Self::Layers => diffusion::layer(dice),
            Self::Jumps => diffusion::jump(dice),
            Self::Necks => diffusion::neck(dice),
            Self::Pulses => formulas::pulse(dice),
            Self::Patches => formulas::patch(dice),
            Self::Specks => formulas::speck(dice),
            Self::Openings => formulas::opening(dice),
            Self::Circles => systems::circle(dice),
            Self::Travelling => systems::travelling_front(dice),
            Self::Waves => systems::coupled_wave(dice),
            Self::Lenses => systems::lens(dice),
            Self::Wulff => systems::wulff_shape(dice),
            Self::Stefan => systems::stefan(dice),
            Self::Screening => systems::screening(dice),
            Self::Revolution => revolution::body(dice),
            Self::Equipartition => thermal::equipartition(dice),
            Self::Mobilities => mobilities::vanishing(dice),
            Self::Channels => flow::channel(dice),
            Self::Vortices => flow::vortices(dice),
            Self::Laplace => flow::laplace(dice),
            Self::Capillary => flow::capillary_wave(dice),
            Self::Shear => flow::drop_in_shear(dice),
            Self::Filling => flow::filling(dice),
            Self::Inclusions => elasticity::inclusion(dice),
            Self::Loads => elasticity::load(dice),
            Self::Coherence => elasticity::coherent_wave(dice),
        }
    }

    /// Runs one case, and prints a line on it.
    fn try_case(self, seed: u64, audit: &Audit) -> Result<Outcome> {
        let Trial { description, mut problem, measure, tolerance } = self
            .draw(&mut Dice::new(seed, self as usize))
            .with_context(|| format!("cannot draw {self:?} {seed}"))?;
        (problem.settings.refinement, problem.tolerance) = (audit.refinement, audit.tolerance);
        let (start, name) = (Instant::now(), format!("{self:?} {seed} ({description})"));
        let run = || -> Result<_> {
            let mut simulation = Simulation::new(&Plan::new(problem)?)?;
            Ok((measure(&mut simulation)?, simulation.record()))
        };
        let (error, record) = match run() {
            Ok(result) => result,
            Err(error) => {
                eprintln!("STOPPED {name}: {error:#}");
                return Ok(Outcome::Stopped);
            }
        };
        let (is_right, seconds) = (error.abs() <= tolerance, start.elapsed().as_secs_f64());
        let verdict = if is_right { "right" } else { "WRONG" };
        eprintln!(
            "{verdict} {name}: {:+.3}% in {} steps, {} tiles, {seconds:.1} s",
            100.0 * error,
            record.steps,
            record.tiles
        );
        Ok(if is_right { Outcome::Right(error) } else { Outcome::Wrong(error) })
    }
}

impl Audit {
    /// Prints the counts, and tells whether every case was right.
    pub fn run(self) -> Result<bool> {
        let families = if self.families.is_empty() { Family::value_variants() } else { &self.families };
        let cases = (0..families.len())
            .flat_map(|family| (0..self.cases).map(move |case| (family, self.seed + case)));
        let (queue, outcomes) = (Mutex::new(cases), Mutex::new(Vec::new()));
        // Small runs share threads poorly, so each thread takes whole cases.
        let work = || -> Result<()> {
            let (pool, next) =
                (rayon::ThreadPoolBuilder::new().num_threads(1).build()?, || queue.lock().ok()?.next());
            while let Some((family, seed)) = next() {
                let outcome = pool.install(|| families[family].try_case(seed, &self))?;
                outcomes.lock().expect("no thread panics with it").push((family, outcome));
            }
            Ok(())
        };
        std::thread::scope(|scope| {
            let workers = Vec::from_iter((0..rayon::current_num_threads()).map(|_| scope.spawn(work)));
            workers.into_iter().try_for_each(|worker| worker.join().expect("a case panicked"))
        })?;

        let outcomes = outcomes.into_inner()?;
        let mut table = Table::new(["Family", "Right", "Stopped", "Wrong", "Worst error"]);
        for (number, family) in families.iter().enumerate() {
            let (mut counts, mut worst) = ([0; 3], 0.0_f64);
            for (_, outcome) in outcomes.iter().filter(|(own, _)| *own == number) {
                let (column, error) = match *outcome {
                    Outcome::Right(error) => (0, error),
                    Outcome::Stopped => (1, 0.0),
                    Outcome::Wrong(error) => (2, error),
                };
                counts[column] += 1;
                worst = std::cmp::max_by(worst, error.abs(), f64::total_cmp);
            }
            let [right, stopped, wrong] = counts.map(|count: u32| count.to_string());
            table.push_row([
                format!("{family:?}"),
                right,
                stopped,
                wrong,
                format!("{:.2}%", 100.0 * worst),
            ])?;
        }
        println!("\n{}", table.to_markdown());
        Ok(outcomes.iter().all(|(_, outcome)| matches!(outcome, Outcome::Right(_))))
    }
}

#[test]
fn systems_meet_their_closed_forms() {
    use Family::{Circles, Equipartition, Revolution, Screening, Stefan, Travelling, Waves, Wulff};
    let families = vec![Circles, Travelling, Waves, Wulff, Stefan, Screening, Revolution, Equipartition];
    assert!(Audit { families, cases: 1, seed: 2, refinement: None, tolerance: None }.run().unwrap());
}

#[test]
fn flow_and_elasticity_meet_their_closed_forms() {
    use Family::{Capillary, Channels, Coherence, Filling, Inclusions, Laplace, Loads, Shear, Vortices};
    let families = vec![Filling, Shear, Capillary, Laplace, Channels, Vortices, Inclusions, Loads, Coherence];
    assert!(Audit { families, cases: 1, seed: 2, refinement: None, tolerance: None }.run().unwrap());
}
