//! Families with the double well, in units of ε. Their answers are from the witness, or from linear theory.

use std::f64::consts::{PI, SQRT_2};

use anyhow::{Context, Result};
use gtransnet::{Domain, Formula, Potential};
use gtransnet_witness::{Parameters, Spectral, radial};

use super::Trial;
use super::frame::{Dice, Frame, Place, norm};

/// The energy of a flat interface.
const TENSION: f64 = 2.0 * SQRT_2 / 3.0;
/// The spectral witness takes about so many steps to the expected time. Its own lag is then under 0.2%.
const WITNESS_STEPS: f64 = 4000.0;

fn profile(distance: f64) -> f64 {
    (distance / SQRT_2).tanh()
}

/// The cells along a side of the witness's square. Its transforms are quick for multiples of 16.
fn cells(side: f64) -> usize {
    ((1.6 * side) as usize).next_multiple_of(16)
}

/// The time at which u changes sign in a cell of a square of this side, which is `about` so long.
fn spectral_crossing(
    side: f64,
    initial: impl Fn(Place) -> f64,
    [i, j]: [usize; 2],
    about: f64,
) -> Result<f64> {
    let parameters = Parameters {
        dimension: 2,
        cells: cells(side),
        epsilon: 1.0 / side,
        mobility: side.powi(-2),
        stabilization: 2.0,
        step: about / WITNESS_STEPS,
    };
    let mut run = Spectral::new(parameters, |x| initial([side * x[0], side * x[1], 0.0]));
    run.crossing_time(i * cells(side) + j, 10 * WITNESS_STEPS as usize).context("the witness never crosses")
}

fn centre(side: f64, cell: usize) -> f64 {
    (cell as f64 + 0.5) * side / cells(side) as f64
}

/// A case that is judged by the time at which u changes sign at a probe. It ends at any time after that.
fn timed(
    dice: &mut Dice,
    (frame, domain): (Frame, Domain),
    initial: impl Fn(Place) -> f64 + Send + Sync + 'static,
    (probe, time): (Place, f64),
    text: String,
) -> Trial {
    let end = time * dice.decades(1.5, 1e4);
    let problem = frame.problem(domain, frame.model(1.0), initial, end);
    Trial::new(format!("{}, {text}", frame.describe()), problem, move |run| {
        Ok(frame.crossing_time(run, (probe, 0.0), end)? / time - 1.0)
    })
}

pub fn ripple(dice: &mut Dice) -> Result<Trial> {
    let (dimension, is_tilted) = dice.one_of(&[(2, false), (2, false), (2, true), (2, true), (3, false)]);
    let (frame, side) = (
        Frame::new(dice, dimension, is_tilted),
        dice.decades(20.0, if dimension == 3 { 40.0 } else { 90.0 }),
    );
    let (amplitude, waves) = (dice.decades(0.2, side / 8.0), dice.one_of(&[1.0, 1.0, 2.0]));
    let (wavenumber, row) = (waves * PI / side, (dice.uniform(0.4, 0.6) * cells(side) as f64) as usize);
    let (probe, thickness) = ([centre(side, 0), centre(side, row), 0.0], dice.uniform(2.0, 8.0));
    let height = probe[1] - 0.4 * amplitude;
    let initial = move |x: Place| profile(height + amplitude * (wavenumber * x[0]).cos() - x[1]);
    // The law of Mullins and Sekerka.
    let time = spectral_crossing(side, initial, [0, row], 2.0 / (TENSION * wavenumber.powi(3)))?;
    let text = format!("amplitude {amplitude:.2}, {waves} half waves in {side:.1}");
    Ok(timed(dice, (frame, frame.cuboid([side, side, thickness])?), initial, (probe, time), text))
}

pub fn ripening(dice: &mut Dice) -> Result<Trial> {
    let is_tilted = dice.one_of(&[false, true]);
    let (frame, small, ratio) =
        (Frame::new(dice, 2, is_tilted), dice.decades(6.0, 24.0), dice.uniform(1.1, 1.6));
    let side = small * dice.uniform(3.0, 4.0);
    let initial = move |[x, y, _]: Place| {
        1.0 + profile(small - x.hypot(y)) + profile(ratio * small - (x - side).hypot(y - side))
    };
    let time = spectral_crossing(side, initial, [0, 0], 4.0 * small.powi(3))?;
    let (probe, text) = (
        [centre(side, 0), centre(side, 0), 0.0],
        format!("radii {small:.1} and {:.1} in {side:.1}", ratio * small),
    );
    Ok(timed(dice, (frame, frame.cuboid([side; 3])?), initial, (probe, time), text))
}

