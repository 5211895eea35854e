//! Families of diffusion and reaction, with diffusivity one. Their answers are closed forms, or from finite elements.

use std::f64::consts::{PI, SQRT_2};

use anyhow::Result;
use gtransnet::{Formula, Model, Potential, Simulation, Wall};

use super::Trial;
use super::frame::{Dice, Frame, Place};

/// A sharp neck in 3D may be off by this share.
const AT_A_SHARP_NECK: f64 = 0.03;
/// The radius of the neck between two unit disks or balls, and the slowest rate of decay in them. Those are from
/// finite elements of order 5, graded towards the rim.
const DISKS: [[f64; 2]; 3] = [[0.01, 0.182397], [0.03, 0.227601], [0.1, 0.312898]];
const BALLS: [[f64; 2]; 2] = [[0.03, 0.028108], [0.2, 0.189474]];

/// Plain diffusion, with an ε that is negligible beside this `detail`.
pub fn diffusion(frame: &Frame, detail: f64) -> Result<Model> {
    Ok(frame.model(1e-4 * detail).with_potential(Potential::from_formula(Formula::parse("u^2 / 2")?)))
}

/// Tilted boxes in 3D are left to the family of growth: following a layer on their cut tiles takes minutes.
fn any_frame(dice: &mut Dice) -> Frame {
    let (dimension, is_tilted) = dice.one_of(&[(1, false), (2, false), (2, true), (2, true), (3, false)]);
    Frame::new(dice, dimension, is_tilted)
}

/// The wall at x = 0 of a box with these sides.
fn first_wall(frame: Frame, sides: Place) -> Wall {
    Wall::new().only_where(Formula::of_place(frame.function(move |x| f64::from(x[0] < 1e-7 * sides[0]))))
}

/// The sides of a box that is so long, and at most so wide in 2D.
fn strip(dice: &mut Dice, frame: &Frame, length: f64, widest: f64) -> Place {
    let widest = if frame.dimension == 3 { widest / 10.0 } else { widest };
    [length, dice.decades(1.0, widest.min(length)), dice.decades(1.0, widest.min(length))]
}

/// The travelling wave of Nagumo's equation.
pub fn front(dice: &mut Dice) -> Result<Trial> {
    let (frame, threshold, length) = (any_frame(dice), dice.uniform(0.1, 0.4), dice.decades(100.0, 1e4));
    let (speed, start, way) =
        (SQRT_2 * (0.5 - threshold), dice.uniform(20.0, length - 70.0), dice.uniform(5.0, 40.0));
    let source = Formula::parse(&format!("u * (1 - u) * (u - {threshold}) / {:e}", frame.time))?;
    let (sides, end) = (strip(dice, &frame, length, 200.0), way / speed * dice.decades(1.5, 100.0));
    let initial = move |x: Place| 1.0 / (1.0 + ((x[0] - start) / SQRT_2).exp());
    let problem = frame.problem(
        frame.cuboid(sides)?,
        diffusion(&frame, 1.0)?.with_source_formula(source),
        initial,
        end,
    );
    Ok(Trial::new(format!("{}, {length:.0} by {:.0}", frame.describe(), sides[1]), problem, move |run| {
        Ok(way / frame.crossing_time(run, ([start + way, 0.5, 0.5], 0.5), end)? / speed - 1.0)
    }))
}

/// u = exp(−x) where a wall feeds a decay.
pub fn layer(dice: &mut Dice) -> Result<Trial> {
    let (frame, length, value) = (any_frame(dice), dice.decades(10.0, 1e4), dice.decades(1e-6, 1e6));
    let (sides, end) = (strip(dice, &frame, length, 300.0), dice.decades(20.0, 1e8));
    let model =
        diffusion(&frame, 1.0)?.with_source_formula(Formula::parse(&format!("-u / {:e}", frame.time))?);
    let problem = frame.problem(
        frame.cuboid(sides)?,
        model.with_wall(first_wall(frame, sides).with_mu(value)),
        |_| 0.0,
        end,
    );
    Ok(Trial::new(format!("{}, {length:.0} by {:.0}", frame.describe(), sides[1]), problem, move |run| {
        run.advance_to(end * frame.time)?;
        Ok(-(frame.u_at(run, [1.0, 0.5, 0.5])? / value).ln() - 1.0)
    }))
}

