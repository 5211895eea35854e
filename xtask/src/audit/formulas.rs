//! Families of formulas with detail that samples would miss, under plain diffusion. Their answers are closed forms.

use std::f64::consts::PI;

use anyhow::Result;
use gtransnet::{Domain, Mobility, Model, Problem, Simulation, Wall};

use super::Trial;
use super::diffusion::{diffusion, through_an_opening};
use super::frame::{Dice, Frame};

/// What a term adds may be off by this share of itself.
const OF_ITSELF: f64 = 1e-3;

/// A pulse in the time S: its text, the same as a function, and the times outside which it is negligible.
type Pulse = (&'static str, fn(f64) -> f64, [f64; 2]);

const PULSES: [Pulse; 8] = [
    ("if(0 < S <= 1, 1, 0)", |_| 1.0, [0.0, 1.0]),
    ("(S >= 0) * (S < 1) * S^2", |s| s * s, [0.0, 1.0]),
    ("max(0, 1 - abs(S))", |s| 1.0 - s.abs(), [-1.0, 1.0]),
    ("exp(-S^2)", |s| (-s * s).exp(), [-5.0, 5.0]),
    ("1 / cosh(3 * S)^2", |s| (3.0 * s).cosh().powi(-2), [-4.0, 4.0]),
    ("tanh(8 * S) - tanh(8 * S - 8)", |s| (8.0 * s).tanh() - (8.0 * s - 8.0).tanh(), [-2.0, 3.0]),
    ("if(S > 0, exp(-S), 0)", |s| (-s).exp(), [0.0, 20.0]),
    ("if(0 < S < 5 and mod(S, 1) < 0.1, 1, 0)", |s| f64::from(s % 1.0 < 0.1), [0.0, 5.0]),
];

fn frame(dice: &mut Dice, choices: &[(usize, bool)]) -> Frame {
    let (dimension, is_tilted) = dice.one_of(choices);
    Frame::new(dice, dimension, is_tilted)
}

fn first_wall(frame: &Frame) -> Result<Wall> {
    Ok(Wall::new().only_where(frame.formula("X < 1e-7")?))
}

fn unit_box(frame: &Frame) -> Result<Domain> {
    match frame.dimension == 3 && frame.is_tilted {
        true => frame.shape("max(abs(X - 0.5), abs(Y - 0.5), abs(Z - 0.5)) - 0.5", [[-0.01; 3], [1.01; 3]]),
        false => frame.cuboid([1.0; 3]),
    }
}

/// The trial of how much mass a run on the unit box gains over a `background`.
fn gain(frame: Frame, text: String, problem: Problem, [background, expected]: [f64; 2]) -> Trial {
    let end = problem.end;
    let trial = Trial::new(format!("{}, {text}", frame.describe()), problem, move |run| {
        run.advance_to(end)?;
        Ok((frame.mass(run) - background) / expected - 1.0)
    });
    Trial { tolerance: OF_ITSELF, ..trial }
}

/// Half the difference of u between the two ends of the unit box. Late enough, that is the amplitude of cos πx.
fn first_wave(frame: &Frame, run: &Simulation) -> Result<f64> {
    Ok((frame.u_at(run, [1e-6, 0.5, 0.5])? - frame.u_at(run, [1.0 - 1e-6, 0.5, 0.5])?) / 2.0)
}

pub fn pulse(dice: &mut Dice) -> Result<Trial> {
    let (frame, (text, shape, [first, last])) =
        (frame(dice, &[(1, false), (1, false), (2, false), (2, true)]), dice.one_of(&PULSES));
    let (length, amount) = (dice.decades(1e-6, 0.01), dice.decades(1e-6, 1e6));
    let when = length * dice.decades(10.0, 1e7);
    let (look, in_time) =
        (when + last * length + 0.15, text.replace('S', &format!("((T - {when:e}) / {length:e})")));
    // The integral of the pulse, with what is left of it after decaying at some rate until the look.
    let left = move |rate: f64| {
        let times = (0..100_000).map(|i| first + (last - first) * (f64::from(i) + 0.5) / 1e5);
        amount * (last - first) / 1e5
            * times.map(|s| shape(s) * (-rate * (look - when - s * length)).exp()).sum::<f64>()
    };
    let (model, strength, is_a_flux) =
        (diffusion(&frame, 0.01)?, amount / length / frame.time, dice.one_of(&[false, true]));
    let model = match is_a_flux {
        true => model.with_wall(
            first_wall(&frame)?
                .with_flux(frame.formula(&format!("{:e} * ({in_time})", strength * frame.length))?),
        ),
        false => model.with_source_formula(
            frame.formula(&format!("{strength:e} * ({in_time}) * (1 + 2 * cos(pi * X))"))?,
        ),
    };
    let text = format!(
        "{} {text}, {:.0e} of its time",
        if is_a_flux { "a flux" } else { "a source" },
        length / when
    );
    let (background, end) = (dice.one_of(&[0.0, 30.0]) * amount, look * dice.decades(1.0, 1e6) * frame.time);
    let problem = Problem::from_formula(unit_box(&frame)?, model, background, end);
    if dice.one_of(&[false, true]) {
        return Ok(gain(frame, text, problem, [background, left(0.0)]));
    }
    Ok(Trial::new(format!("{}, the wave after {text}", frame.describe()), problem, move |run| {
        run.advance_to(look * frame.time)?;
        Ok(first_wave(&frame, run)? / (2.0 * left(PI * PI)) - 1.0)
    }))
}

/// A blob of unit integral over the space of some `offsets` from its middle, and what it is.
fn blob(dice: &mut Dice, offsets: &[String], size: f64) -> (String, &'static str) {
    let scaled = Vec::from_iter(offsets.iter().map(|offset| format!("(({offset}) / {size:e})")));
    let joined = |form: &str, by: &str| Vec::from_iter(scaled.iter().map(|x| form.replace('#', x))).join(by);
    let count = offsets.len() as i32;
    let ball = [2.0, PI, 4.0 * PI / 3.0][offsets.len() - 1];
    let (text, integral, name) = match dice.one_of(&[0, 1, 2, 3]) {
        0 => (format!("exp(-({}))", joined("#^2", " + ")), PI.sqrt().powi(count), "a bell"),
        1 => (format!("if({} < 1, 1, 0)", joined("#^2", " + ")), ball, "a ball"),
        2 => (format!("({})", joined("abs(#) < 1", " and ")), 2_f64.powi(count), "a box"),
        _ => (format!("max(0, 1 - hypot(0, {}))", joined("#", ", ")), ball / f64::from(count + 1), "a cone"),
    };
    (format!("{:e} * {text}", 1.0 / (integral * size.powi(count))), name)
}

/// The coordinates less those of a place in the middle part of the unit box, and the x of that.
fn offsets(dice: &mut Dice, frame: &Frame) -> (Vec<String>, f64) {
    let middle = [dice.uniform(0.15, 0.35), dice.uniform(0.3, 0.7), dice.uniform(0.3, 0.7)];
    (
        Vec::from_iter(
            (0..frame.dimension).map(|axis| format!("{} - {}", ["X", "Y", "Z"][axis], middle[axis])),
        ),
        middle[0],
    )
}

/// A solid takes a hundred times as long as the others, and is drawn less often.
fn any_frame(dice: &mut Dice) -> Frame {
    let is_solid = dice.uniform(0.0, 1.0) < 0.08;
    frame(
        dice,
        if is_solid {
            &[(3, false), (3, true)]
        } else {
            &[(1, false), (2, false), (2, false), (2, true), (2, true)]
        },
    )
}

pub fn patch(dice: &mut Dice) -> Result<Trial> {
    let (frame, amount) = (any_frame(dice), dice.decades(1e-6, 1e6));
    let (mut offsets, _) = offsets(dice, &frame);
    let moves = frame.dimension < 3 && dice.one_of(&[false, false, false, true]);
    let (size, end) = (dice.decades(if moves { 5e-3 } else { 1e-4 }, 0.03), dice.decades(1e-3, 10.0));
    if moves {
        offsets[frame.dimension - 1] += &format!(" - {:e} * T", dice.uniform(1.0, 4.0) * size / end);
    }
    let (model, strength) = (diffusion(&frame, size)?, amount / end / frame.time);
    let (model, text) = match if frame.dimension == 1 { 0 } else { dice.one_of(&[0, 0, 1, 2]) } {
        0 => {
            let (blob, name) = blob(dice, &offsets, size);
            (
                model.with_source_formula(frame.formula(&format!("{strength:e} * {blob}"))?),
                format!("a source in {name}"),
            )
        }
        2 if !moves => {
            let test = format!("X < 1e-7 and hypot(0, {}) < {size:e}", offsets[1..].join(", "));
            let area = if frame.dimension == 2 { 2.0 * size } else { PI * size * size };
            let wall =
                Wall::new().only_where(frame.formula(&test)?).with_flux(strength * frame.length / area);
            (model.with_wall(wall), "a flux where a test holds".into())
        }
        _ => {
            let (blob, name) = blob(dice, &offsets[1..], size);
            let flux = frame.formula(&format!("{:e} * {blob}", strength * frame.length))?;
            (model.with_wall(first_wall(&frame)?.with_flux(flux)), format!("a flux in {name}"))
        }
    };
    let background = dice.one_of(&[0.0, 30.0]) * amount;
    let problem = Problem::from_formula(unit_box(&frame)?, model, background, end * frame.time);
    Ok(gain(
        frame,
        format!("{text} of {size:.1e}{}", if moves { ", moving" } else { "" }),
        problem,
        [background, amount],
    ))
}

pub fn speck(dice: &mut Dice) -> Result<Trial> {
    match dice.one_of(&[0, 0, 1, 2]) {
        0 => initial_speck(dice),
        1 => hole(dice),
        _ => body(dice),
    }
}

fn initial_speck(dice: &mut Dice) -> Result<Trial> {
    let (frame, amount, size) = (any_frame(dice), dice.decades(1e-6, 1e6), dice.decades(1e-5, 0.02));
    let ((offsets, x), background) = (offsets(dice, &frame), dice.one_of(&[0.0, -30.0]) * amount);
    let (blob, name) = blob(dice, &offsets, size);
    let initial = frame.formula(&format!("{background:e} + {amount:e} * {blob}"))?;
    let problem =
        Problem::from_formula(unit_box(&frame)?, diffusion(&frame, size)?, initial, 0.3 * frame.time);
    if dice.one_of(&[false, true]) {
        return Ok(gain(frame, format!("{name} of {size:.1e} at first"), problem, [background, amount]));
    }
    Ok(Trial::new(format!("{}, the wave from {name} of {size:.1e}", frame.describe()), problem, move |run| {
        run.advance_to(0.3 * frame.time)?;
        Ok(first_wave(&frame, run)? / (2.0 * amount * (PI * x).cos() * (-0.3 * PI * PI).exp()) - 1.0)
    }))
}

/// The set where both of two functions are negative, or either, in one of the ways that people write it.
fn combined(dice: &mut Dice, [a, b]: [&str; 2], is_both: bool) -> String {
    let (function, word) = if is_both { ("max", "and") } else { ("min", "or") };
    match dice.one_of(&[0, 1, 2, 3]) {
        0 => format!("{function}({a}, {b})"),
        1 => format!("if({a} < 0 {word} {b} < 0, -1, 1)"),
        2 => format!("tanh(3 * {function}({a}, {b})) * (2 + sin(X))"),
        _ => format!("{} - ({a} < 0) - ({b} < 0)", if is_both { 1.5 } else { 0.5 }),
    }
}

/// The steady flux from a small hole in the unit disk or ball, from its image in the outer wall.
fn hole(dice: &mut Dice) -> Result<Trial> {
    let frame = frame(dice, &[(2, true), (2, true), (2, true), (2, true), (2, true), (3, true)]);
    let (radius, x) =
        (dice.decades(if frame.dimension == 2 { 1e-5 } else { 2e-3 }, 0.01), dice.uniform(0.1, 0.6));
    let inside = combined(dice, ["hypot(X, Y, Z) - 1", &format!("{radius:e} - hypot(X - {x}, Y, Z)")], true);
    let model = diffusion(&frame, radius)?
        .with_wall(Wall::new().only_where(frame.formula("hypot(X, Y, Z) < 0.9")?).with_mu(1.0))
        .with_wall(Wall::new().with_mu(0.0));
    let problem =
        Problem::from_formula(frame.shape(&inside, [[-1.1; 3], [1.1; 3]])?, model, 0.0, 10.0 * frame.time);
    // The mass is the flux times the integral of Green's function.
    let room = 1.0 - x * x;
    let exact = match frame.dimension {
        2 => 2.0 * PI / (room / radius).ln() * room / 4.0,
        _ => 4.0 * PI / (1.0 / radius - 1.0 / room) * room / 6.0,
    };
    Ok(Trial::new(format!("{}, a hole of {radius:.1e}", frame.describe()), problem, move |run| {
        run.advance_to(10.0 * frame.time)?;
        Ok(frame.mass(run) / exact - 1.0)
    }))
}

/// The mass of a small body that lies apart from a large and empty one.
fn body(dice: &mut Dice) -> Result<Trial> {
    let frame = frame(dice, &[(2, true), (2, true), (2, true), (3, true)]);
    let radius = dice.decades(if frame.dimension == 2 { 1e-5 } else { 1e-3 }, 0.01);
    let small = format!("hypot(X - {}, Y, Z) - {radius:e}", dice.uniform(1.1, 1.9));
    let domain =
        frame.shape(&combined(dice, ["hypot(X, Y, Z) - 1", &small], false), [[-2.0; 3], [2.0; 3]])?;
    let measure = if frame.dimension == 2 { PI * radius.powi(2) } else { 4.0 * PI / 3.0 * radius.powi(3) };
    let problem =
        Problem::from_formula(domain, diffusion(&frame, radius)?, frame.formula("X > 1.05")?, frame.time);
    Ok(gain(frame, format!("a body of {radius:.1e}"), problem, [0.0, measure]))
}

pub fn opening(dice: &mut Dice) -> Result<Trial> {
    if dice.uniform(0.0, 1.0) < 0.06 {
        return bore(dice);
    }
    let (frame, half) = (frame(dice, &[(2, false), (2, true), (2, true)]), dice.decades(1e-4, 0.2));
    let strip = |dice: &mut Dice, wall: &str| {
        frame.shape(
            &combined(dice, ["max(abs(X) - 1.5, abs(Y) - 1)", wall], true),
            [[-1.6, -1.1, 0.0], [1.6, 1.1, 0.0]],
        )
    };
    let (model, kind) = (diffusion(&frame, half.min(1e-3))?, dice.one_of(&[0, 0, 0, 1, 2]));
    let (domain, model, rate, text) = match kind {
        0 => {
            let radius = dice.decades(1e-4, 0.02).min(half);
            let wall =
                combined(dice, [&format!("{half:e} - abs(X)"), &format!("abs(Y) - {radius:e}")], false);
            (
                strip(dice, &wall)?,
                model,
                through_an_opening(half, radius),
                format!("an opening of {radius:.1e} by {half:.1e}"),
            )
        }
        1 => return closed_wall(frame, strip(dice, &format!("{:e} - abs(X - 0.1)", half * 1e-4))?, model),
        _ => {
            // Tiles follow a tilted layer only by being far smaller, so one much longer than thick would take many minutes.
            let half = if frame.is_tilted { dice.decades(1e-3, 0.2) } else { half };
            let (like, side) = match frame.is_tilted {
                true => (half * dice.decades(2.0, 2000.0), half * dice.uniform(0.3, 0.6)),
                false => (dice.decades(0.3, 30.0), 0.1),
            };
            let mobility = format!(
                "{:e} * if(abs(X) < {half:e}, {:e}, 1)",
                frame.length.powi(2) / frame.time,
                half / like
            );
            let model = model.with_mobility(Mobility::from_formula(frame.formula(&mobility)?));
            let domain = frame.polygon(&[[-1.5, -side], [1.5, -side], [1.5, side], [-1.5, side]])?;
            (
                domain,
                model,
                through_a_layer(half, half / like),
                format!("a layer of {half:.1e}, like {like:.0}"),
            )
        }
    };
    slowest_decay(frame, (domain, model), rate, &text)
}

/// A pipe with a pierced wall across it. The bore resists by its length, and by Rayleigh's amount at each mouth.
fn bore(dice: &mut Dice) -> Result<Trial> {
    let (frame, half, radius) =
        (Frame::new(dice, 3, true), dice.decades(0.05, 0.2), dice.decades(2e-3, 0.01));
    let wall = combined(dice, [&format!("{half:e} - abs(X)"), &format!("hypot(Y, Z) - {radius:e}")], false);
    let inside = combined(dice, ["max(abs(X) - 1.5, hypot(Y, Z) - 1)", &wall], true);
    let domain = frame.shape(&inside, [[-1.6, -1.1, -1.1], [1.6, 1.1, 1.1]])?;
    let (like, chamber) = ((half + 0.8216 * radius * (1.0 - 1.35 * radius)) / radius.powi(2), 1.5 - half);
    let wavenumber = (0..40).fold(1.0, |k: f64, _| (k + (1.0 / (k * like)).atan() / chamber) / 2.0);
    let text = format!("a bore of {radius:.1e} by {half:.1e}");
    slowest_decay(frame, (domain, diffusion(&frame, 1e-3)?), wavenumber.powi(2), &text)
}

/// The trial of the rate at which u = X evens out in the end.
fn slowest_decay(frame: Frame, (domain, model): (Domain, Model), rate: f64, text: &str) -> Result<Trial> {
    let problem = Problem::from_formula(domain, model, frame.formula("X")?, 3.0 / rate * frame.time);
    let energy_at = move |run: &mut Simulation, time: f64| -> Result<f64> {
        run.advance_to(time / rate * frame.time)?;
        Ok(run.record().free_energy)
    };
    Ok(Trial::new(format!("{}, {text}", frame.describe()), problem, move |run| {
        Ok((energy_at(run, 2.0)? / energy_at(run, 3.0)?).ln() / 2.0 - 1.0)
    }))
}

/// The share of the mass on one side of a hairline wall that gets past it.
fn closed_wall(frame: Frame, domain: Domain, model: Model) -> Result<Trial> {
    let problem = Problem::from_formula(domain, model, frame.formula("X < 0")?, 1e3 * frame.time);
    let trial = Trial::new(format!("{}, a closed wall", frame.describe()), problem, move |run| {
        run.advance_to(1e3 * frame.time)?;
        frame.u_at(run, [1.0, 0.0, 0.0])
    });
    Ok(Trial { tolerance: OF_ITSELF, ..trial })
}

/// The slowest decay in a strip of length 3 with a layer across its middle, by half its thickness and its mobility.
///
/// The mode is a sine in the layer and a cosine beside it, with one value and one flux where they meet.
fn through_a_layer(half: f64, mobility: f64) -> f64 {
    let root = mobility.sqrt();
    let is_past =
        |k: f64| k * half / root > PI / 2.0 || (k * (1.5 - half)).tan() * (k * half / root).tan() > root;
    let halve = |[low, high]: [f64; 2], _| {
        if is_past((low + high) / 2.0) { [low, (low + high) / 2.0] } else { [(low + high) / 2.0, high] }
    };
    (0..60).fold([0.0, PI / 2.0 / (1.5 - half)], halve)[0].powi(2)
}
