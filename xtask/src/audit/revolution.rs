//! Bodies of revolution, against what is known of them in 3D.

use std::f64::consts::PI;

use anyhow::Result;
use gtransnet::Equation::{AllenCahn, Diffusion};
use gtransnet::{FieldWall, Symmetry};

use super::Trial;
use super::frame::{Dice, Frame};
use super::systems::{DOUBLE_WELL, zero_of};
use super::units::{Stated, Units};

/// The first zero of the Bessel function J₀.
const BESSEL_ZERO: f64 = 2.404_825_557_7;

pub fn body(dice: &mut Dice) -> Result<Trial> {
    let symmetry =
        dice.one_of(&[Symmetry::Axial, Symmetry::Axial, Symmetry::Cylindrical, Symmetry::Spherical]);
    let frame = Frame::on_the_axis(dice, symmetry.dimension());
    let units = Units::new(dice, frame);
    if dice.one_of(&[false, true]) { drop(dice, units, symmetry) } else { cooling(dice, units, symmetry) }
}

/// A ball or a rod shrinks by its curvature, and R² falls at the rate 4 or 2.
fn drop(dice: &mut Dice, units: Units, symmetry: Symmetry) -> Result<Trial> {
    let (frame, radius) = (units.frame, dice.decades(20.0, 150.0));
    let [sides, centre] =
        [2.5, 1.2].map(|height| [radius + dice.uniform(10.0, 30.0), height * radius + 10.0, 0.0]);
    let height = if symmetry == Symmetry::Axial { centre[1] } else { 0.0 };
    let inside = format!("tanh(({radius} - hypot(X, Y - {height})) / sqrt(2))");
    let life = radius * radius / if symmetry == Symmetry::Cylindrical { 2.0 } else { 4.0 };
    let domain = frame.cuboid([sides[0], sides[1] + 10.0, 0.0])?.with_symmetry(symmetry)?;
    let problem = units.problem(
        domain,
        &units.system(DOUBLE_WELL, &[Stated::new("a", AllenCahn, inside)]),
        life,
        &[],
    )?;
    // Along the axis, where the weights vanish, or across it.
    let way = if symmetry == Symmetry::Axial { dice.one_of(&[[1e-6, 1.0], [0.6, -0.8]]) } else { [1.0, 0.0] };
    Ok(Trial::new(format!("{}, a drop of radius {radius:.0}", symmetry.name()), problem, move |run| {
        let mut square_radius = |share: f64| -> Result<f64> {
            run.advance_to(share * life * frame.time)?;
            let a = units.field(run, "a")?;
            Ok(zero_of(|r| a([r * way[0], height + r * way[1], 0.0]), [1.0, radius + 5.0]).powi(2))
        };
        Ok((square_radius(0.1)? - square_radius(0.5)?) / (0.4 * radius * radius) - 1.0)
    }))
}

/// A ball, a rod or a can cools through its wall, at last at the rate of its first eigenvalue.
fn cooling(dice: &mut Dice, units: Units, symmetry: Symmetry) -> Result<Trial> {
    let (frame, height) = (units.frame, dice.decades(0.3, 3.0));
    let (name, domain, rate) = match symmetry {
        Symmetry::Spherical => ("ball", frame.cuboid([1.0; 3])?, PI * PI),
        Symmetry::Cylindrical => ("rod", frame.cuboid([1.0; 3])?, BESSEL_ZERO.powi(2)),
        _ if height > 1.0 => {
            ("ball", frame.shape("hypot(X, Y) - 1", [[0.0, -1.1, 0.0], [1.1, 1.1, 0.0]])?, PI * PI)
        }
        _ => (
            "can",
            frame.cuboid([1.0, 3.0 * height, 0.0])?,
            BESSEL_ZERO.powi(2) + (PI / (3.0 * height)).powi(2),
        ),
    };
    let system =
        units.system("0", &[Stated::new("a", Diffusion, 1)]).with_wall(FieldWall::new("run_a").with_value(0));
    let problem = units.problem(domain.with_symmetry(symmetry)?, &system, 5.0 / rate, &["a"])?;
    Ok(Trial::new(format!("{}, a {name} that cools", symmetry.name()), problem, move |run| {
        let (early, late) =
            (units.integrals_at(run, 3.0 / rate)?[0], units.integrals_at(run, 5.0 / rate)?[0]);
        Ok((early / late).ln() / 2.0 - 1.0)
    }))
}
