//! Mobilities and diffusivities that vanish, for one field and in a system.

use std::f64::consts::PI;

use anyhow::Result;
use gtransnet::Equation::{CahnHilliard, Diffusion};
use gtransnet::{Formula, Mobility, Problem, Simulation};

use super::Trial;
use super::diffusion::diffusion;
use super::frame::{Dice, Frame};
use super::units::{Stated, Units};

pub fn vanishing(dice: &mut Dice) -> Result<Trial> {
    if dice.one_of(&[false, true]) { ripple(dice) } else { gas(dice) }
}

fn mobility(frame: &Frame, own: &str) -> Result<Mobility> {
    Ok(Mobility::from_formula(Formula::parse(&format!("{:e} * ({own})", frame.length.powi(2) / frame.time))?))
}

/// The problem with the integral of u times a weight.
fn with_moment(frame: &Frame, mut problem: Problem, weight: &str) -> Result<Problem> {
    problem.add_integral(&format!("u * {}", frame.placed(weight)))?;
    Ok(problem)
}

/// The ratio of the problem's integral at two times.
fn ratio(frame: &Frame, run: &mut Simulation, [early, late]: [f64; 2]) -> Result<f64> {
    run.advance_to(early * frame.time)?;
    let first = run.integrals()[0];
    run.advance_to(late * frame.time)?;
    Ok(run.integrals()[0] / first)
}

/// By Mullins's law the rate is σk⁴∫M dz/4. The waves are so long that the interface's width changes that by under 0.6%.
fn ripple(dice: &mut Dice) -> Result<Trial> {
    let (is_tilted, is_a_system) = (dice.one_of(&[false, true]), dice.one_of(&[false, true]));
    let (frame, length, height) =
        (Frame::new(dice, 2, is_tilted), dice.decades(55.0, 90.0), dice.uniform(24.0, 40.0));
    let (wavenumber, amplitude, power) = (PI / length, dice.uniform(0.5, 1.5), dice.one_of(&[1, 2]));
    let rate = wavenumber.powi(4) * if power == 1 { 2.0 / 3.0 } else { 4.0 / 9.0 };
    let (wave, level) = (format!("cos({wavenumber} * X)"), height * dice.uniform(0.45, 0.55));
    let initial = format!("tanh((Y - {level} - {amplitude} * {wave}) / sqrt(2))");
    let (domain, end) = (frame.cuboid([length, height, 0.0])?, dice.decades(1.0, 100.0) / rate);
    let problem = if is_a_system {
        let (units, own) = (Units::new(dice, frame), vec![("a", format!("(1 - a^2)^{power}"))]);
        let system = units.system(
            "(a^2 - 1)^2 / 4",
            &[Stated { mobility: own, ..Stated::new("a", CahnHilliard, initial) }],
        );
        units.problem(domain, &system, end, &[&format!("a * {wave}")])?
    } else {
        let model = frame.model(1.0).with_mobility(mobility(&frame, &format!("max(1 - u^2, 0)^{power}"))?);
        with_moment(
            &frame,
            Problem::from_formula(domain, model, frame.formula(&initial)?, end * frame.time),
            &wave,
        )?
    };
    let text = format!(
        "{}, a ripple of {length:.0} with the power {power}, {}",
        frame.describe(),
        form(is_a_system)
    );
    Ok(Trial::new(text, problem, move |run| {
        Ok(-ratio(&frame, run, [0.1 / rate, 0.6 / rate])?.ln() / 0.5 - 1.0)
    }))
}

/// Barenblatt's solution for D = 2u, whose second moment grows as (1 + t) to the power 2/(2 + d).
fn gas(dice: &mut Dice) -> Result<Trial> {
    let (dimension, is_a_system) = (dice.one_of(&[1, 2]), dice.one_of(&[false, true]));
    let (frame, end) = (Frame::new(dice, dimension, true), dice.decades(2.0, 100.0));
    let power = 2.0 / (2.0 + dimension as f64);
    let initial = format!("max(0, 1 - {} * (X^2 + Y^2))", power / 8.0);
    let room = (8.0 / power * (1.0 + end).powf(power)).sqrt() * dice.uniform(1.2, 4.0);
    let domain = if dimension == 1 { frame.cuboid([room, 0.0, 0.0])? } else { frame.ball(room)? };
    let problem = if is_a_system {
        let (units, gradient) = (Units::new(dice, frame), vec![("a", "2 * a".into())]);
        let system = units.system("0", &[Stated { gradient, ..Stated::new("a", Diffusion, initial) }]);
        units.problem(domain, &system, end, &["a * (X^2 + Y^2)"])?
    } else {
        let model = diffusion(&frame, 1.0)?.with_mobility(mobility(&frame, "2 * u")?);
        let problem = Problem::from_formula(domain, model, frame.formula(&initial)?, end * frame.time);
        with_moment(&frame, problem, "(X^2 + Y^2)")?
    };
    let text = format!("{}, a gas to t = {end:.0}, {}", frame.describe(), form(is_a_system));
    Ok(Trial::new(text, problem, move |run| {
        Ok((ratio(&frame, run, [0.0, end])?.powf(1.0 / power) - 1.0) / end - 1.0)
    }))
}

fn form(is_a_system: bool) -> &'static str {
    if is_a_system { "in a system" } else { "alone" }
}
