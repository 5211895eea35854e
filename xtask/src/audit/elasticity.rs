//! Elastic bodies with closed forms. The case's own unit of stress is the shear modulus.

use std::f64::consts::PI;

use anyhow::Result;
use gtransnet::Equation::CahnHilliard;
use gtransnet::{Elasticity, FieldWall, Simulation, Symmetry, System};

use super::Trial;
use super::frame::{Dice, Frame, Place};
use super::systems::{DOUBLE_WELL, worst};
use super::units::{Stated, Units};

const TOLERANCE: f64 = 0.01;

impl Units {
    fn solid(&self, poisson: f64) -> Elasticity {
        Elasticity::isotropic(2.0 * (1.0 + poisson) * self.energy, poisson)
    }

    /// The normal stress along one of the case's own axes.
    fn stress(&self, run: &Simulation, own: usize, place: Place) -> Result<f64> {
        let (along, mut sum) = (self.frame.axis(own), 0.0);
        for (i, j) in (0..self.frame.dimension).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            let name = format!("stress_{}{}", ["x", "y", "z"][i], ["x", "y", "z"][j]);
            sum += if i == j { 1.0 } else { 2.0 }
                * along[i]
                * along[j]
                * self.named(run, &name, self.energy)?(place);
        }
        Ok(sum)
    }
}

pub fn inclusion(dice: &mut Dice) -> Result<Trial> {
    let (poisson, misfit) = (dice.uniform(0.0, 0.45), dice.decades(1e-5, 0.05));
    Ok(dice.one_of(&[ellipse, ball])(dice, poisson, misfit)?.held_to(TOLERANCE))
}

/// In plane strain the stress along the semi-axis a is −2μe a/((a + b)(1 − ν)), all over the ellipse.
fn ellipse(dice: &mut Dice, poisson: f64, misfit: f64) -> Result<Trial> {
    let (units, minor, radius) = (Units::in_a_plane(dice), dice.uniform(0.3, 1.0), dice.decades(40.0, 200.0));
    let inside = units.term(misfit, &format!("(1 - tanh((hypot(X - 1, Y / {minor}) - 1) / 0.05)) / 2"));
    let system = System::new("0").with_elasticity(units.solid(poisson).with_misfit(inside));
    let problem = units.problem(units.frame.ball(radius)?, &system, 1.0, &[])?;
    Ok(Trial::new(
        format!("{}, an ellipse of ratio {minor:.2}", units.frame.describe()),
        problem,
        move |run| {
            let unit = -2.0 * misfit / ((1.0 + minor) * (1.0 - poisson));
            let [along, across] = [0, 1].map(|own| units.stress(run, own, [1.3, 0.2 * minor, 0.0]));
            Ok(worst([along? / unit - 1.0, across? / (unit * minor) - 1.0]))
        },
    ))
}

/// In the middle of a free ball the stress is −4μ(1 + ν)/(3 − 3ν) times the misfit less its mean.
fn ball(dice: &mut Dice, poisson: f64, misfit: f64) -> Result<Trial> {
    let (is_axial, radius, width) = (dice.one_of(&[true, true, false]), dice.uniform(2.0, 4.0), 0.15);
    let frame = if is_axial { Frame::on_the_axis(dice, 2) } else { Frame::new(dice, 3, false) };
    let (units, corner) = (Units::new(dice, frame), [1.03 * radius; 3]);
    let inside = units.term(misfit, &format!("(1 - tanh((hypot(X, Y, Z) - 1) / {width})) / 2"));
    let domain = frame.shape(&format!("hypot(X, Y, Z) - {radius}"), [[0.0; 3], corner])?;
    let domain = if is_axial { domain.with_symmetry(Symmetry::Axial)? } else { domain };
    let mirrors = units.wall(&format!("hypot(X, Y, Z) < {radius} - 1e-6")).with_slip();
    let system =
        System::new("0").with_elasticity(units.solid(poisson).with_misfit(inside)).with_wall(mirrors);
    let problem = units.problem(domain, &system, 1.0, &[])?;
    Ok(Trial::new(format!("{}, a ball", frame.describe()), problem, move |run| {
        let mean = (1.0 + (PI * width / 2.0).powi(2)) / radius.powi(3);
        let exact = -4.0 * (1.0 + poisson) / (3.0 - 3.0 * poisson) * misfit * (1.0 - mean);
        Ok(units.stress(run, 1, [0.2, 0.2, if is_axial { 0.0 } else { 0.2 }])? / exact - 1.0)
    }))
}