pub fn nucleus(dice: &mut Dice) -> Result<Trial> {
    let dimension = dice.one_of(&[1, 2, 2, 3]);
    if dimension == 1 {
        return pair(dice);
    }
    let (frame, critical) =
        (Frame::new(dice, dimension, true), dice.decades(5.0, if dimension == 3 { 8.0 } else { 50.0 }));
    let (sign, room) = (dice.one_of(&[-1.0, 1.0]), critical * dice.uniform(4.0, 5.0));
    let radius = critical * (1.0 + sign * dice.uniform(0.1, 0.3));
    // Gibbs and Thomson. A closed ball holds little to grow on, so only a shrinking drop is sure to get far.
    let excess = (dimension - 1) as f64 * TENSION / (4.0 * critical);
    let initial = move |r: f64| excess * (1.0 + 2.0 * excess) + profile(radius - r);
    let probes = [0.7 * radius, 1.0015 * radius + 0.3];
    let crossing = |probe: f64| {
        Some((probe, radial::crossing_time(dimension, room, initial, probe, 1e3 * critical.powi(3))?))
    };
    let Some((probe, time)) = probes.into_iter().find_map(crossing) else { return nucleus(dice) };
    let text = format!("radius {radius:.1} to {probe:.1} in {room:.1}");
    Ok(timed(dice, (frame, frame.ball(room)?), move |x| initial(norm(x)), ([probe, 0.0, 0.0], time), text))
}

/// Two flat interfaces that attract each other by their tails.
fn pair(dice: &mut Dice) -> Result<Trial> {
    let dimension = dice.one_of(&[1, 1, 2]);
    let (frame, gap, length) =
        (Frame::new(dice, dimension, true), dice.uniform(4.0, 7.5), dice.decades(40.0, 200.0));
    // Across a wider strip the film between them is unstable, and would break at a time that any error decides.
    let (first, width) = (dice.uniform(10.0, 15.0), dice.uniform(2.0, 4.0));
    let initial = move |x: f64| profile(x - first) - profile(x - first - gap) + profile(x - length + 10.0);
    let probe = first + gap - 1.0;
    let time = radial::crossing_time(1, length, initial, probe, 1e8).context("the witness never crosses")?;
    let text = format!("interfaces {gap:.2} apart in {length:.0}");
    Ok(timed(
        dice,
        (frame, frame.cuboid([length, width, 0.0])?),
        move |x| initial(x[0]),
        ([probe, 0.0, 0.0], time),
        text,
    ))
}

pub fn growth(dice: &mut Dice) -> Result<Trial> {
    let (dimension, is_tilted) = (dice.one_of(&[1, 2, 3]), dice.one_of(&[false, true]));
    let frame = Frame::new(dice, dimension, is_tilted);
    if dice.one_of(&[false, false, true]) {
        return population(dice, frame);
    }
    let (mean, amplitude): (f64, f64) = (dice.uniform(-0.45, 0.45), dice.decades(1e-9, 1e-4));
    // Near the fastest wave, so that no rounding overtakes it.
    let instability = 1.0 - 3.0 * mean * mean;
    let square = dice.uniform(0.35, 0.65) * instability;
    let (rate, wavenumber) = (square * (instability - square), square.sqrt());
    let sides =
        [dice.one_of(&[1.0, 2.0, 5.0]) * PI / wavenumber, dice.uniform(3.0, 12.0), dice.uniform(3.0, 6.0)];
    let (time, last) = ((1e-3 / amplitude).ln() / rate, dice.decades(1.0, 1e4));
    let initial = move |x: Place| mean + amplitude * (wavenumber * x[0]).cos();
    let problem = frame.problem(frame.cuboid(sides)?, frame.model(1.0), initial, last * time);
    Ok(Trial::new(
        format!("{}, a wave of {amplitude:.0e} on {mean:.2}", frame.describe()),
        problem,
        move |run| {
            run.advance_to(time * frame.time)?;
            let grown = (frame.u_at(run, [0.3, 1.0, 1.0])? - mean) / (0.3 * wavenumber).cos();
            Ok((grown / amplitude).ln() / (rate * time) - 1.0)
        },
    ))
}

/// Logistic growth, judged by the time to half its limit.
fn population(dice: &mut Dice, frame: Frame) -> Result<Trial> {
    let (first, limit) = (dice.decades(1e-14, 1e-2), dice.decades(1e-6, 1e6));
    let source = Formula::parse(&format!("u * (1 - u / {limit:e}) / {:e}", frame.time))?;
    let model = frame
        .model(1e-4)
        .with_potential(Potential::from_formula(Formula::parse("u^2 / 2")?))
        .with_source_formula(source);
    let time = (1.0 / first - 1.0).ln();
    let end = time * dice.decades(1.5, 1e4);
    let problem =
        frame.problem(frame.cuboid([dice.decades(1.0, 100.0); 3])?, model, move |_| first * limit, end);
    Ok(Trial::new(format!("{}, a population of {first:.0e}", frame.describe()), problem, move |run| {
        Ok(frame.crossing_time(run, ([0.5; 3], limit / 2.0), end)? / time - 1.0)
    }))
}