/// u = erfc(x / 2) a unit of time after μ has jumped on a wall.
pub fn jump(dice: &mut Dice) -> Result<Trial> {
    /// erfc(1/2), and its slope in x.
    const AT_ONE: [f64; 2] = [0.479_500_122, -0.439_391_289];
    let (frame, length, value) = (any_frame(dice), dice.decades(10.0, 1e4), dice.decades(1e-6, 1e6));
    let (sides, when) =
        (strip(dice, &frame, length, 300.0), dice.one_of(&[0.0, 1.0]) * dice.decades(0.1, 1e4));
    let step = Formula::parse(&format!("if(t > {:e}, {value:e}, 0)", when * frame.time))?;
    let model = diffusion(&frame, 1.0)?.with_wall(first_wall(frame, sides).with_mu(step));
    let problem = frame.problem(frame.cuboid(sides)?, model, |_| 0.0, (when + 1.0) * dice.decades(1.0, 1e3));
    Ok(Trial::new(
        format!("{}, {length:.0} by {:.0}, at {when:.1}", frame.describe(), sides[1]),
        problem,
        move |run| {
            run.advance_to((when + 1.0) * frame.time)?;
            Ok((frame.u_at(run, [1.0, 0.5, 0.5])? / value - AT_ONE[0]) / -AT_ONE[1])
        },
    ))
}

pub fn neck(dice: &mut Dice) -> Result<Trial> {
    let (dimension, is_tilted) =
        (dice.one_of(&[2, 2, 2, 2, 2, 2, 2, 2, 2, 3]), dice.one_of(&[false, true, true]));
    let frame = Frame::new(dice, dimension, is_tilted);
    let (domain, rate, text) = if dimension == 2 && dice.one_of(&[false, true]) {
        let (half, radius) = (dice.decades(1e-3, 0.2), dice.decades(1e-3, 0.02));
        let half = half.max(radius);
        let upper = [[1.5, 1.0], [half, 1.0], [half, radius], [-half, radius], [-half, 1.0], [-1.5, 1.0]];
        let corners = [upper, upper.map(|[x, y]| [-x, -y])].concat();
        (
            frame.polygon(&corners)?,
            through_an_opening(half, radius),
            format!("an opening of {radius:.4} by {half:.4}"),
        )
    } else {
        let [neck, rate] = dice.one_of(if dimension == 2 { &DISKS[..] } else { &BALLS[..] });
        let grains = move |[x, y, z]: Place| (x.abs() - (1.0 - neck * neck).sqrt()).hypot(y.hypot(z)) - 1.0;
        (frame.implicit(grains, [[-2.1, -1.1, -1.1], [2.1, 1.1, 1.1]])?, rate, format!("a neck of {neck}"))
    };
    let problem = frame.problem(domain, diffusion(&frame, 0.01)?, |x| x[0], 3.0 / rate);
    let energy_at = move |run: &mut Simulation, time: f64| -> Result<f64> {
        run.advance_to(time / rate * frame.time)?;
        Ok(run.record().free_energy)
    };
    let trial = Trial::new(format!("{}, {text}", frame.describe()), problem, move |run| {
        Ok((energy_at(run, 2.0)? / energy_at(run, 3.0)?).ln() / 2.0 - 1.0)
    });
    Ok(if dimension == 3 { Trial { tolerance: AT_A_SHARP_NECK, ..trial } } else { trial })
}

/// The slowest decay in a strip of 3 by 2 with a pierced wall across it, by half the wall's thickness and the opening's.
///
/// Each mouth resists as a conformal map says, and the mode in a chamber is a cosine.
pub fn through_an_opening(half: f64, radius: f64) -> f64 {
    let (like, chamber) = ((half + 2.0 * radius / PI * (1.0 - (4.0 * radius).ln())) / radius, 1.5 - half);
    (0..60).fold(1.0, |k: f64, _| (k + (1.0 / (k * like)).atan() / chamber) / 2.0).powi(2)
}