pub fn load(dice: &mut Dice) -> Result<Trial> {
    let (units, poisson, load) = (Units::in_a_plane(dice), dice.uniform(0.0, 0.45), dice.decades(1e-6, 1e-2));
    let system = System::new("0").with_elasticity(units.solid(poisson));
    Ok(dice.one_of(&[tube, hole])(dice, units, system, load)?.held_to(TOLERANCE))
}

/// Under an inner pressure, the hoop stress at the bore is p(b² + a²)/(b² − a²). Nothing holds the tube.
fn tube(dice: &mut Dice, units: Units, system: System, pressure: f64) -> Result<Trial> {
    let (frame, inner) = (units.frame, dice.uniform(0.1, 0.95));
    let ring =
        frame.shape(&format!("max(hypot(X, Y) - 1, {inner} - hypot(X, Y))"), [[-1.05; 3], [1.02; 3]])?;
    let bore = units.wall(&format!("hypot(X, Y) < (1 + {inner}) / 2")).with_pressure(units.energy * pressure);
    let problem = units.problem(ring, &system.with_wall(bore), 1.0, &[])?;
    Ok(Trial::new(format!("a tube of ratio {inner:.2}"), problem, move |run| {
        let exact = pressure * (1.0 + inner * inner) / (1.0 - inner * inner);
        Ok(units.stress(run, 1, [inner + 1e-6, 0.0, 0.0])? / exact - 1.0)
    }))
}

/// Kirsch's stress at the side of the hole is three times that far away.
fn hole(dice: &mut Dice, units: Units, system: System, tension: f64) -> Result<Trial> {
    let (frame, radius) = (units.frame, dice.decades(60.0, 300.0));
    let plate = frame.shape(
        &format!("max(hypot(X, Y) - {radius}, 1 - hypot(X, Y))"),
        [[-1.05 * radius; 3], [1.02 * radius; 3]],
    )?;
    let pull = frame.vector(units.energy * tension, &["X / hypot(X, Y)"]);
    let problem = units.problem(
        plate,
        &system.with_wall(units.wall("hypot(X, Y) > 2").with_traction(&pull)),
        1.0,
        &[],
    )?;
    Ok(Trial::new(format!("{}, a hole of 1/{radius:.0}", frame.describe()), problem, move |run| {
        Ok(units.stress(run, 0, [0.0, 1.0 + 1e-6, 0.0])? / (3.0 * tension) - 1.0)
    }))
}

/// A misfit of βa adds 2μβ²/(1 − ν) to f″, so a wave that would grow may decay.
pub fn coherent_wave(dice: &mut Dice) -> Result<Trial> {
    let (units, poisson) = (Units::in_a_plane(dice), dice.uniform(0.0, 0.45));
    let (frame, shift) = (units.frame, dice.one_of(&[0.3, 1.2]) * dice.uniform(1.0, 1.5));
    let (sides, misfit) =
        ([(); 3].map(|()| dice.uniform(10.0, 30.0)), (shift * (1.0 - poisson) / 2.0).sqrt());
    let wave = format!("cos(pi * X / {}) * cos(pi * Y / {})", sides[0], sides[1]);
    let square = (PI / sides[0]).powi(2) + (PI / sides[1]).powi(2);
    let rate = square * (1.0 - shift - square);
    let system = (units.system(DOUBLE_WELL, &[Stated::new("a", CahnHilliard, format!("1e-3 * {wave}"))]))
        .with_elasticity(units.solid(poisson).with_misfit(format!("{misfit} * a")))
        .with_wall(FieldWall::default().with_slip());
    let problem = units.problem(
        frame.cuboid(sides)?,
        &system,
        dice.decades(1.0, 100.0) / rate.abs(),
        &[&format!("a * {wave}")],
    )?;
    let trial = Trial::new(format!("{}, f″ shifted by {shift:.2}", frame.describe()), problem, move |run| {
        let (early, late) = (run.integrals()[0], units.integrals_at(run, 1.0 / rate.abs())?[0]);
        Ok((late / early).ln() * rate.signum() - 1.0)
    });
    Ok(trial.held_to(TOLERANCE))
}
